//! `--json`: a command line as a step of an actinia process chain, in the form that GRASS's modules print.

use serde::Serialize;

use super::Module;
use super::arguments::Arguments;
use crate::error::{Error, Result};
use crate::options::Parameter;

#[derive(Serialize)]
struct ChainStep<'a> {
    module: &'a str,
    id: String,
    #[serde(skip_serializing_if = "str::is_empty")]
    flags: &'a str,
    inputs: Vec<ChainValue>,
    outputs: Vec<ChainValue>,
}

#[derive(Serialize)]
struct ChainValue {
    param: &'static str,
    value: String,
}

pub fn describe(module: &Module, arguments: &Arguments) -> Result<String> {
    let value = |option: Parameter| {
        Some(ChainValue {
            param: option.key,
            value: arguments.joined(&option).or(option.default.map(String::from))?,
        })
    };
    let values =
        |new: bool| module.options().filter(|option| option.kind.is_new() == new).filter_map(value).collect();
    let step = ChainStep {
        module: module.name,
        id: format!("{}_1", module.name),
        flags: &arguments.flags,
        inputs: values(false),
        outputs: values(true),
    };
    Ok(serde_json::to_string_pretty(&step).map_err(|cause| Error::cannot_write("JSON", cause))? + "\n")
}
