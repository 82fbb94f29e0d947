//! A raster file as a sink. Tiles go to a GeoTIFF, from which GDAL copies any other format.

use std::path::{Path, PathBuf};

use gdal::raster::{ColorEntry, ColorTable, PaletteInterpretation, RasterBand};
use gdal::{Dataset, DriverManager, Metadata as _};

use super::address::Address;
use super::comparison::difference;
use super::geotiff::Tiles;
use super::packer::Predictor;
use crate::error::{Result, bail};
use crate::io::dataset::{CreateOptions, Meaning, Metadata, Output};
use crate::io::gdal::files::destination::{DataKind, Destination};
use crate::io::gdal::messages::{checked, tried};
use crate::io::gdal::{Crs, ffi, library};
use crate::io::legend::Legend;
use crate::io::staging::{Staged, with_ending};
use crate::raster::{CellType, Cells, Monitor, Number, OutputType, Rect, Sink, Stage, Statistics, Tiling};

/// A GeoPackage holds cells of more than two bytes as Float32, and cannot have NaN for null.
const PACKAGED: OutputType = OutputType { cell: CellType::F32, null: f32::MIN.to_bits() as u64 };

pub struct NewFile {
    tiles: Option<Tiles>,
    /// How the cells come, if they are stored as [`PACKAGED`] instead.
    repacked: Option<OutputType>,
    destination: Destination,
}

impl NewFile {
    pub fn new(name: &str, layers: usize, create_options: CreateOptions) -> Result<Self> {
        let destination = Destination::new(name, DataKind::Raster, create_options)?;
        if layers > 1 && ["GPKG", "AAIGrid", "netCDF"].contains(&destination.driver.as_str()) {
            bail!(
                Output,
                "Cannot write {name}: its format has room for one band, but the output has {layers}. Use a \
                 GeoTIFF"
            );
        }
        Ok(Self { tiles: None, repacked: None, destination })
    }

    fn tiff(&self) -> PathBuf {
        if self.is_direct() {
            self.destination.draft()
        } else {
            self.destination.scratch.path().join("tiles.tif")
        }
    }

