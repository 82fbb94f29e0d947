//! The JSON from which the QGIS plugin builds its algorithms. Its copy in qgis/richness/ is made by `make descriptor`.

use std::collections::BTreeMap;

use serde::Serialize;

use super::{Algorithm, Module, field_order};
use crate::error::{Error, Result};
use crate::measures::{Colouring, FamilyName, MEASURES, Measure};
use crate::options::{Choice, Kind, Parameter, Placement, Section};
use crate::secrets;
use crate::window::Length;

#[derive(Serialize)]
struct Descriptor {
    version: &'static str,
    algorithms: Vec<QgisAlgorithm>,
    /// All of them, in their order.
    measures: Vec<QgisChoice>,
    hidden: Vec<HiddenParameter>,
    /// The metres in each unit that a length may have.
    length_units: BTreeMap<&'static str, f64>,
    /// The patterns of secrets, each with the text that replaces a match.
    secrets: Vec<[&'static str; 2]>,
}

#[derive(Serialize)]
struct QgisAlgorithm {
    id: &'static str,
    module: &'static str,
    title: &'static str,
    summary: &'static str,
    help: &'static str,
    /// The module's manual up to its examples, in HTML.
    manual: &'static str,
    tags: Vec<&'static str>,
    parameters: Vec<QgisParameter>,
}

#[derive(Serialize)]
struct QgisParameter {
    /// For a flag, its letter.
    key: String,
    name: String,
    #[serde(flatten)]
    widget: Widget,
    label: &'static str,
    help: &'static str,
    default: Option<&'static str>,
    /// What the form starts with, where that is not the default.
    suggestion: Option<&'static str>,
    /// Whether the module applies that default itself.
    implied: bool,
    required: bool,
    advanced: bool,
    /// The heading that it is under, if it is advanced.
    group: Option<&'static str>,
    replaces: &'static [&'static str],
    /// For a flag that only saved models have: the flag that it stands for when it is off.
    #[serde(skip_serializing_if = "Option::is_none")]
    when_off: Option<char>,
}

#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
enum Widget {
    Flag,
    /// With the labels for the flag off and on.
    FlagChoice {
        labels: Vec<&'static str>,
    },
    Integer {
        least: u32,
    },
    Real {
        least: Option<u32>,
    },
    Text,
    Choice {
        choices: Vec<QgisChoice>,
        several: bool,
    },
    Raster,
    Rasters,
    Band {
        parent: &'static str,
    },
    File,
    /// The table editor for `reclass=`.
    Classes,
    Extent,
    Points,
    Vector,
    Polygons,
    Column {
        parent: String,
    },
    Crs,
    NewRaster,
    NewVector,
    NewTable,
}

#[derive(Serialize)]
struct QgisChoice {
    name: &'static str,
    label: &'static str,
    categorical: bool,
    #[serde(flatten)]
    measure: Option<QgisMeasure>,
}

#[derive(Serialize)]
struct QgisMeasure {
    aliases: &'static [&'static str],
    purpose: &'static str,
    /// The heading that it is listed under.
    family: &'static str,
    /// The keys of the fields that the form shows only for some measures.
    options: Vec<&'static str>,
    /// Those of them that must be filled in.
    required: Vec<&'static str>,
    units: &'static str,
    /// An end is null if there is none.
    range: [f64; 2],
    colouring: &'static str,
    /// Whether it is a measure of change. With a later map, any other gives a difference.
    compares: bool,
}

#[derive(Serialize)]
struct HiddenParameter {
    module: &'static str,
    key: String,
    reason: &'static str,
}

fn key(parameter: &Parameter) -> String {
    parameter.letter().map_or(parameter.key.into(), String::from)
}

fn choice(key: &str, Choice { name, label, aliases, categorical }: Choice) -> QgisChoice {
    let measure = Measure::named(name).ok().filter(|_| key == "method");
    let measure = measure.map(|own| QgisMeasure {
        aliases,
        purpose: own.purpose,
        family: own.heading(),
        options: own.options().map(|option| option.0).collect(),
        required: own.options().filter(|option| option.1).map(|option| option.0).collect(),
        compares: own.family() == FamilyName::Change,
        units: own.scale.units,
        range: own.scale.range,
        colouring: match own.scale.colouring {
            Colouring::Steps => "steps",
            Colouring::Counts => "counts",
            Colouring::Ramp => "ramp",
            Colouring::Classes => "classes",
        },
    });
    QgisChoice { name, label, categorical, measure }
}

