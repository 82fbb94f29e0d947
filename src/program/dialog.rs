//! `--ui`: the dialog that GRASS generates for a module.

use std::path::Path;
use std::process::Command;

use crate::error::{Error, ErrorKind, Result, bail, error};
use crate::install;
use crate::interface::{Module, signals};
use crate::io::grass::Session;
use crate::io::staging::{Child, Scratch};

/// Opens it, filled in with the other `words`.
pub fn open(module: &Module, words: &[String]) -> Result<()> {
    let base = Session::current().and(std::env::var_os("GISBASE"));
    let base = base.ok_or_else(|| {
        error!(Host, "--ui opens GRASS's dialog, and needs a GRASS session. Start GRASS first")
    })?;
    let forms = Path::new(&base).join("gui/wxpython/gui_core/forms.py");
    if !forms.exists() {
        bail!(
            Host,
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
        let quoted = words.iter().filter(|word| *word != "--ui").map(|word| format!(" {}", quote(word)));
        let python = std::env::var_os("GRASS_PYTHON").unwrap_or("python3".into());
        let command = module.name.to_owned() + &quoted.collect::<String>();
        let path = path.map_err(std::io::Error::other)?;
        Child::spawn(Command::new(python).arg(forms).arg(command).env("PATH", path))?.0.wait()
    };
    signals::watch();
    match open() {
        Ok(status) if status.success() => Ok(()),
        Ok(_) => bail!(
            Host,
            "GRASS's dialog did not start. It needs a display, and GRASS_PYTHON must name a Python with \
             wxPython"
        ),
        Err(cause) => Err(Error::because(ErrorKind::Host, "Cannot start GRASS's dialog", cause)),
    }
}

/// For the dialog, which splits a command as a Unix shell does, but on Windows first doubles each backslash.
fn quote(word: &str) -> String {
    if cfg!(windows) {
        format!("\"{}\"", word.replace('"', "\"'\"'\""))
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}
