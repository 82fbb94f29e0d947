//! Records that say that a species was not there, or may not have been.

use super::{Field, Table, find, quoted};
use crate::raster::{Monitor, Number};

/// The usual names of a column that counts individuals.
const COUNTS: [&str; 8] = [
    "individualCount",
    "count",
    "abundance",
    "individuals",
    "organismQuantity",
    "observationCount",
    "number",
    "n",
];

/// What some values of a column mean.
struct Marker {
    /// Among the fields.
    place: usize,
    words: &'static [&'static str],
    /// It ends a sentence about the records.
    meaning: String,
    /// For records that still count, the condition that leaves them out.
    condition: Option<String>,
    records: u64,
}

pub struct Absences(Vec<Marker>);

/// Whether a field is one of `words`. A term of Darwin Core may be written as an address that ends in one.
pub fn says(field: &Field, words: &[&str]) -> bool {
    match field {
        Field::Missing => false,
        Field::Number(number) => {
            words.iter().any(|word| Number::parse(word).is_some_and(|own| own.compare(*number).is_eq()))
        }
        Field::Text(text) => {
            let last = text.rsplit('/').next().unwrap_or_default();
            words.iter().any(|word| last.eq_ignore_ascii_case(word))
        }
    }
}

impl Absences {
    /// `add` asks for a column and returns its place among the fields, unless the user has seen to that column.
    pub fn new(table: &dyn Table, is_weighted: bool, mut add: impl FnMut(usize) -> Option<usize>) -> Self {
        let (all, mut markers) = (table.columns(), Vec::new());
        let mut mark = |name: &str, words, meaning: &str, condition: Option<&str>| {
            let Some((column, place)) =
                find(&all, name).and_then(|column| Some((&all[column], add(column)?)))
            else {
                return;
            };
            let (meaning, condition) =
                (meaning.replace("{}", column), condition.map(|own| own.replace("{}", &quoted(column))));
            markers.push(Marker { place, words, meaning, condition, records: 0 });
        };
        mark(
            "occurrenceStatus",
            &["absent", "absence", "notDetected", "not detected"],
            "marked absent in {}",
            None,
        );
        // OBIS.
        mark("absence", &["true", "t", "yes", "1"], "marked absent in {}", None);
        mark("presence", &["absent", "false", "no", "0"], "marked absent in {}", None);
        if table.has_geometry() || find(&all, "origin").is_some() {
            // The IUCN's and BirdLife's codes.
            mark("presence", &["5", "extinct"], "marked extinct in {}", None);
            let meaning = "marked as possibly extinct or uncertain in {}";
            mark("presence", &["4", "6"], meaning, Some("{} IN (1, 2, 3)"));
        }
        if let Some(name) = COUNTS.iter().find(|name| !is_weighted && find(&all, name).is_some()) {
            mark(name, &["0", "0.0", "0,0"], "with 0 in column {}", Some("{} <> 0 OR {} IS NULL"));
        }
        Self(markers)
    }

    /// Whether a record is to be left out.
    #[inline]
    pub fn leaves_out(&mut self, fields: &[Field]) -> bool {
        let marker = self.0.iter_mut().find(|marker| says(&fields[marker.place], marker.words));
        marker.is_some_and(|marker| {
            marker.records += 1;
            marker.condition.is_none()
        })
    }

    pub fn report(&self, table: &str, monitor: &dyn Monitor) {
        for Marker { meaning, condition, records, .. } in self.0.iter().filter(|marker| marker.records > 0) {
            let records = crate::text::counted(records, "record");
            monitor.warn(&match condition {
                None => format!("{table} has {records} {meaning}. Such records were left out"),
                Some(condition) => format!(
                    "{table} has {records} {meaning}. Such records count as present. To leave them out, \
                     add where=\"{condition}\""
                ),
            });
        }
    }
}
