//! The GRASS session that we run in: its mapsets, and its modules.

use std::collections::HashMap;
use std::fs;
use std::path::PathBuf;

use super::running::report;
use crate::error::{Error, Result, bail};
use crate::io::gdal::Crs;
use crate::io::staging::{self, Scratch};
use crate::io::{disk, text_file};

#[derive(Clone)]
pub struct Session {
    project: PathBuf,
    pub mapset: String,
    /// What `g.gisenv set=OVERWRITE=...` has set.
    pub overwrite: Option<String>,
}

/// A map that exists.
#[derive(Clone)]
pub struct MapName {
    /// `name@mapset`.
    pub full: String,
    /// The file or folder by which it was found.
    pub path: PathBuf,
}

/// Whether GRASS allows `name`, or `name@mapset`, for a map.
pub fn is_map_name(name: &str) -> bool {
    let legal = |part: &str| {
        !part.is_empty()
            && !part.starts_with('.')
            && part.bytes().all(|byte| byte.is_ascii_graphic() && !b"/\\\"'@,=*~".contains(&byte))
    };
    name.splitn(2, '@').all(legal)
}

/// The pairs in lines such as `key=value`.
pub fn pairs(text: &str, separator: char) -> HashMap<String, String> {
    text.lines()
        .filter_map(|line| line.split_once(separator))
        .map(|(key, value)| (key.trim().to_owned(), value.trim().to_owned()))
        .collect()
}

#[cfg(unix)]
fn path_of(bytes: &[u8]) -> PathBuf {
    <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes).into()
}

/// GRASS writes a path in UTF-8 or in the system's code page.
#[cfg(windows)]
fn path_of(bytes: &[u8]) -> PathBuf {
    use windows_sys::Win32::Globalization::{CP_ACP, MultiByteToWideChar};
    str::from_utf8(bytes).map(PathBuf::from).unwrap_or_else(|_| {
        let (mut wide, len) = (vec![0; bytes.len()], bytes.len() as i32);
        // SAFETY: both buffers have that length.
        let len = unsafe { MultiByteToWideChar(CP_ACP, 0, bytes.as_ptr(), len, wide.as_mut_ptr(), len) };
        String::from_utf16_lossy(&wide[..len as usize]).into()
    })
}

impl MapName {
    /// Its own file, and those of the maps and files that it is a reclass of, a mosaic of, or a link to.
    pub fn files(&self) -> Vec<PathBuf> {
        let mut files = vec![self.path.clone()];
        for next in 0..1000 {
            let Some(path) = files.get(next).cloned() else { break };
            let (Some(mapset), Some(name)) = (path.ancestors().nth(2), path.file_name()) else { continue };
            let text = |path: PathBuf| text_file::decode(&fs::read(path).unwrap_or_default()).into_owned();
            let header = |name: &str, other: &str| mapset.with_file_name(other).join("cellhd").join(name);
            let mut more = Vec::new();
            if path.parent().is_some_and(|folder| folder.ends_with("cellhd")) {
                let (own, misc) = (pairs(&text(path.clone()), ':'), mapset.join("cell_misc").join(name));
                more.extend(own.get("name").zip(own.get("mapset")).map(|(name, other)| header(name, other)));
                more.extend(
                    text(misc.join("vrt"))
                        .lines()
                        .filter_map(|line| line.split_once('@'))
                        .map(|(name, other)| header(name, other)),
                );
                more.extend(
                    pairs(&text(misc.join("gdal")), ':')
                        .get("file")
                        .iter()
                        .flat_map(|file| crate::io::gdal::files_of(file)),
                );
            } else if path.is_dir() {
                more.extend(
                    pairs(&text(path.join("frmt")), ':')
                        .get("dsn")
                        .iter()
                        .flat_map(|file| crate::io::gdal::files_of(file)),
                );
            }
            more.retain(|file| !files.contains(file));
            files.extend(more);
        }
        files
    }
}

