//! How many different things are near each place?
//!
//! [`focal`] maps richness and other diversity measures in a moving window over a [`Raster`], and
//! [`points`] counts the categories of points in boxes.
//! The modules for files, GRASS and QGIS are in the `richness` program, behind the feature `cli`.

mod array;
mod buffer;
mod categories;
mod error;
mod focal;
#[cfg(all(feature = "cli", any(test, fuzzing)))]
#[doc(hidden)]
pub mod fuzzing;
#[cfg(all(feature = "cli", any(test, fuzzing)))]
mod gdal_entries;
mod geometry;
#[cfg(feature = "cli")]
mod install;
#[cfg(feature = "cli")]
mod interface;
#[cfg(feature = "cli")]
mod io;
mod job;
mod measures;
#[cfg(feature = "cli")]
mod modules;
mod options;
mod pipeline;
pub mod points;
#[cfg(feature = "cli")]
mod program;
#[doc(hidden)]
pub mod python_glue;
mod raster;
mod secrets;
mod simd;
mod sync;
#[cfg(test)]
mod testing;
mod text;
mod window;

pub use array::{Cell, Map, Raster, focal};
pub use error::{Error, ErrorKind};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use interface::Allocator;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use io::gdal::library::bind_with as bind_gdal_with;
pub use options::{Nulls, Options, Shape};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use program::main as run_command_line;
pub use raster::Unit;
pub use window::Units;
