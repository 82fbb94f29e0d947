//! What the measures of pattern need of a window's *pairs*: two cells in it that share a side, and are not null.

/// Each is one number for a window. n is the cells of a category, and N those of all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pattern {
    /// The metres of side between unlike pairs.
    Edges,
    /// The like pairs.
    Likes,
    /// Σ n times the category's like pairs over the most that n cells can have.
    Clumps,
    /// Σ q ln q, where q is n / N times the share of a category's sides that it has with another, or itself.
    Adjacency,
    /// The entropy of the kinds of unlike pairs.
    Kinds,
}

/// The pairs of two categories, which are given by their places.
#[derive(Clone, Copy)]
pub struct PairCount {
    pub places: [usize; 2],
    pub count: f64,
    pub meters: f64,
}

impl Pattern {
    /// Whether `of=` makes it that of the chosen categories, taken as one.
    pub fn takes_of(self) -> bool {
        matches!(self, Self::Edges | Self::Clumps)
    }

    /// From each category's cells, and each kind of pair once. NaN if it is undefined.
    pub fn of(self, cells: &[f64], pairs: &[PairCount]) -> f64 {
        let of_kind =
            |is_like: bool| pairs.iter().filter(move |pair| (pair.places[0] == pair.places[1]) == is_like);
        let x_ln_x = |x: f64| x * x.ln();
        match self {
            Self::Edges => of_kind(false).fold(0.0, |sum, pair| sum + pair.meters),
            Self::Likes => of_kind(true).fold(0.0, |sum, pair| sum + pair.count),
            Self::Clumps => of_kind(true).fold(0.0, |sum, pair| {
                let own = cells[pair.places[0]];
                sum + own * pair.count / (2.0 * own - (2.0 * own.sqrt()).ceil())
            }),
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
            Self::Kinds => match of_kind(false).map(|pair| pair.count).sum::<f64>() {
                0.0 => f64::NAN,
                all => -of_kind(false).map(|pair| x_ln_x(pair.count / all)).sum::<f64>(),
            },
        }
    }
}
