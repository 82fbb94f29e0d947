//! Darwin Core archives, whose meta.xml says which file has the occurrences and what its columns are.

use quick_xml::events::{BytesStart, Event};

use super::delimited::{Delimited, TextLayout};
use super::events::OccurrencesAtEvents;
use super::rows::MOST_FIELDS;
use super::{Dialect, Table, Wanted};
use crate::error::{Error, Result};
use crate::io::gdal::files::archive;
use crate::io::text_file;

const LARGEST_META: u64 = 16 << 20;

/// One `core` or `extension` element.
#[derive(Default)]
struct DataFile {
    is_core: bool,
    has_occurrences: bool,
    /// The column with the id of the core's row.
    id: Option<usize>,
    locations: Vec<String>,
    encoding: Option<String>,
    form: TextLayout,
    /// The terms that have a value but no column.
    constants: Vec<(String, String)>,
}

fn attribute(tag: &BytesStart, key: &str) -> Option<String> {
    // Not normalised, as a separator may be a real tab.
    Some(quick_xml::escape::unescape(&tag.try_get_attribute(key).ok()??.value).ok()?.into_owned())
}

fn last_word(term: &str) -> &str {
    term.rsplit(['/', '#', ':']).next().unwrap_or(term)
}

fn parts(meta: &str) -> Result<Vec<DataFile>, String> {
    let (mut reader, mut parts) = (quick_xml::Reader::from_str(meta), Vec::<DataFile>::new());
    loop {
        let tag = match reader.read_event().map_err(|cause| cause.to_string())? {
            Event::Start(tag) | Event::Empty(tag) => tag,
            Event::Eof => return Ok(parts),
            _ => continue,
        };
        let character = |key, usual| {
            attribute(&tag, key).map_or(Some(usual), |own| own.replace("\\t", "\t").bytes().next())
        };
        let number = |key| attribute(&tag, key)?.trim().parse::<usize>().ok();
        match (tag.local_name().into_inner(), parts.last_mut()) {
            (name @ ("core" | "extension"), _) => parts.push(DataFile {
                is_core: name == "core",
                has_occurrences: attribute(&tag, "rowType").is_none_or(|kind| {
                    last_word(&kind).contains("Occurrence") || last_word(&kind).starts_with("Simple")
                }),
                encoding: attribute(&tag, "encoding"),
                form: TextLayout {
                    separator: character("fieldsTerminatedBy", b',').unwrap_or(b','),
                    quote: character("fieldsEnclosedBy", b'"'),
                    preamble: number("ignoreHeaderLines").unwrap_or(0),
                    ..TextLayout::default()
                },
                ..DataFile::default()
            }),
            ("location", Some(part)) => {
                let text = reader.read_text(tag.name()).map_err(|cause| cause.to_string())?;
                part.locations.push(
                    quick_xml::escape::unescape(text.trim()).map_err(|cause| cause.to_string())?.into_owned(),
                );
            }
            (name @ ("id" | "coreid" | "field"), Some(part)) => {
                let term =
                    attribute(&tag, "term").map_or(name.to_owned(), |term| last_word(&term).to_owned());
                match (number("index"), attribute(&tag, "default")) {
                    (Some(index), _) if index >= MOST_FIELDS => {
                        return Err(format!("it has a column {index}"));
                    }
                    (Some(index), default) => {
                        part.id = if name == "field" { part.id } else { Some(index) };
                        let columns = &mut part.form.columns;
                        columns.resize(columns.len().max(index + 1), String::new());
                        columns[index] = term;
                        part.form.defaults.extend(default.map(|default| (index, default)));
                    }
                    (None, default) => part.constants.extend(default.map(|default| (term, default))),
                }
            }
            _ => {}
        }
    }
}

/// The occurrences of the archive whose meta.xml is at `meta`; `None` if that file is something else.
pub fn open(name: &str, meta: &str, dialect: Dialect, wanted: Wanted) -> Result<Option<Box<dyn Table>>> {
    let cannot = |cause: String| Error::cannot_read(name, cause);
    let text = text_file::read(meta, LARGEST_META).map_err(|cause| cannot(cause.to_string()))?;
    let mut parts = parts(&text).map_err(|cause| cannot(format!("its meta.xml is damaged: {cause}")))?;
    parts.retain(|part| !part.locations.is_empty() && !part.form.columns.is_empty());
    parts.sort_by_key(|part| (part.has_occurrences, part.is_core));
    let Some(part) = parts.pop() else { return Ok(None) };
    let (is_core, id, core) = (part.is_core, part.id, parts.into_iter().find(|part| part.is_core));
    let occurrences = open_part(name, meta, part, dialect)?;
    let table: Box<dyn Table> = match core.and_then(|core| Some((id?, core.id?, core))) {
        Some((id, core_id, core)) => Box::new(OccurrencesAtEvents {
            occurrences: (occurrences, id),
            events: (open_part(name, meta, core, dialect)?, core_id),
        }),
        None => Box::new(occurrences),
    };
    if !is_core && wanted.fit(&table.columns()) < 2 {
        return Err(cannot("neither its occurrences nor their events have coordinates".into()));
    }
    Ok(Some(table))
}

fn open_part(name: &str, meta: &str, part: DataFile, dialect: Dialect) -> Result<Delimited> {
    let DataFile { locations, encoding, mut form, constants, .. } = part;
    let cannot = |cause: String| Error::cannot_read(name, cause);
    let [location] = &locations[..] else {
        return Err(cannot(format!(
            "its records are in several files ({}). Join them first",
            crate::text::list(locations)
        )));
    };
    if location.contains(':') || location.starts_with(['/', '\\']) || location.contains("..") {
        return Err(cannot(format!(
            "its meta.xml refers to {location}, which is outside the archive. Give that file as the input"
        )));
    }
    // Columns that meta.xml leaves out have no name.
    let path = format!("{}{location}", &meta[..meta.len() - "meta.xml".len()]);
    let charset = dialect
        .charset
        .map_or_else(|| encoding.map(|name| text_file::charset(&name)).transpose(), |own| Ok(Some(own)))?;
    let open = || text_file::open(&path, charset).map_err(|cause| cannot(format!("{location}: {cause}")));
    form.separator = dialect.separator.unwrap_or(form.separator);
    let mut first = super::rows::Rows::new(open()?, form.separator, form.quote);
    if first.advance().is_ok() {
        form.columns.resize(form.columns.len().max(first.len()), String::new());
    }
    for (term, value) in constants {
        form.defaults.push((form.columns.len(), value));
        form.columns.push(term);
    }
    let mut table = Delimited::with_form(name, open()?, form, charset);
    table.files = vec![archive::holder(meta), archive::holder(&path)];
    Ok(table)
}
