//! r3.richness: richness in a box over the layers of a stack.

use std::path::Path;

use super::common::*;
use super::results::{self, Run};
use crate::cli::spec::{Algorithm, Kind, Module, Parameter};
use crate::cli::{Arguments, Console};
use crate::error::{Result, bail};
use crate::io::dataset::{Bands, Input, OpenOptions};
use crate::io::grass::Session;
use crate::io::stack::Stack;
use crate::job::Options;
use crate::measures::Formula;
use crate::pipeline::Inputs;
use crate::text;

pub static MODULE: Module = Module {
    name: "r3.richness",
    summary: "Counts the different categories in a box around each cell of a stack of rasters, such as land cover by year.",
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
    parameters: &[
        Parameter::new(
            INPUT,
            "input",
            Kind::Stack,
            "Input rasters, in order",
            "One file with a band for each layer, rasters on one grid, or a GRASS 3D raster",
        )
        .required()
        .multiple(),
        Parameter::new(
            OUTPUT,
            "output",
            Kind::NewStack,
            "Result",
            "A file with a band for each layer, or a GRASS 3D raster (a 2D one over all layers)",
        )
        .required(),
        Parameter::new(
            WINDOW,
            "window",
            Kind::Integer(1),
            "Size of the box: columns, rows, layers",
            "Three odd numbers, such as 5,5,3",
        )
        .parts(&["x", "y", "z"])
        .default("3,3,3")
        .main(),
        Parameter::new(
            WINDOW,
            "f",
            Kind::Flag,
            "Count over all layers, into one band",
            "The box's third number is then not used",
        )
        .named("FLATTEN")
        .main(),
        Parameter::new(
            WINDOW,
            "method",
            Kind::Choice(|| measures(|measure| matches!(measure.formula, Formula::Richness))),
            "As in r3.neighbors",
            "Never needed: there is one measure",
        )
        .hidden("there is one measure"),
        WRAP,
        NULLS,
        NODATA,
        CATEGORIES,
        BINS,
        STEP,
        BREAKS,
        CRS,
        TITLE,
        FORMAT,
        CREATEOPT,
        NPROCS,
        MEMORY,
    ],
    example: "input=2001.tif,2010.tif,2019.tif output=rich.tif window=9,9,3",
    manual: include_str!("../../plugin/r3.richness.html"),
    algorithms: &[Algorithm {
        id: "richness3d",
        title: "Richness through time or depth",
        help: "<p>Counts how many different categories lie in a box of columns, rows and layers around each cell. \
               The layers are the bands of the input rasters, in order: land cover by year, say. All must be on \
               one grid.</p><p>The result has a band for each layer, or one band if you <b>count over all layers</b>.</p>",
    }],
    check: |arguments, _| options(arguments).map(drop),
    run,
};

/// The names in `input=`. Commas separate them, except within the name of a file that exists.
fn input_names(arguments: &Arguments) -> Vec<String> {
    let mut names = Vec::new();
    for list in arguments.each("input") {
        let mut pieces = &list.split(',').collect::<Vec<_>>()[..];
        while !pieces.is_empty() {
            let whole = |count: &usize| {
                let name = pieces[..*count].join(",");
                // In a name such as NETCDF:"a,b.nc":cover, the quotes tell.
                Path::new(&name).exists()
                    || (pieces[0].matches('"').count() == 1 && name.matches('"').count() == 2)
            };
            let count = (1..=pieces.len().min(16)).find(whole).unwrap_or(1);
            names.push(pieces[..count].join(","));
            pieces = &pieces[count..];
        }
    }
    names
}

fn options(arguments: &Arguments) -> Result<Options> {
    let mut options = results::options(arguments, &["window"])?;
    if let Some(other) =
        options.choices.measures.iter().find(|measure| !matches!(measure.formula, Formula::Richness))
    {
        bail!("method={} is not offered in 3D; r3.richness counts categories only", other.name);
    }
    let window = arguments.get("window").unwrap_or("3,3,3");
    let sides = window.split(',').map(|side| text::whole("window", side, 1)).collect::<Result<Vec<_>>>()?;
    options.flatten = arguments.flag('f');
    (options.size, options.height, options.depth) = match sides[..] {
        _ if sides.iter().any(|side| side % 2 == 0) => {
            bail!("window={window} has an even number; use odd ones, such as window=5,5,3")
        }
        [x, y, z] => (Some(x), Some(y), Some(z)),
        [x, y] if options.flatten => (Some(x), Some(y), Some(1)),
        _ => {
            bail!("window={window} must be three numbers, for columns, rows and layers, such as window=5,5,3")
        }
    };
    options.check().map(|()| options)
}

fn run(arguments: &Arguments, console: &Console) -> Result<()> {
    let options = options(arguments)?;
    let session = Session::current();
    let mut rasters: Vec<Box<dyn Input>> = Vec::new();
    for name in input_names(arguments) {
        let region = rasters.first().and_then(|first| first.region());
        let with_unit = options.needs_crs() && rasters.is_empty();
        let open_options = OpenOptions {
            session: session.as_ref(),
            bands: Bands::All,
            with_unit,
            crs: arguments.get("crs"),
            region,
            align: false,
            monitor: console,
        };
        rasters.push(crate::io::rasters::open(&name, open_options)?);
    }
    let stack = Stack::new(&rasters)?;
    let layer_names = rasters.iter().flat_map(|raster| {
        let (own, names) =
            (raster.name().rsplit(['/', '\\']).next().unwrap_or_default(), raster.layer_names());
        let single = names.len() == 1;
        (1..).zip(names).map(move |(number, name)| match name.as_str() {
            _ if single => own.to_owned(),
            "" => format!("layer {number} of {own}"),
            _ => name,
        })
    });
    let layer_names = (!options.flatten).then(|| layer_names.collect());
    let named: Vec<_> = rasters.iter().map(|raster| &**raster).collect();
    let inputs = Inputs { source: &stack, selection: None };
    Run {
        arguments,
        console,
        session: session.as_ref(),
        options: &options,
        inputs,
        named: &named,
        other_files: Vec::new(),
        layer_names,
    }
    .write_results()
}
