//! A square or a disk on a raster, measured from its centre's exact position.

use std::f64::consts::PI;
use std::ops::Range;

use super::curves::Quarter;
use super::{CellBox, Coverage, Rings, Scanner, ToCells, snapped};
use crate::geometry::{Bounds, Point, Reach, TOLERANCE};

#[derive(Clone)]
pub struct SiteFigure {
    /// In cells, and its y on the map.
    pub centre: Point,
    latitude: f64,
    reach: Reach,
    /// On the map: the steps to the next column and to the next row.
    steps: [Point; 2],
    pub bounds: Bounds<2>,
}

impl SiteFigure {
    /// `centre` is on the map. A raster in lon/lat is not rotated.
    pub fn new(centre: Point, reach: Reach, to_cells: ToCells) -> Self {
        let (t, [x, y]) = (to_cells.0, centre);
        let half = reach.turn().map_or(reach.radius, |turn| reach.widest(y).min(turn / 2.0));
        let ends = [y - reach.radius, y + reach.radius];
        let [south, north] =
            reach.turn().map_or(ends, |turn| ends.map(|end| end.clamp(-turn / 4.0, turn / 4.0)));
        let corners = [[x - half, south], [x + half, south], [x - half, north], [x + half, north]];
        let bounds = Bounds::of(corners.map(|corner| to_cells.point(corner)));
        Self {
            centre: to_cells.point(centre),
            latitude: y,
            reach,
            steps: [[t[1], t[4]], [t[2], t[5]]],
            bounds,
        }
    }

    /// Its ends in x at the height `y`, as distances from the centre.
    #[inline]
    fn ends(&self, y: f64) -> Option<[f64; 2]> {
        let ([along, down], radius) = (self.steps, self.reach.radius);
        let off = down.map(|step| step * (y - self.centre[1]));
        if let Some(turn) = self.reach.turn() {
            let latitude =
                Some(self.latitude + off[1]).filter(|y| y.abs() <= turn / 4.0 * (1.0 + TOLERANCE))?;
            let half = self.reach.half_width(self.latitude, latitude)?.min(turn / 2.0) / along[0].abs();
            return Some([-half, half]);
        } else if self.reach.disk {
            let length = (along[0] * along[0] + along[1] * along[1]).sqrt();
            let apart = (off[0] * along[1] - off[1] * along[0]) / length;
            let (middle, half) = (
                -(off[0] * along[0] + off[1] * along[1]) / length,
                ((radius - apart) * (radius + apart)).sqrt(),
            );
            return (apart.abs() <= radius).then(|| [(middle - half) / length, (middle + half) / length]);
        }
        let mut ends = [f64::NEG_INFINITY, f64::INFINITY];
        for (off, step) in off.into_iter().zip(along) {
            let [a, b] = [-radius, radius].map(|side| (side - off) / step);
            if step != 0.0 {
                ends = [ends[0].max(a.min(b)), ends[1].min(a.max(b))];
            } else if off.abs() > radius {
                return None;
            }
        }
        (ends[0] <= ends[1]).then_some(ends)
    }

    /// A square exactly, and a disk to within about a ten-thousandth of a cell.
    pub fn rings(&self) -> Rings {
        let ([x, y], Bounds { min, max }) = (self.centre, self.bounds);
        let exact = |at: Point| {
            [0, 1].map(|axis| snapped(self.centre[axis] + (at[axis] - self.centre[axis]) / (1.0 + TOLERANCE)))
        };
        let ring: Vec<Point> = if self.reach.disk {
            let sides = (128.0 * (max[0] - min[0]).max(max[1] - min[1]).sqrt()).clamp(256.0, 16_384.0) as u32;
            // On a grid that is rotated, the box has room to spare.
            let [along, down] = self.steps;
            let tall = self.reach.radius * along[0].hypot(along[1])
                / (along[0] * down[1] - along[1] * down[0]).abs();
            let (top, bottom) = (min[1].max(y - tall), max[1].min(y + tall));
            let rows = (0..=sides).map(|side| {
                top.midpoint(bottom) - (bottom - top) / 2.0 * (PI * f64::from(side) / f64::from(sides)).cos()
            });
            let rows: Vec<(f64, [f64; 2])> = rows.filter_map(|y| Some((y, self.ends(y)?))).collect();
            let left = rows.iter().map(|&(y, ends)| [x + ends[0], y]);
            left.chain(rows.iter().rev().map(|&(y, ends)| [x + ends[1], y])).collect()
        } else if let Some(turn) = self.reach.turn() {
            let half = (self.reach.half_width(self.latitude, self.latitude).unwrap_or(0.0)).min(turn / 2.0)
                / self.steps[0][0].abs();
            [[x - half, min[1]], [x + half, min[1]], [x + half, max[1]], [x - half, max[1]]].map(exact).into()
        } else {
            let [along, down] = self.steps;
            let from_centre = ToCells([0.0, along[0], down[0], 0.0, along[1], down[1]]);
            let radius = self.reach.radius / (1.0 + TOLERANCE);
            let corner = |signs: Point| from_centre.point(signs.map(|sign| sign * radius));
            [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]]
                .map(corner)
                .map(|off| [x + off[0], y + off[1]].map(snapped))
                .into()
        };
        Rings::new(&[vec![ring]], |vertex| vertex)
    }

    /// In cells, for a disk in the plane on a grid of rectangles.
    fn radii(&self) -> Option<[f64; 2]> {
        let ([along, down], lengths) = (self.steps, self.steps.map(|[x, y]| x.hypot(y)));
        let is_upright = (along[0] * down[0] + along[1] * down[1]).abs() <= 1e-12 * lengths[0] * lengths[1];
        (self.reach.disk && self.reach.radians.is_none() && is_upright)
            .then(|| lengths.map(|length| self.reach.radius / (1.0 + TOLERANCE) / length))
    }

    /// See [`super::Figure::scan`]. A centre on the outline is inside.
    pub fn scan(
        &self,
        patch: &CellBox,
        coverage: Coverage,
        scanner: &mut Scanner,
        mut visit: impl FnMut(i64, Range<i64>, f64),
    ) {
        let (patch, x) = (CellBox::around(&self.bounds).on(patch.clone()), self.centre[0]);
        if coverage == Coverage::Centers {
            let turn = self.reach.turn().map_or(f64::INFINITY, |turn| turn / self.steps[0][0].abs());
            for y in patch.rows {
                let Some([left, right]) = self.ends(y as f64 + 0.5) else { continue };
                // A whole parallel has each cell once.
                let end =
                    if right - left >= turn { (x + right - 0.5).ceil() } else { (x + right + 0.5).floor() };
                let columns = ((x + left - 0.5).ceil() as i64).max(patch.columns.start)
                    ..(end as i64).min(patch.columns.end);
                if !columns.is_empty() {
                    visit(y, columns, 1.0);
                }
            }
        } else if let Some([across, down]) = self.radii() {
            let draw = |scanner: &mut Scanner| {
                for radii in [[-across, -down], [-across, down], [across, -down], [across, down]]
                    .into_iter()
                    .filter(|_| down > 0.0)
                {
                    scanner.add_for_areas(
                        &Quarter { centre: self.centre, radii },
                        if radii[0] < 0.0 { 1 } else { -1 },
                    );
                }
            };
            scanner.scan(&patch, draw, visit);
        } else {
            self.rings().scan(&patch, coverage, scanner, visit);
        }
    }
}
