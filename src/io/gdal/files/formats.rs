//! What single formats need in order to take a result.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use super::small_numbers;

/// A layer's name from a file's. Formats refuse some characters, or write a file that nothing opens.
pub fn layer_name(stem: &str, driver: &str) -> String {
    let replaced = |unfit: &dyn Fn(char) -> bool| stem.replace(|c: char| unfit(c) || c.is_control(), "_");
    match driver {
        "XLSX" | "ODS" => replaced(&|c| "[]:*?/\\'".contains(c)).chars().take(31).collect(),
        "GPKG" | "SQLite" => {
            let own = stem.trim_start_matches(|c: char| c.is_ascii_punctuation() && c != '_');
            let is_reserved = ["gpkg", "sqlite_"].iter().any(|start| own.to_lowercase().starts_with(start));
            match own {
                _ if own.is_empty() || is_reserved => format!("layer_{own}"),
                _ if own == stem => own.to_owned(),
                _ => own.replace(|c: char| c.is_ascii_punctuation(), "_").trim_end_matches('_').to_owned(),
            }
        }
        _ => stem.replace('\\', "_"),
    }
}

/// Takes out of a new file what differs from run to run: the time, and the name of its temporary folder.
/// A sheet also gets its `small` numbers back.
pub fn make_repeatable(path: &Path, driver: &str, small: &[f64]) -> io::Result<()> {
    let header = path.with_extension("hdr");
    if let (Ok(text), Some(folder)) =
        (std::fs::read_to_string(&header), path.parent().filter(|_| driver == "ENVI"))
    {
        std::fs::write(
            header,
            text.replace(&format!("{}{}", folder.display(), std::path::MAIN_SEPARATOR), ""),
        )?;
    }
    if path.is_file() && ["XLSX", "ODS", "LIBKML", "ESRI Shapefile"].contains(&driver) {
        rewrite_archive(path, small)
    } else {
        Ok(())
    }
}

/// For a file that is a zip archive, such as a workbook.
fn rewrite_archive(path: &Path, small: &[f64]) -> io::Result<()> {
    let Ok(mut old) = zip::ZipArchive::new(File::open(path)?) else { return Ok(()) };
    let mut new = zip::ZipWriter::new(tempfile::NamedTempFile::new_in(path.parent().unwrap_or(path))?);
    for index in 0..old.len() {
        if old.index_for_name("content.xml") == Some(index) && small.iter().any(|&number| number != 0.0) {
            let options =
                zip::write::SimpleFileOptions::default().last_modified_time(zip::DateTime::default());
            new.start_file("content.xml", options)?;
            let mut sheet = io::BufWriter::new(&mut new);
            small_numbers::restore(io::BufReader::new(old.by_index(index)?), &mut sheet, small)?;
            sheet.flush()?;
        } else {
            new.raw_copy_file_touch(old.by_index_raw(index)?, zip::DateTime::default(), None)?;
        }
    }
    let (permissions, new) = (path.metadata()?.permissions(), new.finish()?);
    drop(old);
    new.persist(path)?.set_permissions(permissions)
}
