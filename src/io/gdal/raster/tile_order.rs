//! Puts tiles, which threads finish in any order, in one order, so that a command always writes the same bytes.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

/// The bytes that may wait in memory, for all results together. The rest wait in a temporary file.
const MOST_HELD: usize = 32 << 20;
static HELD: AtomicUsize = AtomicUsize::new(0);

struct Held(Vec<u8>);

impl Drop for Held {
    fn drop(&mut self) {
        HELD.fetch_sub(self.0.len() + size_of::<Early>(), Relaxed);
    }
}

enum Early {
    Held(Held),
    /// With its offset and length.
    Spilled(u64, u32),
}

pub struct InOrder {
    /// The number of the tile whose turn it is.
    next: usize,
    early: HashMap<usize, Early>,
    folder: PathBuf,
    spill: Option<File>,
}

impl InOrder {
    /// `folder` takes the temporary file.
    pub fn new(folder: &Path) -> Self {
        Self { next: 0, early: HashMap::new(), folder: folder.to_owned(), spill: None }
    }

    /// Takes tile `number`, and passes each tile whose turn has come to `write`.
    pub fn push(
        &mut self,
        number: usize,
        bytes: &[u8],
        mut write: impl FnMut(usize, &[u8]) -> io::Result<()>,
    ) -> io::Result<()> {
        if number != self.next {
            let early = self.keep(bytes)?;
            self.early.insert(number, early);
            return Ok(());
        }
        write(number, bytes)?;
        self.next += 1;
        while let Some(early) = self.early.remove(&self.next) {
            match (early, &mut self.spill) {
                (Early::Held(held), _) => write(self.next, &held.0)?,
                (Early::Spilled(offset, len), spill) => {
                    let (spill, mut bytes) =
                        (spill.as_mut().ok_or(io::ErrorKind::NotFound)?, vec![0; len as usize]);
                    spill.seek(SeekFrom::Start(offset)).and_then(|_| spill.read_exact(&mut bytes))?;
                    write(self.next, &bytes)?;
                }
            }
            self.next += 1;
        }
        self.spill = self.spill.take().filter(|_| !self.early.is_empty());
        Ok(())
    }

    fn keep(&mut self, bytes: &[u8]) -> io::Result<Early> {
        if HELD.load(Relaxed) + bytes.len() < MOST_HELD {
            HELD.fetch_add(bytes.len() + size_of::<Early>(), Relaxed);
            return Ok(Early::Held(Held(bytes.to_vec())));
        }
        let spill = match &mut self.spill {
            Some(spill) => spill,
            none => none.insert(tempfile::tempfile_in(&self.folder)?),
        };
        let offset = spill.seek(SeekFrom::End(0))?;
        spill.write_all(bytes).map(|()| Early::Spilled(offset, bytes.len() as u32))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tiles_come_out_in_order_also_when_more_are_early_than_memory_holds() {
        let tile = |number: usize| vec![number as u8; MOST_HELD / 16 + number];
        let (mut order, mut written) = (InOrder::new(&std::env::temp_dir()), Vec::new());
        for number in (0..40).rev().chain([41, 40]) {
            let write = |number, bytes: &[u8]| {
                written.push((number, bytes == tile(number)));
                Ok(())
            };
            order.push(number, &tile(number), write).unwrap();
            assert_eq!(order.spill.is_some(), (1..=24).contains(&number), "after tile {number}");
        }
        assert_eq!(written, (0..42).map(|number| (number, true)).collect::<Vec<_>>());
    }
}
