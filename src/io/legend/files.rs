//! Legend files: tables, colour maps, QGIS styles and FRAGSTATS's class descriptors.

use quick_xml::events::Event;

use super::Legend;
use super::table::{hex_colour, whole};
use crate::error::{Error, Result, bail};
use crate::io::gdal::files::{archive, vsi};
use crate::io::table::{self, Opened, SheetChoice, Table, TableRequest};
use crate::io::text_file;
use crate::text;

const LARGEST: u64 = 16 << 20;
const BINARY_TABLES: [&str; 7] = ["dbf", "xlsx", "xlsm", "xlsb", "xls", "ods", "gpkg"];

/// The attribute table that ArcGIS keeps beside the raster at `path`. A server is not asked for one.
pub fn beside(path: &str) -> Option<String> {
    let is_remote = vsi::is_virtual(path) && !archive::holder(path).exists();
    let stem = path.rsplit_once('.').map_or(path, |(stem, _)| stem);
    let names = [format!("{path}.vat.dbf"), format!("{path}.VAT.DBF"), format!("{stem}.vat.dbf")];
    names.into_iter().find(|name| !is_remote && vsi::is_file(name))
}

/// The legend in the file `name`.
pub fn read(name: &str) -> Result<Legend> {
    let legend = if BINARY_TABLES.contains(&&*archive::extension(name)) {
        of_binary_table(name)?
    } else {
        let text = text_file::read(name, LARGEST).map_err(|cause| Error::cannot_read(name, cause))?;
        let legend = if text.trim_start().starts_with('<') { of_style(&text) } else { of_text(&text) };
        legend.map_err(|cause| Error::cannot_read(name, cause))?.sorted()
    };
    if legend.labels.is_empty() && legend.intervals.is_empty() && legend.colours.is_empty() {
        bail!("{name} has no legend in it. A legend has a line for each class, such as 41,Forest");
    } else if let Some([(value, one), (_, other)]) =
        legend.labels.windows(2).find(|pair| pair[0].0 == pair[1].0)
    {
        bail!("{name} gives the value {value} two labels, '{one}' and '{other}'. Remove one of them");
    }
    Ok(legend)
}

fn of_binary_table(name: &str) -> Result<Legend> {
    // Several sheets are the legend in several languages, or a legend and notes on it.
    let request = TableRequest { sheets: SheetChoice::First, ..TableRequest::of_windows("labels", None) };
    let mut table: Box<dyn Table> = match table::open(name, request)? {
        Opened::Table(table) => table,
        Opened::Layer(layer) => Box::new(layer),
    };
    let (names, mut rows) = (table.columns(), Vec::new());
    table.each(&Vec::from_iter(0..names.len()), &mut |_, fields, _| {
        rows.push(fields.iter().map(|field| field.text().into_owned()).collect());
        Ok(())
    })?;
    // A sheet may have no heading.
    rows.extend(names.first().and_then(|first| whole(first)).map(|_| names.clone()));
    Ok(Legend::of_table(&names, &rows, false))
}

/// A QGIS style with a palette or a colour ramp, or an SLD.
fn of_style(text: &str) -> Result<Legend, String> {
    let (mut reader, mut legend) = (quick_xml::Reader::from_str(text), Legend::default());
    let mut has_intervals = false;
    loop {
        let tag = match reader.read_event().map_err(|cause| format!("its XML is damaged: {cause}"))? {
            Event::Start(tag) | Event::Empty(tag) => tag,
            Event::Eof => return Ok(legend),
            _ => continue,
        };
        let attribute = |key: &str| {
            let value = tag.try_get_attribute(key).ok()??.value;
            Some(quick_xml::escape::unescape(&value).ok()?.into_owned())
        };
        let name = tag.local_name().into_inner();
        if ["colorrampshader", "ColorMap"].contains(&name) {
            let kind = attribute("colorRampType").or_else(|| attribute("type")).unwrap_or_default();
            has_intervals = ["DISCRETE", "intervals"].contains(&&*kind);
        } else if ["paletteEntry", "item", "ColorMapEntry"].contains(&name) {
            let value = attribute("value").or_else(|| attribute("quantity")).unwrap_or_default();
            let colour = attribute("color").and_then(|colour| hex_colour(&colour));
            let alpha = attribute("alpha").and_then(|alpha| alpha.parse().ok());
            let colour = colour.map(|[red, green, blue, own]| [red, green, blue, alpha.unwrap_or(own)]);
            let label = &attribute("label").unwrap_or_default();
            match (value.parse(), whole(&value)) {
                (Ok(limit), _) if has_intervals => legend.add_interval(limit, label, colour),
                (_, Some(value)) => legend.add(value, label, colour),
                _ => {}
            }
        }
    }
}

/// A colour map that QGIS has exported from a discrete ramp. `lines` are those below its heading.
fn of_intervals(lines: &[(usize, &str)]) -> Result<Legend, String> {
    let mut legend = Legend::default();
    for &(number, line) in lines {
        let limit = line.split(',').next().and_then(|limit| limit.trim().parse().ok());
        let (colour, label) = leading_colour(after_word(line));
        legend.add_interval(limit.ok_or_else(|| lacks_value((number, line)))?, &label_of(label), colour);
    }
    Ok(legend)
}

