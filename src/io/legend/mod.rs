//! The labels and colours of a raster's values, from its attribute table or from a legend file.

mod files;
mod table;

pub use self::files::{beside, read};
use crate::raster::{Encoding, Number};

/// Labels, without spaces and in lower case, that mean NoData, and those that often do.
const NO_DATA: &str = "nodata nodatavalue fill fillvalue fillnodata missing missingdata null";
const BACKGROUND: &str = "background outside unclassified notmapped";

#[derive(Clone, Default)]
pub struct Legend {
    /// Red, green, blue and alpha at ascending values, to be interpolated between them.
    pub colours: Vec<(f64, [u8; 4])>,
    pub labels: Vec<(i64, String)>,
    /// From a discrete colour ramp: ascending limits, each with the label of the values up to it.
    pub intervals: Vec<(f64, String)>,
    /// The values that a FRAGSTATS file marks as background.
    pub background: Vec<i64>,
}

impl Legend {
    /// From red through white at 0 to blue, up to `most` either way.
    pub fn diverging(most: f64) -> Self {
        let most = if most > 0.0 { most } else { 1.0 };
        let colours =
            vec![(-most, [178, 24, 43, 255]), (0.0, [247, 247, 247, 255]), (most, [33, 102, 172, 255])];
        Self { colours, ..Self::default() }
    }

    /// The viridis ramp, which colour-blind readers can follow, from `low` to `high`.
    pub fn ramp(low: f64, high: f64) -> Self {
        const STOPS: [[u8; 3]; 9] = [
            [68, 1, 84],
            [71, 45, 123],
            [59, 82, 139],
            [44, 114, 142],
            [33, 145, 140],
            [40, 174, 128],
            [94, 201, 98],
            [173, 220, 48],
            [253, 231, 37],
        ];
        let high = if high > low { high } else { low + 1.0 };
        let stop = |(index, [red, green, blue]): (u8, [u8; 3])| {
            (
                if index == 8 { high } else { low + (high - low) * f64::from(index) / 8.0 },
                [red, green, blue, 255],
            )
        };
        Self { colours: (0..).zip(STOPS).map(stop).collect(), ..Self::default() }
    }

    pub fn label(&self, value: Number) -> Option<&str> {
        let exact = self.labels.iter().find(|label| Some(label.0.into()) == value.integer());
        let of_interval =
            || self.intervals.iter().find(|(limit, _)| value.float() <= *limit).map(|(_, label)| label);
        exact
            .map(|(_, label)| label)
            .or_else(of_interval)
            .map(String::as_str)
            .filter(|label| !label.is_empty())
    }

    /// With a label for each whole number from `low` to `high` that is in an interval, as files store labels.
    pub fn spelt_out(mut self, low: f64, high: f64) -> Self {
        if !self.intervals.is_empty() && high - low < 65_536.0 {
            let label = |value: i64| Some((value, self.label(Number::Integer(value.into()))?.to_owned()));
            self.labels = (low.ceil() as i64..=high.floor() as i64).filter_map(label).collect();
        }
        self
    }

    /// Passes on what it says about values that are no class.
    pub fn mark_nodata(&self, encoding: &mut Encoding) {
        let mut nulls = self.background.clone();
        for (value, label) in &self.labels {
            let word = crate::text::letters(label);
            if NO_DATA.split(' ').any(|known| known == word) {
                nulls.push(*value);
            } else if BACKGROUND.split(' ').any(|known| known == word) {
                encoding.doubt([*value as f64; 2], format!("which its legend calls '{label}'"));
            }
        }
        nulls
            .into_iter()
            .map(|value| Number::Integer(value.into()))
            .for_each(|value| encoding.presume((value, value)));
    }

    /// The colour at a value. There must be colours.
    pub fn colour(&self, value: f64) -> [u8; 4] {
        let after = self.colours.partition_point(|stop| stop.0 <= value);
        let ((low, from), (high, to)) =
            (self.colours[after.saturating_sub(1)], self.colours[after.min(self.colours.len() - 1)]);
        let share = if high > low { (value - low) / (high - low) } else { 0.0 };
        [0, 1, 2, 3]
            .map(|part| (f64::from(from[part]) * (1.0 - share) + f64::from(to[part]) * share).round() as u8)
    }
}
