//! GRASS's lists of add-ons, from which g.extension and the Tools tab know of them.

use std::path::Path;
use std::{fs, io};

use quick_xml::escape::escape;
use quick_xml::events::Event;

use super::{about, write};

/// An add-on in a list, with the XML of its elements.
pub struct AddOn {
    pub name: &'static str,
    pub elements: String,
}

const EMPTY: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<!DOCTYPE task SYSTEM \"grass-addons.dtd\">\n\
                     <addons version=\"8\">\n</addons>\n";

pub fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>", escape(text))
}

/// Takes `ours` out of the list at `path`, and with `install` puts them at its end. All else stays as it is.
pub fn edit(path: &Path, ours: &[AddOn], install: bool) -> io::Result<()> {
    if !install && !path.exists() {
        return Ok(());
    }
    let old = if path.exists() { about(path, fs::read(path))? } else { Vec::new() };
    let old = if old.trim_ascii().is_empty() { EMPTY.as_bytes() } else { &old };
    let new = edited(old, ours, install).ok_or_else(|| {
        io::Error::other(format!("{} is damaged. Run g.extension -a to make a new one", path.display()))
    })?;
    write(path, new)
}

fn edited(old: &[u8], ours: &[AddOn], install: bool) -> Option<Vec<u8>> {
    let (mut reader, mut new, mut copied) = (quick_xml::Reader::from_reader(old), Vec::new(), 0);
    loop {
        let start = reader.buffer_position() as usize;
        match reader.read_event().ok()? {
            Event::Start(task) if task.name().as_ref() == "task" => {
                let name = task.try_get_attribute("name").ok()??;
                reader.read_to_end(task.name()).ok()?;
                if ours.iter().any(|own| *name.value == *own.name) {
                    new.extend(old[copied..start].trim_ascii_end());
                    copied = reader.buffer_position() as usize;
                }
            }
            Event::End(end) if end.name().as_ref() == "addons" => {
                new.extend(&old[copied..start]);
                for AddOn { name, elements } in ours.iter().filter(|_| install) {
                    new.extend(format!("    <task name=\"{name}\">{elements}</task>\n").bytes());
                }
                new.extend(&old[start..]);
                return Some(new);
            }
            Event::Eof => return None,
            _ => {}
        }
    }
}
