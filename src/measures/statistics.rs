//! Statistics of the cells' values, with the names of r.neighbors.

use std::collections::BTreeMap;
use std::sync::Mutex;

use super::scale::Outcome;
use super::{Formula, Measure, Scale, measure};
use crate::sync::lock;

/// What a statistic needs of the values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Statistic {
    Sum,
    /// The sum and the variance.
    Spread,
    Least,
    Greatest,
    /// The least and the greatest.
    Range,
    /// Without a share, it has that of `quantile=`.
    Quantile(Option<f64>),
}

impl Statistic {
    pub fn is_moment(self) -> bool {
        matches!(self, Self::Sum | Self::Spread)
    }

    pub fn takes_weights(self) -> bool {
        self.is_moment() || self.is_quantile()
    }

    pub fn is_quantile(self) -> bool {
        matches!(self, Self::Quantile(_))
    }
}

/// What has been found of the values in a window that has any.
#[derive(Clone, Copy, Default)]
pub struct ValueTotals {
    /// The number of the values, or the sum of their weights.
    pub weight: f64,
    pub sum: f64,
    pub variance: f64,
    pub least: f64,
    pub greatest: f64,
    pub quantile: f64,
}

impl ValueTotals {
    /// Those of the values after a `scale`, which is not negative, and an `offset`.
    #[inline(always)]
    pub fn scaled(self, [scale, offset]: [f64; 2]) -> Self {
        let [least, greatest, quantile] =
            [self.least, self.greatest, self.quantile].map(|own| own * scale + offset);
        let (sum, variance) = (self.sum * scale + self.weight * offset, self.variance * scale * scale);
        Self { weight: self.weight, sum, variance, least, greatest, quantile }
    }
}

/// Where a quantile is among `count` sorted values: the index of one, and the part of the way to the next.
#[inline(always)]
pub fn position(quantile: f64, count: u64) -> (u64, f64) {
    let place = quantile * (count - 1) as f64;
    (place as u64, place - (place as u64) as f64)
}

/// The value that is a `fraction` of the way from `low` to `high`, either of which may be infinite.
#[inline(always)]
pub fn between(low: f64, high: f64, fraction: f64) -> f64 {
    if (high - low).is_finite() {
        low + (high - low) * fraction
    } else {
        low * (1.0 - fraction) + high * fraction
    }
}

const ANY: Scale = Scale::INDEX.within(f64::NEG_INFINITY, f64::INFINITY);
const EXACT: Scale = Scale { outcome: Outcome::Value, ..ANY };

const fn quantile(names: &'static [&'static str], words: [&'static str; 2], share: Option<f64>) -> Measure {
    measure(names, words, ANY, Formula::Statistics(Statistic::Quantile(share), |t| t.quantile))
}

pub const AVERAGE: Measure = measure(
    &["average", "mean"],
    ["Mean", "The average of the values, such as the mean elevation"],
    ANY,
    Formula::Statistics(Statistic::Sum, |t| if t.weight == 0.0 { f64::NAN } else { t.sum / t.weight }),
);

pub const MEDIAN: Measure =
    quantile(&["median"], ["Median", "The middle value, which a few extreme cells do not change"], Some(0.5));

pub const MINIMUM: Measure = measure(
    &["minimum", "min"],
    ["Minimum", "The lowest value"],
    EXACT,
    Formula::Statistics(Statistic::Least, |t| t.least),
);

pub const MAXIMUM: Measure = measure(
    &["maximum", "max"],
    ["Maximum", "The highest value"],
    EXACT,
    Formula::Statistics(Statistic::Greatest, |t| t.greatest),
);

pub const RANGE: Measure = measure(
    &["range"],
    ["Range", "The highest value minus the lowest, such as the local relief"],
    Scale::INDEX,
    Formula::Statistics(Statistic::Range, |t| t.greatest - t.least),
);

pub const STDDEV: Measure = measure(
    &["stddev", "sd"],
    [
        "Standard deviation",
        "How much the values differ from their mean, such as the roughness of the terrain",
    ],
    Scale::INDEX,
    Formula::Statistics(Statistic::Spread, |t| t.variance.sqrt()),
);

pub const VARIANCE: Measure = measure(
    &["variance", "var"],
    ["Variance", "The square of the standard deviation"],
    Scale::INDEX,
    Formula::Statistics(Statistic::Spread, |t| t.variance),
);

pub const SUM: Measure = measure(
    &["sum"],
    ["Sum", "The total of the values, such as the number of people"],
    ANY,
    Formula::Statistics(Statistic::Sum, |t| t.sum),
);

pub const QUART1: Measure =
    quantile(&["quart1"], ["First quartile", "A quarter of the values are below it"], Some(0.25));
pub const QUART3: Measure =
    quantile(&["quart3"], ["Third quartile", "Three quarters of the values are below it"], Some(0.75));
pub const PERC90: Measure =
    quantile(&["perc90"], ["90th percentile", "Nine tenths of the values are below it"], Some(0.9));
pub const QUANTILE: Measure =
    quantile(&["quantile"], ["Quantile", "The value below which a chosen share of the values are"], None);

/// The measure of one of several values of `quantile=`. Its name has the share, as in `quantile_0_25`.
pub fn quantile_at(share: f64) -> &'static Measure {
    static MADE: Mutex<BTreeMap<u64, &Measure>> = Mutex::new(BTreeMap::new());
    lock(&MADE).entry(share.to_bits()).or_insert_with(|| {
        Box::leak(Box::new(Measure {
            name: format!("quantile_{share}").replace('.', "_").leak(),
            title: format!("Quantile {share}").leak(),
            formula: Formula::Statistics(Statistic::Quantile(Some(share)), |t| t.quantile),
            ..QUANTILE
        }))
    })
}
