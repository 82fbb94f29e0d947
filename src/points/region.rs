//! What a query can ask about: anything that can tell which boxes and points are in it.

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

use super::Bounds;
use super::tree::LEAF;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Overlap {
    None,
    /// Always a safe answer.
    Partly,
    Whole,
}

pub trait Region<const D: usize>: Sync {
    /// Some place in or near it.
    fn anchor(&self) -> [f64; D];
    fn overlap(&self, bounds: &Bounds<D>) -> Overlap;
    /// A bit for each of a leaf's points that is inside, given the leaf's coordinates and bounds.
    fn select<S: Simd>(&self, simd: S, leaf: &[[f64; LEAF]; D], bounds: &Bounds<D>) -> u64;
}

/// A bit for each coordinate from `min` to `max`.
#[inline(always)]
fn between<S: Simd>(simd: S, coordinates: &[f64; LEAF], min: f64, max: f64) -> u64 {
    let mut bits = 0;
    for (index, chunk) in coordinates.as_chunks::<8>().0.iter().enumerate() {
        let chunk = f64x8::load_array_ref(simd, chunk);
        bits |= (chunk.simd_ge(min) & chunk.simd_le(max)).to_bitmask() << (8 * index);
    }
    bits
}

impl<const D: usize> Region<D> for Bounds<D> {
    fn anchor(&self) -> [f64; D] {
        std::array::from_fn(|axis| self.min[axis].midpoint(self.max[axis]))
    }

    #[inline(always)]
    fn overlap(&self, other: &Self) -> Overlap {
        let (mut meets, mut holds) = (true, true);
        for axis in 0..D {
            meets &= (self.min[axis] <= other.max[axis]) & (other.min[axis] <= self.max[axis]);
            holds &= (self.min[axis] <= other.min[axis]) & (other.max[axis] <= self.max[axis]);
        }
        [Overlap::None, Overlap::Partly, Overlap::Whole][usize::from(meets) + usize::from(meets & holds)]
    }

    #[inline(always)]
    fn select<S: Simd>(&self, simd: S, leaf: &[[f64; LEAF]; D], bounds: &Self) -> u64 {
        let mut bits = u64::MAX;
        for (axis, coordinates) in leaf.iter().enumerate() {
            // Mostly one side cuts a leaf, and its other coordinates need not be read.
            if self.min[axis] > bounds.min[axis] || bounds.max[axis] > self.max[axis] {
                bits &= between(simd, coordinates, self.min[axis], self.max[axis]);
            }
        }
        bits
    }
}

/// A window in the plane.
pub enum Area {
    Box(Bounds<2>),
    Around(super::around::Neighbourhood),
    Polygon(Box<super::polygon::Polygon>),
    /// The union of these, which is not empty.
    Several(Vec<Area>),
}

impl Area {
    fn anchor(&self) -> [f64; 2] {
        match self {
            Self::Box(bounds) => bounds.anchor(),
            Self::Around(around) => around.centre,
            Self::Polygon(polygon) => polygon.bounds.anchor(),
            Self::Several(areas) => areas[0].anchor(),
        }
    }

    #[inline]
    fn overlap(&self, bounds: &Bounds<2>) -> Overlap {
        match self {
            Self::Box(own) => own.overlap(bounds),
            Self::Around(around) => around.overlap(bounds),
            Self::Polygon(polygon) => polygon.overlap(bounds),
            Self::Several(areas) => {
                areas.iter().fold(Overlap::None, |most, area| most.max(area.overlap(bounds)))
            }
        }
    }

    fn contains(&self, point: [f64; 2]) -> bool {
        match self {
            Self::Box(own) => own.overlap(&Bounds { min: point, max: point }) == Overlap::Whole,
            Self::Around(around) => around.contains(point),
            Self::Polygon(polygon) => polygon.contains(point),
            Self::Several(areas) => areas.iter().any(|area| area.contains(point)),
        }
    }
}

/// An area, from one time to another if the points have a third coordinate.
pub struct Window {
    pub area: Area,
    pub times: (f64, f64),
}

impl Window {
    pub fn always(area: Area) -> Self {
        Self { area, times: (f64::NEG_INFINITY, f64::INFINITY) }
    }
}

fn plane<const D: usize>(bounds: &Bounds<D>) -> Bounds<2> {
    Bounds { min: [bounds.min[0], bounds.min[1]], max: [bounds.max[0], bounds.max[1]] }
}

impl<const D: usize> Region<D> for Window {
    fn anchor(&self) -> [f64; D] {
        let [x, y] = self.area.anchor();
        std::array::from_fn(|axis| [x, y, self.times.0][axis])
    }

    #[inline(always)]
    fn overlap(&self, bounds: &Bounds<D>) -> Overlap {
        let span = |min: f64, max: f64| Bounds { min: [min], max: [max] };
        let in_time = if D > 2 {
            span(self.times.0, self.times.1).overlap(&span(bounds.min[D - 1], bounds.max[D - 1]))
        } else {
            Overlap::Whole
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
        super::search::ones(candidates).filter(inside).fold(0, |bits, at| bits | 1 << at)
    }
}
