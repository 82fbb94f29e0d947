//! Vector layers and their tables.

pub mod feature_geometry;
pub mod layer;
pub mod new_layer;
pub mod ogr;
pub mod own_layer;
pub mod sql;
