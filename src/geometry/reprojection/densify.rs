//! Moves a ring, and adds vertices where its edges curve on the way.

use crate::geometry::{Bounds, Point, Ring};

/// An edge that curves by less than this share of a cell stays straight, so a small polygon only has its vertices moved.
pub const STRAIGHT: f64 = 1e-2;
/// Any other edge is cut in three until its pieces curve by less than this. A last cut leaves a ninth of it.
const FINE: f64 = 1e-3;
/// Far from all cells, a piece may curve by this share of its length.
const ROUGH: f64 = 1e-3;
/// In turns: 20 cm on the ground.
const NOISE: f64 = 5e-9;
/// An edge through a pole, or across a tear in the map, never becomes straight.
const MOST_CUTS: usize = 26;
/// Nor do the edges in a transformation that only gives noise.
const MOST_PIECES: usize = 1 << 20;

/// The plane that a ring is moved to.
#[derive(Clone, Copy)]
pub struct TargetPlane {
    /// Where the cells are.
    pub area: Bounds<2>,
    /// The side of a cell.
    pub cell: f64,
    /// A full turn of longitude, in lon/lat.
    pub turn: Option<f64>,
}

pub fn is_placed(point: &Point) -> bool {
    point.iter().all(|at| at.is_finite())
}

pub fn between(from: Point, to: Point, share: f64) -> Point {
    [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * share)
}

pub fn distance(a: Point, b: Point) -> f64 {
    ((a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)).sqrt()
}

/// The same place as `point`, with the longitude that is nearest to that of `other`.
pub fn beside(other: Point, [x, y]: Point, turn: Option<f64>) -> Point {
    [turn.map_or(x, |turn| x - turn * ((x - other[0]) / turn).round()), y]
}

/// A part of the edge that begins at vertex `edge`.
struct Piece {
    edge: usize,
    /// Its ends: as shares of the edge, before the move, and after it.
    shares: [f64; 2],
    from: [Point; 2],
    to: [Point; 2],
}

impl TargetPlane {
    /// Whether a piece whose thirds land on `points` may be taken as straight.
    fn is_straight(&self, points: [Point; 4], tolerance: f64) -> bool {
        let [start, first, second, end] = points.map(|point| beside(points[0], point, self.turn));
        let length = distance(start, first) + distance(first, second) + distance(second, end);
        let curve = |stretch: f64| {
            let thirds = [(first, between(start, end, 1.0 / 3.0)), (second, between(start, end, 2.0 / 3.0))];
            let [a, b] = thirds.map(|(a, b)| distance([a[0] * stretch, a[1]], [b[0] * stretch, b[1]]));
            a.max(b)
        };
        // Beside a pole, rounding alone changes a longitude by more than any tolerance.
        let is_noise = |turn: f64| {
            let stretch = (start[1].abs().min(end[1].abs()) / turn * std::f64::consts::TAU).cos();
            curve(stretch) <= (NOISE * turn).min(FINE * self.cell)
        };
        let near = beside(self.area.centre(), start, self.turn);
        let gap =
            distance(near, [0, 1].map(|axis| near[axis].max(self.area.min[axis]).min(self.area.max[axis])));
        let allowed = (tolerance * self.cell).max(if gap > 2.0 * length { ROUGH * length } else { 0.0 });
        !length.is_finite()
            || (self.turn.is_none_or(|turn| length < turn / 4.0)
                && (curve(1.0) <= allowed
                    || self.turn.is_some_and(is_noise)
                    || length < STRAIGHT * self.cell))
    }

    /// The ring after `transform`, not closed, and in lon/lat without jumps in its longitudes. `is_short` gets an edge's
    /// length before and after, and says whether that is sure to stay straight.
    pub fn densified(
        &self,
        ring: &[Point],
        transform: &dyn Fn(&mut [Point]),
        is_short: impl Fn(f64, f64) -> bool,
    ) -> Ring {
        let ring = if ring.len() > 1 && ring.first() == ring.last() { &ring[1..] } else { ring };
        let mut moved = self.moved(ring, true, transform, is_short);
        moved.retain(is_placed);
        self.unwrapped(moved)
    }

