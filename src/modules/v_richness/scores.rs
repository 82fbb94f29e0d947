//! From what a window holds to the value of each measure.

use std::borrow::Cow;

use crate::io::table::Categories;
use crate::io::values::{Value, ValueKind};
use crate::measures::{Basis, Measure, Needs, Outcome, Parameters, Sample, Score};
use crate::points::Total;
use crate::points::grid_totals::Holdings;
use crate::raster::Number;

/// Points have neither an area, nor a centre cell, nor neighbours.
pub fn suits_points(measure: &Measure) -> bool {
    !matches!(measure.needs, Needs::Area | Needs::Centre) && !matches!(measure.basis(), Basis::Pairs(_))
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
        self.results.iter().all(|(measure, _)| measure.basis() == Basis::Richness)
    }

    pub fn of_totals(&self, totals: &[Total]) -> Vec<Score> {
        self.scores(totals.len() as u32, totals).collect()
    }

    /// Replaces `scores`, without a look at each category if no measure needs one.
    pub fn of_holdings(&self, holdings: &dyn Holdings, scores: &mut Vec<Score>) {
        scores.clear();
        let Some(sums) = holdings
            .sums()
            .filter(|_| self.results.iter().all(|(measure, each)| measure.is_summed() && each.is_none()))
        else {
            return scores.extend(self.scores(holdings.richness(), &holdings.totals()));
        };
        scores.extend(self.results.iter().map(|(measure, _)| {
            let sums = &sums[usize::from(measure.basis() != Basis::Counts)];
            let sample = Sample { sums: Some(sums), chosen: sums.chosen, ..Sample::default() };
            measure.evaluate(holdings.richness(), &sample, &self.parameters, |_| 0)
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
            let amounts = if measure.basis() == Basis::Counts { &counts() } else { &amounts };
            let sample = Sample { amounts, values: &values, chosen, ..Sample::default() };
            measure.evaluate(richness, &sample, &self.parameters, |place| totals[place].category)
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
        match measure.outcome() {
            Outcome::Richness | Outcome::Count => ValueKind::Integer,
            Outcome::Float => ValueKind::Float,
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
