//! The positions of a table's rows, and all rows whose coordinates are wrong.

use super::angles::{self, TypedAngle};
use super::columns::Coordinates;
use super::numbers::{Reading, Readings, Setting};
use super::utm::ZoneColumn;
use super::{Field, Mark, Naming, NumberColumn, Table, find, label_column};
use crate::error::{Result, bail};
use crate::geometry::Point;
use crate::io::gdal::Crs;
use crate::raster::{Monitor, Unit};
use crate::text::excerpt;

const MOST_NAMED: usize = 10;
const AXES: [&str; 2] = ["longitude", "latitude"];
/// For each axis: the letters of its positive and its negative side, and the usual names of a column with those.
const LETTERS: [[char; 2]; 2] = [['E', 'W'], ['N', 'S']];
const HEMISPHERES: [&[&str]; 2] = [
    &["ew", "e/w", "londir", "longdir", "lonhem", "longitudedirection", "longitudehemisphere"],
    &["ns", "n/s", "latdir", "lathem", "latitudedirection", "latitudehemisphere", "hemisphere"],
];

/// Reads positions row by row. Its places are those among the fields that it is given.
pub struct PositionReader {
    naming: Naming,
    coordinates: Option<Coordinates>,
    axes: [NumberColumn; 2],
    label: Option<(usize, String)>,
    hemispheres: [Option<usize>; 2],
    zones: Option<(usize, ZoneColumn)>,
    /// The user's, or else the table's.
    crs: Option<Crs>,
    /// The size of the CRS's unit in degrees, or 1 once a coordinate was written as an angle.
    degrees: Option<f64>,
    readings: Readings<2>,
    /// For each axis: how many positive values had no letter, and how many had the negative one.
    letters: [[u64; 2]; 2],
    faults: Vec<String>,
    fault_count: usize,
    look_swapped: bool,
}

impl PositionReader {
    /// `add` asks for a column of the table, and returns its place among the fields.
    pub fn new(
        table: &dyn Table,
        coordinates: Option<Coordinates>,
        given: Option<Crs>,
        mut add: impl FnMut(usize) -> usize,
    ) -> Result<Self> {
        let (naming, all) = (Naming::of(table), table.columns());
        let in_degrees = coordinates.is_some_and(|own| own.in_degrees);
        let crs = match given {
            None if in_degrees => Some(Crs::parse("EPSG:4326")?),
            None => table.crs(),
            given => given,
        };
        let name = |axis: usize| coordinates.map_or("", |own| &all[own.places[axis]]);
        let in_columns = |place: Option<usize>| place.filter(|_| coordinates.is_some());
        let zones = ZoneColumn::find(&all).filter(|_| coordinates.is_some() && !in_degrees);
        Ok(Self {
            axes: [0, 1].map(|axis| NumberColumn::new(naming.clone(), name(axis))),
            naming,
            label: in_columns(label_column(&all)).map(|place| (add(place), all[place].clone())),
            hemispheres: HEMISPHERES
                .map(|names| in_columns(names.iter().find_map(|name| find(&all, name))).map(&mut add)),
            zones: zones.map(|(place, column)| (add(place), column)),
            coordinates: coordinates.map(|own| Coordinates { places: own.places.map(&mut add), ..own }),
            degrees: crs.as_ref().and_then(Crs::turn).map(|turn| 360.0 / turn),
            crs,
            readings: Readings::default(),
            letters: Default::default(),
            faults: Vec::new(),
            fault_count: 0,
            look_swapped: false,
        })
    }

    pub fn is_in_degrees(&self) -> bool {
        self.degrees.is_some()
    }

    pub fn has_columns(&self) -> bool {
        self.coordinates.is_some()
    }

    #[cold]
    fn fault(&mut self, row: u64, fields: &[Field], what: String) {
        self.fault_count += 1;
        if self.faults.len() < MOST_NAMED {
            let label = self.label.as_ref().filter(|(place, _)| fields[*place] != Field::Missing);
            self.faults.push(match label {
                Some((place, name)) => {
                    format!("{name} {} ({} {row}) {what}", excerpt(&fields[*place].text()), self.naming.row)
                }
                None => format!("{} {row} {what}", self.naming.row),
            });
        }
    }

    fn hemisphere(&self, axis: usize, fields: &[Field]) -> Option<char> {
        angles::compass_letter(&fields[self.hemispheres[axis]?].text())
            .filter(|own| LETTERS[axis].contains(own))
    }

    /// The error ends a sentence about the row.
    #[inline]
    fn coordinate(
        &mut self,
        axis: usize,
        row: u64,
        field: &Field,
        letter: Option<char>,
    ) -> Result<Option<Reading>, String> {
        let plain = self.axes[axis].try_read(row, field);
        let TypedAngle { value, letter } = match plain {
            Some(Some(reading)) if letter.is_some() && reading.value(None).abs() <= 360.0 => {
                TypedAngle { value: reading.value(None), letter }
            }
            Some(reading) => {
                self.letters[axis][0] += u64::from(reading.is_some_and(|reading| reading.value(None) > 0.0));
                return Ok(reading);
            }
            None => match angles::parse(&field.text()) {
                Some(angle) => TypedAngle { letter: angle.letter.or(letter), ..angle },
                None => return Err("which is not a number".into()),
            },
        };
        let is_negative = letter == Some(LETTERS[axis][1]);
        if letter.is_some_and(|letter| !LETTERS[axis].contains(&letter)) {
            self.look_swapped = true;
            return Err(format!("which is a {}", AXES[1 - axis]));
        } else if value < 0.0 && letter.is_some() && !is_negative {
            return Err("whose sign and letter disagree".into());
        } else if value.abs() > 360.0 {
            // An easting or a northing may have its letter too.
            return if is_negative {
                Err("which is not an angle".into())
            } else {
                Ok(Some(Reading::sure(value)))
            };
        } else if self.degrees.is_none() && self.crs.as_ref().is_some_and(|crs| crs.unit() != Unit::Unknown) {
            return Err("which is in degrees, though the CRS is not".into());
        }
        self.degrees.get_or_insert(1.0);
        self.letters[axis][0] += u64::from(letter.is_none() && value > 0.0);
        self.letters[axis][1] += u64::from(is_negative);
        Ok(Some(Reading::sure(if is_negative { -value.abs() } else { value })))
    }

