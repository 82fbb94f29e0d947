//! The modules: each is a table of options and a short `run`.

mod files;
mod focal_run;
mod r3_richness;
mod r_richness;
#[cfg(test)]
mod tests;
mod v_richness;

use crate::interface::Module;

pub static MODULES: &[&Module] = &[&r_richness::MODULE, &r3_richness::MODULE, &v_richness::MODULE];
