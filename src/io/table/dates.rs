//! One date or period, in the forms that tables have. A time zone is ignored.

use jiff::ToSpan;
use jiff::civil::{Date, DateTime, Time};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
/// The numbers that may be taken for years without being called so.
pub const YEARS: std::ops::Range<i16> = 1500..2200;
const EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);

/// The first and the last instant of a year, a month, a day or a time of day, in seconds since 1970.
pub type Period = (f64, f64);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Parsed {
    /// Year first, or with the month's name.
    Plain(Period),
    /// Year last: what it is with the day first, and with the month first. At least one is a date.
    YearLast { readings: [Option<Period>; 2], has_dots: bool },
}

fn seconds(time: DateTime) -> f64 {
    time.duration_since(EPOCH).as_secs_f64()
}

pub fn civil(seconds: f64) -> Option<DateTime> {
    EPOCH.checked_add(jiff::SignedDuration::from_secs(seconds.floor() as i64)).ok()
}

/// The year, month or day that as many `parts` name; with `time`, that instant of the day.
pub fn span(parts: &[i16], time: Option<Time>) -> Option<Period> {
    let part = |at: usize| parts.get(at).map_or(Some(1), |&part| i8::try_from(part).ok());
    let day = Date::new(*parts.first()?, part(1)?, part(2)?).ok()?;
    let length = match (parts.len(), time) {
        (3, Some(time)) => return Some((seconds(day.to_datetime(time)), seconds(day.to_datetime(time)))),
        (1, None) => 1.year(),
        (2, None) => 1.month(),
        (3, None) => 1.day(),
        _ => return None,
    };
    let end = day.checked_add(length).map_or(seconds(DateTime::MAX), |end| seconds(end.into()));
    Some((seconds(day.into()), end.next_down()))
}

fn whole(text: &str, digits: std::ops::RangeInclusive<usize>) -> Option<i16> {
    text.parse()
        .ok()
        .filter(|_| digits.contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_digit()))
}

/// The year and the month in a text such as 05.2019.
pub fn month_and_year(text: &str) -> Option<[i16; 2]> {
    let (month, year) = text.split_once('.')?;
    Some([whole(year, 4..=4)?, whole(month, 1..=2)?])
        .filter(|[year, month]| YEARS.contains(year) && (1..=12).contains(month))
}

/// A month, a day or an instant as ISO writes it, so that the order of the texts is that of time.
pub fn iso((first, last): Period) -> Option<String> {
    let form = match last - first {
        0.0 => "%Y-%m-%dT%H:%M:%S",
        ..=86_400.0 => "%Y-%m-%d",
        _ => "%Y-%m",
    };
    Some(civil(first)?.strftime(form).to_string())
}

/// Such as 9:15, 091500, 09:15:00.5+02:00 or 9:15 PM UTC.
fn time_of_day(text: &str) -> Option<Time> {
    let end = text.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(text.len());
    let (clock, rest) = (&text[..end], text[end..].trim().to_lowercase());
    let time: Time =
        if clock.find(':') == Some(1) { format!("0{clock}").parse() } else { clock.parse() }.ok()?;
    let half = rest.replace('.', "");
    let half = ["am", "pm"].iter().position(|word| half.split(' ').next() == Some(word));
    let is_zone = rest.len() <= 16 && !rest.starts_with(|c: char| c.is_ascii_digit() || c == '/');
    match half {
        Some(half) => {
            time.with().hour(time.hour() % 12 + 12 * half as i8).build().ok().filter(|_| time.hour() <= 12)
        }
        None => Some(time).filter(|_| is_zone && !rest.contains('/')),
    }
}

/// Cuts the time of day off a date.
fn split_time(text: &str) -> Option<(&str, Option<Time>)> {
    let after_digit = |&(at, _): &(usize, &str)| text[..at].ends_with(|c: char| c.is_ascii_digit());
    let at_t = text.match_indices('T').find(after_digit).map(|(at, _)| at);
    match at_t.or_else(|| text[..text.find(':')?].rfind(' ')) {
        Some(at) => Some((text[..at].trim_end_matches([' ', ',']), Some(time_of_day(&text[at + 1..])?))),
        None => Some((text, None)),
    }
}

/// Such as 4 May 2021, 04-MAY-2021, May 4, 2021 or May 2021.
fn with_month_name(day: &str, time: Option<Time>) -> Option<Period> {
    let words: Vec<String> =
        day.split([' ', '-', '/', '.', ',']).filter(|word| !word.is_empty()).map(str::to_lowercase).collect();
    let month =
        |word: &String| MONTHS.iter().position(|month| word.len() >= 3 && month.starts_with(word.as_str()));
    let parts = [
        words.iter().find_map(|word| whole(word, 4..=4)),
        words.iter().find_map(month).map(|month| month as i16 + 1),
        words.iter().find_map(|word| whole(word, 1..=2)),
    ];
    let parts: Vec<i16> = parts.into_iter().map_while(|part| part).collect();
    span(&parts, time).filter(|_| parts.len() == words.len() && parts.len() > 1)
}

fn single(text: &str) -> Option<Parsed> {
    let (day, time) = split_time(text)?;
    if day.contains(char::is_alphabetic) {
        return with_month_name(day, time).map(Parsed::Plain);
    }
    // The same mark all through: 2019-05/06 is no day, but two months.
    let mark = day.chars().find(|c| "-/.".contains(*c));
    let words: Vec<&str> = match mark {
        None if day.len() == 8 && day.is_ascii() => vec![&day[..4], &day[4..6], &day[6..]],
        _ => day.split(mark.unwrap_or('-')).map(str::trim).collect(),
    };
    let short = |words: &[&str]| words.iter().map(|word| whole(word, 1..=2)).collect::<Option<Vec<i16>>>();
    if let Some(year) = whole(words[0], 4..=4) {
        return span(&[vec![year], short(&words[1..])?].concat(), time).map(Parsed::Plain);
    }
    let (year, rest) = words.split_last()?;
    match (whole(year, 4..=4)?, &short(rest)?[..]) {
        (year, &[month]) => span(&[year, month], time).map(Parsed::Plain),
        (year, &[first, second]) => {
            let readings = [span(&[year, second, first], time), span(&[year, first, second], time)];
            readings[0].or(readings[1]).map(|_| Parsed::YearLast { readings, has_dots: mark == Some('.') })
        }
        _ => None,
    }
}

/// ISO's start/end, whose end may leave out what it shares with its start, as in 2019-05-01/15.
fn period(text: &str) -> Option<Period> {
    let (start, end) = text.split_once('/').filter(|(_, end)| !end.contains('/'))?;
    let Parsed::Plain(first) = single(start)? else { return None };
    let shared = start
        .len()
        .checked_sub(end.len())
        .and_then(|shared| start.get(..shared))
        .filter(|_| end.get(..4).is_none_or(|year| whole(year, 4..=4).is_none()));
    match single(&format!("{}{end}", shared.unwrap_or(""))) {
        Some(Parsed::Plain(last)) if last.1 >= first.0 => Some((first.0, last.1.max(first.1))),
        _ => Some(first).filter(|_| start.contains('T')),
    }
}

pub fn parse(text: &str) -> Option<Parsed> {
    single(text).or_else(|| period(text).map(Parsed::Plain))
}
