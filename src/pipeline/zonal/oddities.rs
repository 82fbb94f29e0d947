//! The sites and polygons whose results need a word, and what is said about them.

use std::collections::BTreeMap;

use crate::text;

/// The names of some features, by their rows.
pub type Labels = BTreeMap<u64, String>;

/// A warning names at most this many.
const MOST_NAMED: usize = 5;

/// The windows that one remark applies to. A site has a window for each radius.
#[derive(Default)]
pub(super) struct OddWindows {
    pub windows: u64,
    features: u64,
    last: u64,
    /// The rows of the first few features.
    pub rows: Vec<u64>,
}

impl OddWindows {
    /// Rows come in order, from 1.
    pub fn add(&mut self, row: u64, windows: u64) {
        self.windows += windows;
        if windows > 0 && std::mem::replace(&mut self.last, row) != row {
            self.features += 1;
            self.rows.extend((self.rows.len() < MOST_NAMED).then_some(row));
        }
    }

    /// `words` end the sentence, for one feature and for several. The features have `labels`, or else numbers.
    pub fn remark(
        &self,
        all: u64,
        (noun, labels): (&str, &Labels),
        words: [&str; 2],
        advice: &str,
    ) -> String {
        let labelled = |row: &u64| labels.get(row).filter(|label| !label.is_empty()).cloned();
        let (noun, names) = match self.rows.iter().map(labelled).collect::<Option<Vec<_>>>() {
            Some(labels) => (noun, labels),
            None => ("Feature", self.rows.iter().map(u64::to_string).collect()),
        };
        let more = Some(self.features - names.len() as u64).filter(|&more| more > 0);
        let names = text::joined(names.into_iter().chain(more.map(|more| format!("{more} more"))), "and");
        let (plural, words) = if self.features > 1 { ("s", words[1]) } else { ("", words[0]) };
        let advice = if advice.is_empty() { String::new() } else { format!(". {advice}") };
        format!("{noun}{plural} {names} {words} ({} of {all} windows){advice}", self.windows)
    }
}

#[derive(Default)]
pub(super) struct Oddities {
    /// The number of windows.
    pub all: u64,
    pub without_centre: OddWindows,
    pub unplaced: OddWindows,
    /// Whose own radius is no larger than the hole.
    pub hollow: OddWindows,
    pub outside: OddWindows,
    /// With a part on the raster, but no cell.
    pub between_centres: OddWindows,
    /// Sites whose own cell is null, with `nulls=keep`.
    pub on_null: OddWindows,
    pub incomplete: OddWindows,
    /// The number of sites off the raster that would be on it with x and y swapped.
    pub swapped: u64,
    /// The rows, in order, that have no zone for a reason that is noted already.
    pub explained: std::collections::VecDeque<u64>,
}

impl Oddities {
    /// Each has its windows, and the words and the advice for [`OddWindows::remark`]. There is `region_advice` if the GRASS
    /// region has only a part of the raster.
    pub fn remarks<'a>(
        &'a self,
        region_advice: Option<&'a str>,
    ) -> Vec<(&'a OddWindows, [&'a str; 2], &'a str)> {
        let outside = match region_advice {
            Some(_) => [
                "is outside the GRASS region, so its results are empty",
                "are outside the GRASS region, so their results are empty",
            ],
            None => [
                "is outside the raster, so its results are empty",
                "are outside the raster, so their results are empty",
            ],
        };
        let remarks = [
            (
                &self.unplaced,
                [
                    "has no geometry or no radius, so its results are empty",
                    "have no geometry or no radius, so their results are empty",
                ],
                "",
            ),
            (
                &self.hollow,
                [
                    "has a radius that is no larger than the hole, so its results are empty",
                    "have a radius that is no larger than the hole, so their results are empty",
                ],
                "",
            ),
            (
                &self.outside,
                outside,
                region_advice.unwrap_or("Check the coordinates. Is a minus sign missing?"),
            ),
            (
                &self.between_centres,
                [
                    "covers no cell's centre, so its results are empty",
                    "cover no cell's centre, so their results are empty",
                ],
                "To count parts of cells, use coverage=fractions",
            ),
            (
                &self.on_null,
                [
                    "is on a NoData cell, so its results are empty",
                    "are on NoData cells, so their results are empty",
                ],
                "To measure the other cells of the window, use nulls=ignore",
            ),
            (
                &self.incomplete,
                ["is partly outside the raster or on NoData", "are partly outside the raster or on NoData"],
                "The column data_percent says how much of each window has data",
            ),
            (
                &self.without_centre,
                [
                    "is not a single point, so it has no interspersion",
                    "are not single points, so they have no interspersion",
                ],
                "That measure needs a centre cell",
            ),
        ];
        remarks.into_iter().filter(|remark| remark.0.windows > 0).collect()
    }
}
