//! The exports, as downloads.

use anyhow::Context;
use axum::extract::{Path, Query, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use tokio::sync::Semaphore;

use super::answer::{Shared, ask};
use crate::export::Format;
use crate::job::Workspace;
use crate::results::picture::{Picture, View};

/// One at a time, so that downloads take at most one core from the detector.
static TURN: Semaphore = Semaphore::const_new(1);

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Choice {
    channel: u16,
    /// For a picture; the latest if not given.
    line: Option<u32>,
    view: View,
    gain_db: f64,
    from_depth_m: Option<f64>,
    to_depth_m: Option<f64>,
    overlays: Option<bool>,
    all_radargrams: bool,
}

pub async fn export(
    State(hub): Shared,
    Path(extension): Path<String>,
    Query(choice): Query<Choice>,
) -> Response {
    let Some(format) = Format::named(&extension) else {
        return (StatusCode::NOT_FOUND, "The downloads are csv, geojson, kml, dxf, png and html.")
            .into_response();
    };
    let turn = TURN.acquire().await;
    ask(&hub, StatusCode::CONFLICT, move |workspace| {
        let _turn = turn;
        let ([first, last], bytes) =
            make(workspace, format, &choice).map_err(|error| anyhow::anyhow!("No download: {error:#}."))?;
        let lines = if first == last { format!("line-{last}") } else { format!("lines-{first}-to-{last}") };
        let name = format!("attachment; filename=\"downtrack-{lines}.{extension}\"");
        Ok((
            [(header::CONTENT_TYPE, format.media_type().to_owned()), (header::CONTENT_DISPOSITION, name)],
            bytes,
        ))
    })
    .await
}

/// The first and the last line in the file, and the file.
fn make(workspace: &Workspace, format: Format, choice: &Choice) -> anyhow::Result<([u32; 2], Vec<u8>)> {
    let &Choice { channel, view, gain_db, from_depth_m, to_depth_m, .. } = choice;
    let is_bare = choice.overlays == Some(false);
    let picture = Picture { channel, view, gain_db, from_depth_m, to_depth_m, is_bare, ..Picture::default() };
    picture.check()?;
    let picture = format.has_pictures().then_some(picture);
    let last = Some(workspace.state().lines()).filter(|&last| last > 0);
    let mut results = workspace.results(picture, choice.line.or(last).filter(|_| format == Format::Png))?;
    results.report.all_radargrams = choice.all_radargrams;
    Ok((results.line_numbers().context("no line can be read")?, results.bytes(format)?))
}
