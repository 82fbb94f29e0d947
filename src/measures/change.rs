//! The measures of change from the input to the later map of `compare=`.

use super::{Formula, Grouping, Measure, PairTotals, Pattern, Requirement, Scale, measure};

#[derive(Clone, Copy, Debug)]
pub enum Change {
    /// The percentage of the cells that have changed in this way. It is told whether a cell was, and is, of the chosen classes.
    Cells(fn([bool; 2]) -> bool),
    /// From this of the categories' amounts in both maps.
    Amounts(Pattern, fn(&PairTotals) -> f64),
}

pub const CHANGE: Measure = measure(
    &["change"],
    ["Changed land", "The percentage of cells whose class is different in the later map"],
    Scale::PERCENT,
    Formula::Change(Change::Cells(|_| true)),
);

pub const GAIN: Measure = measure(
    &["gain"],
    ["Gain", "The percentage of cells that entered the chosen classes, such as new forest"],
    Scale::PERCENT,
    Formula::Change(Change::Cells(|[was, is]| is && !was)),
)
.requiring(&[Requirement::Of])
.grouping(Grouping::ChosenAndOthers);

pub const LOSS: Measure = measure(
    &["loss"],
    ["Loss", "The percentage of cells that left the chosen classes, such as cleared forest"],
    Scale::PERCENT,
    Formula::Change(Change::Cells(|[was, is]| was && !is)),
)
.requiring(&[Requirement::Of])
.grouping(Grouping::ChosenAndOthers);

pub const BRAY_CURTIS: Measure = measure(
    &["bray_curtis"],
    ["Bray-Curtis dissimilarity", "How much the classes' shares differ between the two maps, from 0 to 1"],
    Scale::FRACTION,
    Formula::Change(Change::Amounts(Pattern::Surplus, |t| t.pattern / t.total)),
);

pub const JACCARD: Measure = measure(
    &["jaccard"],
    ["Jaccard dissimilarity", "The share of the classes that are in only one of the two maps, from 0 to 1"],
    Scale::FRACTION,
    Formula::Change(Change::Amounts(Pattern::Turnover, |t| t.pattern)),
);
