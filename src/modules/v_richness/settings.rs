//! The options of v.richness.

use crate::error::{Result, bail, error};
use crate::io::grass::Session;
use crate::io::table::{Condition, Moment, SheetChoice, TableRequest, Wanted};
use crate::measures::{Choices, MEASURES, Measure, Of};
use crate::modules::files::{self, FileNames, ResultOptions};
use crate::modules::long_table;
use crate::modules::window_layer::{DialectOptions, RadiusUnits};
use crate::options::Section::*;
use crate::options::{
    Choice, Choose, Given, Kind, OptionTable, OptionValue, Options, Parameter, Placement, Shape, options,
    parameter,
};
use crate::pipeline::families::{self, InputKind};
use crate::raster::Monitor;
use crate::window::{Length, Radii, check_radii};

/// The QGIS algorithms.
pub const WINDOWS: &str = "pointrichness";
pub const GRID: &str = "pointrichnessgrid";
pub const POLYGONS: &str = "pointrichnesspolygons";
const GRIDS: &str = "pointrichnessgrid pointrichnesspolygons";
const WITH_RADIUS: &str = "pointrichness pointrichnessgrid";

/// Each radius makes a raster, which is held open.
const MOST_RADII: usize = 100;

options! {
    pub struct PointSettings {
        input: FileNames = parameter(Input, Kind::Points, "Points or ranges",
            "A vector layer, a GRASS map, or a table with coordinates such as a GBIF download. Polygons are \
             species ranges, which may be a folder, a zip or a list of files")
            .dialog_help("A layer, or a table with coordinates such as a GBIF download. Polygons are \
                species ranges")
            .required(),
        output: Option<FileNames> = parameter(Required, Kind::NewVector, "Output",
            "A copy of the windows, or the polygons of a grid, with a column for each measure and radius. \
             Or a raster for each measure and radius")
            .main().required_in(&[WINDOWS, GRID, POLYGONS]).kind_in(GRID, Kind::NewRaster),
        raster: Option<FileNames> = parameter(Required, Kind::NewRaster, "Output, if it is a raster",
            "Use it in place of output= for a raster. GRASS's dialog then adds the map to the display")
            .excludes(&["output", "windows", "grid"]).hidden("each algorithm has one kind of result"),
        column: Option<String> = parameter(Input, Kind::Column("input"), "Column with the species or classes",
            "It may have text or numbers. By default, the column named species or scientific name is used")
            .suggest("species").main(),
        first_species: Option<String> = parameter(Input, Kind::Column("input"), "First species column, in a table of sites by species",
            "Its name or its number. That column and all after it are species, with their abundances")
            .excludes(&["column", "weight_column"]).replaces(&["column"]),
        layer: Option<String> = parameter(Input, Kind::Layer("input"), "Layer of the points",
            "Needed only if the file or map has several layers. It may also name a sheet, or a file in an \
             archive")
            .hidden("it is part of a QGIS layer"),
        x: Option<String> = parameter(Input, Kind::Column("input"), "Column with the easting or longitude",
            "Needed only for a table whose columns have unusual names")
            .needs(&["y"]),
        y: Option<String> = parameter(Input, Kind::Column("input"), "Column with the northing or latitude",
            "Needed only for a table whose columns have unusual names")
            .needs(&["x"]),
        crs: Option<String> = parameter(Input, Kind::Crs, "CRS of the points",
            "Such as EPSG:32633. Columns named longitude and latitude are assumed to be in EPSG:4326"),
        weight_column: Option<String> = parameter(Input, Kind::Column("input"), "Column with abundances",
            "Without it, each point counts as one individual"),
        subspecies: Subspecies = parameter(Input, Kind::Choice, "Subspecies and varieties",
            "Whether they count with their species, or each for itself")
            .default("merge"),
        r#where: Option<Condition> = parameter(Input, Kind::Text, "Condition that records must meet",
            "In SQL without the word WHERE, such as: year >= 2000 AND class = 'Aves'"),

        windows: Option<String> = parameter(Window, Kind::Vector, "Windows",
            "The polygons or sites in which the species are counted. Each one is called a window. Points, \
             and sites in a table, need a radius")
            .excludes(&["resolution", "reference"]).main().only_in(WINDOWS).required_in(&[WINDOWS]),
        windows_layer: Option<String> = parameter(Window, Kind::Layer("windows"), "Layer of the windows",
            "Needed only if the file or map has several layers")
            .hidden("it is part of a QGIS layer"),
        resolution: Option<Length> = parameter(Window, Kind::Positive, "Cell size",
            "In map units, or with a unit such as 50km. With a unit, records in longitude and latitude get \
             a grid of equal areas")
            .dialog_help("Give it in metres or kilometres. Records in longitude and latitude then get a \
                grid of equal areas")
            .excludes(&["reference"]).main().only_in(GRIDS).required_in(&[POLYGONS]),
        grid: Option<CellShape> = parameter(Window, Kind::Choice, "Shape of the cells, for a layer of polygons",
            "There is a polygon for each cell that has records. Its area is the cell size squared")
            .needs(&["resolution"]).excludes(&["radius"]).main().only_in(POLYGONS).dialog_default("hexagons").dialog_label("Shape of the cells"),
        grid_crs: Option<String> = parameter(Window, Kind::Crs, "CRS of the grid",
            "Such as EPSG:3035. By default, it is the CRS of the records. For longitude and latitude, a \
             suitable equal-area CRS is chosen")
            .needs(&["resolution"]).only_in(GRIDS),
        empty_as_zero: bool = parameter(Output, Kind::Flag('z'), "Give 0 where there are no records",
            "By default such a cell is NoData, because nobody may have sampled it. With ranges it is 0 anyway")
            .excludes(&["empty_as_null"]).only_in(WITH_RADIUS),
        empty_as_null: bool = parameter(Output, Kind::Flag('n'), "Give NoData where there are no records",
            "That is the default for records on a grid. With this flag, it holds for ranges and windows too")
            .only_in(GRID).placed(Placement::StoredOnly('z')),
        reference: Option<String> = parameter(Window, Kind::Raster, "Reference raster (the output gets its grid)",
            "Use it in place of a cell size. In GRASS, the region is used if you give neither")
            .dialog_help("Use it in place of a cell size. The output gets its extent, cells and CRS")
            .main().only_in(GRID),
        radius: Radii = parameter(Window, Kind::NotNegative, "Radius around each point or cell",
            "Polygons take no radius. Without a radius, each cell of a raster counts the records inside it")
            .excludes(&["radius_column"]).main().only_in(WITH_RADIUS),
        radius_column: Option<String> = parameter(Window, Kind::Column("windows"), "Column with each window's radius", "")
            .needs(&["windows"]).only_in(WINDOWS),
        units: Option<RadiusUnits> = parameter(Window, Kind::Choice, "Units of the radius",
            "Map units are those of the windows or the raster. Metres also work in longitude and latitude")
            .dialog_default("map").suggest("meters").main().only_in(WITH_RADIUS),
        coverage: RangeCoverage = parameter(Window, Kind::Choice, "Where a species range is counted",
            "It applies to ranges on a grid, when there is no radius")
            .default("centers").excludes(&["windows", "radius"]).only_in(GRIDS),

        of: Vec<String> = parameter(Measures, Kind::Text, "Species or classes of interest",
            "Species names, or class numbers such as 1,4-7. For a separate result for every one, type the \
             word 'each'"),
        categories: Vec<String> = parameter(Measures, Kind::Text, "Count only these species or classes",
            "Species names, or class numbers such as 1,4-7"),

        time_column: Option<String> = parameter(Time, Kind::Column("input"), "Column with the points' times",
            "Numbers, or dates such as 2019-05-31"),
        start: Option<TimeLimit> = parameter(Time, Kind::Text, "Count only from this time on",
            "A number, a year or a date. That time is included")
            .needs(&["time_column"]).excludes(&["start_column"]),
        end: Option<TimeLimit> = parameter(Time, Kind::Text, "Count only up to this time",
            "A number, a year or a date. That time is included")
            .needs(&["time_column"]).excludes(&["end_column"]),
        start_column: Option<String> = parameter(Time, Kind::Column("windows"), "Column with each window's start",
            "An empty value sets no limit")
            .needs(&["windows", "time_column"]).only_in(WINDOWS),
        end_column: Option<String> = parameter(Time, Kind::Column("windows"), "Column with each window's end",
            "An empty value sets no limit")
            .needs(&["windows", "time_column"]).only_in(WINDOWS),

        prefix: Option<String> = parameter(Output, Kind::Text, "Prefix for the new columns' names",
            "Needed if the windows already have columns with the same names")
            .needs(&["windows"]).only_in(WINDOWS),
        report: Option<String> = parameter(Output, Kind::NewTable, "Table of the species in each polygon, plot or cell",
            "A CSV file or a workbook with the window, the species, the count and the total abundance. On a \
             grid, each cell is a window"),
        long: Option<String> = long_table::option(),
        matches: Option<String> = parameter(Output, Kind::NewVector, "Points in each window",
            "The records that were counted. A record is listed once for each window that contains it")
            .needs(&["windows"]).only_in(WINDOWS),
        label_column: Option<String> = parameter(Output, Kind::Column("windows"), "Column that names the windows",
            "It is used in the tables and the points. By default, the windows are numbered from 1")
            .needs(&["windows"]).only_in(WINDOWS),
    }
    with focal: Options = |own| match own.key {
        "method" => Some(own.described("What to calculate from the records in each window").offers(offered).dialog_list_in(POLYGONS)),
        "shape" => Some(own.only_in(WITH_RADIUS)),
        "alpha" => Some(own.placed(Placement::Advanced)),
        "memory" => Some(own.default("2000")),
        "classes" | "sample" | "distances" | "nprocs" => Some(own),
        _ => None,
    },
    with table: DialectOptions = Some,
    with results: ResultOptions = |own| Some(if own.key == "title" { own.only_in(GRID) } else { own }),
}

