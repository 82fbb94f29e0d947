//! Numbers as tables have them, with a decimal point or a decimal comma.

use super::Field;

/// A table's decimal mark.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Decimals {
    Point,
    Comma,
    Unknown,
}

/// Whether `text` is a whole number with `mark` between its thousands, as 1,234 may be.
fn is_grouped(text: &str, mark: char) -> bool {
    let mut groups = text.trim_start_matches(['-', '+']).split(mark);
    let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let first = groups
        .next()
        .is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0') && digits(first));
    first && text.contains(mark) && groups.all(|group| group.len() == 3 && digits(group))
}

impl Decimals {
    /// The mark that one number shows beyond doubt.
    pub fn shown_by(text: &str) -> Self {
        match text.rfind(['.', ',']).map(|at| text.as_bytes()[at]) {
            Some(b'.') if !is_grouped(text, '.') => Self::Point,
            Some(b',') if !is_grouped(text, ',') => Self::Comma,
            _ => Self::Unknown,
        }
    }

    /// The error is the end of a sentence about the field.
    pub fn number(self, field: &Field) -> Result<Option<f64>, String> {
        let text = match field {
            Field::Missing => return Ok(None),
            Field::Number(number) => return Ok(Some(number.real()).filter(|number| number.is_finite())),
            Field::Text(text) => text.as_ref(),
        };
        if let Some(number) = text.parse::<f64>().ok().filter(|_| self != Self::Comma) {
            return Ok(Some(number).filter(|number| number.is_finite()));
        }
        let plain = text.replace([' ', '\u{a0}', '\u{202f}'], "").replace('\u{2212}', "-");
        let (mark, grouping) = match (Self::shown_by(&plain), self) {
            (Self::Unknown, Self::Unknown) if plain.matches(',').count() == 1 => {
                return Err(format!(
                    "has '{text}', whose comma may mark decimals or thousands; write it with a decimal point"
                ));
            }
            (Self::Comma, _) | (Self::Unknown, Self::Comma) => (',', '.'),
            _ => ('.', ','),
        };
        let (whole, fraction) = plain.split_once(mark).unwrap_or((&plain, ""));
        let whole = if is_grouped(whole, grouping) { whole.replace(grouping, "") } else { whole.to_owned() };
        let number =
            if fraction.is_empty() { whole.parse() } else { format!("{whole}.{fraction}").parse::<f64>() };
        number
            .map(|number| Some(number).filter(|number| number.is_finite()))
            .map_err(|_| format!("has '{text}', which is not a number"))
    }
}
