//! The vector layers that v.richness reads and writes, each a file or a GRASS map.

use std::path::PathBuf;

use super::Task;
use crate::error::{Result, bail};
use crate::io::dataset::CreateOptions;
use crate::io::gdal::{Crs, DataKind, LayerPlace, NewLayer, Origin, Template, VectorFile};
use crate::io::grass::{self, Draft, MapName};
use crate::io::staging::{Scratch, Staged};
use crate::io::table::{self, Field, Opened, Sites, Table, TableRequest, find};
use crate::io::values::{Column, Value};

pub struct Layer {
    pub file: VectorFile,
    /// For a map: its name, its layer, and the folder of the exported file.
    map: Option<(MapName, String, Scratch)>,
}

pub enum Points {
    Table(Box<dyn Table>),
    Layer(Box<Layer>),
}

impl Points {
    /// Opens what option `key` names, in the layer that option `layer_key` does.
    pub fn open(task: &Task, key: &str, layer_key: &str) -> Result<Self> {
        let (name, layer, windows) =
            (task.arguments.required(key), task.arguments.get(layer_key), key == "windows");
        let request =
            TableRequest { layer: (layer_key, layer), dialect: task.dialect, wanted: task.wanted(), windows };
        let Some((session, map)) =
            task.session.and_then(|session| Some((session, session.find("vector", name)?)))
        else {
            if task.session.is_some()
                && grass::is_map_name(name)
                && !name.contains(['.', ':'])
                && !std::path::Path::new(name).exists()
            {
                bail!(
                    "Vector map <{name}> not found, and there is no file of that name; g.list type=vector lists the maps"
                );
            }
            return Ok(match table::open(name, request)? {
                Opened::Table(table) => Self::Table(table),
                Opened::Layer(file) => Self::Layer(Box::new(Layer { file, map: None })),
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
        Ok(Self::Layer(Box::new(Layer { file, map: Some((map, layer.unwrap_or("1").to_owned(), scratch)) })))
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
    /// The windows. A table without geometry is one of sites.
    pub fn windows(task: &Task) -> Result<Self> {
        let mut table = match Points::open(task, "windows", "windows_layer")? {
            Points::Layer(layer) if layer.file.has_geometry() => return Ok(*layer),
            table => table,
        };
        let sites =
            Sites::read(table.table(), task.wanted().coordinates, task.dialect.decimal, task.console)?;
        Ok(Self { file: VectorFile::from_sites(sites)?, map: None })
    }

    pub fn files(&self) -> Vec<PathBuf> {
        self.map.as_ref().map_or_else(|| self.file.files(), |(map, ..)| map.files())
    }

    /// For a map, the column with each feature's category number.
    pub fn key_column(&self) -> Option<usize> {
        self.map.as_ref().map(|_| find(&self.file.columns(), "cat").unwrap_or(0))
    }
}

/// Where a layer is to go. A map is made from a temporary file, unless it is a copy of another map.
pub struct Place {
    file: LayerPlace,
    map: Option<(String, Scratch)>,
}

pub struct Writer<'a> {
    sink: Sink<'a>,
    map: Option<(String, Scratch)>,
}

enum Sink<'a> {
    File(Box<NewLayer>),
    /// The map to copy, its new columns, and their values by category.
    Copy(&'a Layer, Vec<Column>, Vec<(i64, Vec<Value<'a>>)>),
}

/// A layer that is complete, but not yet under its name.
pub enum Finished {
    File(Staged),
    Map(Draft),
}

impl Place {
    pub fn new(name: &str, create_options: CreateOptions) -> Result<Self> {
        let Some(session) = create_options.session_for(name, DataKind::Vector) else {
            return Ok(Self { file: LayerPlace::new(name, create_options)?, map: None });
        };
        let (name, scratch) = (
            session.new_name("vector", name, create_options.overwrite, create_options.inputs)?,
            session.exchange()?,
        );
        if !name.starts_with(|c: char| c.is_ascii_alphabetic())
            || !name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        {
            bail!(
                "<{name}> is not a legal name for a vector map; start with a letter, and use only letters, digits and _"
            );
        }
        Ok(Self {
            file: LayerPlace::new(&scratch.path().join("map.gpkg").to_string_lossy(), create_options)?,
            map: Some((name, scratch)),
        })
    }

    pub fn is_shapefile(&self) -> bool {
        self.file.is_shapefile()
    }

    /// A layer like `model` with `columns` added or, without a model, a layer of points with just those.
    pub fn create<'a>(
        self,
        model: Option<&'a Layer>,
        crs: Option<&Crs>,
        columns: &[Column],
    ) -> Result<Writer<'a>> {
        let sink = match model.filter(|model| model.map.is_some() && self.map.is_some()) {
            Some(model) => Sink::Copy(model, columns.to_vec(), Vec::new()),
            None => Sink::File(Box::new(self.file.create(
                model.map_or(Template::Points, |model| Template::Layer(&model.file)),
                crs,
                columns,
            )?)),
        };
        Ok(Writer { sink, map: self.map })
    }
}

impl<'a> Writer<'a> {
    pub fn push(&mut self, origin: Origin, values: Vec<Value<'a>>) -> Result<()> {
        match (&mut self.sink, origin) {
            (Sink::File(file), _) => return file.push(origin, &values),
            (Sink::Copy(model, _, rows), Origin::Feature(_, feature)) => {
                if let Some(Field::Number(category)) =
                    model.key_column().map(|column| model.file.field(feature, column))
                {
                    rows.push((category.float() as i64, values));
                }
            }
            (Sink::Copy(..), _) => {}
        }
        Ok(())
    }

    /// `number` tells the layers of one run apart.
    pub fn finish(self, task: &Task, number: usize) -> Result<Finished> {
        let command = task.arguments.command();
        match (self.sink, &self.map, task.session) {
            (Sink::File(file), None, _) => file.finish().map(Finished::File),
            (Sink::File(file), Some((name, _)), _) => {
                let staged = file.finish()?;
                let file = staged.moves.last().map(|(draft, _)| draft.clone()).unwrap_or_default();
                Draft::import(&file, name, number, &command).map(Finished::Map)
            }
            (
                Sink::Copy(Layer { map: Some((map, layer, _)), .. }, columns, rows),
                Some((name, _)),
                Some(session),
            ) => Draft::extend(session, (map, layer), name, &columns, &rows, &command).map(Finished::Map),
            (Sink::Copy(..), ..) => bail!("only a map can be copied to a map"),
        }
    }
}
