//! A module's manual: the generated part on its options, and the page that it makes with the text in plugin/.

use quick_xml::escape::escape;

use super::help::{details, synopsis, usage};
use super::module::{COMMON_FLAGS, Module};
use crate::options::Parameter;

/// Each term with its paragraphs.
type Terms = Vec<(String, Vec<String>)>;

fn entries(module: &Module) -> [(&'static str, Terms); 2] {
    let paragraphs = |parameter: &Parameter| [vec![parameter.label.to_owned()], details(parameter)].concat();
    let own = module.flags().map(|(_, flag)| (flag.to_string(), paragraphs(&flag)));
    let common = COMMON_FLAGS.map(|(name, description)| (format!("--{name}"), vec![description.to_owned()]));
    let options = module.options().map(|option| {
        (synopsis(&option) + if option.required { " [required]" } else { "" }, paragraphs(&option))
    });
    [("Flags", own.chain(common).collect()), ("Parameters", options.collect())]
}

/// The generated part in HTML, followed by `body`.
pub fn html(module: &Module, body: &str) -> String {
    let (name, summary, keywords) = (module.name, escape(module.summary), module.keywords.join(", "));
    let mut page = format!(
        "<!DOCTYPE html>\n<html>\n<head>\n<meta charset=\"utf-8\">\n<title>{name} - GRASS manual</title>\n\
         <style>body {{ font-family: sans-serif; max-width: 60em; margin: 1em auto }} h2, h3 {{ color: #19753c }} \
         pre {{ background: #f4f4f4; padding: .5em }}</style>\n</head>\n<body>\n\
         <h2>NAME</h2>\n<em><b>{name}</b></em> - {summary}\n<h2>KEYWORDS</h2>\n{keywords}\n<h2>SYNOPSIS</h2>\n{}\n",
        usage(module).join(" ")
    );
    for (heading, entries) in entries(module) {
        page += &format!("<h3>{heading}:</h3>\n<dl>\n");
        for (term, paragraphs) in entries {
            page += &format!("<dt><b>{term}</b></dt>\n");
            page.extend(paragraphs.iter().map(|paragraph| format!("<dd>{}</dd>\n", escape(paragraph))));
        }
        page += "</dl>\n";
    }
    page + body + "</body>\n</html>\n"
}

pub fn markdown(module: &Module) -> String {
    let Module { name, summary, .. } = module;
    let mut page = format!(
        "---\nname: {name}\ndescription: \"{summary}\"\nkeywords: [ {} ]\n---\n\n# {name}\n\n{summary}\n\n```sh\n{}\n```\n",
        module.keywords.join(", "),
        usage(module).join(" ")
    );
    for (heading, entries) in entries(module) {
        page += &format!("\n## {heading}\n\n");
        page.extend(
            entries
                .iter()
                .map(|(term, paragraphs)| format!("- `{term}`  \n  {}\n", paragraphs.join("  \n  "))),
        );
    }
    page
}

/// The whole page for `man`, from the few HTML tags that our manuals use.
pub fn roff(module: &Module) -> String {
    let html = html(module, module.manual);
    let (mut page, mut preformatted) =
        (format!(".TH {} 1 \"\" richness \"GRASS manual\"\n", module.name), false);
    for piece in html.split("<body>").last().unwrap_or_default().split('<') {
        let (tag, text) = piece.split_once('>').unwrap_or_default();
        preformatted = tag == "pre" || (preformatted && tag != "/pre");
        page += match tag.split(' ').next().unwrap_or_default() {
            "h2" => "\n.SH ",
            "h3" => "\n.SS ",
            "p" => "\n.PP\n",
            "dt" => "\n.TP\n",
            "li" => "\n.IP \\(bu 2\n",
            "/dd" => "\n.br\n",
            "pre" => "\n.PP\n.nf\n",
            "/pre" => "\n.fi\n",
            "/h2" | "/h3" | "/dt" => "\n",
            "b" => "\\fB",
            "em" => "\\fI",
            "/b" | "/em" => "\\fR",
            _ => "",
        };
        let text = quick_xml::escape::unescape(text)
            .unwrap_or_default()
            .replace('\\', "\\e")
            .replace("\n.", "\n\\&.");
        let text = if preformatted { text.replace("\n\n", "\n\\&\n") } else { text.replace('\n', " ") };
        page += if page.ends_with('\n') && !preformatted { text.trim_start() } else { &text };
    }
    page.lines().filter(|line| !line.trim().is_empty()).flat_map(|line| [line, "\n"]).collect()
}
