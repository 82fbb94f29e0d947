//! Files, by way of GDAL.

mod ascii_grid;
mod checksums;
mod comparison;
mod crs;
mod deflate;
mod destination;
mod ffi;
mod geotiff;
mod layer;
mod netcdf;
mod new_layer;
mod ogr;
mod open;
mod sink;
mod source;

pub use crs::Crs;
pub use destination::{Destination, Kind, driver_for_extension};
pub use ffi::start;
pub use layer::{Shape, VectorFile};
pub use new_layer::{LayerPlace, NewLayer, Origin};
pub use sink::NewFile;
pub use source::RasterFile;
