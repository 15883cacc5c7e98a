//! The operator's work on the routes.

use super::*;
use crate::model::units::Units;
use crate::plan::route_request::{Corner, Requests, Spot};
use crate::results::Target;

/// Pipes at x = 2 and 8 under twelve lines. The alerts of line n have the ids 2n − 1 and 2n.
fn two_pipes(depths_m: [f64; 2]) -> Survey {
    let mut survey = Survey::parallel(12);
    for (line, pipe) in (1..=12).flat_map(|line| [(line, 0), (line, 1)]) {
        survey.add(line, [2.0, 8.0][pipe], depths_m[pipe], 1.0);
    }
    survey
}

fn under(survey: &Survey, routes: impl Into<Vec<RouteEdit>>) -> Plan {
    survey.plan(Layout { routes: routes.into(), ..Layout::default() })
}

fn lengths_m(plan: &Plan) -> Vec<f64> {
    plan.routes.iter().map(|route| (length_m(&route.points) * 10.0).round() / 10.0).collect()
}

#[test]
fn both_halves_of_a_split_keep_the_route_s_name_and_its_corrected_utility() {
    let mut survey = two_pipes([0.8; 2]);
    survey.review(3, None, Some(Utility::Gas));
    let label = |line, name: &str, utility| RouteEdit {
        name: Some(name.into()),
        utility: Some(utility),
        ..edit(EditKind::Label, (line, 2.0), None)
    };
    let split = edit(EditKind::Split, (6, 2.0), Some((7, 2.0)));
    let edits = [
        label(1, "Old", Utility::Gas),
        label(10, "Main", Utility::Water),
        split,
        label(12, "Spur", Utility::Water),
    ];
    let names = |count: usize| {
        let routes =
            under(&survey, &edits[..count]).routes.into_iter().filter(|route| route.points[0].x_m == 2.0);
        routes
            .map(|route| format!("{} {:?}", route.name.unwrap(), route.utility.unwrap()))
            .collect::<Vec<_>>()
    };
    assert_eq!(names(3), ["Main Water", "Main Water"]);
    assert_eq!(names(4), ["Main Water", "Spur Water"]);
}

#[test]
fn a_join_to_a_route_s_middle_makes_a_tee_and_one_along_it_goes_to_its_end() {
    let mut survey = Survey::grid();
    survey.pipe(&points([[8.2, -1.0], [8.2, 11.0]]), 0.8);
    survey.pipe(&points([[-1.0, 5.0], [4.2, 5.0]]), 0.8);
    assert_eq!(lengths_m(&under(&survey, [])), [10.0, 4.0]);
    let (end, middle, main) = ((30, 5.0), (25, 5.0), (11, 8.2));
    for (at, to) in [(end, main), (main, end), (middle, main)] {
        let plan = under(&survey, [edit(EditKind::Join, at, Some(to))]);
        assert_eq!(lengths_m(&plan), [10.0, 8.2], "{at:?} to {to:?}");
    }
    let survey = two_pipes([0.8; 2]);
    let [split, join] = [(EditKind::Split, 6, 7), (EditKind::Join, 2, 10)]
        .map(|(kind, at, to)| edit(kind, (at, 2.0), Some((to, 2.0))));
    assert_eq!(lengths_m(&under(&survey, [split, join])), [5.5, 5.5]);
}

#[test]
fn a_join_of_unlike_utilities_or_depths_is_doubted() {
    let doubt = |survey: &Survey| {
        let requests = Requests { plan: &under(survey, []), site: &survey.site };
        requests.doubt(Spot { line: 12, alert: 23 }, Spot { line: 12, alert: 24 }, Units::M)
    };
    let mut survey = two_pipes([0.8, 0.9]);
    survey.review(1, None, Some(Utility::Sewer));
    assert_eq!(doubt(&survey), None);
    survey.review(2, None, Some(Utility::Gas));
    assert_eq!(doubt(&survey).unwrap(), "R1 is sewer and R2 is gas. Join them anyway?");
    assert_eq!(
        doubt(&two_pipes([0.5, 1.5])).unwrap(),
        "R1 is 0.50 m deep there and R2 is 1.50 m. Join them anyway?"
    );
}

#[test]
fn a_removal_takes_its_own_route_and_never_a_neighbour_in_its_place() {
    let survey = two_pipes([0.8; 2]);
    let removal = Requests { plan: &under(&survey, []), site: &survey.site }
        .removal(Spot { line: 1, alert: 1 })
        .unwrap();
    let plan = under(&survey, [removal.clone()]);
    assert_eq!((plan.routes.len(), plan.routes[0].points[0].x_m, plan.singles.len()), (1, 8.0, 12));
    assert_eq!(plan.notes, ["The operator removed one route as false."]);
    let mut later = Survey::parallel(12);
    (1..=12).for_each(|line| later.add(line, 2.8, 0.8, 1.0));
    let plan = under(&later, [removal]);
    assert_eq!((plan.routes.len(), plan.notes.len()), (1, 0));
}

#[test]
fn a_drawing_is_refused_off_the_ground_and_stays_as_drawn_along_the_lines() {
    let survey = two_pipes([0.8; 2]);
    let requests = Requests { plan: &under(&survey, []), site: &survey.site };
    let draw = |corners: &[[f64; 2]], depth_m| {
        requests.drawing(&corners.iter().map(|&[x_m, y_m]| Corner { x_m, y_m }).collect::<Vec<_>>(), depth_m)
    };
    for (corners, depth_m, words) in [
        (&[[3.0, 1.0]][..], 0.5, "2 to 200 points"),
        (&[[3.0, 1.0], [3.0, 1.1]], 0.5, "shorter than"),
        (&[[3.0, 1.0], [3.0, 1e9]], 0.5, "off the surveyed ground"),
        (&[[3.0, 1.0], [3.0, 4.0]], -0.5, "cannot be -0.5 m deep"),
    ] {
        assert!(draw(corners, depth_m).unwrap_err().to_string().contains(words), "{words}");
    }
    let plan = under(&survey, [draw(&[[3.0, 2.2], [7.0, 2.2]], 0.5).unwrap()]);
    let drawn: Vec<_> = plan.routes[2]
        .points
        .iter()
        .map(|it| (it.x_m, it.y_m, it.depth_m, it.origin, it.confirmed))
        .collect();
    assert_eq!(drawn, [3.0, 7.0].map(|x_m| (x_m, 2.2, 0.5, Origin::Operator, false)));
    assert!(plan.routes[2].points[1].inferred && plan.found.is_empty());
}

#[test]
fn a_known_depth_holds_on_its_route_and_on_no_other() {
    let mut survey = two_pipes([0.77; 2]);
    let known = survey.targets.get(11).unwrap().alert;
    let alert = known.under(known.permittivity_at_depth(0.58).unwrap());
    survey.site.add_target(&Target { depth_is_known: true, ..Target::new(alert, None) });
    let plan = under(&survey, []);
    for (route, depth_m) in plan.routes.iter().zip([0.58, 0.77]) {
        assert!(route.points.iter().all(|it| it.depth_m == depth_m && it.depth_min_m < depth_m), "{route:?}");
    }
}
