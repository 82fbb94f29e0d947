//! `--interface-description`: the XML from which GRASS makes dialogs and Python wrappers.

use quick_xml::escape::escape;

use super::spec::{COMMON_FLAGS, Kind, Module, Parameter};

fn element(name: &str, text: &str) -> String {
    if text.is_empty() { String::new() } else { format!("<{name}>{}</{name}>", escape(text)) }
}

/// GRASS shows the label, or the description if there is no label.
fn texts(parameter: &Parameter) -> String {
    match parameter.description {
        "" => element("description", parameter.label),
        description => element("label", parameter.label) + &element("description", description),
    }
}

fn option(option: &Parameter) -> String {
    let kind = match option.kind {
        Kind::Integer(_) | Kind::Band => "integer",
        Kind::Distance | Kind::Float => "float",
        _ => "string",
    };
    let prompt = match option.kind {
        Kind::Raster => Some(["old", "cell", "raster"]),
        Kind::Stack => Some(["old", "grid3", "raster_3d"]),
        Kind::Points | Kind::Vector => Some(["old", "vector", "vector"]),
        Kind::File => Some(["old", "file", "file"]),
        Kind::NewRaster => Some(["new", "cell", "raster"]),
        Kind::NewStack => Some(["new", "grid3", "raster_3d"]),
        Kind::NewVector => Some(["new", "vector", "vector"]),
        Kind::NewTable => Some(["new", "file", "file"]),
        _ => None,
    };
    let yes = |is: bool| if is { "yes" } else { "no" };
    let placeholder = option.placeholder();
    // pygrass needs the space before the items.
    let items: String = (1..)
        .zip(placeholder.split(','))
        .map(|(order, part)| format!("<item order=\"{order}\">{part}</item>"))
        .collect();
    // pygrass accepts only what is listed, so r.neighbors's own name for a value is listed too.
    let value = |name: &str, label: &str| {
        format!("<value>{}{}</value>", element("name", name), element("description", label))
    };
    let values = option.choices().into_iter().map(|choice| {
        let alias = choice.aliases.iter().filter(|alias| **alias == "diversity");
        value(choice.name, choice.label)
            + &alias
                .map(|alias| value(alias, &format!("{} (as named in r.neighbors)", choice.label)))
                .collect::<String>()
    });
    let values: String = values.collect();
    [
        format!(
            "<parameter name=\"{}\" type=\"{kind}\" required=\"{}\" multiple=\"{}\">",
            option.key,
            yes(option.required),
            yes(option.multiple)
        ),
        texts(option),
        if prompt.is_some() || !option.parts.is_empty() {
            format!("<keydesc> {items}</keydesc>")
        } else {
            String::new()
        },
        prompt
            .map(|[age, element, prompt]| {
                format!("<gisprompt age=\"{age}\" element=\"{element}\" prompt=\"{prompt}\" />")
            })
            .unwrap_or_default(),
        element("default", option.default.unwrap_or_default()),
        if values.is_empty() { values } else { format!("<values>{values}</values>") },
        element("guisection", if option.required { "" } else { option.section }),
        "</parameter>".into(),
    ]
    .concat()
}

pub fn describe(module: &Module) -> String {
    let mut lines =
        vec![element("description", module.summary), element("keywords", &module.keywords.join(", "))];
    lines.extend(module.options().map(option));
    lines.extend(module.flags().map(|flag| {
        format!("<flag name=\"{}\">{}{}</flag>", flag.key, texts(flag), element("guisection", flag.section))
    }));
    let common = COMMON_FLAGS.iter().filter(|(name, _)| *name != "ui");
    lines.extend(common.map(|(name, description)| {
        format!("<flag name=\"{name}\">{}</flag>", element("description", description))
    }));
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<!DOCTYPE task SYSTEM \"grass-interface.dtd\">\n<task name=\"{}\">\n\t{}\n</task>\n",
        module.name,
        lines.join("\n\t")
    )
}
