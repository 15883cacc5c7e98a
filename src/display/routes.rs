//! The server's routes.

use std::sync::Arc;

use anyhow::{bail, ensure};
use axum::extract::{DefaultBodyLimit, Path, Query, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router, middleware};
use serde_json::{Value, json};

use super::answer::{Shared, answer, ask};
use super::guard::{self, Dialled, Guard};
use super::status::Mode;
use super::{Control, Hub, assets, download, metrics, schema, socket, view};
use crate::job::workspace::{Busy, Wish};
use crate::model::preset::Preset;

/// Room for the longest findings, at four bytes a letter.
const MAX_BODY_BYTES: usize = 96 << 10;
const REFUSED: StatusCode = StatusCode::UNPROCESSABLE_ENTITY;

pub async fn serve(listener: std::net::TcpListener, guard: Guard, hub: Arc<Hub>) -> std::io::Result<()> {
    let router = plan(lines(assets::add_to(Router::new())))
        .route("/api/events", get(socket::events))
        .route("/api/view", get(view::view))
        .route("/api/status", get(async |State(hub): Shared| Json(hub.snapshot())))
        .route("/api/export/{extension}", get(download::export))
        .route(
            "/api/schema",
            get(async || ([(header::CONTENT_TYPE, "application/schema+json")], schema::TEXT)),
        )
        .route("/api/presets", get(presets))
        .route("/metrics", get(scrape))
        .route("/api/action", post(act))
        .route(
            "/api/replay",
            post(async |State(hub): Shared, Json(control)| answer(steer(&hub, control), REFUSED)),
        )
        .layer(DefaultBodyLimit::max(MAX_BODY_BYTES))
        .layer(middleware::from_fn_with_state(Arc::new(guard), guard::check))
        .with_state(hub);
    let listener = tokio::net::TcpListener::from_std(listener)?;
    axum::serve(listener, router.into_make_service_with_connect_info::<Dialled>()).await
}

fn lines(router: Router<Arc<Hub>>) -> Router<Arc<Hub>> {
    const MISSING: StatusCode = StatusCode::NOT_FOUND;
    let list = async |State(hub): Shared| ask(&hub, MISSING, |workspace| Ok(Json(workspace.list()))).await;
    let line = async |State(hub): Shared, Path(line): Path<u32>| {
        ask(&hub, MISSING, move |workspace| workspace.describe(line).map(Json)).await
    };
    let picture = async |State(hub): Shared, Path(line): Path<u32>, Query(wish): Query<Wish>| {
        ask(&hub, MISSING, move |workspace| workspace.picture(line, wish)).await
    };
    router
        .route("/api/lines", get(list))
        .route("/api/lines/{line}", get(line))
        .route("/api/lines/{line}/picture", get(picture))
}

fn plan(router: Router<Arc<Hub>>) -> Router<Arc<Hub>> {
    let view = async |State(hub): Shared| {
        ask(&hub, REFUSED, |workspace| Ok(Json(&*workspace.plan_view()).into_response())).await
    };
    let edit = async |State(hub): Shared, Json(request): Json<Value>| {
        ask(&hub, REFUSED, |workspace| workspace.edit_plan(request).map(|()| StatusCode::ACCEPTED)).await
    };
    let ahead = async |State(hub): Shared| ask(&hub, REFUSED, |workspace| Ok(Json(workspace.ahead()))).await;
    let slices =
        async |State(hub): Shared| ask(&hub, REFUSED, |workspace| Ok(Json(workspace.slices()))).await;
    let slice = async |State(hub): Shared, Path(slice): Path<usize>| {
        ask(&hub, REFUSED, move |workspace| {
            Ok(([(header::CONTENT_TYPE, "image/png")], workspace.slice(slice)?))
        })
        .await
    };
    let setting =
        async |State(hub): Shared| ask(&hub, REFUSED, |workspace| Ok(Json(workspace.plan_setting()))).await;
    let base = async |State(hub): Shared, Path(index): Path<usize>| {
        ask(&hub, REFUSED, move |workspace| {
            let picture = workspace.base_picture(index)?;
            Ok(([(header::CONTENT_TYPE, picture.media_type)], picture.bytes))
        })
        .await
    };
    router
        .route("/api/plan/setting", get(setting))
        .route("/api/plan/base/{index}", get(base))
        .route("/api/plan", get(view).post(edit))
        .route("/api/plan/clearance", get(|hub, hole| download::clearance(hub, hole, false)))
        .route("/api/plan/clearance/sheet", get(|hub, hole| download::clearance(hub, hole, true)))
        .route("/api/plan/ahead", get(ahead))
        .route("/api/plan/slices", get(slices))
        .route("/api/plan/slices/{slice}", get(slice))
}

async fn scrape(State(hub): Shared) -> impl IntoResponse {
    ([(header::CONTENT_TYPE, metrics::CONTENT_TYPE)], metrics::render(&hub.snapshot()))
}

async fn presets() -> Json<Vec<Value>> {
    let describe =
        |preset: Preset| json!({"name": preset, "words": preset.words(), "action": preset.action()});
    Json(Preset::ALL.map(describe).into())
}

async fn act(State(hub): Shared, Json(request): Json<Value>) -> Response {
    ask(&hub, REFUSED, |workspace| Ok((StatusCode::ACCEPTED, Json(workspace.obey(request)?)))).await
}

fn steer(hub: &Hub, control: Control) -> anyhow::Result<StatusCode> {
    match hub.held().status.mode {
        Mode::Replay => control.check()?,
        Mode::Review => bail!("That is for a survey or a replay, and this is a review."),
        Mode::Run | Mode::Demo => bail!("This is a live survey, not a replay."),
    }
    ensure!((hub.control)(control), Busy);
    Ok(StatusCode::ACCEPTED)
}
