//! Tables in text files, as spreadsheets, R, GBIF, eBird and iNaturalist save them.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::HashSet;
use std::io::{self, Cursor, Read};
use std::path::PathBuf;

use super::columns::HEADER_ROWS;
use super::rows::{Fault, MOST_FIELDS, Rows};
use super::{Dialect, Field, Table, Visit, Wanted};
use crate::error::{Error, Result, bail};
use crate::io::gdal::files::archive;
use crate::io::text_file::{self, Charset};

/// The bytes from which a table's form is worked out.
const SAMPLE: u64 = 1 << 20;

/// How a text is laid out.
#[derive(Clone, Default)]
pub struct TextLayout {
    pub separator: u8,
    pub quote: Option<u8>,
    /// The rows before the first record.
    pub preamble: usize,
    pub columns: Vec<String>,
    /// More columns, each with the value that it has where a row has none.
    pub defaults: Vec<(usize, String)>,
    /// R gives each row a name that the header has no column for.
    pub row_names: bool,
    /// The values that a row must have. Only columns of text may be left off its end: then no number has changed its column.
    pub least_values: usize,
}

pub struct Delimited {
    name: String,
    pub files: Vec<PathBuf>,
    form: TextLayout,
    /// Given by the user or the archive, and so not a guess.
    charset: Option<Charset>,
    text: Box<dyn Read>,
    warnings: Vec<String>,
}

fn texts<R: Read>(rows: &mut Rows<R>) -> Option<Vec<String>> {
    loop {
        match rows.advance() {
            Ok(true) if rows.is_blank_from(0) => {}
            Ok(true) => {
                return Some(
                    (0..rows.len()).map(|at| text_file::decode(&rows.field(at)).trim().to_owned()).collect(),
                );
            }
            _ => return None,
        }
    }
}

fn is_number(text: &[u8]) -> bool {
    text.iter().any(u8::is_ascii_digit) && text.iter().all(|byte| b"0123456789+-.,".contains(byte))
}

/// Whether a number looks like the beginning of one such as that `above` it: 5 or 50. below 50.5.
fn looks_cut(number: &[u8], above: &[u8]) -> bool {
    let whole_digits =
        above.iter().position(|byte| b".,".contains(byte)).filter(|_| is_number(above) && is_number(number));
    whole_digits.is_some_and(|digits| match number.iter().position(|byte| b".,".contains(byte)) {
        Some(mark) => mark + 1 == number.len(),
        None => number.len() < digits,
    })
}

impl TextLayout {
    /// The header is the first row, under any separator, that has most of the columns that are `wanted`.
    fn find(start: &[u8], separator: Option<u8>, wanted: Wanted) -> Option<Self> {
        let separators = separator.map_or(b"\t;,| ".to_vec(), |separator| vec![separator]);
        // A title with a stray quotation mark hides the header from a reading that minds them.
        let readings = [Some(b'"'), None]
            .into_iter()
            .flat_map(|quote| separators.iter().map(move |&separator| (quote, separator)));
        let candidates = readings.flat_map(|(quote, separator)| {
            let mut rows = Rows::new(start, separator, quote);
            std::iter::from_fn(move || texts(&mut rows)).take(HEADER_ROWS).enumerate().map(
                move |(index, row)| {
                    let (fit, words) = wanted.header_rank(&row);
                    // Words in a title are no columns.
                    let width = if separator == b' ' { 0 } else { words };
                    ((fit, quote.is_some(), width, Reverse(index)), separator, row)
                },
            )
        });
        let ((_, quoted, _, Reverse(index)), separator, mut columns) =
            candidates.max_by_key(|candidate| candidate.0)?;
        let mut rows = Rows::new(start, separator, Some(b'"').filter(|_| quoted));
        (0..=index).for_each(|_| drop(texts(&mut rows)));
        rows.width = columns.len();
        let mut sample: Vec<Vec<String>> = std::iter::from_fn(|| texts(&mut rows)).take(2000).collect();
        sample.truncate(sample.len().saturating_sub(usize::from(start.len() as u64 >= SAMPLE)));
        let row_names = sample.iter().all(|row| row.len() == columns.len() + 1)
            && sample.iter().any(|row| !row[columns.len()].is_empty())
            && sample.iter().map(|row| &row[0]).collect::<HashSet<_>>().len() == sample.len();
        // Otherwise the extra value is more likely a part of a name, as in "Aus bus Linnaeus, 1758".
        let row_names = row_names
            && (!b",;".contains(&separator)
                || start.starts_with(b"\"")
                || sample.iter().all(|row| row[0].parse::<u64>().is_ok()));
        let has_numbers = |column: &usize| {
            sample.iter().any(|row| row.get(*column).is_some_and(|text| is_number(text.as_bytes())))
        };
        let least_values = (0..columns.len()).rfind(has_numbers).map_or(0, |last| last + 1);
        while columns.last().is_some_and(String::is_empty) {
            columns.pop();
        }
        let quote = Some(b'"').filter(|_| quoted);
        Some(Self {
            separator,
            quote,
            preamble: index + 1,
            columns,
            defaults: Vec::new(),
            row_names,
            least_values,
        })
    }
}

