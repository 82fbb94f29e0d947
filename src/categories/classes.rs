//! Which category a value belongs to.

use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::decimal::{Decimal, Precision};
use super::examples::Examples;
use super::{NewClass, Reclass, Texture, ValueSet};
use crate::raster::{CellType, Encoding, Number};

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
    Rules(Box<Reclass>),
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
    /// Whether all cells that count are one category, as nothing tells them apart.
    pub are_one: bool,
    /// The 64-bit type that holds every category's value.
    kind: CellType,
    /// The step as it was typed, and the precision of each layer; of one, if they all have the same.
    step: Option<Decimal>,
    precisions: Vec<(Encoding, Precision)>,
    /// Set once a cell was not null.
    pub saw_any: AtomicBool,
    pub texture: Mutex<Texture>,
    /// Set once a value with a fraction has become a category of its own.
    pub saw_fraction: AtomicBool,
    /// Set once `categories=`, if there is one, has let a category through.
    pub kept_any: AtomicBool,
    /// Set once a value was neither 0 nor 1.
    pub saw_other: AtomicBool,
    /// The categories that have been given an id.
    pub met: Examples,
    /// The values that no rule of `reclass=` holds, and that so became null or joined a new class.
    unlisted: Examples,
}

impl Classes {
    pub fn new(binning: Binning, only: Option<ValueSet>, layers: &[Encoding]) -> Self {
        let (keeps_values, has_negatives) = match &binning {
            Binning::Rules(rules) => (rules.keeps_values(), rules.has_negatives()),
            other => (*other == Binning::None, false),
        };
        let kind = if !keeps_values || layers.iter().any(|l| l.cell.is_float() || l.is_scaled()) {
            CellType::F64
        } else if !has_negatives && layers.iter().all(|layer| layer.cell.is_unsigned()) {
            CellType::U64
        } else {
            CellType::I64
        };
        let mut precisions: Vec<_> =
            layers.iter().map(|layer| (layer.clone(), Precision::of(layer))).collect();
        precisions.dedup_by_key(|layer| layer.1);
        if precisions.len() > 1 {
            precisions = layers.iter().map(|layer| (layer.clone(), Precision::of(layer))).collect();
        }
        Self {
            step: if let Binning::Step(step) = binning { Decimal::of(step) } else { None },
            precisions,
            saw_any: AtomicBool::new(false),
            texture: Mutex::default(),
            kept_any: AtomicBool::new(only.is_none()),
            binning,
            only,
            are_one: false,
            kind,
            saw_fraction: AtomicBool::new(false),
            saw_other: AtomicBool::new(false),
            met: Examples::default(),
            unlisted: Examples::default(),
        }
    }

    /// A cell's value for comparing with typed limits, and its precision.
    #[inline]
    fn typed(&self, encoding: &Encoding, bits: u64, value: Number) -> (f64, Precision) {
        let own = self.precisions.iter().find(|layer| self.precisions.len() == 1 || layer.0 == *encoding);
        let precision = own.map_or(Precision::Double, |layer| layer.1);
        (precision.value(encoding.cell.decode(bits), value.float()), precision)
    }

    /// The category of a stored cell; `None` if it is null, or `categories=` leaves it out.
    #[inline]
    pub fn key(&self, encoding: &Encoding, bits: u64) -> Option<Key> {
        let value = encoding.value(bits)?;
        if !self.saw_any.load(Relaxed) {
            self.saw_any.store(true, Relaxed);
        }
        if !self.saw_other.load(Relaxed) && ![0.0, 1.0].contains(&value.float()) {
            self.saw_other.store(true, Relaxed);
        }
        let class = match self.binning {
            Binning::Rules(ref rules) => match rules.of(value).unwrap_or_else(|| self.unlisted(rules, value))
            {
                NewClass::Null => return None,
                NewClass::Class(class) => Number::Integer(class.into()),
                NewClass::Same => value,
            },
            Binning::None => value,
            Binning::Equal { low, high, .. } if high <= low => Number::Float(0.0),
            Binning::Equal { count, low, high } => {
                let class = (value.float() - low) / (high - low) * count as f64;
                Number::Float((class as u64).min(count - 1) as f64)
            }
            Binning::Step(step) => {
                let (value, precision) = self.typed(encoding, bits, value);
                Number::Float(precision.steps(value, step, self.step))
            }
            Binning::Breaks(ref breaks) => {
                let (value, precision) = self.typed(encoding, bits, value);
                Number::Float(breaks.partition_point(|&limit| precision.round(limit) <= value) as f64)
            }
        };
        if self.only.as_ref().is_some_and(|only| !only.contains(class)) {
            return None;
        }
        if !self.kept_any.load(Relaxed) {
            self.kept_any.store(true, Relaxed);
        }
        Some(Key(match (self.kind, class) {
            _ if self.are_one => 0,
            (CellType::U64, Number::Integer(whole)) => whole as u64,
            (CellType::I64, Number::Integer(whole)) => whole as u64 ^ SIGN,
            _ => {
                // Adding zero turns -0.0 into 0.0.
                let real = class.float() + 0.0;
                if matches!(self.binning, Binning::None | Binning::Rules(_))
                    && !self.saw_fraction.load(Relaxed)
                    && real.fract().abs() > 0.0
                {
                    self.saw_fraction.store(true, Relaxed);
                }
                if real < 0.0 { !real.to_bits() } else { real.to_bits() | SIGN }
            }
        }))
    }

    /// Whether a cell's id only says that it has a value.
    pub(super) fn is_presence(&self) -> bool {
        self.are_one && self.only.is_none()
    }

    /// False if `reclass=` or `categories=` makes a value null.
    #[cfg(feature = "cli")]
    pub fn counts(&self, value: Number) -> bool {
        let class = match &self.binning {
            Binning::None => value,
            Binning::Rules(rules) => match rules.of(value).unwrap_or(rules.unlisted()) {
                NewClass::Null => return false,
                NewClass::Class(class) => Number::Integer(class.into()),
                NewClass::Same => value,
            },
            _ => return true,
        };
        self.only.as_ref().is_none_or(|only| only.contains(class))
    }

    fn unlisted(&self, rules: &Reclass, value: Number) -> NewClass {
        let class = value.integer().and_then(|whole| whole.try_into().ok()).map(NewClass::Class);
        if !rules.keeps_unlisted || class.is_some_and(|class| rules.news().any(|new| new == class)) {
            self.unlisted.add(value);
        }
        rules.unlisted()
    }

    /// The warning about the values that `reclass=` has had no rule for so far.
    pub fn unlisted_warning(&self) -> Option<String> {
        let Binning::Rules(rules) = &self.binning else { return None };
        let classes = self.unlisted.listed();
        Some(match (self.unlisted.count(), rules.keeps_unlisted) {
            (0, _) => return None,
            (1, false) => format!(
                "Class {classes} became NoData, because reclass= does not list it. To keep it, use -k or add the \
                 rule * = *"
            ),
            (_, false) => format!(
                "Classes {classes} became NoData, because reclass= does not list them. To keep them, use -k or \
                 add the rule * = *"
            ),
            (_, true) => format!(
                "The raster already has the class {classes}, and reclass= uses the same number as a new \
                 value. So that class becomes part of the merged class. If you want this, add the number to \
                 the old values. If not, choose a new value that the raster does not have"
            ),
        })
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
