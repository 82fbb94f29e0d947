//! Weights that fall with the distance from a window's centre.

use std::fmt;

use super::{Footprint, Units};
use crate::error::Result;
use crate::geometry::{EARTH_RADIUS, Graticule, haversine, with_haversine};
use crate::raster::{Grid, Unit};

/// No cell weighs less than this share of the heaviest. It is a Gaussian's weight at 11.7 standard deviations.
pub const LIGHTEST: f64 = 1e-30;

/// Each with its factor, as in r.neighbors.
#[derive(Clone, Copy, Debug)]
pub enum Decay {
    Gaussian(f64),
    Exponential(f64),
}

impl Decay {
    /// The logarithm of the weight.
    #[inline]
    pub fn exponent(self, distance: f64) -> f64 {
        match self {
            Self::Gaussian(factor) => -0.5 * (distance / factor).powi(2),
            Self::Exponential(factor) => factor * distance,
        }
    }

    /// The weight at `distance`, as a share of that whose exponent is `most`.
    #[inline]
    pub fn weight(self, distance: f64, most: f64) -> f64 {
        libm::exp(self.exponent(distance) - most).max(LIGHTEST)
    }
}

impl fmt::Display for Decay {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Gaussian(factor) => write!(f, "Gaussian weights of factor {factor}"),
            Self::Exponential(factor) => write!(f, "exponential weights of factor {factor}"),
        }
    }
}

/// How the distance between two places on a raster is measured.
#[derive(Clone, Copy, Debug)]
pub enum Ruler {
    /// With the steps to the next column and to the next row.
    Plane([[f64; 2]; 2]),
    Globe(Graticule),
}

impl Ruler {
    pub fn new(grid: &Grid, units: Units) -> Result<Self> {
        let scaled = |scale: f64| Self::Plane(grid.steps().map(|step| step.map(|part| part * scale)));
        Ok(match (units, grid.unit) {
            (Units::Cells, _) => Self::Plane([[1.0, 0.0], [0.0, 1.0]]),
            (Units::Meters, Unit::Meters(meters) | Unit::MercatorMeters(meters)) => scaled(meters),
            (Units::Meters, _) => Graticule::of(grid)?.map_or(scaled(1.0), Self::Globe),
            (Units::Map, _) => scaled(1.0),
        })
    }

    /// From a place `y` rows below the raster's top to those `down` rows further: the distance by the columns between.
    pub fn along_row(self, y: f64, down: f64) -> impl Fn(f64) -> f64 {
        let (of_rise, cosines) = match self {
            Self::Globe(own) => {
                let latitude = own.latitude(0) + (y - 0.5) * own.row_step;
                (
                    haversine(down * own.row_step),
                    (latitude.cos() * (latitude + down * own.row_step).cos()).abs(),
                )
            }
            Self::Plane(_) => (0.0, 0.0),
        };
        move |across| match self {
            Self::Plane([column, row]) => ((across * column[0] + down * row[0]).powi(2)
                + (across * column[1] + down * row[1]).powi(2))
            .sqrt(),
            Self::Globe(own) => {
                EARTH_RADIUS
                    * with_haversine((of_rise + cosines * haversine(across.abs() * own.column_step)).min(1.0))
            }
        }
    }

    /// Replaces `distances` with those of the cells of a window in `row`, span by span.
    pub fn measure(self, window: &Footprint, row: usize, distances: &mut Vec<f64>) {
        distances.clear();
        for span in &window.spans {
            let distance = self.along_row(row as f64 + 0.5, span.dy.into());
            distances.extend((span.left..span.right + 1).map(|dx| distance(dx.into())));
        }
    }

    /// Replaces `weights` with those of the cells of a window in `row`, span by span. On the globe they are also by area.
    pub fn weigh(
        self,
        decay: Decay,
        window: &Footprint,
        (row, height): (usize, usize),
        weights: &mut Vec<f64>,
    ) {
        self.measure(window, row, weights);
        let most = weights.iter().map(|&distance| decay.exponent(distance)).fold(f64::MIN, f64::max);
        let mut rest = &mut weights[..];
        for span in &window.spans {
            let own = row.saturating_add_signed(span.dy as isize).min(height - 1);
            let area = if let Self::Globe(graticule) = self {
                graticule.relative_area(own).max(LIGHTEST)
            } else {
                1.0
            };
            rest.split_off_mut(..span.cells())
                .into_iter()
                .flatten()
                .for_each(|cell| *cell = area * decay.weight(*cell, most));
        }
    }
}
