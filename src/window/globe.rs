//! Windows in metres on a lon/lat raster, measured on a sphere.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::ops::Range;

use super::{Footprint, RasterSize, Regular, Span, TOLERANCE, Wedge, check_one_cell, spans_where};
use crate::error::Result;
use crate::geometry::{Cap, EARTH_RADIUS, Graticule, haversine, with_haversine};

#[derive(Clone, Debug)]
pub struct Globe {
    shape: Regular,
    graticule: Graticule,
    bounds: RasterSize,
    /// By the rows and, for a wedge, the columns between two cells.
    rises: Vec<Angle>,
    longitudes: Vec<Angle>,
}

/// A difference in latitude or longitude. Every row has a window of its own, so these are worked out once.
#[derive(Clone, Copy, Debug)]
struct Angle {
    sine: f64,
    haversine: f64,
}

impl Angle {
    fn multiples(step: f64, most: i32) -> Vec<Self> {
        let angles = (0..=most).map(|steps| f64::from(steps) * step);
        angles.map(|angle| Self { sine: angle.sin(), haversine: haversine(angle) }).collect()
    }

    #[inline(always)]
    fn at(multiples: &[Self], steps: i32) -> Self {
        let angle = multiples[steps.unsigned_abs() as usize];
        Self { sine: if steps < 0 { -angle.sine } else { angle.sine }, ..angle }
    }
}

