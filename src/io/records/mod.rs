//! Points with categories, from a vector layer or a table.

mod categories;
mod delimited;
mod numbers;
mod times;

use std::borrow::Cow;

pub use categories::Categories;
pub use delimited::Delimited;
pub use numbers::Decimals;
pub use times::{Clock, Moment};

use self::categories::Names;
use super::gdal::Crs;
use crate::categories::Number;
use crate::error::{Result, bail, error};
use crate::io::Monitor;
use crate::text;

/// The names by which columns of coordinates are recognised, each pair with whether it is lon/lat.
pub const COORDINATES: [(&str, &str, bool); 6] = [
    ("decimalLongitude", "decimalLatitude", true),
    ("longitude", "latitude", true),
    ("lon", "lat", true),
    ("long", "lat", true),
    ("easting", "northing", false),
    ("x", "y", false),
];
/// GBIF's columns for the category, the better first.
pub const SPECIES: [&str; 2] = ["species", "scientificName"];

/// One value of a record.
#[derive(Clone, Debug, PartialEq)]
pub enum Field<'a> {
    Missing,
    Number(Number),
    Text(Cow<'a, str>),
}

/// A record: its row, the fields that were asked for, and the points of its geometry.
pub type Visit<'a> = &'a mut dyn FnMut(u64, &[Field], &[[f64; 2]]) -> Result<()>;

pub trait Table {
    fn name(&self) -> &str;
    fn columns(&self) -> Vec<String>;
    fn has_geometry(&self) -> bool;
    fn crs(&self) -> Option<Crs>;
    /// How numbers are written in these columns.
    fn decimals(&self, _columns: &[usize]) -> Decimals {
        Decimals::Unknown
    }
    /// What had to be guessed in reading it.
    fn doubt(&self) -> Option<String> {
        None
    }
    /// What its rows are called in messages.
    fn row_word(&self) -> &'static str;
    fn each(&mut self, columns: &[usize], visit: Visit) -> Result<()>;
}

/// The place of a column, in any letter case.
pub fn find(columns: &[String], name: &str) -> Option<usize> {
    let fold = |name: &str| name.trim().to_lowercase();
    columns
        .iter()
        .position(|column| column == name)
        .or_else(|| columns.iter().position(|column| fold(column) == fold(name)))
}

/// The place of the column that option `key` names.
pub fn column(table: &dyn Table, key: &str, name: &str) -> Result<usize> {
    let columns = table.columns();
    if columns.iter().filter(|column| *column == name).count() > 1 {
        bail!("{key}={name} is the name of several columns in {}; rename all but one", table.name());
    }
    find(&columns, name).ok_or_else(|| {
        error!("{key}={name} is not a column of {}; its columns are {}", table.name(), text::list(&columns))
    })
}

/// The options that name columns of the input.
#[derive(Clone, Copy)]
pub struct Wanted<'a> {
    pub coordinates: Option<(&'a str, &'a str)>,
    pub category: Option<&'a str>,
    pub weight: Option<&'a str>,
    pub time: Option<&'a str>,
}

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

