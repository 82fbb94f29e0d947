//! Numbers, lists and choices as users write them.

use crate::error::{Result, bail, error};
use crate::raster::Number;

/// A finite number, the value of option `key`.
pub fn real(key: &str, text: &str) -> Result<f64> {
    let number = text.trim().parse().ok().filter(|number: &f64| number.is_finite());
    number.ok_or_else(|| error!("{key}={text} is not a finite number; write it like 12 or 0.5"))
}

pub fn positive(key: &str, text: &str) -> Result<f64> {
    Some(real(key, text)?)
        .filter(|&number| number > 0.0)
        .ok_or_else(|| error!("{key}={text} must be above 0"))
}

pub fn not_negative(key: &str, text: &str) -> Result<f64> {
    Some(real(key, text)?)
        .filter(|&number| number >= 0.0)
        .ok_or_else(|| error!("{key}={text} must be 0 or more"))
}

/// A comma-separated list of finite numbers.
pub fn reals(key: &str, text: &str) -> Result<Vec<f64>> {
    text.split(',').map(|item| real(key, item)).collect()
}

/// A whole number of at least `least`.
pub fn whole(key: &str, text: &str, least: u64) -> Result<u64> {
    match Number::parse(text).and_then(Number::integer) {
        None => bail!("{key}={text} is not a whole number"),
        Some(number) if number < least.into() => bail!("{key}={text} is too small; the least is {least}"),
        Some(number) => number.try_into().map_err(|_| error!("{key}={text} is too large")),
    }
}

/// An odd width in cells.
pub fn odd(key: &str, text: &str) -> Result<u64> {
    let number = whole(key, text, 1)?;
    if number % 2 == 0 {
        bail!("{key}={number} is even; use {key}={} or {key}={}", number - 1, number + 1);
    }
    Ok(number)
}

/// The one of `choices` that `text` names, in full or by an unambiguous beginning.
pub fn choice<T: Copy + PartialEq>(key: &str, text: &str, choices: &[(&str, T)]) -> Result<T> {
    let wanted = text.trim().to_lowercase();
    if let Some((_, value)) = choices.iter().find(|(name, _)| *name == wanted) {
        return Ok(*value);
    }
    let begun: Vec<_> =
        choices.iter().filter(|(name, _)| !wanted.is_empty() && name.starts_with(&wanted)).collect();
    match begun.first() {
        Some((_, first)) if begun.iter().all(|(_, value)| value == first) => Ok(*first),
        Some(_) => bail!("{key}={text} is ambiguous; write one of {}", list(begun.iter().map(|c| c.0))),
        None => bail!("{key}={text} is not known; use one of {}", list(choices.iter().map(|c| c.0))),
    }
}

/// Refuses two of these options together. Each comes with whether it is given.
pub fn at_most_one(options: &[(&str, bool)]) -> Result<()> {
    let mut given = options.iter().filter(|option| option.1);
    match (given.next(), given.next()) {
        (Some(first), Some(second)) => {
            bail!("{} and {} cannot be used together; leave one out", first.0, second.0)
        }
        _ => Ok(()),
    }
}

/// The items, with commas between them.
pub fn list<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

/// The start of a text that may be too long for a message, or may not be fit for a terminal.
pub fn excerpt(text: &str) -> String {
    let mut characters = text.chars().map(|c| if c.is_control() { ' ' } else { c });
    let start: String = characters.by_ref().take(80).collect();
    if characters.next().is_some() { start + "..." } else { start }
}
