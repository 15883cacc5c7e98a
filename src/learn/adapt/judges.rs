//! What the prescreener and the verdict are taught. Each keeps its hidden units, and has its last layer fitted.

use super::last_layer::{Row, refit};
use crate::detect::models::Bundle;
use crate::detect::pipeline::picture::Picture;
use crate::detect::pipeline::windows::windows;
use crate::detect::propose::peaks::logistic;
use crate::detect::screen::rbf::Prescreener;
use crate::detect::screen::window::{EXTRA_NAMES, Window};
use crate::detect::shared::features::Features;
use crate::detect::shared::finding::{Examined, Reason};
use crate::detect::shared::perceptron::Perceptron;
use crate::learn::lesson::{Lesson, Said};
use crate::numeric::dot;

/// Two candidates are one echo within so many of the picture's columns and rows: a sixth of an air wavelength, and a
/// period.
const SAME_ECHO: f64 = 4.0;

/// How firmly each is held to the parent: the weight of a simulated row against one of the user's, and the stiffness of
/// its last layer.
const PRESCREENER_HOLD: (f32, f64) = (0.5, 3.0);
const VERDICT_HOLD: (f32, f64) = (0.3, 30.0);

/// The parent's two models, ready to give rows.
pub struct Judges {
    prescreener: Prescreener,
    prescreener_layer: Vec<f32>,
    verdict: Perceptron,
}

/// It has had its last verdict, and is not a second look at an object.
fn is_decided(candidate: &&Examined) -> bool {
    !matches!(candidate.verdict.reason, Reason::SameAs(_) | Reason::Dropped | Reason::TooEarly)
}

/// A row that holds a model to what it says now.
fn held(hidden: Vec<f32>, layer: &[f32]) -> Row {
    Row { wanted: logistic(dot(&hidden, layer) + layer[hidden.len()]), hidden, weight: 1.0 }
}

/// Of each target's rows only the best is taught, as the others were made for a wrong speed or place. `rows` hold
/// what is wanted where nobody has judged, and each comes with its merit.
fn labelled(rows: impl Iterator<Item = (Said, f32, Row)>, lesson: &Lesson) -> Vec<Row> {
    let (mut best, mut others) = (vec![None; lesson.truth.targets.len()], Vec::new());
    for (said, merit, row) in rows {
        match said {
            Said::Object { number, .. } if best[number].as_ref().is_none_or(|(most, _)| merit > *most) => {
                best[number] = Some((merit, Row { wanted: 1.0, ..row }));
            }
            Said::Object { .. } | Said::Ignored => {}
            Said::Dismissed | Said::Empty => others.push(Row { wanted: 0.0, ..row }),
            Said::Nothing => others.push(row),
        }
    }
    others.extend(best.into_iter().flatten().map(|(_, row)| row));
    others
}

impl Judges {
    pub fn of(parent: &Bundle) -> Result<Self, String> {
        Ok(Self {
            prescreener: Prescreener::new(parent.prescreener.clone(), &EXTRA_NAMES)?,
            prescreener_layer: parent.prescreener.network.last_layer(),
            verdict: parent.verdict.clone().bound_to(&Features::NAMES, 1)?,
        })
    }

    pub fn held_windows(&self, windows: &[Window]) -> Vec<Row> {
        let mut prescreener = self.prescreener.clone();
        let row = |window: &Window| {
            held(prescreener.answers(&window.patch, &window.extras), &self.prescreener_layer)
        };
        windows.iter().map(row).collect()
    }

    pub fn own_windows(&self, lesson: &Lesson, parent: Option<&str>) -> Vec<Row> {
        let windows = windows(&lesson.traces, &lesson.settings(parent));
        let rows = windows.iter().zip(self.held_windows(&windows));
        labelled(rows.map(|(window, row)| (lesson.said_of(&window.apex), row.wanted, row)), lesson)
    }

    pub fn held_candidates(&self, examined: &[Examined]) -> Vec<Row> {
        let layer = self.verdict.last_layer();
        examined
            .iter()
            .filter(is_decided)
            .map(|it| held(self.verdict.hidden(&it.features.values()), &layer))
            .collect()
    }

    /// `examined` are the candidates of a network that has not seen this line, and `before` are the parent's. Where
    /// nobody has judged, the verdict is held to what the parent made of that echo.
    pub fn own_candidates(
        &self,
        lesson: &Lesson,
        picture: &Picture,
        [examined, before]: [&[Examined]; 2],
    ) -> Vec<Row> {
        let locate = |candidate: &Examined| picture.locate(candidate.place.trace, candidate.sample);
        let before: Vec<_> =
            before.iter().filter(is_decided).map(|it| (locate(it), it.verdict.confidence)).collect();
        let row = |(candidate, row): (&Examined, Row)| {
            let (column, own_row) = locate(candidate);
            let same = before
                .iter()
                .filter(|(at, _)| (at.0 - column).abs().max((at.1 - own_row).abs()) <= SAME_ECHO);
            let wanted = same.map(|(_, confidence)| *confidence).fold(0.0, f32::max);
            (
                lesson.said_of(&picture.point([column as f32, own_row as f32])),
                row.wanted,
                Row { wanted, ..row },
            )
        };
        labelled(examined.iter().filter(is_decided).zip(self.held_candidates(examined)).map(row), lesson)
    }
}

/// The user's rows and the simulated ones.
pub type Rows<'a> = (Vec<&'a Row>, &'a [Row]);

fn fitted(parent: &[f32], (mut rows, simulated): Rows, (weight, stiffness): (f32, f64)) -> Vec<f32> {
    let simulated: Vec<_> = simulated.iter().map(|row| Row { weight, ..row.clone() }).collect();
    rows.extend(&simulated);
    refit(parent, &rows, stiffness)
}

pub fn fit_prescreener(models: &mut Bundle, rows: Rows) {
    let network = &mut models.prescreener.network;
    network.set_last_layer(&fitted(&network.last_layer(), rows, PRESCREENER_HOLD));
}

pub fn fit_verdict(models: &mut Bundle, rows: Rows) {
    models.verdict.set_last_layer(&fitted(&models.verdict.last_layer(), rows, VERDICT_HOLD));
}
