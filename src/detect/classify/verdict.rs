//! Decides every candidate's fate. The probability comes from a model that was fitted to simulated lines.

use serde::{Deserialize, Serialize};

use crate::detect::features::neighbours::Under;
use crate::detect::propose::peaks::logistic;
use crate::detect::shared::features::Features;
use crate::detect::shared::finding::{Decision, Reason};
use crate::detect::shared::perceptron::Perceptron;
use crate::model::event::Fate;
use crate::model::settings::Sensitivity;

/// A curve under this index is within the fit's error of the speed in air.
const AIR_INDEX: f32 = 1.25;
/// A model that knows only simulated ground is never surer than this.
const MOST_CONFIDENCE: f32 = 0.99;

/// All that decides a candidate's fate.
#[derive(Clone, Copy)]
pub struct Grounds {
    pub features: Features,
    pub is_final: bool,
    /// Its window scored under the threshold of the user's own prescreener. The shipped one has no such veto, since the
    /// model has learnt what its scores are worth.
    pub is_prescreened: bool,
    /// The CUSUM proposed it, and the network saw nothing near it.
    pub is_unexplained: bool,
    /// The confirmed object that has this very top.
    pub same_as: Option<u64>,
    pub under: Option<Under>,
    /// It lies at the edge of a confirmed flat top, or in a raised antenna's echo of the surface over a confirmed object.
    pub may_be_part_of_object: bool,
    /// A `possible` record already stands here.
    pub is_shown: bool,
}

/// The least confidence of an alert, and of a `possible` record.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Least {
    confirmed: f32,
    possible: f32,
}

/// For each sensitivity. Training sets them with the model.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Thresholds {
    low: Least,
    normal: Least,
    high: Least,
    /// Before the late head has looked, only so sure a candidate is confirmed. The others lose nothing by waiting.
    early: f32,
    /// With the network off, the odds of each threshold are multiplied by this, so that as few alerts are false.
    without_network: f32,
    /// The prescreener's log-odds under which a candidate of the scan alone is dropped before the fit.
    prescreener: f32,
    /// The confidence, without the ANMF, under which that filter is not run.
    anmf: f32,
}

impl Thresholds {
    fn at(&self, sensitivity: Sensitivity, has_network: bool) -> Least {
        let Least { confirmed, possible } = match sensitivity {
            Sensitivity::Low => self.low,
            Sensitivity::Normal => self.normal,
            Sensitivity::High => self.high,
        };
        let factor = if has_network { 1.0 } else { self.without_network };
        let raised = |least: f32| factor * least / (1.0 + (factor - 1.0) * least);
        Least { confirmed: raised(confirmed).min(MOST_CONFIDENCE), possible: raised(possible) }
    }
}

/// The verdict's model and its thresholds.
#[derive(Clone)]
pub struct Judge {
    model: Perceptron,
    thresholds: Thresholds,
}

impl Judge {
    pub fn new(model: Perceptron, thresholds: Thresholds) -> Result<Self, String> {
        let Thresholds { low, normal, high, early, without_network, .. } = thresholds;
        let is_sound = |least: &Least| {
            0.0 < least.possible && least.possible <= least.confirmed && least.confirmed < MOST_CONFIDENCE
        };
        if !([low, normal, high].iter().all(is_sound)
            && (0.0..=1.0).contains(&early)
            && (0.1..=10.0).contains(&without_network))
        {
            return Err("has impossible thresholds".to_owned());
        }
        Ok(Self { model: model.bound_to(&Features::NAMES, 1)?, thresholds })
    }

    pub fn drops(&self, prescreener_log_odds: f32) -> bool {
        prescreener_log_odds < self.thresholds.prescreener
    }

    pub fn is_hopeless(&self, without_anmf: &Features) -> bool {
        self.confidence(without_anmf) < self.thresholds.anmf
    }

    fn confidence(&self, features: &Features) -> f32 {
        logistic(self.model.evaluate::<1>(&features.values())[0]).min(MOST_CONFIDENCE)
    }

    /// Finding the feature that counts most against a candidate is costly, and is done only with `explain`.
    pub fn decide(&self, grounds: &Grounds, sensitivity: Sensitivity, explain: bool) -> Decision {
        let (features, Least { confirmed: to_confirm, possible: to_show }) =
            (&grounds.features, self.thresholds.at(sensitivity, !grounds.features.network_early.is_nan()));
        let confidence = self.confidence(features);
        // Such a spot is marked already, so a `possible` there costs less than an alert at a wrong depth.
        let is_marked = grounds.may_be_part_of_object || matches!(grounds.under, Some(Under::Multiple(_)));
        let to_confirm = if is_marked { to_confirm.max(self.thresholds.low.confirmed) } else { to_confirm };
        let is_confident =
            confidence >= if grounds.is_final { to_confirm } else { self.thresholds.early.max(to_confirm) };
        let doubt = || {
            Reason::Doubted(if explain {
                Features::NAMES[self.model.most_against(features.values())]
            } else {
                ""
            })
        };
        let is_as_fast_as_air =
            features.line_distance > features.line_raised && features.fit_log_index < AIR_INDEX.ln();
        // Until the line has shown its soil, nothing says that so fast a curve could be a pipe's.
        let is_airborne = is_as_fast_as_air && features.fit_surprise.is_nan();
        let (fate, reason) = match grounds {
            Grounds { same_as: Some(id), .. } => (Fate::Rejected, Reason::SameAs(*id)),
            Grounds { is_prescreened: false, .. } if is_confident && !is_airborne => {
                (Fate::Confirmed, Reason::Confident)
            }
            Grounds { is_final: false, .. } => (Fate::Rejected, Reason::TooEarly),
            Grounds { is_shown: true, .. } => (Fate::Rejected, Reason::AlreadyShown),
            _ if is_confident && is_airborne => (Fate::Possible, Reason::ThroughAir),
            _ if is_confident => (Fate::Possible, Reason::Prescreened),
            _ if confidence >= to_show => (Fate::Possible, doubt()),
            Grounds { under: Some(Under::Multiple(id)), .. } => (Fate::Rejected, Reason::LaterEchoOf(*id)),
            Grounds { under: Some(Under::Apart(id)), .. } => (Fate::Possible, Reason::Under(*id)),
            Grounds { is_unexplained: true, .. } => (Fate::Possible, Reason::UnexplainedChange),
            _ if is_as_fast_as_air => (Fate::Rejected, Reason::ThroughAir),
            _ => (Fate::Rejected, doubt()),
        };
        Decision { confidence, fate, reason }
    }
}

