//! From the amounts of the categories in a window to an index. Each measure is one entry of [`MEASURES`].

mod choices;
mod distances;
mod pattern;
pub mod rarefaction;
mod sample;
mod sums;

pub use choices::{Choices, Of};
pub use distances::Distances;
pub use pattern::{PairCount, Pattern};
pub use sample::{Parameters, Sample};
#[cfg(feature = "cli")]
pub use sums::RunningSums;
pub use sums::{Sums, Tally};

use self::sample::renyi_from;
use crate::error::{Result, bail};
use crate::text;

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
    /// A real number, or NaN for null, from a sample of this basis that is not empty.
    Partial(Basis, fn(&Sample, &Parameters) -> f64),
    /// A whole number from the sample in cells, never weighted by area.
    Cells(fn(&Sample) -> Option<u32>),
    /// One of the categories of a sample that is not empty, by its place among the amounts.
    Category(fn(&[f64]) -> usize),
}

/// What a measure is worked out from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Basis {
    /// The number of categories alone, which the fast kernels give.
    Richness,
    /// The number of cells or points in each category.
    Counts,
    /// The area or abundance of each category.
    Amounts,
    /// The cells, and this of their pairs.
    Pairs(Pattern),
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
    /// The categories' values, or their distances.
    Values,
    Draws,
}

#[derive(Debug)]
pub struct Measure {
    pub name: &'static str,
    /// The first is the shortest, and fits a Shapefile's column names.
    pub aliases: &'static [&'static str],
    pub title: &'static str,
    /// What it shows, for the help.
    pub purpose: &'static str,
    pub needs: Needs,
    formula: Formula,
    /// What the formula reads, where the amounts themselves are not at hand.
    tallies: &'static [Tally],
}

const fn measure(
    name: &'static str,
    aliases: &'static [&'static str],
    title: &'static str,
    purpose: &'static str,
    needs: Needs,
    tallies: &'static [Tally],
    formula: Formula,
) -> Measure {
    Measure { name, aliases, title, purpose, needs, formula, tallies }
}

/// Areas and weights whose ratio is below this differ by rounding alone. Counts of cells never do.
pub const TIE: f64 = 1.0 + 1e-10;

/// Saved QGIS models hold a measure's place in this table: add new ones at the end.
#[rustfmt::skip]
pub static MEASURES: [Measure; 24] = {
    use {Basis::*, Formula::*, Formula::Richness, Needs::*, Pattern::*, Tally as T};
    [
        measure("richness", &["pr", "diversity", "variety"], "Richness", "How many different categories there are",
            Nothing, &[], Richness),
        measure("relative", &["rpr"], "Relative richness", "The percentage of all categories that are present",
            Classes, &[], OfRichness(|m, p| 100.0 * m / p.classes)),
        measure("density", &["prd"], "Richness density", "Categories for each 100 hectares",
            Area, &[T::Total, T::Richness], Float(|s, _| 100.0 * s.richness() / (s.total() * s.hectares_each))),
        measure("shannon", &["shdi"], "Shannon diversity",
            "How mixed the categories are, with weight on the rare ones",
            Nothing, &[T::Total, T::Entropy], Summed(|s| s.shannon())),
        measure("shannon_evenness", &["shei"], "Shannon evenness",
            "How even the shares are, from 0 to 1, whatever their number",
            Nothing, &[T::Total, T::Entropy, T::Richness], Summed(|s| s.evenness(s.shannon(), f64::ln))),
        measure("simpson", &["sidi"], "Simpson diversity", "The chance that two cells or individuals differ",
            Nothing, &[T::Total, T::Squares], Summed(|s| 1.0 - s.concentration())),
        measure("simpson_evenness", &["siei"], "Simpson evenness",
            "Simpson diversity as a share of the most that it can be",
            Nothing, &[T::Total, T::Squares, T::Richness], Summed(|s| s.evenness(1.0 - s.concentration(), |m| 1.0 - 1.0 / m))),
        measure("modified_simpson", &["msidi"], "Modified Simpson diversity",
            "Simpson diversity on the scale of Shannon's",
            Nothing, &[T::Total, T::Squares], Summed(|s| s.renyi(2.0))),
        measure("modified_simpson_evenness", &["msiei"], "Modified Simpson evenness",
            "Modified Simpson diversity as a share of the most that it can be",
            Nothing, &[T::Total, T::Squares, T::Richness], Summed(|s| s.evenness(s.renyi(2.0), f64::ln))),
        measure("dominance", &[], "Dominance", "How much a few categories prevail",
            Nothing, &[T::Total, T::Entropy, T::Richness], Summed(|s| (s.richness().ln() - s.shannon()).max(0.0))),
        measure("renyi", &[], "Renyi entropy", "Diversity, with the weight of the common categories set by an order",
            Alpha, &[T::Total, T::Renyi], Float(|s, p| s.renyi(p.alpha))),
        measure("hill", &[], "Hill number", "Diversity as an effective number of categories",
            Alpha, &[T::Total, T::Renyi], Float(|s, p| s.renyi(p.alpha).exp())),
        measure("mode", &["majority"], "Commonest category", "The category with the greatest share; it smooths a map",
            Nothing, &[T::Commonest], Category(|a| first_best(a, |a, b| a > b * TIE))),
        measure("minority", &[], "Rarest category", "The category with the least share",
            Nothing, &[T::Rarest], Category(|a| first_best(a, |a, b| a * TIE < b))),
        measure("interspersion", &[], "Interspersion", "1 plus the percentage of cells that differ from the centre",
            Centre, &[T::Total, T::Alike], Cells(interspersion)),
        measure("count", &[], "Count", "The number of cells with data, or of records",
            Nothing, &[T::Total], Cells(|s| Some(s.total() as u32))),
        measure("proportion", &["pland"], "Proportion", "The percentage that is of chosen categories, such as forest",
            Chosen, &[T::Total, T::Chosen], Summed(|s| 100.0 * s.chosen / s.total())),
        measure("edge_density", &["ed"], "Edge density", "Metres of boundary for each hectare, such as forest edge",
            Area, &[], Partial(Pairs(Edges), |s, _| s.pattern() / (s.total() * s.hectares_each))),
        measure("like_adjacencies", &["pladj"], "Like adjacencies",
            "How often neighbouring cells are alike, in percent",
            Nothing, &[], Partial(Pairs(Likes), |s, _| 50.0 * s.pattern() / s.total())),
        measure("aggregation", &["ai"], "Aggregation",
            "How clumped each category is, whatever its amount, in percent",
            Nothing, &[], Partial(Pairs(Clumps), |s, _| 100.0 * s.pattern() / s.total())),
        measure("contagion", &["contag"], "Contagion", "Whether a few large patches fill the window, in percent",
            Nothing, &[], Partial(Pairs(Adjacency), |s, _| s.from(2.0, |m| 100.0 * (1.0 + s.pattern() / (2.0 * m.ln()))))),
        measure("juxtaposition", &["iji"], "Juxtaposition",
            "Whether every category borders on every other, in percent",
            Nothing, &[], Partial(Pairs(Kinds), |s, _| s.from(3.0, |m| 100.0 * s.pattern() / (m * (m - 1.0) / 2.0).ln()))),
        measure("rao", &[], "Rao's Q", "How unlike two cells or records are on average, as in NDVI or elevation",
            Values, &[T::Total, T::Rao], Partial(Amounts, |s, p| s.rao(p))),
        measure("rarefied", &[], "Rarefied richness",
            "The richness to expect in samples of one size, for unequal effort",
            Draws, &[T::Total, T::Rarefied], Partial(Counts, |s, p| s.rarefied(p.sample))),
    ]
};

