//! Any shape in the plane.

use super::polygon::{Polygon, touches};
use super::{Bounds, Neighbourhood, Overlap, Point};

/// A window in the plane.
pub enum Area {
    Box(Bounds<2>),
    Around(Neighbourhood),
    Polygon(Box<Polygon>),
    /// The union of these, which is not empty.
    Several(Vec<Area>),
}

impl Area {
    /// The union of `parts`, each a shell followed by its holes. Rings need not be closed, and must be finite.
    pub fn of_polygons(parts: &[Vec<Vec<Point>>]) -> Self {
        Polygon::new(parts).map_or_else(Self::Box, |polygon| Self::Polygon(Box::new(polygon)))
    }

    pub fn centre(&self) -> [f64; 2] {
        match self {
            Self::Box(bounds) => bounds.centre(),
            Self::Around(around) => around.centre,
            Self::Polygon(polygon) => polygon.bounds.centre(),
            Self::Several(areas) => areas[0].centre(),
        }
    }

    #[inline]
    pub fn overlap(&self, bounds: &Bounds<2>) -> Overlap {
        match self {
            Self::Box(own) => own.overlap(bounds),
            Self::Around(around) => around.overlap(bounds),
            Self::Polygon(polygon) => polygon.overlap(bounds),
            Self::Several(areas) => {
                areas.iter().fold(Overlap::None, |most, area| most.max(area.overlap(bounds)))
            }
        }
    }

    /// Those that it is the union of, each with its box and a point of each of its connected parts.
    pub fn pieces(&self) -> Vec<(&Self, Bounds<2>, Vec<Point>)> {
        match self {
            Self::Box(bounds) => vec![(self, *bounds, vec![bounds.centre()])],
            Self::Around(around) => vec![(self, around.bounds(), vec![around.centre])],
            Self::Polygon(polygon) => vec![(self, polygon.bounds, polygon.anchors.clone())],
            Self::Several(areas) => areas.iter().flat_map(Self::pieces).collect(),
        }
    }

    /// Whether any point of the edge is inside, as it is written and not a turn further round the globe.
    pub fn meets(&self, edge: &[Point; 2]) -> bool {
        match self {
            Self::Box(own) => touches(own, edge),
            Self::Around(around) => around.meets(edge),
            Self::Polygon(polygon) => polygon.meets(edge),
            Self::Several(areas) => areas.iter().any(|area| area.meets(edge)),
        }
    }

    pub fn contains(&self, point: [f64; 2]) -> bool {
        match self {
            Self::Box(own) => own.overlap(&Bounds { min: point, max: point }) == Overlap::Full,
            Self::Around(around) => around.contains(point),
            Self::Polygon(polygon) => polygon.contains(point),
            Self::Several(areas) => areas.iter().any(|area| area.contains(point)),
        }
    }
}
