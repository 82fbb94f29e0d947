//! The measures of patches: cells of one class that are connected within the window. The formulas are FRAGSTATS's.

use super::sample::quick_ln;
use super::{Formula, Grouping, Measure, Requirement, Scale, measure};

pub const PATCHES: Measure = of_patches(
    &["patches", "np"],
    ["Number of patches", "How many separate patches there are"],
    Scale::COUNT,
    PatchDetail::Count,
    |t| t.count,
);

pub const PATCH_DENSITY: Measure = of_patches(
    &["patch_density", "pd"],
    ["Patch density", "The number of patches for each 100 hectares"],
    Scale::of("per 100 ha"),
    PatchDetail::Count,
    |t| 100.0 * t.count / (t.all_area * t.hectares_each),
)
.requiring(&[Requirement::CellSize]);

pub const MEAN_PATCH_AREA: Measure = of_patches(
    &["mean_patch_area", "area_mn"],
    ["Mean patch area", "How large a patch is on average"],
    Scale::of("ha"),
    PatchDetail::Count,
    |t| t.area / t.count * t.hectares_each,
)
.requiring(&[Requirement::CellSize]);

pub const PATCH_AREA_SD: Measure = of_patches(
    &["patch_area_sd", "area_sd"],
    ["Standard deviation of patch area", "How much the patches differ in size"],
    Scale::of("ha"),
    PatchDetail::Areas,
    |t| t.deviation() * t.hectares_each,
)
.requiring(&[Requirement::CellSize]);

pub const PATCH_AREA_CV: Measure = of_patches(
    &["patch_area_cv", "area_cv"],
    ["Variation of patch area", "How much the patches differ in size, as a percentage of their mean"],
    Scale::of("%"),
    PatchDetail::Areas,
    |t| 100.0 * t.deviation() * t.count / t.area,
)
.requiring(&[Requirement::TrueAreas]);

pub const WEIGHTED_PATCH_AREA: Measure = of_patches(
    &["weighted_patch_area", "area_am"],
    ["Area-weighted patch area", "How large the patch around a random cell is on average"],
    Scale::of("ha"),
    PatchDetail::Areas,
    |t| t.squares / t.area * t.hectares_each,
)
.requiring(&[Requirement::CellSize]);

pub const LARGEST_PATCH: Measure = of_patches(
    &["largest_patch", "lpi"],
    ["Largest patch", "The percentage of the window that its largest patch covers"],
    Scale::PERCENT,
    PatchDetail::Areas,
    |t| 100.0 * t.largest / t.all_area,
)
.requiring(&[Requirement::TrueAreas]);

pub const MESH: Measure = of_patches(
    &["mesh"],
    ["Effective mesh size", "The area that an animal at a random place can reach without leaving its patch"],
    Scale::of("ha"),
    PatchDetail::Areas,
    |t| t.squares / t.all_area * t.hectares_each,
)
.requiring(&[Requirement::CellSize]);

pub const SPLITTING: Measure = of_patches(
    &["splitting", "split"],
    ["Splitting index", "How many equal patches would give the same fragmentation"],
    Scale::INDEX.within(1.0, f64::INFINITY),
    PatchDetail::Areas,
    |t| t.all_area.powi(2) / t.squares,
)
.requiring(&[Requirement::TrueAreas]);

pub const DIVISION: Measure = of_patches(
    &["division"],
    ["Landscape division", "The chance that two random places are in different patches"],
    Scale::FRACTION,
    PatchDetail::Areas,
    |t| if t.count > 0.0 { (1.0 - t.squares / t.all_area.powi(2)).max(0.0) } else { f64::NAN },
)
.requiring(&[Requirement::TrueAreas]);

pub const COHESION: Measure = of_patches(
    &["cohesion"],
    ["Patch cohesion", "How well connected the cells of a class are, in percent"],
    Scale::PERCENT,
    PatchDetail::Perimeters,
    |t| 100.0 * (1.0 - t.sides / t.terms[0]) / (1.0 - 1.0 / t.all_cells.sqrt()),
);

