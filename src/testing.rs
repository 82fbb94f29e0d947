//! What the property tests share: a fixed seed, and rasters with the textures of real maps.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// `PROPTEST_CASES` and `PROPTEST_RNG_SEED` override the number of cases and the seed.
pub fn seeded(cases: u32) -> ProptestConfig {
    let mut config =
        ProptestConfig { failure_persistence: None, max_shrink_iters: 300, ..ProptestConfig::default() };
    if std::env::var_os("PROPTEST_CASES").is_none() {
        config.cases = cases;
    }
    if std::env::var_os("PROPTEST_RNG_SEED").is_none() {
        config.rng_seed = RngSeed::Fixed(2015);
    }
    config
}

/// A recipe for a raster of values from 0, in which 0 is to be read as null.
#[derive(Clone, Debug)]
pub struct Landscape {
    pub width: usize,
    pub height: usize,
    pub categories: u64,
    /// The side of a patch.
    pub patch: usize,
    /// Of 1000 cells, how many differ from their patch.
    pub specks: u64,
    /// Of 100 patches, how many are null.
    pub nulls: u64,
    pub seed: u64,
}

impl Landscape {
    pub fn arbitrary(side: usize) -> impl Strategy<Value = Self> {
        let side = move || prop_oneof![1 => Just(1), 2 => 2..12usize, 8 => 2..=side];
        let categories = prop_oneof![1..4u64, 4..70u64, 70..600u64, Just(60_000)];
        let patch = prop_oneof![Just(1), 2..8usize, 8..200usize];
        let specks = prop_oneof![Just(0), 1..10u64, 10..300u64];
        let nulls = prop_oneof![3 => Just(0), 3 => 1..60u64, 2 => 90..=100u64];
        (side(), side(), categories, patch, specks, nulls, any::<u64>()).prop_map(
            |(width, height, categories, patch, specks, nulls, seed)| Self {
                width,
                height,
                categories,
                patch,
                specks,
                nulls,
                seed,
            },
        )
    }

    /// With 60,000 categories and patches of 1, every cell differs.
    pub fn cells(&self, layer: usize) -> Vec<u32> {
        let random = |parts: [usize; 3]| {
            let mix = |state: u64, part: usize| {
                (state ^ state >> 29 ^ part as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15)
            };
            parts.into_iter().chain([layer, 0]).fold(self.seed, mix) >> 20
        };
        let cell = |index: usize| {
            let (x, y) = (index % self.width, index / self.width);
            let (column, row) = ((x + y / 3) / self.patch, (y + x / 5) / self.patch);
            if random([x, y, 1]) % 1000 < self.specks {
                1 + random([x, y, 2]) % self.categories
            } else if random([column, row, 3]) % 100 < self.nulls {
                0
            } else if self.patch == 1 && self.categories >= 60_000 {
                1 + index as u64 % self.categories
            } else {
                1 + random([column, row, 4]) % self.categories
            }
        };
        (0..self.width * self.height).map(|index| cell(index) as u32).collect()
    }
}
