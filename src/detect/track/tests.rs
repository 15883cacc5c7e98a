use super::*;
use crate::detect::depth::Sounding;
use crate::detect::shared::normal::Normal;
use crate::detect::shared::scales::Scales;
use crate::model::settings::Settings;

/// A tracker at about 300 MHz, and all that it has said.
struct Trial {
    tracker: Tracker,
    buffer: Buffer,
    said: Vec<Finding>,
}

impl Trial {
    fn new() -> Self {
        let scales = Scales {
            grid: Grid::TEST,
            period_ns: 3.2,
            sample_interval_ns: 0.4,
            first_sample: 0.0,
            samples_per_row: 1.0,
        };
        let tracker = Tracker::new(&Grid::TEST, Reporter::new(scales, &Settings::default()));
        Self { tracker, buffer: Buffer::drawn(&[]), said: Vec::new() }
    }

    fn echo(&self, column: f64, time: f32, index: f32) -> Measurement {
        let sounding = Sounding {
            vertical_time: Normal { mean: time, sigma: 0.1 },
            log_index: Normal { mean: index.ln(), sigma: 0.03 },
            radius: Normal { mean: 0.15, sigma: 0.05 },
            raised_log_odds: -5.0,
        };
        let curve = Curve::new(&Grid::TEST, Apex::point(column, time, index), None);
        Measurement {
            sounding: Some(sounding),
            amplitude: 0.1,
            is_bar: time < 2.0,
            ..Measurement::new(curve, &self.buffer)
        }
    }

    fn warn(&mut self, column: f64, time: f32) {
        self.tracker.warn(Measurement { sounding: None, ..self.echo(column, time, 3.0) }, &mut self.said);
    }

    fn confirm(&mut self, column: f64, time: f32, index: f32) {
        self.tracker.confirm(self.echo(column, time, index), &mut self.said);
    }

    fn last(&self, id: u64) -> Alert {
        let of_id = |finding: &Finding| {
            if let Finding::Alert(alert) = finding { (alert.id == id).then_some(*alert) } else { None }
        };
        self.said.iter().rev().find_map(of_id).unwrap()
    }
}

#[test]
fn an_object_takes_its_warning_s_id_and_a_warning_left_behind_is_retracted() {
    let mut trial = Trial::new();
    trial.warn(20.0, 6.0);
    trial.confirm(23.0, 6.3, 3.0);
    trial.warn(90.0, 6.0);
    trial.tracker.expire(Some(100), &mut trial.said);
    assert_eq!([1, 2].map(|id| trial.last(id).state), [State::Confirmed, State::Provisional]);
    trial.tracker.expire(Some(200), &mut trial.said);
    assert_eq!([1, 2].map(|id| trial.last(id).state), [State::Confirmed, State::Retracted]);
}

#[test]
fn bars_get_their_spacing_and_leave_the_warning_of_a_pipe_beneath_them() {
    let mut trial = Trial::new();
    trial.warn(40.0, 8.0);
    [28.0, 40.0, 52.0].into_iter().for_each(|column| trial.confirm(column, 1.5, 2.5));
    assert_eq!(trial.last(1).state, State::Provisional);
    for id in 2..=4 {
        assert!((trial.last(id).mesh_spacing_m.unwrap() - 0.48).abs() < 0.01);
    }
    trial.confirm(40.0, 8.0, 3.0);
    assert!(trial.last(1).state == State::Confirmed && trial.last(1).mesh_spacing_m.is_none());
}

#[test]
fn a_top_found_after_its_later_echo_replaces_it() {
    let mut trial = Trial::new();
    trial.confirm(40.0, 8.0, 3.0);
    let deep_m = trial.last(1).depth_m;
    trial.confirm(40.5, 6.0, 2.7);
    assert!(trial.tracker.confirmed().count() == 1 && trial.last(1).depth_m < 0.9 * deep_m);
}

#[test]
fn a_stone_found_after_the_pipe_under_it_does_not_replace_it() {
    let mut trial = Trial::new();
    trial.confirm(40.0, 7.0, 3.0);
    trial.confirm(40.5, 4.2, 3.0);
    assert_eq!(trial.tracker.confirmed().count(), 2);
}

#[test]
fn an_oblique_pipe_gets_its_depth_from_the_soil_and_states_its_angle() {
    let mut trial = Trial::new();
    trial.confirm(10.0, 6.0, 3.0);
    trial.confirm(50.0, 6.0, 3.0);
    trial.confirm(100.0, 6.0, 3.0 * 35f32.to_radians().sin());
    let (square, oblique) = (trial.last(1), trial.last(3));
    assert!((oblique.depth_m / square.depth_m - 1.0).abs() < 0.05, "{oblique:?}");
    assert!(square.crossing_deg.is_none() && (oblique.crossing_deg.unwrap() - 35.0).abs() < 3.0);
    assert!(square.depth_min_m < 0.866 * square.depth_m && oblique.depth_min_m < 0.866 * square.depth_m);
}

#[test]
fn an_echo_at_the_surface_is_never_given_no_depth_and_no_doubt() {
    let mut trial = Trial::new();
    trial.confirm(40.0, -0.1, 2.5);
    let alert = trial.last(1);
    assert!(alert.depth_m > 0.005 && alert.depth_sigma_m > 0.015 && alert.depth_min_m == 0.0, "{alert:?}");
}
