//! The boxes of longitude and latitude that hold a projected area, and within which the projection has no tear.

use std::f64::consts::TAU;

use super::densify::{TargetPlane, beside, distance, is_placed};
use super::transforms::{TwoWay, within_rim};
use super::{grid_over, is_short, rings};
use crate::geometry::{Bounds, Parts, Point, Ring};

/// The points on each side of the grid by which the area's longitudes and latitudes are found.
const SAMPLES: usize = 33;
/// In turns: how far a box stays from a tear, so that rounding puts no vertex on its other side.
const HAIR: f64 = 3e-13;

/// In turns: half the length and half the width of a slit over the antipode. On an ellipsoid, the shortest way to any place
/// within 0.6 degrees of longitude from it may go by either pole.
const SLIT: [f64; 2] = [2e-3, 1e-8];

pub struct Projection {
    /// From longitude and latitude.
    transforms: TwoWay,
    centre: Point,
    turn: f64,
    plane: TargetPlane,
    /// From west to east.
    pub boxes: Vec<Bounds<2>>,
}

impl Projection {
    /// `world` has the projection's `centre` in its middle.
    pub fn new(transforms: TwoWay, centre: Point, world: Bounds<2>, plane: TargetPlane) -> Self {
        let turn = world.max[0] - world.min[0];
        let mut projection = Self { transforms, centre, turn, plane, boxes: Vec::new() };
        let Bounds { min, max } = projection.surroundings().map_or(world, |near| Bounds {
            min: [0, 1].map(|axis| near.min[axis].max(world.min[axis])),
            max: [0, 1].map(|axis| near.max[axis].min(world.max[axis])),
        });
        let sides = [vec![min[0]], projection.tears(min, max), vec![max[0]]].concat();
        let boxes = sides.windows(2).map(|sides| Bounds {
            min: [sides[0] + HAIR * turn, min[1]],
            max: [sides[1] - HAIR * turn, max[1]],
        });
        projection.boxes = boxes.filter(|strip| strip.min[0] < strip.max[0]).collect();
        projection
    }

    /// A box that holds the area with room to spare. `None` if the area reaches beyond the projection's rim.
    fn surroundings(&self) -> Option<Bounds<2>> {
        let mut samples = grid_over(self.plane.area, SAMPLES);
        self.transforms.reversed().checked(&mut samples);
        if !samples.iter().all(is_placed) {
            return None;
        }
        samples.iter_mut().for_each(|sample| *sample = beside(self.centre, *sample, Some(self.turn)));
        let mut near = Bounds::NONE;
        for corner in (0..SAMPLES * (SAMPLES - 1)).filter(|corner| corner % SAMPLES < SAMPLES - 1) {
            let Bounds { min, max } =
                Bounds::of([0, 1, SAMPLES, SAMPLES + 1].map(|step| samples[corner + step]));
            // Longitudes can change fast enough between two samples to need all of that difference.
            let room = [max[0] - min[0], (max[1] - min[1]) / 2.0];
            near = near.with(&Bounds {
                min: [0, 1].map(|axis| min[axis] - room[axis]),
                max: [0, 1].map(|axis| max[axis] + room[axis]),
            });
        }
        let poles = [-0.25, 0.25].map(|turns| [self.centre[0], turns * self.turn]);
        let mut places = poles;
        (self.transforms.forward)(&mut places);
        for ([x, y], _) in poles.into_iter().zip(places).filter(|(_, place)| self.plane.area.holds(place)) {
            near = near.with(&Bounds { min: [x - self.turn, y], max: [x + self.turn, y] });
        }
        Some(near)
    }