fn offered() -> Vec<Choice> {
    let measures = MEASURES.iter().filter(|measure| families::check(&[measure], InputKind::Points).is_ok());
    measures.map(|measure| Choice { label: title(measure), ..measure.into() }).collect()
}

/// The other modules speak of cells and classes.
pub fn title(measure: &Measure) -> &'static str {
    match measure.name {
        "count" => "Number of records",
        "mode" => "Commonest category",
        "minority" => "Rarest category",
        _ => measure.title,
    }
}

impl PointSettings {
    /// Refuses options that contradict each other.
    pub fn check_together(&self, monitor: &dyn Monitor) -> Result<()> {
        self.check_relations()?;
        if self.long.is_none() || (self.windows.is_none() && self.grid.is_none()) {
            self.output()?;
        }
        if self.windows.is_none() && self.radius.len() > MOST_RADII {
            bail!(
                Options,
                "radius= has {} values, but the limit for rasters is {MOST_RADII}. Make several runs",
                self.radius.len()
            );
        }
        // pygrass passes the dialog's default.
        if self.windows.is_none() && self.windows_layer.as_ref().is_some_and(|layer| layer != "1") {
            bail!(Options, "windows_layer= needs windows=, which is missing");
        }
        let has_period = self.start.is_some()
            || self.end.is_some()
            || self.start_column.is_some()
            || self.end_column.is_some();
        if self.time_column.is_some() && !has_period {
            bail!(
                Options,
                "time_column= needs a period. Add start= and end=, or start_column= and end_column="
            );
        }
        check_radii(&self.radius)?;
        if let Some(bare) = self
            .radius
            .lengths()
            .find(|radius| !radius.has_unit && self.units() != self.units.unwrap_or(RadiusUnits::Map))
        {
            bail!(
                Options,
                "radius={bare} has no unit, but another radius has. Give each a unit, or add units=meters"
            );
        }
        let choices = self.choices();
        choices.check()?;
        choices.unused().for_each(|warning| monitor.warn(&warning));
        families::check(&choices.measures, InputKind::Points)?;
        let has_grid = self.resolution.is_some() || self.reference.is_some() || Session::current().is_some();
        if self.windows.is_none() && !has_grid {
            bail!(
                Options,
                "Say where to count. For a grid, give resolution= or reference=. For polygons or sites, \
                 give windows="
            );
        } else if self.windows.is_none() && self.radius.is_empty() && self.is_disk() {
            bail!(
                Options,
                "-c needs radius=, which is missing. To count the records in each cell, leave out both"
            );
        }
        Ok(())
    }

