//! Messages and progress on stderr, as GRASS_MESSAGE_FORMAT and GRASS_VERBOSE ask.
//! A stderr that cannot be written is no reason to stop a run.

use std::cell::{Cell, RefCell};
use std::collections::HashSet;
use std::io::{IsTerminal, Write};

use indicatif::{ProgressBar, ProgressStyle};

use crate::error::{Error, Result};
use crate::raster::Monitor;

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Standard,
    Plain,
    /// For GRASS's dialogs and our QGIS plugin.
    Gui,
    Silent,
}

pub struct Console {
    format: Format,
    /// As GRASS_VERBOSE: -1 for errors alone, 0 adds warnings, 1 progress, 2 messages, 3 details.
    verbosity: i32,
    messages: Cell<u32>,
    /// While a pass is going on.
    percent: Cell<Option<u64>>,
    bar: RefCell<Option<ProgressBar>>,
    /// Each warning is given once.
    warned: RefCell<HashSet<String>>,
}

/// Writes to the standard output. A reader that has left is no error.
pub fn print(text: &str) -> Result<()> {
    match std::io::stdout().write_all(text.as_bytes()) {
        Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Error::cannot_write("to the standard output", cause))
        }
        _ => Ok(()),
    }
}

fn eprint(text: &str) {
    _ = std::io::stderr().write_all(text.as_bytes());
}

impl Console {
    /// `verbosity` is what the command line asks for, if anything.
    pub fn new(verbosity: Option<i32>) -> Self {
        let format = match std::env::var("GRASS_MESSAGE_FORMAT").unwrap_or_default().to_lowercase().as_str() {
            "gui" => Format::Gui,
            "plain" => Format::Plain,
            "silent" => Format::Silent,
            _ => Format::Standard,
        };
        let verbosity =
            verbosity.or_else(|| std::env::var("GRASS_VERBOSE").ok()?.trim().parse().ok()).unwrap_or(2);
        Self {
            format,
            verbosity,
            messages: Cell::new(0),
            percent: Cell::new(None),
            bar: RefCell::new(None),
            warned: RefCell::default(),
        }
    }

    pub fn is_in_gui(&self) -> bool {
        self.format == Format::Gui
    }

    pub fn message(&self, text: &str) {
        self.pass_on_warnings();
        self.say(2, "MESSAGE", "", text);
    }

    pub fn error(&self, text: &str) {
        self.pass_on_warnings();
        self.say(i32::MIN, "ERROR", "ERROR: ", &text.replace(['\n', '\r'], " "));
    }

    /// Shows what GDAL has warned of, on any thread.
    pub fn pass_on_warnings(&self) {
        crate::io::gdal::take_warnings().iter().for_each(|warning| self.warn(warning));
    }

    fn say(&self, least_verbosity: i32, kind: &str, prefix: &str, text: &str) {
        if self.verbosity < least_verbosity {
            return;
        }
        self.end_progress();
        if self.format == Format::Gui {
            let id =
                format!("({},{})", std::process::id(), self.messages.replace(self.messages.get() + 1) + 1);
            let lines: String = text.lines().map(|line| format!("GRASS_INFO_{kind}{id}: {line}\n")).collect();
            eprint(&format!("\n{lines}GRASS_INFO_END{id}\n"));
        } else {
            eprint(&format!("{prefix}{text}\n"));
        }
    }

    fn end_progress(&self) {
        self.bar.take().inspect(|bar| bar.finish_and_clear());
        if self.percent.take().is_some() && self.format == Format::Plain {
            eprint("\n");
        }
    }
}

impl Monitor for Console {
    fn progress(&self, done: f64) -> Result<()> {
        self.pass_on_warnings();
        let percent = (done * 100.0) as u64;
        if self.verbosity < 1 {
            return Ok(());
        }
        let before = self.percent.replace(Some(percent));
        match self.format {
            Format::Gui if before != Some(percent) => eprint(&format!("GRASS_INFO_PERCENT: {percent}\n")),
            Format::Plain if before.map(|before| before / 10) != Some(percent / 10) => {
                eprint(&format!("{}{}", percent / 10 * 10, if percent < 100 { ".." } else { "" }));
            }
            Format::Standard if std::io::stderr().is_terminal() => {
                let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%, {eta} left")
                    .unwrap_or_else(|_| ProgressStyle::default_bar());
                self.bar
                    .borrow_mut()
                    .get_or_insert_with(|| ProgressBar::new(1000).with_style(style))
                    .set_position((done * 1000.0) as u64);
            }
            _ => {}
        }
        if percent == 100 {
            self.end_progress();
        }
        Ok(())
    }

    fn warn(&self, message: &str) {
        if self.warned.borrow_mut().insert(message.to_owned()) {
            self.say(0, "WARNING", "WARNING: ", message);
        }
    }

    fn note(&self, message: &str) {
        self.say(3, "MESSAGE", "", message);
    }
}
