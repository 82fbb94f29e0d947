//! The glue for the Python package in python/: a job on a part of a raster. It is no part of the public API,
//! and changes with that package.

mod zonal;

use std::sync::Arc;

pub use self::zonal::{Axes, ColumnValues, CrsChange, Plot, ZonalRequest};
use crate::array::{self, Map, Raster};
use crate::categories::{Binning, Key};
use crate::error::{Result, bail, error};
use crate::job::{Job, Product, Setup};
use crate::measures::{Outcome, Requirement};
pub use crate::options::Given;
use crate::options::{Nulls, OptionTable, Options};
use crate::pipeline::{Presence, families, survey};
use crate::raster::memory::ArraySink;
use crate::raster::{CellType, Division, Grid, OutputType, Quiet, Rect, Source, Unit};
pub use crate::raster::{Distortion, METADATA_KEYS, Monitor};
pub use crate::secrets::hide as hide_secrets;
use crate::window::Window;

/// The cell types, as NumPy spells them.
#[rustfmt::skip]
const TYPES: [(&str, CellType); 10] = {
    use CellType::*;
    [("u1", U8), ("i1", I8), ("u2", U16), ("i2", I16), ("u4", U32), ("i4", I32), ("u8", U64), ("i8", I64), ("f4", F32), ("f8", F64)]
};

const SPECIES: OutputType = OutputType { cell: CellType::U32, null: u32::MAX as u64 };

/// Left, top, width and height.
pub type Cut = [usize; 4];
/// A cell type, and the bits of a null.
pub type Stored = (&'static str, u64);

fn rect([x, y, width, height]: Cut) -> Rect {
    Rect { x, y, width, height }
}

fn stored(output_type: OutputType) -> Stored {
    (TYPES.iter().find(|entry| entry.1 == output_type.cell).map_or("", |entry| entry.0), output_type.null)
}

pub fn option_keys() -> Vec<&'static str> {
    Options::parameters().iter().map(|parameter| parameter.key).collect()
}

pub fn options(settings: &[(String, Given)]) -> Result<Options> {
    let mut options = Options::default();
    settings.iter().try_for_each(|(key, given)| options.assign(key, given).map(drop))?;
    Ok(options)
}

/// Options, and the whole raster that they are for.
pub struct ArrayJob {
    pub options: Options,
    pub size: (usize, usize),
    pub cell: String,
    pub scaling: (f64, f64),
    pub transform: Option<[f64; 6]>,
    pub unit: Unit,
    pub distortion: Option<Arc<Distortion>>,
    /// Those of the [`METADATA_KEYS`] that it has, each with its text.
    pub metadata: Vec<(String, String)>,
    /// What a pass over the whole raster has found: the range for `bins`, and M.
    pub range: Option<(f64, f64)>,
    pub categories: Option<u64>,
    /// For `of=each`: the numbers from [`Self::categories`], once they are known.
    pub each: Option<Vec<u64>>,
    /// For a stack in which each layer is the presence of a species, the number of layers.
    pub species: Option<usize>,
    /// Whether it has a second layer, which is a later map.
    pub compares: bool,
}

/// Some cells of that raster, which go on at its left edge if they pass the right.
pub struct Part<'a> {
    pub bytes: &'a [u8],
    pub masked: &'a [bool],
    pub cut: Cut,
}

pub struct Outline {
    /// For each result: its measure, its description, its widest type, whether it can have nulls, and
    /// whether it has a layer for each category.
    pub results: Vec<(&'static str, String, Stored, bool, bool)>,
    /// For each result and layer, its name as a band.
    pub names: Vec<Vec<String>>,
    pub wraps: bool,
    /// For each result, whether release 0.3 measured its windows or weighed its cells in another way.
    pub are_corrected: Vec<bool>,
    pub needs_range: bool,
    pub needs_categories: bool,
    /// The results' rows and columns.
    pub shape: (usize, usize),
    /// The values of the categories of `of=each`.
    pub each: Vec<f64>,
}

/// For each of the results' rows or columns: the input's first and last that it needs, without its window.
pub type Needed = Vec<(usize, usize)>;

impl ArrayJob {
    pub fn needs_crs(options: &Options) -> bool {
        options.needs_crs()
    }

