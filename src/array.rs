//! The moving window on arrays in memory.

use crate::error::{Result, bail, error};
use crate::job::{Job, Product};
use crate::options::Options;
use crate::pipeline;
use crate::pipeline::Inputs;
use crate::raster::memory::{ArraySink, ArraySource};
use crate::raster::{CellType, Encoding, Grid, Layout, Monitor, Number, Sink, Source, Unit, web_mercator};
use crate::sync::lock;

mod sealed {
    pub trait Sealed: bytemuck::Pod {
        const TYPE: crate::raster::CellType;
    }
}

/// The types that a [`Raster`]'s cells can have: integers of 8 to 64 bits, `f32` and `f64`.
pub trait Cell: sealed::Sealed {}

macro_rules! cell {
    ($($type:ty: $name:ident),*) => {$(
        impl sealed::Sealed for $type {
            const TYPE: CellType = CellType::$name;
        }
        impl Cell for $type {}
    )*};
}
cell!(u8: U8, i8: I8, u16: U16, i16: I16, u32: U32, i32: I32, u64: U64, i64: I64, f32: F32, f64: F64);

/// Cells in memory, row by row from the top.
pub struct Raster<'a>(pub(crate) ArraySource<'a>);

impl<'a> Raster<'a> {
    /// A raster whose rows have `width` cells. NaN is null, and so is the value of the option `nodata`.
    pub fn new<T: Cell>(cells: &'a [T], width: usize) -> Result<Self> {
        if width == 0 || !cells.len().is_multiple_of(width) {
            bail!("The {} cells do not make whole rows of {width}", cells.len());
        }
        Ok(Self::from_bytes(bytemuck::cast_slice(cells), T::TYPE, Grid::new(width, cells.len() / width)))
    }

    pub(crate) fn from_bytes(bytes: &'a [u8], cell: CellType, grid: Grid) -> Self {
        let part = grid.extent();
        let layout = Layout {
            grid,
            layers: vec![Encoding::plain(cell)],
            block: (1, 1),
            sequential: false,
            reader_bytes: 0,
        };
        Self(ArraySource { layout, bytes, masked: &[], part })
    }

    /// Places the raster, so that `units` can be `map` or `meters`. `transform` is a GDAL geotransform.
    /// [`Unit::MercatorMeters`] is taken for Web Mercator, and metres are then those on the ground.
    pub fn located(mut self, transform: [f64; 6], unit: Unit) -> Self {
        let grid = &mut self.0.layout.grid;
        (grid.transform, grid.unit) = (Some(transform), unit);
        let is_mercator = matches!(unit, Unit::MercatorMeters(_));
        grid.distortion = is_mercator.then(|| grid.find_distortion(&web_mercator)).flatten();
        self
    }
}

/// One result of [`focal`]. It has the raster's size, unless `extent` or `resolution` is set.
pub struct Map {
    pub(crate) cells: crate::raster::Cells,
    pub(crate) output_type: crate::raster::OutputType,
    size: (usize, usize),
    len: usize,
    categories: Vec<f64>,
}

impl Map {
    /// The columns and the rows.
    pub fn size(&self) -> (usize, usize) {
        self.size
    }

    /// With `of=each`, the categories for which the map has a layer.
    pub fn categories(&self) -> &[f64] {
        &self.categories
    }

    /// The cells row by row, and layer after layer. `None` is null.
    pub fn values(&self) -> impl Iterator<Item = Option<f64>> {
        self.numbers().map(|number| number.map(Number::float))
    }

    pub(crate) fn numbers(&self) -> impl Iterator<Item = Option<Number>> {
        let bits =
            (0..self.len).map(|index| self.cells.bits(index).filter(|&bits| bits != self.output_type.null));
        bits.map(|bits| bits.map(|bits| self.output_type.cell.decode(bits)))
    }

    pub(crate) fn from_sink(sink: ArraySink) -> Result<Self> {
        let tiling = sink.tiling.ok_or_else(|| error!("A result was never begun"))?;
        let (cells, len) =
            (std::mem::take(&mut *lock(&sink.own)), tiling.width * tiling.height * tiling.layers);
        Ok(Self {
            cells,
            output_type: tiling.output_type,
            size: (tiling.width, tiling.height),
            len,
            categories: Vec::new(),
        })
    }
}

/// Passes warnings to the `log` crate.
pub(crate) struct Logged;

impl Monitor for Logged {
    fn warn(&self, message: &str) {
        log::warn!("{message}");
    }
}

/// What `r.richness` does, on an array: a [`Map`] for each method and radius, in the order m1r1, m1r2, ..., m2r1.
///
/// Warnings go to the [`log`] crate.
///
/// ```
/// let cells: [u8; 6] = [1, 1, 2,
///                       1, 3, 2];
/// let maps = richness::focal(&richness::Raster::new(&cells, 3)?, &richness::Options::default())?;
/// let richness: Vec<f64> = maps[0].values().flatten().collect();
/// assert_eq!(richness, [2.0, 3.0, 3.0, 2.0, 3.0, 3.0]);
/// # Ok::<(), richness::Error>(())
/// ```
pub fn focal(raster: &Raster, options: &Options) -> Result<Vec<Map>> {
    let mut job = Job::new(options, &raster.0.layout, &Logged)?;
    let mut sinks: Vec<ArraySink> = job.products.iter().map(|_| ArraySink::default()).collect();
    run(&mut job, &raster.0, &mut sinks, &Logged)?;
    let map = |(sink, product): (_, &Product)| {
        let each = job.each.iter().filter(|_| job.choices.is_for_each(product.measure));
        Ok(Map {
            categories: each.map(|&key| job.classes.value(key).float()).collect(),
            ..Map::from_sink(sink)?
        })
    };
    sinks.into_iter().zip(&job.products).map(map).collect()
}

pub(crate) fn run(
    job: &mut Job,
    source: &dyn Source,
    sinks: &mut [ArraySink],
    monitor: &dyn Monitor,
) -> Result<()> {
    let mut sinks: Vec<&mut dyn Sink> = sinks.iter_mut().map(|sink| sink as _).collect();
    let inputs = Inputs { source, selection: None };
    pipeline::prepare(job, inputs, monitor)?;
    pipeline::run(job, inputs, &mut sinks, monitor).map(drop)
}
