//! The Processing provider as a plugin in a QGIS profile.

use std::path::Path;
use std::{fs, io};

use super::profiles::{self, Profile};
use super::{about, place_program, remove, replace, write};
use crate::io::disk;

macro_rules! embedded {
    ($($name:literal),*) => { [$(($name, include_bytes!(concat!("../../qgis/richness/", $name)) as &[u8])),*] };
}

const FILES: &[(&str, &[u8])] = &embedded![
    "__init__.py",
    "algorithm.py",
    "class_list.py",
    "classes.py",
    "compat.py",
    "descriptor.json",
    "descriptor.py",
    "entries.py",
    "fields.py",
    "form.py",
    "help.py",
    "host.py",
    "icon.svg",
    "layer_tree.py",
    "layers.py",
    "layout.py",
    "lengths.py",
    "measure_lists.py",
    "messages.py",
    "metadata.txt",
    "models/fragmentation_report.model3",
    "models/richness_hotspots.model3",
    "naming.py",
    "network.py",
    "parameters.py",
    "pick.py",
    "plugin.py",
    "program.py",
    "provider.py",
    "readout.py",
    "results.py",
    "secrets.py",
    "starting.py",
    "styling.py",
    "ticks.py",
    "vector_layers.py",
    "vector_styling.py",
    "words.py"
];

pub fn set_up(install: bool, profile: Option<&str>) -> io::Result<String> {
    if profile.is_some_and(|name| name.is_empty() || name.starts_with('.') || name.contains(['/', '\\'])) {
        return Err(io::Error::other(
            "--profile takes the name of a profile, as in Settings > User Profiles",
        ));
    }
    let mut folders = Vec::new();
    for Profile { folder, settings } in profiles::chosen(profile, !install)? {
        let plugin = folder.join("python/plugins/richness");
        let program = std::env::current_exe()?;
        if install {
            // The new plugin is complete before the old one goes, which may hold the program that is running.
            replace(&plugin, |new| {
                FILES.iter().try_for_each(|(name, contents)| write(&new.join(name), contents))?;
                place_program(&program, &new.join("bin"), "richness")?;
                // Windows moves the file of a running program, but does not remove it.
                if plugin.exists() { disk::rename(&plugin, &new.with_file_name("old")) } else { Ok(()) }
            })?;
        }
        if install || remove(&plugin)? {
            edit_settings(&settings, install)?;
            folders.push(folder.display().to_string());
        }
    }
    folders.sort();
    folders.dedup();
    Ok(match (install, folders.join(" and ")) {
        (true, folders) => format!(
            "Installed in {folders}. Start QGIS (again, if it is open) and search the Processing Toolbox \
             for \"richness\"."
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
    let path = disk::resolve(path).unwrap_or_else(|_| path.to_owned());
    replace(&path, |file| {
        fs::write(file, new)?;
        path.metadata().map_or(Ok(()), |old| fs::set_permissions(file, old.permissions()))
    })
}
