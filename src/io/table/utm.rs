//! A column with each row's UTM zone.

use std::collections::BTreeSet;

use super::{Field, angles, find};
use crate::error::{Result, bail};
use crate::geometry::Point;
use crate::io::gdal::Crs;
use crate::raster::Monitor;
use crate::text;

/// The northings of the latitude band S, which is in the north. Elsewhere, 55S can only mean the south.
const BAND_S: std::ops::Range<f64> = 3.53e6..4.45e6;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct UtmZone {
    number: u8,
    is_south: Option<bool>,
}

impl UtmZone {
    /// From a text such as 55, 55S, 55L or "zone 55 south".
    fn parse(text: &str, northing: f64) -> Option<Self> {
        let text = text.to_uppercase().replace("UTM", "").replace("ZONE", "");
        let (number, rest) = text.trim().split_at(text.trim().bytes().take_while(u8::is_ascii_digit).count());
        let is_south = match rest.trim_matches([' ', '-', '_']).as_bytes() {
            [] => None,
            [b'S'] if BAND_S.contains(&northing) => None,
            [band @ b'C'..=b'X'] => Some(*band < b'N' || *band == b'S'),
            word => Some(
                angles::compass_letter(str::from_utf8(word).ok()?).filter(|own| "NS".contains(*own))? == 'S',
            ),
        };
        Some(Self { number: number.parse().ok().filter(|number| (1..=60).contains(number))?, is_south })
    }

    fn code(self) -> Option<String> {
        Some(format!("EPSG:32{}{:02}", if self.is_south? { 7 } else { 6 }, self.number))
    }
}

pub struct ZoneColumn {
    name: String,
    /// For each position.
    zones: Vec<Option<UtmZone>>,
    /// Whether its name or a letter says that it has UTM zones. A column "zone" may have zones of any kind.
    is_sure: bool,
}

impl ZoneColumn {
    /// With its place among `columns`.
    pub fn find(columns: &[String]) -> Option<(usize, Self)> {
        let place =
            ["utmzone", "zoneutm", "utm", "zone", "gridzone"].iter().find_map(|name| find(columns, name))?;
        let name = columns[place].clone();
        Some((place, Self { is_sure: name.to_lowercase().contains("utm"), name, zones: Vec::new() }))
    }

    /// `hemisphere` is from a column of its own.
    pub fn push(&mut self, field: &Field, hemisphere: Option<char>, northing: f64) {
        let zone = UtmZone::parse(&field.text(), northing);
        self.is_sure |= zone.is_some() && field.text().ends_with(char::is_alphabetic);
        let is_south = hemisphere.map(|letter| letter == 'S');
        self.zones.push(zone.map(|zone| UtmZone { is_south: is_south.or(zone.is_south), ..zone }));
    }

    /// The CRS of `positions`, which become longitudes and latitudes if they are in several zones.
    pub fn settle(
        self,
        table: &str,
        positions: &mut [Point],
        given: Option<Crs>,
        monitor: &dyn Monitor,
    ) -> Result<Option<Crs>> {
        let (name, zones) = (&self.name, BTreeSet::from_iter(self.zones.iter().flatten().copied()));
        let numbers = BTreeSet::from_iter(zones.iter().map(|zone| zone.number));
        let has_given = |number: &u8| {
            given.as_ref().is_some_and(|crs| crs.centre()[0] == 6.0 * f64::from(*number) - 183.0)
        };
        let are_eastings = positions.iter().all(|[x, _]| (1e5..9e5).contains(x));
        if zones.is_empty()
            || !are_eastings
            || !(self.is_sure || numbers.iter().any(has_given) || given.is_none())
        {
            return Ok(given);
        }
        let codes: Option<Vec<String>> = zones.iter().map(|zone| zone.code()).collect();
        let is_whole = self.zones.iter().all(Option::is_some);
        let hemispheres = BTreeSet::from_iter(zones.iter().filter_map(|zone| zone.is_south));
        let (is_one, listed) = (numbers.len() == 1 && hemispheres.len() <= 1, text::list(&numbers));
        match (codes.filter(|_| is_whole || is_one), &given) {
            (Some(codes), None) => {
                monitor.tell(&format!(
                    "The UTM zones in column {name} of {table} are assumed to be on WGS 84 ({}). For \
                     another datum, give the CRS",
                    text::list(&codes)
                ));
                if let [only] = &codes[..] {
                    return Crs::parse(only).map(Some);
                }
                let lon_lat = Crs::parse("EPSG:4326")?;
                for (zone, code) in zones.into_iter().zip(codes) {
                    let transform = Crs::parse(&code)?.transform(&lon_lat)?;
                    let own = positions.iter_mut().zip(&self.zones).filter(|(_, own)| **own == Some(zone));
                    own.for_each(|(position, _)| transform(std::slice::from_mut(position)));
                }
                return Ok(Some(lon_lat));
            }
            (_, Some(crs)) if is_one && !numbers.iter().any(has_given) => bail!(
                "Column {name} of {table} says UTM zone {listed}, but the CRS that you gave is {}. Give the CRS of that \
                 zone, or correct the column",
                crs.name()
            ),
            (_, Some(_)) if is_one => {}
            (_, Some(_)) => bail!(
                "Column {name} of {table} has several UTM zones ({listed}), so a single CRS cannot fit all \
                 rows. Do not give a CRS, and write each zone like 55 south or 33N"
            ),
            (None, None) if self.is_sure && !is_one => bail!(
                "Column {name} of {table} has several UTM zones ({listed}). Write a zone in every row, with \
                 its hemisphere, like 55 south or 33N"
            ),
            (None, None) => monitor.warn(&format!(
                "Column {name} of {table} is not used, as it does not say the hemisphere. If it has UTM \
                 zones ({listed}), write them like 55 south or 33N"
            )),
        }
        Ok(given)
    }
}
