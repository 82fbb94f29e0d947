//! `reclass=`: rules as r.reclass has them, or a table of old and new values.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::ValueSet;
use crate::raster::Number;
use crate::text::{self, excerpt};

/// What a value becomes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum NewClass {
    Null,
    Class(i32),
    Same,
}

/// What becomes of a value that no rule holds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Unlisted {
    #[default]
    Kept,
    Dropped,
    /// The rules are in the form of r.reclass, which would drop it.
    Undecided,
}

/// Each rule has its line's number: of two that hold a value, the later counts.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Reclass {
    whole: HashMap<i128, (usize, NewClass)>,
    others: Vec<((Number, Number), (usize, NewClass))>,
    /// For the values that no other rule holds.
    rest: Option<NewClass>,
    pub unlisted: Unlisted,
    /// The class that NoData becomes.
    pub of_null: Option<i32>,
    pub labels: BTreeMap<i64, String>,
}

/// The error ends a sentence about the line.
type OfLine<T> = Result<T, String>;
/// A line with its number, and its fields.
type TableRow<'a> = ((usize, &'a str), Vec<String>);

/// Values with spaces or commas between them, and ranges as `1 thru 5`, `1 to 5`, `1-5` or `1 - 5`.
fn old_values(text: &str) -> Option<Vec<(Number, Number)>> {
    let text = text.to_lowercase().replace(['\u{2013}', '\u{2014}', '\u{2212}'], "-").replace("- ", " thru ");
    let is_range_word = |word: &str| ["thru", "through", "to"].contains(&word);
    // In 0,5 thru 1,5 the commas are decimal marks, or else they are not.
    let spaced: Vec<&str> = text.split_whitespace().collect();
    let has_comma = |word: &str| word.trim_matches(',').contains(',');
    if spaced.windows(3).any(|words| is_range_word(words[1]) && has_comma(words[0]) && has_comma(words[2])) {
        return None;
    }
    let mut words =
        text.split(|c: char| c.is_whitespace() || ",;".contains(c)).filter(|word| !word.is_empty());
    let mut ranges = Vec::<(Number, Number)>::new();
    while let Some(word) = words.next() {
        let (low, high) = match is_range_word(word) {
            true => (ranges.pop()?.0, ValueSet::range(words.next()?)?.1),
            false => ValueSet::range(word)?,
        };
        ranges.push(if low.compare(high).is_le() { (low, high) } else { (high, low) });
    }
    (!ranges.is_empty()).then_some(ranges)
}

fn is_null(word: &str) -> bool {
    ["null", "na", "nan", "nodata"].contains(&&*word.trim().to_lowercase())
}

/// Whether a line has old values before `sign`.
fn is_rule(line: &str, sign: char) -> bool {
    line.split_once(sign).is_some_and(|(old, _)| {
        old.trim() == "*" || is_null(old) || old.contains(" thru ") || old_values(old).is_some()
    })
}

/// A title or a heading does not begin with a value.
fn begins_with_value(line: &str) -> bool {
    let first =
        line.trim_start_matches([' ', '\t', '"']).split([' ', '\t', ',', ';', '|', '"', '=', ':']).next();
    first.is_some_and(|first| {
        first == "*"
            || old_values(first.trim_end_matches('-')).is_some()
            || (is_null(first) && line.contains(char::is_numeric))
    })
}

/// The places of the old values, the new ones and the labels, if a heading names the first two.
fn named_columns(heading: &str) -> Option<[usize; 3]> {
    let names = text::fields(&heading.to_lowercase(), Some(text::separator(heading)?));
    let only = |word: &str| {
        let mut places = (0..names.len()).filter(|&at| names[at].split(['_', ' ']).any(|own| own == word));
        places.next().filter(|_| places.next().is_none())
    };
    let (old, new) = (only("old")?, only("new")?);
    (old != new).then_some([old, new, only("label").or((0..).find(|at| ![old, new].contains(at)))?])
}

/// Whether the lines give values their colours or names, or count their cells, and so are not rules.
fn is_legend(heading: Option<&str>, lines: &[(usize, &str)]) -> bool {
    let words = |line: &str| -> Vec<String> {
        let words =
            line.split(|c: char| c.is_whitespace() || ",;|:\"".contains(c)).filter(|word| !word.is_empty());
        words.map(str::to_lowercase).collect()
    };
    let has_colour = |line: &str| {
        words(line).get(1..4).is_some_and(|parts| parts.iter().all(|part| part.parse::<u8>().is_ok()))
    };
    let has_name = |line: &str| {
        let is_name =
            |word: &String| word.starts_with(|c: char| c.is_alphabetic() || c == '#') && !is_null(word);
        words(line).get(1).is_some_and(|word| is_name(word) && old_values(&format!("1 {word} 2")).is_none())
    };
    let second =
        heading.and_then(|heading| text::fields(heading, text::separator(heading)).into_iter().nth(1));
    let of_cells = ["count", "histogram", "pixels", "cells", "area", "frequency", "red", "r"];
    let is_list = |line: &str| {
        line.starts_with('"')
            || line.contains(" :")
            || text::separator(line).is_some_and(|byte| {
                text::fields(line, Some(byte))
                    .first()
                    .is_some_and(|old| old.contains(' ') && old_values(old).is_some())
            })
    };
    second.is_some_and(|name| of_cells.contains(&&*name.to_lowercase()))
        || (!lines.is_empty()
            && (lines.iter().all(|line| has_colour(line.1) && !is_list(line.1))
                || lines.iter().all(|line| has_name(line.1))))
}

