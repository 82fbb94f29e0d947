//! Rasters that the user names, whether files or GRASS maps: what inputs and outputs have in common.

use std::path::PathBuf;

use super::gdal::{ControlPoints, Crs};
use super::grass::{Region, Session};
use super::legend::Legend;
use super::staging::Staged;
use crate::error::Result;
use crate::raster::{Grid, Monitor, Sink, Source, Statistics};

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

    fn control_points(&self) -> ControlPoints {
        ControlPoints::default()
    }

    /// For a GRASS map, the region in which it is read.
    fn region(&self) -> Option<&Region> {
        None
    }
}

/// What a result's values are.
#[derive(Clone)]
pub enum Meaning {
    /// A number of categories.
    Richness,
    Quantity,
    /// From one map to another.
    Difference,
    /// The input's categories.
    Categories(Legend),
}

/// All that goes with a result's cells.
pub struct Metadata<'a> {
    pub grid: &'a Grid,
    /// Asked for only by formats that store one.
    pub crs: &'a dyn Fn() -> Result<Option<Crs>>,
    pub control_points: &'a ControlPoints,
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
    /// Whether its cells are in place once they have come, so that `finish` takes no time.
    fn is_direct(&self) -> bool;
    fn finish(self: Box<Self>, metadata: &Metadata, monitor: &dyn Monitor) -> Result<Staged>;
}

/// Which layers of a file to read.
#[derive(Clone, Copy, PartialEq)]
pub enum Bands<'a> {
    /// The user has named none, and one is needed.
    First,
    These(&'a [u64]),
    All,
}

impl<'a> Bands<'a> {
    /// Those of `band=`.
    pub fn one(band: &'a Option<u64>) -> Self {
        if band.is_some() { Self::These(band.as_slice()) } else { Self::First }
    }
}

/// How to open a raster.
#[derive(Clone, Copy)]
pub struct OpenOptions<'a> {
    pub session: Option<&'a Session>,
    pub bands: Bands<'a>,
    /// Whether the grid's unit is needed. Finding it out takes a noticeable time.
    pub with_unit: bool,
    /// The CRS that the raster has, whatever it says itself.
    pub crs: Option<&'a str>,
    /// The file of `labels=`, whose legend replaces the raster's own.
    pub labels: Option<&'a str>,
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
