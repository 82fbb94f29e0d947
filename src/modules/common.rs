//! The options that several modules have.

use crate::cli::spec::{Choice, Kind, Parameter};
use crate::measures::{Formula, MEASURES, Measure};

pub const INPUT: &str = "Input";
pub const WINDOW: &str = "Window";
pub const MEASURE: &str = "Measures";
pub const CATEGORY: &str = "Categories";
pub const OUTPUT: &str = "Output";
pub const SPEED: &str = "Performance";

/// The measures that pass `test`, as choices.
pub fn measures(test: fn(&Measure) -> bool) -> Vec<Choice> {
    let choice = |measure: &Measure| Choice {
        aliases: measure.aliases,
        categorical: matches!(measure.formula, Formula::Category(_)),
        ..Choice::new(measure.name, measure.title)
    };
    MEASURES.iter().filter(|measure| test(measure)).map(choice).collect()
}

pub const DISK: Parameter = Parameter::new(
    WINDOW,
    "c",
    Kind::Flag,
    "Use a disk instead of a square",
    "A disk holds all that is at most the radius from its centre",
)
.main()
.named("SHAPE")
.sides("Window shape", ["Square", "Disk"]);

pub const WRAP: Parameter = Parameter::new(
    WINDOW,
    "w",
    Kind::Flag,
    "Join the east and west edges",
    "For a raster that spans the globe; windows in metres do so by themselves",
)
.named("WRAP");

pub const ALPHA: Parameter = Parameter::new(
    MEASURE,
    "alpha",
    Kind::Distance,
    "Order of the Renyi entropy or Hill number",
    "0 weighs all categories alike, 1 by their share, 2 and more favour the common ones",
);

pub const CLASSES: Parameter = Parameter::new(
    MEASURE,
    "classes",
    Kind::Integer(1),
    "Number of possible categories",
    "For relative richness; by default, the number of categories in the input",
);

pub const OF: Parameter = Parameter::new(
    MEASURE,
    "of",
    Kind::Text,
    "Categories whose proportion is mapped",
    "A list with ranges, such as 1,4-7",
)
.multiple();

pub const CATEGORIES: Parameter = Parameter::new(
    CATEGORY,
    "categories",
    Kind::Text,
    "Count only these categories",
    "A list with ranges, such as 1,4-7; all others are treated as null",
)
.multiple();

pub const NULLS: Parameter = Parameter::new(
    CATEGORY,
    "nulls",
    Kind::Choice(|| {
        vec![
            Choice::new("ignore", "Ignore: skip them, and give every cell a value"),
            Choice::new("keep", "Keep: skip them, but a null cell stays null"),
            Choice::new("propagate", "Propagate: a window with a null, or past the edge, gives null"),
        ]
    }),
    "What null (NoData) cells do",
    "They are skipped (ignore), also stay null (keep), or make every window that holds one null (propagate)",
)
.default("ignore");

pub const NODATA: Parameter = Parameter::new(
    CATEGORY,
    "nodata",
    Kind::Text,
    "One more value to read as null",
    "As stored, before any scale and offset; a list with ranges is allowed",
);

pub const BINS: Parameter = Parameter::new(
    CATEGORY,
    "bins",
    Kind::Integer(1),
    "Group values into this many equal intervals",
    "For measurements such as elevation; the intervals span the raster's range",
);

pub const STEP: Parameter = Parameter::new(
    CATEGORY,
    "step",
    Kind::Distance,
    "Group values into intervals of this width",
    "The category is the value divided by the step, rounded down",
);

pub const BREAKS: Parameter = Parameter::new(
    CATEGORY,
    "breaks",
    Kind::Float,
    "Group values at these limits",
    "Such as 500,1000,2000; a value on a limit is in the upper group",
)
.multiple();

pub const CRS: Parameter = Parameter::new(
    INPUT,
    "crs",
    Kind::Crs,
    "CRS of the input, if it has none or a wrong one",
    "Such as EPSG:32633; the cells are not moved",
)
.since(2);

pub const TITLE: Parameter = Parameter::new(OUTPUT, "title", Kind::Text, "Title of the result", "");

pub const FORMAT: Parameter = Parameter::new(
    OUTPUT,
    "format",
    Kind::Text,
    "Format of an output file",
    "GDAL's short name, such as COG; by default the extension decides",
);

pub const CREATEOPT: Parameter = Parameter::new(
    OUTPUT,
    "createopt",
    Kind::Text,
    "Creation options for an output file",
    "For GDAL, such as COMPRESS=LZW,PREDICTOR=2",
)
.multiple();

pub const NPROCS: Parameter = Parameter::new(
    SPEED,
    "nprocs",
    Kind::Integer(0),
    "Number of threads",
    "0 uses all cores; it never changes the result",
)
.default("0");

pub const MEMORY: Parameter =
    Parameter::new(SPEED, "memory", Kind::Integer(1), "Memory to use, in MB", "It never changes the result")
        .default("300");
