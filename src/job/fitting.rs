//! Makes a job: checks the options against a raster, and decides how each result is counted.

use super::cell_area::cell_area;
use super::output_types::tolerance;
use super::shapes::{describe, shapes};
use super::{Basis, CellArea, Falloff, Job, Product, RangeSizes, Setup, StackWindow, Surround, meaning};
use crate::categories::{Binning, Classes};
use crate::error::{Result, bail, error};
use crate::focal::Depth;
use crate::measures::{FamilyName, Grouping, Outcome, PatchDetail, Pattern, Statistic};
use crate::options::{Options, Shape};
use crate::raster::{Framing, Layout, Monitor, Unit};
use crate::simd::Vectors;
use crate::window::{Radii, Regular, Units, Window, WindowSpec, Yardstick};

impl Job {
    /// What depends on the cells, the range of `bins=` and M, is left to [`crate::pipeline::read::survey`].
    pub fn new(options: &Options, layout: &Layout, monitor: &dyn Monitor) -> Result<Self> {
        Self::with(options, Setup::default(), layout, monitor)
    }

    pub fn with(options: &Options, setup: Setup, layout: &Layout, monitor: &dyn Monitor) -> Result<Self> {
        options.check()?;
        let bare = options.bare_units();
        let is_in_cells = options.radius.is_empty() && !options.has_plain_cells();
        let units = if is_in_cells { Units::Cells } else { options.radius.units(bare) };
        let yardstick = Yardstick { grid: &layout.grid, stated: options.units, bare, units, monitor };
        yardstick.check_bare(&options.lengths(&options.radius))?;
        let mut job =
            Self::unresolved(&options.measured(yardstick)?, setup, &yardstick.applied_to(layout), monitor)?;
        if !job.cell_area.has_uneven_sides() {
            job.grid.distortion = None;
        }
        job.resolved(bare, units)
    }

