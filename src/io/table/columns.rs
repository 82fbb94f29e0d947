//! Finding columns by the names that options give, or by their usual ones.

use unicode_normalization::UnicodeNormalization;

use super::Table;
use crate::error::{Result, bail, error};
use crate::text;

/// The usual names of coordinates, each pair with whether it is lon/lat.
const COORDINATES: [(&str, &str, bool); 14] = [
    ("decimalLongitude", "decimalLatitude", true),
    ("longitude", "latitude", true),
    ("lon", "lat", true),
    ("long", "lat", true),
    ("easting", "northing", false),
    ("x", "y", false),
    ("lng", "lat", true),
    // Movebank.
    ("location-long", "location-lat", true),
    ("decimalLong", "decimalLat", true),
    ("decimalLon", "decimalLat", true),
    ("lonDD", "latDD", true),
    ("longDD", "latDD", true),
    ("longitudeDD", "latitudeDD", true),
    ("decLon", "decLat", true),
];
/// The usual names of a column of whole scientific names.
pub const SCIENTIFIC: [&str; 5] =
    ["scientificName", "binomial", "sciName", "taxon.name", "individual-taxon-canonical-name"];
/// The usual names of the category, the better first.
pub const SPECIES: [&str; 7] =
    ["species", SCIENTIFIC[0], SCIENTIFIC[1], SCIENTIFIC[2], SCIENTIFIC[3], SCIENTIFIC[4], "specificEpithet"];
/// The usual names of a column that tells people which row it is.
const LABELS: [&str; 12] = [
    "site",
    "siteid",
    "sitename",
    "plot",
    "plotid",
    "station",
    "stationid",
    "point",
    "pointid",
    "label",
    "name",
    "id",
];
/// How far down a header is looked for.
pub const HEADER_ROWS: usize = 50;

/// The place of a column: by its name, else in any letter case, else with other spaces and punctuation.
pub fn find(columns: &[String], name: &str) -> Option<usize> {
    let caseless = |name: &str| name.trim().to_lowercase().nfc().collect::<String>();
    let bare = |name: &str| caseless(name).replace([' ', '\u{a0}', '_', '.', '-', '(', ')'], "");
    let by = |fold: &dyn Fn(&str) -> String| {
        let name = fold(name);
        columns.iter().position(|column| fold(column) == name)
    };
    columns.iter().position(|column| column == name).or_else(|| by(&caseless)).or_else(|| by(&bare))
}

pub fn label_column(columns: &[String]) -> Option<usize> {
    LABELS.iter().find_map(|name| find(columns, name))
}

/// A column's name for a condition that is itself in double quotes.
pub fn quoted(name: &str) -> String {
    if name.chars().all(|c| c.is_alphanumeric() || c == '_') { name.to_owned() } else { format!("[{name}]") }
}

fn listed(table: &dyn Table) -> String {
    let columns = table.columns();
    text::list(columns.iter().filter(|name| !name.is_empty()).take(300).map(|name| text::excerpt(name)))
}

/// The place of the column that option `key` names.
pub fn column(table: &dyn Table, key: &str, name: &str) -> Result<usize> {
    let columns = table.columns();
    let place = find(&columns, name).ok_or_else(|| unknown(table, name, &format!("Check {key}=")))?;
    if columns.iter().filter(|column| **column == columns[place]).count() > 1 {
        bail!(
            "{key}={name} is the name of several columns in {}. Give each column its own name",
            table.name()
        );
    }
    Ok(place)
}

pub fn unknown(table: &dyn Table, name: &str, advice: &str) -> crate::error::Error {
    error!("{} has no column {name}. Its columns are {}. {advice}", table.name(), listed(table))
}

/// The options that name columns of the input.
#[derive(Clone, Copy, Default)]
pub struct Wanted<'a> {
    pub coordinates: Option<(&'a str, &'a str)>,
    pub category: Option<&'a str>,
    pub weight: Option<&'a str>,
    pub time: Option<&'a str>,
}

/// The columns of x and y.
#[derive(Clone, Copy)]
pub struct Coordinates {
    pub places: [usize; 2],
    /// Whether their names say that they are longitude and latitude.
    pub in_degrees: bool,
}

fn unnamed(table: &dyn Table, what: &str) -> crate::error::Error {
    error!("Say which {what}. The columns of {} are {}", table.name(), listed(table))
}

impl Wanted<'_> {
    fn category_name(&self, all: &[String]) -> Option<&str> {
        self.category.or_else(|| SPECIES.into_iter().find(|name| find(all, name).is_some()))
    }

    fn coordinate_names(&self, all: &[String]) -> Option<(&str, &str)> {
        let mut usual = COORDINATES.iter().map(|&(x, y, _)| (x, y));
        self.coordinates.or_else(|| usual.find(|(x, y)| find(all, x).and(find(all, y)).is_some()))
    }

    /// How well a row would serve as the header: 2 for the coordinates, and 1 for the category.
    pub fn fit(&self, row: &[String]) -> usize {
        // Most rows are no header, and may be huge.
        let row: Vec<String> =
            row.iter().filter(|name| (1..=300).contains(&name.len())).take(20_000).cloned().collect();
        let (row, has) = (&row, |name: &str| find(&row, name).is_some());
        usize::from(self.category_name(row).is_some_and(has))
            + 2 * usize::from(self.coordinate_names(row).is_some_and(|(x, y)| has(x) && has(y)))
    }

    /// Orders rows by how likely each is the header: by their fit, and then by how many words they have.
    pub(super) fn header_rank(&self, row: &[String]) -> (usize, usize) {
        let is_word = |text: &&String| text.chars().any(char::is_alphabetic);
        // A record may well have the value "species", but hardly the names of both coordinates.
        (Some(self.fit(row)).filter(|&fit| fit >= 2).unwrap_or(0), row.iter().filter(is_word).count())
    }

    pub fn category(&self, table: &dyn Table) -> Result<usize> {
        let name = self.category_name(&table.columns());
        column(
            table,
            "column",
            name.ok_or_else(|| unnamed(table, "column has the species or classes, by giving column="))?,
        )
    }

    /// `None` if the geometry serves.
    pub fn coordinates(&self, table: &dyn Table) -> Result<Option<Coordinates>> {
        if self.coordinates.is_none() && table.has_geometry() {
            return Ok(None);
        }
        let names = self.coordinate_names(&table.columns());
        let (x, y) =
            names.ok_or_else(|| unnamed(table, "columns have the coordinates, by giving x= and y="))?;
        let in_degrees = COORDINATES.iter().any(|usual| usual.2 && find(&[x.to_owned()], usual.0).is_some());
        Ok(Some(Coordinates { places: [column(table, "x", x)?, column(table, "y", y)?], in_degrees }))
    }
}
