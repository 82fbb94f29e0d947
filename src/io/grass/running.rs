//! Running GRASS's modules. Only those that are programs are used: on Windows, a script needs a shell.

use std::env::consts::EXE_SUFFIX;
use std::fs::File;
use std::io::{Read, Seek};
use std::process::{Command, Stdio};

use crate::error::{Error, ErrorKind, Result, error};
use crate::io::staging::Child;
use crate::io::text_file;

/// A GRASS module that is running.
pub struct Running {
    module: &'static str,
    child: Child,
    messages: File,
}

impl Running {
    /// `variables` are set for it, or with `None` removed.
    pub fn start(
        module: &'static str,
        arguments: &[&str],
        variables: &[(&str, Option<&str>)],
    ) -> Result<Self> {
        let start = || {
            let messages = tempfile::tempfile()?;
            // Rust adds .exe only to a name without a dot.
            let mut command = Command::new(format!("{module}{EXE_SUFFIX}"));
            command.args(arguments).envs([
                ("GRASS_MESSAGE_FORMAT", "plain"),
                ("GRASS_VERBOSE", "0"),
                ("LC_NUMERIC", "C"),
            ]);
            for &(name, value) in variables {
                match value {
                    Some(value) => command.env(name, value),
                    None => command.env_remove(name),
                };
            }
            let child = Child::spawn(
                command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(messages.try_clone()?),
            )?;
            Ok(Self { module, child, messages })
        };
        start().map_err(|cause: std::io::Error| {
            Error::because(ErrorKind::Host, format!("Cannot run GRASS's {module}"), cause)
        })
    }

    /// What it prints.
    pub fn output(&mut self) -> Option<&mut impl Read> {
        self.child.0.stdout.as_mut()
    }

    pub fn has_ended(&mut self) -> bool {
        !matches!(self.child.0.try_wait(), Ok(None))
    }

    /// Waits for the module, and returns what it printed.
    pub fn finish(&mut self) -> Result<String> {
        let mut text = Vec::new();
        let read = self.child.0.stdout.iter_mut().try_for_each(|out| out.read_to_end(&mut text).map(drop));
        match read.and_then(|()| self.child.0.wait()) {
            Ok(status) if status.success() => Ok(text_file::decode(&text).into_owned()),
            _ => Err(self.failure()),
        }
    }

    fn failure(&mut self) -> Error {
        _ = self.child.0.wait();
        let mut text = Vec::new();
        _ = self.messages.rewind().and_then(|()| self.messages.read_to_end(&mut text));
        let text = String::from_utf8_lossy(&text);
        let cause =
            text.rsplit("ERROR:").next().unwrap_or_default().split_whitespace().collect::<Vec<_>>().join(" ");
        error!(
            Host,
            "GRASS's {} failed: {}",
            self.module,
            if cause.is_empty() { "it was stopped" } else { &cause }
        )
    }
}

/// Runs a module, and returns what it prints.
pub fn run(module: &'static str, arguments: &[&str]) -> Result<String> {
    Running::start(module, arguments, &[])?.finish()
}

/// As [`run`], for a module that reports with the first of `forms` before GRASS 8.5, and with the second from then on.
/// `keys` are those that the caller reads, with spaces between them.
pub fn report(module: &'static str, forms: [&str; 2], rest: &[&str], keys: &str) -> Result<String> {
    let ask = |form: &str| run(module, &form.split(' ').chain(rest.iter().copied()).collect::<Vec<_>>());
    if release() >= [8, 5] { newer_or_older(ask, forms, keys) } else { ask(forms[0]) }
}

/// The previews of 8.5 have only some of its forms, and a later release may rename a key.
fn newer_or_older(ask: impl Fn(&str) -> Result<String>, [old, new]: [&str; 2], keys: &str) -> Result<String> {
    let has = |text: &str, key: &str| {
        text.lines().any(|line| line.split_once('=').is_some_and(|pair| pair.0.trim() == key))
    };
    match ask(new) {
        Ok(text) if keys.split_whitespace().all(|key| has(&text, key)) => Ok(text),
        _ => ask(old),
    }
}

/// GRASS's major and minor number; zeros if it does not say.
fn release() -> [u32; 2] {
    let base = std::path::PathBuf::from(std::env::var_os("GISBASE").unwrap_or_default());
    let text = std::fs::read_to_string(base.join("etc/VERSIONNUMBER")).unwrap_or_default();
    let mut numbers = text.split(|c: char| !c.is_ascii_digit()).map(|number| number.parse().unwrap_or(0));
    [(); 2].map(|()| numbers.next().unwrap_or(0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_older_flags_are_used_if_the_newer_fail_or_lack_a_key() {
        let ask = |form: &str| if form.is_empty() { Err(error!("failed")) } else { Ok(form.to_owned()) };
        for (new, expected) in [("n=1\ns=2", "n=1\ns=2"), ("north=1\ns=2", "old"), ("", "old")] {
            assert_eq!(newer_or_older(ask, ["old", new], "n s").unwrap(), expected);
        }
    }
}