/// The first word, and the rest.
fn split_word(text: &str) -> (&str, &str) {
    text.trim().split_once(char::is_whitespace).map_or((text.trim(), ""), |(word, rest)| (word, rest.trim()))
}

impl Reclass {
    /// The error ends a sentence about the text.
    pub fn parse(text: &str) -> OfLine<Self> {
        let mut lines = text::lines(text);
        lines.truncate(
            lines.iter().position(|line| line.1.trim().eq_ignore_ascii_case("end")).unwrap_or(usize::MAX),
        );
        let mut reclass = Self::default();
        let of_line = |(number, line): (usize, &str), cause| {
            format!("cannot be used. Line {number} is '{}', {cause}", excerpt(line))
        };
        let named =
            lines.iter().enumerate().take(5).find_map(|(place, line)| Some((place, named_columns(line.1)?)));
        let all = &lines;
        let (above, lines) =
            lines.split_at(lines.iter().take_while(|line| !begins_with_value(line.1)).count());
        let heading = above.last().copied();
        let has = |sign: char| lines.first().is_some_and(|line| is_rule(line.1, sign));
        if let Some((place, columns)) =
            named.filter(|&(place, columns)| place + 1 < above.len() || columns[..2] != [0, 1])
        {
            for &line in &all[place + 1..] {
                let fields = text::fields(line.1, text::separator(all[place].1));
                let row = columns.map(|at| fields.get(at).map_or("", String::as_str));
                reclass.add(line.0, row, false).map_err(|cause| of_line(line, cause))?;
            }
        } else if text.trim_start_matches(['\u{feff}', ' ']).starts_with('<')
            || (!has('=') && is_legend(heading.map(|line| line.1), lines))
        {
            return Err(
                "is a legend, and not rules for merging classes. To name the classes, give it as labels="
                    .into(),
            );
        } else if has('=') {
            reclass.unlisted = Unlisted::Undecided;
            for &(number, line) in lines {
                let Some((old, rest)) = line.split_once('=') else {
                    return Err(of_line(
                        (number, line),
                        "which has no =. Write a rule like this: 1 thru 5 = 1 forest".into(),
                    ));
                };
                let (new, label) = split_word(rest);
                reclass
                    .add(number, [old, new, label], true)
                    .map_err(|cause| of_line((number, line), cause))?;
            }
        } else if has(':') {
            // In ArcGIS's remap files, a limit that two ranges share belongs to the first.
            for (rank, &line) in lines.iter().rev().enumerate() {
                reclass.add_remap(rank, line.1).map_err(|cause| of_line(line, cause))?;
            }
        } else if let Some(&(_, first)) = lines.first() {
            let of_heading = heading.and_then(|heading| text::separator(heading.1));
            let separator =
                of_heading.filter(|&byte| first.contains(char::from(byte))).or(text::separator(first)
                    .filter(|&byte| {
                        // In 1 7 wet, or dry the comma is part of the label.
                        text::fields(first, Some(byte))
                            .first()
                            .is_some_and(|old| old == "*" || is_null(old) || old_values(old).is_some())
                    }));
            let fields = |line: &str| {
                let mut fields = text::fields(line, separator);
                if separator.is_none() && fields.len() > 3 {
                    let label = fields.split_off(2).join(" ");
                    fields.push(label);
                }
                fields
            };
            let rows: Vec<_> = lines.iter().map(|&line| (line, fields(line.1))).collect();
            let heading = heading.map(|line| (line, fields(line.1)));
            reclass.add_table(heading, &rows).map_err(|(line, cause)| of_line(line, cause))?;
        }
        if reclass.news().next().is_none() {
            return Err("has no rules. Write lines such as 1 thru 5 = 1 forest, or 11,1,water".into());
        }
        Ok(reclass)
    }

