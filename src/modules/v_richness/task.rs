//! The steps that both kinds of result share: from the records' file to their index.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::scores::Scorer;
use super::settings::{PointSettings, RangeCoverage, Subspecies, TimeLimit};
use crate::error::{Error, ErrorKind, Result, bail, error};
use crate::geometry::{Bounds, Reach};
use crate::interface::{Console, Context};
use crate::io::dataset::CreateOptions;
use crate::io::features::{FeatureSource, Layer, RangeFiles, assume_crs};
use crate::io::gdal::Crs;
use crate::io::table::{Categories, Clock, Moment, Naming, RecordOptions, Records, Table, WideTable};
use crate::measures::{Choices, FamilyName, Measure, Of, Requirement, SpeciesDetail};
use crate::modules::window_layer::RadiusUnits;
use crate::points::Index;
use crate::raster::Grid;
use crate::raster::Monitor;
use crate::window::check_bare_radius;

/// About the bytes that a point takes while the index is built.
const POINT_BYTES: u64 = 120;

pub struct PointTask<'a> {
    pub settings: &'a PointSettings,
    pub context: &'a Context<'a>,
    pub console: &'a Console,
    pub choices: Choices,
    pub pool: rayon::ThreadPool,
}

impl<'a> PointTask<'a> {
    pub fn new(settings: &'a PointSettings, context: &'a Context) -> Result<Self> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(settings.focal.threads()).build();
        let pool =
            pool.map_err(|cause| Error::because(ErrorKind::Resources, "No thread could be started", cause))?;
        Ok(Self { settings, context, console: context.console, choices: settings.choices(), pool })
    }

    pub fn create_options(&self, inputs: &'a [PathBuf]) -> CreateOptions<'a> {
        self.settings.results.create_options(self.context, inputs, self.pool.current_num_threads())
    }

    pub fn open_points(&self) -> Result<FeatureSource> {
        let (input, request) = (&self.settings.input, self.settings.request(false));
        // An address, or a name with a driver's prefix, may have commas of its own.
        let names =
            Some(input.of_inputs()).filter(|names| input.0.len() > 1 || Path::new(&names[0]).exists());
        let names = names.unwrap_or_else(|| input.0.clone());
        let is_map = self.context.session.is_some_and(|session| session.find("vector", &names[0]).is_some());
        match RangeFiles::find(&names, request)?.filter(|_| !is_map || names.len() > 1) {
            Some(files) => Ok(FeatureSource::Layer(Box::new(files.join(
                request,
                self.settings.crs.is_some(),
                self.console,
            )?))),
            None => FeatureSource::open(&names[0], self.context.session, request),
        }
    }

    /// A range is a record at two corners of its box. Then its layer comes back too.
    pub fn read_points(&self, mut points: FeatureSource) -> Result<(Records, Option<Box<Layer>>)> {
        let (PointSettings { crs, table, r#where, .. }, wanted) =
            (self.settings, self.settings.request(false).wanted);
        let has_ranges = wanted.coordinates.is_none()
            && if let FeatureSource::Layer(layer) = &mut points { layer.file.take_ranges()? } else { false };
        let of_frequencies = self.choices.needing(SpeciesDetail::Frequencies);
        if let Some(measure) = of_frequencies.filter(|_| has_ranges) {
            bail!(
                Options,
                "method={} needs to know how often each species was recorded, and ranges do not tell that. \
                 Use it with records",
                measure.name
            );
        } else if has_ranges && self.settings.first_species.is_some() {
            bail!(Options, "first_species= is for a table or a layer of sites, and the input has polygons");
        } else if has_ranges && self.settings.matches.is_some() {
            bail!(
                Options,
                "matches= lists points, but the input has polygons. To list the species in each window, use \
                 report="
            );
        } else if !has_ranges && self.settings.coverage != RangeCoverage::Centers {
            self.console.warn("coverage= has no effect, because it is only for ranges");
        }
        let crs = crs.as_deref().map(Crs::parse).transpose()?;
        let keeps_subspecies = self.settings.subspecies == Subspecies::Separate;
        let options =
            RecordOptions { condition: r#where.as_ref(), crs, decimal: table.decimal, keeps_subspecies };
        let read = |source: &mut dyn Table, wanted| Records::read(source, wanted, options, self.console);
        let mut records = match &self.settings.first_species {
            Some(first) => read(
                &mut WideTable::new(points.table(), first, wanted, self.console)?,
                WideTable::wanted(wanted),
            )?,
            None => read(points.table(), wanted)?,
        };
        if has_ranges {
            records.take_absences();
        }
        self.check_abundances(&mut records, Naming::of(points.table()))?;
        Ok((
            records,
            if let (FeatureSource::Layer(layer), true) = (points, has_ranges) { Some(layer) } else { None },
        ))
    }

    /// Refuses abundances that a measure cannot use. For the other measures, a species that was not counted is one individual.
    fn check_abundances(&self, records: &mut Records, naming: Naming) -> Result<()> {
        let measures = &self.choices.measures;
        let needs_individuals = |measure: &Measure| {
            measure.species_detail() == Some(SpeciesDetail::Frequencies)
                || measure.requires(Requirement::SampleSize)
        };
        let needs_amounts = |measure: &Measure| {
            let counts_names = measure.family() == FamilyName::Richness || measure.species_detail().is_some();
            needs_individuals(measure) || !(counts_names || measure.requires(Requirement::Counts))
        };
        let uncounted = records.weights.iter().position(|weight| weight.is_nan());
        if let Some((measure, place)) = measures.iter().find(|measure| needs_amounts(measure)).zip(uncounted)
        {
            bail!(
                "method={} needs abundances, but {} has none. Leave such records out with where=, or count records \
                 without weight_column=",
                measure.name,
                naming.row(records.rows[place])
            );
        } else if uncounted.is_some() {
            self.console.tell("A record without an abundance counts as one individual");
            records.weights.iter_mut().filter(|weight| weight.is_nan()).for_each(|weight| *weight = 1.0);
        }
        let fraction = records.weights.iter().position(|weight| weight.fract() != 0.0);
        if let Some((measure, place)) =
            measures.iter().find(|measure| needs_individuals(measure)).zip(fraction)
        {
            bail!(
                "method={} needs counts of individuals, but {} has the abundance {}. Give whole numbers, or \
                 count records without weight_column=",
                measure.name,
                naming.row(records.rows[place]),
                records.weights[place]
            );
        }
        Ok(())
    }

    /// For each category, whether it is in the list of option `key`. `None` without a list.
    fn select(&self, records: &Records, key: &str, list: &[String]) -> Result<Option<Vec<bool>>> {
        (!list.is_empty()).then(|| records.names.select(key, &list.join(","), self.console)).transpose()
    }

    /// Applies `categories=`, `start=` and `end=`, and returns the number of categories that can occur.
    pub fn filter(&self, records: &mut Records) -> Result<u64> {
        let only = self.select(records, "categories", &self.settings.categories)?;
        let limit = |key: &str, limit: &Option<TimeLimit>, open: f64| {
            let &Some(TimeLimit { ref text, moment }) = limit else { return Ok((open, open)) };
            if let (Clock::Numbers, Moment::Number(1500.0..=2200.0), true) =
                (records.clock, moment, records.times.iter().all(|&time| time > 9999.0))
            {
                bail!(
                    Options,
                    "{key}={text} looks like a year, but the time column has numbers such as {}. Give the limit as such a \
                     number, or save the column as dates",
                    records.times[0]
                );
            }
            records.clock.span(moment).map_err(|cause| error!(Options, "{key}= {cause}"))
        };
        let period = limit("start", &self.settings.start, f64::NEG_INFINITY)?.0
            ..=limit("end", &self.settings.end, f64::INFINITY)?.1;
        if period.is_empty() {
            bail!(Options, "start= is after end=. Swap them");
        }
        records.retain(|records, place| {
            only.as_ref()
                .and_then(|only| only.get(records.categories[place] as usize))
                .is_none_or(|&is_kept| is_kept)
        });
        let is_within =
            |times: &[f64], place: usize| times.get(place).is_none_or(|time| period.contains(time));
        let overlaps = |(start, end): (&f64, &f64)| start <= period.end() && end >= period.start();
        let overlapping = records.times.iter().zip(&records.ends).filter(|&times| overlaps(times)).count();
        records.retain(|records, place| is_within(&records.times, place) && is_within(&records.ends, place));
        if overlapping > records.ends.len() {
            self.console.tell(&format!(
                "Left out: {} whose date is a year, a month or a period that is only partly in the one that you asked for",
                crate::text::counted(overlapping - records.ends.len(), "record")
            ));
        }
        if records.rows.is_empty() {
            self.console.warn("No record is left to count, so every window is empty");
        }
        Ok(only.map_or(records.names.names.len(), |only| only.iter().filter(|&&kept| kept).count()) as u64)
    }

    /// Brings the points into the CRS of `target`, whose x are around `middle`, and returns the CRS that both then have.
    pub fn place(
        &self,
        records: &mut Records,
        (target, crs): (&str, Option<Crs>),
        middle: f64,
    ) -> Result<Option<Crs>> {
        match (&records.crs, &crs) {
            (Some(from), Some(to)) if !from.is_same(to) => {
                let from_name = from.name();
                from.transform(to)?(&mut records.positions);
                let lost =
                    records.retain(|records, place| records.positions[place].iter().all(|at| at.is_finite()));
                if lost > 0 && records.rows.is_empty() {
                    bail!(
                        "No record can be projected from {from_name} into the CRS of {target}, {}. Check the CRS of each",
                        to.name()
                    );
                } else if lost > 0 {
                    self.console.tell(&format!(
                        "Left out: {} that cannot be projected into the CRS of {target}",
                        crate::text::counted(lost, "record")
                    ));
                }
            }
            (None, Some(to)) => {
                let bounds = Bounds::of(records.positions.iter().copied());
                assume_crs(("the records", bounds), (target, to), "crs", self.console)?;
            }
            (Some(_), None) => {
                self.console.tell(&format!("{target} has no CRS, so the CRS of the records is assumed"))
            }
            _ => {}
        }
        let crs = crs.or_else(|| records.crs.clone());
        if let Some(turn) = crs.as_ref().and_then(Crs::turn) {
            // Longitudes from 0 to 360 meet those from -180 to 180.
            let far = records.positions.iter_mut().filter(|[x, _]| (x - middle).abs() > turn / 2.0);
            far.for_each(|[x, _]| *x -= turn * ((*x - middle) / turn).round());
        }
        Ok(crs)
    }

    /// What turns a radius into a reach in `crs`.
    pub fn reach(&self, crs: Option<&Crs>) -> Result<impl Fn(f64) -> Reach + use<>> {
        let unit = crs.map(Crs::unit).unwrap_or_default();
        let PointSettings { units, radius, radius_column, windows, .. } = self.settings;
        // A grid's cell size is in degrees too, so there a small radius has one reading.
        let is_plausible = windows.is_none() && radius.iter().all(|&radius| radius <= 90.0);
        if units.is_none() && !is_plausible {
            check_bare_radius(radius, radius_column.is_some(), unit, unit)?;
        }
        self.settings.units().reach(self.settings.is_disk(), unit)
    }

    /// The longitudes and latitudes in which to measure the radius, if `crs` distorts the ground within these bounds.
    pub fn globe(&self, crs: Option<&Crs>, Bounds { min, max }: Bounds<2>) -> Result<Option<Crs>> {
        let PointSettings { units, radius, radius_column, .. } = self.settings;
        let has_radius = !radius.is_empty() || radius_column.is_some();
        let Some(crs) = crs.filter(|_| has_radius && *units != Some(RadiusUnits::Map) && min[0] <= max[0])
        else {
            return Ok(None);
        };
        let [width, height] = [0, 1].map(|axis| (max[axis] - min[axis]).max(1.0) / 1000.0);
        let transform = Some([min[0], width, 0.0, min[1], 0.0, height]);
        let grid = Grid { transform, unit: crs.unit(), ..Grid::new(1000, 1000) };
        let is_distorted = grid.unit.meters().is_some() && crs.distortion(&grid).is_some();
        is_distorted.then(|| crs.lon_lat()).transpose()
    }

    /// What turns a radius into a reach on a [`Self::globe`]. A bare one is in the unit of `crs`, which is the map's.
    pub fn reach_on_globe(&self, globe: &Crs, crs: Option<&Crs>) -> impl Fn(f64) -> Reach + use<> {
        let of_map =
            crs.and_then(|crs| crs.unit().meters()).filter(|_| self.settings.units() == RadiusUnits::Map);
        let (is_disk, unit) = (self.settings.is_disk(), globe.unit());
        move |radius| Reach::of(is_disk, radius * of_map.unwrap_or(1.0), unit)
    }

    /// `possible` is the number of categories that can occur.
    pub fn scorer<'b>(&self, records: &'b Records, possible: u64) -> Result<Scorer<'b>> {
        if let Some(classes) = self.choices.classes.filter(|&classes| classes < possible) {
            bail!(
                Options,
                "classes={classes} is fewer than the {possible} species or classes in the input. Raise it, or leave it out"
            );
        }
        let of = if self.choices.require(Requirement::Of) { &self.settings.of[..] } else { &[] };
        // A category of that name comes first.
        let is_each = matches!(of, [word] if Of::is_each(word) && !records.names.names.iter().any(|name| name == word.trim()));
        let chosen = self.select(records, "of", if is_each { &[] } else { of })?.unwrap_or_default();
        let each =
            Vec::from_iter(BTreeSet::from_iter(records.categories.iter().copied().filter(|_| is_each)));
        if is_each && each.is_empty() {
            bail!("of=each finds no species or class, because no record is left");
        }
        Of::check_each(each.len(), crate::modules::long_table::use_of(&self.settings.long))?;
        let choices = Choices { of: is_each.then_some(Of::Each), ..self.choices.clone() };
        Ok(Scorer {
            values: self.values(records)?,
            results: choices.results(&each).collect(),
            each,
            parameters: self.choices.parameters(possible),
            chosen,
            categories: &records.names,
            rarities: Vec::new(),
            lists_totals: self.settings.report.is_some(),
            is_empty_null: self.settings.empty_as_null,
        })
    }

    /// For each category, what Rao's Q needs of it; 0 for one that no record is left of.
    fn values(&self, records: &Records) -> Result<Vec<f64>> {
        let Categories { names, numbers, column, .. } = &records.names;
        if !self.choices.require(Requirement::Values) {
            return Ok(Vec::new());
        }
        let mut values = vec![0.0; names.len()];
        for category in BTreeSet::from_iter(records.categories.iter().map(|&category| category as usize)) {
            values[category] = match (&self.choices.distances, numbers.get(category)) {
                (Some(distances), _) => distances.place(&names[category])? as f64,
                (None, Some(number)) => number.float(),
                (None, None) => bail!(
                    Options,
                    "method=rao needs distances=, because column {column} has names and not numbers"
                ),
            };
        }
        Ok(values)
    }

    pub fn index<const D: usize>(&self, positions: &[[f64; D]], records: &Records) -> Result<Index<D>> {
        let (budget, points) =
            (self.settings.focal.memory.saturating_mul(1 << 20), positions.len() as u64 * POINT_BYTES);
        if points > budget + (100 << 20) {
            self.console.warn(&format!(
                "All {} records must be kept in memory. They need about {} MB, so the run uses more than \
                 memory=",
                positions.len(),
                points >> 20
            ));
        }
        let builder = Index::builder(positions, &records.categories[..positions.len()])
            .weights(&records.weights[..positions.len().min(records.weights.len())])
            .memory(budget.saturating_sub(points) as usize);
        self.pool.install(|| builder.build())
    }
}
