//! Plans of records that the tests write, so that they hold for any detector.

mod routes;
mod search;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::earth::Tie;
use super::geometry::direction;
use super::layout::{Axis, LineLayout};
use super::quality::stretches;
use super::route_edit::{Anchor, EditKind, RouteEdit};
use super::*;
use crate::detect::CartState;
use crate::formats::stated::{Stated, SurveyFile};
use crate::model::event::{Alert, Event, Line, PermittivitySource, Review, State};
use crate::model::input::{Antenna, Geometry, Utility, Verdict};

const LENGTH_M: f64 = 10.0;
const PERMITTIVITY: f64 = 9.0;

#[derive(Default)]
struct Survey {
    site: Site,
    targets: crate::results::Targets,
    last_id: u64,
}

impl Survey {
    fn of(names: impl IntoIterator<Item = String>) -> Self {
        let mut survey = Self::default();
        for (line, source) in (1..).zip(names) {
            let antenna = Antenna {
                samples: 256,
                sample_interval_ns: 0.16,
                nominal_mhz: Some(400.0),
                ..Antenna::default()
            };
            let geometry = Geometry { trace_spacing_m: Some(0.025), antennas: vec![antenna] };
            survey.site.add_line(&Line { line, source, geometry, ..Line::default() });
            survey.pass(line, LENGTH_M, None, None);
        }
        survey
    }

    fn pass(&mut self, line: u32, position_m: f64, place: Option<[f64; 2]>, fix_quality: Option<u8>) {
        let (position_m, [lat, lon]) = (Some(position_m), [0, 1].map(|axis| place.map(|it| it[axis])));
        self.site.add_cart(&CartState { line, position_m, lat, lon, fix_quality, ..CartState::default() });
    }

    /// Line n runs along x at y = (n − 1) / 2.
    fn parallel(lines: u32) -> Self {
        Self::of((0..lines).map(|index| format!("scan{index}.dzt")))
    }

    /// Lines 1 to 21 run along x, and 22 to 42 along y.
    fn grid() -> Self {
        Self::of(
            ["X", "Y"]
                .into_iter()
                .flat_map(|axis| (0..21).map(move |index| format!("LINE{axis}{index}.DT1"))),
        )
    }

    /// As a detector states a pipe that it takes to be crossed squarely.
    fn alert(&mut self, line: u32, position_m: f64, depth_m: f64, sine: f64) -> Alert {
        self.last_id += 1;
        Alert {
            id: self.last_id,
            state: State::Confirmed,
            line,
            position_m: Some(position_m),
            depth_m: depth_m / sine,
            depth_sigma_m: 0.04,
            depth_min_m: 0.8 * depth_m / sine,
            time_ns: 2.0 * depth_m * PERMITTIVITY.sqrt() / crate::physics::LIGHT_M_PER_NS,
            permittivity: PERMITTIVITY * sine * sine,
            permittivity_source: PermittivitySource::Fit,
            confidence: 0.95,
            ..Alert::default()
        }
    }

    fn add(&mut self, line: u32, position_m: f64, depth_m: f64, sine: f64) {
        let alert = self.alert(line, position_m, depth_m, sine);
        self.state(alert);
    }

    fn state(&mut self, alert: Alert) {
        self.targets.note(&Event::Alert(alert));
        self.site.add_target(self.targets.get(alert.id).unwrap());
    }

    fn review(&mut self, id: u64, verdict: Option<Verdict>, utility: Option<Utility>) {
        self.targets.note(&Event::Review(Review { id, verdict, utility, ..Review::default() }));
        self.site.add_target(self.targets.get(id).unwrap());
    }

