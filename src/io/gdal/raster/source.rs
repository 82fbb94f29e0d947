//! A raster file as a source.

use std::path::PathBuf;
use std::sync::{Mutex, OnceLock};

use gdal::raster::RasterBand;
use gdal::{Dataset, Metadata};

use super::address::Address;
use super::checksums::{Checksums, is_one_strip};
use super::control_points::ControlPoints;
use super::transposed::Transposition;
use super::{bands, netcdf, open};
use crate::error::{Error, Result, error};
use crate::io::dataset::{Input, OpenOptions};
use crate::io::gdal::files::members::{self, Member};
use crate::io::gdal::files::{archive, damage};
use crate::io::gdal::messages::checked;
use crate::io::gdal::{Crs, ffi};
use crate::io::legend::Legend;
use crate::raster::{CellType, Cells, Grid, Layout, Reader, Rect, Source};
use crate::sync::lock;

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
    /// See [`members::filled_twin`].
    twin: Option<Address>,
    layout: Layout,
    files: Vec<PathBuf>,
    /// Those of a VRT, each with the result of its check, which is made when it is first read.
    members: Vec<(Member, OnceLock<Result<(), String>>)>,
    /// Whether blocks are checked as they are read. The others were when the file was opened.
    checks_blocks: bool,
    in_degrees: bool,
    transposition: Option<Transposition>,
}

impl RasterFile {
    /// Opens the raster at `path`, which the user calls `name`.
    pub fn open(name: &str, path: &str, open_options: OpenOptions) -> Result<Self> {
        let (address, dataset) = open::raster(name, path)?;
        let cannot = |cause: String| Error::cannot_read(name, cause);
        let (width, height) = dataset.raster_size();
        let transform = checked(|| Ok(dataset.geo_transform().ok())).map_err(cannot)?;
        let mut grid = Grid { transform, ..Grid::new(width, height) };
        grid.check_size().map_err(|cause| cannot(cause.to_string()))?;
        let own_crs = Crs::read(name, || dataset.spatial_ref().ok())?;
        let is_transposed = netcdf::is_transposed(members::file_of(path), &dataset);
        let in_degrees = own_crs.is_none() && netcdf::is_in_degrees(&dataset, is_transposed);
        if open_options.with_unit {
            let in_degrees =
                if in_degrees { crate::raster::Unit::Degrees(1.0) } else { crate::raster::Unit::Unknown };
            grid.unit = own_crs.map_or(in_degrees, |crs| crs.unit());
        }

        let all: Vec<RasterBand> = checked(|| dataset.rasterbands().collect()).map_err(cannot)?;
        let twin = members::filled_twin(&dataset);
        let (bands, alpha) = bands::choose(
            name,
            &all,
            open_options.bands,
            members::hides_cells(&dataset),
            open_options.monitor,
        )?;
        let twin = twin.filter(|_| alpha.is_none());
        let layers =
            bands.iter().map(|&band| bands::encoding(name, &all[band - 1], address.option.is_some()));
        let mut layers = layers.collect::<Result<Vec<_>>>()?;
        layers[0].nodata.extend(bands::saga_nodata(path, &dataset));

        let (mut files, mut from_the_top, mut of_members) = (Vec::new(), false, Vec::new());
        let is_mosaic = members::passes_values_on(&dataset);
        members::walk(&dataset, &mut |path, member| {
            let file = member.filter(|own| is_mosaic && own.driver().short_name() != "VRT");
            let validity = file.and_then(|file| Some(bands::validity(file, &file.rasterband(1).ok()?)));
            of_members.extend(validity.filter(|own| !of_members.contains(own)));
            files.extend(members::own_files(path, member));
            from_the_top |= archive::is_packed(path) || member.is_some_and(has_tall_strips);
        });
        for (layer, &band) in layers.iter_mut().zip(&bands).filter(|_| address.option.is_none()) {
            bands::apply_validity(layer, bands::validity(&dataset, &all[band - 1]), &of_members);
        }
        let checks_blocks = !archive::is_packed(path) && !is_one_strip(&dataset, &all[0]);
        if !checks_blocks {
            damage::check_blocks(&dataset, None).map_err(|cause| cannot(cause.to_string()))?;
        }
        let decoded = bands.len() + usize::from(alpha.is_some());
        let (block, reader_bytes) =
            checked(|| Ok(reserve_memory(path, &dataset, &all, decoded, layers[0].cell))).map_err(cannot)?;
        let sequential = from_the_top || !PARALLEL.contains(&dataset.driver().short_name().as_str());
        let mut layout = Layout { grid, layers, block, sequential, reader_bytes };
        let transposition = is_transposed.then(|| Transposition::of(&mut layout));
        let members = members::of(&dataset).into_iter().map(|member| (member, OnceLock::new())).collect();
        let (name, dataset) = (name.to_owned(), Mutex::new(dataset));
        Ok(Self {
            name,
            address,
            dataset,
            bands,
            alpha,
            twin,
            layout,
            files,
            members,
            checks_blocks,
            in_degrees,
            transposition,
        })
    }

