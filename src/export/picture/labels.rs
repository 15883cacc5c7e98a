//! The targets' labels, in rows above a radargram, where they hide no echo.

use crate::export::layer::Layer;
use crate::export::lengths;
use crate::export::results::Target;
use crate::export::sheet::{Area, Colour, INK, Sheet, TEXT_PX, WHITE, text_width};
use crate::model::{event::State, units::Units};

const MOST_ROWS: usize = 4;
const ROW_PX: f64 = TEXT_PX + 4.0;
/// Between the lowest row and the panel, for the leaders and the marks.
const CLEAR_PX: f64 = 16.0;
const PADDING_PX: f64 = 6.0;

/// From the longest.
#[derive(Clone, Copy)]
enum Wording {
    Whole,
    LeastDepth,
    Depth,
    Name,
}

struct Label {
    /// Of its target.
    x: f64,
    span: [f64; 2],
    /// From the panel upwards.
    row: usize,
    text: String,
    colour: Colour,
    is_faint: bool,
}

pub struct Labels(Vec<Label>);

impl Labels {
    /// Each target comes with its pixels from the left. All get the longest wording that leaves room for all. If
    /// even their names do not, the possible echoes are the first to go without.
    pub fn of(mut targets: Vec<(f64, &Target)>, within: [f64; 2], units: Units) -> Self {
        targets.sort_by_key(|(_, target)| target.is_possible());
        let mut labels: Vec<Label> = Vec::new();
        for wording in [Wording::Whole, Wording::LeastDepth, Wording::Depth, Wording::Name] {
            labels.clear();
            for &(x, target) in &targets {
                let text = words(target, wording, units);
                let width = text_width(&text) + 2.0 * PADDING_PX;
                let left = (x - width / 2.0).min(within[1] - width).max(within[0]);
                let is_free = |&row: &usize| {
                    let clashes =
                        |it: &Label| it.row == row && it.span[0] < left + width && left < it.span[1];
                    left + width <= within[1] + 0.5 && !labels.iter().any(clashes)
                };
                let Some(row) = (0..MOST_ROWS).find(is_free) else { continue };
                let (colour, is_faint) = (Layer::of(target).colours().0, target.is_possible());
                labels.push(Label { x, span: [left, left + width], row, text, colour, is_faint });
            }
            // The longer wordings are not worth every row.
            let is_tall = matches!(wording, Wording::Whole) && labels.iter().any(|it| it.row > 0);
            if labels.len() == targets.len() && !is_tall {
                break;
            }
        }
        Self(labels)
    }

    pub fn height_px(&self) -> f64 {
        CLEAR_PX + ROW_PX * self.0.iter().map(|label| label.row + 1).max().unwrap_or(0) as f64
    }

    /// `bottom` is the top of the panel.
    pub fn draw(&self, sheet: &mut impl Sheet, bottom: f64) {
        let foot = |label: &Label| bottom - CLEAR_PX - label.row as f64 * ROW_PX;
        for label in &self.0 {
            sheet.line([label.x, foot(label)], [label.x, bottom], 2.0, label.colour);
        }
        for label in &self.0 {
            let ([left, right], foot) = (label.span, foot(label));
            sheet.fill(Area { left, top: foot - ROW_PX + 2.0, right, bottom: foot }, WHITE, 1.0);
            sheet.line([left + PADDING_PX, foot], [right - PADDING_PX, foot], 1.5, label.colour);
            let ink = if label.is_faint { [90; 3] } else { INK };
            sheet.text([left + PADDING_PX, foot - TEXT_PX / 2.0], &label.text, ink);
        }
    }
}

fn words(target: &Target, wording: Wording, units: Units) -> String {
    let doubt = match target.alert.state {
        _ if target.dismissed() => " dismissed",
        _ if target.is_possible() => " possible",
        State::Confirmed => "",
        _ => "?",
    };
    let (name, depth) = (format!("{}{doubt}", target.alert.label), target.depth_words(units));
    match wording {
        Wording::Whole => format!("{name}: {depth}, {}", target.digging_words(units).join(", ")),
        Wording::LeastDepth => {
            format!("{name}: {depth}, ≥ {}", lengths::at_least(target.alert.depth_min_m, units))
        }
        Wording::Depth => format!("{name}: {}", lengths::plain(target.alert.depth_m, units)),
        Wording::Name => name,
    }
}
