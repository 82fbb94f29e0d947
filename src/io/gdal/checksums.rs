//! Checks the DEFLATE blocks of a GeoTIFF against their own checksums.
//!
//! libtiff with libdeflate accepts a block that unpacks to more than its size, and does not look at the
//! checksum then. Damaged blocks often do that, and would be read as wrong cells without a word.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use gdal::raster::RasterBand;
use gdal::{Dataset, Metadata};

use super::ffi;
use crate::grid::Rect;

pub struct Checksums(File);

impl Checksums {
    /// `None` for any other kind of file.
    pub fn open(dataset: &Dataset) -> Option<Self> {
        let deflated = dataset.metadata_item("COMPRESSION", "IMAGE_STRUCTURE")? == "DEFLATE";
        let file = ffi::files(dataset)
            .into_iter()
            .next()
            .filter(|_| deflated && dataset.driver().short_name() == "GTiff")?;
        File::open(file).ok().map(Self)
    }

    /// Checks the blocks whose first row is in `area`, of which `bytes` are the cells as GDAL has read them.
    pub fn check(&mut self, band: &RasterBand, area: Rect, bytes: &[u8]) -> io::Result<()> {
        let ((width, height), size) = (band.block_size(), bytes.len() / area.cells());
        for row in area.y.div_ceil(height)..area.rows().end.div_ceil(height) {
            for column in area.x / width..area.columns().end.div_ceil(width) {
                let item = |name| {
                    band.metadata_item(&format!("BLOCK_{name}_{column}_{row}"), "TIFF")?.parse::<u64>().ok()
                };
                let Some((offset, len @ 4..)) = item("OFFSET").zip(item("SIZE")) else { continue };
                let (x, y) = (column * width, row * height);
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
                self.0.seek(SeekFrom::Start(offset))?;
                let unpacked =
                    io::copy(&mut flate2::read::ZlibDecoder::new((&self.0).take(len)), &mut io::sink());
                unpacked.map_err(|_| {
                    io::Error::other(format!("the block at column {x}, row {y} does not match its checksum"))
                })?;
            }
        }
        Ok(())
    }
}
