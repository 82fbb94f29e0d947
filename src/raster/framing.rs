//! How the cells of a result lie on those of its input: `extent=` and `resolution=`.

use std::ops::Range;

use super::{Grid, Rect, Unit};
use crate::error::{Result, bail};

/// Within this share of a cell from an edge is on it.
const SLACK: f64 = 1e-6;

/// The columns, or the rows, of a result.
#[derive(Clone, Debug)]
pub struct Division {
    /// The input's cell at which the result begins.
    first: usize,
    /// The input's cells in one of the result's: at least 1.
    factor: f64,
    /// The input's length.
    limit: usize,
    /// The result's cells that are to be made.
    pub wanted: Range<usize>,
}

impl Division {
    fn new(cells: Range<usize>, factor: f64, limit: usize) -> Self {
        let len = (cells.len() as f64 / factor - SLACK).ceil().max(1.0) as usize;
        Self { first: cells.start, factor, limit, wanted: 0..len }
    }

    fn edge(&self, cell: usize) -> usize {
        self.first.saturating_add((cell as f64 * self.factor - 0.5 - SLACK).ceil() as usize)
    }

    /// The input's cells whose centres are in `cells`.
    pub fn inputs(&self, cells: Range<usize>) -> Range<usize> {
        self.edge(cells.start).min(self.limit)..self.edge(cells.end).min(self.limit)
    }

    pub fn passes_edge(&self, cell: usize) -> bool {
        self.edge(cell + 1) > self.limit
    }

    /// The input's cell under the centre of `cell`, or the nearest.
    pub fn under(&self, cell: usize) -> usize {
        self.first.saturating_add(((cell as f64 + 0.5) * self.factor + SLACK) as usize).min(self.limit - 1)
    }

    /// The first wanted cell for which `holds`, which never turns false again.
    fn first_where(&self, holds: impl Fn(usize) -> bool) -> usize {
        let Range { mut start, mut end } = self.wanted;
        while start < end {
            let middle = start.midpoint(end);
            (start, end) = if holds(middle) { (start, middle) } else { (middle + 1, end) };
        }
        start
    }

    /// The wanted cells whose centres are over `inputs`.
    pub fn over(&self, inputs: Range<usize>) -> Range<usize> {
        let [start, end] =
            [inputs.start, inputs.end].map(|input| self.first_where(|cell| self.under(cell) >= input));
        start..end
    }

    /// The wanted cells that hold the centres of `inputs`.
    pub fn holding(&self, inputs: Range<usize>) -> Range<usize> {
        self.first_where(|cell| self.edge(cell + 1) > inputs.start)
            ..self.first_where(|cell| self.edge(cell) >= inputs.end)
    }

    /// The input's cells under the centres of `cells` and, if `whole`, all that are in those.
    pub fn needed(&self, cells: Range<usize>, whole: bool) -> Range<usize> {
        let under = self.under(cells.start)..self.under(cells.end - 1) + 1;
        let inputs = if whole { self.inputs(cells) } else { under.clone() };
        inputs.start.min(under.start)..inputs.end.max(under.end)
    }
}

#[derive(Clone, Debug)]
pub struct Framing {
    pub columns: Division,
    pub rows: Division,
    /// The result's.
    pub grid: Grid,
}

