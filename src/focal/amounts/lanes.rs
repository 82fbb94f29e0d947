//! A value for each row of a band, and the arithmetic on them that the vector library lacks.
//!
//! No multiplication is fused with an addition, so that every processor gives the same bits.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2};

use fearless_simd::prelude::*;
use fearless_simd::{f64x8, i64x8, u64x8};

/// The rows that are done at once.
pub const BAND: usize = 8;

/// One column of a band, which fills a cache line.
#[derive(Clone, Copy, Default, PartialEq)]
#[repr(align(64))]
pub struct Lanes<V>(pub [V; BAND]);

impl Lanes<i64> {
    #[inline(always)]
    pub(super) fn get<S: Simd>(&self, simd: S) -> i64x8<S> {
        i64x8::load_array_ref(simd, &self.0)
    }

    #[inline(always)]
    pub(super) fn add<S: Simd>(&mut self, simd: S, more: i64x8<S>) {
        (self.get(simd) + more).store_array(&mut self.0);
    }
}

impl Lanes<f64> {
    #[inline(always)]
    pub(super) fn get<S: Simd>(&self, simd: S) -> f64x8<S> {
        f64x8::load_array_ref(simd, &self.0)
    }
}

/// Makes `columns` hold `len` times `value`.
pub fn refill<V: Copy>(columns: &mut Vec<Lanes<V>>, len: usize, value: V) {
    columns.clear();
    columns.resize(len, Lanes([value; BAND]));
}

/// From here on the lowest bits of an `f64` are a whole number.
const WHOLE: f64 = (1u64 << 52) as f64;

/// For whole numbers from 0 to below 2^52.
#[inline(always)]
pub fn to_real<S: Simd>(whole: i64x8<S>) -> f64x8<S> {
    (whole | WHOLE.to_bits() as i64).bitcast::<f64x8<S>>() - WHOLE
}

/// The logarithm to within 2e-10, and exactly 0 for 1. For 0 it is about -709.
#[inline(always)]
pub fn ln<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    // x is a power of two times m, which is between √½ and √2.
    let least = FRAC_1_SQRT_2.to_bits();
    let bits = x.bitcast::<u64x8<S>>() + (1f64.to_bits() - least);
    let power = ((bits >> 52) | WHOLE.to_bits()).bitcast::<f64x8<S>>() - (WHOLE + 1023.0);
    let m = ((bits & ((1u64 << 52) - 1)) + least).bitcast::<f64x8<S>>();
    // ln m is 2 atanh s. The polynomial is the one with the least greatest error.
    let s = (m - 1.0) / (m + 1.0);
    let square = s * s;
    let rest =
        (square * 0.299_612_692_239_872_5 + 0.399_736_033_225_309_5) * square + 0.666_668_167_043_809_9;
    power * LN_2 + s * (rest * square + 2.0)
}

/// e^x for x from -700 to 700, to within 3e-10 of itself, and far closer near 0.
#[inline(always)]
pub fn exp<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let rounded = x * (1.0 / LN_2) + 1.5 * WHOLE;
    let rest = x - (rounded - 1.5 * WHOLE) * LN_2;
    let mut series = rest * (1.0 / 40_320.0);
    for factorial in [5040.0, 720.0, 120.0, 24.0, 6.0, 2.0, 1.0] {
        series = (series + 1.0 / factorial) * rest;
    }
    ((series + 1.0).bitcast::<u64x8<S>>() + (rounded.bitcast::<u64x8<S>>() << 52)).bitcast()
}
