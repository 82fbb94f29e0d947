//! `richness install` and `richness uninstall`: sets up GRASS or QGIS from what is embedded in the program.

mod catalogue;
mod grass;
mod profiles;
mod qgis;

use std::path::{Path, PathBuf};
use std::{env, fs, io};

use crate::error::{Error, ErrorKind, Result, bail};
use crate::interface::Console;
use crate::io::disk;

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Host {
    Grass,
    Qgis,
}

pub fn run(install: bool, host: Option<Host>, profile: Option<&str>, console: &Console) -> Result<()> {
    let verb = if install { "install" } else { "uninstall" };
    let (name, report) = match (host, profile) {
        (Some(Host::Grass), None) => ("GRASS", if install { grass::install() } else { grass::uninstall() }),
        (Some(Host::Qgis), _) => ("QGIS", qgis::set_up(install, profile)),
        _ => bail!(
            Options,
            "Say which program you mean: 'richness {verb} grass' or 'richness {verb} qgis'. For QGIS, you \
             may add '--profile NAME'"
        ),
    };
    console.message(
        &report
            .map_err(|cause| Error::because(ErrorKind::Host, format!("Cannot {verb} for {name}"), cause))?,
    );
    Ok(())
}

/// Puts a path into an error about it.
fn about<T>(path: &Path, result: io::Result<T>) -> io::Result<T> {
    result.map_err(|cause| io::Error::new(cause.kind(), format!("{}: {cause}", path.display())))
}

/// Makes a file by `make`, and puts it at `path` in one step.
fn replace(path: &Path, make: impl FnOnce(&Path) -> io::Result<()>) -> io::Result<()> {
    let replace = || {
        let folder = path.parent().unwrap_or(path);
        fs::create_dir_all(folder)?;
        let scratch = tempfile::tempdir_in(folder)?;
        make(&scratch.path().join("new"))?;
        disk::rename(&scratch.path().join("new"), path)
    };
    about(path, replace())
}

fn write(path: &Path, contents: impl AsRef<[u8]>) -> io::Result<()> {
    replace(path, |new| fs::write(new, contents))
}

/// Removes a file or a folder, and says whether it was there.
fn remove(path: &Path) -> io::Result<bool> {
    match path.symlink_metadata() {
        Ok(found) => {
            about(path, if found.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) })
                .map(|()| true)
        }
        Err(_) => Ok(false),
    }
}

fn program_name(name: &str) -> String {
    format!("{name}{}", env::consts::EXE_SUFFIX)
}

/// Puts `program` in `folder` under `name`, so that it goes on working if the original is removed.
pub fn place_program(program: &Path, folder: &Path, name: &str) -> io::Result<PathBuf> {
    let path = folder.join(program_name(name));
    // A link to a file elsewhere would change if that were overwritten in place.
    let beside = program.parent() == Some(folder);
    replace(&path, |new| {
        if beside && fs::hard_link(program, new).is_ok() { Ok(()) } else { fs::copy(program, new).map(drop) }
    })?;
    Ok(path)
}

fn variable(name: &str) -> Option<PathBuf> {
    env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}

/// The user's home folder or, on Windows, that for application data.
fn home() -> io::Result<PathBuf> {
    let name = if cfg!(windows) { "APPDATA" } else { "HOME" };
    variable(name).ok_or_else(|| io::Error::other(format!("The variable {name} is not set")))
}
