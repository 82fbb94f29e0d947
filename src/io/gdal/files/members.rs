//! The rasters behind a VRT, and the files behind any name.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use gdal::{Dataset, Metadata};
use quick_xml::events::Event;

use super::{archive, remote, vsi};
use crate::io::gdal::ffi;
use crate::io::gdal::messages::tried;
use crate::io::gdal::raster::address::Address;
use crate::raster::Rect;

/// GDAL's own limit on VRTs within VRTs.
pub const DEEPEST: usize = 32;

#[derive(Default)]
pub struct Member {
    /// As GDAL opens it.
    pub path: String,
    /// The part of it that is used, and where in the VRT that goes. `None` is all.
    pub used: Option<Rect>,
    pub place: Option<Rect>,
    /// For a raw file, the bytes that the VRT expects in it.
    pub raw_length: Option<u64>,
}

/// Where in a name such as `NETCDF:"a.nc":cover` or `GPKG:a.gpkg:soil` the file is. It is in `folder`.
fn file_within(name: &str, folder: &Path) -> Option<std::ops::Range<usize>> {
    let start = name.find(':').filter(|&colon| colon > 1 && !vsi::is_virtual(name))? + 1;
    if let Some(quote) = name.find('"') {
        return Some(quote + 1..quote + 1 + name[quote + 1..].find('"')?);
    }
    let start = start + if name.starts_with("vrt://") { 2 } else { 0 };
    let cuts: Vec<usize> =
        name.match_indices([':', '?']).map(|(at, _)| at).filter(|&at| at >= start).collect();
    let starts = [start].into_iter().chain(cuts.iter().map(|at| at + 1));
    let mut parts = starts
        .flat_map(|start| cuts.iter().chain([&name.len()]).map(move |&end| start..end).collect::<Vec<_>>());
    parts.find(|part| !part.is_empty() && vsi::is_file(&joined(folder, &name[part.clone()])))
}

fn joined(folder: &Path, name: &str) -> String {
    match folder.to_str() {
        Some(folder) if vsi::is_virtual(folder) && !name.starts_with('/') => format!("{folder}/{name}"),
        _ => folder.join(name).to_string_lossy().into_owned(),
    }
}

/// The file that a name stands for, without a driver's prefix.
pub fn file_of(name: &str) -> &str {
    file_within(name, Path::new("")).map_or(name, |part| &name[part])
}

/// The text of a VRT, and the folder that its names are relative to. Empty for any other raster.
fn definition(dataset: &Dataset) -> (String, PathBuf) {
    let is_vrt = dataset.driver().short_name() == "VRT";
    let text = is_vrt.then(|| tried(|| Ok(dataset.metadata_domain("xml:VRT"))).ok().flatten()).flatten();
    let (text, own) = (text.unwrap_or_default().concat(), dataset.description().unwrap_or_default());
    // GDAL looks for the members beside the file that a link leads to.
    let own = std::fs::read_link(&own)
        .ok()
        .and_then(|_| crate::io::disk::resolve(Path::new(&own)).ok())
        .unwrap_or(own.into());
    let folder =
        own.parent().filter(|own| !own.to_string_lossy().starts_with(['<']) && !own.starts_with("vrt:"));
    (text, folder.unwrap_or(Path::new("")).to_owned())
}

/// Empty for any raster but a VRT.
pub fn of(dataset: &Dataset) -> Vec<Member> {
    let (text, folder) = definition(dataset);
    parse(&text, &folder, dataset.raster_size())
}

/// A VRT without NoData has 0 where its members' masks hide cells. For such a one, this is a twin with 1 there.
pub fn filled_twin(dataset: &Dataset) -> Option<Address> {
    let (text, folder) = definition(dataset);
    let hides = text.contains("<UseMaskBand>true") || text.contains("<SrcAlphaBand>");
    (hides && dataset.rasterbands().flatten().any(|band| band.no_data_value().is_none())).then(|| Address {
        path: text
            .replace("</VRTRasterBand>", "<NoDataValue>1</NoDataValue></VRTRasterBand>")
            .replace("\"INIT_DEST\">0<", "\"INIT_DEST\">1<"),
        option: Some(format!("ROOT_PATH={}", folder.display())).filter(|_| folder != Path::new("")),
    })
}

