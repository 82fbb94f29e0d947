//! `where=`: an SQL condition on the columns of any table. SQLite judges it, as it does in GRASS.

use std::fmt::Write;

use super::clauses::{self, Clause, Name, starts_as_iso_date};
use super::dates::{self, Parsed};
use super::numbers::{NumberColumn, Reading, Setting};
use super::times::Stamp;
use super::{Field, Mark, Moment, Naming, Table, TimeColumn, Visit, columns, find};
use crate::error::{Result, error};
use crate::io::gdal::Database;
use crate::raster::Monitor;

/// Records are judged this many at a time, or as many as have this many bytes. The first decide the types.
const BATCH: (usize, usize) = (4096, 1 << 19);
/// How tables write false and true.
const TRUTHS: [[&str; 2]; 4] = [["false", "true"], ["f", "t"], ["no", "yes"], ["n", "y"]];
/// The words that SQL takes for no column, even if a table has one of that name.
const KEYWORDS: [&str; 10] = ["NOT", "IN", "IS", "NULL", "CASE", "WHEN", "THEN", "ELSE", "AS", "COLLATE"];

pub struct Condition {
    sql: String,
    names: Vec<Name>,
}

struct HeldRecord {
    row: u64,
    fields: Vec<Field<'static>>,
    points: Vec<[f64; 2]>,
}

/// A column as one kind of clause reads it.
struct Named {
    clause: Clause,
    numbers: NumberColumn,
    times: TimeColumn,
    /// Whether it has shown itself to hold true and false, or dates.
    has_truths: bool,
    has_dates: bool,
    is_text: bool,
    /// Whether the type is the table's own, and not a guess.
    is_declared: bool,
    has_warned: bool,
}

fn quoted(text: &str, mark: char) -> String {
    format!("{mark}{}{mark}", text.replace('\0', "").replace(mark, &format!("{mark}{mark}")))
}

impl Condition {
    pub fn parse(text: &str) -> Result<Self> {
        let sql = text.trim().trim_end_matches(';');
        Ok(Self { sql: sql.to_owned(), names: clauses::names(sql)? })
    }

    /// The condition with column `at` of those returned as `richness_{at}`. A column is there once for each kind of clause.
    fn resolve(&self, all: &[String]) -> (String, Vec<(usize, &str, Clause)>) {
        let (mut sql, mut done, mut named) = (String::new(), 0, Vec::<(usize, &str, Clause)>::new());
        for name in &self.names {
            let (word, rest) =
                (self.sql[name.place.clone()].to_ascii_uppercase(), &self.sql[name.place.end..]);
            // A function may have the name of a column, as date has, and so may the END of a CASE.
            let is_sql = KEYWORDS.contains(&&*word)
                || rest.trim_start().starts_with('(')
                || (word == "END" && sql.to_ascii_uppercase().contains("CASE"));
            let Some(place) = find(all, &name.text).filter(|_| !is_sql) else { continue };
            let mut clause = name.clause;
            let is_text = |other: &&Name| {
                other.clause_number == name.clause_number
                    && other.in_double_quotes
                    && find(all, &other.text).is_none()
            };
            self.names.iter().filter(is_text).for_each(|other| clause.add_text(&other.text));
            let at = named.iter().position(|own| (own.0, own.2) == (place, clause)).unwrap_or_else(|| {
                named.push((place, &name.text, clause));
                named.len() - 1
            });
            _ = write!(sql, "{} richness_{at} ", &self.sql[done..name.place.start]);
            done = name.place.end;
        }
        (sql + &self.sql[done..], named)
    }

    /// The places of the columns that it names, each under the name that it uses.
    pub fn columns(&self, all: &[String]) -> Vec<(usize, &str)> {
        self.resolve(all).1.into_iter().map(|(place, name, _)| (place, name)).collect()
    }

