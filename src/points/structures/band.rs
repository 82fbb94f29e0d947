//! Richness in a range of one axis: the reduction in Kaplan, Rubin, Sharir and Verbin, "Efficient Colored
//! Orthogonal Range Counting", section 1.1.
//!
//! In the order of that axis, each point notes where its category last occurred. Of a category's points in a
//! range, just the first has that before the range. A wavelet matrix counts those in O(log n), in O(n) words.
//!
//! ```
//! use richness::points::{Bounds, Index, Structure};
//!
//! let (positions, species) = ([[0.0, 0.0], [1.0, 3.0], [2.0, 1.0], [4.0, 2.0]], [7, 2, 7, 9]);
//! let index = Index::builder(&positions, &species).structure(Structure::Band).build()?;
//! let (west, east) = (f64::NEG_INFINITY, f64::INFINITY);
//! assert_eq!(index.richness(&[Bounds { min: [west, 0.0], max: [east, 2.0] }]), [2]);
//! # Ok::<(), richness::Error>(())
//! ```

use super::ranks::{Axis, RANKING, below_each};
use super::wavelet::{Count, Wavelet, bits_for};
use crate::geometry::Bounds;
use crate::points::kd::tree::Tree;
use crate::points::offer::{Offer, Structure};

pub struct Band {
    number: usize,
    axis: Axis,
    /// One more than the rank of the category's point before; 0 for its first.
    previous: Wavelet,
}

impl Band {
    pub fn offer(points: usize, axis: usize) -> Offer {
        let bits = bits_for(points) as f64;
        let (build, bytes) =
            (points as f64 * (RANKING + 3.0 * bits), 28 * points + Wavelet::bytes(points, points));
        Offer {
            key: (Structure::Band, 3 << (2 * axis)),
            ..Offer::new(Structure::Band, build, bytes, 50.0 * bits)
        }
    }

    pub fn new<const D: usize>(tree: &Tree<D>, number: usize) -> Self {
        let ((axis, mut order), mut last) = (Axis::new(tree, number), vec![0; tree.categories.len()]);
        for (point, after) in order.iter_mut().zip(1..) {
            *point = std::mem::replace(&mut last[tree.ranks[*point as usize] as usize], after);
        }
        Self { number, axis, previous: Wavelet::new(&mut order, tree.len() + 1, |&previous| previous) }
    }

    /// Fastest with a few dozen boxes, none of them empty.
    pub fn richness<const D: usize>(&self, boxes: &[Bounds<D>]) -> Vec<u32> {
        let limits: Vec<f64> =
            boxes.iter().flat_map(|own| [own.min[self.number], own.max[self.number].next_up()]).collect();
        let count = |&[start, end]: &[usize; 2]| Count::new(&self.previous, start..end, start as u32 + 1);
        let mut ends = vec![0; limits.len()];
        below_each(&self.axis.0, &limits, &mut ends);
        let mut counts: Vec<Count> = ends.as_chunks().0.iter().map(count).collect();
        Count::finish(&mut counts);
        counts.iter().map(|count| count.found as u32).collect()
    }
}
