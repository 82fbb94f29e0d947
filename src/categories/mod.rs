//! From the values that a raster stores to dense category ids.
//!
//! A stored value is decoded ([`Encoding`](crate::raster::Encoding): nulls, scale and offset), put in its class ([`Classes`]:
//! binning, `reclass=` and `categories=`), and the class is given an id ([`Labeller`]). Id 0 is null.

mod classes;
mod decimal;
mod examples;
mod labeller;
mod reclass;
#[cfg(test)]
mod tests;
mod texture;
mod value_set;

pub use classes::{Binning, Classes, Key};
pub use labeller::{Dictionary, Id, Labeller, TooMany};
pub use reclass::{NewClass, Reclass, Unlisted};
pub use texture::Texture;
pub use value_set::ValueSet;
