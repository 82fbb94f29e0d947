//! GRASS's command-line syntax.

use std::path::PathBuf;

use super::Module;
use crate::error::{Error, Result, bail};
use crate::io::gdal::files::archive;
use crate::io::grass::Session;
use crate::io::text_file;
use crate::options::{Given, Kind, Parameter};
use crate::{secrets, text};

/// The largest file of [`Kind::TextFile`], in bytes.
const LARGEST_TEXT: u64 = 8 << 20;

/// What to do instead of running the module.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Request {
    Help,
    Xml,
    Html,
    Markdown,
    Dialog,
    Version,
}

const REQUESTS: [(&str, Request); 9] = [
    ("--help", Request::Help),
    ("--h", Request::Help),
    ("-h", Request::Help),
    ("-help", Request::Help),
    ("--interface-description", Request::Xml),
    ("--html-description", Request::Html),
    ("--md-description", Request::Markdown),
    ("--ui", Request::Dialog),
    ("--version", Request::Version),
];

impl Request {
    pub fn among(words: &[String]) -> Option<Self> {
        let named =
            |word: &String| REQUESTS.iter().find(|(name, _)| name == word).map(|(_, request)| *request);
        words.iter().find_map(named).or((words == ["help"]).then_some(Self::Help))
    }
}

/// What the options are read for.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Run,
    /// `--check`, by which the QGIS plugin has them checked before a run.
    Check,
    /// `--classes`, by which it learns the classes of the input.
    Classes,
    Json,
}

/// A module's command line, with every key written out.
pub struct Arguments {
    module: &'static Module,
    /// An option that takes a list may come more than once.
    values: Vec<(Parameter, String)>,
    pub flags: String,
    pub overwrite: bool,
    pub verbosity: Option<i32>,
    pub purpose: Purpose,
    /// The options that were 0, and are left out.
    pub zeros: Vec<&'static str>,
}

impl Arguments {
    pub fn parse(module: &'static Module, words: &[String]) -> Result<Self> {
        let is_on = |value: &str| value.trim().parse::<i32>().is_ok_and(|on| on != 0);
        let overwrite = std::env::var("GRASS_OVERWRITE").is_ok_and(|value| is_on(&value))
            || Session::current().is_some_and(|session| session.overwrite.as_deref().is_some_and(is_on));
        let mut parsed = Self {
            module,
            values: Vec::new(),
            flags: String::new(),
            overwrite,
            verbosity: None,
            purpose: Purpose::Run,
            zeros: Vec::new(),
        };
        let is_key = |key: &str| {
            !key.is_empty() && key.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
        };
        let mut bare = None;
        for word in words {
            if let Some(long) = word.strip_prefix("--") {
                parsed.long_flag(long)?;
            } else if let Some(letters) = word.strip_prefix('-').filter(|letters| !letters.is_empty()) {
                if let Some(unknown) =
                    letters.chars().find(|&letter| module.flags().all(|flag| flag.0 != letter))
                {
                    bail!(Options, "-{unknown} is not a flag of {0}. See {0} --help", module.name);
                }
                parsed.flags += letters;
            } else if let Some((key, value)) = word.split_once('=').filter(|(key, _)| is_key(key)) {
                parsed.add(find_option(module, key)?, value)?;
            } else if bare.replace(word).is_some() {
                bail!(
                    Options,
                    "'{word}' is not an option. Write options as key=value, and put quotes around a value \
                     with spaces"
                );
            }
        }
        if let Some((word, first)) = bare.zip(module.options().next()) {
            if parsed.has(first.key) {
                bail!(
                    Options,
                    "'{word}' is not an option. Write options as key=value, and put quotes around a value \
                     with spaces"
                );
            }
            parsed.add(first, word)?;
        }
        if let Some(missing) = module.options().find(|option| option.required && !parsed.has(option.key)) {
            bail!(
                Options,
                "{}= is missing ({}). Here is an example: {} {}",
                missing.key,
                missing.label,
                module.name,
                module.example
            );
        }
        Ok(parsed)
    }

    fn long_flag(&mut self, name: &str) -> Result<()> {
        let abbreviates = |full: &str| !name.is_empty() && full.starts_with(name);
        match name {
            _ if abbreviates("overwrite") => self.overwrite = true,
            _ if abbreviates("verbose") => self.verbosity = Some(3),
            _ if abbreviates("quiet") => self.verbosity = Some(0),
            "check" => self.purpose = Purpose::Check,
            "classes" => self.purpose = Purpose::Classes,
            "json" => self.purpose = Purpose::Json,
            "qq" => self.verbosity = Some(-1),
            _ => bail!(
                Options,
                "--{name} is not a flag of {0}. Write options as key=value. See {0} --help",
                self.module.name
            ),
        }
        Ok(())
    }

