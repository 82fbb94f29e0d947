//! Lengths as they are typed: a bare number in `units=`, or one with a unit such as `500m`, which is on the ground.

use std::fmt;

use super::Units;
use crate::error::{Result, bail};
use crate::raster::{Grid, Layout, Monitor, Unit};

/// Each with its metres, as digits and a power of ten.
const UNITS: [(&str, f64, i32); 4] = [
    ("m meter meters metre metres", 1.0, 0),
    ("km kilometer kilometers kilometre kilometres", 1.0, 3),
    ("ft foot feet", 3048.0, -4),
    ("mi mile miles", 1_609_344.0, -3),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Length {
    pub number: f64,
    /// Whether it had a unit. The number is then in metres.
    pub has_unit: bool,
}

impl Length {
    pub fn bare(number: f64) -> Self {
        Self { number, has_unit: false }
    }

    /// Every name of every unit.
    #[cfg(feature = "cli")]
    pub fn unit_names() -> impl Iterator<Item = &'static str> {
        UNITS.iter().flat_map(|unit| unit.0.split(' '))
    }

    /// `None` unless it is a number with a unit.
    pub fn with_unit(text: &str) -> Option<Self> {
        let text = text.trim().to_lowercase();
        let (number, unit) = text.split_at(text.trim_end_matches(|c: char| c.is_ascii_alphabetic()).len());
        let &(_, digits, power) = UNITS.iter().find(|own| own.0.split(' ').any(|name| name == unit))?;
        // By way of decimals, 1.1 km is exactly 1,100 m.
        let number = format!("{}e{power}", number.trim().parse::<f64>().ok()? * digits).parse().ok()?;
        Some(Self { number, has_unit: true })
    }
}

impl fmt::Display for Length {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}{}", self.number, if self.has_unit { "m" } else { "" })
    }
}

/// The value of `radius=`. As a list of numbers, it is what names have.
#[derive(Clone, Debug, Default)]
pub struct Radii {
    numbers: Vec<f64>,
    have_units: Vec<bool>,
}

impl Radii {
    pub fn lengths(&self) -> impl Iterator<Item = Length> {
        self.numbers.iter().zip(&self.have_units).map(|(&number, &has_unit)| Length { number, has_unit })
    }

    /// Those of windows with these radii, if a bare one is in `bare`.
    pub fn units(&self, bare: Units) -> Units {
        if self.have_units.contains(&true) { Units::Meters } else { bare }
    }
}

impl FromIterator<Length> for Radii {
    fn from_iter<I: IntoIterator<Item = Length>>(lengths: I) -> Self {
        let (numbers, have_units) = lengths.into_iter().map(|own| (own.number, own.has_unit)).unzip();
        Self { numbers, have_units }
    }
}

impl std::ops::Deref for Radii {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.numbers
    }
}

/// Brings the lengths of a run on one raster into the units of its windows.
#[derive(Clone, Copy)]
pub struct Yardstick<'a> {
    pub grid: &'a Grid,
    /// The value of `units=`, if it is given.
    pub stated: Option<Units>,
    /// Those of a bare number, and of the windows.
    pub bare: Units,
    pub units: Units,
    pub monitor: &'a dyn Monitor,
}

impl<'a> Yardstick<'a> {
    /// For sites, lines and polygons. A bare length is in the map's unit, but on the ground where the two differ much.
    pub fn for_plots(grid: &'a Grid, stated: Option<Units>, radii: &Radii, monitor: &'a dyn Monitor) -> Self {
        let bare = stated.unwrap_or(Units::Map);
        let units =
            if stated.is_none() && grid.distortion.is_some() { Units::Meters } else { radii.units(bare) };
        Self { grid, stated, bare, units, monitor }
    }

    /// The raster as it is measured. With `units=map`, its metres are the map's however it is projected.
    pub fn applied_to(&self, layout: &Layout) -> Layout {
        let mut layout = layout.clone();
        layout.grid.distortion.take_if(|_| self.stated == Some(Units::Map));
        layout
    }

