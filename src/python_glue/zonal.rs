//! `richness.zonal`: v.rast.richness on cells and transformations that Python gives.

use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;

use super::{ArrayJob, Cut, Part};
use crate::error::{Result, bail};
pub use crate::geometry::Plot;
use crate::geometry::Point;
use crate::geometry::cells::{Coverage, ToCells};
pub use crate::geometry::reprojection::Axes;
use crate::geometry::reprojection::{Placer, Reprojection, TwoWay, ViaGlobe};
use crate::job::{Job, Setup};
use crate::measures::{Outcome, naming};
use crate::options::Options;
use crate::pipeline::{PlotCounter, survey, warnings};
use crate::raster::{Cells, Layout, Monitor, Number, Reader, Rect, Source, Unit};
use crate::window::{Radii, Yardstick, check_bare_radius, check_radii};

type ReadCells<'a> = &'a (dyn Fn(usize, Cut) -> Result<(Vec<u8>, Vec<bool>)> + Sync);
type MovePoints = Arc<dyn Fn(usize, usize, &mut [Point]) + Send + Sync>;

/// Three CRSs, by their places: that of the windows, the lon/lat that the raster is in or is projected from, and the raster's.
#[derive(Clone)]
pub struct CrsChange {
    pub axes: [Axes; 3],
    pub are_windows_on_globe: bool,
    /// That of the raster's projection.
    pub centre: Point,
    /// From one CRS to another. Points that have no place become infinite.
    pub apply: MovePoints,
}

pub struct ZonalRequest<'a> {
    /// Gives the bytes of some cells of a layer, and their mask, which may be empty.
    pub read: ReadCells<'a>,
    /// The columns and rows that are best read together.
    pub block: (usize, usize),
    pub plots: &'a [Option<Plot>],
    pub own_radii: Option<&'a [Option<f64>]>,
    pub change: Option<CrsChange>,
    pub unit_of_windows: Unit,
    pub has_fractions: bool,
}

pub enum ColumnValues {
    Whole(Vec<Option<i128>>),
    /// Null is NaN.
    Real(Vec<f64>),
}

struct CalledSource<'a> {
    job: &'a ArrayJob,
    layout: Layout,
    read: ReadCells<'a>,
}

impl Source for CalledSource<'_> {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn reader(&self) -> Result<Box<dyn Reader + '_>> {
        Ok(Box::new(self))
    }
}

impl Reader for &CalledSource<'_> {
    fn read(&mut self, layer: usize, area: Rect, cells: &mut Cells) -> Result<()> {
        let cut = [area.x, area.y, area.width, area.height];
        let (bytes, masked) = (self.read)(layer, cut)?;
        (&self.job.raster(&Part { bytes: &bytes, masked: &masked, cut })?.0).read(0, area, cells)
    }
}

impl CrsChange {
    fn between(&self, from: usize, to: usize) -> TwoWay {
        let [forward, back] = [(from, to), (to, from)].map(|(from, to)| {
            let apply = self.apply.clone();
            Rc::new(move |points: &mut [Point]| apply(from, to, points))
        });
        TwoWay { forward, back, from: self.axes[from], to: self.axes[to] }
    }

    fn into_change(self) -> Reprojection {
        let direct = self.between(0, 2);
        let via_globe = move |target| {
            let to_globe = (!self.are_windows_on_globe).then(|| self.between(0, 1));
            let projection = self.axes[2].turn.is_none().then(|| (self.between(1, 2), self.centre));
            Ok(ViaGlobe::new(target, self.axes[1], to_globe, projection))
        };
        Reprojection { direct, via_globe: Box::new(via_globe) }
    }
}

impl ArrayJob {
    /// The module's new columns, each with its name.
    pub fn zonal(&self, request: ZonalRequest, monitor: &dyn Monitor) -> Result<Vec<(String, ColumnValues)>> {
        let ZonalRequest { read, block, plots, own_radii, change, unit_of_windows, has_fractions } = request;
        let given = &self.options.radius;
        let options = Options { radius: Radii::default(), units: None, ..self.options.clone() };
        let coverage = if has_fractions { Coverage::Fractions } else { Coverage::Centers };
        check_radii(given)?;
        PlotCounter::check_options(&options, coverage, own_radii.is_some() || !given.is_empty())?;
        let layout =
            Layout { block, ..self.raster(&Part { bytes: &[], masked: &[], cut: [0; 4] })?.0.layout };
        let source = &CalledSource { job: self, layout, read };
        let Some(to_cells) = ToCells::of(&source.layout.grid) else {
            bail!("The raster is not georeferenced, so no window can be placed on it. Give it a transform=")
        };
        let yardstick = Yardstick::for_plots(&source.layout.grid, self.options.units, given, monitor);
        if self.options.units.is_none() {
            check_bare_radius(given, own_radii.is_some(), self.unit, unit_of_windows)?;
        }
        let setup = Setup { compares: self.compares, ..Setup::default() };
        let (mut job, radii) = Job::for_plots(&options, setup, (yardstick, given), &source.layout)?;
        survey::survey(&mut job, source, monitor)?;

        let (job, names) = (&job, ["the windows", "the raster"]);
        let placer =
            &Placer::with(change.map(CrsChange::into_change), to_cells.target(&job.grid, 0.0), names);
        let counter = PlotCounter {
            job,
            source,
            to_cells,
            placer,
            coverage,
            radii: &radii,
            own_radii,
            total: plots.len() as u64,
            labels: &|_| Ok(Default::default()),
            is_cut_by_region: &|| Ok(false),
            monitor,
        };
        let mut results = Vec::new();
        counter.count(&|visit| plots.iter().cloned().try_for_each(visit), &mut |result| {
            results.push(result);
            Ok(())
        })?;
        if results.iter().any(|result| result.has_cells()) {
            warnings::of_cells(job, monitor)?;
        }

        let each = Vec::from_iter(BTreeSet::from_iter(
            results.iter().flat_map(|result| result.classes.iter().copied()),
        ));
        let endings = naming::endings(each.iter().map(|&key| job.classes.value(key).to_string()));
        let numbers = Vec::from_iter(results.iter().map(|result| result.numbers(job, &each)));
        let (count, mut columns) = (given.len().max(1), Vec::new());
        for (place, (product, ending)) in job.results(&Vec::from_iter(&endings)).enumerate() {
            for radius in 0..count {
                let own = || numbers.iter().skip(radius).step_by(count).map(|numbers| numbers[place]);
                let is_real = matches!(product.outcome, Outcome::Float | Outcome::Value)
                    || (has_fractions && product.outcome == Outcome::Count);
                let is_whole = !is_real && own().flatten().all(|number| matches!(number, Number::Integer(_)));
                let values = match is_whole {
                    true => ColumnValues::Whole(own().map(|number| number?.integer()).collect()),
                    false => ColumnValues::Real(
                        own().map(|number| number.map_or(f64::NAN, Number::float)).collect(),
                    ),
                };
                let ending = ending.map_or(String::new(), |ending| format!("_{ending}"));
                columns.push((
                    format!("{}{ending}{}", product.measure.name, naming::of_radius(given, radius)),
                    values,
                ));
            }
        }
        for radius in 0..count {
            let shares = results.iter().skip(radius).step_by(count).map(|result| result.data_percent());
            columns.push((
                format!("data_percent{}", naming::of_radius(given, radius)),
                ColumnValues::Real(shares.collect()),
            ));
        }
        Ok(columns)
    }
}
