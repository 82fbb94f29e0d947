//! v.richness: richness and diversity of points, in windows or around the cells of a raster.

mod cells;
mod counter;
mod covering;
mod equal_area;
mod frame;
mod limits;
mod lists;
mod point_cells;
mod polygon_grid;
mod queries;
mod range_cells;
mod range_windows;
mod ranges;
mod scores;
mod settings;
mod tables;
mod task;
mod tiles;
mod windows;

use self::settings::{GRID, POLYGONS, PointSettings, WINDOWS};
use self::task::PointTask;
use crate::error::Result;
use crate::interface::{Algorithm, Command, Console, Context, EntryPoint, Module};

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
        "range maps",
        "hexagons",
        "equal area",
        "parallel",
    ],
    entry: EntryPoint::of::<PointSettings>(),
    releases: &[
        "input output column layer x y crs weight_column windows windows_layer resolution reference method shape \
                 radius radius_column units alpha of classes categories time_column start end start_column end_column \
                 prefix report matches label_column title format createopt nprocs memory",
        "raster where coverage sample distances separator decimal encoding",
    ],
    example: "input=gbif.csv windows=reserves.gpkg output=rich.gpkg",
    manual: include_str!("../../../plugin/v.richness.html"),
    algorithms: &[
        Algorithm {
            id: WINDOWS,
            title: "Species richness in polygons or plots",
            measures: None,
            tags: &["index", "checklist", "reserves"],
            help: "<p>Counts the different categories, such as species, among the points in each window, and adds \
                   the count to a copy of the windows. Other measures of diversity can be chosen.</p>\
                   <p><b>Windows</b> are polygons, or points with a <b>radius</b>. A point on the boundary is inside. \
                   Points without a position or a category are skipped.</p>\
                   <p>Polygons in place of the points are species <b>ranges</b>. One counts in each window that it meets.</p>\
                   <p>Abundances, periods of time and a choice of categories are under <b>Advanced</b>.</p>",
        },
        Algorithm {
            id: GRID,
            title: "Species richness raster from points",
            measures: None,
            tags: &["index", "grid", "hotspots", "atlas"],
            help: "<p>Makes a raster in which each cell has the number of different categories, such as species, \
                   among the points in it. Give a <b>cell size</b>, or a <b>raster</b> whose grid the result is to have.</p>\
                   <p>For records in longitude and latitude, give the cell size in <b>kilometres</b>. The cells then have equal areas.</p>\
                   <p>For a smooth map, add a <b>radius</b>: each cell then counts the points within that distance of \
                   its centre, by their exact positions.</p>\
                   <p>Polygons in place of the points are species <b>ranges</b>. One counts in the cells whose centres it \
                   covers or, as chosen under <b>Advanced</b>, in all that it overlaps.</p>",
        },
        Algorithm {
            id: POLYGONS,
            title: "Species richness in hexagons or squares",
            measures: None,
            tags: &["index", "grid", "hotspots", "atlas", "hexbin", "completeness"],
            help: "<p>Lays a grid of hexagons or squares over species records, and measures each cell that has records. The \
                   result is a layer of polygons, with a column for each measure.</p>\
                   <p>Give the <b>cell size</b> in kilometres. A cell of 50 km has 2,500 square kilometres, whatever its shape. \
                   Records in longitude and latitude get a grid of equal areas.</p>\
                   <p><b>Chao1</b> estimates how many species a cell really has, and <b>sample coverage</b> how complete its \
                   records are. <b>Endemism</b> shows where the species with small ranges are.</p>\
                   <p>Polygons in place of the points are species <b>ranges</b>. For one file for each species, choose any of \
                   them and tick <b>all range files</b>.</p>",
        },
    ],
};

impl Command for PointSettings {
    fn check(&self, console: &Console) -> Result<()> {
        self.check_together(console)
    }

    fn run(&self, context: &Context) -> Result<()> {
        let task = PointTask::new(self, context)?;
        match &self.windows {
            Some(name) => windows::run(&task, name),
            None => cells::run(&task),
        }
    }
}
