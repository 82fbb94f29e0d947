//! `where=`: an SQL condition on the columns of any table. SQLite judges it, as it does in GRASS.

use std::fmt::Write;

use super::numbers::{NumberColumn, Setting};
use super::{Field, Mark, Naming, Table, Visit, columns, find};
use crate::error::{Result, bail, error};
use crate::io::gdal::Database;
use crate::raster::Monitor;

/// Records are judged this many at a time, or as many as have this many bytes. The first decide the types.
const BATCH: (usize, usize) = (4096, 1 << 19);

pub struct Condition {
    sql: String,
    /// What may name a column, each with whether it is in double quotes.
    names: Vec<(String, bool)>,
}

struct HeldRecord {
    row: u64,
    fields: Vec<Field<'static>>,
    points: Vec<[f64; 2]>,
}

/// A column that the condition names.
struct Named {
    numbers: NumberColumn,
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
        let (mut names, mut rest) = (Vec::new(), sql);
        while let Some(first) = rest.chars().next() {
            let is_letter = |c: char| c.is_alphanumeric() || c == '_';
            let len = match first {
                ';' => bail!(
                    "where={text} has a semicolon; give one condition, and join its parts with AND or OR"
                ),
                '\'' | '"' | '`' | '[' => {
                    let close = rest[1..].find(if first == '[' { ']' } else { first });
                    let close =
                        close.ok_or_else(|| error!("where={text} has a {first} that is never closed"))?;
                    names.extend((first != '\'').then(|| (rest[1..=close].to_owned(), first == '"')));
                    close + 2
                }
                _ if is_letter(first) => {
                    let len = rest.find(|c| !is_letter(c)).unwrap_or(rest.len());
                    names.extend((!first.is_ascii_digit()).then(|| (rest[..len].to_owned(), false)));
                    len
                }
                _ => first.len_utf8(),
            };
            rest = &rest[len..];
        }
        Ok(Self { sql: sql.to_owned(), names })
    }

    /// The places of the columns that it names, each under the name that it uses.
    pub fn columns(&self, all: &[String]) -> Vec<(usize, &str)> {
        let mut named: Vec<_> =
            self.names.iter().filter_map(|(name, _)| Some((find(all, name)?, name.as_str()))).collect();
        named.sort_by_key(|(_, name)| name.to_ascii_lowercase());
        named.dedup_by_key(|(_, name)| name.to_ascii_lowercase());
        named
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
        for (name, _) in self.names.iter().filter(|(name, quoted)| *quoted && find(&all, name).is_none()) {
            monitor.warn(&format!(
                "where= has \"{name}\", which is not a column of {}, so it is taken for a text",
                table.name()
            ));
        }
        let named = self.columns(&all);
        let column = |&(place, name): &(usize, &str)| Named {
            numbers: NumberColumn::new(Naming::of(table), name),
            is_text: table.is_layer() && table.is_text(place),
            is_declared: table.is_layer(),
            has_warned: false,
        };
        let mut judge = Judge {
            sql: &self.sql,
            database: Database::new()?,
            named: named.iter().map(column).collect(),
            setting: Setting { given: decimal, has_semicolons: table.has_semicolons(), ..Setting::default() },
            monitor,
            is_typed: false,
        };
        // A slip shows before the table is read.
        judge.create().and_then(|()| judge.select()).map_err(|cause| {
            match cause.rsplit_once("no such column: ") {
                Some((_, name)) => columns::unknown(
                    table,
                    &format!("where= has {name}, which (as a text goes in single quotes)"),
                ),
                None => error!(
                    "where={} is not a condition in SQL: {}",
                    self.sql,
                    cause.rsplit("): ").next().unwrap_or(&cause)
                ),
            }
        })?;

        let asked: Vec<usize> = named.iter().map(|column| column.0).chain(columns.iter().copied()).collect();
        let (mut batch, mut bytes, mut others) = (Vec::new(), 0, 0);
        let mut flush = |batch: &mut Vec<HeldRecord>| {
            let kept = judge.judge(batch)?;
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

struct Judge<'a> {
    sql: &'a str,
    database: Database,
    named: Vec<Named>,
    setting: Setting,
    monitor: &'a dyn Monitor,
    is_typed: bool,
}

impl Judge<'_> {
    fn create(&self) -> Result<(), String> {
        let column = |named: &Named| {
            format!(
                ", {} {}",
                quoted(&named.numbers.name, '"'),
                if named.is_text { "TEXT" } else { "NUMERIC" }
            )
        };
        self.database.run("DROP TABLE IF EXISTS main.records")?;
        self.database
            .run(&format!(
                "CREATE TABLE records (richness_place INTEGER{})",
                self.named.iter().map(column).collect::<String>()
            ))
            .map(drop)
    }

    fn select(&self) -> Result<Vec<i64>, String> {
        self.database
            .run(&format!("SELECT richness_place + 0 FROM records WHERE ({}\n) ORDER BY 1", self.sql))
    }

    /// The places in `batch` of the records that meet the condition.
    fn judge(&mut self, batch: &[HeldRecord]) -> Result<Vec<usize>> {
        if batch.is_empty() {
            return Ok(Vec::new());
        }
        let failed = |cause: String| error!("where= cannot be applied: {cause}");
        if !std::mem::replace(&mut self.is_typed, true) {
            for (at, named) in self.named.iter_mut().enumerate().filter(|(_, named)| !named.is_declared) {
                named.guess_type(batch.iter().map(|record| &record.fields[at]));
            }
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

impl Named {
    /// A column is text if it has words and no number, or a code such as 007. Months such as 05 are numbers.
    fn guess_type<'a>(&mut self, fields: impl Iterator<Item = &'a Field<'static>>) {
        let (mut numbers, mut counts) = (NumberColumn::new(self.numbers.naming.clone(), ""), [0; 2]);
        for field in fields.filter(|field| !field.is_missing()) {
            counts[usize::from(numbers.try_read(0, field).is_some())] += 1;
            let text = field.text();
            self.is_text |=
                text.len() > 2 && text.starts_with('0') && text.bytes().all(|byte| byte.is_ascii_digit());
        }
        self.is_text |= counts[0] > 0 && counts[1] == 0;
    }

    fn literals<'a>(
        &mut self,
        fields: impl Iterator<Item = (u64, &'a Field<'static>)>,
        (sql, setting): (&str, Setting),
        monitor: &dyn Monitor,
    ) -> Result<Vec<String>> {
        let read = |(row, field): (u64, &'a Field)| {
            (row, field, (!self.is_text).then(|| self.numbers.try_read(row, field)).flatten())
        };
        let readings: Vec<_> = fields.map(read).collect();
        let mark = self.numbers.settle(setting, monitor)?;
        let literal = |(row, field, reading): (u64, &Field, Option<Option<super::numbers::Reading>>)| match (
            field, reading,
        ) {
            // NA is Namibia to a condition that asks for it.
            (Field::Text(word), Some(None)) if sql.contains(&quoted(word, '\'')) => quoted(word, '\''),
            (Field::Missing, _) | (_, Some(None)) => "NULL".into(),
            (_, Some(Some(_))) if field.text().parse::<i64>().is_ok() => field.text().into_owned(),
            (_, Some(Some(reading))) => format!("{:e}", reading.value(mark)),
            (_, None) => {
                if !self.is_text && !std::mem::replace(&mut self.has_warned, true) {
                    let cause = format!(
                        "has the word '{}' among numbers; in where=, a word is above every number",
                        crate::text::excerpt(&field.text())
                    );
                    monitor.warn(&self.numbers.error(row, cause).to_string());
                }
                quoted(&field.text(), '\'')
            }
        };
        Ok(readings.into_iter().map(literal).collect())
    }
}