    fn meters_in(&self, units: Units) -> Option<f64> {
        let [width, height] = self.grid.steps().map(|[x, y]| x.hypot(y));
        match (units, self.grid.unit) {
            (Units::Meters, _) => Some(1.0),
            (Units::Map, Unit::Meters(meters) | Unit::MercatorMeters(meters)) => Some(meters),
            (Units::Cells, _) if (width / height - 1.0).abs() < 1e-9 && self.grid.distortion.is_none() => {
                Some(width * self.meters_in(Units::Map)?)
            }
            _ => None,
        }
    }

    /// Refuses a bare number beside a length that has a unit. Each of the `lengths` has its option's name.
    pub fn check_bare(&self, lengths: &[(&str, Length)]) -> Result<()> {
        let is_clear =
            self.stated.is_some() || (self.bare == Units::Map && self.meters_in(Units::Map) == Some(1.0));
        let bare = lengths.iter().find(|(_, own)| !own.has_unit && own.number != 0.0).filter(|_| !is_clear);
        if let Some(((key, length), (_, other))) = bare.zip(lengths.iter().find(|(_, own)| own.has_unit)) {
            bail!(
                Options,
                "{key}={length} has no unit, but {other} has one. To say what {length} is in, add units=meters or units={}",
                if self.bare == Units::Cells { "cells" } else { "map" }
            );
        }
        Ok(())
    }

    /// How many of the windows' units one of a length's units is. `key` is its option.
    pub fn factor(&self, key: &str, length: Length) -> Result<f64> {
        let own = if length.has_unit { Units::Meters } else { self.bare };
        match (self.meters_in(own), self.meters_in(self.units)) {
            _ if own == self.units => Ok(1.0),
            (Some(own), Some(meters)) => Ok(own / meters),
            _ if self.grid.unit == Unit::Unknown => {
                bail!(
                    Options,
                    "A length in metres needs a CRS, and the raster has none. Give it one with crs="
                )
            }
            _ => bail!(
                Options,
                "{key}={length} and the window have different units. They cannot be converted, because the \
                 raster's cells differ in their size in metres. Write a unit after every length, such as \
                 500m, or write all lengths without a unit"
            ),
        }
    }

    pub fn convert(&self, key: &str, length: Length) -> Result<Length> {
        Ok(Length::bare(length.number * self.factor(key, length)?))
    }
}

/// `resolution=` in the map units of a CRS with this `unit`.
pub fn cell_size(resolution: Length, unit: Unit) -> Result<f64> {
    match unit {
        _ if !resolution.has_unit => Ok(resolution.number),
        Unit::Meters(meters) | Unit::MercatorMeters(meters) => Ok(resolution.number / meters),
        Unit::Unknown => bail!(
            Options,
            "resolution={resolution} needs a CRS, and the input has none. Give it one with crs="
        ),
        Unit::Degrees(_) => bail!(
            Options,
            "resolution={resolution} cannot be used, because the input is in longitude and latitude. Give the cell size in \
             degrees, or name a raster with the grid that you want in reference="
        ),
    }
}

/// Refuses a radius without a unit, if `units=` is not given and the map's unit is hardly what is meant. That is so if it is
/// the degree, or if the sites have another. `has_column` says that a column gives the radii.
pub fn check_bare_radius(radii: &Radii, has_column: bool, of_map: Unit, of_sites: Unit) -> Result<()> {
    let unit = match (of_map, of_map.meters()) {
        (Unit::Degrees(_), _) => "degrees",
        // Whoever has sites in degrees and a map in metres means metres.
        (_, Some(map))
            if of_sites != Unit::Unknown && (map / of_sites.meters().unwrap_or(1.0) - 1.0).abs() > 1e-3 =>
        {
            "the raster's units, which are not those of the sites"
        }
        _ => return Ok(()),
    };
    match radii.lengths().find(|radius| !radius.has_unit) {
        Some(bare) => bail!(
            Options,
            "radius={bare} has no unit, so it would be in {unit}. For metres, write radius={bare}m. Or add units=map"
        ),
        None if has_column => {
            bail!(Options, "The radii in radius_column= would be in {unit}. Add units=meters or units=map")
        }
        None => Ok(()),
    }
}

pub fn check_radii(radii: &[f64]) -> Result<()> {
    match radii.iter().enumerate().find(|(at, own)| radii[..*at].contains(own)) {
        Some((_, twice)) => bail!(Options, "radius= has {twice} twice. Give it only once"),
        None => Ok(()),
    }
}
