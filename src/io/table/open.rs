//! Finding the table or the layer that a name means: on a disk, in an archive, or on a server.

use super::delimited::Delimited;
use super::workbook::{COMPOUND_FILE, Sheet};
use super::{Dialect, Table, TableRequest, Wanted, darwin_core};
use crate::error::{Error, Result, bail};
use crate::io::gdal::VectorFile;
use crate::io::gdal::files::archive::{self, Packing};
use crate::io::gdal::files::{drivers, remote, vsi};
use crate::text;

const TEXTS: [&str; 5] = ["csv", "tsv", "psv", "txt", "dat"];
const WORKBOOKS: [&str; 5] = ["xlsx", "xlsm", "xlsb", "xls", "ods"];
const ARCHIVES: [&str; 5] = ["zip", "tar", "tgz", "gz", ""];
/// The formats of layers that are looked for in an archive.
const LAYERS: [&str; 13] =
    ["shp", "gpkg", "geojson", "json", "geojsonl", "fgb", "kml", "gml", "gpx", "tab", "mif", "sqlite", "gdb"];

pub enum Opened {
    Table(Box<dyn Table>),
    Layer(VectorFile),
}

pub fn open(name: &str, request: TableRequest) -> Result<Opened> {
    open_path(name, &remote::address(name), request)
}

fn open_path(name: &str, path: &str, request: TableRequest) -> Result<Opened> {
    let TableRequest { dialect, wanted, .. } = request;
    // What is in a .gz file goes by the extension before that one.
    let own = path.strip_prefix("/vsigzip/").filter(|path| archive::extension(path) == "gz");
    let extension = archive::extension(
        own.and_then(|path| path.rsplit_once(".gz").or(path.rsplit_once(".GZ")))
            .map_or(path, |(rest, _)| rest),
    );
    let is = |extensions: &[&str]| extensions.contains(&extension.as_str());
    let is_table = (is(&TEXTS) || is(&WORKBOOKS)) && !path.starts_with("CSV:");

    let meta = if path.ends_with("meta.xml") { path.to_owned() } else { format!("{path}/meta.xml") };
    if (path == meta || !vsi::is_virtual(path))
        && vsi::is_file(&meta)
        && let Some(table) = darwin_core::open(name, &meta, dialect, wanted)?
    {
        return Ok(Opened::Table(table));
    }
    // The address of a service, such as WFS, is GDAL's to ask: it fetches every page of the answer.
    let is_service =
        remote::is_url(name) && name.contains('?') && !is_table && (extension.is_empty() || !is(&ARCHIVES));
    if is_service && let Some(layer) = VectorFile::try_open(name, name, request)? {
        return Ok(Opened::Layer(layer));
    }
    let workbook = || Sheet::open(name, path, request).map(|sheet| Opened::Table(Box::new(sheet)));
    match (is_table || is(&ARCHIVES)).then(|| archive::packing(path)).flatten() {
        Some(Packing::Zip) if is(&WORKBOOKS) => return workbook(),
        Some(packing) if path.matches("/vsi").count() < 8 => {
            let members = archive::members(path, packing).map_err(|cause| Error::cannot_read(name, cause))?;
            let is_workbook = members
                .iter()
                .any(|member| member.contains("/xl/workbook.") || member.ends_with("/mimetype"));
            return if is_workbook { workbook() } else { in_archive(name, &members, packing, request) };
        }
        _ if is_table && vsi::start_of(path, 4) == COMPOUND_FILE => return workbook(),
        _ => {}
    }
    if archive::looks_packed(path) && (is_table || ["7z", "rar", "bz2", "xz", "zst"].contains(&&*extension)) {
        bail!("Cannot read {name}: it is an archive of a kind that is not read here. Unpack it");
    }
    if !is_table && let Some(layer) = VectorFile::try_open(name, path, request)? {
        return Ok(Opened::Layer(layer));
    }
    if is(&LAYERS) && extension != "tab" {
        let cause = vsi::why_unreadable(path)
            .or_else(|| drivers::lack(path))
            .unwrap_or("it is not a layer in any format that GDAL knows".into());
        bail!("Cannot read {name}: {cause}");
    }
    if std::path::Path::new(path).is_dir() {
        let cause = if vsi::is_file(&meta) { "its meta.xml describes no records" } else { "it is a folder" };
        bail!("Cannot read {name}: {cause}. Give the name of the table that is in it");
    }
    let mut table = Delimited::open(name, path, dialect, wanted)?;
    if request.windows && wanted.fit(&table.columns()) < 2 {
        // What was said about the records need not hold for the windows.
        table = Delimited::open(name, path, Dialect { separator: None, ..dialect }, Wanted::default())?;
    }
    let has_geometry = super::find(&table.columns(), "WKT").is_some();
    if (request.windows || (wanted.coordinates.is_none() && wanted.fit(&table.columns()) < 2))
        && has_geometry
        && let Some(layer) = VectorFile::try_open(name, &format!("CSV:{path}"), request)?
    {
        return Ok(Opened::Layer(layer));
    }
    Ok(Opened::Table(Box::new(table)))
}

