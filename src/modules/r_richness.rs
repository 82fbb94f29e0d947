//! r.richness: richness and diversity in a moving window over a raster.

use super::common::*;
use super::results::{self, Run};
use crate::cli::spec::{Algorithm, Choice, Kind, Module, Parameter};
use crate::cli::{Arguments, Console};
use crate::error::{Result, bail, error};
use crate::io::dataset::{Bands, OpenOptions};
use crate::io::grass::Session;
use crate::io::{stack, text_file};
use crate::job::Options;
use crate::pipeline::Inputs;
use crate::text;

/// The largest `weight=` file, in bytes.
const LARGEST_MASK: u64 = 8 << 20;
const DIVERSITY: &[&str] = &["diversity"];

pub static MODULE: Module = Module {
    name: "r.richness",
    summary: "Counts the categories in a window around each raster cell, or measures their diversity.",
    keywords: &[
        "raster",
        "statistics",
        "richness",
        "variety",
        "diversity",
        "focal",
        "neighborhood",
        "neighbourhood",
        "moving window",
        "land cover",
        "landscape",
        "parallel",
    ],
    parameters: &[
        Parameter::new(
            INPUT,
            "input",
            Kind::Raster,
            "Input raster",
            "Categories such as land cover or soil units; any raster that GDAL reads, or a GRASS map",
        )
        .required(),
        Parameter::new(
            OUTPUT,
            "output",
            Kind::NewRaster,
            "Result",
            "A file, or a GRASS map; one name for each method and radius",
        )
        .required()
        .multiple(),
        Parameter::new(INPUT, "band", Kind::Band, "Band", "Which band of a file to read").default("1").main(),
        Parameter::new(
            MEASURE,
            "method",
            Kind::Choice(|| measures(|_| true)),
            "Measure",
            "What to work out from the categories in each window",
        )
        .multiple()
        .default("richness")
        .main()
        .only(DIVERSITY),
        DISK,
        Parameter::new(
            WINDOW,
            "radius",
            Kind::Distance,
            "Window radius",
            "From the centre to the edge: a radius of 1 cell gives a square of 3 x 3 cells",
        )
        .multiple()
        .main()
        .dialog_default("1"),
        Parameter::new(
            WINDOW,
            "units",
            Kind::Choice(|| {
                vec![
                    Choice::new("cells", "Cells"),
                    Choice::new("map", "Map units"),
                    Choice::new("meters", "Metres"),
                ]
            }),
            "Units of the radius",
            "Metres are measured on the globe if the raster is in longitude and latitude",
        )
        .default("cells")
        .main(),
        // It declares no default, which pygrass would pass beside radius=.
        Parameter::new(
            WINDOW,
            "size",
            Kind::Integer(1),
            "Window width in cells (odd), instead of the radius",
            "Without it or a radius, the width is 3",
        )
        .replaces(&["radius", "units"]),
        Parameter::new(
            WINDOW,
            "height",
            Kind::Integer(1),
            "Window height in cells (odd)",
            "With the width, it makes a rectangle",
        ),
        Parameter::new(
            WINDOW,
            "hole",
            Kind::Distance,
            "Radius of a hole, for a ring",
            "In the radius's units; cells at this distance or nearer are left out",
        ),
        Parameter::new(
            WINDOW,
            "angles",
            Kind::Float,
            "Angles of a wedge",
            "In degrees counter-clockwise from east: 45,135 looks north",
        )
        .parts(&["from", "to"]),
        Parameter::new(
            WINDOW,
            "weight",
            Kind::File,
            "Text file that draws the window",
            "Rows of numbers, north first; a cell that is not 0 is inside, unweighted",
        )
        .replaces(&["radius", "units"]),
        Parameter::new(
            WINDOW,
            "weighting_function",
            Kind::Choice(|| {
                vec![Choice::new("none", "No file"), Choice::new("file", "The window is in a file")]
            }),
            "As in r.neighbors",
            "Never needed: weight= is enough",
        )
        .hidden("the file alone is enough"),
        WRAP,
        ALPHA.only(DIVERSITY).main(),
        OF.only(DIVERSITY).main(),
        CLASSES.only(DIVERSITY),
        NULLS,
        NODATA,
        CATEGORIES,
        BINS,
        STEP,
        BREAKS,
        Parameter::new(
            INPUT,
            "selection",
            Kind::Raster,
            "Raster that selects the cells to process",
            "Where it is null, the result has the input's value",
        ),
        Parameter::new(INPUT, "a", Kind::Flag, "Do not align the GRASS region with the input", "")
            .hidden("QGIS has no region"),
        CRS,
        TITLE,
        FORMAT,
        CREATEOPT,
        NPROCS,
        MEMORY,
    ],
    example: "input=landcover.tif output=rich.tif radius=50 -c",
    manual: include_str!("../../plugin/r.richness.html"),
    algorithms: &[
        Algorithm {
            id: "patchrichness",
            title: "Patch richness",
            help: "<p>Counts how many different categories lie in a window around each cell of a raster such as land \
                   cover or soil type. Other programs call this <i>focal variety</i> or <i>diversity</i>.</p>\
                   <p>The count is exact, and a large window takes about as long as a small one.</p>\
                   <p>The <b>radius</b> runs from the centre to the edge: 1 cell gives a square of 3 x 3 cells. \
                   Choose <b>metres</b> for a distance on the ground, also on a raster in longitude and latitude.</p>\
                   <p>NoData cells are not a category. For measurements such as elevation, group the values \
                   under <b>Advanced</b>.</p>",
        },
        Algorithm {
            id: "diversity",
            title: "Landscape diversity",
            help: "<p>Measures how mixed the categories are in a window around each cell: Shannon's and Simpson's \
                   indices and their evenness, dominance, the commonest category, the proportion of chosen \
                   categories and more, with the definitions of FRAGSTATS.</p>\
                   <p>The Renyi entropy and the Hill number need an <b>order</b>, and the proportion needs its \
                   <b>categories</b>.</p><p>Rings, wedges and windows from a file are under <b>Advanced</b>.</p>",
        },
    ],
    check: |arguments, _| options(arguments).map(drop),
    run,
};

