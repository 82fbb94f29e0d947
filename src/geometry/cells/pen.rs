//! A square or a disk that can be put anywhere on a raster, or drawn along a line.

use super::ToCells;
use crate::geometry::{Point, Reach, TOLERANCE};

/// A row's part of a figure: its left end and its right one, in cells.
pub type RowEnds = [f64; 2];

/// With each, the part of a line in which an extreme lies shrinks to two thirds.
const SEARCH_STEPS: usize = 40;

#[derive(Clone, Copy)]
pub struct Pen {
    pub reach: Reach,
    /// On the map: the steps to the next column and to the next row.
    pub steps: [Point; 2],
}

/// A place in cells, and its y on the map.
#[derive(Clone, Copy, PartialEq)]
pub struct Spot {
    pub at: Point,
    pub latitude: f64,
}

/// The part of `ends` in which `off + x * step` is from `low` to `high`.
#[inline]
fn within(ends: RowEnds, (off, step): (f64, f64), [low, high]: [f64; 2]) -> Option<RowEnds> {
    if step == 0.0 {
        return (low <= off && off <= high).then_some(ends);
    }
    let [a, b] = [low, high].map(|side| (side - off) / step);
    Some([ends[0].max(a.min(b)), ends[1].min(a.max(b))]).filter(|ends| ends[0] <= ends[1])
}

/// The least value of a function that falls and then rises.
fn least(of: impl Fn(f64) -> f64, [mut low, mut high]: [f64; 2]) -> f64 {
    let (first, last, hair) = (of(low), of(high), 1e-7 * (high - low));
    if of(low + hair) > first || of(high - hair) > last {
        return first.min(last);
    }
    for _ in 0..SEARCH_STEPS {
        let [a, b] = [1.0, 2.0].map(|thirds| low + (high - low) * thirds / 3.0);
        (low, high) = if of(a) < of(b) { (low, b) } else { (a, high) };
    }
    of(low.midpoint(high)).min(first).min(last)
}

impl Pen {
    /// A raster in lon/lat is not rotated.
    pub fn new(reach: Reach, ToCells(t): ToCells) -> Self {
        Self { reach, steps: [[t[1], t[4]], [t[2], t[5]]] }
    }

    /// Without the tolerance that is for the centres of cells.
    pub fn exact(self) -> Self {
        Self { reach: Reach { radius: self.reach.radius / (1.0 + TOLERANCE), ..self.reach }, ..self }
    }

    /// The columns in a turn of longitude, which are infinitely many in the plane.
    pub fn turn(&self) -> f64 {
        self.reach.turn().map_or(f64::INFINITY, |turn| turn / self.steps[0][0].abs())
    }

    /// Its ends at the height `y`, as distances from `centre`.
    #[inline]
    pub fn ends(&self, centre: Spot, y: f64) -> Option<RowEnds> {
        let ([along, down], radius) = (self.steps, self.reach.radius);
        let off = down.map(|step| step * (y - centre.at[1]));
        if let Some(turn) = self.reach.turn() {
            let latitude =
                Some(centre.latitude + off[1]).filter(|y| y.abs() <= turn / 4.0 * (1.0 + TOLERANCE))?;
            let half = self.reach.half_width(centre.latitude, latitude)?.min(turn / 2.0) / along[0].abs();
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
        let all = [f64::NEG_INFINITY, f64::INFINITY];
        off.into_iter().zip(along).try_fold(all, |ends, axis| within(ends, axis, [-radius, radius]))
    }

    /// The ends at the height `y` of all that it covers on its way. Only a disk may move.
    pub fn stroke(&self, [from, to]: [Spot; 2], y: f64) -> Option<RowEnds> {
        let at = |spot: Spot| self.ends(spot, y).map(|ends| ends.map(|end| spot.at[0] + end));
        if from == to {
            return at(from);
        }
        let between = if self.reach.radians.is_some() {
            self.on_globe([from, to], y)
        } else {
            self.band([from, to], y)
        };
        [at(from), between, at(to)].into_iter().flatten().reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
    }

    /// Those of the rectangle between the disks at the two ends.
    fn band(&self, [from, to]: [Spot; 2], y: f64) -> Option<RowEnds> {
        let [along, down] = self.steps;
        let way =
            [0, 1].map(|axis| (to.at[0] - from.at[0]) * along[axis] + (to.at[1] - from.at[1]) * down[axis]);
        let (length, radius) = (way[0].hypot(way[1]), self.reach.radius);
        let towards = |unit: Point| {
            let part = |step: Point| (step[0] * unit[0] + step[1] * unit[1]) / length;
            (part(down) * (y - from.at[1]), part(along))
        };
        let ends = within([f64::NEG_INFINITY, f64::INFINITY], towards(way), [0.0, length])?;
        within(ends, towards([-way[1], way[0]]), [-radius, radius])
            .map(|ends| ends.map(|end| from.at[0] + end))
    }

    /// The way is short, and straight in longitude and latitude.
    fn on_globe(&self, [from, to]: [Spot; 2], y: f64) -> Option<RowEnds> {
        let (rows, radius) = (to.at[1] - from.at[1], self.reach.radius / self.steps[1][1].abs());
        let near = within([0.0, 1.0], (from.at[1] - y, rows), [-radius, radius]).filter(|_| rows != 0.0)?;
        let end = |share: f64, side: usize| {
            let part = |from: f64, to: f64| from + (to - from) * share;
            let at = [part(from.at[0], to.at[0]), part(from.at[1], to.at[1])];
            // Rounding may put a disk at the end of `near` just out of reach.
            at[0]
                + self
                    .ends(Spot { at, latitude: part(from.latitude, to.latitude) }, y)
                    .map_or(0.0, |ends| ends[side])
        };
        Some([least(|share| end(share, 0), near), -least(|share| -end(share, 1), near)])
    }
}