    /// On the lines of [`Self::grid`] that cross it at 30° or more.
    fn pipe(&mut self, corners: &[Point], depth_m: f64) {
        for (index, pair) in (0..42).flat_map(|index| corners.windows(2).map(move |pair| (index, pair))) {
            let (along, across) =
                if index < 21 { (Point::x(), Point::y()) } else { (Point::y(), Point::x()) };
            let path = Path::straight(across * f64::from(index % 21) / 2.0, along, LENGTH_M).unwrap();
            let sine = along.perp(&direction(pair[1] - pair[0])).abs();
            for position_m in path.crossed_by([pair[0], pair[1]]).filter(|_| sine >= 0.5) {
                self.add(index + 1, position_m, depth_m, sine);
            }
        }
    }

    fn plan(&self, layout: Layout) -> Plan {
        Plan::of(&self.site, &Layout { spacing_m: Some(0.5), ..layout }).unwrap()
    }

    fn routes(&self) -> Vec<Route> {
        self.plan(Layout::default()).routes
    }
}

fn with_files(files: impl IntoIterator<Item = (String, Option<Stated>)>) -> Layout {
    let file = |(name, place): (String, _)| SurveyFile {
        source: name.clone(),
        paths: vec![name.clone()],
        name,
        place,
        ..SurveyFile::default()
    };
    Layout { found: stated::Found::new(files.into_iter().map(file).collect()), ..Layout::default() }
}

fn points<const N: usize>(corners: [[f64; 2]; N]) -> [Point; N] {
    corners.map(Point::from)
}

fn ends(plan: &Plan, line: u32) -> [[f64; 2]; 2] {
    let corners = plan.path(line).unwrap().corners();
    [corners[0].into(), corners[1].into()]
}

#[test]
fn names_give_the_axis_and_the_number() {
    for name in ["LINEX3.DT1", "a.gpz/XLINE03.dt1", "grid_x-3.rd3", "x3", "X_line_3.dzt", "XL0030.DT1"] {
        assert_eq!(names::grid_line(name), Some((Axis::X, 3)), "{name}");
    }
    assert_eq!(names::grid_line("Y 12.rd3"), Some((Axis::Y, 12)));
    for name in ["box3.dzt", "monday3.dzt", "line3.dt1", "LINEX.DT1", "udp://0.0.0.0:5600"] {
        assert_eq!(names::grid_line(name), None, "{name}");
    }
}

#[test]
fn files_lie_in_natural_order_and_an_unread_one_keeps_its_place() {
    let files = ["l1.dzt", "l10.dzt", "l2.dzt", "l3.dzt"].map(String::from);
    let plan = Survey::of(files[..3].to_vec()).plan(with_files(files.map(|name| (name, None))));
    assert_eq!([1, 2, 3].map(|line| ends(&plan, line)[0][1]), [0.0, 1.5, 0.5]);
}

#[test]
fn zigzag_offsets_skips_and_a_second_direction_place_the_lines() {
    let own = |line| LineLayout { line: Some(line), ..LineLayout::default() };
    let lines = vec![
        LineLayout { offset_m: Some(1.0), ..own(2) },
        LineLayout { skip: Some(true), ..own(3) },
        LineLayout { reversed: Some(true), ..own(4) },
        LineLayout { along: Some(Axis::Y), ..own(5) },
    ];
    let plan =
        Survey::parallel(6).plan(Layout { zigzag: true, length_x_m: Some(12.0), lines, ..Layout::default() });
    assert_eq!(ends(&plan, 2), [[11.0, 0.5], [1.0, 0.5]]);
    assert!(plan.path(3).is_none() && plan.notes.is_empty());
    assert_eq!(ends(&plan, 4), [[12.0, 1.0], [2.0, 1.0]]);
    assert_eq!([ends(&plan, 5), ends(&plan, 6)], [[[0.0, 0.0], [0.0, 10.0]], [[0.5, 10.0], [0.5, 0.0]]]);
}

