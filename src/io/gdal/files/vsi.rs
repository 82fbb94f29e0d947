//! Files by any name that GDAL takes: on a disk, in an archive, or on a server.

use std::io::{self, Read, Seek, SeekFrom};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::handle::Handle;
use super::remote;
use crate::io::gdal::messages::{checked, lasting_failure, tried};

pub fn is_virtual(path: &str) -> bool {
    path.starts_with("/vsi")
}

pub enum File {
    Local(std::fs::File),
    Virtual(Handle),
}

impl File {
    pub fn open(path: &str) -> io::Result<Self> {
        let missing = |cause: Option<String>| {
            let cause = cause.unwrap_or("there is no such file. Check the name and the folder".into());
            io::Error::new(io::ErrorKind::NotFound, cause)
        };
        if is_virtual(path) {
            let handle = tried(|| Ok(Handle::open(path))).map_err(io::Error::other)?;
            return handle.map(Self::Virtual).ok_or_else(|| missing(remote::refusal(path)));
        }
        match std::fs::File::open(path) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => Err(missing(None)),
            opened => opened.map(Self::Local),
        }
    }

    pub fn length(&mut self) -> io::Result<u64> {
        self.seek(SeekFrom::End(0))
    }
}

impl Read for File {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Local(file) => file.read(bytes),
            Self::Virtual(handle) => checked(|| Ok(handle.read(bytes))).map_err(io::Error::other),
        }
    }
}

impl Seek for File {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let handle = match self {
            Self::Local(file) => return file.seek(to),
            Self::Virtual(handle) => handle,
        };
        let seek = || {
            let place = match to {
                SeekFrom::Start(place) => Some(place),
                SeekFrom::End(step) => handle.go_to(None).checked_add_signed(step),
                SeekFrom::Current(step) => handle.place().checked_add_signed(step),
            };
            Ok(place.map(|place| handle.go_to(Some(place))))
        };
        checked(seek).map_err(io::Error::other)?.ok_or(io::ErrorKind::InvalidInput.into())
    }
}

/// Up to `most` bytes from the start of a file; none if it cannot be read.
pub fn start_of(path: &str, most: u64) -> Vec<u8> {
    let mut start = Vec::new();
    _ = File::open(path).and_then(|file| file.take(most).read_to_end(&mut start));
    start
}

pub fn is_file(path: &str) -> bool {
    if is_virtual(path) { !start_of(path, 1).is_empty() } else { std::path::Path::new(path).is_file() }
}

/// Why a name cannot be read, if it is that of a file and the system or the server knows.
pub fn why_unreadable(path: &str) -> Option<String> {
    let has_driver_prefix = !is_virtual(path) && path.find(':').is_some_and(|colon| colon > 1);
    // Windows opens no folder as a file.
    let cause = File::open(path)
        .err()
        .filter(|_| !has_driver_prefix && entries(path).is_empty() && !std::path::Path::new(path).is_dir());
    lasting_failure().or(cause.map(|cause| cause.to_string()))
}

/// The files in and below a folder, which may be an archive's.
pub fn entries(folder: &str) -> Vec<String> {
    let entries = tried(|| gdal::vsi::read_dir(folder, true)).unwrap_or_default();
    let names = entries.iter().map(|entry| entry.to_string_lossy().into_owned());
    names.filter(|entry| !entry.ends_with('/')).collect()
}

/// Files in memory that GDAL can open, until this is dropped.
pub struct MemoryFolder {
    folder: String,
    files: Vec<String>,
}

impl MemoryFolder {
    pub fn new() -> Self {
        static MADE: AtomicUsize = AtomicUsize::new(0);
        Self { folder: format!("/vsimem/richness-{}", MADE.fetch_add(1, Relaxed)), files: Vec::new() }
    }

    /// Returns the file's path.
    pub fn add(&mut self, name: &str, contents: String) -> Result<String, String> {
        let path = format!("{}/{name}", self.folder);
        checked(|| gdal::vsi::create_mem_file(&path, contents.into_bytes()))?;
        self.files.push(path.clone());
        Ok(path)
    }
}

impl Drop for MemoryFolder {
    fn drop(&mut self) {
        self.files.iter().for_each(|file| _ = gdal::vsi::unlink_mem_file(file));
    }
}
