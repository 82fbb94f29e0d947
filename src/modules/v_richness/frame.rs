//! What gives a result from points its grid: a raster, GRASS's region, or `resolution=` and the points.

use super::covering::covering;
use super::settings::CellShape;
use super::task::PointTask;
use super::{equal_area, ranges};
use crate::error::{Result, bail};
use crate::geometry::Bounds;
use crate::geometry::hexagons::Hexagons;
use crate::io::dataset::Input;
use crate::io::features::Layer;
use crate::io::gdal::Crs;
use crate::io::grass::Region;
use crate::io::rasters;
use crate::io::table::Records;
use crate::raster::Grid;
use crate::window::cell_size;

pub struct Frame {
    pub reference: Option<Box<dyn Input>>,
    pub region: Option<Region>,
}

pub struct FramedGrid<'a> {
    pub grid: Grid,
    /// In messages.
    pub name: &'a str,
    pub crs: Option<Crs>,
    /// What its cells stand for, unless they are themselves.
    pub hexagons: Option<Hexagons>,
}

impl Frame {
    pub fn open(&PointTask { settings, context, .. }: &PointTask) -> Result<Self> {
        let reference = settings
            .reference
            .as_ref()
            .map(|name| rasters::open(name, context.open_options()))
            .transpose()?;
        let region = match &reference {
            Some(reference) => reference.region().cloned(),
            None if context.session.is_some() && settings.resolution.is_none() => {
                Some(Region::current(None)?)
            }
            None => None,
        };
        Ok(Self { reference, region })
    }

    /// A `project` is the CRS of the GRASS map that the result is to be.
    pub fn grid(
        &self,
        task: &PointTask,
        records: &mut Records,
        ranges: Option<&Layer>,
        project: Option<&Crs>,
    ) -> Result<FramedGrid<'_>> {
        let (grid, name, crs) = match (&self.reference, &self.region, task.context.session) {
            (Some(reference), ..) => (reference.layout().grid.clone(), reference.name(), reference.crs()?),
            (None, Some(region), Some(session)) => (region.grid(), "the region", session.crs()?),
            _ => return over_records(task, records, ranges, project),
        };
        Ok(FramedGrid { grid, name, crs, hexagons: None })
    }
}

/// Points come into the grid's CRS here, and ranges when they are counted.
fn over_records(
    task: &PointTask,
    records: &mut Records,
    ranges: Option<&Layer>,
    project: Option<&Crs>,
) -> Result<FramedGrid<'static>> {
    let (settings, name) =
        (task.settings, if task.settings.grid.is_some() { "the grid" } else { "the raster" });
    let (chosen, mut corners) = (equal_area::grid_crs(task, records, ranges, project)?, None);
    if let (Some(chosen), Some(project), None) = (&chosen, project, settings.grid)
        && !chosen.is_same(project)
    {
        bail!(
            Options,
            "A raster map must be in the project's CRS ({}), and this grid is in another. Write it to a file such as \
             output=grid.tif, or add grid=squares for a vector map",
            project.name()
        );
    }
    match (ranges, records.crs.as_ref().zip(chosen.as_ref())) {
        (Some(layer), change @ Some(_)) => corners = Some(ranges::corners(records, layer, change)?),
        (None, _) if chosen.is_some() => records.crs = task.place(records, (name, chosen.clone()), 0.0)?,
        _ => {}
    }
    let crs = chosen.or_else(|| records.crs.clone());
    let (positions, turn) =
        (corners.as_mut().unwrap_or(&mut records.positions), crs.as_ref().and_then(Crs::turn));
    let size = settings
        .resolution
        .map_or(Ok(1.0), |size| cell_size(size, crs.as_ref().map(Crs::unit).unwrap_or_default()))?;
    if positions.is_empty() {
        bail!("There are no records, so {name} has no extent. Give it a grid with reference=");
    } else if turn.is_some_and(|turn| size > turn / 4.0) {
        bail!(
            Options,
            "resolution={size} is in degrees, because the records are in longitude and latitude. The option \
             units= does not change that. For metres, write resolution={size}m"
        );
    }
    let squares = covering((positions, turn), size, settings.radius.is_empty(), ranges.is_some())?;
    let hexagons = (settings.grid == Some(CellShape::Hexagons))
        .then(|| Hexagons::over(Bounds::of(positions.iter().copied()), size));
    Ok(FramedGrid { grid: hexagons.map_or(squares, |hexagons| hexagons.grid()), name, crs, hexagons })
}
