//! A table of sites, which is to become a layer of points. Its values wait in a temporary file while its columns' types are
//! not known.

use std::io::Seek;
use std::path::PathBuf;

use tempfile::SpooledTempFile;

use super::numbers::Setting;
use super::positions::PositionReader;
use super::{Field, Table, TableRequest, Wanted, find};
use crate::error::{Result, bail};
use crate::geometry::Point;
use crate::io::gdal::Crs;
use crate::io::staging::temporary_failure;
use crate::io::values::{Column, Value, ValueKind};
use crate::raster::{Monitor, Number};

pub struct Sites {
    pub name: String,
    pub files: Vec<PathBuf>,
    pub crs: Option<Crs>,
    pub columns: Vec<Column>,
    /// About what GDAL takes to hold them in memory.
    pub bytes: u64,
    /// A CSV row for each site: whether it has a position, and then its fields.
    rows: SpooledTempFile,
    /// The columns of the coordinates, and for the sites that have any, those as they are written and in `crs`.
    places: [usize; 2],
    written: Vec<Point>,
    positions: Vec<Point>,
}

/// A text as a number, if that is written just as the text is.
fn exact_number(text: &str) -> Option<Number> {
    Number::parse(text).filter(|number| number.to_string() == text && number.float().abs() < 9e18)
}

/// The narrowest kind that holds a column's fields so far, and one more.
fn widened(kind: Option<ValueKind>, field: &Field) -> Option<ValueKind> {
    if kind == Some(ValueKind::Text) || field.is_missing() {
        return kind;
    }
    Some(match exact_number(&field.text()) {
        Some(Number::Integer(_)) => kind.unwrap_or(ValueKind::Integer),
        Some(_) => ValueKind::Float,
        None => ValueKind::Text,
    })
}

impl Sites {
    /// The columns of `x=` and `y=` serve if the table has them. `crs` is the user's.
    pub fn read(
        table: &mut dyn Table,
        request: TableRequest,
        crs: Option<Crs>,
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        let all = table.columns();
        let named = request.wanted.coordinates.filter(|(x, y)| find(&all, x).and(find(&all, y)).is_some());
        let Ok(Some(coordinates)) = (Wanted { coordinates: named, ..Wanted::default() }).coordinates(table)
        else {
            bail!(
                "{} has no geometry, and no columns named longitude and latitude, or x and y. Its columns \
                 are {}",
                table.name(),
                crate::text::list(&all)
            );
        };
        let mut reader = PositionReader::new(table, Some(coordinates), crs, |column| column)?;
        let mut rows = csv::Writer::from_writer(SpooledTempFile::new(8 << 20));
        let (mut kinds, mut bytes) = (vec![None; all.len()], 0);
        table.each(&Vec::from_iter(0..all.len()), &mut |row, fields, _| {
            let position = reader.read(row, fields);
            position.into_iter().for_each(|position| reader.push(row, fields, position));
            rows.write_field(if position.is_some() { "+" } else { "-" }).map_err(temporary_failure)?;
            for (kind, field) in kinds.iter_mut().zip(fields) {
                *kind = widened(*kind, field);
                bytes += 32 + field.text().len() as u64;
                rows.write_field(&*field.text()).map_err(temporary_failure)?;
            }
            bytes += 200;
            rows.write_record(None::<&[u8]>).map_err(temporary_failure)
        })?;
        table.warnings().iter().for_each(|warning| monitor.warn(warning));
        let setting = Setting {
            given: request.dialect.decimal,
            has_semicolons: table.has_semicolons(),
            ..Setting::default()
        };
        let written = reader.written(setting, monitor)?;
        let mut positions = written.clone();
        let crs = reader.settle(&mut positions, monitor)?;

        let mut columns: Vec<Column> = Vec::new();
        for (place, name) in all.iter().enumerate() {
            // A layer's columns need names, and ones that differ.
            let is_fit =
                !name.is_empty() && columns.iter().all(|column| !column.name.eq_ignore_ascii_case(name));
            let name = if is_fit {
                name.clone()
            } else {
                format!("{}_{}", if name.is_empty() { "field" } else { name }, place + 1)
            };
            let kind = match kinds[place].filter(|_| !table.is_text(place)) {
                _ if coordinates.places.contains(&place) => ValueKind::Float,
                kind => kind.unwrap_or(ValueKind::Text),
            };
            columns.push(Column { name, kind });
        }
        let mut rows = rows.into_inner().map_err(|cause| temporary_failure(cause.into_error()))?;
        rows.rewind().map_err(temporary_failure)?;
        let (name, files, places) = (table.name().to_owned(), table.files(), coordinates.places);
        Ok(Self { name, files, crs, columns, bytes, rows, places, written, positions })
    }

    /// Visits each site's position, if it has one, and its values.
    pub fn each(&mut self, mut visit: impl FnMut(Option<Point>, &[Value]) -> Result<()>) -> Result<()> {
        let mut rows = csv::ReaderBuilder::new().has_headers(false).from_reader(&mut self.rows);
        let (mut row, mut placed) = (csv::StringRecord::new(), self.written.iter().zip(&self.positions));
        while rows.read_record(&mut row).map_err(temporary_failure)? {
            let own = if &row[0] == "+" { placed.next() } else { None };
            let value = |(place, text): (usize, _)| match (
                self.places.iter().position(|&own| own == place),
                self.columns[place].kind,
            ) {
                (Some(axis), _) => own.map_or(Value::Null, |(written, _)| Value::Float(written[axis])),
                (_, ValueKind::Text) if !str::is_empty(text) => Value::Text(text.into()),
                (_, kind) => match (exact_number(text), kind) {
                    (Some(Number::Integer(whole)), ValueKind::Integer) => Value::Integer(whole as i64),
                    (number, _) => number.map_or(Value::Null, |number| Value::Float(number.float())),
                },
            };
            visit(
                own.map(|(_, position)| *position),
                &Vec::from_iter(row.iter().skip(1).enumerate().map(value)),
            )?;
        }
        Ok(())
    }
}
