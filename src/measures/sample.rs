//! From a list of the amounts in a window to its sums.

use std::sync::{Arc, LazyLock};

use super::{Distances, Sums, Tally, rarefaction};
use crate::error::Result;
use crate::raster::Number;

/// Areas and weights whose ratio is below this differ by rounding alone. Counts of cells never do.
pub const TIE: f64 = 1.0 + 1e-10;

/// What a window holds.
#[derive(Clone, Copy)]
pub struct Sample<'a> {
    /// The amount (cells, area or abundance) of each category present, in the categories' order. All are above 0.
    pub amounts: &'a [f64],
    /// For each of them, if a measure needs that: its value, or its place among the distances.
    pub values: &'a [f64],
    /// The amount of the categories in `of=`.
    pub chosen: f64,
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
    /// With at least these `tallies`. The commonest and the rarest category are given by their places among the amounts.
    #[inline]
    pub fn sums(&self, tallies: impl IntoIterator<Item = Tally>, parameters: &Parameters) -> Sums {
        let (amounts, total, mut sums) = (self.amounts, self.amounts.iter().sum(), Sums::default());
        (sums[Tally::Total], sums[Tally::Richness], sums[Tally::Chosen]) =
            (total, amounts.len() as f64, self.chosen);
        for tally in tallies.into_iter().filter(|_| total > 0.0) {
            sums[tally] = match tally {
                Tally::Total | Tally::Richness | Tally::Chosen | Tally::Alike => continue,
                Tally::Entropy | Tally::Renyi if amounts.len() == 1 => 0.0,
                Tally::Entropy => {
                    let sum: f64 = amounts.iter().map(|&amount| amount * quick_ln(amount)).sum();
                    (quick_ln(total) - sum / total).max(0.0)
                }
                Tally::Squares => amounts.iter().map(|amount| amount * amount).sum(),
                Tally::Renyi => {
                    // Relative to the largest amount, no power underflows to a sum of 0.
                    let (alpha, largest) =
                        (parameters.alpha, amounts.iter().fold(0.0, |a: f64, &b| a.max(b)));
                    let powers: f64 = amounts.iter().map(|amount| (amount / largest).powf(alpha)).sum();
                    powers.ln() / (1.0 - alpha) + alpha / (1.0 - alpha) * (largest / total).ln()
                }
                Tally::Commonest => self.first_best(|a, b| a > b * TIE),
                Tally::Rarest => self.first_best(|a, b| a * TIE < b),
                Tally::Rao => self.rao(parameters),
                Tally::Rarefied if total < parameters.sample => 0.0,
                Tally::Rarefied => {
                    amounts.iter().map(|&amount| rarefaction::chance(amount, total, parameters.sample)).sum()
                }
            };
        }
        sums
    }

    fn first_best(&self, better: impl Fn(f64, f64) -> bool) -> f64 {
        let best = |best: usize, place: usize| {
            if better(self.amounts[place], self.amounts[best]) { place } else { best }
        };
        (0..self.amounts.len()).fold(0, best) as f64
    }

    fn rao(&self, parameters: &Parameters) -> f64 {
        let categories = self.values.iter().copied().zip(self.amounts.iter().copied());
        if let Some(distances) = &parameters.distances {
            return categories.clone().enumerate().fold(0.0, |sum, (place, (value, amount))| {
                let from = distances.from(value as usize);
                sum + amount
                    * categories
                        .clone()
                        .take(place)
                        .map(|(other, amount)| amount * from[other as usize])
                        .sum::<f64>()
            });
        }
        // The values ascend. `apart` is Σ a d from the value at hand to all before it.
        let (mut before, mut apart, mut last, mut sum) = (0.0, 0.0, self.values[0], 0.0);
        for (value, amount) in categories {
            apart += before * (value - last);
            (before, last, sum) = (before + amount, value, sum + amount * apart);
        }
        sum
    }
}

/// For each of 256 equal steps from 1 to 2, the logarithm and the reciprocal of its start.
static LOGARITHMS: LazyLock<[(f64, f64); 256]> = LazyLock::new(|| {
    std::array::from_fn(|step| 1.0 + step as f64 / 256.0).map(|start| (start.ln(), 1.0 / start))
});

/// The logarithm of a positive number to within 1e-12, several times as fast as `f64::ln`.
#[inline(always)]
pub(super) fn quick_ln(x: f64) -> f64 {
    let bits = x.to_bits();
    let (logarithm, reciprocal) = LOGARITHMS[(bits >> 44) as usize % 256];
    let rest = f64::from_bits(bits & ((1 << 52) - 1) | 1f64.to_bits()) * reciprocal - 1.0;
    let series = rest + rest * rest * (rest * (1.0 / 3.0 - rest * 0.25) - 0.5);
    f64::from((bits >> 52) as i32 - 1023) * std::f64::consts::LN_2 + logarithm + series
}