/// Those that an algorithm offers.
fn choices(parameter: &Parameter, algorithm: &Algorithm) -> Vec<Choice> {
    let all = parameter.choices();
    let Some(names) = algorithm.measures.filter(|_| parameter.key == "method") else { return all };
    names
        .split_whitespace()
        .filter_map(|name| all.iter().find(|choice| choice.name == name).copied())
        .collect()
}

fn widget(parameter: &Parameter, kind: Kind, algorithm: &Algorithm) -> Widget {
    let choices = choices(parameter, algorithm).into_iter();
    match kind {
        Kind::Extent => Widget::Extent,
        _ if !parameter.parts.is_empty() => Widget::Text,
        Kind::Positive | Kind::NotNegative if parameter.dialog.takes_list => Widget::Text,
        Kind::Flag(_) if choices.len() == 0 => Widget::Flag,
        Kind::Flag(_) => Widget::FlagChoice { labels: choices.map(|choice| choice.label).collect() },
        Kind::Integer(least) => Widget::Integer { least },
        Kind::Odd => Widget::Integer { least: 1 },
        Kind::Positive | Kind::NotNegative => Widget::Real { least: Some(0) },
        Kind::Float if !parameter.multiple => Widget::Real { least: None },
        Kind::Float | Kind::Text | Kind::Layer(_) | Kind::NoData => Widget::Text,
        Kind::Choice => Widget::Choice {
            several: parameter.dialog.takes_list,
            choices: choices.map(|own| choice(parameter.key, own)).collect(),
        },
        Kind::Raster => Widget::Raster,
        Kind::Stack => Widget::Rasters,
        Kind::Band => Widget::Band { parent: "INPUT" },
        Kind::TextFile | Kind::Rules | Kind::File => Widget::File,
        Kind::Polygons => Widget::Polygons,
        Kind::Points => Widget::Points,
        Kind::Vector => Widget::Vector,
        Kind::Column(parent) => Widget::Column { parent: parent.to_uppercase() },
        Kind::Crs => Widget::Crs,
        Kind::NewRaster | Kind::NewStack => Widget::NewRaster,
        Kind::NewVector => Widget::NewVector,
        Kind::NewTable => Widget::NewTable,
    }
}

fn parameter(parameter: &Parameter, algorithm: &Algorithm) -> QgisParameter {
    let mut dialog = parameter.dialog;
    if let Some(names) = algorithm.measures.filter(|_| parameter.key == "method") {
        dialog.default = names.split_whitespace().next();
    }
    let kind = dialog.kind_in.filter(|(id, _)| *id == algorithm.id).map_or(parameter.kind, |(_, kind)| kind);
    QgisParameter {
        key: key(parameter),
        name: parameter.key.to_uppercase(),
        widget: widget(parameter, kind, algorithm),
        label: dialog.label.unwrap_or(parameter.label),
        help: dialog.help.unwrap_or(parameter.description),
        default: dialog.default.or(parameter.default),
        suggestion: dialog.suggestion,
        implied: dialog.default.is_none(),
        required: parameter.required || dialog.required_in.contains(&algorithm.id),
        advanced: matches!(dialog.placement, Placement::Advanced | Placement::StoredOnly(_))
            && !dialog.required_in.contains(&algorithm.id),
        group: None,
        replaces: dialog.replaces,
        when_off: if let Placement::StoredOnly(letter) = dialog.placement { Some(letter) } else { None },
    }
}

/// A second field for an option that is a list, where saved models have a field for one value.
fn more(shown: &Parameter, algorithm: &Algorithm) -> Option<QgisParameter> {
    let (name, label, help) = match shown.key {
        _ if shown.dialog.takes_list => return None,
        "method" if shown.multiple => {
            ("MORE_METHODS", "More measures", "Each measure gives its own output, in the same run")
        }
        "radius" => (
            "MORE_RADII",
            "More radii",
            "Such as 250, 500, 1000. Each radius gives its own output, in the same run",
        ),
        "input" if shown.multiple && shown.kind == Kind::Raster => (
            "MORE_INPUTS",
            "More rasters",
            "Such as the maps of other years, on any grids. Each raster gets its own columns",
        ),
        _ => return None,
    };
    let kind = if shown.kind == Kind::Raster { Kind::Stack } else { shown.kind };
    let list = parameter(&Parameter { kind, ..shown.dialog_list() }, algorithm);
    let optional =
        QgisParameter { default: None, suggestion: None, required: false, advanced: false, ..list };
    Some(QgisParameter { name: name.into(), label, help, ..optional })
}

