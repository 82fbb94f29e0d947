//! The options of v.rast.richness.

use crate::error::Result;
use crate::geometry::cells::Coverage;
use crate::io::table::{TableRequest, Wanted};
use crate::modules::files::{
    self, FileNames, ResultOptions, later_map, raster_band, raster_crs, raster_input, raster_labels,
};
use crate::modules::long_table;
use crate::modules::window_layer::{DialectOptions, RadiusUnits};
use crate::options::Section::*;
use crate::options::{Choice, Choose, Kind, OptionTable, Options, Placement, options, parameter};
use crate::pipeline::PlotCounter;
use crate::window::{Radii, check_radii};

options! {
    pub struct ZonalSettings {
        input: FileNames = raster_input()
            .described("A raster of classes such as land cover, or of values such as elevation. Several \
                rasters, on any grids, each get their own columns"),
        names: Vec<String> = parameter(Input, Kind::Text, "Names of the rasters, for the columns",
            "One for each raster, such as y2001,y2015. By default, they are the names of the files"),
        compare: Option<String> = later_map(),
        band: Option<u64> = raster_band(),
        windows: String = parameter(Window, Kind::Vector, "Sites, lines or polygons",
            "They may be in any CRS. Points, lines and a table of sites need a radius")
            .required(),
        output: Option<String> = parameter(Required, Kind::NewVector, "Output",
            "A copy of the sites or polygons, with a column for each measure and radius")
            .main().required_in(&["zonal"]),
        long: Option<String> = long_table::option(),
        radius: Radii = parameter(Window, Kind::Positive, "Radius around each site or line",
            "One or several, such as 250,500,1000 or 500m,1km. Polygons take no radius")
            .excludes(&["radius_column"]).main().dialog_list(),
        radius_column: Option<String> = parameter(Window, Kind::Column("windows"), "Column with each site's radius", ""),
        units: Option<RadiusUnits> = parameter(Window, Kind::Choice, "Units of the radius",
            "Map units are the units of the raster's CRS. Metres also work in longitude and latitude")
            .dialog_default("map").suggest("meters").main(),
        coverage: Coverage = parameter(Window, Kind::Choice, "Which cells count",
            "A cell counts if its centre is inside, or it counts by the share of its area that is inside")
            .default("centers").main(),
        crs: Option<String> = raster_crs(),
        labels: Option<String> = raster_labels(),
        windows_layer: Option<String> = parameter(Window, Kind::Layer("windows"), "Layer of the sites or polygons",
            "Needed only if the file or map has several layers")
            .hidden("it is part of a QGIS layer"),
        windows_crs: Option<String> = parameter(Table, Kind::Crs, "CRS of the sites or polygons, if they have none or a wrong one",
            "Columns named longitude and latitude are assumed to be in EPSG:4326"),
        x: Option<String> = parameter(Table, Kind::Column("windows"), "Column with the easting or longitude",
            "Needed only for a table whose columns have unusual names")
            .needs(&["y"]),
        y: Option<String> = parameter(Table, Kind::Column("windows"), "Column with the northing or latitude",
            "Needed only for a table whose columns have unusual names")
            .needs(&["x"]),
        prefix: Option<String> = parameter(Output, Kind::Text, "Prefix for the new columns' names",
            "Needed if the layer already has columns with the same names"),
        report: Option<String> = parameter(Output, Kind::NewTable, "Table of the classes at each site or polygon",
            "A CSV file or a workbook with the label, cells, area and proportion of each class. With a \
             later map, it has the transitions"),
        label_column: Option<String> = parameter(Output, Kind::Column("windows"), "Column that names the windows",
            "It is used in the tables and the messages. By default, the windows are numbered from 1"),
    }
    with focal: Options = |own| match (own.key, own.section) {
        ("method", _) => Some(own.dialog_list()),
        ("nulls", _) => Some(own.default("ignore").described("NoData is never a class. With ignore, a window is measured \
            from its cells that have data. With keep, a site on a NoData cell gets empty results. With propagate, so does \
            every window that has NoData")),
        ("alpha" | "quantile", _) => Some(own.placed(Placement::Advanced)),
        ("shape" | "hole" | "weighting_function" | "weighting_factor", _) | (_, Measures | Categories | Performance) => Some(own),
        _ => None,
    },
    with table: DialectOptions = Some,
    with results: ResultOptions = |own| (own.key != "title").then_some(own),
}

impl Choose for Coverage {
    const CHOICES: &[(Self, Choice)] = &[
        (
            Self::Centers,
            Choice {
                aliases: &["centres"],
                ..Choice::new("centers", "Centres: a cell counts if its centre is inside")
            },
        ),
        (Self::Fractions, Choice::new("fractions", "Fractions: a cell counts by its share inside")),
    ];
}

impl ZonalSettings {
    pub fn check_together(&self) -> Result<()> {
        self.check_relations()?;
        if self.output.is_none() && self.long.is_none() {
            return Err(files::no_output());
        }
        files::check_apart(&[
            ("output", self.output.as_ref()),
            ("report", self.report.as_ref()),
            ("long", self.long.as_ref()),
        ])?;
        check_radii(&self.radius)?;
        self.focal.choices().check_comparison(self.compare.is_some())?;
        PlotCounter::check_options(&self.focal, self.coverage, self.has_radius())
    }

    /// Those of a length without a unit.
    pub fn units(&self) -> RadiusUnits {
        self.units.unwrap_or(RadiusUnits::Map)
    }

    pub fn has_radius(&self) -> bool {
        !self.radius.is_empty() || self.radius_column.is_some()
    }

    pub fn request(&self) -> TableRequest<'_> {
        TableRequest {
            dialect: self.table.dialect(),
            wanted: Wanted { coordinates: self.x.as_deref().zip(self.y.as_deref()), ..Wanted::default() },
            ..TableRequest::of_windows("windows_layer", self.windows_layer.as_deref())
        }
    }
}
