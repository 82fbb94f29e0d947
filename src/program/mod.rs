//! The program: `richness MODULE ...`, `MODULE ...` through a link of that name, and its own commands.

mod dialog;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::builder::PossibleValuesParser;
use clap::{Arg, Args, CommandFactory, FromArgMatches, Parser};

use crate::error::{Result, bail, error};
use crate::install::{self, Host};
use crate::interface::{Console, Handled, Module, descriptor, dispatch, print, version};
use crate::io::process;
use crate::modules::MODULES;

/// How many different things are near each place?
#[derive(Parser)]
#[command(name = "richness", version, term_width = 90)]
enum Action {
    /// Sets the modules up in GRASS or QGIS
    Install(Installing),
    /// Removes them from there
    Uninstall(Installing),
    /// Prints the script that completes commands and options in a shell
    Completions { shell: clap_complete::Shell },
    #[command(hide = true)]
    QgisDescriptor,
}

#[derive(Args)]
struct Installing {
    host: Option<Host>,
    /// For QGIS: a user profile other than the one that it will open
    #[arg(long, value_name = "NAME", allow_hyphen_values = true)]
    profile: Option<String>,
}

pub fn main() -> ExitCode {
    let mut console = Console::new(None);
    match start(&mut console) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            console.error(&error.to_string());
            ExitCode::FAILURE
        }
    }
}

fn start(console: &mut Console) -> Result<()> {
    let mut arguments = std::env::args_os();
    let program = PathBuf::from(arguments.next().unwrap_or_default());
    let not_text = |word: std::ffi::OsString| {
        error!(Options, "'{}' is not valid UTF-8, which GDAL needs. Rename the file", word.display())
    };
    // Other users of a computer can see its command lines, so the QGIS plugin passes a word with a secret this way.
    let from_variable = |word: std::ffi::OsString| {
        let name = word.to_str().and_then(|word| word.strip_prefix("--argument-in="));
        name.and_then(std::env::var_os).unwrap_or(word)
    };
    let words = arguments.map(from_variable).map(|word| word.into_string().map_err(not_text));
    let words = words.collect::<Result<Vec<_>>>()?;
    let named = |name: &str| {
        let name = if cfg!(windows) { name.to_lowercase() } else { name.to_owned() };
        MODULES.iter().copied().find(|module| module.name == name.strip_suffix(".exe").unwrap_or(&name))
    };
    // A module's words follow GRASS's syntax, which clap does not.
    let linked = program.file_name().and_then(|name| named(name.to_str()?));
    let (module, words) = match (linked, &words[..]) {
        (_, [command, folder]) if command == process::REMOVE_SCRATCH => {
            process::remove_scratch(folder.as_ref());
            return Ok(());
        }
        (Some(module), _) => (module, &words[..]),
        (_, [first, second, ..])
            if ["help", "--help", "-h"].contains(&&**first) && named(second).is_some() =>
        {
            (named(second).unwrap_or(MODULES[0]), &words[..1])
        }
        _ => match words.first().and_then(|first| named(first)) {
            Some(module) => (module, &words[1..]),
            None => return own_command(&words, console),
        },
    };
    match dispatch(module, words, console)? {
        Handled::Done => Ok(()),
        Handled::NeedsDialog => dialog::open(module, words),
    }
}

/// The program's own commands, and the modules for the sake of help and completions.
fn commands() -> clap::Command {
    let listed = |module: &&Module| {
        let keys = module.options().map(|option| option.to_string()).collect::<Vec<_>>();
        let flags = module
            .flags()
            .map(|(letter, flag)| Arg::new(flag.key).short(letter).num_args(0).help(flag.label));
        let command =
            clap::Command::new(module.name).about(module.summary.trim_end_matches('.')).display_order(0);
        let common = ["overwrite", "quiet", "verbose"].map(|name| Arg::new(name).long(name).num_args(0));
        command
            .args(flags)
            .args(common)
            .arg(Arg::new("options").num_args(0..).value_parser(PossibleValuesParser::new(keys)))
    };
    let examples: String =
        MODULES.iter().map(|own| format!("  richness {} {}\n", own.name, own.example)).collect();
    let after = format!("Examples:\n{examples}  richness r.richness --help\n  richness install qgis");
    let own = Action::command().mut_subcommands(|command| command.display_order(1));
    own.subcommands(MODULES.iter().map(listed)).after_help(after)
}

fn own_command(words: &[String], console: &Console) -> Result<()> {
    let mut commands = commands();
    match words.first().map(String::as_str) {
        None => return print(&commands.render_help().to_string()),
        Some(name)
            if name != "help" && !name.starts_with('-') && commands.find_subcommand(name).is_none() =>
        {
            bail!(
                Options,
                "'{name}' is not a module. Start with one of {}",
                crate::text::list(MODULES.iter().map(|module| module.name))
            )
        }
        Some(_) => {}
    }
    // GRASS's other ways to ask for help.
    let words = words.iter().map(|word| if ["--h", "-help"].contains(&&**word) { "--help" } else { word });
    let matches = commands.try_get_matches_from_mut(["richness"].into_iter().chain(words));
    match matches.and_then(|matches| Action::from_arg_matches(&matches)) {
        Ok(Action::Install(setup)) => install::run(true, setup.host, setup.profile.as_deref(), console),
        Ok(Action::Uninstall(setup)) => install::run(false, setup.host, setup.profile.as_deref(), console),
        Ok(Action::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut commands, "richness", &mut script);
            print(&String::from_utf8_lossy(&script))
        }
        Ok(Action::QgisDescriptor) => print(&descriptor::describe(MODULES)?),
        Err(answer) if answer.kind() == clap::error::ErrorKind::DisplayVersion => print(&version()),
        Err(answer) if !answer.use_stderr() => print(&answer.to_string()),
        Err(fault) => {
            let fault = fault.to_string();
            let first = fault.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
            bail!(Options, "{}. See richness --help", first.split_whitespace().collect::<Vec<_>>().join(" "))
        }
    }
}
