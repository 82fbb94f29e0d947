//! Richness in a batch of q squares of any sizes: de Berg, Tsirogiannis and Wilkinson, "Fast Computation of
//! Categorical Richness on Raster Data Sets and Related Problems", section 3.1 (Theorem 16).
//!
//! For each size, a category's influence region is a union of equal squares. As the size grows, a corner of that
//! union appears and later is covered, and there are O(n) such lives in all, as in the L∞ Voronoi diagram. They
//! stand in for the paper's towers, and need dominance counting in three dimensions only: x, y and size.
//!
//! Finding the corners and counting offline take O((n + q) log²(n + q)) time, in linear space.
//!
//! Coordinates become whole numbers in the same order, without ties. A box is answered here if some true square
//! holds the same of those points, so sides that differ by rounding do no harm. The tree answers the others.
//!
//! ```
//! use richness::points::{Bounds, Index, Structure};
//!
//! let (positions, species) = ([[0.0, 0.0], [1.0, 3.0], [2.0, 1.0], [4.0, 2.0]], [7, 2, 7, 9]);
//! let index = Index::builder(&positions, &species).structure(Structure::Squares).build()?;
//! let squares = [1.0, 2.0, 4.0].map(|side| Bounds { min: [0.0, 0.0], max: [side, side] });
//! assert_eq!(index.richness(&squares), [1, 1, 3]);
//! # Ok::<(), richness::Error>(())
//! ```

mod corners;

use std::ops::Range;

use rayon::prelude::*;

use self::corners::{VoronoiSite, height, width};
use super::dominance::{Corner, CornerSink};
use super::ranks::{Axis, ByCategory, RANKING};
use crate::geometry::Bounds;
use crate::points::kd::tree::Tree;
use crate::points::offer::{Offer, Structure};

/// About the corners that a point gives for each corner of the queries.
const CORNERS: usize = 4;

fn fixed_bytes(points: usize, queries: usize) -> usize {
    64 * points + 40 * queries
}

/// For `count` boxes like those of `sample`.
pub fn offer<const D: usize>(tree: &Tree<D>, sample: &[Bounds<D>], count: usize) -> Option<Offer> {
    let extent = tree.extent();
    // A box may have been cut to the points' extent.
    let is_square = |own: &&Bounds<D>| {
        let [x, y] = [0, D - 1].map(|axis| {
            (
                own.max[axis] - own.min[axis],
                own.min[axis] <= extent.min[axis] || extent.max[axis] <= own.max[axis],
            )
        });
        (x.0 - y.0).abs() <= 1e-6 * x.0 || if x.0 < y.0 { x.1 } else { y.1 }
    };
    let build =
        tree.len() as f64 * (2.0 * RANKING + 4.0 * (200.0 + CORNERS as f64 * (100.0 + CornerSink::EACH)));
    let bytes = fixed_bytes(tree.len(), count) + 2 * CornerSink::BYTES * count;
    let offer = Offer::new(Structure::Squares, build, bytes, 1200.0 + 8.0 * CornerSink::EACH);
    (D == 2).then(|| Offer {
        of_tree: 1.0 - sample.iter().filter(is_square).count() as f64 / sample.len().max(1) as f64,
        ..offer
    })
}

/// The least size of a square that holds just these ranks, if there is one.
fn size(spans: &[Range<usize>; 2], whole: &[Vec<i64>; 2]) -> Option<i64> {
    let [x, y] = [(0, width as fn(i64) -> i64), (1, height)].map(|(axis, size)| {
        let (span, whole) = (&spans[axis], &whole[axis]);
        let outside =
            span.start.checked_sub(1).zip(whole.get(span.end)).map(|(before, after)| after - whole[before]);
        (size(whole[span.end - 1] - whole[span.start]), outside.map_or(i64::MAX, size))
    });
    Some(x.0.max(y.0)).filter(|&least| least < x.1.min(y.1))
}

/// `None` for a box that no square stands for.
pub fn richness<const D: usize>(tree: &Tree<D>, boxes: &[Bounds<D>], bytes: usize) -> Vec<Option<u32>> {
    let (extent, n) = (tree.extent(), tree.len() as u32);
    let [(xs, columns), (ys, rows)] = [0, 1].map(|axis| Axis::with_ranks(tree, axis));
    let mut sites = ByCategory::new(
        tree,
        |_| true,
        |point| VoronoiSite { at: [0; 2], ranks: [columns[point], rows[point]] },
    );
    drop((columns, rows));
    // Halves keep the differences finite.
    let half =
        (0..D).map(|axis| extent.max[axis] / 2.0 - extent.min[axis] / 2.0).fold(f64::MIN_POSITIVE, f64::max);
    let whole = [(&xs, 0), (&ys, 1)].map(|(Axis(sorted), axis)| {
        let scaled = |at: f64| ((at / 2.0 - extent.min[axis] / 2.0) / half * (1u64 << 59) as f64) as i64;
        sorted.iter().zip(0..).map(|(&at, rank)| scaled(at) + rank).collect::<Vec<i64>>()
    });
    sites
        .items
        .iter_mut()
        .for_each(|site| site.at = [0, 1].map(|axis| whole[axis][site.ranks[axis] as usize]));

    let mut answers = vec![Some(0); boxes.len()];
    let square = |(own, (number, answer)): (&Bounds<D>, (usize, &mut Option<u32>))| {
        let spans = [xs.span(own.min[0], own.max[0]), ys.span(own.min[1], own.max[1])];
        let size = spans.iter().all(|span| !span.is_empty()).then(|| size(&spans, &whole))?;
        *answer = size.map(|_| 0);
        Some((size?, spans.map(|span| [span.start as u32, span.end as u32]), number as u32))
    };
    let mut squares: Vec<_> =
        boxes.par_iter().zip(answers.par_iter_mut().enumerate()).filter_map(square).collect();
    squares.par_sort_unstable_by_key(|square| square.0);
    drop((xs, ys, whole));
    let mut sizes: Vec<i64> = squares.iter().map(|square| square.0).collect();
    sizes.dedup();
    let rank = |size: i64| sizes.partition_point(|&own| own < size) as u32;

    let (mut sums, bytes) =
        (vec![0; boxes.len()], bytes.saturating_sub(fixed_bytes(tree.len(), boxes.len())));
    // The queries' corners in turn. For an upper side, that axis is mirrored.
    for (ends, mirrored) in [([0, 0], None), ([1, 0], Some(0)), ([1, 1], Some(1)), ([0, 1], Some(0))] {
        mirrored
            .into_iter()
            .for_each(|axis: usize| sites.items.iter_mut().for_each(|site| site.at[axis] *= -1));
        let query = |&(size, spans, number): &(i64, [[u32; 2]; 2], u32)| {
            ([n - spans[0][ends[0]], n - spans[1][ends[1]], rank(size)], number)
        };
        let side = if ends[0] == ends[1] { 1 } else { -1 };
        CornerSink::new(squares.iter().map(query).collect(), &mut sums, bytes).add(
            &mut sites.each(),
            CORNERS,
            |own, found| {
                corners::find(own, |[x, y], sign, life| {
                    let (birth, death) = (rank(life.start), rank(life.end));
                    let changes = [(birth, sign), (death, -sign)]
                        .into_iter()
                        .filter(|&(z, _)| birth < death && (z as usize) < sizes.len());
                    found
                        .extend(changes.map(|(z, sign)| Corner { at: [n - x, n - y, z], sign: side * sign }));
                })
            },
        );
    }
    answers.into_iter().zip(sums).map(|(answer, sum)| answer.map(|_| sum as u32)).collect()
}
