//! Tables in text files, as spreadsheets, R and GBIF save them.

use std::borrow::Cow;
use std::io::Read;
use std::path::Path;

use csv::{ByteRecord, ReaderBuilder};

use super::{COORDINATES, Decimals, Field, SPECIES, Table, Visit, Wanted, find};
use crate::error::{Result, bail, error};
use crate::io::gdal::Crs;
use crate::io::text_file;

/// The bytes from which a table's form is worked out.
const SAMPLE: u64 = 1 << 20;
/// How tables write a value that is missing.
const MISSING: [&str; 7] = ["", "NA", "N/A", "#N/A", "NaN", "NULL", "\\N"];

pub struct Delimited {
    name: String,
    delimiter: u8,
    quoting: bool,
    /// The records up to and including the header.
    preamble: usize,
    columns: Vec<String>,
    /// R gives each row a name that the header has no column for.
    row_names: bool,
    sample: Vec<Vec<String>>,
    not_utf8: bool,
}

fn reader<R: Read>(text: R, delimiter: u8, quoting: bool) -> csv::Reader<R> {
    ReaderBuilder::new()
        .delimiter(delimiter)
        .quoting(quoting)
        .has_headers(false)
        .flexible(true)
        .buffer_capacity(1 << 16)
        .from_reader(text)
}

/// Without surrounding space, and without quotes that follow a space and so were not seen as such.
fn trim(text: &str) -> &str {
    let trimmed = text.trim();
    let quoted =
        trimmed.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).filter(|_| text.starts_with(' '));
    quoted.map_or(trimmed, str::trim)
}

impl Delimited {
    pub fn is_one(name: &str) -> bool {
        Path::new(name).extension().is_some_and(|extension| {
            ["csv", "tsv", "txt", "dat"].iter().any(|known| extension.eq_ignore_ascii_case(known))
        })
    }

    /// The header is the first row, under any delimiter, that has most of the columns that are `wanted`.
    pub fn open(name: &str, wanted: Wanted) -> Result<Self> {
        let mut start = Vec::new();
        let read =
            text_file::open(Path::new(name)).and_then(|text| text.take(SAMPLE).read_to_end(&mut start));
        let complete = (read.map_err(|cause| error!("cannot read {name}: {cause}"))? as u64) < SAMPLE;
        if start.starts_with(b"PK\x03\x04") || start.starts_with(b"\x1f\x8b") {
            bail!(
                "cannot read {name}: it is a compressed file or a workbook, not text; unpack it, or give it its proper extension"
            );
        }
        let rows = |delimiter, quoting| {
            let fields = |record: ByteRecord| {
                record.iter().map(|field| trim(&text_file::decode(field)).to_owned()).collect()
            };
            reader(&start[..], delimiter, quoting).into_byte_records().flatten().map(fields)
        };
        let fit = |row: &Vec<String>| {
            let has = |name: &str| find(row, name).is_some();
            let category = wanted.category.map_or_else(|| SPECIES.into_iter().any(has), has);
            let coordinates = wanted.coordinates.map_or_else(
                || COORDINATES.iter().any(|(x, y, _)| has(x) && has(y)),
                |(x, y)| has(x) && has(y),
            );
            usize::from(category) + 2 * usize::from(coordinates)
        };
        let candidates = b"\t;,| ".iter().flat_map(|&delimiter| {
            rows(delimiter, true).take(50).enumerate().map(move |(index, row): (_, Vec<String>)| {
                // Words in a title are no columns.
                let width =
                    if delimiter == b' ' { 0 } else { row.iter().filter(|name| !name.is_empty()).count() };
                ((fit(&row), width, std::cmp::Reverse(index)), delimiter, row)
            })
        });
        let Some(((_, _, index), delimiter, mut columns)) = candidates.max_by_key(|candidate| candidate.0)
        else {
            bail!("cannot read {name}: it is empty");
        };
        // GBIF does not quote its tab-separated tables, whose remarks may have stray quotation marks.
        let stray = |row: &Vec<String>| row.iter().any(|field| field.matches('"').count() % 2 == 1);
        let even = |row: &Vec<String>| row.len() == columns.len();
        let plain: Vec<Vec<String>> = rows(b'\t', false).skip(index.0).collect();
        let unquoted = find(&columns, "gbifID").is_some()
            || (plain.iter().any(stray) && plain.iter().rev().skip(usize::from(!complete)).all(even));
        let quoting = !(delimiter == b'\t' && unquoted && !start.starts_with(b"\""));
        let mut sample: Vec<Vec<String>> = rows(delimiter, quoting).skip(index.0 + 1).collect();
        sample.truncate(sample.len().saturating_sub(usize::from(!complete)));
        sample.retain(|row| row.iter().any(|field| !field.is_empty()));

        let longer = !sample.is_empty() && sample.iter().all(|row| row.len() == columns.len() + 1);
        let distinct = || {
            sample.iter().map(|row| &row[0]).collect::<std::collections::HashSet<_>>().len() == sample.len()
        };
        let row_names = longer && sample.iter().any(|row| !row[columns.len()].is_empty()) && distinct();
        sample.iter_mut().for_each(|row| _ = row.drain(..usize::from(row_names)));
        while columns.last().is_some_and(String::is_empty) {
            columns.pop();
        }
        Ok(Self {
            name: name.to_owned(),
            delimiter,
            quoting,
            preamble: index.0 + 1,
            columns,
            row_names,
            sample,
            not_utf8: false,
        })
    }
}

