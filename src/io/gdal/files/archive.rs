//! Files in .zip, .tar and .gz files. GDAL unpacks them without looking at their checksums, so that is done here.

use std::collections::BTreeSet;
use std::io::{self, BufReader, Read};
use std::path::PathBuf;
use std::sync::Mutex;

use flate2::CrcReader;
use flate2::read::MultiGzDecoder;

use super::names::SYSTEMS;
pub use super::names::{Packing, extension, is_packed};
use super::vsi;
use crate::sync::lock;

const GZIP: &[u8] = b"\x1f\x8b\x08";

/// What a file is by its first bytes, whatever its name.
pub fn packing(path: &str) -> Option<Packing> {
    let is_tar = |start: &[u8]| start.get(257..262) == Some(b"ustar");
    let start = vsi::start_of(path, 512);
    if start.starts_with(b"PK\x03\x04") {
        Some(Packing::Zip)
    } else if start.starts_with(GZIP) {
        let mut inner = Vec::new();
        _ = vsi::File::open(path)
            .and_then(|file| MultiGzDecoder::new(file).take(512).read_to_end(&mut inner));
        Some(if is_tar(&inner) { Packing::Tar } else { Packing::Gzip })
    } else {
        (is_tar(&start) || (extension(path) == "tar" && !start.is_empty())).then_some(Packing::Tar)
    }
}

/// Whether a file starts as any archive does, also one that cannot be read here.
pub fn looks_packed(path: &str) -> bool {
    let others: [&[u8]; 5] = [b"7z\xbc\xaf", b"Rar!\x1a", b"BZh91AY", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"];
    let start = vsi::start_of(path, 8);
    others.iter().any(|magic| start.starts_with(magic)) || packing(path).is_some()
}

/// The paths of the files in an archive, without what macOS adds.
pub fn members(path: &str, packing: Packing) -> io::Result<Vec<String>> {
    let system = SYSTEMS.iter().find(|entry| entry.1 == packing).map_or("", |entry| entry.0);
    if packing == Packing::Gzip {
        return Ok(vec![format!("{system}{path}")]);
    }
    let usual = [".zip", ".tar", ".tar.gz", ".tgz"].iter().any(|ending| path.ends_with(ending));
    let folder =
        if usual && !is_packed(path) { format!("{system}{path}") } else { format!("{system}{{{path}}}") };
    match packing {
        Packing::Zip => drop(zip_directory(path)?),
        _ => verify_whole(path)?,
    }
    let own = |entry: &String| !entry.split('/').any(|part| part == "__MACOSX" || part.starts_with("._"));
    let entries = vsi::entries(&folder);
    crate::io::gdal::messages::lasting_failure().map_or(Ok(()), |cause| Err(io::Error::other(cause)))?;
    Ok(entries.into_iter().filter(own).map(|entry| format!("{folder}/{entry}")).collect())
}

/// For a path into an archive: its kind, the archive, and the name in it.
fn split(path: &str) -> Option<(Packing, String, &str)> {
    let (packing, rest) =
        SYSTEMS.iter().find_map(|(system, packing)| Some((*packing, path.strip_prefix(system)?)))?;
    // GDAL lets one slash stand between two of its prefixes.
    let whole = |archive: &str| {
        if archive.starts_with("vsi") && !vsi::is_file(archive) {
            format!("/{archive}")
        } else {
            archive.to_owned()
        }
    };
    if packing == Packing::Gzip {
        return Some((packing, whole(rest), ""));
    }
    if let Some((archive, member)) = rest.strip_prefix('{').and_then(|rest| rest.rsplit_once('}')) {
        return Some((packing, archive.to_owned(), member.trim_start_matches(['/', '\\'])));
    }
    let ends = rest.match_indices(['/', '\\']).map(|(at, _)| at).chain([rest.len()]);
    let known = ["zip", "tar", "gz", "tgz", "kmz", "dwf", "ods", "xlsx", "xlsm"];
    let end = ends
        .into_iter()
        .find(|&end| known.contains(&&*extension(&rest[..end])) && vsi::is_file(&whole(&rest[..end])))?;
    Some((packing, whole(&rest[..end]), rest[end..].trim_start_matches(['/', '\\'])))
}

/// The file on a disk that holds `path`: itself, or the outermost archive.
pub fn holder(path: &str) -> PathBuf {
    split(path).map_or_else(|| path.into(), |(_, archive, _)| holder(&archive))
}

fn damaged(what: impl std::fmt::Display) -> io::Error {
    let own = || format!("the archive is damaged or cut short ({what}). Copy or download it again");
    io::Error::other(crate::io::gdal::messages::lasting_failure().unwrap_or_else(own))
}

fn zip_directory(path: &str) -> io::Result<zip::ZipArchive<BufReader<vsi::File>>> {
    zip::ZipArchive::new(BufReader::new(vsi::File::open(path)?)).map_err(damaged)
}

/// The checksum and the length that a zip file has for a member; without a name, for its only file.
fn zip_entry(archive: &str, member: &str) -> io::Result<Option<(u32, u64)>> {
    let mut directory = zip_directory(archive)?;
    let plain = |name: &str| name.replace('\\', "/").trim_start_matches("./").to_owned();
    for index in 0..directory.len() {
        let entry = directory.by_index_raw(index).map_err(damaged)?;
        let name = entry.name().map_err(damaged)?;
        if !entry.is_dir() && (member.is_empty() || plain(&name) == plain(member)) {
            if entry.encrypted() {
                return Err(io::Error::other("the archive has a password. Unpack it first"));
            }
            return Ok(Some((entry.crc32(), entry.size())));
        }
    }
    Ok(None)
}

/// A member of a zip file, which fails at its end unless it matches its checksum.
struct Summed {
    bytes: CrcReader<vsi::File>,
    name: String,
    expected: u32,
    left: u64,
}

impl Read for Summed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.bytes.read(buffer).map_err(damaged)?;
        self.left = self.left.wrapping_sub(count as u64);
        if count == 0 && !buffer.is_empty() && (self.left != 0 || self.bytes.crc().sum() != self.expected) {
            return Err(damaged(format_args!("{} does not match its checksum", self.name)));
        }
        Ok(count)
    }
}

