//! A value as a caller gives it, before it is checked.

use std::fmt;
use std::ops::RangeInclusive;

use crate::categories::ValueSet;
use crate::raster::Number;

/// The command line gives texts. Rust and Python give values, which are never turned into text and back.
#[derive(Clone, Debug)]
pub enum Given {
    Text(String),
    Bool(bool),
    Number(Number),
    /// With both ends.
    Range(Number, Number),
    List(Vec<Given>),
    /// A window's mask, north first.
    Rows(Vec<Vec<f64>>),
}

impl Given {
    /// The items of a list, whether it is one of values or a text with commas.
    pub(super) fn items(&self) -> Vec<Self> {
        match self {
            Self::Text(text) => text.split(',').map(Self::from).collect(),
            // It is refused as an empty text is.
            Self::List(items) if items.is_empty() => vec!["".into()],
            Self::List(items) => items.iter().flat_map(Self::items).collect(),
            one => vec![one.clone()],
        }
    }

    pub(super) fn number(&self) -> Option<Number> {
        match self {
            Self::Text(text) => Number::parse(text),
            Self::Number(number) => Some(*number),
            Self::List(items) if items.len() == 1 => items[0].number(),
            _ => None,
        }
    }

    /// The ends of a range such as `4-7` or `-3--1`; a single number is both.
    pub(super) fn range(&self) -> Option<(Number, Number)> {
        let ends = match (self, self.number()) {
            (_, Some(value)) => Some((value, value)),
            (Self::Range(low, high), _) => Some((*low, *high)),
            (Self::Text(text), _) => ValueSet::range(text),
            _ => None,
        };
        ends.filter(|(low, high)| !low.float().is_nan() && !high.float().is_nan())
    }
}

/// As it would be written on the command line.
impl fmt::Display for Given {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Text(text) => f.write_str(text),
            Self::Bool(truth) => write!(f, "{truth}"),
            Self::Number(number) => f.write_str(&number.to_string().to_lowercase()),
            Self::Range(low, high) => write!(f, "{low}-{high}"),
            Self::List(items) => {
                f.write_str(&items.iter().map(Self::to_string).collect::<Vec<_>>().join(","))
            }
            Self::Rows(_) => f.write_str("(a mask)"),
        }
    }
}

impl From<&str> for Given {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl From<bool> for Given {
    fn from(truth: bool) -> Self {
        Self::Bool(truth)
    }
}

impl From<i128> for Given {
    fn from(number: i128) -> Self {
        Self::Number(Number::Integer(number))
    }
}

impl From<u64> for Given {
    fn from(number: u64) -> Self {
        i128::from(number).into()
    }
}

impl From<f64> for Given {
    fn from(number: f64) -> Self {
        Self::Number(Number::Float(number))
    }
}

impl From<RangeInclusive<i128>> for Given {
    fn from(range: RangeInclusive<i128>) -> Self {
        Self::Range(Number::Integer(*range.start()), Number::Integer(*range.end()))
    }
}

impl From<RangeInclusive<f64>> for Given {
    fn from(range: RangeInclusive<f64>) -> Self {
        Self::Range(Number::Float(*range.start()), Number::Float(*range.end()))
    }
}

impl From<(f64, f64)> for Given {
    fn from((first, second): (f64, f64)) -> Self {
        [first, second][..].into()
    }
}

impl From<Vec<Vec<f64>>> for Given {
    fn from(rows: Vec<Vec<f64>>) -> Self {
        Self::Rows(rows)
    }
}

impl<T: Clone + Into<Given>> From<&[T]> for Given {
    fn from(items: &[T]) -> Self {
        Self::List(items.iter().cloned().map(T::into).collect())
    }
}