impl Table for Delimited {
    fn name(&self) -> &str {
        &self.name
    }

    fn columns(&self) -> Vec<String> {
        self.columns.clone()
    }

    fn has_geometry(&self) -> bool {
        false
    }

    fn crs(&self) -> Option<Crs> {
        None
    }

    fn decimals(&self, columns: &[usize]) -> Decimals {
        let texts =
            || self.sample.iter().flat_map(|row| columns.iter().filter_map(|&column| row.get(column)));
        let numbers =
            || texts().filter(|text| Decimals::Point.number(&Field::Text(Cow::Borrowed(text))).is_ok());
        let shows = |mark| numbers().any(|text| Decimals::shown_by(text) == mark);
        match (shows(Decimals::Point), shows(Decimals::Comma)) {
            (true, false) => Decimals::Point,
            (false, true) => Decimals::Comma,
            (false, false) if self.delimiter == b';' && numbers().any(|text| text.contains(',')) => {
                Decimals::Comma
            }
            _ => Decimals::Unknown,
        }
    }

    fn doubt(&self) -> Option<String> {
        self.not_utf8.then(|| {
            format!(
                "{} is not in UTF-8, and was read as Windows-1252; if names look wrong, save it as UTF-8",
                self.name
            )
        })
    }

    fn row_word(&self) -> &'static str {
        "row"
    }

    fn each(&mut self, columns: &[usize], visit: Visit) -> Result<()> {
        let cannot = |cause: &dyn std::fmt::Display| error!("cannot read {}: {cause}", self.name);
        let mut table = reader(
            text_file::open(Path::new(&self.name)).map_err(|cause| cannot(&cause))?,
            self.delimiter,
            self.quoting,
        );
        let (mut record, mut records, mut row) = (ByteRecord::new(), 0, 0);
        let (first, width) = (usize::from(self.row_names), self.columns.len());
        while table.read_byte_record(&mut record).map_err(|cause| cannot(&cause))? {
            records += 1;
            let blank = |field: &[u8]| field.iter().all(|byte| byte.is_ascii_whitespace() || *byte == 0x1a);
            if records <= self.preamble || record.iter().all(blank) {
                continue;
            }
            row += 1;
            if !record.iter().skip(first + width).all(blank) || (self.row_names && record.len() <= width) {
                bail!(
                    "row {row} of {} has {} values, but its header has {width}; put quotes around values that hold the separator",
                    self.name,
                    record.len()
                );
            }
            let swallows_rows = |field: &[u8]| {
                field.contains(&b'\n')
                    && field.iter().filter(|&&byte| byte == self.delimiter).count() + 1 >= width
            };
            if record.as_slice().contains(&b'\n') && record.iter().any(swallows_rows) {
                bail!("row {row} of {} has a quotation mark that is never closed; remove it", self.name);
            }
            let mut fields = [const { Field::Missing }; 5];
            for (field, &column) in fields.iter_mut().zip(columns) {
                let text = match text_file::decode(record.get(first + column).unwrap_or_default()) {
                    Cow::Borrowed(text) => Cow::Borrowed(trim(text)),
                    Cow::Owned(text) => {
                        self.not_utf8 = true;
                        Cow::Owned(trim(&text).to_owned())
                    }
                };
                *field = if MISSING.iter().any(|missing| text.eq_ignore_ascii_case(missing)) {
                    Field::Missing
                } else {
                    Field::Text(text)
                };
            }
            // Files that were joined end to end repeat their header.
            let is_header = |(field, &column): (&Field, &usize)| matches!(field, Field::Text(text) if *text == self.columns[column]);
            if !fields.iter().zip(columns).all(is_header) {
                visit(row, &fields[..columns.len()], &[])?;
            }
        }
        Ok(())
    }
}
