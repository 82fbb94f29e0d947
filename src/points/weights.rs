//! Weights, kept so that their sums are exact. A total then depends on no order and on no structure, and may
//! be found by subtraction.

use std::any::Any;
use std::sync::OnceLock;

/// What a box holds of one category.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Total {
    pub category: u32,
    pub count: u32,
    /// The sum of the points' weights, or `count` if there are none.
    pub weight: f64,
}

/// A weight in whole units, or a sum of such.
pub trait Weight: Copy + Default + Send + Sync + Any {
    /// That of a point, from all points' in whole units, of which there are none for `()`.
    fn of(weights: &[f64], point: usize) -> Self;
    fn plus(self, other: Self) -> Self;
    fn negated(self) -> Self;
    /// The units that `count` points with this sum have.
    fn units(self, count: u32) -> f64;

    /// The same, if all sums of this kind are whole numbers below 2^53.
    #[cfg(feature = "cli")]
    fn small(self, count: u32) -> Option<u64> {
        Some(self.units(count) as u64)
    }
}

impl Weight for () {
    fn of(_: &[f64], _: usize) {}

    fn plus(self, _: Self) {}

    fn negated(self) {}

    fn units(self, count: u32) -> f64 {
        count.into()
    }

    #[cfg(feature = "cli")]
    fn small(self, count: u32) -> Option<u64> {
        Some(count.into())
    }
}

impl Weight for f64 {
    #[inline(always)]
    fn of(weights: &[f64], point: usize) -> Self {
        weights[point]
    }

    fn plus(self, other: Self) -> Self {
        self + other
    }

    fn negated(self) -> Self {
        -self
    }

    fn units(self, _: u32) -> f64 {
        self
    }
}

/// For sums that a double would round.
#[derive(Clone, Copy, Default)]
#[repr(C, packed(8))]
pub struct Wide(pub i128);

impl Weight for Wide {
    #[inline(always)]
    fn of(weights: &[f64], point: usize) -> Self {
        // The processor converts to 64 bits, and a slow function to 128.
        let weight = weights[point];
        Self(if weight.abs() < 9e18 { (weight as i64).into() } else { weight as i128 })
    }

    fn plus(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }

    fn negated(self) -> Self {
        Self(-self.0)
    }

    fn units(self, _: u32) -> f64 {
        self.0 as f64
    }

    #[cfg(feature = "cli")]
    fn small(self, _: u32) -> Option<u64> {
        None
    }
}

#[derive(Clone, Copy, Default)]
pub struct Sum<W> {
    /// It may wrap on the way to a total.
    pub count: u32,
    pub weight: W,
}

impl<W: Weight> Sum<W> {
    #[inline(always)]
    pub fn of(weight: W) -> Self {
        Self { count: 1, weight }
    }

    #[inline(always)]
    pub fn add(&mut self, other: Self) {
        *self = Self { count: self.count.wrapping_add(other.count), weight: self.weight.plus(other.weight) };
    }

    #[inline(always)]
    pub fn negated(self) -> Self {
        Self { count: self.count.wrapping_neg(), weight: self.weight.negated() }
    }
}

/// A category's rank with its sum.
pub type RankedSum<W> = (u32, Sum<W>);

pub struct Weights<W> {
    /// In units, in the tree's order; empty if there are none.
    pub of_points: Vec<f64>,
    /// A power of two.
    pub unit: f64,
    /// False if the weights span more than about 30 decimal digits. Only the tree then adds them up.
    pub is_exact: bool,
    /// For the tree's nodes; empty where adding up the children costs little more.
    pub of_nodes: OnceLock<Vec<Vec<RankedSum<W>>>>,
}

impl<W: Weight> Weights<W> {
    #[inline(always)]
    pub fn of(&self, point: usize) -> W {
        W::of(&self.of_points, point)
    }

    #[inline(always)]
    pub fn total(&self, category: u32, sum: Sum<W>) -> Total {
        Total { category, count: sum.count, weight: sum.weight.units(sum.count) * self.unit }
    }
}

pub enum AnyWeights {
    None(Weights<()>),
    Narrow(Weights<f64>),
    Wide(Weights<Wide>),
}

/// Evaluates an expression for [`AnyWeights`] of any kind.
macro_rules! with_weights {
    ($any:expr, $weights:ident => $work:expr) => {
        match $any {
            $crate::points::weights::AnyWeights::None($weights) => $work,
            $crate::points::weights::AnyWeights::Narrow($weights) => $work,
            $crate::points::weights::AnyWeights::Wide($weights) => $work,
        }
    };
}
pub(crate) use with_weights;

impl AnyWeights {
    /// `weights` may be empty; `places` has each point's place in it.
    pub fn new(weights: &[f64], places: &[u32]) -> Self {
        fn with<W>(of_points: Vec<f64>, unit: f64, is_exact: bool) -> Weights<W> {
            Weights { of_points, unit, is_exact, of_nodes: OnceLock::new() }
        }
        if weights.is_empty() {
            return Self::None(with(Vec::new(), 1.0, true));
        }
        let exponent = weights.iter().copied().flat_map(lowest_bit).min().unwrap_or(0);
        let (unit, own) = (2f64.powi(exponent), places.iter().map(|&place| weights[place as usize]));
        match bits_of_sum(weights.iter().map(|weight| weight.abs()).sum(), exponent) {
            None => Self::Narrow(with(own.collect(), 1.0, false)),
            Some(..50.0) => Self::Narrow(with(own.map(|weight| weight / unit).collect(), unit, true)),
            Some(_) => Self::Wide(with(own.map(|weight| weight / unit).collect(), unit, true)),
        }
    }
}

/// The exponent of the largest power of two that a weight is a multiple of; `None` for 0.
pub fn lowest_bit(weight: f64) -> Option<i32> {
    let bits = weight.to_bits();
    (weight != 0.0).then(|| (bits >> 52 & 0x7ff) as i32 - 1075 + (bits | 1 << 52).trailing_zeros() as i32)
}

/// The bits of `sum` in units of 2^`exponent`; `None` if such sums cannot be exact.
pub fn bits_of_sum(sum: f64, exponent: i32) -> Option<f64> {
    // A few bits are left for the parts of a total, which are added before others are subtracted.
    Some((sum / 2f64.powi(exponent)).log2()).filter(|&bits| exponent.abs() <= 800 && bits <= 123.0)
}