    fn raster<'a>(&self, part: &Part<'a>) -> Result<Raster<'a>> {
        let cell = TYPES
            .iter()
            .find(|entry| entry.0 == self.cell.replace("f2", "f4"))
            .ok_or_else(|| error!("{} is not a cell type", self.cell))?
            .1;
        let grid = Grid {
            transform: self.transform,
            unit: self.unit,
            distortion: self.distortion.clone(),
            ..Grid::new(self.size.0, self.size.1)
        };
        let mut raster = Raster::from_bytes(part.bytes, cell, grid);
        (raster.0.masked, raster.0.part) = (part.masked, rect(part.cut));
        (raster.0.layout.layers[0].scale, raster.0.layout.layers[0].offset) = self.scaling;
        // Half floats come as single ones.
        raster.0.layout.layers[0].is_half = self.cell == "f2";
        raster.0.layout.layers[0]
            .read_metadata(|key| Some(self.metadata.iter().find(|item| item.0 == key)?.1.clone()));
        raster.0.layout.layers =
            vec![raster.0.layout.layers[0].clone(); self.species.unwrap_or(1 + usize::from(self.compares))];
        Ok(raster)
    }

    fn prepare<'a>(&self, part: &Part<'a>, monitor: &dyn Monitor) -> Result<(Job, Raster<'a>)> {
        let (raster, setup) = (self.raster(part)?, Setup { compares: self.compares, ..Setup::default() });
        let options = Options { classes: self.options.classes.or(self.categories), ..self.options.clone() };
        let mut job = Job::with(&options, setup, &raster.0.layout, monitor)?;
        if let (Binning::Equal { low, high, .. }, Some(range)) = (&mut job.classes.binning, self.range) {
            (*low, *high) = range;
        }
        job.each = self
            .each
            .as_ref()
            .map_or(Ok(Vec::new()), |each| survey::in_order(each.iter().copied().map(Key)))?;
        Ok((job, raster))
    }

    fn job(&self, monitor: &dyn Monitor) -> Result<Job> {
        Ok(self.prepare(&Part { bytes: &[], masked: &[], cut: [0; 4] }, monitor)?.0)
    }

    fn is_corrected(&self, job: &Job, product: &Product) -> bool {
        let window = &job.windows[product.window];
        let is_snapped = |own: &Window| matches!(own, Window::Fixed(footprint) if footprint.is_snapped);
        (job.wrap && !self.options.wrap && matches!(window, Window::Fixed(_)))
            || is_snapped(window)
            || job.edge.as_ref().is_some_and(is_snapped)
            || job.grid.distortion.is_some()
            || product.is_by_area
    }

    pub fn outline(&self, monitor: &dyn Monitor) -> Result<Outline> {
        let job = self.job(monitor)?;
        if self.species.is_some()
            && (self.options.bins.is_some()
                || job.products.iter().any(|own| own.measure.scale.outcome != Outcome::Richness))
        {
            bail!(Options, "presence= counts species, so it cannot be used with bins= or another method");
        }
        let results = job.products.iter().map(|product| {
            if self.species.is_some() {
                return (
                    product.measure.name,
                    product.description.replace("Richness", "Species"),
                    stored(SPECIES),
                    true,
                    false,
                );
            }
            let total = matches!(product.outcome, Outcome::Richness | Outcome::Count)
                && !product.measure.requires(Requirement::Centre);
            (
                product.measure.name,
                product.description.clone(),
                stored(job.widest_type(product)),
                !total || job.nulls != Nulls::Ignore || job.plain_cells,
                job.choices.is_for_each(product.measure),
            )
        });
        Ok(Outline {
            results: results.collect(),
            names: job.products.iter().map(|product| job.names(product, &self.options.radius)).collect(),
            wraps: job.wrap,
            are_corrected: job.products.iter().map(|product| self.is_corrected(&job, product)).collect(),
            shape: (job.framing.grid.height, job.framing.grid.width),
            each: job.each.iter().map(|&key| job.classes.value(key).float()).collect(),
            needs_range: matches!(job.classes.binning, Binning::Equal { .. }),
            needs_categories: job.choices.require(Requirement::ClassCount) && job.choices.classes.is_none(),
        })
    }

    /// What the results' rows and columns need, the results' transform, and the cells in which `of=each` looks.
    pub fn framing(&self, monitor: &dyn Monitor) -> Result<(Needed, Needed, Option<[f64; 6]>, Cut)> {
        let job = self.job(monitor)?;
        let needed = |division: &Division| {
            let of_cell = |cell: usize| division.needed(cell..cell + 1, job.plain_cells);
            division.wanted.clone().map(of_cell).map(|cells| (cells.start, cells.end - 1)).collect()
        };
        let Rect { x, y, width, height } = survey::cells_read(&job);
        Ok((
            needed(&job.framing.rows),
            needed(&job.framing.columns),
            job.framing.grid.transform,
            [x, y, width, height],
        ))
    }

    /// For each range of the results' rows, the columns and rows by which their windows extend.
    pub fn reaches(&self, rows: &[(usize, usize)], monitor: &dyn Monitor) -> Result<Vec<(usize, usize)>> {
        let mut job = self.job(monitor)?;
        Ok(rows
            .iter()
            .map(|&(start, end)| {
                job.reframe(job.framing.part(Rect::new(0..job.framing.grid.width, start..end)));
                families::reach(&job)
            })
            .collect())
    }

    pub fn range(&self, part: &Part, monitor: &dyn Monitor) -> Result<(f64, f64)> {
        let (job, raster) = self.prepare(part, monitor)?;
        survey::range(&job, &raster.0, rect(part.cut), monitor)
    }

    /// A number for each category, the same in every part.
    pub fn categories(&self, part: &Part, monitor: &dyn Monitor) -> Result<Vec<u64>> {
        let (job, raster) = self.prepare(part, monitor)?;
        Ok(survey::categories(&job, &raster.0, rect(part.cut), monitor)?
            .into_iter()
            .map(|key| key.0)
            .collect())
    }

    /// Writes the cells `area` of each result, or all of them, to the start of a buffer that has room for
    /// its widest type. For an area, that is the type it has.
    pub fn compute(
        &self,
        part: &Part,
        area: Option<Cut>,
        buffers: Vec<&mut [u8]>,
        monitor: &dyn Monitor,
    ) -> Result<Vec<Stored>> {
        let (mut job, raster) = self.prepare(part, monitor)?;
        job.reframe(job.framing.part(area.map_or(job.framing.wanted(), rect)));
        job.fixed_types = area.is_some();
        if self.species.is_some() {
            return self.count_species(&job, &raster, buffers, monitor);
        }
        let mut sinks: Vec<ArraySink> = buffers.into_iter().map(ArraySink::into_buffer).collect();
        array::run(&mut job, &raster.0, &mut sinks, monitor)?;
        Ok(sinks.iter().filter_map(|sink| sink.tiling).map(|tiling| stored(tiling.output_type)).collect())
    }

    /// The layers are counted one by one, as only rectangles go through a stack.
    fn count_species(
        &self,
        job: &Job,
        stack: &Raster,
        mut buffers: Vec<&mut [u8]>,
        monitor: &dyn Monitor,
    ) -> Result<Vec<Stored>> {
        // The marker of the cells with data comes first, and decides which results are null.
        for (place, layer) in Presence::new(&stack.0, job)?.one_by_one().rev().enumerate() {
            let nulls = if place == 0 { job.nulls } else { Nulls::Ignore };
            let mut own =
                Job::new(&Options { nulls, ..self.options.without_values() }, layer.layout(), monitor)?;
            own.reframe(job.framing.clone());
            let mut sinks: Vec<ArraySink> = buffers.iter().map(|_| ArraySink::default()).collect();
            array::run(&mut own, &layer, &mut sinks, &Quiet(monitor))?;
            for (sink, buffer) in sinks.into_iter().zip(&mut buffers) {
                for (value, cell) in Map::from_sink(sink)?.values().zip(buffer.as_chunks_mut().0) {
                    let is_present = value == Some(1.0);
                    let count = match place {
                        0 if is_present => 0,
                        0 => u32::MAX,
                        _ => u32::from_ne_bytes(*cell).saturating_add(is_present.into()),
                    };
                    *cell = count.to_ne_bytes();
                }
            }
        }
        Ok(vec![stored(SPECIES); buffers.len()])
    }
}

/// That of a raster with these columns and rows. `projection` moves points to degrees or, with `true`, back.
pub fn distortion(
    (width, height): (usize, usize),
    (transform, unit): ([f64; 6], Unit),
    projection: &dyn Fn(bool, &mut [[f64; 2]]),
) -> Option<Arc<Distortion>> {
    Grid { transform: Some(transform), unit, ..Grid::new(width, height) }.find_distortion(projection)
}

/// What a [`Monitor`] ends a run with.
pub fn interrupted() -> crate::error::Error {
    error!(Interrupted, "interrupted")
}
