//! What counts as one species: epithets with their genus, subspecies with their species, and names above the species.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use super::categories::Names;
use super::columns::SCIENTIFIC;
use super::{Field, Table, find, quoted};
use crate::raster::Monitor;
use crate::text;

const EPITHETS: [&str; 4] = ["species", "specificEpithet", "epithet", "sp"];
const BELOW_SPECIES: [&str; 12] = [
    "subspecies",
    "ssp",
    "subsp",
    "variety",
    "var",
    "subvariety",
    "form",
    "forma",
    "f",
    "issf",
    "intergrade",
    "infraspecific_name",
];
/// eBird's other kinds of name that belong to one species.
const SPECIES: [&str; 4] = ["species", "domestic", "unranked", "sp."];
/// More names than this are not listed in a condition.
const MOST_LISTED: usize = 12;

/// Reads the names of records. Its places are those among the fields, of which the name is the first.
pub struct Taxa {
    column: String,
    /// Whether the column is known to have scientific names, and whether the user chose it.
    is_scientific: bool,
    is_chosen: bool,
    genus: Option<usize>,
    rank: Option<(usize, String)>,
    names: Names,
    /// For each name, its records and its rank in lower case, which may be empty.
    entries: Vec<(u64, String)>,
    joined: bool,
}

fn is_epithet(word: &str) -> bool {
    word.len() > 1
        && word.chars().all(|c| c.is_lowercase() || c == '-')
        && !["sp", "spp", "cf", "aff", "de", "van", "von"].contains(&word)
}

fn is_genus(word: &str) -> bool {
    word.starts_with(char::is_uppercase) && word.len() > 2 && word.chars().skip(1).all(char::is_lowercase)
}

/// The genus and the epithet that a name begins with, and the words after them.
fn binomial(name: &str) -> Option<(String, Vec<&str>)> {
    let mut words: Vec<&str> = name.split_whitespace().collect();
    // A subgenus.
    if words.get(1).is_some_and(|word| word.starts_with('(') && word.ends_with(')')) {
        words.remove(1);
    }
    match words[..] {
        [genus, epithet, ref rest @ ..] if is_genus(genus) && is_epithet(epithet) => {
            Some((format!("{genus} {epithet}"), rest.to_vec()))
        }
        _ => None,
    }
}

impl Taxa {
    /// `add` asks for a column, and returns its place among the fields.
    pub fn new(
        table: &dyn Table,
        column: usize,
        is_chosen: bool,
        mut add: impl FnMut(usize) -> usize,
    ) -> Self {
        let all = table.columns();
        let is_one_of = |names: &[&str]| names.iter().any(|name| find(&all[column..=column], name).is_some());
        let is_scientific = is_one_of(&SCIENTIFIC);
        let of_ebird = find(&all, "CATEGORY").filter(|_| find(&all, "OBSERVATION COUNT").is_some());
        let rank = ["taxonRank", "rank"]
            .iter()
            .find_map(|name| find(&all, name))
            .filter(|_| is_scientific)
            .or(of_ebird);
        // GBIF's downloads have whole names in their column species, and very many rows.
        let has_epithets = is_one_of(&EPITHETS) && find(&all, "speciesKey").is_none();
        Self {
            column: all[column].clone(),
            is_scientific,
            is_chosen,
            genus: find(&all, "genus").filter(|_| has_epithets).map(&mut add),
            rank: rank.map(|place| (add(place), all[place].clone())),
            names: Names::default(),
            entries: Vec::new(),
            joined: false,
        }
    }

    /// The id of a record's name.
    #[inline]
    pub fn id(&mut self, fields: &[Field]) -> u32 {
        let whole = match (self.genus.map(|place| &fields[place]), &fields[0]) {
            (Some(genus @ Field::Text(first)), Field::Text(epithet))
                if !genus.is_missing()
                    && (epithet.starts_with(char::is_lowercase) || is_genus(epithet))
                    && !epithet.to_lowercase().starts_with(&format!("{} ", first.to_lowercase())) =>
            {
                self.joined = true;
                Some(Field::Text(Cow::Owned(format!("{first} {epithet}"))))
            }
            _ => None,
        };
        let id = self.names.id(whole.as_ref().unwrap_or(&fields[0]));
        if id as usize == self.entries.len() {
            let rank = self.rank.as_ref().map(|(place, _)| &fields[*place]).filter(|rank| !rank.is_missing());
            self.entries.push((0, rank.map_or(String::new(), |rank| rank.text().into_owned())));
        }
        self.entries[id as usize].0 += 1;
        id
    }

    /// Each name with its id, subspecies under the name of their species.
    pub fn finish(self, table: &str, monitor: &dyn Monitor) -> Vec<(String, u32)> {
        let (mut names, column) = (self.names.list(), &self.column);
        if self.joined {
            monitor.warn(&format!(
                "Column {column} of {table} has only the second part of each name, so the \
                genus is added to it"
            ));
        }
        let binomials = names.iter().filter(|name| binomial(&name.0).is_some()).count();
        let is_scientific = self.is_scientific || self.joined;
        if is_scientific || self.rank.is_some() || 2 * binomials > names.len() {
            self.warn_of_higher_taxa(table, &names, is_scientific, monitor);
            self.merge_subspecies(table, &mut names, is_scientific, monitor);
        }
        names
    }

