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
    /// How many of the last columns are in no row, and only have their default.
    pub constants: usize,
    /// R gives each row a name that the header has no column for.
    pub row_names: bool,
}

pub struct Delimited {
    name: String,
    pub files: Vec<PathBuf>,
    form: TextLayout,
    /// Given by the user or the archive, and so not a guess.
    charset: Option<Charset>,
    text: Box<dyn Read>,
    warnings: Vec<String>,
    /// The first row that has too few values, the number that it has, and how many such rows there are.
    short_rows: Option<(u64, usize, u64)>,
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
            constants: 0,
            row_names,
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
            short_rows: None,
        }
    }

    fn warn(&mut self, warning: String) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Refuses a row that does not fit the header, and reports the guesses that it takes.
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
        if row == 1 && row_names {
            let [first, second] =
                [0, 1].map(|at| crate::text::excerpt(text_file::decode(&rows.field(at)).trim()));
            self.warn(format!(
                "Each row of {name} has one value more than the header. The first value is read as a row \
                 name, as R writes them. So row 1 is named '{first}', and its {} is '{second}'. If that is \
                 wrong, put quotes around values that contain the separator",
                self.form.columns[0]
            ));
        } else if is_short && rows.is_unfinished() && self.form.defaults.is_empty() {
            self.warn(format!("{name} ends in the middle of row {row}. It may be cut short"));
        } else if rows.len() > 1 && rows.len() + self.form.constants < width {
            self.short_rows.get_or_insert((row, rows.len(), 0)).2 += 1;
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
        let short = self.short_rows.map(|(row, values, count)| {
            let others =
                if count > 1 { format!(", and {count} rows in all are short") } else { String::new() };
            format!(
                "Row {row} of {} has {values} values, but the header has {}{others}. The last values are \
                 read as missing. Check that no earlier value is missing instead",
                self.name,
                self.form.columns.len() - self.form.constants
            )
        });
        self.warnings.iter().cloned().chain(short).collect()
    }

    fn each(&mut self, columns: &[usize], visit: Visit) -> Result<()> {
        let form = self.form.clone();
        let mut rows =
            Rows::new(std::mem::replace(&mut self.text, Box::new(io::empty())), form.separator, form.quote);
        let (first, mut preamble, mut row, mut guessed) =
            (usize::from(form.row_names), form.preamble, 0, false);
        let default = |column: usize| form.defaults.iter().find(|default| default.0 == column);
        let mut spare: Vec<Field> = Vec::new();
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
