//! The statistics that go with a result.

use super::exact_sum::ExactSum;

/// The statistics of the cells that are not null.
#[derive(Clone, Copy, Debug)]
pub struct Statistics {
    pub cells: u64,
    pub min: f64,
    pub max: f64,
    pub sum: f64,
    pub squares: f64,
}

impl Default for Statistics {
    fn default() -> Self {
        Self { cells: 0, min: f64::INFINITY, max: f64::NEG_INFINITY, sum: 0.0, squares: 0.0 }
    }
}

impl Statistics {
    pub fn add(&mut self, value: f64, cells: usize) {
        let times = cells as f64;
        self.merge(&Self {
            cells: cells as u64,
            min: value,
            max: value,
            sum: value * times,
            squares: value * value * times,
        });
    }

    pub fn merge(&mut self, other: &Self) {
        self.cells += other.cells;
        self.min = if other.min < self.min { other.min } else { self.min };
        self.max = if other.max > self.max { other.max } else { self.max };
        self.sum += other.sum;
        self.squares += other.squares;
    }
}

/// The statistics of tiles, which come out the same in whatever order those are added.
#[derive(Clone, Default)]
pub struct RunningStatistics {
    summary: Statistics,
    sums: [ExactSum; 2],
}

impl RunningStatistics {
    pub fn add(&mut self, tile: &Statistics) {
        self.summary.merge(tile);
        self.sums[0].add(tile.sum);
        self.sums[1].add(tile.squares);
    }

    pub fn summary(&self) -> Statistics {
        // Adding zero turns -0.0, which ties with 0.0, into that.
        let Statistics { cells, min, max, .. } = self.summary;
        Statistics {
            cells,
            min: min + 0.0,
            max: max + 0.0,
            sum: self.sums[0].value(),
            squares: self.sums[1].value(),
        }
    }
}
