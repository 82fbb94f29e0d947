//! The columns that v.richness writes, and its report as a CSV file.

use std::borrow::Cow;
use std::fs::File;
use std::io::Write;

use super::gdal::{Destination, Kind};
use super::places::Writing;
use super::staging::Staged;
use crate::error::Result;

#[derive(Clone, Copy, PartialEq)]
pub enum ValueKind {
    Whole,
    Real,
    Text,
}

#[derive(Clone)]
pub struct Column {
    pub name: String,
    pub kind: ValueKind,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Value<'a> {
    Null,
    Whole(i64),
    Real(f64),
    Text(Cow<'a, str>),
}

impl Value<'_> {
    /// With `text` to write a text, and `null` for null.
    pub fn written(&self, null: &str, text: impl Fn(&str) -> String) -> String {
        match self {
            Self::Null => null.to_owned(),
            Self::Whole(whole) => whole.to_string(),
            Self::Real(real) => real.to_string(),
            Self::Text(own) => text(own),
        }
    }
}

/// Puts an apostrophe before text that a spreadsheet would take for a formula.
pub fn as_text(text: &str) -> String {
    format!("{}{text}", if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" })
}

/// A CSV file that is written a row at a time.
pub struct Report {
    table: csv::Writer<File>,
    destination: Destination,
}

impl Report {
    pub fn new(name: &str, writing: Writing) -> Result<Self> {
        let destination = Destination::new(
            name,
            Kind::Vector,
            Writing { format: Some("CSV"), creation_options: &[], ..writing },
        )?;
        let file = File::create(destination.draft()).map_err(|cause| destination.cannot_write(cause))?;
        Ok(Self { table: csv::Writer::from_writer(file), destination })
    }

    pub fn push(&mut self, row: &[Value]) -> Result<()> {
        self.table
            .write_record(row.iter().map(|value| value.written("", as_text)))
            .map_err(|cause| self.destination.cannot_write(cause))
    }

    pub fn finish(self) -> Result<Staged> {
        let file = self.table.into_inner().map_err(|cause| cause.into_error());
        file.and_then(|mut file| file.flush().and_then(|()| file.sync_data()))
            .map_err(|cause| self.destination.cannot_write(cause))?;
        self.destination.stage()
    }
}