    fn rank_of(&self, id: u32) -> String {
        self.entries[id as usize].1.to_lowercase()
    }

    fn merge_subspecies(
        &self,
        table: &str,
        names: &mut [(String, u32)],
        is_scientific: bool,
        monitor: &dyn Monitor,
    ) {
        let (mut species, mut below) = (BTreeMap::new(), Vec::new());
        for (index, (name, id)) in names.iter().enumerate() {
            let Some((binomial, rest)) = binomial(name) else { continue };
            let is_marked = rest.windows(2).any(|words| {
                words[0].strip_suffix('.').is_some_and(|word| BELOW_SPECIES.contains(&word))
                    && is_epithet(words[1])
            });
            let rank = self.rank_of(*id);
            let has_third = rest
                .first()
                .is_some_and(|word| is_epithet(word) && !["x", "ex", "auct", "non", "agg"].contains(word));
            let is_ranked = !rest.is_empty() && BELOW_SPECIES.contains(&&*rank);
            if is_marked || is_ranked || (has_third && rank.is_empty() && !rest.contains(&"x")) {
                below.push((index, binomial, is_scientific || is_marked));
            } else if rest.first().is_none_or(|word| !word.starts_with(['x', '×', '/'])) {
                species.entry(binomial).or_insert(name.clone());
            }
        }
        // Common names of three words look like subspecies, but hardly beside the first two words alone.
        below.retain(|(_, binomial, is_sure)| *is_sure || species.contains_key(binomial));
        let Some((first, binomial, _)) = below.first() else { return };
        let (count, example, column) = (below.len(), names[*first].0.clone(), &self.column);
        if (self.is_chosen && self.is_scientific) || below.iter().any(|own| !own.2) {
            let remedy =
                if self.is_scientific { "leave out column=" } else { "name the column scientificName" };
            return monitor.warn(&format!(
                "{count} names in column {column} of {table} look like subspecies, such as '{example}', and \
                 each counts separately. To count them with their species, {remedy}"
            ));
        }
        let remedy = if self.is_scientific {
            format!(". To count each separately, add column={column}")
        } else {
            String::new()
        };
        monitor.warn(&format!(
            "{count} subspecies or varieties in {table} count with their species, such as '{example}' with \
             '{binomial}'{remedy}"
        ));
        below.into_iter().for_each(|(index, binomial, _)| {
            names[index].0 = species.get(&binomial).cloned().unwrap_or(binomial)
        });
    }

    fn warn_of_higher_taxa(
        &self,
        table: &str,
        names: &[(String, u32)],
        is_scientific: bool,
        monitor: &dyn Monitor,
    ) {
        let has_binomials = names.iter().any(|name| binomial(&name.0).is_some());
        let is_higher = |(name, id): &&(String, u32)| match (self.rank_of(*id).as_str(), name.split_once(' '))
        {
            ("", Some((genus, rest))) if is_genus(genus) => {
                ["sp", "spp", "indet"].contains(&rest.trim_end_matches('.'))
                    || (is_scientific && binomial(name).is_none() && rest.contains(", 1"))
            }
            ("", None) => {
                is_genus(name)
                    && has_binomials
                    && (is_scientific
                        || name.ends_with("idae")
                        || name.ends_with("aceae")
                        || names.iter().any(|other| {
                            other.0.strip_prefix(name.as_str()).is_some_and(|rest| rest.starts_with(' '))
                        }))
            }
            (rank, _) => !rank.is_empty() && !SPECIES.contains(&rank) && !BELOW_SPECIES.contains(&rank),
        };
        let higher: Vec<&(String, u32)> = names.iter().filter(is_higher).collect();
        let Some((example, _)) = higher.first() else { return };
        let listed = |texts: &mut dyn Iterator<Item = &String>| {
            text::list(
                BTreeSet::from_iter(texts).into_iter().map(|text| format!("'{}'", text.replace('\'', "''"))),
            )
        };
        let (column, mut ranks) =
            (quoted(&self.column), higher.iter().map(|name| &self.entries[name.1 as usize].1));
        let condition = match &self.rank {
            Some((_, rank)) if ranks.clone().all(|rank| !rank.is_empty()) => {
                let has_blanks = self.entries.iter().any(|entry| entry.1.is_empty());
                let blanks = if has_blanks { format!(" OR {} IS NULL", quoted(rank)) } else { String::new() };
                format!("{} NOT IN ({}){blanks}", quoted(rank), listed(&mut ranks))
            }
            _ if self.joined => format!("{column} NOT IN ('sp', 'sp.', 'spp', 'spp.', 'indet', 'indet.')"),
            _ if higher.len() <= MOST_LISTED => {
                format!("{column} NOT IN ({})", listed(&mut higher.iter().map(|name| &name.0)))
            }
            _ => format!("{column} GLOB '* [a-z][a-z][a-z]*' AND {column} NOT GLOB '* spp.'"),
        };
        let records: u64 = higher.iter().map(|name| self.entries[name.1 as usize].0).sum();
        let records = crate::text::counted(records, "record");
        monitor.warn(&format!(
            "{table} has {records} not identified to one species, such as '{example}'. Each such \
             name counts as a species. To leave them out, add where=\"{condition}\""
        ));
    }
}
