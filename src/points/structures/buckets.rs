//! Richness in boxes, with categories in buckets: Kaplan, Rubin, Sharir and Verbin, "Efficient Colored Orthogonal
//! Range Counting", section 4.2 (Theorem 4.3).
//!
//! Categories go into buckets by the logarithm of their size. In a bucket with at most X, each category is
//! tested for a point in the box. The other buckets hold the rare categories, which are counted together.
//!
//! K-d trees stand in for the paper's range trees, and for its O(n^D) structure for the rare categories. So
//! the space is O(n), and with h tested categories a query takes O(h (n/h)^(1 - 1/D)) at worst, and the tree's
//! time on the rare ones. A few of each category's points are tried first, which in a large box makes it O(h).
//!
//! ```
//! use richness::points::{Bounds, Index, Structure};
//!
//! let (positions, species) = ([[0.0, 0.0], [1.0, 3.0], [2.0, 1.0], [4.0, 2.0]], [7, 2, 7, 9]);
//! let index = Index::builder(&positions, &species).structure(Structure::Buckets).build()?;
//! assert_eq!(index.richness(&[Bounds { min: [0.0, 0.0], max: [2.0, 3.0] }]), [2]);
//! # Ok::<(), richness::Error>(())
//! ```

use super::forest::Forest;
use crate::geometry::{Bounds, Overlap};
use crate::points::kd::search::Search;
use crate::points::kd::tree::{Record, Tree};
use crate::points::offer::{Offer, Structure};

const WITNESSES: usize = 8;

struct Tested<const D: usize> {
    rank: usize,
    extent: Bounds<D>,
    /// Points from all over its range, by axis.
    witnesses: [[f64; WITNESSES]; D],
}

/// Categories that are each tested for a point in the box.
pub struct Tests<const D: usize> {
    forest: Forest<D>,
    categories: Vec<Tested<D>>,
}

impl<const D: usize> Tests<D> {
    /// The ns for a category in a query.
    pub const EACH: f64 = 20.0;

    pub fn new(tree: &Tree<D>, wanted: impl Fn(usize) -> bool + Copy) -> Self {
        let forest = Forest::new(tree, wanted);
        let tested = |rank: usize| {
            let own = forest.records.of(rank);
            let witness = |number: usize| own[(2 * number + 1) * own.len() / (2 * WITNESSES)].position;
            let witnesses = std::array::from_fn(|axis| std::array::from_fn(|number| witness(number)[axis]));
            Tested { rank, extent: forest.extent(rank), witnesses }
        };
        Self {
            categories: (0..tree.categories.len()).filter(|&rank| wanted(rank)).map(tested).collect(),
            forest,
        }
    }

    pub fn richness(&self, bounds: &Bounds<D>) -> u32 {
        let is_there = |own: &&Tested<D>| {
            let mut inside = [true; WITNESSES];
            bounds.overlap(&own.extent) != Overlap::None && {
                for (axis, coordinates) in own.witnesses.iter().enumerate() {
                    for (inside, &at) in inside.iter_mut().zip(coordinates) {
                        *inside &= (bounds.min[axis] <= at) & (at <= bounds.max[axis]);
                    }
                }
                inside != [false; WITNESSES] || self.forest.has_any(own.rank, bounds)
            }
        };
        self.categories.iter().filter(is_there).count() as u32
    }
}

pub struct Buckets<const D: usize> {
    tests: Tests<D>,
    rare: Tree<D>,
}

/// The bytes for the bit sets of a point of a rare category.
const SET_BYTES: usize = 8;

impl<const D: usize> Buckets<D> {
    pub fn offer(tree: &Tree<D>) -> Offer {
        let (tested, points) = tree.abundances().in_small_buckets;
        let ((build, bytes), rare) = (Forest::<D>::price(points, tested), tree.len() - points);
        let bytes = bytes + tested * size_of::<Tested<D>>() + rare * (3 * size_of::<Record<D>>() + SET_BYTES);
        let offer = Offer::new(
            Structure::Buckets,
            build + 150.0 * rare as f64,
            bytes,
            Tests::<D>::EACH * tested as f64,
        );
        Offer { of_tree: (rare as f64 / tree.len().max(1) as f64).powf(1.0 - 1.0 / D.max(2) as f64), ..offer }
    }

    pub fn new(tree: &Tree<D>) -> Self {
        let is_tested = |rank: usize| tree.abundances().is_in_small_bucket(rank);
        let rare = (0..tree.len()).filter(|&point| !is_tested(tree.ranks[point] as usize));
        let (positions, ranks): (Vec<_>, Vec<_>) =
            rare.map(|point| (tree.position(point), tree.ranks[point])).unzip();
        let rare = Tree::new(&positions, &ranks, &[], SET_BYTES * ranks.len(), tree.vectors);
        Self { tests: Tests::new(tree, is_tested), rare }
    }

    pub fn search(&self) -> Search<'_, D> {
        Search::new(&self.rare)
    }

    /// `rare` comes from [`Self::search`].
    pub fn richness(&self, rare: &mut Search<D>, bounds: &Bounds<D>) -> u32 {
        self.tests.richness(bounds) + rare.richness(bounds)
    }
}
