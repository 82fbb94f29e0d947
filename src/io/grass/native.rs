//! Writes the cell and null files of a raster map, in the format that every GRASS since 7.2 reads.
//!
//! GRASS's own writers take a row at a time on one thread, and would cost more than all the rest of a run.
//! Both files are an index of big-endian row offsets, followed by the rows, each compressed on its own.

use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::Path;

use libdeflater::{CompressionLvl, Compressor};

use crate::io::spool::Spool;
use crate::raster::{CellType, Cells, Monitor, Number, OutputType};

/// The type of a map's cells.
#[derive(Clone, Copy, PartialEq)]
pub enum MapType {
    /// CELL, with this many bytes for a cell. Only four bytes have a sign.
    Integer(usize),
    Float,
    Double,
}

impl MapType {
    /// The type for values from `min` to `max`; `None` if GRASS has none.
    pub fn holding(cell: CellType, min: f64, max: f64) -> Option<Self> {
        let largest = max.max(-min);
        Some(match cell {
            CellType::F32 => Self::Float,
            CellType::F64 => Self::Double,
            CellType::U8 => Self::Integer(1),
            _ if min >= 0.0 && max < 65_536.0 => Self::Integer(if max < 256.0 { 1 } else { 2 }),
            _ if largest <= f64::from(i32::MAX) => Self::Integer(4),
            _ if largest < 2f64.powi(53) => Self::Double,
            _ => return None,
        })
    }
}

struct RowFile {
    file: BufWriter<File>,
    offsets: Vec<u64>,
}

impl RowFile {
    fn create(path: &Path, rows: usize) -> io::Result<Self> {
        let mut file = BufWriter::new(File::create(path)?);
        let start = file.seek(SeekFrom::Start(1 + 8 * (rows as u64 + 1)))?;
        Ok(Self { file, offsets: vec![start] })
    }

    fn push(&mut self, row: &[u8]) -> io::Result<()> {
        self.offsets.push(self.offsets[self.offsets.len() - 1] + row.len() as u64);
        self.file.write_all(row)
    }

    fn finish(mut self) -> io::Result<()> {
        self.file.rewind()?;
        self.file.write_all(&[8])?;
        self.offsets.iter().try_for_each(|offset| self.file.write_all(&offset.to_be_bytes()))?;
        crate::io::disk::sync(&self.file.into_inner()?)
    }
}

/// Writes the spool's one layer to the files `values` and `nulls`.
pub fn write(
    spool: &Spool,
    kind: MapType,
    threads: usize,
    [values, nulls]: [&Path; 2],
    monitor: &dyn Monitor,
) -> io::Result<()> {
    let mut files =
        [RowFile::create(values, spool.tiling.height)?, RowFile::create(nulls, spool.tiling.height)?];
    let bands: Vec<_> = spool.bands().collect();
    // Each thread holds a band of a million cells, so their number bounds the memory.
    for bands in bands.chunks(threads.min(8)) {
        _ = monitor.progress(bands[0].start as f64 / spool.tiling.height as f64);
        let packed: Vec<_> = std::thread::scope(|scope| {
            let threads: Vec<_> =
                bands.iter().map(|rows| scope.spawn(|| pack_band(spool, kind, rows.clone()))).collect();
            threads
                .into_iter()
                .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
                .collect()
        });
        for band in packed {
            for rows in band? {
                files.iter_mut().zip(rows).try_for_each(|(file, row)| file.push(&row))?;
            }
        }
    }
    files.into_iter().try_for_each(RowFile::finish)
}

/// For each row, what goes into the file of values and into that of nulls.
fn pack_band(spool: &Spool, kind: MapType, rows: std::ops::Range<usize>) -> io::Result<Vec<[Vec<u8>; 2]>> {
    let (width, mut cells) = (spool.tiling.width, Cells::default());
    spool.read(0, rows.clone(), &mut cells)?;
    let mut compressor = Compressor::new(CompressionLvl::new(1).unwrap_or_default());
    let (mut plain, mut nulls) = (Vec::new(), Vec::new());
    let pack_row = |row: usize| {
        plain.clear();
        nulls.clear();
        nulls.resize(width.div_ceil(8), 0);
        encode_row(
            &cells,
            row * width..(row + 1) * width,
            spool.tiling.output_type,
            kind,
            &mut plain,
            &mut nulls,
        );

        // A row stays plain unless compression makes it shorter, which is how a reader tells.
        let mut values = vec![0; plain.len()];
        let packed = compressor.zlib_compress(&plain, &mut values[1..]).ok();
        values.truncate(1 + packed.unwrap_or(0));
        values.extend(packed.is_none().then_some(&plain).into_iter().flatten());
        values[0] =
            if let MapType::Integer(bytes) = kind { bytes as u8 } else { b'0' + u8::from(packed.is_some()) };
        let packed_nulls = lz4_flex::block::compress(&nulls);
        [values, if packed_nulls.len() < nulls.len() { packed_nulls } else { nulls.clone() }]
    };
    Ok((0..rows.len()).map(pack_row).collect())
}

/// Values are big-endian, integers as a sign and a magnitude. A null has the value 0 and a bit in `nulls`.
fn encode_row(
    cells: &Cells,
    row: std::ops::Range<usize>,
    output_type: OutputType,
    kind: MapType,
    plain: &mut Vec<u8>,
    nulls: &mut [u8],
) {
    if output_type.cell == CellType::U8 {
        let (bytes, null) = (&cells.as_slice::<u8>()[row], output_type.null as u8);
        plain.extend(bytes.iter().map(|&byte| if byte == null { 0 } else { byte }));
        if bytes.contains(&null) {
            bytes
                .iter()
                .enumerate()
                .for_each(|(x, &byte)| nulls[x / 8] |= u8::from(byte == null) << (7 - x % 8));
        }
        return;
    }
    for (x, index) in row.enumerate() {
        let bits = cells.bits(index).filter(|&bits| bits != output_type.null);
        nulls[x / 8] |= u8::from(bits.is_none()) << (7 - x % 8);
        let value = bits.map(|bits| output_type.cell.decode(bits)).map_or(0.0, Number::float);
        match kind {
            MapType::Integer(bytes) => {
                plain.extend(&(value.abs() as u32 | u32::from(value < 0.0) << 31).to_be_bytes()[4 - bytes..])
            }
            MapType::Float => plain.extend((value as f32).to_be_bytes()),
            MapType::Double => plain.extend(value.to_be_bytes()),
        }
    }
}

/// The most bytes in a title or a label. GRASS cannot read the categories of a map with one of about 1,000.
pub const LONGEST_LINE: usize = 900;

pub fn one_line(text: &str) -> String {
    let end = (0..=LONGEST_LINE.min(text.len())).rfind(|&end| text.is_char_boundary(end));
    text[..end.unwrap_or(0)].replace(['\n', '\r'], " ")
}
