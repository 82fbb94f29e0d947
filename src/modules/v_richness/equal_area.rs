//! The CRS of a grid, and the records' or the ranges' places in it.

use super::ranges::each_place;
use super::task::PointTask;
use crate::error::Result;
use crate::geometry::{Bounds, Point};
use crate::io::features::Layer;
use crate::io::gdal::Crs;
use crate::io::table::Records;
use crate::raster::{Monitor, Unit};

/// In degrees from their middle. Records that reach further get a grid for the whole world.
const WIDEST: f64 = 80.0;
/// EASE-Grid 2.0, a cylindrical projection.
const WORLD: &str = "EPSG:6933";

/// The middle of places in lon/lat, in whole degrees, and at most how many degrees away from it they are.
fn middle(records: &Records, ranges: Option<&Layer>, degrees: f64) -> Result<(Point, f64)> {
    // Each degree of the globe that has a place stands for all in it.
    let mut taken = vec![false; 360 * 181];
    each_place(records, ranges, |places| {
        for [x, y] in places {
            let [column, row] =
                [(*x * degrees).round().rem_euclid(360.0), ((*y * degrees).round() + 90.0).clamp(0.0, 180.0)];
            taken[row as usize * 360 + column as usize] = true;
        }
    })?;
    let direction = |[x, y]: Point| {
        let [x, y] = [x, y].map(f64::to_radians);
        [y.cos() * x.cos(), y.cos() * x.sin(), y.sin()]
    };
    let all = (0..taken.len())
        .filter(|&at| taken[at])
        .map(|at| direction([(at % 360) as f64, (at / 360) as f64 - 90.0]));
    let [x, y, z] = Bounds::of(all.clone()).centre();
    let centre = match [y.atan2(x), z.atan2(x.hypot(y))].map(|angle| angle.to_degrees().round() + 0.0) {
        [_, latitude] if latitude.abs() >= 85.0 => [0.0, 90f64.copysign(latitude)],
        centre => centre,
    };
    let cosine = |own: [f64; 3]| own.iter().zip(direction(centre)).map(|(a, b)| a * b).sum::<f64>();
    Ok((centre, all.map(cosine).fold(1.0, f64::min).max(-1.0).acos().to_degrees()))
}

/// That of the grid, unless it is the records' own. A `project` is the CRS of the GRASS map that the result is to be.
pub fn grid_crs(
    task: &PointTask,
    records: &Records,
    ranges: Option<&Layer>,
    project: Option<&Crs>,
) -> Result<Option<Crs>> {
    let (settings, console) = (task.settings, task.console);
    if let Some(crs) = settings.grid_crs.as_deref().map(Crs::parse).transpose()? {
        if let Unit::MercatorMeters(_) = crs.unit() {
            console
                .warn("grid_crs= is a Mercator projection, so the cells cover less ground toward the poles");
        }
        return Ok(Some(crs));
    }
    let has_unit = settings.resolution.is_some_and(|size| size.has_unit);
    let (true, Some(Unit::Degrees(degrees))) = (has_unit, records.crs.as_ref().map(Crs::unit)) else {
        return Ok(None);
    };
    if let Some(project) = project.filter(|project| project.turn().is_none()) {
        console.message(&format!("The grid is in the project's CRS, {}", project.name()));
        return Ok(Some(project.clone()));
    }
    let ([x, y], reach) = middle(records, ranges, degrees)?;
    let (name, text) = match reach > WIDEST {
        true => ("EASE-Grid 2.0, an equal-area CRS for the whole world".to_owned(), WORLD.to_owned()),
        false => (
            format!("Lambert's azimuthal equal-area CRS, centred on longitude {x} and latitude {y}"),
            format!("\"+proj=laea +lat_0={y} +lon_0={x} +datum=WGS84 +units=m\""),
        ),
    };
    console
        .message(&format!("The grid is in {name}. For the same cells in another run, add grid_crs={text}"));
    Crs::parse(text.trim_matches('"')).map(Some)
}
