//! What counts as one species. Spellings of one name are joined, and names that are no species are left out.

use std::borrow::Cow;

use foldhash::{HashMap, HashSet};

use super::categories::Names;
use super::columns::{SCIENTIFIC, SPECIES};
use super::scientific_names::{BELOW_SPECIES, ScientificName, folded, is_genus, is_placeholder};
use super::wide::SPECIES_COLUMN;
use super::{Field, Table, find, quoted};
use crate::raster::Monitor;
use crate::text;

const EPITHETS: [&str; 4] = ["species", "specificEpithet", "epithet", "sp"];
/// Other names of a column that has species, and not classes of any kind.
const TAXA: [&str; 8] =
    [SPECIES_COLUMN, "taxon", "taxa", "sp", "spp", "speciesName", "taxonName", "latinName"];
/// The ranks of names that belong to one species. The last three are eBird's.
const SPECIES_RANKS: [&str; 4] = ["species", "domestic", "unranked", "sp."];

/// What the user has said about the names.
#[derive(Clone, Copy)]
pub struct NameRules {
    /// Whether `where=` names the column of the names or of their ranks, and so decides which of them count.
    pub are_judged: bool,
    pub keeps_subspecies: bool,
}

/// Reads the names of records. Its places are those among the fields, of which the name is the first.
pub struct Taxa {
    column: String,
    /// Whether the column's name says that it has scientific names, and that it has species in any language.
    is_scientific: bool,
    has_species: bool,
    genus: Option<usize>,
    rank: Option<usize>,
    names: Names,
    /// For each name, its records and its rank in lower case, which may be empty.
    entries: Vec<(u64, String)>,
    has_joined_genus: bool,
}

/// The column that says whether a name is that of a species, a genus and so on.
pub fn rank_column(columns: &[String], names: usize) -> Option<usize> {
    let is_scientific = SCIENTIFIC.iter().any(|name| find(&columns[names..=names], name).is_some());
    let of_ebird = find(columns, "CATEGORY").filter(|_| find(columns, "OBSERVATION COUNT").is_some());
    ["taxonRank", "rank"].iter().find_map(|name| find(columns, name)).filter(|_| is_scientific).or(of_ebird)
}

impl Taxa {
    /// `add` asks for a column, and returns its place among the fields.
    pub fn new(table: &dyn Table, column: usize, mut add: impl FnMut(usize) -> usize) -> Self {
        let all = table.columns();
        let is_one_of = |names: &[&str]| names.iter().any(|name| find(&all[column..=column], name).is_some());
        // GBIF's downloads have whole names in their column species, and very many rows.
        let has_epithets = is_one_of(&EPITHETS) && find(&all, "speciesKey").is_none();
        Self {
            column: all[column].clone(),
            is_scientific: is_one_of(&SCIENTIFIC),
            has_species: is_one_of(&SPECIES) || is_one_of(&TAXA),
            genus: find(&all, "genus").filter(|_| has_epithets).map(&mut add),
            rank: rank_column(&all, column).map(&mut add),
            names: Names::default(),
            entries: Vec::new(),
            has_joined_genus: false,
        }
    }

    /// The id of a record's name.
    #[inline]
    pub fn id(&mut self, fields: &[Field]) -> u32 {
        let whole = match (self.genus.map(|place| &fields[place]), &fields[0]) {
            (Some(genus @ Field::Text(first)), Field::Text(epithet))
                if !genus.is_missing()
                    && (epithet.starts_with(char::is_lowercase) || is_genus(epithet))
                    && !folded(epithet).starts_with(&format!("{} ", first.to_lowercase())) =>
            {
                self.has_joined_genus = true;
                Some(Field::Text(Cow::Owned(format!("{first} {epithet}"))))
            }
            _ => None,
        };
        let id = self.names.id(whole.as_ref().unwrap_or(&fields[0]));
        if id as usize == self.entries.len() {
            let rank = self.rank.map(|place| &fields[place]).filter(|rank| !rank.is_missing());
            self.entries.push((0, rank.map_or(String::new(), |rank| rank.text().to_lowercase())));
        }
        self.entries[id as usize].0 += 1;
        id
    }