impl Records {
    /// `crs` overrides the table's own.
    pub fn read(
        table: &mut dyn Table,
        wanted: Wanted,
        crs: Option<Crs>,
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        let all = table.columns();
        let unnamed =
            |what: &str| error!("say which {what}; the columns of {} are {}", table.name(), text::list(&all));
        let category =
            wanted.category.or_else(|| SPECIES.into_iter().find(|name| find(&all, name).is_some()));
        let category = column(
            table,
            "column",
            category.ok_or_else(|| unnamed("column has the categories, with column="))?,
        )?;
        let known = COORDINATES.iter().find(|(x, y, _)| find(&all, x).and(find(&all, y)).is_some());
        let coordinates = match wanted.coordinates {
            None if table.has_geometry() => None,
            None => Some(
                known
                    .map(|&(x, y, _)| (x, y))
                    .ok_or_else(|| unnamed("columns have the coordinates, with x= and y="))?,
            ),
            named => named,
        };
        let in_degrees = coordinates
            .is_some_and(|(x, _)| COORDINATES.iter().any(|known| known.2 && known.0.eq_ignore_ascii_case(x)));
        let crs = match crs {
            None if in_degrees => Some(Crs::parse("EPSG:4326")?),
            None => table.crs(),
            given => given,
        };

        let mut columns = vec![category];
        let mut add = |key, name: Option<&str>| {
            name.map(|name| {
                column(table, key, name).map(|at| {
                    columns.push(at);
                    columns.len() - 1
                })
            })
            .transpose()
        };
        let (x, y) =
            (add("x", coordinates.map(|names| names.0))?, add("y", coordinates.map(|names| names.1))?);
        let (weight, time) = (add("weight_column", wanted.weight)?, add("time_column", wanted.time)?);
        let decimals = table.decimals(&columns[1..]);
        let (name, word) = (table.name().to_owned(), table.row_word());

        let mut names = Names::default();
        let mut records = Self {
            positions: Vec::new(),
            categories: Vec::new(),
            weights: Vec::new(),
            times: Vec::new(),
            rows: Vec::new(),
            names: Categories::default(),
            clock: Clock::Numbers,
            crs,
        };
        let (mut is_number, mut vague) = (Vec::new(), 0);
        let mut skipped =
            [("no position", 0), ("no category", 0), ("no weight, or a weight of 0", 0), ("no time", 0)];
        table.each(&columns, &mut |row, fields, points| {
            let place = |at: usize| format!("{word} {row} of {name}, in column {},", all[columns[at]]);
            let number =
                |at: usize| decimals.number(&fields[at]).map_err(|cause| error!("{} {cause}", place(at)));
            let own = match x.zip(y) {
                Some((x, y)) => number(x)?.zip(number(y)?).map(<[f64; 2]>::from),
                None => None,
            };
            let points = if x.is_some() { own.as_slice() } else { points };
            let amount = weight.map_or(Ok(Some(1.0)), number)?;
            if let Some((at, amount)) = weight.zip(amount.filter(|&amount| amount < 0.0)) {
                bail!("{} has {amount}; an abundance cannot be negative", place(at));
            }
            let moment = time
                .map(|at| {
                    Moment::read(&fields[at], decimals).map_err(|cause| error!("{} {cause}", place(at)))
                })
                .transpose()?;
            let lacks = [
                points.is_empty(),
                fields[0] == Field::Missing,
                amount.is_none_or(|amount| amount == 0.0),
                matches!(moment, Some(None)),
            ];
            if let Some(reason) = lacks.iter().position(|&lacks| lacks) {
                skipped[reason].1 += 1;
                return Ok(());
            }
            vague += usize::from(moment.flatten().is_some_and(Moment::is_vague));
            let id = names.id(&fields[0]);
            for &point in points {
                records.positions.push(point);
                records.categories.push(id);
                records.rows.push(row);
                records.weights.extend(weight.and(amount));
                records.times.extend(moment.flatten().map(Moment::start));
                is_number.extend(moment.flatten().map(|moment| matches!(moment, Moment::Number(_))));
            }
            Ok(())
        })?;

        table.doubt().inspect(|doubt| monitor.warn(doubt));
        let reasons = skipped
            .iter()
            .filter(|reason| reason.1 > 0)
            .map(|(reason, count)| format!("{count} with {reason}"));
        if skipped.iter().any(|reason| reason.1 > 0) {
            monitor.warn(&format!("records of {name} were skipped: {}", text::list(reasons)));
        }
        if is_number.contains(&false) {
            records.clock = Clock::Dates;
            for ((time, row), _) in
                records.times.iter_mut().zip(&records.rows).zip(is_number).filter(|(_, is_number)| *is_number)
            {
                vague += usize::from(*time < 10_000.0);
                *time = Clock::Dates
                    .span(Moment::Number(*time))
                    .map_err(|cause| error!("the time in {word} {row} of {name} {cause}"))?
                    .0;
            }
        }
        if vague > 0 {
            monitor.warn(&format!(
                "{vague} records have a year, a month or a period for their date; each counts at its start"
            ));
        }
        records.names = names.sorted(&all[category], &mut records.categories);
        records.check_latitudes(&name, word)?;
        Ok(records)
    }

    fn check_latitudes(&self, name: &str, word: &str) -> Result<()> {
        let Some(crate::Unit::Degrees(degrees)) = self.crs.as_ref().map(Crs::unit) else { return Ok(()) };
        match self
            .positions
            .iter()
            .zip(&self.rows)
            .find(|([x, y], _)| (y * degrees).abs() > 90.0 || (x * degrees).abs() > 720.0)
        {
            Some(([x, y], row)) => bail!(
                "{word} {row} of {name} is at {x}, {y}, which is no longitude and latitude; check x=, y= and crs="
            ),
            None => Ok(()),
        }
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
