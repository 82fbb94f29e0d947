//! The raster results of a run, from their names to their publication: all of them, or none.

use super::dataset::{CreateOptions, Meaning, Metadata, Output};
use super::gdal::Crs;
use super::grass::Region;
use super::{rasters, staging};
use crate::error::Result;
use crate::raster::{Grid, Monitor, Sink, Statistics};

pub struct NewRasters {
    names: Vec<String>,
    outputs: Vec<Box<dyn Output>>,
}

/// What all results of a run have in common.
pub struct Provenance<'a> {
    pub grid: &'a Grid,
    pub crs: &'a dyn Fn() -> Result<Option<Crs>>,
    pub region: Option<&'a Region>,
    pub input: &'a str,
    pub command: &'a str,
    /// The user's, which replaces each result's own.
    pub title: Option<&'a str>,
    /// For results with a layer for each of the input's, their names.
    pub layer_names: Option<&'a [String]>,
}

/// What is known about one result when its cells are written.
pub struct Caption {
    pub description: String,
    pub title: String,
    pub meaning: Meaning,
    /// For each layer.
    pub statistics: Vec<Statistics>,
}

impl NewRasters {
    /// Checks that each can be written, and prepares to. With `layers`, they are 3D rasters in GRASS.
    pub fn create(names: Vec<String>, layers: Option<usize>, options: CreateOptions) -> Result<Self> {
        let create = |name: &String| rasters::create(name, layers.unwrap_or(1), layers.is_some(), options);
        Ok(Self { outputs: names.iter().map(create).collect::<Result<_>>()?, names })
    }

    pub fn sinks(&mut self) -> Vec<&mut dyn Sink> {
        self.outputs.iter_mut().map(|output| &mut **output as _).collect()
    }

    /// Puts the results under their names, and returns a line about each.
    pub fn publish(
        self,
        provenance: &Provenance,
        captions: Vec<Caption>,
        monitor: &dyn Monitor,
    ) -> Result<Vec<String>> {
        let Provenance { grid, crs, region, input, command, .. } = *provenance;
        let (mut staged, mut lines) = (Vec::new(), Vec::new());
        for ((name, output), caption) in self.names.iter().zip(self.outputs).zip(captions) {
            let Caption { description, title, meaning, statistics } = caption;
            lines.push(format!("{name}: {description}, {}", value_range(&statistics)));
            let describe = |layer: usize| match provenance.layer_names {
                Some(names) => format!("{description} around {}", names[layer]),
                None => description.clone(),
            };
            let layers = (0..statistics.len()).map(describe).zip(statistics).collect();
            let title = provenance.title.map_or(title, str::to_owned);
            staged.push(
                output.finish(
                    &Metadata { grid, crs, region, input, title, command, layers, meaning },
                    monitor,
                )?,
            );
        }
        staging::commit(staged).map(|()| lines)
    }
}

fn value_range(layers: &[Statistics]) -> String {
    let mut all = Statistics::default();
    layers.iter().for_each(|statistics| all.merge(statistics));
    let short = |value: f64| if value.fract() == 0.0 { value.to_string() } else { format!("{value:.3}") };
    if all.cells == 0 { "all null".into() } else { format!("from {} to {}", short(all.min), short(all.max)) }
}
