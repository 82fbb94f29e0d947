//! Points with categories, from any table.

use super::categories::Names;
use super::columns::Coordinates;
use super::numbers::{Readings, Setting};
use super::times::Stamp;
use super::{
    Categories, Clock, Condition, Field, Mark, Naming, NumberColumn, Table, TimeColumn, Wanted, column, find,
};
use crate::error::{Result, bail, error};
use crate::io::gdal::Crs;
use crate::raster::{Monitor, Unit};
use crate::text;

/// The kinds of eBird's names that are no species.
const NO_SPECIES: [&str; 3] = ["spuh", "slash", "hybrid"];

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

/// The columns to read, and where among them each part of a record is. The category is first.
struct Places {
    columns: Vec<usize>,
    coordinates: Option<Coordinates>,
    weight: Option<usize>,
    time: Option<usize>,
    /// Darwin Core's occurrenceStatus, and eBird's kind of name.
    status: Option<usize>,
    rank: Option<usize>,
}

impl Places {
    fn find(table: &dyn Table, wanted: Wanted, condition: Option<&Condition>) -> Result<Self> {
        let (all, mut columns) = (table.columns(), vec![wanted.category(table)?]);
        let mut add = |column: usize| {
            columns.push(column);
            columns.len() - 1
        };
        let coordinates =
            wanted.coordinates(table)?.map(|own| Coordinates { places: own.places.map(&mut add), ..own });
        let mut named =
            |key, name: Option<&str>| name.map(|name| column(table, key, name).map(&mut add)).transpose();
        let (weight, time) = (named("weight_column", wanted.weight)?, named("time_column", wanted.time)?);
        // Whoever writes a condition on such a column has seen to it.
        let judged = condition.map(|condition| condition.columns(&all)).unwrap_or_default();
        let unjudged = |name| find(&all, name).filter(|place| judged.iter().all(|column| column.0 != *place));
        let status = unjudged("occurrenceStatus").map(&mut add);
        let rank = unjudged("CATEGORY").filter(|_| find(&all, "OBSERVATION COUNT").is_some()).map(&mut add);
        Ok(Self { columns, coordinates, weight, time, status, rank })
    }
}

