//! A table without geometry to write.

use std::fs::File;
use std::io::Write;

use crate::error::Result;
use crate::io::dataset::CreateOptions;
use crate::io::gdal::files::archive;
use crate::io::gdal::{DataKind, Destination, LayerPlace, NewLayer, Origin, Template, driver_for_extension};
use crate::io::staging::Staged;
use crate::io::values::{Column, Value, ValueKind, as_text};

/// A table that is written a row at a time: a CSV file, unless its name has the extension of a workbook or a GeoPackage.
pub struct Report {
    sink: ReportSink,
    /// For each value of a row, whether the table has its column.
    shown: Vec<bool>,
}

enum ReportSink {
    Text(Box<csv::Writer<File>>, Destination),
    Layer(NewLayer),
}

/// A report's place, checked before any work starts.
pub enum ReportPlace {
    Text(Destination),
    Layer(LayerPlace),
}

impl ReportPlace {
    pub fn new(name: &str, create_options: CreateOptions) -> Result<Self> {
        let create_options = CreateOptions { format: None, creation_options: &[], ..create_options };
        if ["xlsx", "ods", "gpkg"].contains(&&*archive::extension(name)) {
            return LayerPlace::new(name, create_options).map(Self::Layer);
        }
        match driver_for_extension(name, DataKind::Vector).as_deref() {
            None | Some("CSV") if archive::extension(name) != "xls" => {}
            _ => create_options.monitor.warn(&format!(
                "{name} is written as CSV, whatever its extension says. The other formats for this table \
                 are .xlsx, .ods and .gpkg"
            )),
        }
        Destination::new(name, DataKind::Text, create_options).map(Self::Text)
    }

    /// See [`LayerPlace::check_rows`].
    pub fn check_rows(&self, rows: u64) -> Result<()> {
        if let Self::Layer(place) = self { place.check_rows(rows) } else { Ok(()) }
    }

    /// A column without a kind is left out.
    pub fn create(self, columns: &[(&str, Option<ValueKind>)]) -> Result<Report> {
        let shown = columns.iter().map(|column| column.1.is_some()).collect();
        let destination = match self {
            Self::Layer(place) => {
                let columns =
                    Vec::from_iter(columns.iter().filter_map(|&(name, kind)| Some(Column::new(name, kind?))));
                return Ok(Report {
                    sink: ReportSink::Layer(place.create(Template::Table, None, &columns)?),
                    shown,
                });
            }
            Self::Text(destination) => destination,
        };
        let file = File::create(destination.draft()).map_err(|cause| destination.cannot_write(cause))?;
        let mut report =
            Report { sink: ReportSink::Text(Box::new(csv::Writer::from_writer(file)), destination), shown };
        report.push(columns.iter().map(|column| Some(column.0).into()))?;
        Ok(report)
    }
}

impl Report {
    /// The row also has values for the columns that are left out.
    pub fn push<'a>(&mut self, row: impl IntoIterator<Item = Value<'a>>) -> Result<()> {
        let row = row.into_iter().zip(&self.shown).filter_map(|(value, &is_shown)| is_shown.then_some(value));
        match &mut self.sink {
            ReportSink::Layer(layer) => layer.push(Origin::Nothing, &Vec::from_iter(row)),
            ReportSink::Text(table, destination) => table
                .write_record(row.map(|value| value.written("", as_text)))
                .map_err(|cause| destination.cannot_write(cause)),
        }
    }

    pub fn finish(self) -> Result<Staged> {
        let (table, destination) = match self.sink {
            ReportSink::Layer(layer) => return layer.finish(),
            ReportSink::Text(table, destination) => (table, destination),
        };
        let file = table.into_inner().map_err(|cause| cause.into_error());
        file.and_then(|mut file| file.flush().and_then(|()| crate::io::disk::sync(&file)))
            .map_err(|cause| destination.cannot_write(cause))?;
        destination.stage()
    }
}
