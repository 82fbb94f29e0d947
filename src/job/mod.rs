//! A job: options that have been checked against each other and fitted to a raster.

mod output_types;

use crate::categories::{Binning, Classes};
use crate::error::{Result, bail};
use crate::focal::Depth;
use crate::geometry::Graticule;
use crate::measures::{Basis, Choices, Measure, Needs, Parameters};
use crate::options::{Nulls, Options, Shape};
use crate::raster::{Encoding, Grid, Layout, Monitor, Rect, Unit};
use crate::simd::Vectors;
use crate::window::{Regular, Units, Window, WindowSpec};

/// What the box of `r3.richness` does in a stack's third dimension.
#[derive(Clone, Copy)]
#[cfg_attr(not(any(feature = "cli", test)), expect(dead_code, reason = "only the program takes stacks"))]
pub enum Through {
    /// It has this odd number of layers.
    Layers(u64),
    AllLayers,
}

/// One result: a measure in a window.
pub struct Product {
    pub measure: &'static Measure,
    /// Its place in [`Job::windows`].
    pub window: usize,
    /// The measure and the window in words.
    pub description: String,
}

/// The area of a cell.
#[derive(Clone, Copy)]
pub enum CellArea {
    Unknown,
    SquareMeters(f64),
    ByRow(Graticule),
}

pub struct Job {
    pub grid: Grid,
    /// The cells that get a result.
    pub area: Rect,
    /// One for each layer, with `nodata=` added.
    pub encodings: Vec<Encoding>,
    pub classes: Classes,
    pub windows: Vec<Window>,
    pub wrap: bool,
    pub depth: Depth,
    pub products: Vec<Product>,
    pub choices: Choices,
    pub parameters: Parameters,
    pub cell_area: CellArea,
    pub nulls: Nulls,
    /// Whether a window of nulls has a richness of null instead of 0.
    pub empty_is_null: bool,
    /// Whether results start in their widest type, so that it does not depend on the cells.
    pub fixed_types: bool,
    pub threads: usize,
    /// In MB.
    pub memory: u64,
    pub simd: Vectors,
}

impl Job {
    /// What depends on the cells, the range of `bins=` and M, is left to [`crate::pipeline::survey`].
    pub fn new(options: &Options, layout: &Layout, monitor: &dyn Monitor) -> Result<Self> {
        Self::for_stack(options, None, layout, monitor)
    }

    pub fn for_stack(
        options: &Options,
        through: Option<Through>,
        layout: &Layout,
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        options.check()?;
        let choices = options.choices();
        let grid = layout.grid.clone();
        grid.check_size()?;
        choices.unused().for_each(|warning| monitor.warn(&warning));

        if options.wrap
            && matches!(grid.unit, Unit::Degrees(_))
            && grid.transform.is_some()
            && !grid.spans_globe()
        {
            bail!(
                Options,
                "-w joins the raster's east and west edges, but it does not span 360 degrees; leave -w out"
            );
        }
        if let (true, Unit::Meters(meters) | Unit::MercatorMeters(meters), Some(t)) =
            (options.wrap, grid.unit, grid.transform)
            && t[1].abs() * grid.width as f64 * meters < 2e7
        {
            monitor
                .warn("-w joins the raster's east and west edges, though it is too narrow to span the globe");
        }
        let wrap = options.wrap || (options.units == Units::Meters && grid.spans_globe());
        let shapes = shapes(options, monitor)?;
        let windows =
            shapes.iter().map(|shape| Window::new(shape, &grid, wrap)).collect::<Result<Vec<_>>>()?;
        let mut products = Vec::new();
        for &measure in &choices.measures {
            for (window, shape) in shapes.iter().enumerate() {
                products.push(Product {
                    measure,
                    window,
                    description: format!("{} in {}", measure.title, describe(shape, through)),
                });
            }
        }

        let mut encodings = layout.layers.clone();
        if let Some(nodata) = &options.nodata {
            encodings.iter_mut().for_each(|encoding| encoding.nodata.extend(nodata.ranges()));
        }
        let mut breaks = options.breaks.clone();
        breaks.sort_by(f64::total_cmp);
        let binning = match (options.bins, options.step) {
            (Some(count), _) => Binning::Equal { count, low: f64::NAN, high: f64::NAN },
            (_, Some(step)) => Binning::Step(step),
            _ if !breaks.is_empty() => Binning::Breaks(breaks),
            _ => Binning::None,
        };
        let depth = match through {
            Some(Through::AllLayers) => Depth::All,
            Some(Through::Layers(layers)) => Depth::Reach((layers / 2).min(encodings.len() as u64) as usize),
            None => Depth::Reach(0),
        };
        Ok(Self {
            area: grid.extent(),
            classes: Classes::new(binning, options.categories.clone(), &encodings),
            encodings,
            windows,
            wrap,
            depth,
            products,
            parameters: choices.parameters(0),
            choices,
            cell_area: cell_area(options, &grid, monitor)?,
            nulls: options.nulls,
            empty_is_null: through.is_some(),
            fixed_types: false,
            threads: options.threads(),
            memory: options.memory,
            simd: Vectors::best()?,
            grid,
        })
    }

