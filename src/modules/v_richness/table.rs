//! The options of v.richness.

use crate::cli::spec::{Algorithm, Choice, Kind, Module, Parameter};
use crate::modules::common::*;

const WINDOWS: &[&str] = &["pointrichness"];
const GRID: &[&str] = &["pointrichnessgrid"];
const TIME: &str = "Time";
const TABLE: &str = "Table";

pub static MODULE: Module = Module {
    name: "v.richness",
    summary: "Counts the categories, such as species, of the points in each polygon, plot or raster cell's window.",
    keywords: &[
        "vector",
        "statistics",
        "richness",
        "species",
        "variety",
        "diversity",
        "biodiversity",
        "count points",
        "distinct",
        "occurrences",
        "GBIF",
        "parallel",
    ],
    parameters: &[
        Parameter::new(
            INPUT,
            "input",
            Kind::Points,
            "Points",
            "A vector layer, a GRASS map, or a table with coordinates such as a GBIF download",
        )
        .required(),
        Parameter::new(
            OUTPUT,
            "output",
            Kind::NewVector,
            "Result",
            "The windows with a column for each method, or a raster for each",
        )
        .required()
        .multiple()
        .kind_in("pointrichnessgrid", Kind::NewRaster),
        Parameter::new(
            INPUT,
            "column",
            Kind::Column("input"),
            "Column with the categories",
            "Text or numbers; by default, the column named species or scientific name",
        )
        .suggest("species")
        .main(),
        Parameter::new(INPUT, "layer", Kind::Text, "Layer of the points", "For a file or a map with several; also a sheet, or a file in an archive")
            .hidden("it is part of a QGIS layer"),
        Parameter::new(
            INPUT,
            "x",
            Kind::Column("input"),
            "Column with the easting or longitude",
            "For a table; the usual names are recognised",
        ),
        Parameter::new(
            INPUT,
            "y",
            Kind::Column("input"),
            "Column with the northing or latitude",
            "For a table; the usual names are recognised",
        ),
        Parameter::new(
            INPUT,
            "crs",
            Kind::Crs,
            "CRS of the points",
            "Such as EPSG:32633; columns named as longitude and latitude are taken to be in EPSG:4326",
        ),
        Parameter::new(
            INPUT,
            "weight_column",
            Kind::Column("input"),
            "Column with abundances",
            "Without it, each point counts as one individual",
        ),
        Parameter::new(
            INPUT,
            "where",
            Kind::Text,
            "Condition that records must meet",
            "In SQL without the word WHERE, such as: year >= 2000 AND class = 'Aves'",
        )
        .since(2),
        Parameter::new(
            TABLE,
            "separator",
            Kind::Text,
            "Field separator of a table",
            "One character, or comma, semicolon, tab, pipe or space; by default it is worked out",
        )
        .since(2),
        Parameter::new(
            TABLE,
            "decimal",
            Kind::Choice(|| vec![Choice::new("point", "Point"), Choice::new("comma", "Comma")]),
            "Decimal mark in a table",
            "For numbers such as 1.250, whose mark may be for thousands; by default each column shows its own",
        )
        .since(2),
        Parameter::new(
            TABLE,
            "encoding",
            Kind::Text,
            "Encoding of a table's text",
            "Such as windows-1250; by default UTF-8, UTF-16, or else Windows-1252",
        )
        .since(2),
        Parameter::new(WINDOW, "windows", Kind::Vector, "Windows", "Polygons, or points or a table of sites with a radius")
            .main()
            .only(WINDOWS)
            .required_in(WINDOWS),
        Parameter::new(
            WINDOW,
            "windows_layer",
            Kind::Text,
            "Layer of the windows",
            "For a file or a map with several",
        )
        .hidden("it is part of a QGIS layer"),
        Parameter::new(
            WINDOW,
            "resolution",
            Kind::Distance,
            "Cell size of the raster, in map units",
            "The raster then covers the points, in their CRS",
        )
        .main()
        .only(GRID),
        Parameter::new(
            WINDOW,
            "reference",
            Kind::Raster,
            "Raster whose grid to use, instead of a cell size",
            "In GRASS, the region is used if there is neither",
        )
        .main()
        .only(GRID),
        Parameter::new(
            MEASURE,
            "method",
            Kind::Choice(|| measures(super::scores::suits_points)),
            "Measure",
            "What to work out from the categories in each window",
        )
        .multiple()
        .default("richness")
        .main(),
        DISK,
        Parameter::new(
            WINDOW,
            "radius",
            Kind::Distance,
            "Radius around each point or cell",
            "Not for polygons; without it, each cell of a raster counts the points that are in it",
        )
        .main(),
        Parameter::new(
            WINDOW,
            "radius_column",
            Kind::Column("windows"),
            "Column with each window's radius",
            "",
        )
        .only(WINDOWS),
        Parameter::new(
            WINDOW,
            "units",
            Kind::Choice(|| vec![Choice::new("map", "Map units"), Choice::new("meters", "Metres")]),
            "Units of the radius",
            "Map units are those of the windows or the raster; metres also work in longitude and latitude",
        )
        .default("map")
        .main(),
        ALPHA,
        Parameter::new(
            MEASURE,
            "of",
            Kind::Text,
            "Categories whose proportion is wanted",
            "Names, or numbers with ranges such as 1,4-7",
        )
        .multiple(),
        CLASSES,
        Parameter::new(
            MEASURE,
            "categories",
            Kind::Text,
            "Count only these categories",
            "Names, or numbers with ranges such as 1,4-7",
        )
        .multiple(),
        Parameter::new(
            TIME,
            "time_column",
            Kind::Column("input"),
            "Column with the points' times",
            "Numbers, or dates such as 2019-05-31",
        ),
        Parameter::new(
            TIME,
            "start",
            Kind::Text,
            "Count only from this time on",
            "A number, a year or a date, itself included",
        ),
        Parameter::new(
            TIME,
            "end",
            Kind::Text,
            "Count only up to this time",
            "A number, a year or a date, itself included",
        ),
        Parameter::new(
            TIME,
            "start_column",
            Kind::Column("windows"),
            "Column with each window's start",
            "An empty value sets no limit",
        )
        .only(WINDOWS),
        Parameter::new(
            TIME,
            "end_column",
            Kind::Column("windows"),
            "Column with each window's end",
            "An empty value sets no limit",
        )
        .only(WINDOWS),
        Parameter::new(
            OUTPUT,
            "prefix",
            Kind::Text,
            "Prefix for the new columns' names",
            "For windows that have columns of those names already",
        )
        .only(WINDOWS),
        Parameter::new(
            OUTPUT,
            "report",
            Kind::NewTable,
            "Table of the categories in each window",
            "A CSV file or a workbook with the window, category, count and total weight",
        )
        .only(WINDOWS),
        Parameter::new(
            OUTPUT,
            "matches",
            Kind::NewVector,
            "Points in each window",
            "Those of the categories that are counted, once for each window that holds them",
        )
        .only(WINDOWS),
        Parameter::new(
            OUTPUT,
            "label_column",
            Kind::Column("windows"),
            "Column that names the windows",
            "For the table and the points; by default, windows are numbered from 1",
        )
        .only(WINDOWS),
        TITLE.only(GRID),
        FORMAT,
        CREATEOPT,
        NPROCS,
        MEMORY.default("2000"),
    ],
    example: "input=gbif.csv windows=reserves.gpkg output=rich.gpkg",
    manual: include_str!("../../../plugin/v.richness.html"),
    algorithms: &[
        Algorithm {
            id: "pointrichness",
            title: "Species richness in polygons or plots",
            help: "<p>Counts the different categories, such as species, among the points in each window, and adds \
                   the count to a copy of the windows. Other measures of diversity can be chosen.</p>\
                   <p><b>Windows</b> are polygons, or points with a <b>radius</b>. A point on the boundary is inside. \
                   Points without a position or a category are skipped.</p>\
                   <p>Abundances, periods of time and a choice of categories are under <b>Advanced</b>.</p>",
        },
        Algorithm {
            id: "pointrichnessgrid",
            title: "Species richness raster from points",
            help: "<p>Makes a raster in which each cell has the number of different categories, such as species, \
                   among the points in it. Give a <b>cell size</b>, or a <b>raster</b> whose grid the result is to have.</p>\
                   <p>For a smooth map, add a <b>radius</b>: each cell then counts the points within that distance of \
                   its centre, by their exact positions.</p>",
        },
    ],
    check: |arguments, console| super::with_task(arguments, console, |_| Ok(())),
    run: super::run,
};
