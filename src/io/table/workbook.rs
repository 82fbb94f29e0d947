//! The sheets of Excel and OpenDocument workbooks, read as a person sees them.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::io::{self, BufReader, Seek};
use std::ops::ControlFlow;
use std::path::PathBuf;

use calamine::{Data, Ods, Reader, Sheets, Xls, Xlsb, Xlsx};

use super::columns::HEADER_ROWS;
use super::{Field, SheetChoice, Table, TableRequest, Visit, find};
use crate::error::{Error, Result, bail, error};
use crate::io::gdal::files::{archive, vsi};
use crate::raster::Number;
use crate::text;

/// The first bytes of Excel's older format.
pub const COMPOUND_FILE: &[u8] = b"\xd0\xcf\x11\xe0";
/// Excel's own limit.
const MOST_COLUMNS: u32 = 1 << 14;

type Book = Sheets<BufReader<vsi::File>>;
/// The cells of a row that are not empty, each with its column.
type SheetRow = Vec<(usize, Field<'static>)>;

pub struct Sheet {
    name: String,
    file: PathBuf,
    book: Book,
    sheet: String,
    /// The rows up to and including the header.
    preamble: usize,
    columns: Vec<String>,
    /// For each column, whether a number has been read from it.
    has_numbers: Vec<bool>,
}

fn open_book(path: &str) -> io::Result<Book> {
    let mut file = vsi::File::open(path)?;
    if archive::is_packed(path) {
        // A workbook is itself an archive, in which the reader jumps about.
        let mut copy = tempfile::tempfile()?;
        let copied = io::copy(&mut archive::stream(path)?, &mut copy).and_then(|_| copy.rewind());
        copied.map_err(|cause| match cause.kind() {
            io::ErrorKind::StorageFull => io::Error::other(crate::io::staging::temporary_failure(cause)),
            _ => cause,
        })?;
        file = vsi::File::Local(copy);
    }
    let mut file = BufReader::new(file);
    let damaged =
        |cause: calamine::Error| io::Error::other(format!("it is damaged, or has a password ({cause})"));
    let mut parts = zip::ZipArchive::new(&mut file);
    if let Ok(parts) = &mut parts {
        // The reader stops short of a sheet's end, where its checksum is compared.
        let sound = (0..parts.len())
            .try_for_each(|index| io::copy(&mut parts.by_index(index)?, &mut io::sink()).map(drop));
        sound.map_err(|cause| damaged(cause.into()))?;
    }
    let parts =
        parts.map(|parts| ["mimetype", "xl/workbook.bin"].map(|part| parts.index_for_name(part).is_some()));
    file.rewind()?;
    match parts {
        Ok([true, _]) => Ods::new(file).map(Sheets::Ods).map_err(Into::into),
        Ok([_, true]) => Xlsb::new(file).map(Sheets::Xlsb).map_err(Into::into),
        Err(_) if vsi::start_of(path, 4) == COMPOUND_FILE => {
            Xls::new(file).map(Sheets::Xls).map_err(Into::into)
        }
        _ => Xlsx::new(file).map(Sheets::Xlsx).map_err(Into::into),
    }
    .map_err(damaged)
}

/// A date is written out, in whichever date system the workbook has.
fn field(cell: Data) -> Field<'static> {
    let number =
        |real: f64| Field::Number(Number::Float(real).integer().map_or(Number::Float(real), Number::Integer));
    match cell {
        Data::Empty | Data::Error(_) => Field::Missing,
        Data::Int(whole) => Field::Number(Number::Integer(whole.into())),
        Data::Float(real) => number(real),
        Data::Bool(truth) => Field::Text(Cow::Borrowed(if truth { "TRUE" } else { "FALSE" })),
        Data::String(text) | Data::DateTimeIso(text) | Data::DurationIso(text) => {
            Field::of_text(Cow::Owned(text))
        }
        // Past the year 9999, or with no day, it is no date.
        Data::DateTime(time) if time.is_duration() || !(1.0..2.9e6).contains(&time.as_f64()) => {
            number(time.as_f64())
        }
        Data::DateTime(time) => Field::Text(Cow::Owned(match time.to_ymd_hms_milli() {
            (year, month, day, 0, 0, 0, 0) => format!("{year}-{month:02}-{day:02}"),
            (year, month, day, hour, minute, second, milli) => {
                format!("{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{milli:03}")
            }
        })),
    }
}

