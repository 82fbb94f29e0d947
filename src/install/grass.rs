//! The modules and their manuals as GRASS add-ons.

use std::io;
use std::path::{Path, PathBuf};

use super::{home, place_program, program_name, remove, variable, write};
use crate::interface::manual;
use crate::modules::MODULES;

/// Where GRASS 8 looks for add-ons.
fn add_on_folder() -> io::Result<PathBuf> {
    if let Some(folder) = variable("GRASS_ADDON_BASE") {
        return Ok(folder);
    }
    if cfg!(target_os = "macos") {
        // There the folder is named after the release.
        return Err(io::Error::other("on macOS, run this in a GRASS session, which says where add-ons go"));
    }
    Ok(home()?.join(if cfg!(windows) { "GRASS8" } else { ".grass8" }).join("addons"))
}

fn manuals(folder: &Path, module: &str) -> [PathBuf; 2] {
    [folder.join(format!("docs/html/{module}.html")), folder.join(format!("docs/man/man1/{module}.1"))]
}

pub fn install() -> io::Result<String> {
    let (folder, mut program) = (add_on_folder()?, std::env::current_exe()?);
    for module in MODULES {
        program = place_program(&program, &folder.join("bin"), module.name)?;
        let [html, man] = manuals(&folder, module.name);
        write(&html, manual::html(module, module.manual))?;
        write(&man, manual::roff(module))?;
    }
    Ok(format!("Installed in {}. In GRASS, try r.richness and g.manual r.richness.", folder.display()))
}

pub fn uninstall() -> io::Result<String> {
    let (folder, mut removed) = (add_on_folder()?, false);
    for module in MODULES {
        for file in manuals(&folder, module.name)
            .into_iter()
            .chain([folder.join("bin").join(program_name(module.name))])
        {
            removed |= remove(&file)?;
        }
    }
    Ok(format!("{} {}.", if removed { "Removed from" } else { "Nothing was installed in" }, folder.display()))
}
