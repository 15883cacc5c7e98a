//! Puts a request to the workspace, and turns the outcome into a response.

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use tokio::sync::Semaphore;

use super::Hub;
use crate::job::Workspace;
use crate::job::workspace::{Busy, Doubt};

/// The requests that may be at work or waiting for the workspace. With more, the operator is told to try again.
static TURNS: Semaphore = Semaphore::const_new(64);

pub type Shared = State<Arc<Hub>>;

/// Does the work off the server's thread. `refusal` is the status that its error gets.
pub async fn ask<T: IntoResponse>(
    hub: &Hub,
    refusal: StatusCode,
    work: impl FnOnce(&Workspace) -> anyhow::Result<T> + Send + 'static,
) -> Response {
    let Ok(turn) = TURNS.try_acquire() else { return answer::<()>(Err(Busy.into()), refusal) };
    let workspace = hub.workspace.clone();
    let done = tokio::task::spawn_blocking(move || {
        let _turn = turn;
        answer(work(&workspace), refusal)
    });
    done.await.unwrap_or_else(|error| (StatusCode::INTERNAL_SERVER_ERROR, error.to_string()).into_response())
}

pub fn answer<T: IntoResponse>(outcome: anyhow::Result<T>, refusal: StatusCode) -> Response {
    outcome.map(T::into_response).unwrap_or_else(|error| {
        let status = if error.is::<Busy>() { StatusCode::SERVICE_UNAVAILABLE } else { refusal };
        let can_force = error.is::<Doubt>().then_some([("downtrack-can-force", "true")]);
        (status, can_force, format!("{error:#}")).into_response()
    })
}
