//! Compresses the tiles of a GeoTIFF, with one of TIFF's predictors for real numbers.
//!
//! No predictor suits all results. Small windows give few values, which repeat. A share in a larger window changes by a few
//! sizes of step. An index such as Shannon's is smooth in its high bytes, and noise in its low ones.

use std::cell::RefCell;
use std::io;

use super::deflate::Deflater;
use crate::raster::Tiling;

/// With the numbers of TIFF's tag.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Predictor {
    None = 1,
    /// Each cell less the one before it, as whole numbers.
    Horizontal,
    /// A row's first bytes, then its second ones and so on, each less the byte before it.
    FloatingPoint,
}

const PREDICTORS: [Predictor; 3] = [Predictor::None, Predictor::Horizontal, Predictor::FloatingPoint];

impl Predictor {
    /// For a row of cells of four bytes.
    fn apply(self, row: &[u8], stored: &mut [u8]) {
        let cells = row.as_chunks::<4>().0;
        let values = |from: usize| cells[from..].iter().map(|cell| u32::from_ne_bytes(*cell));
        if self == Self::FloatingPoint {
            let mut before = 0;
            for (plane, shift) in stored.chunks_mut(cells.len()).zip([24, 16, 8, 0]) {
                let byte = |value: u32| (value >> shift) as u8;
                plane[0] = byte(u32::from_ne_bytes(cells[0])).wrapping_sub(before);
                for (stored, (left, own)) in plane[1..].iter_mut().zip(values(0).zip(values(1))) {
                    *stored = byte(own).wrapping_sub(byte(left));
                }
                before = byte(u32::from_ne_bytes(cells[cells.len() - 1]));
            }
        } else {
            stored.copy_from_slice(row);
            for (stored, (left, own)) in
                stored.as_chunks_mut().0[1..].iter_mut().zip(values(0).zip(values(1)))
            {
                *stored = own.wrapping_sub(left).to_ne_bytes();
            }
        }
    }

    fn undo(self, row: &mut [u8]) {
        match self {
            Self::None => {}
            Self::Horizontal => {
                let mut sum = 0u32;
                for cell in row.as_chunks_mut().0 {
                    sum = sum.wrapping_add(u32::from_ne_bytes(*cell));
                    *cell = sum.to_ne_bytes();
                }
            }
            Self::FloatingPoint => {
                let (mut sum, width) = (0u8, row.len() / 4);
                let planes = Vec::from_iter(row.iter().map(|&step| {
                    sum = sum.wrapping_add(step);
                    sum
                }));
                for (x, cell) in row.as_chunks_mut().0.iter_mut().enumerate() {
                    *cell =
                        u32::from_be_bytes([0, 1, 2, 3].map(|plane| planes[plane * width + x])).to_ne_bytes();
                }
            }
        }
    }
}

/// One thread's compressor, with the last tile that it packed.
#[derive(Default)]
pub struct Packer {
    deflater: Deflater,
    predicted: Vec<u8>,
    packed: Vec<u8>,
    /// If that tile was all one value: its first bytes, its length and its predictor.
    uniform: Option<([u8; 8], usize, Predictor)>,
}

thread_local! {
    pub static PACKER: RefCell<Packer> = RefCell::default();
}

impl Packer {
    /// The tile's zlib stream, and after it a byte for its predictor.
    pub fn pack(&mut self, cells: &[u8], tiling: &Tiling, predictor: Predictor) -> io::Result<&[u8]> {
        let uniform = cells.first_chunk().filter(|_| cells[8..] == cells[..cells.len() - 8]);
        let uniform = uniform.map(|first| (*first, cells.len(), predictor));
        if uniform.is_some() && uniform == self.uniform {
            return Ok(&self.packed);
        }
        let (cell, row) = (tiling.output_type.cell.bytes(), tiling.tile * tiling.output_type.cell.bytes());
        self.predicted.resize(if predictor == Predictor::None { 0 } else { cells.len() }, 0);
        cells
            .chunks(row)
            .zip(self.predicted.chunks_mut(row))
            .for_each(|(row, stored)| predictor.apply(row, stored));
        match predictor {
            Predictor::None => self.deflater.pack(cells, row, cell, &mut self.packed)?,
            Predictor::Horizontal => self.deflater.pack_cells(&self.predicted, row, &mut self.packed),
            Predictor::FloatingPoint => self.deflater.pack_planes(&self.predicted, row, &mut self.packed),
        }
        self.packed.push(predictor as u8);
        self.uniform = uniform;
        Ok(&self.packed)
    }

    /// The zlib stream that a tile from [`Self::pack`] has with `predictor`.
    pub fn stream(&mut self, packed: &[u8], tiling: &Tiling, predictor: Predictor) -> io::Result<Vec<u8>> {
        let (stream, had) =
            (&packed[..packed.len() - 1], PREDICTORS[usize::from(packed[packed.len() - 1]) - 1]);
        if had == predictor {
            return Ok(stream.to_vec());
        }
        let mut cells = vec![0; 4 * tiling.tile * tiling.tile];
        libdeflater::Decompressor::new().zlib_decompress(stream, &mut cells).map_err(io::Error::other)?;
        cells.chunks_mut(4 * tiling.tile).for_each(|row| had.undo(row));
        self.pack(&cells, tiling, predictor).map(|packed| packed[..packed.len() - 1].to_vec())
    }

    /// The predictor with which some tiles from [`Self::pack`] are smallest.
    pub fn best(&mut self, sample: &[&[u8]], tiling: &Tiling) -> io::Result<Predictor> {
        let mut best = (usize::MAX, Predictor::None);
        for predictor in PREDICTORS {
            let bytes = sample
                .iter()
                .map(|packed| Ok(self.stream(packed, tiling, predictor)?.len()))
                .sum::<io::Result<usize>>()?;
            // A predictor takes time, so it must save a tenth.
            let bytes = if predictor == Predictor::None { bytes - bytes / 10 } else { bytes };
            best = if bytes < best.0 { (bytes, predictor) } else { best };
        }
        Ok(best.1)
    }
}
