//! Messages and progress on stderr, as GRASS_MESSAGE_FORMAT and GRASS_VERBOSE ask.
//! A stderr that cannot be written is no reason to stop a run.

use std::cell::{Cell, RefCell};
use std::collections::HashSet;
use std::io::{IsTerminal, Write};
use std::time::Instant;

use indicatif::{ProgressBar, ProgressStyle};

use crate::error::{Error, Result};
use crate::raster::Monitor;
use crate::secrets;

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
    /// The last that was shown, and whether a plain line of those is open.
    percent: Cell<Option<u64>>,
    is_line_open: Cell<bool>,
    /// When the work began, until its length has been told.
    start: Cell<Option<Instant>>,
    bar: RefCell<Option<ProgressBar>>,
    /// Each warning, and each line of the summary, is given once.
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

/// A message that ends with something to type gets none, as it could be taken for a part of that.
fn with_full_stop(text: &str) -> String {
    let last = text.rsplit(' ').next().unwrap_or_default();
    let is_word = last.ends_with(|c: char| c.is_alphanumeric() || "')".contains(c))
        && !last.contains(['=', '/', '\\'])
        && !last.starts_with('-');
    format!("{text}{}", if is_word { "." } else { "" })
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
            is_line_open: Cell::new(false),
            start: Cell::new(Some(Instant::now())),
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
        self.say(i32::MIN, "ERROR", "ERROR: ", &with_full_stop(&text.replace(['\n', '\r'], " ")));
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
        let text = secrets::hide(text);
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
        if self.is_line_open.take() {
            eprint("\n");
        }
    }
}

/// What to say of a run that has done the share `done` in `seconds`, if it will take over a minute.
fn forecast(seconds: f64, done: f64) -> Option<String> {
    let minutes = seconds / done / 60.0;
    // The start of a run says little about the rest.
    (seconds >= 5.0 && (done >= 0.02 || seconds >= 20.0) && (1.0..1e6).contains(&minutes)).then(|| {
        match minutes {
            ..1.5 => "This will take about a minute".to_owned(),
            ..120.0 => format!("This will take about {minutes:.0} minutes"),
            _ => format!("This will take about {:.0} hours", minutes / 60.0),
        }
    })
}

impl Console {
    /// Ends the progress of a run that has put its results in place. Before that, it stays below 100%.
    pub fn finish(&self) {
        self.show(1.0);
        self.end_progress();
    }

    fn show(&self, done: f64) {
        let percent = (done * 100.0) as u64;
        // A pass that has to start again does not take the progress back.
        if self.verbosity < 1 || Some(percent) < self.percent.get() {
            return;
        }
        let before = self.percent.replace(Some(percent));
        match self.format {
            Format::Gui if before != Some(percent) => eprint(&format!("GRASS_INFO_PERCENT: {percent}\n")),
            Format::Plain if before.map(|before| before / 10) != Some(percent / 10) => {
                eprint(&format!("{}{}", percent / 10 * 10, if percent < 100 { ".." } else { "" }));
                self.is_line_open.set(true);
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
    }
}

impl Monitor for Console {
    fn progress(&self, done: f64) -> Result<()> {
        self.pass_on_warnings();
        let seconds = self.start.get().map(|start| start.elapsed().as_secs_f64());
        if let Some(forecast) = seconds.and_then(|seconds| forecast(seconds, done)) {
            self.start.set(None);
            self.message(&forecast);
        }
        self.show(done.min(0.99));
        Ok(())
    }

    fn warn(&self, message: &str) {
        if self.warned.borrow_mut().insert(message.to_owned()) {
            self.say(0, "WARNING", "WARNING: ", &with_full_stop(message));
        }
    }

    fn tell(&self, message: &str) {
        if self.warned.borrow_mut().insert(message.to_owned()) {
            self.message(&with_full_stop(message));
        }
    }

    fn note(&self, message: &str) {
        self.say(3, "MESSAGE", "", message);
    }
}

#[cfg(test)]
mod tests {
    use super::forecast;

    #[test]
    fn only_a_run_of_over_a_minute_says_how_long_it_will_take() {
        assert_eq!([forecast(1.0, 0.001), forecast(10.0, 0.5), forecast(30.0, 0.0)], [None, None, None]);
        assert_eq!(forecast(6.0, 0.02).unwrap(), "This will take about 5 minutes");
        assert_eq!(forecast(36.0, 0.001).unwrap(), "This will take about 10 hours");
    }
}
