//! The parts of a scientific name, as people and databases write it.

pub const BELOW_SPECIES: [&str; 12] = [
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
/// Words that stand where a species is not known.
const PLACEHOLDERS: &str =
    "? ?? ??? - sp spp spec indet undet unid unknown unidentified undetermined indeterminate";
/// Words that say that the observer was not quite sure.
const QUALIFIERS: [&str; 3] = ["cf", "cfr", "conf"];
/// Small words that are no epithets. Some begin an author's name, and the others set a name apart from the species.
const PARTICLES: [&str; 9] = ["de", "van", "von", "du", "da", "ex", "auct", "sensu", "non"];
const OTHER_TAXA: [&str; 6] = ["x", "×", "aff", "agg", "complex", "group"];

pub struct ScientificName {
    pub genus: String,
    epithet: String,
    /// The third word of a subspecies or a variety.
    below: Option<String>,
    /// Whether it has something that no common name has, such as "var." or an author with a year.
    pub is_beyond_doubt: bool,
}

/// In lower case, with spaces for underscores.
pub fn folded(name: &str) -> String {
    name.replace('_', " ").to_lowercase()
}

pub fn is_placeholder(name: &str) -> bool {
    let word = name.trim_end_matches('.');
    super::is_missing(name) || PLACEHOLDERS.split(' ').any(|known| word.eq_ignore_ascii_case(known))
}

pub fn is_genus(word: &str) -> bool {
    word.starts_with(char::is_uppercase) && word.len() > 2 && word.chars().skip(1).all(char::is_lowercase)
}

fn is_epithet(word: &str) -> bool {
    word.len() > 1
        && word.chars().all(|c| c.is_lowercase() || c == '-')
        && !is_placeholder(word)
        && !PARTICLES.contains(&word)
        && !OTHER_TAXA.contains(&word)
}

fn has_year(text: &str) -> bool {
    text.split(|c: char| !c.is_ascii_digit())
        .any(|digits| digits.len() == 4 && ("1750".."2100").contains(&digits))
}

impl ScientificName {
    /// `None` for a hybrid, a group of species and anything else. With `any_case`, "PARUS MAJOR" is a name too.
    pub fn parse(name: &str, any_case: bool) -> Option<Self> {
        let mut words = Vec::from_iter(name.split([' ', '_']).filter(|word| !word.is_empty()));
        let count = words.len();
        words.retain(|word| !QUALIFIERS.contains(&word.trim_end_matches('.')) && *word != "?");
        let is_qualified = words.len() < count;
        // A subgenus.
        if words.len() > 2 && words[1].starts_with('(') && words[1].ends_with(')') {
            words.remove(1);
        }
        let [genus, epithet, ref rest @ ..] = words[..] else { return None };
        let (genus, epithet) = match any_case && rest.is_empty() {
            true => {
                let (initial, tail) = genus.split_at(genus.chars().next()?.len_utf8());
                (initial.to_uppercase() + &tail.to_lowercase(), epithet.to_lowercase())
            }
            false => (genus.to_owned(), epithet.to_owned()),
        };
        let is_other =
            |word: &&str| OTHER_TAXA.contains(&word.trim_end_matches('.')) || word.contains(['×', '/']);
        if !is_genus(&genus) || !is_epithet(&epithet) || rest.iter().any(is_other) {
            return None;
        }
        let marked = rest
            .windows(2)
            .find(|pair| BELOW_SPECIES.contains(&pair[0].trim_end_matches('.')) && is_epithet(pair[1]));
        let below = marked.map(|pair| pair[1]).or(rest.first().copied().filter(|word| is_epithet(word)));
        // What follows must be an author, and not the number of a form that is yet to be described.
        let author = rest.join(" ");
        (below.is_some() || rest.is_empty() || Self::may_be_author(&author)).then(|| Self {
            genus,
            epithet,
            below: below.map(str::to_owned),
            is_beyond_doubt: is_qualified
                || marked.is_some_and(|pair| pair[0].ends_with('.'))
                || (below.is_none() && Self::is_authorship(&author)),
        })
    }

    fn may_be_author(text: &str) -> bool {
        let first = text.trim_start_matches('(').split([' ', '.', '\'']).next().unwrap_or_default();
        (first.starts_with(char::is_uppercase) && text.chars().count() > 1)
            || first == "d"
            || PARTICLES.contains(&first)
    }

    /// Such as "L." or "(Linnaeus, 1758)".
    pub fn is_authorship(text: &str) -> bool {
        Self::may_be_author(text) && (has_year(text) || text.contains('.'))
    }

    pub fn looks_latin(&self) -> bool {
        let endings =
            ["a", "us", "um", "is", "ae", "i", "ens", "ans", "or", "ex", "ix", "oides", "ense", "o"];
        self.is_beyond_doubt || endings.iter().any(|ending| self.epithet.ends_with(ending))
    }

    pub fn is_subspecies(&self) -> bool {
        self.below.is_some()
    }

    /// Its two words, or its three.
    pub fn plain(&self, keeps_subspecies: bool) -> String {
        match self.below.as_ref().filter(|_| keeps_subspecies) {
            Some(below) => format!("{} {} {below}", self.genus, self.epithet),
            None => format!("{} {}", self.genus, self.epithet),
        }
    }
}
