//! A job: options that have been checked against each other and fitted to a raster.

mod cell_area;
mod falloff;
mod fitting;
mod meaning;
mod output_types;
mod shapes;
mod values;

use std::ops::Range;
use std::sync::atomic::AtomicU64;

pub use self::cell_area::CellArea;
pub use self::falloff::Falloff;
pub use self::values::ValueReader;
use crate::categories::{Classes, Key};
use crate::error::Result;
use crate::focal::Depth;
use crate::geometry::Reach;
use crate::measures::{
    Choices, FamilyName, Grouping, LongTableUse, Measure, Of, Outcome, Parameters, Requirement, Tally, naming,
};
use crate::options::Nulls;
use crate::raster::{Encoding, Framing, Grid, Rect, Unit};
use crate::simd::Vectors;
use crate::window::{Mask, Window};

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
    pub long_table: LongTableUse,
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
    /// Whether it is a mean or a spread in which each cell counts by its area, besides any weight.
    pub is_by_area: bool,
    /// The most by which a real value may be changed to store it as Float32. Otherwise the result is Float64.
    pub tolerance: f64,
}

impl Product {
    /// A real value as it is stored: the nearest Float32 if that is near enough, and else the value itself.
    #[inline(always)]
    pub fn rounded(&self, value: f64) -> f64 {
        let single = f64::from(value as f32);
        if (single - value).abs() > self.tolerance { value } else { single }
    }
}

/// What a cell counts as.
#[derive(Clone, Copy, PartialEq)]
pub enum Basis {
    Cells,
    /// Its area, on a raster whose cells differ on the ground.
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

    /// Cuts columns of the input where windows and the sizes of cells change, as they do on some projections.
    pub fn strips(&self, columns: Range<usize>) -> impl Iterator<Item = Range<usize>> + use<> {
        let cut = self.grid.distortion.as_ref().map(|distortion| distortion.strips(columns.clone()));
        let whole = cut.is_none().then_some(columns);
        cut.into_iter().flatten().chain(whole)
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
