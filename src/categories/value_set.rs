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

    /// A value with a fraction is compared in single precision, so that 0.1 finds a Float32 cell of 0.1.
    pub fn contains(&self, value: Number) -> bool {
        self.0.iter().any(|&(low, high)| match value.integer() {
            Some(_) => low.compare(value).is_le() && value.compare(high).is_le(),
            None => (low.float() as f32..=high.float() as f32).contains(&(value.float() as f32)),
        })
    }
}