fn of_text(text: &str) -> Result<Legend, String> {
    let lines = text::lines(text);
    if let Some(heading) = lines.iter().position(|line| line.1.trim() == "INTERPOLATION:DISCRETE") {
        return of_intervals(&lines[heading + 1..]);
    }
    let first_word = |line: &str| whole(line.trim_start_matches([' ', '\t', '"']).split(SEPARATORS).next()?);
    let has_value = |line: &str| first_word(line).is_some();
    let (above, lines) = match lines.iter().position(|line| has_value(line.1)) {
        Some(first) => lines.split_at(first),
        // The values are not in the first column.
        None => lines.split_at(lines.len().min(1)),
    };
    let names_values = |line: &str| {
        ["value", "id", "code", "class"]
            .contains(&&*line.split(SEPARATORS).next().unwrap_or_default().to_lowercase())
    };
    if let [.., heading, damaged] = above
        && names_values(heading.1)
        && text::separator(heading.1).is_some()
        && !names_values(damaged.1)
    {
        return Err(lacks_value(*damaged));
    }
    let heading = above.last().and_then(|heading| Some((heading.1, text::separator(heading.1)?)));
    if let Some((heading, separator)) =
        heading.filter(|own| lines.iter().all(|line| line.1.contains(char::from(own.1))))
    {
        let names = text::fields(heading, Some(separator));
        let mut rows: Vec<_> = lines.iter().map(|line| text::fields(line.1, Some(separator))).collect();
        // A last column may have the separator in it, and no quotes.
        for row in rows.iter_mut().filter(|row| row.len() > names.len() && !names.is_empty()) {
            let rest: Vec<_> =
                row.split_off(names.len() - 1).into_iter().filter(|field| !field.is_empty()).collect();
            row.push(rest.join(&format!("{} ", char::from(separator))));
        }
        let mut legend = Legend::of_table(&names, &rows, false);
        if names.len() == 4 && names[3].to_lowercase().contains("background") {
            legend.background =
                lines.iter().filter_map(|line| first_word(line.1).filter(|_| flags(line.1).1)).collect();
        }
        return Ok(legend);
    }
    let mut legend = Legend::default();
    for &(number, line) in lines {
        let Some(value) = first_word(line) else {
            // GRASS's colour rules end with these.
            if ["nv", "default", "end"].contains(&line.split(SEPARATORS).next().unwrap_or_default()) {
                continue;
            }
            return Err(lacks_value((number, line)));
        };
        let (line, is_background) = flags(line);
        let (colour, label) = leading_colour(after_word(line.trim_start_matches([' ', '\t', '"'])));
        legend.add(value, &label_of(label), colour);
        legend.background.extend(is_background.then_some(value));
    }
    Ok(legend)
}

fn lacks_value((number, line): (usize, &str)) -> String {
    format!("line {number}, '{}', does not begin with a whole number", text::excerpt(line))
}

const SEPARATORS: [char; 8] = [' ', '\t', ',', ';', '|', ':', '=', '"'];

/// What follows the first word of a text, and the separators after it. A label may begin with = or a quotation mark.
fn after_word(text: &str) -> &str {
    const GAP: [char; 6] = [' ', '\t', ',', ';', '|', ':'];
    let text = text.trim_start_matches('"');
    let rest = &text[text.find(SEPARATORS).unwrap_or(text.len())..];
    let rest = rest.strip_prefix(['"', '=']).unwrap_or(rest).trim_start_matches(GAP);
    rest.strip_prefix("= ").unwrap_or(rest).trim_start_matches(GAP)
}

/// The label that is the rest of a line. A spreadsheet may add empty fields to it.
fn label_of(rest: &str) -> String {
    let rest = rest.trim_end_matches([' ', '\t', ',', ';', '|']);
    text::unquoted(rest.strip_suffix(",\"\"").unwrap_or(rest))
}

/// The line without FRAGSTATS's two truths at its end, Enabled and IsBackground, and the second of them.
fn flags(line: &str) -> (&str, bool) {
    let truth =
        |word: &str| ["false", "f", "true", "t"].iter().position(|own| word.trim().eq_ignore_ascii_case(own));
    match line.rsplitn(3, [',', ';', '\t']).collect::<Vec<_>>()[..] {
        [background, enabled, rest] if truth(background).and(truth(enabled)).is_some() => {
            (rest, truth(background) >= Some(2))
        }
        _ => (line, false),
    }
}

/// The colour that a text begins with, in hexadecimal or as three or four numbers, and the rest.
fn leading_colour(text: &str) -> (Option<[u8; 4]>, &str) {
    let word =
        |text: &str| text.trim_start_matches('"').split(SEPARATORS).next().unwrap_or_default().to_owned();
    let (mut parts, mut rest) = (Vec::new(), text);
    while let Some(part) = word(rest).parse::<u8>().ok().filter(|_| parts.len() < 4) {
        parts.push(part);
        rest = after_word(rest);
    }
    match (hex_colour(&word(text)), &parts[..]) {
        (Some(colour), _) => (Some(colour), after_word(text)),
        (_, &[red, green, blue]) => (Some([red, green, blue, 255]), rest),
        (_, &[red, green, blue, alpha]) => (Some([red, green, blue, alpha]), rest),
        _ => (None, text),
    }
}
