//! What each measure is called, what it requires, and its formula. Each family of measures has a file.

mod adjacency;
mod change;
mod choices;
mod composition;
mod distances;
pub mod naming;
mod patches;
pub mod rarefaction;
mod richness;
mod sample;
mod scale;
mod species;
mod statistics;
mod sums;

pub use adjacency::{PairCount, PairTotals, Pattern};
pub use change::Change;
pub use choices::{Choices, LongTableUse, Of};
pub use composition::PROPORTION;
pub use distances::Distances;
pub use patches::{PatchDetail, PatchTotals, fractal_dimension, terms_of_a_side};
pub use sample::{Parameters, Sample, TIE};
pub use scale::{Outcome, Scale};
pub use species::{SpeciesDetail, SpeciesSum, SpeciesTotals, species_weight};
pub use statistics::{Statistic, ValueTotals, between, position, quantile_at};
pub use sums::{Sums, Tally};
#[cfg(feature = "cli")]
pub use {scale::Colouring, sums::RunningSums};

use crate::error::Result;
use crate::text;

/// Saved QGIS models hold a measure's place in this table: add new ones at the end.
pub static MEASURES: [Measure; 63] = [
    richness::RICHNESS,
    richness::RELATIVE,
    composition::DENSITY,
    composition::SHANNON,
    composition::SHANNON_EVENNESS,
    composition::SIMPSON,
    composition::SIMPSON_EVENNESS,
    composition::MODIFIED_SIMPSON,
    composition::MODIFIED_SIMPSON_EVENNESS,
    composition::DOMINANCE,
    composition::RENYI,
    composition::HILL,
    composition::MODE,
    composition::MINORITY,
    composition::INTERSPERSION,
    composition::COUNT,
    composition::PROPORTION,
    adjacency::EDGE_DENSITY,
    adjacency::LIKE_ADJACENCIES,
    adjacency::AGGREGATION,
    adjacency::CONTAGION,
    adjacency::JUXTAPOSITION,
    composition::RAO,
    composition::RAREFIED,
    patches::PATCHES,
    patches::PATCH_DENSITY,
    patches::MEAN_PATCH_AREA,
    patches::PATCH_AREA_SD,
    patches::PATCH_AREA_CV,
    patches::WEIGHTED_PATCH_AREA,
    patches::LARGEST_PATCH,
    patches::MESH,
    patches::SPLITTING,
    patches::DIVISION,
    patches::COHESION,
    patches::MEAN_SHAPE,
    patches::MEAN_FRACTAL,
    adjacency::TOTAL_EDGE,
    adjacency::LANDSCAPE_SHAPE,
    adjacency::CLUMPINESS,
    patches::MEAN_ISOLATION,
    patches::CORE,
    statistics::AVERAGE,
    statistics::MEDIAN,
    statistics::MINIMUM,
    statistics::MAXIMUM,
    statistics::RANGE,
    statistics::STDDEV,
    statistics::VARIANCE,
    statistics::SUM,
    statistics::QUART1,
    statistics::QUART3,
    statistics::PERC90,
    statistics::QUANTILE,
    change::CHANGE,
    change::GAIN,
    change::LOSS,
    change::BRAY_CURTIS,
    change::JACCARD,
    species::CHAO1,
    species::SAMPLE_COVERAGE,
    species::ENDEMISM,
    species::CORRECTED_ENDEMISM,
];

#[derive(Debug)]
pub struct Measure {
    pub name: &'static str,
    /// The first is the shortest, and fits a Shapefile's column names.
    pub aliases: &'static [&'static str],
    pub title: &'static str,
    /// What it shows, for the help.
    pub purpose: &'static str,
    pub scale: Scale,
    pub formula: Formula,
    requirements: &'static [Requirement],
    /// What `of=` does to the classes.
    pub with_of: Grouping,
}

/// From what its family has counted in a window to a measure's value, or to NaN for null.
#[derive(Clone, Copy, Debug)]
pub enum Formula {
    /// From the number of categories.
    Richness(fn(f64, &Parameters) -> f64),
    /// From these sums over the amounts of the categories.
    Composition(&'static [Tally], fn(&Sums, &Parameters) -> f64),
    /// From this of the pairs of neighbouring cells.
    Adjacency(Pattern, fn(&PairTotals) -> f64),
    /// From this of the patches.
    Patches(PatchDetail, fn(&PatchTotals) -> f64),
    /// From this of the cells' values.
    Statistics(Statistic, fn(&ValueTotals) -> f64),
    Change(Change),
    /// From this of the species.
    Species(SpeciesDetail, fn(&SpeciesTotals) -> f64),
}

/// Measures that are counted in the same way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FamilyName {
    Richness,
    Composition,
    /// Composition, with weights that fall with distance.
    Weighted,
    Adjacency,
    Patches,
    Statistics,
    Change,
    Species,
}

