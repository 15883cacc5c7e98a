//! The search across lines, on radargrams that the tests draw: noise of unit size, with echoes added.

use std::f64::consts::TAU;
use std::sync::Arc;

use rand::{RngExt, SeedableRng};

use super::*;
use crate::model::picture::Axis as Scales;
use crate::physics::LIGHT_M_PER_NS;
use crate::plan::route_request::{Corner, Requests};
use crate::results::Target;
use crate::results::peaks::Peaks;
use crate::results::radargram::{Image, Strip, Tone};

const PERIOD_NS: f64 = 2.5;
const ROWS: usize = 96;
const STEP_M: f64 = 0.04;
/// Of a faint pipe's apex, over the noise.
const FAINT: f64 = 1.5;

/// At a line's y and a position along it: the two-way time and the size of each echo.
type Echoes<'a> = &'a dyn Fn(f64, f64) -> Vec<(f64, f64)>;

fn time_ns(range_m: f64) -> f64 {
    2.0 * range_m * PERMITTIVITY.sqrt() / LIGHT_M_PER_NS
}

/// Of a pipe that lies `aside_m` from the antenna.
fn curve(aside_m: f64, depth_m: f64, size: f64) -> (f64, f64) {
    let range_m = aside_m.hypot(depth_m);
    (time_ns(range_m), size * (depth_m / range_m).powi(3))
}

fn peaks(y_m: f64, echoes: Echoes) -> Arc<Peaks> {
    let (row_ns, random) = (PERIOD_NS / 8.0, &mut rand_chacha::ChaCha8Rng::seed_from_u64(y_m.to_bits()));
    let wavelet = |periods: f64| (TAU * periods).cos() * (-2.5 * periods * periods).exp();
    let kernel: Vec<_> = (-8..=8).map(|row| wavelet(f64::from(row) / 8.0)).collect();
    let scale = (3.0 / kernel.iter().map(|it| it * it).sum::<f64>()).sqrt();
    let strip = |column: usize| {
        let (x, white) =
            (column as f64 * STEP_M, [(); ROWS + 16].map(|()| scale * random.random_range(-1.0..1.0)));
        let mut values: Vec<f64> =
            white.windows(17).map(|near| near.iter().zip(&kernel).map(|(a, b)| a * b).sum()).collect();
        for (at_ns, size) in echoes(y_m, x) {
            let rows =
                values.iter_mut().enumerate().skip(((at_ns - 1.5 * PERIOD_NS) / row_ns) as usize).take(25);
            rows.for_each(|(row, value)| *value += size * wavelet((row as f64 * row_ns - at_ns) / PERIOD_NS));
        }
        Strip {
            x,
            trace: x / 0.025,
            shades: values.into_iter().map(|it| Tone::RESIDUAL.shade(it as f32)).collect(),
        }
    };
    let axis =
        Scales { rows: ROWS, row_ns, period_ns: PERIOD_NS, column_m: Some(STEP_M), ..Scales::default() };
    let strips = (0..=(LENGTH_M / STEP_M) as usize).map(strip).collect();
    Arc::new(Peaks::of(&Image { axis, step: STEP_M, strips }, Tone::RESIDUAL, 6.0))
}

fn survey(lines: u32, echoes: Echoes) -> Survey {
    let mut survey = Survey::parallel(lines);
    (1..=lines).for_each(|line| survey.site.add_peaks(line, peaks(f64::from(line - 1) / 2.0, echoes)));
    survey
}

/// The plan's one route, which has at least so many points, each within 0.15 m of x(y).
fn only_route(plan: &Plan, least_points: usize, x_m: impl Fn(f64) -> f64) -> &Route {
    let [route] = &plan.routes[..] else { panic!("{:?}", plan.routes) };
    let is_on =
        |point: &RoutePoint| (point.x_m - x_m(point.y_m)).abs() < 0.15 * (x_m(1.0) - x_m(0.0)).hypot(1.0);
    assert!(route.points.len() >= least_points && route.points.iter().all(is_on), "{route:?}");
    route
}

