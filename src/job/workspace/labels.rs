//! What the operator has judged, as the labels that training takes.

use std::collections::BTreeMap;
use std::path::Path;

use super::Workspace;
use crate::job::{Lessons, Pass, Wants};
use crate::model::event::Route;
use crate::plan::{Plan, point_of};
use crate::results::{self, Book, Status};
use crate::score::{Target, Truth};

/// A learnt model may take another lobe of an echo than the one that the operator judged.
const TOLERANCES: f64 = 1.5;

fn apex(target: &results::Target) -> Target {
    let place = target.place();
    Target::at_apex(place.trace as f64, place.sample, place.tolerances().map(|usual| TOLERANCES * usual))
}

/// By line and channel. The crossings of a route count as objects once the operator has vouched for the route.
fn labels(book: &Book, plan: Option<&Plan>) -> BTreeMap<(u32, u16), Truth> {
    let mut judged = BTreeMap::<_, [Vec<Target>; 2]>::new();
    let target = |line, id| book.line(line)?.targets.standing(id);
    for own in book.lines().flat_map(|line| line.targets.iter()) {
        if let Some(side) =
            [Status::Accepted, Status::Dismissed].iter().position(|&status| status == own.status())
        {
            judged.entry((own.alert.line, own.alert.channel)).or_default()[side].push(apex(own));
        }
    }
    let is_vouched = |route: &&Route| {
        let mut crossings = route.points.iter().filter_map(|point| target(point.line, point.alert));
        plan.is_some_and(|plan| plan.drawn.contains(&route.id))
            || route.utility.is_some()
            || route.name.is_some()
            || crossings.any(|crossing| crossing.status() == Status::Accepted)
    };
    for route in plan.into_iter().flat_map(|plan| &plan.routes).filter(is_vouched) {
        let is_loop =
            route.points.len() > 2 && route.points.first().map(point_of) == route.points.last().map(point_of);
        for point in &route.points[usize::from(is_loop)..] {
            let (channel, object) = match target(point.line, point.alert) {
                Some(own) if own.status() == Status::Accepted => continue,
                Some(own) => (own.alert.channel, apex(own)),
                // A drawn point has no record. One that is only a corner between the lines is no crossing.
                None => match plan
                    .and_then(|plan| plan.path(point.line))
                    .map(|path| path.nearest(point_of(point)))
                {
                    Some((at_m, ..0.01)) => (0, Target::at_depth(at_m, point.depth_m, point.permittivity)),
                    _ => continue,
                },
            };
            judged.entry((point.line, channel)).or_default()[0].push(object);
        }
    }
    judged.into_iter().map(|(key, [objects, clutter])| (key, Truth::judged(objects, clutter))).collect()
}

impl Workspace {
    /// Adds the lines on which something has been judged, of the files that are wanted.
    pub fn add_lessons(&self, lessons: &mut Lessons, is_wanted: impl Fn(&Path) -> bool) {
        self.refresh();
        self.load();
        let planned = self.planned(self.usual_exactness());
        let (book, sources, open_line) = {
            let state = self.state();
            (state.book(), state.catalog.sources.clone(), state.account.open_line())
        };
        let mut labels = labels(&book, planned.plan.as_ref());
        labels.retain(|(line, _), _| Some(*line) != open_line);
        let pass = Pass { wants: Wants { traces: true, ..Wants::default() }, ..self.pass() };
        for source in sources.iter().filter(|source| source.files.first().is_some_and(|file| is_wanted(file)))
        {
            if labels.keys().any(|(line, _)| source.lines().contains(line)) {
                // The line's problems say already if its file fails part of the way.
                _ = crate::log::quietly(|| {
                    pass.one((source, self.ids_of(source), book.count), Default::default(), |screened| {
                        lessons.take(screened, |line, channel| labels.get(&(line, channel)).cloned());
                        Ok(())
                    })
                });
            }
        }
    }
}
