//! The categories of records, which are texts or numbers.

use std::cmp::Ordering;
use std::fmt::Write;

use foldhash::HashMap;
use unicode_normalization::UnicodeNormalization;

use super::Field;
use crate::categories::ValueSet;
use crate::error::Result;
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

    /// Each name with its id, in the order of those.
    pub fn list(&self) -> Vec<(String, u32)> {
        let mut names: Vec<(String, u32)> = self.ids.iter().map(|(name, &id)| (plain(name), id)).collect();
        names.sort_unstable_by_key(|name| name.1);
        names
    }
}

impl Categories {
    /// Puts the `names` in order, and changes `ids` to places in that order.
    ///
    /// If all are numbers they are compared as numbers, so that 1 and 1.0 are one, unless the column `is_text`.
    /// A code with a leading zero or a letter, such as 01 or 2E3, makes them all text.
    pub fn sorted(
        names: Vec<(String, u32)>,
        column: &str,
        is_text: bool,
        ids: &mut [u32],
        monitor: &dyn Monitor,
    ) -> Self {
        let numeric = names.iter().all(|(name, _)| number(name).is_some());
        let mut entries: Vec<_> =
            names.into_iter().map(|(name, id)| (number(&name).filter(|_| numeric), name, id)).collect();
        entries.sort_by(|a, b| {
            a.0.zip(b.0).map_or(Ordering::Equal, |(a, b)| a.compare(b)).then_with(|| a.1.cmp(&b.1))
        });
        let spelled_twice =
            entries.windows(2).find(|pair| numeric && pair[0].0 == pair[1].0 && pair[0].1 != pair[1].1);
        if let (Some([one, other]), false) = (spelled_twice, is_text) {
            monitor.warn(&format!(
                "Column {column} has both {} and {}, which count as the same number. If they are different \
                 codes, store them as text in a workbook or a GeoPackage",
                one.1, other.1
            ));
        }
        let keeps_numbers = !is_text
            || entries
                .iter()
                .all(|(number, name, _)| number.is_some_and(|number| number.to_string() == *name));
        let (mut categories, mut places) = (
            Categories { column: column.to_owned(), is_text, ..Categories::default() },
            vec![0; entries.len()],
        );
        for (number, name, id) in entries {
            let number = number.filter(|_| keeps_numbers);
            let name = number.map_or(name, |number| number.to_string());
            if categories.names.last() != Some(&name) {
                categories.names.push(name);
                categories.numbers.extend(number);
            }
            places[id as usize] = categories.names.len() as u32 - 1;
        }
        ids.iter_mut().for_each(|id| *id = places[*id as usize]);
        categories.warn_of_letter_case(monitor);
        categories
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
    /// Codes such as Aw and AW may well differ, but hardly names of several words.
    fn warn_of_letter_case(&self, monitor: &dyn Monitor) {
        let mut seen = HashMap::default();
        let mut long = self.names.iter().filter(|name| name.contains(' '));
        if let Some((one, other)) =
            long.find_map(|name| Some((seen.insert(name.to_lowercase(), name)?, name)))
        {
            monitor.warn(&format!(
                "Column {} has both '{one}' and '{other}'. They count separately, so correct one if they \
                 mean the same",
                self.column
            ));
        }
    }

    /// For each category, whether it is in `list`, the value of option `key`: names, or numbers and ranges.
    pub fn select(&self, key: &str, list: &str, monitor: &dyn Monitor) -> Result<Vec<bool>> {
        if !self.numbers.is_empty() {
            let set = ValueSet::of_option(key, list)?;
            return Ok(self.numbers.iter().map(|&number| set.contains(number)).collect());
        }
        let places: HashMap<&str, usize> = self.names.iter().map(String::as_str).zip(0..).collect();
        let numbers: Vec<Number> =
            self.names.iter().map(|name| number(name)).collect::<Option<_>>().unwrap_or_default();
        let (mut chosen, mut unknown) = (vec![false; self.names.len()], Vec::new());
        let mut pieces = &list.split(',').collect::<Vec<_>>()[..];
        while !pieces.is_empty() {
            // A name may hold commas, as in "Sus barbatus Müller, 1838".
            let known = |count: usize| Some((count, *places.get(&*plain(&pieces[..count].join(",")))?));
            let found = (1..=pieces.len().min(8)).rev().find_map(known);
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
            monitor.warn(&format!(
                "{key}= has {}, but no record has that in column {}. Check the spelling",
                text::list(unknown),
                self.column
            ));
        }
        Ok(chosen)
    }
}
