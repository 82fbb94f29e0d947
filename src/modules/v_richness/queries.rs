//! From each feature of `windows=` to the area and the period that it asks about.

use super::limits::Limits;
use super::settings::PointSettings;
use crate::error::Result;
use crate::geometry::{Area, Neighbourhood, Reach};
use crate::io::features::Feature;
use crate::modules::window_layer::WindowGeometry;
use crate::points::Bounds;
use crate::points::area_query::AreaQuery;
use crate::raster::Monitor;

pub struct WindowQueries<'a> {
    pub settings: &'a PointSettings,
    /// The layer's.
    pub name: &'a str,
    pub limits: Limits,
    pub reach: &'a dyn Fn(f64) -> Reach,
    /// In lon/lat: a full turn of longitude, and the least and the greatest that the points have.
    pub longitudes: Option<(f64, f64, f64)>,
}

impl WindowQueries<'_> {
    /// In lon/lat, an area that spans `xs` is also a turn to the east and to the west, if points are there.
    fn round_the_globe(&self, xs: impl Iterator<Item = f64>, shifted: impl Fn(f64) -> Area) -> Area {
        let Some((turn, west, east)) = self.longitudes else { return shifted(0.0) };
        let (least, most) = xs.fold((f64::MAX, f64::MIN), |(least, most), x| (x.min(least), x.max(most)));
        let shifts: Vec<f64> = [-turn, 0.0, turn]
            .into_iter()
            .filter(|shift| least + shift <= east && west <= most + shift)
            .collect();
        match shifts[..] {
            [] => shifted(0.0),
            [only] => shifted(only),
            _ => Area::Several(shifts.into_iter().map(shifted).collect()),
        }
    }

    /// `given` is one of `radius=`. `None` for a feature without a geometry or a radius.
    pub fn of(&self, row: u64, feature: &Feature, given: Option<f64>) -> Result<Option<AreaQuery>> {
        let (radius, times) = self.limits.of(row);
        let has_radius = given.is_some() || radius.is_some();
        let area = match WindowGeometry::of(self.name, row, feature, has_radius, self.settings.is_disk())? {
            None => return Ok(None),
            Some(WindowGeometry::Site([x, y])) => {
                let Some(reach) = radius.unwrap_or(given).map(self.reach) else {
                    return Ok(None);
                };
                let radius = reach.radius;
                match reach {
                    Reach { radians: Some(_), .. } => Area::Around(Neighbourhood::new([x, y], reach)),
                    _ => {
                        self.round_the_globe([x - radius, x + radius].into_iter(), |shift| match reach.disk {
                            true => Area::Around(Neighbourhood::new([x + shift, y], reach)),
                            false => Area::Box(Bounds {
                                min: [x + shift - radius, y - radius],
                                max: [x + shift + radius, y + radius],
                            }),
                        })
                    }
                }
            }
            Some(WindowGeometry::Polygon(parts)) => {
                self.round_the_globe(parts.iter().flatten().flatten().map(|vertex| vertex[0]), |shift| {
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
        monitor.warn(&format!("{windows} windows have no geometry or no radius, and get null"));
    }
}