pub const MEAN_SHAPE: Measure = of_patches(
    &["mean_shape", "shape_mn"],
    ["Mean shape index", "How much the patches differ from a square, which has the value 1"],
    Scale::INDEX.within(1.0, f64::INFINITY),
    PatchDetail::Perimeters,
    |t| t.terms[1] / t.count,
);

pub const MEAN_FRACTAL: Measure = of_patches(
    &["mean_fractal", "frac_mn"],
    ["Mean fractal dimension", "How ragged the patches' outlines are, from 1 to 2"],
    Scale::INDEX.within(1.0, 2.0),
    PatchDetail::Lengths,
    |t| t.terms[2] / t.count,
)
.requiring(&[Requirement::CellSize]);

pub const MEAN_ISOLATION: Measure = of_patches(
    &["mean_isolation", "enn_mn"],
    ["Mean isolation", "The mean distance from a patch to the nearest other one of its class"],
    Scale::of("m"),
    PatchDetail::Isolation,
    |t| t.isolation,
)
.requiring(&[Requirement::CellSize, Requirement::WholeZone]);

pub const CORE: Measure = of_patches(
    &["core", "cpland"],
    ["Core area", "The percentage of the window that is inside patches and away from their edges"],
    Scale::PERCENT,
    PatchDetail::Core,
    |t| 100.0 * t.core / t.all_area,
)
.requiring(&[Requirement::TrueAreas]);

const fn of_patches(
    names: &'static [&'static str],
    words: [&'static str; 2],
    scale: Scale,
    detail: PatchDetail,
    formula: fn(&PatchTotals) -> f64,
) -> Measure {
    measure(names, words, scale, Formula::Patches(detail, formula)).grouping(Grouping::ChosenAlone)
}

/// What has to be found out about the patches.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PatchDetail {
    Count,
    /// Each patch's area.
    Areas,
    /// Each patch's perimeter: in sides of cells, or in metres.
    Perimeters,
    Lengths,
    Isolation,
    Core,
}

/// What the formulas get of a window. Its areas are in any one unit.
#[derive(Clone, Copy, Default)]
pub struct PatchTotals {
    /// The window's cells that are not null, of all classes, and their area.
    pub all_cells: f64,
    pub all_area: f64,
    pub hectares_each: f64,
    /// The patches: their number, their area, the sum of their squared areas, the largest, and their core.
    pub count: f64,
    pub area: f64,
    pub squares: f64,
    pub largest: f64,
    pub core: f64,
    /// The sums of their perimeters in sides of cells, of the two [terms of those sides](terms_of_a_side), and of their fractal dimensions.
    pub sides: f64,
    pub terms: [f64; 3],
    /// The mean distance to the nearest neighbour.
    pub isolation: f64,
}

impl PatchTotals {
    fn deviation(&self) -> f64 {
        (self.count * self.squares - self.area * self.area).max(0.0).sqrt() / self.count
    }
}

/// The least perimeter that this many cells can have.
#[inline(always)]
pub fn least_sides(cells: f64) -> f64 {
    let exact = 2.0 * cells.sqrt();
    let whole = exact as i64 as f64;
    2.0 * (whole + f64::from(u8::from(whole < exact)))
}

/// What each side of a patch adds to the sum for cohesion, and to its shape index.
#[inline(always)]
pub fn terms_of_a_side(cells: f64) -> [f64; 2] {
    [cells.sqrt(), 1.0 / least_sides(cells)]
}

/// That of a patch with these square metres, and these metres of perimeter.
#[inline(always)]
pub fn fractal_dimension(cells: u64, area: f64, meters: f64) -> f64 {
    let dimension = 2.0 * quick_ln(meters / 4.0) / quick_ln(area);
    // The formula has no value for a patch of one square metre.
    let is_defined = (cells > 1) & (dimension.abs() < 1e6) & ((area - 1.0).abs() > 1e-9);
    std::hint::select_unpredictable(is_defined, dimension, 1.0)
}
