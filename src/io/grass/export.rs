//! A raster map's cells as r.out.bin writes them, read while it runs.
//!
//! They go through a file, since on Windows a module's standard output turns byte 10 into two. Where that
//! does not happen, a large map goes through a pipe, and takes no room on the disk.

use std::fs::File;
use std::io::{self, Read};
use std::time::Duration;

use super::running::Running;
use super::{MapName, Region, Session};
use crate::error::{Error, ErrorKind, Result, bail};
use crate::io::staging::Scratch;
use crate::raster::CellType;

const LARGEST_FILE: u64 = if cfg!(windows) { u64::MAX } else { 256 << 20 };

pub struct Export {
    module: Running,
    file: Option<(File, Scratch)>,
    /// The bytes that are still to come.
    left: u64,
}

impl Export {
    pub fn start(session: &Session, map: &MapName, region: &Region, cell: CellType) -> Result<Self> {
        let left = region.rows as u64 * region.columns as u64 * cell.bytes() as u64;
        let (mut output, mut file) = ("output=-".to_owned(), None);
        if left <= LARGEST_FILE {
            let scratch = session.exchange()?;
            let path = scratch.path().join("cells");
            let empty = File::create(&path).and_then(|_| File::open(&path));
            file = Some((empty.map_err(|cause| Error::cannot_write(path.display(), cause))?, scratch));
            output = format!("output={}", path.display());
        }
        let (flag, null) = if cell.is_float() { ("-f", "null=nan") } else { ("-i", "null=-2147483648") };
        let (input, bytes) = (format!("input={}", map.full), format!("bytes={}", cell.bytes()));
        let region = region.variable();
        let region = region.as_deref().map(|region| ("GRASS_REGION", Some(region)));
        let module = Running::start(
            "r.out.bin",
            &[flag, null, &input, &bytes, &output, "--overwrite"],
            region.as_slice(),
        )?;
        Ok(Self { module, file, left })
    }

    /// Fills `bytes`. After the last, checks that the module succeeded and wrote no more.
    pub fn fill(&mut self, bytes: &mut [u8]) -> Result<()> {
        if let Err(cause) = self.read_exact(bytes) {
            self.module.finish()?;
            return Err(Error::because(
                ErrorKind::Host,
                "GRASS's r.out.bin wrote too few cells. Is the disk full?",
                cause,
            ));
        }
        self.left -= bytes.len() as u64;
        if self.left == 0 {
            let has_more = self.read_exact(&mut [0]).is_ok();
            if has_more {
                bail!(
                    Host,
                    "GRASS's r.out.bin wrote more bytes than the region has cells for, so they cannot be \
                     trusted"
                );
            }
            self.module.finish()?;
        }
        Ok(())
    }
}

impl Read for Export {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let Some((file, _)) = &mut self.file else {
            return self.module.output().map_or(Ok(0), |pipe| pipe.read(bytes));
        };
        loop {
            let has_ended = self.module.has_ended();
            match file.read(bytes)? {
                0 if !has_ended => std::thread::sleep(Duration::from_millis(1)),
                count => return Ok(count),
            }
        }
    }
}
