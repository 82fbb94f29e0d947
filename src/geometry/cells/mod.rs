//! Which cells of a raster a polygon, a square or a disk covers, and how much of each.
//!
//! Coordinates here count cells from the raster's first corner, so the centre of cell 0 is at 0.5.

mod buffer;
mod curves;
mod pen;
mod rings;
mod scanner;
mod site;
#[cfg(all(test, feature = "cli"))]
mod tests;

use std::ops::Range;

pub use buffer::Buffer;
pub use rings::Rings;
pub use scanner::{CellBox, Scanner};
pub use site::SiteFigure;

use super::reprojection::Target;
use super::{Bounds, Point};
use crate::raster::Grid;

/// Within this share of a cell from an edge or a centre is on it.
const SNAP: f64 = 1e-8;
/// The cells of a figure are counted if its box has at most this many. Those of a larger one are its area.
const MOST_COUNTED: f64 = (1u64 << 28) as f64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Coverage {
    /// A cell counts if its centre is inside. A polygon holds the centres on its west and north edges.
    Centers,
    /// A cell counts by the share of its area that is inside.
    Fractions,
}

fn snapped(at: f64) -> f64 {
    let nearest = (2.0 * at).round() / 2.0;
    if (at - nearest).abs() < SNAP { nearest } else { at }
}

/// From map coordinates to cells, by a raster's transform.
#[derive(Clone, Copy)]
pub struct ToCells(pub [f64; 6]);

impl ToCells {
    /// `None` if the raster has no place, or its cells no area.
    pub fn of(grid: &Grid) -> Option<Self> {
        grid.transform.filter(|_| grid.cell_area().is_normal()).map(Self)
    }

    pub fn point(&self, [x, y]: Point) -> Point {
        let (t, [x, y]) = (self.0, [x - self.0[0], y - self.0[3]]);
        let area = t[1] * t[5] - t[2] * t[4];
        [(x * t[5] - y * t[2]) / area, (y * t[1] - x * t[4]) / area].map(snapped)
    }

    /// The column and the row of the cell under a place, which in lon/lat may be a turn to the east or the west.
    pub fn cell(&self, grid: &Grid, [x, y]: Point) -> Option<(usize, usize)> {
        let mut places = grid.shifts().map(|shift| self.point([x + shift, y]));
        let is_on =
            |[x, y]: &Point| (0.0..grid.width as f64).contains(x) && (0.0..grid.height as f64).contains(y);
        places.find(is_on).map(|[x, y]| (x as usize, y as usize))
    }

    /// The way back, from cells to the map.
    pub fn on_map(&self, [x, y]: Point) -> Point {
        let t = self.0;
        [t[0] + x * t[1] + y * t[2], t[3] + x * t[4] + y * t[5]]
    }

    /// A raster as what polygons are reprojected for, with `margin` around it.
    pub fn target(&self, grid: &Grid, margin: f64) -> Target {
        let (t, width, height) = (self.0, grid.width as f64, grid.height as f64);
        let corners = [[0.0, 0.0], [width, 0.0], [0.0, height], [width, height]];
        let Bounds { min, max } = Bounds::of(corners.map(|corner| self.on_map(corner)));
        let area = Bounds { min: min.map(|at| at - margin), max: max.map(|at| at + margin) };
        Target { area, cell: t[1].hypot(t[4]).min(t[2].hypot(t[5])) }
    }

    /// Each part is a shell and its holes, to whose x `shift` is added.
    pub fn rings(&self, parts: &[Vec<Vec<Point>>], shift: f64) -> Rings {
        Rings::new(parts, |[x, y]| self.point([x + shift, y]))
    }

    /// The polygon wherever it meets the raster, which in lon/lat may also be a turn to the east or the west.
    pub fn copies(&self, parts: &[Vec<Vec<Point>>], grid: &Grid) -> Vec<Rings> {
        let Bounds { min, max } = Bounds::of(parts.iter().flatten().flatten().copied());
        let meets = |shift: &f64| {
            let corners =
                [min, max, [min[0], max[1]], [max[0], min[1]]].map(|[x, y]| self.point([x + shift, y]));
            !CellBox::around(&Bounds::of(corners)).on(grid.extent()).is_empty()
        };
        grid.shifts().filter(meets).map(|shift| self.rings(parts, shift)).collect()
    }
}

pub enum Figure {
    Rings(Rings),
    Site(SiteFigure),
    Buffer(Buffer),
}

impl Figure {
    /// Together they hold all of it.
    pub fn boxes(&self) -> &[Bounds<2>] {
        match self {
            Self::Rings(rings) => &rings.boxes,
            Self::Site(site) => std::slice::from_ref(&site.bounds),
            Self::Buffer(buffer) => &buffer.boxes,
        }
    }

    /// What it takes besides its own size.
    pub fn bytes(&self) -> usize {
        match self {
            Self::Rings(rings) => rings.bytes(),
            Self::Site(_) => 0,
            Self::Buffer(buffer) => buffer.bytes(),
        }
    }

    pub fn bounds(&self) -> Bounds<2> {
        self.boxes().iter().fold(Bounds::NONE, Bounds::with)
    }

    /// False if it is sure to have no part in `cells`.
    pub fn may_meet(&self, cells: &CellBox, scanner: &mut Scanner) -> bool {
        if let Self::Rings(rings) = self { rings.may_meet(cells, scanner) } else { true }
    }

    /// Visits stretches of the cells of `cells` that count, each as its row, its columns and the share of each cell.
    pub fn scan(
        &self,
        cells: &CellBox,
        coverage: Coverage,
        scanner: &mut Scanner,
        visit: impl FnMut(i64, Range<i64>, f64),
    ) {
        match self {
            Self::Rings(rings) => rings.scan(cells, coverage, scanner, visit),
            Self::Site(site) => site.scan(cells, coverage, scanner, visit),
            Self::Buffer(buffer) => buffer.scan(cells, coverage, scanner, visit),
        }
    }

    /// The cells that count, on the raster and off it.
    pub fn size(&self, coverage: Coverage, scanner: &mut Scanner) -> f64 {
        let bounds = self.bounds();
        let is_large =
            (bounds.max[0] - bounds.min[0] + 2.0) * (bounds.max[1] - bounds.min[1] + 2.0) > MOST_COUNTED;
        match self {
            Self::Rings(rings) if is_large => return rings.area,
            Self::Site(site) if is_large => return site.rings().area,
            Self::Buffer(buffer) => return buffer.size(coverage),
            _ => {}
        }
        let mut size = 0.0;
        self.scan(&CellBox::around(&bounds), coverage, scanner, |_, columns, share| {
            size += (columns.end - columns.start) as f64 * share
        });
        size
    }
}