#[test]
fn a_faint_pipe_that_bends_and_dips_is_one_route_with_its_depths_and_a_record_for_each_crossing() {
    let (x_m, depth_m) = (|y: f64| 3.0 + 0.03 * y * y, |y: f64| 0.6 + 0.03 * y);
    let mut survey = survey(20, &|y, x| vec![curve((x - x_m(y)) / (0.06 * y).hypot(1.0), depth_m(y), FAINT)]);
    let plan = survey.plan(Layout::default());
    let route = only_route(&plan, 17, x_m);
    for (point, record) in route.points.iter().zip(&plan.found) {
        let true_m = depth_m(point.y_m);
        assert!((point.depth_m - true_m).abs() < 0.1 * true_m && point.depth_min_m < true_m, "{point:?}");
        assert_eq!((record.id, record.origin, record.depth_m), (point.alert, Origin::Site, point.depth_m));
        assert!(!point.confirmed && record.label.to_string().starts_with(&format!("L{}-S", point.line)));
    }
    assert!(stretches(&plan, route, None).iter().all(|it| it.quality.pas_128() == "QL-B4"));

    // The records change nothing, until the operator judges one.
    plan.found.iter().for_each(|&record| survey.state(record));
    assert_eq!(survey.routes(), plan.routes);
    let [dismissed, accepted] = [5, 9].map(|at| plan.found[at].id);
    survey.review(dismissed, Some(Verdict::Dismissed), None);
    survey.review(accepted, Some(Verdict::Accepted), None);
    let judged = survey.plan(Layout::default());
    let points = &only_route(&judged, route.points.len() - 1, x_m).points;
    assert!(points.iter().all(|it| it.line != plan.found[5].line && it.confirmed == (it.alert == accepted)));
}

#[test]
fn a_pipe_at_28_degrees_to_the_lines_is_found_at_its_own_depth() {
    let (sine, cosine) = 28_f64.to_radians().sin_cos();
    let x_m = |y: f64| 0.6 + y * cosine / sine;
    let plan = survey(10, &|y, x| vec![curve((x - x_m(y)) * sine, 0.7, FAINT)]).plan(Layout::default());
    assert!(
        only_route(&plan, 8, x_m).points.iter().all(|it| (it.depth_m - 0.7).abs() < 0.08),
        "{:?}",
        plan.routes
    );
}

#[test]
fn the_detector_s_echoes_and_the_search_s_give_one_route_and_its_ringing_none() {
    let rings = |_, x: f64| {
        let (at_ns, size) = curve(x - 4.0, 0.5, 5.0);
        (0..3).map(|ring| (at_ns + 7.0 * f64::from(ring), size * 0.7_f64.powi(ring))).collect()
    };
    let mut survey = survey(12, &rings);
    [2, 3, 4, 9].into_iter().for_each(|line| survey.add(line, 4.0, 0.5, 1.0));
    let plan = survey.plan(Layout::default());
    let route = only_route(&plan, 12, |_| 4.0);
    assert_eq!(
        (route.points.iter().filter(|it| it.confirmed).count(), plan.found.len(), plan.singles.len()),
        (4, 8, 0)
    );
}

#[test]
fn noise_a_band_along_the_lines_and_a_layer_s_edge_are_no_routes() {
    let band = |y: f64, _| if (2.0..4.0).contains(&y) { vec![(20.0, 4.0)] } else { Vec::new() };
    let edge = |y: f64, x: f64| {
        let beyond_m = x - 6.5 - 0.1 * y;
        vec![if beyond_m > 0.0 { (time_ns(0.6), 4.0) } else { curve(beyond_m, 0.6, 2.0) }]
    };
    assert_eq!(survey(16, &|y, x| [band(y, x), edge(y, x)].concat()).routes(), []);
}

