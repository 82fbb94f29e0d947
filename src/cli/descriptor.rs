//! The JSON from which the QGIS plugin builds its algorithms. Its copy in qgis/richness/ is made by `make descriptor`.

use serde_json::{Value, json};

use super::spec::{Algorithm, Kind, Module, Parameter, Place};
use crate::modules::MODULES;

fn parameter(parameter: &Parameter, algorithm: &Algorithm) -> Value {
    let Parameter { key, dialog, .. } = *parameter;
    let kind = dialog.kind_in.filter(|(id, _)| *id == algorithm.id).map_or(parameter.kind, |(_, kind)| kind);
    let (kind, extra) = match kind {
        _ if !parameter.parts.is_empty() => ("text", json!({})),
        Kind::Flag => match dialog.sides {
            Some((label, values)) => ("flag_choice", json!({ "label": label, "labels": values })),
            None => ("flag", json!({})),
        },
        Kind::Integer(least) => ("integer", json!({ "least": least })),
        Kind::Distance => ("real", json!({ "least": 0 })),
        Kind::Float if !parameter.multiple => ("real", json!({})),
        Kind::Float | Kind::Text => ("text", json!({})),
        Kind::Choice(choices) => {
            let choices = choices()
                .into_iter()
                .map(|c| json!({ "name": c.name, "label": c.label, "categorical": c.categorical }));
            ("choice", json!({ "choices": choices.collect::<Value>() }))
        }
        Kind::Raster => ("raster", json!({})),
        Kind::Stack => ("rasters", json!({})),
        Kind::Band => ("band", json!({ "parent": "INPUT" })),
        Kind::File => ("file", json!({})),
        Kind::Points => ("points", json!({})),
        Kind::Vector => ("vector", json!({})),
        Kind::Column(parent) => {
            ("column", json!({ "parent": parent.to_uppercase(), "suggestion": dialog.suggestion }))
        }
        Kind::Crs => ("crs", json!({})),
        Kind::NewRaster | Kind::NewStack => ("new_raster", json!({})),
        Kind::NewVector => ("new_vector", json!({})),
        Kind::NewTable => ("new_table", json!({})),
    };
    let mut described = json!({
        "key": key,
        "name": dialog.name.map_or_else(|| key.to_uppercase(), str::to_owned),
        "kind": kind,
        "label": parameter.label,
        "help": parameter.description,
        "default": dialog.default.or(parameter.default),
        // Whether the module applies that default itself.
        "implied": dialog.default.is_none(),
        "required": parameter.required || dialog.required_in.contains(&algorithm.id),
        "advanced": dialog.place == Place::Advanced,
        "replaces": dialog.replaces,
    });
    for (key, value) in extra.as_object().into_iter().flatten() {
        described[key] = value.clone();
    }
    described
}

fn algorithm(module: &Module, algorithm: &Algorithm) -> Value {
    let shown = |parameter: &&Parameter| {
        let dialog = parameter.dialog;
        !matches!(dialog.place, Place::Hidden(_))
            && (dialog.only.is_empty() || dialog.only.contains(&algorithm.id))
    };
    let mut parameters: Vec<Value> =
        module.parameters.iter().filter(shown).map(|shown| parameter(shown, algorithm)).collect();
    parameters
        .sort_by_key(|parameter| parameter["kind"].as_str().is_some_and(|kind| kind.starts_with("new_")));
    json!({
        "id": algorithm.id,
        "module": module.name,
        "title": algorithm.title,
        "summary": module.summary,
        "help": algorithm.help,
        "tags": module.keywords,
        "parameters": parameters,
    })
}

pub fn describe() -> String {
    let algorithms =
        MODULES.iter().flat_map(|module| module.algorithms.iter().map(|entry| algorithm(module, entry)));
    let hidden = MODULES.iter().flat_map(|module| {
        module.parameters.iter().filter_map(|parameter| match parameter.dialog.place {
            Place::Hidden(reason) => {
                Some(json!({ "module": module.name, "key": parameter.key, "reason": reason }))
            }
            _ => None,
        })
    });
    let version = env!("CARGO_PKG_VERSION");
    format!(
        "{:#}\n",
        json!({ "version": version, "algorithms": algorithms.collect::<Value>(), "hidden": hidden.collect::<Value>() })
    )
}
