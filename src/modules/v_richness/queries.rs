//! From each feature of `windows=` to the area and the period that it asks about.

use super::limits::Limits;
use super::settings::PointSettings;
use crate::error::Result;
use crate::geometry::reprojection::Transform;
use crate::geometry::{Area, Neighbourhood, Point, Reach};
use crate::io::features::Feature;
use crate::io::table::Records;
use crate::modules::window_layer::WindowGeometry;
use crate::points::Bounds;
use crate::points::kd::area_query::AreaQuery;
use crate::raster::Monitor;

pub struct WindowQueries<'a> {
    pub settings: &'a PointSettings,
    /// The layer's.
    pub name: &'a str,
    pub limits: Limits,
    pub reach: &'a dyn Fn(f64) -> Reach,
    pub longitudes: Option<Longitudes>,
    /// For sites in a CRS that distorts the ground.
    pub to_globe: Option<Transform>,
}

/// For records in lon/lat: a full turn of longitude, and the least and the greatest that they have.
#[derive(Clone, Copy)]
pub struct Longitudes {
    turn: f64,
    west: f64,
    east: f64,
}

impl Longitudes {
    pub fn of(records: &Records, turn: f64) -> Self {
        let Bounds { min, max } = Bounds::of(records.positions.iter().copied());
        Self { turn, west: min[0], east: max[0] }
    }

    /// What to add to a window from `least` to `most` for it to meet records.
    fn shifts(self, least: f64, most: f64) -> impl Iterator<Item = f64> {
        let meets = move |shift: &f64| least + shift <= self.east && self.west <= most + shift;
        [-self.turn, 0.0, self.turn].into_iter().filter(meets)
    }

    /// Whether a window in degrees around `x` meets records on the other side of 180 degrees.
    pub fn wraps(self, x: f64, reach: Reach) -> bool {
        reach.radians.is_none() && self.shifts(x - reach.radius, x + reach.radius).any(|shift| shift != 0.0)
    }
}

/// In lon/lat, an area from `least` to `most` is also a turn to the east and to the west, if records are there.
fn round_the_globe(
    longitudes: Option<Longitudes>,
    [least, most]: [f64; 2],
    shifted: impl Fn(f64) -> Area,
) -> Area {
    let shifts: Vec<f64> =
        longitudes.into_iter().flat_map(|longitudes| longitudes.shifts(least, most)).collect();
    match shifts[..] {
        [] => shifted(0.0),
        [only] => shifted(only),
        _ => Area::Several(shifts.into_iter().map(shifted).collect()),
    }
}

/// The window of a site, or of a cell's centre.
pub fn around([x, y]: Point, reach: Reach, longitudes: Option<Longitudes>) -> Area {
    let radius = reach.radius;
    if reach.radians.is_some() {
        return Area::Around(Neighbourhood::new([x, y], reach));
    }
    round_the_globe(longitudes, [x - radius, x + radius], |shift| match reach.disk {
        true => Area::Around(Neighbourhood::new([x + shift, y], reach)),
        false => {
            Area::Box(Bounds { min: [x + shift - radius, y - radius], max: [x + shift + radius, y + radius] })
        }
    })
}

impl WindowQueries<'_> {
    /// `given` is one of `radius=`. `None` for a feature without a geometry or a radius.
    pub fn of(&self, row: u64, feature: &Feature, given: Option<f64>) -> Result<Option<AreaQuery>> {
        let (radius, times) = self.limits.of(row);
        let has_radius = given.is_some() || radius.is_some();
        let area = match WindowGeometry::of(self.name, row, feature, has_radius, self.settings.is_disk())? {
            None => return Ok(None),
            Some(WindowGeometry::Site(mut site)) => {
                self.to_globe.iter().for_each(|transform| transform(std::slice::from_mut(&mut site)));
                let Some(reach) = radius.unwrap_or(given).map(self.reach).filter(|_| site[0].is_finite())
                else {
                    return Ok(None);
                };
                around(site, reach, self.longitudes)
            }
            Some(WindowGeometry::Polygon(parts)) => {
                let Bounds { min, max } = Bounds::of(parts.iter().flatten().flatten().copied());
                round_the_globe(self.longitudes, [min[0], max[0]], |shift| {
                    let mut parts = parts.clone();
                    parts.iter_mut().flatten().flatten().for_each(|vertex| vertex[0] += shift);
                    Area::of_polygons(&parts)
                })
            }
        };
        Ok(Some(AreaQuery { area, times }))
    }
}

pub fn warn_of_unplaced(windows: usize, monitor: &dyn Monitor) {
    if windows > 0 {
        monitor.tell(&format!(
            "The results are empty for {} with no geometry or no radius",
            crate::text::counted(windows, "window")
        ));
    }
}
