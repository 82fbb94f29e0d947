//! Richness around the centres of a raster's cells, from the points' exact positions.
//!
//! Each category's influence region is drawn into a tile of 64 x 64 cells, a word a row. A tile costs
//! O(64) for each point within reach of it, where asking about each cell would meet each point up to 4096 times.

use std::num::Wrapping;
use std::ops::{AddAssign, Range, SubAssign};

use crate::geometry::{Bounds, Reach};
use crate::points::kd::search::Search;
use crate::raster::Rect;
use crate::simd::ones;

pub const SIDE: usize = 64;

/// The cells of a raster that is not rotated.
#[derive(Clone, Copy)]
pub struct Lattice {
    pub origin: [f64; 2],
    pub step: [f64; 2],
}

impl Lattice {
    /// Those of `cells` along an axis, counted from the first, whose centres are within `half` of `at`.
    #[inline(always)]
    pub fn within(&self, axis: usize, cells: Range<usize>, at: f64, half: f64) -> Range<usize> {
        let at = (at - self.origin[axis]) / self.step[axis] - 0.5 - cells.start as f64;
        let half = half / self.step[axis].abs();
        // Casts round down here, and unlike `floor` and `ceil` need no call.
        let [first, last] = [at - half, at + half].map(|end| end.clamp(-0.5, cells.len() as f64 - 0.5));
        let (start, end) =
            (first as i32 + i32::from(f64::from(first as i32) < first), last as i32 + i32::from(last >= 0.0));
        start as usize..end as usize
    }

    pub fn centre(&self, column: usize, row: usize) -> [f64; 2] {
        [0, 1].map(|axis| self.origin[axis] + ([column, row][axis] as f64 + 0.5) * self.step[axis])
    }
}

/// Visits the points that may be within reach of a tile, each with what to take off its x to bring it there.
pub fn each_near(
    search: &mut Search<2>,
    lattice: Lattice,
    reach: Reach,
    tile: Rect,
    mut visit: impl FnMut(usize, f64),
) {
    let (first, last) =
        (lattice.centre(tile.x, tile.y), lattice.centre(tile.columns().end - 1, tile.rows().end - 1));
    let tree = search.tree;
    let margin =
        [reach.widest(first[1].abs().max(last[1].abs())), reach.radius].map(|margin| margin * (1.0 + 1e-6));
    let near = Bounds {
        min: [0, 1].map(|a| first[a].min(last[a]) - margin[a]),
        max: [0, 1].map(|a| first[a].max(last[a]) + margin[a]),
    };

    // On the globe a point is also a whole number of turns to the east and west.
    let turn = reach.turn().unwrap_or(0.0);
    let (middle, half) =
        (first[0].midpoint(last[0]), (last[0] - first[0]).abs() / 2.0 + margin[0].min(turn / 2.0));
    let turns = match tree.root().filter(|_| turn > 0.0).map(|root| tree.bounds[root.number]) {
        Some(all) => {
            ((all.min[0] - middle - half) / turn).floor() as i64
                ..=((all.max[0] - middle + half) / turn).ceil() as i64
        }
        None => 0..=0,
    };
    for shift in turns.map(|turns| turns as f64 * turn) {
        let mut near = near;
        if turn > 0.0 {
            (near.min[0], near.max[0]) =
                (middle - half + shift - turn * 1e-9, middle + half + shift + turn * 1e-9);
        }
        search.find(&near);
        search.found.points(tree).for_each(|point| visit(point, shift));
    }
}

/// Visits each category that is within reach of `tile`, which is at most [`SIDE`] each way. It comes with a word for each
/// row, which has a bit for each cell that it is near, and with a bit for each word that may not be 0.
#[inline(always)]
pub fn each_covering(
    search: &mut Search<2>,
    (lattice, reach): (Lattice, Reach),
    tile: Rect,
    mut visit: impl FnMut(u32, &[u64; SIDE], u64),
) {
    let (tree, margin) = (search.tree, reach.radius * (1.0 + 1e-6));
    let mut points: Vec<(u32, [f64; 3])> = Vec::new();
    each_near(search, lattice, reach, tile, |point, shift| {
        let [x, y] = tree.position(point);
        points.push((tree.ranks[point], [x - shift, y, reach.cosine(y)]))
    });
    points.sort_unstable_by_key(|point| point.0);

    // A bit for each of `len` cells, from `start` on, whose centre is within `half` of `at`.
    let within = |axis: usize, start: usize, len: usize, at: f64, half: f64| {
        let cells = lattice.within(axis, start..start + len, at, half);
        let below = |end: usize| !u64::MAX.unbounded_shl(end as u32);
        below(cells.end) & !below(cells.start)
    };
    let half_widths: Vec<_> = tile.rows().map(|row| reach.half_widths(lattice.centre(0, row)[1])).collect();
    let whole_row = u64::MAX >> (SIDE - tile.width);
    for category in points.chunk_by(|a, b| a.0 == b.0) {
        let (mut covered, mut touched, mut full) = ([0u64; SIDE], 0u64, 0u64);
        for &(_, [x, y, cosine]) in category {
            let rows = within(1, tile.y, tile.height, y, margin) & !full;
            touched |= rows;
            for row in ones(rows) {
                if let Some(half) = half_widths[row](y, cosine) {
                    covered[row] |= within(0, tile.x, tile.width, x, half);
                    full |= u64::from(covered[row] == whole_row) << row;
                }
            }
        }
        visit(tree.categories[category[0].0 as usize], &covered, touched);
    }
}

/// For each cell of `tile`, the sum of the weights of the categories near it. With weights of 1, that is the richness.
pub fn richness<N: Copy + Default>(
    search: &mut Search<2>,
    windows: (Lattice, Reach),
    tile: Rect,
    weight: impl Fn(u32) -> N,
) -> [[N; SIDE]; SIDE]
where
    Wrapping<N>: AddAssign + SubAssign,
{
    let mut sums = [[Wrapping(N::default()); SIDE]; SIDE];
    each_covering(search, windows, tile, |category, covered, touched| {
        let weight = Wrapping(weight(category));
        // As differences along the row.
        for row in ones(touched) {
            let bits = covered[row];
            ones(bits & !(bits << 1)).for_each(|x| sums[row][x] += weight);
            ones(!bits & bits << 1).for_each(|x| sums[row][x] -= weight);
        }
    });
    sums.map(|row| {
        let mut sum = Wrapping(N::default());
        row.map(|change| {
            sum += change;
            sum.0
        })
    })
}