/// The share of warnings with this contrast that are confirmed, on the simulator's lines.
pub fn warning_confidence(contrast_db: f32) -> f32 {
    (0.72 + 0.015 * contrast_db).min(0.93)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn judge() -> &'static Judge {
        &crate::detect::models::Models::shipped().judge
    }

    /// A lone candidate at which the network's heat has these log-odds, and whose echo is as clear or as poor as that.
    fn grounds(log_odds: f32) -> Grounds {
        let mut features = judge().model.typical::<{ Features::NAMES.len() }>();
        let mut set = |name: &str, value: f32| {
            features[Features::NAMES.iter().position(|it| *it == name).unwrap()] = value
        };
        let heat = logistic(log_odds);
        for (name, poor, clear) in [
            ("network_early", log_odds, log_odds),
            ("network_late", log_odds, log_odds),
            ("network_mass", 0.0, 11.0),
            ("scan", 0.3, 0.9),
            ("coherence", 0.3, 1.0),
            ("template", 0.7, 0.15),
            ("echo_peak_db", -8.0, 20.0),
            ("limb_db", -20.0, 15.0),
            ("anmf", 0.1, 0.9),
            ("echo_direct_db", -40.0, -10.0),
            ("echo_ends_db", -8.0, 10.0),
        ] {
            set(name, poor + (clear - poor) * heat);
        }
        for (value, name) in features.iter_mut().zip(Features::NAMES) {
            if name.starts_with("neighbour") || name.starts_with("row") {
                *value = f32::NAN;
            }
        }
        let features = Features::from_values(features);
        Grounds {
            features,
            is_final: true,
            is_prescreened: false,
            is_unexplained: false,
            same_as: None,
            under: None,
            may_be_part_of_object: false,
            is_shown: false,
        }
    }

    fn outcome(grounds: Grounds) -> (Fate, Reason) {
        let verdict = judge().decide(&grounds, Sensitivity::Normal, true);
        (verdict.fate, verdict.reason)
    }

    #[test]
    fn better_evidence_goes_from_rejected_through_possible_to_confirmed() {
        let mut fates: Vec<Fate> = (-30..30).map(|tenths| outcome(grounds(tenths as f32 / 10.0)).0).collect();
        fates.dedup();
        assert_eq!(fates, [Fate::Rejected, Fate::Possible, Fate::Confirmed]);
    }

    #[test]
    fn a_higher_sensitivity_confirms_more_and_changes_no_confidence() {
        let [low, normal, high] =
            [Sensitivity::Low, Sensitivity::Normal, Sensitivity::High].map(|sensitivity| {
                let verdicts = (-30..30)
                    .map(|tenths| judge().decide(&grounds(tenths as f32 / 10.0), sensitivity, false));
                verdicts.fold((0, 0.0), |sum, one| {
                    (sum.0 + u32::from(one.fate == Fate::Confirmed), sum.1 + one.confidence)
                })
            });
        assert!(low.0 < normal.0 && normal.0 < high.0 && low.1 == high.1);
    }

    #[test]
    fn each_fate_has_its_reason() {
        let (clear, poor) = (grounds(3.0), grounds(-3.0));
        let under = Some(Under::Multiple(7));
        assert_eq!(
            outcome(Grounds { under: Some(Under::Apart(7)), ..poor }),
            (Fate::Possible, Reason::Under(7))
        );
        assert_eq!(outcome(Grounds { under, ..clear }), (Fate::Confirmed, Reason::Confident));
        assert_eq!(outcome(Grounds { under, ..poor }), (Fate::Rejected, Reason::LaterEchoOf(7)));
        assert_eq!(outcome(Grounds { same_as: Some(2), ..clear }), (Fate::Rejected, Reason::SameAs(2)));
        assert_eq!(outcome(Grounds { is_prescreened: true, ..clear }), (Fate::Possible, Reason::Prescreened));
        assert_eq!(
            outcome(Grounds { is_unexplained: true, ..poor }),
            (Fate::Possible, Reason::UnexplainedChange)
        );
        assert_eq!(outcome(Grounds { is_final: false, ..poor }), (Fate::Rejected, Reason::TooEarly));
        assert!(
            matches!(outcome(poor), (Fate::Rejected, Reason::Doubted(name)) if Features::NAMES.contains(&name))
        );
    }

    #[test]
    fn missing_and_absurd_features_still_give_a_probability() {
        for value in [f32::NAN, f32::INFINITY, f32::MIN] {
            let features = Features::from_values([value; _]);
            let confidence =
                judge().decide(&Grounds { features, ..grounds(0.0) }, Sensitivity::Normal, true).confidence;
            assert!((0.0..1.0).contains(&confidence));
        }
    }
}
