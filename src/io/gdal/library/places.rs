//! Where GDAL may be, in the order of preference.

use std::cmp::Reverse;
use std::path::{Path, PathBuf};
use std::{env, fmt, fs};

use super::system::{self, Library};

const WINDOWS: bool = cfg!(windows);
const MACOS: bool = cfg!(target_os = "macos");

pub const EXAMPLE: &str = match () {
    () if WINDOWS => r"C:\OSGeo4W\bin\gdal313.dll",
    () if MACOS => "/opt/homebrew/lib/libgdal.dylib",
    () => "/usr/lib64/libgdal.so.39",
};

/// The QGIS plugin sets this variable to the library that QGIS has loaded.
pub const OF_HOST: &str = "RICHNESS_HOST_GDAL";

pub const TO_INSTALL: &str = match () {
    () if WINDOWS => "QGIS or OSGeo4W, which come with it",
    () if MACOS => "QGIS, which comes with it, or run 'brew install gdal'",
    () => "QGIS or GDAL (on Debian and Ubuntu, the package gdal-bin)",
};

pub enum Place {
    File(PathBuf),
    Folder(PathBuf),
    /// Below the folders in the first whose names begin with the second, at the third.
    Programs(PathBuf, &'static str, &'static str),
    /// A library of GRASS's, which is linked to its GDAL.
    LinkedTo(PathBuf),
    /// Wherever Linux's loader looks.
    System,
}

pub fn variable(name: &str) -> Option<PathBuf> {
    env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}