    /// Copies the GeoTIFF to the format asked for, and checks that the copy has the same values.
    fn convert(
        &mut self,
        (cell, predictor): (CellType, Predictor),
        metadata: &Metadata,
        monitor: &dyn Monitor,
    ) -> Result<()> {
        let table = self
            .destination
            .option("RASTER_TABLE")
            .map_or_else(|| self.destination.layer_name(), str::to_owned);
        let appends = self.destination.keep_other_layers(&table)?;
        let destination = &self.destination;
        let mut options = destination.options.clone();
        let mut arguments = vec!["-of".to_owned(), destination.driver.clone()];
        let mut address = Address::plain(&destination.draft().to_string_lossy());
        let mut defaults: Vec<String> = Vec::new();
        match destination.driver.as_str() {
            "GTiff" => {
                defaults.extend(["TILED=YES", "COMPRESS=DEFLATE", "BIGTIFF=IF_SAFER"].map(String::from))
            }
            "COG" => defaults
                .extend(["COMPRESS=DEFLATE", "BIGTIFF=IF_SAFER", "RESAMPLING=NEAREST"].map(String::from)),
            // It has the time and the temporary name.
            "netCDF" if library::version() >= (3, 5) => defaults.push("WRITE_GDAL_HISTORY=NO".into()),
            "GPKG" => {
                defaults.extend([
                    format!("RASTER_TABLE={table}"),
                    format!("FIELD_NAME={}", metadata.layers[0].0),
                ]);
                defaults.extend(appends.then(|| "APPEND_SUBDATASET=YES".into()));
                address.option = Some(format!("TABLE={table}"));
                // Bytes would be stored as a picture, without a NoData value.
                arguments.extend(
                    (cell == CellType::U8).then(|| ["-ot".into(), "Int16".into()]).into_iter().flatten(),
                );
            }
            _ => {}
        }
        if predictor != Predictor::None && destination.option("COMPRESS").is_none() {
            let names = if destination.driver == "COG" { ["STANDARD", "FLOATING_POINT"] } else { ["2", "3"] };
            let is_tiff = ["GTiff", "COG"].contains(&destination.driver.as_str());
            defaults.extend(is_tiff.then(|| format!("PREDICTOR={}", names[predictor as usize - 2])));
        }
        let missing = |default: &String| {
            default.split_once('=').is_some_and(|(key, _)| destination.option(key).is_none())
        };
        options.extend(defaults.into_iter().filter(missing));
        arguments.extend(options.into_iter().flat_map(|option| ["-co".to_owned(), option]));

        monitor.note(&format!("Converting to {}", destination.driver));
        // A copy in rows needs a whole row of our tiles at hand.
        ffi::reserve_cache((metadata.grid.width * 256 * cell.bytes() + (8 << 20)).min(64 << 20) as u64);
        let copy = || {
            ffi::translate(
                &Dataset::open(self.tiff())?,
                &destination.draft(),
                &arguments,
                &Stage(monitor, 0.0..0.7),
            )
        };
        checked(copy).map_err(|cause| destination.cannot_write(cause))?;
        let copy = address.attempt().map_err(|cause| destination.cannot_write(cause))?;
        let lost = checked(|| difference(&Dataset::open(self.tiff())?, &copy, &Stage(monitor, 0.7..1.0)));
        if let Some(lost) = lost.map_err(|cause| destination.cannot_write(cause))? {
            return Err(self.did_not_keep(lost));
        }
        // An XYZ file is a list of coordinates, and never has a CRS.
        if let Some(crs) =
            (metadata.crs)()?.filter(|_| destination.driver != "XYZ" && metadata.grid.transform.is_some())
        {
            let (places, slack) = (metadata.grid.sample_places(), metadata.grid.cell_area().sqrt() / 10.0);
            let kept = Crs::read(&destination.name, || copy.spatial_ref().ok())?;
            if crs.lon_lat().is_ok() && !kept.is_some_and(|kept| crs.projects_alike(&kept, &places, slack)) {
                return Err(self.did_not_keep("CRS"));
            }
        }
        let has_labels = |band: RasterBand| {
            !ffi::category_names(&band).is_empty()
                || ffi::attribute_table(&band).is_some_and(|(_, rows)| !rows.is_empty())
        };
        if !labels(metadata).is_empty() && tried(|| copy.rasterband(1).map(has_labels)) != Ok(true) {
            let listed = copy
                .metadata_item(LABELS, "")
                .or_else(|| copy.metadata_item(&format!("NC_GLOBAL#GDAL_{LABELS}"), ""));
            monitor.warn(&format!(
                "{} cannot store the labels of the classes{}. To keep them, use a GeoTIFF",
                destination.name,
                if listed.is_some() { ", so they are only listed in its metadata" } else { "" }
            ));
        }
        Ok(())
    }

    fn did_not_keep(&self, lost: &str) -> crate::error::Error {
        self.destination.cannot_write(format!(
            "{} did not keep the output's {lost}. Use a GeoTIFF",
            self.destination.driver
        ))
    }

    fn repack(&self, from: OutputType, bytes: &[u8]) -> Result<Vec<u8>> {
        let (mut cells, count) = (Cells::default(), bytes.len() / from.cell.bytes());
        cells.reset(from.cell, count).copy_from_slice(bytes);
        let repack = |index| {
            let value =
                cells.bits(index).filter(|&bits| bits != from.null).map(|bits| from.cell.decode(bits));
            let bits = value.map_or(Some(PACKAGED.null), |value: Number| PACKAGED.encode(value));
            bits.map(|bits| bits as u32).ok_or_else(|| self.did_not_keep("values and NoData exactly"))
        };
        Ok(bytemuck::cast_slice(&(0..count).map(repack).collect::<Result<Vec<u32>>>()?).to_vec())
    }
}

/// The item of metadata that lists the labels, for formats that have no better place.
const LABELS: &str = "LABELS";

fn labels<'a>(metadata: &'a Metadata) -> &'a [(i64, String)] {
    if let Meaning::Categories(legend) = &metadata.meaning { &legend.labels } else { &[] }
}

impl Sink for NewFile {
    fn begin(&mut self, tiling: Tiling) -> Result<()> {
        self.repacked =
            Some(tiling.output_type).filter(|own| own.cell.bytes() > 2 && self.destination.driver == "GPKG");
        let tiling = Tiling { output_type: self.repacked.map_or(tiling.output_type, |_| PACKAGED), ..tiling };
        if [CellType::I64, CellType::U64].contains(&tiling.output_type.cell) && library::version() < (3, 5) {
            return Err(self
                .destination
                .cannot_write("its cells have 64 bits, which need GDAL 3.5 or later"));
        }
        self.tiles = None;
        self.tiles =
            Some(Tiles::create(&self.tiff(), tiling).map_err(|cause| self.destination.cannot_write(cause))?);
        Ok(())
    }

