//! The patches of each window, whose outline cuts them. No window is labelled on its own.

pub mod core;
pub mod euler;
mod forest;
mod holes;
mod insertions;
mod sets;

pub use forest::{Ground, Growing, PatchForest};
pub use insertions::is_joined_behind;
