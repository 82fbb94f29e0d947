//! Jobs without a moving window: coarse cells, sites and polygons.

pub mod coarse;
mod oddities;
pub mod plots;
pub mod result;
mod room;
pub mod zones;
