//! Tells measurements from codes, where both are whole numbers.
//!
//! Along a row, heights take small steps, and mostly go on in one direction or change at nearly every cell.
//! Codes jump, and after a step up are more likely to step down.

use foldhash::HashSet;

/// With fewer distinct values than this, counting them makes sense whatever they are.
const FEWEST_VALUES: usize = 40;

#[derive(Debug, Default)]
pub struct Texture {
    values: HashSet<u64>,
    range: Option<(f64, f64)>,
    cells: u64,
    steps: u64,
    /// The steps in the direction of the one before.
    onward: u64,
    /// The steps by the logarithm of their size.
    sizes: [u64; 32],
}

impl Texture {
    /// Takes the runs of a row, each as its value, or null, and its length.
    pub fn add_row(&mut self, runs: impl Iterator<Item = (Option<f64>, usize)>) {
        let (mut last, mut direction) = (None, 0.0);
        for (value, len) in runs {
            if let Some(value) = value {
                self.values.extend((self.values.len() < FEWEST_VALUES).then(|| value.to_bits()));
                self.range =
                    Some(self.range.map_or((value, value), |(low, high)| (low.min(value), high.max(value))));
                self.cells += len as u64;
            }
            if let Some(step) = value.zip(last).map(|(value, last): (f64, f64)| value - last) {
                self.steps += 1;
                self.onward += u64::from(step.signum() == direction);
                self.sizes[(step.abs() as u32).max(1).ilog2() as usize] += 1;
                direction = step.signum();
            }
            last = value;
        }
    }

    pub fn is_gradual(&self) -> bool {
        let Some((low, high)) = self.range.filter(|_| self.values.len() >= FEWEST_VALUES) else {
            return false;
        };
        let share = |part: u64, whole: u64| part as f64 / whole as f64;
        // The share of the steps that are at most about one part in `parts` of the range.
        let small = |parts: f64| {
            let sizes = (0..).zip(self.sizes).filter(|&(power, _)| 2f64.powi(power) <= (high - low) / parts);
            share(sizes.map(|size| size.1).sum(), self.steps)
        };
        let (onward, changing) = (share(self.onward, self.steps), share(self.steps, self.cells));
        // Coarse cells take larger steps, but still go on more often than noise, which does so one time in three.
        (small(20.0) > 0.8 && (onward > 0.6 || changing > 0.4))
            || (small(6.0) > 0.8 && onward > 0.45 && changing > 0.85)
    }
}
