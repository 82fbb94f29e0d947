//! The raster results of a run, from their names to their publication: all of them, or none.

use super::dataset::{CreateOptions, Meaning, Metadata, Output};
use super::gdal::{ControlPoints, Crs, DataKind};
use super::grass::Region;
use super::{rasters, staging, values};
use crate::error::Result;
use crate::raster::{Grid, Monitor, Rect, Sink, Stage, Statistics, Tiling};
use crate::secrets;

pub struct NewRasters {
    rasters: Vec<NewRaster>,
    /// Other results of the run, which are published together with them.
    pub beside: Vec<staging::Staged>,
}

/// The layers of a result.
#[derive(Clone)]
pub enum ResultLayers {
    One,
    /// One for each of the input's, with their names. In GRASS that is a 3D raster.
    Stack(Vec<String>),
    /// One for each category of `of=each`. In GRASS each is a map.
    Categories(Vec<NamedBand>),
    /// The same for all results of a run.
    Results(Vec<NamedBand>),
}

#[derive(Clone)]
pub struct NamedBand {
    /// What the name of its map ends in.
    pub ending: String,
    pub description: String,
}

/// One result, in one output or in one for each layer.
struct NewRaster {
    layering: ResultLayers,
    is_map: bool,
    outputs: Vec<(String, Box<dyn Output>)>,
}

impl Sink for NewRaster {
    fn begin(&mut self, tiling: Tiling) -> Result<()> {
        let layers = tiling.layers / self.outputs.len();
        self.outputs.iter_mut().try_for_each(|(_, output)| output.begin(Tiling { layers, ..tiling }))
    }

    fn write(&self, layer: usize, tile: Rect, cells: &[u8]) -> Result<()> {
        match &self.outputs[..] {
            [(_, only)] => only.write(layer, tile, cells),
            several => several[layer].1.write(0, tile, cells),
        }
    }
}

/// What all results of a run have in common.
pub struct Provenance<'a> {
    pub grid: &'a Grid,
    pub crs: &'a dyn Fn() -> Result<Option<Crs>>,
    pub control_points: &'a ControlPoints,
    pub region: Option<&'a Region>,
    pub input: &'a str,
    pub command: &'a str,
    /// The user's, which replaces each result's own.
    pub title: Option<&'a str>,
}

/// What is known about one result when its cells are written.
pub struct Caption {
    pub description: String,
    pub title: String,
    pub meaning: Meaning,
    /// For all layers or, if they are different results, for each.
    pub units: Vec<&'static str>,
    /// For each layer.
    pub statistics: Vec<Statistics>,
}

impl NewRasters {
    /// Checks that each can be written, and prepares to.
    pub fn create(
        results: impl IntoIterator<Item = (String, ResultLayers)>,
        options: CreateOptions,
    ) -> Result<Self> {
        let create = |(name, layering): (String, ResultLayers)| {
            let is_map = options.session_for(&name, DataKind::Raster).is_some();
            let (names, layers) = match &layering {
                ResultLayers::Categories(bands) | ResultLayers::Results(bands) if is_map => {
                    let base = name.split_once('@').map_or(&*name, |name| name.0);
                    let mut endings = Vec::from_iter(bands.iter().map(|band| band.ending.clone()));
                    values::make_ascii(&mut endings);
                    (
                        endings
                            .iter()
                            .map(|ending| format!("{base}_{ending}{}", &name[base.len()..]))
                            .collect(),
                        1,
                    )
                }
                ResultLayers::Categories(bands) | ResultLayers::Results(bands) => (vec![name], bands.len()),
                ResultLayers::Stack(layers) => (vec![name], layers.len()),
                ResultLayers::One => (vec![name], 1),
            };
            let volume = matches!(layering, ResultLayers::Stack(_));
            let output = |name: String| Ok((name.clone(), rasters::create(&name, layers, volume, options)?));
            Ok(NewRaster { outputs: names.into_iter().map(output).collect::<Result<_>>()?, layering, is_map })
        };
        results
            .into_iter()
            .map(create)
            .collect::<Result<_>>()
            .map(|rasters| Self { rasters, beside: Vec::new() })
    }