fn options(arguments: &Arguments) -> Result<Options> {
    let mut options = results::options(arguments, &["band", "selection", "weight", "weighting_function"])?;
    let weighting = arguments
        .get("weighting_function")
        .map(|name| text::choice("weighting_function", name, &[("none", false), ("file", true)]));
    match arguments.get("weight") {
        Some(path) => {
            let text = text_file::read(path, LARGEST_MASK)
                .map_err(|cause| error!("cannot read weight={path}: {cause}"))?;
            options.set("weight", &text)?;
            weighting.transpose()?;
        }
        None if weighting.transpose()? == Some(true) => {
            bail!("weighting_function=file needs the file; add weight=")
        }
        None => {}
    }
    options.check().map(|()| options)
}

fn run(arguments: &Arguments, console: &Console) -> Result<()> {
    let options = options(arguments)?;
    let session = Session::current();
    let open_options = OpenOptions {
        session: session.as_ref(),
        bands: Bands::One(arguments.get("band").map_or(Ok(1), |band| text::whole("band", band, 1))?),
        with_unit: options.needs_crs(),
        crs: arguments.get("crs"),
        region: None,
        align: !arguments.flag('a'),
        monitor: console,
    };
    let input = crate::io::rasters::open(arguments.required("input"), open_options)?;
    let beside =
        OpenOptions { bands: Bands::One(1), with_unit: false, region: input.region(), ..open_options };
    let selection =
        arguments.get("selection").map(|name| crate::io::rasters::open(name, beside)).transpose()?;
    selection.iter().try_for_each(|selection| stack::check_same_grid(&*input, &**selection))?;

    let named: Vec<_> = [&*input].into_iter().chain(selection.as_deref()).collect();
    let inputs = Inputs { source: &*input, selection: selection.as_deref().map(|selection| selection as _) };
    Run {
        arguments,
        console,
        session: session.as_ref(),
        options: &options,
        inputs,
        named: &named,
        other_files: arguments.get("weight").map(crate::io::gdal::archive::holder).into_iter().collect(),
        layer_names: None,
    }
    .write_results()
}
