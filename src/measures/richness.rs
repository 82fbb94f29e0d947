//! The measures that follow from the number of categories alone.

use super::Formula::Richness;
use super::{Measure, Requirement, Scale, measure};

pub const RICHNESS: Measure = measure(
    &["richness", "pr", "diversity", "variety"],
    ["Richness", "How many different classes or species there are"],
    Scale::RICHNESS,
    Richness(|m, _| m),
);

pub const RELATIVE: Measure = measure(
    &["relative", "rpr"],
    ["Relative richness", "The number of classes in the window, as a percentage of all possible classes"],
    Scale::PERCENT,
    Richness(|m, p| if m > 0.0 { 100.0 * m / p.classes } else { f64::NAN }),
)
.requiring(&[Requirement::ClassCount]);