#[test]
fn coarse_fixes_only_tie_the_grid_even_if_its_lines_step_to_the_right() {
    let (mut survey, earth) = (Survey::parallel(12), Tie::at([52.0, 179.999_99]));
    // The lines run north and step east.
    for (line, step) in (1..=12).flat_map(|line| (0..=10).map(move |step| (line, step))) {
        let noise =
            Point::new(f64::from((line * 7 + step) % 3) - 1.0, f64::from((line + step) % 3) - 1.0) * 0.5;
        let place = earth.lat_lon(Point::new(f64::from(line - 1) / 2.0, f64::from(step)) + noise);
        survey.pass(line, step.into(), Some(place), Some(1));
    }
    assert!(Plan::of(&survey.site, &Layout::default()).is_none());
    let plan = survey.plan(Layout::default());
    assert_eq!(ends(&plan, 3), [[0.0, 1.0], [10.0, 1.0]]);
    let tie = plan.placement.tie.unwrap();
    assert!(
        tie.is_mirrored()
            && (earth.point(tie.lat_lon(Point::new(8.0, 3.0))) - Point::new(3.0, 8.0)).norm() < 0.2
    );
}

#[test]
fn one_line_that_turns_back_and_forth_gives_a_route_by_rtk() {
    let (mut survey, earth) = (Survey::parallel(1), Tie::at([-33.0, 151.0]));
    for (pass, step) in (0..6).flat_map(|pass| (0..=10).map(move |step| (f64::from(pass), f64::from(step)))) {
        let x_m = if pass % 2.0 == 0.0 { step } else { 10.0 - step };
        survey.pass(1, 11.0 * pass + step, Some(earth.lat_lon(Point::new(x_m, pass))), Some(4));
        if x_m == 3.0 {
            survey.add(1, 11.0 * pass + step, 0.8, 1.0);
        }
    }
    let plan = Plan::of(&survey.site, &Layout::default()).unwrap();
    assert!((plan.spacing_m.unwrap() - 1.0).abs() < 0.01);
    let [route] = &plan.routes[..] else { panic!("{:?}", plan.routes) };
    assert!(route.points.len() == 6 && route.points.iter().all(|point| (point.x_m - 3.0).abs() < 0.01));
}

#[test]
fn three_lines_are_enough_and_the_next_line_is_told_where_to_meet_the_route() {
    let mut survey = Survey::parallel(3);
    (1..=3).for_each(|line| survey.add(line, 4.0 + 0.1 * f64::from(line), 1.2, 1.0));
    let plan = survey.plan(Layout::default());
    let [meeting] = &plan.meetings(plan.placement.next.as_ref().unwrap())[..] else {
        panic!("{:?}", plan.routes)
    };
    assert!((meeting.position_m - 4.4).abs() < 0.01 && meeting.y_m == 1.5);
}

#[test]
fn a_route_goes_over_two_missed_lines_and_calls_that_stretch_inferred() {
    let mut survey = Survey::parallel(12);
    (1..=12).filter(|line| ![6, 7].contains(line)).for_each(|line| survey.add(line, 4.0, 0.8, 1.0));
    let plan = survey.plan(Layout::default());
    let [route] = &plan.routes[..] else { panic!("not one route") };
    let found: Vec<_> = stretches(&plan, route, None)
        .iter()
        .map(|it| (length_m(it.points), it.inferred, it.quality.pas_128()))
        .collect();
    assert_eq!(found, [(2.0, false, "QL-B2"), (1.5, true, "QL-B4"), (2.0, false, "QL-B2")]);
}

#[test]
fn pipes_that_cross_run_side_by_side_or_end_at_another_stay_apart_at_one_depth() {
    let mut survey = Survey::grid();
    let pipes = [
        [[-1.0, 1.1], [11.0, 7.3]],
        [[-1.0, 1.9], [11.0, 8.1]],
        [[7.1, -1.0], [3.2, 11.0]],
        [[1.3, 11.0], [1.2, 3.2]],
    ];
    pipes.into_iter().for_each(|pipe| survey.pipe(&points(pipe), 0.8));
    let routes = survey.routes();
    assert_eq!(routes.len(), 4);
    for route in routes {
        let is_on = |[from, to]: [Point; 2]| {
            route.points.iter().all(|it| direction(to - from).perp(&(point_of(it) - from)).abs() < 0.3)
        };
        assert!(
            length_m(&route.points) > 6.0 && pipes.into_iter().any(|pipe| is_on(points(pipe))),
            "{route:?}"
        );
    }
}

