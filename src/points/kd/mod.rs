//! The k-d tree, which answers every query.

pub mod abundances;
#[cfg(feature = "cli")]
pub mod area_query;
pub mod query;
pub mod search;
pub mod tree;
#[cfg(feature = "cli")]
pub mod unmet;
