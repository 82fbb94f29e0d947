//! Coordinate reference systems.

use gdal::spatial_ref::{AxisMappingStrategy, CoordTransform, SpatialRef};

use super::ffi;
use crate::error::{Result, error};
use crate::grid::Unit;

/// A CRS whose first coordinate is the easting or longitude.
#[derive(Clone)]
pub struct Crs(pub(super) SpatialRef);

impl Crs {
    pub(super) fn new(mut reference: SpatialRef) -> Self {
        reference.set_axis_mapping_strategy(AxisMappingStrategy::TraditionalGisOrder);
        Self(reference)
    }

    /// From WKT, a PROJ string or a code such as `EPSG:4326`.
    pub fn parse(text: &str) -> Result<Self> {
        let code = text.trim().parse::<u32>().map(|code| format!("EPSG:{code}"));
        let reference = ffi::checked(|| SpatialRef::from_definition(code.as_deref().unwrap_or(text.trim())));
        reference
            .map(Self::new)
            .map_err(|_| error!("'{text}' is not a CRS that GDAL knows; write it like EPSG:4326"))
    }

    /// Moves points from this CRS to another. Those that have no place there become infinite.
    pub fn transform(&self, to: &Self, points: &mut [[f64; 2]]) -> Result<()> {
        let transform = ffi::checked(|| CoordTransform::new(&self.0, &to.0));
        let transform = transform.map_err(|cause| {
            error!("points cannot be moved from {} to {}: {cause}", self.name(), to.name())
        })?;
        for points in points.chunks_mut(4096) {
            let (mut xs, mut ys): (Vec<f64>, Vec<f64>) = points.iter().map(|&[x, y]| (x, y)).unzip();
            let moved = ffi::checked(|| transform.transform_coords(&mut xs, &mut ys, &mut []));
            for (point, (x, y)) in points.iter_mut().zip(xs.into_iter().zip(ys)) {
                // After a failure GDAL promises nothing about the rest, so each point is tried alone.
                let (mut xs, mut ys) = if moved.is_ok() { ([x], [y]) } else { ([point[0]], [point[1]]) };
                let placed = moved.is_ok()
                    || ffi::checked(|| transform.transform_coords(&mut xs, &mut ys, &mut [])).is_ok();
                *point = if placed { [xs[0], ys[0]] } else { [f64::INFINITY; 2] };
            }
        }
        Ok(())
    }

    pub fn name(&self) -> String {
        let name = self.0.name().filter(|name| !["unknown", "unnamed"].contains(&name.as_str()));
        name.or_else(|| self.0.to_proj4().ok()).unwrap_or_default()
    }

    pub fn is_same(&self, other: &Self) -> bool {
        // Formats spell a datum's name in their own ways, which the PROJ string leaves out.
        ffi::same_crs(&self.0, &other.0)
            || self
                .0
                .to_proj4()
                .ok()
                .is_some_and(|proj| !proj.is_empty() && other.0.to_proj4().ok() == Some(proj))
    }

    pub fn unit(&self) -> Unit {
        // GeoPackage has a stand-in for "none", whose coordinates can be anything.
        if self.0.name().is_some_and(|name| name.starts_with("Undefined ")) {
            Unit::Unknown
        } else if self.0.is_geographic() {
            // A degree is stored as a rounded number of radians.
            let degrees = self.0.angular_units().to_degrees();
            Unit::Degrees(if (degrees - 1.0).abs() < 1e-9 { 1.0 } else { degrees })
        } else if self
            .0
            .to_proj4()
            .is_ok_and(|proj| proj.contains("+proj=merc ") || proj.contains("+proj=webmerc "))
        {
            Unit::MercatorMeters(self.0.linear_units())
        } else {
            Unit::Meters(self.0.linear_units())
        }
    }
}
