//! The work of each family of measures, in moving windows and in zones.

mod adjacency;
mod block;
mod change;
mod composition;
mod histogram;
mod patches;
mod richness;
mod species;
mod statistics;
mod weighted;
mod zone;

pub use self::block::{InputBlock, NULL, Outputs, Workspace, bits, globe_band};
pub use self::change::{Transition, ZoneTransitions};
pub use self::histogram::{Histogram, HistogramCounter};
pub use self::species::measure_ranges;
pub use self::weighted::make_room;
pub use self::zone::{Accumulator, Share, Stretch, ZonePart, ZoneSum, ZoneTotals};
use crate::categories::{Id, Key};
use crate::error::{Result, bail};
use crate::focal::Extent;
use crate::job::{Job, Product};
use crate::measures::{FamilyName, Measure};
use crate::window::Window;

/// What measures can be asked of.
#[derive(Clone, Copy, PartialEq)]
pub enum InputKind {
    /// A raster, in moving windows or coarse cells.
    Raster,
    /// A raster around sites or in polygons: whole cells, or parts of them.
    Zones,
    Fractions,
    Points,
    /// A stack in which each layer is a species.
    Presence,
}

/// At most the bytes of a thread's scratch space.
#[derive(Default)]
pub struct Memory {
    /// In the kernels that richness and composition share.
    pub shared: u64,
    pub own: u64,
}

/// `T` is the type of a cell's id.
pub trait Family<T>: Sync {
    /// The error says why not. It ends a sentence about the measure.
    fn supports(&self, measure: &Measure, input: InputKind) -> Result<(), &'static str>;

    /// The columns and rows that it reads beyond a window or a zone.
    fn halo(&self, job: &Job) -> (usize, usize);

    fn memory(&self, job: &Job, window: &Window, extent: Extent) -> Memory;

    /// About the ns that a cell of a block takes, and those that a cell takes in the halo.
    fn cost(&self, job: &Job, window: &Window, extent: Extent) -> [f64; 2];

    /// Fills the outputs of a block. Their products have one window.
    fn map(
        &self,
        workspace: &mut Workspace<T>,
        job: &Job,
        block: &InputBlock<T>,
        outputs: Outputs,
    ) -> Result<()>;

    /// What counts a zone for it. `None` if the zone's histogram is enough.
    fn accumulator(&self) -> Option<Box<dyn Accumulator>>;

    /// A product's value in a zone, or NaN for null. A category is given by its place in the histogram.
    fn of_zone(&self, job: &Job, product: &Product, totals: &ZoneTotals, class: Option<Key>) -> Result<f64>;
}

pub fn with_ids<T: Id>(name: FamilyName) -> &'static dyn Family<T> {
    match name {
        FamilyName::Richness => &richness::RichnessFamily,
        FamilyName::Composition => &composition::CompositionFamily,
        FamilyName::Weighted => &weighted::WeightedFamily,
        FamilyName::Adjacency => &adjacency::AdjacencyFamily,
        FamilyName::Patches => &patches::PatchFamily,
        FamilyName::Statistics => &statistics::StatisticsFamily,
        FamilyName::Change => &change::ChangeFamily,
        FamilyName::Species => &species::SpeciesFamily,
    }
}

pub fn named(name: FamilyName) -> &'static dyn Family<u32> {
    with_ids(name)
}

/// Refuses a measure that is not defined for the input.
pub fn check(measures: &[&Measure], input: InputKind) -> Result<()> {
    for measure in measures {
        if let Err(reason) = named(measure.family()).supports(measure, input) {
            bail!(Options, "method={} {reason}", measure.name);
        }
    }
    Ok(())
}

/// The columns and rows that a job reads beyond its windows or zones.
pub fn halo(job: &Job) -> (usize, usize) {
    job.families()
        .map(|name| named(name).halo(job))
        .fold((0, 0), |most, own| (most.0.max(own.0), most.1.max(own.1)))
}

/// The columns and rows that a job reads beyond its area.
pub fn reach(job: &Job) -> (usize, usize) {
    let (windows, halo) = (job.reach(), halo(job));
    (windows.0 + halo.0, windows.1 + halo.1)
}

/// Whether a job's accumulators read the [`ZonePart::stretches`], and the [`ZonePart::shares`].
pub fn zone_cells(job: &Job) -> [bool; 2] {
    let all = accumulators(job, 0);
    [false, true].map(|by_shares| all.iter().any(|own| own.goes_by_shares() == by_shares))
}

/// Those that count a layer of a job's zones. The first layer's also find the transitions to a later map.
pub fn accumulators(job: &Job, layer: usize) -> Vec<Box<dyn Accumulator>> {
    let has_transitions = job.setup.compares
        && (job.setup.lists_classes || job.families().any(|name| name == FamilyName::Change));
    let others = job.families().filter(|&name| name != FamilyName::Change);
    others
        .chain((has_transitions && layer == 0).then_some(FamilyName::Change))
        .filter_map(|name| named(name).accumulator())
        .collect()
}

/// What starts the count of a zone, or of a part of one: one for each layer.
pub fn zone_totals(job: &Job) -> Vec<ZoneTotals> {
    (0..job.encodings.len()).map(|layer| ZoneTotals::new(accumulators(job, layer))).collect()
}

pub fn zone_sum(job: &Job) -> ZoneSum {
    ZoneSum::new((0..job.encodings.len()).map(|layer| accumulators(job, layer)))
}

/// A product's value in a zone, from the totals of each layer. See [`Family::of_zone`].
#[inline]
pub fn of_zone(job: &Job, product: &Product, layers: &[ZoneTotals], class: Option<Key>) -> Result<f64> {
    let of = |layer: usize| named(product.family).of_zone(job, product, &layers[layer], class);
    if product.is_difference { Ok(of(1)? - of(0)?) } else { of(0) }
}
