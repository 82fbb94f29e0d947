//! The table of `long=`, which has a row for each value.

use crate::error::Result;
use crate::geometry::Point;
use crate::interface::Console;
use crate::io::features::{Report, ReportPlace};
use crate::io::staging::Staged;
use crate::io::values::{Value, ValueKind};
use crate::measures::{LongTableUse, Measure};
use crate::options::{Kind, Parameter, Section, parameter};

pub fn option() -> Parameter {
    parameter(
        Section::Output,
        Kind::NewTable,
        "Long table, with a row for each value",
        "A CSV file, a workbook or a GeoPackage, for plots and models in R. It has no limit on classes or \
         radii",
    )
}

/// From this many rows on, a run says the size of the table before it writes it.
const MANY_ROWS: u64 = 10_000_000;
/// About the bytes of a row in a CSV file.
const ROW_BYTES: f64 = 35.0;

/// `name` is the value of the option.
pub fn use_of(name: &Option<String>) -> LongTableUse {
    if name.is_some() { LongTableUse::Written } else { LongTableUse::Offered }
}

/// Refuses a table of more rows than its format holds, and tells of a very large one.
pub fn check_size(place: &ReportPlace, rows: u64, console: &Console) -> Result<()> {
    place.check_rows(rows)?;
    if rows >= MANY_ROWS {
        let gigabytes = rows as f64 * ROW_BYTES / 1e9;
        console.message(&format!("The long table will have {rows} rows, and take about {gigabytes:.1} GB"));
    }
    Ok(())
}

/// The columns that only some runs have, and the kinds of those that differ.
pub struct LongColumns {
    pub window: ValueKind,
    /// For the cells of a grid.
    pub has_centre: bool,
    pub has_raster: bool,
    pub has_radius: bool,
    pub category: Option<ValueKind>,
    pub has_label: bool,
    pub has_data_percent: bool,
}

/// What the rows of one window have in common.
pub struct LongWindow<'a> {
    pub window: &'a Value<'a>,
    pub centre: Option<Point>,
    pub raster: &'a str,
    pub radius: Option<f64>,
    pub data_percent: f64,
}

pub struct LongTable(Report);

impl LongTable {
    pub fn new(place: ReportPlace, columns: LongColumns) -> Result<Self> {
        let report = place.create(&[
            ("window", Some(columns.window)),
            ("x", columns.has_centre.then_some(ValueKind::Float)),
            ("y", columns.has_centre.then_some(ValueKind::Float)),
            ("raster", columns.has_raster.then_some(ValueKind::Text)),
            ("radius", columns.has_radius.then_some(ValueKind::Float)),
            ("measure", Some(ValueKind::Text)),
            ("category", columns.category),
            ("label", columns.has_label.then_some(ValueKind::Text)),
            ("value", Some(ValueKind::Float)),
            ("data_percent", columns.has_data_percent.then_some(ValueKind::Float)),
        ]);
        report.map(Self)
    }

    pub fn push(
        &mut self,
        of: &LongWindow,
        measure: &Measure,
        class: (Value, Option<&str>),
        value: Option<f64>,
    ) -> Result<()> {
        self.0.push([
            of.window.clone(),
            of.centre.map(|at| at[0]).into(),
            of.centre.map(|at| at[1]).into(),
            Some(of.raster).into(),
            of.radius.into(),
            Some(measure.name).into(),
            class.0,
            class.1.into(),
            value.into(),
            Value::Float(of.data_percent),
        ])
    }

    pub fn finish(self) -> Result<Staged> {
        self.0.finish()
    }
}
