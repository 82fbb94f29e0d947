//! QGIS's user profiles, and which of them it will open.

use std::path::{Path, PathBuf};
use std::{fs, io};

use super::{home, variable};

pub struct Profile {
    pub folder: PathBuf,
    /// The file of its settings.
    pub settings: PathBuf,
}

/// For each QGIS that has been run here, the profile `name`, or else those that it may open.
pub fn chosen(name: Option<&str>, with_earlier_choice: bool) -> io::Result<Vec<Profile>> {
    let vendor = if cfg!(target_os = "macos") { "qgis.org" } else { "QGIS" };
    let mut profiles = Vec::new();
    for (root, release) in releases()? {
        let names =
            name.map_or_else(|| to_be_opened(&root, with_earlier_choice), |name| vec![name.to_owned()]);
        profiles.extend(
            names.iter().map(|name| root.join(name)).map(|folder| Profile {
                settings: folder.join(vendor).join(format!("{release}.ini")),
                folder,
            }),
        );
    }
    Ok(profiles)
}

/// The folders of profiles that exist, each with its major release. Without any, that of the first to come.
fn releases() -> io::Result<Vec<(PathBuf, &'static str)>> {
    let folders = match () {
        () if cfg!(windows) => vec![home()?],
        () if cfg!(target_os = "macos") => vec![home()?.join("Library/Application Support")],
        () => {
            let usual =
                variable("XDG_DATA_HOME").map_or_else(|| home().map(|home| home.join(".local/share")), Ok)?;
            let flatpak = home().ok().map(|home| home.join(".var/app/org.qgis.qgis/data"));
            // Flatpak makes this folder as soon as its QGIS starts.
            flatpak.filter(|folder| folder.exists()).into_iter().chain([usual]).collect()
        }
    };
    let root = |folder: &Path, release: &str| {
        variable("QGIS_CUSTOM_CONFIG_PATH")
            .unwrap_or_else(|| folder.join("QGIS").join(release))
            .join("profiles")
    };
    let mut releases: Vec<_> = folders
        .iter()
        .flat_map(|folder| ["QGIS3", "QGIS4"].map(|release| (root(folder, release), release)))
        .collect();
    if releases.iter().any(|(root, _)| root.exists()) {
        releases.retain(|(root, _)| root.exists())
    } else {
        releases.truncate(1)
    }
    Ok(releases)
}

/// From 3.32 on, QGIS opens the last profile, the default one, or asks. Before, the default one was the last.
fn to_be_opened(root: &Path, with_earlier_choice: bool) -> Vec<String> {
    let listed =
        String::from_utf8_lossy(&fs::read(root.join("profiles.ini")).unwrap_or_default()).into_owned();
    let setting = |key: &str| {
        listed.lines().find_map(|line| line.trim().strip_prefix(key)?.strip_prefix('=')).map(unescape)
    };
    let default = setting("defaultProfile").filter(|name| !name.is_empty()).unwrap_or("default".into());
    let entries = fs::read_dir(root).into_iter().flatten().flatten().filter(|entry| entry.path().is_dir());
    let all: Vec<String> = entries.flat_map(|entry| entry.file_name().into_string()).collect();
    let mut names = match setting("selectionPolicy").as_deref() {
        Some("1") => vec![default.clone()],
        Some("2") if !all.is_empty() => all,
        _ => vec![setting("lastProfile").filter(|name| all.contains(name)).unwrap_or(default.clone())],
    };
    names.extend(with_earlier_choice.then_some(default));
    names
}

/// A value as Qt writes it: in quotes if it has a comma, and in Qt 5 with `\xe9` for é.
fn unescape(value: &str) -> String {
    let value = value.strip_prefix('"').and_then(|value| value.strip_suffix('"')).unwrap_or(value);
    let mut parts = value.split("\\x");
    let mut units: Vec<u16> = parts.next().unwrap_or_default().encode_utf16().collect();
    for part in parts {
        let (digits, rest) = part.split_at(part.find(|c: char| !c.is_ascii_hexdigit()).unwrap_or(part.len()));
        units.extend(u16::from_str_radix(digits, 16).into_iter().chain(rest.encode_utf16()));
    }
    String::from_utf16_lossy(&units)
}
