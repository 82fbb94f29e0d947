//! Polygons, lines and points in another CRS. A place is inside the result if it is inside the polygon in the polygon's own CRS.
//!
//! Moving the vertices is not enough for that. Edges curve, maps have rims and tears, a pole may become a line, and a ring
//! round the far side of the globe turns inside out. So a polygon takes one of two ways:
//!
//! - If the transformation is nearly linear all over its box, it is moved directly, with more vertices on long edges.
//! - Otherwise it goes to longitude and latitude ([`globe`]). There it is cut to the target's surroundings and along the
//!   tears of the target's map, and only what is left is projected ([`projection`]).

mod densify;
mod globe;
#[cfg(feature = "cli")]
mod grid_cell;
mod placer;
mod projection;
mod rings;
mod transforms;

use self::densify::{STRAIGHT, TargetPlane, beside, between, distance, is_placed};
use self::globe::ToGlobe;
pub use self::placer::{Placer, Reprojection};
use self::projection::Projection;
#[cfg(feature = "cli")]
pub use self::transforms::Transform;
pub use self::transforms::{Axes, TwoWay};
use super::{Bounds, Parts, Point};

/// A transformation is nearly linear over a box whose sides and diagonals curve by at most this share of its size.
const NEARLY_LINEAR: f64 = 0.02;

/// Where in the target's CRS a polygon has to be right, and how exactly.
#[derive(Clone, Copy)]
pub struct Target {
    pub area: Bounds<2>,
    /// The side of a cell, or of what stands for one.
    pub cell: f64,
}

/// A polygon in the target's CRS.
pub struct Reprojected {
    pub parts: Parts,
    /// The share of its area on the ground that they have. The rest is outside the target's area.
    pub share: f64,
}

/// `side` x `side` points from corner to corner, row by row.
fn grid_over(Bounds { min, max }: Bounds<2>, side: usize) -> Vec<Point> {
    let at = |step: usize| between(min, max, step as f64 / (side - 1) as f64);
    (0..side * side).map(|index| [at(index % side)[0], at(index / side)[1]]).collect()
}

/// Whether an edge is too short to curve, by its length before and after a move.
fn is_short(from: Axes, cell: f64) -> impl Fn(f64, f64) -> bool {
    move |before, after| before * from.meters < 1e4 && after < cell / 4.0
}

impl Target {
    fn plane(&self, axes: Axes) -> TargetPlane {
        TargetPlane { area: self.area, cell: self.cell, turn: axes.turn }
    }

    /// The direct way. The polygon comes back as the error if it has to take the other.
    pub fn directly(&self, transforms: &TwoWay, mut parts: Parts) -> Result<Parts, Parts> {
        let bounds = Bounds::of(parts.iter().flatten().flatten().copied());
        let (plane, mut samples) = (self.plane(transforms.to), grid_over(bounds, 3));
        (transforms.forward)(&mut samples);
        let (centre, mut end) = (samples[4], [samples[4]]);
        if !samples.iter().all(is_placed) {
            return Err(parts);
        }
        (transforms.back)(&mut end);
        let at = |index: usize| beside(centre, samples[index], plane.turn);
        let lines = [[0, 1, 2], [3, 4, 5], [6, 7, 8], [0, 3, 6], [1, 4, 7], [2, 5, 8], [0, 4, 8], [2, 4, 6]];
        let curves = lines.map(|[from, middle, to]| distance(at(middle), between(at(from), at(to), 0.5)));
        let (curve, size) =
            (curves.into_iter().fold(0.0, f64::max), distance(at(0), at(8)).min(distance(at(2), at(6))));
        if curve > NEARLY_LINEAR * size + 1e-6 * self.cell
            || plane.turn.is_some_and(|turn| size > turn / 8.0)
            || !transforms.comes_back(bounds.centre(), end[0])
        {
            return Err(parts);
        }
        // How much an edge curves goes with the square of its length.
        let narrowest = (bounds.max[0] - bounds.min[0]).min(bounds.max[1] - bounds.min[1]);
        let allowed = STRAIGHT * self.cell / 4.0;
        let is_short = |length: f64, _| curve <= allowed || curve * (length / narrowest).powi(2) <= allowed;
        for ring in parts.iter_mut().flatten() {
            *ring = plane.densified(ring, &*transforms.forward, is_short);
            ring.iter_mut().for_each(|vertex| *vertex = beside(centre, *vertex, plane.turn));
        }
        Ok(parts)
    }
}

/// The way through longitude and latitude.
pub struct ViaGlobe {
    to_globe: ToGlobe,
    projection: Option<Projection>,
}

impl ViaGlobe {
    /// `globe` is the lon/lat that the target is in, or is projected from. `to_globe` leads there, unless the polygons are
    /// in it. `projection` leads on from there, and has the longitude and latitude of its centre.
    pub fn new(
        target: Target,
        globe: Axes,
        to_globe: Option<TwoWay>,
        projection: Option<(TwoWay, Point)>,
    ) -> Self {
        let turn = globe.turn.unwrap_or(360.0);
        let middle = projection.as_ref().map_or(target.area.centre(), |(_, centre)| *centre)[0];
        let world =
            Bounds { min: [middle - turn / 2.0, -turn / 4.0], max: [middle + turn / 2.0, turn / 4.0] };
        let mut plane = target.plane(globe);
        let projection = projection.map(|(transforms, centre)| {
            let axes = transforms.to;
            let projection = Projection::new(transforms, centre, world, target.plane(axes));
            plane.area = projection.boxes.iter().fold(Bounds::NONE, Bounds::with);
            plane.cell *= axes.meters / globe.meters;
            projection
        });
        Self { to_globe: ToGlobe::new(to_globe, world, plane), projection }
    }

    /// `None` if no part of the polygon is on the globe.
    pub fn polygon(&self, parts: Parts) -> Option<Reprojected> {
        let turn = self.to_globe.world.max[0] - self.to_globe.world.min[0];
        let (mut moved, mut whole, mut kept, mut is_on_globe) = (Vec::new(), 0.0, 0.0, false);
        for rings in parts.into_iter().filter_map(|part| self.to_globe.rings(part)) {
            is_on_globe = true;
            let Some(projection) = &self.projection else {
                moved.extend(rings::into_parts(rings));
                continue;
            };
            whole += rings::area_on_sphere(&rings, turn).abs();
            for strip in &projection.boxes {
                let inside = rings::cut(rings.clone(), strip);
                kept += rings::area_on_sphere(&inside, turn).abs();
                moved.extend(projection.parts(inside));
            }
        }
        let share = if kept > 0.0 && kept < whole * (1.0 - 1e-7) { kept / whole } else { 1.0 };
        is_on_globe.then_some(Reprojected { parts: moved, share })
    }
}
