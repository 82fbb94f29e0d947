//! The measures of pattern. They follow from a window's *pairs*: two cells in it that share a side, and are not null.

use super::Formula::Adjacency;
use super::patches::least_sides;
use super::{Grouping, Measure, Requirement, Scale, measure};

pub const EDGE_DENSITY: Measure = measure(
    &["edge_density", "ed"],
    ["Edge density", "Metres of boundary for each hectare, such as forest edge"],
    Scale::of("m/ha"),
    Adjacency(Pattern::Edges, |t| t.pattern / (t.total * t.hectares_each)),
)
.requiring(&[Requirement::CellSize])
.grouping(Grouping::ChosenAndOthers);

pub const LIKE_ADJACENCIES: Measure = measure(
    &["like_adjacencies", "pladj"],
    ["Like adjacencies", "How often neighbouring cells have the same class, in percent"],
    Scale::PERCENT,
    Adjacency(Pattern::Likes, |t| 50.0 * t.pattern / t.total),
);

pub const AGGREGATION: Measure = measure(
    &["aggregation", "ai"],
    ["Aggregation", "How clumped each class is, whatever its amount, in percent"],
    Scale::PERCENT,
    // A class of one cell can have no like pair. If each class is like that, the measure is 0 / 0.
    Adjacency(Pattern::Clumps, |t| if t.total > t.richness { 100.0 * t.pattern / t.total } else { f64::NAN }),
)
.grouping(Grouping::ChosenAlone);

pub const CONTAGION: Measure = measure(
    &["contagion", "contag"],
    ["Contagion", "Whether a few large patches fill the window, in percent"],
    Scale::PERCENT,
    Adjacency(Pattern::Adjacency, |t| percent_from(t, 2.0, |m| 1.0 + t.pattern / (2.0 * m.ln()))),
);

pub const JUXTAPOSITION: Measure = measure(
    &["juxtaposition", "iji"],
    ["Interspersion and juxtaposition", "How evenly the classes border on each other, in percent"],
    Scale::PERCENT,
    Adjacency(Pattern::Kinds, |t| percent_from(t, 3.0, |m| t.pattern / (m * (m - 1.0) / 2.0).ln())),
);

pub const TOTAL_EDGE: Measure = measure(
    &["total_edge", "te"],
    ["Total edge", "Metres of boundary between different classes"],
    Scale::of("m"),
    Adjacency(Pattern::Edges, |t| t.pattern),
)
.requiring(&[Requirement::CellSize])
.grouping(Grouping::ChosenAndOthers);

pub const LANDSCAPE_SHAPE: Measure = measure(
    &["landscape_shape", "lsi"],
    ["Landscape shape index", "How much edge there is, compared with one square patch"],
    Scale::INDEX.within(1.0, f64::INFINITY),
    Adjacency(Pattern::Hidden, |t| (4.0 * t.total - t.pattern) / least_sides(t.total)),
)
.grouping(Grouping::ChosenAlone);

pub const CLUMPINESS: Measure = measure(
    &["clumpiness", "clumpy"],
    ["Clumpiness", "Whether a class is scattered (-1), random (0) or clumped (1), whatever its amount"],
    Scale::INDEX.within(-1.0, 1.0),
    Adjacency(Pattern::Likes, clumpiness),
)
.requiring(&[Requirement::Of])
.grouping(Grouping::ChosenAlone);

/// It has no value for a single cell, or for a class that fills the window.
fn clumpiness(totals: &PairTotals) -> f64 {
    let (like, share) =
        (2.0 * totals.pattern / (4.0 * totals.total - least_sides(totals.total)), totals.total / totals.all);
    match share {
        1.0 => f64::NAN,
        _ if like < share && share < 0.5 => (like - share) / share,
        _ => (like - share) / (1.0 - share),
    }
}

/// A share that follows from the richness, and is undefined below `least`.
fn percent_from(totals: &PairTotals, least: f64, share: impl Fn(f64) -> f64) -> f64 {
    // Rounding must not take it out of its range.
    if totals.richness < least { f64::NAN } else { (100.0 * share(totals.richness)).clamp(0.0, 100.0) }
}