impl Delimited {
    /// Opens the file at `path`, which the user calls `name`.
    pub fn open(name: &str, path: &str, dialect: Dialect, wanted: Wanted) -> Result<Self> {
        let text = text_file::open(path, dialect.charset).map_err(|cause| Error::cannot_read(name, cause))?;
        Ok(Self { files: vec![archive::holder(path)], ..Self::new(name, text, dialect, wanted)? })
    }

    pub fn new(name: &str, mut text: impl Read + 'static, dialect: Dialect, wanted: Wanted) -> Result<Self> {
        let mut start = Vec::new();
        text.by_ref()
            .take(SAMPLE)
            .read_to_end(&mut start)
            .map_err(|cause| Error::cannot_read(name, cause))?;
        if start.iter().take(4096).filter(|&&byte| byte < 9).count() > 16 {
            bail!("Cannot read {name}: it is neither a layer that GDAL knows nor a table of text");
        }
        for separator in dialect.separator.map_or(b"\t;,|".to_vec(), |separator| vec![separator]) {
            let mut header = Rows::new(&start[..], separator, Some(b'"'));
            if let (Err(Fault::Row(cause)), true) = (header.advance(), header.len() > MOST_FIELDS) {
                return Err(Error::cannot_read(name, format!("its first row {cause}")));
            }
        }
        let Some(form) = TextLayout::find(&start, dialect.separator, wanted) else {
            let cause = match Rows::new(&start[..], b',', None).advance() {
                Err(Fault::Row(cause)) => format!("its first row {cause}"),
                _ => "it is empty".into(),
            };
            return Err(Error::cannot_read(name, cause));
        };
        Ok(Self::with_form(name, Cursor::new(start).chain(text), form, dialect.charset))
    }

    pub fn with_form(
        name: &str,
        text: impl Read + 'static,
        form: TextLayout,
        charset: Option<Charset>,
    ) -> Self {
        Self {
            name: name.to_owned(),
            files: Vec::new(),
            form,
            charset,
            text: Box::new(text),
            warnings: Vec::new(),
        }
    }

    /// Refuses a row that does not fit the header.
    fn check_row(&mut self, rows: &Rows<impl Read>, row: u64) -> Result<()> {
        let TextLayout { separator, row_names, .. } = self.form;
        let (width, name) = (self.form.columns.len(), &self.name);
        let is_short = rows.len() < usize::from(row_names) + width;
        if !rows.is_blank_from(usize::from(row_names) + width)
            || (is_short && (row_names || separator == b' '))
        {
            bail!(
                "Row {row} of {name} has {} values, but the header has {width}. Put quotes around values \
                 that contain the separator",
                rows.len()
            );
        }
        // A line with one value is a note, such as "End of data".
        let lacks_numbers = (2..self.form.least_values.min(width)).contains(&rows.len());
        if lacks_numbers && rows.is_unfinished() {
            bail!(
                "{name} ends in the middle of row {row}, so it seems to be cut short. Get the whole file, or delete that row"
            );
        } else if lacks_numbers {
            bail!(
                "Row {row} of {name} has {} values, but the header has {width}, so it is not clear which are missing. \
                 Write a separator for each missing value too",
                rows.len()
            );
        } else if is_short && rows.is_unfinished() && self.form.defaults.is_empty() {
            self.warnings.push(format!("{name} ends in the middle of row {row}. It may be cut short"));
        }
        Ok(())
    }
}