    /// The same for a line. It falls apart where it leaves the map, or crosses a tear in it.
    pub fn lines(
        &self,
        line: &[Point],
        transform: &dyn Fn(&mut [Point]),
        is_short: impl Fn(f64, f64) -> bool,
    ) -> Vec<Vec<Point>> {
        let moved = self.moved(line, false, transform, is_short);
        let parts = moved.split(|vertex| !is_placed(vertex)).filter(|part| !part.is_empty());
        parts.map(|part| self.unwrapped(part.to_vec())).collect()
    }

    fn unwrapped(&self, mut vertices: Vec<Point>) -> Vec<Point> {
        (1..vertices.len()).for_each(|at| vertices[at] = beside(vertices[at - 1], vertices[at], self.turn));
        vertices
    }

    /// A vertex that has no place is infinite. A line also gets such a vertex in each piece that never became straight.
    fn moved(
        &self,
        ring: &[Point],
        is_closed: bool,
        transform: &dyn Fn(&mut [Point]),
        is_short: impl Fn(f64, f64) -> bool,
    ) -> Vec<Point> {
        let mut moved = ring.to_vec();
        transform(&mut moved);
        let whole = |edge: usize| {
            let ends = [edge, (edge + 1) % ring.len()];
            // Two polygons that share an edge must get the same vertices.
            let (ends, shares) = if ring[ends[0]] <= ring[ends[1]] {
                (ends, [0.0, 1.0])
            } else {
                ([ends[1], ends[0]], [1.0, 0.0])
            };
            let (from, to) = (ends.map(|end| ring[end]), ends.map(|end| moved[end]));
            let lengths = (distance(from[0], from[1]), distance(to[0], beside(to[0], to[1], self.turn)));
            (!is_short(lengths.0, lengths.1)).then_some(Piece { edge, shares, from, to })
        };
        let mut pieces: Vec<Piece> =
            (0..ring.len().saturating_sub(usize::from(!is_closed))).filter_map(whole).collect();
        let thirds = |[from, to]: [Point; 2]| [1.0 / 3.0, 2.0 / 3.0].map(|share| between(from, to, share));
        let mut added = Vec::new();
        for cuts in 0..MOST_CUTS {
            if pieces.is_empty() || pieces.len() > 3 * ring.len() + MOST_PIECES {
                break;
            }
            let mut points: Vec<[Point; 2]> = pieces.iter().map(|piece| thirds(piece.from)).collect();
            transform(points.as_flattened_mut());
            for (Piece { edge, shares, from, to }, [first, second]) in
                std::mem::take(&mut pieces).into_iter().zip(points)
            {
                let to = [to[0], first, second, to[1]];
                let is_straight = if is_closed || to.iter().all(is_placed) {
                    self.is_straight(to, if cuts == 0 { STRAIGHT } else { FINE })
                } else {
                    // A line is followed to the rim of the map, and may come onto it between two places that are off it.
                    cuts > 2 && !to.iter().any(is_placed)
                };
                if is_straight && cuts == 0 {
                    continue;
                }
                let shares =
                    [0.0, 1.0, 2.0, 3.0].map(|third| shares[0] + (shares[1] - shares[0]) * third / 3.0);
                let from = [from[0], thirds(from)[0], thirds(from)[1], from[1]];
                added.extend([(edge, shares[1], first), (edge, shares[2], second)]);
                pieces.extend((0..3).filter(|_| !is_straight).map(|at| Piece {
                    edge,
                    shares: [shares[at], shares[at + 1]],
                    from: [from[at], from[at + 1]],
                    to: [to[at], to[at + 1]],
                }));
            }
        }
        let torn = pieces.iter().filter(|_| !is_closed);
        added.extend(
            torn.map(|piece| (piece.edge, piece.shares[0].midpoint(piece.shares[1]), [f64::INFINITY; 2])),
        );
        if !added.is_empty() {
            added.extend(moved.iter().enumerate().map(|(edge, &vertex)| (edge, 0.0, vertex)));
            added.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
            moved = added.into_iter().map(|(_, _, vertex)| vertex).collect();
        }
        moved
    }
}
