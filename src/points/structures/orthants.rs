//! Richness in orthants and three-sided ranges: Kaplan, Rubin, Sharir and Verbin, "Efficient Colored Orthogonal
//! Range Counting", section 2 (Theorems 2.1 to 2.3).
//!
//! Each side of the range is an axis of its own, so that a range with three sides is an orthant in space. A
//! category's influence region is then a union of orthants. It is swept along the third axis: a point that
//! changes the staircase of the first two adds the new steps' corners, and cancels those that it hides.
//!
//! Those O(n) signed corners stand in for the paper's disjoint boxes, and nested wavelet matrices for its
//! segment trees. Three sides take O(n log n) words and O(log² n) a query; two take O(n) and O(log n).
//!
//! ```
//! use richness::points::{Bounds, Index, Structure};
//!
//! let (positions, species) = ([[0.0, 0.0], [1.0, 3.0], [2.0, 1.0], [4.0, 2.0]], [7, 2, 7, 9]);
//! let index = Index::builder(&positions, &species).structure(Structure::Orthants).build()?;
//! let strip = Bounds { min: [1.0, f64::NEG_INFINITY], max: [3.0, 2.0] };
//! assert_eq!(index.richness(&[strip]), [1]);
//! # Ok::<(), richness::Error>(())
//! ```

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::dominance::OrthantCounter;
use super::ranks::{Axis, ByCategory, RANKING};
use super::wavelet::{Count, Wavelet, bits_for};
use crate::geometry::Bounds;
use crate::points::kd::tree::Tree;
use crate::points::offer::{Offer, Sides, Structure};
use crate::simd::ones;

pub struct Orthants {
    sides: Sides,
    axes: BTreeMap<usize, Axis>,
    /// The corners that add, and those that subtract.
    counters: [OrthantCounter; 2],
}

/// Adds the corners of the union of the orthants above `points` to the two lists.
fn decompose(points: &mut [[u32; 3]], [plus, minus]: &mut [Vec<[u32; 3]>; 2]) {
    points.sort_unstable_by_key(|&[x, _, z]| (z, x));
    // By x; y falls.
    let mut steps = BTreeMap::<u32, u32>::new();
    for &[x, y, z] in &*points {
        let mut above = steps.range(..x).next_back().map(|(_, &y)| y);
        if above.is_some_and(|above| above < y) {
            continue;
        }
        plus.push([x, y, z]);
        minus.extend(above.map(|above| [x, above, z]));
        while let Some((&next_x, &next_y)) = steps.range(x..).next() {
            plus.extend(above.map(|above| [next_x, above, z]));
            if next_y < y {
                minus.push([next_x, y, z]);
                break;
            }
            minus.push([next_x, next_y, z]);
            steps.remove(&next_x);
            above = Some(next_y);
        }
        steps.insert(x, y);
    }
}

impl Orthants {
    /// For two or three `sides`.
    pub fn offer(points: usize, sides: Sides) -> Offer {
        let (n, bits) = (points as f64, bits_for(points) as f64);
        // Of each sign, a point gives one corner in the plane, and two in space, or rarely three.
        let offer = if sides.count_ones() == 2 {
            Offer::new(
                Structure::Orthants,
                n * (2.0 * RANKING + 80.0),
                64 * points + 2 * Wavelet::bytes(points, points),
                250.0 * bits,
            )
        } else {
            let levels = OrthantCounter::levels(2 * points) as f64;
            let build = n * (2.0 * RANKING + 300.0 + 2.5 * levels * bits);
            Offer::new(
                Structure::Orthants,
                build,
                64 * points + 2 * OrthantCounter::bytes(2 * points, points),
                3000.0 + 100.0 * levels * bits,
            )
        };
        Offer { key: (Structure::Orthants, sides), ..offer }
    }

    pub fn new<const D: usize>(tree: &Tree<D>, sides: Sides) -> Self {
        let (mut axes, mut ranks) = (BTreeMap::new(), BTreeMap::new());
        for number in ones(sides).map(|side| side / 2) {
            axes.entry(number).or_insert_with(|| {
                let (axis, own) = Axis::with_ranks(tree, number);
                ranks.insert(number, own);
                axis
            });
        }
        let sided: Vec<_> = ones(sides).map(|side| (&ranks[&(side / 2)], side % 2 == 1)).collect();
        let points = ByCategory::new(
            tree,
            |_| true,
            |point| {
                let along = |&(ranks, is_upper): &(&Vec<u32>, bool)| {
                    if is_upper { ranks[point] } else { tree.len() as u32 - 1 - ranks[point] }
                };
                std::array::from_fn(|side| sided.get(side).map_or(0, along))
            },
        );
        drop(ranks);
        Self { sides, axes, counters: Self::counters(points) }
    }

    fn counters(mut points: ByCategory<[u32; 3]>) -> [OrthantCounter; 2] {
        let len = points.items.len();
        let found = points.each().into_par_iter().fold(<[Vec<_>; 2]>::default, |mut corners, own| {
            decompose(own, &mut corners);
            corners
        });
        let [plus, minus] = found.reduce(Default::default, |mut all, more| {
            all.iter_mut().zip(more).for_each(|(all, more)| all.extend(more));
            all
        });
        drop(points);
        rayon::join(|| OrthantCounter::new(plus, len), || OrthantCounter::new(minus, len)).into()
    }

    pub fn richness<const D: usize>(&self, bounds: &Bounds<D>) -> u32 {
        let mut limits = [1; 3];
        for (limit, side) in limits.iter_mut().zip(ones(self.sides)) {
            let (Axis(sorted), min, max) =
                (&self.axes[&(side / 2)], bounds.min[side / 2], bounds.max[side / 2]);
            *limit = match side % 2 {
                0 => sorted.len() - sorted.partition_point(|&at| at < min),
                _ => sorted.partition_point(|&at| at <= max),
            } as u32;
        }
        let mut counts = Vec::with_capacity(32);
        let (plus, adding) = (self.counters[0].count(limits, &mut counts), counts.len());
        let minus = self.counters[1].count(limits, &mut counts);
        Count::finish(&mut counts);
        let [more, fewer] = [&counts[..adding], &counts[adding..]]
            .map(|counts| counts.iter().map(|count| count.found).sum::<usize>());
        (plus + more - minus - fewer) as u32
    }
}