    fn add(&mut self, option: Parameter, value: &str) -> Result<()> {
        if value.is_empty() {
            bail!(
                Options,
                "{}= has no value. Write the value directly after the =, or leave the option out",
                option.key
            );
        }
        if !option.multiple && self.has(option.key) {
            bail!(Options, "{}= is given twice. Give it only once", option.key);
        }
        // In GRASS's dialog, a box for a whole number shows 0 for none, and passes that on once it has been touched.
        let cannot_be_zero =
            matches!(option.kind, Kind::Integer(1..) | Kind::Odd | Kind::Band) && option.parts.is_empty();
        if value == "0" && cannot_be_zero && Session::current().is_some() {
            self.zeros.push(option.key);
            return Ok(());
        }
        self.values.push((option, value.to_owned()));
        Ok(())
    }

    /// The value each time that an option was given.
    fn each(&self, key: &str) -> impl Iterator<Item = &str> {
        self.values.iter().filter(move |(option, _)| option.key == key).map(|(_, value)| value.as_str())
    }

    fn has(&self, key: &str) -> bool {
        self.each(key).next().is_some()
    }

    /// All that was given for an option, as one text.
    pub fn joined(&self, option: &Parameter) -> Option<String> {
        self.has(option.key).then(|| self.each(option.key).collect::<Vec<_>>().join(","))
    }

    /// The same, as it may be shown or stored.
    fn without_secrets(&self, option: &Parameter) -> Option<String> {
        self.has(option.key).then(|| Vec::from_iter(self.each(option.key).map(secrets::hide)).join(","))
    }

    pub fn lookup(&self, parameter: &Parameter) -> Result<Option<Given>> {
        let values: Vec<&str> = self.each(parameter.key).collect();
        Ok(match (parameter.kind, &values[..]) {
            (Kind::Flag(letter), _) if self.flags.contains(letter) => {
                Some(parameter.choices().get(1).map_or(Given::Bool(true), |on| on.name.into()))
            }
            (_, []) => None,
            (kind, [path]) if kind.is_read() => Some(Given::Text(
                text_file::read(path, LARGEST_TEXT)
                    .map_err(|cause| Error::cannot_read(format!("{parameter}{path}"), cause))?,
            )),
            (_, &[one]) => Some(one.into()),
            (_, several) => Some(several.into()),
        })
    }

    /// The files that [`Self::lookup`] reads.
    pub fn files(&self) -> Vec<PathBuf> {
        let read = self.values.iter().filter(|(option, _)| option.kind.is_read());
        read.map(|(_, path)| archive::holder(path)).collect()
    }

    /// The command as a shell would take it, without its secrets.
    pub fn command(&self) -> String {
        let quoted = |value: &str| match value.chars().all(|c| c.is_alphanumeric() || "_-+.,/:@=".contains(c))
        {
            true => value.to_owned(),
            false => format!("'{}'", value.replace('\'', r"'\''")),
        };
        let flags = (!self.flags.is_empty()).then(|| format!("-{}", self.flags));
        let options = self
            .module
            .options()
            .filter_map(|option| Some(format!("{option}{}", quoted(&self.without_secrets(&option)?))));
        [self.module.name.to_owned()].into_iter().chain(flags).chain(options).collect::<Vec<_>>().join(" ")
    }
}

/// Whether `short` is the beginning of `key`, or the beginnings of its words, as `wf` is of `weighting_function`.
fn abbreviates(short: &str, key: &str) -> bool {
    let Some((word, rest)) = key.split_once('_') else { return key.starts_with(short) };
    let shared = short.bytes().zip(word.bytes()).take_while(|(a, b)| a == b).count();
    key.starts_with(short)
        || (1..=shared).any(|len| abbreviates(short[len..].strip_prefix('_').unwrap_or(&short[len..]), rest))
}

fn find_option(module: &Module, key: &str) -> Result<Parameter> {
    let matches = Vec::from_iter(module.options().filter(|option| abbreviates(key, option.key)));
    // As in GRASS, a key wins over the longer ones that begin with it.
    let begins_all = |option: &&Parameter| {
        matches
            .iter()
            .all(|other| other.key.starts_with(&format!("{}_", option.key)) || other.key == option.key)
    };
    match matches.iter().find(|option| option.key == key).or_else(|| matches.iter().find(begins_all)) {
        Some(option) => Ok(*option),
        None if matches.is_empty() => {
            let keys = Vec::from_iter(module.options().map(|option| (option.key, option.key)));
            let advice = match text::nearest(&key.to_lowercase(), &keys).first() {
                Some(near) => format!("Did you mean {near}=?"),
                None => format!("See {} --help", module.name),
            };
            bail!(Options, "{key}= is not an option of {}. {advice}", module.name)
        }
        None => bail!(
            Options,
            "{key}= could mean several options. Write one of {}",
            text::list(matches.iter().map(|option| format!("{}=", option.key)))
        ),
    }
}
