//! All that is said about an option: its kind, its words, its default and its place in the dialogs.

use std::fmt;

/// A parameter's topic: its heading in `--help`, and its tab in GRASS's dialog. The most needed come first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Section {
    /// For options of which one must be given.
    Required,
    Window,
    Measures,
    Input,
    Categories,
    Time,
    Output,
    Table,
    Performance,
}

/// One value of a [`Kind::Choice`]. Saved QGIS models depend on their order.
#[derive(Clone, Copy)]
pub struct Choice {
    pub name: &'static str,
    pub label: &'static str,
    pub aliases: &'static [&'static str],
    /// Whether it makes the result's values categories instead of quantities.
    pub categorical: bool,
}

impl Choice {
    pub const fn new(name: &'static str, label: &'static str) -> Self {
        Self { name, label, aliases: &[], categorical: false }
    }
}

/// Which values are allowed, and so which widget asks for them.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// With its letter on the command line.
    Flag(char),
    /// With the least value.
    Integer(u32),
    Odd,
    Positive,
    NotNegative,
    /// Any number.
    Float,
    Text,
    /// A set of values, in which NaN is allowed.
    NoData,
    Choice,
    Raster,
    /// Rasters as layers, or a GRASS 3D raster.
    Stack,
    Band,
    /// The command line has the name of a file, and the option gets its text.
    TextFile,
    /// The same, for classes to merge. QGIS also has a table editor for it.
    Rules,
    /// A file that the module opens itself.
    File,
    /// A box in the input's CRS.
    Extent,
    /// Points, or a table.
    Points,
    Vector,
    Polygons,
    /// A layer of the file or map that this option names.
    Layer(&'static str),
    /// A column of the layer that this option names.
    Column(&'static str),
    Crs,
    NewRaster,
    NewStack,
    NewVector,
    NewTable,
}

impl Kind {
    /// Whether it names a result.
    pub fn is_new(self) -> bool {
        matches!(self, Self::NewRaster | Self::NewStack | Self::NewVector | Self::NewTable)
    }

    /// Whether the option gets the text of the file that it names.
    pub fn is_read(self) -> bool {
        matches!(self, Self::TextFile | Self::Rules)
    }

    pub fn grass_type(self) -> &'static str {
        match self {
            Self::Integer(_) | Self::Odd | Self::Band => "integer",
            Self::Positive | Self::NotNegative | Self::Float | Self::Extent => "float",
            _ => "string",
        }
    }
}

/// Where a parameter is in the QGIS dialogs.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Placement {
    Main,
    #[default]
    Advanced,
    /// A flag that no form shows. Saved models have it, and if they have it off, they mean the flag with this letter.
    StoredOnly(char),
    /// With the reason.
    Hidden(&'static str),
}

/// How a parameter differs in QGIS, where its name is its key in upper case.
#[derive(Clone, Copy, Default)]
pub struct Dialog {
    pub placement: Placement,
    /// For a flag that is shown as a choice, that choice's label.
    pub label: Option<&'static str>,
    /// In place of a description that speaks of GRASS or the command line.
    pub help: Option<&'static str>,
    pub default: Option<&'static str>,
    /// The algorithms that have it, with spaces between them, if not all of the module's do.
    pub only_in: Option<&'static str>,
    /// The algorithms that require it, though the module does not.
    pub required_in: &'static [&'static str],
    /// Whether the form takes a list. It otherwise takes one choice or number.
    pub takes_list: bool,
    /// An algorithm whose form takes a list, though the others do not.
    pub list_in: Option<&'static str>,
    /// A value that the form starts with, if the layer has it. Unlike a default, it is not applied.
    pub suggestion: Option<&'static str>,
    /// The options that are left out when this one is given.
    pub replaces: &'static [&'static str],
    /// For a result whose kind depends on the algorithm: that algorithm, and the kind there.
    pub kind_in: Option<(&'static str, Kind)>,
}

#[derive(Clone, Copy)]
pub struct Parameter {
    /// The name of its field.
    pub key: &'static str,
    pub section: Section,
    pub kind: Kind,
    pub label: &'static str,
    pub description: &'static str,
    pub default: Option<&'static str>,
    pub required: bool,
    /// Whether its type is a list.
    pub multiple: bool,
    pub most_items: usize,
    /// By default, those of its type.
    pub choices: Option<fn() -> Vec<Choice>>,
    /// The parts of a value that is several numbers, such as `from,to`.
    pub parts: &'static [&'static str],
    /// Keys in the same table.
    pub needs: &'static [&'static str],
    pub excludes: &'static [&'static str],
    pub dialog: Dialog,
}

