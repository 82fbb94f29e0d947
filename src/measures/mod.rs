//! From the amounts of the categories in a window to an index. Each measure is one entry of [`MEASURES`].

mod choices;
mod sums;

use std::sync::LazyLock;

pub use choices::{Choices, Of};
#[cfg(feature = "cli")]
pub use sums::RunningSums;
pub use sums::{Sums, Tally};

use crate::error::{Result, bail};
use crate::text;

/// What a window holds.
#[derive(Clone, Copy, Default)]
pub struct Sample<'a> {
    /// The amount (cells, area or abundance) of each category present, in the categories' order. All are above 0.
    pub amounts: &'a [f64],
    /// The amount of the categories in `of=`.
    pub chosen: f64,
    /// For a centre that is not null: the amount of its category, and its own part in that (0 in a ring).
    pub centre: Option<(f64, f64)>,
    /// The area that an amount of 1 stands for, if one of the measures needs it.
    pub hectares_each: f64,
    /// In place of `amounts`, with at least the measure's [tallies](Measure::tallies).
    pub sums: Option<&'a Sums>,
}

/// The options that some measures take.
#[derive(Clone, Copy, Debug, Default)]
pub struct Parameters {
    pub alpha: f64,
    /// M, the number of categories there could be.
    pub classes: f64,
}

#[derive(Clone, Copy, Debug)]
enum Formula {
    /// The number of categories.
    Richness,
    /// A real number from the richness, which is above 0.
    OfRichness(fn(f64, &Parameters) -> f64),
    /// A real number from a sample that is not empty.
    Float(fn(&Sample, &Parameters) -> f64),
    /// The same, from those of its [`Sums`] that take no options.
    Summed(fn(&Sample) -> f64),
    /// A whole number from the sample in cells, never weighted by area.
    Cells(fn(&Sample) -> Option<u32>),
    /// One of the categories of a sample that is not empty, by its place among the amounts.
    Category(fn(&[f64]) -> usize),
}

/// What a measure is worked out from.
#[derive(Clone, Copy, PartialEq)]
pub enum Basis {
    /// The number of categories alone, which the fast kernels give.
    Richness,
    /// The number of cells or points in each category.
    Counts,
    /// The area or abundance of each category.
    Amounts,
}

/// What a measure's values are, and so which types can hold them.
#[derive(Clone, Copy, PartialEq)]
pub enum Outcome {
    /// At most the number of categories.
    Richness,
    /// A whole number, at most that of the cells or points.
    Count,
    Float,
    Category,
}

/// The value of a measure in one window.
#[derive(Clone, Copy)]
pub enum Score {
    Null,
    Integer(u32),
    Float(f64),
    /// The caller's number for it.
    Category(u32),
}

/// What a measure needs besides the amounts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Needs {
    Nothing,
    Alpha,
    Classes,
    Chosen,
    Area,
    Centre,
}

#[derive(Debug)]
pub struct Measure {
    pub name: &'static str,
    /// The first is the shortest, and fits a Shapefile's column names.
    pub aliases: &'static [&'static str],
    pub title: &'static str,
    pub needs: Needs,
    formula: Formula,
    /// What the formula reads, where the amounts themselves are not at hand.
    tallies: &'static [Tally],
}

const fn measure(
    name: &'static str,
    aliases: &'static [&'static str],
    title: &'static str,
    needs: Needs,
    tallies: &'static [Tally],
    formula: Formula,
) -> Measure {
    Measure { name, aliases, title, needs, formula, tallies }
}

/// Areas and weights whose ratio is below this differ by rounding alone. Counts of cells never do.
pub const TIE: f64 = 1.0 + 1e-10;

/// Saved QGIS models hold a measure's place in this table: add new ones at the end.
#[rustfmt::skip]
pub static MEASURES: [Measure; 17] = {
    use {Formula::*, Needs::*, Tally as T};
    [
        measure("richness", &["pr", "diversity", "variety"], "Richness", Nothing, &[], Richness),
        measure("relative", &["rpr"], "Relative richness", Classes, &[], OfRichness(|m, p| 100.0 * m / p.classes)),
        measure("density", &["prd"], "Richness density", Area, &[T::Total, T::Richness],
            Float(|s, _| 100.0 * s.richness() / (s.total() * s.hectares_each))),
        measure("shannon", &["shdi"], "Shannon diversity", Nothing, &[T::Total, T::Entropy], Summed(|s| s.shannon())),
        measure("shannon_evenness", &["shei"], "Shannon evenness", Nothing, &[T::Total, T::Entropy, T::Richness],
            Summed(|s| s.evenness(s.shannon(), f64::ln))),
        measure("simpson", &["sidi"], "Simpson diversity", Nothing, &[T::Total, T::Squares],
            Summed(|s| 1.0 - s.concentration())),
        measure("simpson_evenness", &["siei"], "Simpson evenness", Nothing, &[T::Total, T::Squares, T::Richness],
            Summed(|s| s.evenness(1.0 - s.concentration(), |m| 1.0 - 1.0 / m))),
        measure("modified_simpson", &["msidi"], "Modified Simpson diversity", Nothing, &[T::Total, T::Squares],
            Summed(|s| s.renyi(2.0))),
        measure("modified_simpson_evenness", &["msiei"], "Modified Simpson evenness", Nothing,
            &[T::Total, T::Squares, T::Richness], Summed(|s| s.evenness(s.renyi(2.0), f64::ln))),
        measure("dominance", &[], "Dominance", Nothing, &[T::Total, T::Entropy, T::Richness],
            Summed(|s| (s.richness().ln() - s.shannon()).max(0.0))),
        measure("renyi", &[], "Renyi entropy", Alpha, &[T::Total, T::Renyi], Float(|s, p| s.renyi(p.alpha))),
        measure("hill", &[], "Hill number", Alpha, &[T::Total, T::Renyi], Float(|s, p| s.renyi(p.alpha).exp())),
        measure("mode", &["majority"], "Commonest category", Nothing, &[T::Commonest],
            Category(|a| first_best(a, |a, b| a > b * TIE))),
        measure("minority", &[], "Rarest category", Nothing, &[T::Rarest],
            Category(|a| first_best(a, |a, b| a * TIE < b))),
        measure("interspersion", &[], "Interspersion", Centre, &[T::Total, T::Alike], Cells(interspersion)),
        measure("count", &[], "Count", Nothing, &[T::Total], Cells(|s| Some(s.total() as u32))),
        measure("proportion", &["pland"], "Proportion", Chosen, &[T::Total, T::Chosen],
            Summed(|s| 100.0 * s.chosen / s.total())),
    ]
};

