//! The server's routes.

use std::sync::Arc;

use axum::extract::{DefaultBodyLimit, State};
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use axum::routing::{get, post};
use axum::{Json, Router, middleware};

use super::guard::{self, Dialled, Guard};
use super::{Command, Hub, assets, command, download, metrics, socket, view};

const MAX_BODY_BYTES: usize = 16 << 10;

type Shared = State<Arc<Hub>>;

pub async fn serve(listener: std::net::TcpListener, guard: Guard, hub: Arc<Hub>) -> std::io::Result<()> {
    let router = assets::add_to(Router::new())
        .route("/api/events", get(socket::events))
        .route("/api/view", get(view::view))
        .route("/api/status", get(async |State(hub): Shared| Json(hub.snapshot())))
        .route("/api/export/{extension}", get(download::export))
        .route("/metrics", get(scrape))
        .route("/api/action", post(async |State(hub): Shared, Json(act)| pass_on(&hub, Command::Action(act))))
        .route("/api/replay", post(async |State(hub): Shared, Json(act)| pass_on(&hub, Command::Replay(act))))
        .layer(DefaultBodyLimit::max(MAX_BODY_BYTES))
        .layer(middleware::from_fn_with_state(Arc::new(guard), guard::check))
        .with_state(hub);
    let listener = tokio::net::TcpListener::from_std(listener)?;
    axum::serve(listener, router.into_make_service_with_connect_info::<Dialled>()).await
}

async fn scrape(State(hub): Shared) -> impl IntoResponse {
    ([(header::CONTENT_TYPE, metrics::CONTENT_TYPE)], metrics::render(&hub.snapshot()))
}

fn pass_on(hub: &Hub, command: Command) -> (StatusCode, String) {
    let checked = command::check(&command, &hub.held());
    match checked {
        Err(error) => (StatusCode::UNPROCESSABLE_ENTITY, error.to_string()),
        Ok(()) if (hub.obey)(command) => (StatusCode::ACCEPTED, String::new()),
        Ok(()) => (StatusCode::SERVICE_UNAVAILABLE, "The daemon is busy. Try again.".to_owned()),
    }
}