    /// For each id, the name that it counts under. It is `None` for one that is left out.
    pub fn finish(self, table: &str, rules: NameRules, monitor: &dyn Monitor) -> Vec<Option<String>> {
        let written = self.names.list();
        if self.has_joined_genus {
            monitor.tell(&format!("The genus is added to each name in column {} of {table}", self.column));
        }
        // Common names and classes, such as "Great spotted woodpecker", are not to be taken for scientific ones.
        let latin = written
            .iter()
            .filter(|name| ScientificName::parse(name, false).is_some_and(|name| name.looks_latin()));
        let (latin, least) = (latin.count(), if self.has_species { 1 } else { 3 });
        let is_declared = self.is_scientific || self.has_joined_genus;
        let are_scientific = is_declared || (latin >= least && 2 * latin >= written.len());
        let parsed = Vec::from_iter(written.iter().map(|name| {
            ScientificName::parse(name, is_declared).filter(|name| are_scientific || name.is_beyond_doubt)
        }));

        let genera = HashSet::from_iter(parsed.iter().flatten().map(|name| &*name.genus));
        let is_higher = |name: &str, rank: &str| match (rank, name.split_once([' ', '_'])) {
            ("", Some((genus, rest))) => {
                is_genus(genus)
                    && (are_scientific || self.has_species)
                    && (is_placeholder(rest) || (is_declared && ScientificName::is_authorship(rest)))
            }
            ("", None) => {
                let is_family = ["idae", "aceae", "iformes"].iter().any(|ending| name.ends_with(ending));
                is_genus(name) && !genera.is_empty() && (is_declared || is_family || genera.contains(name))
            }
            (rank, _) => !SPECIES_RANKS.contains(&rank) && !BELOW_SPECIES.contains(&rank),
        };
        let is_left_out = |id: usize| {
            let (name, rank) = (&written[id], &self.entries[id].1);
            let is_species = parsed[id].is_some() && rank.is_empty();
            !rules.are_judged && !is_species && (is_placeholder(name) || is_higher(name, rank))
        };
        let (left_out, kept): (Vec<usize>, Vec<usize>) = (0..written.len()).partition(|&id| is_left_out(id));
        if let Some(&first) = left_out.first() {
            monitor.tell(&format!(
                "Left out: {} of {table} not identified to a species, such as '{}'. To count those too, add \
                 where=\"{} IS NOT NULL\"",
                text::counted(left_out.iter().map(|&id| self.entries[id].0).sum::<u64>(), "record"),
                written[first],
                quoted(&self.column)
            ));
        }

        let plain = |id: usize| parsed[id].as_ref().map(|name| name.plain(rules.keeps_subspecies));
        // Codes such as Aw and AW may well differ, but hardly the names of species.
        let ignores_case = |name: &str| name.contains(' ') || (self.has_species && name.len() > 3);
        let mut spellings: HashMap<String, Vec<usize>> = HashMap::default();
        for id in kept {
            let name = plain(id).unwrap_or_else(|| written[id].clone());
            spellings.entry(if ignores_case(&name) { folded(&name) } else { name }).or_default().push(id);
        }
        let (mut names, mut joined) = (vec![None; written.len()], Vec::new());
        for ids in spellings.into_values() {
            let is_subspecies = |id: usize| parsed[id].as_ref().is_some_and(ScientificName::is_subspecies);
            let commonest = ids.iter().rev().max_by_key(|&&id| self.entries[id].0).unwrap_or(&ids[0]);
            let name = match ids[..] {
                [only] if rules.keeps_subspecies || !is_subspecies(only) => written[only].clone(),
                _ => ids.iter().find_map(|&id| plain(id)).unwrap_or_else(|| written[*commonest].clone()),
            };
            joined.extend(ids.iter().filter(|&&id| written[id] != name).map(|&id| (id, is_subspecies(id))));
            ids.into_iter().for_each(|id| names[id] = Some(name.clone()));
        }
        if let Some(&(first, _)) = joined.iter().min() {
            let has_subspecies = !rules.keeps_subspecies && joined.iter().any(|name| name.1);
            monitor.tell(&format!(
                "{} of {table} counted under another, such as '{}' under '{}'{}",
                text::counted(joined.len(), "name"),
                written[first],
                names[first].as_deref().unwrap_or_default(),
                if has_subspecies { ". To keep subspecies apart, add subspecies=separate" } else { "" }
            ));
        }
        names
    }
}
