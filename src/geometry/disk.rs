//! Squares and disks around a centre, in the plane or on the globe.

use std::f64::consts::PI;

use super::{Cap, EARTH_RADIUS, TOLERANCE};
use crate::raster::Unit;

/// A window's shape and size, in the coordinates' units.
#[derive(Clone, Copy, Debug)]
pub struct Reach {
    pub disk: bool,
    /// Along y, with the tolerance added.
    pub radius: f64,
    /// On the globe: the radians in a unit of longitude or latitude.
    pub radians: Option<f64>,
}

impl Reach {
    pub fn planar(disk: bool, radius: f64) -> Self {
        Self { disk, radius: radius * (1.0 + TOLERANCE), radians: None }
    }

    /// For a radius in metres in a CRS with this `unit` or, if that is unknown, in map units.
    pub fn of(disk: bool, radius: f64, unit: Unit) -> Self {
        match unit {
            Unit::Degrees(degrees) => Self::on_globe(disk, radius, degrees),
            Unit::Meters(meters) | Unit::MercatorMeters(meters) => Self::planar(disk, radius / meters),
            Unit::Unknown => Self::planar(disk, radius),
        }
    }

    /// `degrees` is the size of the coordinates' unit. A square is as wide in metres at its centre's latitude.
    pub fn on_globe(disk: bool, meters: f64, degrees: f64) -> Self {
        Self {
            radians: Some(degrees.to_radians()),
            ..Self::planar(disk, meters / EARTH_RADIUS / degrees.to_radians())
        }
    }

    /// A full turn of longitude, on the globe.
    pub fn turn(&self) -> Option<f64> {
        self.radians.map(|radians| if radians == 1f64.to_radians() { 360.0 } else { 2.0 * PI / radians })
    }

    /// How far apart in x a centre at `centre_y` and a point at `y` may be; `None` if y alone is too far.
    #[inline]
    pub fn half_width(&self, centre_y: f64, y: f64) -> Option<f64> {
        let (radius, rise) = (self.radius, (y - centre_y).abs());
        (rise <= radius).then(|| match (self.radians, self.disk) {
            (None, false) => radius,
            (None, true) => ((radius - rise) * (radius + rise)).sqrt(),
            (Some(radians), disk) => {
                Cap { disk, arc: radius * radians }.half_width(centre_y * radians, (y - centre_y) * radians)
                    / radians
            }
        })
    }

    /// At least the greatest half-width for a centre at `centre_y`.
    pub fn widest(&self, centre_y: f64) -> f64 {
        let Some(radians) = self.radians else { return self.radius };
        (1.0 + 1e-6) * Cap { disk: self.disk, arc: self.radius * radians }.widest(centre_y * radians)
            / radians
    }
}