#[test]
fn a_mesh_is_taken_out_with_its_ringing_and_a_pipe_under_it_is_found() {
    let (x_m, bar_m) = (|y: f64| 3.0 + 0.6 * y, |bar: u32| 0.3 + 0.6 * f64::from(bar));
    let mut survey = survey(12, &|y, x| {
        let bars = (0..16).map(|bar| curve(x - bar_m(bar), 0.2, 6.0)).filter(|it| it.1 > 0.1);
        let bars = bars.flat_map(|(at_ns, size)| [(at_ns, size), (at_ns + 17.0, size / 2.0)]);
        bars.chain([curve((x - x_m(y)) / 0.6_f64.hypot(1.0), 0.6, 2.0)]).collect()
    });
    for (line, bar) in (1..=12).flat_map(|line| (0..16).map(move |bar| (line, bar))) {
        let alert = Alert { mesh_spacing_m: Some(0.6), ..survey.alert(line, bar_m(bar), 0.2, 1.0) };
        survey.site.add_target(&Target::new(alert, None));
    }
    only_route(&survey.plan(Layout::default()), 10, x_m);
}

#[test]
fn a_drawn_route_snaps_to_the_echo_and_is_the_operator_s_beyond_it() {
    let survey = survey(20, &|y, x| if y < 4.2 { vec![curve(x - 4.0, 0.7, FAINT)] } else { Vec::new() });
    let plan = survey.plan(Layout::default());
    let corners = [Corner { x_m: 4.25, y_m: 0.0 }, Corner { x_m: 4.25, y_m: 9.5 }];
    let depth_m = 0.7 * (PERMITTIVITY / plan.permittivity.unwrap()).sqrt() - 0.05;
    let drawing = Requests { plan: &plan, site: &survey.site }.drawing(&corners, depth_m).unwrap();
    let plan = survey.plan(Layout { routes: vec![drawing], ..Layout::default() });
    let [route] = &plan.routes[..] else { panic!("{:?}", plan.routes) };
    for point in route.points.iter().filter(|point| !(4.2..6.0).contains(&point.y_m)) {
        let (origin, x_m) = if point.y_m < 4.2 { (Origin::Site, 4.0) } else { (Origin::Operator, 4.25) };
        assert!(point.origin == origin && (point.x_m - x_m).abs() < 0.1, "{point:?}");
    }
    assert!(length_m(&route.points) > 9.4 && route.points.last().unwrap().inferred);
}

/// Each write, in turn.
#[derive(Clone, Default)]
struct Kept(std::sync::Arc<std::sync::Mutex<Vec<Written>>>);
type Written = (u64, Vec<u8>);

impl crate::plan::MemoStore for Kept {
    fn get(&self, digest: u64) -> Option<Vec<u8>> {
        self.0.lock().unwrap().iter().find(|it| it.0 == digest).map(|it| it.1.clone())
    }

    fn put(&self, digest: u64, bytes: &[u8]) {
        self.0.lock().unwrap().push((digest, bytes.to_vec()));
    }
}

#[test]
fn one_more_line_of_a_long_street_is_worked_out_only_near_it_and_gives_the_same_plan_as_all_at_once() {
    // The same few lines, over and over, keep the test quick.
    let few: Vec<_> =
        (0..17).map(|line| peaks(f64::from(line), &|_, x| vec![curve(x - 4.0, 0.7, 2.0)])).collect();
    let street = |lines: u32| {
        let mut survey = Survey::parallel(lines);
        (1..=lines).for_each(|line| survey.site.add_peaks(line, few[line as usize % few.len()].clone()));
        survey.site
    };
    let kept = Kept::default();
    let (memo, layout) =
        (Memo::backed_by(kept.clone()), Layout { spacing_m: Some(0.5), ..Layout::default() });
    Plan::after(&memo, &street(199), &layout).unwrap();
    let (before, site) = (memo.digests(), street(200));
    let plan = Plan::after(&memo, &site, &layout).unwrap();
    let new = memo.digests().into_iter().filter(|digest| !before.contains(digest)).count();
    assert_eq!((before.len(), new), (5, 1));
    assert_eq!(plan.routes, Plan::of(&site, &layout).unwrap().routes);
    // Another run finds every section in the store, and so writes none.
    let writes = kept.0.lock().unwrap().len();
    assert_eq!(plan.routes, Plan::after(&Memo::backed_by(kept.clone()), &site, &layout).unwrap().routes);
    assert_eq!((writes, kept.0.lock().unwrap().len()), (6, 6));
    assert!(plan.routes.iter().any(|route| route.points.len() > 190), "{:?}", plan.routes.len());
}
