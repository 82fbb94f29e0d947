//! A module as GRASS and QGIS see it: its command line, its descriptions of itself, and its messages.

mod arguments;
mod console;
pub mod descriptor;
mod dispatch;
mod field_order;
mod help;
mod json;
mod last_resort;
pub mod manual;
mod module;
pub mod signals;
mod xml;

pub use console::{Console, print};
pub use dispatch::{Handled, dispatch, version};
pub use last_resort::Allocator;
pub use module::{Algorithm, Command, Context, EntryPoint, Module};

#[cfg(test)]
pub use self::arguments::Arguments;
