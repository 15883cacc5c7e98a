//! The page's files, embedded in the binary.

use std::sync::Arc;

use axum::{Router, http::header, routing::get};

use super::Hub;

macro_rules! files {
    ($($name:literal),* $(,)?) => {
        [$((concat!("/", $name), include_str!(concat!("page/", $name)))),*]
    };
}

pub fn add_to(router: Router<Arc<Hub>>) -> Router<Arc<Hub>> {
    let files = files![
        "banner.js",
        "catalog.js",
        "checking.js",
        "controls.js",
        "curves.js",
        "detail.js",
        "dom.js",
        "downloads.js",
        "edits.js",
        "evidence.js",
        "format.js",
        "gestures.js",
        "health.js",
        "icon.svg",
        "labels.js",
        "layers.js",
        "learning.js",
        "lengths.js",
        "lines.js",
        "link.js",
        "list.js",
        "main.js",
        "marks.js",
        "messages.js",
        "opened.js",
        "opinions.js",
        "order.js",
        "overlay.js",
        "paint.js",
        "pick.js",
        "picture.js",
        "plan.js",
        "radargram.js",
        "rays.js",
        "readout.js",
        "saves.js",
        "scales.js",
        "selection.js",
        "settings.js",
        "shown.js",
        "site-ahead.js",
        "site-base.js",
        "site-hole.js",
        "site-map.js",
        "site-tie.js",
        "site.css",
        "site.js",
        "slice.js",
        "soil.js",
        "sound.js",
        "state.js",
        "strip.js",
        "style.css",
        "survey.js",
        "tablet.js",
        "thickness.js",
        "undo.js",
        "viewport.js",
        "whole-line.js",
    ];
    let page = ("/", include_str!("page/index.html"));
    files.into_iter().chain([page]).fold(router, |router, (path, text)| {
        let kind = match path.rsplit('.').next() {
            Some("js") => "text/javascript; charset=utf-8",
            Some("css") => "text/css; charset=utf-8",
            Some("svg") => "image/svg+xml",
            _ => "text/html; charset=utf-8",
        };
        router.route(path, get(async move || ([(header::CONTENT_TYPE, kind)], text)))
    })
}
