//! From what a window holds to the value of each measure.

use std::borrow::Cow;

use crate::io::table::Categories;
use crate::io::values::{Value, ValueKind};
use crate::measures::{FamilyName, Measure, Outcome, Parameters, Requirement, RunningSums, Sample, Tally};
use crate::points::Total;
use crate::points::cells::totals::WindowTotals;
use crate::raster::Number;

/// The value of a measure in one window.
#[derive(Clone, Copy)]
pub enum Score {
    Null,
    Integer(u32),
    Float(f64),
    Category(u32),
}

impl Score {
    /// A category is given by its place among `totals`.
    fn of(measure: &Measure, value: f64, totals: &[Total]) -> Self {
        match measure.scale.outcome {
            _ if value.is_nan() => Self::Null,
            Outcome::Richness | Outcome::Count => Self::Integer(value as u32),
            Outcome::Float | Outcome::Value => Self::Float(value),
            Outcome::Category => Self::Category(totals[value as usize].category),
        }
    }
}

pub struct Scorer<'a> {
    /// Each measure, and one with `of=each` once for each of its categories, which are `each`.
    pub results: Vec<(&'static Measure, Option<u32>)>,
    pub each: Vec<u32>,
    pub parameters: Parameters,
    /// For each category, whether it is in `of=`; or empty.
    pub chosen: Vec<bool>,
    /// For each category, its [value](Sample::values); or empty.
    pub values: Vec<f64>,
    pub categories: &'a Categories,
}

impl<'a> Scorer<'a> {
    /// Whether the number of categories is all that the measures need.
    pub fn richness_suffices(&self) -> bool {
        self.results.iter().all(|(measure, _)| measure.family() == FamilyName::Richness)
    }

    pub fn of_totals(&self, totals: &[Total]) -> Vec<Score> {
        self.scores(totals.len() as u32, totals).collect()
    }

    /// Replaces `scores`, without a look at each category if no measure needs one.
    pub fn of_window(&self, window: &dyn WindowTotals, scores: &mut Vec<Score>) {
        scores.clear();
        let is_summed = |measure: &Measure| {
            measure.tallies(&self.parameters).all(|tally| RunningSums::TALLIES.contains(&tally))
        };
        let Some(sums) = window
            .sums()
            .filter(|_| self.results.iter().all(|(measure, each)| is_summed(measure) && each.is_none()))
        else {
            return scores.extend(self.scores(window.richness(), &window.totals()));
        };
        scores.extend(self.results.iter().map(|(measure, _)| {
            let sums = &sums[usize::from(!measure.requires(Requirement::Counts))];
            Score::of(measure, measure.of_sums(sums, &self.parameters), &[])
        }));
    }

    /// `totals` may be left empty if the richness suffices.
    pub fn scores(&self, richness: u32, totals: &[Total]) -> impl Iterator<Item = Score> {
        let amounts: Vec<f64> = totals.iter().map(|total| total.weight).collect();
        let values: Vec<f64> =
            totals.iter().filter_map(|total| self.values.get(total.category as usize).copied()).collect();
        let is_chosen = |total: &&Total| self.chosen.get(total.category as usize) == Some(&true);
        let chosen = totals.iter().filter(is_chosen).fold(0.0, |sum, total| sum + total.weight);
        self.results.iter().map(move |&(measure, each)| {
            let own = |each| {
                totals
                    .binary_search_by_key(&each, |total| total.category)
                    .map_or(0.0, |place| totals[place].weight)
            };
            let chosen = each.map_or(chosen, own);
            let counts = || totals.iter().map(|total| total.count.into()).collect::<Vec<f64>>();
            let amounts = if measure.requires(Requirement::Counts) { &counts() } else { &amounts };
            let mut sums = Sample { amounts, values: &values, chosen }
                .sums(measure.tallies(&self.parameters), &self.parameters);
            sums[Tally::Richness] = richness.into();
            Score::of(measure, measure.of_sums(&sums, &self.parameters), totals)
        })
    }

    /// The names of the categories of `of=each`.
    pub fn each_name(&self) -> impl Iterator<Item = String> {
        self.each.iter().map(|&category| self.categories.names[category as usize].clone())
    }

    /// In a table, categories keep the type of their column.
    pub fn category_kind(&self) -> ValueKind {
        if self.categories.is_text { ValueKind::Text } else { self.cell_kind() }
    }

    /// In a raster, they are their own numbers if they can be.
    pub fn cell_kind(&self) -> ValueKind {
        let numbers = &self.categories.numbers;
        match numbers.iter().all(|number| number.integer().is_none_or(|whole| i64::try_from(whole).is_ok())) {
            true if numbers.is_empty() => ValueKind::Text,
            true if numbers.iter().all(|number| matches!(number, Number::Integer(_))) => ValueKind::Integer,
            true => ValueKind::Float,
            false => ValueKind::Text,
        }
    }

    pub fn kind(&self, measure: &Measure) -> ValueKind {
        match measure.scale.outcome {
            Outcome::Richness | Outcome::Count => ValueKind::Integer,
            Outcome::Float | Outcome::Value => ValueKind::Float,
            Outcome::Category => self.category_kind(),
        }
    }

    pub fn value(&self, score: Score) -> Value<'a> {
        match score {
            Score::Null => Value::Null,
            Score::Integer(whole) => Value::Integer(whole.into()),
            Score::Float(real) => Value::Float(real),
            Score::Category(category) => {
                match self.categories.numbers.get(category as usize).filter(|_| !self.categories.is_text) {
                    Some(&Number::Integer(whole)) if i64::try_from(whole).is_ok() => {
                        Value::Integer(whole as i64)
                    }
                    Some(&Number::Float(real)) => Value::Float(real),
                    _ => Value::Text(Cow::Borrowed(&self.categories.names[category as usize])),
                }
            }
        }
    }
}
