//! What the raster modules do alike: from options and inputs to results under their names.

use std::path::PathBuf;

use crate::categories::Binning;
use crate::cli::{Arguments, Console};
use crate::error::{Result, bail};
use crate::io::dataset::{CreateOptions, Input, Legend, Meaning, Metadata};
use crate::io::grass::Session;
use crate::io::staging;
use crate::job::{Job, Options};
use crate::measures::Formula;
use crate::pipeline::Inputs;
use crate::raster::{Monitor, Sink};
use crate::{job, pipeline};

/// The options that `arguments` give, except those with keys in `own`, which the module reads itself.
pub fn options(arguments: &Arguments, own: &[&str]) -> Result<Options> {
    let mut options = Options::default();
    for (option, value) in arguments.given() {
        if !own.contains(&option.key)
            && !["input", "output", "title", "crs", "format", "createopt"].contains(&option.key)
        {
            options.set(option.key, &value)?;
        }
    }
    (options.disk, options.wrap) = (arguments.flag('c'), arguments.flag('w'));
    Ok(options)
}

/// The names in `output=`. A single result's name may hold a comma.
pub fn output_names(arguments: &Arguments, results: usize) -> Result<Vec<&str>> {
    let mut names: Vec<&str> = arguments.each("output").collect();
    if names.len() != results {
        names = names.into_iter().flat_map(|name| name.split(',')).collect();
    }
    // "a.tif,b.tif" is two names, and "forest, 2019.tif" one.
    let extension = |name: &str| std::path::Path::new(name).extension().map(std::ffi::OsStr::to_owned);
    if let [name] = names[..]
        && extension(name).is_some()
        && name.split(',').all(|part| extension(part) == extension(name))
    {
        names = name.split(',').collect();
    }
    if names.len() != results {
        let order = "one name for each method and radius, in the order m1r1,m1r2,...,m2r1";
        bail!(
            "output= must have {results} name{}, and has {}; give {order}",
            if results == 1 { "" } else { "s" },
            names.len()
        );
    }
    match names.iter().enumerate().find(|(index, name)| name.is_empty() || names[..*index].contains(name)) {
        Some((_, name)) => bail!("output= has the name '{name}' where each result needs a name of its own"),
        None => Ok(names),
    }
}

/// `createopt=` as KEY=VALUE items. A value may hold commas.
pub fn creation_options(arguments: &Arguments) -> Result<Vec<String>> {
    let mut options: Vec<String> = Vec::new();
    for piece in arguments.each("createopt").flat_map(|list| list.split([',', '|'])) {
        match options.last_mut() {
            _ if piece.contains('=') => options.push(piece.trim().to_owned()),
            Some(last) => *last += &format!(",{piece}"),
            None => bail!("createopt={piece} lacks a value; write it like createopt=COMPRESS=LZW"),
        }
    }
    Ok(options)
}

pub struct Run<'a> {
    pub arguments: &'a Arguments,
    pub console: &'a Console,
    pub session: Option<&'a Session>,
    pub options: &'a Options,
    pub inputs: Inputs<'a>,
    /// The rasters behind `inputs`. Results take after the first.
    pub named: &'a [&'a dyn Input],
    /// Any other files that the run reads.
    pub other_files: Vec<PathBuf>,
    /// For a result with a layer for each of the input's, their names.
    pub layer_names: Option<Vec<String>>,
}

impl Run<'_> {
    pub fn write_results(&self) -> Result<()> {
        let Self { arguments, console, session, options, inputs, named, .. } = *self;
        let names = output_names(arguments, options.results())?;
        let mut job = Job::new(options, inputs.source.layout(), console)?;
        let files: Vec<PathBuf> =
            named.iter().flat_map(|input| input.files()).chain(self.other_files.clone()).collect();
        let create_options = CreateOptions {
            session,
            format: arguments.get("format"),
            creation_options: &creation_options(arguments)?,
            overwrite: arguments.overwrite,
            inputs: &files,
            threads: job::threads(options.nprocs),
            monitor: console,
        };
        let layers = job.depth.results(job.encodings.len());
        let outputs = names
            .iter()
            .map(|name| crate::io::rasters::create(name, layers, self.layer_names.is_some(), create_options));
        let mut outputs = outputs.collect::<Result<Vec<_>>>()?;

        let mut sinks: Vec<&mut dyn Sink> = outputs.iter_mut().map(|output| &mut **output as _).collect();
        let statistics = pipeline::run(&mut job, inputs, &mut sinks, console)?;

        let (input, command) = (named[0], arguments.command());
        let short_name = input.name().rsplit(['/', '\\']).next().unwrap_or_default();
        let (mut staged, mut reports) = (Vec::new(), Vec::new());
        for ((output, product), statistics) in outputs.into_iter().zip(&job.products).zip(statistics) {
            let meaning = match product.measure.formula {
                Formula::Richness if inputs.selection.is_none() => Meaning::Richness,
                Formula::Category(_)
                    if job.classes.binning == Binning::None && !job.encodings[0].is_scaled() =>
                {
                    Meaning::Categories(input.legend()?)
                }
                Formula::Category(_) => Meaning::Categories(Legend::default()),
                _ => Meaning::Quantity,
            };
            reports.push(format!("{}, {}", product.description, value_range(&statistics)));
            let describe = |layer: usize| match &self.layer_names {
                Some(names) => format!("{} around {}", product.description, names[layer]),
                None => product.description.clone(),
            };
            let metadata = Metadata {
                grid: &job.grid,
                crs: &|| input.crs(),
                region: input.region(),
                input: input.name(),
                title: arguments
                    .get("title")
                    .map_or_else(|| format!("{} of {short_name}", product.description), str::to_owned),
                command: &command,
                layers: (0..).map(describe).take(layers).zip(statistics).collect(),
                meaning,
            };
            staged.push(output.finish(&metadata, console as &dyn Monitor)?);
        }
        staging::commit(staged)?;
        names.iter().zip(reports).for_each(|(name, report)| console.message(&format!("{name}: {report}")));
        Ok(())
    }
}

pub fn value_range(layers: &[crate::raster::Statistics]) -> String {
    let mut all = crate::raster::Statistics::default();
    layers.iter().for_each(|summary| all.merge(summary));
    let short = |value: f64| if value.fract() == 0.0 { value.to_string() } else { format!("{value:.3}") };
    if all.cells == 0 { "all null".into() } else { format!("from {} to {}", short(all.min), short(all.max)) }
}
