//! The names in a condition, and what each is compared with. A table without types is read to suit that.

use std::ops::Range;

use crate::error::{Result, bail, error};

/// What a clause has: a part of a condition between its ANDs and ORs.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Clause {
    pub has_number: bool,
    pub has_text: bool,
    /// A text such as '1.10', and one that starts as '2019-05-31' does.
    pub has_decimal_text: bool,
    pub has_date: bool,
    /// Whether it has <, > or BETWEEN.
    pub is_ordered: bool,
}

/// What may name a column.
pub struct Name {
    pub text: String,
    pub in_double_quotes: bool,
    /// Where it is in the condition, with its quotes.
    pub place: Range<usize>,
    /// The names of one clause share its number.
    pub clause_number: usize,
    pub clause: Clause,
}

pub fn starts_as_iso_date(text: &str) -> bool {
    text.as_bytes()
        .get(..5)
        .is_some_and(|start| start[..4].iter().all(u8::is_ascii_digit) && start[4] == b'-')
}

impl Clause {
    pub fn add_text(&mut self, text: &str) {
        self.has_text = true;
        self.has_decimal_text |= text.contains('.') && text.parse::<f64>().is_ok();
        self.has_date |= starts_as_iso_date(text);
    }
}

pub fn names(sql: &str) -> Result<Vec<Name>> {
    let (mut names, mut clauses, mut at, mut in_between) = (Vec::new(), vec![Clause::default()], 0, false);
    let is_letter = |c: char| c.is_alphanumeric() || c == '_';
    while let Some(first) = sql[at..].chars().next() {
        let (rest, clause_number) = (&sql[at..], clauses.len() - 1);
        let (clause, mut name) = (&mut clauses[clause_number], None);
        let len = match first {
            ';' => {
                bail!(
                    Options,
                    "where={sql} has a semicolon. Give one condition, and join its parts with AND or OR"
                )
            }
            '\'' | '"' | '`' | '[' => {
                let close = rest[1..].find(if first == '[' { ']' } else { first });
                let close =
                    close.ok_or_else(|| error!(Options, "where={sql} has a {first} that is never closed"))?;
                match first {
                    '\'' => clause.add_text(&rest[1..=close]),
                    _ => name = Some(&rest[1..=close]),
                }
                close + 2
            }
            _ if is_letter(first) => {
                let word = &rest[..rest.find(|c| !is_letter(c)).unwrap_or(rest.len())];
                match &*word.to_ascii_uppercase() {
                    _ if first.is_ascii_digit() => clause.has_number = true,
                    "BETWEEN" => (clause.is_ordered, in_between) = (true, true),
                    "AND" if in_between => in_between = false,
                    "AND" | "OR" => clauses.push(Clause::default()),
                    _ => name = Some(word),
                }
                word.len()
            }
            _ if rest.starts_with("<>") => 2,
            _ => {
                clause.is_ordered |= "<>".contains(first);
                first.len_utf8()
            }
        };
        names.extend(name.map(|text| Name {
            text: text.to_owned(),
            in_double_quotes: first == '"',
            place: at..at + len,
            clause_number,
            clause: Clause::default(),
        }));
        at += len;
    }
    names.iter_mut().for_each(|name| name.clause = clauses[name.clause_number]);
    Ok(names)
}