    /// The columns and rows by which the largest window extends from its centre.
    pub fn reach(&self) -> (usize, usize) {
        let reaches = self.windows.iter().map(|window| window.reach(self.area.rows()));
        reaches.fold((0, 0), |most, reach| (most.0.max(reach.0), most.1.max(reach.1)))
    }

    /// Whether a product needs the amounts of the categories, and if so, whether as areas that differ by row.
    pub fn amounts_by_area(&self, product: &Product) -> Option<bool> {
        let on_globe = matches!(self.windows[product.window], Window::Globe(_));
        match product.measure.basis() {
            Basis::Richness => None,
            Basis::Counts => Some(false),
            _ if product.measure.needs == Needs::Area => Some(matches!(self.cell_area, CellArea::ByRow(_))),
            _ => Some(on_globe),
        }
    }
}

fn shapes(options: &Options, monitor: &dyn Monitor) -> Result<Vec<WindowSpec>> {
    if let Some(mask) = options.mask()? {
        if mask.weighted {
            monitor.warn(
                "the numbers in the weight= file only mark the window: every cell that is not 0 counts alike",
            );
        }
        return Ok(vec![WindowSpec::Mask(mask)]);
    }
    let half = |size: u64| (size / 2) as f64;
    let size = options.size.unwrap_or(3);
    let sizes = match &options.radius[..] {
        [] => vec![(half(size), half(options.height.unwrap_or(size)))],
        radii => radii.iter().map(|&radius| (radius, radius)).collect(),
    };
    let shape = |(radius, half_height): (f64, f64)| {
        if options.units == Units::Cells && !options.radius.is_empty() {
            crate::window::check_one_cell(radius, 1.0, "in cells")?;
        }
        let (&Options { units, hole, angles: wedge, .. }, disk) = (options, options.shape == Shape::Disk);
        if let Some(hole) = hole.filter(|&hole| hole >= radius.max(half_height)) {
            bail!(
                Options,
                "hole={hole} leaves nothing of a window with radius {radius}; make the hole smaller than the radius"
            );
        }
        Ok(WindowSpec::Regular(Regular { disk, radius, half_height, units, hole, wedge }))
    };
    sizes.into_iter().map(shape).collect()
}

fn describe(shape: &WindowSpec, through: Option<Through>) -> String {
    let shape = match shape {
        WindowSpec::Mask(mask) => return format!("a mask of {} x {} cells", mask.width, mask.height),
        WindowSpec::Regular(shape) => shape,
    };
    let unit = match shape.units {
        Units::Cells if shape.radius == 1.0 => "cell",
        Units::Cells => "cells",
        Units::Map => "map units",
        Units::Meters => "m",
    };
    let [width, height] = [shape.radius, shape.half_height].map(|half| 2.0 * half.floor() + 1.0);
    let mut words = match (shape.disk, shape.units, through) {
        (true, ..) => format!("a disk of radius {} {unit}", shape.radius),
        (_, _, Some(Through::AllLayers)) => format!("{width} x {height} cells over all layers"),
        (_, _, Some(Through::Layers(depth))) => format!("{width} x {height} x {depth} cells"),
        (_, Units::Cells, _) => format!("{width} x {height} cells"),
        _ => format!("a square of radius {} {unit}", shape.radius),
    };
    words.extend(shape.hole.map(|hole| format!(", without a hole of {hole}")));
    words.extend(shape.wedge.map(|wedge| format!(", from {} to {} degrees", wedge.from, wedge.to)));
    words
}

fn cell_area(options: &Options, grid: &Grid, monitor: &dyn Monitor) -> Result<CellArea> {
    if options.units != Units::Meters && !options.choices().need(Needs::Area) {
        return Ok(CellArea::Unknown);
    }
    if let Some(graticule) = Graticule::of(grid)? {
        return Ok(CellArea::ByRow(graticule));
    }
    match (grid.unit, grid.transform) {
        (Unit::Meters(meters), Some(_)) => Ok(CellArea::SquareMeters(grid.cell_area() * meters * meters)),
        (Unit::MercatorMeters(meters), Some(_)) => {
            monitor.warn(crate::geometry::MERCATOR_WARNING);
            Ok(CellArea::SquareMeters(grid.cell_area() * meters * meters))
        }
        _ => {
            bail!(
                Options,
                "method=density needs the area of a cell, and the raster has no CRS; give it one with crs="
            )
        }
    }
}
