//! Times, which are plain numbers or dates.

use jiff::ToSpan;
use jiff::civil::{Date, DateTime, Time};

use super::{Decimals, Field};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Moment {
    Number(f64),
    /// The first and the last instant of a month, a day or a time of day, in seconds since 1970.
    Date(f64, f64),
}

/// What a column of times holds.
#[derive(Clone, Copy, PartialEq)]
pub enum Clock {
    Numbers,
    Dates,
}

fn seconds(time: DateTime) -> f64 {
    time.duration_since(DateTime::constant(1970, 1, 1, 0, 0, 0, 0)).as_secs_f64()
}

/// From the start of a day until just before `length` later.
fn period(day: Date, length: jiff::Span) -> Option<Moment> {
    Some(Moment::Date(seconds(day.into()), seconds(day.checked_add(length).ok()?.into()).next_down()))
}

/// Year first, with any of the usual separators, or day first with dots. A time zone is ignored.
fn date(text: &str) -> Option<Moment> {
    let (day, time) = text.split_once(['T', ' ']).unwrap_or((text, ""));
    let mut parts: Vec<&str> = day.split(['-', '/', '.']).collect();
    if parts.len() == 3 && day.matches('.').count() == 2 && parts[2].len() == 4 {
        parts.reverse();
    }
    let (year, month) =
        (parts.first().filter(|year| year.len() == 4)?.parse().ok()?, parts.get(1)?.parse().ok()?);
    match parts[2..] {
        [] if time.is_empty() => period(Date::new(year, month, 1).ok()?, 1.month()),
        [day] if time.is_empty() => period(Date::new(year, month, day.parse().ok()?).ok()?, 1.day()),
        [day] => {
            let time = time.split(['Z', '+', '-']).next()?.trim();
            let time: Time =
                if time.find(':') == Some(1) { format!("0{time}").parse() } else { time.parse() }.ok()?;
            let instant = seconds(Date::new(year, month, day.parse().ok()?).ok()?.to_datetime(time));
            Some(Moment::Date(instant, instant))
        }
        _ => None,
    }
}

impl Moment {
    /// The error is the end of a sentence about the field.
    pub fn read(field: &Field, decimals: Decimals) -> Result<Option<Self>, String> {
        let number = decimals.number(field).map(|number| number.map(Self::Number));
        let (Field::Text(text), Err(_)) = (field, &number) else { return number };
        // GBIF gives an uncertain date as a period, of which the start counts.
        let start = text.split_once('/').map(|(start, _)| start).filter(|start| start.len() >= 4);
        let year =
            || start?.parse::<u16>().ok().filter(|_| text.len() == 9).map(|year| Self::Number(year.into()));
        let until_end = |first: Self| match (first, text.split_once('/').and_then(|(_, end)| date(end))) {
            (Self::Date(start, _), Some(Self::Date(_, end))) => Self::Date(start, end),
            _ => first,
        };
        let moment = date(text).or_else(|| date(start?).map(until_end)).or_else(year);
        moment.map(Some).ok_or_else(|| {
            format!("has '{text}', which is neither a number nor a date written like 2019-05-31")
        })
    }

    /// Whether it is a date that spans more than a day.
    pub fn is_vague(self) -> bool {
        matches!(self, Self::Date(start, end) if end - start > 86_400.0)
    }

    pub fn start(self) -> f64 {
        let (Self::Number(start) | Self::Date(start, _)) = self;
        start
    }
}

impl Clock {
    /// The first and the last instant of a moment. Among dates, a number is a year, or a day such as 20190531.
    pub fn span(self, moment: Moment) -> Result<(f64, f64), String> {
        match (self, moment) {
            (Self::Numbers, Moment::Number(number)) => Ok((number, number)),
            (Self::Numbers, Moment::Date(..)) => {
                Err("is a date, but the time column has numbers; give a number".into())
            }
            (Self::Dates, Moment::Date(start, end)) => Ok((start, end)),
            (Self::Dates, Moment::Number(number)) => {
                let digits = number.to_string();
                let moment = match digits.len() {
                    4 => digits.parse().ok().and_then(|year| period(Date::new(year, 1, 1).ok()?, 1.year())),
                    _ => digits.parse().ok().and_then(|day| period(day, 1.day())),
                };
                self.span(moment.ok_or_else(|| {
                    format!(
                        "is {number}, but the time column has dates; give a year or a date like 2019-05-31"
                    )
                })?)
            }
        }
    }
}
