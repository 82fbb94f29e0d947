//! The structures by name, and what each expects to cost.

/// How an [`Index`](super::Index) answers. Any choice gives the same results.
///
/// A named structure answers every query that it can, and the tree answers the rest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Structure {
    /// Whichever is expected to be fastest, building included.
    #[default]
    Auto,
    /// The k-d tree alone.
    Tree,
    /// A k-d tree for each category: the points of chosen categories.
    Forest,
    /// Concurrent range reporting: the points of chosen categories.
    Concurrent,
    /// Categories in buckets: richness in boxes.
    Buckets,
    /// Richness in a range of one axis.
    Band,
    /// Richness in ranges with two or three sides.
    Orthants,
    /// Richness in a batch of boxes of one size, in two or three dimensions.
    Cubes,
    /// Richness in a batch of squares of any sizes.
    Squares,
    /// Totals in the plane.
    Strips,
    /// Richness in rectangles, after Kaplan et al. This and those below take kilobytes a point, and are used only
    /// if they are asked for.
    Kaplan,
    /// The same for a batch, which needs less memory.
    KaplanBatch,
    /// Richness in rectangles, after Gao and He.
    GaoHe,
    /// The same in less space and more time.
    GaoHeSmall,
    /// The same in the least space.
    GaoHeSmallest,
}

const NAMES: [(&str, Structure); 15] = [
    ("auto", Structure::Auto),
    ("tree", Structure::Tree),
    ("forest", Structure::Forest),
    ("concurrent", Structure::Concurrent),
    ("buckets", Structure::Buckets),
    ("band", Structure::Band),
    ("orthants", Structure::Orthants),
    ("cubes", Structure::Cubes),
    ("squares", Structure::Squares),
    ("strips", Structure::Strips),
    ("kaplan", Structure::Kaplan),
    ("kaplan_batch", Structure::KaplanBatch),
    ("gao_he", Structure::GaoHe),
    ("gao_he_small", Structure::GaoHeSmall),
    ("gao_he_smallest", Structure::GaoHeSmallest),
];

impl std::str::FromStr for Structure {
    type Err = crate::Error;

    /// From its name in lower case.
    fn from_str(name: &str) -> Result<Self, Self::Err> {
        crate::text::choice("structure", name, &NAMES)
    }
}

impl Structure {
    pub(super) fn all() -> impl Iterator<Item = (&'static str, Self)> {
        NAMES.into_iter()
    }
}

/// A structure, and the sides that it is for, if it has variants.
pub type Variant = (Structure, Sides);

/// The sides at which a box leaves points out: bit 2a for the least along axis a, and 2a + 1 for the greatest.
pub type Sides = u64;

/// Times are in ns on one thread, as `make bench ONLY=structures` has measured them.
#[derive(Clone, Copy)]
pub struct Offer {
    pub key: Variant,
    pub build: f64,
    /// The most that it takes, also while it is built.
    pub bytes: usize,
    /// A query takes this, and `of_tree` times the tree's time.
    pub each: f64,
    pub of_tree: f64,
}

impl Offer {
    pub fn new(structure: Structure, build: f64, bytes: usize, each: f64) -> Self {
        Self { key: (structure, 0), build, bytes, each, of_tree: 0.0 }
    }

    pub fn time(&self, tree: f64) -> f64 {
        self.each + self.of_tree * tree
    }
}
