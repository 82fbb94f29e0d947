//! What a measure's values are: their kind, units and range, and how a map of them is coloured.

/// Which types can hold the values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outcome {
    /// At most the number of categories.
    Richness,
    /// A whole number, at most that of the cells or points.
    Count,
    Float,
    /// One of the input's values, which is not rounded.
    Value,
    Category,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Colouring {
    /// A colour for each whole number if there are few, and none for 0.
    Steps,
    /// A ramp, with no colour for 0.
    Counts,
    Ramp,
    /// The input's colours and labels.
    Classes,
}

#[derive(Clone, Copy, Debug)]
pub struct Scale {
    pub outcome: Outcome,
    /// Empty for a pure number.
    pub units: &'static str,
    /// The least and the greatest value that any window can have.
    pub range: [f64; 2],
    pub colouring: Colouring,
}

impl Scale {
    pub const INDEX: Self = Self::of("");
    pub const FRACTION: Self = Self::INDEX.within(0.0, 1.0);
    pub const PERCENT: Self = Self::of("%").within(0.0, 100.0);
    pub const RICHNESS: Self =
        Self { outcome: Outcome::Richness, colouring: Colouring::Steps, ..Self::INDEX };
    pub const COUNT: Self = Self { outcome: Outcome::Count, colouring: Colouring::Counts, ..Self::INDEX };
    pub const CLASS: Self = Self {
        outcome: Outcome::Category,
        colouring: Colouring::Classes,
        ..Self::INDEX.within(f64::NEG_INFINITY, f64::INFINITY)
    };

    /// Real numbers from 0 up.
    pub const fn of(units: &'static str) -> Self {
        Self { outcome: Outcome::Float, units, range: [0.0, f64::INFINITY], colouring: Colouring::Ramp }
    }

    /// Those of a value, or of the difference of two.
    #[cfg(feature = "cli")]
    pub fn units(&self, is_difference: bool) -> &'static str {
        if is_difference && self.units == "%" { "percentage points" } else { self.units }
    }

    pub const fn within(self, least: f64, greatest: f64) -> Self {
        Self { range: [least, greatest], ..self }
    }
}
