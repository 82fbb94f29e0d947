//! What a window holds, and the parts from which the measures' formulas are made.

use std::sync::{Arc, LazyLock};

use super::{Distances, Sums, Tally, rarefaction};
use crate::error::Result;
use crate::raster::Number;

/// What a window holds.
#[derive(Clone, Copy, Default)]
pub struct Sample<'a> {
    /// The amount (cells, area or abundance) of each category present, in the categories' order. All are above 0.
    pub amounts: &'a [f64],
    /// For each of them, if a measure needs that: its value, or its place among the distances.
    pub values: &'a [f64],
    /// The amount of the categories in `of=`.
    pub chosen: f64,
    /// For a centre that is not null: the amount of its category, and its own part in that (0 in a ring).
    pub centre: Option<(f64, f64)>,
    /// The area that an amount of 1 stands for, if one of the measures needs it.
    pub hectares_each: f64,
    /// In place of `amounts`, with at least the measure's [tallies](super::Measure::tallies).
    pub sums: Option<&'a Sums>,
}

/// The options that some measures take.
#[derive(Clone, Debug, Default)]
pub struct Parameters {
    pub alpha: f64,
    /// M, the number of categories there could be.
    pub classes: f64,
    pub sample: f64,
    pub distances: Option<Arc<Distances>>,
}

impl Parameters {
    /// What [`Sample::values`] has for a category.
    pub fn value(&self, category: Number) -> Result<f64> {
        self.distances
            .as_ref()
            .map_or(Ok(category.float()), |distances| Ok(distances.place(&category.to_string())? as f64))
    }
}

impl Sample<'_> {
    pub(super) fn richness(&self) -> f64 {
        self.sums.map_or(self.amounts.len() as f64, |sums| sums.richness)
    }

    pub fn total(&self) -> f64 {
        self.sums.map_or_else(|| self.amounts.iter().sum(), |sums| sums.total)
    }

    pub(super) fn shannon(&self) -> f64 {
        match self.sums {
            Some(sums) => (sums.entropy / sums.total).max(0.0),
            None if self.amounts.len() == 1 => 0.0,
            None => {
                let (table, total) = (&*LOGARITHMS, self.total());
                let sum: f64 = self.amounts.iter().map(|&amount| amount * quick_ln(table, amount)).sum();
                (quick_ln(table, total) - sum / total).max(0.0)
            }
        }
    }

    /// The sum of the squared shares.
    pub(super) fn concentration(&self) -> f64 {
        let squares = || self.amounts.iter().map(|amount| amount * amount).sum::<f64>();
        self.sums.map_or_else(squares, |sums| sums.squares) / self.total().powi(2)
    }

    pub(super) fn pattern(&self) -> f64 {
        self.sums.map_or(f64::NAN, |sums| sums.pattern)
    }

    /// A formula of the richness, which is undefined below `least`.
    pub(super) fn from(&self, least: f64, formula: impl Fn(f64) -> f64) -> f64 {
        // Rounding must not take it out of its range.
        if self.richness() < least { f64::NAN } else { formula(self.richness()).clamp(0.0, 100.0) }
    }

    pub(super) fn rao(&self, parameters: &Parameters) -> f64 {
        let categories = self.values.iter().copied().zip(self.amounts.iter().copied());
        let sum = match (self.sums, &parameters.distances) {
            (Some(sums), _) => sums.rao,
            (_, Some(distances)) => {
                categories.clone().enumerate().fold(0.0, |sum, (place, (value, amount))| {
                    let from = distances.from(value as usize);
                    sum + amount
                        * categories
                            .clone()
                            .take(place)
                            .map(|(other, amount)| amount * from[other as usize])
                            .sum::<f64>()
                })
            }
            _ => {
                // The values ascend. `apart` is Σ a d from the value at hand to all before it.
                let (mut before, mut apart, mut last, mut sum) = (0.0, 0.0, self.values[0], 0.0);
                for (value, amount) in categories {
                    apart += before * (value - last);
                    (before, last, sum) = (before + amount, value, sum + amount * apart);
                }
                sum
            }
        };
        2.0 * sum / self.total().powi(2)
    }

    pub(super) fn rarefied(&self, sample: f64) -> f64 {
        let total = self.total();
        let expected = || self.amounts.iter().map(|&amount| rarefaction::chance(amount, total, sample)).sum();
        if total < sample { f64::NAN } else { self.sums.map_or_else(expected, |sums| sums.rarefied) }
    }

    pub(super) fn evenness(&self, diversity: f64, most: fn(f64) -> f64) -> f64 {
        if self.richness() == 1.0 { 0.0 } else { diversity / most(self.richness()) }
    }

    pub(super) fn renyi(&self, alpha: f64) -> f64 {
        match (renyi_from(alpha), self.sums) {
            (Tally::Richness, _) => self.richness().ln(),
            // Adding 0 makes -0 a plain 0.
            (Tally::Squares, _) => -self.concentration().ln() + 0.0,
            (Tally::Entropy, _) => self.shannon(),
            (_, Some(sums)) => sums.renyi.max(0.0) + 0.0,
            _ if self.amounts.len() == 1 => 0.0,
            _ => {
                // Relative to the largest amount, no power underflows to a sum of 0.
                let largest = self.amounts.iter().fold(0.0, |a: f64, &b| a.max(b));
                let powers: f64 = self.amounts.iter().map(|amount| (amount / largest).powf(alpha)).sum();
                powers.ln() / (1.0 - alpha) + alpha / (1.0 - alpha) * (largest / self.total()).ln()
            }
        }
    }
}

/// What Renyi's entropy of this order follows from.
#[inline(always)]
pub(super) fn renyi_from(alpha: f64) -> Tally {
    match alpha {
        0.0 => Tally::Richness,
        2.0 => Tally::Squares,
        _ if (alpha - 1.0).abs() < 1e-8 => Tally::Entropy,
        _ => Tally::Renyi,
    }
}

/// For each of 256 equal steps from 1 to 2, the logarithm and the reciprocal of its start.
static LOGARITHMS: LazyLock<[(f64, f64); 256]> = LazyLock::new(|| {
    std::array::from_fn(|step| 1.0 + step as f64 / 256.0).map(|start| (start.ln(), 1.0 / start))
});

/// The logarithm of a positive number to within 1e-12, several times as fast as `f64::ln`.
#[inline(always)]
fn quick_ln(table: &[(f64, f64); 256], x: f64) -> f64 {
    let bits = x.to_bits();
    let (logarithm, reciprocal) = table[(bits >> 44) as usize % 256];
    let rest = f64::from_bits(bits & ((1 << 52) - 1) | 1f64.to_bits()) * reciprocal - 1.0;
    let series = rest + rest * rest * (rest * (1.0 / 3.0 - rest * 0.25) - 0.5);
    f64::from((bits >> 52) as i32 - 1023) * std::f64::consts::LN_2 + logarithm + series
}
