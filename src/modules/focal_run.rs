//! What the raster modules do alike: from options and inputs to results under their names.

use std::path::PathBuf;

use super::class_names::{self, chosen_names, legend};
use super::clip::ClipOptions;
use super::files::{FileNames, ResultOptions};
use super::names;
use super::reference::ResultGrid;
use crate::error::{Result, bail};
use crate::interface::{Console, Context};
use crate::io::bands;
use crate::io::dataset::{Input, Meaning};
use crate::io::gdal::files::names::file_name;
use crate::io::grass::Region;
use crate::io::publish::{Caption, NamedBand, NewRasters, Provenance, ResultLayers};
use crate::job::{Job, Product, Setup};
use crate::measures::{Of, Outcome, SpeciesDetail};
use crate::options::Options;
use crate::pipeline::{self, Inputs, reference, survey};
use crate::raster::{Grid, Sink, Stage};

/// About the share of a run that one more pass over the input takes.
const SURVEY: f64 = 0.1;

pub struct FocalRun<'a> {
    pub options: &'a Options,
    pub setup: Setup,
    pub reference: Option<&'a ResultGrid>,
    /// Whether all results are bands of one raster.
    pub is_stacked: bool,
    pub inputs: Inputs<'a>,
    pub clip: &'a ClipOptions,
    /// Whether the selection is GRASS's mask, outside which the result is null.
    pub is_masked: bool,
    /// The rasters behind `inputs`. Results take after the first.
    pub named: &'a [&'a dyn Input],
    /// For a result with a layer for each of the input's, their names.
    pub layer_names: Option<&'a [String]>,
}

fn units(product: &Product) -> &'static str {
    product.measure.scale.units(product.is_difference)
}

/// The product and the layer of each band of one file. As columns do, they go by measure, then by category, then by radius.
fn band_order(job: &Job) -> Vec<(usize, usize)> {
    let layers = |(product, own): (usize, &Product)| (0..job.layers(own)).map(move |layer| (product, layer));
    let mut bands = Vec::from_iter(job.products.iter().enumerate().flat_map(layers));
    bands.sort_by_key(|&(product, layer)| (product / job.windows.len(), layer));
    bands
}