#[test]
fn an_elbow_and_a_ring_are_each_one_route() {
    let mut survey = Survey::grid();
    survey.pipe(&points([[-1.0, 5.2], [5.2, 5.2], [5.2, 11.0]]), 0.5);
    let on_ring = |step: i32| {
        Point::new(5.1, 5.1)
            + nalgebra::Rotation2::new(f64::from(10 * step).to_radians()) * Point::new(4.0, 0.0)
    };
    survey.pipe(&(0..=36).map(on_ring).collect::<Vec<_>>(), 1.1);
    let [ring, elbow] = &survey.routes()[..] else { panic!("{:?}", survey.routes()) };
    assert!((9.0..10.1).contains(&length_m(&elbow.points)), "{elbow:?}");
    assert!(
        (24.5..25.5).contains(&length_m(&ring.points))
            && ring.points[0].alert == ring.points.last().unwrap().alert
    );
}

#[test]
fn oblique_crossings_get_their_true_depth() {
    let mut survey = Survey::grid();
    survey.pipe(&points([[-1.0, 0.1], [11.0, 8.5]]), 0.6);
    let [route] = &survey.routes()[..] else { panic!("not one route") };
    assert!(route.points.iter().any(|point| point.crossing_deg == 35.0));
    assert!(
        route.points.iter().all(|it| (it.depth_m - 0.6).abs() < 0.01 && it.depth_min_m < 0.58),
        "{route:?}"
    );
}

#[test]
fn a_stone_that_several_lines_see_is_no_route() {
    let mut survey = Survey::grid();
    for (line, aside_m) in [(10, 0.5), (11, 0.0), (12, 0.5), (31, 0.5), (32, 0.0), (33, 0.5_f64)] {
        survey.add(line, 5.0, aside_m.hypot(1.2), 1.0);
    }
    assert_eq!(survey.routes(), []);
}

#[test]
fn a_mesh_is_one_area_and_hides_neither_a_pipe_under_it_nor_one_that_was_accepted() {
    let mut survey = Survey::parallel(9);
    for (line, bar) in (1..=9).flat_map(|line| (0..20).map(move |bar| (line, bar))) {
        let mesh_spacing_m = (bar % 5 != 0).then_some(0.3);
        let alert = Alert { mesh_spacing_m, ..survey.alert(line, 1.0 + 0.3 * f64::from(bar), 0.1, 1.0) };
        survey.state(alert);
    }
    survey.review(7, Some(Verdict::Accepted), None);
    (1..=9).for_each(|line| survey.add(line, 4.0, 0.7, 1.0));
    let plan = survey.plan(Layout::default());
    let [mesh] = &plan.meshes[..] else { panic!("not one mesh") };
    assert_eq!((mesh.bars.len(), mesh.outline.len(), mesh.spacing_m, mesh.cover_m), (179, 4, 0.3, 0.1));
    assert_eq!(plan.routes.iter().map(|route| route.points.len()).collect::<Vec<_>>(), [9]);
}

fn edit(edit: EditKind, at: (u32, f64), to: Option<(u32, f64)>) -> RouteEdit {
    let anchor = |(line, position_m)| Anchor { line, file: None, position_m, time_ns: 16.0, left_m: None };
    RouteEdit::new(edit, anchor(at), to.map(anchor))
}

