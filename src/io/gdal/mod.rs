//! Files, by way of GDAL.

mod ascii_grid;
mod checksums;
mod crs;
mod deflate;
mod destination;
mod ffi;
mod geotiff;
mod netcdf;
mod open;
mod sink;
mod source;

pub use crs::Crs;
pub use destination::{Kind, driver_for_extension};
pub use ffi::start;
pub use sink::NewFile;
pub use source::RasterFile;
