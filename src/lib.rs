//! How many different things are near each place?
//!
//! [`focal`] maps richness and other diversity measures in a moving window over a [`Raster`], and
//! [`points`] counts the categories of points in boxes.
//! The modules for files, GRASS and QGIS are in the `richness` program, behind the feature `cli`.

// Without the modules, some of the core has no caller.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod array;
#[doc(hidden)]
pub mod binding;
mod categories;
#[cfg(feature = "cli")]
mod cli;
mod error;
mod focal;
#[cfg(all(feature = "cli", any(test, fuzzing)))]
#[doc(hidden)]
pub mod fuzzing;
mod geometry;
#[cfg(feature = "cli")]
mod install;
#[cfg(feature = "cli")]
mod io;
mod job;
mod measures;
#[cfg(feature = "cli")]
mod modules;
mod pipeline;
pub mod points;
mod raster;
mod simd;
mod sync;
#[cfg(test)]
mod testing;
mod text;
mod window;

pub use array::{Cell, Map, Raster, focal};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::{Allocator, main as run_command_line};
pub use error::Error;
pub use job::Options;
pub use raster::Unit;
