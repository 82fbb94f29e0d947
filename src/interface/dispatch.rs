//! From a module's command line to a description of the module, or to a run.

use std::io::IsTerminal;

use super::arguments::{Arguments, Purpose, Request};
use super::{Console, Context, Module, help, json, last_resort, manual, print, signals, xml};
use crate::error::Result;
use crate::io::gdal;
use crate::io::grass::Session;
use crate::raster::Monitor;

pub enum Handled {
    Done,
    /// The user wants GRASS's dialog, which is left to the caller.
    NeedsDialog,
}

/// Replaces `console` by one with the verbosity that `words` ask for.
pub fn dispatch(module: &'static Module, words: &[String], console: &mut Console) -> Result<Handled> {
    // As GRASS's own modules do when they are typed without arguments.
    let wants_dialog = words.is_empty() && Session::current().is_some() && std::io::stdin().is_terminal();
    match Request::among(words).or(wants_dialog.then_some(Request::Dialog)) {
        Some(Request::Help) => print(&help::module(module))?,
        Some(Request::Xml) => print(&xml::describe(module)?)?,
        Some(Request::Html) => print(&manual::html(module, ""))?,
        Some(Request::Markdown) => print(&manual::markdown(module))?,
        Some(Request::Version) => print(&version())?,
        Some(Request::Dialog) => return Ok(Handled::NeedsDialog),
        None => run(module, &Arguments::parse(module, words)?, console)?,
    }
    Ok(Handled::Done)
}

/// Our version on one line, and on the next that of the GDAL that a run would use, with its file.
pub fn version() -> String {
    let gdal = match gdal::library::load() {
        Ok(gdal) => format!("GDAL {} at {}", gdal.release, gdal.path.display()),
        Err(cause) => format!("No GDAL: {cause}"),
    };
    format!("richness {}\n{gdal}\n", env!("CARGO_PKG_VERSION"))
}

fn run(module: &Module, arguments: &Arguments, console: &mut Console) -> Result<()> {
    *console = Console::new(arguments.verbosity);
    for key in &arguments.zeros {
        console.tell(&format!("{key}=0 is read as if {key}= were not given"));
    }
    if matches!(arguments.purpose, Purpose::Run | Purpose::Classes) {
        gdal::start()?;
        signals::watch();
        last_resort::catch_panics();
    }
    let command = (module.entry.read)(&|parameter| arguments.lookup(parameter))?;
    command.check(console)?;
    match arguments.purpose {
        Purpose::Check => Ok(()),
        Purpose::Json => print(&json::describe(module, arguments)?),
        Purpose::Run | Purpose::Classes => {
            let session = Session::current();
            let context = Context {
                console,
                session: session.as_ref(),
                command: arguments.command(),
                overwrite: arguments.overwrite,
                files: arguments.files(),
            };
            if arguments.purpose == Purpose::Classes {
                return print(&command.classes(&context)?);
            }
            command.run(&context).inspect(|()| console.pass_on_warnings())
        }
    }
}
