//! What is asked of a table before it is opened.

use super::{Mark, Wanted};
use crate::error::{Result, bail};
use crate::io::text_file::Charset;

/// What the user says about a table, instead of a guess.
#[derive(Clone, Copy, Default)]
pub struct Dialect {
    pub separator: Option<u8>,
    pub decimal: Option<Mark>,
    pub charset: Option<Charset>,
}

impl Dialect {
    /// The value of `separator=`: a character, or its name as in GRASS.
    pub fn separator(text: &str) -> Result<u8> {
        let names = [
            ("comma", b','),
            ("semicolon", b';'),
            ("tab", b'\t'),
            ("\\t", b'\t'),
            ("pipe", b'|'),
            ("space", b' '),
        ];
        match (names.iter().find(|name| name.0.eq_ignore_ascii_case(text)), text.as_bytes()) {
            (Some(&(_, byte)), _) => Ok(byte),
            (_, &[byte]) if !byte.is_ascii_alphanumeric() && !b"\"\r\n".contains(&byte) => Ok(byte),
            _ => bail!(
                Options,
                "separator={text} is not known. Use comma, semicolon, tab, pipe, space, or one character"
            ),
        }
    }
}

#[derive(Clone, Copy)]
pub struct TableRequest<'a> {
    /// The option that chooses a layer, a sheet or a file in an archive, with its value.
    pub layer: (&'a str, Option<&'a str>),
    pub dialect: Dialect,
    pub wanted: Wanted<'a>,
    /// Whether it is to have windows, and so needs no categories.
    pub windows: bool,
    pub sheets: SheetChoice,
}

/// What to do with a workbook of several sheets, if none is named.
#[derive(Clone, Copy, PartialEq)]
pub enum SheetChoice {
    /// Take the only one that has the columns.
    ByColumns,
    /// Ask, because the columns do not tell. A sheet with coordinates may have measurements, and another the species.
    Ask,
    /// Take the first, because any would do.
    First,
}

impl<'a> TableRequest<'a> {
    /// For a layer of windows, about whose table nothing is said. `key` is the option that chooses a `layer`.
    pub fn of_windows(key: &'a str, layer: Option<&'a str>) -> Self {
        Self {
            layer: (key, layer),
            dialect: Dialect::default(),
            wanted: Wanted::default(),
            windows: true,
            sheets: SheetChoice::ByColumns,
        }
    }

    /// How good a header with this [`Wanted::fit`] is.
    pub(super) fn suits(&self, fit: usize) -> usize {
        if self.windows { fit / 2 } else { fit }
    }
}
