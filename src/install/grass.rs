//! The modules and their manuals as GRASS add-ons.

use std::io;
use std::path::{Path, PathBuf};

use super::catalogue::{self, AddOn, element};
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
        return Err(io::Error::other(
            "On macOS, run this command in a GRASS session, because only GRASS knows where add-ons go",
        ));
    }
    Ok(home()?.join(if cfg!(windows) { "GRASS8" } else { ".grass8" }).join("addons"))
}

/// The manual as a web page and for `man`, and the program.
fn files(folder: &Path, module: &str) -> [PathBuf; 3] {
    let (html, man) = (format!("docs/html/{module}.html"), format!("docs/man/man1/{module}.1"));
    [folder.join(html), folder.join(man), folder.join("bin").join(program_name(module))]
}

/// The modules are one extension, named after the first.
fn list(folder: &Path, install: bool) -> io::Result<()> {
    let modules = MODULES.iter().map(|module| AddOn {
        name: module.name,
        elements: element("description", module.summary)
            + &element("keywords", &module.search_words().join(",")),
    });
    catalogue::edit(&folder.join("modules.xml"), &modules.collect::<Vec<_>>(), install)?;
    let files = MODULES.iter().flat_map(|module| files(folder, module.name));
    let files: String = files.map(|file| element("file", &file.to_string_lossy())).collect();
    let modules: String = MODULES.iter().map(|module| element("module", module.name)).collect();
    let elements = format!("<binary>{files}</binary><modules>{modules}</modules>");
    catalogue::edit(&folder.join("extensions.xml"), &[AddOn { name: MODULES[0].name, elements }], install)
}

pub fn install() -> io::Result<String> {
    let (folder, mut program) = (add_on_folder()?, std::env::current_exe()?);
    for module in MODULES {
        program = place_program(&program, &folder.join("bin"), module.name)?;
        let [html, man, _] = files(&folder, module.name);
        write(&html, manual::html(module, module.manual))?;
        write(&man, manual::roff(module))?;
    }
    list(&folder, true)?;
    Ok(format!(
        "Installed in {}. In the next GRASS session, see Addons in the Tools tab, or try r.richness.",
        folder.display()
    ))
}

pub fn uninstall() -> io::Result<String> {
    let (folder, mut removed) = (add_on_folder()?, false);
    for module in MODULES {
        for file in files(&folder, module.name) {
            removed |= remove(&file)?;
        }
    }
    list(&folder, false)?;
    Ok(format!("{} {}.", if removed { "Removed from" } else { "Nothing was installed in" }, folder.display()))
}
