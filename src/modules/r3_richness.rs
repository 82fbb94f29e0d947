//! r3.richness: richness in a box over the layers of a stack.

use super::clip::ClipOptions;
use super::files::{FileNames, ResultOptions, no_output, raster_crs, raster_labels};
use super::focal_run::FocalRun;
use crate::error::{Result, bail};
use crate::interface::{Algorithm, Command, Console, Context, EntryPoint, Module};
use crate::io::dataset::{self, Bands, OpenOptions};
use crate::io::gdal::files::names::file_name;
use crate::io::rasters;
use crate::io::stack::Stack;
use crate::job::{Job, Setup, StackWindow};
use crate::measures::{MEASURES, Measure, Outcome, SpeciesDetail};
use crate::options::Section::*;
use crate::options::{Choice, Given, Kind, OptionTable, OptionValue, Options, Parameter, options, parameter};
use crate::pipeline::{Inputs, Presence};
use crate::raster::{Quiet, Source};

const ALGORITHM: &str = "richness3d";

options! {
    struct StackSettings {
        input: FileNames = parameter(Input, Kind::Stack, "Input rasters, in order",
            "One file with a band for each layer, several rasters on one grid, or a GRASS 3D raster")
            .dialog_help("One raster with a band for each layer, or several on one grid")
            .required(),
        output: Option<String> = parameter(Required, Kind::NewStack, "Output",
            "A file with a band for each layer, or a GRASS 3D raster. With -f or -p, it has one band")
            .dialog_help("It has a band for each layer, or one band if you count over all layers")
            .main().required_in(&[ALGORITHM]),
        raster: Option<String> = parameter(Required, Kind::NewRaster, "Output, if it is one band over all layers",
            "Use it in place of output= with -f or -p. GRASS's dialog then adds the map to the display")
            .excludes(&["output"]).hidden("QGIS has one kind of raster"),
        window: Option<BoxSides> = parameter(Window, Kind::Integer(1), "Size of the box: columns, rows, layers",
            "Three odd numbers, such as 5,5,3. By default, it is 3,3,3. If each layer is a species, it is 1,1,1")
            .parts(&["x", "y", "z"]).main(),
        bands: Vec<u64> = parameter(Input, Kind::Integer(1), "Bands of each file",
            "Such as 1,2,3. By default, every band is a layer").dialog_list(),
        flatten: bool = parameter(Window, Kind::Flag('f'), "Count over all layers, into one band",
            "The third number of the box is then not used")
            .main(),
        presence: bool = parameter(Window, Kind::Flag('p'), "Each layer is a species, present where it is above 0",
            "The output has one band, with the number of species in each cell, or in the box if you give one")
            .main(),
        method: Option<&'static Measure> = parameter(Window, Kind::Choice, "Measure", "Endemism works only if each layer is a species")
            .offers(|| MEASURES.iter().filter(|measure| is_offered(measure)).map(Choice::from).collect())
            .dialog_default("richness").main(),
        crs: Option<String> = raster_crs(),
        labels: Option<String> = raster_labels(),
    }
    with focal: Options = |own| ((matches!(own.section, Categories | Performance) && own.key != "offset") || ["wrap", "extent"].contains(&own.key)).then_some(own),
    with area: ClipOptions = Some,
    with results: ResultOptions = Some,
}

/// Odd numbers of columns, rows and layers.
pub struct BoxSides(Vec<u64>);

impl OptionValue for BoxSides {
    fn parse(parameter: &Parameter, given: &Given) -> Result<Self> {
        let sides = Vec::<u64>::parse(parameter, given)?;
        if sides.iter().any(|side| side % 2 == 0) {
            bail!(Options, "window={given} has an even number. Use odd numbers, such as window=5,5,3");
        }
        Ok(Self(sides))
    }
}

pub static MODULE: Module = Module {
    name: "r3.richness",
    summary: "Counts the different classes in a box around each cell of a stack of rasters, such as land \
        cover by year.",
    keywords: &[
        "raster3d",
        "statistics",
        "richness",
        "variety",
        "diversity",
        "focal",
        "neighborhood",
        "neighbourhood",
        "moving window",
        "time series",
        "voxel",
        "parallel",
    ],
    entry: EntryPoint::of::<StackSettings>(),
    example: "input=2001.tif,2010.tif,2019.tif output=rich.tif window=9,9,3",
    manual: include_str!("../../plugin/r3.richness.html"),
    algorithms: &[Algorithm {
        id: ALGORITHM,
        title: "Richness through time or depth",
        measures: None,
        tags: &["change", "stack", "presence", "species distribution", "endemism"],
        help: "<p>Counts how many different classes are in a box of columns, rows and layers around each \
               cell. The layers are the bands of the input rasters, in order, such as the land cover of \
               each year. All must be on one grid.</p><p>The output has a band for each layer, or one band \
               if you <b>count over all layers</b>.</p><p>For a species richness map from presence rasters, \
               tick <b>each layer is a species</b>. Such layers also give \
               <b>endemism</b>.</p>",
    }],
};

