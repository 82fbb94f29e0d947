//! A cell of a grid in longitude and latitude, as KML and GeoJSON need it: split at 180 degrees, closed round a pole, and
//! without what lies beyond the rim of the grid's map.

use super::densify::{beside, between, is_placed};
use super::rings::{area, cut, into_parts, orient};
use super::transforms::within_rim;
use crate::geometry::{Bounds, Parts, Point, Ring};

/// The vertices that each side gets.
const STEPS: u32 = 8;
/// Coordinates are rounded to this part of a degree, about a centimetre. Places on one meridian then have one longitude.
const PARTS: f64 = 1e7;

/// `outline` is convex and closed. `None` if none of it is on the globe.
pub fn in_lon_lat(outline: &[Point], to_globe: &dyn Fn(&mut [Point]), turn: f64) -> Option<Parts> {
    let along = |side: &[Point]| {
        let [start, end] = [side[0], side[1]];
        (0..STEPS).map(move |step| between(start, end, f64::from(step) / f64::from(STEPS)))
    };
    let mut ring = Ring::from_iter(outline.windows(2).flat_map(along));
    let mut moved = ring.clone();
    to_globe(&mut moved);
    let placed = Vec::from_iter(ring.iter().zip(&moved).filter(|pair| is_placed(pair.1)).map(|pair| *pair.0));
    let inside = [0, 1].map(|axis| placed.iter().map(|point| point[axis]).sum::<f64>() / placed.len() as f64);
    if placed.len() < ring.len() && !placed.is_empty() {
        within_rim(&mut ring, to_globe, |point, share| between(inside, point, share));
        // Where the rim is a pole, the last fraction of a millimetre on the map is many metres on the globe.
        let snapped = |y: f64| if (turn / 4.0 - y.abs()).abs() < 1e-3 { (turn / 4.0).copysign(y) } else { y };
        moved = Ring::from_iter(ring.iter().map(|&[x, y]| [x, snapped(y)]));
    }
    moved.retain(is_placed);
    let mut ring = continuous(&moved, turn);
    let (first, last) = (*ring.first()?, *ring.last()?);
    let lap = beside(last, first, Some(turn))[0] - first[0];
    let shifted = |ring: &Ring, by: f64| Ring::from_iter(ring.iter().map(|&[x, y]| [x + by, y]));
    let mut rings = if lap.abs() > turn / 2.0 {
        // It goes round a pole. Several laps are closed there, so that one is whole wherever it began.
        ring = Ring::from_iter((-2..=2).flat_map(|laps| shifted(&ring, f64::from(laps) * lap)));
        let pole = (turn / 4.0).copysign(first[1]);
        ring.extend([[ring.last()?[0], pole], [ring[0][0], pole]]);
        vec![ring]
    } else {
        Vec::from([-turn, 0.0, turn].map(|by| shifted(&ring, by)))
    };
    for ring in &mut rings {
        tidy(ring);
        orient(ring, true);
    }
    let mut rings = cut(rings, &Bounds { min: [-turn / 2.0, -turn / 4.0], max: [turn / 2.0, turn / 4.0] });
    rings.iter_mut().for_each(tidy);
    rings.retain(|ring| area(ring) > 0.0);
    Some(into_parts(rings)).filter(|parts| !parts.is_empty())
}

/// The ring without jumps in longitude. A vertex at a pole has no longitude, so it takes those of its two neighbours.
fn continuous(ring: &[Point], turn: f64) -> Ring {
    let is_pole = |point: &Point| point[1].abs() > turn / 4.0 - 1.0 / PARTS;
    let start = ring.iter().position(|point| !is_pole(point)).unwrap_or(0);
    let mut joined = Ring::new();
    for at in start..start + ring.len() {
        let [point, next] = [at, at + 1].map(|at| ring[at % ring.len()]);
        let last = *joined.last().unwrap_or(&point);
        match (is_pole(&point), is_pole(&next)) {
            (false, _) => joined.push(beside(last, point, Some(turn))),
            (true, true) => joined.push([last[0], point[1]]),
            (true, false) => {
                joined.extend([[last[0], point[1]], [beside(last, next, Some(turn))[0], point[1]]])
            }
        }
    }
    joined
}

/// Rounds the vertices, and drops those between two others on a meridian or a parallel. That removes spikes too.
fn tidy(ring: &mut Ring) {
    ring.iter_mut().for_each(|point| *point = point.map(|at| (at * PARTS).round() / PARTS));
    let is_needless = |ring: &Ring, at: usize| {
        let [before, here, after] = [ring.len() - 1, 0, 1].map(|step| ring[(at + step) % ring.len()]);
        (0..2).any(|axis| before[axis] == here[axis] && here[axis] == after[axis])
    };
    while let Some(at) = (0..ring.len()).find(|&at| is_needless(ring, at)) {
        ring.remove(at);
    }
}
