//! Coloured range searching: which categories do the points in a box have?
//!
//! An [`Index`] is a k-d tree whose larger nodes know their categories, as a bit set and as totals.
//! For n points of K categories in D dimensions, a box meets O(n^(1 - 1/D)) nodes. Boxes are closed: a
//! point on the boundary is inside. Points may coincide.
//!
//! Queries in a batch, and building, use the threads of the current [`rayon`] pool.
//!
//! ```
//! use richness::points::{Bounds, Index};
//!
//! let positions = [[0.0, 0.0], [1.0, 1.0], [1.0, 1.0], [5.0, 5.0]];
//! let species = [7, 7, 2, 9];
//! let index = Index::builder(&positions, &species).weights(&[1.0, 2.5, 4.0, 1.0]).build()?;
//!
//! let plot = Bounds { min: [0.0, 0.0], max: [1.0, 1.0] };
//! assert_eq!(index.richness(&[plot]), [2]);
//! assert_eq!(index.richness_around(&[[0.0, 0.0], [3.0, 3.0]], 2.0), [2, 3]);
//! let totals: Vec<_> = index.totals(&[plot]).flatten().map(|t| (t.category, t.count, t.weight)).collect();
//! assert_eq!(totals, [(2, 1, 4.0), (7, 2, 3.5)]);
//! assert_eq!(index.points(&plot, &[7, 9]), [0, 1]);
//! # Ok::<(), richness::Error>(())
//! ```

#[cfg(feature = "cli")]
pub(crate) mod area_query;
#[cfg(feature = "cli")]
pub(crate) mod grid;
mod query;
pub(crate) mod search;
mod squares;
#[cfg(test)]
mod tests;
mod tree;

use self::search::Search;
pub use self::tree::Total;
use crate::error::{Result, bail};
pub use crate::geometry::Bounds;

/// Points with categories in `D` dimensions, ready for queries.
pub struct Index<const D: usize>(pub(crate) tree::Tree<D>);

/// The settings of an [`Index`].
pub struct Builder<'a, const D: usize> {
    positions: &'a [[f64; D]],
    categories: &'a [u32],
    weights: &'a [f64],
    memory: usize,
}

impl<'a, const D: usize> Builder<'a, D> {
    /// Gives each point a weight, such as an abundance, for [`Index::totals`].
    pub fn weights(self, weights: &'a [f64]) -> Self {
        Self { weights, ..self }
    }

    /// The most bytes to spend on bit sets; 512 MB by default. Less makes large boxes slower, and changes no
    /// result. The points themselves take 8 D + 8 bytes each (8 more with weights), twice that while building.
    pub fn memory(self, bytes: usize) -> Self {
        Self { memory: bytes, ..self }
    }

    /// Takes O(n log n) time. Fails if the slices differ in length, or if a number is not finite.
    pub fn build(self) -> Result<Index<D>> {
        let Self { positions, categories, weights, memory } = self;
        let count = positions.len();
        if categories.len() != count || !(weights.is_empty() || weights.len() == count) {
            bail!("each of the {count} points needs one category and, if there are weights, one weight");
        } else if count >= u32::MAX as usize || D == 0 {
            bail!("an index holds fewer than 2^32 points, in at least one dimension");
        } else if let Some(at) =
            positions.iter().position(|position| !position.iter().all(|part| part.is_finite()))
        {
            bail!("point {at} is at {:?}; coordinates must be finite", positions[at]);
        } else if let Some(at) = weights.iter().position(|weight| !weight.is_finite()) {
            bail!("point {at} has the weight {}; weights must be finite", weights[at]);
        }
        Ok(Index(tree::Tree::new(positions, categories, weights, memory, crate::simd::Vectors::best()?)))
    }
}

impl<const D: usize> Index<D> {
    /// Starts an index of points at `positions`, each with one of `categories`, which may be any numbers.
    pub fn builder<'a>(positions: &'a [[f64; D]], categories: &'a [u32]) -> Builder<'a, D> {
        Builder { positions, categories, weights: &[], memory: 512 << 20 }
    }

    /// The number of different categories in each box, in O(n^(1 - 1/D) (1 + K/64)) time each if the memory suffices.
    pub fn richness(&self, boxes: &[Bounds<D>]) -> Vec<u32> {
        self.0.map(boxes, Search::richness)
    }

    /// The number of different categories in squares or cubes that reach `radius` from each of `centres`.
    ///
    /// In the plane, q squares take O((n + q) log(n + q)) time in all, by a sweep, or less by [`Self::richness`].
    pub fn richness_around(&self, centres: &[[f64; D]], radius: f64) -> Vec<u32> {
        let around = |centre: &[f64; D]| Bounds {
            min: centre.map(|part| part - radius),
            max: centre.map(|part| part + radius),
        };
        let boxes: Vec<Bounds<D>> = centres.iter().map(around).collect();
        if squares::pays(&self.0, &boxes) {
            squares::richness(&self.0, &boxes)
        } else {
            self.richness(&boxes)
        }
    }

    /// For each box, the totals of the categories in it, in the categories' order.
    ///
    /// A box with k categories takes O(n^(1 - 1/D) k) time at worst, and never more than a scan of its points.
    /// The boxes are done a few at a time, as the iterator is advanced, so memory stays linear.
    pub fn totals(&self, boxes: &[Bounds<D>]) -> impl Iterator<Item = Vec<Total>> {
        boxes.chunks(256).flat_map(|boxes| self.0.map(boxes, |search, bounds| search.totals(bounds).to_vec()))
    }

    /// The places, in `positions`, of the points in a box that have one of `categories`, in ascending order.
    ///
    /// Nodes whose bit sets show none of the categories are passed over.
    pub fn points(&self, bounds: &Bounds<D>, categories: &[u32]) -> Vec<usize> {
        let ranks: Vec<u32> = categories
            .iter()
            .filter_map(|category| self.0.categories.binary_search(category).ok())
            .map(|rank| rank as u32)
            .collect();
        search::points(&self.0, bounds, Some(ranks))
    }
}
