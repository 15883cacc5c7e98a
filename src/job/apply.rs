//! Lays a line's edits over what the detector found there.

use super::edits::{LayerEdit, LineEdits, SoilEdit, TargetEdit};
use crate::model::event::{Alert, Layer, Mark, Origin, PermittivitySource, State};
use crate::model::label::{Label, Series};
use crate::model::limits::PERMITTIVITY;
use crate::model::place::{Place, nearest, pair};
use crate::model::soil::{Soil, SoilReach};
use crate::results::{LineResult, Target};

/// A checked depth counts as known while the stated one lies within this share of it.
pub const CHECKED_SHARE: f64 = 0.05;

/// The label and the id that each of `edits.targets` has: those of the object at its place, or else its own.
pub fn targets_of(found: &LineResult, edits: &LineEdits) -> Vec<(Label, u64)> {
    let line = found.number();
    let warning = |edit: &TargetEdit| {
        let first = edit.warning?;
        found.targets.all().find(|target| target.object().first == first)
    };
    let warnings: Vec<_> = edits.targets.iter().map(warning).collect();
    let is_free =
        |target: &&Target| !warnings.iter().flatten().any(|other| other.alert.id == target.alert.id);
    let measured: Vec<_> = found.targets.measured().filter(is_free).collect();
    let tolerance =
        |edit: &TargetEdit, warning: &Option<_>| if warning.is_some() { -1.0 } else { edit.tolerance };
    let places = edits
        .targets
        .iter()
        .zip(&warnings)
        .map(|(edit, warning)| (edit.place(line), tolerance(edit, warning)));
    let partners =
        pair(&places.collect::<Vec<_>>(), &measured.iter().map(|it| it.place()).collect::<Vec<_>>());

    let mut taken: Vec<_> = found.targets.all().map(|target| target.alert.label).collect();
    let mut own = |edit: &TargetEdit| {
        let mut label = match edit.number {
            0 => Label { line, number: edit.alert.label.number.max(1), ..edit.alert.label },
            number => Label::new(line, Series::Pick, number),
        };
        if edit.number == 0 && taken.contains(&label) {
            let alike = taken.iter().filter(|other| other.series == label.series);
            label.number = alike.map(|other| other.number).max().unwrap_or(0) + 1;
        }
        taken.push(label);
        (label, label.own_id())
    };
    let objects = warnings
        .iter()
        .zip(partners)
        .map(|(warning, partner)| warning.or(partner.map(|slot| measured[slot])));
    let named = edits.targets.iter().zip(objects);
    named.map(|(edit, object)| object.map_or_else(|| own(edit), |it| (it.alert.label, it.alert.id))).collect()
}

/// What stands once the edits are applied. `soil` is what they make the line's, if they do.
pub fn apply(found: &LineResult, edits: &LineEdits, soil: Option<Soil>) -> LineResult {
    let mut line = found.clone();
    (line.record.name, line.record.reversed) = (edits.name.clone(), edits.reversed);
    line.marks =
        (0..found.marks.len()).filter_map(|slot| edited_mark(&found.marks[..=slot], edits)).collect();
    // An array's edits lie beside its first file, which may also be read alone.
    let is_read = |edit: &TargetEdit| usize::from(edit.alert.channel) < found.record.geometry.antennas.len();
    let named: Vec<_> =
        edits.targets.iter().zip(targets_of(found, edits)).filter(|(edit, _)| is_read(edit)).collect();
    for &(edit, (label, id)) in &named {
        if line.targets.get(id).is_none() && edit.stands_alone() {
            line.targets.insert(saved(edit, (label, id), found));
        }
        let Some(target) = line.targets.get_mut(id) else { continue };
        edit.review.clone().into_iter().for_each(|opinion| target.set_opinion(opinion));
        if edit.pick.is_some() {
            target.adopt();
        }
    }
    for layer in edits.layers.iter().map(|edit| saved_layer(edit, found)) {
        line.layers.insert((layer.channel, layer.id), layer);
    }
    let own = soil.filter(|soil| soil.line == Some(found.number())).zip(edits.soil);
    let soil = own.map(|(soil, edit)| fitted_again(soil, &edit, &line)).or(soil).or(found.soil);
    let as_found = line.targets.clone();
    line.set_soil(soil);
    for (edit, (_, id)) in named {
        let Some((target, before)) = line.targets.get_mut(id).zip(as_found.get(id)) else { continue };
        if let Some(permittivity) = edit.pick.and_then(|pick| pick.permittivity) {
            // A curve that is fitted by eye is no reason to dig nearer.
            let (curved, least_m) = (before.alert.under(permittivity), target.alert.depth_min_m);
            target.alert = Alert { depth_min_m: curved.depth_min_m.min(least_m), ..curved };
            target.depth_is_known = false;
        }
        let agrees = |depth_m: f64| (target.alert.depth_m - depth_m).abs() <= CHECKED_SHARE * depth_m;
        target.depth_is_known |= edit.checked_depth_m.is_some_and(agrees);
    }
    line
}