fn parse(text: &str, folder: &Path, (width, height): (usize, usize)) -> Vec<Member> {
    let (mut reader, mut members) = (quick_xml::Reader::from_str(text), Vec::<Member>::new());
    // A raw band's last cell ends this many bytes after the sum of its offsets.
    let mut raw_cell = None;
    while let Ok(Event::Start(tag) | Event::Empty(tag)) = next_tag(&mut reader) {
        let attribute = |key: &str| Some(tag.try_get_attribute(key).ok()??.value.into_owned());
        let number = |key: &str| attribute(key)?.parse::<f64>().ok();
        let rect = || {
            let side = |start: f64, len: f64| start as usize..(start + len).ceil() as usize;
            Some(Rect::new(side(number("xOff")?, number("xSize")?), side(number("yOff")?, number("ySize")?)))
        };
        let mut content = || {
            let raw = reader.read_text(tag.name()).ok()?;
            Some(quick_xml::escape::unescape(&raw).ok()?.into_owned())
        };
        match (tag.name().into_inner(), members.last_mut()) {
            ("Overview" | "Metadata", _) => _ = content(),
            ("VRTRasterBand", _) => {
                let bits = attribute("dataType").unwrap_or_default().replace(char::is_alphabetic, "");
                let is_raw = attribute("subClass").is_some_and(|class| class == "VRTRawRasterBand");
                raw_cell = is_raw.then(|| bits.parse().map_or(1, |bits: u64| bits / 8));
            }
            ("SourceFilename" | "SourceDataset", _) => {
                let mut path = content().unwrap_or_default();
                if attribute("relativeToVRT").is_some_and(|relative| relative == "1") {
                    let part = file_within(&path, folder).unwrap_or(0..path.len());
                    path.replace_range(part.clone(), &joined(folder, &path[part]));
                }
                members.push(Member { path, raw_length: raw_cell, ..Member::default() });
            }
            ("SrcRect", Some(member)) => member.used = rect(),
            ("DstRect", Some(member)) => member.place = rect(),
            (
                name @ ("ImageOffset" | "PixelOffset" | "LineOffset"),
                Some(Member { raw_length: Some(length), .. }),
            ) => {
                let times = [("PixelOffset", width - 1), ("LineOffset", height - 1)]
                    .iter()
                    .find(|entry| entry.0 == name)
                    .map_or(1, |entry| entry.1);
                let offset = content().and_then(|offset| offset.parse::<u64>().ok()).unwrap_or(0);
                *length = length.saturating_add(offset.saturating_mul(times as u64));
            }
            _ => {}
        }
    }
    members
}

fn next_tag<'a>(reader: &mut quick_xml::Reader<&'a [u8]>) -> quick_xml::Result<Event<'a>> {
    loop {
        if let event @ (Event::Start(_) | Event::Empty(_) | Event::Eof) = reader.read_event()? {
            return Ok(event);
        }
    }
}

/// Visits a raster and, through any VRTs, each of those behind it that is on this machine.
pub fn walk(dataset: &Dataset, visit: &mut dyn FnMut(&str, Option<&Dataset>)) {
    fn walk(
        dataset: &Dataset,
        seen: &mut BTreeSet<String>,
        depth: usize,
        visit: &mut dyn FnMut(&str, Option<&Dataset>),
    ) {
        for Member { path, raw_length, .. } in of(dataset) {
            if depth < DEEPEST
                && !remote::is_remote(&path)
                && !remote::is_url(&path)
                && seen.insert(path.clone())
            {
                let member = raw_length.is_none().then(|| Address::plain(&path).attempt().ok()).flatten();
                visit(&path, member.as_ref());
                member.iter().for_each(|member| walk(member, seen, depth + 1, visit));
            }
        }
    }
    visit(&dataset.description().unwrap_or_default(), Some(dataset));
    walk(dataset, &mut BTreeSet::new(), 0, visit);
}

/// The files on this machine that a raster or a layer is made of, not counting members.
pub fn own_files(name: &str, dataset: Option<&Dataset>) -> Vec<PathBuf> {
    if remote::is_remote(name) {
        return Vec::new();
    }
    // For a VRT, GDAL would ask each server about its member.
    let listed = dataset.filter(|dataset| dataset.driver().short_name() != "VRT");
    let listed = listed.and_then(|dataset| tried(|| Ok(ffi::files(dataset))).ok()).unwrap_or_default();
    let file = file_of(name);
    let own = [file.to_owned(), format!("{file}.ovr"), format!("{file}.msk")];
    listed
        .iter()
        .map(|file| file.to_string_lossy().into_owned())
        .chain(own)
        .map(|file| archive::holder(&file))
        .collect()
}

/// All files behind a raster or a layer that another program reads for us.
pub fn files_of(name: &str) -> Vec<PathBuf> {
    let mut files = own_files(name, None);
    if let Ok(dataset) = tried(|| Dataset::open(name)) {
        walk(&dataset, &mut |path, member| files.extend(own_files(path, member)));
    }
    files
}
