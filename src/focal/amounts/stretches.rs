//! The tallies that are no sums, and so look at every column of a stretch over which an amount holds.

use std::ops::Range;

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

use super::lanes::{BAND, Lanes, exp, ln, refill, to_real};
use super::runs::RunSource;
use super::steps::Steps;
use crate::categories::Id;
use crate::measures::{TIE, rarefaction};
use crate::raster::Rect;

/// The columns that a long stretch passes over at once if it can win in none.
const LEAP: usize = 16;

/// The commonest or the rarest category: the first, in the order in which they come, that no other beats.
pub struct Extreme {
    is_rarest: bool,
    /// For each column, the score to beat.
    bars: Vec<Lanes<f64>>,
    /// For each leap, at most the least of its bars.
    floors: Vec<Lanes<f64>>,
}

impl Extreme {
    pub fn new(is_rarest: bool) -> Self {
        Self { is_rarest, bars: Vec::new(), floors: Vec::new() }
    }

    pub fn begin(&mut self, width: usize) {
        let nothing = if self.is_rarest { f64::NEG_INFINITY } else { 0.0 };
        refill(&mut self.bars, width, nothing);
        refill(&mut self.floors, width.div_ceil(LEAP), nothing);
    }

    #[inline(always)]
    pub fn add<S: Simd>(&mut self, simd: S, steps: &Steps, ids: &mut [Lanes<f64>]) {
        let (id, absent) = (f64x8::splat(simd, steps.id.into()), f64x8::splat(simd, f64::NEG_INFINITY));
        let bars = &mut self.bars[..ids.len()];
        for (columns, amount) in steps.stretches() {
            let amount = to_real(amount.get(simd));
            let (score, raised) = match self.is_rarest {
                true => (amount.simd_gt(0.0).select(amount * -TIE, absent), -amount),
                false => (amount, amount * TIE),
            };
            let mut challenge = {
                #[inline(always)]
                |bars: &mut [Lanes<f64>], x: usize| {
                    let wins = score.simd_gt(bars[x].get(simd));
                    bars[x].0 = wins.select(raised, bars[x].get(simd)).to_array();
                    ids[x].0 = wins.select(id, ids[x].get(simd)).to_array();
                }
            };
            if columns.len() < LEAP / 2 {
                for x in columns {
                    challenge(bars, x);
                }
                continue;
            }
            if !amount.simd_gt(0.0).any_true() {
                continue;
            }
            for leap in columns.start / LEAP..columns.end.div_ceil(LEAP) {
                if score.simd_gt(self.floors[leap].get(simd)).any_true() {
                    let whole = leap * LEAP..((leap + 1) * LEAP).min(bars.len());
                    for x in whole.start.max(columns.start)..whole.end.min(columns.end) {
                        challenge(bars, x);
                    }
                    let mut floor = -absent;
                    for bar in &bars[whole] {
                        floor = floor.min(bar.get(simd));
                    }
                    self.floors[leap].0 = floor.to_array();
                }
            }
        }
    }
}

/// The amount of the centre's category.
#[derive(Default)]
pub struct Alike {
    /// The number of each cell's category.
    centres: Vec<Lanes<f64>>,
    /// By number: the columns in which the band has that category.
    extents: Vec<Range<u32>>,
}

impl Alike {
    pub fn begin<T: Id>(&mut self, band: Rect, source: &RunSource<T>) {
        refill(&mut self.centres, band.width, 0.0);
        self.extents.clear();
        self.extents.resize(source.categories + 1, band.width as u32..0);
        for (lane, row) in source.view.layers[0][band.rows()].iter().enumerate() {
            row.runs(band.columns(), |id, run| {
                let (number, run) = (source.numbers[id.index()], run.start - band.x..run.end - band.x);
                let extent = &mut self.extents[number as usize];
                *extent = extent.start.min(run.start as u32)..extent.end.max(run.end as u32);
                self.centres[run].iter_mut().for_each(|centre| centre.0[lane] = number.into());
            });
        }
    }

