//! The declaration of a module and its options. Parsing, help, GRASS's XML, the manual and the QGIS
//! dialogs are all made from it.

use super::{Arguments, Console};
use crate::error::Result;

pub struct Module {
    pub name: &'static str,
    pub summary: &'static str,
    pub keywords: &'static [&'static str],
    pub parameters: &'static [Parameter],
    /// The arguments of a typical run.
    pub example: &'static str,
    /// The manual from DESCRIPTION on, in HTML.
    pub manual: &'static str,
    pub algorithms: &'static [Algorithm],
    /// Refuses what is wrong with the options alone, without open_options any input.
    pub check: fn(&Arguments, &Console) -> Result<()>,
    pub run: fn(&Arguments, &Console) -> Result<()>,
}

impl Module {
    pub fn options(&self) -> impl Iterator<Item = &'static Parameter> + Clone + use<> {
        self.parameters.iter().filter(|parameter| !matches!(parameter.kind, Kind::Flag))
    }

    pub fn flags(&self) -> impl Iterator<Item = &'static Parameter> + Clone + use<> {
        self.parameters.iter().filter(|parameter| matches!(parameter.kind, Kind::Flag))
    }
}

/// A module, or one use of it, in the QGIS toolbox. Saved models depend on its id.
pub struct Algorithm {
    pub id: &'static str,
    pub title: &'static str,
    /// For the help panel, in HTML.
    pub help: &'static str,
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

#[derive(Clone, Copy)]
pub enum Kind {
    Flag,
    /// With the least value.
    Integer(u32),
    /// A number that is 0 or more.
    Distance,
    /// Any number.
    Float,
    Text,
    Choice(fn() -> Vec<Choice>),
    Raster,
    /// Rasters as layers, or a GRASS 3D raster.
    Stack,
    Band,
    File,
    /// Points, or a table.
    Points,
    Vector,
    /// A column of the layer that this option names.
    Column(&'static str),
    Crs,
    NewRaster,
    NewStack,
    NewVector,
    NewTable,
}

/// Where a parameter is in the QGIS dialogs.
#[derive(Clone, Copy, PartialEq)]
pub enum Place {
    Main,
    Advanced,
    /// With the reason.
    Hidden(&'static str),
}

/// How a parameter differs in QGIS, where its name is its key in upper case.
#[derive(Clone, Copy)]
pub struct Dialog {
    pub place: Place,
    /// For a flag.
    pub name: Option<&'static str>,
    /// For a flag that is shown as a choice: that choice's label, and its values without and with the flag.
    pub sides: Option<(&'static str, [&'static str; 2])>,
    pub default: Option<&'static str>,
    /// The algorithms that have it; empty for all of the module's.
    pub only: &'static [&'static str],
    /// The algorithms that require it, though the module does not.
    pub required_in: &'static [&'static str],
    /// A value that the form starts with, if the layer has it. Unlike a default, it is not applied.
    pub suggestion: Option<&'static str>,
    /// The options that are left out when this one is given.
    pub replaces: &'static [&'static str],
    /// For a result whose kind depends on the algorithm: that algorithm, and the kind there.
    pub kind_in: Option<(&'static str, Kind)>,
}

/// An option, or a flag whose key is its letter.
#[derive(Clone, Copy)]
pub struct Parameter {
    pub key: &'static str,
    pub kind: Kind,
    pub label: &'static str,
    pub description: &'static str,
    /// The tab in GRASS's dialog.
    pub section: &'static str,
    /// Only shown: the code that reads the option applies it.
    pub default: Option<&'static str>,
    pub required: bool,
    pub multiple: bool,
    /// The parts of a value that is several numbers, such as `from,to`.
    pub parts: &'static [&'static str],
    /// The release that added it, from 1. An abbreviation keeps the meaning that it first had.
    pub since: u32,
    pub dialog: Dialog,
}

