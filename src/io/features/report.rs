//! A table without geometry to write.

use std::fs::File;
use std::io::Write;

use crate::error::Result;
use crate::io::dataset::CreateOptions;
use crate::io::gdal::files::archive;
use crate::io::gdal::{DataKind, Destination, LayerPlace, NewLayer, Origin, Template, driver_for_extension};
use crate::io::staging::Staged;
use crate::io::values::{Column, Value, as_text};

/// A table that is written a row at a time: a CSV file, unless its name has the extension of a workbook or a GeoPackage.
pub enum Report {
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
        if ["xlsx", "ods", "gpkg"].contains(&&*archive::extension(name)) {
            return LayerPlace::new(name, create_options).map(Self::Layer);
        }
        match driver_for_extension(name, DataKind::Vector).as_deref() {
            None | Some("CSV") if archive::extension(name) != "xls" => {}
            _ => create_options.monitor.warn(&format!(
                "{name} is written as CSV, whatever its extension; a report can also be .xlsx, .ods or .gpkg"
            )),
        }
        Destination::new(name, DataKind::Text, create_options).map(Self::Text)
    }

    pub fn create(self, columns: &[Column]) -> Result<Report> {
        let destination = match self {
            Self::Layer(place) => return place.create(Template::Table, None, columns).map(Report::Layer),
            Self::Text(destination) => destination,
        };
        let file = File::create(destination.draft()).map_err(|cause| destination.cannot_write(cause))?;
        let mut report = Report::Text(Box::new(csv::Writer::from_writer(file)), destination);
        report.push(
            &columns.iter().map(|column| Value::Text(column.name.as_str().into())).collect::<Vec<_>>(),
        )?;
        Ok(report)
    }
}

impl Report {
    pub fn push(&mut self, row: &[Value]) -> Result<()> {
        match self {
            Self::Layer(layer) => layer.push(Origin::Nothing, row),
            Self::Text(table, destination) => table
                .write_record(row.iter().map(|value| value.written("", as_text)))
                .map_err(|cause| destination.cannot_write(cause)),
        }
    }

    pub fn finish(self) -> Result<Staged> {
        let (table, destination) = match self {
            Self::Layer(layer) => return layer.finish(),
            Self::Text(table, destination) => (table, destination),
        };
        let file = table.into_inner().map_err(|cause| cause.into_error());
        file.and_then(|mut file| file.flush().and_then(|()| crate::io::disk::sync(&file)))
            .map_err(|cause| destination.cannot_write(cause))?;
        destination.stage()
    }
}
