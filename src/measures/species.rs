//! The measures of how well species have been sampled, and of how narrow their ranges are.

use super::Formula::Species;
use super::{Measure, Scale, measure};

/// What a cell or a window holds. Only the fields of a measure's [`SpeciesDetail`] need be filled.
#[derive(Clone, Copy, Default)]
pub struct SpeciesTotals {
    pub species: f64,
    /// The records, or the individuals if there are abundances.
    pub records: f64,
    /// The species with exactly one of those, and with two.
    pub singletons: f64,
    pub doubletons: f64,
    /// Σ 1/R over the species, each of which is in R of the result's cells or windows.
    pub rarity: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SpeciesDetail {
    Frequencies,
    RangeSizes,
}

/// Chao, "Nonparametric Estimation of the Number of Classes in a Population", corrected for bias.
pub const CHAO1: Measure = measure(
    &["chao1"],
    ["Chao1 richness", "An estimate of all species, including those that were missed"],
    Scale::of("species").within(1.0, f64::INFINITY),
    Species(SpeciesDetail::Frequencies, |t| {
        t.species
            + (t.records - 1.0) / t.records * t.singletons * (t.singletons - 1.0)
                / (2.0 * (t.doubletons + 1.0))
    }),
);

/// Chao and Jost, "Coverage-based Rarefaction and Extrapolation".
pub const SAMPLE_COVERAGE: Measure = measure(
    &["sample_coverage"],
    [
        "Sample coverage",
        "How complete the sampling is: the chance that the next record is of a species already found",
    ],
    Scale::FRACTION,
    Species(SpeciesDetail::Frequencies, |t| {
        if t.records < 2.0 {
            return f64::NAN;
        }
        // Without doubletons, one of the singletons stands for a doubleton, as in iNEXT.
        let (singletons, doubletons) = if t.doubletons == 0.0 {
            ((t.singletons - 1.0).max(0.0), 1.0)
        } else {
            (t.singletons, t.doubletons)
        };
        let lone = (t.records - 1.0) * singletons;
        1.0 - t.singletons / t.records * lone / (lone + 2.0 * doubletons)
    }),
);

/// Crisp, Laffan, Linder and Monro, "Endemism in the Australian Flora".
pub const ENDEMISM: Measure = measure(
    &["endemism"],
    ["Weighted endemism", "Richness in which species with small ranges count more"],
    Scale::INDEX,
    Species(SpeciesDetail::RangeSizes, |t| t.rarity),
);

pub const CORRECTED_ENDEMISM: Measure = measure(
    &["corrected_endemism", "cwe"],
    [
        "Corrected endemism",
        "Endemism divided by the number of species. It is high where their ranges are small",
    ],
    Scale::FRACTION,
    Species(SpeciesDetail::RangeSizes, |t| t.rarity / t.species),
);

/// A number of species above their [rarity](SpeciesTotals::rarity), in one whole number. So sums are exact, in any order.
pub type SpeciesSum = u128;

/// What a species with a range of this size adds to a [`SpeciesSum`].
pub fn species_weight(range: u64) -> SpeciesSum {
    (1 << 96) + (1u128 << 64).checked_div(range.into()).unwrap_or(0)
}

impl From<SpeciesSum> for SpeciesTotals {
    #[inline]
    fn from(sum: SpeciesSum) -> Self {
        let rarity = f64::from((sum >> 64) as u32) + sum as u64 as f64 / (1u128 << 64) as f64;
        Self { species: f64::from((sum >> 96) as u32), rarity, ..Self::default() }
    }
}
