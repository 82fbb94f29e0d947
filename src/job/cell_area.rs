//! The size of a raster's cells on the ground.

use crate::error::{Result, bail};
use crate::geometry::Graticule;
use crate::measures::Requirement;
use crate::options::Options;
use crate::raster::{Grid, Monitor, Unit};
use crate::window::Units;

/// The area of a cell.
#[derive(Clone, Copy)]
pub enum CellArea {
    Unknown,
    SquareMeters(f64),
    ByRow(Graticule),
}

impl CellArea {
    pub fn of(grid: &Grid) -> Result<Self> {
        Ok(match (Graticule::of(grid)?, grid.unit, grid.transform) {
            (Some(graticule), ..) => Self::ByRow(graticule),
            (_, Unit::Meters(meters) | Unit::MercatorMeters(meters), Some(_)) => {
                Self::SquareMeters(grid.cell_area() * meters * meters)
            }
            _ => Self::Unknown,
        })
    }

    /// That of a cell in `row`, in the unit of [`Self::square_meters`].
    pub fn relative(self, row: usize) -> f64 {
        if let Self::ByRow(graticule) = self { graticule.relative_area(row) } else { 1.0 }
    }

    /// In metres, as [`Graticule::sides`] has them.
    pub fn sides(self, grid: &Grid, row: usize) -> [f64; 2] {
        let [column, next_row] = grid.steps();
        match self {
            Self::Unknown => [0.0; 2],
            Self::SquareMeters(area) => {
                [next_row, column].map(|[x, y]| x.hypot(y) * (area / grid.cell_area()).sqrt())
            }
            Self::ByRow(graticule) => graticule.sides(row),
        }
    }

    /// [`Self::square_meters`] in hectares; NaN if it is unknown.
    pub fn hectares(self) -> f64 {
        self.square_meters().unwrap_or(f64::NAN) / 1e4
    }

    pub fn square_meters(self) -> Option<f64> {
        match self {
            Self::Unknown => None,
            Self::SquareMeters(area) => Some(area),
            Self::ByRow(graticule) => Some(graticule.equator_area()),
        }
    }
}

pub(super) fn cell_area(options: &Options, grid: &Grid, monitor: &dyn Monitor) -> Result<CellArea> {
    if options.units != Units::Meters && !options.choices().require(Requirement::CellSize) {
        return if options.method.iter().any(|own| own.minds_areas()) {
            CellArea::of(grid)
        } else {
            Ok(CellArea::Unknown)
        };
    }
    if let Unit::MercatorMeters(_) = grid.unit {
        monitor.warn(crate::geometry::MERCATOR_WARNING);
    }
    match CellArea::of(grid)? {
        CellArea::Unknown => {
            bail!(
                Options,
                "method={} needs the area of a cell, but the raster has no CRS. Give it one with crs=",
                options
                    .method
                    .iter()
                    .find(|own| own.requires(Requirement::CellSize))
                    .map_or("", |own| own.name)
            )
        }
        known => Ok(known),
    }
}
