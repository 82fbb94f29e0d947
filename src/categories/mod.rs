//! From the values that a raster stores to dense category ids.
//!
//! A stored value is decoded ([`Encoding`]: nulls, scale and offset), put in its class ([`Classes`]:
//! binning and `categories=`), and the class is given an id ([`Labeller`]). Id 0 is null.

mod cells;
mod classes;
mod decimal;
mod labeller;
mod number;
mod texture;

pub use cells::{CellType, Cells, Encoding};
pub use classes::{Binning, Classes, Key};
pub use labeller::{Dictionary, Id, Labeller, TooMany};
pub use number::{Number, ValueSet};
pub use texture::Texture;
