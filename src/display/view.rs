//! The page's own WebSocket: status, cart, track, one channel's columns, and an array's depth slice.

use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::extract::State;
use axum::extract::ws::{Message, WebSocket, WebSocketUpgrade};
use axum::response::Response;
use serde::{Deserialize, Serialize};
use tokio::time::sleep;

use super::socket::{self, Ending, RESET, STOPPED};
use super::{Hub, Snapshot};
use crate::detect::CartState;
use crate::job::workspace;
use crate::model::{input::MAX_CHANNELS, picture::Axis};

const FRAME: Duration = Duration::from_millis(40);
/// The page takes a longer silence for a lost daemon.
const KEEPALIVE: Duration = Duration::from_millis(400);
/// The most bytes of columns read in one hold of the lock.
const BATCH_BYTES: usize = 128 << 10;
/// The first byte of a binary message. Packed columns follow, or cells: place (f64), channel and peak (u8).
const COLUMNS: u8 = 0;
const CELLS: u8 = 1;
/// The map shows the tracks of so many lines before the present one.
const EARLIER_TRACKS: usize = 64;

/// What the page wants to see.
#[derive(Clone, Copy, Default, Deserialize)]
struct Wish {
    channel: u16,
    slice_ns: Option<[f64; 2]>,
}

/// What has changed since the last frame.
#[derive(Default, Serialize)]
struct Frame {
    cart: CartState,
    permittivity: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    status: Option<Snapshot>,
    /// The columns start afresh.
    #[serde(skip_serializing_if = "Option::is_none")]
    strip: Option<StripStart>,
    /// The slice starts afresh.
    new_slice: bool,
    /// Latitude, longitude and line, to replace the points from `track_from` on.
    track: Vec<(f64, f64, u32)>,
    track_from: usize,
}

#[derive(Serialize)]
struct StripStart {
    line: u32,
    channel: u16,
    axis: Option<Axis>,
    capacity: usize,
}

/// How far one page has been told.
#[derive(Default)]
struct Viewer {
    wish: Wish,
    /// The line, the channel and the birth of the strip being sent.
    strip: Option<(u32, u16, Option<u64>)>,
    column: u64,
    slice: Option<(u64, Option<[f64; 2]>)>,
    cells: Vec<u64>,
    /// The line whose track is being sent, its halvings, and the trace of its first point.
    track: Option<(u32, i32, Option<u64>)>,
    /// How many points have been sent of the earlier lines, and of that one.
    points: [usize; 2],
}

pub async fn view(State(hub): State<Arc<Hub>>, upgrade: WebSocketUpgrade) -> Response {
    socket::accept(upgrade, &hub.clone(), move |mut socket| async move {
        let ending = send_frames(&mut socket, &hub).await;
        (socket, ending)
    })
}

async fn send_frames(socket: &mut WebSocket, hub: &Hub) -> Ending {
    let (epoch, mut viewer) = (hub.held().epoch, Viewer::default());
    let mut told: Option<((Instant, u64), Instant)> = None;
    let mut was_at = None;
    loop {
        let woken = hub.new_view.notified();
        let (mut columns, mut cells) = (vec![COLUMNS], vec![CELLS]);
        let (mut frame, behind, status_at) = {
            let (state, held) = (hub.workspace.state(), hub.held());
            if held.epoch != epoch || held.closing {
                return Ok(if held.closing { STOPPED } else { RESET });
            }
            let frame = viewer.frame(&state);
            let behind = viewer.copy_columns(&state, &mut columns) | viewer.copy_cells(&state, &mut cells);
            (frame, behind, (held.status_at, state.editing.revision))
        };
        if told.is_none_or(|(set_at, sent_at)| set_at != status_at || sent_at.elapsed() >= KEEPALIVE) {
            (frame.status, told) = (Some(hub.snapshot()), Some((status_at, Instant::now())));
        }
        socket::send(socket, Message::text(serde_json::to_string(&frame)?)).await?;
        let is_moving = was_at.replace(frame.cart.trace) != Some(frame.cart.trace);
        for bytes in [columns, cells].into_iter().filter(|bytes| bytes.len() > 1) {
            socket::send(socket, Message::binary(bytes)).await?;
        }
        let pace = async {
            if behind {
                // Lets the records' sockets, on this same thread, go first.
                return sleep(Duration::from_millis(2)).await;
            }
            if is_moving {
                sleep(FRAME).await;
            }
            _ = tokio::time::timeout(KEEPALIVE, woken).await;
        };
        tokio::select! {
            () = pace => {}
            text = socket::receive_text(socket) => viewer.wish = serde_json::from_str(&text?)?,
        }
    }
}

