//! The stages that one antenna's evenly spaced traces pass through.

use crate::detect::condition::{ColumnMaker, ColumnSink};
use crate::detect::layer;
use crate::detect::screen::hanova::Reading;
use crate::detect::screen::window::Window;
use crate::detect::shared::column::Column;
use crate::detect::shared::finding::{Finding, Place};
use crate::detect::shared::scales::Scales;
use crate::detect::shared::spaced::Spaced;
use crate::model::input::Antenna;
use crate::model::picture::{Axis, Columns};
use crate::model::settings::Settings;

#[derive(Default)]
pub struct Output {
    pub findings: Vec<Finding>,
    pub layers: layer::Stated,
    /// Filled only while `watch` is set.
    pub columns: Columns,
    pub watch: bool,
    /// Asks for a finding about each candidate.
    pub explain: bool,
    /// HANOVA's, of the newest column.
    pub reading: Option<Reading>,
    /// The first and last of the traces that could not be screened.
    pub dropped: Option<(Place, Place)>,
    /// Filled only while `Some`.
    pub windows: Option<Vec<Window>>,
    /// The same. There is one for each time that the chain has started.
    pub traces: Option<Vec<Spaced>>,
}

/// What takes a channel's columns.
pub trait Screen {
    /// `held` are the first columns, which are then pushed like the rest.
    fn new(scales: Scales, held: &[Column], settings: &Settings) -> Self;
    fn push(&mut self, column: &mut Column, place: Place, out: &mut Output);
    /// Decides what is pending with the columns there are, and starts afresh.
    fn interrupt(&mut self, out: &mut Output);
}

pub struct Chain<S> {
    settings: Settings,
    maker: ColumnMaker,
    screen: Option<Box<S>>,
}

/// Hands the columns to a chain's screen.
struct ToScreen<'a, S> {
    screen: &'a mut Option<Box<S>>,
    settings: &'a Settings,
    out: &'a mut Output,
}

impl<S: Screen> ColumnSink for ToScreen<'_, S> {
    fn start(&mut self, scales: Scales, held: &[Column]) {
        *self.screen = Some(Box::new(S::new(scales, held, self.settings)));
    }

    fn push(&mut self, column: &mut Column, place: Place) {
        if let Some(screen) = self.screen {
            screen.push(column, place, self.out);
        }
    }

    fn drop_traces(&mut self, first: Place, last: Place) {
        self.out.dropped.get_or_insert((first, last)).1 = last;
    }
}

impl<S: Screen> Chain<S> {
    pub fn new(antenna: &Antenna, spacing_m: Option<f64>, settings: &Settings) -> Self {
        let maker = ColumnMaker::new(antenna, spacing_m, &settings.detector);
        Self { settings: settings.clone(), maker, screen: None }
    }

    /// `samples` are finite and as many as the antenna says; traces come one spacing apart.
    pub fn push(&mut self, samples: &[f32], place: Place, out: &mut Output) {
        self.maker.push(
            samples,
            place,
            &mut ToScreen { screen: &mut self.screen, settings: &self.settings, out },
        );
    }

    /// Decides what is pending. After a gap it goes on with the same scales, background, soil and ids.
    pub fn interrupt(&mut self, out: &mut Output) {
        self.maker.interrupt(&mut ToScreen { screen: &mut self.screen, settings: &self.settings, out });
        if let Some(screen) = &mut self.screen {
            screen.interrupt(out);
        }
    }

    /// Screens a whole line.
    pub fn over(line: &Spaced, settings: &Settings, out: &mut Output) -> Self {
        let mut chain = Self::new(&line.antenna, line.spacing_m, settings);
        for (count, (samples, &place)) in
            (1..).zip(line.samples.chunks(line.antenna.samples).zip(&line.places))
        {
            chain.push(samples, place, out);
            if line.breaks.binary_search(&count).is_ok() || count == line.places.len() {
                chain.interrupt(out);
            }
        }
        chain
    }

    /// Keeps new settings for a screen that has not started, and returns one that has.
    pub fn retune(&mut self, settings: &Settings) -> Option<&mut S> {
        self.settings.clone_from(settings);
        self.screen()
    }

    /// `None` while the line's start is held.
    pub fn screen(&mut self) -> Option<&mut S> {
        self.screen.as_deref_mut()
    }

    pub fn into_screen(self) -> Option<S> {
        self.screen.map(|screen| *screen)
    }

    /// Known once the first traces have been measured.
    pub fn axis(&self) -> Option<Axis> {
        self.maker.scales().map(Scales::axis)
    }
}
