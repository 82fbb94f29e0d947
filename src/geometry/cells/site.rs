//! A square or a disk on a raster, measured from its centre's exact position.

use std::f64::consts::PI;
use std::ops::Range;

use super::curves::Quarter;
use super::pen::{Pen, Spot};
use super::{CellBox, Coverage, Rings, Scanner, ToCells, snapped};
use crate::geometry::{Bounds, Point, Reach, TOLERANCE};

pub struct SiteFigure {
    pub centre: Spot,
    pen: Pen,
    pub bounds: Bounds<2>,
    hole: Option<Box<Self>>,
}

impl SiteFigure {
    /// `centre` is on the map.
    pub fn new(centre: Point, reach: Reach, hole: Option<Reach>, to_cells: ToCells) -> Self {
        let [x, y] = centre;
        let half = reach.turn().map_or(reach.radius, |turn| reach.widest(y).min(turn / 2.0));
        let ends = [y - reach.radius, y + reach.radius];
        let [south, north] =
            reach.turn().map_or(ends, |turn| ends.map(|end| end.clamp(-turn / 4.0, turn / 4.0)));
        let corners = [[x - half, south], [x + half, south], [x - half, north], [x + half, north]];
        let bounds = Bounds::of(corners.map(|corner| to_cells.point(corner)));
        let hole = hole.map(|hole| Box::new(Self::new(centre, hole, None, to_cells)));
        Self {
            centre: Spot { at: to_cells.point(centre), latitude: y },
            pen: Pen::new(reach, to_cells),
            bounds,
            hole,
        }
    }

    pub fn rings(&self) -> Rings {
        Rings::new(&[[self].into_iter().chain(self.hole.as_deref()).map(Self::outline).collect()], |vertex| {
            vertex
        })
    }

    /// A square exactly, and a disk to within about a ten-thousandth of a cell.
    fn outline(&self) -> Vec<Point> {
        let (Pen { reach, steps }, Spot { at: centre, latitude }) = (self.pen, self.centre);
        let ([x, y], Bounds { min, max }) = (centre, self.bounds);
        let exact = |at: Point| {
            [0, 1].map(|axis| snapped(centre[axis] + (at[axis] - centre[axis]) / (1.0 + TOLERANCE)))
        };
        if reach.disk {
            let sides = (128.0 * (max[0] - min[0]).max(max[1] - min[1]).sqrt()).clamp(256.0, 16_384.0) as u32;
            // On a grid that is rotated, the box has room to spare.
            let [along, down] = steps;
            let tall =
                reach.radius * along[0].hypot(along[1]) / (along[0] * down[1] - along[1] * down[0]).abs();
            let (top, bottom) = (min[1].max(y - tall), max[1].min(y + tall));
            let rows = (0..=sides).map(|side| {
                top.midpoint(bottom) - (bottom - top) / 2.0 * (PI * f64::from(side) / f64::from(sides)).cos()
            });
            let rows: Vec<(f64, [f64; 2])> =
                rows.filter_map(|y| Some((y, self.pen.ends(self.centre, y)?))).collect();
            let left = rows.iter().map(|&(y, ends)| [x + ends[0], y]);
            left.chain(rows.iter().rev().map(|&(y, ends)| [x + ends[1], y])).collect()
        } else if let Some(turn) = reach.turn() {
            let half =
                (reach.half_width(latitude, latitude).unwrap_or(0.0)).min(turn / 2.0) / steps[0][0].abs();
            [[x - half, min[1]], [x + half, min[1]], [x + half, max[1]], [x - half, max[1]]].map(exact).into()
        } else {
            let [along, down] = steps;
            let from_centre = ToCells([0.0, along[0], down[0], 0.0, along[1], down[1]]);
            let radius = reach.radius / (1.0 + TOLERANCE);
            let corner = |signs: Point| from_centre.point(signs.map(|sign| sign * radius));
            [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]]
                .map(corner)
                .map(|off| [x + off[0], y + off[1]].map(snapped))
                .into()
        }
    }

    /// In cells, for a disk in the plane on a grid of rectangles.
    fn radii(&self) -> Option<[f64; 2]> {
        let Pen { reach, steps } = self.pen.exact();
        let ([along, down], lengths) = (steps, steps.map(|[x, y]| x.hypot(y)));
        let is_upright = (along[0] * down[0] + along[1] * down[1]).abs() <= 1e-12 * lengths[0] * lengths[1];
        (reach.disk && reach.radians.is_none() && is_upright)
            .then(|| lengths.map(|length| reach.radius / length))
    }

    /// Those of row `y` whose centres are in it or on its outline, if it had no hole.
    #[inline]
    fn columns(&self, y: i64) -> Range<i64> {
        let Some([left, right]) = self.pen.ends(self.centre, y as f64 + 0.5) else { return 0..0 };
        let x = self.centre.at[0];
        // A whole parallel has each cell once.
        let end = if right - left >= self.pen.turn() {
            (x + right - 0.5).ceil()
        } else {
            (x + right + 0.5).floor()
        };
        (x + left - 0.5).ceil() as i64..end as i64
    }

    /// See [`super::Figure::scan`].
    pub fn scan(
        &self,
        patch: &CellBox,
        coverage: Coverage,
        scanner: &mut Scanner,
        mut visit: impl FnMut(i64, Range<i64>, f64),
    ) {
        let patch = CellBox::around(&self.bounds).on(patch.clone());
        if coverage == Coverage::Centers {
            for y in patch.rows {
                let columns = self.columns(y);
                let (start, end) =
                    (columns.start.max(patch.columns.start), columns.end.min(patch.columns.end));
                let hole = self.hole.as_ref().map(|hole| hole.columns(y)).filter(|hole| !hole.is_empty());
                let hole = hole.unwrap_or(end..end);
                for columns in [start..hole.start.min(end), hole.end.max(start)..end] {
                    if !columns.is_empty() {
                        visit(y, columns, 1.0);
                    }
                }
            }
        } else if let Some(outer) = self.radii() {
            let inner = self.hole.as_ref().and_then(|hole| hole.radii()).unwrap_or_default();
            let draw = |scanner: &mut Scanner| {
                for ([across, down], sign) in
                    [(outer, 1), (inner, -1)].into_iter().filter(|disk| disk.0[1] > 0.0)
                {
                    for radii in [[-across, -down], [-across, down], [across, -down], [across, down]] {
                        let quarter = Quarter { centre: self.centre.at, radii };
                        scanner.add_for_areas(&quarter, if radii[0] < 0.0 { sign } else { -sign });
                    }
                }
            };
            scanner.scan(&patch, draw, visit);
        } else {
            self.rings().scan(&patch, coverage, scanner, visit);
        }
    }
}
