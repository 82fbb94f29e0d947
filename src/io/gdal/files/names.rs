//! What a file's name says of it.

use std::path::Path;

use crate::secrets;

#[derive(Clone, Copy, PartialEq)]
pub enum Packing {
    Zip,
    Tar,
    Gzip,
}

pub const SYSTEMS: [(&str, Packing); 3] =
    [("/vsizip/", Packing::Zip), ("/vsitar/", Packing::Tar), ("/vsigzip/", Packing::Gzip)];

pub fn is_packed(path: &str) -> bool {
    SYSTEMS.iter().any(|(system, _)| path.contains(system))
}

/// The name of a file without its folder. That of a URL or a database has no query and no secret.
pub fn file_name(path: &str) -> String {
    secrets::hide(path).replace("?***", "").rsplit(['/', '\\']).next().unwrap_or_default().to_owned()
}

/// The [`file_name`] without its extension.
pub fn stem(path: &str) -> String {
    Path::new(&file_name(path)).file_stem().unwrap_or_default().to_string_lossy().into()
}

/// The extension of a file or a URL, in lower case; empty if it has none.
pub fn extension(path: &str) -> String {
    // The name in an archive comes after any query in the archive's own address.
    let path = path.rsplit_once("}/").filter(|_| is_packed(path)).map_or(path, |(_, member)| member);
    let path = if path.contains("://") { path.split(['?', '#']).next().unwrap_or(path) } else { path };
    let name = path.trim_end_matches('}').rsplit(['/', '\\']).next().unwrap_or(path);
    name.rsplit_once('.').map_or(String::new(), |(_, extension)| extension.to_lowercase())
}
