//! The command line: `richness MODULE ...`, or `MODULE ...` through a link of that name.

mod arguments;
mod console;
mod descriptor;
mod help;
mod last_resort;
pub mod manual;
mod signals;
pub mod spec;
mod xml;

use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

pub use arguments::Arguments;
pub use console::Console;
pub use last_resort::Allocator;

use self::arguments::Request;
use self::spec::Module;
use crate::error::{Result, bail, error};
use crate::install;
use crate::io::grass::Session;
use crate::io::staging::{Child, Scratch};
use crate::modules::MODULES;
use crate::raster::Monitor;

const VERSION: &str = concat!("richness ", env!("CARGO_PKG_VERSION"), "\n");

pub fn main() -> ExitCode {
    let mut console = Console::new(None);
    match dispatch(&mut console) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            console.error(&error.to_string());
            ExitCode::FAILURE
        }
    }
}

fn print(text: &str) -> Result<()> {
    match std::io::stdout().write_all(text.as_bytes()) {
        Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => {
            bail!("cannot write to the standard output: {cause}")
        }
        _ => Ok(()),
    }
}

fn dispatch(console: &mut Console) -> Result<()> {
    let mut arguments = std::env::args_os();
    let program = PathBuf::from(arguments.next().unwrap_or_default());
    let not_text = |word: std::ffi::OsString| {
        error!("'{}' is not valid UTF-8, which GDAL needs; rename the file", word.display())
    };
    let words = arguments.map(|word| word.into_string().map_err(not_text)).collect::<Result<Vec<_>>>()?;
    let named = |name: &str| {
        MODULES.iter().copied().find(|module| module.name == name.strip_suffix(".exe").unwrap_or(name))
    };
    if let Some(module) = program.file_name().and_then(|name| named(name.to_str()?)) {
        return run(module, &words, console);
    }
    let Some((first, rest)) = words.split_first() else { return print(&help::overview()) };
    match first.as_str() {
        "--help" | "-h" | "help" => {
            print(&rest.first().and_then(|name| named(name)).map_or_else(help::overview, help::module))
        }
        "--version" | "-V" => print(VERSION),
        "install" | "uninstall" if Request::among(rest) == Some(Request::Help) => print(&help::overview()),
        "install" | "uninstall" => install::run(first == "install", rest, console),
        "qgis-descriptor" => print(&descriptor::describe()),
        name => match named(name) {
            Some(module) => run(module, rest, console),
            None => bail!(
                "'{name}' is not a module; start with one of {}",
                crate::text::list(MODULES.iter().map(|module| module.name))
            ),
        },
    }
}

fn run(module: &'static Module, words: &[String], console: &mut Console) -> Result<()> {
    // As GRASS's own modules do when they are typed without arguments.
    let wants_dialog = words.is_empty() && Session::current().is_some() && std::io::stdin().is_terminal();
    match Request::among(words).or(wants_dialog.then_some(Request::Dialog)) {
        Some(Request::Help) => print(&help::module(module)),
        Some(Request::Xml) => print(&xml::describe(module)),
        Some(Request::Html) => print(&manual::html(module, "")),
        Some(Request::Markdown) => print(&manual::markdown(module)),
        Some(Request::Version) => print(VERSION),
        Some(Request::Dialog) => open_dialog(module, words),
        None => {
            let arguments = Arguments::parse(module, words)?;
            *console = Console::new(arguments.verbosity);
            arguments
                .zeros
                .iter()
                .for_each(|key| console.warn(&format!("{key}=0 is taken to mean that {key}= is not given")));
            if arguments.only_check {
                return (module.check)(&arguments, console);
            }
            crate::io::gdal::start();
            signals::watch();
            last_resort::catch_panics();
            (module.run)(&arguments, console).inspect(|()| console.pass_on_warnings())
        }
    }
}

/// Opens the dialog that GRASS generates, filled in with the other `words`.
fn open_dialog(module: &Module, words: &[String]) -> Result<()> {
    let base = Session::current().and(std::env::var_os("GISBASE"));
    let base = base
        .ok_or_else(|| error!("--ui opens GRASS's dialog, and needs a GRASS session; start GRASS first"))?;
    let forms = Path::new(&base).join("gui/wxpython/gui_core/forms.py");
    if !forms.exists() {
        bail!(
            "--ui needs GRASS's graphical interface, which is not installed (on Debian: the package grass-gui)"
        );
    }
    let open = || {
        // The dialog runs the module by its name, which need not be installed.
        let links = Scratch::new(&std::env::temp_dir())?;
        install::place_program(&std::env::current_exe()?, links.path(), module.name)?;
        let path = std::env::var_os("PATH").unwrap_or_default();
        let path =
            std::env::join_paths([links.path().to_owned()].into_iter().chain(std::env::split_paths(&path)));
        let quoted = words
            .iter()
            .filter(|word| *word != "--ui")
            .map(|word| format!(" '{}'", word.replace('\'', r"'\''")));
        let python = std::env::var_os("GRASS_PYTHON").unwrap_or("python3".into());
        let command = module.name.to_owned() + &quoted.collect::<String>();
        let path = path.map_err(std::io::Error::other)?;
        Child::spawn(Command::new(python).arg(forms).arg(command).env("PATH", path))?.0.wait()
    };
    signals::watch();
    match open() {
        Ok(status) if status.success() => Ok(()),
        Ok(_) => bail!(
            "GRASS's dialog did not start; it needs a display, and GRASS_PYTHON must name a Python with wxPython"
        ),
        Err(cause) => bail!("cannot start GRASS's dialog: {cause}"),
    }
}
