//! The rasters of a run: their names, their jobs, and what the windows hold in each.

use std::collections::{BTreeMap, BTreeSet};

use super::findings::Findings;
use super::settings::ZonalSettings;
use crate::error::{Result, bail};
use crate::geometry::cells::ToCells;
use crate::geometry::{Bounds, Plot};
use crate::interface::Context;
use crate::io::dataset::{Bands, Input, OpenOptions};
use crate::io::features::{FeatureGeometry, Layer, Placer, assume_crs};
use crate::io::gdal::Crs;
use crate::io::gdal::files::names;
use crate::io::grass::Region;
use crate::io::rasters;
use crate::io::stack::Stack;
use crate::io::table::{self, Table};
use crate::job::{Job, Setup};
use crate::measures::naming;
use crate::modules::window_layer::RadiusUnits;
use crate::modules::{class_names, long_table};
use crate::pipeline::{PlotCounter, survey, warnings};
use crate::raster::{Monitor, Source, Stage, Unit};
use crate::text;
use crate::window::check_bare_radius;
use crate::window::{Radii, Yardstick};

/// Two tiles have at most this share of their area in common.
const TILE_OVERLAP: f64 = 0.1;

pub struct ZonalRaster {
    /// What the tables call it, unless it is the only one and has no `names=`.
    pub name: Option<String>,
    /// The input and, if it is compared, the later map.
    pub maps: Vec<Box<dyn Input>>,
    pub job: Job,
    /// Those of `radius=`, in the windows' units.
    radii: Radii,
}

/// Says which raster a warning is about, if the warning does not.
struct AboutRaster<'a>(&'a dyn Monitor, Option<&'a str>);

impl Monitor for AboutRaster<'_> {
    fn tell(&self, message: &str) {
        self.0.tell(message);
    }

    fn progress(&self, done: f64) -> Result<()> {
        self.0.progress(done)
    }

    fn warn(&self, message: &str) {
        match self.1.filter(|name| !message.contains(name)) {
            Some(name) => self.0.warn(&format!("On {name}: {message}")),
            None => self.0.warn(message),
        }
    }
}

/// What a map unit is long, whatever the projection.
fn size(unit: Unit) -> Unit {
    if let Unit::MercatorMeters(meters) = unit { Unit::Meters(meters) } else { unit }
}

fn stem(input: &dyn Input, name: &str) -> String {
    match input.region() {
        Some(_) => name.split('@').next().unwrap_or(name).to_owned(),
        None => names::stem(name),
    }
}

impl ZonalRaster {
    pub fn open_all(settings: &ZonalSettings, context: &Context) -> Result<Vec<Self>> {
        let (crs, labels) = (settings.crs.as_deref(), settings.labels.as_deref());
        let options = OpenOptions {
            bands: Bands::one(&settings.band),
            with_unit: true,
            crs,
            labels,
            ..context.open_options()
        };
        let open_each = |names: Vec<String>| {
            names
                .into_iter()
                .map(|name| Ok((rasters::open(&name, options)?, name)))
                .collect::<Result<Vec<_>>>()
        };
        // An address, or a name with a driver's prefix, may have commas of its own.
        let inputs = match open_each(settings.input.of_inputs()) {
            Err(cause) if settings.input.of_inputs() != settings.input.0 => {
                open_each(settings.input.0.clone()).map_err(|_| cause)
            }
            opened => opened,
        }?;
        if !settings.names.is_empty() && settings.names.len() != inputs.len() {
            bail!(
                Options,
                "names= has {} names, but input= has {} rasters. Give one name for each raster",
                settings.names.len(),
                inputs.len()
            );
        } else if inputs.len() > 1 && settings.compare.is_some() {
            bail!(
                Options,
                "compare= is for one raster, but input= has {}. Give the earlier map as input= and the \
                 later one as compare=",
                inputs.len()
            );
        }
        let (is_several, mut all) = (inputs.len() > 1, Vec::<Self>::new());
        for (place, (input, given)) in inputs.into_iter().enumerate() {
            let name = settings.names.get(place).cloned().or(is_several.then(|| stem(&*input, &given)));
            let later = OpenOptions { region: input.region(), ..options };
            let later = settings.compare.as_ref().map(|name| rasters::open(name, later)).transpose()?;
            all.push(Self::new(settings, name, [input].into_iter().chain(later).collect(), context.console)?);
        }
        check_together(settings, &all, context.console).map(|()| all)
    }

