//! Numbers as tables have them, with a decimal point or a decimal comma.
//!
//! Most numbers show their mark. One such as 1.250 does not, and waits for the rest of its column.

use super::{Field, Naming, is_missing};
use crate::error::{Result, bail};
use crate::raster::Monitor;
use crate::text;

/// A decimal mark.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mark {
    Point,
    Comma,
}

impl Mark {
    /// The value of `decimal=`.
    pub fn parse(name: &str) -> Result<Self> {
        match name.trim().to_lowercase().as_str() {
            "." | "point" | "dot" | "period" => Ok(Self::Point),
            "," | "comma" => Ok(Self::Comma),
            _ => bail!(Options, "decimal={name} is not known. Use point or comma"),
        }
    }

    fn name(self) -> &'static str {
        ["point", "comma"][self as usize]
    }

    fn other(self) -> Self {
        [Self::Comma, Self::Point][self as usize]
    }
}

/// A number whose `ambiguous`, if it has one, is a mark that was taken for decimals but may be for thousands.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reading {
    value: f64,
    ambiguous: Option<Mark>,
}

impl Reading {
    pub fn sure(value: f64) -> Self {
        Self { value, ambiguous: None }
    }

    /// Its value in a column whose decimal mark is `mark`; `None` there means that every mark is one.
    pub fn value(self, mark: Option<Mark>) -> f64 {
        if self.ambiguous.zip(mark).is_some_and(|(own, mark)| own != mark) {
            (self.value * 1000.0).round()
        } else {
            self.value
        }
    }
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

/// With the mark that it shows beyond doubt.
#[inline]
fn parse(text: &str) -> Option<(Reading, Option<Mark>)> {
    if let Ok(value) = text.parse::<f64>() {
        let point = text.as_bytes().iter().rev().position(|&byte| byte == b'.');
        let ambiguous = (point == Some(3) && text.len() <= 8 && is_grouped(text, '.')).then_some(Mark::Point);
        return Some((
            Reading { value, ambiguous },
            point.filter(|_| ambiguous.is_none()).map(|_| Mark::Point),
        ));
    }
    let mut plain =
        text.replace('\u{2212}', "-").replace(['\u{a0}', '\u{202f}', '\u{2009}', '\'', '\u{2019}'], " ");
    if is_grouped(plain.split(['.', ',']).next()?, ' ') {
        plain.retain(|c| c != ' ');
    }
    let Some(last) = plain.rfind(['.', ',']) else { return Some((Reading::sure(plain.parse().ok()?), None)) };
    let (sign, mark, other) =
        if plain.as_bytes()[last] == b'.' { ('.', Mark::Point, ',') } else { (',', Mark::Comma, '.') };
    let (whole, fraction) = (&plain[..last], &plain[last + 1..]);
    if whole.contains(sign) {
        let value = plain.replace(sign, "").parse().ok().filter(|_| is_grouped(&plain, sign))?;
        return Some((Reading::sure(value), Some(mark.other())));
    }
    let whole = if is_grouped(whole, other) { whole.replace(other, "") } else { whole.to_owned() };
    let ambiguous = is_grouped(&plain, sign).then_some(mark);
    Some((
        Reading { value: format!("{whole}.{fraction}").parse().ok()?, ambiguous },
        ambiguous.is_none().then_some(mark),
    ))
}

/// What is known about a column from outside it.
#[derive(Clone, Copy, Default)]
pub struct Setting {
    /// `decimal=`.
    pub given: Option<Mark>,
    /// Whether it has degrees, which never reach a thousand.
    pub in_degrees: bool,
    /// The mark that the other coordinate shows, and that which the table's other columns show.
    pub twin: Option<Mark>,
    pub elsewhere: Option<Mark>,
    pub is_coordinate: bool,
    pub has_semicolons: bool,
}

/// Reads the numbers of one column, and gathers what they show of its decimal mark.
pub struct NumberColumn {
    pub naming: Naming,
    pub name: String,
    /// For each mark, the first row and text that shows it, and the first in which it is in doubt.
    shown: [Option<(u64, String)>; 2],
    unsure: [Option<(u64, String)>; 2],
}

impl NumberColumn {
    pub fn new(naming: Naming, name: &str) -> Self {
        Self { naming, name: name.to_owned(), shown: [None, None], unsure: [None, None] }
    }

    pub fn error(&self, row: u64, cause: impl std::fmt::Display) -> crate::error::Error {
        self.naming.error(row, &self.name, cause)
    }