/// A row of a window, as seen from the centre.
#[derive(Clone, Copy)]
struct Parallel {
    rise: Angle,
    cosine: f64,
    /// That of the centre's latitude.
    centre_sine: f64,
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
        let mut globe = Self { shape, graticule, bounds, rises: Vec::new(), longitudes: Vec::new() };
        globe.rises = Angle::multiples(graticule.row_step, globe.rows());
        if shape.wedge.is_some() {
            globe.longitudes = Angle::multiples(graticule.column_step, bounds.width);
        }
        Ok(globe)
    }

    fn rows(&self) -> i32 {
        (arc(self.shape.radius) / self.graticule.row_step.abs()).min(self.bounds.height.into()) as i32
    }

    /// Row `dy` of a window, from the sine and the cosine of its centre's latitude.
    #[inline(always)]
    fn parallel(&self, (centre_sine, centre_cosine): (f64, f64), dy: i32) -> Parallel {
        let rise = Angle::at(&self.rises, dy);
        let cosine = centre_cosine * (1.0 - 2.0 * rise.haversine) - centre_sine * rise.sine;
        Parallel { rise, cosine, centre_sine }
    }

    /// For each row of a window: the difference in longitude, in columns, up to which it is within `meters` of a
    /// centre at `latitude`. Negative if none of it is.
    fn half_widths(&self, meters: f64, latitude: f64) -> Vec<f64> {
        let cap = Cap { disk: self.shape.disk, arc: arc(meters) };
        let (of_arc, centre, of_square) =
            (haversine(cap.arc), latitude.sin_cos(), cap.half_width(latitude, 0.0));
        let columns = 1.0 / self.graticule.column_step.abs();
        let half_width = |dy: i32| match cap.disk {
            _ if (f64::from(dy) * self.graticule.row_step).abs() > cap.arc => -1.0,
            true => {
                let row = self.parallel(centre, dy);
                cap.chord_at(of_arc, centre.1 * row.cosine, row.rise.haversine).min(TAU) * columns
            }
            false => of_square.min(TAU) * columns,
        };
        (-self.rows()..self.rows() + 1).map(half_width).collect()
    }

    /// Columns in a full turn.
    fn turn(&self) -> f64 {
        if self.bounds.wrap { self.bounds.width.into() } else { TAU / self.graticule.column_step.abs() }
    }

    /// The half-width from which a window comes round to the other end of a raster that does not wrap.
    fn bridging(&self) -> f64 {
        if self.bounds.wrap { f64::INFINITY } else { self.turn() - f64::from(self.bounds.width - 1) }
    }

    pub fn reach(&self, rows: Range<usize>) -> (usize, usize) {
        let [first, last] = [rows.start, rows.end - 1].map(|row| self.graticule.latitude(row as i64).abs());
        let longitude =
            Cap { disk: self.shape.disk, arc: arc(self.shape.radius) }.widest(first.max(last)).min(TAU);
        let half_width = longitude / self.graticule.column_step.abs() + 1.0;
        let most = if self.bounds.wrap { self.bounds.width / 2 } else { self.bounds.width - 1 };
        let columns = if half_width >= self.bridging() { most } else { (half_width as i32).min(most) };
        (columns as usize, self.rows().min(self.bounds.height - 1) as usize)
    }

    pub fn footprint(&self, row: usize) -> Footprint {
        let latitude = self.graticule.latitude(row as i64);
        let limit = if self.bounds.wrap { self.bounds.width / 2 } else { self.bounds.width };
        let (turn, bridging, centre) = (self.turn(), self.bridging(), latitude.sin_cos());
        let outer = self.half_widths(self.shape.radius, latitude);
        let inner = self.shape.hole.map(|hole| self.half_widths(hole, latitude));
        let (mut spans, mut cuts) = (Vec::with_capacity(2 * self.rises.len()), Vec::new());
        for (place, (dy, &half)) in (-self.rows()..).zip(&outer).enumerate() {
            let is_past_pole = || {
                let in_raster = (0..self.bounds.height).contains(&(row as i32 + dy));
                !in_raster && self.graticule.latitude(row as i64 + i64::from(dy)).abs() > FRAC_PI_2 + 1e-12
            };
            if half < 0.0 || (self.shape.disk && is_past_pole()) {
                continue;
            }
            let hole = inner.as_ref().map_or(-1.0, |inner| inner[place]);
            let (right, bridges_gap) = ((half as i32).min(limit), half >= bridging);
            if self.shape.wedge.is_none() && !bridges_gap {
                let left = (hole as i32).min(limit) + 1;
                if hole < 0.0 {
                    spans.push(Span { dy, left: -right, right });
                } else if left <= right {
                    spans.extend([Span { dy, left: -right, right: -left }, Span { dy, left, right }]);
                }
                continue;
            }
            let parallel = self.parallel(centre, dy);
            cuts.clear();
            cuts.extend([0.0, turn / 2.0, -turn / 2.0]);
            if hole >= 0.0 {
                cuts.extend([hole, -hole]);
            }
            let within = if bridges_gap { turn } else { half + 1.0 };
            self.shape.wedge.iter().for_each(|wedge| self.wedge_cuts(wedge, parallel, within, &mut cuts));
            if bridges_gap {
                cuts = cuts
                    .iter()
                    .chain(&[half, -half])
                    .flat_map(|cut| [cut - turn, *cut, cut + turn])
                    .collect();
            }
            let inside = |dx: i32| {
                let apart = f64::from(dx.abs()).min((turn - f64::from(dx.abs())).abs());
                apart <= half && apart > hole && self.in_wedge(parallel, dx)
            };
            spans_where(dy, if bridges_gap { limit } else { right }, &mut cuts, inside, &mut spans);
        }
        // Cells that are reached round the back of the globe do not make a window leave the raster.
        let half_turn = (turn / 2.0) as i32;
        let near = spans.iter().filter(|span| span.left <= half_turn && span.right >= -half_turn);
        let sides = near.fold([0; 2], |[left, right], span| [left.max(-span.left), right.max(span.right)]);
        spans.shrink_to_fit();
        let mut footprint = Footprint::new(spans, self.bounds);
        if !self.bounds.wrap && !footprint.spans.is_empty() {
            footprint.margins[..2].copy_from_slice(&sides.map(|side| side.min(half_turn) as usize));
        }
        footprint
    }

    /// The direction to a cell is that in which the great circle to it sets out.
    #[inline(always)]
    fn in_wedge(&self, row: Parallel, dx: i32) -> bool {
        self.shape.wedge.as_ref().is_none_or(|wedge| {
            let longitude = Angle::at(&self.longitudes, dx);
            let north = row.rise.sine + 2.0 * row.centre_sine * row.cosine * longitude.haversine;
            let east = row.cosine * longitude.sine;
            // The centre and its antipode lie in every direction.
            wedge.contains(east, north) || east * east + north * north < 1e-24
        })
    }

    /// Adds the columns in which the great circles along the wedge's edges meet a row, at least those
    /// `within` so many columns of the centre.
    #[inline(always)]
    fn wedge_cuts(&self, wedge: &Wedge, row: Parallel, within: f64, cuts: &mut Vec<f64>) {
        let columns = 1.0 / self.graticule.column_step;
        let farthest = within / columns.abs();
        for [east, north] in wedge.edges {
            // a t² - 2 b t + c = 0, where t is the tangent of half the longitude.
            let (b, c) = (north * row.cosine, east * row.rise.sine);
            let a = c + 2.0 * east * row.centre_sine * row.cosine;
            let sum = b + (b * b - a * c).max(0.0).sqrt().copysign(b);
            for (above, below) in [(sum, a), (c, sum)] {
                // Up to one radian, an angle is more than the tangent of its half.
                if farthest < 1.0 && above.abs() > farthest * below.abs() {
                    continue;
                }
                let share = above * above / (above * above + below * below);
                // The arcsine is too coarse near half a turn.
                let longitude = if share < 0.5 {
                    with_haversine(share)
                } else {
                    PI - with_haversine(below * below / (above * above + below * below))
                };
                cuts.push(longitude.copysign(above * below) * columns);
            }
        }
    }
}