impl Parameter {
    /// An optional parameter with one value, under Advanced in QGIS.
    pub const fn new(
        section: &'static str,
        key: &'static str,
        kind: Kind,
        label: &'static str,
        description: &'static str,
    ) -> Self {
        let dialog = Dialog {
            place: Place::Advanced,
            name: None,
            sides: None,
            default: None,
            only: &[],
            required_in: &[],
            suggestion: None,
            replaces: &[],
            kind_in: None,
        };
        Self {
            key,
            kind,
            label,
            description,
            section,
            default: None,
            required: false,
            multiple: false,
            parts: &[],
            since: 1,
            dialog,
        }
    }

    pub const fn required(self) -> Self {
        Self { required: true, ..self.main() }
    }

    pub const fn multiple(self) -> Self {
        Self { multiple: true, ..self }
    }

    pub const fn default(self, value: &'static str) -> Self {
        Self { default: Some(value), ..self }
    }

    pub const fn parts(self, parts: &'static [&'static str]) -> Self {
        Self { parts, ..self }
    }

    pub const fn since(self, since: u32) -> Self {
        Self { since, ..self }
    }

    pub const fn main(self) -> Self {
        Self { dialog: Dialog { place: Place::Main, ..self.dialog }, ..self }
    }

    pub const fn hidden(self, reason: &'static str) -> Self {
        Self { dialog: Dialog { place: Place::Hidden(reason), ..self.dialog }, ..self }
    }

    pub const fn named(self, name: &'static str) -> Self {
        Self { dialog: Dialog { name: Some(name), ..self.dialog }, ..self }
    }

    pub const fn sides(self, label: &'static str, values: [&'static str; 2]) -> Self {
        Self { dialog: Dialog { sides: Some((label, values)), ..self.dialog }, ..self }
    }

    pub const fn dialog_default(self, value: &'static str) -> Self {
        Self { dialog: Dialog { default: Some(value), ..self.dialog }, ..self }
    }

    pub const fn suggest(self, value: &'static str) -> Self {
        Self { dialog: Dialog { suggestion: Some(value), ..self.dialog }, ..self }
    }

    pub const fn only(self, only: &'static [&'static str]) -> Self {
        Self { dialog: Dialog { only, ..self.dialog }, ..self }
    }

    pub const fn required_in(self, required_in: &'static [&'static str]) -> Self {
        Self { dialog: Dialog { required_in, ..self.dialog }, ..self }
    }

    pub const fn replaces(self, replaces: &'static [&'static str]) -> Self {
        Self { dialog: Dialog { replaces, ..self.dialog }, ..self }
    }

    pub const fn kind_in(self, algorithm: &'static str, kind: Kind) -> Self {
        Self { dialog: Dialog { kind_in: Some((algorithm, kind)), ..self.dialog }, ..self }
    }

    pub fn choices(&self) -> Vec<Choice> {
        if let Kind::Choice(choices) = self.kind { choices() } else { Vec::new() }
    }

    /// What stands for the value in a usage line.
    pub fn placeholder(&self) -> String {
        match self.kind {
            _ if !self.parts.is_empty() => self.parts.join(","),
            Kind::Integer(_) | Kind::Band => "integer".into(),
            Kind::Distance | Kind::Float => "float".into(),
            Kind::Text | Kind::Choice(_) | Kind::Crs => "string".into(),
            _ => "name".into(),
        }
    }

    /// Such as `radius=float[,float,...]`.
    pub fn synopsis(&self) -> String {
        let value = self.placeholder();
        if self.multiple {
            format!("{}={value}[,{value},...]", self.key)
        } else {
            format!("{}={value}", self.key)
        }
    }
}

/// The flags that every module has, each with its description.
pub const COMMON_FLAGS: [(&str, &str); 5] = [
    ("overwrite", "Allow output files to overwrite existing files"),
    ("help", "Print usage summary"),
    ("verbose", "Verbose module output"),
    ("quiet", "Quiet module output"),
    ("ui", "Force launching GUI dialog"),
];
