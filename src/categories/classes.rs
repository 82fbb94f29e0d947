//! Which category a value belongs to.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, OnceLock};

use super::decimal::{Decimal, Precision};
use super::examples::Examples;
use super::{NewClass, Reclass, Texture, ValueSet};
use crate::error::{Result, bail};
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
    /// Set once a cell was null.
    pub saw_null: AtomicBool,
    /// The values that no rule of `reclass=` names, and that cannot simply stay as they are.
    unlisted: Examples,
    /// The error for the first cell whose value may mean NoData.
    doubt: OnceLock<String>,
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
            saw_null: AtomicBool::new(false),
            unlisted: Examples::default(),
            doubt: OnceLock::new(),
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
        let Some(value) = encoding.value(bits) else { return self.key_of_null() };
        if !encoding.doubts.is_empty() {
            self.question(encoding, bits, value);
        }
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
        self.key_of_class(class)
    }

    /// The category of a cell that is NoData, or is masked.
    pub fn key_of_null(&self) -> Option<Key> {
        if !self.saw_null.load(Relaxed) {
            self.saw_null.store(true, Relaxed);
        }
        let Binning::Rules(rules) = &self.binning else { return None };
        let class = Number::Integer(rules.of_null?.into());
        self.saw_any.store(true, Relaxed);
        self.key_of_class(class)
    }

    #[inline]
    fn key_of_class(&self, class: Number) -> Option<Key> {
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

    /// Whether the classes are codes, of which `categories=` leaves none out.
    pub fn are_all_codes(&self) -> bool {
        matches!(self.binning, Binning::None | Binning::Rules(_)) && self.only.is_none()
    }

    /// Notes a cell whose value may mean NoData, unless the user has said what becomes of it.
    pub(super) fn question(&self, encoding: &Encoding, bits: u64, value: Number) {
        let Some(doubt) = encoding.doubt_about(bits) else { return };
        let is_decided = match &self.binning {
            Binning::Rules(rules) => rules.of(value).is_some() || rules.of_others() != Some(NewClass::Same),
            binning => *binning == Binning::None && self.only.is_some(),
        };
        if !is_decided {
            self.doubt.get_or_init(|| {
                let stored = match encoding.cell.decode(bits) {
                    Number::Float(huge) if huge.abs() >= 1e30 => format!("{huge:.5e}"),
                    stored => stored.to_string(),
                };
                format!(
                    "The raster has the value {stored}, {}. If it means NoData, add nodata={stored}. If it is to \
                     count, add nodata=none",
                    doubt.cause
                )
            });
        }
    }

    fn unlisted(&self, rules: &Reclass, value: Number) -> NewClass {
        let class = value.integer().and_then(|whole| whole.try_into().ok()).map(NewClass::Class);
        let is_taken = || class.is_some_and(|class| rules.news().any(|new| new == class));
        let new = rules.of_others();
        if new.is_none() || (new == Some(NewClass::Same) && is_taken()) {
            self.unlisted.add(value);
        }
        new.unwrap_or(NewClass::Null)
    }

    /// Fails if a cell so far could be read in two ways.
    pub fn check(&self) -> Result<()> {
        if let Some(doubt) = self.doubt.get() {
            bail!(Options, "{doubt}");
        }
        let (Binning::Rules(rules), 1..) = (&self.binning, self.unlisted.count()) else { return Ok(()) };
        let classes =
            format!("class{} {}", if self.unlisted.count() > 1 { "es" } else { "" }, self.unlisted.listed());
        match rules.of_others() {
            None => bail!(
                Options,
                "reclass= does not list the {classes}. To keep the classes that are not listed, add the line * = * to \
                 the file. To make them NoData, as r.reclass does, add * = NULL"
            ),
            Some(_) => bail!(
                Options,
                "The raster already has the {classes}, and reclass= gives the same number to a merged class. To merge \
                 them too, list that number among the old values. Otherwise choose a new value that the raster does not have"
            ),
        }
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
