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

/// Each rule has its line's number: of two that hold a value, the later counts.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Reclass {
    whole: HashMap<i128, (usize, NewClass)>,
    others: Vec<((Number, Number), (usize, NewClass))>,
    /// For the values that no other rule holds.
    rest: Option<NewClass>,
    pub labels: BTreeMap<i64, String>,
}

/// The error ends a sentence about the line.
type OfLine<T> = Result<T, String>;

/// Values with spaces between them, and ranges as `1 thru 5` or `1-5`.
fn old_values(text: &str) -> Option<Vec<(Number, Number)>> {
    let (mut ranges, mut words) = (Vec::<(Number, Number)>::new(), text.split_whitespace());
    while let Some(word) = words.next() {
        let (low, high) = if word.eq_ignore_ascii_case("thru") {
            (ranges.pop()?.0, ValueSet::range(words.next()?)?.1)
        } else {
            ValueSet::range(word)?
        };
        ranges.push(if low.compare(high).is_le() { (low, high) } else { (high, low) });
    }
    (!ranges.is_empty()).then_some(ranges)
}

fn is_rule(line: &str) -> bool {
    line.split_once('=').is_some_and(|(old, _)| old.trim() == "*" || old_values(old).is_some())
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
            format!("has in line {number} '{}', {cause}", excerpt(line))
        };
        if lines.first().is_some_and(|line| is_rule(line.1)) {
            for &(number, line) in &lines {
                let Some((old, rest)) = line.split_once('=') else {
                    return Err(of_line(
                        (number, line),
                        "which lacks an =; write it like 1 thru 5 = 1 forest".into(),
                    ));
                };
                let (new, label) = split_word(rest);
                reclass
                    .add(number, [old, new, label], true)
                    .map_err(|cause| of_line((number, line), cause))?;
            }
        } else if let Some(&(_, first)) = lines.first() {
            let separator = text::separator(first);
            let fields = |line: &str| {
                let mut fields = text::fields(line, separator);
                if separator.is_none() && fields.len() > 3 {
                    let label = fields.split_off(2).join(" ");
                    fields.push(label);
                }
                fields
            };
            let rows: Vec<_> = lines.iter().map(|&line| (line, fields(line.1))).collect();
            reclass.add_table(&rows).map_err(|(line, cause)| of_line(line, cause))?;
        }
        if reclass.news().all(|new| new == NewClass::Null) {
            return Err(
                "gives no value a class; write lines such as 1 thru 5 = 1 forest, or 11,1,water".into()
            );
        }
        Ok(reclass)
    }

    fn add_table<'a>(
        &mut self,
        mut rows: &[((usize, &'a str), Vec<String>)],
    ) -> Result<(), ((usize, &'a str), String)> {
        let field = |row: &'_ Vec<String>, at: usize| row.get(at).cloned().unwrap_or_default();
        let (first, heading) = &rows[0];
        if heading
            .iter()
            .take(2)
            .all(|name| name != "*" && !name.starts_with(|c: char| c.is_ascii_digit() || c == '-'))
        {
            let has = |at: usize, word: &str| field(heading, at).to_lowercase().contains(word);
            if has(0, "new") || has(1, "old") {
                return Err((*first, "but the old values must come first, and the new ones second".into()));
            }
            rows = &rows[1..];
        }
        // Other programs take the two ends of a range and its new value.
        if let Some((line, _)) =
            rows.first().filter(|_| rows.iter().all(|row| Number::parse(&field(&row.1, 2)).is_some()))
        {
            return Err((
                *line,
                "but the columns are old, new and label, and no label is a word; write a range as 1-5".into(),
            ));
        }
        for (line, row) in rows {
            if row.iter().skip(3).any(|more| !more.is_empty()) {
                return Err((
                    *line,
                    "which has more than old, new and label; put a label with commas in quotes".into(),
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
            None if ["null", "na", "nan", "nodata"].contains(&&*new.to_lowercase()) => NewClass::Null,
            None if new == "*" => NewClass::Same,
            None => {
                return Err("whose new value is not a whole number of up to nine digits, NULL or *".into());
            }
        };
        self.labels.extend(class.filter(|_| !label.is_empty()).map(|class| (class.into(), label.to_owned())));
        if old.trim() == "*" {
            self.rest = Some(new);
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
        rules.map(|rule| rule.1).chain(self.rest)
    }

    /// Whether some values stay as they are.
    pub fn keeps_values(&self) -> bool {
        self.news().any(|new| new == NewClass::Same)
    }

    pub fn has_negatives(&self) -> bool {
        self.news().any(|new| matches!(new, NewClass::Class(..0)))
    }

    /// `None` if no rule holds the value.
    pub fn of(&self, value: Number) -> Option<NewClass> {
        let own = value.integer().and_then(|whole| self.whole.get(&whole));
        let other = self.others.iter().rev().find(|rule| ValueSet::holds(rule.0, value)).map(|rule| &rule.1);
        own.into_iter().chain(other).max_by_key(|rule| rule.0).map(|rule| rule.1).or(self.rest)
    }
}

#[cfg(test)]
mod tests {
    use super::NewClass::*;
    use super::*;

    fn classes(text: &str) -> Vec<Option<NewClass>> {
        let reclass = Reclass::parse(text).unwrap();
        [-2, 1, 3, 5, 9].map(|value| reclass.of(Number::Integer(value))).into()
    }

    #[test]
    fn rules_and_tables_in_every_form_mean_the_same() {
        for text in [
            "# merged\n1 thru 4 = 7 wet, or dry\n-2 = 7\n\n5=NULL\nend\nnotes",
            "4 thru 1 5 -2 = 7 wet, or dry\r5 = null",
            "old,new,label\r\n1-4,7,\"wet, or dry\"\r\n-2,7,\r\n5,NA\r\n,,\r\n",
            "\u{feff}sep=;\n-2 1 thru 4;7.0;wet, or dry\n5;NULL",
            "from\tto\n\"1\"\t7\twet, or dry\n3\t7\n-2\t7\n5\tnodata",
            "1 7\n3 7 wet, or dry\n-2 7\n5 NULL",
        ] {
            assert_eq!(
                classes(text),
                [Some(Class(7)), Some(Class(7)), Some(Class(7)), Some(Null), None],
                "{text}"
            );
            assert_eq!(
                Reclass::parse(text).unwrap().labels,
                [(7, "wet, or dry".to_owned())].into(),
                "{text}"
            );
        }
        assert_eq!(
            classes("* = *\n3 = 1\n3 thru 5 = 2")[1..],
            [Some(Same), Some(Class(2)), Some(Class(2)), Some(Same)]
        );
    }

    #[test]
    fn a_text_that_could_be_misread_is_refused_with_its_line() {
        for (text, cause) in [
            ("1 = 2\n3 4", "line 2 '3 4', which lacks an ="),
            ("1 = 2\n3 thru = 4", "old values are not numbers"),
            ("1,forest", "new value is not a whole number"),
            ("1,2.5", "new value is not a whole number"),
            ("from,to,becomes\n0,10,1\n10,20,2", "write a range as 1-5"),
            ("new,old\n1,2", "old values must come first"),
            ("1,2\n1,3", "line 1 gives 1 another class"),
            ("1,2,wet,dry", "more than old, new and label"),
            ("old,new", "gives no value a class"),
            ("", "gives no value a class"),
        ] {
            let said = Reclass::parse(text).unwrap_err();
            assert!(said.contains(cause), "{text}: {said}");
        }
    }
}
