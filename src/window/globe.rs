//! Windows in metres on a lon/lat raster, measured on a sphere.

use std::f64::consts::{FRAC_PI_2, TAU};
use std::ops::Range;

use super::{Footprint, RasterSize, Regular, Span, TOLERANCE, check_one_cell, spans_where};
use crate::error::Result;
use crate::geometry::{Cap, EARTH_RADIUS, Graticule, haversine};

#[derive(Clone, Debug)]
pub struct Globe {
    shape: Regular,
    graticule: Graticule,
    bounds: RasterSize,
}

/// A distance as an angle at the centre of the Earth.
fn arc(meters: f64) -> f64 {
    meters * (1.0 + TOLERANCE) / EARTH_RADIUS
}

impl Globe {
    pub(super) fn new(shape: Regular, graticule: Graticule, bounds: RasterSize) -> Result<Self> {
        let (first, last) = (graticule.latitude(0), graticule.latitude(i64::from(bounds.height) - 1));
        let widest = if first * last <= 0.0 { 1.0 } else { first.cos().max(last.cos()) };
        let cell = graticule.row_step.abs().min(graticule.column_step.abs() * widest);
        check_one_cell(shape.radius, cell * EARTH_RADIUS, "m")?;
        Ok(Self { shape, graticule, bounds })
    }

    fn rows(&self) -> i32 {
        (arc(self.shape.radius) / self.graticule.row_step.abs()).min(self.bounds.height.into()) as i32
    }

    /// The difference in longitude, in columns, up to which row `dy` is within `meters` of a centre
    /// at `latitude`. Negative if none of the row is.
    fn half_width(&self, meters: f64, latitude: f64, dy: i32) -> f64 {
        let (arc, rise) = (arc(meters), f64::from(dy) * self.graticule.row_step);
        if rise.abs() > arc {
            return -1.0;
        }
        let longitude = Cap { disk: self.shape.disk, arc }.half_width(latitude, rise).min(TAU);
        longitude / self.graticule.column_step.abs()
    }

    /// Columns in a full turn.
    fn turn(&self) -> f64 {
        if self.bounds.wrap { self.bounds.width.into() } else { TAU / self.graticule.column_step.abs() }
    }

    /// Whether a window of this half-width comes round to the other end of a raster that does not wrap.
    fn bridges_gap(&self, half_width: f64) -> bool {
        !self.bounds.wrap && self.turn() - half_width <= f64::from(self.bounds.width - 1)
    }

    pub fn reach(&self, rows: Range<usize>) -> (usize, usize) {
        let [first, last] = [rows.start, rows.end - 1].map(|row| self.graticule.latitude(row as i64).abs());
        let longitude =
            Cap { disk: self.shape.disk, arc: arc(self.shape.radius) }.widest(first.max(last)).min(TAU);
        let half_width = longitude / self.graticule.column_step.abs() + 1.0;
        let most = if self.bounds.wrap { self.bounds.width / 2 } else { self.bounds.width - 1 };
        let columns = if self.bridges_gap(half_width) { most } else { (half_width as i32).min(most) };
        (columns as usize, self.rows().min(self.bounds.height - 1) as usize)
    }

    pub fn footprint(&self, row: usize) -> Footprint {
        let latitude = self.graticule.latitude(row as i64);
        let limit = if self.bounds.wrap { self.bounds.width / 2 } else { self.bounds.width };
        let turn = self.turn();
        let mut spans = Vec::new();
        for dy in -self.rows()..=self.rows() {
            let other = self.graticule.latitude(row as i64 + i64::from(dy));
            let in_raster = (0..self.bounds.height).contains(&(row as i32 + dy));
            let half = self.half_width(self.shape.radius, latitude, dy);
            if half < 0.0 || (self.shape.disk && !in_raster && other.abs() > FRAC_PI_2 + 1e-12) {
                continue;
            }
            let hole = self.shape.hole.map_or(-1.0, |hole| self.half_width(hole, latitude, dy));
            if hole < 0.0 && self.shape.wedge.is_none() && !self.bridges_gap(half) {
                let half = (half as i32).min(limit);
                spans.push(Span { dy, left: -half, right: half });
                continue;
            }
            let mut cuts = vec![0.0, turn / 2.0, half, -half, hole, -hole];
            cuts.extend(self.wedge_cuts(latitude, other));
            let cuts: Vec<f64> = cuts.iter().flat_map(|cut| [cut - turn, *cut, cut + turn]).collect();
            let inside = |dx: i32| {
                let apart = f64::from(dx.abs()).min((turn - f64::from(dx.abs())).abs());
                apart <= half && apart > hole && self.in_wedge(latitude, other, dx)
            };
            spans_where(dy, limit, &cuts, inside, &mut spans);
        }
        // Cells that are reached round the back of the globe do not make a window leave the raster.
        let half_turn = (turn / 2.0) as i32;
        let near = spans.iter().filter(|span| span.left <= half_turn && span.right >= -half_turn);
        let sides = near.fold([0; 2], |[left, right], span| [left.max(-span.left), right.max(span.right)]);
        let mut footprint = Footprint::new(spans, self.bounds);
        if !self.bounds.wrap && !footprint.spans.is_empty() {
            footprint.margins[..2].copy_from_slice(&sides.map(|side| side.min(half_turn) as usize));
        }
        footprint
    }

    /// The direction to a cell is that in which the great circle to it sets out.
    fn in_wedge(&self, latitude: f64, other: f64, dx: i32) -> bool {
        let longitude = f64::from(dx) * self.graticule.column_step;
        let north = (other - latitude).sin() + 2.0 * latitude.sin() * other.cos() * haversine(longitude);
        let east = other.cos() * longitude.sin();
        // The centre and its antipode lie in every direction.
        self.shape.wedge.is_none_or(|wedge| east.hypot(north) < 1e-12 || wedge.contains(east, north))
    }

    /// The columns in which the great circles along the wedge's edges meet the parallel at `other`.
    fn wedge_cuts(&self, latitude: f64, other: f64) -> impl Iterator<Item = f64> {
        self.shape
            .wedge
            .iter()
            .flat_map(|wedge| wedge.edges())
            .flat_map(move |[east, north]| {
                // a sin(longitude) + b cos(longitude) = c
                let (a, b) = (north * other.cos(), east * latitude.sin() * other.cos());
                let c = east * latitude.cos() * other.sin();
                let (middle, spread) = (a.atan2(b), (c / a.hypot(b)).clamp(-1.0, 1.0).acos());
                [middle - spread, middle + spread].map(|longitude| longitude / self.graticule.column_step)
            })
            .filter(|cut| !cut.is_nan())
    }
}
