//! Features to read.

use std::path::PathBuf;

use crate::error::{Result, bail};
use crate::io::gdal::{Crs, Origin, OwnLayer, VectorFile};
use crate::io::grass::{self, MapName, Session};
use crate::io::staging::Scratch;
use crate::io::table::{self, Opened, Sites, Table, TableRequest, find};
use crate::raster::Monitor;

/// Features with geometries, in a file or a GRASS map.
pub struct Layer {
    pub file: VectorFile,
    /// For a map: its name, its layer, and the folder of the exported file.
    pub(super) map: Option<(MapName, String, Scratch)>,
    /// For a large table of sites or a set of range files, the folder of its copy.
    _copy: Option<Scratch>,
}

/// What a name stands for: a layer, or a table that may have coordinates in its columns.
pub enum FeatureSource {
    Table(Box<dyn Table>),
    Layer(Box<Layer>),
}

impl FeatureSource {
    /// A name is a map if the session has a map of that name, and otherwise a file.
    pub fn open(name: &str, session: Option<&Session>, request: TableRequest) -> Result<Self> {
        let TableRequest { layer: (layer_key, layer), windows, .. } = request;
        let Some((session, map)) = session.and_then(|session| Some((session, session.find("vector", name)?)))
        else {
            if session.is_some()
                && grass::is_map_name(name)
                && !name.contains(['.', ':'])
                && !std::path::Path::new(name).exists()
            {
                bail!(
                    "Vector map <{name}> not found, and there is no file of that name. To list the maps, \
                     run g.list type=vector"
                );
            }
            let opened = match table::open(name, request) {
                // GRASS's default for a layer, which pygrass passes for a file too.
                Err(_) if session.is_some() && layer == Some("1") => {
                    table::open(name, TableRequest { layer: (layer_key, None), ..request })
                }
                opened => opened,
            };
            return Ok(match opened? {
                Opened::Table(table) => Self::Table(table),
                Opened::Layer(file) => Self::Layer(Box::new(Layer { file, map: None, _copy: None })),
            });
        };
        let (scratch, path) = grass::export(session, &map, layer, windows)?;
        let file = VectorFile::try_open(
            &format!("<{name}>"),
            &path,
            TableRequest { layer: (layer_key, None), ..request },
        )?;
        let Some(mut file) = file else { bail!("GRASS's v.out.ogr did not export <{name}>") };
        file.set_crs(session.crs()?);
        Ok(Self::Layer(Box::new(Layer {
            file,
            map: Some((map, layer.unwrap_or("1").to_owned(), scratch)),
            _copy: None,
        })))
    }

    pub fn table(&mut self) -> &mut dyn Table {
        match self {
            Self::Table(table) => &mut **table,
            Self::Layer(layer) => &mut layer.file,
        }
    }

    pub fn files(&self) -> Vec<PathBuf> {
        match self {
            Self::Table(table) => table.files(),
            Self::Layer(layer) => layer.files(),
        }
    }
}

impl Layer {
    /// A table without geometry is one of sites, which become points. `crs` replaces the layer's, and `memory` is the option.
    pub fn open(
        name: &str,
        session: Option<&Session>,
        request: TableRequest,
        (crs, memory): (Option<Crs>, u64),
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        let mut table = match FeatureSource::open(name, session, request)? {
            FeatureSource::Layer(mut layer) if layer.file.has_geometry() => {
                if crs.is_some() {
                    layer.file.set_crs(crs);
                }
                return layer.file.check_one_kind().map(|()| *layer);
            }
            table => table,
        };
        let mut sites = Sites::read(table.table(), request, crs, monitor)?;
        let (name, columns, is_large) = (
            &sites.name.clone(),
            &sites.columns.clone(),
            sites.bytes > memory.saturating_mul(1 << 18).max(16 << 20),
        );
        let layer = OwnLayer {
            name,
            files: sites.files.clone(),
            crs: sites.crs.clone(),
            columns,
            has_polygons: false,
            is_large,
        };
        layer
            .fill(|add| {
                sites.each(|position, values| add(position.map_or(Origin::Nothing, Origin::Point), values))
            })
            .map(Self::own)
    }

    pub(super) fn own((file, copy): (VectorFile, Option<Scratch>)) -> Self {
        Self { file, map: None, _copy: copy }
    }

    pub fn files(&self) -> Vec<PathBuf> {
        self.map.as_ref().map_or_else(|| self.file.files(), |(map, ..)| map.files())
    }

    /// For a map, the column with each feature's category number.
    pub fn key_column(&self) -> Option<usize> {
        self.map.as_ref().map(|_| find(&self.file.columns(), "cat").unwrap_or(0))
    }
}
