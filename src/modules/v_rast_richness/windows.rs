//! From the features of `windows=` to zones on the raster, which are counted in batches that fit in memory.

use super::findings::Findings;
use super::settings::ZonalSettings;
use crate::error::{Result, bail};
use crate::geometry::cells::{CellBox, Coverage, Scanner, ToCells};
use crate::geometry::reprojection::Reprojected;
use crate::geometry::{Bounds, MERCATOR_WARNING, Reach};
use crate::interface::Console;
use crate::io::dataset::Input;
use crate::io::features::{Layer, Placer};
use crate::io::table::{self, Table};
use crate::job::Job;
use crate::measures::Requirement;
use crate::modules::window_layer::{self, RadiusUnits, WindowGeometry};
use crate::options::Shape;
use crate::pipeline::{self, Zone, ZoneResult};
use crate::raster::{Grid, Monitor, Stage, Unit};
use crate::window::Radii;

/// Cells whose areas differ by more than this share of the largest are not alike.
const ALIKE: f64 = 0.01;

pub struct ZonalWindows<'a> {
    settings: &'a ZonalSettings,
    grid: Grid,
    to_cells: ToCells,
    placer: Placer,
    /// Those of `radius=`, in one unit.
    given: Radii,
    reach: Box<dyn Fn(f64) -> Reach>,
    /// For each feature, if there is a column for that.
    radii: Option<Vec<Option<f64>>>,
}

/// The numbers of windows that need a word. A site has one for each radius.
#[derive(Default)]
struct Oddities {
    all: u64,
    polygons: u64,
    unplaced: u64,
    /// With a part on the raster, but no cell.
    between_centres: u64,
    counted: u64,
    incomplete: u64,
    uneven: u64,
    /// Sites off the raster that would be on it with x and y swapped.
    swapped: u64,
}

impl<'a> ZonalWindows<'a> {
    pub fn new(
        settings: &'a ZonalSettings,
        given: Radii,
        layer: &Layer,
        input: &dyn Input,
        console: &Console,
    ) -> Result<Self> {
        let (grid, own, target) = (input.layout().grid.clone(), layer.file.crs(), input.crs()?);
        let Some(to_cells) = ToCells::of(&grid) else {
            bail!("{} is not georeferenced, so no window can be placed on it", input.name())
        };
        let names = ((layer.file.name(), own.as_ref()), (input.name(), target.as_ref()));
        let placer =
            Placer::new(names.0, names.1, Some("windows_crs"), to_cells.target(&grid, 0.0), console)?;
        let has_radius = !settings.radius.is_empty() || settings.radius_column.is_some();
        let size =
            |unit: Unit| if let Unit::MercatorMeters(meters) = unit { Unit::Meters(meters) } else { unit };
        let units = settings.units.of(&settings.radius);
        match (units, size(grid.unit)) {
            (RadiusUnits::Map, unit)
                if has_radius && unit != Unit::Unknown && own.is_some_and(|own| size(own.unit()) != unit) =>
            {
                console.warn(&format!(
                    "the radius is in the map units of {}, which are not those of {}; for metres, add units=meters",
                    input.name(),
                    layer.file.name()
                ));
            }
            (RadiusUnits::Map, _)
                if settings.report.is_some() && matches!(grid.unit, Unit::MercatorMeters(_)) =>
            {
                console.warn(MERCATOR_WARNING);
            }
            _ => {}
        }
        let reach = units.reach(settings.focal.shape == Shape::Disk, grid.unit, &given, console)?;
        let column = settings
            .radius_column
            .as_ref()
            .map(|name| table::column(&layer.file, "radius_column", name))
            .transpose()?;
        let radii = column
            .map(|column| window_layer::radii(&layer.file, column, settings.table.decimal, console))
            .transpose()?;
        Ok(Self { settings, grid, to_cells, placer, given, reach: Box::new(reach), radii })
    }

