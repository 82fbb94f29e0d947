//! Choices, lists and small tables as users write and read them.

use crate::error::{Result, bail};

/// With more choices than this, a message names only the nearest.
const MOST_LISTED: usize = 8;

/// The one of `choices` that `text` names, in full or by an unambiguous beginning.
pub fn choice<T: Copy + PartialEq>(key: &str, text: &str, choices: &[(&str, T)]) -> Result<T> {
    let wanted = text.trim().to_lowercase();
    if let Some((_, value)) = choices.iter().find(|(name, _)| *name == wanted) {
        return Ok(*value);
    }
    let begun: Vec<_> =
        choices.iter().filter(|(name, _)| !wanted.is_empty() && name.starts_with(&wanted)).collect();
    match begun.first() {
        Some((_, first)) if begun.iter().all(|(_, value)| value == first) => Ok(*first),
        Some(_) => {
            bail!(
                Options,
                "{key}={text} could mean several things. Write {}",
                joined(begun.iter().map(|c| c.0), "or")
            )
        }
        None if choices.len() <= MOST_LISTED => {
            bail!(Options, "{key}={text} is not known. Use {}", joined(choices.iter().map(|c| c.0), "or"))
        }
        None => match nearest(&wanted, choices) {
            near if near.is_empty() => {
                bail!(Options, "{key}={text} is not known. The manual lists all names")
            }
            near => bail!(Options, "{key}={text} is not known. Did you mean {}?", joined(near, "or")),
        },
    }
}

/// Up to three names that `typed` may be a misspelling of, the likeliest first. Each is for another value.
pub fn nearest<'a, T: PartialEq>(typed: &str, choices: &[(&'a str, T)]) -> Vec<&'a str> {
    let likeness = |name: &str| {
        let is_part = typed.len() > 3 && name.len() > 3 && (name.contains(typed) || typed.contains(name));
        strsim::normalized_damerau_levenshtein(typed, name).max(if is_part { 0.6 } else { 0.0 })
    };
    let mut near = Vec::from_iter(choices.iter().filter(|own| likeness(own.0) >= 0.55));
    near.sort_by(|a, b| likeness(b.0).total_cmp(&likeness(a.0)));
    let is_first = |&(place, own): &(usize, &&(&str, T))| near[..place].iter().all(|other| other.1 != own.1);
    near.iter().enumerate().filter(is_first).map(|(_, own)| own.0).take(3).collect()
}

/// Such as "a, b and c", with `word` before the last item.
pub fn joined<T: ToString>(items: impl IntoIterator<Item = T>, word: &str) -> String {
    match &Vec::from_iter(items.into_iter().map(|item| item.to_string()))[..] {
        [first @ .., last] if !first.is_empty() => format!("{} {word} {last}", first.join(", ")),
        few => few.concat(),
    }
}

/// The items, with commas between them.
pub fn list<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

/// The start of a text that may be too long for a message, or may not be fit for a terminal.
pub fn excerpt(text: &str) -> String {
    let mut characters = text.chars().map(|c| if c.is_control() { ' ' } else { c });
    let start: String = characters.by_ref().take(80).collect();
    if characters.next().is_some() { start + "..." } else { start }
}

/// The lines of a small table that are neither empty nor comments, each with its number.
pub fn lines(text: &str) -> Vec<(usize, &str)> {
    let lines = text.trim_start_matches('\u{feff}').lines().flat_map(|line| line.split('\r'));
    let is_empty = |line: &str| line.chars().all(|c| c.is_whitespace() || ",;\"".contains(c));
    // A spreadsheet may begin with sep=; to name its separator.
    (1..)
        .zip(lines)
        .filter(|(_, line)| !is_empty(line) && !line.trim().starts_with('#') && !line.starts_with("sep="))
        .collect()
}

/// That of a table which begins with `line`; `None` for spaces.
pub fn separator(line: &str) -> Option<u8> {
    let unquoted: String = line.split('"').step_by(2).collect();
    b"\t;,|".iter().copied().find(|&separator| unquoted.contains(char::from(separator)))
}

pub fn fields(line: &str, separator: Option<u8>) -> Vec<String> {
    let mut builder = csv::ReaderBuilder::new();
    let mut reader =
        builder.delimiter(separator.unwrap_or(b' ')).has_headers(false).from_reader(line.as_bytes());
    let record = reader.records().flatten().next().unwrap_or_default();
    let fields = record.iter().filter(|field| separator.is_some() || !field.is_empty());
    fields.map(|field| field.trim().trim_matches('"').to_owned()).collect()
}

/// Such as "1 record" or "5 records".
pub fn counted(number: impl ToString, thing: &str) -> String {
    let number = number.to_string();
    format!("{number} {thing}{}", if number == "1" { "" } else { "s" })
}