    /// `None` for a word that is not a number, and `Some(None)` for a value that is missing or not finite.
    #[inline]
    pub fn try_read(&mut self, row: u64, field: &Field) -> Option<Option<Reading>> {
        let reading = match field {
            Field::Missing => return Some(None),
            Field::Number(number) => Reading::sure(number.float()),
            Field::Text(text) => {
                let Some((reading, shown)) = parse(text) else { return is_missing(text).then_some(None) };
                let (examples, mark) = if shown.is_some() {
                    (&mut self.shown, shown)
                } else {
                    (&mut self.unsure, reading.ambiguous)
                };
                if let Some(example @ None) = mark.map(|mark| &mut examples[mark as usize]) {
                    *example = Some((row, text::excerpt(text)));
                }
                reading
            }
        };
        Some(Some(reading).filter(|reading| reading.value.is_finite()))
    }

    #[inline]
    pub fn read(&mut self, row: u64, field: &Field) -> Result<Option<Reading>> {
        let complain = |own: &Self| {
            own.error(row, format!("has '{}', which is not a number", text::excerpt(&field.text())))
        };
        self.try_read(row, field).ok_or_else(|| complain(self))
    }

    /// The one mark that its numbers show.
    pub fn shown(&self) -> Option<Mark> {
        match self.shown {
            [Some(_), None] => Some(Mark::Point),
            [None, Some(_)] => Some(Mark::Comma),
            _ => None,
        }
    }

    /// The mark by which to read the numbers that are in doubt. A toss-up is refused.
    pub fn settle(&self, setting: Setting, monitor: &dyn Monitor) -> Result<Option<Mark>> {
        let ambiguities = || {
            [Mark::Point, Mark::Comma]
                .into_iter()
                .filter_map(|mark| Some((mark, self.unsure[mark as usize].as_ref()?)))
        };
        let Some((ambiguous, (row, text))) = ambiguities().next().filter(|_| !setting.in_degrees) else {
            return Ok(None);
        };
        let remedy = "Choose with decimal=point or decimal=comma";
        let toss_up = |remedy: &str| {
            self.error(
                *row,
                format!("has '{text}', whose {} may mark decimals or thousands. {remedy}", ambiguous.name()),
            )
        };
        if let [Some((_, point)), Some((_, comma))] = &self.shown {
            return Err(toss_up(&format!(
                "The column has both '{point}' and '{comma}'. Write all its numbers in the same way"
            )));
        }
        match (setting.given, self.shown()) {
            (Some(given), Some(shown)) if given != shown => {
                let (row, text) = self.shown[shown as usize].clone().unwrap_or_default();
                return Err(
                    self.error(row, format!("has '{text}', which does not fit decimal={}", given.name()))
                );
            }
            (Some(mark), _) | (_, Some(mark)) => return Ok(Some(mark)),
            _ => {}
        }
        let mark = match (setting.twin, setting.elsewhere, ambiguous) {
            _ if ambiguities().count() > 1 && setting.twin.or(setting.elsewhere).is_none() => {
                return Err(toss_up(remedy));
            }
            (Some(mark), ..) => mark,
            (None, Some(mark), _) if !setting.is_coordinate || mark == ambiguous => mark,
            (_, None, Mark::Point) if !setting.has_semicolons => Mark::Point,
            (.., Mark::Comma) if setting.has_semicolons => Mark::Comma,
            _ => return Err(toss_up(remedy)),
        };
        let is_usual = mark == Mark::Point && !setting.has_semicolons && setting.elsewhere.is_none();
        let is_borne_out = setting.twin.or(setting.elsewhere) == Some(mark);
        if let Some((own, (row, text))) =
            ambiguities().find(|(own, _)| *own != mark || !(is_usual || is_borne_out))
        {
            let value = parse(text).map_or(0.0, |(reading, _)| reading.value(Some(mark)));
            let cause = format!(
                "has '{text}', whose {} may mark decimals or thousands. It is read as {value}. If that is \
                 wrong, add decimal={}",
                own.name(),
                mark.other().name()
            );
            monitor.tell(&self.error(*row, cause).to_string());
        }
        Ok(Some(mark))
    }
}

/// The numbers of `N` columns, kept until their marks are settled.
#[derive(Default)]
pub struct Readings<const N: usize> {
    values: Vec<[f64; N]>,
    /// Up to the last row that has one.
    ambiguities: Vec<[Option<Mark>; N]>,
}

impl<const N: usize> Readings<N> {
    #[inline]
    pub fn push(&mut self, readings: [Reading; N]) {
        if readings.iter().any(|reading| reading.ambiguous.is_some()) {
            self.ambiguities.resize(self.values.len(), [None; N]);
            self.ambiguities.push(readings.map(|reading| reading.ambiguous));
        }
        self.values.push(readings.map(|reading| reading.value));
    }

    pub fn values(mut self, marks: [Option<Mark>; N]) -> Vec<[f64; N]> {
        for (values, ambiguities) in self.values.iter_mut().zip(self.ambiguities) {
            *values = std::array::from_fn(|at| {
                Reading { value: values[at], ambiguous: ambiguities[at] }.value(marks[at])
            });
        }
        self.values
    }
}