    /// Gives `findings` what each window holds: feature by feature, and within one by radius.
    pub fn count(
        &self,
        layer: &Layer,
        job: &Job,
        input: &dyn Input,
        console: &dyn Monitor,
        findings: &mut Findings,
    ) -> Result<()> {
        let (settings, name) = (self.settings, layer.file.name());
        let room = job.memory.saturating_mul(1 << 17).max(8 << 20) as usize;
        let (mut batch, mut bytes, mut row) = (Vec::new(), 0, 0);
        let (mut oddities, mut scanner) = (Oddities::default(), Scanner::default());
        let (total, mut done) = (layer.file.count()?.max(1) as f64, 0.0);
        let mut flush = |batch: &mut Vec<Zone>, oddities: &mut Oddities, rows: u64| {
            let before = std::mem::replace(&mut done, (rows as f64 / total).min(1.0));
            pipeline::measure_zones(
                job,
                input,
                (&std::mem::take(batch), settings.coverage),
                &Stage(console, before..done),
                &mut |zone, result| {
                    self.note(job, zone, &result, &mut scanner, oddities);
                    findings.push(job, &result)
                },
            )
        };
        layer.file.batches(1, |features| {
            row += 1;
            let own = self.radii.as_ref().map(|radii| radii.get(row as usize - 1).copied().flatten());
            let (has_radius, first) = (own.is_some() || !settings.radius.is_empty(), batch.len());
            match WindowGeometry::of(name, row, &features[0], has_radius, false)? {
                Some(WindowGeometry::Site(_)) if own == Some(None) => oddities.unplaced += 1,
                Some(WindowGeometry::Site(site)) => {
                    let placed = self.placer.point(site);
                    if oddities.swapped < 10 && !self.is_on_raster(placed) {
                        oddities.swapped +=
                            u64::from(self.is_on_raster(self.placer.moved([site[1], site[0]])));
                    }
                    if let Some(site) = placed {
                        self.check_latitude(name, row, site)?;
                        batch.extend(own.flatten().iter().chain(&*self.given).map(|&radius| {
                            Zone::around(job, self.to_cells, site, radius, (self.reach)(radius))
                        }));
                    }
                }
                Some(WindowGeometry::Polygon(parts)) => {
                    let placed = self.placer.polygon(parts)?;
                    batch.extend(placed.map(|Reprojected { parts, share }| {
                        Zone::polygon(job, self.to_cells, &parts, share)
                    }));
                    oddities.polygons += 1;
                }
                None => oddities.unplaced += 1,
            }
            batch.resize_with(first + settings.radius.len().max(1), Zone::default);
            bytes += batch[first..].iter().map(Zone::bytes).sum::<usize>();
            if bytes > room {
                bytes = 0;
                flush(&mut batch, &mut oddities, row)?;
            }
            Ok(())
        })?;
        flush(&mut batch, &mut oddities, row)?;
        self.placer.warn("get null", console);
        self.warn(&oddities, job, (name, input.name()), console)
    }

    fn is_on_raster(&self, place: Option<[f64; 2]>) -> bool {
        let raster = Bounds { min: [0.0; 2], max: [self.grid.width as f64, self.grid.height as f64] };
        place.is_some_and(|[x, y]| {
            self.grid.shifts().any(|shift| raster.holds(&self.to_cells.point([x + shift, y])))
        })
    }

    fn check_latitude(&self, name: &str, row: u64, [x, y]: [f64; 2]) -> Result<()> {
        if matches!(self.grid.unit, Unit::Degrees(degrees) if (y * degrees).abs() > 90.0) {
            bail!(
                "feature {row} of {name} is at {x}, {y}, which is no longitude and latitude; say what it is in with windows_crs="
            );
        }
        Ok(())
    }

    fn note(
        &self,
        job: &Job,
        zone: &Zone,
        result: &ZoneResult,
        scanner: &mut Scanner,
        oddities: &mut Oddities,
    ) {
        oddities.all += 1;
        let Some(figure) = zone.copies.first() else { return };
        let bounds = figure.bounds();
        if !result.has_cells() {
            let (cells, mut touches) = (CellBox::around(&bounds).on(self.grid.extent()), false);
            figure.scan(&cells, Coverage::Fractions, scanner, |_, _, _| touches = true);
            oddities.between_centres += u64::from(touches);
            return;
        }
        let rows = CellBox::around(&bounds).within(self.grid.extent()).map_or(0..1, |area| area.rows());
        let areas = [rows.start, rows.start.midpoint(rows.end - 1), rows.end - 1]
            .map(|row| job.cell_area.relative(row));
        oddities.uneven += u64::from(areas.iter().any(|a| areas.iter().any(|b| *a < b * (1.0 - ALIKE))));
        oddities.counted += 1;
        oddities.incomplete += u64::from(result.outside + result.histogram.nulls > 0.0);
    }

    fn warn(
        &self,
        oddities: &Oddities,
        job: &Job,
        (name, raster): (&str, &str),
        console: &dyn Monitor,
    ) -> Result<()> {
        let &Oddities { all, polygons, between_centres, counted, incomplete, uneven, .. } = oddities;
        let unplaced = oddities.unplaced * self.settings.radius.len().max(1) as u64;
        let off = all - unplaced - between_centres - counted;
        if oddities.swapped > 0 {
            console.warn(&format!(
                "Sites of {name} that are outside {raster} would be on it with x and y exchanged. Are latitude and longitude swapped?"
            ));
        }
        if off > 0 && off == all - unplaced {
            bail!(
                "no window of {name} is on {raster}; check their CRSs, which windows_crs= and crs= can set"
            );
        }
        let has_shares = job.choices.measures.iter().any(|own| own.is_of_shares());
        let counts_alike = self.settings.units.of(&self.settings.radius) == RadiusUnits::Map
            && (has_shares || self.settings.report.is_some());
        for (count, words) in [
            (unplaced, "have no geometry or no radius, and get null"),
            (off, "are off the raster, and get null"),
            (
                between_centres,
                "hold no cell's centre, and get null; coverage=fractions counts parts of cells",
            ),
            (
                incomplete,
                "are partly off the raster or null; the column data_percent says how much of each had data",
            ),
            (
                uneven * u64::from(counts_alike),
                "have cells of unlike areas, as the raster is in longitude and latitude, yet each cell counts alike; \
                 units=meters gives shares of the area",
            ),
            (
                polygons * u64::from(job.choices.require(Requirement::Centre)),
                "are polygons, which have no centre cell and so no interspersion",
            ),
        ] {
            if count > 0 {
                console.warn(&format!("{count} of {all} windows {words}"));
            }
        }
        Ok(())
    }
}