    /// As [`Table::each`], for the records that meet the condition. Returns the number of the others.
    pub fn each(
        &self,
        table: &mut dyn Table,
        columns: &[usize],
        decimal: Option<Mark>,
        monitor: &dyn Monitor,
        visit: Visit,
    ) -> Result<u64> {
        let all = table.columns();
        for Name { text: name, .. } in
            self.names.iter().filter(|name| name.in_double_quotes && find(&all, &name.text).is_none())
        {
            monitor.warn(&format!(
                "where= has \"{name}\" in double quotes, but {} has no column of that name. It is read as a \
                 text. If you meant a column, check its spelling",
                table.name()
            ));
        }
        let (sql, named) = self.resolve(&all);
        let column = |&(place, name, clause): &(usize, &str, Clause)| Named {
            clause,
            numbers: NumberColumn::new(Naming::of(table), name),
            times: TimeColumn::new(Naming::of(table), name),
            has_truths: false,
            has_dates: false,
            is_text: if table.is_layer() {
                table.is_text(place)
            } else {
                clause.has_decimal_text && !clause.has_number && !clause.is_ordered
            },
            is_declared: table.is_layer(),
            has_warned: false,
        };
        let mut filter = RowFilter {
            sql: &sql,
            database: Database::new()?,
            named: named.iter().map(column).collect(),
            setting: Setting { given: decimal, has_semicolons: table.has_semicolons(), ..Setting::default() },
            monitor,
            is_typed: false,
        };
        // A slip shows before the table is read.
        filter.create().and_then(|()| filter.select()).map_err(|cause| {
            match cause.rsplit_once("no such column: ") {
                Some((_, name)) => {
                    columns::unknown(table, name, &format!("If you mean the text in where=, write '{name}'"))
                }
                None => {
                    let cause = cause.rsplit("): ").next().unwrap_or(&cause).to_owned();
                    let restore = |cause: String, (at, column): (usize, &(_, &str, _))| {
                        cause.replace(&format!("richness_{at}"), column.1)
                    };
                    let cause = named.iter().enumerate().rfold(cause, restore);
                    error!(Options, "where={} is not a condition in SQL: {cause}", self.sql)
                }
            }
        })?;

        let asked: Vec<usize> = named.iter().map(|column| column.0).chain(columns.iter().copied()).collect();
        let (mut batch, mut bytes, mut others) = (Vec::new(), 0, 0);
        let mut flush = |batch: &mut Vec<HeldRecord>| {
            let kept = filter.filter(batch)?;
            others += (batch.len() - kept.len()) as u64;
            kept.into_iter()
                .map(|at| &batch[at])
                .try_for_each(|record| visit(record.row, &record.fields[named.len()..], &record.points))?;
            batch.clear();
            Ok::<_, crate::error::Error>(())
        };
        table.each(&asked, &mut |row, fields, points| {
            batch.push(HeldRecord {
                row,
                fields: fields.iter().map(Field::to_owned).collect(),
                points: points.to_vec(),
            });
            bytes += fields
                .iter()
                .map(|field| if let Field::Text(text) = field { text.len() } else { 8 })
                .sum::<usize>();
            if batch.len() < BATCH.0 && bytes < BATCH.1 {
                return Ok(());
            }
            bytes = 0;
            flush(&mut batch)
        })?;
        flush(&mut batch).map(|()| others)
    }
}

struct RowFilter<'a> {
    sql: &'a str,
    database: Database,
    named: Vec<Named>,
    setting: Setting,
    monitor: &'a dyn Monitor,
    is_typed: bool,
}