impl Table for Delimited {
    fn name(&self) -> &str {
        &self.name
    }

    fn columns(&self) -> Vec<String> {
        self.form.columns.clone()
    }

    fn files(&self) -> Vec<PathBuf> {
        self.files.clone()
    }

    fn has_semicolons(&self) -> bool {
        self.form.separator == b';'
    }

    fn warnings(&self) -> Vec<String> {
        self.warnings.clone()
    }

    fn each(&mut self, columns: &[usize], visit: Visit) -> Result<()> {
        let form = self.form.clone();
        let mut rows =
            Rows::new(std::mem::replace(&mut self.text, Box::new(io::empty())), form.separator, form.quote);
        let (first, mut preamble, mut row, mut guessed) =
            (usize::from(form.row_names), form.preamble, 0, false);
        let default = |column: usize| form.defaults.iter().find(|default| default.0 == column);
        let (mut spare, mut last_above) = (Vec::<Field>::new(), Vec::new());
        let last_column = form.columns.len().checked_sub(1).filter(|last| columns.contains(last));
        loop {
            rows.width = if preamble == 0 { first + form.columns.len() } else { 0 };
            match rows.advance() {
                Ok(true) if rows.is_blank_from(0) => continue,
                Ok(true) => {}
                Ok(false) => break,
                Err(Fault::Unreadable(cause)) => return Err(Error::cannot_read(&self.name, cause)),
                Err(Fault::Row(cause)) => bail!("Row {} of {} {cause}", row + 1, self.name),
            }
            if preamble > 0 {
                preamble -= 1;
                continue;
            }
            row += 1;
            if rows.len() != form.columns.len() || form.row_names {
                self.check_row(&rows, row)?;
            }
            if let Some(last) = last_column.map(|column| rows.field(first + column)) {
                if rows.is_unfinished() && looks_cut(&last, &last_above) {
                    bail!(
                        "{} ends with '{}' in row {row}, so it seems to be cut short. If it is whole, add a line break \
                         at its end",
                        self.name,
                        text_file::decode(&last)
                    );
                }
                last_above.clear();
                last_above.extend_from_slice(&last);
            }
            let mut fields = emptied(spare);
            for &column in columns {
                let (text, is_guess) = decode(rows.field(first + column));
                if self.charset.is_some() && (is_guess || text.contains('\u{fffd}')) {
                    bail!(
                        "Row {row} of {} is not in {}. Give the right encoding with encoding=",
                        self.name,
                        self.charset.map_or("", |charset| charset.name())
                    );
                }
                guessed |= is_guess;
                fields.push(match Field::of_text(text) {
                    Field::Missing => default(column)
                        .map_or(Field::Missing, |default| Field::of_text(Cow::Borrowed(&default.1))),
                    field => field,
                });
            }
            // Files that were joined end to end repeat their header.
            let is_header = |(field, &column): (&Field, &usize)| matches!(field, Field::Text(text) if text.trim_start_matches('\u{feff}') == form.columns[column]);
            if !fields.iter().zip(columns).all(is_header) {
                visit(row, &fields, &[])?;
            }
            spare = emptied(fields);
        }
        self.warnings.extend(guessed.then(|| text_file::guessed_charset(&self.name)));
        Ok(())
    }
}

/// The same memory, for fields that borrow from another row.
#[inline]
fn emptied<'a>(mut fields: Vec<Field>) -> Vec<Field<'a>> {
    fields.clear();
    fields.into_iter().map(|_| Field::Missing).collect()
}

/// With whether its character set is a guess.
#[inline]
fn decode(bytes: Cow<'_, [u8]>) -> (Cow<'_, str>, bool) {
    match bytes {
        Cow::Borrowed(bytes) if bytes.is_ascii() => {
            // SAFETY: ASCII is UTF-8.
            (Cow::Borrowed(unsafe { str::from_utf8_unchecked(bytes) }), false)
        }
        Cow::Borrowed(bytes) => {
            let text = text_file::decode(bytes);
            let is_guess = matches!(text, Cow::Owned(_));
            (text, is_guess)
        }
        Cow::Owned(bytes) => {
            (Cow::Owned(text_file::decode(&bytes).into_owned()), str::from_utf8(&bytes).is_err())
        }
    }
}