/// The one table or layer among the `members` of an archive that has what is needed.
fn in_archive(name: &str, members: &[String], packing: Packing, request: TableRequest) -> Result<Opened> {
    if packing == Packing::Gzip {
        return open_path(name, &members[0], request);
    }
    let file_name = |member: &str| member.rsplit('/').next().unwrap_or_default().to_owned();
    let extension = |member: &str| archive::extension(member.strip_suffix(".gz").unwrap_or(member));
    // A geodatabase is a folder.
    let mut members: Vec<&str> =
        members.iter().map(|member| member.find(".gdb/").map_or(&**member, |at| &member[..at + 4])).collect();
    members.dedup();
    let (key, layer) = request.layer;
    let meta = members.iter().find(|member| file_name(member) == "meta.xml").filter(|_| layer.is_none());
    if let Some(table) =
        meta.map(|meta| darwin_core::open(name, meta, request.dialect, request.wanted)).transpose()?.flatten()
    {
        return Ok(Opened::Table(table));
    }
    let is_known = |member: &&str| [&TEXTS[..], &WORKBOOKS, &LAYERS].concat().contains(&&*extension(member));
    let has_known = members.iter().any(is_known);
    members.retain(|member| if has_known { is_known(member) } else { extension(member).is_empty() });
    // GBIF's verbatim.txt has the records of occurrence.txt as they came in.
    let has_occurrences = members.iter().any(|member| file_name(member) == "occurrence.txt");
    let is_named = |member: &&str| {
        let own = file_name(member).to_lowercase();
        layer.is_some_and(|layer| {
            member.ends_with(&format!("/{layer}"))
                || own.rsplit_once('.').is_some_and(|(stem, _)| stem == layer.to_lowercase())
        })
    };
    let mut request = request;
    if members.iter().any(is_named) {
        members.retain(is_named);
        request.layer.1 = layer.filter(|_| {
            ["gpkg", "gdb", "sqlite"].contains(&&*extension(members[0]))
                && !layer.is_some_and(|layer| layer.contains('.'))
        });
    } else {
        members.retain(|member| !has_occurrences || file_name(member) != "verbatim.txt");
    }
    // A layer with geometry is as good as a table with every column.
    let worth = |member: &str| match open_path(name, member, request) {
        Ok(Opened::Table(table)) => Ok(request.suits(request.wanted.fit(&table.columns()))),
        Ok(Opened::Layer(layer)) => Ok(if layer.has_geometry() { 3 } else { 0 }),
        Err(error) if archive::verify(member).is_err() => Err(error),
        Err(_) => Ok(if TEXTS.contains(&&*extension(member)) || extension(member) == "json" { 0 } else { 3 }),
    };
    if members.len() > 1 {
        let worths: Vec<usize> = members.iter().map(|member| worth(member)).collect::<Result<_>>()?;
        let mut worths = worths.iter().map(|worth| Some(worth) == worths.iter().max());
        members.retain(|_| worths.next() == Some(true));
    }
    match members[..] {
        [] => bail!("Cannot read {name}: there is no table or layer in it"),
        [only] => open_path(name, only, request),
        _ => bail!(
            "{name} has several tables or layers. Choose one with {key}=: {}",
            text::list(members.iter().map(|member| file_name(member)))
        ),
    }
}