impl Session {
    pub fn current() -> Option<Self> {
        std::env::var_os("GISBASE")?;
        // The file is in the system's encoding, in which a folder's name need not be valid UTF-8.
        let settings = fs::read(std::env::var_os("GISRC")?).ok()?;
        let setting = |key: &str| {
            let mut lines = settings.split(|&byte| byte == b'\n');
            lines.find_map(|line| Some(line.strip_prefix(key.as_bytes())?.strip_prefix(b":")?.trim_ascii()))
        };
        let text = |key: &str| setting(key).map(|value| text_file::decode(value).into_owned());
        let project =
            disk::resolve(&path_of(setting("GISDBASE")?).join(path_of(setting("LOCATION_NAME")?))).ok()?;
        Some(Self { project, mapset: text("MAPSET")?, overwrite: text("OVERWRITE") })
    }

    /// The current mapset's folder.
    pub fn folder(&self) -> PathBuf {
        self.project.join(&self.mapset)
    }

    /// The name of the raster mask, if there is one.
    pub fn mask(&self) -> Option<String> {
        // From GRASS 8.5 on, the variable may name another.
        let name = std::env::var("GRASS_MASK").ok().filter(|name| !name.is_empty()).unwrap_or("MASK".into());
        let name = if name.contains('@') { name } else { format!("{name}@{}", self.mapset) };
        self.find("cellhd", &name).map(|map| map.full)
    }

    /// Looks for a map along the search path. `element` is the folder that has maps of its kind.
    pub fn find(&self, element: &str, name: &str) -> Option<MapName> {
        let path =
            fs::read_to_string(self.folder().join("SEARCH_PATH")).unwrap_or_else(|_| "PERMANENT".into());
        let (name, mapsets) = match name.split_once('@').filter(|_| is_map_name(name)) {
            Some((name, mapset)) => (name, vec![mapset]),
            None => (name, [self.mapset.as_str()].into_iter().chain(path.split_whitespace()).collect()),
        };
        let map = |mapset: &str| MapName {
            full: format!("{name}@{mapset}"),
            path: self.project.join(mapset).join(element).join(name),
        };
        mapsets.into_iter().map(map).find(|map| is_map_name(&map.full) && map.path.exists())
    }

    /// Checks the name of a new map, and returns it without a mapset.
    pub fn new_name(&self, element: &str, name: &str, overwrite: bool, inputs: &[PathBuf]) -> Result<String> {
        if !is_map_name(name) {
            bail!(
                Output,
                "<{name}> is not a legal name for a map. Use only letters, digits and _. For a file, end \
                 the name in .tif or .gpkg"
            );
        }
        let (name, mapset) = name.split_once('@').unwrap_or((name, &self.mapset));
        let path = self.folder().join(element).join(name);
        if mapset != self.mapset {
            bail!(
                Output,
                "<{name}@{mapset}> is not in the current mapset, <{}>. Leave @{mapset} out",
                self.mapset
            );
        } else if inputs.contains(&path) {
            bail!(Output, "<{name}> is the input. Choose another name for the output");
        } else if path.exists() && !overwrite {
            return Err(staging::exists_already(format!("<{name}>")));
        }
        Ok(name.to_owned())
    }

    /// A temporary folder on the mapset's disk.
    pub fn scratch(&self) -> Result<Scratch> {
        let folder = self.folder().join(".tmp");
        let made = fs::create_dir_all(&folder).and_then(|()| Scratch::new(&folder));
        made.map_err(|cause| Error::cannot_write(format!("in the mapset <{}>", self.mapset), cause))
    }

    /// A temporary folder whose path can go into a module's options, and to GDAL.
    pub fn exchange(&self) -> Result<Scratch> {
        if self.project.to_str().is_some() {
            return self.scratch();
        }
        Scratch::new(&std::env::temp_dir())
            .map_err(|cause| Error::cannot_write("in the temporary folder", cause))
    }

    /// The fields of the region that modules use, as GRASS has stored them.
    pub fn stored_region(&self) -> HashMap<String, String> {
        let file = std::env::var("WIND_OVERRIDE").map_or("WIND".into(), |name| format!("windows/{name}"));
        let stored = || fs::read_to_string(self.folder().join(file)).unwrap_or_default();
        pairs(
            &std::env::var("GRASS_REGION").map_or_else(|_| stored(), |region| region.replace(';', "\n")),
            ':',
        )
    }

    /// `None` in a project without one.
    pub fn crs(&self) -> Result<Option<Crs>> {
        if !self.project.join("PERMANENT/PROJ_INFO").exists() {
            return Ok(None);
        }
        Crs::parse(&report("g.proj", ["-wf", "-pf format=wkt"], &[], "")?).map(Some)
    }
}
