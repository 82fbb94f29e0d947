//! Checks the DEFLATE blocks of a GeoTIFF against their own checksums.
//!
//! libtiff with libdeflate accepts a block that unpacks to more than its size, and does not look at the
//! checksum then. Damaged blocks often do that, and would be read as wrong cells without a word.

use std::io::{self, BufReader, Read, Seek, SeekFrom};

use gdal::raster::RasterBand;
use gdal::{Dataset, Metadata};

use crate::io::gdal::files::{members, vsi};
use crate::raster::Rect;

pub struct Checksums(vsi::File);

/// A block's first cell, and its offset and length in the file.
type Block = ((usize, usize), u64, u64);

fn block(band: &RasterBand, column: usize, row: usize) -> Option<Block> {
    let item =
        |name| band.metadata_item(&format!("BLOCK_{name}_{column}_{row}"), "TIFF")?.parse::<u64>().ok();
    let (width, height) = band.block_size();
    Some(((column * width, row * height), item("OFFSET")?, item("SIZE").filter(|&len| len >= 4)?))
}

/// Whether the band is one compressed strip, which GDAL shows as rows but can decode only from the top.
pub fn is_one_strip(dataset: &Dataset, band: &RasterBand) -> bool {
    let ((width, height), is_tiff) = (band.size(), dataset.driver().short_name() == "GTiff");
    let compressed = dataset.metadata_item("COMPRESSION", "IMAGE_STRUCTURE").is_some();
    // GDAL does so from 2,001 rows on. A file that is sparse just there is only read more slowly.
    let second_row = || crate::io::gdal::messages::tried(|| Ok(block(band, 0, 1))).ok().flatten();
    is_tiff && compressed && height > 2000 && band.block_size() == (width, 1) && second_row().is_none()
}

impl Checksums {
    /// `None` for any other kind of file.
    pub fn open(dataset: &Dataset) -> Option<Self> {
        let deflated = dataset.metadata_item("COMPRESSION", "IMAGE_STRUCTURE")? == "DEFLATE";
        let name =
            dataset.description().ok().filter(|_| deflated && dataset.driver().short_name() == "GTiff")?;
        vsi::File::open(members::file_of(&name)).ok().map(Self)
    }

    fn unpack(&mut self, ((x, y), offset, len): Block) -> io::Result<()> {
        self.0.seek(SeekFrom::Start(offset))?;
        let mut cells = flate2::read::ZlibDecoder::new((&mut self.0).take(len));
        match io::copy(&mut BufReader::with_capacity(1 << 16, &mut cells), &mut io::sink()) {
            Err(cause) if cause.kind() != io::ErrorKind::Other => {
                Err(io::Error::other(format!("the block at column {x}, row {y} does not match its checksum")))
            }
            copied => copied.map(drop),
        }
    }

    /// Checks the blocks of every band that meet `area`, in the file's order.
    pub fn check_all(&mut self, dataset: &Dataset, area: Rect) -> io::Result<()> {
        let mut blocks = Vec::new();
        for band in dataset.rasterbands().flatten() {
            let ((width, height), size) = (band.block_size(), band.size());
            let mut rows = area.y / height..area.rows().end.min(size.1).div_ceil(height);
            if is_one_strip(dataset, &band) {
                rows = 0..1;
            }
            let columns = area.x / width..area.columns().end.min(size.0).div_ceil(width);
            blocks.extend(
                rows.flat_map(|row| columns.clone().map(move |column| (column, row)))
                    .filter_map(|(column, row)| block(&band, column, row)),
            );
        }
        blocks.sort_unstable_by_key(|block| block.1);
        blocks.dedup_by_key(|block| block.1);
        blocks.into_iter().try_for_each(|block| self.unpack(block))
    }

    /// Checks the blocks whose first row is in `area`, of which `bytes` are the cells as GDAL has read them.
    pub fn check(&mut self, band: &RasterBand, area: Rect, bytes: &[u8]) -> io::Result<()> {
        let ((width, height), size) = (band.block_size(), bytes.len() / area.cells());
        for row in area.y.div_ceil(height)..area.rows().end.div_ceil(height) {
            for column in area.x / width..area.columns().end.div_ceil(width) {
                let Some(block @ ((x, y), offset, len)) = block(band, column, row) else { continue };
                // Mostly the cells are the block's very bytes, and it need not be unpacked again.
                if x >= area.x && x + width <= area.columns().end && y + height <= area.rows().end {
                    let (mut sum, mut stored) = (libdeflater::Adler32::new(), [0; 4]);
                    let rows = bytes.chunks(area.width * size).skip(y - area.y).take(height);
                    rows.for_each(|cells| sum.update(&cells[(x - area.x) * size..][..width * size]));
                    self.0
                        .seek(SeekFrom::Start(offset + len - 4))
                        .and_then(|_| self.0.read_exact(&mut stored))?;
                    if stored == sum.sum().to_be_bytes() {
                        continue;
                    }
                }
                self.unpack(block)?;
            }
        }
        Ok(())
    }
}
