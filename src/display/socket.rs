//! What both WebSockets share, and the one that carries the records.

use std::sync::Arc;
use std::time::Duration;

use anyhow::bail;
use axum::extract::ws::{CloseFrame, Message, WebSocket, WebSocketUpgrade, close_code};
use axum::extract::{Query, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};
use tokio::time::timeout;

use super::{Hub, records::Slot, status::Mode};
use crate::model::event::Event;

/// A client that takes nothing for this long loses its place to others.
const STALL: Duration = Duration::from_secs(10);
const MAX_MESSAGE_BYTES: usize = 1024;
/// The most records copied in one hold of the lock.
const BATCH: usize = 64;

/// A socket's session. It returns why the server ends it, or an error if the client has gone.
pub type Ending = anyhow::Result<(u16, &'static str)>;
pub const RESET: (u16, &str) = (close_code::RESTART, "the records start again");
const MISSED: (u16, &str) = (close_code::AGAIN, "this client fell behind and missed records");
pub const STOPPED: (u16, &str) = (close_code::AWAY, "the daemon has stopped");

pub fn accept<Session>(
    upgrade: WebSocketUpgrade,
    hub: &Hub,
    session: impl FnOnce(WebSocket) -> Session + Send + 'static,
) -> Response
where
    Session: Future<Output = (WebSocket, Ending)> + Send + 'static,
{
    let Ok(place) = hub.sockets.clone().try_acquire_owned() else {
        return (StatusCode::SERVICE_UNAVAILABLE, "Too many displays are open. Close one.").into_response();
    };
    let upgrade = upgrade.max_message_size(MAX_MESSAGE_BYTES).max_frame_size(MAX_MESSAGE_BYTES);
    upgrade.read_buffer_size(MAX_MESSAGE_BYTES).write_buffer_size(0).on_upgrade(async move |socket| {
        if let (mut socket, Ok((code, reason))) = session(socket).await {
            // A client that has gone meanwhile needs no reason.
            _ = send(&mut socket, Message::Close(Some(CloseFrame { code, reason: reason.into() }))).await;
        }
        drop(place);
    })
}

pub async fn send(socket: &mut WebSocket, message: Message) -> anyhow::Result<()> {
    Ok(timeout(STALL, socket.send(message)).await??)
}

pub async fn receive_text(socket: &mut WebSocket) -> anyhow::Result<String> {
    loop {
        match socket.recv().await.transpose()? {
            Some(Message::Text(text)) => return Ok(text.to_string()),
            Some(_) => {}
            None => bail!("the client has gone"),
        }
    }
}

#[derive(Deserialize)]
pub struct Scope {
    #[serde(default)]
    all_lines: bool,
    /// Also wants the `standing` messages.
    #[serde(default)]
    standing: bool,
    /// The `cursor` of the last record that the client has. With this, even if empty, each record has a cursor.
    after: Option<String>,
}

#[derive(Serialize)]
struct Numbered<'a> {
    #[serde(flatten)]
    record: &'a Event,
    #[serde(skip_serializing_if = "Option::is_none")]
    cursor: Option<String>,
}

impl Scope {
    fn cursor(&self) -> Option<&str> {
        self.after.as_deref().filter(|cursor| !cursor.is_empty())
    }
}

pub async fn events(State(hub): State<Arc<Hub>>, scope: Query<Scope>, upgrade: WebSocketUpgrade) -> Response {
    if scope.cursor().is_some_and(|cursor| hub.held().records.after(cursor).is_none()) {
        let words = "That cursor is of another run, or too old. Connect with `after=` and `all_lines=true`, and start afresh.";
        return (StatusCode::GONE, words).into_response();
    }
    accept(upgrade, &hub.clone(), move |mut socket| async move {
        let ending = send_records(&mut socket, &hub, &scope).await;
        (socket, ending)
    })
}

async fn send_records(socket: &mut WebSocket, hub: &Hub, scope: &Scope) -> Ending {
    let (epoch, (mut next, line), first_new, prefix) = {
        let held = hub.held();
        let opening = match scope.cursor().map(|cursor| held.records.after(cursor)) {
            Some(Some(next)) => (next, None),
            Some(None) => return Ok(MISSED),
            None => held.records.opening(scope.all_lines || held.status.mode == Mode::Review),
        };
        let first_new = if scope.cursor().is_some() { opening.0 } else { held.records.numbers().end };
        (held.epoch, opening, first_new, scope.after.as_ref().map(|_| held.records.cursor_prefix()))
    };
    // A `line` record that has left the ring stands just before the oldest that has not.
    let lost = line.map(|line| (next.saturating_sub(1), Slot { record: Some(line), standing: None }));
    let mut batch = Vec::from_iter(lost);
    loop {
        let woken = hub.new_records.notified();
        let closing = {
            let held = hub.held();
            if held.epoch != epoch {
                return Ok(RESET);
            }
            if next < held.records.numbers().start {
                return Ok(MISSED);
            }
            let before = batch.len();
            batch.extend((next..).zip(held.records.since(next).take(BATCH).cloned()));
            next += (batch.len() - before) as u64;
            held.closing
        };
        if batch.is_empty() {
            if closing {
                return Ok(STOPPED);
            }
            tokio::select! {
                () = woken => {}
                text = receive_text(socket) => drop(text?),
            }
        }
        for (number, Slot { record, standing }) in batch.drain(..) {
            if let Some(record) = &record {
                let cursor = prefix.as_ref().map(|prefix| format!("{prefix}{number}"));
                send(socket, Message::text(serde_json::to_string(&Numbered { record, cursor })?)).await?;
            }
            // A new client is told once all that stands on each line, and not how it came to.
            let standing = match record {
                _ if !scope.standing => None,
                _ if number >= first_new => standing,
                Some(Event::Line(record)) => {
                    hub.workspace.state().whole_standing(record.line).map(|it| [it].into())
                }
                _ => None,
            };
            for standing in standing.as_deref().unwrap_or_default() {
                send(socket, Message::text(serde_json::to_string(standing)?)).await?;
            }
        }
    }
}