    pub fn output(&self) -> Result<&FileNames> {
        self.output.as_ref().or(self.raster.as_ref()).ok_or_else(files::no_output)
    }

    /// The name of a result that is one layer, if that is asked for. It must differ from those of the tables.
    pub fn layer_name(&self) -> Result<Option<String>> {
        let name = self
            .output
            .as_ref()
            .map(|names| names.of_outputs(&[String::new()]))
            .transpose()?
            .map(|mut names| names.remove(0));
        self.check_apart(name.as_ref()).map(|()| name)
    }

    pub fn check_apart(&self, output: Option<&String>) -> Result<()> {
        let others = [("matches", &self.matches), ("report", &self.report), ("long", &self.long)];
        files::check_apart(&Vec::from_iter(
            [("output", output)].into_iter().chain(others.map(|(key, name)| (key, name.as_ref()))),
        ))
    }

    /// The list in `of=` is read once it is known whether the categories are texts or numbers.
    pub fn choices(&self) -> Choices {
        Choices { of: (!self.of.is_empty()).then(|| Of::These(Default::default())), ..self.focal.choices() }
    }

    /// One `None` if there is no radius.
    pub fn radii(&self) -> Vec<Option<f64>> {
        if self.radius.is_empty() { vec![None] } else { self.radius.iter().copied().map(Some).collect() }
    }

