//! A temporary file of uncompressed tiles, for results that must be written row by row.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::Mutex;

use crate::raster::{Cells, Rect, Tiling};
use crate::sync::lock;

pub struct Spool {
    pub tiling: Tiling,
    file: Mutex<File>,
}

impl Spool {
    pub fn new(folder: &Path, tiling: Tiling) -> io::Result<Self> {
        Ok(Self { tiling, file: Mutex::new(tempfile::tempfile_in(folder)?) })
    }

    fn offset(&self, layer: usize, x: usize, y: usize) -> SeekFrom {
        let Tiling { tile, output_type, .. } = self.tiling;
        SeekFrom::Start(
            ((self.tiling.index(layer, x, y) * tile + y % tile) * tile * output_type.cell.bytes()) as u64,
        )
    }

    pub fn write(&self, layer: usize, tile: Rect, cells: &[u8]) -> io::Result<()> {
        let mut file = lock(&self.file);
        file.seek(self.offset(layer, tile.x, tile.y))?;
        file.write_all(cells)
    }

    /// Groups of rows that are small in memory and lie within one row of tiles.
    pub fn bands(&self) -> impl Iterator<Item = std::ops::Range<usize>> + use<> {
        let rows = ((1 << 20) / self.tiling.width).clamp(1, self.tiling.tile);
        crate::raster::pieces(0..self.tiling.height, 1 << rows.ilog2())
    }

    /// Reads one of [`Self::bands`].
    pub fn read(&self, layer: usize, rows: std::ops::Range<usize>, cells: &mut Cells) -> io::Result<()> {
        let Tiling { width, tile, output_type, .. } = self.tiling;
        let size = output_type.cell.bytes();
        let (bytes, mut part) =
            (cells.reset(output_type.cell, width * rows.len()), vec![0; rows.len() * tile * size]);
        for columns in crate::raster::pieces(0..width, tile) {
            let mut file = lock(&self.file);
            file.seek(self.offset(layer, columns.start, rows.start))?;
            file.read_exact(&mut part)?;
            drop(file);
            for (row, part) in bytes.chunks_mut(width * size).zip(part.chunks(tile * size)) {
                row[columns.start * size..columns.end * size].copy_from_slice(&part[..columns.len() * size]);
            }
        }
        Ok(())
    }
}
