//! Reading the input: in slabs for moving windows, in chunks for zones, and whole for what a job must know first.

pub mod chunks;
pub mod presence;
pub mod schedule;
pub mod slab;
pub mod survey;
