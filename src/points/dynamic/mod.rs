//! Points and values that change: Wilkinson, "Exploring the Problem Space of Orthogonal Range Searching",
//! chapter 2. For points with categories, see [`LiveIndex`](super::LiveIndex).
//!
//! Ranges are open below: x from `min` to `max`, and y up to `top`, ends included. An infinite `min` or `max` makes
//! one two-sided, and negated coordinates turn it. Trees of 32 children to a node, which know the least y below
//! each child, stand in for the thesis's packed words and predecessor search. All take linear space.
//!
//! | type | theorem | update | query |
//! |---|---|---|---|
//! | [`OpenRanges`] | 2.1, 2.2 | O(log n) | O(log n); O(log n + k log(n/k)) to report k points |
//! | [`RangeMinimum`] | 2.3 | O(log n) | O(log n) |
//! | [`Staircase`] | 2.4 | O(log s) amortised, for s points with none below and to the left | O(log s) |
//! | [`GrowingRanges`] | 2.5 | O(log n) | O(log n), scanning just one node |
//! | [`FallingMinimum`] | 2.6 | O(log n) | the same |
//!
//! ```
//! use richness::points::dynamic::{OpenRanges, RangeMinimum, Staircase};
//!
//! let mut wells = OpenRanges::default();
//! wells.insert([1.0, 5.0], 7);
//! wells.insert([2.0, 3.0], 8);
//! wells.insert([4.0, 1.0], 9);
//! assert_eq!(wells.report(0.0..=3.0, 5.0), [7, 8]);
//! wells.remove([2.0, 3.0], 8);
//! assert!(!wells.has_any(0.0..=3.0, 4.0));
//!
//! let mut levels = RangeMinimum::new(&[4.0, 2.0, 6.0]);
//! levels.set(1, 9.0);
//! assert_eq!(levels.least(0..3), Some(4.0));
//!
//! let mut corner = Staircase::default();
//! corner.insert([2.0, 3.0]);
//! assert!(corner.has_any(2.0, 3.0) && !corner.has_any(9.0, 2.0));
//! ```

mod heights;
mod pyramid;
mod tournament;

use std::collections::BTreeMap;
use std::ops::{Range, RangeInclusive};

use self::heights::{Falling, Heights};
pub(super) use self::pyramid::Pyramid;
pub(super) use self::tournament::Tournament;
use super::structures::ranks::sort_key;

/// The key of a point's x, and its y.
fn checked([x, y]: [f64; 2]) -> (u64, f64) {
    assert!(x.is_finite() && y.is_finite(), "A point is at {:?}. Coordinates must be finite", [x, y]);
    (sort_key(x), y)
}

/// The keys of a range's ends, and its top as a limit. `None` if it is empty.
fn limits(xs: &RangeInclusive<f64>, top: f64) -> Option<(u64, u64, f64)> {
    (!xs.is_empty() && !top.is_nan()).then(|| (sort_key(*xs.start()), sort_key(*xs.end()), top.min(f64::MAX)))
}

/// Two- and three-sided reporting and emptiness, under insertion and deletion.
#[derive(Default)]
pub struct OpenRanges(Tournament<[u64; 3], Vec<f64>>);

impl OpenRanges {
    /// Adds a point, unless it is there with this `id` already. Panics if a coordinate is not finite.
    pub fn insert(&mut self, point: [f64; 2], id: u64) {
        let (x, y) = checked(point);
        self.0.insert([x, id, sort_key(y)], y);
    }

    /// Returns whether the point was there with this `id`.
    pub fn remove(&mut self, [x, y]: [f64; 2], id: u64) -> bool {
        self.0.remove(&[sort_key(x), id, sort_key(y)])
    }

    pub fn has_any(&self, xs: RangeInclusive<f64>, top: f64) -> bool {
        limits(&xs, top).is_some_and(|(min, max, top)| self.0.has_any(&[min, 0, 0], &[max, !0, !0], top))
    }

    /// The ids of the points in a range, in the order of x and then of id.
    pub fn report(&self, xs: RangeInclusive<f64>, top: f64) -> Vec<u64> {
        let mut ids = Vec::new();
        if let Some((min, max, top)) = limits(&xs, top) {
            self.0.report(&[min, 0, 0], &[max, !0, !0], top, &mut |key| ids.push(key[1]));
        }
        ids
    }
}

/// Three-sided emptiness under insertion alone. It keeps only the lowest point at each x.
#[derive(Default)]
pub struct GrowingRanges(Tournament<u64, Falling>);

impl GrowingRanges {
    /// Panics if a coordinate is not finite.
    pub fn insert(&mut self, point: [f64; 2]) {
        let (x, y) = checked(point);
        self.0.insert(x, y);
    }

    pub fn has_any(&self, xs: RangeInclusive<f64>, top: f64) -> bool {
        limits(&xs, top).is_some_and(|(min, max, top)| self.0.has_any(&min, &max, top))
    }
}

/// Two-sided emptiness under insertion alone. It keeps only the points with none below and to the left.
#[derive(Default)]
pub struct Staircase(BTreeMap<u64, f64>);

impl Staircase {
    /// Panics if a coordinate is not finite.
    pub fn insert(&mut self, point: [f64; 2]) {
        let (x, y) = checked(point);
        if !self.has_any(point[0], y) {
            while let Some((&hidden, _)) = self.0.range(x..).next().filter(|next| *next.1 >= y) {
                self.0.remove(&hidden);
            }
            self.0.insert(x, y);
        }
    }

    /// Whether a point has an x of at most `max` and a y of at most `top`.
    pub fn has_any(&self, max: f64, top: f64) -> bool {
        !max.is_nan() && self.0.range(..=sort_key(max)).next_back().is_some_and(|step| *step.1 <= top)
    }
}

fn pyramid<H: Heights>(values: &[f64]) -> Pyramid<H> {
    Pyramid::new(values.iter().copied().map(number).collect())
}

fn number(value: f64) -> f64 {
    assert!(!value.is_nan(), "A value is NaN");
    value
}

fn least<H: Heights>(values: &Pyramid<H>, range: Range<usize>) -> Option<f64> {
    assert!(range.end <= values.len, "{range:?} passes the end of {} values", values.len);
    (!range.is_empty()).then(|| values.least(range))
}

/// The least in a range of an array whose values change. It panics on NaN, and on a place outside the array.
pub struct RangeMinimum(Pyramid<Vec<f64>>);

impl RangeMinimum {
    pub fn new(values: &[f64]) -> Self {
        Self(pyramid(values))
    }

    pub fn set(&mut self, at: usize, value: f64) {
        self.0.set(at, number(value));
    }

    /// `None` for an empty range.
    pub fn least(&self, range: Range<usize>) -> Option<f64> {
        least(&self.0, range)
    }
}

/// As [`RangeMinimum`], for values that only fall.
pub struct FallingMinimum(Pyramid<Falling>);

impl FallingMinimum {
    pub fn new(values: &[f64]) -> Self {
        Self(pyramid(values))
    }

    /// Sets a value, if `value` is less.
    pub fn lower(&mut self, at: usize, value: f64) {
        assert!(at < self.0.len, "{at} passes the end of {} values", self.0.len);
        self.0.lower(at, number(value));
    }

    /// `None` for an empty range.
    pub fn least(&self, range: Range<usize>) -> Option<f64> {
        least(&self.0, range)
    }
}