/// What a measure cannot do without.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Requirement {
    Alpha,
    /// `classes=`, or else a count of the input's.
    ClassCount,
    Of,
    SampleSize,
    /// The categories' values, or their distances.
    Values,
    /// The size of a cell on the ground.
    CellSize,
    /// The areas of the cells if they differ, as they do in lon/lat. Without a CRS, cells count alike.
    TrueAreas,
    /// All of a site's window or a polygon in memory at once.
    WholeZone,
    /// The cell at the window's centre.
    Centre,
    /// Numbers of cells or records, and never their areas or weights.
    Counts,
}

/// Which classes a measure tells apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grouping {
    Separate,
    /// Those of `of=` are one class, and all others are a second.
    ChosenAndOthers,
    /// Those of `of=` are one class, and the others do not count.
    ChosenAlone,
}

/// `names` are its name and then its aliases.
const fn measure(
    names: &'static [&'static str],
    [title, purpose]: [&'static str; 2],
    scale: Scale,
    formula: Formula,
) -> Measure {
    let (name, aliases) = (names[0], names.split_at(1).1);
    Measure { name, aliases, title, purpose, scale, formula, requirements: &[], with_of: Grouping::Separate }
}

impl Measure {
    const fn requiring(self, requirements: &'static [Requirement]) -> Self {
        Self { requirements, ..self }
    }

    const fn grouping(self, with_of: Grouping) -> Self {
        Self { with_of, ..self }
    }