/// The methods of r.neighbors that treat values as quantities.
const NOT_OFFERED: &str =
    "average median minimum maximum range stddev sum variance quart1 quart3 perc90 quantile";

impl Measure {
    /// The measure with this name, alias or unambiguous abbreviation.
    pub fn named(name: &str) -> Result<&'static Self> {
        let names: Vec<(&str, usize)> = (MEASURES.iter().enumerate())
            .flat_map(|(index, measure)| {
                [&measure.name].into_iter().chain(measure.aliases).map(move |n| (*n, index))
            })
            .collect();
        if NOT_OFFERED.split(' ').any(|method| method == name) {
            bail!(
                Options,
                "method={name} is a method of r.neighbors that is not offered here, because it treats values \
                     as quantities; run r.neighbors for it, or use one of {}",
                text::list(MEASURES.iter().map(|measure| measure.name))
            );
        }
        Ok(&MEASURES[text::choice("method", name, &names)?])
    }

    pub fn basis(&self) -> Basis {
        match self.formula {
            Formula::Richness | Formula::OfRichness(_) => Basis::Richness,
            Formula::Cells(_) => Basis::Counts,
            Formula::Float(_) | Formula::Summed(_) | Formula::Category(_) => Basis::Amounts,
        }
    }

    /// Whether a sample's [`Sums`] are enough for it.
    #[cfg(feature = "cli")]
    pub fn is_summed(&self) -> bool {
        !matches!(self.formula, Formula::Float(_) | Formula::Category(_))
    }

    /// What a count of a raster's windows has to keep for it. A category is its one tally.
    pub fn tallies(&self, parameters: &Parameters) -> impl Iterator<Item = Tally> {
        let renyi = renyi_from(parameters.alpha);
        self.tallies.iter().map(move |&tally| if tally == Tally::Renyi { renyi } else { tally })
    }

    pub fn outcome(&self) -> Outcome {
        match self.formula {
            Formula::Richness => Outcome::Richness,
            Formula::Cells(_) => Outcome::Count,
            Formula::OfRichness(_) | Formula::Float(_) | Formula::Summed(_) => Outcome::Float,
            Formula::Category(_) => Outcome::Category,
        }
    }

    /// The value for a window with `richness` categories, for cells and points alike. `sample` has what the
    /// [`Basis`] asks for, and `category` gives the number of the category at a place among its amounts.
    #[inline(always)]
    pub fn evaluate(
        &self,
        richness: u32,
        sample: &Sample,
        parameters: &Parameters,
        category: impl Fn(usize) -> u32,
    ) -> Score {
        match self.formula {
            Formula::Richness => Score::Integer(richness),
            Formula::Cells(formula) => formula(sample).map_or(Score::Null, Score::Integer),
            _ if richness == 0 => Score::Null,
            Formula::OfRichness(formula) => Score::Float(formula(richness.into(), parameters)),
            Formula::Float(formula) => Score::Float(formula(sample, parameters)),
            Formula::Summed(formula) => Score::Float(formula(sample)),
            Formula::Category(pick) => Score::Category(category(pick(sample.amounts))),
        }
    }
}

impl Sample<'_> {
    fn richness(&self) -> f64 {
        self.sums.map_or(self.amounts.len() as f64, |sums| sums.richness)
    }

    pub fn total(&self) -> f64 {
        self.sums.map_or_else(|| self.amounts.iter().sum(), |sums| sums.total)
    }

    fn shannon(&self) -> f64 {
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
    fn concentration(&self) -> f64 {
        let squares = || self.amounts.iter().map(|amount| amount * amount).sum::<f64>();
        self.sums.map_or_else(squares, |sums| sums.squares) / self.total().powi(2)
    }

    fn evenness(&self, diversity: f64, most: fn(f64) -> f64) -> f64 {
        if self.richness() == 1.0 { 0.0 } else { diversity / most(self.richness()) }
    }

    fn renyi(&self, alpha: f64) -> f64 {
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
fn renyi_from(alpha: f64) -> Tally {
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

fn first_best(amounts: &[f64], better: impl Fn(f64, f64) -> bool) -> usize {
    let start = (0, amounts[0]);
    amounts
        .iter()
        .enumerate()
        .fold(start, |best, (at, &amount)| if better(amount, best.1) { (at, amount) } else { best })
        .0
}

/// The rounded percentage of the other cells that differ from the centre, plus 1; 0 if there are none.
fn interspersion(sample: &Sample) -> Option<u32> {
    let (alike, own) = sample.centre?;
    let (different, others) = ((sample.total() - alike) as u64, (sample.total() - own) as u64);
    Some((100 * different + others / 2).checked_div(others).map_or(0, |percent| percent as u32 + 1))
}
