//! The measures that follow from the number of categories alone.

use super::Formula::Richness;
use super::{Measure, Requirement, Scale, measure};

pub const RICHNESS: Measure = measure(
    &["richness", "pr", "diversity", "variety"],
    ["Richness", "How many different categories there are"],
    Scale::RICHNESS,
    Richness(|m, _| m),
);

pub const RELATIVE: Measure = measure(
    &["relative", "rpr"],
    ["Relative richness", "The percentage of all categories that are present"],
    Scale::PERCENT,
    Richness(|m, p| if m > 0.0 { 100.0 * m / p.classes } else { f64::NAN }),
)
.requiring(&[Requirement::ClassCount]);
