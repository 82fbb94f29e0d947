//! v.richness: richness and diversity of points, in windows or around the cells of a raster.

mod cells;
mod covering;
mod layers;
mod limits;
mod scores;
mod table;
mod windows;

use std::path::PathBuf;

pub use table::MODULE;

use self::scores::Scorer;
use super::results;
use crate::cli::{Arguments, Console};
use crate::error::{Result, bail, error};
use crate::geometry::{MERCATOR_WARNING, Reach};
use crate::io::dataset::CreateOptions;
use crate::io::gdal::Crs;
use crate::io::grass::Session;
use crate::io::table::{Clock, Condition, Dialect, Mark, Moment, Records, Wanted};
use crate::io::text_file;
use crate::measures::{Choices, Needs};
use crate::points::Index;
use crate::raster::{Monitor, Unit};
use crate::{job, text};

/// About the bytes that a point takes while the index is built.
const POINT_BYTES: u64 = 120;

/// The options that both kinds of result share, checked.
struct Task<'a> {
    arguments: &'a Arguments,
    console: &'a Console,
    session: Option<&'a Session>,
    choices: Choices,
    radius: Option<f64>,
    in_meters: bool,
    /// In MB.
    memory: u64,
    pool: rayon::ThreadPool,
    creation_options: Vec<String>,
    dialect: Dialect,
    condition: Option<Condition>,
}

fn run(arguments: &Arguments, console: &Console) -> Result<()> {
    with_task(arguments, console, if arguments.has("windows") { windows::run } else { cells::run })
}

fn with_task(arguments: &Arguments, console: &Console, work: fn(&Task) -> Result<()>) -> Result<()> {
    let has = |key: &str| arguments.has(key.trim_end_matches('='));
    for keys in [
        &["windows=", "resolution=", "reference="][..],
        &["radius=", "radius_column="],
        &["start=", "start_column="],
        &["end=", "end_column="],
    ] {
        text::at_most_one(&keys.iter().map(|&key| (key, has(key))).collect::<Vec<_>>())?;
    }
    for (keys, needed) in [
        ("radius_column start_column end_column prefix report matches label_column windows_layer", "windows"),
        ("start end start_column end_column", "time_column"),
        ("x", "y"),
        ("y", "x"),
    ] {
        if let Some(key) = keys.split(' ').find(|key| has(key) && !has(needed)) {
            bail!("{key}= needs {needed}=, which is missing");
        }
    }
    if has("time_column") && !["start", "end", "start_column", "end_column"].into_iter().any(has) {
        bail!("time_column= needs a period; add start= and end=, or start_column= and end_column=");
    }

    let mut options = crate::job::Options::default();
    for (option, value) in arguments
        .given()
        .filter(|(option, _)| ["method", "alpha", "classes", "nprocs", "memory"].contains(&option.key))
    {
        options.set(option.key, &value)?;
    }
    // The list is read once it is known whether the categories are texts or numbers.
    options.choices.of = has("of").then(Default::default);
    options.choices.check()?;
    options.choices.unused().for_each(|warning| console.warn(&warning));
    if let Some(measure) = options.choices.measures.iter().find(|measure| !scores::suits_points(measure)) {
        bail!(
            "method={} is defined for the cells of a raster, not for points; see v.richness --help",
            measure.name
        );
    }
    let units = [("map", false), ("meters", true), ("metres", true)];
    let pool = rayon::ThreadPoolBuilder::new().num_threads(job::threads(options.nprocs)).build();
    let session = Session::current();
    let task = Task {
        arguments,
        console,
        session: session.as_ref(),
        choices: options.choices,
        radius: arguments.get("radius").map(|radius| text::not_negative("radius", radius)).transpose()?,
        in_meters: text::choice("units", arguments.get("units").unwrap_or("map"), &units)?,
        memory: options.memory.unwrap_or(2000),
        pool: pool.map_err(|cause| error!("no thread could be started: {cause}"))?,
        creation_options: results::creation_options(arguments)?,
        dialect: Dialect {
            separator: arguments.get("separator").map(Dialect::separator).transpose()?,
            decimal: arguments.get("decimal").map(Mark::parse).transpose()?,
            charset: arguments.get("encoding").map(text_file::charset).transpose()?,
        },
        condition: arguments.get("where").map(Condition::parse).transpose()?,
    };
    if !["windows", "resolution", "reference"].into_iter().any(has) && session.is_none() {
        bail!("say where to count: in windows=, or in a raster with resolution= or reference=");
    } else if !has("windows") && !has("radius") && arguments.flag('c') {
        bail!("-c needs radius=, which is missing; without both, each cell counts the points that are in it");
    }
    for key in ["start", "end"] {
        arguments.get(key).map(Moment::parse).transpose().map_err(|cause| error!("{key}= {cause}"))?;
    }
    arguments.get("resolution").map(|size| text::positive("resolution", size)).transpose()?;
    work(&task)
}

