//! What has been fetched, in a temporary file, so that a second pass asks the server for nothing.

use std::collections::HashMap;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::sync::{LazyLock, Mutex};

use crate::sync::lock;

/// The bytes that are fetched and kept together.
pub const CHUNK: u64 = 1 << 16;
/// Past this many bytes, or when the disk is full, the oldest chunks make room.
const MOST: u64 = 4 << 30;

type ChunkName = (String, u64);

struct Cache {
    file: Option<File>,
    slots: HashMap<ChunkName, usize>,
    owners: Vec<ChunkName>,
    /// The slot that is written next.
    next: usize,
}

static CACHE: LazyLock<Mutex<Cache>> = LazyLock::new(|| {
    Mutex::new(Cache { file: tempfile::tempfile().ok(), slots: HashMap::new(), owners: Vec::new(), next: 0 })
});

/// Fills `bytes`, and says whether the chunk was there.
pub fn get(name: &str, chunk: u64, bytes: &mut [u8]) -> bool {
    let Cache { file, slots, .. } = &mut *lock(&CACHE);
    file.as_mut().zip(slots.get(&(name.to_owned(), chunk))).is_some_and(|(file, &slot)| {
        file.seek(SeekFrom::Start(slot as u64 * CHUNK)).and_then(|_| file.read_exact(bytes)).is_ok()
    })
}

pub fn has(name: &str, chunk: u64) -> bool {
    lock(&CACHE).slots.contains_key(&(name.to_owned(), chunk))
}

pub fn put(name: &str, chunk: u64, bytes: &[u8]) {
    let Cache { file: Some(file), slots, owners, next } = &mut *lock(&CACHE) else { return };
    let (key, slot) = ((name.to_owned(), chunk), *next);
    if let Some(old) = owners.get(slot).filter(|&old| slots.get(old) == Some(&slot)) {
        slots.remove(old);
    }
    let written = file.seek(SeekFrom::Start(slot as u64 * CHUNK)).and_then(|_| file.write_all(bytes)).is_ok();
    *next = if written { (slot + 1) % (MOST / CHUNK) as usize } else { 0 };
    if written {
        owners.resize(owners.len().max(slot + 1), ChunkName::default());
        owners[slot] = key.clone();
        slots.insert(key, slot);
    }
}
