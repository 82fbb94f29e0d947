//! Features to write, to a file or a GRASS map.

use super::Layer;
use crate::error::{Result, bail};
use crate::io::dataset::CreateOptions;
use crate::io::gdal::{Crs, DataKind, LayerPlace, NewLayer, Origin, Template};
use crate::io::grass::{Draft, Session};
use crate::io::staging::{self, Scratch, Staged};
use crate::io::table::Field;
use crate::io::values::{Column, Value, ValueKind};

/// GRASS keeps a colour rule for each feature, and takes seconds to make or draw so many.
const MOST_COLOURED: usize = 50_000;

/// Where a layer is to go. A map is made from a temporary file, unless it is a copy of another map.
pub struct FeaturePlace {
    file: LayerPlace,
    map: Option<(String, Scratch)>,
}

pub struct FeatureWriter<'a> {
    sink: FeatureSink<'a>,
    /// The column that gives a map its colours.
    coloured: Option<String>,
    features: usize,
    map: Option<(String, Scratch)>,
}

enum FeatureSink<'a> {
    File(Box<NewLayer>),
    /// The map to copy, its new columns, and their values by category.
    Copy(&'a Layer, Vec<Column>, Vec<(i64, Vec<Value<'a>>)>),
}

/// A layer that is complete, but not yet under its name.
enum Finished {
    File(Staged),
    Map(Draft),
}

impl FeaturePlace {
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
                Output,
                "<{name}> is not a legal name for a vector map. Start with a letter, and use only letters, \
                 digits and _"
            );
        }
        let file = LayerPlace::new(&scratch.path().join("map.gpkg").to_string_lossy(), create_options)?;
        Ok(Self { file: file.for_project(session.crs()?), map: Some((name, scratch)) })
    }

    pub fn is_map(&self) -> bool {
        self.map.is_some()
    }

    pub fn is_shapefile(&self) -> bool {
        self.file.is_shapefile()
    }

    /// See [`LayerPlace::check_rows`].
    pub fn check_rows(&self, rows: u64) -> Result<()> {
        self.file.check_rows(rows)
    }

    /// See [`LayerPlace::required_crs`].
    pub fn required_crs(&self, crs: &Crs) -> Result<Option<Crs>> {
        self.file.required_crs(crs)
    }

    /// A layer of new polygons. Its first column numbers them, and a map is coloured by the second.
    pub fn create_polygons<'a>(
        self,
        are_multi: bool,
        crs: Option<&Crs>,
        columns: &[Column],
    ) -> Result<FeatureWriter<'a>> {
        let template = if are_multi { Template::MultiPolygons } else { Template::Polygons };
        let coloured = columns[1..]
            .iter()
            .find(|column| column.kind != ValueKind::Text)
            .map(|column| column.name.clone());
        let sink = FeatureSink::File(Box::new(self.file.create(template, crs, columns)?));
        Ok(FeatureWriter { sink, coloured, features: 0, map: self.map })
    }

    /// A layer like `template` with `columns` added or, without a template, a layer of points with just those.
    pub fn create<'a>(
        self,
        template: Option<&'a Layer>,
        crs: Option<&Crs>,
        columns: &[Column],
    ) -> Result<FeatureWriter<'a>> {
        let sink = match template.filter(|template| template.map.is_some() && self.map.is_some()) {
            Some(template) => FeatureSink::Copy(template, columns.to_vec(), Vec::new()),
            None => FeatureSink::File(Box::new(self.file.create(
                template.map_or(Template::Points, |template| Template::Layer(&template.file)),
                crs,
                columns,
            )?)),
        };
        let first = template.and(columns.iter().find(|column| column.kind != ValueKind::Text));
        Ok(FeatureWriter {
            sink,
            coloured: first.map(|column| column.name.clone()),
            features: 0,
            map: self.map,
        })
    }
}

impl<'a> FeatureWriter<'a> {
    pub fn push(&mut self, origin: Origin, values: Vec<Value<'a>>) -> Result<()> {
        self.features += 1;
        match (&mut self.sink, origin) {
            (FeatureSink::File(file), _) => return file.push(origin, &values),
            (FeatureSink::Copy(template, _, rows), Origin::Feature(_, feature)) => {
                if let Some(Field::Number(category)) =
                    template.key_column().map(|column| template.file.field(feature, column))
                {
                    rows.push((category.float() as i64, values));
                }
            }
            (FeatureSink::Copy(..), _) => {}
        }
        Ok(())
    }

    /// `number` tells the layers of one run apart.
    fn finish(self, session: Option<&Session>, command: &str, number: usize) -> Result<Finished> {
        let coloured = |draft: Draft, layer: &str| {
            self.coloured
                .iter()
                .filter(|_| self.features <= MOST_COLOURED)
                .for_each(|column| draft.colour(layer, column));
            Finished::Map(draft)
        };
        match (self.sink, &self.map, session) {
            (FeatureSink::File(file), None, _) => file.finish().map(Finished::File),
            (FeatureSink::File(file), Some((name, _)), _) => {
                let staged = file.finish()?;
                let file = staged.moves.last().map(|(draft, _)| draft.clone()).unwrap_or_default();
                Draft::import(&file, name, number, command).map(|draft| coloured(draft, "1"))
            }
            (
                FeatureSink::Copy(Layer { map: Some((map, layer, _)), .. }, columns, rows),
                Some((name, _)),
                Some(session),
            ) => Draft::extend(session, (map, layer), name, &columns, &rows, command)
                .map(|draft| coloured(draft, layer)),
            (FeatureSink::Copy(..), ..) => bail!(
                Output,
                "The output can be a GRASS map only if the windows are one. Write it to a file, such as \
                 output=result.gpkg"
            ),
        }
    }
}

/// Puts the layers under their names, together with the `staged` files of the same run.
pub fn publish<'a>(
    layers: impl IntoIterator<Item = FeatureWriter<'a>>,
    mut staged: Vec<Staged>,
    session: Option<&Session>,
    command: &str,
) -> Result<()> {
    let mut drafts = Vec::new();
    for (number, writer) in layers.into_iter().enumerate() {
        match writer.finish(session, command, number)? {
            Finished::File(file) => staged.push(file),
            Finished::Map(draft) => drafts.push(draft),
        }
    }
    staging::commit(staged)?;
    drafts.into_iter().try_for_each(|draft| draft.publish())
}
