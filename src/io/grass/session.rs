//! The GRASS session that we run in: its mapsets, and its modules.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{Read, Seek};
use std::path::PathBuf;
use std::process::{Command, Stdio};

use crate::error::{Error, Result, bail, error};
use crate::io::gdal::Crs;
use crate::io::staging::{self, Child, Scratch};

#[derive(Clone)]
pub struct Session {
    project: PathBuf,
    pub mapset: String,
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

impl Session {
    pub fn current() -> Option<Self> {
        std::env::var_os("GISBASE")?;
        let mut settings = pairs(&fs::read_to_string(std::env::var_os("GISRC")?).ok()?, ':');
        let project = PathBuf::from(settings.get("GISDBASE")?)
            .join(settings.get("LOCATION_NAME")?)
            .canonicalize()
            .ok()?;
        Some(Self { project, mapset: settings.remove("MAPSET")? })
    }

    /// The current mapset's folder.
    pub fn folder(&self) -> PathBuf {
        self.project.join(&self.mapset)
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
                "<{name}> is not a legal name for a map; use letters, digits and _, or end it in .tif or .gpkg for a file"
            );
        }
        let (name, mapset) = name.split_once('@').unwrap_or((name, &self.mapset));
        let path = self.folder().join(element).join(name);
        if mapset != self.mapset {
            bail!("<{name}@{mapset}> is not in the current mapset, <{}>; leave @{mapset} out", self.mapset);
        } else if inputs.contains(&path) {
            bail!("<{name}> is the input; choose another name for the output");
        } else if path.exists() && !overwrite {
            return Err(staging::exists_already(format!("<{name}>")));
        }
        Ok(name.to_owned())
    }

    /// A temporary folder on the mapset's disk.
    pub fn scratch(&self) -> Result<Scratch> {
        let folder = self.folder().join(".tmp");
        let made = fs::create_dir_all(&folder).and_then(|()| Scratch::new(&folder));
        made.map_err(|cause| error!("cannot write in the mapset <{}>: {cause}", self.mapset))
    }

    /// `None` in a project without one.
    pub fn crs(&self) -> Result<Option<Crs>> {
        if !self.project.join("PERMANENT/PROJ_INFO").exists() {
            return Ok(None);
        }
        Crs::parse(&run("g.proj", &["-wf"])?).map(Some)
    }
}

/// A GRASS module that is running.
pub struct Running {
    module: &'static str,
    child: Child,
    messages: File,
}

impl Running {
    /// `region` is a value for GRASS_REGION.
    pub fn start(module: &'static str, arguments: &[&str], region: Option<&str>) -> Result<Self> {
        let start = || {
            let messages = tempfile::tempfile()?;
            let mut command = Command::new(module);
            command.args(arguments).envs([
                ("GRASS_MESSAGE_FORMAT", "plain"),
                ("GRASS_VERBOSE", "0"),
                ("LC_NUMERIC", "C"),
            ]);
            command.envs(region.map(|region| ("GRASS_REGION", region)));
            let child = Child::spawn(
                command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(messages.try_clone()?),
            )?;
            Ok(Self { module, child, messages })
        };
        start().map_err(|cause: std::io::Error| error!("cannot run GRASS's {module}: {cause}"))
    }

    pub fn read_exact(&mut self, bytes: &mut [u8]) -> Result<()> {
        let read = self.child.0.stdout.iter_mut().try_for_each(|out| out.read_exact(bytes));
        read.map_err(|_| self.failure())
    }

    /// Waits for the module, and returns what it printed.
    pub fn finish(mut self) -> Result<String> {
        let mut text = Vec::new();
        let read = self.child.0.stdout.iter_mut().try_for_each(|out| out.read_to_end(&mut text).map(drop));
        match read.and_then(|()| self.child.0.wait()) {
            Ok(status) if status.success() => Ok(crate::io::text_file::decode(&text).into_owned()),
            _ => Err(self.failure()),
        }
    }

    fn failure(&mut self) -> Error {
        _ = self.child.0.wait();
        let mut text = Vec::new();
        _ = self.messages.rewind().and_then(|()| self.messages.read_to_end(&mut text));
        let text = String::from_utf8_lossy(&text);
        let cause =
            text.rsplit("ERROR:").next().unwrap_or_default().split_whitespace().collect::<Vec<_>>().join(" ");
        error!("GRASS's {} failed: {}", self.module, if cause.is_empty() { "it was stopped" } else { &cause })
    }
}

/// Runs a module, and returns what it prints.
pub fn run(module: &'static str, arguments: &[&str]) -> Result<String> {
    Running::start(module, arguments, None)?.finish()
}
