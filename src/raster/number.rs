//! Values that keep 64-bit codes apart.

use std::cmp::Ordering;
use std::fmt;

/// A cell's value. Doubles alone would merge codes that differ beyond 2^53.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Integer(i128),
    Float(f64),
}

impl Number {
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        text.parse().map(Self::Integer).or_else(|_| text.parse().map(Self::Float)).ok()
    }

    #[inline]
    pub fn float(self) -> f64 {
        match self {
            Self::Integer(whole) => i64::try_from(whole).map_or_else(|_| whole as f64, |small| small as f64),
            Self::Float(real) => real,
        }
    }

    /// The value as an integer, if it is exactly one.
    pub fn integer(self) -> Option<i128> {
        match self {
            Self::Integer(whole) => Some(whole),
            Self::Float(real) => (real.fract() == 0.0 && real.abs() < 1e38).then_some(real as i128),
        }
    }

    pub fn compare(self, other: Self) -> Ordering {
        match (self.integer(), other.integer()) {
            (Some(a), Some(b)) => a.cmp(&b),
            _ => self.float().total_cmp(&other.float()),
        }
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(whole) => whole.fmt(f),
            Self::Float(real) => real.fmt(f),
        }
    }
}