    /// What a row's columns of coordinates have. `None` if one is missing or wrong.
    #[inline]
    pub fn read(&mut self, row: u64, fields: &[Field]) -> Option<[Reading; 2]> {
        let (places, mut position) = (self.coordinates?.places, [None; 2]);
        for (axis, field) in places.into_iter().map(|place| &fields[place]).enumerate() {
            match self.coordinate(axis, row, field, self.hemisphere(axis, fields)) {
                Ok(reading) => position[axis] = reading,
                Err(cause) => {
                    let what = format!(
                        "has '{}' in column {}, {cause}",
                        excerpt(&field.text()),
                        self.axes[axis].name
                    );
                    self.fault(row, fields, what);
                    return None;
                }
            }
        }
        Some([position[0]?, position[1]?])
    }

    /// Keeps a position of a row.
    #[inline]
    pub fn push(&mut self, row: u64, fields: &[Field], position: [Reading; 2]) {
        let [x, y] = position.map(|reading| reading.value(None));
        if let Some(degrees) =
            self.degrees.filter(|degrees| (y * degrees).abs() > 90.0 || (x * degrees).abs() > 720.0)
        {
            self.look_swapped |= (x * degrees).abs() <= 90.0 && (y * degrees).abs() <= 360.0;
            let what = if (y * degrees).abs() > 90.0 {
                format!("has latitude {y}")
            } else {
                format!("has longitude {x}")
            };
            self.fault(row, fields, what);
        }
        let hemisphere = self.hemisphere(1, fields);
        self.zones.iter_mut().for_each(|(place, zones)| zones.push(&fields[*place], hemisphere, y));
        self.readings.push(position);
    }

    fn refuse_faults(&self) -> Result<()> {
        let remedy = match self.look_swapped {
            true => "Are latitude and longitude swapped?",
            false => "Correct the table, or check x=, y= and the CRS",
        };
        let (table, count, listed) = (&self.naming.table, self.fault_count, self.faults.join("; "));
        match count {
            0 => Ok(()),
            1 => bail!("In {table}, {listed}. {remedy}"),
            2..=MOST_NAMED => bail!("{table} has {count} wrong coordinates: {listed}. {remedy}"),
            _ => {
                bail!("{table} has {count} wrong coordinates. The first {MOST_NAMED} are: {listed}. {remedy}")
            }
        }
    }

    /// The decimal marks that the two columns show.
    pub fn shown(&self) -> [Option<Mark>; 2] {
        self.axes.each_ref().map(NumberColumn::shown)
    }

    /// The positions as they are written.
    pub fn written(&mut self, setting: Setting, monitor: &dyn Monitor) -> Result<Vec<Point>> {
        self.refuse_faults()?;
        let (shown, in_degrees) = (self.shown(), self.degrees.is_some());
        let mark = |axis: usize| {
            self.axes[axis].settle(
                Setting { twin: shown[1 - axis], in_degrees, is_coordinate: true, ..setting },
                monitor,
            )
        };
        let marks = [mark(0)?, mark(1)?];
        Ok(std::mem::take(&mut self.readings).values(marks))
    }

    /// The CRS of the positions. Those in several UTM zones are moved into one.
    pub fn settle(self, positions: &mut [Point], monitor: &dyn Monitor) -> Result<Option<Crs>> {
        let (table, names) = (&self.naming.table, self.axes.each_ref().map(|axis| &axis.name));
        if let Some(axis) = self.letters.iter().position(|counts| !counts.contains(&0)) {
            let [positive, negative] = LETTERS[axis];
            bail!(
                "In column {} of {table}, some coordinates are marked {negative}, but {} have no compass letter. \
                 Write {positive} or {negative} after each, or give all as signed numbers",
                names[axis],
                self.letters[axis][0]
            );
        }
        let is_projected =
            self.degrees.is_none() && self.crs.as_ref().is_some_and(|crs| crs.unit() != Unit::Unknown);
        if is_projected
            && self.coordinates.is_some_and(|own| own.in_degrees)
            && !positions.is_empty()
            && positions.iter().all(|[x, y]| x.abs() <= 360.0 && y.abs() <= 90.0)
        {
            bail!(
                Options,
                "Columns {} and {} of {table} look like degrees, but the CRS that you gave has other units. It must be \
                 the CRS that the coordinates already have. Leave it out, or choose other columns with x= and y=",
                names[0],
                names[1]
            );
        }
        match (self.crs, self.degrees, self.zones) {
            (None, Some(_), _) => Crs::parse("EPSG:4326").map(Some),
            (crs, None, Some((_, zones))) => zones.settle(table, positions, crs, monitor),
            (crs, ..) => Ok(crs),
        }
    }
}