/// Takes records one by one, before the forms of their columns are known.
struct Collector {
    places: Places,
    naming: Naming,
    /// Whether words such as NA stand for a missing category.
    is_untyped: bool,
    /// For x, y and the weight.
    numbers: [NumberColumn; 3],
    positions: Readings<2>,
    weights: Readings<1>,
    times: TimeColumn,
    stamps: Vec<Stamp>,
    names: Names,
    categories: Vec<u32>,
    rows: Vec<u64>,
    skipped: [(&'static str, u64); 4],
    absent: u64,
    no_species: u64,
}

impl Collector {
    fn new(table: &dyn Table, places: Places) -> Self {
        let (naming, all) = (Naming::of(table), table.columns());
        let name = |at: Option<usize>| at.map_or("", |at| &all[places.columns[at]]);
        let [x, y] = [0, 1].map(|axis| places.coordinates.map(|own| own.places[axis]));
        Self {
            is_untyped: !table.is_layer(),
            numbers: [x, y, places.weight].map(|at| NumberColumn::new(naming.clone(), name(at))),
            positions: Readings::default(),
            weights: Readings::default(),
            times: TimeColumn::new(naming.clone(), name(places.time)),
            stamps: Vec::new(),
            names: Names::default(),
            categories: Vec::new(),
            rows: Vec::new(),
            skipped: [
                ("no position", 0),
                ("no category", 0),
                ("no weight, or a weight of 0", 0),
                ("no time", 0),
            ],
            absent: 0,
            no_species: 0,
            naming,
            places,
        }
    }

    fn add(&mut self, row: u64, fields: &[Field], points: &[[f64; 2]]) -> Result<()> {
        let says = |at: Option<usize>, words: &[&str]| {
            at.is_some_and(|at| matches!(&fields[at], Field::Text(text) if words.iter().any(|word| text.rsplit('/').next().is_some_and(|last| last.eq_ignore_ascii_case(word)))))
        };
        if says(self.places.status, &["absent", "absence", "notDetected", "not detected"]) {
            self.absent += 1;
            return Ok(());
        }
        let [xs, ys, weights] = &mut self.numbers;
        let own = match self.places.coordinates {
            Some(Coordinates { places: [x, y], .. }) => {
                Some(xs.read(row, &fields[x])?.zip(ys.read(row, &fields[y])?))
            }
            None => None,
        };
        // In eBird, X is a bird that was there but not counted.
        let weight = match self.places.weight {
            Some(at) if !says(Some(at), &["X"]) => Some(weights.read(row, &fields[at])?),
            at => at.map(|_| None),
        };
        if let Some(amount) = weight.flatten().map(|weight| weight.value(None)).filter(|&amount| amount < 0.0)
        {
            return Err(weights.error(row, format!("has {amount}; an abundance cannot be negative")));
        }
        let stamp = self.places.time.map(|at| self.times.read(row, &fields[at])).transpose()?;
        let lacks = [
            own.map_or(points.is_empty(), |own| own.is_none()),
            fields[0] == Field::Missing || (self.is_untyped && fields[0].is_missing()),
            weight.is_some_and(|weight| weight.is_none_or(|weight| weight.value(None) == 0.0)),
            matches!(stamp, Some(None)),
        ];
        if let Some(reason) = lacks.iter().position(|&lacks| lacks) {
            self.skipped[reason].1 += 1;
            return Ok(());
        }
        self.no_species += u64::from(says(self.places.rank, &NO_SPECIES));
        let (id, sure) = (self.names.id(&fields[0]), super::numbers::Reading::sure);
        let points = points.iter().filter(|_| own.is_none()).map(|&[x, y]| (sure(x), sure(y)));
        for (x, y) in own.flatten().into_iter().chain(points) {
            self.positions.push([x, y]);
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
            monitor.warn(&format!("records of {name} were skipped: {}", text::list(reasons)));
        }
        if self.absent > 0 {
            monitor.warn(&format!(
                "{} records of {name} are marked absent in occurrenceStatus, and were left out",
                self.absent
            ));
        }
        if self.no_species > 0 {
            monitor.warn(&format!(
                "{} records of {name} are of a genus, a pair or a hybrid, and each such name counts; to leave them out, add where=\"CATEGORY NOT IN ('spuh', 'slash', 'hybrid')\"",
                self.no_species
            ));
        }
    }

    /// The start of each record's time, and what those are.
    fn settle_times(&self, setting: Setting, monitor: &dyn Monitor) -> Result<(Vec<f64>, Clock)> {
        let settle = self.times.settle(setting, monitor)?;
        let moments = self.stamps.iter().map(|&stamp| settle(stamp));
        let clock = Clock::of(moments.clone());
        if let Clock::Digits(digits) = clock {
            let (column, form) = (&self.times.numbers.name, &"yyyymmddhhmmss"[..digits as usize]);
            monitor.warn(&format!("the numbers in column {column} are read as dates written {form}"));
        }
        if clock == Clock::Years {
            monitor.warn(&format!(
                "the numbers in column {} are read as years with fractions, so a whole year as an end takes in all of it",
                self.times.numbers.name
            ));
        }
        let vague = moments.clone().filter(|&moment| clock.is_vague(moment)).count();
        if vague > 0 {
            monitor.warn(&format!(
                "{vague} records have a year, a month or a period for their date; each counts at its start"
            ));
        }
        let start = |(moment, &row)| {
            clock
                .span(moment)
                .map(|span| span.0)
                .map_err(|cause| error!("the time in {} {cause}", self.naming.row(row)))
        };
        Ok((moments.zip(&self.rows).map(start).collect::<Result<_>>()?, clock))
    }

    fn finish(
        self,
        table: &dyn Table,
        crs: Option<Crs>,
        decimal: Option<Mark>,
        monitor: &dyn Monitor,
    ) -> Result<Records> {
        let shown = [&self.numbers[0], &self.numbers[1], &self.numbers[2], &self.times.numbers]
            .map(NumberColumn::shown);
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
        let in_degrees = crs.as_ref().is_some_and(|crs| matches!(crs.unit(), Unit::Degrees(_)));
        let coordinate = |twin| Setting { twin, in_degrees, is_coordinate: true, ..setting };
        let (times, clock) = self.settle_times(setting, monitor)?;
        let mark = |axis: usize| self.numbers[axis].settle(coordinate(shown[1 - axis]), monitor);
        let positions = self.positions.values([mark(0)?, mark(1)?]);
        let weights = self.weights.values([self.numbers[2].settle(setting, monitor)?]).into_flattened();
        let is_projected = !in_degrees && crs.as_ref().is_some_and(|crs| crs.unit() != Unit::Unknown);
        if is_projected
            && self.places.coordinates.is_some_and(|own| own.in_degrees)
            && !positions.is_empty()
            && positions.iter().all(|[x, y]| x.abs() <= 360.0 && y.abs() <= 90.0)
        {
            monitor.warn(&format!(
                "columns {} and {} of {} look like degrees, but are read in the units of crs=, which says what the records are in; leave it out, or name other columns with x= and y=",
                self.numbers[0].name, self.numbers[1].name, table.name()
            ));
        }
        let (mut categories, column) = (self.categories, self.places.columns[0]);
        let names =
            self.names.sorted(&table.columns()[column], table.is_text(column), &mut categories, monitor);
        if let Some(word) = names.names.iter().find(|name| super::is_missing(name)) {
            monitor.warn(&format!(
                "column {} has '{word}', which counts as a category; where= can leave it out",
                names.column
            ));
        }
        Ok(Records { positions, categories, weights, times, rows: self.rows, names, clock, crs })
    }
}

/// Refuses a position that cannot be in a CRS of longitude and latitude.
pub fn check_degrees<'a>(
    crs: Option<&Crs>,
    naming: &Naming,
    mut positions: impl Iterator<Item = (&'a [f64; 2], &'a u64)>,
) -> Result<()> {
    let Some(Unit::Degrees(degrees)) = crs.map(Crs::unit) else { return Ok(()) };
    match positions.find(|([x, y], _)| (y * degrees).abs() > 90.0 || (x * degrees).abs() > 720.0) {
        Some(([x, y], &row)) => bail!(
            "{} is at {x}, {y}, which is no longitude and latitude; check x=, y= and crs=",
            naming.row(row)
        ),
        None => Ok(()),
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
        let places = Places::find(table, wanted, condition)?;
        let crs = match crs {
            None if places.coordinates.is_some_and(|own| own.in_degrees) => Some(Crs::parse("EPSG:4326")?),
            None => table.crs(),
            given => given,
        };
        let columns = places.columns.clone();
        let mut collector = Collector::new(table, places);
        let mut add = |row, fields: &[Field], points: &[[f64; 2]]| collector.add(row, fields, points);
        match condition {
            Some(condition) => {
                let others = condition.each(table, &columns, decimal, monitor, &mut add)?;
                monitor.note(&format!("where= leaves out {others} records"));
            }
            None => table.each(&columns, &mut add)?,
        }
        table.warnings().iter().for_each(|warning| monitor.warn(warning));
        collector.report(table.name(), monitor);
        let records = collector.finish(table, crs, decimal, monitor)?;
        check_degrees(records.crs.as_ref(), &Naming::of(table), records.positions.iter().zip(&records.rows))?;
        Ok(records)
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