struct Gunzipped(MultiGzDecoder<Box<dyn Read + Send>>);

impl Read for Gunzipped {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // A failure beneath has its own words already.
        self.0
            .read(buffer)
            .map_err(|cause| if cause.kind() == io::ErrorKind::Other { cause } else { damaged(cause) })
    }
}

/// The bytes of any file, from start to end. Damage that an archive can show is an error by the time they end.
pub fn stream(path: &str) -> io::Result<Box<dyn Read + Send>> {
    match split(path) {
        Some((Packing::Gzip, archive, _)) => {
            return Ok(Box::new(Gunzipped(MultiGzDecoder::new(stream(&archive)?))));
        }
        Some((Packing::Zip, archive, member)) => {
            if let Some((expected, left)) = zip_entry(&archive, member)? {
                let bytes = CrcReader::new(vsi::File::open(path)?);
                return Ok(Box::new(Summed { bytes, name: member.to_owned(), expected, left }));
            }
        }
        Some((Packing::Tar, archive, _)) => verify_whole(&archive)?,
        None => {}
    }
    Ok(Box::new(vsi::File::open(path)?))
}

/// A tar file has no checksum for its members, but may be in a gzip file, and ends with a block of zeros.
fn verify_whole(tar: &str) -> io::Result<()> {
    if vsi::start_of(tar, 3) == GZIP {
        return verify(&format!("/vsigzip/{tar}"));
    }
    if !vsi::File::open(tar)?.length()?.is_multiple_of(512) {
        return Err(damaged("it ends within a block"));
    }
    verify(tar)
}

/// Reads a file to its end, once a run, if it is in an archive.
pub fn verify(path: &str) -> io::Result<()> {
    static SOUND: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    if split(path).is_some() && !lock(&SOUND).contains(path) {
        match stream(path) {
            // A folder in the archive, whose files GDAL lists too.
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => {}
            bytes => _ = io::copy(&mut BufReader::with_capacity(1 << 18, bytes?), &mut io::sink())?,
        }
        lock(&SOUND).insert(path.to_owned());
    }
    Ok(())
}

/// Puts the files of a zip file into a folder. A damaged one is an error that names it.
pub fn unpack(archive: &str, folder: &std::path::Path) -> io::Result<()> {
    let mut directory = zip_directory(archive)?;
    for index in 0..directory.len() {
        let mut entry = directory.by_index(index).map_err(damaged)?;
        // Any other name would lead out of the folder.
        let Some(name) = entry.enclosed_name().filter(|_| entry.is_file()) else { continue };
        let path = folder.join(&name);
        path.parent().map_or(Ok(()), std::fs::create_dir_all)?;
        let copied = io::copy(&mut entry, &mut std::fs::File::create(path)?);
        copied.map_err(|cause| {
            io::Error::new(cause.kind(), format!("{} in it cannot be unpacked: {cause}", name.display()))
        })?;
    }
    Ok(())
}
