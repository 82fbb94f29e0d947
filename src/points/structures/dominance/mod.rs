//! Dominance counting, to which the papers reduce richness: how many corners are before a place on every axis?
//!
//! A category's *influence region* is the set of queries that hold it. If that is written as a sum of signed
//! orthants, the corners that a query dominates add up to 1 inside and to 0 outside.

mod counter;
mod offline;

pub use counter::OrthantCounter;
pub use offline::CornerSink;

#[derive(Clone, Copy)]
pub struct Corner {
    pub at: [u32; 3],
    /// 1 or -1.
    pub sign: i32,
}
