//! The size of a raster's cells on the ground.

use std::sync::Arc;

use crate::error::{Result, bail};
use crate::geometry::Graticule;
use crate::measures::Requirement;
use crate::options::Options;
use crate::raster::{Distortion, Grid, Unit};
use crate::window::Units;

/// The area of a cell.
#[derive(Clone)]
pub enum CellArea {
    Unknown,
    SquareMeters(f64),
    ByRow(Graticule),
    /// It is taken to be the same in a row of one [strip](Distortion::strips).
    Distorted(Arc<Distortion>),
}

impl CellArea {
    pub fn of(grid: &Grid) -> Result<Self> {
        Ok(match (Graticule::of(grid)?, &grid.distortion, grid.unit, grid.transform) {
            (Some(graticule), ..) => Self::ByRow(graticule),
            (_, Some(distortion), ..) => Self::Distorted(distortion.clone()),
            (_, _, Unit::Meters(meters) | Unit::MercatorMeters(meters), Some(_)) => {
                Self::SquareMeters(grid.cell_area() * meters * meters)
            }
            _ => Self::Unknown,
        })
    }

    pub fn has_uneven_areas(&self) -> bool {
        match self {
            Self::Distorted(distortion) => distortion.areas[0] < distortion.areas[1],
            _ => self.has_uneven_sides(),
        }
    }

    pub fn has_uneven_sides(&self) -> bool {
        matches!(self, Self::ByRow(_) | Self::Distorted(_))
    }

    /// That of a cell, in the unit of [`Self::square_meters`]. It is at most 1.
    pub fn relative(&self, column: usize, row: usize) -> f64 {
        match self {
            Self::ByRow(graticule) => graticule.relative_area(row),
            Self::Distorted(distortion) if self.has_uneven_areas() => {
                let ([a, b], [least, most]) = (distortion.steps_of_cell(column, row), distortion.areas);
                (a[0] * b[1] - a[1] * b[0]).abs().clamp(least, most) / most
            }
            _ => 1.0,
        }
    }

    /// The least of [`Self::relative`].
    pub fn least(&self, grid: &Grid) -> f64 {
        match self {
            Self::Distorted(distortion) => distortion.areas[0] / distortion.areas[1],
            _ => self.relative(0, 0).min(self.relative(0, grid.height - 1)),
        }
    }

    /// In metres, as [`Graticule::sides`] has them.
    pub fn sides(&self, grid: &Grid, column: usize, row: usize) -> [f64; 2] {
        let lengths = |[column, row]: [[f64; 2]; 2]| [row, column].map(|[x, y]| x.hypot(y));
        match self {
            Self::Unknown => [0.0; 2],
            Self::SquareMeters(area) => {
                lengths(grid.steps()).map(|side| side * (area / grid.cell_area()).sqrt())
            }
            Self::ByRow(graticule) => graticule.sides(row),
            Self::Distorted(distortion) => lengths(distortion.steps_of_cell(column, row)),
        }
    }

    /// About the longest of [`Self::sides`].
    pub fn longest_side(&self, grid: &Grid) -> f64 {
        if let Self::Distorted(distortion) = self {
            return distortion.sides[1];
        }
        let [tall, wide] = self.sides(grid, 0, grid.height / 2);
        tall.max(wide).max(self.square_meters().unwrap_or(0.0) / tall)
    }

    /// [`Self::square_meters`] in hectares; NaN if it is unknown.
    pub fn hectares(&self) -> f64 {
        self.square_meters().unwrap_or(f64::NAN) / 1e4
    }

    pub fn square_meters(&self) -> Option<f64> {
        match self {
            Self::Unknown => None,
            Self::SquareMeters(area) => Some(*area),
            Self::ByRow(graticule) => Some(graticule.equator_area()),
            Self::Distorted(distortion) => Some(distortion.areas[1]),
        }
    }
}

/// It is unknown if no result depends on it. `plain_cells` is that of the job.
pub(super) fn cell_area(options: &Options, grid: &Grid, plain_cells: bool) -> Result<CellArea> {
    let needing = options.method.iter().find(|own| own.requires(Requirement::CellSize));
    let matters = plain_cells
        || needing.is_some()
        || options.bare_units() == Units::Meters
        || options.method.iter().any(|own| own.minds_areas());
    match (if matters { CellArea::of(grid)? } else { CellArea::Unknown }, needing) {
        (CellArea::Unknown, Some(measure)) => bail!(
            Options,
            "method={} needs the area of a cell, but the raster has no CRS. Give it one with crs=",
            measure.name
        ),
        (area, _) => Ok(area),
    }
}
