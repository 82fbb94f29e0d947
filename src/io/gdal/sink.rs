//! A raster file as a sink. Tiles go to a GeoTIFF, from which GDAL copies any other format.

use std::path::{Path, PathBuf};

use gdal::raster::{ColorEntry, ColorTable, PaletteInterpretation, RasterBand};
use gdal::{Dataset, DriverManager, Metadata};

use super::comparison::difference;
use super::destination::{Destination, Kind, with_ending};
use super::geotiff::Tiles;
use super::open::Address;
use super::{Crs, ffi};
use crate::categories::CellType;
use crate::error::{Result, bail};
use crate::grid::Rect;
use crate::io::places::{About, Legend, Meaning, Output, Writing};
use crate::io::staging::Staged;
use crate::io::{Monitor, Sink, Tiling};
use crate::pipeline::Summary;

pub struct NewFile {
    tiles: Option<Tiles>,
    destination: Destination,
}

impl NewFile {
    pub fn new(name: &str, layers: usize, writing: Writing) -> Result<Self> {
        let destination = Destination::new(name, Kind::Raster, writing)?;
        if layers > 1 && ["GPKG", "AAIGrid", "netCDF"].contains(&destination.driver.as_str()) {
            bail!(
                "cannot write {name}: its format holds one band to a raster, and the result has {layers}; use a GeoTIFF"
            );
        }
        Ok(Self { tiles: None, destination })
    }

    fn is_direct(&self) -> bool {
        self.destination.driver == "GTiff" && self.destination.options.is_empty()
    }

    fn tiff(&self) -> PathBuf {
        if self.is_direct() {
            self.destination.draft()
        } else {
            self.destination.scratch.path().join("tiles.tif")
        }
    }

    /// Copies the GeoTIFF to the format asked for, and checks that the copy has the same values.
    fn convert(&self, cell: CellType, about: &About, monitor: &dyn Monitor) -> Result<()> {
        let destination = &self.destination;
        let mut options = destination.options.clone();
        let mut arguments = vec!["-of".to_owned(), destination.driver.clone()];
        let mut address = Address::plain(&destination.draft());
        let mut defaults: &[&str] = &[];
        match destination.driver.as_str() {
            "GTiff" => defaults = &["TILED=YES", "COMPRESS=DEFLATE", "BIGTIFF=IF_SAFER"],
            "COG" => defaults = &["COMPRESS=DEFLATE", "BIGTIFF=IF_SAFER", "RESAMPLING=NEAREST"],
            "GPKG" => {
                let table =
                    destination.option("RASTER_TABLE").map_or_else(|| destination.stem(), str::to_owned);
                if destination.keep_other_layers(&table)? {
                    defaults = &["APPEND_SUBDATASET=YES"];
                }
                options.extend(
                    destination.option("RASTER_TABLE").is_none().then(|| format!("RASTER_TABLE={table}")),
                );
                address.option = Some(format!("TABLE={table}"));
                // Bytes would be stored as a picture, without a NoData value.
                let stored = if cell.bytes() > 2 {
                    CellType::F32
                } else if cell == CellType::U8 {
                    CellType::I16
                } else {
                    cell
                };
                arguments.extend(["-ot".into(), ffi::type_name(stored).into()]);
            }
            _ => {}
        }
        let missing = |default: &&&str| {
            default.split_once('=').is_some_and(|(key, _)| destination.option(key).is_none())
        };
        options.extend(defaults.iter().filter(missing).map(|&default| default.to_owned()));
        arguments.extend(options.into_iter().flat_map(|option| ["-co".to_owned(), option]));

        monitor.note(&format!("Converting to {}", destination.driver));
        // A copy in rows needs a whole row of our tiles at hand.
        ffi::reserve_cache((about.grid.width * 256 * cell.bytes() + (8 << 20)).min(64 << 20) as u64);
        let copied = ffi::checked_with_warnings(|| {
            ffi::translate(&Dataset::open(self.tiff())?, &destination.draft(), &arguments)
        });
        let ((), warnings) = copied.map_err(|cause| destination.cannot_write(cause))?;
        let lost =
            address.open().and_then(|copy| ffi::checked(|| difference(&Dataset::open(self.tiff())?, &copy)));
        if let Some(lost) = lost.map_err(|cause| destination.cannot_write(cause))? {
            return Err(destination.cannot_write(format!(
                "{} did not keep the result's {lost}; use a GeoTIFF",
                destination.driver
            )));
        }
        warnings.iter().for_each(|warning| monitor.warn(warning));
        Ok(())
    }
}

impl Sink for NewFile {
    fn begin(&mut self, tiling: Tiling) -> Result<()> {
        self.tiles = None;
        self.tiles =
            Some(Tiles::create(&self.tiff(), tiling).map_err(|cause| self.destination.cannot_write(cause))?);
        Ok(())
    }

    fn write(&self, layer: usize, tile: Rect, cells: &[u8]) -> Result<()> {
        let written = self.tiles.iter().try_for_each(|tiles| tiles.write(layer, tile, cells));
        written.map_err(|cause| self.destination.cannot_write(cause))
    }
}