impl FocalRun<'_> {
    pub fn write(&self, output: &FileNames, results: &ResultOptions, context: &Context) -> Result<()> {
        let (&Self { options, inputs, named, .. }, console) = (self, context.console);
        let endings = if self.is_stacked {
            vec![String::new()]
        } else {
            names::results(&options.measures(), &options.radius)
        };
        let names = output.of_outputs(&endings)?;
        let mut job = Job::with(options, self.setup, inputs.source.layout(), console)?;
        class_names::check(&job, &named[..named.len() - usize::from(inputs.selection.is_some())], console)?;
        let placed = self.reference.map(|own| own.placed_on(named[0], console)).transpose()?;
        if let Some((placed, ResultGrid { name, grid, .. })) = placed.as_ref().zip(self.reference) {
            let Some(area) = reference::cells_under(&job, placed, grid.extent())? else {
                bail!("The grid of {name} does not overlap {}. Check the CRS of each", named[0].name())
            };
            (job.area, job.wrap) = (area, job.wrap || (job.plain_cells && job.grid.spans_globe()));
        }
        (job.input_name, job.unselected_are_null) = (file_name(named[0].name()), self.is_masked);
        let polygons = self.clip.apply(&mut job, (named[0], self.reference), options, context)?;
        let files: Vec<PathBuf> = named
            .iter()
            .flat_map(|input| input.files())
            .chain(context.files.clone())
            .chain(polygons)
            .chain(self.reference.iter().flat_map(|own| own.files.clone()))
            .collect();
        let create = |job: &Job| {
            let layerings = match self.is_stacked {
                true => vec![self.stacked_layering(job)?],
                false => {
                    job.products.iter().map(|product| self.layering(job, product)).collect::<Result<_>>()?
                }
            };
            NewRasters::create(
                names.iter().cloned().zip(layerings),
                results.create_options(context, &files, job.threads),
            )
        };
        // A fault in a name is told before any cell is read, unless the cells decide the bands.
        let early = (!job.choices.has_each()).then(|| create(&job)).transpose()?;
        let surveyed = match job.choices.needing(SpeciesDetail::RangeSizes) {
            Some(_) => 0.5,
            None => SURVEY * (survey::passes(&job) + usize::from(job.choices.has_each())) as f64,
        };
        pipeline::prepare(&mut job, inputs, &Stage(console, 0.0..surveyed))?;
        let mut rasters = early.map_or_else(|| create(&job), Ok)?;

        let counting = Stage(console, surveyed..rasters.counted());
        let order = if self.is_stacked { band_order(&job) } else { Vec::new() };
        let places = |(product, own): (usize, &Product)| {
            Vec::from_iter(
                (0..job.layers(own))
                    .filter_map(|layer| order.iter().position(|&band| band == (product, layer))),
            )
        };
        let places = Vec::from_iter(job.products.iter().enumerate().map(places));
        let mut count = |sinks: &mut [&mut dyn Sink]| match &placed {
            Some(placed) => reference::run(&mut job, inputs.source, placed, sinks, &counting),
            None => pipeline::run(&job, inputs, sinks, &counting),
        };
        let statistics = match self.is_stacked {
            true => bands::stacked(rasters.sinks().remove(0), &places, count)?,
            false => count(&mut rasters.sinks())?,
        };

        let is_whole = job.framing.grid == Grid { distortion: None, ..job.grid.clone() };
        let own_region = |own: &Region| if is_whole { Ok(own.clone()) } else { own.on(&job.framing.grid) };
        let region = match self.reference {
            Some(reference) => reference.region.clone(),
            None => named[0].region().map(own_region).transpose()?,
        };
        let caption = |(product, statistics): (&Product, _)| {
            let (mut description, meaning) = (product.description.clone(), self.meaning(&job, product)?);
            if let (true, Some(Of::These(chosen))) = (product.measure.takes_of(), &job.choices.of) {
                let of = format!(" of {} in ", chosen_names(chosen, &legend(&job, named[0])?));
                description = description.replacen(" in ", &of, 1);
            }
            Ok(Caption {
                title: format!("{description} of {}", file_name(named[0].name())),
                description,
                meaning,
                units: vec![units(product)],
                statistics,
            })
        };
        let captions = if self.is_stacked {
            let description = names::few(
                &Vec::from_iter(options.method.iter().map(|own| own.title.to_owned())),
                "measures",
            );
            let statistics = order.iter().map(|&(product, layer)| statistics[product][layer]).collect();
            let title = format!("{description} of {}", file_name(named[0].name()));
            let units = order.iter().map(|&(product, _)| units(&job.products[product])).collect();
            vec![Caption { title, description, meaning: Meaning::Quantity, units, statistics }]
        } else {
            job.products.iter().zip(statistics).map(caption).collect::<Result<_>>()?
        };
        let control_points = match job.framing.is_coarse() {
            true => named[0].control_points().coarser(options.resolution.map_or(1.0, |size| size.number)),
            false => named[0].control_points(),
        };
        let provenance = Provenance {
            control_points: &control_points,
            grid: self.reference.map_or(&job.framing.grid, |own| &own.grid),
            crs: &|| {
                self.reference
                    .and_then(|own| own.crs.clone())
                    .map_or_else(|| named[0].crs(), |own| Ok(Some(own)))
            },
            region: region.as_ref(),
            input: named[0].name(),
            command: &context.command,
            title: results.title.as_deref(),
        };
        output.publish(rasters, &provenance, captions, console).map(|()| self.tell_of_grid(&job, console))
    }

    /// A coarser grid begins with a cell of the input, which is seldom at a round number.
    fn tell_of_grid(&self, job: &Job, console: &Console) {
        if let (Some(_), Some([x, _, _, y, ..])) = (self.options.resolution, job.framing.grid.transform) {
            let [x, y] = [x, y].map(|at| (at * 1e6).round() / 1e6);
            let in_grass =
                if self.named[0].region().is_some() { ", or -g for the region's grid" } else { "" };
            console.message(&format!(
                "The output's grid starts at {x}, {y}, the corner of an input cell. So it may not line up \
                 with your other rasters. To match another raster's grid, use reference={in_grass}"
            ));
        }
    }

    fn stacked_layering(&self, job: &Job) -> Result<ResultLayers> {
        let names =
            Vec::from_iter(job.products.iter().map(|product| job.names(product, &self.options.radius)));
        let names =
            Vec::from_iter(band_order(job).into_iter().map(|(product, layer)| &names[product][layer]));
        if let Some((_, twice)) =
            names.iter().enumerate().find(|(place, name)| names[..*place].contains(name))
        {
            bail!(Options, "Two bands would be named {twice}. Give each measure and each radius only once");
        }
        let band = |name: &String| NamedBand { ending: name.clone(), description: name.clone() };
        Ok(ResultLayers::Results(names.into_iter().map(band).collect()))
    }

    fn layering(&self, job: &Job, product: &Product) -> Result<ResultLayers> {
        if !job.choices.is_for_each(product.measure) {
            return Ok(self
                .layer_names
                .map_or(ResultLayers::One, |names| ResultLayers::Stack(names.to_vec())));
        }
        let legend = legend(job, self.named[0])?;
        let values = job.each.iter().map(|&key| job.classes.value(key));
        let categories: Vec<_> =
            values.map(|value| (value.to_string(), legend.label(value).map(str::to_owned))).collect();
        Ok(names::bands(product.measure, &categories, &self.options.radius, product.window))
    }

    fn meaning(&self, job: &Job, product: &Product) -> Result<Meaning> {
        Ok(match product.outcome {
            Outcome::Richness if self.inputs.selection.is_none() || self.is_masked => Meaning::Richness,
            _ if product.is_difference => Meaning::Difference,
            Outcome::Category => Meaning::Categories(legend(job, self.named[0])?),
            _ => Meaning::Quantity,
        })
    }
}
