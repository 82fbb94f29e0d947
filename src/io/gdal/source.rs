//! A raster file as a source.

use std::path::PathBuf;
use std::sync::Mutex;

use gdal::raster::RasterBand;
use gdal::{Dataset, Metadata};
use gdal_sys::GDALColorInterp;

use super::checksums::Checksums;
use super::open::{self, Address};
use super::{Crs, ffi};
use crate::categories::{CellType, Cells, Encoding};
use crate::error::{Error, Result, bail, error};
use crate::grid::{Grid, Rect};
use crate::io::places::{Bands, Input, Legend, Opening};
use crate::io::{Layout, Reader, Source, lock};

/// The drivers whose files several handles can read at once, each from any place at little cost.
const PARALLEL: [&str; 6] = ["GTiff", "VRT", "HFA", "GPKG", "ENVI", "EHdr"];
/// Strips taller than this are read by one reader, which keeps the current one in GDAL's cache.
const TALLEST_STRIP: usize = 512;

pub struct RasterFile {
    name: String,
    address: Address,
    /// For metadata. A handle is not thread-safe, so each reader opens its own.
    dataset: Mutex<Dataset>,
    bands: Vec<usize>,
    alpha: Option<usize>,
    layout: Layout,
}

impl RasterFile {
    pub fn open(name: &str, opening: Opening) -> Result<Self> {
        let (address, dataset) = open::raster(name)?;
        let cannot = |cause: String| error!("cannot read {name}: {cause}");
        let (width, height) = dataset.raster_size();
        let mut grid = Grid { transform: dataset.geo_transform().ok(), ..Grid::new(width, height) };
        grid.check_size().map_err(|cause| cannot(cause.to_string()))?;

        let all: Vec<RasterBand> = ffi::checked(|| dataset.rasterbands().collect()).map_err(cannot)?;
        let role = |role| all.iter().position(|band| ffi::colour_role(band) == role).map(|index| index + 1);
        let alpha = role(GDALColorInterp::GCI_AlphaBand).filter(|_| all.len() > 1);
        let bands: Vec<usize> = match opening.bands {
            Bands::All => (1..=all.len()).filter(|&band| Some(band) != alpha).collect(),
            Bands::One(band) if band <= all.len() as u64 => vec![band as usize],
            Bands::One(band) if all.len() == 1 => bail!("band={band} does not exist: {name} has only band 1"),
            Bands::One(band) => bail!("band={band} does not exist: {name} has bands 1 to {}", all.len()),
        };
        let layers = bands.iter().map(|&band| encoding(&all[band - 1])).collect::<Option<Vec<_>>>();
        let layers = layers.ok_or_else(|| {
            error!(
                "{name} has complex values, which are not categories; take their amplitude or real part first"
            )
        })?;
        if let (Bands::One(band), Some(_), Some(_)) =
            (opening.bands, role(GDALColorInterp::GCI_RedBand), role(GDALColorInterp::GCI_BlueBand))
        {
            opening.monitor.warn(&format!(
                "{name} is an RGB picture, and only the brightness in band {band} is counted, not its colours; use the raster of class codes if you have it"
            ));
        }
        if grid.transform.is_none() && !dataset.gcps().is_empty() {
            opening.monitor.warn(&format!(
                "{name} is placed by control points, which the result will not have; warp it first"
            ));
        }

        let driver = dataset.driver().short_name();
        let block = all[bands[0] - 1].block_size();
        let block = (block.0.clamp(1, width), block.1.clamp(1, height));
        let sequential = !PARALLEL.contains(&driver.as_str())
            || address.is_compressed()
            || (block.0 == width && block.1 > TALLEST_STRIP);
        let interleaved =
            dataset.metadata_item("INTERLEAVE", "IMAGE_STRUCTURE").is_some_and(|order| order == "PIXEL");
        let decoded = if interleaved { all.len() } else { bands.len() + usize::from(alpha.is_some()) };
        let block_bytes =
            (block.0 as u64 * block.1 as u64).saturating_mul((decoded * layers[0].cell.bytes()) as u64);
        let masks = if all.iter().any(has_own_mask) { block.0 as u64 * block.1 as u64 } else { 0 };
        let cached = block_bytes.saturating_add(masks);
        // A VRT's members have blocks of their own, which must stay in the cache from one chunk to the next.
        ffi::reserve_cache(cached.saturating_add(if driver == "GTiff" { 4 << 20 } else { 32 << 20 }));
        // A reader holds a block as it is stored, as it is decoded and, if it is interleaved, split into bands.
        let stored = ffi::files(&dataset)
            .first()
            .and_then(|file| file.metadata().ok())
            .map_or(block_bytes, |file| file.len().min(block_bytes));
        let reader_bytes = cached.saturating_add(stored).saturating_add(if interleaved && all.len() > 1 {
            block_bytes
        } else {
            0
        });

        if opening.with_unit {
            grid.unit = dataset.spatial_ref().map(|crs| Crs::new(crs).unit()).unwrap_or_default();
        }
        let layout = Layout { grid, layers, block, sequential, reader_bytes };
        let alpha = alpha.filter(|alpha| !bands.contains(alpha));
        Ok(Self { name: name.to_owned(), address, dataset: Mutex::new(dataset), bands, alpha, layout })
    }

