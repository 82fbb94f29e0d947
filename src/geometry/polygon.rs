//! Polygons with holes and several parts, boundary included, tested with exact orientation predicates.

use std::sync::OnceLock;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::locator::{Locator, side};
use super::{Bounds, Overlap, Point};

/// A band with more edges than this is slower to scan than the [`Locator`] is to ask.
const LONG_BAND: usize = 128;
/// A box is not compared with more edges than this: its points are tested instead.
const MOST_COMPARED: usize = 2048;

pub struct Polygon {
    pub bounds: Bounds<2>,
    /// A vertex of each part.
    pub anchors: Vec<Point>,
    /// The edges that meet each horizontal band. Shells run counter-clockwise, and holes clockwise.
    bands: Vec<Vec<[Point; 2]>>,
    /// All edges, if a band is long. The locator is built once scanning such bands has cost about as much.
    edges: Vec<[Point; 2]>,
    scanned: AtomicUsize,
    locator: OnceLock<Locator>,
}

/// Whether an edge has a point in a box.
pub fn touches(bounds: &Bounds<2>, edge: &[Point; 2]) -> bool {
    let Bounds { min, max } = *bounds;
    Bounds::of(*edge).overlap(bounds) != Overlap::None && {
        let sides = [min, [min[0], max[1]], [max[0], min[1]], max].map(|corner| side(edge, corner));
        !(sides.iter().all(|&side| side > 0.0) || sides.iter().all(|&side| side < 0.0))
    }
}

impl Polygon {
    /// The error is the box that serves instead, for a rectangle or for nothing.
    pub fn new(parts: &[Vec<Vec<Point>>]) -> Result<Self, Bounds<2>> {
        let mut edges = Vec::new();
        for (index, ring) in parts.iter().flat_map(|rings| rings.iter().enumerate()) {
            let pairs = ring.iter().zip(ring.iter().cycle().skip(1)).map(|(&from, &to)| [from, to]);
            let turning: f64 = pairs.clone().map(|edge| side(&edge, ring[0])).sum();
            edges.extend(
                pairs
                    .filter(|[from, to]| from != to)
                    .map(|[from, to]| if (turning < 0.0) == (index == 0) { [to, from] } else { [from, to] }),
            );
        }
        let bounds = Bounds::of(parts.iter().flatten().flatten().copied());
        let at_corner = |point: &Point| {
            (0..2).all(|axis| point[axis] == bounds.min[axis] || point[axis] == bounds.max[axis])
        };
        let is_side = |[from, to]: &[Point; 2]| {
            at_corner(from) && at_corner(to) && (from[0] == to[0] || from[1] == to[1])
        };
        let four_corners = edges.len() == 4 && (0..4).all(|a| (0..a).all(|b| edges[a][0] != edges[b][0]));
        if edges.is_empty() || (four_corners && parts.concat().len() == 1 && edges.iter().all(is_side)) {
            return Err(bounds);
        }
        // As many bands as edges, unless long edges would then be listed too often.
        let rise: f64 = edges.iter().map(|[from, to]| (from[1] - to[1]).abs()).sum();
        let crossings = (rise / (bounds.max[1] - bounds.min[1])).max(2.0);
        let bands = vec![Vec::new(); 1 + (2.0 * edges.len() as f64 / crossings) as usize];
        let mut polygon = Polygon {
            bounds,
            anchors: parts.iter().filter_map(|rings| rings.first()?.first().copied()).collect(),
            bands,
            edges: Vec::new(),
            scanned: AtomicUsize::new(0),
            locator: OnceLock::new(),
        };
        for &edge in &edges {
            let [low, high] =
                [edge[0][1].min(edge[1][1]), edge[0][1].max(edge[1][1])].map(|y| polygon.band(y));
            polygon.bands[low..=high].iter_mut().for_each(|band| band.push(edge));
        }
        if polygon.bands.iter().any(|band| band.len() > LONG_BAND) {
            polygon.edges = edges;
        }
        Ok(polygon)
    }

    fn band(&self, y: f64) -> usize {
        let share = (y - self.bounds.min[1]) / (self.bounds.max[1] - self.bounds.min[1]);
        ((share * self.bands.len() as f64) as usize).min(self.bands.len() - 1)
    }

    /// By the winding number.
    pub fn contains(&self, point @ [x, y]: Point) -> bool {
        let (band, mut winding) = (&self.bands[self.band(y)], 0);
        if band.len() > LONG_BAND && self.scanned.fetch_add(band.len(), Relaxed) > 200 * self.edges.len() {
            return self.locator.get_or_init(|| Locator::new(&self.edges)).contains(point);
        }
        for edge @ [from, to] in band {
            if (y < from[1] && y < to[1]) || (y > from[1] && y > to[1]) || (x > from[0] && x > to[0]) {
                continue;
            }
            let side = side(edge, point);
            if side == 0.0 && x >= from[0].min(to[0]) {
                return true;
            }
            winding += i32::from(from[1] <= y && y < to[1] && side > 0.0)
                - i32::from(to[1] <= y && y < from[1] && side < 0.0);
        }
        winding != 0
    }

    /// Whether any point of the edge is inside.
    pub fn meets(&self, edge: &[Point; 2]) -> bool {
        let bounds = Bounds::of(*edge);
        let parts = |a: &[Point; 2], b: &[Point; 2]| {
            let sides = b.map(|end| side(a, end));
            sides.iter().all(|&side| side > 0.0) || sides.iter().all(|&side| side < 0.0)
        };
        let crosses = |own: &[Point; 2]| {
            Bounds::of(*own).overlap(&bounds) != Overlap::None && !parts(own, edge) && !parts(edge, own)
        };
        let near = &self.bands[self.band(bounds.min[1])..=self.band(bounds.max[1])];
        self.contains(edge[0]) || near.iter().flatten().any(crosses)
    }

    pub fn overlap(&self, bounds: &Bounds<2>) -> Overlap {
        let by_bounds = self.bounds.overlap(bounds);
        let Bounds { min, max } = *bounds;
        let near = || self.bands[self.band(min[1])..=self.band(max[1])].iter().flatten().enumerate();
        if by_bounds != Overlap::Full {
            by_bounds
        } else if near().any(|(count, edge)| count >= MOST_COMPARED || touches(bounds, edge)) {
            Overlap::Partly
        } else if self.contains(min) {
            Overlap::Full
        } else {
            Overlap::None
        }
    }
}
