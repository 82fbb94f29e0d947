//! The sphere on which longitudes and latitudes are measured. Angles are in radians.

use std::f64::consts::{FRAC_PI_2, PI};

use crate::error::{Result, bail};
use crate::raster::{EARTH_RADIUS, Grid, Unit};

pub fn haversine(angle: f64) -> f64 {
    (angle / 2.0).sin().powi(2)
}

/// The angle up to π that has this haversine.
#[inline(always)]
pub fn with_haversine(share: f64) -> f64 {
    if share > 1e-4 {
        return 2.0 * share.sqrt().asin();
    }
    // The rest of the arcsine's series is below the last bit.
    2.0 * share.sqrt() * (1.0 + share * (1.0 / 6.0 + share * (3.0 / 40.0 + share * (5.0 / 112.0))))
}

/// A disk or a square, by the angle that its radius makes at the centre of the Earth. A square is as wide in
/// metres at its centre's latitude as it is high.
#[derive(Clone, Copy)]
pub struct Cap {
    pub disk: bool,
    pub arc: f64,
}

impl Cap {
    /// The greatest difference in longitude between a centre at `latitude` and a place in the cap that is `rise`
    /// further north, which is at most the arc. Infinite if the cap holds that whole parallel.
    #[inline]
    pub fn half_width(self, latitude: f64, rise: f64) -> f64 {
        if !self.disk {
            return self.arc / latitude.cos().abs();
        }
        self.chord(haversine(self.arc), latitude.cos() * (latitude + rise).cos(), rise)
    }

    /// A disk's [`Self::half_width`], from the haversine of its arc and the product of the latitudes' cosines.
    #[inline(always)]
    pub fn chord(self, of_arc: f64, cosines: f64, rise: f64) -> f64 {
        self.chord_at(of_arc, cosines, haversine(rise))
    }

    /// The same, from the haversine of the rise.
    #[inline(always)]
    pub fn chord_at(self, of_arc: f64, cosines: f64, of_rise: f64) -> f64 {
        let share = (of_arc - of_rise) / cosines.abs();
        if share < 1.0 && self.arc < PI { with_haversine(share.max(0.0)) } else { f64::INFINITY }
    }

    /// The greatest [`Self::half_width`] for a centre at `latitude`.
    pub fn widest(self, latitude: f64) -> f64 {
        match self.disk {
            true if latitude.abs() + self.arc >= FRAC_PI_2 => f64::INFINITY,
            true => (self.arc.sin() / latitude.cos()).min(1.0).asin(),
            false => self.arc / latitude.cos().abs(),
        }
    }
}

/// The rows and columns of a lon/lat raster.
#[derive(Clone, Copy, Debug)]
pub struct Graticule {
    top: f64,
    pub row_step: f64,
    pub column_step: f64,
}

impl Graticule {
    /// The rows and columns of a lon/lat raster as angles; `None` for any other raster.
    pub fn of(grid: &Grid) -> Result<Option<Self>> {
        let (Unit::Degrees(degrees), Some(t)) = (grid.unit, grid.transform) else { return Ok(None) };
        if t[2] != 0.0 || t[4] != 0.0 || !(t[1] * t[5]).is_normal() {
            bail!("The raster is in longitude and latitude, but it is rotated. Warp it to north-up first");
        }
        let radians = degrees.to_radians();
        let graticule =
            Graticule { top: t[3] * radians, row_step: t[5] * radians, column_step: t[1] * radians };
        let farthest = graticule.latitude(0).abs().max(graticule.latitude(grid.height as i64 - 1).abs());
        if farthest > FRAC_PI_2 + graticule.row_step.abs() / 2.0 {
            bail!(
                "The raster's CRS is longitude and latitude, but its rows reach latitude {:.1}. Give the \
                 right CRS with crs=",
                farthest.to_degrees()
            );
        }
        Ok(Some(graticule))
    }

    /// The latitude of the centres in a row, which may lie outside the raster.
    pub fn latitude(&self, row: i64) -> f64 {
        self.top + (row as f64 + 0.5) * self.row_step
    }

    /// The area of a cell in `row`, as a share of that of a cell on the equator.
    pub fn relative_area(&self, row: usize) -> f64 {
        let half = self.row_step.abs() / 2.0;
        let latitude = self.latitude(row as i64).abs();
        let (low, high) = (latitude - half, (latitude + half).min(FRAC_PI_2));
        ((high + low) / 2.0).cos() * ((high - low) / 2.0).sin() / half.sin()
    }

    /// In metres: the side that a cell of `row` shares with the one before it, and that with the one in the row before.
    pub fn sides(&self, row: usize) -> [f64; 2] {
        let ends =
            [row, row + 1].map(|edge| (self.top + edge as f64 * self.row_step).clamp(-FRAC_PI_2, FRAC_PI_2));
        [(ends[1] - ends[0]).abs(), self.column_step.abs() * ends[0].cos()].map(|angle| EARTH_RADIUS * angle)
    }

    /// The area of a cell on the equator, in square metres.
    pub fn equator_area(&self) -> f64 {
        EARTH_RADIUS.powi(2) * self.column_step.abs() * 2.0 * (self.row_step.abs() / 2.0).sin()
    }
}
