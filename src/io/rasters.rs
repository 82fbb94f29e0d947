//! What the names in `input=` and `output=` stand for: files or, in a GRASS session, maps.

use std::path::PathBuf;

use super::ascii_grid::GridFile;
use super::dataset::{Bands, CreateOptions, Input, OpenOptions, Output};
use super::gdal::{self, ControlPoints, Crs};
use super::grass::{self, Region, Session};
use super::legend::{self, Legend};
use crate::error::{Result, bail};
use crate::raster::{Grid, Layout, Reader, Source, Unit};

/// A name is a map if the session has a map of that name, and otherwise a file.
pub fn open(name: &str, open_options: OpenOptions) -> Result<Box<dyn Input>> {
    let unit = open_options.crs.map(|definition| Crs::parse(definition).map(|crs| crs.unit())).transpose()?;
    let legend = open_options
        .labels
        .map(|file| legend::read(file).map(|legend| (file.to_owned(), legend)))
        .transpose()?;
    let input = open_as_it_is(
        name,
        OpenOptions { with_unit: open_options.with_unit && unit.is_none(), ..open_options },
    )?;
    let (layout, definition) = (input.layout().clone(), open_options.crs.map(str::to_owned));
    let mut input = Assigned { input, layout, definition, legend };
    input.layout.grid.unit = unit.unwrap_or(input.layout.grid.unit);
    // The edges of a raster that spans the globe are joined, whatever the options.
    if !open_options.with_unit
        && (Grid { unit: Unit::Degrees(1.0), ..input.layout.grid.clone() }).spans_globe()
    {
        input.layout.grid.unit = input.crs()?.map(|crs| crs.unit()).unwrap_or_default();
    }
    if open_options.with_unit && input.layout.grid.unit.meters().is_some() {
        input.layout.grid.distortion = input.crs()?.and_then(|crs| crs.distortion(&input.layout.grid));
    }
    // A GRASS map has nulls of its own.
    if input.region().is_none() || input.legend.is_some() {
        let legend = input.legend()?;
        input
            .layout
            .layers
            .iter_mut()
            .filter(|layer| !layer.is_scaled())
            .for_each(|layer| legend.mark_nodata(layer));
    }
    Ok(Box::new(input))
}

/// A raster with the CRS of `crs=` and the legend of `labels=`, and with what follows from its CRS and its legend.
struct Assigned {
    input: Box<dyn Input>,
    layout: Layout,
    definition: Option<String>,
    /// With its file.
    legend: Option<(String, Legend)>,
}

impl Source for Assigned {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn reader(&self) -> Result<Box<dyn Reader + '_>> {
        self.input.reader()
    }
}

impl Input for Assigned {
    fn name(&self) -> &str {
        self.input.name()
    }

    fn crs(&self) -> Result<Option<Crs>> {
        self.definition
            .as_ref()
            .map_or_else(|| self.input.crs(), |definition| Crs::parse(definition).map(Some))
    }

    fn legend(&self) -> Result<Legend> {
        let Some((_, given)) = &self.legend else { return self.input.legend() };
        let mut legend = given.clone();
        if legend.colours.is_empty() {
            legend.colours = self.input.legend()?.colours;
        } else if legend.labels.is_empty() && legend.intervals.is_empty() {
            legend.labels = self.input.legend()?.labels;
        }
        Ok(legend)
    }

    fn files(&self) -> Vec<PathBuf> {
        // The CRS may be named by its file.
        let named = self.definition.iter().chain(self.legend.as_ref().map(|(file, _)| file));
        self.input.files().into_iter().chain(named.map(PathBuf::from)).collect()
    }

    fn layer_names(&self) -> Vec<String> {
        self.input.layer_names()
    }

    fn control_points(&self) -> ControlPoints {
        self.input.control_points()
    }

    fn region(&self) -> Option<&Region> {
        self.input.region()
    }
}

fn open_as_it_is(name: &str, open_options: OpenOptions) -> Result<Box<dyn Input>> {
    if let Some(session) = open_options.session {
        if let Some(map) = session.find("grid3", name).filter(|_| open_options.bands == Bands::All) {
            return Ok(Box::new(grass::Volume::open(session, map, open_options)?));
        }
        if let Some(map) = session.find("cellhd", name) {
            return Ok(Box::new(grass::RasterMap::open(session, map, open_options)?));
        }
        if grass::is_map_name(name) && !name.contains(':') && !std::path::Path::new(name).exists() {
            bail!(
                "Raster map <{name}> not found, and there is no file of that name. To list the maps, run \
                 g.list type=raster"
            );
        }
    }
    let path = gdal::locate(name, open_options.monitor)?;
    let input: Box<dyn Input> = match GridFile::open(name, &path, open_options)? {
        Some(grid) => Box::new(grid),
        None => Box::new(gdal::RasterFile::open(name, &path, open_options)?),
    };
    // GDAL reads ArcGIS's attribute table only from version 3.11 on.
    if let Some(table) = legend::beside(&path).filter(|_| open_options.labels.is_none())
        && input.legend()?.labels.is_empty()
    {
        match legend::read(&table) {
            Ok(legend) => {
                return Ok(Box::new(Assigned {
                    layout: input.layout().clone(),
                    input,
                    definition: None,
                    legend: Some((table, legend)),
                }));
            }
            Err(cause) => open_options.monitor.note(&cause.to_string()),
        }
    }
    Ok(input)
}

impl<'a> CreateOptions<'a> {
    /// The session, if `name` is a map in it: a legal map name that has no format's extension.
    pub fn session_for(&self, name: &str, kind: gdal::DataKind) -> Option<&'a Session> {
        let plain = self.format.is_none() && self.creation_options.is_empty();
        let named_as_file = || !name.contains('@') && gdal::driver_for_extension(name, kind).is_some();
        self.session.filter(|_| plain && !name.contains(['/', '\\']) && !named_as_file())
    }
}

/// Checks that a raster can be written under `name`, and prepares to. `volume` asks GRASS for a 3D raster.
pub fn create(
    name: &str,
    layers: usize,
    volume: bool,
    create_options: CreateOptions,
) -> Result<Box<dyn Output>> {
    match create_options.session_for(name, gdal::DataKind::Raster) {
        Some(session) => Ok(Box::new(grass::NewMap::new(session, name, volume, create_options)?)),
        None => Ok(Box::new(gdal::NewFile::new(name, layers, create_options)?)),
    }
}
