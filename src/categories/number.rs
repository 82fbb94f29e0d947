//! Values that keep 64-bit codes apart, and sets of them.

use std::cmp::Ordering;
use std::fmt;

use crate::error::{Result, bail};

/// A cell's value. Doubles alone would merge codes that differ beyond 2^53.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Whole(i128),
    Real(f64),
}

impl Number {
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        text.parse().map(Self::Whole).or_else(|_| text.parse().map(Self::Real)).ok()
    }

    #[inline]
    pub fn real(self) -> f64 {
        match self {
            Self::Whole(whole) => i64::try_from(whole).map_or_else(|_| whole as f64, |small| small as f64),
            Self::Real(real) => real,
        }
    }

    /// The value as an integer, if it is exactly one.
    pub fn whole(self) -> Option<i128> {
        match self {
            Self::Whole(whole) => Some(whole),
            Self::Real(real) => (real.fract() == 0.0 && real.abs() < 1e38).then_some(real as i128),
        }
    }

    pub fn compare(self, other: Self) -> Ordering {
        match (self.whole(), other.whole()) {
            (Some(a), Some(b)) => a.cmp(&b),
            _ => self.real().total_cmp(&other.real()),
        }
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Whole(whole) => whole.fmt(f),
            Self::Real(real) => real.fmt(f),
        }
    }
}

/// Values and inclusive ranges, as in `categories=1,4-7,-3--1`.
#[derive(Clone, Debug, Default)]
pub struct ValueSet(Vec<(Number, Number)>);

impl ValueSet {
    pub fn parse(key: &str, text: &str) -> Result<Self> {
        let number = |text: &str| Number::parse(text).filter(|number| !number.real().is_nan());
        let range = |item: &str| {
            // A dash is also a sign, so each one is tried as the separator.
            let mut splits = item.match_indices('-').map(|(at, _)| (&item[..at], &item[at + 1..]));
            let single = number(item).map(|value| (value, value));
            single.or_else(|| splits.find_map(|(low, high)| number(low).zip(number(high))))
        };
        let mut ranges = Vec::new();
        // NaN is null anyway.
        for item in text
            .split(',')
            .filter(|item| key != "nodata" || !["nan", "na", "-nan"].contains(&&*item.trim().to_lowercase()))
        {
            match range(item) {
                Some((low, high)) if low.compare(high).is_le() => ranges.push((low, high)),
                Some((low, high)) => {
                    bail!("{key}={text} has a range that runs backwards; write {high}-{low}")
                }
                None => bail!("{key}={text}: '{item}' is neither a number nor a range; write it like 1,4-7"),
            }
        }
        Ok(Self(ranges))
    }

    /// The ends of each range; a single value is both.
    pub fn ranges(&self) -> &[(Number, Number)] {
        &self.0
    }

    /// A value with a fraction is compared in single precision, so that 0.1 finds a Float32 cell of 0.1.
    pub fn contains(&self, value: Number) -> bool {
        self.0.iter().any(|&(low, high)| match value.whole() {
            Some(_) => low.compare(value).is_le() && value.compare(high).is_le(),
            None => (low.real() as f32..=high.real() as f32).contains(&(value.real() as f32)),
        })
    }
}
