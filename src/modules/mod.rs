//! The modules: each is a table of options and a short `run`.

mod class_list;
mod class_names;
mod clip;
mod files;
mod focal_run;
mod long_table;
mod names;
mod r3_richness;
mod r_richness;
mod reference;
#[cfg(test)]
mod tests;
mod v_rast_richness;
mod v_richness;
mod window_layer;

use crate::interface::Module;

pub static MODULES: &[&Module] =
    &[&r_richness::MODULE, &r3_richness::MODULE, &v_richness::MODULE, &v_rast_richness::MODULE];
