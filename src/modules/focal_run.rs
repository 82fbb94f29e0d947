//! What the raster modules do alike: from options and inputs to results under their names.

use std::path::PathBuf;

use super::class_names::{self, chosen_names, legend};
use super::clip::ClipOptions;
use super::files::{FileNames, ResultOptions};
use super::names;
use crate::error::Result;
use crate::interface::Context;
use crate::io::dataset::{Input, Meaning};
use crate::io::publish::{Caption, NewRasters, Provenance, ResultLayers};
use crate::job::{Job, Product, StackWindow};
use crate::measures::{Of, Outcome};
use crate::options::Options;
use crate::pipeline::survey;
use crate::pipeline::{self, Inputs};
use crate::raster::Stage;

/// About the share of a run that one more pass over the input takes.
const SURVEY: f64 = 0.1;

pub struct FocalRun<'a> {
    pub options: &'a Options,
    pub stack_window: Option<StackWindow>,
    pub inputs: Inputs<'a>,
    pub clip: &'a ClipOptions,
    /// Whether the selection is GRASS's mask, outside which the result is null.
    pub is_masked: bool,
    /// The rasters behind `inputs`. Results take after the first.
    pub named: &'a [&'a dyn Input],
    /// For a result with a layer for each of the input's, their names.
    pub layer_names: Option<&'a [String]>,
}

/// Without its folder.
pub fn short_name(input: &dyn Input) -> &str {
    input.name().rsplit(['/', '\\']).next().unwrap_or_default()
}

impl FocalRun<'_> {
    pub fn write(&self, output: &FileNames, results: &ResultOptions, context: &Context) -> Result<()> {
        let (&Self { options, inputs, named, .. }, console) = (self, context.console);
        let names = output.of_outputs(&names::results(&options.method, &options.radius))?;
        let mut job = Job::for_stack(options, self.stack_window, inputs.source.layout(), console)?;
        job.unselected_are_null = self.is_masked;
        let polygons = self.clip.apply(&mut job, named[0], options, context)?;
        let files: Vec<PathBuf> = named
            .iter()
            .flat_map(|input| input.files())
            .chain(context.files.clone())
            .chain(polygons)
            .collect();
        let create = |job: &Job| {
            let layerings =
                job.products.iter().map(|product| self.layering(job, product)).collect::<Result<Vec<_>>>()?;
            NewRasters::create(
                names.iter().cloned().zip(layerings),
                results.create_options(context, &files, job.threads),
            )
        };
        // A fault in a name is told before any cell is read, unless the cells decide the bands.
        let early = (!job.choices.has_each()).then(|| create(&job)).transpose()?;
        let surveyed = SURVEY * (survey::passes(&job) + usize::from(job.choices.has_each())) as f64;
        pipeline::prepare(&mut job, inputs, &Stage(console, 0.0..surveyed))?;
        let mut rasters = early.map_or_else(|| create(&job), Ok)?;

        class_names::warn(&job, named[0], console)?;
        let counting = Stage(console, surveyed..rasters.counted());
        let statistics = pipeline::run(&job, inputs, &mut rasters.sinks(), &counting)?;

        let is_whole = job.framing.grid == job.grid;
        let region = named[0]
            .region()
            .map(|own| if is_whole { Ok(own.clone()) } else { own.on(&job.framing.grid) })
            .transpose()?;
        let caption = |(product, statistics): (&Product, _)| {
            let (mut description, meaning) = (product.description.clone(), self.meaning(&job, product)?);
            if let (true, Some(Of::These(chosen))) = (product.measure.takes_of(), &job.choices.of) {
                let of = format!(" of {} in ", chosen_names(chosen, &legend(&job, named[0])?));
                description = description.replacen(" in ", &of, 1);
            }
            Ok(Caption {
                title: format!("{description} of {}", short_name(named[0])),
                description,
                meaning,
                statistics,
            })
        };
        let captions = job.products.iter().zip(statistics).map(caption).collect::<Result<_>>()?;
        let provenance = Provenance {
            grid: &job.framing.grid,
            crs: &|| named[0].crs(),
            region: region.as_ref(),
            input: named[0].name(),
            command: &context.command,
            title: results.title.as_deref(),
        };
        output.publish(rasters, &provenance, captions, console)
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
        Ok(match product.measure.scale.outcome {
            Outcome::Richness if self.inputs.selection.is_none() || self.is_masked => Meaning::Richness,
            Outcome::Category => Meaning::Categories(legend(job, self.named[0])?),
            _ => Meaning::Quantity,
        })
    }
}