    fn cannot_read(&self, cause: String) -> Error {
        error!(
            "cannot read {}: {cause}; the file, or one that it refers to, is damaged or missing",
            self.name
        )
    }
}

/// `None` for complex cells.
fn encoding(band: &RasterBand) -> Option<Encoding> {
    let signed = band.metadata_item("PIXELTYPE", "IMAGE_STRUCTURE").is_some_and(|kind| kind == "SIGNEDBYTE");
    let cell =
        ffi::cell_type(band).map(|cell| if cell == CellType::U8 && signed { CellType::I8 } else { cell })?;
    let nodata = ffi::nodata(band, cell).map(|nodata| (nodata, nodata)).into_iter().collect();
    let scale = band.scale().filter(|scale| scale.is_normal()).unwrap_or(1.0);
    Some(Encoding {
        cell,
        nodata,
        scale,
        offset: band.offset().filter(|offset| offset.is_finite()).unwrap_or(0.0),
    })
}

/// Whether the band's mask says more than its NoData value and the alpha band do.
fn has_own_mask(band: &RasterBand) -> bool {
    band.mask_flags().is_ok_and(|flags| {
        !flags.is_all_valid() && !flags.is_alpha() && (flags.is_per_dataset() || !flags.is_nodata())
    })
}

impl Source for RasterFile {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn reader(&self) -> Result<Box<dyn Reader + '_>> {
        let dataset = self.address.open().map_err(|cause| self.cannot_read(cause))?;
        Ok(Box::new(FileReader {
            file: self,
            checksums: Checksums::open(&dataset),
            dataset,
            mask: Vec::new(),
        }))
    }
}

struct FileReader<'a> {
    file: &'a RasterFile,
    dataset: Dataset,
    checksums: Option<Checksums>,
    mask: Vec<u8>,
}

impl Reader for FileReader<'_> {
    fn read(&mut self, layer: usize, area: Rect, cells: &mut Cells) -> Result<()> {
        let calls = || {
            let band = self.dataset.rasterband(self.file.bands[layer])?;
            // Signed bytes that GDAL calls Byte must come as they are, not clamped.
            let cell = ffi::cell_type(&band).unwrap_or(CellType::U8);
            ffi::read(&band, area, cell, cells.reset(cell, area.cells()))?;
            let own = has_own_mask(&band).then(|| band.open_mask_band());
            for mask in own.into_iter().chain(self.file.alpha.map(|alpha| self.dataset.rasterband(alpha))) {
                self.mask.resize(area.cells(), 0);
                ffi::read(&mask?, area, CellType::U8, &mut self.mask)?;
                cells.valid.resize(area.cells(), 1);
                cells.valid.iter_mut().zip(&self.mask).for_each(|(valid, &mask)| *valid = mask.min(*valid));
            }
            Ok(self
                .checksums
                .iter_mut()
                .try_for_each(|checksums| checksums.check(&band, area, cells.bytes_mut())))
        };
        let read = ffi::checked(calls).and_then(|verdict| verdict.map_err(|cause| cause.to_string()));
        read.map_err(|cause| self.file.cannot_read(cause))
    }
}

impl Input for RasterFile {
    fn name(&self) -> &str {
        &self.name
    }

    fn crs(&self) -> Result<Option<Crs>> {
        Ok(lock(&self.dataset).spatial_ref().ok().map(Crs::new))
    }

    fn legend(&self) -> Result<Legend> {
        let dataset = lock(&self.dataset);
        let band =
            ffi::checked(|| dataset.rasterband(self.bands[0])).map_err(|cause| self.cannot_read(cause))?;
        let mut legend =
            Legend { colours: Vec::new(), labels: (0..).zip(ffi::category_names(&band)).collect() };
        if legend.labels.is_empty() {
            legend.labels = ffi::attribute_labels(&band);
        }
        legend.labels.retain(|(_, label)| !label.is_empty());
        if let Some(table) = band.color_table() {
            let entries =
                (0..table.entry_count()).filter_map(|index| Some((index as f64, table.entry_as_rgb(index)?)));
            legend.colours =
                entries.map(|(value, c)| (value, [c.r, c.g, c.b, c.a].map(|part| part as u8))).collect();
        }
        Ok(legend)
    }

    fn files(&self) -> Vec<PathBuf> {
        [ffi::files(&lock(&self.dataset)), vec![PathBuf::from(&self.name)]].concat()
    }

    fn layer_names(&self) -> Vec<String> {
        let dataset = lock(&self.dataset);
        let name =
            |&band: &usize| dataset.rasterband(band).and_then(|band| band.description()).unwrap_or_default();
        self.bands.iter().map(name).collect()
    }
}