    /// The measure with this name, alias or unambiguous abbreviation.
    pub fn named(name: &str) -> Result<&'static Self> {
        let names: Vec<(&str, usize)> = (MEASURES.iter().enumerate())
            .flat_map(|(index, measure)| {
                [&measure.name].into_iter().chain(measure.aliases).map(move |n| (*n, index))
            })
            .collect();
        Ok(&MEASURES[text::choice("method", name, &names)?])
    }

    /// Without weights.
    pub fn family(&self) -> FamilyName {
        match self.formula {
            Formula::Richness(_) => FamilyName::Richness,
            Formula::Composition(..) => FamilyName::Composition,
            Formula::Adjacency(..) => FamilyName::Adjacency,
            Formula::Patches(..) => FamilyName::Patches,
            Formula::Statistics(..) => FamilyName::Statistics,
            Formula::Change(_) => FamilyName::Change,
            Formula::Species(..) => FamilyName::Species,
        }
    }

    /// What the dialogs list it under.
    #[cfg(feature = "cli")]
    pub fn heading(&self) -> &'static str {
        match self.family() {
            _ if self.scale.colouring == Colouring::Counts && self.patch_detail().is_none() => {
                "Amount of data"
            }
            _ if self.requires(Requirement::Centre) => "Edges and pattern",
            FamilyName::Richness => "Richness",
            FamilyName::Composition | FamilyName::Weighted => "Diversity and cover",
            FamilyName::Adjacency => "Edges and pattern",
            FamilyName::Patches => "Patches",
            FamilyName::Statistics => "Statistics of values",
            FamilyName::Change => "Change",
            FamilyName::Species => "Completeness and endemism",
        }
    }

    pub fn requires(&self, requirement: Requirement) -> bool {
        self.requirements.contains(&requirement)
    }

    pub fn takes_of(&self) -> bool {
        self.with_of != Grouping::Separate
    }

    /// Whether it follows from the categories' shares, to which areas and weights apply.
    pub fn is_of_shares(&self) -> bool {
        matches!(self.formula, Formula::Composition(..) | Formula::Change(Change::Cells(_)))
            && !self.requires(Requirement::Counts)
            && !self.requires(Requirement::CellSize)
    }

    /// Whether `weighting_function=` applies to it.
    pub fn takes_weights(&self) -> bool {
        self.is_of_shares() || self.statistic().is_some_and(Statistic::takes_weights)
    }

    /// The options that only some measures take and this one does, each with whether it must be given.
    pub fn options(&self) -> impl Iterator<Item = (&'static str, bool)> + use<> {
        let options = [
            ("alpha", self.requires(Requirement::Alpha), true),
            ("classes", self.requires(Requirement::ClassCount), false),
            ("of", self.takes_of(), self.requires(Requirement::Of)),
            ("sample", self.requires(Requirement::SampleSize), true),
            ("distances", self.requires(Requirement::Values), false),
            ("connectivity", self.patch_detail().is_some_and(|detail| detail != PatchDetail::Core), false),
            ("edge_depth", self.patch_detail() == Some(PatchDetail::Core), false),
            ("quantile", self.statistic() == Some(Statistic::Quantile(None)), true),
            ("weighting_function", self.takes_weights(), false),
            ("weighting_factor", self.takes_weights(), false),
        ];
        options.into_iter().filter_map(|(key, takes, is_required)| takes.then_some((key, is_required)))
    }

    /// What [`Self::of_sums`] reads.
    pub fn tallies(&self, parameters: &Parameters) -> impl Iterator<Item = Tally> + use<> {
        let tallies =
            if let Formula::Composition(tallies, _) = self.formula { tallies } else { &[Tally::Richness] };
        let renyi = Tally::for_renyi(parameters.alpha);
        tallies.iter().map(move |&tally| if tally == Tally::Renyi { renyi } else { tally })
    }

    /// The value of a measure of richness or of composition, for cells and points alike.
    #[inline(always)]
    pub fn of_sums(&self, sums: &Sums, parameters: &Parameters) -> f64 {
        match self.formula {
            Formula::Richness(formula) => formula(sums[Tally::Richness], parameters),
            // Adding 0 makes -0 a plain 0.
            Formula::Composition(_, formula)
                if sums[Tally::Total] > 0.0 || self.scale.outcome == Outcome::Count =>
            {
                formula(sums, parameters) + 0.0
            }
            Formula::Composition(..)
            | Formula::Adjacency(..)
            | Formula::Patches(..)
            | Formula::Statistics(..)
            | Formula::Change(_)
            | Formula::Species(..) => f64::NAN,
        }
    }

    pub fn pattern(&self) -> Option<Pattern> {
        match self.formula {
            Formula::Adjacency(pattern, _) | Formula::Change(Change::Amounts(pattern, _)) => Some(pattern),
            _ => None,
        }
    }

    /// The value of a measure that has a [pattern](Self::pattern).
    #[inline(always)]
    pub fn of_pairs(&self, totals: &PairTotals) -> f64 {
        match self.formula {
            Formula::Adjacency(_, formula) | Formula::Change(Change::Amounts(_, formula))
                if totals.total > 0.0 =>
            {
                formula(totals) + 0.0
            }
            _ => f64::NAN,
        }
    }

    pub fn patch_detail(&self) -> Option<PatchDetail> {
        if let Formula::Patches(detail, _) = self.formula { Some(detail) } else { None }
    }

    /// The value of a measure of patches. One that would divide by 0 is null.
    #[inline(always)]
    pub fn of_patches(&self, totals: &PatchTotals) -> f64 {
        let Formula::Patches(_, formula) = self.formula else { return f64::NAN };
        Some(formula(totals) + 0.0).filter(|value| value.is_finite()).unwrap_or(f64::NAN)
    }

    pub fn statistic(&self) -> Option<Statistic> {
        if let Formula::Statistics(statistic, _) = self.formula { Some(statistic) } else { None }
    }

    /// The value of a statistic.
    #[inline(always)]
    pub fn of_values(&self, totals: &ValueTotals) -> f64 {
        if let Formula::Statistics(_, formula) = self.formula { formula(totals) + 0.0 } else { f64::NAN }
    }

    pub fn species_detail(&self) -> Option<SpeciesDetail> {
        if let Formula::Species(detail, _) = self.formula { Some(detail) } else { None }
    }

    /// The value of a measure of species.
    #[inline(always)]
    pub fn of_species(&self, totals: &SpeciesTotals) -> f64 {
        if let Formula::Species(_, formula) = self.formula { formula(totals) + 0.0 } else { f64::NAN }
    }

    /// Whether its value depends on the raster's CRS.
    pub fn minds_areas(&self) -> bool {
        self.requires(Requirement::CellSize) || self.requires(Requirement::TrueAreas)
    }
}