impl RowFilter<'_> {
    fn create(&self) -> Result<(), String> {
        let column = |(at, named): (usize, &Named)| {
            let kind = match (named.has_truths, named.clause.has_text, named.is_text) {
                (true, true, _) => "TEXT COLLATE NOCASE",
                (false, _, true) => "TEXT",
                _ => "NUMERIC",
            };
            format!(", richness_{at} {kind}")
        };
        self.database.run("DROP TABLE IF EXISTS main.records")?;
        self.database
            .run(&format!(
                "CREATE TABLE records (richness_place INTEGER{})",
                self.named.iter().enumerate().map(column).collect::<String>()
            ))
            .map(drop)
    }

    fn select(&self) -> Result<Vec<i64>, String> {
        self.database
            .run(&format!("SELECT richness_place + 0 FROM records WHERE ({}\n) ORDER BY 1", self.sql))
    }

    /// The places in `batch` of the records that meet the condition.
    fn filter(&mut self, batch: &[HeldRecord]) -> Result<Vec<usize>> {
        if batch.is_empty() {
            return Ok(Vec::new());
        }
        let failed = |cause: String| error!("where= cannot be applied: {cause}");
        let is_first = !std::mem::replace(&mut self.is_typed, true);
        let mut is_changed = is_first;
        for (at, named) in self.named.iter_mut().enumerate() {
            let fields = batch.iter().map(|record| &record.fields[at]);
            if is_first && !named.is_declared {
                named.guess_type(fields.clone());
            }
            if !named.has_truths && are_truths(fields) {
                (named.has_truths, is_changed) = (true, true);
            }
        }
        if is_changed {
            self.create().map_err(failed)?;
        }
        let mut rows: Vec<String> = (0..batch.len()).map(|place| format!("({place}")).collect();
        for (at, named) in self.named.iter_mut().enumerate() {
            let values = named.literals(
                batch.iter().map(|record| (record.row, &record.fields[at])),
                (self.sql, self.setting),
                self.monitor,
            )?;
            rows.iter_mut().zip(values).for_each(|(row, value)| _ = write!(row, ",{value}"));
        }
        let insert = format!("INSERT INTO records VALUES {})", rows.join("),"));
        let kept = self
            .database
            .run("DELETE FROM records WHERE 1")
            .and_then(|_| self.database.run(&insert))
            .and_then(|_| self.select());
        Ok(kept
            .map_err(failed)?
            .into_iter()
            .map(|place| place as usize)
            .filter(|&place| place < batch.len())
            .collect())
    }
}

fn truth(field: &Field) -> Option<usize> {
    let Field::Text(text) = field else { return None };
    TRUTHS.iter().find_map(|words| words.iter().position(|word| word.eq_ignore_ascii_case(text)))
}

/// Whether any field is true or false in full, or all are in some way.
fn are_truths<'a>(fields: impl Iterator<Item = &'a Field<'static>> + Clone) -> bool {
    let is_full =
        |field: &Field| matches!(field, Field::Text(text) if text.len() > 3) && truth(field).is_some();
    let mut given = fields.clone().filter(|field| !field.is_missing()).peekable();
    fields.into_iter().any(is_full) || (given.peek().is_some() && given.all(|field| truth(field).is_some()))
}

/// In eBird, X is a bird that was there but not counted.
fn is_uncounted(field: &Field) -> bool {
    matches!(field, Field::Text(text) if text.eq_ignore_ascii_case("X"))
}

