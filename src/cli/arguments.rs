//! GRASS's command-line syntax.

use super::spec::{Kind, Module, Parameter};
use crate::error::{Result, bail};
use crate::io::grass::Session;
use crate::text;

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

/// A module's command line, with every key written out.
pub struct Arguments {
    module: &'static Module,
    /// An option that takes a list may come more than once.
    values: Vec<(&'static Parameter, String)>,
    flags: String,
    pub overwrite: bool,
    pub verbosity: Option<i32>,
    /// `--check`, by which the QGIS plugin has options checked before a run.
    pub only_check: bool,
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
            only_check: false,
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
                    letters.chars().find(|&letter| module.flags().all(|flag| !flag.key.starts_with(letter)))
                {
                    bail!("-{unknown} is not a flag of {0}; see {0} --help", module.name);
                }
                parsed.flags += letters;
            } else if let Some((key, value)) = word.split_once('=').filter(|(key, _)| is_key(key)) {
                parsed.add(find_option(module, key)?, value)?;
            } else if bare.replace(word).is_some() {
                bail!(
                    "'{word}' has no key; write options as key=value, and put quotes around a value with spaces"
                );
            }
        }
        if let Some((word, first)) = bare.zip(module.options().next()) {
            if parsed.has(first.key) {
                bail!(
                    "'{word}' has no key; write options as key=value, and put quotes around a value with spaces"
                );
            }
            parsed.add(first, word)?;
        }
        if let Some(missing) = module.options().find(|option| option.required && !parsed.has(option.key)) {
            bail!(
                "{}= is missing ({}); for example: {} {}",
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
            "check" => self.only_check = true,
            "qq" => self.verbosity = Some(-1),
            _ => bail!(
                "--{name} is not a flag of {0}; options are written key=value, see {0} --help",
                self.module.name
            ),
        }
        Ok(())
    }

    fn add(&mut self, option: &'static Parameter, value: &str) -> Result<()> {
        if value.is_empty() {
            bail!("{}= has no value; give it one, with no space after the =, or leave it out", option.key);
        }
        if !option.multiple && self.has(option.key) {
            bail!("{}= is given twice; leave one out", option.key);
        }
        // In GRASS's dialog, a box for a whole number shows 0 for none, and passes that on once it has been touched.
        let cannot_be_zero =
            matches!(option.kind, Kind::Integer(1..) | Kind::Band) && option.parts.is_empty();
        if value == "0" && cannot_be_zero && Session::current().is_some() {
            self.zeros.push(option.key);
            return Ok(());
        }
        self.values.push((option, value.to_owned()));
        Ok(())
    }

    /// The value each time that an option was given.
    pub fn each(&self, key: &str) -> impl Iterator<Item = &str> {
        debug_assert!(self.module.options().any(|option| option.key == key), "{key} is not declared");
        self.values.iter().filter(move |(option, _)| option.key == key).map(|(_, value)| value.as_str())
    }

    pub fn has(&self, key: &str) -> bool {
        self.each(key).next().is_some()
    }

    /// The value of an option that is not a list.
    pub fn get(&self, key: &str) -> Option<&str> {
        self.each(key).next()
    }

    /// The value of a required option.
    pub fn required(&self, key: &str) -> &str {
        self.get(key).unwrap_or_default()
    }

    /// The options that were given, in the order of their declaration, with lists joined.
    pub fn given(&self) -> impl Iterator<Item = (&'static Parameter, String)> {
        let given = self.module.options().filter(|option| self.has(option.key));
        given.map(|option| (option, self.each(option.key).collect::<Vec<_>>().join(",")))
    }

    pub fn flag(&self, letter: char) -> bool {
        self.flags.contains(letter)
    }

    /// The command, as a shell would take it.
    pub fn command(&self) -> String {
        let quoted = |value: &str| match value.chars().all(|c| c.is_alphanumeric() || "_-+.,/:@=".contains(c))
        {
            true => value.to_owned(),
            false => format!("'{}'", value.replace('\'', r"'\''")),
        };
        let flags = (!self.flags.is_empty()).then(|| format!("-{}", self.flags));
        let options = self.given().map(|(option, value)| format!("{}={}", option.key, quoted(&value)));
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

fn find_option(module: &Module, key: &str) -> Result<&'static Parameter> {
    let latest = module.options().map(|option| option.since).max().unwrap_or(1);
    (1..latest)
        .find_map(|release| find_in_release(module, key, release).ok())
        .map_or_else(|| find_in_release(module, key, latest), Ok)
}

fn find_in_release(module: &Module, key: &str, release: u32) -> Result<&'static Parameter> {
    let matches: Vec<_> =
        module.options().filter(|option| option.since <= release && abbreviates(key, option.key)).collect();
    // As in GRASS, a key wins over the longer ones that begin with it.
    let begins_all = |option: &&&Parameter| {
        matches
            .iter()
            .all(|other| other.key.starts_with(&format!("{}_", option.key)) || other.key == option.key)
    };
    match matches.iter().find(|option| option.key == key).or_else(|| matches.iter().find(begins_all)) {
        Some(option) => Ok(option),
        None if matches.is_empty() => bail!("{key}= is not an option of {0}; see {0} --help", module.name),
        None => bail!(
            "{key}= is ambiguous; write one of {}",
            text::list(matches.iter().map(|option| format!("{}=", option.key)))
        ),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::modules::MODULES;

    #[test]
    fn in_and_out_abbreviate_in_every_module() {
        for module in MODULES {
            assert_eq!(["in", "out"].map(|key| find_option(module, key).unwrap().key), ["input", "output"]);
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(3000))]

        #[test]
        fn a_parsed_command_line_parses_again_to_itself_and_no_other_panics(
            words in prop::collection::vec(prop_oneof!["\\PC{0,10}", "-{0,2}[a-z]{0,3}", "[a-z_]{1,3}=[a-z0-9,=]{0,4}"], 0..4),
            module in 0..MODULES.len(),
        ) {
            let words = [words, vec!["input=a".into(), "output=b".into()]].concat();
            if let Some(command) = Arguments::parse(MODULES[module], &words).ok().map(|parsed| parsed.command()).filter(|command| !command.contains('\'')) {
                let again: Vec<String> = command.split(' ').skip(1).map(String::from).collect();
                prop_assert_eq!(Arguments::parse(MODULES[module], &again).unwrap().command(), command);
            }
        }
    }
}
