//! A check of ESRI ASCII grids before GDAL reads them.
//!
//! GDAL takes any word for a number (mostly 0) and ignores surplus values, and it cannot read a grid with
//! a byte-order mark or in UTF-16. Here such grids are refused, or rewritten in plain form.

use std::fs::File;
use std::io::{self, BufRead, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use crate::io::staging::Scratch;
use crate::io::text_file;

const KEYS: [&str; 10] = [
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

pub struct Checked {
    /// The grid itself, or its copy in plain form.
    pub path: PathBuf,
    pub copy: Option<Scratch>,
    /// Whether it has values that GDAL's choice of Int32 or Float32 would change.
    pub needs_doubles: bool,
}

#[derive(Default)]
struct Findings {
    needs_rewriting: bool,
    needs_doubles: bool,
}

/// `None` if `path` is not an ASCII grid.
pub fn check(path: &Path) -> Result<Option<Checked>, String> {
    let mut start = Vec::new();
    if !path.is_file()
        || text_file::open(path).and_then(|text| text.take(200).read_to_end(&mut start)).is_err()
    {
        return Ok(None);
    }
    let first = words(&text_file::decode(&start)).next().map(str::to_lowercase);
    if !first.is_some_and(|word| KEYS.contains(&word.as_str())) {
        return Ok(None);
    }
    let check = || {
        let mut raw = [0; 2];
        File::open(path)?.read_exact(&mut raw)?;
        let Findings { needs_rewriting, needs_doubles } = rewrite(path, &mut io::sink())?;
        if !needs_rewriting && raw.iter().all(u8::is_ascii_alphabetic) {
            return Ok(Checked { path: path.to_owned(), copy: None, needs_doubles });
        }
        let scratch = Scratch::new(&std::env::temp_dir())?;
        let copy = scratch.path().join("grid.asc");
        let mut out = BufWriter::new(File::create(&copy)?);
        rewrite(path, &mut out)?;
        out.flush()?;
        let aux = format!("{}.aux.xml", path.extension().unwrap_or_default().display());
        for (from, to) in [("prj", "prj"), ("PRJ", "prj"), ("clr", "clr"), (&aux, "asc.aux.xml")] {
            if path.with_extension(from).exists() {
                std::fs::write(
                    copy.with_extension(to),
                    text_file::read(&path.with_extension(from), 1 << 28)?,
                )?;
            }
        }
        Ok(Checked { path: copy, copy: Some(scratch), needs_doubles })
    };
    check().map(Some).map_err(|cause: io::Error| cause.to_string())
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| c.is_whitespace() || ";\"\u{1a}\u{feff}".contains(c)).filter(|word| !word.is_empty())
}

/// Writes the grid with one word a line, and numbers as Rust writes them.
fn rewrite(path: &Path, out: &mut impl Write) -> io::Result<Findings> {
    let (mut findings, mut text, mut bytes) = (Findings::default(), text_file::open(path)?, Vec::new());
    let (mut size, mut key, mut values, mut line) = ([0.0; 2], None, 0u64, 0);
    while text.read_until(b'\n', &mut bytes)? > 0 {
        line += 1;
        let plain = |byte: &u8| byte.is_ascii_alphanumeric() || b" \t\r\n.-+_".contains(byte);
        findings.needs_rewriting |= !bytes.iter().all(plain) || bytes.trim_ascii().is_empty();
        for word in words(&text_file::decode(&bytes)) {
            if let Some(index) = KEYS.iter().position(|key| values == 0 && word.eq_ignore_ascii_case(key)) {
                write!(out, "{} ", KEYS[index])?;
                key = Some(index);
                continue;
            }
            let number =
                word.parse::<f64>().or_else(|_| word.replace(',', ".").replace('\u{2212}', "-").parse()).ok();
            let Some(number) = number.or(word.eq_ignore_ascii_case("null").then_some(f64::NAN)) else {
                return Err(io::Error::other(format!(
                    "line {line} has '{word}', which is not a number; write numbers like 1234.5"
                )));
            };
            match key.take() {
                Some(index @ 0..2) => size[index] = number,
                Some(index) if KEYS[index] != "nodata_value" => {}
                key => {
                    values += u64::from(key.is_none());
                    findings.needs_doubles |= !(number.fract() == 0.0 && number.abs() < f64::from(1 << 24));
                }
            }
            findings.needs_rewriting |= number.is_nan();
            if number.is_nan() {
                writeln!(out, "nan")?
            } else if number.abs() < 1e15 {
                writeln!(out, "{number}")?
            } else {
                writeln!(out, "{number:e}")?
            }
        }
        bytes.clear();
    }
    if values as f64 != size[0] * size[1] {
        let [columns, rows] = size;
        return Err(io::Error::other(format!(
            "its header promises {columns} x {rows} values, but it has {values}; it may be truncated or edited"
        )));
    }
    Ok(findings)
}
