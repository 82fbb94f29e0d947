//! How many points each category has, which the structures' costs depend on.

/// X of Kaplan et al.: the most categories in a bucket whose categories are tested one by one.
const MOST_TESTED: usize = if cfg!(test) { 4 } else { 1024 };

pub struct Abundances {
    /// By rank.
    pub sizes: Vec<u32>,
    /// The categories in each bucket, by the logarithm of their size.
    buckets: [usize; 32],
    /// The categories in buckets with few, and their points.
    pub in_small_buckets: (usize, usize),
}

impl Abundances {
    pub fn new(ranks: &[u32], categories: usize) -> Self {
        let mut all = Self { sizes: vec![0; categories], buckets: [0; 32], in_small_buckets: (0, 0) };
        ranks.iter().for_each(|&rank| all.sizes[rank as usize] += 1);
        all.sizes.iter().for_each(|size| all.buckets[size.ilog2() as usize] += 1);
        let tested = (0..categories).filter(|&rank| all.is_in_small_bucket(rank));
        all.in_small_buckets =
            tested.fold((0, 0), |(count, points), rank| (count + 1, points + all.sizes[rank] as usize));
        all
    }

    pub fn is_in_small_bucket(&self, rank: usize) -> bool {
        self.buckets[self.sizes[rank].ilog2() as usize] <= MOST_TESTED
    }
}