    fn check_members(&self, area: Rect) -> Result<()> {
        let meeting =
            self.members.iter().filter(|(member, _)| member.place.is_none_or(|place| place.meets(&area)));
        let mut verdicts =
            meeting.map(|(member, verdict)| verdict.get_or_init(|| damage::check_member(member, 0)));
        verdicts.try_for_each(Clone::clone).map_err(|cause| Error::cannot_read(&self.name, cause))
    }

    fn cannot_read(&self, cause: String) -> Error {
        if let Some(cause) = crate::io::gdal::messages::lasting_failure() {
            return Error::cannot_read(&self.name, cause);
        }
        error!(
            "Cannot read {}: {cause}. This file, or one that it refers to, is damaged or missing",
            self.name
        )
    }
}

fn has_tall_strips(dataset: &Dataset) -> bool {
    dataset.rasterband(1).is_ok_and(|band| {
        let (width, height) = band.block_size();
        (width >= band.size().0 && height.min(band.size().1) > TALLEST_STRIP) || is_one_strip(dataset, &band)
    })
}

/// Sizes GDAL's cache for reading `decoded` bands. Returns the size of a block, and the bytes that a reader holds.
fn reserve_memory(
    path: &str,
    dataset: &Dataset,
    all: &[RasterBand],
    decoded: usize,
    cell: CellType,
) -> ((usize, usize), u64) {
    let ((width, height), block) = (dataset.raster_size(), all[0].block_size());
    let block = (block.0.clamp(1, width), block.1.clamp(1, height));
    let interleaved = all.len() > 1
        && dataset.metadata_item("INTERLEAVE", "IMAGE_STRUCTURE").is_some_and(|order| order == "PIXEL");
    let cells = block.0 as u64 * block.1 as u64;
    let block_bytes =
        cells.saturating_mul((if interleaved { all.len() } else { decoded } * cell.bytes()) as u64);
    let cached = block_bytes.saturating_add(if all.iter().any(has_own_mask) { cells } else { 0 });
    // A VRT's members have blocks of their own, which must stay in the cache from one chunk to the next.
    ffi::reserve_cache(cached.saturating_add(if dataset.driver().short_name() == "GTiff" {
        4 << 20
    } else {
        32 << 20
    }));
    // A reader holds a block as it is stored, as it is decoded and, if it is interleaved, split into bands.
    let stored =
        std::fs::metadata(members::file_of(path)).map_or(block_bytes, |file| file.len().min(block_bytes));
    (block, cached.saturating_add(stored).saturating_add(if interleaved { block_bytes } else { 0 }))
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
        // Looking for a mask after the first row makes libtiff lose its place in a strip.
        let masked =
            checked(|| self.bands.iter().map(|&band| Ok(has_own_mask(&dataset.rasterband(band)?))).collect());
        let reader = Box::new(FileReader {
            file: self,
            masked: masked.map_err(|cause| self.cannot_read(cause))?,
            checksums: self.checks_blocks.then(|| Checksums::open(&dataset)).flatten(),
            dataset,
            twin: self
                .twin
                .as_ref()
                .map(Address::open)
                .transpose()
                .map_err(|cause| self.cannot_read(cause))?,
            mask: Vec::new(),
        });
        Ok(match self.transposition {
            Some(transposition) => transposition.reader(reader, self.layout.layers[0].cell),
            None => reader,
        })
    }
}

struct FileReader<'a> {
    file: &'a RasterFile,
    dataset: Dataset,
    twin: Option<Dataset>,
    /// For each layer, whether it has a mask of its own.
    masked: Vec<bool>,
    checksums: Option<Checksums>,
    mask: Vec<u8>,
}

