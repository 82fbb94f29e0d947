//! The Processing provider as a plugin in a QGIS profile.

use std::path::{Path, PathBuf};
use std::{fs, io};

use super::{about, home, place_program, remove, replace, variable, write};

macro_rules! embedded {
    ($($name:literal),*) => { [$(($name, include_bytes!(concat!("../../qgis/richness/", $name)) as &[u8])),*] };
}

const FILES: &[(&str, &[u8])] = &embedded![
    "__init__.py",
    "algorithm.py",
    "compat.py",
    "descriptor.json",
    "icon.svg",
    "layers.py",
    "messages.py",
    "metadata.txt",
    "models/richness_hotspots.model3",
    "parameters.py",
    "program.py",
    "provider.py",
    "results.py",
    "styling.py"
];

/// The folders with the profiles of each major release that has been run here, and their settings' names.
fn releases() -> io::Result<Vec<(PathBuf, String)>> {
    let data = match () {
        () if cfg!(windows) => home()?,
        () if cfg!(target_os = "macos") => home()?.join("Library/Application Support"),
        () => variable("XDG_DATA_HOME").map_or_else(|| home().map(|home| home.join(".local/share")), Ok)?,
    };
    let root = |release: &str| {
        variable("QGIS_CUSTOM_CONFIG_PATH").unwrap_or_else(|| data.join("QGIS").join(release))
    };
    let vendor = if cfg!(target_os = "macos") { "qgis.org" } else { "QGIS" };
    let mut releases = ["QGIS3", "QGIS4"]
        .map(|release| (root(release).join("profiles"), format!("{vendor}/{release}.ini")))
        .to_vec();
    let used = |(profiles, _): &(PathBuf, String)| profiles.exists();
    if releases.iter().any(used) {
        releases.retain(used)
    } else {
        releases.truncate(1)
    }
    Ok(releases)
}

pub fn set_up(install: bool, profile: Option<&str>) -> io::Result<String> {
    if profile.is_some_and(|name| name.is_empty() || name.starts_with('.') || name.contains(['/', '\\'])) {
        return Err(io::Error::other(
            "--profile takes the name of a profile, as in Settings > User Profiles",
        ));
    }
    let mut folders = Vec::new();
    for (profiles, settings) in releases()? {
        let listed = fs::read_to_string(profiles.join("profiles.ini")).unwrap_or_default();
        let usual =
            listed.lines().find_map(|line| line.trim().strip_prefix("defaultProfile=")).unwrap_or("default");
        let folder = profiles.join(profile.unwrap_or(usual));
        let (plugin, settings) = (folder.join("python/plugins/richness"), folder.join(settings));
        let program = std::env::current_exe()?;
        if install {
            // The new plugin is complete before the old one goes, which may hold the program that is running.
            replace(&plugin, |new| {
                FILES.iter().try_for_each(|(name, contents)| write(&new.join(name), contents))?;
                place_program(&program, &new.join("bin"), "richness")?;
                remove(&plugin).map(drop)
            })?;
        }
        if install || remove(&plugin)? {
            edit_settings(&settings, install)?;
            folders.push(folder.display().to_string());
        }
    }
    folders.dedup();
    Ok(match (install, folders.join(" and ")) {
        (true, folders) => format!(
            "Installed in {folders}. Start QGIS (again, if it is open) and search the Processing Toolbox for \"richness\"."
        ),
        (false, folders) if folders.is_empty() => "The plugin was not installed.".into(),
        (false, folders) => format!("Removed from {folders}."),
    })
}

/// Enables the plugin or forgets it. Either way a path that was set for the program is dropped, so that
/// the plugin uses the copy that came with it. Every other line stays as it is.
fn edit_settings(path: &Path, enable: bool) -> io::Result<()> {
    let old = if path.exists() { about(path, fs::read(path))? } else { Vec::new() };
    let (mut new, mut section, mut pending) = (Vec::new(), &b""[..], enable);
    for line in old.split_inclusive(|&byte| byte == b'\n') {
        if line.starts_with(b"[") {
            section = line.trim_ascii();
        }
        let ours = match section {
            b"[PythonPlugins]" => line.starts_with(b"richness="),
            b"[Processing]" => line.starts_with(br"Configuration\RICHNESS_PROGRAM="),
            _ => false,
        };
        if !ours {
            new.extend(line.strip_suffix(b"\n").unwrap_or(line).iter().chain(b"\n"));
        }
        if section == b"[PythonPlugins]" && std::mem::take(&mut pending) {
            new.extend(b"richness=true\n");
        }
    }
    if pending {
        new.extend(b"\n[PythonPlugins]\nrichness=true\n");
    }
    // The settings may hold passwords, so the file keeps its permissions.
    let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    replace(&path, |file| {
        fs::write(file, new)?;
        path.metadata().map_or(Ok(()), |old| fs::set_permissions(file, old.permissions()))
    })
}
