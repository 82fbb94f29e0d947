//! A feature's geometry as points, lines or polygons.

use gdal::vector::{Feature, Geometry, OGRwkbGeometryType as Type, geometry_type_flatten};

use super::ogr;
use crate::error::{Result, bail};
use crate::geometry::Parts;

/// A feature's geometry in the plane.
pub enum FeatureGeometry {
    /// None, if the geometry is missing or empty.
    Points(Vec<[f64; 2]>),
    Lines(Vec<Vec<[f64; 2]>>),
    Polygons(Parts),
    /// The name of any other type.
    Other(String),
}

impl FeatureGeometry {
    pub fn of(feature: &Feature) -> Self {
        ogr::geometry(feature).map_or(Self::Points(Vec::new()), Self::from)
    }

    /// What it is, for a message.
    pub fn kind(&self) -> &str {
        match self {
            Self::Points(_) => "point",
            Self::Lines(_) => "line",
            Self::Polygons(_) => "polygon",
            Self::Other(kind) => kind,
        }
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
            Type::wkbLineString => Self::Lines(vec![ogr::vertices(geometry)]),
            Type::wkbCurvePolygon
            | Type::wkbMultiSurface
            | Type::wkbCircularString
            | Type::wkbCompoundCurve
            | Type::wkbMultiCurve => ogr::straightened(geometry)
                .map_or(Self::Other(geometry.geometry_name()), |plain| Self::from(&plain)),
            Type::wkbMultiPoint
            | Type::wkbMultiLineString
            | Type::wkbMultiPolygon
            | Type::wkbGeometryCollection => {
                let join = |all, part| match (all, part) {
                    (Self::Points(mut all), Self::Points(more)) => {
                        all.extend(more);
                        Self::Points(all)
                    }
                    (Self::Polygons(mut all), Self::Polygons(more)) => {
                        all.extend(more);
                        Self::Polygons(all)
                    }
                    (Self::Lines(mut all), Self::Lines(more)) => {
                        all.extend(more);
                        Self::Lines(all)
                    }
                    // An overlay or a repair leaves stray lines and points, which have no area.
                    (Self::Polygons(polygons), _) | (_, Self::Polygons(polygons)) => Self::Polygons(polygons),
                    (Self::Other(kind), _) | (_, Self::Other(kind)) => Self::Other(kind),
                    (Self::Lines(lines), _) | (_, Self::Lines(lines)) => Self::Lines(lines),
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

/// For a geometry collection, which a Shapefile cannot hold: the polygons, lines or points that it counts by.
pub fn of_one_kind(feature: &Feature) -> gdal::errors::Result<Option<Geometry>> {
    let is_collection =
        |geometry: &&Geometry| geometry_type_flatten(geometry.geometry_type()) == Type::wkbGeometryCollection;
    let with_points = |kind, points: &[[f64; 2]]| {
        let mut geometry = Geometry::empty(kind)?;
        points.iter().for_each(|&[x, y]| geometry.add_point_2d((x, y)));
        Ok(geometry)
    };
    let with_parts = |kind, parts: &mut dyn Iterator<Item = gdal::errors::Result<Geometry>>| {
        let mut geometry = Geometry::empty(kind)?;
        for part in parts {
            geometry.add_geometry(part?)?;
        }
        Ok(geometry)
    };
    let polygon = |rings: &Vec<Vec<[f64; 2]>>| {
        with_parts(Type::wkbPolygon, &mut rings.iter().map(|ring| with_points(Type::wkbLinearRing, ring)))
    };
    match ogr::geometry(feature).filter(is_collection).map(FeatureGeometry::from) {
        Some(FeatureGeometry::Polygons(parts)) => {
            with_parts(Type::wkbMultiPolygon, &mut parts.iter().map(polygon)).map(Some)
        }
        Some(FeatureGeometry::Points(points)) if points.len() == 1 => {
            with_points(Type::wkbPoint, &points).map(Some)
        }
        Some(FeatureGeometry::Lines(lines)) => with_parts(
            Type::wkbMultiLineString,
            &mut lines.iter().map(|line| with_points(Type::wkbLineString, line)),
        )
        .map(Some),
        _ => Ok(None),
    }
}

/// Refuses the polygon of feature `row` of the layer `name` if a vertex is no place.
pub fn check_finite(name: &str, row: u64, parts: &Parts) -> Result<()> {
    if !parts.iter().flatten().flatten().flatten().all(|at| at.is_finite()) {
        bail!("Feature {row} of {name} has a vertex that is not a finite number. Repair its geometry");
    }
    Ok(())
}
