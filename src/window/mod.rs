//! Windows, as rows of spans around a centre cell.

mod decay;
mod ellipse;
mod globe;
mod length;
mod mask;
mod pairs;
mod planar;
mod projected;
mod wedge;

use std::borrow::Cow;
use std::sync::OnceLock;

pub use decay::{Decay, LIGHTEST, Ruler};
pub use ellipse::{Curve, Ellipse};
pub use length::{Length, Radii, Yardstick, cell_size, check_bare_radius, check_radii};
pub use mask::{Drawing, Mask};
pub use wedge::Wedge;

use crate::error::{Result, bail};
use crate::geometry::{Graticule, TOLERANCE};
use crate::raster::{Grid, Unit};

/// A length that is within this share of a cell from a whole number of cells is that number.
const SNAP: f64 = 0.01;

/// What a distance is measured in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Units {
    Cells,
    Map,
    Meters,
}

/// A window as the user describes it.
#[derive(Clone, Debug)]
pub enum WindowSpec {
    Regular(Regular),
    Mask(Mask),
}

/// A rectangle or a disk, perhaps with a hole, perhaps cut to a wedge.
#[derive(Clone, Copy, Debug)]
pub struct Regular {
    pub disk: bool,
    pub radius: f64,
    /// Differs from `radius` only for a rectangle in cells.
    pub half_height: f64,
    pub units: Units,
    pub hole: Option<f64>,
    pub wedge: Option<Wedge>,
}

/// The cells `left..=right` of row `dy`, as offsets from the centre.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    pub dy: i32,
    pub left: i32,
    pub right: i32,
}

impl Span {
    pub fn cells(&self) -> usize {
        (self.right - self.left + 1) as usize
    }
}

/// What the kernels may assume about a footprint.
#[derive(Clone, Debug)]
pub enum Form {
    /// Every cell within `reach_x` and `reach_y`.
    Rectangle,
    Ellipse(Box<Ellipse>),
    Other,
}

/// The cells of a window, cut to those that can lie in the raster. No cell is in two spans.
#[derive(Clone, Debug)]
pub struct Footprint {
    pub spans: Vec<Span>,
    pub reach_x: usize,
    pub reach_y: usize,
    pub form: Form,
    /// How far the uncut window extends to the left, right, top and bottom.
    pub margins: [usize; 4],
    /// Whether one of its lengths was taken for the whole number of cells that it nearly is.
    pub is_snapped: bool,
    most_spans: OnceLock<usize>,
}

/// The raster that a window is cut to.
#[derive(Clone, Copy, Debug)]
struct RasterSize {
    width: i32,
    height: i32,
    wrap: bool,
}

impl Footprint {
    /// `spans` are in order of `dy`. If the window is larger than the raster, they need to go only
    /// as far as the raster's width and height.
    fn new(mut spans: Vec<Span>, bounds: RasterSize) -> Self {
        let farthest =
            |spans: &[Span], offset: fn(&Span) -> i32| spans.iter().map(offset).fold(0, i32::max) as usize;
        let sides: [fn(&Span) -> i32; 4] = [|s| -s.left, |s| s.right, |s| -s.dy, |s| s.dy];
        let mut margins =
            sides.map(|side| if spans.is_empty() { i32::MAX as usize } else { farthest(&spans, side) });
        let RasterSize { width, height, wrap } = bounds;
        if wrap {
            margins[..2].fill(0);
        }
        // Around the globe each column counts once, by the shorter way.
        let (least, most) = if wrap { (-((width - 1) / 2), width / 2) } else { (1 - width, width - 1) };
        spans.retain_mut(|span| {
            (span.left, span.right) = (span.left.max(-most), span.right.min(most));
            span.left <= span.right && span.dy.abs() < height
        });
        if least != -most {
            drop_repeated_antipodes(&mut spans, most);
        }
        let reach_x = farthest(&spans, |span| span.right.max(-span.left));
        let reach_y = farthest(&spans, |span| span.dy.abs());
        let full = |(span, dy): (&Span, i32)| {
            *span == Span { dy, left: (-(reach_x as i32)).max(least), right: reach_x as i32 }
        };
        let rectangle = spans.len() == 2 * reach_y + 1 && spans.iter().zip(-(reach_y as i32)..).all(full);
        let form = if rectangle { Form::Rectangle } else { Form::Other };
        Self { spans, reach_x, reach_y, form, margins, is_snapped: false, most_spans: OnceLock::new() }
    }

    /// In one row. It is counted once, as the planner asks for it with each of thousands of plans.
    pub fn most_spans(&self) -> usize {
        let count = || self.spans.chunk_by(|a, b| a.dy == b.dy).map(<[_]>::len).max().unwrap_or(0);
        *self.most_spans.get_or_init(count)
    }

    pub fn cells(&self) -> u64 {
        self.spans.iter().map(|span| span.cells() as u64).sum()
    }

    pub fn has_centre(&self) -> bool {
        self.spans.iter().any(|span| span.dy == 0 && span.left <= 0 && 0 <= span.right)
    }
}