/// An optional parameter, under Advanced in QGIS.
pub fn parameter(section: Section, kind: Kind, label: &'static str, description: &'static str) -> Parameter {
    Parameter {
        key: "",
        section,
        kind,
        label,
        description,
        default: None,
        required: false,
        multiple: false,
        most_items: usize::MAX,
        choices: None,
        parts: &[],
        needs: &[],
        excludes: &[],
        dialog: Dialog::default(),
    }
}

impl Parameter {
    pub fn required(self) -> Self {
        Self { required: true, ..self.main() }
    }

    pub fn default(self, value: &'static str) -> Self {
        Self { default: Some(value), ..self }
    }

    pub fn described(self, description: &'static str) -> Self {
        Self { description, ..self }
    }

    pub fn at_most(self, most_items: usize) -> Self {
        Self { most_items, ..self }
    }

    /// Lists fewer choices than its type has.
    pub fn offers(self, choices: fn() -> Vec<Choice>) -> Self {
        Self { choices: Some(choices), ..self }
    }

    pub fn parts(self, parts: &'static [&'static str]) -> Self {
        Self { parts, ..self }
    }

    pub fn needs(self, needs: &'static [&'static str]) -> Self {
        Self { needs, ..self }
    }

    pub fn excludes(self, excludes: &'static [&'static str]) -> Self {
        Self { excludes, ..self }
    }

    pub fn main(self) -> Self {
        self.placed(Placement::Main)
    }

    pub fn hidden(self, reason: &'static str) -> Self {
        self.placed(Placement::Hidden(reason))
    }

    pub fn placed(self, placement: Placement) -> Self {
        Self { dialog: Dialog { placement, ..self.dialog }, ..self }
    }

    pub fn dialog_label(self, label: &'static str) -> Self {
        Self { dialog: Dialog { label: Some(label), ..self.dialog }, ..self }
    }

    pub fn dialog_help(self, help: &'static str) -> Self {
        Self { dialog: Dialog { help: Some(help), ..self.dialog }, ..self }
    }

    pub fn dialog_default(self, value: &'static str) -> Self {
        Self { dialog: Dialog { default: Some(value), ..self.dialog }, ..self }
    }

    pub fn dialog_list(self) -> Self {
        Self { dialog: Dialog { takes_list: true, ..self.dialog }, ..self }
    }

    pub fn dialog_list_in(self, algorithm: &'static str) -> Self {
        Self { dialog: Dialog { list_in: Some(algorithm), ..self.dialog }, ..self }
    }

    pub fn suggest(self, value: &'static str) -> Self {
        Self { dialog: Dialog { suggestion: Some(value), ..self.dialog }, ..self }
    }

    pub fn only_in(self, algorithm: &'static str) -> Self {
        Self { dialog: Dialog { only_in: Some(algorithm), ..self.dialog }, ..self }
    }

    pub fn required_in(self, algorithms: &'static [&'static str]) -> Self {
        Self { dialog: Dialog { required_in: algorithms, ..self.dialog }, ..self }
    }

    pub fn replaces(self, replaces: &'static [&'static str]) -> Self {
        Self { dialog: Dialog { replaces, ..self.dialog }, ..self }
    }

    pub fn kind_in(self, algorithm: &'static str, kind: Kind) -> Self {
        Self { dialog: Dialog { kind_in: Some((algorithm, kind)), ..self.dialog }, ..self }
    }

    /// What it is listed under.
    pub fn topic(&self) -> Section {
        if self.required { Section::Required } else { self.section }
    }

    pub fn letter(&self) -> Option<char> {
        if let Kind::Flag(letter) = self.kind { Some(letter) } else { None }
    }

    pub fn choices(&self) -> Vec<Choice> {
        self.choices.map(|choices| choices()).unwrap_or_default()
    }
}

/// As messages name it: `size=` or `-c`.
impl fmt::Display for Parameter {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.letter() {
            Some(letter) => write!(f, "-{letter}"),
            None => write!(f, "{}=", self.key),
        }
    }
}
