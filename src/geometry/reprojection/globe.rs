//! A polygon in longitude and latitude, cut open along one meridian.

use super::densify::{TargetPlane, beside, between, is_placed};
use super::rings::{self, bounds, encloses, orient};
use super::transforms::{TwoWay, within_rim};
use super::{grid_over, is_short};
use crate::geometry::{Bounds, Point, Ring};

/// Places at which a ring's inside is checked, in turns. They are far apart, and on no round meridian or parallel.
const PROBES: [Point; 3] = [[0.0731, 0.1093], [0.4177, -0.0419], [0.7393, -0.1571]];

/// The way from a polygon's CRS to the longitudes and latitudes of the target.
pub struct ToGlobe {
    /// `None` if they are the same.
    transforms: Option<TwoWay>,
    /// Once round the globe, from pole to pole.
    pub world: Bounds<2>,
    plane: TargetPlane,
    /// Each in `world`, and in the polygon's CRS.
    probes: [[Point; 2]; 3],
}

impl ToGlobe {
    pub fn new(transforms: Option<TwoWay>, world: Bounds<2>, plane: TargetPlane) -> Self {
        let turn = world.max[0] - world.min[0];
        let places = PROBES.map(|[x, y]| [world.min[0] + x * turn, y * turn]);
        let mut sources = places;
        transforms.iter().for_each(|transforms| transforms.reversed().checked(&mut sources));
        Self { transforms, world, plane, probes: [0, 1, 2].map(|at| [places[at], sources[at]]) }
    }

    fn turn(&self) -> f64 {
        self.world.max[0] - self.world.min[0]
    }

    /// A shell and its holes as rings in `world`. `None` if no part of it is on the globe.
    pub fn rings(&self, mut part: Vec<Ring>) -> Option<Vec<Ring>> {
        part.iter_mut().enumerate().for_each(|(index, ring)| orient(ring, index == 0));
        if let Some(turn) = self.transforms.as_ref().map_or(self.plane.turn, |own| own.from.turn) {
            part =
                rings::cut(part, &Bounds { min: [-1.5 * turn, -turn / 4.0], max: [1.5 * turn, turn / 4.0] });
        }
        let Some(transforms) = &self.transforms else {
            let copies = part.iter().flat_map(|ring| self.copies(ring)).collect();
            return (!part.is_empty()).then(|| rings::cut(copies, &self.world));
        };
        let mut candidates = grid_over(bounds(part.first()?), 9);
        candidates.rotate_left(40);
        candidates.extend(part[0].iter().take(100));
        let mut placed = candidates.clone();
        transforms.checked(&mut placed);
        let safe = candidates[placed.iter().position(is_placed)?];
        let transform = |points: &mut [Point]| {
            within_rim(points, &|points| transforms.checked(points), |point, share| {
                between(safe, point, share)
            })
        };

        let (mut all, mut worlds) = (Vec::new(), 0);
        for ring in &part {
            let moved = self.plane.densified(ring, &transform, is_short(transforms.from, self.plane.cell));
            let (mut copies, mut is_shell) = (self.copies(&moved), rings::area(ring) >= 0.0);
            // A ring has two sides on the globe, and nothing in its course says which is the inside.
            let differs = |&&[place, source]: &&[Point; 2]| {
                let shifts = [-1.0, 0.0, 1.0].map(|turns| turns * transforms.from.turn.unwrap_or(0.0));
                let is_inside = shifts.iter().any(|shift| encloses(ring, [source[0] + shift, source[1]]));
                is_inside != copies.iter().any(|copy| encloses(copy, place))
            };
            if self.probes.iter().filter(differs).count() >= 2 {
                worlds += if is_shell { 1 } else { -1 };
                is_shell = !is_shell;
            }
            copies.iter_mut().for_each(|copy| orient(copy, is_shell));
            all.extend(copies);
        }
        let Bounds { min, max } = self.world;
        let mut world = rings::outline(Bounds { min: min.map(|at| at - 1.0), max: max.map(|at| at + 1.0) });
        orient(&mut world, worlds > 0);
        all.extend(std::iter::repeat_n(world, i32::unsigned_abs(worlds) as usize));
        Some(rings::cut(all, &self.world))
    }

    /// The ring at each turn of longitude at which it meets `world`. One that goes round the globe is repeated until it
    /// passes both sides, and is closed beyond the North Pole.
    fn copies(&self, ring: &[Point]) -> Vec<Ring> {
        let (Some(&first), Some(&last), turn) = (ring.first(), ring.last(), self.turn()) else {
            return Vec::new();
        };
        let Bounds { min, max } = bounds(ring);
        let turns = ((self.world.min[0] - max[0]) / turn).floor() as i32
            ..=((self.world.max[0] - min[0]) / turn).ceil() as i32;
        let shifted = |turns: i32| ring.iter().map(move |&[x, y]| [x + f64::from(turns) * turn, y]);
        let advance = beside(last, first, Some(turn))[0] - first[0];
        if self.transforms.is_none() || advance.abs() < turn / 2.0 {
            return (turns.start() + 1..*turns.end()).map(|turns| shifted(turns).collect()).collect();
        }
        let mut band: Ring = match advance > 0.0 {
            true => turns.flat_map(shifted).collect(),
            false => turns.rev().flat_map(shifted).collect(),
        };
        band.extend([[band[band.len() - 1][0], turn], [band[0][0], turn]]);
        vec![band]
    }
}
