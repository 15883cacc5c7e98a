//! Routes: crossings joined across lines into pipes and cables, with depths that allow for each crossing's angle.

mod depths;
mod edits;
mod evidence;
mod follow;
mod link;
mod memo;
mod sections;
mod sketch;
mod soil;
mod tidy;

use self::depths::Builder;
use self::edits::{Editor, Named};
use self::evidence::Tolerance;
pub use self::memo::{Memo, Store};
use super::coverage::Coverage;
use super::crossing::Crossing;
use super::route_edit::RouteEdit;
use super::search::Ground;
use crate::model::event::Route;

#[derive(Default)]
pub(super) struct Found {
    pub routes: Vec<Route>,
    pub drawn: Vec<u64>,
    /// Of the ground, if anything gives one.
    pub permittivity: Option<f64>,
    pub notes: Vec<String>,
}

/// The crossings that only the search found, and those that the operator drew, are added to `crossings`.
pub(super) fn find(
    ground: Ground,
    coverage: &Coverage,
    (crossings, hidden): (&mut Vec<Crossing>, &[Crossing]),
    edits: &[RouteEdit],
    memo: &Memo,
) -> Found {
    let chains = sections::chains(ground, coverage, crossings, hidden, memo);
    let step_m = Tolerance::of(crossings, coverage).step_m;
    let routes = chains.into_iter().map(|chain| Named { chain, ..Named::default() }).collect();
    let mut editor =
        Editor { ground, step_m, crossings, routes, unmatched: Vec::new(), removed: 0, drawn: Vec::new() };
    editor.apply(edits);
    let Editor { crossings, mut routes, unmatched, removed, drawn, .. } = editor;
    // In the order in which they were met, so that the numbers change little as the survey goes on.
    let order = |index: usize| (crossings[index].echo.line, (crossings[index].echo.position_m * 1e4) as i64);
    routes.sort_by_cached_key(|route| route.chain.crossings.iter().map(|&index| order(index)).min());
    for Named { chain, .. } in routes.iter_mut().filter(|it| !it.chain.ends().map(order).is_sorted()) {
        chain.crossings.reverse();
    }
    let note = |edit: &RouteEdit| {
        let (kind, at) = (format!("{:?}", edit.edit).to_lowercase(), &edit.at);
        let name = edit.name.as_ref().map(|name| format!(" \"{name}\"")).unwrap_or_default();
        format!(
            "The operator's {kind}{name} at {:.2} m on line {} is not shown: no route is found there.",
            at.position_m, at.line
        )
    };
    let removal = match removed {
        0 => None,
        1 => Some("The operator removed one route as false.".into()),
        _ => Some(format!("The operator removed {removed} routes as false.")),
    };
    let builder = Builder::new(ground, step_m, crossings, &routes);
    Found {
        routes: routes.iter().zip(1..).map(|(route, id)| builder.route(id, route)).collect(),
        drawn: routes
            .iter()
            .zip(1..)
            .filter(|(route, _)| route.chain.crossings.iter().any(|it| drawn.contains(it)))
            .map(|(_, id)| id)
            .collect(),
        permittivity: builder.permittivity,
        notes: unmatched.into_iter().map(note).chain(removal).collect(),
    }
}
