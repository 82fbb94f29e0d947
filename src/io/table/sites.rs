//! A table of sites, read whole, to become a layer of points.

use std::path::PathBuf;

use super::numbers::{NumberColumn, Setting};
use super::{Field, Mark, Naming, Table, Wanted, find, records};
use crate::error::{Result, bail};
use crate::io::gdal::Crs;
use crate::io::values::{Column, Value, ValueKind};
use crate::raster::{Monitor, Number};

pub struct Sites {
    pub name: String,
    pub files: Vec<PathBuf>,
    pub crs: Option<Crs>,
    pub columns: Vec<Column>,
    /// Each site's position, if it has one, and its values.
    pub rows: Vec<(Option<[f64; 2]>, Vec<Value<'static>>)>,
}

/// A field as a number, if that is written just as the field is.
fn exact_number(field: &Field) -> Option<Number> {
    let text = field.text();
    Number::parse(&text).filter(|number| number.to_string() == text && number.float().abs() < 9e18)
}

impl Sites {
    /// `named` are the columns of `x=` and `y=`, which serve if the table has them.
    pub fn read(
        table: &mut dyn Table,
        named: Option<(&str, &str)>,
        decimal: Option<Mark>,
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        let (all, naming) = (table.columns(), Naming::of(table));
        let wanted = Wanted {
            coordinates: named.filter(|(x, y)| find(&all, x).and(find(&all, y)).is_some()),
            ..Wanted::default()
        };
        let Ok(Some(coordinates)) = wanted.coordinates(table) else {
            bail!(
                "{} has neither geometry nor columns of coordinates, such as longitude and latitude, or x and y; its columns are {}",
                table.name(),
                crate::text::list(&all)
            );
        };
        let mut axes = coordinates.places.map(|place| NumberColumn::new(naming.clone(), &all[place]));
        let (mut numbers, mut fields, mut readings) = (Vec::new(), Vec::<Vec<Field>>::new(), Vec::new());
        table.each(&(0..all.len()).collect::<Vec<_>>(), &mut |row, own, _| {
            let [x, y] = coordinates.places;
            readings.push(axes[0].read(row, &own[x])?.zip(axes[1].read(row, &own[y])?));
            fields.push(own.iter().map(Field::to_owned).collect());
            numbers.push(row);
            Ok(())
        })?;
        table.warnings().iter().for_each(|warning| monitor.warn(warning));

        let setting = Setting {
            given: decimal,
            in_degrees: coordinates.in_degrees,
            is_coordinate: true,
            has_semicolons: table.has_semicolons(),
            ..Setting::default()
        };
        let mark =
            |axis: usize| axes[axis].settle(Setting { twin: axes[1 - axis].shown(), ..setting }, monitor);
        let marks = (mark(0)?, mark(1)?);
        let positions: Vec<_> =
            readings.into_iter().map(|own| own.map(|(x, y)| [x.value(marks.0), y.value(marks.1)])).collect();
        let crs = coordinates.in_degrees.then(|| Crs::parse("EPSG:4326")).transpose()?;
        records::check_degrees(
            crs.as_ref(),
            &naming,
            positions.iter().zip(&numbers).filter_map(|(own, row)| Some((own.as_ref()?, row))),
        )?;

        let kind = |place: usize| {
            let numbers =
                fields.iter().map(|row| &row[place]).filter(|field| !field.is_missing()).map(exact_number);
            match numbers
                .collect::<Option<Vec<Number>>>()
                .filter(|numbers| !numbers.is_empty() && !table.is_text(place))
            {
                _ if coordinates.places.contains(&place) => ValueKind::Float,
                Some(numbers) if numbers.iter().all(|number| matches!(number, Number::Integer(_))) => {
                    ValueKind::Integer
                }
                Some(_) => ValueKind::Float,
                None => ValueKind::Text,
            }
        };
        let mut columns: Vec<Column> = Vec::new();
        for (place, name) in all.iter().enumerate() {
            // A layer's columns need names, and ones that differ.
            let is_fit =
                !name.is_empty() && columns.iter().all(|column| !column.name.eq_ignore_ascii_case(name));
            let name = if is_fit {
                name.clone()
            } else {
                format!("{}_{}", if name.is_empty() { "field" } else { name }, place + 1)
            };
            columns.push(Column { name, kind: kind(place) });
        }
        let value = |position: Option<[f64; 2]>, place: usize, field: Field<'static>| match (
            coordinates.places.iter().position(|&own| own == place),
            columns[place].kind,
            exact_number(&field),
        ) {
            (Some(axis), ..) => position.map_or(Value::Null, |position| Value::Float(position[axis])),
            (_, ValueKind::Text, _) if field != Field::Missing => {
                Value::Text(field.text().into_owned().into())
            }
            (_, ValueKind::Integer, Some(Number::Integer(whole))) => Value::Integer(whole as i64),
            (.., number) => number.map_or(Value::Null, |number| Value::Float(number.float())),
        };
        let row = |(position, fields): (_, Vec<_>)| {
            (position, (0..).zip(fields).map(|(place, field)| value(position, place, field)).collect())
        };
        let rows = positions.into_iter().zip(fields).map(row).collect();
        Ok(Self { name: table.name().to_owned(), files: table.files(), crs, columns, rows })
    }
}
