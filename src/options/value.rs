//! The types that an option's field can have, and how each is checked.

use std::sync::Arc;

use super::{Choice, Given, Kind, Parameter};
use crate::categories::{Reclass, ValueSet};
use crate::error::{Result, bail, error};
use crate::measures::{Distances, MEASURES, Measure, Of, Outcome};
use crate::raster::Number;
use crate::text;
use crate::window::{Drawing, Length, Radii, Wedge};

pub trait OptionValue: Sized {
    const IS_LIST: bool = false;

    fn parse(parameter: &Parameter, given: &Given) -> Result<Self>;

    /// The value when the option is left out. Without one, it needs a default or is required.
    fn absent() -> Option<Self> {
        None
    }

    /// Whether it differs from an option that is left out.
    fn is_set(&self) -> bool {
        true
    }

    fn choices() -> Vec<Choice> {
        Vec::new()
    }
}

/// A type with a few named values. If it is a flag, that chooses the second.
pub trait Choose: Copy + PartialEq + 'static {
    const CHOICES: &[(Self, Choice)];
}

impl<T: Choose> OptionValue for T {
    fn parse(parameter: &Parameter, given: &Given) -> Result<Self> {
        let names = T::CHOICES.iter().flat_map(|(value, choice)| {
            [&choice.name].into_iter().chain(choice.aliases).map(|name| (*name, *value))
        });
        text::choice(parameter.key, &given.to_string(), &names.collect::<Vec<_>>())
    }

    fn absent() -> Option<Self> {
        Some(T::CHOICES[0].0)
    }

    fn is_set(&self) -> bool {
        *self != T::CHOICES[0].0
    }

    fn choices() -> Vec<Choice> {
        T::CHOICES.iter().map(|entry| entry.1).collect()
    }
}

impl<T: Choose> From<T> for Given {
    fn from(value: T) -> Self {
        T::CHOICES.iter().find(|entry| entry.0 == value).map_or("", |entry| entry.1.name).into()
    }
}

impl<T: OptionValue> OptionValue for Option<T> {
    const IS_LIST: bool = T::IS_LIST;

    fn parse(parameter: &Parameter, given: &Given) -> Result<Self> {
        T::parse(parameter, given).map(Some)
    }

    fn absent() -> Option<Self> {
        Some(None)
    }

    fn is_set(&self) -> bool {
        self.is_some()
    }

    fn choices() -> Vec<Choice> {
        T::choices()
    }
}

impl<T: OptionValue> OptionValue for Vec<T> {
    const IS_LIST: bool = true;

    fn parse(parameter: &Parameter, given: &Given) -> Result<Self> {
        let (items, Parameter { key, most_items, .. }) = (given.items(), parameter);
        if items.len() > *most_items {
            bail!(
                Options,
                "{key}= has {} values, but the limit is {most_items}. Make several runs",
                items.len()
            );
        }
        items.iter().map(|item| T::parse(parameter, item)).collect()
    }

    fn absent() -> Option<Self> {
        Some(Vec::new())
    }

    fn is_set(&self) -> bool {
        !self.is_empty()
    }

    fn choices() -> Vec<Choice> {
        T::choices()
    }
}

impl OptionValue for bool {
    fn parse(parameter: &Parameter, given: &Given) -> Result<Self> {
        match given {
            Given::Bool(truth) => Ok(*truth),
            _ => text::choice(parameter.key, &given.to_string(), &[("false", false), ("true", true)]),
        }
    }

    fn absent() -> Option<Self> {
        Some(false)
    }

    fn is_set(&self) -> bool {
        *self
    }
}

impl OptionValue for String {
    fn parse(_: &Parameter, given: &Given) -> Result<Self> {
        Ok(given.to_string())
    }
}

impl OptionValue for u64 {
    fn parse(&Parameter { key, kind, .. }: &Parameter, given: &Given) -> Result<Self> {
        let least = if let Kind::Integer(least) = kind { least } else { 1 };
        match given.number().and_then(Number::integer) {
            None => bail!(Options, "{key}={given} is not a whole number"),
            Some(number) if number < least.into() => {
                bail!(Options, "{key}={given} is too small. It must be at least {least}")
            }
            Some(even) if kind == Kind::Odd && even % 2 == 0 => {
                bail!(Options, "{key}={even} is even; use {key}={} or {key}={}", even - 1, even + 1)
            }
            Some(number) => number.try_into().map_err(|_| error!(Options, "{key}={given} is too large")),
        }
    }
}

impl OptionValue for f64 {
    fn parse(&Parameter { key, kind, .. }: &Parameter, given: &Given) -> Result<Self> {
        match (given.number().map(Number::float).filter(|number| number.is_finite()), kind) {
            (None, _) => bail!(Options, "{key}={given} is not a finite number. Write it like 12 or 0.5"),
            (Some(..=0.0), Kind::Positive) => bail!(Options, "{key}={given} must be above 0"),
            (Some(..0.0), Kind::NotNegative) => bail!(Options, "{key}={given} must be 0 or more"),
            (Some(number), _) => Ok(number),
        }
    }
}