impl Output for NewFile {
    fn finish(mut self: Box<Self>, about: &About, monitor: &dyn Monitor) -> Result<Staged> {
        let Some(tiles) = self.tiles.take() else { bail!("a result was never begun") };
        let (cell, crs) = (tiles.tiling.storage.cell, (about.crs)()?);
        let path = Path::new("/vsimem/template.tif");
        ffi::checked(|| template(path, &tiles, crs.as_ref(), about))
            .map_err(|cause| self.destination.cannot_write(cause))?;
        let take = gdal::vsi::get_vsi_mem_file_bytes_owned;
        let mut written = tiles.finish(&take(path.to_owned()).unwrap_or_default());
        // What a GeoTIFF has no tag for, such as labels, GDAL puts in a sidecar.
        if let Ok(sidecar) = take(with_ending(path, ".aux.xml")) {
            written = written.and_then(|()| std::fs::write(with_ending(&self.tiff(), ".aux.xml"), sidecar));
        }
        written.map_err(|cause| self.destination.cannot_write(cause))?;
        if !self.is_direct() {
            self.convert(cell, about, monitor)?;
        }
        self.destination.stage()
    }
}

/// Writes a GeoTIFF of one tile with all that is to be known about the result.
fn template(path: &Path, tiles: &Tiles, crs: Option<&Crs>, about: &About) -> gdal::errors::Result<()> {
    let Tiling { width, height, layers, tile, storage } = tiles.tiling;
    let mut options = tiles.template_options();
    // Three bands of bytes would otherwise be shown as red, green and blue.
    options.extend((layers > 1).then(|| "PHOTOMETRIC=MINISBLACK".to_owned()));
    let mut dataset = ffi::create(
        &DriverManager::get_driver_by_name("GTiff")?,
        path,
        tile,
        layers,
        storage.cell,
        &options,
    )?;
    about.grid.transform.iter().try_for_each(|transform| dataset.set_geo_transform(transform))?;
    crs.iter().try_for_each(|crs| dataset.set_spatial_ref(&crs.0))?;
    dataset.set_metadata_item("TITLE", &about.title, "")?;
    dataset.set_metadata_item("COMMAND", about.command, "")?;
    dataset.set_metadata_item("TIFFTAG_SOFTWARE", concat!("richness ", env!("CARGO_PKG_VERSION")), "")?;
    for (band, (description, summary)) in dataset.rasterbands().zip(&about.layers) {
        let mut band = band?;
        band.set_description(description)?;
        ffi::set_nodata(&mut band, storage.cell, storage.null)?;
        set_statistics(&mut band, summary, width as f64 * height as f64)?;
        if let Meaning::Categories(legend) = &about.meaning {
            set_legend(&mut band, storage.cell, legend)?;
        }
    }
    dataset.close()
}

fn set_statistics(band: &mut RasterBand, summary: &Summary, all_cells: f64) -> gdal::errors::Result<()> {
    let (cells, mean) = (summary.cells as f64, summary.sum / summary.cells as f64);
    let deviation = if summary.min == summary.max {
        0.0
    } else {
        (summary.squares / cells - mean * mean).max(0.0).sqrt()
    };
    let items = [
        ("MINIMUM", summary.min),
        ("MAXIMUM", summary.max),
        ("MEAN", mean),
        ("STDDEV", deviation),
        ("VALID_PERCENT", 100.0 * cells / all_cells),
    ];
    let known = if mean.is_finite() { &items[..] } else { &items[4..] };
    known.iter().try_for_each(|(key, value)| {
        band.set_metadata_item(&format!("STATISTICS_{key}"), &value.to_string(), "")
    })
}

fn set_legend(band: &mut RasterBand, cell: CellType, legend: &Legend) -> gdal::errors::Result<()> {
    // A GeoTIFF has a palette only for unsigned cells of one or two bytes.
    if let Some((last, _)) = legend.colours.last().filter(|_| matches!(cell, CellType::U8 | CellType::U16)) {
        let mut table = ColorTable::new(PaletteInterpretation::Rgba);
        for value in 0..=last.min(if cell == CellType::U8 { 255.0 } else { 65_535.0 }) as u16 {
            let [red, green, blue, alpha] = legend.colour(value.into()).map(i16::from);
            table.set_color_entry(value, &ColorEntry::rgba(red, green, blue, alpha));
        }
        band.set_color_table(&table);
    }
    let labels: Vec<(i32, &str)> = legend
        .labels
        .iter()
        .filter_map(|(value, label)| Some(((*value).try_into().ok()?, label.as_str())))
        .collect();
    let Some(last) = labels.iter().map(|label| label.0).max() else { return Ok(()) };
    if labels.iter().all(|label| (0..1 << 16).contains(&label.0)) {
        let mut names = vec![""; last as usize + 1];
        labels.iter().for_each(|&(value, label)| names[value as usize] = label);
        ffi::set_category_names(band, &names)?;
    }
    ffi::set_attribute_labels(band, &labels)
}
