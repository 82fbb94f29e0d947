//! Moving windows: how a job is cut into blocks, and the pass over them.

mod mapper;
pub mod pass;
pub mod plan;