    /// Those of the windows.
    pub fn units(&self) -> RadiusUnits {
        self.units.unwrap_or(RadiusUnits::Map).of(&self.radius)
    }

    pub fn is_disk(&self) -> bool {
        self.focal.shape == Shape::Disk
    }

    /// How to open the windows, or else the records.
    pub fn request(&self, windows: bool) -> TableRequest<'_> {
        TableRequest {
            layer: if windows {
                ("windows_layer", self.windows_layer.as_deref())
            } else {
                ("layer", self.layer.as_deref())
            },
            dialect: self.table.dialect(),
            wanted: Wanted {
                coordinates: self.x.as_deref().zip(self.y.as_deref()),
                category: self.column.as_deref(),
                weight: self.weight_column.as_deref(),
                time: self.time_column.as_deref(),
            },
            windows,
            sheets: if self.first_species.is_some() && !windows {
                SheetChoice::Ask
            } else {
                SheetChoice::ByColumns
            },
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Subspecies {
    Merge,
    Separate,
}

impl Choose for Subspecies {
    const CHOICES: &[(Self, Choice)] = &[
        (Self::Merge, Choice::new("merge", "Count them with their species")),
        (Self::Separate, Choice::new("separate", "Count each for itself")),
    ];
}

#[derive(Clone, Copy, PartialEq)]
pub enum CellShape {
    Squares,
    Hexagons,
}

impl Choose for CellShape {
    const CHOICES: &[(Self, Choice)] = &[
        (Self::Squares, Choice::new("squares", "Squares")),
        (Self::Hexagons, Choice::new("hexagons", "Hexagons")),
    ];
}

#[derive(Clone, Copy, PartialEq)]
pub enum RangeCoverage {
    Centers,
    Touched,
}

impl Choose for RangeCoverage {
    const CHOICES: &[(Self, Choice)] = &[
        (
            Self::Centers,
            Choice {
                aliases: &["centres"],
                ..Choice::new("centers", "In the cells whose centre is inside the range")
            },
        ),
        (Self::Touched, Choice::new("touched", "In all cells that the range overlaps")),
    ];
}

pub struct TimeLimit {
    pub text: String,
    pub moment: Moment,
}

impl OptionValue for TimeLimit {
    fn parse(parameter: &Parameter, given: &Given) -> Result<Self> {
        let text = given.to_string();
        Ok(Self {
            moment: Moment::parse(&text).map_err(|cause| error!(Options, "{parameter} {cause}"))?,
            text,
        })
    }
}

impl OptionValue for Condition {
    fn parse(_: &Parameter, given: &Given) -> Result<Self> {
        Self::parse(&given.to_string())
    }
}