impl Viewer {
    fn frame(&mut self, state: &workspace::State) -> Frame {
        let (line, channel) = (state.strips.line(), self.wish.channel);
        let strip = state.strips.get(channel);
        let mut frame = Frame {
            cart: state.cart,
            permittivity: strip.map(|strip| state.operators_permittivity().unwrap_or(strip.permittivity)),
            ..Frame::default()
        };
        let identity = Some((line, channel, strip.map(|strip| strip.born)));
        if self.strip != identity {
            (self.strip, self.column) = (identity, 0);
            let capacity = strip.map_or(0, |strip| strip.capacity);
            frame.strip = Some(StripStart { line, channel, axis: strip.map(|strip| strip.axis), capacity });
        }
        let slice = Some((state.strips.generation, self.wish.slice_ns));
        if self.slice != slice {
            (self.slice, self.cells, frame.new_slice) = (slice, vec![0; MAX_CHANNELS], true);
        }
        self.copy_track(state, &mut frame);
        frame
    }

    fn copy_track(&mut self, state: &workspace::State, frame: &mut Frame) {
        let Some(line) = state.found().line(state.cart.line) else { return };
        let (number, track) = (line.number(), &line.track);
        let identity = Some((number, track.halvings, track.points.first().map(|point| point.trace)));
        // The last point follows the cart.
        let own_from = self.points[1].saturating_sub(1).min(track.points.len());
        frame.track_from = self.points[0] + own_from;
        let is_new = std::mem::replace(&mut self.track, identity) != identity;
        if is_new {
            let earlier =
                state.found().lines().rev().filter(|line| line.number() < number).take(EARLIER_TRACKS);
            for line in earlier.collect::<Vec<_>>().into_iter().rev() {
                frame
                    .track
                    .extend(line.track.whole().into_iter().map(|[lat, lon]| (lat, lon, line.number())));
            }
            (frame.track_from, self.points[0]) = (0, frame.track.len());
        }
        let own = &track.points[if is_new { 0 } else { own_from }..];
        frame.track.extend(own.iter().map(|point| (point.place[0], point.place[1], number)));
        self.points[1] = track.points.len();
    }

    /// True if there are more.
    fn copy_columns(&mut self, state: &workspace::State, out: &mut Vec<u8>) -> bool {
        let Some(strip) = state.strips.get(self.wish.channel) else { return false };
        for (next, packed) in strip.since(self.column) {
            if out.len() >= BATCH_BYTES {
                return true;
            }
            out.extend_from_slice(packed);
            self.column = next;
        }
        false
    }

    /// True if there are more.
    fn copy_cells(&mut self, state: &workspace::State, out: &mut Vec<u8>) -> bool {
        let Some(slice_ns) = self.wish.slice_ns else { return false };
        let mut behind = false;
        for (channel, strip) in state.strips.iter() {
            let Some(cursor) = self.cells.get_mut(usize::from(channel)) else { break };
            let rows = strip.rows_between(slice_ns);
            let mut columns = strip.since(*cursor);
            // An equal share for each channel, so that the slice fills evenly.
            for (next, packed) in columns.by_ref().take(256).filter(|_| !rows.is_empty()) {
                out.extend_from_slice(&packed[..8]);
                out.extend([channel as u8, strip.peak(packed, rows.clone())]);
                *cursor = next;
            }
            behind |= !rows.is_empty() && columns.next().is_some();
        }
        behind
    }
}
