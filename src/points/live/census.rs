//! Small numbers, *ranks*, for the categories that have points.

use foldhash::HashMap;

#[derive(Default)]
pub struct Census {
    pub ranks: HashMap<u32, u32>,
    /// By rank: a category, and its points.
    pub categories: Vec<(u32, u32)>,
    /// The ranks without points.
    free: Vec<u32>,
}

impl Census {
    /// With ranks in the order of `categories`, which may repeat, and no points yet.
    pub fn new(categories: impl Iterator<Item = u32>) -> Self {
        let mut sorted = Vec::from_iter(categories.collect::<foldhash::HashSet<u32>>());
        sorted.sort_unstable();
        let categories = sorted.iter().map(|&category| (category, 0)).collect();
        Self { ranks: sorted.into_iter().zip(0..).collect(), categories, free: Vec::new() }
    }

    /// The words in a set of ranks.
    pub fn words(&self) -> usize {
        self.categories.len().div_ceil(64)
    }

    /// Counts a point, and returns its rank.
    pub fn add(&mut self, category: u32) -> u32 {
        let rank = *self.ranks.entry(category).or_insert_with(|| {
            self.free.pop().unwrap_or_else(|| {
                self.categories.push((category, 0));
                self.categories.len() as u32 - 1
            })
        });
        self.categories[rank as usize] = (category, self.categories[rank as usize].1 + 1);
        rank
    }

    /// Returns the category, if that was its last point.
    pub fn remove(&mut self, rank: u32) -> Option<u32> {
        let (category, count) = &mut self.categories[rank as usize];
        *count -= 1;
        (*count == 0).then(|| {
            self.ranks.remove(category);
            self.free.push(rank);
            *category
        })
    }
}
