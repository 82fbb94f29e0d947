//! Columns of times, which are plain numbers or dates.

use std::borrow::Cow;

use super::dates::{self, Parsed, Period};
use super::numbers::{NumberColumn, Reading, Setting};
use super::{Field, Naming};
use crate::error::Result;
use crate::raster::Monitor;
use crate::text;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Moment {
    Number(f64),
    Date(Period),
}

/// A time whose column has not been read to its end.
#[derive(Clone, Copy)]
pub enum Stamp {
    Number(Reading),
    Date(Period),
    /// Its start with the day first and with the month first, and whether it is a whole day.
    Either([f64; 2], bool),
    /// Such as 05.2019: a number, or a year and a month.
    NumberOrMonth(Reading, [i16; 2]),
}

/// Reads the times of one column, and gathers what they show of the order of day and month.
pub struct TimeColumn {
    pub numbers: NumberColumn,
    /// The first row and text that has the day first, that has the month first, and that may have either.
    day_first: Option<(u64, String)>,
    month_first: Option<(u64, String)>,
    either: Option<(u64, String)>,
    /// With dots, the day is first unless the column shows otherwise.
    only_dots: bool,
    /// The first row and text that may be a month, and whether any other number is no year.
    month: Option<(u64, String)>,
    has_other_numbers: bool,
}

const NO_TIME: &str = "which is neither a number nor a date written like 2019-05-31";

fn is_year(number: f64) -> bool {
    dates::YEARS.contains(&(number as i16))
}

fn toss_up(text: &str) -> String {
    format!("has '{text}', which may have the day or the month first. Write dates like 2019-05-31")
}

impl TimeColumn {
    pub fn new(naming: Naming, name: &str) -> Self {
        Self {
            numbers: NumberColumn::new(naming, name),
            day_first: None,
            month_first: None,
            either: None,
            only_dots: true,
            month: None,
            has_other_numbers: false,
        }
    }

    pub fn read(&mut self, row: u64, field: &Field) -> Result<Option<Stamp>> {
        let text = field.text();
        // Most dates are told from numbers without the slow search for a number's marks.
        let has_dash =
            text.get(1..).is_some_and(|rest| rest.contains(['-', '/'])) && !text.contains(['e', 'E']);
        if let Some(number) =
            (!has_dash || field.is_missing()).then(|| self.numbers.try_read(row, field)).flatten()
        {
            let Some(number) = number else { return Ok(None) };
            if !self.has_other_numbers {
                if let Some(parts) = dates::month_and_year(&text) {
                    self.month.get_or_insert_with(|| (row, text.into_owned()));
                    return Ok(Some(Stamp::NumberOrMonth(number, parts)));
                }
                self.has_other_numbers = !is_year(number.value(None)) || number.value(None).fract() != 0.0;
            }
            return Ok(Some(Stamp::Number(number)));
        }
        let parsed = dates::parse(&text)
            .ok_or_else(|| self.numbers.error(row, format!("has '{}', {NO_TIME}", text::excerpt(&text))))?;
        let (example, stamp) = match parsed {
            Parsed::Plain(span) => return Ok(Some(Stamp::Date(span))),
            Parsed::YearLast { readings: [Some(one), Some(other)], .. } if one == other => {
                return Ok(Some(Stamp::Date(one)));
            }
            Parsed::YearLast { readings: [Some(one), Some(other)], has_dots } => {
                self.only_dots &= has_dots;
                (&mut self.either, Stamp::Either([one.0, other.0], one.0 < one.1))
            }
            Parsed::YearLast { readings: [Some(span), None], .. } => (&mut self.day_first, Stamp::Date(span)),
            Parsed::YearLast { readings: [None, span], .. } => {
                (&mut self.month_first, Stamp::Date(span.unwrap_or_default()))
            }
        };
        example.get_or_insert_with(|| (row, text.into_owned()));
        Ok(Some(stamp))
    }

    /// What turns the column's stamps into moments. A toss-up is refused.
    pub fn settle(
        &self,
        setting: Setting,
        monitor: &dyn Monitor,
    ) -> Result<impl Fn(Stamp) -> Moment + use<>> {
        let mark = self.numbers.settle(setting, monitor)?;
        let month_first = match (&self.either, &self.day_first, &self.month_first) {
            (Some((row, text)), Some((_, day)), Some((_, month))) => {
                return Err(self.numbers.error(
                    *row,
                    format!("{}, as the column has both '{day}' and '{month}'", toss_up(text)),
                ));
            }
            (Some((row, text)), None, None) if !self.only_dots => {
                return Err(self.numbers.error(*row, toss_up(text)));
            }
            (.., month_first) => month_first.is_some(),
        };
        let month = self.month.as_ref().filter(|_| !self.has_other_numbers);
        if let Some((row, text)) = month {
            let cause = format!("has '{text}', which is read as a month and a year, not as a number");
            monitor.tell(&self.numbers.error(*row, cause).to_string());
        }
        let has_months = month.is_some();
        Ok(move |stamp| match stamp {
            Stamp::NumberOrMonth(_, parts) if has_months => {
                Moment::Date(dates::span(&parts, None).unwrap_or_default())
            }
            Stamp::Number(reading) | Stamp::NumberOrMonth(reading, _) => Moment::Number(reading.value(mark)),
            Stamp::Date(span) => Moment::Date(span),
            Stamp::Either(starts, is_day) => {
                let start = starts[usize::from(month_first)];
                Moment::Date((start, if is_day { (start + 86_400.0).next_down() } else { start }))
            }
        })
    }
}