/// Visits the rows that are not empty. Where the format allows, they are never all in memory.
fn each_row<B>(
    book: &mut Book,
    sheet: &str,
    mut visit: impl FnMut(&SheetRow) -> ControlFlow<B>,
) -> Result<Option<B>, calamine::Error> {
    let (mut row, mut number) = (SheetRow::new(), 0);
    let mut add = |cell: Option<((u32, u32), Data)>| {
        if cell.as_ref().is_none_or(|((y, _), _)| *y != number) && !row.is_empty() {
            visit(&std::mem::take(&mut row))?;
        }
        if let Some(((y, x), value)) = cell.filter(|((_, x), _)| *x < MOST_COLUMNS) {
            number = y;
            row.extend(Some((x as usize, field(value))).filter(|(_, field)| *field != Field::Missing));
        }
        ControlFlow::Continue(())
    };
    macro_rules! streamed {
        ($book:ident) => {{
            let mut cells = $book.worksheet_cells_reader(sheet)?;
            while let Some(cell) = cells.next_cell()? {
                if let ControlFlow::Break(end) =
                    add(Some((cell.get_position(), cell.get_value().clone().into())))
                {
                    return Ok(Some(end));
                }
            }
        }};
    }
    match book {
        Sheets::Xlsx(book) => streamed!(book),
        Sheets::Xlsb(book) => streamed!(book),
        _ => {
            let cells = book.worksheet_range(sheet)?;
            let (top, left) = cells.start().unwrap_or_default();
            let mut used =
                cells.used_cells().map(|(y, x, value)| ((top + y as u32, left + x as u32), value.clone()));
            if let ControlFlow::Break(end) = used.try_for_each(|cell| add(Some(cell))) {
                return Ok(Some(end));
            }
        }
    }
    Ok(add(None).break_value())
}

/// How well a sheet's header fits, the number of rows up to it, and its names.
fn header(
    book: &mut Book,
    sheet: &str,
    request: TableRequest,
) -> Result<Option<(usize, usize, Vec<String>)>, calamine::Error> {
    let mut rows = Vec::new();
    each_row(book, sheet, |row| {
        let mut names = vec![String::new(); row.iter().map(|cell| cell.0 + 1).max().unwrap_or(0)];
        row.iter().for_each(|(x, field)| names[*x] = field.text().into_owned());
        rows.push(((request.wanted.header_rank(&names), Reverse(rows.len() + 1)), names));
        if rows.len() < HEADER_ROWS { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    })?;
    Ok(rows
        .into_iter()
        .max_by_key(|row| row.0)
        .map(|((_, Reverse(rows)), names)| (request.wanted.fit(&names), rows, names)))
}

impl Sheet {
    /// The sheet that is asked for, or else the only one that has the columns.
    pub fn open(name: &str, path: &str, request: TableRequest) -> Result<Self> {
        let mut book = open_book(path).map_err(|cause| Error::cannot_read(name, cause))?;
        let sheets =
            book.sheets_metadata().iter().filter(|sheet| sheet.typ == calamine::SheetType::WorkSheet);
        let mut sheets: Vec<String> = sheets.map(|sheet| sheet.name.clone()).collect();
        let (key, layer) = request.layer;
        if let Some(layer) = layer {
            let found = find(&sheets, layer);
            let found = found.ok_or_else(|| {
                error!("{key}={layer} is not a sheet of {name}. Its sheets are {}", text::list(&sheets))
            })?;
            sheets = vec![sheets.swap_remove(found)];
        }
        let mut headers = Vec::new();
        for sheet in sheets {
            let header =
                header(&mut book, &sheet, request).map_err(|cause| Error::cannot_read(name, cause))?;
            headers.extend(header.map(|header| (sheet, header)));
        }
        let best = headers.iter().map(|(_, header)| request.suits(header.0)).max();
        match request.sheets {
            SheetChoice::ByColumns => headers.retain(|(_, header)| Some(request.suits(header.0)) == best),
            SheetChoice::First => headers.truncate(1),
            // A sheet of notes has one or two columns.
            SheetChoice::Ask => {
                headers.retain(|(_, header)| Some(request.suits(header.0)) == best || header.2.len() > 2)
            }
        }
        if headers.len() > 1 {
            bail!(
                "{name} has several sheets. Choose one with {key}=: {}",
                text::list(headers.iter().map(|header| &header.0))
            );
        }
        let (sheet, (_, preamble, columns)) =
            headers.pop().ok_or_else(|| Error::cannot_read(name, "it is empty"))?;
        let (file, has_numbers) = (archive::holder(path), vec![false; columns.len()]);
        Ok(Self { name: name.to_owned(), file, book, sheet, preamble, columns, has_numbers })
    }
}

impl Table for Sheet {
    fn name(&self) -> &str {
        &self.name
    }

    fn columns(&self) -> Vec<String> {
        self.columns.clone()
    }

    fn files(&self) -> Vec<PathBuf> {
        vec![self.file.clone()]
    }

    fn is_text(&self, column: usize) -> bool {
        !self.has_numbers[column]
    }

    fn each(&mut self, columns: &[usize], visit: Visit) -> Result<()> {
        let mut rows = 0usize;
        let failure = each_row(&mut self.book, &self.sheet, |row| {
            rows += 1;
            let cell = |&column: &usize| {
                row.iter().find(|cell| cell.0 == column).map_or(Field::Missing, |cell| cell.1.clone())
            };
            let fields: Vec<Field> = columns.iter().map(cell).collect();
            let is_header =
                fields.iter().zip(columns).all(|(field, &column)| field.text() == self.columns[column]);
            if rows <= self.preamble || is_header {
                return ControlFlow::Continue(());
            }
            fields
                .iter()
                .zip(columns)
                .for_each(|(field, &column)| self.has_numbers[column] |= matches!(field, Field::Number(_)));
            visit((rows - self.preamble) as u64, &fields, &[])
                .map_or_else(ControlFlow::Break, ControlFlow::Continue)
        });
        failure.map_err(|cause| Error::cannot_read(&self.name, cause))?.map_or(Ok(()), Err)
    }
}