/// A field for what the command line says within another option's value. The plugin puts the two together.
fn companion(shown: &Parameter, algorithm: &Algorithm) -> Option<QgisParameter> {
    let (name, label, help, widget) = match (shown.key, shown.kind) {
        ("input", Kind::Points) => (
            "ALL_FILES",
            "Use all range files in the same folder or zip",
            "Tick this if each species has its own file. If a file has no column of species names, the \
             file's name is used",
            Widget::Flag,
        ),
        ("resolution", _) if shown.section == Section::Window => (
            "RESOLUTION_UNITS",
            "Units of the cell size",
            "Map units are degrees for records in longitude and latitude",
            Widget::FlagChoice { labels: vec!["Map units", "Metres", "Kilometres"] },
        ),
        _ => return None,
    };
    let own = parameter(shown, algorithm);
    Some(QgisParameter { key: String::new(), name: name.into(), label, help, widget, required: false, ..own })
}

/// Rules are typed into a table, or come from a file.
fn widgets(shown: &Parameter, algorithm: &Algorithm) -> Vec<QgisParameter> {
    let own = || parameter(shown, algorithm);
    if shown.kind != Kind::Rules {
        return [own()]
            .into_iter()
            .chain(more(shown, algorithm))
            .chain(companion(shown, algorithm))
            .collect();
    }
    let help = "An old value may be a list or a range, such as 41 42 or 41-43. The new value is a whole \
        number, or NULL for NoData";
    vec![
        QgisParameter { widget: Widget::Classes, label: "Classes to merge first", help, ..own() },
        QgisParameter { name: own().name + "_FILE", ..own() },
    ]
}

fn algorithm(module: &Module, algorithm: &Algorithm) -> QgisAlgorithm {
    let mut shown = module.parameters();
    shown.retain(|Parameter { dialog, .. }| {
        !matches!(dialog.placement, Placement::Hidden(_))
            && dialog.only_in.is_none_or(|ids| ids.split(' ').any(|id| id == algorithm.id))
    });
    shown
        .iter_mut()
        .for_each(|Parameter { dialog, .. }| dialog.takes_list |= dialog.list_in == Some(algorithm.id));
    // A form with its own measures lacks the options that only other measures take.
    let takes = |measure: &Measure, key: &str| measure.options().any(|option| option.0 == key);
    let own = Vec::from_iter(
        algorithm.measures.iter().flat_map(|names| names.split_whitespace()).flat_map(Measure::named),
    );
    shown.retain(|Parameter { key, .. }| {
        own.is_empty()
            || own.iter().any(|measure| takes(measure, key))
            || !MEASURES.iter().any(|measure| takes(measure, key))
    });
    let mut parameters = Vec::from_iter(shown.iter().flat_map(|shown| widgets(shown, algorithm)));
    parameters.sort_by_key(|own| {
        let is_new = matches!(own.widget, Widget::NewRaster | Widget::NewVector | Widget::NewTable);
        let is_first = own.required && matches!(own.widget, Widget::Raster);
        (is_new, own.advanced && !is_new, !is_first, field_order::of(&own.name))
    });
    parameters.iter_mut().for_each(|own| own.group = field_order::of(&own.name).map(|place| place.1));
    let measures = shown.iter().filter(|own| own.key == "method").flat_map(|own| choices(own, algorithm));
    let names = measures.flat_map(|own| [&[own.name, own.label], own.aliases].concat());
    QgisAlgorithm {
        id: algorithm.id,
        module: module.name,
        title: algorithm.title,
        summary: module.summary,
        help: algorithm.help,
        manual: module.manual.split("<h2>EXAMPLES").next().unwrap_or_default(),
        tags: module.keywords.iter().chain(algorithm.tags).copied().chain(names).collect(),
        parameters,
    }
}

pub fn describe(modules: &[&Module]) -> Result<String> {
    let algorithms =
        modules.iter().flat_map(|module| module.algorithms.iter().map(|own| algorithm(module, own)));
    let hidden = modules.iter().flat_map(|module| {
        module.parameters().into_iter().filter_map(|parameter| match parameter.dialog.placement {
            Placement::Hidden(reason) => {
                Some(HiddenParameter { module: module.name, key: key(&parameter), reason })
            }
            _ => None,
        })
    });
    let descriptor = Descriptor {
        version: env!("CARGO_PKG_VERSION"),
        algorithms: algorithms.collect(),
        measures: MEASURES.iter().map(|measure| choice("method", measure.into())).collect(),
        hidden: hidden.collect(),
        length_units: Length::unit_names()
            .filter_map(|name| Some((name, Length::with_unit(&format!("1 {name}"))?.number)))
            .collect(),
        secrets: secrets::PATTERNS
            .iter()
            .map(|(pattern, replacement)| [pattern.as_str(), replacement])
            .collect(),
    };
    Ok(serde_json::to_string_pretty(&descriptor).map_err(|cause| Error::cannot_write("JSON", cause))? + "\n")
}
