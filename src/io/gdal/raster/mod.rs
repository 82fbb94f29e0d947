//! Raster files: opening, reading and writing them.

pub mod address;
pub mod bands;
pub mod checksums;
pub mod comparison;
pub mod control_points;
pub mod deflate;
pub mod geotiff;
pub mod netcdf;
pub mod open;
mod packer;
pub mod sink;
pub mod source;
#[cfg(test)]
mod tests;
pub mod tile_order;
mod transposed;
