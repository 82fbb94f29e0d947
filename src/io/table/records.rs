//! Points with categories, from any table.

use super::absences::{Absences, says};
use super::numbers::{Reading, Readings, Setting};
use super::positions::PositionReader;
use super::taxa::Taxa;
use super::times::Stamp;
use super::{
    Categories, Clock, Condition, Field, Mark, Naming, NumberColumn, Table, TimeColumn, Wanted, column,
};
use crate::error::{Result, error};
use crate::io::gdal::Crs;
use crate::raster::Monitor;
use crate::text;

pub struct Records {
    pub positions: Vec<[f64; 2]>,
    /// Places in `names`.
    pub categories: Vec<u32>,
    /// Each is empty if it has no column.
    pub weights: Vec<f64>,
    pub times: Vec<f64>,
    pub rows: Vec<u64>,
    pub names: Categories,
    pub clock: Clock,
    pub crs: Option<Crs>,
}

/// Takes records one by one, before the forms of their columns are known.
struct Collector {
    /// The columns to read. The category is first.
    columns: Vec<usize>,
    /// Places among those.
    weight: Option<usize>,
    time: Option<usize>,
    naming: Naming,
    /// Whether words such as NA stand for a missing category.
    is_untyped: bool,
    positions: PositionReader,
    taxa: Taxa,
    absences: Absences,
    abundances: NumberColumn,
    weights: Readings<1>,
    times: TimeColumn,
    stamps: Vec<Stamp>,
    categories: Vec<u32>,
    rows: Vec<u64>,
    skipped: [(&'static str, u64); 4],
}

impl Collector {
    fn new(
        table: &dyn Table,
        wanted: Wanted,
        condition: Option<&Condition>,
        crs: Option<Crs>,
    ) -> Result<Self> {
        let (naming, all, category) = (Naming::of(table), table.columns(), wanted.category(table)?);
        let mut columns = vec![category];
        let mut add = |column: usize| {
            columns.push(column);
            columns.len() - 1
        };
        let positions = PositionReader::new(table, wanted.coordinates(table)?, crs, &mut add)?;
        let taxa = Taxa::new(table, category, wanted.category.is_some(), &mut add);
        let mut named =
            |key, name: Option<&str>| name.map(|name| column(table, key, name).map(&mut add)).transpose();
        let (weight, time) = (named("weight_column", wanted.weight)?, named("time_column", wanted.time)?);
        // Whoever writes a condition on a column, or counts its values, has seen to it.
        let judged = condition.map(|condition| condition.columns(&all)).unwrap_or_default();
        let is_unseen = |column: usize| column != category && judged.iter().all(|own| own.0 != column);
        let absences =
            Absences::new(table, weight.is_some(), |column| is_unseen(column).then(|| add(column)));
        let name = |at: Option<usize>| at.map_or("", |at| &all[columns[at]]);
        Ok(Self {
            is_untyped: !table.is_layer(),
            abundances: NumberColumn::new(naming.clone(), name(weight)),
            weights: Readings::default(),
            times: TimeColumn::new(naming.clone(), name(time)),
            stamps: Vec::new(),
            categories: Vec::new(),
            rows: Vec::new(),
            skipped: [
                ("no position", 0),
                ("no category", 0),
                ("no weight, or a weight of 0", 0),
                ("no time", 0),
            ],
            positions,
            taxa,
            absences,
            naming,
            columns,
            weight,
            time,
        })
    }

    fn add(&mut self, row: u64, fields: &[Field], points: &[[f64; 2]]) -> Result<()> {
        if self.absences.leaves_out(fields) {
            return Ok(());
        }
        let own = self.positions.read(row, fields);
        let points = if self.positions.has_columns() { &[] } else { points };
        // In eBird, X is a bird that was there but not counted.
        let weight = match self.weight {
            Some(at) if !says(&fields[at], &["X"]) => Some(self.abundances.read(row, &fields[at])?),
            at => at.map(|_| None),
        };
        if let Some(amount) = weight.flatten().map(|weight| weight.value(None)).filter(|&amount| amount < 0.0)
        {
            return Err(self.abundances.error(row, format!("has {amount}. An abundance cannot be negative")));
        }
        let stamp = self.time.map(|at| self.times.read(row, &fields[at])).transpose()?;
        let lacks = [
            own.is_none() && points.is_empty(),
            fields[0] == Field::Missing || (self.is_untyped && fields[0].is_missing()),
            weight.is_some_and(|weight| weight.is_none_or(|weight| weight.value(None) == 0.0)),
            matches!(stamp, Some(None)),
        ];
        if let Some(reason) = lacks.iter().position(|&lacks| lacks) {
            self.skipped[reason].1 += 1;
            return Ok(());
        }
        let id = self.taxa.id(fields);
        for position in own.into_iter().chain(points.iter().map(|point| point.map(Reading::sure))) {
            self.positions.push(row, fields, position);
            weight.flatten().into_iter().for_each(|weight| self.weights.push([weight]));
            self.stamps.extend(stamp.flatten());
            self.categories.push(id);
            self.rows.push(row);
        }
        Ok(())
    }

    fn report(&self, name: &str, monitor: &dyn Monitor) {
        let reasons = self
            .skipped
            .iter()
            .filter(|reason| reason.1 > 0)
            .map(|(reason, count)| format!("{count} with {reason}"));
        if self.skipped.iter().any(|reason| reason.1 > 0) {
            monitor.warn(&format!("Records of {name} were skipped: {}", text::list(reasons)));
        }
        self.absences.report(name, monitor);
    }

    /// The start of each record's time, and what those are.
    fn settle_times(&self, setting: Setting, monitor: &dyn Monitor) -> Result<(Vec<f64>, Clock)> {
        let settle = self.times.settle(setting, monitor)?;
        let moments = self.stamps.iter().map(|&stamp| settle(stamp));
        let clock = Clock::of(moments.clone());
        if let Clock::Digits(digits) = clock {
            let (column, form) = (&self.times.numbers.name, &"yyyymmddhhmmss"[..digits as usize]);
            monitor.warn(&format!("The numbers in column {column} are read as dates written {form}"));
        }
        if clock == Clock::Years {
            monitor.warn(&format!(
                "The numbers in column {} are read as years with fractions, such as 2019.5. If a period \
                 ends with a whole year, such as 2019, all of that year is included",
                self.times.numbers.name
            ));
        }
        let vague = moments.clone().filter(|&moment| clock.is_vague(moment)).count();
        if vague > 0 {
            monitor.warn(&format!(
                "The date of {} is only a year, a month or a period. Its first day is used",
                crate::text::counted(vague, "record")
            ));
        }
        let start = |(moment, &row)| {
            clock
                .span(moment)
                .map(|span| span.0)
                .map_err(|cause| error!("The time in {} {cause}", self.naming.row(row)))
        };
        Ok((moments.zip(&self.rows).map(start).collect::<Result<_>>()?, clock))
    }

    fn finish(mut self, table: &dyn Table, decimal: Option<Mark>, monitor: &dyn Monitor) -> Result<Records> {
        let [x, y] = self.positions.shown();
        let shown = [x, y, self.abundances.shown(), self.times.numbers.shown()];
        let elsewhere = shown
            .into_iter()
            .flatten()
            .reduce(|one, _| one)
            .filter(|&one| shown.into_iter().flatten().all(|other| other == one));
        let setting = Setting {
            given: decimal,
            elsewhere,
            has_semicolons: table.has_semicolons(),
            ..Setting::default()
        };
        let mut positions = self.positions.written(setting, monitor)?;
        self.report(table.name(), monitor);
        let (times, clock) = self.settle_times(setting, monitor)?;
        let weights = self.weights.values([self.abundances.settle(setting, monitor)?]).into_flattened();
        let crs = self.positions.settle(&mut positions, monitor)?;
        let (mut categories, column) = (self.categories, self.columns[0]);
        let names = self.taxa.finish(table.name(), monitor);
        let names = Categories::sorted(
            names,
            &table.columns()[column],
            table.is_text(column),
            &mut categories,
            monitor,
        );
        if let Some(word) = names.names.iter().find(|name| super::is_missing(name)) {
            monitor.warn(&format!(
                "Column {} has '{word}', which counts as a species or class. To leave it out, use where=",
                names.column
            ));
        }
        Ok(Records { positions, categories, weights, times, rows: self.rows, names, clock, crs })
    }
}

impl Records {
    /// `crs` overrides the table's own, and `decimal` settles numbers such as 1.250.
    pub fn read(
        table: &mut dyn Table,
        wanted: Wanted,
        condition: Option<&Condition>,
        (crs, decimal): (Option<Crs>, Option<Mark>),
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        let mut collector = Collector::new(table, wanted, condition, crs)?;
        let columns = collector.columns.clone();
        let mut add = |row, fields: &[Field], points: &[[f64; 2]]| collector.add(row, fields, points);
        match condition {
            Some(condition) => {
                let others = condition.each(table, &columns, decimal, monitor, &mut add)?;
                monitor.note(&format!("where= leaves out {others} records"));
            }
            None => table.each(&columns, &mut add)?,
        }
        table.warnings().iter().for_each(|warning| monitor.warn(warning));
        collector.finish(table, decimal, monitor)
    }

    /// Keeps the records whose places pass `keep`, and returns how many others there were.
    pub fn retain(&mut self, keep: impl Fn(&Self, usize) -> bool) -> usize {
        fn filter<T>(values: &mut Vec<T>, kept: &[bool]) {
            let mut kept = kept.iter();
            values.retain(|_| kept.next() == Some(&true));
        }
        let kept: Vec<bool> = (0..self.rows.len()).map(|place| keep(self, place)).collect();
        filter(&mut self.positions, &kept);
        filter(&mut self.categories, &kept);
        filter(&mut self.weights, &kept);
        filter(&mut self.times, &kept);
        filter(&mut self.rows, &kept);
        kept.len() - self.rows.len()
    }
}
