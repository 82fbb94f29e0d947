//! ASCII grids, ESRI's and those of GRASS.
//!
//! GDAL takes any word in one for a number (mostly 0), ignores surplus values, rounds large codes, and cannot
//! read one with a byte-order mark. So the values are read here: once to check them, and again as cells.

mod header;
mod source;
#[cfg(test)]
mod tests;
mod words;

use std::io::{self, BufRead, Read};

pub use source::GridFile;

use self::header::Header;
use self::words::Words;
use super::text_file;
use crate::raster::CellType;

/// A grid whose values have been checked.
pub struct AsciiGrid {
    path: String,
    pub header: Header,
    /// The first of Int32, Float32 and Float64 that holds its values as they are written.
    cell: CellType,
    /// What is odd about it, each as the end of a sentence.
    oddities: Vec<&'static str>,
}

pub fn is_one(path: &str) -> bool {
    let first = text_file::open(path, None).and_then(|text| Words::new(text.take(4096)));
    first.is_ok_and(|words| header::key(&words.word).is_some())
}

/// The values of a grid, row by row.
pub struct Values<R> {
    words: Words<R>,
    null_word: Vec<u8>,
}

impl<R: BufRead> Values<R> {
    fn new(text: R) -> io::Result<(Header, Self)> {
        let mut words = Words::new(text)?;
        let header = Header::read(&mut words)?;
        let null_word = header.null_word.clone();
        Ok((header, Self { words, null_word }))
    }

    /// `None` at the end, and `Some(None)` for a word that means null.
    #[inline]
    pub fn next(&mut self) -> io::Result<Option<Option<f64>>> {
        let word = &self.words.word;
        let value = match words::number(word) {
            None if word.is_empty() => return Ok(None),
            None if !word.eq_ignore_ascii_case(&self.null_word) => {
                return Err(self.words.complaint("which is not a number. Write numbers like 1234.5"));
            }
            value => value,
        };
        self.words.advance().map(|()| Some(value))
    }
}

impl AsciiGrid {
    /// `None` if the file is not an ASCII grid.
    pub fn scan(path: &str) -> io::Result<Option<Self>> {
        is_one(path).then(|| Self::check(path, text_file::open(path, None)?)).transpose()
    }

    pub fn check(path: &str, text: impl BufRead) -> io::Result<Self> {
        let (header, mut values) = Values::new(text)?;
        let (mut whole, mut single) = (!header.says_float, true);
        let (mut count, mut lines, mut line, mut commas) = (0u64, 0, 0, [false; 2]);
        let mut fit = |value: f64| {
            whole &= f64::from(value as i32) == value;
            single &= f64::from(value as f32) == value || value.is_nan();
        };
        header.nodata.into_iter().for_each(&mut fit);
        let mut has_point = false;
        while !values.words.word.is_empty() {
            let word = &values.words.word;
            if let Some(mark) = word.iter().position(|byte| b".,".contains(byte)) {
                has_point = true;
                commas[usize::from(word.len() - mark == 4)] |= word[mark] == b',';
            }
            lines += usize::from(std::mem::replace(&mut line, values.words.line) != line);
            values.next()?.flatten().into_iter().for_each(&mut fit);
            count += 1;
        }
        let Header { columns, rows, .. } = header;
        if count != columns as u64 * rows as u64 {
            return Err(io::Error::other(format!(
                "its header says {columns} x {rows} values, but it has {count}. It may have been cut short \
                 or edited"
            )));
        }
        let oddities = [
            (!header.is_placed, "does not say where its lower left corner is, so the corner is put at 0"),
            (
                lines == columns && columns != rows && rows > 1,
                "has as many lines as its header says it has columns. Are ncols and nrows swapped?",
            ),
            (
                commas == [false, true],
                "has commas, which are read as decimal marks. If they mark thousands, remove them",
            ),
        ];
        let cell = match (whole && !(has_point && single), single) {
            (true, _) => CellType::I32,
            (_, true) => CellType::F32,
            _ => CellType::F64,
        };
        let oddities = oddities.into_iter().filter(|oddity| oddity.0).map(|oddity| oddity.1).collect();
        Ok(Self { path: path.to_owned(), header, cell, oddities })
    }

    pub fn values(&self) -> io::Result<Values<impl BufRead + Send + use<>>> {
        Ok(Values::new(text_file::open(&self.path, None)?)?.1)
    }
}
