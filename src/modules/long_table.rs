//! The table of `long=`, which has a row for each value.

use crate::error::Result;
use crate::geometry::Point;
use crate::io::features::{Report, ReportPlace};
use crate::io::staging::Staged;
use crate::io::values::{Value, ValueKind};
use crate::measures::Measure;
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
