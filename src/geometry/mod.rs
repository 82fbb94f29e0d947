//! Shapes: boxes, disks and polygons, in the plane and on the sphere.

#[cfg(feature = "cli")]
mod area;
mod bounds;
pub mod cells;
mod disk;
#[cfg(feature = "cli")]
pub mod hexagons;
#[cfg(feature = "cli")]
pub mod locator;
#[cfg(feature = "cli")]
mod neighbourhood;
#[cfg(feature = "cli")]
mod polygon;
pub mod reprojection;
mod sphere;

pub use bounds::{Bounds, Overlap};
pub use sphere::{Cap, Graticule, haversine, with_haversine};

#[cfg(feature = "cli")]
pub use self::area::Area;
pub use self::disk::Reach;
#[cfg(feature = "cli")]
pub use self::neighbourhood::Neighbourhood;
pub use crate::raster::EARTH_RADIUS;

pub type Point = [f64; 2];
pub type Ring = Vec<Point>;
/// The rings of each part of a polygon, the shell first.
pub type Parts = Vec<Vec<Ring>>;

/// What a window is drawn from.
#[derive(Clone)]
pub enum Plot {
    /// One or more.
    Sites(Vec<Point>),
    Lines(Vec<Vec<Point>>),
    Polygon(Parts),
}

/// A cell is inside if its centre is within the radius, give or take this share of it.
pub const TOLERANCE: f64 = 1e-9;