    /// The options are [measured](Options::measured).
    fn unresolved(options: &Options, setup: Setup, layout: &Layout, monitor: &dyn Monitor) -> Result<Self> {
        let (stack_window, resolution) = (setup.stack_window, options.resolution.map(|own| own.number));
        let choices = options.choices();
        let grid = layout.grid.clone();
        grid.check_size()?;
        choices.check_comparison(setup.compares)?;
        choices.unused().for_each(|warning| monitor.warn(&warning));

        if options.wrap
            && matches!(grid.unit, Unit::Degrees(_))
            && grid.transform.is_some()
            && !grid.spans_globe()
        {
            bail!(
                Options,
                "-w joins the east and west edges of the raster, but the raster does not span 360 degrees. \
                 Leave -w out"
            );
        }
        if let (true, Unit::Meters(meters) | Unit::MercatorMeters(meters), Some(t)) =
            (options.wrap, grid.unit, grid.transform)
            && t[1].abs() * grid.width as f64 * meters < 2e7
        {
            monitor.warn(
                "-w joins the east and west edges of the raster, although the raster is too narrow to \
                    span the globe",
            );
        }
        let wrap = options.wrap || grid.spans_globe();
        let shapes = shapes(options, monitor)?;
        let windows =
            shapes.iter().map(|shape| Window::new(shape, &grid, wrap)).collect::<Result<Vec<_>>>()?;
        let (area, gap) = options.extent.map_or(Ok((grid.extent(), 0..0)), |extent| grid.cells_in(extent))?;
        let framing = Framing::new(&grid, area, resolution)?;
        let plain_cells = (resolution.is_some() || setup.has_reference) && !options.has_window();
        let weights = Falloff::new(options, &choices, &grid, monitor)?;
        let encodings = meaning::encodings(options, (setup, &choices), layout, monitor)?;
        let mut products = Vec::new();
        for &measure in &choices.measures {
            for (window, shape) in shapes.iter().enumerate() {
                let place = match resolution {
                    Some(size) if plain_cells => format!("cells of {size} map units"),
                    None if plain_cells => "each cell of the reference".to_owned(),
                    _ => describe(shape, stack_window),
                };
                let weighted = weights
                    .filter(|_| measure.takes_weights())
                    .map_or(String::new(), |own| format!(", with {}", own.decay));
                let title = if matches!(stack_window, Some(StackWindow::Species))
                    && measure.family() == FamilyName::Richness
                {
                    "Species"
                } else {
                    measure.title
                };
                let title =
                    match measure.statistic().and(choices.quantile).filter(|_| measure.name == "quantile") {
                        Some(share) => format!("{title} {share}"),
                        None => title.to_owned(),
                    };
                let is_difference = setup.compares && measure.family() != FamilyName::Change;
                let title = if is_difference { format!("{title} (later minus earlier)") } else { title };
                let outcome = if is_difference { Outcome::Float } else { measure.scale.outcome };
                let description = format!("{title} in {place}{weighted}");
                let (family, basis, grouping) = (measure.family(), Basis::Cells, Grouping::Separate);
                products.push(Product {
                    measure,
                    window,
                    description,
                    family,
                    basis,
                    grouping,
                    is_difference,
                    outcome,
                    is_by_area: false,
                    tolerance: tolerance(measure, is_difference, &encodings),
                });
            }
        }

        let depth = match stack_window {
            Some(StackWindow::AllLayers | StackWindow::Species) => Depth::All,
            Some(StackWindow::Layers(layers)) => {
                Depth::Reach((layers / 2).min(encodings.len() as u64) as usize)
            }
            None => Depth::Reach(0),
        };
        let mut classes = Classes::new(meaning::binning(options), options.categories.clone(), &encodings);
        if choices.are_statistics() && !setup.lists_classes && !matches!(classes.binning, Binning::Rules(_)) {
            classes.are_one = true;
            if classes.binning != Binning::None && options.categories.is_none() {
                monitor.warn(
                    "Statistics use the cells' own values, so bins=, step= and breaks= do not change them",
                );
            }
        }
        Ok(Self {
            input_name: "the raster".into(),
            area: framing.needed(plain_cells),
            framing,
            plain_cells,
            clip: None,
            picks: None,
            gap,
            classes,
            encodings,
            windows,
            wrap,
            diagonals: choices.has_diagonals,
            edge: None,
            weights,
            mask: options.mask()?,
            depth,
            products,
            parameters: choices.parameters(0),
            choices,
            cell_area: cell_area(options, &grid, plain_cells)?,
            shares: Basis::Cells,
            nulls: options.nulls,
            setup,
            surround: Surround::default(),
            unselected_are_null: false,
            each: Vec::new(),
            range_sizes: RangeSizes::Known(Vec::new()),
            fixed_types: false,
            threads: options.threads(),
            memory: options.memory,
            simd: Vectors::best()?,
            grid,
        })
    }

    /// For sites, lines and polygons with these radii, which it also gives in the windows' units.
    pub fn for_plots(
        options: &Options,
        setup: Setup,
        (yardstick, radii): (Yardstick, &Radii),
        layout: &Layout,
    ) -> Result<(Self, Radii)> {
        yardstick.check_bare(&options.lengths(radii))?;
        let job = Self::for_zones(options, setup, yardstick, layout)?;
        let radii: Radii =
            radii.lengths().map(|radius| yardstick.convert("radius", radius)).collect::<Result<_>>()?;
        job.weights
            .iter()
            .for_each(|weights| radii.iter().for_each(|&radius| weights.judge(radius, yardstick.monitor)));
        Ok((job, radii))
    }

