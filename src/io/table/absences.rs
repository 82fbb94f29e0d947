//! Records that do not say that a living, wild species was there.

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

/// Why a record is left out.
#[derive(Clone, Copy, PartialEq)]
pub enum Exclusion {
    /// The place was surveyed, and the species was not found.
    Absent,
    /// The record says nothing about what lives at the place today.
    Irrelevant,
}

/// What some values of a column mean.
struct Marker {
    column: String,
    /// Among the fields.
    place: usize,
    words: &'static [&'static str],
    exclusion: Exclusion,
    /// It follows the word "records", and is followed by the column's name.
    meaning: &'static str,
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
        use Exclusion::{Absent, Irrelevant};
        let (all, mut markers) = (table.columns(), Vec::new());
        let mut mark = |name: &str, words, exclusion, meaning| {
            let found = find(&all, name).and_then(|column| Some((all[column].clone(), add(column)?)));
            markers.extend(found.map(|(column, place)| Marker {
                column,
                place,
                words,
                exclusion,
                meaning,
                records: 0,
            }));
        };
        mark(
            "occurrenceStatus",
            &["absent", "absence", "notDetected", "not detected"],
            Absent,
            "marked absent in",
        );
        // OBIS.
        mark("absence", &["true", "t", "yes", "1"], Absent, "marked absent in");
        mark("presence", &["absent", "false", "no", "0"], Absent, "marked absent in");
        if table.has_geometry() || find(&all, "origin").is_some() {
            // The IUCN's and BirdLife's codes.
            let codes = &["4", "5", "6", "7", "extinct", "possibly extinct", "presence uncertain"];
            mark("presence", codes, Irrelevant, "marked extinct or uncertain in");
        }
        let specimens = &[
            "FOSSIL_SPECIMEN",
            "FossilSpecimen",
            "fossil specimen",
            "LIVING_SPECIMEN",
            "LivingSpecimen",
            "living specimen",
        ];
        mark("basisOfRecord", specimens, Irrelevant, "of fossils or living collections in");
        if let Some(name) = COUNTS.iter().find(|name| !is_weighted && find(&all, name).is_some()) {
            mark(name, &["0", "0.0", "0,0"], Absent, "with 0 in");
        }
        Self(markers)
    }

    #[inline]
    pub fn exclusion(&mut self, fields: &[Field]) -> Option<Exclusion> {
        let marker = self.0.iter_mut().find(|marker| says(&fields[marker.place], marker.words))?;
        marker.records += 1;
        Some(marker.exclusion)
    }

    pub fn report(&self, table: &str, monitor: &dyn Monitor) {
        for Marker { column, meaning, records, .. } in self.0.iter().filter(|marker| marker.records > 0) {
            monitor.tell(&format!(
                "Left out: {} {meaning} column {column} of {table}. To decide that yourself, name {} in where=",
                crate::text::counted(records, "record"),
                quoted(column)
            ));
        }
    }
}