/// What the formulas get of a window.
#[derive(Clone, Copy)]
pub struct PairTotals {
    /// The amount of the cells that count, the hectares that 1 of it stands for, and their categories.
    pub total: f64,
    pub hectares_each: f64,
    pub richness: f64,
    /// The cells of all classes.
    pub all: f64,
    /// The number of the measure's [`Pattern`].
    pub pattern: f64,
}

/// Each is one number for a window. n is the cells of a category, and N those of all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pattern {
    /// The metres of side between unlike pairs.
    Edges,
    /// The like pairs.
    Likes,
    /// The sides of cells that are no edge, or are the second side of one: two for a like pair, and one for an unlike.
    Hidden,
    /// Σ n times the category's like pairs over the most that n cells can have.
    Clumps,
    /// Σ q ln q, where q is n / N times the share of a category's sides that it has with another, or itself.
    Adjacency,
    /// The entropy of the kinds of unlike pairs.
    Kinds,
    /// These two compare maps. A category's like pairs stand for its amount in the later one. The first is the sum of what the
    /// categories have lost, and the second the share of those in either map that are not in both.
    Surplus,
    Turnover,
}

/// The pairs of two categories, which are given by their places.
#[derive(Clone, Copy)]
pub struct PairCount {
    pub places: [usize; 2],
    pub count: f64,
    pub meters: f64,
}

impl Pattern {
    pub fn compares(self) -> bool {
        matches!(self, Self::Surplus | Self::Turnover)
    }

    /// [`Self::Clumps`] for one category.
    #[inline(always)]
    pub fn clumps(cells: f64, like_pairs: f64) -> f64 {
        if like_pairs == 0.0 { 0.0 } else { cells * like_pairs / (2.0 * cells - least_sides(cells) / 2.0) }
    }

    /// From each category's cells, and each kind of pair once. NaN if it is undefined.
    pub fn of(self, cells: &[f64], pairs: &[PairCount]) -> f64 {
        let of_kind =
            |is_like: bool| pairs.iter().filter(move |pair| (pair.places[0] == pair.places[1]) == is_like);
        let x_ln_x = |x: f64| x * x.ln();
        match self {
            Self::Edges => of_kind(false).fold(0.0, |sum, pair| sum + pair.meters),
            Self::Likes => of_kind(true).fold(0.0, |sum, pair| sum + pair.count),
            Self::Hidden => pairs.iter().chain(of_kind(true)).fold(0.0, |sum, pair| sum + pair.count),
            Self::Clumps => {
                of_kind(true).fold(0.0, |sum, pair| sum + Self::clumps(cells[pair.places[0]], pair.count))
            }
            Self::Adjacency if pairs.is_empty() => f64::NAN,
            Self::Adjacency => {
                let (total, mut sides) = (cells.iter().sum::<f64>(), vec![0.0; cells.len()]);
                pairs
                    .iter()
                    .for_each(|pair| pair.places.into_iter().for_each(|place| sides[place] += pair.count));
                let term = |place: usize, own: f64| x_ln_x(cells[place] / total * own / sides[place]);
                let likes = of_kind(true).map(|pair| term(pair.places[0], 2.0 * pair.count));
                likes
                    .chain(of_kind(false).flat_map(|pair| pair.places.map(|place| term(place, pair.count))))
                    .sum()
            }
            Self::Surplus => {
                pairs.iter().fold(0.0, |sum, later| sum + (cells[later.places[0]] - later.count).max(0.0))
            }
            Self::Turnover => {
                let both = pairs.iter().filter(|later| later.count > 0.0 && cells[later.places[0]] > 0.0);
                1.0 - both.count() as f64 / pairs.len() as f64
            }
            Self::Kinds => match of_kind(false).map(|pair| pair.count).sum::<f64>() {
                0.0 => f64::NAN,
                all => -of_kind(false).map(|pair| x_ln_x(pair.count / all)).sum::<f64>(),
            },
        }
    }
}
