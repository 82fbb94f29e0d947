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
    summary: "Counts the species, or other classes, of the records in each polygon, plot or grid cell.",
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
    example: "input=gbif.csv windows=reserves.gpkg output=rich.gpkg",
    manual: include_str!("../../../plugin/v.richness.html"),
    algorithms: &[
        Algorithm {
            id: WINDOWS,
            title: "Species richness in polygons or plots",
            measures: None,
            tags: &["index", "checklist", "reserves"],
            help: "<p>Counts the different species among the records in each polygon or plot, and adds the \
                   count to a copy of that layer. You can also choose other measures of \
                   diversity.</p><p>The <b>windows</b> are polygons, or points with a <b>radius</b>. A \
                   record on the boundary counts as inside. Records without a position or a species are \
                   skipped.</p><p>The input may also be polygons of species <b>ranges</b>. A range counts \
                   in each window that it touches.</p><p>Abundances, periods of time and a choice of \
                   species are under <b>Advanced</b>.</p>",
        },
        Algorithm {
            id: GRID,
            title: "Species richness raster from points",
            measures: None,
            tags: &["index", "grid", "hotspots", "atlas"],
            help: "<p>Makes a raster in which each cell has the number of different species among its \
                   records. Give a <b>cell size</b>, or a <b>reference raster</b> whose grid the output \
                   gets.</p><p>For records in longitude and latitude, give the cell size in \
                   <b>kilometres</b>. The cells then have equal areas.</p><p>For a smooth map, add a \
                   <b>radius</b>. Each cell then counts the records within that distance of its \
                   centre.</p><p>The input may also be polygons of species <b>ranges</b>. A range counts in \
                   the cells whose centres it covers. Under <b>Advanced</b>, you can make it count in all \
                   cells that it overlaps.</p>",
        },
        Algorithm {
            id: POLYGONS,
            title: "Species richness in hexagons or squares",
            measures: None,
            tags: &["index", "grid", "hotspots", "atlas", "hexbin", "completeness"],
            help: "<p>Lays a grid of hexagons or squares over species records, and measures each cell that \
                   has records. The output is a layer of polygons, with a column for each \
                   measure.</p><p>Give the <b>cell size</b> in kilometres. A cell of 50 km has 2,500 square \
                   kilometres, whatever its shape. Records in longitude and latitude get a grid of equal \
                   areas.</p><p><b>Chao1</b> estimates how many species a cell really has. <b>Sample \
                   coverage</b> says how complete its records are. <b>Endemism</b> shows where the species \
                   with small ranges are.</p><p>The input may also be polygons of species <b>ranges</b>. If \
                   each species has its own file, choose any of them and tick <b>all range files</b>.</p>",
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
