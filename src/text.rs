//! Choices and lists as users write and read them.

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