/// The last of a line's marks so far, as the operator has left it.
pub fn edited_mark(marks: &[Mark], edits: &LineEdits) -> Option<Mark> {
    let (mark, earlier) = marks.split_last()?;
    let nth = earlier.iter().rev().take_while(|other| other.trace == mark.trace).count();
    match edits.marks.iter().find(|edit| (edit.trace, edit.nth) == (mark.trace, nth)) {
        Some(edit) => (!edit.deleted).then(|| Mark { note: edit.note.clone(), ..mark.clone() }),
        None => Some(mark.clone()),
    }
}

/// As it was saved with this line.
pub fn soil_of(edit: &SoilEdit, line: u32, reach: SoilReach) -> Soil {
    let (label, depth_m) =
        (edit.label.map(|label| Label { line, ..label }), edit.known_depth.map(|it| it.depth_m));
    Soil { permittivity: edit.permittivity, reach, line: Some(line), label, depth_m }
}

/// With the permittivity that puts the object now at the known depth's place at that depth. A later detector may time
/// the same echo differently.
fn fitted_again(soil: Soil, edit: &SoilEdit, line: &LineResult) -> Soil {
    let Some(known) = edit.known_depth else { return soil };
    let place = Place { line: line.number(), ..known.place };
    let candidates = line.targets.iter().filter(|target| target.is_measured() || target.is_kept());
    let target = nearest(&place, known.tolerance, candidates.map(|target| (target, target.place())));
    let permittivity = target.and_then(|target| target.alert.permittivity_at_depth(known.depth_m));
    Soil {
        permittivity: permittivity.unwrap_or(soil.permittivity),
        label: target.map(|it| it.alert.label),
        ..soil
    }
}

/// The saved layer, on this run's line, and under its trace spacing and any permittivity that it was screened with.
fn saved_layer(edit: &LayerEdit, line: &LineResult) -> Layer {
    let (mut layer, spacing_m) =
        (Layer { line: line.number(), ..edit.layer.clone() }, line.record.geometry.trace_spacing_m);
    let stretch = spacing_m.zip(edit.trace_spacing_m).map_or(1.0, |(now_m, then_m)| now_m / then_m);
    for point in &mut layer.points {
        let position_m = point.position_m.map(|position_m| position_m * stretch);
        let position_m = position_m.or(spacing_m.map(|spacing_m| point.trace as f64 * spacing_m));
        point.position_m = position_m.map(|position_m| (position_m * 1e4).round() / 1e4);
    }
    line.soil.inspect(|soil| layer.set_permittivity(soil.permittivity));
    layer
}

