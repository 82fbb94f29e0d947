//! Points with categories, from any table.

use super::absences::{Absences, Exclusion, says};
use super::numbers::{Reading, Readings, Setting};
use super::positions::PositionReader;
use super::taxa::{NameRules, Taxa, rank_column};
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
    /// Places in `names`, or [`Records::NO_SPECIES`].
    pub categories: Vec<u32>,
    /// Each is empty if it has no column. The weight of a species that was present but not counted is NaN.
    pub weights: Vec<f64>,
    pub times: Vec<f64>,
    /// The last instant of each record's time. It is empty unless some date is a month, a year or another period.
    pub ends: Vec<f64>,
    pub rows: Vec<u64>,
    pub names: Categories,
    pub clock: Clock,
    pub crs: Option<Crs>,
}

/// What the user has said about how to read records.
#[derive(Default)]
pub struct RecordOptions<'a> {
    pub condition: Option<&'a Condition>,
    /// It overrides the table's own.
    pub crs: Option<Crs>,
    /// It settles numbers such as 1.250.
    pub decimal: Option<Mark>,
    pub keeps_subspecies: bool,
}

/// Takes records one by one, before the forms of their columns are known.
struct Collector {
    /// The columns to read. The category is first.
    columns: Vec<usize>,
    /// Places among those.
    weight: Option<usize>,
    time: Option<usize>,
    naming: Naming,
    name_rules: NameRules,
    /// Whether the position 0, 0 stands for one that is not known.
    skips_origin: bool,
    positions: PositionReader,
    taxa: Taxa,
    absences: Absences,
    abundances: NumberColumn,
    weights: Readings<1>,
    times: TimeColumn,
    stamps: Vec<Stamp>,
    categories: Vec<u32>,
    rows: Vec<u64>,
    skipped: [(&'static str, u64); 5],
}

impl Collector {
    fn new(table: &dyn Table, wanted: Wanted, options: RecordOptions) -> Result<Self> {
        let RecordOptions { condition, crs, keeps_subspecies, .. } = options;
        let (naming, all, category) = (Naming::of(table), table.columns(), wanted.category(table)?);
        let mut columns = vec![category];
        let mut add = |column: usize| {
            columns.push(column);
            columns.len() - 1
        };
        let coordinates = wanted.coordinates(table)?;
        let positions = PositionReader::new(table, coordinates, crs, &mut add)?;
        let taxa = Taxa::new(table, category, &mut add);
        let mut named =
            |key, name: Option<&str>| name.map(|name| column(table, key, name).map(&mut add)).transpose();
        let (weight, time) = (named("weight_column", wanted.weight)?, named("time_column", wanted.time)?);
        // Whoever writes a condition on a column, or counts its values, has seen to it.
        let judged = condition.map(|condition| condition.columns(&all)).unwrap_or_default();
        let is_judged = |column: usize| judged.iter().any(|named| named.0 == column);
        let is_unseen = |column: usize| column != category && !is_judged(column);
        let absences =
            Absences::new(table, weight.is_some(), |column| is_unseen(column).then(|| add(column)));
        let name = |at: Option<usize>| at.map_or("", |at| &all[columns[at]]);
        Ok(Self {
            name_rules: NameRules {
                are_judged: is_judged(category) || rank_column(&all, category).is_some_and(is_judged),
                keeps_subspecies,
            },
            skips_origin: positions.is_in_degrees()
                && !coordinates.is_some_and(|axes| axes.places.into_iter().any(is_judged)),
            abundances: NumberColumn::new(naming.clone(), name(weight)),
            weights: Readings::default(),
            times: TimeColumn::new(naming.clone(), name(time)),
            stamps: Vec::new(),
            categories: Vec::new(),
            rows: Vec::new(),
            skipped: ["no position", "the position 0, 0", "no time", "no species", "an abundance of 0"]
                .map(|reason| (reason, 0)),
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
        let exclusion = self.absences.exclusion(fields);
        if exclusion == Some(Exclusion::Irrelevant) {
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
        // A range has two points, the corners of its box.
        let is_at_origin =
            own.map_or(points == [[0.0; 2]], |position| position.map(|at| at.value(None)) == [0.0; 2]);
        let is_zero = weight.flatten().is_some_and(|weight| weight.value(None) == 0.0);
        let is_nameless =
            fields[0] == Field::Missing || (fields[0].is_missing() && !self.name_rules.are_judged);
        let is_unplaced = [
            own.is_none() && points.is_empty(),
            self.skips_origin && is_at_origin,
            matches!(stamp, Some(None)),
        ];
        // A table of sites by species gives a site without any as a record with no species and an abundance of 0.
        let reasons = is_unplaced.into_iter().chain([is_nameless && !is_zero, is_zero && !is_nameless]);
        let reason = reasons.into_iter().position(|applies| applies);
        reason.filter(|_| exclusion.is_none()).inspect(|&reason| self.skipped[reason].1 += 1);
        let is_absent = is_zero || exclusion.is_some();
        if is_unplaced.contains(&true) || (is_nameless && !is_absent) {
            return Ok(());
        }
        let id = if is_absent { Records::NO_SPECIES } else { self.taxa.id(fields) };
        for position in own.into_iter().chain(points.iter().map(|point| point.map(Reading::sure))) {
            self.positions.push(row, fields, position);
            weight
                .into_iter()
                .for_each(|weight| self.weights.push([weight.unwrap_or(Reading::sure(f64::NAN))]));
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
            .map(|(reason, count)| format!("{} with {reason}", text::counted(count, "record")));
        if self.skipped.iter().any(|reason| reason.1 > 0) {
            monitor.tell(&format!("Left out of {name}: {}", text::list(reasons)));
        }
        self.absences.report(name, monitor);
    }

    /// The records' [times](Records::times) and [ends](Records::ends), and what those are.
    fn settle_times(&self, setting: Setting, monitor: &dyn Monitor) -> Result<([Vec<f64>; 2], Clock)> {
        let settle = self.times.settle(setting, monitor)?;
        let moments = self.stamps.iter().map(|&stamp| settle(stamp));
        let clock = Clock::of(moments.clone());
        if let Clock::Digits(digits) = clock {
            let (column, form) = (&self.times.numbers.name, &"yyyymmddhhmmss"[..digits as usize]);
            monitor.tell(&format!("The numbers in column {column} are read as dates written {form}"));
        }
        if clock == Clock::Years {
            monitor.tell(&format!(
                "The numbers in column {} are read as years with fractions, such as 2019.5. If a period \
                 ends with a whole year, such as 2019, all of that year is included",
                self.times.numbers.name
            ));
        }
        let (has_vague, mut times) =
            (moments.clone().any(|moment| clock.is_vague(moment)), [Vec::new(), Vec::new()]);
        for (moment, &row) in moments.zip(&self.rows) {
            let (start, end) =
                clock.span(moment).map_err(|cause| error!("The time in {} {cause}", self.naming.row(row)))?;
            times[0].push(start);
            times[1].extend(has_vague.then(|| if clock.is_vague(moment) { end } else { start }));
        }
        Ok((times, clock))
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
        let ([times, ends], clock) = self.settle_times(setting, monitor)?;
        let weights = self.weights.values([self.abundances.settle(setting, monitor)?]).into_flattened();
        let crs = self.positions.settle(&mut positions, monitor)?;
        let (names, column) = (self.taxa.finish(table.name(), self.name_rules, monitor), self.columns[0]);
        let (names, places) = Categories::sorted(names, &table.columns()[column], table.is_text(column));
        let place = |id: u32| if id == Records::NO_SPECIES { Some(id) } else { places[id as usize] };
        let (categories, rows) = (self.categories, self.rows);
        let mut records = Records { positions, categories, weights, times, ends, rows, names, clock, crs };
        if places.contains(&None) {
            records.retain(|records, at| place(records.categories[at]).is_some());
        }
        records.categories.iter_mut().for_each(|id| *id = place(*id).unwrap_or(*id));
        Ok(records)
    }
}

impl Records {
    /// The category of a record which says that a site was surveyed, and that a species was not found there.
    pub const NO_SPECIES: u32 = u32::MAX;

    pub fn read(
        table: &mut dyn Table,
        wanted: Wanted,
        options: RecordOptions,
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        let RecordOptions { condition, decimal, .. } = options;
        let mut collector = Collector::new(table, wanted, options)?;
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

    /// Removes the records of [`Self::NO_SPECIES`], and returns their positions.
    pub fn take_absences(&mut self) -> Vec<[f64; 2]> {
        let absent =
            self.positions.iter().zip(&self.categories).filter(|record| *record.1 == Self::NO_SPECIES);
        let positions = Vec::from_iter(absent.map(|record| *record.0));
        if !positions.is_empty() {
            self.retain(|records, place| records.categories[place] != Self::NO_SPECIES);
        }
        positions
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
        filter(&mut self.ends, &kept);
        filter(&mut self.rows, &kept);
        kept.len() - self.rows.len()
    }
}