    fn new(
        settings: &ZonalSettings,
        name: Option<String>,
        maps: Vec<Box<dyn Input>>,
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        let layout = Stack::new(&maps)?.layout().clone();
        let yardstick =
            Yardstick::for_plots(&layout.grid, settings.units.map(Into::into), &settings.radius, monitor);
        let setup = Setup {
            lists_classes: settings.report.is_some(),
            long_table: long_table::use_of(&settings.long),
            compares: settings.compare.is_some(),
            ..Setup::default()
        };
        let (mut job, radii) =
            Job::for_plots(&settings.focal, setup, (yardstick, &settings.radius), &layout)?;
        job.input_name = names::file_name(maps[0].name());
        class_names::check(&job, &Vec::from_iter(maps.iter().map(|map| &**map)), monitor)?;
        Ok(Self { name, maps, job, radii })
    }

    pub fn input(&self) -> &dyn Input {
        &*self.maps[0]
    }

    /// What the names of its columns begin with.
    pub fn column_start(&self) -> String {
        naming::endings(self.name.clone()).iter().map(|word| format!("{word}_")).collect()
    }

    /// Refuses windows whose radius or CRS could be read in two ways.
    fn check_windows(&self, settings: &ZonalSettings, layer: &Layer, monitor: &dyn Monitor) -> Result<()> {
        let (unit, of_windows) = (self.job.grid.unit, layer.file.crs());
        if settings.units.is_none() {
            let of_sites = of_windows.as_ref().map(Crs::unit).unwrap_or_default();
            check_bare_radius(&settings.radius, settings.radius_column.is_some(), unit, of_sites)?;
        }
        if let (None, Some(crs)) = (of_windows, self.input().crs()?) {
            assume_crs(
                (layer.file.name(), layer.file.bounds()),
                (self.input().name(), &crs),
                "windows_crs",
                monitor,
            )?;
        }
        Ok(())
    }

    /// `own_radii` are those of a column. The findings have to share their memory with those of `rasters` - 1 others.
    pub fn measure(
        &mut self,
        settings: &ZonalSettings,
        (layer, own_radii): (&Layer, Option<&[Option<f64>]>),
        rasters: usize,
        monitor: &dyn Monitor,
    ) -> Result<Findings> {
        let (input, name) = (&*self.maps[0], layer.file.name());
        let monitor = &AboutRaster(monitor, (rasters > 1).then(|| input.name()));
        let Some(to_cells) = ToCells::of(&self.job.grid) else {
            bail!("{} is not georeferenced, so no window can be placed on it", input.name())
        };
        let (own, crs, target) = (layer.file.crs(), input.crs()?, to_cells.target(&self.job.grid, 0.0));
        self.check_windows(settings, layer, monitor)?;
        let placer = &Placer::new(
            (name, own.as_ref().or(crs.as_ref())),
            (input.name(), crs.as_ref()),
            target,
            monitor,
        )?;

        let (source, surveyed) = (&Stack::new(&self.maps)?, 0.1 * survey::passes(&self.job) as f64);
        survey::survey(&mut self.job, source, &Stage(monitor, 0.0..surveyed))?;
        let (job, total, monitor) = (&self.job, layer.file.count()?, &Stage(monitor, surveyed..1.0));
        let labels = |rows: &BTreeSet<u64>| {
            let (columns, mut labels, mut row) = (layer.file.columns(), BTreeMap::new(), 0);
            let column = match &settings.label_column {
                Some(name) => table::find(&columns, name),
                None => table::label_column(&columns),
            };
            let Some(column) = column else { return Ok(labels) };
            layer.file.batches(1, |features| {
                row += 1;
                let label = || (row, text::excerpt(&layer.file.field(&features[0], column).text()));
                labels.extend(rows.contains(&row).then(label));
                Ok(())
            })?;
            Ok(labels)
        };
        let is_cut_by_region =
            || input.region().map_or(Ok(false), |region| Ok(!region.covers(&Region::of_map(input.name())?)));
        let counter = PlotCounter {
            job,
            source,
            to_cells,
            placer,
            coverage: settings.coverage,
            radii: &self.radii,
            own_radii,
            total,
            labels: &labels,
            is_cut_by_region: &is_cut_by_region,
            monitor,
        };
        let plots = |visit: &mut dyn FnMut(Option<Plot>) -> Result<()>| {
            let mut row = 0;
            layer.file.batches(1, |features| {
                row += 1;
                visit(match FeatureGeometry::of(&features[0]) {
                    FeatureGeometry::Points(sites) => (!sites.is_empty()).then_some(Plot::Sites(sites)),
                    FeatureGeometry::Lines(lines) => Some(Plot::Lines(lines)),
                    FeatureGeometry::Polygons(parts) => Some(Plot::Polygon(parts)),
                    FeatureGeometry::Other(kind) => {
                        bail!(
                            "Feature {row} of {name} is a {kind}. Only polygons, lines and points can be \
                            measured"
                        )
                    }
                })
            })
        };
        let mut findings = Findings::new(job.memory.saturating_mul(1 << 16) as usize / rasters);
        counter.count(&plots, &mut |result| findings.push(job, &result))?;
        if findings.has_cells {
            warnings::of_cells(job, monitor)?;
        }
        Ok(findings)
    }
}

