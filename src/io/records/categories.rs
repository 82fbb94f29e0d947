//! The categories of records, which are texts or numbers.

use std::fmt::Write;

use foldhash::HashMap;

use super::Field;
use crate::categories::{Number, ValueSet};
use crate::error::Result;
use crate::io::Monitor;
use crate::text;

/// Gives each name an id as it is met.
#[derive(Default)]
pub struct Names {
    ids: HashMap<String, u32>,
    digits: String,
}

impl Names {
    pub fn id(&mut self, field: &Field) -> u32 {
        self.digits.clear();
        let name = match field {
            Field::Text(text) => text.as_ref(),
            Field::Number(number) => write!(self.digits, "{number}").map_or("", |()| &self.digits),
            Field::Missing => "",
        };
        self.ids.get(name).copied().unwrap_or_else(|| {
            self.ids.insert(name.to_owned(), self.ids.len() as u32);
            self.ids.len() as u32 - 1
        })
    }

    /// Puts the categories in order, and changes `ids` to places in that order.
    ///
    /// If all are numbers they are compared as numbers, so that 1 and 1.0 are one. A code with a leading
    /// zero or a letter, such as 01 or 2E3, makes them all text.
    pub fn sorted(self, column: &str, ids: &mut [u32]) -> Categories {
        let number = |name: &str| {
            let digits = name.strip_prefix('-').unwrap_or(name).as_bytes();
            let plain = digits.iter().all(|byte| byte.is_ascii_digit() || *byte == b'.')
                && !matches!(digits, [b'0', b'0'..=b'9', ..]);
            Number::parse(name).filter(|_| plain).map(|number| number.whole().map_or(number, Number::Whole))
        };
        let names: Vec<(String, u32)> =
            self.ids.into_iter().map(|(name, id)| (single_spaced(&name), id)).collect();
        let numeric = names.iter().all(|(name, _)| number(name).is_some());
        let mut entries: Vec<_> =
            names.into_iter().map(|(name, id)| (number(&name).filter(|_| numeric), name, id)).collect();
        entries.sort_by(|a, b| a.0.zip(b.0).map_or_else(|| a.1.cmp(&b.1), |(a, b)| a.compare(b)));
        let (mut categories, mut places) =
            (Categories { column: column.to_owned(), ..Categories::default() }, vec![0; entries.len()]);
        for (number, name, id) in entries {
            let name = number.map_or(name, |number| number.to_string());
            if categories.names.last() != Some(&name) {
                categories.names.push(name);
                categories.numbers.extend(number);
            }
            places[id as usize] = categories.names.len() as u32 - 1;
        }
        ids.iter_mut().for_each(|id| *id = places[*id as usize]);
        categories
    }
}

/// Names that differ only in their spaces, which no reader can tell apart, are one.
fn single_spaced(name: &str) -> String {
    let words = name.split(|c: char| c.is_whitespace() || c.is_control() || "\u{200b}\u{feff}".contains(c));
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}

/// In ascending order.
#[derive(Default)]
pub struct Categories {
    pub column: String,
    pub names: Vec<String>,
    /// Their values, if all are numbers; otherwise empty.
    pub numbers: Vec<Number>,
}

impl Categories {
    /// For each category, whether it is in `list`, the value of option `key`: names, or numbers and ranges.
    pub fn select(&self, key: &str, list: &str, monitor: &dyn Monitor) -> Result<Vec<bool>> {
        if !self.numbers.is_empty() {
            let set = ValueSet::parse(key, list)?;
            return Ok(self.numbers.iter().map(|&number| set.contains(number)).collect());
        }
        let (mut chosen, mut unknown) = (vec![false; self.names.len()], Vec::new());
        let mut pieces = &list.split(',').collect::<Vec<_>>()[..];
        while !pieces.is_empty() {
            // A name may hold commas, as in "Sus barbatus Müller, 1838".
            let known = |count: usize| {
                Some((
                    count,
                    self.names
                        .binary_search_by(|name| {
                            name.as_str().cmp(&single_spaced(&pieces[..count].join(",")))
                        })
                        .ok()?,
                ))
            };
            let found = (1..=pieces.len().min(8)).rev().find_map(known);
            match found {
                Some((_, place)) => chosen[place] = true,
                None => unknown.push(format!("'{}'", pieces[0].trim())),
            }
            pieces = &pieces[found.map_or(1, |found| found.0)..];
        }
        if !unknown.is_empty() {
            monitor.warn(&format!(
                "{key}= names {}, which no record has in column {}; check the spelling",
                text::list(unknown),
                self.column
            ));
        }
        Ok(chosen)
    }
}