/// A full turn of longitude, if `crs` is lon/lat.
fn turn(crs: Option<&Crs>) -> Option<f64> {
    if let Unit::Degrees(degrees) = crs?.unit() { Some(360.0 / degrees) } else { None }
}

impl Task<'_> {
    fn create_options<'a>(&'a self, inputs: &'a [PathBuf]) -> CreateOptions<'a> {
        CreateOptions {
            session: self.session,
            format: self.arguments.get("format"),
            creation_options: &self.creation_options,
            overwrite: self.arguments.overwrite,
            inputs,
            threads: self.pool.current_num_threads(),
            monitor: self.console,
        }
    }

    fn wanted(&self) -> Wanted<'_> {
        let get = |key| self.arguments.get(key);
        Wanted {
            coordinates: get("x").zip(get("y")),
            category: get("column"),
            weight: get("weight_column"),
            time: get("time_column"),
        }
    }

    fn open_points(&self) -> Result<layers::Points> {
        layers::Points::open(self, "input", "layer")
    }

    fn read_points(&self, mut points: layers::Points) -> Result<Records> {
        let crs = self.arguments.get("crs").map(Crs::parse).transpose()?;
        Records::read(
            points.table(),
            self.wanted(),
            self.condition.as_ref(),
            (crs, self.dialect.decimal),
            self.console,
        )
    }

    fn list(&self, key: &str) -> Option<String> {
        self.arguments.given().find(|(option, _)| option.key == key).map(|(_, list)| list)
    }

    /// Applies `categories=`, `start=` and `end=`, and returns the number of categories that can occur.
    fn filter(&self, records: &mut Records) -> Result<u64> {
        let only = self
            .list("categories")
            .map(|list| records.names.select("categories", &list, self.console))
            .transpose()?;
        let limit = |key: &str, open: f64| {
            let Some(text) = self.arguments.get(key) else { return Ok((open, open)) };
            let moment = Moment::parse(text).map_err(|cause| error!("{key}= {cause}"))?;
            if let (Clock::Numbers, Moment::Number(1500.0..=2200.0), true) =
                (records.clock, moment, records.times.iter().all(|&time| time > 9999.0))
            {
                self.console.warn(&format!(
                    "{key}={text} looks like a year, but the time column has numbers such as {}, and is compared as such",
                    records.times[0]
                ));
            }
            records.clock.span(moment).map_err(|cause| error!("{key}= {cause}"))
        };
        let period = limit("start", f64::NEG_INFINITY)?.0..=limit("end", f64::INFINITY)?.1;
        if period.is_empty() {
            bail!("start= is after end=; swap them");
        }
        records.retain(|records, place| {
            only.as_ref().is_none_or(|only| only[records.categories[place] as usize])
                && records.times.get(place).is_none_or(|time| period.contains(time))
        });
        if records.rows.is_empty() {
            self.console.warn("no record is left to count, so every window is empty");
        }
        Ok(only.map_or(records.names.names.len(), |only| only.iter().filter(|&&kept| kept).count()) as u64)
    }

    /// Brings the points into the CRS of `target`, whose x are around `middle`, and returns the CRS that both then have.
    fn place(
        &self,
        records: &mut Records,
        (target, crs): (&str, Option<Crs>),
        middle: f64,
    ) -> Result<Option<Crs>> {
        match (&records.crs, &crs) {
            (Some(from), Some(to)) if !from.is_same(to) => {
                from.transform(to, &mut records.positions)?;
                let lost =
                    records.retain(|records, place| records.positions[place].iter().all(|at| at.is_finite()));
                if lost > 0 {
                    self.console.warn(&format!(
                        "{lost} records were skipped: they have no place in the CRS of {target}"
                    ));
                }
            }
            (None, Some(_)) => self.console.warn(&format!(
                "the points have no CRS, so they are taken to be in that of {target}; crs= gives them one"
            )),
            (Some(_), None) => {
                self.console.warn(&format!("{target} has no CRS, so it is taken to be in that of the points"))
            }
            _ => {}
        }
        let crs = crs.or_else(|| records.crs.clone());
        if let Some(turn) = turn(crs.as_ref()) {
            // Longitudes from 0 to 360 meet those from -180 to 180.
            let far = records.positions.iter_mut().filter(|[x, _]| (x - middle).abs() > turn / 2.0);
            far.for_each(|[x, _]| *x -= turn * ((*x - middle) / turn).round());
        }
        Ok(crs)
    }

    /// What turns a radius into a reach in `crs`.
    fn reach(&self, crs: Option<&Crs>) -> Result<impl Fn(f64) -> Reach + use<>> {
        let (disk, unit) = (self.arguments.flag('c'), crs.map(Crs::unit).unwrap_or_default());
        match (self.in_meters, unit) {
            (true, Unit::Unknown) => {
                bail!("units=meters needs a CRS, and the data have none; add crs=, or use units=map")
            }
            (true, Unit::MercatorMeters(_)) => self.console.warn(MERCATOR_WARNING),
            (false, Unit::Degrees(_)) if self.radius.is_some_and(|radius| radius > 90.0) => {
                self.console.warn("the radius is in degrees, the map's units; for metres, add units=meters");
            }
            _ => {}
        }
        let unit = if self.in_meters { unit } else { Unit::Unknown };
        Ok(move |radius: f64| match unit {
            Unit::Degrees(degrees) => Reach::on_globe(disk, radius, degrees),
            Unit::Meters(meters) | Unit::MercatorMeters(meters) => Reach::planar(disk, radius / meters),
            Unit::Unknown => Reach::planar(disk, radius),
        })
    }

    /// `possible` is the number of categories that can occur.
    fn scorer<'a>(&'a self, records: &'a Records, possible: u64) -> Result<Scorer<'a>> {
        if let Some(classes) = self.choices.classes.filter(|&classes| classes < possible) {
            self.console
                .warn(&format!("classes={classes} is fewer than the {possible} categories in the input"));
        }
        let of = self.list("of").filter(|_| self.choices.need(Needs::Chosen));
        let chosen =
            of.map(|list| records.names.select("of", &list, self.console)).transpose()?.unwrap_or_default();
        Ok(Scorer {
            measures: &self.choices.measures,
            parameters: self.choices.parameters(possible),
            chosen,
            categories: &records.names,
        })
    }

    fn index<const D: usize>(&self, positions: &[[f64; D]], records: &Records) -> Result<Index<D>> {
        let (budget, points) = (self.memory.saturating_mul(1 << 20), positions.len() as u64 * POINT_BYTES);
        if points > budget + (100 << 20) {
            self.console.warn(&format!(
                "all {} points are held in memory, which takes about {} MB, more than memory=",
                positions.len(),
                points >> 20
            ));
        }
        let builder = Index::builder(positions, &records.categories)
            .weights(&records.weights)
            .memory(budget.saturating_sub(points) as usize / 2);
        self.pool.install(|| builder.build())
    }
}
