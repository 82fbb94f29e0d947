//! The modules: each is a table of options and a short `run`.

mod common;
mod r3_richness;
mod r_richness;
mod results;
mod v_richness;

use crate::cli::spec::Module;

pub static MODULES: &[&Module] = &[&r_richness::MODULE, &r3_richness::MODULE, &v_richness::MODULE];
