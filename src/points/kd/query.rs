//! What a query can ask about: anything that can tell which boxes and points are in it.

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

use super::tree::LEAF;
use crate::geometry::{Bounds, Overlap};

pub trait Query<const D: usize>: Sync {
    /// Some place in or near it.
    fn anchor(&self) -> [f64; D];
    fn overlap(&self, bounds: &Bounds<D>) -> Overlap;
    /// A bit for each of a leaf's points that is inside, given the leaf's coordinates and bounds.
    fn select<S: Simd>(&self, simd: S, leaf: &[[f64; LEAF]; D], bounds: &Bounds<D>) -> u64;
}

/// A bit for each coordinate from `min` to `max`.
#[inline(always)]
pub fn between<S: Simd>(simd: S, coordinates: &[f64; LEAF], min: f64, max: f64) -> u64 {
    let mut bits = 0;
    for (index, chunk) in coordinates.as_chunks::<8>().0.iter().enumerate() {
        let chunk = f64x8::load_array_ref(simd, chunk);
        bits |= (chunk.simd_ge(min) & chunk.simd_le(max)).to_bitmask() << (8 * index);
    }
    bits
}

impl<const D: usize> Query<D> for Bounds<D> {
    fn anchor(&self) -> [f64; D] {
        self.centre()
    }

    #[inline(always)]
    fn overlap(&self, other: &Self) -> Overlap {
        Bounds::overlap(self, other)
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
