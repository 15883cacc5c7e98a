//! From stored traces to columns that look alike for every radar: eight rows a period, a column every sixth of
//! a wavelength or so, time zero known, the background gone and the clutter's level measured.

mod align;
mod background;
mod band;
pub mod db6;
mod intake;
mod level;
mod maker;
pub mod svd;

#[cfg(feature = "internals")]
pub use self::intake::Intake;
pub use self::level::Level;
pub use self::maker::{ColumnMaker, ColumnSink};

use self::align::Align;
use self::background::Background;
use self::svd::Svd;
use crate::detect::shared::column::Column;
use crate::detect::shared::grid::Grid;
use crate::model::settings::{self, Detection};

/// In air wavelengths: several times the length of an echo.
const SVD_WINDOW: f32 = 8.0;

/// One column as conditioning leaves it.
#[derive(Clone, Copy)]
pub struct Conditioned<'a> {
    pub residual: &'a Column,
    pub background: &'a Column,
    /// The clutter's RMS at each row.
    pub level: &'a [f32],
}

/// Removes from each column what the columns before it had too.
pub struct Conditioner {
    align: Align,
    background: Background,
    /// In place of the moving average, where chosen.
    svd: Option<Svd>,
    pub residual: Column,
}

impl Conditioner {
    /// A line's start has no past, so the estimates begin from the columns held there (three at least).
    /// Also returns those columns' residuals.
    pub fn new(grid: &Grid, held: &[Column], settings: &Detection) -> (Self, Vec<Column>) {
        let mut align = Align::new(grid, &background::median(held, grid.rows));
        let mut aligned = held.to_vec();
        for column in &mut aligned {
            align.apply(column);
        }
        let svd = (settings.background == settings::Background::Svd).then(|| {
            let mut svd = Svd::new(grid.rows, grid.columns_in(SVD_WINDOW).clamp(32, 512));
            aligned.iter().for_each(|column| svd.learn(&column.re, &column.im));
            svd
        });
        let conditioner = Self {
            align,
            svd,
            background: Background::new(grid, &aligned),
            residual: Column::zeros(grid.rows),
        };
        for column in &mut aligned {
            conditioner.background.subtract(&column.clone(), column);
        }
        (conditioner, aligned)
    }

    /// Aligns `column` and leaves its residual. Returns the delay taken out, in rows.
    pub fn push(&mut self, column: &mut Column) -> f32 {
        let delay_rows = self.align.apply(column);
        self.background.subtract(column, &mut self.residual);
        self.background.learn(&self.residual);
        if let Some(svd) = &mut self.svd {
            self.residual.copy_from(column);
            svd.remove(&mut self.residual.re, &mut self.residual.im);
            svd.learn(&column.re, &column.im);
        }
        delay_rows
    }

    /// The column last pushed.
    pub fn column(&self) -> Conditioned<'_> {
        Conditioned { residual: &self.residual, background: self.background(), level: self.level() }
    }

    /// The clutter's RMS at each row.
    pub fn level(&self) -> &[f32] {
        &self.background.level.rms
    }

    pub fn background(&self) -> &Column {
        &self.background.mean
    }
}
