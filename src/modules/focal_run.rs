//! What the raster modules do alike: from options and inputs to results under their names.

use std::path::PathBuf;

use super::clip::ClipOptions;
use super::files::{FileNames, ResultOptions};
use super::names;
use crate::categories::{Binning, NewClass, ValueSet};
use crate::error::Result;
use crate::interface::Context;
use crate::io::dataset::{Input, Legend, Meaning};
use crate::io::publish::{Caption, NewRasters, Provenance, ResultLayers};
use crate::job::{Job, Product, Through};
use crate::measures::{Needs, Of, Outcome};
use crate::options::Options;
use crate::pipeline::{self, Inputs};
use crate::raster::{Monitor, Number};

pub struct FocalRun<'a> {
    pub options: &'a Options,
    pub through: Option<Through>,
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
        let mut job = Job::for_stack(options, self.through, inputs.source.layout(), console)?;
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
        pipeline::prepare(&mut job, inputs, console)?;
        let mut rasters = early.map_or_else(|| create(&job), Ok)?;

        warn_of_codes(&job, named[0], console)?;
        let statistics = pipeline::run(&job, inputs, &mut rasters.sinks(), console)?;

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
        Ok(match product.measure.outcome() {
            Outcome::Richness if self.inputs.selection.is_none() || self.is_masked => Meaning::Richness,
            Outcome::Category => Meaning::Categories(legend(job, self.named[0])?),
            _ => Meaning::Quantity,
        })
    }
}

/// The categories of `of=` in words: by their labels, unless one may lack its label.
pub fn chosen_names(chosen: &ValueSet, legend: &Legend) -> String {
    let words = |&(low, high): &(Number, Number)| {
        let is_within =
            |label: &&(i64, String)| ValueSet::holds((low, high), Number::Integer(label.0.into()));
        let labels: Vec<_> = legend.labels.iter().filter(is_within).map(|label| label.1.clone()).collect();
        if labels.len() as f64 == high.float() - low.float() + 1.0 {
            labels
        } else {
            vec![if low == high { low.to_string() } else { format!("{low} to {high}") }]
        }
    };
    names::few(&chosen.ranges().iter().flat_map(words).collect::<Vec<_>>(), "categories")
}

/// Warns if Rao's Q is to take differences of values that have labels or a palette, and so are codes.
pub fn warn_of_codes(job: &Job, input: &dyn Input, monitor: &dyn Monitor) -> Result<()> {
    if job.choices.need(Needs::Values) && job.choices.distances.is_none() {
        let own = legend(job, input)?;
        // Every GRASS map has colours.
        if !own.labels.is_empty() || (!own.colours.is_empty() && input.region().is_none()) {
            monitor.warn("method=rao takes the difference of two values as their distance, and these look like codes; for classes, add distances=");
        }
    }
    Ok(())
}

/// The colours and labels of a job's categories.
pub fn legend(job: &Job, input: &dyn Input) -> Result<Legend> {
    let stored = || if job.encodings[0].is_scaled() { Ok(Legend::default()) } else { input.legend() };
    Ok(match &job.classes.binning {
        Binning::None => stored()?,
        Binning::Rules(rules) => {
            let mut labels = if rules.keeps_values() { stored()?.labels } else { Vec::new() };
            // A class into which others are merged is no longer what its old label says.
            labels.retain(|label| {
                rules.news().all(|new| !matches!(new, NewClass::Class(class) if i64::from(class) == label.0))
            });
            labels.extend(rules.labels.clone());
            labels.sort();
            Legend { colours: Vec::new(), labels }
        }
        _ => Legend::default(),
    })
}
