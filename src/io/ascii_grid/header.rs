//! The header of an ASCII grid, in ESRI's form or in that of GRASS.

use std::collections::HashMap;
use std::io::{self, BufRead};

use super::words::{Words, number};
use crate::raster::Grid;

const ESRI: [&str; 10] = [
    "ncols",
    "nrows",
    "xllcorner",
    "yllcorner",
    "xllcenter",
    "yllcenter",
    "cellsize",
    "dx",
    "dy",
    "nodata_value",
];
const GRASS: [&str; 9] =
    ["north:", "south:", "east:", "west:", "rows:", "cols:", "null:", "type:", "multiplier:"];

#[derive(Debug, PartialEq)]
pub struct Header {
    pub columns: usize,
    pub rows: usize,
    pub transform: [f64; 6],
    /// Whether it says where the grid is.
    pub is_placed: bool,
    pub nodata: Option<f64>,
    /// The word for null, if it is not a number.
    pub null_word: Vec<u8>,
    pub multiplier: f64,
    pub says_float: bool,
}

/// The key that a word is or, in GRASS's form, begins with.
pub fn key(word: &[u8]) -> Option<&'static str> {
    let begins =
        |key: &&str| word.get(..key.len()).is_some_and(|start| start.eq_ignore_ascii_case(key.as_bytes()));
    ESRI.into_iter()
        .find(|key| word.eq_ignore_ascii_case(key.as_bytes()))
        .or_else(|| GRASS.into_iter().find(begins))
}

/// A number, or degrees as GRASS writes them, such as 45:30:10.5N.
fn coordinate(word: &[u8]) -> Option<f64> {
    let (last, rest) = word.split_last()?;
    let sign = match last.to_ascii_uppercase() {
        b'N' | b'E' => 1.0,
        b'S' | b'W' => -1.0,
        _ => return number(word),
    };
    let parts = rest
        .split(|&byte| byte == b':')
        .map(number)
        .collect::<Option<Vec<f64>>>()
        .filter(|parts| parts.len() <= 3)?;
    Some(sign * parts.iter().rev().fold(0.0, |smaller, part| part + smaller / 60.0))
}

impl Header {
    /// The numbers that mean null: the marker and, if that is a Float32 value, the same in other digits.
    pub fn nulls(&self) -> Vec<f64> {
        let Some(marker) = self.nodata else { return Vec::new() };
        let single = marker as f32;
        let written = (0..17).filter_map(|digits| format!("{:.digits$e}", f64::from(single)).parse().ok());
        let mut others: Vec<f64> = written.filter(|&other| other as f32 == single).collect();
        others.dedup();
        // Whole numbers that differ may be large codes.
        let is_single = others.contains(&marker) && (marker.fract() != 0.0 || marker.abs() > 1e16);
        [marker].into_iter().chain(others.into_iter().filter(|&other| is_single && other != marker)).collect()
    }

    /// Leaves the first value at hand.
    pub fn read(words: &mut Words<impl BufRead>) -> io::Result<Self> {
        let (mut numbers, mut null_word, mut says_float) = (HashMap::new(), None, false);
        while let Some(key) = key(&words.word) {
            if numbers.contains_key(key) {
                return Err(words.complaint("which the header has twice"));
            }
            words.word.drain(..key.len());
            if words.word.is_empty() {
                words.advance()?;
            }
            match (key, coordinate(&words.word)) {
                ("type:", _) => says_float = !words.word.eq_ignore_ascii_case(b"int"),
                ("null:" | "nodata_value", None) if self::key(&words.word).is_none() => {
                    null_word = Some(words.word.clone())
                }
                ("null:" | "nodata_value", Some(value)) => _ = numbers.insert(key, value),
                (_, Some(value)) if value.is_finite() => _ = numbers.insert(key, value),
                _ => return Err(words.complaint("which is not a number. Write numbers like 1234.5")),
            }
            words.advance()?;
        }
        let get = |key: &str| numbers.get(key).copied();
        let need = |key: &str| {
            let lacks = format!("whose header lacks {}", key.trim_end_matches(':'));
            get(key).ok_or_else(|| {
                words.complaint(&format!("which is where the values begin, in a grid {lacks}"))
            })
        };
        let is_grass = GRASS.iter().any(|key| numbers.contains_key(key));
        let (columns, rows) =
            if is_grass { (need("cols:")?, need("rows:")?) } else { (need("ncols")?, need("nrows")?) };
        let (transform, is_placed) = if is_grass {
            let (north, west) = (need("north:")?, need("west:")?);
            (
                [west, (need("east:")? - west) / columns, 0.0, north, 0.0, (need("south:")? - north) / rows],
                true,
            )
        } else {
            let side = |key: &str| get("cellsize").or(get(key)).map_or_else(|| need("cellsize"), Ok);
            let (width, height) = (side("dx")?, side("dy")?);
            let left = get("xllcorner").or(get("xllcenter").map(|centre| centre - width / 2.0));
            let bottom = get("yllcorner").or(get("yllcenter").map(|centre| centre - height / 2.0));
            let top = bottom.unwrap_or(0.0) + rows * height;
            ([left.unwrap_or(0.0), width, 0.0, top, 0.0, -height], left.and(bottom).is_some())
        };
        if columns.fract() != 0.0 || rows.fract() != 0.0 {
            return Err(io::Error::other(format!("its header gives it {columns} x {rows} cells")));
        }
        Grid::new(columns as usize, rows as usize).check_size().map_err(io::Error::other)?;
        if !(transform[1] > 0.0 && transform[5] < 0.0 && transform.iter().all(|part| part.is_finite())) {
            return Err(io::Error::other(format!(
                "its header makes cells of {} x {}",
                transform[1], -transform[5]
            )));
        }
        Ok(Self {
            columns: columns as usize,
            rows: rows as usize,
            transform,
            is_placed,
            nodata: get("nodata_value").or(get("null:")).filter(|nodata| !nodata.is_nan()),
            null_word: null_word.unwrap_or(if is_grass { b"*".into() } else { b"null".into() }),
            multiplier: get("multiplier:").filter(|multiplier| multiplier.is_normal()).unwrap_or(1.0),
            says_float,
        })
    }
}
