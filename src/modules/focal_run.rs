//! What the raster modules do alike: from options and inputs to results under their names.

use std::path::PathBuf;

use super::files::{FileNames, ResultOptions};
use crate::categories::Binning;
use crate::error::Result;
use crate::interface::Context;
use crate::io::dataset::{Input, Legend, Meaning};
use crate::io::publish::{Caption, NewRasters, Provenance};
use crate::job::{Job, Product, Through};
use crate::measures::Outcome;
use crate::options::Options;
use crate::pipeline::{self, Inputs};

pub struct FocalRun<'a> {
    pub options: &'a Options,
    pub through: Option<Through>,
    pub inputs: Inputs<'a>,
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
        let (&Self { options, inputs, named, layer_names, .. }, console) = (self, context.console);
        let names = output.of_outputs(options.method.len() * options.radius.len().max(1))?;
        let mut job = Job::for_stack(options, self.through, inputs.source.layout(), console)?;
        let files: Vec<PathBuf> =
            named.iter().flat_map(|input| input.files()).chain(context.files.clone()).collect();
        let create_options = results.create_options(context, &files, job.threads);
        let mut rasters = NewRasters::create(names, layer_names.map(<[_]>::len), create_options)?;

        let statistics = pipeline::run(&mut job, inputs, &mut rasters.sinks(), console)?;

        let caption = |(product, statistics): (&Product, _)| {
            let (description, meaning) = (product.description.clone(), self.meaning(&job, product)?);
            Ok(Caption {
                title: format!("{description} of {}", short_name(named[0])),
                description,
                meaning,
                statistics,
            })
        };
        let captions = job.products.iter().zip(statistics).map(caption).collect::<Result<_>>()?;
        let provenance = Provenance {
            grid: &job.grid,
            crs: &|| named[0].crs(),
            region: named[0].region(),
            input: named[0].name(),
            command: &context.command,
            title: results.title.as_deref(),
            layer_names,
        };
        rasters.publish(&provenance, captions, console)?.iter().for_each(|line| console.message(line));
        Ok(())
    }

    fn meaning(&self, job: &Job, product: &Product) -> Result<Meaning> {
        let as_stored = job.classes.binning == Binning::None && !job.encodings[0].is_scaled();
        Ok(match product.measure.outcome() {
            Outcome::Richness if self.inputs.selection.is_none() => Meaning::Richness,
            Outcome::Category if as_stored => Meaning::Categories(self.named[0].legend()?),
            Outcome::Category => Meaning::Categories(Legend::default()),
            _ => Meaning::Quantity,
        })
    }
}
