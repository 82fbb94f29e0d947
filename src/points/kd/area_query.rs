//! A query for any shape in the plane.

use fearless_simd::prelude::*;

use super::query::{Query, between};
use super::tree::LEAF;
use crate::geometry::{Area, Bounds, Overlap};
use crate::simd::ones;

/// An area, from one time to another if the points have a third coordinate.
pub struct AreaQuery {
    pub area: Area,
    pub times: (f64, f64),
}

impl AreaQuery {
    pub fn always(area: Area) -> Self {
        Self { area, times: (f64::NEG_INFINITY, f64::INFINITY) }
    }

    /// `None` if it has another shape.
    pub fn as_box<const D: usize>(&self) -> Option<Bounds<D>> {
        let Area::Box(Bounds { min, max }) = self.area else { return None };
        let [min, max] = [[min[0], min[1], self.times.0], [max[0], max[1], self.times.1]]
            .map(|corner| std::array::from_fn(|axis| corner[axis]));
        Some(Bounds { min, max })
    }
}

fn plane<const D: usize>(bounds: &Bounds<D>) -> Bounds<2> {
    Bounds { min: [bounds.min[0], bounds.min[1]], max: [bounds.max[0], bounds.max[1]] }
}

impl<const D: usize> Query<D> for AreaQuery {
    fn anchor(&self) -> [f64; D] {
        let [x, y] = self.area.centre();
        std::array::from_fn(|axis| [x, y, self.times.0][axis])
    }

    #[inline(always)]
    fn overlap(&self, bounds: &Bounds<D>) -> Overlap {
        let span = |min: f64, max: f64| Bounds { min: [min], max: [max] };
        let in_time = if D > 2 {
            span(self.times.0, self.times.1).overlap(&span(bounds.min[D - 1], bounds.max[D - 1]))
        } else {
            Overlap::Full
        };
        if in_time == Overlap::None { in_time } else { in_time.min(self.area.overlap(&plane(bounds))) }
    }

    #[inline(always)]
    fn select<S: Simd>(&self, simd: S, leaf: &[[f64; LEAF]; D], bounds: &Bounds<D>) -> u64 {
        let in_time = if D > 2 { between(simd, &leaf[D - 1], self.times.0, self.times.1) } else { u64::MAX };
        let Some(planar) = leaf.first_chunk::<2>() else { return 0 };
        let candidates = match &self.area {
            Area::Box(own) => return in_time & own.select(simd, planar, &plane(bounds)),
            Area::Polygon(polygon) => in_time & polygon.bounds.select(simd, planar, &plane(bounds)),
            _ => in_time,
        };
        let inside =
            |&at: &usize| !planar[0][at].is_nan() && self.area.contains([planar[0][at], planar[1][at]]);
        ones(candidates).filter(inside).fold(0, |bits, at| bits | 1 << at)
    }
}
