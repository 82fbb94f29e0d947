//! Files, servers and GRASS maps, as sources and sinks of cells and of features.

mod access;
pub mod ascii_grid;
pub mod bands;
pub mod dataset;
pub mod disk;
pub mod features;
pub mod gdal;
pub mod grass;
pub mod legend;
pub mod process;
pub mod publish;
pub mod rasters;
pub mod spool;
pub mod stack;
pub mod staging;
pub mod table;
pub mod text_file;
pub mod values;
