//! From results in memory to the stored cells of tiles.

pub mod encode;
pub mod gather;
