//! Choices, lists and small tables as users write and read them.

use crate::error::{Result, bail};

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
            bail!(Options, "{key}={text} is ambiguous; write one of {}", list(begun.iter().map(|c| c.0)))
        }
        None => bail!(Options, "{key}={text} is not known; use one of {}", list(choices.iter().map(|c| c.0))),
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
