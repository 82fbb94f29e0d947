//! `--interface-description`: the XML from which GRASS makes dialogs and Python wrappers. The types follow
//! GRASS's grass-interface.dtd, which fixes the order of their fields.

use serde::Serialize;

use super::help::placeholder;
use super::module::{COMMON_FLAGS, Module};
use crate::error::{Error, Result};
use crate::measures::{MEASURES, Measure};
use crate::options::{Choice, Kind, Parameter};

type Literal = &'static str;

#[derive(Serialize)]
#[serde(rename = "task")]
struct TaskElement {
    #[serde(rename = "@name")]
    name: Literal,
    description: Literal,
    keywords: String,
    parameter: Vec<ParameterElement>,
    flag: Vec<FlagElement>,
}

/// An element that is a list of at most one is left out when it is empty.
#[derive(Serialize)]
struct ParameterElement {
    #[serde(rename = "@name")]
    name: Literal,
    #[serde(rename = "@type")]
    kind: Literal,
    #[serde(rename = "@required")]
    required: Literal,
    #[serde(rename = "@multiple")]
    multiple: Literal,
    label: Vec<Literal>,
    description: Literal,
    keydesc: Vec<KeydescElement>,
    gisprompt: Vec<PromptElement>,
    default: Vec<Literal>,
    values: Vec<ValuesElement>,
    guisection: Vec<String>,
    guidependency: Vec<String>,
}

#[derive(Serialize)]
struct FlagElement {
    #[serde(rename = "@name")]
    name: String,
    label: Vec<Literal>,
    description: Literal,
    guisection: Vec<String>,
}

#[derive(Serialize)]
struct KeydescElement {
    item: Vec<ItemElement>,
}

#[derive(Serialize)]
struct ItemElement {
    #[serde(rename = "@order")]
    order: u32,
    #[serde(rename = "$text")]
    text: String,
}

#[derive(Serialize)]
struct PromptElement {
    #[serde(rename = "@age")]
    age: Literal,
    #[serde(rename = "@element")]
    element: Literal,
    #[serde(rename = "@prompt")]
    prompt: Literal,
}

#[derive(Serialize)]
struct ValuesElement {
    value: Vec<ValueElement>,
}

#[derive(Serialize)]
struct ValueElement {
    name: Literal,
    description: String,
}

/// The label and the description. GRASS shows the label, or the description if there is no label.
fn texts(parameter: &Parameter) -> (Vec<Literal>, Literal) {
    match parameter.description {
        "" => (Vec::new(), parameter.label),
        description => (vec![parameter.label], description),
    }
}

fn prompt(kind: Kind) -> Option<PromptElement> {
    let (element, prompt) = match kind {
        Kind::Raster | Kind::NewRaster => ("cell", "raster"),
        Kind::Stack => ("cell,grid3", "raster_3d"),
        Kind::NewStack => ("grid3", "raster_3d"),
        Kind::Layer(_) => ("layer", "layer"),
        Kind::Column(_) => ("dbcolumn", "dbcolumn"),
        Kind::Points | Kind::Vector | Kind::Polygons | Kind::NewVector => ("vector", "vector"),
        Kind::TextFile | Kind::Rules | Kind::File | Kind::NewTable => ("file", "file"),
        _ => return None,
    };
    Some(PromptElement { age: if kind.is_new() { "new" } else { "old" }, element, prompt })
}

/// The heading that the value `name` of the option `key` is listed under, if it is a measure.
fn heading(key: &str, name: &str) -> Option<Literal> {
    MEASURES.iter().find(|measure| key == "method" && measure.name == name).map(Measure::heading)
}

/// The option's values, with the measures of one heading together.
fn choices(option: &Parameter) -> Vec<Choice> {
    let mut choices = option.choices();
    let headings = Vec::from_iter(choices.iter().map(|choice| heading(option.key, choice.name)));
    choices
        .sort_by_key(|choice| headings.iter().position(|first| *first == heading(option.key, choice.name)));
    choices
}

/// pygrass accepts only what is listed, so r.neighbors's own name for a value is listed too.
fn values(
    key: &str,
    Choice { name, label, aliases, .. }: Choice,
) -> impl Iterator<Item = ValueElement> + use<> {
    // GRASS's dialog has no headings, so each measure's label begins with its heading.
    let label = heading(key, name).map_or(label.to_owned(), |heading| format!("{heading}: {label}"));
    let alias = aliases.iter().find(|alias| **alias == "diversity");
    let alias =
        alias.map(|name| ValueElement { name, description: format!("{label} (as named in r.neighbors)") });
    [ValueElement { name, description: label }].into_iter().chain(alias)
}

/// The options whose lists the dialog fills when `option` changes. It fills more than one list of columns only by way of
/// a layer that comes first, and has a default.
fn dependents(module: &Module, option: &Parameter) -> Vec<&'static str> {
    let map = if let Kind::Layer(map) = option.kind { map } else { option.key };
    let kinds = [Kind::Layer(map), Kind::Column(map)];
    let of_kind = |kind| module.options().filter(move |own| own.kind == kind).map(|own| own.key);
    kinds.into_iter().flat_map(of_kind).filter(|&key| key != option.key).collect()
}

fn option(module: &Module, option: Parameter) -> ParameterElement {
    let yes = |is: bool| if is { "yes" } else { "no" };
    let ((label, description), prompt) = (texts(&option), prompt(option.kind));
    let item = (1..)
        .zip(placeholder(&option).split(','))
        .map(|(order, part)| ItemElement { order, text: part.into() })
        .collect();
    let value: Vec<_> = choices(&option).into_iter().flat_map(|choice| values(option.key, choice)).collect();
    let dependents = dependents(module, &option);
    ParameterElement {
        name: option.key,
        kind: option.kind.grass_type(),
        required: yes(option.required),
        multiple: yes(option.multiple),
        label,
        description,
        keydesc: Vec::from_iter(
            (prompt.is_some() || !option.parts.is_empty()).then_some(KeydescElement { item }),
        ),
        gisprompt: Vec::from_iter(prompt),
        default: Vec::from_iter(option.default.or(matches!(option.kind, Kind::Layer(_)).then_some("1"))),
        values: Vec::from_iter((!value.is_empty()).then_some(ValuesElement { value })),
        guisection: Vec::from_iter((!option.required).then(|| format!("{:?}", option.section))),
        guidependency: Vec::from_iter((!dependents.is_empty()).then(|| dependents.join(","))),
    }
}

pub fn describe(module: &Module) -> Result<String> {
    let own = module.flags().map(|(letter, flag)| {
        let (label, description) = texts(&flag);
        FlagElement {
            name: letter.into(),
            label,
            description,
            guisection: vec![format!("{:?}", flag.section)],
        }
    });
    let common = COMMON_FLAGS.into_iter().filter(|(name, _)| *name != "ui").map(|(name, description)| {
        FlagElement { name: name.into(), label: Vec::new(), description, guisection: Vec::new() }
    });
    let task = TaskElement {
        name: module.name,
        description: module.summary,
        keywords: module.search_words().join(", "),
        parameter: module.options().map(|own| option(module, own)).collect(),
        flag: own.chain(common).collect(),
    };
    let mut xml = String::from(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<!DOCTYPE task SYSTEM \"grass-interface.dtd\">\n",
    );
    let mut serializer = quick_xml::se::Serializer::new(&mut xml);
    // pygrass needs the space before the items of a keydesc.
    serializer.indent('\t', 1);
    task.serialize(serializer).map_err(|cause| Error::cannot_write("XML", cause))?;
    Ok(xml + "\n")
}
