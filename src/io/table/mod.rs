//! Tables of records: text files, workbooks, Darwin Core archives, and the attributes of vector layers.
//!
//! A [`Table`] gives fields as they are written. What they mean is decided column by column, once a
//! column has been read to its end, so that every kind of table gives the same [`Records`].

mod absences;
mod angles;
mod categories;
mod clauses;
mod columns;
mod condition;
mod darwin_core;
mod dates;
mod delimited;
mod events;
mod numbers;
mod open;
mod positions;
mod records;
mod request;
mod rows;
mod scientific_names;
mod sites;
mod taxa;
#[cfg(test)]
mod tests;
mod times;
mod utm;
mod wide;
mod workbook;

use std::borrow::Cow;
use std::path::PathBuf;

pub use categories::Categories;
use columns::quoted;
pub use columns::{Wanted, column, find, label_column};
pub use condition::Condition;
#[cfg(any(test, fuzzing))]
pub use delimited::Delimited;
pub use numbers::{Mark, NumberColumn, Setting};
pub use open::{Opened, open};
pub use records::{RecordOptions, Records};
pub use request::{Dialect, SheetChoice, TableRequest};
pub use sites::Sites;
pub use times::{Clock, Moment, TimeColumn};
pub use wide::WideTable;

use super::gdal::Crs;
use crate::error::Result;
use crate::raster::Number;

/// How tables write a value that is missing, and how spreadsheets write one that they could not work out.
const MISSING: [&str; 12] =
    ["NA", "N/A", "<NA>", "NaN", "NULL", "\\N", "#N/A", "#VALUE!", "#REF!", "#DIV/0!", "#NAME?", "#NUM!"];

/// One value of a record.
#[derive(Clone, Debug, PartialEq)]
pub enum Field<'a> {
    Missing,
    Number(Number),
    /// Trimmed, and not empty.
    Text(Cow<'a, str>),
}

impl<'a> Field<'a> {
    #[inline]
    pub fn of_text(text: Cow<'a, str>) -> Self {
        let is_trim = |end: Option<&u8>| end.is_some_and(u8::is_ascii_graphic);
        let text = match text {
            _ if is_trim(text.as_bytes().first()) && is_trim(text.as_bytes().last()) => text,
            Cow::Borrowed(text) => Cow::Borrowed(text.trim()),
            Cow::Owned(text) => Cow::Owned(text.trim().to_owned()),
        };
        if text.is_empty() { Self::Missing } else { Self::Text(text) }
    }

    /// Whether it is empty, or a word such as NA.
    pub fn is_missing(&self) -> bool {
        match self {
            Self::Missing => true,
            Self::Number(_) => false,
            Self::Text(text) => is_missing(text),
        }
    }

    pub fn text(&self) -> Cow<'_, str> {
        match self {
            Self::Missing => Cow::Borrowed(""),
            Self::Number(number) => Cow::Owned(number.to_string()),
            Self::Text(text) => Cow::Borrowed(text),
        }
    }

    pub fn to_owned(&self) -> Field<'static> {
        match self {
            Self::Missing => Field::Missing,
            Self::Number(number) => Field::Number(*number),
            Self::Text(text) => Field::Text(Cow::Owned(text.to_string())),
        }
    }
}

#[inline]
fn is_missing(text: &str) -> bool {
    matches!(text.as_bytes().first(), Some(b'N' | b'n' | b'<' | b'\\' | b'#'))
        && MISSING.iter().any(|missing| text.eq_ignore_ascii_case(missing))
}

/// A record: its row, the fields that were asked for, and the points of its geometry.
pub type Visit<'a> = &'a mut dyn FnMut(u64, &[Field], &[[f64; 2]]) -> Result<()>;

pub trait Table {
    /// As the user wrote it.
    fn name(&self) -> &str;
    fn columns(&self) -> Vec<String>;
    /// The files that it is made of, which no output may replace.
    fn files(&self) -> Vec<PathBuf>;
    /// Visits the records in order. It is called once.
    fn each(&mut self, columns: &[usize], visit: Visit) -> Result<()>;

    /// Whether it is a vector layer, whose columns have types and whose rows are called features.
    fn is_layer(&self) -> bool {
        false
    }

    fn has_geometry(&self) -> bool {
        false
    }

    fn crs(&self) -> Option<Crs> {
        None
    }

    /// Whether semicolons separate its fields, as they do where decimals have commas.
    fn has_semicolons(&self) -> bool {
        false
    }

    /// Whether the column has the type text, so that 1.1 and 1.10 differ. A workbook knows once it is read.
    fn is_text(&self, _column: usize) -> bool {
        false
    }

    /// What had to be guessed in reading it.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }
}

/// What messages call a table and its rows.
#[derive(Clone)]
pub struct Naming {
    table: String,
    row: &'static str,
}

impl Naming {
    pub fn of(table: &dyn Table) -> Self {
        Self { table: table.name().to_owned(), row: if table.is_layer() { "feature" } else { "row" } }
    }

    pub fn row(&self, row: u64) -> String {
        format!("{} {row} of {}", self.row, self.table)
    }

    /// The same, to begin a sentence.
    pub fn subject(&self, row: u64) -> String {
        let words = self.row(row);
        words[..1].to_uppercase() + &words[1..]
    }

    /// An error about a field. `cause` ends the sentence.
    pub fn error(&self, row: u64, column: &str, cause: impl std::fmt::Display) -> crate::error::Error {
        crate::error::error!("{}, in column {column}, {cause}", self.subject(row))
    }
}