/// Where a row reaches the column opposite the centre from both sides, keeps the right one.
fn drop_repeated_antipodes(spans: &mut Vec<Span>, antipode: i32) {
    for row in spans.chunk_by_mut(|a, b| a.dy == b.dy) {
        if row.iter().any(|span| span.right == antipode) {
            row.iter_mut().for_each(|span| span.left = span.left.max(1 - antipode));
        }
    }
    spans.retain(|span| span.left <= span.right);
}

/// Adds the spans of row `dy` within `-limit..=limit` whose cells are `inside`, which may change only
/// beside the cell nearest to one of the `cuts`.
#[inline]
fn spans_where(
    dy: i32,
    limit: i32,
    cuts: &mut Vec<f64>,
    inside: impl Fn(i32) -> bool,
    spans: &mut Vec<Span>,
) {
    cuts.retain(|cut| cut.abs() <= f64::from(limit) + 0.5);
    cuts.sort_unstable_by(f64::total_cmp);
    let mut left = -limit;
    let mut reach = |right: i32| {
        if left <= right && inside(left) {
            match spans.last_mut() {
                Some(last) if last.dy == dy && last.right + 1 == left => last.right = right,
                _ => spans.push(Span { dy, left, right }),
            }
        }
        left = left.max(right + 1);
    };
    for cut in cuts {
        let cell = ((*cut + 0.5f64.copysign(*cut)) as i32).min(limit);
        reach(cell - 1);
        reach(cell);
    }
    reach(limit);
}

/// A window fitted to a raster.
#[derive(Clone, Debug)]
pub enum Window {
    /// The same cells in every row.
    Fixed(Footprint),
    /// Metres on a lon/lat raster: wider in cells toward the poles.
    Globe(globe::Globe),
    /// Metres on a distorted projection: the same cells within each tile of the raster.
    Projected(projected::Projected),
}

impl Window {
    /// `wrap` says that the last column borders on the first.
    pub fn new(shape: &WindowSpec, grid: &Grid, wrap: bool) -> Result<Self> {
        let bounds = RasterSize { width: grid.width as i32, height: grid.height as i32, wrap };
        let regular = match shape {
            WindowSpec::Mask(mask) => return Ok(Self::Fixed(Footprint::new(mask.spans(grid), bounds))),
            WindowSpec::Regular(regular) => regular,
        };
        if regular.units != Units::Cells && grid.transform.is_none() {
            bail!(
                Options,
                "The raster is not georeferenced, so the size of its cells is unknown. Use units=cells"
            );
        }
        if let (Units::Meters, Some(distortion)) = (regular.units, &grid.distortion) {
            return projected::Projected::new(*regular, distortion.clone(), bounds).map(Self::Projected);
        }
        let scale = match (regular.units, grid.unit) {
            (Units::Cells, _) => None,
            (Units::Map, _) => Some(1.0),
            (Units::Meters, Unit::Meters(meters) | Unit::MercatorMeters(meters)) => Some(meters),
            (Units::Meters, _) => match Graticule::of(grid)? {
                Some(graticule) => return Ok(Self::Globe(globe::Globe::new(*regular, graticule, bounds)?)),
                None => {
                    bail!(
                        Options,
                        "units=meters needs a CRS, but the raster has none. Give it one with crs=, or use \
                         units=map"
                    )
                }
            },
        };
        planar::footprint(regular, grid, scale, bounds).map(Self::Fixed)
    }

    /// What may be assumed of it in every row.
    pub fn form(&self) -> &Form {
        if let Self::Fixed(footprint) = self { &footprint.form } else { &Form::Other }
    }

    pub fn footprint(&self, column: usize, row: usize) -> Cow<'_, Footprint> {
        match self {
            Self::Fixed(footprint) => Cow::Borrowed(footprint),
            Self::Globe(globe) => Cow::Owned(globe.footprint(row)),
            Self::Projected(projected) => Cow::Owned(projected.footprint(column, row)),
        }
    }

    /// Those of some rows in one column.
    pub fn footprints(&self, column: usize, rows: std::ops::Range<usize>) -> Vec<Footprint> {
        let mut all = Vec::<Footprint>::with_capacity(rows.len());
        for row in rows {
            all.push(match (self, all.last()) {
                (Self::Projected(own), Some(last))
                    if own.distortion.tile_row(row - 1) == own.distortion.tile_row(row) =>
                {
                    last.clone()
                }
                _ => self.footprint(column, row).into_owned(),
            });
        }
        all
    }

    /// At least the columns and rows by which the windows of `rows` extend from their centres.
    pub fn reach(&self, rows: std::ops::Range<usize>) -> (usize, usize) {
        match self {
            Self::Fixed(footprint) => (footprint.reach_x, footprint.reach_y),
            Self::Globe(globe) => globe.reach(rows),
            Self::Projected(projected) => projected.reach(rows),
        }
    }
}

pub fn check_one_cell(radius: f64, cell: f64, unit: &str) -> Result<()> {
    if radius < cell * (1.0 - SNAP) {
        bail!(
            Options,
            "radius={radius} is less than one cell, which is {} {unit}. Use a larger radius, or change units=",
            cell as f32
        );
    }
    Ok(())
}