fn is_offered(measure: &Measure) -> bool {
    measure.scale.outcome == Outcome::Richness || measure.species_detail() == Some(SpeciesDetail::RangeSizes)
}

impl StackSettings {
    fn measure(&self) -> &'static Measure {
        self.method.unwrap_or(&MEASURES[0])
    }

    fn output(&self) -> Result<FileNames> {
        if self.raster.is_some() && !self.flatten && !self.presence {
            bail!(
                Options,
                "raster= is for an output of one band, so it needs -f or -p. For a band for each layer, use \
                 output="
            );
        }
        Ok(FileNames(vec![self.output.clone().or(self.raster.clone()).ok_or_else(no_output)?]))
    }

    /// The options in one layer, and what the box does through the layers.
    fn box_options(&self) -> Result<(Options, StackWindow)> {
        let usual = [if self.presence { 1 } else { 3 }; 3];
        let (size, height, stack_window) =
            match (self.window.as_ref().map_or(&usual[..], |own| &own.0), self.flatten) {
                (&[x, y] | &[x, y, _], _) if self.presence => (x, y, StackWindow::Species),
                (&[x, y] | &[x, y, _], true) => (x, y, StackWindow::AllLayers),
                (&[x, y, z], false) => (x, y, StackWindow::Layers(z)),
                (sides, _) => bail!(
                    Options,
                    "window={} must be three numbers, for columns, rows and layers, such as window=5,5,3",
                    Given::from(sides)
                ),
            };
        Ok((Options { size: Some(size), height: Some(height), ..self.focal.clone() }, stack_window))
    }
}

impl Command for StackSettings {
    fn check(&self, _: &Console) -> Result<()> {
        let measure = self.measure();
        if !is_offered(measure) {
            bail!(
                Options,
                "method={} is not offered in 3D. The module r3.richness only counts classes",
                measure.name
            );
        } else if measure.species_detail().is_some() && !self.presence {
            bail!(Options, "method={} needs layers that are species. Add -p", measure.name);
        }
        if self.presence && self.focal.bins.is_some() {
            bail!(
                Options,
                "-p and bins= cannot be used together. For a threshold of presence, use an option such as \
                 breaks=0.5"
            );
        }
        self.check_relations()?;
        self.output()?;
        self.area.check_relations()?;
        self.box_options()?.0.check()
    }

    fn run(&self, context: &Context) -> Result<()> {
        let (options, stack_window) = self.box_options()?;
        let all = OpenOptions {
            bands: if self.bands.is_empty() { Bands::All } else { Bands::These(&self.bands) },
            crs: self.crs.as_deref(),
            labels: self.labels.as_deref(),
            align: false,
            ..context.open_options()
        };
        let mut rasters: Vec<Box<dyn dataset::Input>> = Vec::new();
        for name in self.input.of_inputs() {
            let region = rasters.first().and_then(|first| first.region());
            let with_unit = (options.needs_crs() || self.area.clip.is_some()) && rasters.is_empty();
            rasters.push(rasters::open(&name, OpenOptions { with_unit, region, ..all })?);
        }
        let (stack, named) =
            (Stack::new(&rasters)?, rasters.iter().map(|raster| &**raster).collect::<Vec<_>>());
        let layer_names: Vec<String> = named.iter().flat_map(|&raster| layer_names(raster)).collect();
        // The options about values apply to the layers, before it is asked whether they are above 0.
        let of_layers =
            self.presence.then(|| Job::new(&options, stack.layout(), &Quiet(context.console))).transpose()?;
        let presence = of_layers.as_ref().map(|job| Presence::new(&stack, job)).transpose()?;
        let plain = Options { method: vec![self.measure()], ..options.without_values() };
        let run = FocalRun {
            options: if self.presence { &plain } else { &options },
            clip: &self.area,
            is_masked: false,
            reference: None,
            is_stacked: false,
            setup: Setup { stack_window: Some(stack_window), ..Setup::default() },
            inputs: Inputs {
                source: presence.as_ref().map_or(&stack as &dyn Source, |own| own),
                selection: None,
            },
            named: &named,
            layer_names: (!self.flatten && !self.presence).then_some(&layer_names),
        };
        run.write(&self.output()?, &self.results, context)
    }
}

fn layer_names(raster: &dyn dataset::Input) -> impl Iterator<Item = String> {
    let (own, names) = (file_name(raster.name()), raster.layer_names());
    let single = names.len() == 1;
    (1..).zip(names).map(move |(number, name)| match name.as_str() {
        _ if single => own.to_owned(),
        "" => format!("layer {number} of {own}"),
        _ => name,
    })
}
