//! `reference=`, and `-g` in GRASS: the grid that a result is to have.

use std::path::PathBuf;

use crate::error::{Result, bail};
use crate::geometry::cells::ToCells;
use crate::geometry::reprojection::Target;
use crate::geometry::{Parts, Point};
use crate::interface::Context;
use crate::io::dataset::{Input, OpenOptions};
use crate::io::features::Placer;
use crate::io::gdal::Crs;
use crate::io::grass::Region;
use crate::io::rasters;
use crate::pipeline::reference::Reference;
use crate::raster::{Grid, Monitor, Rect};

/// The edges of the reference's cells are followed this much more closely than a polygon's.
const FINER: f64 = 100.0;

pub struct ResultGrid {
    pub name: String,
    pub grid: Grid,
    pub crs: Option<Crs>,
    /// If it is in the GRASS project.
    pub region: Option<Region>,
    pub files: Vec<PathBuf>,
}

impl ResultGrid {
    /// That of a raster or, without a name, of GRASS's region.
    pub fn open(name: Option<&str>, context: &Context) -> Result<Self> {
        let Some(name) = name else {
            let Some(session) = context.session else {
                bail!(
                    Options,
                    "-g uses the grid of the GRASS region, but no GRASS session is running. For a raster's \
                     grid, use reference="
                )
            };
            let (region, crs) = (Region::current(None)?, session.crs()?);
            let grid = Grid { unit: crs.as_ref().map(Crs::unit).unwrap_or_default(), ..region.grid() };
            return Ok(Self {
                name: "the region".into(),
                grid,
                crs,
                region: Some(region),
                files: Vec::new(),
            });
        };
        let map = context.session.and_then(|session| session.find("cellhd", name));
        let region = map.map(|map| Region::of_map(&map.full)).transpose()?;
        let raster = rasters::open(
            name,
            OpenOptions { with_unit: true, region: region.as_ref(), ..context.open_options() },
        )?;
        let (name, grid) = (raster.name().to_owned(), raster.layout().grid.clone());
        Ok(Self { name, grid, crs: raster.crs()?, region, files: raster.files() })
    }

    /// Where its cells are on `input`.
    pub fn placed_on(&self, input: &dyn Input, monitor: &dyn Monitor) -> Result<PlacedGrid<'_>> {
        let georeferencing = |name: &str, grid: &Grid| match ToCells::of(grid) {
            Some(to_cells) => Ok(to_cells),
            None => {
                bail!(
                    "{name} is not georeferenced, so the output cannot be put on the grid of the reference \
                     raster"
                )
            }
        };
        let (grid, crs) = (&input.layout().grid, input.crs()?);
        let target = georeferencing(input.name(), grid)?.target(grid, 0.0);
        let target = Target { cell: target.cell / FINER, ..target };
        let placer =
            Placer::new((&self.name, self.crs.as_ref()), (input.name(), crs.as_ref()), target, monitor)?;
        Ok(PlacedGrid { grid: &self.grid, to_cells: georeferencing(&self.name, &self.grid)?, placer })
    }
}

pub struct PlacedGrid<'a> {
    grid: &'a Grid,
    to_cells: ToCells,
    placer: Placer,
}

impl Reference for PlacedGrid<'_> {
    fn grid(&self) -> &Grid {
        self.grid
    }

    fn centres(&self, cells: Rect) -> Vec<Point> {
        let places =
            cells.rows().flat_map(|y| cells.columns().map(move |x| [x as f64 + 0.5, y as f64 + 0.5]));
        let mut centres = Vec::from_iter(places.map(|place| self.to_cells.on_map(place)));
        self.placer.move_all(&mut centres);
        centres
    }

    fn outline(&self, cells: Rect) -> Result<Parts> {
        let [left, right, top, bottom] =
            [cells.x, cells.columns().end, cells.y, cells.rows().end].map(|at| at as f64);
        let corners = [[left, top], [right, top], [right, bottom], [left, bottom], [left, top]];
        let ring = corners.map(|corner| self.to_cells.on_map(corner)).to_vec();
        Ok(self.placer.polygon(vec![vec![ring]])?.map_or(Vec::new(), |placed| placed.parts))
    }
}