    #[inline(always)]
    pub fn add<S: Simd>(&mut self, simd: S, steps: &Steps, amounts: &mut [Lanes<f64>]) {
        let extent = &self.extents[steps.number];
        if extent.is_empty() {
            return;
        }
        for (columns, amount) in steps.stretches() {
            let amount = to_real(amount.get(simd));
            let end = columns.end.min(extent.end as usize);
            let columns = columns.start.max(extent.start as usize).min(end)..end;
            for (alike, centre) in amounts[columns.clone()].iter_mut().zip(&self.centres[columns]) {
                alike.0 =
                    centre.get(simd).simd_eq(steps.number as f64).select(amount, alike.get(simd)).to_array();
            }
        }
    }
}

/// Renyi's entropy of a high order. Powers are summed relative to the largest so far, so that none overflows.
pub struct SteepPowers {
    alpha: f64,
    largest: Vec<Lanes<f64>>,
}

impl SteepPowers {
    pub fn new(alpha: f64) -> Self {
        Self { alpha, largest: Vec::new() }
    }

    pub fn begin(&mut self, width: usize) {
        refill(&mut self.largest, width, 0.0);
    }

    #[inline(always)]
    pub fn add<S: Simd>(&mut self, simd: S, steps: &Steps, sums: &mut [Lanes<f64>]) {
        for (columns, amount) in steps.stretches() {
            let amount = to_real(amount.get(simd));
            if !amount.simd_gt(0.0).any_true() {
                continue;
            }
            for (largest, sum) in self.largest[columns.clone()].iter_mut().zip(&mut sums[columns]) {
                let (before, summed) = (largest.get(simd), sum.get(simd));
                let (less, more) = (amount.min(before), amount.max(before));
                let power = exp((ln(less / more.max(1.0)) * self.alpha).max(-600.0));
                let added = amount.simd_gt(before).select(summed * power + 1.0, summed + power);
                (sum.0, largest.0) = (amount.simd_gt(0.0).select(added, summed).to_array(), more.to_array());
            }
        }
    }

    #[inline(always)]
    pub fn finish<S: Simd>(&self, simd: S, totals: &[Lanes<f64>], values: &mut [Lanes<f64>]) {
        let alpha = self.alpha;
        for ((value, largest), total) in values.iter_mut().zip(&self.largest).zip(totals) {
            let share = ln(largest.get(simd) / total.get(simd));
            value.0 = (ln(value.get(simd)) / (1.0 - alpha) + share * (alpha / (1.0 - alpha))).to_array();
        }
    }
}

/// The expected richness of a sample: the sum of each category's chance to be in it.
pub struct Rarefied {
    sample: f64,
    totals: Vec<Lanes<f64>>,
    /// By a hash of the two: an amount and a total, with their chance.
    known: Vec<(i64, f64, f64)>,
}

impl Rarefied {
    pub fn new(sample: f64) -> Self {
        Self { sample, totals: Vec::new(), known: vec![(0, 0.0, 0.0); 1 << 14] }
    }

    pub fn begin(&mut self, totals: &[Lanes<f64>]) {
        totals.clone_into(&mut self.totals);
    }

    pub fn add(&mut self, steps: &Steps, sums: &mut [Lanes<f64>]) {
        let mask = self.known.len() - 1;
        for (columns, amounts) in steps.stretches().filter(|(_, amounts)| amounts.0 != [0; BAND]) {
            for (sums, totals) in sums[columns.clone()].iter_mut().zip(&self.totals[columns]) {
                for ((sum, total), amount) in sums.0.iter_mut().zip(totals.0).zip(amounts.0) {
                    if amount > 0 && total >= self.sample {
                        let known =
                            &mut self.known[(amount as usize).wrapping_add(total as usize * 7919) & mask];
                        if (known.0, known.1) != (amount, total) {
                            *known = (amount, total, rarefaction::chance(amount as f64, total, self.sample));
                        }
                        *sum += known.2;
                    }
                }
            }
        }
    }
}
