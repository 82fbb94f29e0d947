//! What the modules do alike with a layer of windows: its table's dialect, its radii and its labels.

use crate::error::{Result, bail};
use crate::geometry::{Parts, Reach};
use crate::io::features::{Feature, FeatureGeometry, check_finite};
use crate::io::gdal::VectorFile;
use crate::io::table::{Dialect, Field, Mark, Naming, NumberColumn, Setting, Table};
use crate::io::text_file::{self, Charset};
use crate::io::values::{Value, ValueKind};
use crate::options::{Choice, Choose, Given, Kind, OptionValue, Parameter, Section, options, parameter};
use crate::raster::{Monitor, Number, Unit};
use crate::window::{Radii, Units};

options! {
    pub struct DialectOptions {
        separator: Option<Separator> = parameter(Section::Table, Kind::Text, "Field separator of a table",
            "One character, or the word comma, semicolon, tab, pipe or space. By default, it is detected"),
        decimal: Option<Mark> = parameter(Section::Table, Kind::Choice, "Decimal mark in a table",
            "Needed for numbers such as 1.250, whose mark could be for thousands. By default, it is \
             detected for each column"),
        encoding: Option<Charset> = parameter(Section::Table, Kind::Text, "Encoding of a table's text",
            "Such as windows-1250. By default, UTF-8 and UTF-16 are detected, and other text is read as \
             Windows-1252"),
    }
}

impl DialectOptions {
    pub fn dialect(&self) -> Dialect {
        Dialect {
            separator: self.separator.as_ref().map(|separator| separator.0),
            decimal: self.decimal,
            charset: self.encoding,
        }
    }
}

pub struct Separator(u8);

impl OptionValue for Separator {
    fn parse(_: &Parameter, given: &Given) -> Result<Self> {
        Dialect::separator(&given.to_string()).map(Self)
    }
}

impl OptionValue for Mark {
    fn parse(_: &Parameter, given: &Given) -> Result<Self> {
        Self::parse(&given.to_string())
    }

    fn choices() -> Vec<Choice> {
        vec![Choice::new("point", "Point"), Choice::new("comma", "Comma")]
    }
}

impl OptionValue for Charset {
    fn parse(_: &Parameter, given: &Given) -> Result<Self> {
        text_file::charset(&given.to_string())
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum RadiusUnits {
    Map,
    Meters,
}

impl Choose for RadiusUnits {
    const CHOICES: &[(Self, Choice)] = &[
        (Self::Map, Choice::new("map", "Map units")),
        (Self::Meters, Choice { aliases: &["metres"], ..Choice::new("meters", "Metres") }),
    ];
}

impl From<RadiusUnits> for Units {
    fn from(units: RadiusUnits) -> Self {
        if units == RadiusUnits::Meters { Self::Meters } else { Self::Map }
    }
}

impl RadiusUnits {
    /// Those of windows with these radii.
    pub fn of(self, radii: &Radii) -> Self {
        if radii.units(self.into()) == Units::Meters { Self::Meters } else { self }
    }

    /// What turns a radius into a reach in a CRS with this `unit`.
    pub fn reach(self, disk: bool, unit: Unit) -> Result<impl Fn(f64) -> Reach + use<>> {
        let in_meters = self == Self::Meters;
        if in_meters && unit == Unit::Unknown {
            bail!(
                Options,
                "A radius in metres (or units=meters) needs a CRS, but the input has none. Add crs=, or use \
                 units=map"
            );
        }
        let unit = if in_meters { unit } else { Unit::Unknown };
        Ok(move |radius: f64| Reach::of(disk, radius, unit))
    }
}

/// Each window's radius, from a column.
pub fn radii(
    file: &VectorFile,
    column: usize,
    decimal: Option<Mark>,
    monitor: &dyn Monitor,
) -> Result<Vec<Option<f64>>> {
    let mut numbers = NumberColumn::new(Naming::of(file), &file.columns()[column]);
    let readings = (1..)
        .zip(file.column(column)?)
        .map(|(row, field)| numbers.read(row, &field))
        .collect::<Result<Vec<_>>>()?;
    let mark = numbers.settle(Setting { given: decimal, ..Setting::default() }, monitor)?;
    let checked = |(row, radius): (u64, Option<f64>)| match radius {
        Some(radius) if radius < 0.0 => {
            Err(numbers.error(row, format!("has {radius}. A radius cannot be negative")))
        }
        radius => Ok(radius),
    };
    (1..)
        .zip(readings.into_iter().map(|reading| reading.map(|reading| reading.value(mark))))
        .map(checked)
        .collect()
}

pub enum WindowGeometry {
    Site([f64; 2]),
    Polygon(Parts),
}

impl WindowGeometry {
    /// That of feature `row` of the layer `name`, if it has one. `is_disk` is refused for a polygon, as a radius is.
    pub fn of(
        name: &str,
        row: u64,
        feature: &Feature,
        has_radius: bool,
        is_disk: bool,
    ) -> Result<Option<Self>> {
        // Only the start of a layer has been checked for a mixture.
        let mixture = if row > 1 {
            ". If the layer has both points and polygons, save each kind as a separate layer"
        } else {
            ""
        };
        match FeatureGeometry::of(feature) {
            FeatureGeometry::Points(points) if points.is_empty() => Ok(None),
            FeatureGeometry::Points(_) if !has_radius => {
                bail!(
                    "The windows in {name} are points (feature {row}), so they need a radius= or a \
                     radius_column= option{mixture}"
                )
            }
            FeatureGeometry::Points(points) if points.len() == 1 => Ok(Some(Self::Site(points[0]))),
            FeatureGeometry::Points(_) => {
                bail!("Feature {row} of {name} has several points. Split it into single points")
            }
            FeatureGeometry::Polygons(_) if has_radius || is_disk => bail!(
                "The windows in {name} are polygons (feature {row}), and a radius or a disk is only for \
                 points. Leave those out, or buffer the polygons{mixture}"
            ),
            FeatureGeometry::Polygons(parts) => {
                check_finite(name, row, &parts).map(|()| Some(Self::Polygon(parts)))
            }
            other => {
                bail!("Feature {row} of {name} is a {}. A window must be a polygon or a point", other.kind())
            }
        }
    }
}

/// That of the [`label`]s.
pub fn label_kind(label_column: &Option<String>) -> ValueKind {
    if label_column.is_some() { ValueKind::Text } else { ValueKind::Integer }
}

/// What a report calls the window in `row`: its value in `column`, or else that number.
pub fn label(file: &VectorFile, column: Option<usize>, row: u64, feature: &Feature) -> Value<'static> {
    match column.map(|column| file.field(feature, column)) {
        None => Value::Integer(row as i64),
        Some(Field::Missing) => Value::Null,
        Some(Field::Number(Number::Integer(whole))) => Value::Integer(whole as i64),
        Some(Field::Number(Number::Float(real))) => Value::Float(real),
        Some(Field::Text(text)) => Value::Text(text),
    }
}