pub fn all() -> Vec<Place> {
    let below = |name: &str, folder: &str| variable(name).map(|root| Place::Folder(root.join(folder)));
    let listed = |name: &str| env::split_paths(&env::var_os(name).unwrap_or_default()).collect::<Vec<_>>();
    let listed = |name| listed(name).into_iter().filter(|folder| folder.is_absolute()).map(Place::Folder);
    let fixed = |folder: &str| Place::Folder(folder.into());
    // Our QGIS plugin names the library that QGIS has loaded.
    let mut places: Vec<Place> = variable(OF_HOST).map(Place::File).into_iter().collect();
    if WINDOWS {
        places.extend(below("GISBASE", "extrabin").into_iter().chain(below("OSGEO4W_ROOT", "bin")));
        places.extend(listed("PATH").chain(below("CONDA_PREFIX", r"Library\bin")));
        let programs = variable("ProgramW6432").or(variable("ProgramFiles"));
        let drive = variable("SystemDrive").map(|drive| PathBuf::from(format!(r"{}\", drive.display())));
        let own = variable("LOCALAPPDATA").map(|folder| folder.join("Programs"));
        for (root, name, folder) in [
            (&programs, "QGIS", "bin"),
            (&drive, "OSGeo4W", "bin"),
            (&own, "OSGeo4W", "bin"),
            (&programs, "GRASS", "extrabin"),
        ] {
            places.extend(root.clone().map(|root| Place::Programs(root, name, folder)));
        }
    } else {
        let gproj = format!("lib/libgrass_gproj{}", env::consts::DLL_SUFFIX);
        places.extend(variable("GISBASE").map(|base| Place::LinkedTo(base.join(gproj))));
        places.extend(listed(if MACOS { "DYLD_LIBRARY_PATH" } else { "LD_LIBRARY_PATH" }));
        // An active environment's variables would make any other GDAL load its drivers, and fail.
        places.extend(below("CONDA_PREFIX", "lib"));
        places.extend((!MACOS).then_some(Place::System).into_iter().chain([fixed("/usr/local/lib")]));
        places.extend(below("HOMEBREW_PREFIX", "lib"));
        if MACOS {
            places.extend(["/opt/homebrew/lib", "/opt/local/lib"].map(fixed));
            let bundles = [
                ("QGIS", "Contents/Frameworks"),
                ("QGIS", "Contents/MacOS/lib"),
                ("GRASS", "Contents/Resources/lib"),
            ];
            places
                .extend(bundles.map(|(name, folder)| Place::Programs("/Applications".into(), name, folder)));
        } else {
            places.push(fixed("/home/linuxbrew/.linuxbrew/lib"));
        }
    }
    places
}

impl Place {
    pub fn at(path: PathBuf) -> Self {
        let path = std::path::absolute(&path).unwrap_or(path);
        if path.is_dir() { Self::Folder(path) } else { Self::File(path) }
    }

    /// What to try here, the newest first.
    pub fn libraries(&self) -> Vec<PathBuf> {
        match self {
            Self::File(path) => path.exists().then(|| path.clone()).into_iter().collect(),
            Self::Folder(folder) => newest_first(folder, is_gdal),
            Self::Programs(root, program, folder) => newest_first(root, |name| name.starts_with(program))
                .iter()
                .flat_map(|program| newest_first(&program.join(folder), is_gdal))
                .collect(),
            Self::LinkedTo(path) => linked_gdal(path).into_iter().collect(),
            // 29 is GDAL 3.3, and each minor release adds 1. Older ones are tried so that they can be named.
            Self::System => (20..80)
                .rev()
                .map(|number| format!("libgdal.so.{number}").into())
                .chain(["libgdal.so".into()])
                .collect(),
        }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::File(path) | Self::Folder(path) => path.display().fmt(f),
            Self::Programs(root, name, folder) => root.join(format!("{name}*")).join(folder).display().fmt(f),
            Self::LinkedTo(_) => f.write_str("GRASS's libraries"),
            Self::System => f.write_str("the system's libraries"),
        }
    }
}

fn linked_gdal(path: &Path) -> Option<PathBuf> {
    let library = Library::open(path).ok()?;
    let file = system::file_with(library.function(c"GDALVersionInfo")?.as_ptr());
    // Closing it would unload the GDAL that is about to be used.
    std::mem::forget(library);
    file
}

/// Whether a file has the name of GDAL's library on any system, and not that of a plugin or a binding.
fn is_gdal(name: &str) -> bool {
    let name = name.to_lowercase();
    let Some(rest) = name.strip_prefix("lib").unwrap_or(&name).strip_prefix("gdal") else { return false };
    let mut parts = rest.split(['.', '-']);
    let is_kind = |part: &str| ["dll", "so", "dylib"].contains(&part);
    parts.clone().any(is_kind)
        && parts.all(|part| is_kind(part) || part.bytes().all(|byte| byte.is_ascii_hexdigit()))
}

/// The entries of `folder` with a `wanted` name, by the numbers in their names.
fn newest_first(folder: &Path, wanted: impl Fn(&str) -> bool) -> Vec<PathBuf> {
    let names = fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .flat_map(|entry| entry.file_name().into_string());
    let mut names: Vec<String> = names.filter(|name| wanted(name)).collect();
    let numbers =
        |name: &str| name.split(|c: char| !c.is_ascii_digit()).flat_map(str::parse).collect::<Vec<u64>>();
    names.sort_by_cached_key(|name| (Reverse(numbers(name)), name.clone()));
    names.iter().map(|name| folder.join(name)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_library_is_told_from_what_lies_beside_it() {
        let libraries =
            "gdal.dll GDAL313.DLL libgdal-36.dll libgdal.so.32.3.6.2 libgdal.36.dylib libgdal-1e4b56d0.so.39";
        let others =
            "gdal_HDF5.dll gdalalljni.dll libgdal.a gdal.lib gdal-config gdal313.dll.manifest libgdalcore.so";
        assert!(libraries.split(' ').all(is_gdal));
        assert!(!others.split(' ').any(is_gdal));
    }

    #[test]
    fn the_newest_program_and_its_newest_library_come_first() {
        let root = tempfile::tempdir().unwrap();
        let files =
            ["QGIS 3.44.1/bin/gdal311.dll", "QGIS 3.44.1/bin/gdal309.dll", "QGIS 3.8/bin/gdal300.dll"];
        let files = files.map(|file| root.path().join(file));
        for file in &files {
            fs::create_dir_all(file.parent().unwrap()).unwrap();
            fs::write(file, "").unwrap();
        }
        assert_eq!(Place::Programs(root.path().into(), "QGIS", "bin").libraries(), files);
    }
}