impl Framing {
    /// For the cells `area` of `input`, and cells of `resolution` map units.
    pub fn new(input: &Grid, area: Rect, resolution: Option<f64>) -> Result<Self> {
        let sizes = input.steps().map(|[x, y]| x.hypot(y));
        let factors = sizes.map(|size| resolution.map_or(1.0, |resolution| resolution / size));
        if let Some(resolution) = resolution {
            if factors.iter().any(|factor| factor.is_nan() || *factor < 1.0 - SLACK) {
                bail!(
                    Options,
                    "resolution={resolution} is finer than the input's cells of {} x {} map units. Give a \
                     larger cell size",
                    sizes[0],
                    sizes[1]
                );
            } else if matches!(input.unit, Unit::Degrees(degrees) if resolution * degrees > 90.0) {
                bail!(
                    Options,
                    "resolution={resolution} is in degrees, because the raster is in longitude and \
                     latitude. A size of 0.01 degrees is about 1.1 km"
                );
            }
        }
        let [across, down] = factors.map(|factor| {
            if (factor - factor.round()).abs() < 1e-12 * factor { factor.round() } else { factor.max(1.0) }
        });
        let (columns, rows) = (
            Division::new(area.columns(), across, input.width),
            Division::new(area.rows(), down, input.height),
        );
        let (x, y) = (area.x as f64, area.y as f64);
        let transform = input.transform.map(|t| {
            let scaled = |step: f64, axis: usize| {
                resolution.map_or(step, |resolution| step / sizes[axis] * resolution)
            };
            [
                t[0] + x * t[1] + y * t[2],
                scaled(t[1], 0),
                scaled(t[2], 1),
                t[3] + x * t[4] + y * t[5],
                scaled(t[4], 0),
                scaled(t[5], 1),
            ]
        });
        let grid = Grid { transform, unit: input.unit, ..Grid::new(columns.wanted.len(), rows.wanted.len()) };
        Ok(Self { columns, rows, grid })
    }

    /// The input's cells in one of the result's.
    pub fn cells_each(&self) -> f64 {
        self.columns.factor * self.rows.factor
    }

    pub fn is_coarse(&self) -> bool {
        self.columns.factor > 1.0 || self.rows.factor > 1.0
    }

    /// The result's cells that are to be made.
    pub fn wanted(&self) -> Rect {
        Rect::new(self.columns.wanted.clone(), self.rows.wanted.clone())
    }

    /// The same result, of which only the cells `wanted` are to be made.
    pub fn part(&self, wanted: Rect) -> Self {
        let mut part = self.clone();
        (part.columns.wanted, part.rows.wanted) = (wanted.columns(), wanted.rows());
        part
    }

    /// [`Division::needed`] for the wanted cells.
    pub fn needed(&self, whole: bool) -> Rect {
        let wanted = self.wanted();
        Rect::new(self.columns.needed(wanted.columns(), whole), self.rows.needed(wanted.rows(), whole))
    }
}

impl Grid {
    /// The cells whose centres are in a box, given as west, south, east and north. A box across the seam of a lon/lat
    /// raster has cells at both ends of it. Then the columns between those come second.
    pub fn cells_in(&self, extent: [f64; 4]) -> Result<(Rect, Range<usize>)> {
        let [west, south, east, north] = extent;
        let Some([left, width, 0.0, top, 0.0, height]) = self.transform else {
            bail!(
                Options,
                "extent= needs a raster that is georeferenced and not rotated. Warp it to north-up first"
            );
        };
        let along = |ends: [f64; 2], origin: f64, step: f64, len: usize| {
            let [a, b] = ends.map(|end| (end - origin) / step - 0.5);
            (a.min(b) - SLACK).ceil() as usize..(((a.max(b) + SLACK).floor() + 1.0) as usize).min(len)
        };
        let shifted = self.shifts().map(|shift| along([west + shift, east + shift], left, width, self.width));
        let stretches: Vec<Range<usize>> = shifted.filter(|own| !own.is_empty()).collect();
        let columns = stretches.iter().cloned().reduce(|a, b| a.start.min(b.start)..a.end.max(b.end));
        let gap = match &stretches[..] {
            [a, b] => a.end.min(b.end)..a.start.max(b.start),
            _ => 0..0,
        };
        let rows = along([south, north], top, height, self.height);
        match columns.filter(|_| !rows.is_empty()) {
            Some(columns) => Ok((Rect::new(columns, rows), gap)),
            None => {
                let (right, bottom) = (left + width * self.width as f64, top + height * self.height as f64);
                bail!(
                    Options,
                    "extent={west},{south},{east},{north} contains no cell centre of the raster. The \
                     raster's west, south, east and north are {},{},{},{}. Give the extent in that order, \
                     and in the raster's CRS",
                    left.min(right),
                    top.min(bottom),
                    left.max(right),
                    top.max(bottom)
                )
            }
        }
    }
}
