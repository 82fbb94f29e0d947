//! Sets of values.

use crate::error::{Result, bail};
use crate::raster::Number;

/// Values and inclusive ranges, as in `categories=1,4-7,-3--1`.
#[derive(Clone, Debug, Default)]
pub struct ValueSet(Vec<(Number, Number)>);

impl ValueSet {
    pub fn parse(key: &str, text: &str) -> Result<Self> {
        let number = |text: &str| Number::parse(text).filter(|number| !number.float().is_nan());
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
        self.0.iter().any(|&(low, high)| match value.integer() {
            Some(_) => low.compare(value).is_le() && value.compare(high).is_le(),
            None => (low.float() as f32..=high.float() as f32).contains(&(value.float() as f32)),
        })
    }
}
