//! The declaration of a module.

use std::path::PathBuf;

use super::{Console, field_order};
use crate::error::{Result, bail};
use crate::io::dataset::{Bands, OpenOptions};
use crate::io::grass::Session;
use crate::options::{FindGiven, OptionTable, Parameter, Placement};

pub struct Module {
    pub name: &'static str,
    pub summary: &'static str,
    pub keywords: &'static [&'static str],
    pub entry: EntryPoint,
    /// The arguments of a typical run.
    pub example: &'static str,
    /// The manual from DESCRIPTION on, in HTML.
    pub manual: &'static str,
    pub algorithms: &'static [Algorithm],
}

/// A module, or one use of it, in the QGIS toolbox. Saved models depend on its id.
pub struct Algorithm {
    pub id: &'static str,
    pub title: &'static str,
    /// For the help panel, in HTML.
    pub help: &'static str,
    /// What people search for, besides the module's keywords and the names of the algorithm's measures.
    pub tags: &'static [&'static str],
    /// The measures that it offers, with spaces between them, if not all. The first is its default.
    pub measures: Option<&'static str>,
}

/// What a module does, implemented by its table of options.
pub trait Command {
    /// Refuses what is wrong with the options alone, before any input is opened.
    fn check(&self, console: &Console) -> Result<()>;
    fn run(&self, context: &Context) -> Result<()>;

    /// The classes of the input, in JSON.
    fn classes(&self, _: &Context) -> Result<String> {
        bail!(Options, "--classes is only for r.richness")
    }
}

/// The way to a module's table of options, whatever its type.
pub struct EntryPoint {
    parameters: fn() -> Vec<Parameter>,
    pub(super) read: fn(FindGiven) -> Result<Box<dyn Command>>,
}

impl EntryPoint {
    pub const fn of<T: OptionTable + Command + 'static>() -> Self {
        Self { parameters: T::parameters, read: |lookup| Ok(Box::new(T::read(lookup)?)) }
    }
}

/// What a run has besides its options.
pub struct Context<'a> {
    pub console: &'a Console,
    pub session: Option<&'a Session>,
    /// As a shell would take it, for the results' history.
    pub command: String,
    pub overwrite: bool,
    /// The files whose texts are among the options.
    pub files: Vec<PathBuf>,
}

impl Context<'_> {
    /// For the first band of a raster as it is.
    pub fn open_options(&self) -> OpenOptions<'_> {
        let Self { session, console: monitor, .. } = *self;
        OpenOptions {
            session,
            bands: Bands::These(&[1]),
            with_unit: false,
            crs: None,
            labels: None,
            region: None,
            align: true,
            monitor,
        }
    }
}

impl Module {
    /// Options and flags by topic, and within a topic the most needed first.
    pub fn parameters(&self) -> Vec<Parameter> {
        let mut parameters = (self.entry.parameters)();
        parameters.sort_by_cached_key(|parameter| {
            let place = field_order::of(&parameter.key.to_uppercase()).map_or(usize::MAX, |field| field.0);
            (parameter.topic(), parameter.dialog.placement != Placement::Main, place)
        });
        parameters
    }

    /// Its keywords, and all names of its measures.
    pub fn search_words(&self) -> Vec<&'static str> {
        let measures = self.options().filter(|own| own.key == "method").flat_map(|own| own.choices());
        let names = measures.flat_map(|own| [&[own.name], own.aliases].concat());
        self.keywords.iter().copied().chain(names.filter(|name| !self.keywords.contains(name))).collect()
    }

    pub fn options(&self) -> impl Iterator<Item = Parameter> + use<> {
        self.parameters().into_iter().filter(|parameter| parameter.letter().is_none())
    }

    pub fn flags(&self) -> impl Iterator<Item = (char, Parameter)> + use<> {
        self.parameters().into_iter().filter_map(|parameter| Some((parameter.letter()?, parameter)))
    }
}

/// The flags that every module has, each with its description.
pub(super) const COMMON_FLAGS: [(&str, &str); 5] = [
    ("overwrite", "Allow output files to overwrite existing files"),
    ("help", "Print usage summary"),
    ("verbose", "Verbose module output"),
    ("quiet", "Quiet module output"),
    ("ui", "Force launching GUI dialog"),
];
