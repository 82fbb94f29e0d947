//! A feature's geometry as points or polygons.

use gdal::vector::{Feature, Geometry, OGRwkbGeometryType as Type, geometry_type_flatten};

use super::ogr;
use crate::error::{Result, bail};
use crate::geometry::Parts;

/// A feature's geometry in the plane.
pub enum FeatureGeometry {
    /// None, if the geometry is missing or empty.
    Points(Vec<[f64; 2]>),
    Polygons(Parts),
    /// The name of any other type.
    Other(String),
}

impl FeatureGeometry {
    pub fn of(feature: &Feature) -> Self {
        ogr::geometry(feature).map_or(Self::Points(Vec::new()), Self::from)
    }

    fn from(geometry: &Geometry) -> Self {
        let parts = || (0..geometry.geometry_count()).map(|index| geometry.get_geometry(index));
        match geometry_type_flatten(geometry.geometry_type()) {
            _ if geometry.is_empty() => Self::Points(Vec::new()),
            Type::wkbPoint => Self::Points(
                ogr::vertices(geometry)
                    .into_iter()
                    .filter(|point| point.iter().all(|at| at.is_finite()))
                    .collect(),
            ),
            Type::wkbPolygon => Self::Polygons(vec![
                parts().map(|ring| ogr::vertices(&ring)).filter(|ring| !ring.is_empty()).collect(),
            ]),
            Type::wkbCurvePolygon | Type::wkbMultiSurface => ogr::straightened(geometry)
                .map_or(Self::Other(geometry.geometry_name()), |plain| Self::from(&plain)),
            Type::wkbMultiPoint | Type::wkbMultiPolygon | Type::wkbGeometryCollection => {
                let join = |all, part| match (all, part) {
                    (Self::Points(mut all), Self::Points(more)) => {
                        all.extend(more);
                        Self::Points(all)
                    }
                    (Self::Polygons(mut all), Self::Polygons(more)) => {
                        all.extend(more);
                        Self::Polygons(all)
                    }
                    // An overlay or a repair leaves stray lines and points, which have no area.
                    (Self::Polygons(polygons), _) | (_, Self::Polygons(polygons)) => Self::Polygons(polygons),
                    (Self::Other(kind), _) | (_, Self::Other(kind)) => Self::Other(kind),
                };
                parts()
                    .filter(|part| !part.is_empty())
                    .map(|part| Self::from(&part))
                    .reduce(join)
                    .unwrap_or(Self::Points(Vec::new()))
            }
            _ => Self::Other(geometry.geometry_name()),
        }
    }
}

/// Refuses the polygon of feature `row` of the layer `name` if a vertex is no place.
pub fn check_finite(name: &str, row: u64, parts: &Parts) -> Result<()> {
    if !parts.iter().flatten().flatten().flatten().all(|at| at.is_finite()) {
        bail!("feature {row} of {name} has a vertex that is not finite; mend its geometry");
    }
    Ok(())
}
