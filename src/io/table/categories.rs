//! The categories of records, which are texts or numbers.

use std::cell::LazyCell;
use std::cmp::Ordering;
use std::fmt::Write;

use foldhash::HashMap;
use unicode_normalization::UnicodeNormalization;

use super::Field;
use super::scientific_names::{ScientificName, folded};
use crate::categories::ValueSet;
use crate::error::{Result, bail};
use crate::raster::{Monitor, Number};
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

    /// The names, by id.
    pub fn list(&self) -> Vec<String> {
        let mut names = vec![String::new(); self.ids.len()];
        self.ids.iter().for_each(|(name, &id)| names[id as usize] = plain(name));
        names
    }
}

impl Categories {
    /// Puts the `names` in order, and gives the place of each in that order. A name that is `None` gets none.
    ///
    /// If all are numbers they are compared as numbers, so that 1 and 1.0 are one, unless the column `is_text`.
    /// A code with a leading zero or a letter, such as 01 or 2E3, makes them all text. So do both 1.1 and 1.10.
    pub fn sorted(names: Vec<Option<String>>, column: &str, is_text: bool) -> (Self, Vec<Option<u32>>) {
        let (numeric, mut places) =
            (names.iter().flatten().all(|name| number(name).is_some()), vec![None; names.len()]);
        let named = names.into_iter().enumerate().filter_map(|(id, name)| Some((name?, id)));
        let mut entries =
            Vec::from_iter(named.map(|(name, id)| (number(&name).filter(|_| numeric), name, id)));
        entries.sort_by(|a, b| {
            a.0.zip(b.0).map_or(Ordering::Equal, |(a, b)| a.compare(b)).then_with(|| a.1.cmp(&b.1))
        });
        let has_codes = entries.windows(2).any(|pair| {
            matches!(pair[0].0, Some(Number::Float(_))) && pair[0].0 == pair[1].0 && pair[0].1 != pair[1].1
        });
        let is_text = is_text || has_codes;
        let keeps_numbers = !is_text
            || entries
                .iter()
                .all(|(number, name, _)| number.is_some_and(|number| number.to_string() == *name));
        let mut categories = Categories { column: column.to_owned(), is_text, ..Categories::default() };
        for (number, name, id) in entries {
            let number = number.filter(|_| keeps_numbers);
            let name = number.map_or(name, |number| number.to_string());
            if categories.names.last() != Some(&name) {
                categories.names.push(name);
                categories.numbers.extend(number);
            }
            places[id] = Some(categories.names.len() as u32 - 1);
        }
        (categories, places)
    }
}

fn number(name: &str) -> Option<Number> {
    let digits = name.strip_prefix('-').unwrap_or(name).as_bytes();
    let plain = digits.iter().all(|byte| byte.is_ascii_digit() || *byte == b'.')
        && !matches!(digits, [b'0', b'0'..=b'9', ..]);
    Number::parse(name).filter(|_| plain).map(|number| number.integer().map_or(number, Number::Integer))
}

/// Names that differ only in their spaces or their Unicode composition, which no reader can tell apart, are one.
fn plain(name: &str) -> String {
    let name: String = name.nfc().filter(|c| !"\u{ad}\u{2060}".contains(*c)).collect();
    let words = name.split(|c: char| c.is_whitespace() || c.is_control() || "\u{200b}\u{feff}".contains(c));
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}

/// In ascending order.
#[derive(Default)]
pub struct Categories {
    pub column: String,
    /// Whether the column has the type text, whatever the names look like.
    pub is_text: bool,
    pub names: Vec<String>,
    /// Their values, if all are numbers and no two the same; otherwise empty.
    pub numbers: Vec<Number>,
}

impl Categories {
    /// For each category, whether it is in `list`, the value of option `key`: names, or numbers and ranges.
    pub fn select(&self, key: &str, list: &str, monitor: &dyn Monitor) -> Result<Vec<bool>> {
        if !self.numbers.is_empty() {
            let set = ValueSet::of_option(key, list)?;
            return Ok(self.numbers.iter().map(|&number| set.contains(number)).collect());
        }
        let places: HashMap<&str, usize> = self.names.iter().map(String::as_str).zip(0..).collect();
        // A species may be asked for in any of the spellings that count as one.
        let spelling = |name: &str| {
            folded(&ScientificName::parse(name, true).map_or(name.into(), |name| name.plain(true)))
        };
        let spellings =
            LazyCell::new(|| HashMap::from_iter(self.names.iter().map(|name| spelling(name)).zip(0..)));
        let by_spelling =
            |name: &str| name.contains([' ', '_']).then(|| spellings.get(&spelling(name)).copied())?;
        let numbers: Vec<Number> =
            self.names.iter().map(|name| number(name)).collect::<Option<_>>().unwrap_or_default();
        let (mut chosen, mut unknown) = (vec![false; self.names.len()], Vec::new());
        let mut pieces = &list.split(',').collect::<Vec<_>>()[..];
        while !pieces.is_empty() {
            // A name may hold commas, as in "Sus barbatus Müller, 1838".
            let joined = |count: usize| plain(&pieces[..count].join(","));
            let known = |count: usize| Some((count, *places.get(&*joined(count))?));
            let has_year =
                pieces.get(1).is_some_and(|next| next.trim().starts_with(|c: char| c.is_ascii_digit()));
            let respelled = |count: usize| Some((count, by_spelling(&joined(count))?));
            let found = (1..=pieces.len().min(8))
                .rev()
                .find_map(known)
                .or_else(|| respelled(1 + usize::from(has_year)));
            match (found, ValueSet::of_option(key, pieces[0])) {
                (Some((_, place)), _) => chosen[place] = true,
                (None, Ok(range)) if numbers.iter().any(|&number| range.contains(number)) => {
                    chosen
                        .iter_mut()
                        .zip(&numbers)
                        .for_each(|(chosen, &number)| *chosen |= range.contains(number));
                }
                (None, _) => unknown.push(format!("'{}'", pieces[0].trim())),
            }
            pieces = &pieces[found.map_or(1, |found| found.0)..];
        }
        if !unknown.is_empty() {
            let (unknown, column) = (text::list(unknown), &self.column);
            let message = format!(
                "{key}= has {unknown}, but no record has that in column {column}. Check the spelling"
            );
            // A checklist may well have species that were not found, but hardly only such.
            if !chosen.contains(&true) {
                bail!(Options, "{message}");
            }
            monitor.warn(&message);
        }
        Ok(chosen)
    }
}
