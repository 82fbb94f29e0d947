//! The columns and values of a table to write.

use std::borrow::Cow;

#[derive(Clone, Copy, PartialEq)]
pub enum ValueKind {
    Integer,
    Float,
    Text,
}

#[derive(Clone)]
pub struct Column {
    pub name: String,
    pub kind: ValueKind,
}

impl Column {
    pub fn new(name: &str, kind: ValueKind) -> Self {
        Self { name: name.to_owned(), kind }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Value<'a> {
    Null,
    Integer(i64),
    Float(f64),
    Text(Cow<'a, str>),
}

impl Value<'_> {
    /// With `text` to write a text, and `null` for null.
    pub fn written(&self, null: &str, text: impl Fn(&str) -> String) -> String {
        match self {
            Self::Null => null.to_owned(),
            Self::Integer(whole) => whole.to_string(),
            Self::Float(real) => real.to_string(),
            Self::Text(own) => text(own),
        }
    }
}

impl From<Option<f64>> for Value<'_> {
    fn from(real: Option<f64>) -> Self {
        real.map_or(Self::Null, Self::Float)
    }
}

impl<'a> From<Option<&'a str>> for Value<'a> {
    fn from(text: Option<&'a str>) -> Self {
        text.map_or(Self::Null, |text| Self::Text(text.into()))
    }
}

/// Puts an apostrophe before text that a spreadsheet would take for a formula.
pub fn as_text(text: &str) -> String {
    format!("{}{text}", if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" })
}

/// `name`, with a number if that is needed to make it differ from all that are `taken`.
pub fn unused(name: &str, taken: &[String]) -> String {
    let mut tries = [name.to_owned()].into_iter().chain((2..).map(|number| format!("{name}_{number}")));
    tries.find(|name| taken.iter().all(|other| !other.eq_ignore_ascii_case(name))).unwrap_or_default()
}

/// Spells names in ASCII, as GRASS needs for maps and columns: Isoëtes becomes Isoetes. No two become the same.
pub fn make_ascii(names: &mut [String]) {
    for place in 0..names.len() {
        if !names[place].is_ascii() {
            let spelt = deunicode::deunicode(&names[place]).replace('\'', "");
            let words = spelt.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
            names[place] = unused(&Vec::from_iter(words).join("_"), names);
        }
    }
}
