//! The exports, as downloads.

use anyhow::Context;
use axum::Json;
use axum::extract::{Path, Query, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use serde_json::json;
use tokio::sync::Semaphore;

use super::answer::{Shared, ask};
use crate::export::Format;
use crate::export::clearance::{heading, place_words, remarks};
use crate::job::Workspace;
use crate::plan::clearance::Hole;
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

/// Where a hole keeps furthest from what was found: as JSON, or with `is_sheet` as a page to print.
pub async fn clearance(State(hub): Shared, Query(hole): Query<Hole>, is_sheet: bool) -> Response {
    let turn = TURN.acquire().await;
    ask(&hub, StatusCode::UNPROCESSABLE_ENTITY, move |workspace| {
        let _turn = turn;
        let refuse = |error: anyhow::Error| anyhow::anyhow!("No answer: {error:#}.");
        hole.check().map_err(refuse)?;
        let results = workspace.results(is_sheet.then(Picture::default), None).map_err(refuse)?;
        let (answer, units) = (results.clearance(hole).map_err(refuse)?, results.units);
        if is_sheet {
            let name = "attachment; filename=\"downtrack-clearance.html\"";
            let headers =
                [(header::CONTENT_TYPE, Format::Html.media_type()), (header::CONTENT_DISPOSITION, name)];
            return Ok((headers, results.clearance_sheet(&answer)?).into_response());
        }
        let places = answer.places.iter().map(|place| place_words(place, units));
        let words: Vec<_> =
            [heading(&answer, units)].into_iter().chain(places).chain(remarks(&results, &answer)).collect();
        Ok(Json(json!({"places": answer.places, "words": words})).into_response())
    })
    .await
}
