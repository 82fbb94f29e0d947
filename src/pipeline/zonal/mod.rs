//! Jobs without a moving window: coarse cells, sites and polygons.

pub mod coarse;
pub mod result;
pub mod zones;
