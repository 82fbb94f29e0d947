//! Where a raster's cells are: its size, its affine transform and the unit of its coordinates.

use std::ops::Range;
use std::sync::Arc;

use super::distortion::{Distortion, ToDegrees};
use crate::error::{Result, bail};

/// The most columns, or rows, that a raster may have.
pub const MAX_SIDE: usize = 1 << 24;
/// The most cells that a raster may have.
pub const MAX_CELLS: u64 = 1 << 44;

/// A rectangle of cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rect {
    pub x: usize,
    pub y: usize,
    pub width: usize,
    pub height: usize,
}

impl Rect {
    pub fn new(columns: Range<usize>, rows: Range<usize>) -> Self {
        Self { x: columns.start, y: rows.start, width: columns.len(), height: rows.len() }
    }

    pub fn columns(&self) -> Range<usize> {
        self.x..self.x + self.width
    }

    pub fn rows(&self) -> Range<usize> {
        self.y..self.y + self.height
    }

    pub fn cells(&self) -> usize {
        self.width * self.height
    }

    #[cfg(feature = "cli")]
    pub fn meets(&self, other: &Self) -> bool {
        self.shared(other).cells() > 0
    }

    /// The cells that both have, which may be none.
    pub fn shared(&self, other: &Self) -> Self {
        let shared = |a: Range<usize>, b: Range<usize>| a.start.max(b.start)..a.end.min(b.end);
        Self::new(shared(self.columns(), other.columns()), shared(self.rows(), other.rows()))
    }

    /// The least rectangle that holds both.
    pub fn with(&self, other: &Self) -> Self {
        let hull = |a: Range<usize>, b: Range<usize>| a.start.min(b.start)..a.end.max(b.end);
        Self::new(hull(self.columns(), other.columns()), hull(self.rows(), other.rows()))
    }

    /// Its parts of at most `width` x `height` cells, row by row.
    pub fn tiles(self, width: usize, height: usize) -> impl Iterator<Item = Rect> {
        pieces(self.rows(), height)
            .flat_map(move |rows| pieces(self.columns(), width).map(move |x| Rect::new(x, rows.clone())))
    }
}

/// Cuts `range` into pieces of `length`; the last may be shorter.
pub fn pieces(range: Range<usize>, length: usize) -> impl Iterator<Item = Range<usize>> + Clone {
    range.clone().step_by(length).map(move |start| start..(start + length).min(range.end))
}

/// The piece length, at most `most`, that cuts `total` into the fewest and most equal pieces.
pub fn even_length(total: usize, most: usize) -> usize {
    total.div_ceil(total.div_ceil(most).max(1)).max(1)
}

/// `range` widened by `reach` on both sides, and cut to `0..limit`.
pub fn widen(range: Range<usize>, reach: usize, limit: usize) -> Range<usize> {
    range.start.saturating_sub(reach)..(range.end + reach).min(limit)
}

/// What one unit of a coordinate reference system is.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Unit {
    /// There is no CRS.
    #[default]
    Unknown,
    /// A length, in metres: 0.3048 for a CRS in feet.
    Meters(f64),
    /// A length in metres that is true near the equator only, as in Web Mercator.
    MercatorMeters(f64),
    /// An angle of longitude and latitude, in degrees: nearly always 1.
    Degrees(f64),
}

impl Unit {
    /// Its length, if it is one.
    pub(crate) fn meters(self) -> Option<f64> {
        if let Self::Meters(meters) | Self::MercatorMeters(meters) = self { Some(meters) } else { None }
    }
}

/// The size and position of a raster.
#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    pub width: usize,
    pub height: usize,
    /// In GDAL's order: x = t0 + column * t1 + row * t2, y = t3 + column * t4 + row * t5.
    pub transform: Option<[f64; 6]>,
    pub unit: Unit,
    /// If its projection's metres are far from those on the ground, and the job is to use the latter.
    pub distortion: Option<Arc<Distortion>>,
}

impl Grid {
    pub fn new(width: usize, height: usize) -> Self {
        Self { width, height, transform: None, unit: Unit::Unknown, distortion: None }
    }

    pub fn extent(&self) -> Rect {
        Rect::new(0..self.width, 0..self.height)
    }

    pub fn check_size(&self) -> Result<()> {
        let (width, height) = (self.width, self.height);
        if width == 0 || height == 0 {
            bail!("The raster has no cells: it is {width} x {height}");
        }
        if width.max(height) > MAX_SIDE || width as u64 * height as u64 > MAX_CELLS {
            bail!(
                "The raster has {width} x {height} cells, but the limit is {MAX_SIDE} on a side and 2^44 in \
                 all. Check the file's header, or cut the raster into parts"
            );
        }
        Ok(())
    }

    /// The (east, north) steps to the next column and to the next row. Without a transform, north is up.
    pub fn steps(&self) -> [[f64; 2]; 2] {
        self.transform.map_or([[1.0, 0.0], [0.0, -1.0]], |t| [[t[1], t[4]], [t[2], t[5]]])
    }

    /// The map coordinates of nine places from corner to corner. None if it is not georeferenced.
    #[cfg(feature = "cli")]
    pub fn sample_places(&self) -> Vec<[f64; 2]> {
        let cells =
            (0..9).map(|at| [(at % 3 * self.width) as f64 / 2.0, (at / 3 * self.height) as f64 / 2.0]);
        let on_map =
            |[x, y]: [f64; 2]| self.transform.map(|t| [0, 3].map(|at| t[at] + x * t[at + 1] + y * t[at + 2]));
        cells.filter_map(on_map).collect()
    }

    /// What its projection does to the ground. `None` if it is not projected, or the map's metres are near enough.
    pub fn find_distortion(&self, projection: ToDegrees) -> Option<Arc<Distortion>> {
        Distortion::of(([self.width, self.height], self.transform?), self.unit.meters()?, projection)
            .map(Arc::new)
    }

    /// The area of a cell in square map units.
    pub fn cell_area(&self) -> f64 {
        let [column, row] = self.steps();
        (column[0] * row[1] - column[1] * row[0]).abs()
    }

    /// What may be added to an x without changing the place: 0 and, in lon/lat, a turn either way.
    pub fn shifts(&self) -> impl Iterator<Item = f64> + use<> {
        let turn = if let Unit::Degrees(degrees) = self.unit { Some(360.0 / degrees) } else { None };
        [0.0].into_iter().chain(turn.into_iter().flat_map(|turn| [-turn, turn]))
    }

    /// Whether the last column borders on the first.
    pub fn spans_globe(&self) -> bool {
        let (Unit::Degrees(degrees), Some(t)) = (self.unit, self.transform) else { return false };
        (360.0 / (t[1] * degrees).abs() - self.width as f64).abs() < 0.5
    }
}