    /// The names of those that are GRASS maps.
    pub fn maps(&self) -> impl Iterator<Item = &str> {
        self.rasters
            .iter()
            .filter(|raster| raster.is_map)
            .flat_map(|raster| &raster.outputs)
            .map(|own| &*own.0)
    }

    /// About the share of a run that is done when all cells have come. [`Self::publish`] does the rest.
    pub fn counted(&self) -> f64 {
        if self.rasters.iter().flat_map(|raster| &raster.outputs).all(|(_, output)| output.is_direct()) {
            1.0
        } else {
            0.6
        }
    }

    pub fn sinks(&mut self) -> Vec<&mut dyn Sink> {
        self.rasters.iter_mut().map(|raster| raster as _).collect()
    }

    /// Puts the results under their names, and returns a line about each.
    pub fn publish(
        self,
        provenance: &Provenance,
        captions: Vec<Caption>,
        monitor: &dyn Monitor,
    ) -> Result<Vec<String>> {
        let Provenance { grid, crs, control_points, region, command, .. } = *provenance;
        let input = &secrets::hide(provenance.input);
        let (mut staged, mut lines, counted) = (Vec::new(), Vec::new(), self.counted());
        let step =
            (1.0 - counted) / self.rasters.iter().map(|raster| raster.outputs.len()).sum::<usize>() as f64;
        for (NewRaster { layering, outputs, .. }, caption) in self.rasters.into_iter().zip(captions) {
            let Caption { description, title, meaning, units, statistics } = caption;
            let describe = |layer: usize| match &layering {
                ResultLayers::One => description.clone(),
                ResultLayers::Stack(names) => format!("{description} around {}", names[layer]),
                ResultLayers::Categories(bands) | ResultLayers::Results(bands) => {
                    bands[layer].description.clone()
                }
            };
            let layers: Vec<_> = (0..statistics.len()).map(describe).zip(statistics).collect();
            let (is_split, each) = (outputs.len() > 1, layers.len() / outputs.len());
            let mut units = units.into_iter().cycle();
            for ((name, output), layers) in outputs.into_iter().zip(layers.chunks(each)) {
                let bands = match &layering {
                    ResultLayers::Categories(_) if layers.len() > 1 => {
                        format!(", a band for each of {} classes", layers.len())
                    }
                    ResultLayers::Categories(_) | ResultLayers::Results(_) if layers.len() == 1 => {
                        format!(", {}", layers[0].0)
                    }
                    _ => String::new(),
                };
                if let ResultLayers::Results(_) = layering {
                    let line = |(band, layer): (usize, &[(String, _)])| {
                        format!("{name}, band {band}: {}, {}", layer[0].0, value_range(layer, units.next()))
                    };
                    lines.extend((1..).zip(layers.chunks(1)).map(line));
                } else {
                    lines
                        .push(format!("{name}: {description}{bands}, {}", value_range(layers, units.next())));
                }
                let title =
                    format!("{}{}", provenance.title.unwrap_or(&title), if is_split { &bands } else { "" });
                let meaning = match meaning.clone() {
                    Meaning::Categories(legend) => {
                        Meaning::Categories(legend.spelt_out(layers[0].1.min, layers[0].1.max))
                    }
                    meaning => meaning,
                };
                let layers = layers.to_vec();
                let start = counted + step * staged.len() as f64;
                staged.push(output.finish(
                    &Metadata { grid, crs, control_points, region, input, title, command, layers, meaning },
                    &Stage(monitor, start..start + step),
                )?);
            }
        }
        staged.extend(self.beside);
        staging::commit(staged).map(|()| lines)
    }
}

fn value_range(layers: &[(String, Statistics)], units: Option<&str>) -> String {
    let mut all = Statistics::default();
    layers.iter().for_each(|(_, statistics)| all.merge(statistics));
    let short = |value: f64| if value.fract() == 0.0 { value.to_string() } else { format!("{value:.3}") };
    let range = format!("from {} to {} {}", short(all.min), short(all.max), units.unwrap_or_default());
    if all.cells == 0 { "all NoData".into() } else { range.trim_end().into() }
}
