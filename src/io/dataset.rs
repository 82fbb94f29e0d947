//! Rasters that the user names, whether files or GRASS maps: what inputs and outputs have in common.

use std::path::PathBuf;

use super::gdal::Crs;
use super::grass::{Region, Session};
use super::staging::Staged;
use crate::error::Result;
use crate::raster::{Grid, Monitor, Number, Sink, Source, Statistics};

/// A raster that the user has named.
pub trait Input: Source {
    fn name(&self) -> &str;
    fn crs(&self) -> Result<Option<Crs>>;
    /// The colours and labels of its values.
    fn legend(&self) -> Result<Legend>;
    /// The files that it is made of, which no output may replace.
    fn files(&self) -> Vec<PathBuf>;
    /// A name for each layer; empty if it has none.
    fn layer_names(&self) -> Vec<String>;

    /// For a GRASS map, the region in which it is read.
    fn region(&self) -> Option<&Region> {
        None
    }
}

#[derive(Clone, Default)]
pub struct Legend {
    /// Red, green, blue and alpha at ascending values, to be interpolated between them.
    pub colours: Vec<(f64, [u8; 4])>,
    pub labels: Vec<(i64, String)>,
}

impl Legend {
    /// The viridis ramp, which colour-blind readers can follow, from `low` to `high`.
    pub fn ramp(low: f64, high: f64) -> Self {
        const STOPS: [[u8; 3]; 9] = [
            [68, 1, 84],
            [71, 45, 123],
            [59, 82, 139],
            [44, 114, 142],
            [33, 145, 140],
            [40, 174, 128],
            [94, 201, 98],
            [173, 220, 48],
            [253, 231, 37],
        ];
        let high = if high > low { high } else { low + 1.0 };
        let stop = |(index, [red, green, blue]): (u8, [u8; 3])| {
            (
                if index == 8 { high } else { low + (high - low) * f64::from(index) / 8.0 },
                [red, green, blue, 255],
            )
        };
        Self { colours: (0..).zip(STOPS).map(stop).collect(), labels: Vec::new() }
    }

    pub fn label(&self, value: Number) -> Option<&str> {
        self.labels.iter().find(|label| Some(label.0.into()) == value.integer()).map(|label| label.1.as_str())
    }

    /// The colour at a value. There must be colours.
    pub fn colour(&self, value: f64) -> [u8; 4] {
        let after = self.colours.partition_point(|stop| stop.0 <= value);
        let ((low, from), (high, to)) =
            (self.colours[after.saturating_sub(1)], self.colours[after.min(self.colours.len() - 1)]);
        let share = if high > low { (value - low) / (high - low) } else { 0.0 };
        [0, 1, 2, 3]
            .map(|part| (f64::from(from[part]) * (1.0 - share) + f64::from(to[part]) * share).round() as u8)
    }
}

/// What a result's values are.
#[derive(Clone)]
pub enum Meaning {
    /// A number of categories.
    Richness,
    Quantity,
    /// The input's categories.
    Categories(Legend),
}

/// All that goes with a result's cells.
pub struct Metadata<'a> {
    pub grid: &'a Grid,
    /// Asked for only by formats that store one.
    pub crs: &'a dyn Fn() -> Result<Option<Crs>>,
    /// The GRASS region of the input, if it has one.
    pub region: Option<&'a Region>,
    pub input: &'a str,
    pub title: String,
    pub command: &'a str,
    /// For each layer, its description and its statistics.
    pub layers: Vec<(String, Statistics)>,
    pub meaning: Meaning,
}

/// A raster result on its way to the place that the user has named.
pub trait Output: Sink {
    fn finish(self: Box<Self>, metadata: &Metadata, monitor: &dyn Monitor) -> Result<Staged>;
}

/// Which layers of a file to read.
#[derive(Clone, Copy, PartialEq)]
pub enum Bands {
    One(u64),
    All,
}

/// How to open a raster.
#[derive(Clone, Copy)]
pub struct OpenOptions<'a> {
    pub session: Option<&'a Session>,
    pub bands: Bands,
    /// Whether the grid's unit is needed. Finding it out takes a noticeable time.
    pub with_unit: bool,
    /// The CRS that the raster has, whatever it says itself.
    pub crs: Option<&'a str>,
    /// For a GRASS map: the region to read it in, or else whether to align the current one with the map.
    pub region: Option<&'a Region>,
    pub align: bool,
    pub monitor: &'a dyn Monitor,
}

/// How to write results.
#[derive(Clone, Copy)]
pub struct CreateOptions<'a> {
    pub session: Option<&'a Session>,
    pub format: Option<&'a str>,
    pub creation_options: &'a [String],
    pub overwrite: bool,
    /// The files of all inputs.
    pub inputs: &'a [PathBuf],
    pub threads: usize,
    pub monitor: &'a dyn Monitor,
}
