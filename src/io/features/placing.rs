//! Brings polygons and points into another CRS, and keeps count of what that does to them.

use std::cell::Cell;

use crate::error::Result;
use crate::geometry::Point;
use crate::io::gdal::{Crs, Mover, Parts};
use crate::raster::Monitor;

pub struct Placer {
    mover: Option<Mover>,
    /// A full turn of longitude, if the target is in lon/lat and the features are not.
    turn: Option<f64>,
    /// In the target's units: how far an edge may be from where it belongs. Without it, a hundredth of its length.
    tolerance: Option<f64>,
    /// The features' name and the target's.
    names: [String; 2],
    lost: Cell<u64>,
    bent: Cell<u64>,
}

fn distance(a: Point, b: Point) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

/// Makes a ring's longitudes run on past the meridian at which they jump. One that goes round a pole is closed there.
fn unwind(ring: &mut Vec<Point>, near: f64, turn: f64) {
    let mut before = near;
    for [x, _] in ring.iter_mut() {
        *x -= turn * ((*x - before) / turn).round();
        before = *x;
    }
    let ([first, y], rounds) = (ring[0], ((before - ring[0][0]) / turn).round());
    if rounds != 0.0 {
        let (last, pole) =
            (first + rounds * turn, (turn / 4.0).copysign(ring.iter().map(|vertex| vertex[1]).sum()));
        ring.extend([[last, y], [last, pole], [first, pole]]);
    }
}

impl Placer {
    /// The features and the target are each a name and a CRS. `key` is the option that gives the features one, if any does.
    pub fn new(
        (name, from): (&str, Option<&Crs>),
        (target, to): (&str, Option<&Crs>),
        key: Option<&str>,
        tolerance: Option<f64>,
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        let remedy = key.map_or(String::new(), |key| format!("; {key}= gives it one"));
        match (from, to) {
            (None, Some(_)) => {
                monitor.warn(&format!("{name} has no CRS, so it is taken to be in that of {target}{remedy}"))
            }
            (Some(_), None) => {
                monitor.warn(&format!("{target} has no CRS, so it is taken to be in that of {name}"))
            }
            _ => {}
        }
        let differing = from.zip(to).filter(|(from, to)| !from.is_same(to));
        Ok(Self {
            mover: differing.map(|(from, to)| from.mover(to)).transpose()?,
            turn: differing.and_then(|(_, to)| to.turn()),
            tolerance,
            names: [name.to_owned(), target.to_owned()],
            lost: Cell::new(0),
            bent: Cell::new(0),
        })
    }

    fn lose<T>(&self) -> Option<T> {
        self.lost.set(self.lost.get() + 1);
        None
    }

    fn moved(&self, point: Point) -> Option<Point> {
        let mut points = [point];
        self.mover.iter().for_each(|mover| mover.apply(&mut points));
        points[0].iter().all(|at| at.is_finite()).then_some(points[0])
    }

    /// `None` if it has no place in the target's CRS.
    pub fn point(&self, point: Point) -> Option<Point> {
        self.moved(point).or_else(|| self.lose())
    }

    /// Only the vertices are moved, as QGIS and GDAL do it. `None` if it has no place in the target's CRS.
    pub fn polygon(&self, mut parts: Parts) -> Option<Parts> {
        let Some(mover) = &self.mover else { return Some(parts) };
        // The longest edge, and its middle before it was moved.
        let (mut length, mut longest, mut middle) = (0.0, [[0.0; 2]; 2], [0.0; 2]);
        for rings in &mut parts {
            let mut near = None;
            for ring in rings {
                let before = ring.clone();
                mover.apply(ring);
                if !ring.iter().flatten().all(|at| at.is_finite()) {
                    return self.lose();
                } else if let Some(turn) = self.turn {
                    let near = *near.get_or_insert(ring[0][0]);
                    unwind(ring, near, turn);
                }
                for (old, new) in before.windows(2).zip(ring.windows(2)) {
                    let square = (new[0][0] - new[1][0]).powi(2) + (new[0][1] - new[1][1]).powi(2);
                    if square > length * length {
                        (length, longest, middle) = (
                            square.sqrt(),
                            [new[0], new[1]],
                            [0, 1].map(|axis| old[0][axis].midpoint(old[1][axis])),
                        );
                    }
                }
            }
        }
        if length > self.tolerance.unwrap_or(0.0) {
            let ([from, to], Some(mut middle)) = (longest, self.moved(middle)) else { return self.lose() };
            middle[0] -= self.turn.map_or(0.0, |turn| turn * ((middle[0] - from[0]) / turn).round());
            let aside =
                ((middle[0] - from[0]) * (to[1] - from[1]) - (middle[1] - from[1]) * (to[0] - from[0])).abs()
                    / length;
            // An edge whose middle lands near one of its ends, or far from both, crosses the rim of the projection.
            if distance(middle, from).min(distance(middle, to)) < length / 20.0 || aside > length {
                return self.lose();
            }
            self.bent.set(self.bent.get() + u64::from(aside > self.tolerance.unwrap_or(length / 100.0)));
        }
        Some(parts)
    }

    /// `fate` says what has become of the features that have no place.
    pub fn warn(&self, fate: &str, monitor: &dyn Monitor) {
        let ([name, target], lost, bent) = (&self.names, self.lost.take(), self.bent.take());
        if lost > 0 {
            monitor.warn(&format!(
                "{lost} features of {name} reach beyond what the CRS of {target} can show, and {fate}"
            ));
        }
        if bent > 0 {
            monitor.warn(&format!(
                "{bent} polygons of {name} have long edges that would curve in the CRS of {target}, and are taken as straight \
                 there; to keep their course, add vertices first (Densify by interval in QGIS)"
            ));
        }
    }
}
