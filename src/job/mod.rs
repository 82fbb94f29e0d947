//! A job: options that have been checked against each other and fitted to a raster.

mod cell_area;
mod falloff;
mod output_types;
mod shapes;
mod values;

use std::ops::Range;
use std::sync::atomic::AtomicU64;

pub use self::cell_area::CellArea;
use self::cell_area::cell_area;
pub use self::falloff::Falloff;
use self::shapes::{describe, shapes};
pub use self::values::ValueReader;
use crate::categories::{Binning, Classes, Key};
use crate::error::{Result, bail, error};
use crate::focal::Depth;
use crate::geometry::Reach;
use crate::measures::{
    Choices, FamilyName, Grouping, Measure, Of, Outcome, Parameters, PatchDetail, Pattern, Requirement,
    Statistic, Tally, naming,
};
use crate::options::{Nulls, Options, Shape};
use crate::raster::{Encoding, Framing, Grid, Layout, Monitor, Rect, Unit};
use crate::simd::Vectors;
use crate::window::{Mask, Radii, Regular, Ruler, Units, Window, WindowSpec, Yardstick, warn_of_radii};

/// What the box of `r3.richness` does in a stack's third dimension.
#[derive(Clone, Copy)]
#[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only the program takes stacks"))]
pub enum StackWindow {
    /// It has this odd number of layers.
    Layers(u64),
    AllLayers,
    /// It has all layers of a [`Presence`](crate::pipeline::Presence), whose marker does not count.
    Species,
}

/// For endemism: the result's cells in which each species of a stack counts.
pub enum RangeSizes {
    Counting(Vec<AtomicU64>),
    Known(Vec<u64>),
}

/// What a job is, besides its options.
#[derive(Clone, Copy, Default)]
pub struct Setup {
    /// In a stack, a window of nulls has a richness of null instead of 0.
    pub stack_window: Option<StackWindow>,
    /// Whether the result is on another raster's grid.
    pub has_reference: bool,
    /// Whether each zone's categories are wanted, whatever the measures.
    pub lists_classes: bool,
    /// Whether `of=each` may have any number of categories, as each is rows of a table and not a column.
    pub is_long: bool,
    /// Whether the input has a second layer, which is a later map.
    pub compares: bool,
}

/// What lies around a site or a line, whatever the radius.
#[derive(Clone, Copy, Default)]
pub struct Surround {
    pub is_disk: bool,
    /// That of the CRS if lengths are in metres, and otherwise unknown.
    pub unit: Unit,
    pub hole: Option<f64>,
}

impl Surround {
    /// That of a window and that of its hole, in the raster's units.
    pub fn reaches(&self, is_disk: bool, radius: f64) -> (Reach, Option<Reach>) {
        (Reach::of(is_disk, radius, self.unit), self.hole.map(|hole| Reach::of(is_disk, hole, self.unit)))
    }
}

/// One result: a measure in a window.
#[derive(Clone)]
pub struct Product {
    pub measure: &'static Measure,
    /// Its place in [`Job::windows`].
    pub window: usize,
    /// The measure and the window in words.
    pub description: String,
    pub family: FamilyName,
    pub basis: Basis,
    pub grouping: Grouping,
    /// Whether it is the measure in the later map, less that in the input.
    pub is_difference: bool,
    pub outcome: Outcome,
}

/// What a cell counts as.
#[derive(Clone, Copy, PartialEq)]
pub enum Basis {
    Cells,
    /// Its area, on a raster where that differs by row.
    Area,
    /// Its weight, which falls with distance or is in a `weight=` file.
    Weights,
}

/// Visits the stretches of a result's cells that are inside `clip=`, each as its row and columns.
pub type Stencil = Box<dyn Fn(Rect, &mut dyn FnMut(usize, Range<usize>)) + Sync>;

pub struct Job {
    /// What warnings call the input.
    pub input_name: String,
    /// The input's.
    pub grid: Grid,
    pub framing: Framing,
    /// Whether there is no moving window: the windows are the result's cells, or zones.
    pub plain_cells: bool,
    /// The input's cells whose windows are wanted, or that are in plain cells.
    pub area: Rect,
    pub clip: Option<Stencil>,
    /// On another raster's grid: the rows and columns of the only cells whose windows are wanted, in order.
    pub picks: Option<Vec<[u32; 2]>>,
    /// The input's columns between the two ends of an `extent=` across the seam. The result is null there.
    pub gap: Range<usize>,
    /// One for each layer, with `nodata=` added.
    pub encodings: Vec<Encoding>,
    pub classes: Classes,
    pub windows: Vec<Window>,
    pub wrap: bool,
    /// Whether cells that touch at a corner are in one patch.
    pub diagonals: bool,
    /// For the core area, the cells within the depth of the edge.
    pub edge: Option<Window>,
    pub weights: Option<Falloff>,
    /// The window of `weight=`.
    pub mask: Option<Mask>,
    pub depth: Depth,
    pub products: Vec<Product>,
    pub choices: Choices,
    pub parameters: Parameters,
    /// The categories of `of=each` in their order, once they are known.
    pub each: Vec<Key>,
    pub range_sizes: RangeSizes,
    pub cell_area: CellArea,
    /// What a cell counts as in the shares of the categories.
    pub shares: Basis,
    pub nulls: Nulls,
    pub setup: Setup,
    /// For zones: the shape of a site's window, and the radius of its hole.
    pub surround: Surround,
    /// Whether the cells that are not selected are null, instead of the input's.
    pub unselected_are_null: bool,
    /// Whether results start in their widest type, so that it does not depend on the cells.
    pub fixed_types: bool,
    pub threads: usize,
    /// In MB.
    pub memory: u64,
    pub simd: Vectors,
}