impl OptionValue for Length {
    fn parse(parameter: &Parameter, given: &Given) -> Result<Self> {
        let (key, text) = (parameter.key, given.to_string());
        match Self::with_unit(&text) {
            Some(length) => f64::parse(parameter, &length.number.into()).map(|_| length),
            None if given.number().is_none() => {
                bail!(
                    Options,
                    "{key}={given} is not a finite number or a length. Write it like 12, 0.5, 500m or 1km"
                )
            }
            None => f64::parse(parameter, given).map(Self::bare),
        }
    }
}

impl OptionValue for Radii {
    const IS_LIST: bool = true;

    fn parse(parameter: &Parameter, given: &Given) -> Result<Self> {
        Vec::<Length>::parse(parameter, given).map(Self::from_iter)
    }

    fn absent() -> Option<Self> {
        Some(Self::default())
    }

    fn is_set(&self) -> bool {
        !self.is_empty()
    }
}

impl OptionValue for ValueSet {
    const IS_LIST: bool = true;

    fn parse(parameter: &Parameter, given: &Given) -> Result<Self> {
        Self::of_items(parameter.key, given, |_| true)
    }
}

/// The value of `nodata=`.
#[derive(Clone, Debug)]
pub struct NoData {
    pub values: ValueSet,
    /// Whether no other values are NoData than these, and the one that the raster tags.
    pub has_none: bool,
}

impl OptionValue for NoData {
    const IS_LIST: bool = true;

    fn parse(parameter: &Parameter, given: &Given) -> Result<Self> {
        let is_one_of =
            |item: &Given, words: &[&str]| words.contains(&&*item.to_string().trim().to_lowercase());
        // NaN is null anyway.
        let values = ValueSet::of_items(parameter.key, given, |item| {
            !is_one_of(item, &["nan", "na", "-nan", "none"])
        })?;
        Ok(Self { values, has_none: given.items().iter().any(|item| is_one_of(item, &["none"])) })
    }
}

impl ValueSet {
    /// For an option that is only known to hold numbers once the data are read.
    #[cfg(feature = "cli")]
    pub fn of_option(key: &str, text: &str) -> Result<Self> {
        Self::of_items(key, &text.into(), |_| true)
    }

    fn of_items(key: &str, given: &Given, counts: impl Fn(&Given) -> bool) -> Result<Self> {
        let range = |item: Given| match item.range() {
            Some((low, high)) if low.compare(high).is_le() => Ok((low, high)),
            Some((low, high)) => {
                bail!(Options, "{key}={given} has a range that runs backwards. Write {high}-{low}")
            }
            None => {
                bail!(Options, "{key}={given}: '{item}' is neither a number nor a range. Write it like 1,4-7")
            }
        };
        given.items().into_iter().filter(counts).map(range).collect::<Result<_>>().map(Self::new)
    }
}

impl OptionValue for Of {
    const IS_LIST: bool = true;

    fn parse(parameter: &Parameter, given: &Given) -> Result<Self> {
        if Self::is_each(&given.to_string()) {
            Ok(Self::Each)
        } else {
            ValueSet::parse(parameter, given).map(Self::These)
        }
    }
}

impl OptionValue for Box<Reclass> {
    fn parse(parameter: &Parameter, given: &Given) -> Result<Self> {
        Reclass::parse(&given.to_string())
            .map(Box::new)
            .map_err(|cause| error!(Options, "{parameter} {cause}"))
    }
}

impl OptionValue for Arc<Distances> {
    fn parse(_: &Parameter, given: &Given) -> Result<Self> {
        Distances::parse(&given.to_string()).map(Self::new)
    }
}

/// West, south, east and north.
impl OptionValue for [f64; 4] {
    fn parse(parameter: &Parameter, given: &Given) -> Result<Self> {
        match Vec::parse(parameter, given)?[..] {
            [west, south, east, north] if west <= east && south <= north => Ok([west, south, east, north]),
            _ => bail!(
                Options,
                "{parameter}{given} must be west, south, east and north, in that order. Across 180 degrees, \
                 write 181 for 179 degrees west"
            ),
        }
    }
}

impl OptionValue for Wedge {
    fn parse(parameter: &Parameter, given: &Given) -> Result<Self> {
        match Vec::parse(parameter, given)?[..] {
            [from, to] => Ok(Self::new(from, to)),
            _ => bail!(
                Options,
                "{0}={given} must be two numbers, such as {0}=45,135 for the north",
                parameter.key
            ),
        }
    }
}

impl OptionValue for Drawing {
    fn parse(_: &Parameter, given: &Given) -> Result<Self> {
        Ok(match given {
            Given::Rows(rows) => Self::Rows(rows.clone()),
            text => Self::Text(text.to_string()),
        })
    }
}

impl OptionValue for &'static Measure {
    fn parse(_: &Parameter, given: &Given) -> Result<Self> {
        Measure::named(&given.to_string())
    }

    fn choices() -> Vec<Choice> {
        MEASURES.iter().map(Choice::from).collect()
    }
}

impl From<&Measure> for Choice {
    fn from(measure: &Measure) -> Self {
        let categorical = measure.scale.outcome == Outcome::Category;
        Self { aliases: measure.aliases, categorical, ..Self::new(measure.name, measure.title) }
    }
}
