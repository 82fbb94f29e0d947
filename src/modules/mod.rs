//! The modules: each is a table of options and a short `run`.

mod common;
mod r3_richness;
mod r_richness;
mod results;

use crate::cli::spec::Module;

pub static MODULES: &[&Module] = &[&r_richness::MODULE, &r3_richness::MODULE];