    /// The meridians between two corners along which the map is interrupted, as Goode's is.
    fn tears(&self, min: Point, max: Point) -> Vec<f64> {
        let mut tears = Vec::new();
        let [west, east] = [min[0] + HAIR * self.turn, max[0] - HAIR * self.turn];
        for y in [0.1, 0.9].map(|share| min[1] + (max[1] - min[1]) * share) {
            let at = |step: u32| west + (east - west) * f64::from(step) / 61.0;
            let mut spans: Vec<[f64; 2]> = (0..61).map(|step| [at(step), at(step + 1)]).collect();
            for _ in 0..48 {
                let mut points: Vec<[Point; 3]> =
                    spans.iter().map(|&[from, to]| [from, from.midpoint(to), to].map(|x| [x, y])).collect();
                (self.transforms.forward)(points.as_flattened_mut());
                let wider_half = |(&[from, to], [a, b, c]): (&[f64; 2], [Point; 3])| {
                    let (first, second, middle) = (distance(a, b), distance(b, c), from.midpoint(to));
                    let is_torn = (first + second).is_finite()
                        && first.max(second) * self.transforms.to.meters > 1000.0;
                    is_torn.then_some(if first > second { [from, middle] } else { [middle, to] })
                };
                spans = spans.iter().zip(points).filter_map(wider_half).collect();
            }
            tears.extend(spans.into_iter().map(|span| span[0]));
        }
        tears.sort_by(f64::total_cmp);
        tears
    }

    /// An azimuthal map spreads the antipode of its centre all round its rim. Edges keep clear of it, so that they follow
    /// the rim and do not jump across the map.
    fn off_the_antipode(&self, [x, y]: Point) -> Point {
        if self.centre[1].abs() == self.turn / 4.0 {
            let furthest = (0.5 - SLIT[1]) * self.turn;
            return [x, y.clamp(self.centre[1] - furthest, self.centre[1] + furthest)];
        }
        let nearness = (1.0 - (y + self.centre[1]).abs() / (SLIT[1] * self.turn)).max(0.0);
        let furthest = (0.5 - SLIT[0] * nearness.powi(4)) * self.turn;
        [x.clamp(self.centre[0] - furthest, self.centre[0] + furthest), y]
    }

    /// The place at `share` of the way from the centre to `point`, on their great circle.
    fn on_great_circle(&self, point: Point, share: f64) -> Point {
        let radians = TAU / self.turn;
        let (lon, lat, start) =
            ((point[0] - self.centre[0]) * radians, point[1] * radians, self.centre[1] * radians);
        let (from, to) =
            ([start.cos(), 0.0, start.sin()], [lat.cos() * lon.cos(), lat.cos() * lon.sin(), lat.sin()]);
        // The direction in which the way starts keeps its digits even beside the antipode.
        let (east, north) = (to[1], to[2] * from[0] - to[0] * from[2]);
        let (arc, length) =
            (share * east.hypot(north).atan2(from[0] * to[0] + from[2] * to[2]), east.hypot(north));
        let heading = [-north * from[2], east, north * from[0]];
        let [x, y, z] = [0, 1, 2].map(|axis| from[axis] * arc.cos() + heading[axis] / length * arc.sin());
        [self.centre[0] + y.atan2(x) / radians, z.atan2(x.hypot(y)) / radians]
    }

    /// Projects rings that lie in one of the boxes.
    pub fn parts(&self, rings: Vec<Ring>) -> Parts {
        let transform = |points: &mut [Point]| {
            points.iter_mut().for_each(|point| *point = self.off_the_antipode(*point));
            within_rim(points, &*self.transforms.forward, |point, share| self.on_great_circle(point, share))
        };
        // Where the two sides of a cut meet again, as round a pole, a cell's centre must not fall between them.
        let grain = 2f64.powi((1e-3 / self.transforms.to.meters).min(1e-4 * self.plane.cell).log2() as i32);
        let mut parts = rings::into_parts(rings);
        for ring in parts.iter_mut().flatten() {
            *ring = self.plane.densified(ring, &transform, is_short(self.transforms.from, self.plane.cell));
            ring.as_flattened_mut().iter_mut().for_each(|at| *at = (*at / grain).round() * grain);
        }
        parts.retain(|part| !part[0].is_empty());
        parts
    }
}