/// Makes the zeros null that are none in `twin`.
fn null_where_filled(
    twin: &RasterBand,
    area: Rect,
    cell: CellType,
    cells: &mut Cells,
) -> gdal::errors::Result<()> {
    let is_zero = |bytes: &[u8]| bytes.iter().all(|&byte| byte == 0);
    if !cells.bytes_mut().chunks(cell.bytes()).any(is_zero) {
        return Ok(());
    }
    let mut other = Cells::default();
    ffi::read(twin, area, cell, other.reset(cell, area.cells()))?;
    let pairs = cells.bytes_mut().chunks(cell.bytes()).zip(other.bytes_mut().chunks(cell.bytes()));
    let shown: Vec<bool> = pairs.map(|(own, other)| !is_zero(own) || is_zero(other)).collect();
    cells.valid.resize(area.cells(), 1);
    cells.valid.iter_mut().zip(&shown).for_each(|(valid, &shown)| *valid *= u8::from(shown));
    Ok(())
}

impl Reader for FileReader<'_> {
    fn read(&mut self, layer: usize, area: Rect, cells: &mut Cells) -> Result<()> {
        self.file.check_members(area)?;
        let calls = || {
            let band = self.dataset.rasterband(self.file.bands[layer])?;
            // Signed bytes that GDAL calls Byte must come as they are, not clamped.
            let cell = ffi::cell_type(&band).unwrap_or(CellType::U8);
            ffi::read(&band, area, cell, cells.reset(cell, area.cells()))?;
            let own = self.masked[layer].then(|| band.open_mask_band());
            for mask in own.into_iter().chain(self.file.alpha.map(|alpha| self.dataset.rasterband(alpha))) {
                self.mask.resize(area.cells(), 0);
                ffi::read(&mask?, area, CellType::U8, &mut self.mask)?;
                cells.valid.resize(area.cells(), 1);
                cells.valid.iter_mut().zip(&self.mask).for_each(|(valid, &mask)| *valid = mask.min(*valid));
            }
            if let Some(twin) = &self.twin {
                null_where_filled(&twin.rasterband(self.file.bands[layer])?, area, cell, cells)?;
            }
            Ok(self
                .checksums
                .iter_mut()
                .try_for_each(|checksums| checksums.check(&band, area, cells.bytes_mut())))
        };
        let read = checked(calls).and_then(|verdict| verdict.map_err(|cause| cause.to_string()));
        read.map_err(|cause| self.file.cannot_read(cause))
    }
}

impl Input for RasterFile {
    fn name(&self) -> &str {
        &self.name
    }

    fn crs(&self) -> Result<Option<Crs>> {
        if self.in_degrees {
            return Crs::parse("EPSG:4326").map(Some);
        }
        Crs::read(&self.name, || lock(&self.dataset).spatial_ref().ok())
    }

    fn legend(&self) -> Result<Legend> {
        let dataset = lock(&self.dataset);
        let band = checked(|| dataset.rasterband(self.bands[0])).map_err(|cause| self.cannot_read(cause))?;
        let named = (0..).zip(ffi::category_names(&band)).filter(|(_, label)| !label.is_empty());
        let mut legend = Legend { labels: named.collect(), ..Legend::default() };
        if let Some((names, rows)) = ffi::attribute_table(&band).filter(|_| legend.labels.is_empty()) {
            legend = Legend::of_table(&names, &rows, true);
        }
        if let Some(table) = band.color_table() {
            let entries =
                (0..table.entry_count()).filter_map(|index| Some((index as f64, table.entry_as_rgb(index)?)));
            legend.colours =
                entries.map(|(value, c)| (value, [c.r, c.g, c.b, c.a].map(|part| part as u8))).collect();
        }
        Ok(legend)
    }

    fn files(&self) -> Vec<PathBuf> {
        self.files.clone()
    }

    fn control_points(&self) -> ControlPoints {
        let is_unplaced = self.layout.grid.transform.is_none() && self.transposition.is_none();
        if is_unplaced { ControlPoints::of(&lock(&self.dataset)) } else { ControlPoints::default() }
    }

    fn layer_names(&self) -> Vec<String> {
        let dataset = lock(&self.dataset);
        let name =
            |&band: &usize| dataset.rasterband(band).and_then(|band| band.description()).unwrap_or_default();
        self.bands.iter().map(name).collect()
    }
}
