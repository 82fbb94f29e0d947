//! Options, each declared once: as a typed field with its [`Parameter`], in an [`options!`] table.
//!
//! Parsing, defaults, Rust's setters, help, GRASS's XML, the manual and the QGIS dialogs all come from there.

mod focal;
mod given;
#[cfg_attr(
    not(feature = "cli"),
    expect(dead_code, reason = "only the program shows a parameter's words and widget")
)]
mod parameter;
mod table;
mod value;
mod window_choices;

pub use focal::Options;
pub use given::Given;
pub use parameter::*;
pub(crate) use table::options;
pub use table::{FindGiven, OptionTable};
pub use value::{Choose, OptionValue};
pub use window_choices::{Nulls, Shape};
