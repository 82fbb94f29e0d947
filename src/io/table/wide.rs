//! A table with a column for each species, as one with a row for each species at each site.

use std::path::PathBuf;

use super::absences::says;
use super::{Field, Naming, Table, Visit, Wanted, column, find};
use crate::error::{Result, bail};
use crate::io::gdal::Crs;
use crate::raster::{Monitor, Number};

/// The names of the two columns that it adds.
const ADDED: [&str; 2] = [SPECIES_COLUMN, "abundance in the columns"];
pub const SPECIES_COLUMN: &str = "species of the columns";
/// Braun-Blanquet's scale has r and + below its first step.
const PRESENT: [&str; 8] = ["x", "+", "r", "true", "t", "yes", "y", "present"];
/// The parts of its second step.
const SECOND_STEP: [&str; 3] = ["2m", "2a", "2b"];
const ABSENT: [&str; 7] = ["-", ".", "false", "f", "no", "n", "absent"];
const NO_SPECIES: [&str; 8] =
    ["total", "totals", "sum", "richness", "count", "abundance", "individuals", "year"];

pub struct WideTable<'a> {
    inner: &'a mut dyn Table,
    /// The inner table's columns: those of the species, and the others.
    species: Vec<usize>,
    others: Vec<usize>,
}

impl<'a> WideTable<'a> {
    /// `first` is the name of the first species' column, or its number from 1. Those of `wanted` are no species.
    pub fn new(inner: &'a mut dyn Table, first: &str, wanted: Wanted, monitor: &dyn Monitor) -> Result<Self> {
        let all = inner.columns();
        let first = match (column(inner, "first_species", first), first.parse::<usize>()) {
            (Err(_), Ok(number)) if (1..=all.len()).contains(&number) => number - 1,
            (named, _) => named?,
        };
        let mut taken = Vec::from_iter(wanted.coordinates(inner)?.into_iter().flat_map(|own| own.places));
        taken.extend(wanted.time.map(|name| column(inner, "time_column", name)).transpose()?);
        let is_sum =
            |place: &usize| NO_SPECIES.iter().any(|name| find(&all[*place..=*place], name).is_some());
        for place in
            (first..all.len()).filter(|place| is_sum(place) && !taken.contains(place)).collect::<Vec<_>>()
        {
            monitor.tell(&format!(
                "Left out: column {} of {}, which is no species",
                all[place],
                inner.name()
            ));
            taken.push(place);
        }
        let is_species =
            |place: &usize| *place >= first && !taken.contains(place) && !all[*place].trim().is_empty();
        let (species, others): (Vec<usize>, _) = (0..all.len()).partition(is_species);
        let names = Vec::from_iter(species.iter().map(|&place| all[place].clone()));
        let Some((first, last)) = names.first().zip(names.last()) else {
            bail!(Options, "first_species= leaves no column of {} for a species", inner.name())
        };
        monitor.tell(&format!("The {} columns from {first} to {last} are species", names.len()));
        Ok(Self { inner, species, others })
    }

    /// With the columns that it adds.
    pub fn wanted(wanted: Wanted) -> Wanted {
        Wanted { category: Some(ADDED[0]), weight: Some(ADDED[1]), ..wanted }
    }
}

impl Table for WideTable<'_> {
    fn name(&self) -> &str {
        self.inner.name()
    }

    fn columns(&self) -> Vec<String> {
        let all = self.inner.columns();
        self.others.iter().map(|&place| all[place].clone()).chain(ADDED.map(String::from)).collect()
    }

    fn files(&self) -> Vec<PathBuf> {
        self.inner.files()
    }

    fn each(&mut self, columns: &[usize], visit: Visit) -> Result<()> {
        let (all, naming, added) = (self.inner.columns(), Naming::of(self.inner), self.others.len());
        let stand_in = |&column: &usize| self.others.get(column).unwrap_or(&self.species[0]);
        let (asked, species) =
            (Vec::from_iter(columns.iter().map(stand_in).chain(&self.species).copied()), &self.species);
        self.inner.each(&asked, &mut |row, fields, points| {
            let (mut record, amounts) = (fields[..columns.len()].to_vec(), &fields[columns.len()..]);
            let mut is_empty = true;
            for (amount, &place) in amounts.iter().zip(species) {
                let text = amount.text();
                let amount = match amount {
                    _ if amount.is_missing()
                        || text.chars().all(|c| "0.,".contains(c))
                        || says(amount, &ABSENT) =>
                    {
                        continue;
                    }
                    _ if says(amount, &PRESENT) => Field::Number(Number::Integer(1)),
                    _ if says(amount, &SECOND_STEP) => Field::Number(Number::Integer(2)),
                    _ if text.starts_with(|c: char| c.is_ascii_digit() || c == '.') => amount.clone(),
                    _ => {
                        return Err(naming.error(
                            row,
                            &all[place],
                            format!(
                                "has '{text}', which is not an abundance. Give a number, or x for present"
                            ),
                        ));
                    }
                };
                for (field, &column) in record.iter_mut().zip(columns).filter(|own| *own.1 >= added) {
                    *field = if column == added {
                        Field::of_text(all[place].as_str().into())
                    } else {
                        amount.clone()
                    };
                }
                is_empty = false;
                visit(row, &record, points)?;
            }
            // The site was surveyed, and had no species.
            for (field, &column) in
                record.iter_mut().zip(columns).filter(|field| is_empty && *field.1 >= added)
            {
                *field = if column == added { Field::Missing } else { Field::Number(Number::Integer(0)) };
            }
            if is_empty { visit(row, &record, points) } else { Ok(()) }
        })
    }

    fn is_layer(&self) -> bool {
        self.inner.is_layer()
    }

    fn has_geometry(&self) -> bool {
        self.inner.has_geometry()
    }

    fn crs(&self) -> Option<Crs> {
        self.inner.crs()
    }

    fn has_semicolons(&self) -> bool {
        self.inner.has_semicolons()
    }

    fn is_text(&self, column: usize) -> bool {
        self.others.get(column).map_or(column == self.others.len(), |&own| self.inner.is_text(own))
    }

    fn warnings(&self) -> Vec<String> {
        self.inner.warnings()
    }
}