impl Named {
    /// A column is text if it has words and no number, or a code such as 007. Months such as 05 are numbers.
    fn guess_type<'a>(&mut self, fields: impl Iterator<Item = &'a Field<'static>>) {
        let (mut numbers, mut counts) = (NumberColumn::new(self.numbers.naming.clone(), ""), [0; 2]);
        let is_given =
            |field: &&Field| !(field.is_missing() || (self.clause.has_number && is_uncounted(field)));
        for field in fields.filter(is_given) {
            counts[usize::from(numbers.try_read(0, field).is_some())] += 1;
            let text = field.text();
            self.is_text |=
                text.len() > 2 && text.starts_with('0') && text.bytes().all(|byte| byte.is_ascii_digit());
        }
        self.is_text |= counts[0] > 0 && counts[1] == 0;
    }

    fn warn_once(&mut self, row: u64, cause: String, monitor: &dyn Monitor) {
        if !std::mem::replace(&mut self.has_warned, true) {
            monitor.warn(&self.numbers.error(row, cause).to_string());
        }
    }

    /// The date in a field, if it has to be written anew to be compared with one such as '2019-05-31'.
    fn date(&mut self, row: u64, field: &Field, monitor: &dyn Monitor) -> Result<Option<Stamp>> {
        let Clause { has_date, has_text, is_ordered, .. } = self.clause;
        if !(has_date || (has_text && is_ordered)) {
            return Ok(None);
        }
        let text = field.text();
        let is_iso = starts_as_iso_date(&text);
        self.has_dates |= is_iso;
        let is_number = text.parse::<f64>().is_ok()
            && !(has_date && (text.len() == 8 || dates::month_and_year(&text).is_some()));
        // With a month or a day of one digit, it is out of order as a text.
        let is_padded =
            || text.split('-').skip(1).all(|part| part.bytes().take_while(u8::is_ascii_digit).count() > 1);
        let parsed = (!(is_number || (is_iso && (!is_ordered || is_padded())))).then(|| dates::parse(&text));
        let Some(parsed) = parsed.flatten() else { return Ok(None) };
        self.has_dates = true;
        match parsed {
            _ if !has_date => {
                let cause = format!(
                    "has the date '{text}'. In where=, dates are compared as texts, so write yours like \
                     '2019-05-31'"
                );
                self.warn_once(row, cause, monitor);
                Ok(None)
            }
            Parsed::Plain(period) => Ok(Some(Stamp::Date(period))),
            Parsed::YearLast { .. } => self.times.read(row, field),
        }
    }

    fn literals<'a>(
        &mut self,
        fields: impl Iterator<Item = (u64, &'a Field<'static>)>,
        (sql, setting): (&str, Setting),
        monitor: &dyn Monitor,
    ) -> Result<Vec<String>> {
        let read = |(row, field): (u64, &'a Field)| {
            let reading = (!self.is_text).then(|| self.numbers.try_read(row, field)).flatten();
            Ok((row, field, reading, self.date(row, field, monitor)?))
        };
        let readings = fields.map(read).collect::<Result<Vec<_>>>()?;
        let (mark, moment) = (self.numbers.settle(setting, monitor)?, self.times.settle(setting, monitor)?);
        let Clause { has_number, has_text, has_date, is_ordered, .. } = self.clause;
        let literal = |(row, field, reading, date): (u64, &Field, Option<Option<Reading>>, Option<Stamp>)| {
            if let Some(Moment::Date(period)) = date.map(&moment) {
                return dates::iso(period).map_or("NULL".into(), |date| quoted(&date, '\''));
            }
            if let Some(truth) = truth(field).filter(|_| self.has_truths && !has_text) {
                return truth.to_string();
            }
            let is_year = || field.text().parse().is_ok_and(|year| dates::YEARS.contains(&year));
            match (field, reading) {
                // NA is Namibia to a condition that asks for it.
                (Field::Text(word), Some(None)) if sql.contains(&quoted(word, '\'')) => quoted(word, '\''),
                (Field::Missing, _) | (_, Some(None)) => "NULL".into(),
                _ if self.has_truths && !has_text && field.is_missing() => "NULL".into(),
                _ if has_number && !has_text && is_uncounted(field) => "NULL".into(),
                _ if has_date && self.has_dates && is_year() => format!("'{}-01-01'", field.text()),
                (_, Some(Some(_))) if field.text().parse::<i64>().is_ok() => field.text().into_owned(),
                (_, Some(Some(reading))) => format!("{:e}", reading.value(mark)),
                (_, None) => {
                    let is_expected =
                        (has_text && !is_ordered) || (has_date && starts_as_iso_date(&field.text()));
                    if !self.is_text && !is_expected {
                        let cause = format!(
                            "has the word '{}' among its numbers. In where=, a word is treated as larger \
                             than any number. So a condition such as > 10 also selects those rows",
                            crate::text::excerpt(&field.text())
                        );
                        self.warn_once(row, cause, monitor);
                    }
                    quoted(&field.text(), '\'')
                }
            }
        };
        Ok(readings.into_iter().map(literal).collect())
    }
}
