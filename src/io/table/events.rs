//! The occurrences of a Darwin Core archive whose core has sampling events, as most of OBIS's have.
//!
//! An occurrence takes what it lacks, such as its position and its date, from its event or from a parent of that.

use std::path::PathBuf;

use foldhash::HashMap;

use super::delimited::Delimited;
use super::{Field, Table, Visit, find};
use crate::error::Result;

/// A longer chain of parents is taken for a loop.
const MOST_PARENTS: usize = 32;

pub struct OccurrencesAtEvents {
    /// Each with the column that holds the id of the event.
    pub occurrences: (Delimited, usize),
    pub events: (Delimited, usize),
}

impl OccurrencesAtEvents {
    /// By id: the values that an event has or inherits in these columns of its table.
    fn read_events(&mut self, columns: &[usize]) -> Result<HashMap<String, Vec<Field<'static>>>> {
        let (table, id) = &mut self.events;
        let all = table.columns();
        let (name, parent) =
            (find(&all, "eventID").unwrap_or(*id), find(&all, "parentEventID").unwrap_or(*id));
        let mut rows: Vec<Vec<Field>> = Vec::new();
        table.each(&[&[*id, name, parent], columns].concat(), &mut |_, fields, _| {
            rows.push(fields.iter().map(Field::to_owned).collect());
            Ok(())
        })?;
        let by_name = HashMap::from_iter(
            rows.iter().filter(|row| row[1] != Field::Missing).map(|row| (row[1].text(), row)),
        );
        let inherited = |row, place: usize| {
            let lineage =
                std::iter::successors(Some(row), |row: &&Vec<Field>| by_name.get(&row[2].text()).copied());
            let found =
                lineage.take(MOST_PARENTS).map(|row| &row[place]).find(|field| **field != Field::Missing);
            found.map_or(Field::Missing, Field::to_owned)
        };
        Ok(rows
            .iter()
            .map(|row| (row[0].text().into(), (3..row.len()).map(|place| inherited(row, place)).collect()))
            .collect())
    }
}

impl Table for OccurrencesAtEvents {
    fn name(&self) -> &str {
        self.occurrences.0.name()
    }

    fn columns(&self) -> Vec<String> {
        let mut columns = self.occurrences.0.columns();
        let of_events =
            Vec::from_iter(self.events.0.columns().into_iter().filter(|name| !columns.contains(name)));
        columns.extend(of_events);
        columns
    }

    fn files(&self) -> Vec<PathBuf> {
        [self.occurrences.0.files(), self.events.0.files()].concat()
    }

    fn each(&mut self, columns: &[usize], visit: Visit) -> Result<()> {
        let (all, of_events, width) =
            (self.columns(), self.events.0.columns(), self.occurrences.0.columns().len());
        // For each field that an event may give: its place among the fields, and its column in the events' table.
        let shared = (0..columns.len()).filter_map(|place| {
            Some((place, of_events.iter().position(|name| *name == all[columns[place]])?))
        });
        let (places, asked): (Vec<usize>, Vec<usize>) = shared.unzip();
        let events = self.read_events(&asked)?;
        let (table, id) = &mut self.occurrences;
        let asked = Vec::from_iter(
            columns.iter().map(|&column| if column < width { column } else { *id }).chain([*id]),
        );
        table.each(&asked, &mut |row, fields, points| {
            let known = |(field, &column): (_, &usize)| {
                if column < width { Field::clone(field) } else { Field::Missing }
            };
            let mut record = Vec::from_iter(fields.iter().zip(columns).map(known));
            for (&place, value) in
                places.iter().zip(events.get(&*fields[columns.len()].text()).into_iter().flatten())
            {
                if record[place] == Field::Missing {
                    record[place] = value.clone();
                }
            }
            visit(row, &record, points)
        })
    }

    fn warnings(&self) -> Vec<String> {
        [self.occurrences.0.warnings(), self.events.0.warnings()].concat()
    }
}
