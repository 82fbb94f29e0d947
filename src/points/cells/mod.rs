//! The points around each cell of a raster.

pub mod richness;
pub mod totals;
