//! The radius and the period that each window has in columns of its own.

use super::task::PointTask;
use crate::error::{Result, bail};
use crate::io::gdal::VectorFile;
use crate::io::table::{Clock, Naming, Setting, Table, TimeColumn};
use crate::modules::window_layer::radii;

/// Each has a value for every window, or none if there is no such column.
pub struct Limits {
    radii: Vec<Option<f64>>,
    starts: Vec<f64>,
    ends: Vec<f64>,
}

impl Limits {
    /// `clock` is that of the records.
    pub fn read(
        task: &PointTask,
        file: &VectorFile,
        radius: Option<usize>,
        period: [Option<usize>; 2],
        clock: Clock,
    ) -> Result<Self> {
        let (naming, names) = (Naming::of(file), file.columns());
        let setting = Setting { given: task.settings.table.decimal, ..Setting::default() };
        // An empty value sets no limit.
        let spans = |column: usize| {
            let mut times = TimeColumn::new(naming.clone(), &names[column]);
            let stamps = (1..)
                .zip(file.column(column)?)
                .map(|(row, field)| times.read(row, &field))
                .collect::<Result<Vec<_>>>()?;
            let settle = times.settle(setting, task.console)?;
            let span = |(row, stamp): (u64, Option<_>)| {
                let span =
                    stamp.map_or(Ok((f64::NEG_INFINITY, f64::INFINITY)), |stamp| clock.span(settle(stamp)));
                span.map_err(|cause| times.numbers.error(row, cause))
            };
            (1..).zip(stamps).map(span).collect::<Result<Vec<_>>>()
        };
        let [starts, ends] = period.map(|column| column.map_or(Ok(Vec::new()), spans));
        let limits = Self {
            radii: radius.map_or(Ok(Vec::new()), |column| {
                radii(file, column, task.settings.table.decimal, task.console)
            })?,
            starts: starts?.into_iter().map(|span| span.0).collect(),
            ends: ends?.into_iter().map(|span| span.1).collect(),
        };
        match limits.starts.iter().zip(&limits.ends).position(|(start, end)| start > end) {
            Some(at) => bail!("{} starts after it ends. Correct its times", naming.subject(at as u64 + 1)),
            None => Ok(limits),
        }
    }

    /// Those of a column, or none.
    pub fn radii(&self) -> Vec<Option<f64>> {
        self.radii.clone()
    }

    /// The radius of window `row`, if there is a column for that, and its period.
    pub fn of(&self, row: u64) -> (Option<Option<f64>>, (f64, f64)) {
        let at = row as usize - 1;
        let period = (
            self.starts.get(at).copied().unwrap_or(f64::NEG_INFINITY),
            self.ends.get(at).copied().unwrap_or(f64::INFINITY),
        );
        (self.radii.get(at).copied(), period)
    }
}
