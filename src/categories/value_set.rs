//! Sets of values.

use crate::raster::Number;

/// Values and inclusive ranges, as in `categories=1,4-7,-3--1`.
#[derive(Clone, Debug, Default)]
pub struct ValueSet(Vec<(Number, Number)>);

impl ValueSet {
    pub fn new(ranges: Vec<(Number, Number)>) -> Self {
        Self(ranges)
    }

    /// The ends of each range; a single value is both.
    pub fn ranges(&self) -> &[(Number, Number)] {
        &self.0
    }

    /// A range for a message or a title.
    pub fn in_words((low, high): (Number, Number)) -> String {
        if low == high { low.to_string() } else { format!("{low} to {high}") }
    }

    /// The ends of a range such as `4-7` or `-3--1`; a single number is both.
    pub fn range(text: &str) -> Option<(Number, Number)> {
        // A dash is also a sign, so each one is tried as the separator.
        let split = |(at, _)| Number::parse(&text[..at]).zip(Number::parse(&text[at + 1..]));
        let ends = Number::parse(text)
            .map(|value| (value, value))
            .or_else(|| text.match_indices('-').find_map(split));
        ends.filter(|(low, high)| !low.float().is_nan() && !high.float().is_nan())
    }

    /// A value with a fraction is compared in single precision, so that 0.1 finds a Float32 cell of 0.1.
    pub fn holds((low, high): (Number, Number), value: Number) -> bool {
        match value.integer() {
            Some(_) => low.compare(value).is_le() && value.compare(high).is_le(),
            None => (low.float() as f32..=high.float() as f32).contains(&(value.float() as f32)),
        }
    }

    pub fn contains(&self, value: Number) -> bool {
        self.0.iter().any(|&range| Self::holds(range, value))
    }
}
