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

/// The text of the quoted field that `text` begins with, and what follows it. Its last quotation mark must end the field.
fn quoted(text: &str) -> Option<(String, &str)> {
    let (inside, mut end) = (text.strip_prefix('"')?, 0);
    loop {
        end += inside[end..].find('"')?;
        let rest = &inside[end + 1..];
        if !rest.starts_with('"') {
            let ends_field = rest.chars().next().is_none_or(|next| " \t;,|\r\n".contains(next));
            return ends_field.then(|| (inside[..end].replace("\"\"", "\"").replace("\r\n", "\n"), rest));
        }
        end += 2;
    }
}

/// A text without the quotation marks that enclose all of it, if it has any.
#[cfg(feature = "cli")]
pub fn unquoted(text: &str) -> String {
    quoted(text).filter(|(_, rest)| rest.is_empty()).map_or_else(|| text.to_owned(), |(field, _)| field)
}

/// The first line of a table, and the rest. A line break within a quoted field does not end the line.
fn first_line(text: &str) -> (&str, &str) {
    let mut rest = text;
    loop {
        rest = rest.trim_start_matches(' ');
        rest = quoted(rest).map_or(rest, |(_, after)| after);
        rest = &rest[rest.find(['\t', ';', ',', '|', '\r', '\n']).unwrap_or(rest.len())..];
        match rest.strip_prefix(['\t', ';', ',', '|']) {
            Some(fields) => rest = fields,
            None => {
                let after = rest.strip_prefix("\r\n").unwrap_or(rest.get(1..).unwrap_or_default());
                return (&text[..text.len() - rest.len()], after);
            }
        }
    }
}

/// The lines of a small table that are neither empty nor comments, each with its number.
pub fn lines(text: &str) -> Vec<(usize, &str)> {
    let (mut rest, mut number, mut lines) = (text.trim_start_matches('\u{feff}'), 1, Vec::new());
    while !rest.is_empty() {
        let (line, after) = first_line(rest);
        lines.push((number, line));
        (rest, number) = (after, number + 1 + line.matches('\n').count());
    }
    let is_empty = |line: &str| line.chars().all(|c| c.is_whitespace() || ",;\"".contains(c));
    let errors = ["#N/A", "#DIV/0!", "#REF!", "#VALUE!", "#NAME?", "#NUM!"];
    let is_comment =
        |line: &str| line.starts_with('#') && !errors.iter().any(|error| line.starts_with(error));
    // A spreadsheet may begin with sep=; to name its separator.
    lines.retain(|(_, line)| !is_empty(line) && !is_comment(line.trim()) && !line.starts_with("sep="));
    lines
}

/// That of a table which begins with `line`; `None` for spaces.
pub fn separator(line: &str) -> Option<u8> {
    let unquoted: String = line.split('"').step_by(2).collect();
    b"\t;,|".iter().copied().find(|&separator| unquoted.contains(char::from(separator)))
}

/// The fields of one of the [`lines`]. Quotation marks that do not enclose a whole field are a part of its text.
pub fn fields(line: &str, separator: Option<u8>) -> Vec<String> {
    let (mark, mut rest, mut fields) = (char::from(separator.unwrap_or(b' ')), Some(line), Vec::new());
    while let Some(text) = rest.map(|rest| rest.trim_start_matches(' ')) {
        let is_whole =
            |after: &str| mark == ' ' || after.split(mark).next().is_some_and(|gap| gap.trim().is_empty());
        let (field, after) = quoted(text).filter(|(_, after)| is_whole(after)).unwrap_or_else(|| {
            let (field, after) = text.split_at(text.find(mark).unwrap_or(text.len()));
            (field.to_owned(), after)
        });
        fields.extend((separator.is_some() || !text.is_empty()).then(|| field.trim().to_owned()));
        rest = after.split_once(mark).map(|(_, rest)| rest);
    }
    fields
}

/// Such as "1 record" or "5 records".
pub fn counted(number: impl ToString, thing: &str) -> String {
    let number = number.to_string();
    format!("{number} {thing}{}", if number == "1" { "" } else { "s" })
}

/// Only the letters and digits, in lower case. Names that are spelt in slightly different ways then match.
#[cfg(feature = "cli")]
pub fn letters(name: &str) -> String {
    name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "")
}
