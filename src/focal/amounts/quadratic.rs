//! Rao's sum over each two categories of their amounts times their distance. Categories come in their order.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

use super::lanes::{Lanes, to_real};
use super::steps::Steps;
use crate::measures::Distances;

/// For distances that are differences of values, at O(1) for each category in the window.
pub struct Differences {
    /// By id.
    values: Vec<f64>,
    /// For each column, of the categories so far: their amount, the last one's value, and Σ a d from that.
    columns: Vec<[Lanes<f64>; 3]>,
}

impl Differences {
    pub fn new(values: &[f64]) -> Self {
        Self { values: values.to_vec(), columns: Vec::new() }
    }

    pub fn begin(&mut self, width: usize) {
        self.columns.clear();
        self.columns.resize(width, Default::default());
    }

    #[inline(always)]
    pub fn add<S: Simd>(&mut self, simd: S, steps: &Steps, sums: &mut [Lanes<f64>]) {
        let value = f64x8::splat(simd, self.values[steps.id as usize]);
        for (columns, amount) in steps.stretches() {
            let amount = to_real(amount.get(simd));
            let is_there = amount.simd_gt(0.0);
            if !is_there.any_true() {
                continue;
            }
            for ([before, last, apart], sum) in
                self.columns[columns.clone()].iter_mut().zip(&mut sums[columns])
            {
                // A lane without the category stays as it is, so its neighbours change no bit of it.
                let now = is_there.select(value, last.get(simd));
                let further = apart.get(simd) + before.get(simd) * (now - last.get(simd));
                sum.0 = (sum.get(simd) + amount * further).to_array();
                (before.0, last.0, apart.0) =
                    ((before.get(simd) + amount).to_array(), now.to_array(), further.to_array());
            }
        }
    }
}

/// For a table of distances, at O(1) for each two categories in the window.
pub struct Dissimilarities {
    distances: Arc<Distances>,
    /// By id: the category's place in the table.
    places: Vec<usize>,
    /// Each category so far: its id, and the columns outside which its amount is 0.
    earlier: Vec<(u32, Range<usize>)>,
    /// For each of those, its amount in each column.
    amounts: Vec<Lanes<f64>>,
    /// For each column: Σ a d from the category at hand to those before it.
    apart: Vec<Lanes<f64>>,
}

impl Dissimilarities {
    pub fn new(distances: Arc<Distances>, places: &[f64]) -> Self {
        let places = places.iter().map(|&place| place as usize).collect();
        Self { distances, places, earlier: Vec::new(), amounts: Vec::new(), apart: Vec::new() }
    }

    pub fn begin(&mut self) {
        self.earlier.clear();
    }

    #[inline(always)]
    pub fn add<S: Simd>(&mut self, simd: S, steps: &Steps, sums: &mut [Lanes<f64>]) {
        let (width, first) = (sums.len(), steps.columns[0] as usize);
        if steps.is_first {
            self.earlier.push((steps.id, first..first));
            self.amounts.resize(self.amounts.len().max(self.earlier.len() * width), Lanes::default());
            self.apart.resize(width, Lanes::default());
        }
        let Some(((_, extent), earlier)) = self.earlier.split_last_mut() else { return };
        let (others, own) = self.amounts.split_at_mut(earlier.len() * width);
        for (columns, amount) in steps.stretches() {
            let amount = to_real(amount.get(simd));
            if amount.simd_gt(0.0).any_true() {
                own[extent.end..columns.start].fill(Lanes::default());
                own[columns.clone()].fill(Lanes(amount.to_array()));
                extent.end = columns.end;
            }
        }
        let (columns, from) =
            (first..extent.end.max(first), self.distances.from(self.places[steps.id as usize]));
        self.apart[columns.clone()].fill(Lanes::default());
        for ((id, extent), amounts) in earlier.iter().zip(others.chunks(width)) {
            let end = extent.end.min(columns.end);
            let (shared, distance) = (extent.start.max(first).min(end)..end, from[self.places[*id as usize]]);
            for (apart, amount) in self.apart[shared.clone()].iter_mut().zip(&amounts[shared]) {
                apart.0 = (apart.get(simd) + amount.get(simd) * distance).to_array();
            }
        }
        for x in columns {
            sums[x].0 = (sums[x].get(simd) + own[x].get(simd) * self.apart[x].get(simd)).to_array();
        }
    }
}
