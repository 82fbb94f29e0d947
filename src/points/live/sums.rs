//! Sums of weights that come and go. They are kept in whole units, so a removal leaves no trace in them.

use crate::points::weights::{Weight, Wide, bits_of_sum, lowest_bit};

#[derive(Clone, Copy, PartialEq)]
pub enum SumScale {
    /// Every weight is 1.
    Counts,
    /// The units in 1, a power of two.
    Exact(f64),
    /// The weights span too many digits. They are added as doubles, and no node keeps sums.
    Rough,
}

impl SumScale {
    #[inline(always)]
    pub fn units(self, weight: f64) -> i128 {
        if let Self::Exact(units) = self { Wide::of(&[weight * units], 0).0 } else { 0 }
    }
}

/// What the scale depends on, for all weights since the tree was last built.
#[derive(Default)]
pub struct Digits {
    lowest: Option<i32>,
    sum: f64,
    has_weights: bool,
}

impl Digits {
    pub fn add(&mut self, weight: f64) {
        self.lowest = self.lowest.into_iter().chain(lowest_bit(weight)).min();
        (self.sum, self.has_weights) = (self.sum + weight.abs(), self.has_weights || weight != 1.0);
    }

    pub fn scale(&self) -> SumScale {
        let exponent = self.lowest.unwrap_or(0);
        match bits_of_sum(self.sum, exponent) {
            _ if !self.has_weights => SumScale::Counts,
            Some(_) => SumScale::Exact(2f64.powi(-exponent)),
            None => SumScale::Rough,
        }
    }
}

/// A node's totals, by ascending rank.
pub struct NodeSums {
    /// Ranks with counts.
    pub counts: Vec<(u32, u32)>,
    /// Empty without weights.
    pub units: Vec<i128>,
    has_weights: bool,
}

impl NodeSums {
    pub fn new(mut entries: Vec<(u32, u32, i128)>, scale: SumScale) -> Self {
        entries.sort_by_key(|entry| entry.0);
        entries.dedup_by(|next, sum| {
            (next.0 == sum.0).then(|| *sum = (sum.0, sum.1 + next.1, sum.2 + next.2)).is_some()
        });
        let has_weights = scale != SumScale::Counts;
        let units = if has_weights { entries.iter().map(|entry| entry.2).collect() } else { Vec::new() };
        Self { counts: entries.iter().map(|entry| (entry.0, entry.1)).collect(), units, has_weights }
    }

    pub fn entries(&self) -> impl Iterator<Item = (u32, u32, i128)> {
        let units = self.units.iter().copied().chain(std::iter::repeat(0));
        self.counts.iter().zip(units).map(|(&(rank, count), units)| (rank, count, units))
    }

    pub fn change(&mut self, rank: u32, count: i32, units: i128) {
        let at = self.counts.binary_search_by_key(&rank, |entry| entry.0).unwrap_or_else(|at| {
            self.counts.insert(at, (rank, 0));
            self.has_weights.then(|| self.units.insert(at, 0));
            at
        });
        self.counts[at].1 = self.counts[at].1.wrapping_add_signed(count);
        self.units.get_mut(at).into_iter().for_each(|sum| *sum += units);
        if self.counts[at].1 == 0 {
            self.counts.remove(at);
            self.has_weights.then(|| self.units.remove(at));
        }
    }
}