/// The measures of each release. The beginning of a name keeps the meaning that it first had.
const RELEASED: [usize; 1] = [17];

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
        let among = |measures: usize| {
            text::choice("method", name, &names[..names.partition_point(|own| own.1 < measures)])
        };
        Ok(&MEASURES[RELEASED
            .into_iter()
            .find_map(|measures| among(measures).ok())
            .map_or_else(|| among(MEASURES.len()), Ok)?])
    }

    pub fn basis(&self) -> Basis {
        match self.formula {
            Formula::Richness | Formula::OfRichness(_) => Basis::Richness,
            Formula::Cells(_) => Basis::Counts,
            Formula::Partial(basis, _) => basis,
            Formula::Float(_) | Formula::Summed(_) | Formula::Category(_) => Basis::Amounts,
        }
    }

    /// Whether `of=` applies to it.
    pub fn takes_of(&self) -> bool {
        self.needs == Needs::Chosen || matches!(self.basis(), Basis::Pairs(pattern) if pattern.takes_of())
    }

    /// The options that only some measures take, and this one does.
    pub fn options(&self) -> impl Iterator<Item = &'static str> + use<> {
        let options = [
            ("alpha", self.needs == Needs::Alpha),
            ("classes", self.needs == Needs::Classes),
            ("of", self.takes_of()),
            ("sample", self.needs == Needs::Draws),
            ("distances", self.needs == Needs::Values),
            ("weighting_function", self.is_of_shares()),
            ("weighting_factor", self.is_of_shares()),
        ];
        options.into_iter().filter_map(|(key, takes)| takes.then_some(key))
    }

    /// Whether it follows from the categories' shares, to which areas and weights apply.
    pub fn is_of_shares(&self) -> bool {
        self.basis() == Basis::Amounts && self.needs != Needs::Area
    }

    /// Whether a sample's [`Sums`] are enough for it.
    #[cfg(feature = "cli")]
    pub fn is_summed(&self) -> bool {
        !matches!(self.formula, Formula::Float(_) | Formula::Partial(..) | Formula::Category(_))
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
            Formula::OfRichness(_) | Formula::Float(_) | Formula::Summed(_) | Formula::Partial(..) => {
                Outcome::Float
            }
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
            Formula::Partial(_, formula) => Some(formula(sample, parameters) + 0.0)
                .filter(|real| !real.is_nan())
                .map_or(Score::Null, Score::Float),
            Formula::Category(pick) => Score::Category(category(pick(sample.amounts))),
        }
    }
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