#[test]
fn joins_splits_and_labels_stay_in_place_when_ids_change_and_an_echo_is_lost() {
    let routes = vec![
        edit(EditKind::Split, (6, 2.0), Some((7, 2.0))),
        edit(EditKind::Join, (12, 2.0), Some((12, 8.0))),
        RouteEdit {
            name: Some("Main".into()),
            utility: Some(Utility::Gas),
            ..edit(EditKind::Label, (3, 8.0), None)
        },
        edit(EditKind::Label, (3, 5.0), None),
    ];
    for (first_id, lost_line) in [(0, 0), (500, 3)] {
        let mut survey = Survey { last_id: first_id, ..Survey::parallel(12) };
        for line in (1..=12).filter(|&line| line != lost_line) {
            [2.0, 8.0].into_iter().for_each(|position_m| survey.add(line, position_m, 0.8, 1.0));
        }
        let plan = survey.plan(Layout { routes: routes.clone(), ..Layout::default() });
        let found: Vec<_> =
            plan.routes.iter().map(|it| (length_m(&it.points), it.name.as_deref(), it.utility)).collect();
        assert_eq!(found, [(2.5, None, None), (14.0, Some("Main"), Some(Utility::Gas))]);
        assert!(matches!(&plan.notes[..], [note] if note.contains("label at 5.00 m on line 3")));
    }
}

#[test]
fn one_crossing_s_utility_holds_for_its_route_and_a_dismissed_one_leaves_it() {
    let mut survey = Survey::parallel(8);
    (1..=8).for_each(|line| survey.add(line, 4.0, 0.8, 1.0));
    survey.review(2, None, Some(Utility::Water));
    survey.review(8, Some(Verdict::Dismissed), None);
    let [route] = &survey.routes()[..] else { panic!("not one route") };
    assert_eq!((route.utility, route.points.len()), (Some(Utility::Water), 7));
}

#[test]
fn each_version_of_the_file_is_read_whole_and_written_alike() {
    let first = Layout::parse(include_str!("../../../tests/fixtures/plan-1.toml")).unwrap();
    assert_eq!((first.version, first.lines.len(), first.routes[2].utility), (2, 2, Some(Utility::Gas)));
    let second = Layout::parse(include_str!("../../../tests/fixtures/plan-2.toml")).unwrap();
    assert_eq!(second.tie.as_ref().map(|tie| tie.points[1].level_m), Some(Some(41.3)));
    for layout in [first, second] {
        assert_eq!(Layout::parse(&toml::to_string(&layout).unwrap()).unwrap(), layout);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_echoes_and_edits_give_finite_routes_and_only_edits_make_them_share_a_crossing(
        echoes in prop::collection::vec((1..=42_u32, 0..=20_u8, 0..4_u8), 0..150),
        edits in prop::collection::vec((0..4_usize, 1..=42_u32, 1..=42_u32, 0.0..10.0), 0..12),
    ) {
        let mut survey = Survey::grid();
        // On the grid's nodes, so that many coincide.
        echoes.into_iter().for_each(|(line, node, depth)| survey.add(line, f64::from(node) / 2.0, 0.4 * f64::from(depth), 1.0));
        let kinds = [EditKind::Join, EditKind::Split, EditKind::Remove, EditKind::Draw];
        let routes = edits.into_iter().map(|(kind, one, other, at_m)| edit(kinds[kind], (one, at_m), Some((other, at_m))));
        let mut seen = std::collections::BTreeSet::new();
        for route in survey.routes() {
            let is_loop = route.points[0].alert == route.points.last().unwrap().alert;
            prop_assert!(route.points[usize::from(is_loop)..].iter().all(|point| seen.insert(point.alert)));
        }
        for route in survey.plan(Layout { routes: routes.collect(), ..Layout::default() }).routes {
            prop_assert!(route.points.len() > 1);
            prop_assert!(route.points.iter().all(|it| it.depth_min_m <= it.depth_m && it.crossing_deg <= 90.0));
        }
    }
}
