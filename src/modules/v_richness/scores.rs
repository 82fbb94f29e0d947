//! From what a window holds to the value of each measure.

use std::borrow::Cow;

use crate::io::table::Categories;
use crate::io::values::{Value, ValueKind};
use crate::measures::{
    FamilyName, Measure, Outcome, Parameters, Requirement, RunningSums, Sample, SpeciesDetail, SpeciesSum,
    SpeciesTotals, Tally, species_weight,
};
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

/// Whether a measure leaves the abundances aside. A sample for rarefaction is drawn from the individuals.
fn counts_records(measure: &Measure) -> bool {
    measure.requires(Requirement::Counts) && !measure.requires(Requirement::SampleSize)
}

/// What one window holds. The totals are for the report, and the points for the matches.
#[derive(Clone, Default)]
pub struct WindowContents {
    pub is_empty: bool,
    pub scores: Vec<Score>,
    pub totals: Vec<Total>,
    pub points: Vec<usize>,
}

impl WindowContents {
    pub fn of(scorer: &Scorer, totals: &[Total]) -> Self {
        let mut contents = Self::default();
        scorer.of_totals(totals, &mut contents);
        contents
    }

    /// For a scorer that needs no more than that.
    pub fn of_richness(scorer: &Scorer, richness: u32) -> Self {
        let mut contents = Self::default();
        scorer.of_sum(species_weight(0) * SpeciesSum::from(richness), &[], &mut contents);
        contents
    }

    pub fn null(scorer: &Scorer) -> Self {
        Self { scores: vec![Score::Null; scorer.results.len()], ..Self::default() }
    }
}

#[derive(Clone)]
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
    /// For each category, what it adds to a sum for endemism; or empty.
    pub rarities: Vec<SpeciesSum>,
    /// Whether each category's totals are wanted, whatever the measures.
    pub lists_totals: bool,
    /// Whether a window without records is null, whatever the measures.
    pub is_empty_null: bool,
}

impl<'a> Scorer<'a> {
    /// For endemism, with the number of the result's cells or windows that have each category.
    pub fn with_ranges(&self, sizes: &[u64]) -> Self {
        Self { rarities: sizes.iter().copied().map(species_weight).collect(), ..self.clone() }
    }

    /// One that only tells whether a window is empty.
    pub fn of_presence(&Self { ref parameters, categories, .. }: &Self) -> Self {
        Self {
            results: Vec::new(),
            each: Vec::new(),
            parameters: parameters.clone(),
            chosen: Vec::new(),
            values: Vec::new(),
            categories,
            rarities: Vec::new(),
            lists_totals: false,
            is_empty_null: false,
        }
    }

    /// The measures of a place that is known to have no species.
    pub fn of_no_species(&self) -> WindowContents {
        WindowContents::of(&Self { results: self.results.clone(), ..Self::of_presence(self) }, &[])
    }

    /// What a category adds to a [`SpeciesSum`].
    #[inline]
    pub fn weight(&self, category: u32) -> SpeciesSum {
        self.rarities.get(category as usize).copied().unwrap_or(species_weight(0))
    }

    /// Whether a window's [`SpeciesSum`] is all that is needed.
    pub fn sum_suffices(&self) -> bool {
        let suffices = |measure: &Measure| {
            measure.family() == FamilyName::Richness
                || measure.species_detail() == Some(SpeciesDetail::RangeSizes)
        };
        !self.lists_totals && self.results.iter().all(|(measure, _)| suffices(measure))
    }

    /// Replaces what `contents` has.
    pub fn of_totals(&self, totals: &[Total], contents: &mut WindowContents) {
        self.of_sum(totals.iter().map(|total| self.weight(total.category)).sum(), totals, contents);
    }

    /// The same, without a look at each category if no measure needs one.
    pub fn of_window(&self, window: &dyn WindowTotals, contents: &mut WindowContents) {
        let is_summed = |(measure, each): &(&Measure, Option<u32>)| {
            let mut tallies = measure.tallies(&self.parameters);
            each.is_none()
                && measure.species_detail().is_none()
                && tallies.all(|tally| RunningSums::TALLIES.contains(&tally))
        };
        let is_possible = window.richness() > 0 && !self.lists_totals && self.results.iter().all(is_summed);
        let Some(sums) = window.sums().filter(|_| is_possible) else {
            return self.of_totals(&window.totals(), contents);
        };
        contents.is_empty = false;
        contents.scores.clear();
        contents.scores.extend(self.results.iter().map(|(measure, _)| {
            let sums = &sums[usize::from(!counts_records(measure))];
            Score::of(measure, measure.of_sums(sums, &self.parameters), &[])
        }));
    }

    /// The same. `totals` may be left empty if the [sum suffices](Self::sum_suffices).
    pub fn of_sum(&self, sum: SpeciesSum, totals: &[Total], contents: &mut WindowContents) {
        contents.is_empty = sum == 0;
        contents.scores.clear();
        contents.totals.clear();
        contents.totals.extend_from_slice(if self.lists_totals { totals } else { &[] });
        if contents.is_empty && self.is_empty_null {
            return contents.scores.resize(self.results.len(), Score::Null);
        }
        let mut species = SpeciesTotals::from(sum);
        for total in totals {
            species.records += total.weight;
            species.singletons += f64::from(u8::from(total.weight == 1.0));
            species.doubletons += f64::from(u8::from(total.weight == 2.0));
        }
        let amounts: Vec<f64> = totals.iter().map(|total| total.weight).collect();
        let values: Vec<f64> =
            totals.iter().filter_map(|total| self.values.get(total.category as usize).copied()).collect();
        let is_chosen = |total: &&Total| self.chosen.get(total.category as usize) == Some(&true);
        let chosen = totals.iter().filter(is_chosen).fold(0.0, |sum, total| sum + total.weight);
        contents.scores.extend(self.results.iter().map(|&(measure, each)| {
            if measure.species_detail().is_some() {
                return Score::of(measure, measure.of_species(&species), totals);
            }
            let own = |each| {
                totals
                    .binary_search_by_key(&each, |total| total.category)
                    .map_or(0.0, |place| totals[place].weight)
            };
            let chosen = each.map_or(chosen, own);
            let counts = || totals.iter().map(|total| total.count.into()).collect::<Vec<f64>>();
            let amounts = if counts_records(measure) { &counts() } else { &amounts };
            let mut sums = Sample { amounts, values: &values, chosen }
                .sums(measure.tallies(&self.parameters), &self.parameters);
            sums[Tally::Richness] = species.species;
            Score::of(measure, measure.of_sums(&sums, &self.parameters), totals)
        }));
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
