//! Statistics of the cells' values in each window: their [`moments`], [`extremes`] and [`quantiles`], also [`weighted`].

mod extremes;
mod moments;
mod quantiles;
mod weighted;
mod wide;

pub use extremes::Extremes;
pub use moments::Moments;
pub use quantiles::Quantiles;
pub use weighted::WeightedValues;

use super::{Footprints, Stop};
use crate::raster::{Rect, widen};
use crate::simd::Vectors;

/// The values of a view's cells. Null is NaN.
#[derive(Clone, Copy)]
pub struct CellValues<'a> {
    pub size: (usize, usize),
    /// Gives those of a row, from a column on.
    pub read: &'a dyn Fn(usize, usize, &mut [f64]),
}

impl CellValues<'_> {
    /// Any of the cells may be outside the view.
    fn row(&self, y: usize, left: isize, row: &mut [f64]) {
        let [start, end] =
            [0, self.size.0 as isize].map(|x| (x - left).clamp(0, row.len() as isize) as usize);
        let end = if y < self.size.1 { end } else { start };
        row[..start].fill(f64::NAN);
        row[end..].fill(f64::NAN);
        if start < end {
            (self.read)(y, start.wrapping_add_signed(left), &mut row[start..end]);
        }
    }

    fn at(&self, x: usize, y: usize) -> f64 {
        let mut value = [0.0];
        (self.read)(y, x, &mut value);
        value[0]
    }
}

/// The windows whose values are wanted.
#[derive(Clone, Copy)]
pub struct Gathering<'a> {
    pub simd: Vectors,
    pub values: CellValues<'a>,
    pub windows: Footprints<'a>,
    pub area: Rect,
    /// For each window, row by row: its cells that are not null.
    pub counts: &'a [i64],
    pub stop: &'a Stop,
}

impl Gathering<'_> {
    /// The cells that the windows of `area` can hold.
    fn halo(&self, area: Rect) -> Rect {
        let (reach, size) = (self.windows.reach(), self.values.size);
        Rect::new(widen(area.columns(), reach.0, size.0), widen(area.rows(), reach.1, size.1))
    }

    /// Visits the rows of all cells that the windows can hold.
    fn scan(&self, mut visit: impl FnMut(&[f64])) {
        let halo = self.halo(self.area);
        let mut row = vec![0.0; halo.width];
        for y in halo.rows() {
            (self.values.read)(y, halo.x, &mut row);
            visit(&row);
        }
    }

    fn index(&self, x: usize, y: usize) -> usize {
        (y - self.area.y) * self.area.width + x - self.area.x
    }
}
