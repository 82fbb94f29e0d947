//! The measures that follow from the amount of each category.

use super::Formula::Composition;
use super::Tally::*;
use super::scale::Colouring;
use super::{Grouping, Measure, Requirement, Scale, Sums, Tally, measure};

pub const DENSITY: Measure = measure(
    &["density", "prd"],
    ["Richness density", "The number of classes for each 100 hectares"],
    Scale::of("per 100 ha"),
    Composition(&[Total, Richness], |s, _| 100.0 * s[Richness] / (s[Total] * s.hectares_each)),
)
.requiring(&[Requirement::CellSize]);

pub const SHANNON: Measure = measure(
    &["shannon", "shdi"],
    [
        "Shannon diversity",
        "How mixed the classes are. Rare classes have more effect than in Simpson diversity",
    ],
    Scale::INDEX,
    Composition(&[Total, Entropy], |s, _| s[Entropy]),
);

pub const SHANNON_EVENNESS: Measure = measure(
    &["shannon_evenness", "shei"],
    ["Shannon evenness", "How equal the shares of the classes are, from 0 to 1"],
    Scale::FRACTION,
    Composition(&[Total, Entropy, Richness], |s, _| evenness(s, s[Entropy], f64::ln)),
);

pub const SIMPSON: Measure = measure(
    &["simpson", "sidi"],
    ["Simpson diversity", "The chance that two random cells or records are of different classes"],
    Scale::FRACTION,
    Composition(&[Total, Squares], |s, _| 1.0 - concentration(s)),
);

pub const SIMPSON_EVENNESS: Measure = measure(
    &["simpson_evenness", "siei"],
    ["Simpson evenness", "Simpson diversity as a share of its largest possible value"],
    Scale::FRACTION,
    Composition(&[Total, Squares, Richness], |s, _| evenness(s, 1.0 - concentration(s), |m| 1.0 - 1.0 / m)),
);

pub const MODIFIED_SIMPSON: Measure = measure(
    &["modified_simpson", "msidi"],
    ["Modified Simpson diversity", "Simpson diversity on the same scale as Shannon diversity"],
    Scale::INDEX,
    Composition(&[Total, Squares], |s, _| renyi(s, 2.0)),
);

pub const MODIFIED_SIMPSON_EVENNESS: Measure = measure(
    &["modified_simpson_evenness", "msiei"],
    ["Modified Simpson evenness", "Modified Simpson diversity as a share of its largest possible value"],
    Scale::FRACTION,
    Composition(&[Total, Squares, Richness], |s, _| evenness(s, renyi(s, 2.0), f64::ln)),
);

pub const DOMINANCE: Measure = measure(
    &["dominance"],
    ["Dominance", "How much a few classes dominate"],
    Scale::INDEX,
    Composition(&[Total, Entropy, Richness], |s, _| (s[Richness].ln() - s[Entropy]).max(0.0)),
);

pub const RENYI: Measure = measure(
    &["renyi"],
    ["Renyi entropy", "Diversity, with a setting (the order) for how much the common classes count"],
    Scale::INDEX,
    Composition(&[Total, Renyi], |s, p| renyi(s, p.alpha)),
)
.requiring(&[Requirement::Alpha]);

pub const HILL: Measure = measure(
    &["hill"],
    ["Hill number", "How many equally common classes would give the same diversity"],
    Scale::INDEX.within(1.0, f64::INFINITY),
    Composition(&[Total, Renyi], |s, p| renyi(s, p.alpha).exp()),
)
.requiring(&[Requirement::Alpha]);

pub const MODE: Measure = measure(
    &["mode", "majority"],
    ["Commonest class", "The class with the largest share. It smooths a map"],
    Scale::CLASS,
    Composition(&[Commonest], |s, _| s[Commonest]),
);

pub const MINORITY: Measure = measure(
    &["minority"],
    ["Rarest class", "The class with the smallest share"],
    Scale::CLASS,
    Composition(&[Rarest], |s, _| s[Rarest]),
);

pub const INTERSPERSION: Measure = measure(
    &["interspersion"],
    [
        "Contrast with the centre",
        "1 plus the percentage of cells that differ from the centre, as in r.neighbors",
    ],
    Scale { colouring: Colouring::Ramp, ..Scale::COUNT.within(0.0, 101.0) },
    Composition(&[Total, Alike], |s, _| interspersion(s)),
)
.requiring(&[Requirement::Centre, Requirement::Counts]);

pub const COUNT: Measure = measure(
    &["count"],
    ["Count", "The number of cells with data, or of records"],
    Scale::COUNT,
    Composition(&[Total], |s, _| s[Total]),
)
.requiring(&[Requirement::Counts]);

pub const PROPORTION: Measure = measure(
    &["proportion", "pland"],
    ["Proportion", "The percentage that the classes of interest cover, such as forest"],
    Scale::PERCENT,
    Composition(&[Total, Chosen], |s, _| 100.0 * s[Chosen] / s[Total]),
)
.requiring(&[Requirement::Of])
.grouping(Grouping::ChosenAndOthers);

pub const RAO: Measure = measure(
    &["rao"],
    ["Rao's Q", "How much two cells or records differ on average, as in NDVI or elevation"],
    Scale::INDEX,
    Composition(&[Total, Rao], |s, _| 2.0 * s[Rao] / s[Total].powi(2)),
)
.requiring(&[Requirement::Values]);

pub const RAREFIED: Measure = measure(
    &["rarefied"],
    ["Rarefied richness", "The expected richness in samples of equal size, for unequal sampling effort"],
    Scale::INDEX.within(1.0, f64::INFINITY),
    Composition(&[Total, Rarefied], |s, p| if s[Total] < p.sample { f64::NAN } else { s[Rarefied] }),
)
.requiring(&[Requirement::SampleSize, Requirement::Counts]);

/// The sum of the squared shares.
fn concentration(sums: &Sums) -> f64 {
    sums[Squares] / sums[Total].powi(2)
}

fn evenness(sums: &Sums, diversity: f64, most: fn(f64) -> f64) -> f64 {
    if sums[Richness] == 1.0 { 0.0 } else { diversity / most(sums[Richness]) }
}

fn renyi(sums: &Sums, alpha: f64) -> f64 {
    match Tally::for_renyi(alpha) {
        Richness => sums[Richness].ln(),
        Squares => -concentration(sums).ln(),
        tally => sums[tally].max(0.0),
    }
}

/// The rounded percentage of the other cells that differ from the centre, plus 1; 0 if there are none.
fn interspersion(sums: &Sums) -> f64 {
    let Some(own) = sums.centre else { return f64::NAN };
    let (different, others) = ((sums[Total] - sums[Alike]) as u64, (sums[Total] - own) as u64);
    (100 * different + others / 2).checked_div(others).map_or(0.0, |percent| (percent + 1) as f64)
}