impl Job {
    /// What depends on the cells, the range of `bins=` and M, is left to [`crate::pipeline::read::survey`].
    pub fn new(options: &Options, layout: &Layout, monitor: &dyn Monitor) -> Result<Self> {
        Self::with(options, Setup::default(), layout, monitor)
    }

    pub fn with(options: &Options, setup: Setup, layout: &Layout, monitor: &dyn Monitor) -> Result<Self> {
        options.check()?;
        let (bare, units) = (options.units, options.radius.units(options.units));
        let measured = options.measured(Yardstick { grid: &layout.grid, bare, units, monitor })?;
        Self::unresolved(&measured, setup, layout, monitor)?.resolved(bare, units)
    }

    /// The options are [measured](Options::measured).
    fn unresolved(options: &Options, setup: Setup, layout: &Layout, monitor: &dyn Monitor) -> Result<Self> {
        let (stack_window, resolution) = (setup.stack_window, options.resolution.map(|own| own.number));
        let choices = options.choices();
        let grid = layout.grid.clone();
        grid.check_size()?;
        choices.check_comparison(setup.compares)?;
        options
            .method
            .doubts
            .iter()
            .cloned()
            .chain(choices.unused())
            .for_each(|warning| monitor.warn(&warning));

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
        let wrap = options.wrap || (options.units == Units::Meters && grid.spans_globe());
        let shapes = shapes(options, monitor)?;
        let windows =
            shapes.iter().map(|shape| Window::new(shape, &grid, wrap)).collect::<Result<Vec<_>>>()?;
        let (area, gap) = options.extent.map_or(Ok((grid.extent(), 0..0)), |extent| grid.cells_in(extent))?;
        let framing = Framing::new(&grid, area, resolution)?;
        let plain_cells = (resolution.is_some() || setup.has_reference) && !options.has_window();
        let weights = Falloff::new(options, &choices, &grid, monitor)?;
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
            _ => options.reclass.clone().map_or(Binning::None, |mut rules| {
                rules.keeps_unlisted = options.keep_unlisted;
                Binning::Rules(rules)
            }),
        };
        let depth = match stack_window {
            Some(StackWindow::AllLayers | StackWindow::Species) => Depth::All,
            Some(StackWindow::Layers(layers)) => {
                Depth::Reach((layers / 2).min(encodings.len() as u64) as usize)
            }
            None => Depth::Reach(0),
        };
        let mut classes = Classes::new(binning, options.categories.clone(), &encodings);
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
            cell_area: cell_area(options, &grid, monitor)?,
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
        let job = Self::for_zones(options, setup, yardstick, layout)?;
        let radii: Radii =
            radii.lengths().map(|radius| yardstick.convert("radius", radius)).collect::<Result<_>>()?;
        job.weights
            .iter()
            .for_each(|weights| radii.iter().for_each(|&radius| weights.judge(radius, yardstick.monitor)));
        warn_of_radii(yardstick.units, layout.grid.unit, &radii, yardstick.monitor);
        Ok((job, radii))
    }

    /// For zones, whose lengths the yardstick has.
    pub fn for_zones(options: &Options, setup: Setup, yardstick: Yardstick, layout: &Layout) -> Result<Self> {
        options.check()?;
        let mut measured = Options { units: Units::Cells, ..options.measured(yardstick)? };
        let unit = if yardstick.units == Units::Meters { layout.grid.unit } else { Unit::Unknown };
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
            weights.ruler = Ruler::new(&job.grid, yardstick.units)?;
        }
        job.resolved(yardstick.bare, yardstick.units)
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
        let area = if let CellArea::ByRow(_) = self.cell_area { Basis::Area } else { Basis::Cells };
        self.shares = match (self.weights, units) {
            (Some(_), _) => Basis::Weights,
            (None, Units::Meters) => area,
            (None, Units::Cells | Units::Map) => Basis::Cells,
        };
        for product in &mut self.products {
            let measure = product.measure;
            let others = if measure.minds_areas() { area } else { Basis::Cells };
            let is_weighted = |statistic: Statistic| match &self.mask {
                _ if self.weights.is_some() => statistic.is_moment(),
                Some(mask) if statistic.is_moment() => {
                    mask.numbers.iter().any(|number| ![0.0, 1.0].contains(number))
                }
                mask => statistic.is_quantile() && mask.as_ref().is_some_and(|mask| mask.weighted),
            };
            (product.basis, product.family) = match measure.statistic() {
                Some(statistic) if is_weighted(statistic) => (Basis::Weights, measure.family()),
                _ if measure.pattern() == Some(Pattern::Surplus) && units == Units::Meters => {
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

    /// Whether a family needs the cells' values beside their ids.
    pub fn has_values(&self) -> bool {
        self.products.iter().any(|product| product.measure.statistic().is_some())
    }

    /// Each once.
    pub fn families(&self) -> impl Iterator<Item = FamilyName> {
        let is_first = |(place, product): &(usize, &Product)| {
            self.products[..*place].iter().all(|other| other.family != product.family)
        };
        self.products.iter().enumerate().filter(is_first).map(|(_, product)| product.family)
    }

    /// What a count has to keep for some products, each once.
    pub fn tallies<'a>(&self, products: impl Iterator<Item = &'a Product>) -> Vec<Tally> {
        let mut tallies =
            Vec::from_iter(products.flat_map(|product| product.measure.tallies(&self.parameters)));
        tallies.sort_unstable();
        tallies.dedup();
        tallies
    }

    pub fn reframe(&mut self, framing: Framing) {
        (self.area, self.framing) = (framing.needed(self.plain_cells), framing);
    }

    /// Those of a result without `of=each`.
    pub fn result_layers(&self) -> usize {
        if self.setup.compares { 1 } else { self.depth.results(self.encodings.len()) }
    }

    /// The layers of a product's result.
    pub fn layers(&self, product: &Product) -> usize {
        let each = self.choices.is_for_each(product.measure);
        if each { self.each.len().max(1) } else { self.result_layers() }
    }

    /// Each product, and one with `of=each` once for each of these categories.
    pub fn results<T: Copy>(&self, each: &[T]) -> impl Iterator<Item = (&Product, Option<T>)> {
        self.products.iter().flat_map(move |product| match self.choices.is_for_each(product.measure) {
            true => Vec::from_iter(each.iter().map(|&class| (product, Some(class)))),
            false => vec![(product, None)],
        })
    }

    /// For each layer of a product, its name as a column or a band. `radii` are as they were given.
    pub fn names(&self, product: &Product, radii: &[f64]) -> Vec<String> {
        let (name, radius) = (product.measure.name, naming::of_radius(radii, product.window));
        if !self.choices.is_for_each(product.measure) {
            return vec![format!("{name}{radius}")];
        }
        let classes = naming::endings(self.each.iter().map(|&key| self.classes.value(key).to_string()));
        classes.iter().map(|class| format!("{name}_{class}{radius}")).collect()
    }

    /// Whether a category is among those of `of=`; with `of=each`, whether it is `class`.
    pub fn is_chosen(&self, key: Key, class: Option<Key>) -> bool {
        match &self.choices.of {
            Some(Of::These(values)) => values.contains(self.classes.value(key)),
            _ => class == Some(key),
        }
    }

    /// What the category `key`, whose number is `id`, counts as: 1 if it is chosen, and 0 if it does not count.
    pub fn group(&self, grouping: Grouping, id: u32, key: Key, class: Option<Key>) -> u32 {
        match grouping {
            _ if id == 0 => 0,
            Grouping::Separate => id,
            _ if self.is_chosen(key, class) => 1,
            Grouping::ChosenAndOthers => 2,
            Grouping::ChosenAlone => 0,
        }
    }

    /// [`Self::group`] for `keys`, which are by id.
    pub fn groups(&self, grouping: Grouping, keys: &[Key], class: Option<Key>) -> Vec<u32> {
        (0..).zip(keys).map(|(id, &key)| self.group(grouping, id, key, class)).collect()
    }

    /// The columns and rows by which the largest window extends from its centre.
    pub fn reach(&self) -> (usize, usize) {
        let reaches =
            self.windows.iter().filter(|_| !self.plain_cells).map(|window| window.reach(self.area.rows()));
        reaches.fold((0, 0), |most, reach| (most.0.max(reach.0), most.1.max(reach.1)))
    }

    pub fn value(&self, key: Key) -> Result<f64> {
        self.parameters.value(self.classes.value(key))
    }

    /// For `keys`, which are by id, the [values](crate::measures::Sample::values) if a measure needs them.
    pub fn values(&self, keys: &[Key]) -> Result<Vec<f64>> {
        let value = |(id, &key): (usize, &Key)| {
            if id == 0 { Ok(0.0) } else { self.value(key) }
        };
        keys.iter().enumerate().take_while(|_| self.choices.require(Requirement::Values)).map(value).collect()
    }
}
