//! Point in polygon in O(log² V), for polygons such as stars, where any ray crosses most of the V edges.
//!
//! A segment tree over y lists each edge in O(log V) nodes whose slabs it spans. Edges that do not cross are
//! in order from left to right there, so a binary search finds those that a ray to the east crosses. Edges
//! that do cross go into separate chains, each of which is searched.

use robust::{Coord, orient2d};

use super::Point;

/// An edge that fits none of this many chains starts another.
const CHAINS_TRIED: usize = 16;

pub struct Locator {
    /// Each from its lower end to its upper one.
    edges: Vec<[Point; 2]>,
    /// The distinct y of the vertices, ascending. A slab holds its lower one.
    levels: Vec<f64>,
    /// For each node its chains, and in those each edge with the winding of it and all to its right.
    nodes: Vec<Vec<Vec<(u32, i32)>>>,
    /// The vertices and the level edges, as y and the ends in x: in order, and apart.
    flats: Vec<(f64, f64, f64)>,
}

/// Above 0 if `point` is left of the edge.
pub fn side([from, to]: &[Point; 2], point: Point) -> f64 {
    let coordinate = |[x, y]: Point| Coord { x, y };
    orient2d(coordinate(*from), coordinate(*to), coordinate(point))
}

/// Whether `a` is nowhere to the right of `b`, over the heights that both have.
fn is_left_of(a: &[Point; 2], b: &[Point; 2]) -> bool {
    let at_bottom = if a[0][1] >= b[0][1] { side(b, a[0]) >= 0.0 } else { side(a, b[0]) <= 0.0 };
    at_bottom && if a[1][1] <= b[1][1] { side(b, a[1]) >= 0.0 } else { side(a, b[1]) <= 0.0 }
}

impl Locator {
    pub fn new(directed: &[[Point; 2]]) -> Self {
        // Adding zero turns -0.0 into 0.0, which it equals.
        let flat = |&[from, to]: &[Point; 2]| {
            let other = if from[1] == to[1] { to[0] } else { from[0] };
            (from[1] + 0.0, from[0].min(other) + 0.0, from[0].max(other))
        };
        let mut flats: Vec<_> = directed.iter().map(flat).collect();
        flats.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
        flats.dedup_by(|next, last| {
            let joins = next.0 == last.0 && next.1 <= last.2;
            last.2 = if joins { last.2.max(next.2) } else { last.2 };
            joins
        });
        let mut levels: Vec<f64> = flats.iter().map(|flat| flat.0).collect();
        levels.dedup();

        let rises = |[from, to]: &[Point; 2]| from[1] < to[1];
        let edges: Vec<[Point; 2]> =
            directed.iter().map(|edge| if rises(edge) { *edge } else { [edge[1], edge[0]] }).collect();
        let leaves = levels.len().next_power_of_two();
        let mut listed = vec![Vec::new(); 2 * leaves];
        for (number, edge) in (0u32..).zip(&edges) {
            let [mut low, mut high] = edge.map(|[_, y]| leaves + levels.partition_point(|&level| level < y));
            while low < high {
                listed[low].extend((low % 2 == 1).then_some(number));
                listed[high - 1].extend((high % 2 == 1).then_some(number));
                (low, high) = (low.div_ceil(2), high / 2);
            }
        }
        let chained = |(node, listed): (usize, Vec<u32>)| {
            let mut chains: Vec<Vec<(u32, i32)>> = Vec::new();
            if listed.is_empty() {
                return chains;
            }
            let slabs = leaves >> node.ilog2();
            let y = levels[node * slabs - leaves].midpoint(levels[(node + 1) * slabs - leaves]);
            let x =
                |[low, high]: [Point; 2]| low[0] + (high[0] - low[0]) * ((y - low[1]) / (high[1] - low[1]));
            let mut listed: Vec<(f64, u32)> =
                listed.into_iter().map(|number| (x(edges[number as usize]), number)).collect();
            listed.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            for (_, number) in listed {
                let entry = (number, if rises(&directed[number as usize]) { 1 } else { -1 });
                let fits = |chain: &&mut Vec<(u32, i32)>| {
                    is_left_of(&edges[chain[chain.len() - 1].0 as usize], &edges[number as usize])
                };
                match chains.iter_mut().take(CHAINS_TRIED).find(fits) {
                    Some(chain) => chain.push(entry),
                    None => chains.push(vec![entry]),
                }
            }
            for chain in &mut chains {
                (1..chain.len()).rev().for_each(|at| chain[at - 1].1 += chain[at].1);
            }
            chains
        };
        let nodes = listed.into_iter().enumerate().map(chained).collect();
        Self { edges, levels, nodes, flats }
    }

    /// By the winding number, boundary included.
    pub fn contains(&self, point @ [x, y]: Point) -> bool {
        let before = self.flats.partition_point(|flat| (flat.0, flat.1) <= (y, x));
        let Some(flat) = before.checked_sub(1).map(|at| self.flats[at]) else { return false };
        if flat.0 == y && x <= flat.2 {
            return true;
        }
        let leaf = self.nodes.len() / 2 + self.levels.partition_point(|&level| level <= y) - 1;
        let mut winding = 0;
        for chain in std::iter::successors(Some(leaf), |node| (*node > 1).then_some(node / 2))
            .flat_map(|node| &self.nodes[node])
        {
            let side = |entry: &(u32, i32)| side(&self.edges[entry.0 as usize], point);
            match chain.get(chain.partition_point(|entry| side(entry) < 0.0)) {
                Some(entry) if side(entry) == 0.0 => return true,
                entry => winding += entry.map_or(0, |entry| entry.1),
            }
        }
        winding != 0
    }
}