    /// For zones, whose lengths the yardstick has.
    pub fn for_zones(options: &Options, setup: Setup, yardstick: Yardstick, layout: &Layout) -> Result<Self> {
        options.check()?;
        let mut measured = Options { units: None, ..options.measured(yardstick)? };
        let layout = &yardstick.applied_to(layout);
        let unit = match yardstick.units {
            Units::Meters if layout.grid.distortion.is_some() => Unit::Meters(1.0),
            Units::Meters => layout.grid.unit,
            Units::Cells | Units::Map => Unit::Unknown,
        };
        let surround = Surround {
            is_disk: options.shape == Shape::Disk,
            unit,
            hole: measured.hole.take().map(|hole| hole.number),
        };
        if yardstick.units == Units::Meters && unit == Unit::Unknown {
            bail!(
                Options,
                "A radius in metres (or units=meters) needs a CRS, but the input has none. Add crs=, or use \
                 units=map"
            );
        }
        let mut job = Self::unresolved(&measured, setup, layout, yardstick.monitor)?;
        (job.plain_cells, job.wrap, job.cell_area) = (true, job.grid.spans_globe(), CellArea::of(&job.grid)?);
        job.surround = surround;
        if let Some(weights) = &mut job.weights {
            *weights = Falloff::in_units(weights.decay, &job.grid, yardstick.units)?;
        }
        let is_on_ground = yardstick.stated.is_none()
            && job.grid.distortion.is_some()
            && job.grid.unit.meters() == Some(1.0);
        job.resolved(if is_on_ground { Units::Meters } else { yardstick.bare }, yardstick.units)
    }

    /// Decides for each product what a cell counts as, and which classes are taken as one. A length without a unit is
    /// in `bare`, and the windows are in `units`.
    fn resolved(mut self, bare: Units, units: Units) -> Result<Self> {
        if self.choices.measures.iter().any(|measure| measure.patch_detail() == Some(PatchDetail::Core)) {
            let (radius, units) = self.choices.edge_depth.map_or((1.0, Units::Cells), |depth| {
                (depth.number, if depth.has_unit { Units::Meters } else { bare })
            });
            let disk = WindowSpec::Regular(Regular {
                disk: true,
                radius,
                half_height: radius,
                units,
                hole: None,
                wedge: None,
            });
            let checked = if units == Units::Cells {
                crate::window::check_one_cell(radius, 1.0, "in cells")
            } else {
                Ok(())
            };
            let edge = checked.and_then(|()| Window::new(&disk, &self.grid, self.wrap));
            self.edge =
                Some(edge.map_err(|cause| {
                    error!(Options, "{}", cause.to_string().replace("radius", "edge_depth"))
                })?);
        }
        let basis = |is_uneven: bool| if is_uneven { Basis::Area } else { Basis::Cells };
        let area = basis(self.cell_area.has_uneven_areas() && (units == Units::Meters || self.plain_cells));
        self.shares = if self.weights.is_some() { Basis::Weights } else { area };
        for product in &mut self.products {
            let measure = product.measure;
            let others = basis(measure.minds_areas() && self.cell_area.has_uneven_sides());
            product.is_by_area = area == Basis::Area
                && measure.name != "sum"
                && measure.statistic().is_some_and(Statistic::is_moment);
            let is_weighted = |statistic: Statistic| match &self.mask {
                _ if self.weights.is_some() => statistic.takes_weights(),
                Some(mask) if statistic.is_moment() => {
                    mask.numbers.iter().any(|number| ![0.0, 1.0].contains(number))
                }
                mask => statistic.is_quantile() && mask.as_ref().is_some_and(|mask| mask.weighted),
            };
            (product.basis, product.family) = match measure.statistic() {
                Some(statistic) if is_weighted(statistic) => (Basis::Weights, measure.family()),
                _ if measure.pattern() == Some(Pattern::Surplus) && area == Basis::Area => {
                    (area, measure.family())
                }
                _ if measure.family() == FamilyName::Change && measure.is_of_shares() => {
                    (self.shares, measure.family())
                }
                _ if !measure.is_of_shares() => (others, measure.family()),
                _ if self.shares == Basis::Weights => (self.shares, FamilyName::Weighted),
                _ => (self.shares, measure.family()),
            };
            let has_negatives = self.mask.iter().flat_map(|mask| &mask.numbers).any(|&number| number < 0.0);
            if has_negatives
                && product.basis == Basis::Weights
                && measure.statistic().is_some_and(|own| own != Statistic::Sum)
            {
                bail!(
                    Options,
                    "The weight= file has negative numbers. Those work for a sum or a mean, but not for \
                     method={}",
                    measure.name
                );
            }
            product.grouping = if self.choices.of.is_some() { measure.with_of } else { Grouping::Separate };
        }
        Ok(self)
    }
}