/// Whether two rasters have cells of one size in one CRS, and lie beside each other.
fn are_tiles(first: &ZonalRaster, second: &ZonalRaster) -> Result<bool> {
    let [a, b] =
        [first, second].map(|own| ToCells::of(&own.job.grid).map(|cells| cells.target(&own.job.grid, 0.0)));
    let Some((a, b)) = a.zip(b).filter(|(a, b)| (a.cell / b.cell - 1.0).abs() < 0.01) else {
        return Ok(false);
    };
    let shared = |a: Bounds<2>, b: Bounds<2>| -> f64 {
        (0..2).map(|axis| (a.max[axis].min(b.max[axis]) - a.min[axis].max(b.min[axis])).max(0.0)).product()
    };
    let are_apart =
        shared(a.area, b.area) <= TILE_OVERLAP * shared(a.area, a.area).min(shared(b.area, b.area));
    Ok(are_apart && first.input().crs()?.zip(second.input().crs()?).is_none_or(|(a, b)| a.is_same(&b)))
}

/// Refuses rasters that cannot be in one table, and warns of tiles.
fn check_together(settings: &ZonalSettings, rasters: &[ZonalRaster], monitor: &dyn Monitor) -> Result<()> {
    let is_in_map_units = settings.has_radius() && settings.units().of(&settings.radius) == RadiusUnits::Map;
    let mut tiles = None;
    for (first, second) in rasters
        .iter()
        .enumerate()
        .flat_map(|(place, own)| rasters[..place].iter().map(move |other| (other, own)))
    {
        let ([a, b], units) = (
            [first, second].map(|own| own.input().name()),
            [first, second].map(|own| size(own.job.grid.unit)),
        );
        if first.column_start().to_lowercase() == second.column_start().to_lowercase() {
            bail!(
                Options,
                "The columns of {a} and {b} would have the same names. Give each raster a name of its own \
                 with names="
            );
        } else if is_in_map_units && units[0] != units[1] && !units.contains(&Unit::Unknown) {
            bail!(
                Options,
                "The radius is in map units, but those of {a} and {b} differ. Give it with a unit, such as \
                 radius=500m"
            );
        } else if tiles.is_none() && are_tiles(first, second)? {
            tiles = Some([a, b]);
        }
    }
    if let Some([a, b]) = tiles {
        monitor.warn(&format!(
            "{a} and {b} look like tiles of one map, but each input gets columns of its own. To measure tiles as one map, join \
             them in a VRT (gdalbuildvrt all.vrt {a} {b}, or Build Virtual Raster in QGIS), and give that as the input"
        ));
    }
    Ok(())
}
