//! `--help`, in GRASS's layout.

use super::module::{COMMON_FLAGS, Module};
use crate::options::{Kind, Parameter};

const WIDTH: usize = 79;

/// Fills lines with `words`. The first line starts with `lead`, and the others with `indent` spaces.
fn wrap<S: AsRef<str>>(lead: &str, indent: usize, words: impl IntoIterator<Item = S>) -> String {
    let (mut text, mut used) = (lead.to_owned(), lead.len());
    for (index, word) in words.into_iter().enumerate() {
        let word = word.as_ref();
        if index > 0 {
            let fits = used + 1 + word.len() <= WIDTH;
            text += &if fits { " ".into() } else { format!("\n{:indent$}", "") };
            used = if fits { used + 1 } else { indent };
        }
        text += word;
        used += word.len();
    }
    text + "\n"
}

/// What stands for the value in a usage line.
pub fn placeholder(option: &Parameter) -> String {
    match (option.kind, option.kind.grass_type()) {
        _ if !option.parts.is_empty() => option.parts.join(","),
        (Kind::Text | Kind::Layer(_) | Kind::NoData | Kind::Choice | Kind::Crs, word)
        | (_, word @ ("integer" | "float")) => word.into(),
        _ => "name".into(),
    }
}

/// Such as `radius=float[,float,...]`.
pub fn synopsis(option: &Parameter) -> String {
    let value = placeholder(option);
    if option.multiple { format!("{option}{value}[,{value},...]") } else { format!("{option}{value}") }
}

/// The words of the usage line.
pub fn usage(module: &Module) -> Vec<String> {
    let flags = format!("[-{}]", module.flags().map(|(letter, _)| letter).collect::<String>());
    let options = module
        .options()
        .map(|option| if option.required { synopsis(&option) } else { format!("[{}]", synopsis(&option)) });
    [module.name.to_owned(), flags]
        .into_iter()
        .chain(options)
        .chain(COMMON_FLAGS.map(|(name, _)| format!("[--{name}]")))
        .collect()
}

/// What there is to say about a parameter after its label, a paragraph each.
pub fn details(parameter: &Parameter) -> Vec<String> {
    let choices = if parameter.kind == Kind::Choice { parameter.choices() } else { Vec::new() };
    let names = choices.iter().map(|choice| match choice.aliases {
        [] => choice.name.to_owned(),
        aliases => format!("{} ({})", choice.name, aliases.join(", ")),
    });
    let mut details = vec![parameter.description.to_owned()];
    details.extend((!choices.is_empty()).then(|| format!("options: {}", crate::text::list(names))));
    details.extend(parameter.default.map(|default| format!("default: {default}")));
    details.retain(|detail| !detail.is_empty());
    details
}

pub fn module(module: &Module) -> String {
    let entry = |name: &str, width: usize, parameter: &Parameter| {
        let details = details(parameter)
            .into_iter()
            .map(|detail| wrap(&" ".repeat(width + 7), width + 7, detail.split(' ')));
        wrap(&format!("  {name:>width$}   "), width + 5, parameter.label.split(' '))
            + &details.collect::<String>()
    };
    let width = module.options().map(|option| option.key.len()).max().unwrap_or(0);
    let flags: String = module.flags().map(|(_, flag)| entry(&flag.to_string(), 2, &flag)).collect();
    let mut options = String::new();
    for topic in Vec::from_iter(module.options()).chunk_by(|a, b| a.topic() == b.topic()) {
        options += &format!("\n {:?}:\n", topic[0].topic());
        options.extend(topic.iter().map(|option| entry(option.key, width, option)));
    }
    let (summary, usage) = (wrap("", 0, module.summary.split(' ')), wrap(" ", 3, usage(module)));
    format!(
        "{summary}\nUsage:\n{usage}\nFlags:\n{flags}\nParameters:{options}\nExample:\n {} {}\n",
        module.name, module.example
    )
}