/// The saved alert, on this run's line and under its trace spacing.
fn saved(edit: &TargetEdit, (label, id): (Label, u64), line: &LineResult) -> Target {
    let spacing_m = line.record.geometry.trace_spacing_m;
    let origin = if edit.alert.origin == Origin::Site { Origin::Site } else { Origin::Operator };
    let mut alert = Alert { id, label, line: line.number(), state: State::Confirmed, origin, ..edit.alert };
    alert.position_m = alert.position_m.or(spacing_m.map(|spacing_m| alert.trace as f64 * spacing_m));
    let stretch = spacing_m.zip(edit.trace_spacing_m).map_or(1.0, |(now_m, then_m)| now_m / then_m);
    if stretch == 1.0 {
        return Target::new(alert, spacing_m);
    }
    for position_m in [&mut alert.position_m, &mut alert.cart_m].into_iter().flatten() {
        *position_m = (*position_m * stretch * 1e4).round() / 1e4;
    }
    // The same curve over a longer distance means a faster wave.
    if matches!(alert.permittivity_source, PermittivitySource::Fit | PermittivitySource::Soil) {
        let (least, most) = PERMITTIVITY.bounds();
        let moved = alert.under((alert.permittivity / (stretch * stretch)).clamp(least, most));
        alert = Alert {
            depth_sigma_m: moved.depth_sigma_m.max(alert.depth_sigma_m * stretch),
            depth_min_m: moved.depth_min_m.min(alert.depth_min_m * stretch),
            permittivity_source: alert.permittivity_source,
            ..moved
        };
    }
    Target::new(alert, spacing_m)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::job::edits::Pick;
    use crate::model::event::{Event, Line, Possible};
    use crate::model::input::{Antenna, Geometry, Verdict};
    use crate::results::{Opinion, Status};

    fn alert(id: u64, trace: u64) -> Alert {
        let (position_m, label) = (Some(trace as f64 * 0.01), Label::new(2, Series::Detector, id as u32));
        let at =
            Alert { id, label, line: 2, trace, position_m, sample: 100.0, time_ns: 10.0, ..Alert::default() };
        let permittivity_source = PermittivitySource::Fit;
        Alert {
            state: State::Confirmed,
            depth_m: 0.5,
            depth_min_m: 0.3,
            permittivity: 9.0,
            permittivity_source,
            ..at
        }
    }

    fn edit(trace: u64, pick: Option<Pick>, verdict: Option<Verdict>) -> TargetEdit {
        TargetEdit {
            number: pick.is_some().into(),
            alert: alert(77, trace),
            trace_spacing_m: Some(0.01),
            tolerance: 1.0,
            warning: None,
            pick,
            review: verdict.map(|_| Opinion { verdict, ..Opinion::default() }),
            checked_depth_m: None,
        }
    }

    fn found(records: &[Event], spacing_m: f64) -> LineResult {
        let geometry = Geometry { trace_spacing_m: Some(spacing_m), antennas: vec![Antenna::default()] };
        let mut line = LineResult::default();
        [Event::Line(Line { line: 2, geometry, ..Line::default() })]
            .iter()
            .chain(records)
            .for_each(|it| line.note(it));
        line
    }

    fn applied(found: &LineResult, targets: Vec<TargetEdit>) -> LineResult {
        apply(found, &LineEdits { targets, ..LineEdits::default() }, None)
    }

    fn changes(from: &LineResult, to: &LineResult) -> Vec<Event> {
        let mut records = Vec::new();
        from.changes_to(to, &mut records);
        records
    }

    #[test]
    fn a_review_goes_to_the_object_at_its_place_and_an_accepted_one_outlives_it() {
        let found = found(&[Event::Alert(alert(5, 102)), Event::Alert(alert(77, 500))], 0.01);
        let verdicts = [(100, Verdict::Dismissed), (200, Verdict::Accepted), (300, Verdict::Dismissed)];
        let line = applied(&found, verdicts.map(|(trace, verdict)| edit(trace, None, Some(verdict))).into());
        let summary =
            line.targets.iter().map(|it| (it.alert.label.to_string(), it.alert.origin, it.status()));
        assert_eq!(
            summary.collect::<Vec<_>>(),
            [
                ("L2-5".into(), Origin::Detector, Status::Dismissed),
                ("L2-77".into(), Origin::Detector, Status::Confirmed),
                ("L2-78".into(), Origin::Operator, Status::Accepted)
            ]
        );
    }

    #[test]
    fn a_pick_adopts_a_possible_echo_and_gives_it_back() {
        let echo = Event::Possible(Possible::of(&alert(5, 102)));
        let found = found(std::slice::from_ref(&echo), 0.01);
        let picked = applied(&found, vec![edit(100, Some(Pick::default()), None)]);
        let adopted = Alert { origin: Origin::Operator, ..alert(5, 102) };
        assert_eq!(changes(&found, &picked), [Event::Alert(adopted)]);
        assert_eq!(
            changes(&picked, &found),
            [Event::Alert(Alert { state: State::Retracted, ..adopted }), echo]
        );
    }

    #[test]
    fn a_pick_follows_a_corrected_trace_spacing() {
        let line = applied(&found(&[], 0.02), vec![edit(100, Some(Pick::default()), None)]);
        let alert = line.targets.get(2_000_001).unwrap().alert;
        assert_eq!((alert.position_m, alert.permittivity, alert.depth_m), (Some(2.0), 2.25, 1.0));
    }

    #[test]
    fn a_curve_fitted_by_eye_moves_the_depth_but_never_deepens_the_least_depth() {
        let found = found(&[Event::Alert(alert(5, 100))], 0.01);
        let curved = |permittivity| {
            let line =
                applied(&found, vec![edit(100, Some(Pick { permittivity: Some(permittivity) }), None)]);
            line.targets.get(5).map(|target| (target.alert.depth_m, target.alert.depth_min_m)).unwrap()
        };
        assert_eq!(curved(2.25), (1.0, 0.3));
        assert!(matches!(curved(36.0), (0.25, least_m) if least_m < 0.2));
    }
}
