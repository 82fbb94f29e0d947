//! The options of v.rast.richness.

use crate::error::{Result, bail};
use crate::geometry::cells::Coverage;
use crate::io::table::{TableRequest, Wanted};
use crate::modules::files::{ResultOptions, raster_crs, raster_input, raster_labels};
use crate::modules::window_layer::{DialectOptions, RadiusUnits, check_radii};
use crate::options::Section::*;
use crate::options::{Choice, Choose, Kind, OptionTable, Options, Placement, options, parameter};
use crate::pipeline::families::{self, InputKind};
use crate::window::Radii;

/// Each radius makes a column for each method.
const MOST_RADII: usize = 100;

options! {
    pub struct ZonalSettings {
        input: String = raster_input(),
        band: u64 = parameter(Input, Kind::Band, "Band", "Which band of a file to read").default("1").main(),
        windows: String = parameter(Window, Kind::Vector, "Sites or polygons",
            "In any CRS: polygons, or points or a table of sites with a radius")
            .required(),
        output: String = parameter(Output, Kind::NewVector, "Result",
            "The sites or polygons with a column for each method and radius")
            .required(),
        radius: Radii = parameter(Window, Kind::Positive, "Radius around each site",
            "One or several, such as 250,500,1000 or 500m,1km; not for polygons")
            .at_most(MOST_RADII).excludes(&["radius_column"]).main().dialog_list(),
        radius_column: Option<String> = parameter(Window, Kind::Column("windows"), "Column with each site's radius", ""),
        units: RadiusUnits = parameter(Window, Kind::Choice, "Units of the radius",
            "Map units are the raster's. In longitude and latitude, metres also make cells count by their area")
            .default("map").main(),
        coverage: Coverage = parameter(Window, Kind::Choice, "Which cells count",
            "Those whose centres are inside, or each by the share of its area that is inside")
            .default("centers").main(),
        crs: Option<String> = raster_crs(),
        labels: Option<String> = raster_labels(),
        windows_layer: Option<String> = parameter(Window, Kind::Layer("windows"), "Layer of the sites or polygons",
            "For a file or a map with several")
            .hidden("it is part of a QGIS layer"),
        windows_crs: Option<String> = parameter(Table, Kind::Crs, "CRS of the sites or polygons, if they have none or a wrong one",
            "Columns named as longitude and latitude are taken to be in EPSG:4326"),
        x: Option<String> = parameter(Table, Kind::Column("windows"), "Column with the easting or longitude",
            "For a table; the usual names are recognised")
            .needs(&["y"]),
        y: Option<String> = parameter(Table, Kind::Column("windows"), "Column with the northing or latitude",
            "For a table; the usual names are recognised")
            .needs(&["x"]),
        prefix: Option<String> = parameter(Output, Kind::Text, "Prefix for the new columns' names",
            "For a layer that has columns of those names already"),
        report: Option<String> = parameter(Output, Kind::NewTable, "Table of the categories in each window",
            "A CSV file or a workbook with each one's label, cells, area and proportion"),
        label_column: Option<String> = parameter(Output, Kind::Column("windows"), "Column that names the windows",
            "For the table; by default, windows are numbered from 1"),
    }
    with focal: Options = |own| match (own.key, own.section) {
        ("method", _) => Some(own.dialog_list()),
        ("alpha", _) => Some(own.placed(Placement::Advanced)),
        ("shape" | "weighting_function" | "weighting_factor", _) | (_, Measures | Categories | Performance) => Some(own),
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
        check_radii(&self.radius)?;
        let input =
            if self.coverage == Coverage::Fractions { InputKind::Fractions } else { InputKind::Zones };
        families::check(&self.focal.method, input)?;
        if self.focal.decay()?.is_some() && self.radius.is_empty() && self.radius_column.is_none() {
            bail!(
                Options,
                "weighting_function= measures from a site, and needs radius= or radius_column=; it is not for polygons"
            );
        }
        self.focal.check()
    }

    pub fn request(&self) -> TableRequest<'_> {
        TableRequest {
            dialect: self.table.dialect(),
            wanted: Wanted { coordinates: self.x.as_deref().zip(self.y.as_deref()), ..Wanted::default() },
            ..TableRequest::of_windows("windows_layer", self.windows_layer.as_deref())
        }
    }
}
