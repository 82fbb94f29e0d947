//! Which category a value belongs to.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::{CellType, Encoding, Number, ValueSet};

/// How values are grouped into categories.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Binning {
    /// Each distinct value is a category.
    #[default]
    None,
    /// `count` equal intervals from `low` to `high`.
    Equal {
        count: u64,
        low: f64,
        high: f64,
    },
    Step(f64),
    /// Ascending.
    Breaks(Vec<f64>),
}

/// A category. Keys are ordered as the categories' values are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key(pub u64);

const SIGN: u64 = 1 << 63;

/// The categories of one job.
#[derive(Debug)]
pub struct Classes {
    pub binning: Binning,
    /// `categories=`: any other category is null.
    only: Option<ValueSet>,
    /// The 64-bit type that holds every category's value.
    kind: CellType,
    /// Set once a value with a fraction has become a category of its own.
    pub saw_fraction: AtomicBool,
    /// Set once `categories=`, if there is one, has let a category through.
    pub kept_any: AtomicBool,
}

impl Classes {
    pub fn new(binning: Binning, only: Option<ValueSet>, layers: &[Encoding]) -> Self {
        let kind = if binning != Binning::None || layers.iter().any(|l| l.cell.is_float() || l.is_scaled()) {
            CellType::F64
        } else if layers.iter().all(|layer| layer.cell.is_unsigned()) {
            CellType::U64
        } else {
            CellType::I64
        };
        Self {
            kept_any: AtomicBool::new(only.is_none()),
            binning,
            only,
            kind,
            saw_fraction: AtomicBool::new(false),
        }
    }

    /// The category of a value; `None` if `categories=` leaves it out.
    #[inline]
    pub fn key(&self, value: Number) -> Option<Key> {
        let class = match self.binning {
            Binning::None => value,
            Binning::Equal { low, high, .. } if high <= low => Number::Real(0.0),
            Binning::Equal { count, low, high } => {
                let class = (value.real() - low) / (high - low) * count as f64;
                Number::Real((class as u64).min(count - 1) as f64)
            }
            Binning::Step(step) => Number::Real((value.real() / step).floor()),
            Binning::Breaks(ref breaks) => {
                Number::Real(breaks.partition_point(|&b| b <= value.real()) as f64)
            }
        };
        if self.only.as_ref().is_some_and(|only| !only.contains(class)) {
            return None;
        }
        if !self.kept_any.load(Relaxed) {
            self.kept_any.store(true, Relaxed);
        }
        Some(Key(match (self.kind, class) {
            (CellType::U64, Number::Whole(whole)) => whole as u64,
            (CellType::I64, Number::Whole(whole)) => whole as u64 ^ SIGN,
            _ => {
                // Adding zero turns -0.0 into 0.0.
                let real = class.real() + 0.0;
                if self.binning == Binning::None
                    && !self.saw_fraction.load(Relaxed)
                    && real.fract().abs() > 0.0
                {
                    self.saw_fraction.store(true, Relaxed);
                }
                if real < 0.0 { !real.to_bits() } else { real.to_bits() | SIGN }
            }
        }))
    }

    /// The value of a category: the cells' own, or the number of their bin.
    pub fn value(&self, key: Key) -> Number {
        self.kind.decode(match self.kind {
            CellType::U64 => key.0,
            CellType::F64 if key.0 & SIGN == 0 => !key.0,
            _ => key.0 ^ SIGN,
        })
    }
}
