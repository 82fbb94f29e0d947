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
    /// As the VRT has it, and the band that it is for.
    written: String,
    band: Option<String>,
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

/// Whether it is a VRT whose cells have the values that its members store.
pub fn passes_values_on(dataset: &Dataset) -> bool {
    let text = definition(dataset).0;
    !text.is_empty()
        && !["<ScaleRatio>", "<ScaleOffset>", "<LUT>", "<Exponent>", "<PixelFunctionType>"]
            .iter()
            .any(|tag| text.contains(tag))
}

/// Whether it is a VRT that applies the masks of its members.
pub fn hides_cells(dataset: &Dataset) -> bool {
    let text = definition(dataset).0;
    text.contains("<UseMaskBand>true") || text.contains("<SrcAlphaBand>")
}

/// Whether the members of some band leave a part of it uncovered.
fn has_gaps(members: &[Member], (width, height): (usize, usize)) -> bool {
    members.chunk_by(|a, b| a.band == b.band).any(|members| {
        let places = members.iter().map(|member| member.place).collect::<Option<Vec<Rect>>>();
        let Some(mut places) = places else { return false };
        places.sort_unstable_by_key(|place| place.x);
        // A gap begins at the top, or below a member.
        let tops = BTreeSet::from_iter(places.iter().map(|place| place.rows().end).chain([0]));
        tops.range(..height).any(|y| {
            let in_row = places.iter().filter(|place| place.rows().contains(y));
            in_row.fold(0, |end, place| if place.x <= end { end.max(place.columns().end) } else { end })
                < width
        })
    })
}

/// A VRT without NoData has 0 in its gaps, and where its members' masks hide cells. For such a one, and for any VRT with
/// such a one behind it, this is a twin with 1 there.
pub fn filled_twin(dataset: &Dataset) -> Option<Address> {
    twin_text(dataset, 0).map(|text| Address::plain(&text))
}

fn twin_text(dataset: &Dataset, depth: usize) -> Option<String> {
    let members = of(dataset);
    let of_member = |Member { path, .. }: &Member| {
        let is_near = depth < DEEPEST
            && archive::extension(path) == "vrt"
            && !remote::is_remote(path)
            && !remote::is_url(path);
        twin_text(&is_near.then(|| Address::plain(path).attempt().ok())??, depth + 1)
    };
    let twins = Vec::from_iter(members.iter().map(of_member));
    let fills = (hides_cells(dataset) || has_gaps(&members, dataset.raster_size()))
        && dataset.rasterbands().flatten().any(|band| band.no_data_value().is_none());
    if !fills && twins.iter().all(Option::is_none) {
        return None;
    }
    // The twin is in no folder, so it names each member in full. GDAL takes a VRT's text in place of its name.
    let (text, mut twin) =
        (definition(dataset).0.replace("relativeToVRT=\"1\"", "relativeToVRT=\"0\""), String::new());
    let mut rest = &text[..];
    for (member, own) in members.iter().zip(&twins) {
        let (before, after) = rest.split_once(&format!(">{}</Source", member.written))?;
        twin +=
            &format!("{before}>{}</Source", quick_xml::escape::escape(own.as_ref().unwrap_or(&member.path)));
        rest = after;
    }
    twin += rest;
    Some(match fills {
        true => twin
            .replace("</VRTRasterBand>", "<NoDataValue>1</NoDataValue></VRTRasterBand>")
            .replace("\"INIT_DEST\">0<", "\"INIT_DEST\">1<"),
        false => twin,
    })
}

fn parse(text: &str, folder: &Path, (width, height): (usize, usize)) -> Vec<Member> {
    let (mut reader, mut members) = (quick_xml::Reader::from_str(text), Vec::<Member>::new());
    // A raw band's last cell ends this many bytes after the sum of its offsets.
    let (mut raw_cell, mut band) = (None, None);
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
                band = attribute("band");
                let is_raw = attribute("subClass").is_some_and(|class| class == "VRTRawRasterBand");
                raw_cell = is_raw.then(|| bits.parse().map_or(1, |bits: u64| bits / 8));
            }
            ("SourceFilename" | "SourceDataset", _) => {
                let mut path = content().unwrap_or_default();
                let written = quick_xml::escape::partial_escape(&path).into_owned();
                if attribute("relativeToVRT").is_some_and(|relative| relative == "1") {
                    let part = file_within(&path, folder).unwrap_or(0..path.len());
                    path.replace_range(part.clone(), &joined(folder, &path[part]));
                }
                members.push(Member {
                    path,
                    written,
                    band: band.clone(),
                    raw_length: raw_cell,
                    ..Member::default()
                });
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