    fn add_remap(&mut self, rank: usize, line: &str) -> OfLine<()> {
        let (old, new) =
            line.split_once(':').ok_or("which has no colon. Write a rule like this: 1 5 : 10")?;
        match old.split_whitespace().collect::<Vec<_>>()[..] {
            [from, to] if Number::parse(from).and(Number::parse(to)).is_some() => {
                self.add(rank, [&format!("{from} thru {to}"), new.trim(), ""], true)
            }
            _ => self.add(rank, [old, new.trim(), ""], true),
        }
    }

    fn add_table<'a>(
        &mut self,
        heading: Option<TableRow<'a>>,
        rows: &[TableRow<'a>],
    ) -> Result<(), ((usize, &'a str), String)> {
        let field = |row: &'_ Vec<String>, at: usize| row.get(at).cloned().unwrap_or_default();
        if let Some((line, names)) = &heading {
            let has = |at: usize, word: &str| {
                field(names, at).to_lowercase().split(['_', ' ']).any(|own| own.starts_with(word))
            };
            if names.len() > 1 && (has(0, "new") || has(1, "old")) {
                return Err((*line, "but the old values must come first, and the new ones second".into()));
            }
        }
        // Columns after the label are notes, if the heading has them or every row does.
        let shortest = rows.iter().map(|row| row.1.len()).min().filter(|_| rows.len() > 1);
        let width = heading.map(|heading| heading.1.len()).max(shortest).unwrap_or(0).max(3);
        // Other programs take the two ends of a range and its new value.
        if let Some((line, _)) =
            rows.first().filter(|_| rows.iter().all(|row| Number::parse(&field(&row.1, 2)).is_some()))
        {
            return Err((
                *line,
                "but its third column has numbers where labels are expected. The columns must be old value, \
                 new value and label. Write a range in one column, such as 1-5"
                    .into(),
            ));
        }
        for (line, row) in rows {
            if row.iter().skip(width).any(|more| !more.is_empty()) {
                return Err((
                    *line,
                    "which has more than an old value, a new value and a label. If the label has commas, \
                     put it in quotes"
                        .into(),
                ));
            }
            let [old, new, label] = [0, 1, 2].map(|at| field(row, at));
            self.add(line.0, [&old, &new, &label], false).map_err(|cause| (*line, cause))?;
        }
        Ok(())
    }

    fn add(&mut self, line: usize, [old, new, label]: [&str; 3], overrules: bool) -> OfLine<()> {
        let class = Number::parse(new).and_then(Number::integer).and_then(|whole| i32::try_from(whole).ok());
        let new = match class {
            Some(class) => NewClass::Class(class),
            None if is_null(new) => NewClass::Null,
            None if new == "*" => NewClass::Same,
            None => {
                return Err("whose new value is not a whole number of up to nine digits, NULL or *".into());
            }
        };
        self.labels.extend(class.filter(|_| !label.is_empty()).map(|class| (class.into(), label.to_owned())));
        if old.trim() == "*" {
            self.rest = Some(new);
            return Ok(());
        } else if is_null(old) {
            self.of_null = class;
            return Ok(());
        }
        for (low, high) in
            old_values(old).ok_or("whose old values are not numbers or ranges such as 1 thru 5")?
        {
            let earlier = match low.integer().filter(|_| low == high) {
                Some(whole) => self.whole.insert(whole, (line, new)),
                None => {
                    self.others.push(((low, high), (line, new)));
                    None
                }
            };
            if let Some((other, _)) = earlier.filter(|earlier| !overrules && earlier.1 != new) {
                return Err(format!("but line {other} gives {low} another class"));
            }
        }
        Ok(())
    }

    /// What each rule gives.
    pub fn news(&self) -> impl Iterator<Item = NewClass> {
        let rules = self.whole.values().chain(self.others.iter().map(|rule| &rule.1));
        rules.map(|rule| rule.1).chain(self.rest).chain(self.of_null.map(NewClass::Class))
    }

    /// Whether some values stay as they are.
    pub fn keeps_values(&self) -> bool {
        (self.unlisted == Unlisted::Kept && self.rest.is_none())
            || self.news().any(|new| new == NewClass::Same)
    }

    pub fn has_negatives(&self) -> bool {
        self.news().any(|new| matches!(new, NewClass::Class(..0)))
    }

    /// What becomes of a value that no rule names. `None` if that is undecided.
    pub fn of_others(&self) -> Option<NewClass> {
        self.rest.or(match self.unlisted {
            Unlisted::Kept => Some(NewClass::Same),
            Unlisted::Dropped => Some(NewClass::Null),
            Unlisted::Undecided => None,
        })
    }

    /// `None` if no rule names the value.
    pub fn of(&self, value: Number) -> Option<NewClass> {
        let own = value.integer().and_then(|whole| self.whole.get(&whole));
        let other = self.others.iter().rev().find(|rule| ValueSet::holds(rule.0, value)).map(|rule| &rule.1);
        own.into_iter().chain(other).max_by_key(|rule| rule.0).map(|rule| rule.1)
    }
}