    fn write(&self, layer: usize, tile: Rect, cells: &[u8]) -> Result<()> {
        let repacked = self.repacked.map(|from| self.repack(from, cells)).transpose()?;
        let written = self
            .tiles
            .iter()
            .try_for_each(|tiles| tiles.write(layer, tile, repacked.as_deref().unwrap_or(cells)));
        written.map_err(|cause| self.destination.cannot_write(cause))
    }
}

impl Output for NewFile {
    fn is_direct(&self) -> bool {
        self.destination.driver == "GTiff" && self.destination.options.is_empty()
    }

    fn finish(mut self: Box<Self>, metadata: &Metadata, monitor: &dyn Monitor) -> Result<Staged> {
        let Some(tiles) = self.tiles.take() else { bail!(Output, "A result was never begun") };
        let (cell, predictor, crs) = (tiles.tiling.output_type.cell, tiles.predictor(), (metadata.crs)()?);
        let path = Path::new("/vsimem/template.tif");
        checked(|| template(path, &tiles, crs.as_ref(), metadata, &self.destination.driver))
            .map_err(|cause| self.destination.cannot_write(cause))?;
        let take = gdal::vsi::get_vsi_mem_file_bytes_owned;
        let mut written = tiles.finish(&take(path.to_owned()).unwrap_or_default());
        // What a GeoTIFF has no tag for, such as labels, GDAL puts in a sidecar.
        if let Ok(sidecar) = take(with_ending(path, ".aux.xml")) {
            written = written.and_then(|()| std::fs::write(with_ending(&self.tiff(), ".aux.xml"), sidecar));
        }
        written.map_err(|cause| self.destination.cannot_write(cause))?;
        if !self.is_direct() {
            self.convert((cell, predictor), metadata, monitor)?;
        }
        self.destination.stage()
    }
}

/// Writes a GeoTIFF of one tile with all that is to be known about the result.
fn template(
    path: &Path,
    tiles: &Tiles,
    crs: Option<&Crs>,
    metadata: &Metadata,
    driver: &str,
) -> gdal::errors::Result<()> {
    let Tiling { width, height, layers, tile, output_type } = tiles.tiling;
    let mut options = tiles.template_options();
    // Three bands of bytes would otherwise be shown as red, green and blue.
    options.extend((layers > 1).then(|| "PHOTOMETRIC=MINISBLACK".to_owned()));
    let mut dataset = ffi::create(
        &DriverManager::get_driver_by_name("GTiff")?,
        path,
        tile,
        layers,
        output_type.cell,
        &options,
    )?;
    metadata.grid.transform.iter().try_for_each(|transform| dataset.set_geo_transform(transform))?;
    crs.iter().try_for_each(|crs| dataset.set_spatial_ref(&crs.0))?;
    metadata.control_points.write(&mut dataset, crs)?;
    dataset.set_metadata_item("TITLE", &metadata.title, "")?;
    dataset.set_metadata_item("COMMAND", metadata.command, "")?;
    dataset.set_metadata_item("TIFFTAG_SOFTWARE", concat!("richness ", env!("CARGO_PKG_VERSION")), "")?;
    if !labels(metadata).is_empty() && ["GPKG", "netCDF"].contains(&driver) {
        let items: Vec<String> =
            labels(metadata).iter().map(|(value, label)| format!("{value}: {label}")).collect();
        dataset.set_metadata_item(LABELS, &items.join("; "), "")?;
    }
    for (band, (description, summary)) in dataset.rasterbands().zip(&metadata.layers) {
        let mut band = band?;
        band.set_description(description)?;
        if driver == "netCDF" {
            band.set_metadata_item("long_name", description, "")?;
        }
        ffi::set_nodata(&mut band, output_type.cell, output_type.null)?;
        set_statistics(&mut band, summary, width as f64 * height as f64)?;
        if let Meaning::Categories(legend) = &metadata.meaning {
            set_legend(&mut band, output_type.cell, legend)?;
        }
    }
    ffi::close(dataset)
}

fn set_statistics(band: &mut RasterBand, summary: &Statistics, all_cells: f64) -> gdal::errors::Result<()> {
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
