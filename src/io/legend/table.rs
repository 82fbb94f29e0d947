//! A legend from a table with a row for each class.

use super::Legend;
use crate::io::table::find;
use crate::raster::Number;

/// The usual names of the column of values, the better first.
const VALUES: [&str; 12] = [
    "value",
    "values",
    "pixelvalue",
    "gridcode",
    "dn",
    "id",
    "code",
    "classid",
    "classvalue",
    "class",
    "cat",
    "min",
];
/// Parts of the usual names of the column of labels, the better first.
const LABELS: [&str; 8] = ["label", "name", "class", "cover", "descr", "legend", "categ", "type"];
/// Columns of whole numbers that are not the values.
const OTHER_NUMBERS: [&str; 13] = [
    "count",
    "histogram",
    "red",
    "green",
    "blue",
    "alpha",
    "opacity",
    "r",
    "g",
    "b",
    "oid",
    "objectid",
    "fid",
];

pub fn whole(text: &str) -> Option<i64> {
    Number::parse(text.trim())?.integer()?.try_into().ok()
}

/// From `#rrggbb` or `#rrggbbaa`.
pub fn hex_colour(text: &str) -> Option<[u8; 4]> {
    let digits = text.trim().strip_prefix('#').filter(|digits| [6, 8].contains(&digits.len()))?;
    let part = |at: usize| u8::from_str_radix(digits.get(at..at + 2)?, 16).ok();
    Some([part(0)?, part(2)?, part(4)?, part(6).unwrap_or(255)])
}

impl Legend {
    /// Adds a class. Its label may be empty.
    pub(super) fn add(&mut self, value: i64, label: &str, colour: Option<[u8; 4]>) {
        let label = label.trim();
        // QGIS starts with each value as its own label.
        self.labels
            .extend((!label.is_empty() && whole(label) != Some(value)).then(|| (value, label.to_owned())));
        self.colours.extend(colour.map(|colour| (value as f64, colour)));
    }

    /// Adds the values above the last interval, up to and including `limit`. That of the last may be infinite.
    pub(super) fn add_interval(&mut self, limit: f64, label: &str, colour: Option<[u8; 4]>) {
        let first = self.intervals.last().map(|(before, _)| before.next_up());
        // A palette ends at 65,535.
        let last = if limit.is_finite() { limit } else { first.unwrap_or(0.0).max(65_535.0) };
        self.colours.extend(first.into_iter().chain([last]).filter_map(|value| Some((value, colour?))));
        self.intervals.push((limit, label.trim().to_owned()));
    }

    pub(super) fn sorted(mut self) -> Self {
        self.labels.sort();
        self.labels.dedup();
        self.colours.sort_by(|a, b| a.0.total_cmp(&b.0));
        self
    }

    /// In a raster's own attribute table, which is `by_row`, the row numbers are the values if no column has them.
    pub fn of_table(names: &[String], rows: &[Vec<String>], by_row: bool) -> Self {
        let fields =
            |column: usize| rows.iter().map(move |row| row.get(column).map_or("", |field| field.trim()));
        let has_values =
            |&column: &usize| fields(column).all(|field| field.is_empty() || whole(field).is_some());
        let is_other = |column: usize| OTHER_NUMBERS.iter().any(|name| find(names, name) == Some(column));
        let first = (0..names.len()).find(|&column| !is_other(column)).filter(has_values);
        let named = VALUES.iter().filter_map(|name| find(names, name)).find(has_values);
        let unnamed = (0..names.len()).filter(|&column| !by_row && !is_other(column)).find(has_values);
        let values = named.or(first).or(unnamed);

        let is_word = |field: &str| {
            field.chars().any(char::is_alphabetic)
                && hex_colour(field).is_none()
                && Number::parse(field).is_none()
        };
        let texts: Vec<usize> = (0..names.len()).filter(|&column| fields(column).any(is_word)).collect();
        // Of CORINE's LABEL1 to LABEL3, the last tells most classes apart.
        let variety = |&column: &usize| {
            (fields(column).collect::<foldhash::HashSet<_>>().len(), std::cmp::Reverse(column))
        };
        let with_word = |word: &&str| {
            texts
                .iter()
                .copied()
                .filter(|&column| names[column].to_lowercase().contains(word))
                .max_by_key(variety)
        };
        let labels = LABELS.iter().find_map(with_word).or(texts.first().copied());

        let channels =
            [["r", "g", "b"], ["red", "green", "blue"]].into_iter().find_map(|[red, green, blue]| {
                Some([find(names, red)?, find(names, green)?, find(names, blue)?])
            });
        let part = |row: &[String], column: usize| {
            row.get(column).and_then(|field| Number::parse(field.trim())).map(Number::float)
        };
        // ArcGIS writes colours from 0 to 1.
        let is_share = channels
            .iter()
            .flatten()
            .all(|&column| rows.iter().all(|row| part(row, column).unwrap_or(0.0) <= 1.0));
        let colour = |row: &[String]| {
            let Some(channels) = channels else { return row.iter().find_map(|field| hex_colour(field)) };
            let [red, green, blue] = channels
                .map(|column| Some((part(row, column)? * if is_share { 255.0 } else { 1.0 }).round() as u8));
            Some([red?, green?, blue?, 255])
        };

        let mut legend = Self::default();
        for (number, row) in (0..).zip(rows) {
            let value = values.map_or(by_row.then_some(number), |column| whole(row.get(column)?));
            let label = labels.and_then(|column| row.get(column)).map_or("", String::as_str);
            value.into_iter().for_each(|value| legend.add(value, label, colour(row)));
        }
        legend.sorted()
    }
}
