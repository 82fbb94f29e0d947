//! The papers' structures, each of which answers some queries faster than the tree.

pub mod band;
pub mod buckets;
pub mod concurrent;
pub mod cubes;
pub mod dominance;
pub mod forest;
pub mod orthants;
pub mod ranks;
pub mod rectangles;
pub mod squares;
pub mod strips;
pub mod wavelet;
