//! Transformations between CRSs, and where they can be trusted.

use std::rc::Rc;

use super::densify::{beside, distance, is_placed};
use crate::geometry::Point;

/// Moves points to another CRS. Those that have no place there become infinite.
pub type Transform = Rc<dyn Fn(&mut [Point])>;

/// In metres. A point that comes back from further away was outside what the projection shows. Some inverses, such as
/// Robinson's, are only good to several hundred metres.
const ROUND_TRIP: f64 = 5000.0;

/// What the coordinates of a CRS mean.
#[derive(Clone, Copy)]
pub struct Axes {
    /// The length of a unit, in lon/lat at the equator.
    pub meters: f64,
    /// A full turn of longitude, in lon/lat.
    pub turn: Option<f64>,
    /// The x that a cylindrical map may be drawn further east or west, as web maps are.
    pub period: Option<f64>,
}

/// A transformation and its inverse.
#[derive(Clone)]
pub struct TwoWay {
    pub forward: Transform,
    pub back: Transform,
    pub from: Axes,
    pub to: Axes,
}

impl TwoWay {
    pub fn reversed(&self) -> Self {
        Self { forward: self.back.clone(), back: self.forward.clone(), from: self.to, to: self.from }
    }

    pub fn comes_back(&self, start: Point, end: Point) -> bool {
        let mut end = beside(start, end, self.from.turn.or(self.from.period));
        if let Some(turn) = self.from.turn {
            end[0] = start[0] + (end[0] - start[0]) * (start[1] / turn * std::f64::consts::TAU).cos();
        }
        distance(start, end) * self.from.meters < ROUND_TRIP
    }

    /// Like `forward`, but also a point that does not come back has no place. Beyond its rim, a projection may give a
    /// wrong place and no error.
    pub fn checked(&self, points: &mut [Point]) {
        let starts = points.to_vec();
        (self.forward)(points);
        let placed: Vec<usize> = (0..points.len()).filter(|&at| is_placed(&points[at])).collect();
        let mut ends: Vec<Point> = placed.iter().map(|&at| points[at]).collect();
        (self.back)(&mut ends);
        for (at, _) in placed.into_iter().zip(ends).filter(|&(at, end)| !self.comes_back(starts[at], end)) {
            points[at] = [f64::INFINITY; 2];
        }
    }
}

/// Applies `transform`, and draws each point that has no place back to the rim of what has one. `path` leads from a place
/// that is safe, at 0, to the point, at 1. A ring keeps what it encloses within the rim.
pub fn within_rim(
    points: &mut [Point],
    transform: &dyn Fn(&mut [Point]),
    path: impl Fn(Point, f64) -> Point,
) {
    let starts = points.to_vec();
    transform(points);
    let mut lost: Vec<(usize, f64)> =
        (0..points.len()).filter(|&at| !is_placed(&points[at])).map(|at| (at, 0.0)).collect();
    for step in (1..=36).map(|halvings| 0.5f64.powi(halvings)) {
        if lost.is_empty() {
            break;
        }
        let mut trials: Vec<Point> = lost.iter().map(|&(at, share)| path(starts[at], share + step)).collect();
        transform(&mut trials);
        for ((at, share), trial) in lost.iter_mut().zip(trials).filter(|(_, trial)| is_placed(trial)) {
            (points[*at], *share) = (trial, *share + step);
        }
    }
}
