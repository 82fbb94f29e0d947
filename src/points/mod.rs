//! Coloured range searching: which categories do the points in a box have?
//!
//! An [`Index`] starts as a k-d tree whose larger nodes know their categories. When queries come that another
//! [`Structure`] answers much faster, and enough of them to pay for it, it builds that too. There are n points of
//! K categories in D dimensions. Boxes are closed: a point on the boundary is inside. Points may coincide.
//!
//! A [`LiveIndex`] answers the same queries between insertions and removals.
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

mod batch;
#[cfg(feature = "cli")]
pub(crate) mod cells;
mod chooser;
pub mod dynamic;
mod index;
pub(crate) mod kd;
mod live;
mod offer;
mod structures;
#[cfg(test)]
mod tests;
mod threads;
mod weights;

use self::chooser::Chooser;
pub use self::index::Index;
pub use self::live::LiveIndex;
pub use self::offer::Structure;
pub use self::weights::Total;
use crate::error::{Result, bail};
pub use crate::geometry::Bounds;

/// The settings of an [`Index`].
pub struct Builder<'a, const D: usize> {
    positions: &'a [[f64; D]],
    categories: &'a [u32],
    weights: &'a [f64],
    memory: usize,
    structure: Structure,
    tradeoff: Option<usize>,
    threads: Option<usize>,
}

impl<'a, const D: usize> Builder<'a, D> {
    /// Gives each point a weight, such as an abundance, for [`Index::totals`].
    pub fn weights(self, weights: &'a [f64]) -> Self {
        Self { weights, ..self }
    }

    /// The most bytes to spend on speeding up large boxes; 512 MB by default. It changes no result. The points
    /// themselves take 8 D + 8 bytes each (8 more with weights), twice that while building.
    pub fn memory(self, bytes: usize) -> Self {
        Self { memory: bytes, ..self }
    }

    /// Takes the choice away from the index, for tests and comparisons.
    pub fn structure(self, structure: Structure) -> Self {
        Self { structure, ..self }
    }

    /// X, at least 1, for [`Structure::Kaplan`], [`Structure::GaoHe`] and their variants. A query looks at O(X)
    /// categories in each list, and the matrices take O((n/X)²). By default it is about √n.
    pub fn tradeoff(self, x: usize) -> Self {
        Self { tradeoff: Some(x), ..self }
    }

    /// Has large work done by so many threads, 0 for all cores, that end with it. A pool would not survive a fork.
    #[doc(hidden)]
    pub fn own_threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Takes O(n log n) time. Fails if the slices differ in length, if a number is not finite, or if a structure
    /// that was asked for needs more memory.
    pub fn build(self) -> Result<Index<D>> {
        let Self { positions, categories, weights, memory, structure, tradeoff, threads } = self;
        batch::check_points(positions, categories, weights, 0)?;
        if tradeoff == Some(0) {
            bail!(Options, "tradeoff=0 must be 1 or more");
        }
        let vectors = crate::simd::Vectors::best()?;
        let tree = threads::on_threads(threads, || {
            kd::tree::Tree::new(positions, categories, weights, memory, vectors)
        });
        let (sets, name) =
            (tree.set_bytes(), Structure::all().find(|entry| entry.1 == structure).unwrap_or_default().0);
        let index =
            Index { chooser: Chooser::new(structure, memory.saturating_sub(sets)), tree, threads, tradeoff };
        let bytes = if matches!(structure, Structure::Auto | Structure::Tree) {
            0
        } else {
            index.bytes_for(structure)
        };
        if bytes > index.chooser.room {
            // With more memory, the tree takes more for its sets.
            let megabytes = (bytes + index.tree.most_set_bytes()).div_ceil(1 << 20);
            bail!(
                Resources,
                "structure={name} needs {megabytes} MB for these points. Raise memory= to that, or leave \
                 structure= out"
            );
        }
        Ok(index)
    }
}

impl<const D: usize> Index<D> {
    /// Starts an index of points at `positions`, each with one of `categories`, which may be any numbers.
    pub fn builder<'a>(positions: &'a [[f64; D]], categories: &'a [u32]) -> Builder<'a, D> {
        Builder {
            positions,
            categories,
            weights: &[],
            memory: 512 << 20,
            structure: Structure::Auto,
            tradeoff: None,
            threads: None,
        }
    }
}