impl Moment {
    /// The value of `start=` or `end=`. The error is the end of a sentence about it.
    pub fn parse(text: &str) -> Result<Self, String> {
        let mut numbers = NumberColumn::new(Naming { table: String::new(), row: "" }, "");
        match (numbers.try_read(0, &Field::of_text(Cow::Borrowed(text))), dates::parse(text.trim())) {
            (Some(Some(reading)), _) if !text.contains(',') || numbers.shown().is_some() => {
                Ok(Self::Number(reading.value(None)))
            }
            (_, Some(Parsed::Plain(span))) => Ok(Self::Date(span)),
            (_, Some(Parsed::YearLast { readings: [Some(one), Some(other)], has_dots: false }))
                if one != other =>
            {
                Err(toss_up(text))
            }
            (_, Some(Parsed::YearLast { readings, .. })) => {
                Ok(Self::Date(readings[0].or(readings[1]).unwrap_or_default()))
            }
            _ => Err(format!("has '{text}', {NO_TIME}")),
        }
    }
}

/// What a column of times holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Clock {
    /// It has no times, so any limit will do.
    Empty,
    Numbers,
    /// Years, some with fractions, such as 2019.37.
    Years,
    /// Numbers of this many digits that are all dates, such as 20190531. They are compared as yyyymmddhhmmss.
    Digits(u32),
    Dates,
}

/// The year, month, day and so on in a number of 4, 6, 8, 12 or 14 digits, if it is such a date.
fn in_digits(number: f64) -> Option<(u32, Period)> {
    let digits = (number as u64).checked_ilog10().filter(|_| number.fract() == 0.0)? + 1;
    let pair = |at: u32| (number as u64 / 10u64.pow(digits - at) % if at == 4 { 10_000 } else { 100 }) as i16;
    let time = match digits {
        4 | 6 | 8 => None,
        12 | 14 => Some(
            jiff::civil::Time::new(
                pair(10) as i8,
                pair(12) as i8,
                if digits == 14 { pair(14) as i8 } else { 0 },
                0,
            )
            .ok()?,
        ),
        _ => return None,
    };
    let parts: Vec<i16> = [4, 6, 8].into_iter().filter(|&at| at <= digits).map(pair).collect();
    Some((digits, dates::span(&parts, time)?))
}

impl Clock {
    pub fn of(mut moments: impl Iterator<Item = Moment> + Clone) -> Self {
        let digits = |moment| match moment {
            Moment::Number(number) => in_digits(number)
                .filter(|(digits, _)| {
                    *digits > 4 && (1500.0..2200.0).contains(&(number / 10f64.powi(*digits as i32 - 4)))
                })
                .map(|own| own.0),
            Moment::Date(_) => None,
        };
        let is =
            |test: fn(f64) -> bool| move |moment| matches!(moment, Moment::Number(number) if test(number));
        match moments.clone().next().map(digits) {
            None => Self::Empty,
            _ if moments.clone().any(|moment| matches!(moment, Moment::Date(_))) => Self::Dates,
            _ if moments.clone().all(is(is_year)) && moments.clone().any(is(|year| year.fract() != 0.0)) => {
                Self::Years
            }
            Some(Some(first)) if moments.all(|moment| digits(moment) == Some(first)) => Self::Digits(first),
            _ => Self::Numbers,
        }
    }

    /// The first and the last instant of a moment. Among dates, a number is a year, or a day such as 20190531.
    pub fn span(self, moment: Moment) -> Result<Period, String> {
        match (self, moment) {
            (Self::Empty, _) => Ok((f64::NEG_INFINITY, f64::INFINITY)),
            (Self::Years, Moment::Number(year)) if year.fract() == 0.0 => {
                Ok((year, (year + 1.0).next_down()))
            }
            (Self::Numbers | Self::Years, Moment::Number(number)) => Ok((number, number)),
            (Self::Numbers | Self::Years, Moment::Date(_)) => {
                Err("is a date, but the time column has numbers. Give a number".into())
            }
            (Self::Dates, Moment::Date(span)) => Ok(span),
            (Self::Dates, Moment::Number(number)) => {
                in_digits(number).map(|(_, span)| span).ok_or_else(|| {
                    format!(
                        "is {number}, but the time column has dates. Give a year or a date like 2019-05-31"
                    )
                })
            }
            (Self::Digits(_), Moment::Date((first, last))) => {
                let written =
                    |instant| dates::civil(instant)?.strftime("%Y%m%d%H%M%S").to_string().parse().ok();
                written(first).zip(written(last)).ok_or("is out of range".into())
            }
            (Self::Digits(digits), Moment::Number(number)) => match in_digits(number) {
                Some((_, span)) => self.span(Moment::Date(span)),
                // A limit such as 20190000 or 99999999 keeps its place among the numbers.
                None => {
                    let scale = 10f64.powi(14 - digits as i32);
                    Ok((number * scale, number * scale + (scale - 1.0)))
                }
            },
        }
    }

    /// Whether a record's moment is a date that spans more than a day.
    pub fn is_vague(self, moment: Moment) -> bool {
        !matches!(self, Self::Numbers | Self::Years)
            && Self::Dates.span(moment).is_ok_and(|(first, last)| last - first > 86_400.0)
    }
}
