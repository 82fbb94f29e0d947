//! Results are written in a temporary folder beside their place, and moved there once all are complete.
//! A failure or a signal removes the folders, so whatever was there before stays whole.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::{access, disk, process};
use crate::error::{Error, Result, bail, error};
use crate::sync::lock;

/// What a signal has to clean up. It is locked during [`commit`], which a signal therefore never cuts short.
static LEFTOVERS: Mutex<Leftovers> =
    Mutex::new(Leftovers { folders: Vec::new(), children: Vec::new(), committed: false });

struct Leftovers {
    folders: Vec<PathBuf>,
    children: Vec<u32>,
    committed: bool,
}

/// A folder that is removed, with all in it, when dropped or on a signal.
pub struct Scratch(PathBuf);

impl Scratch {
    /// A new hidden and private folder in `parent`. Its name has the process's id, by which QGIS removes it after a kill.
    pub fn new(parent: &Path) -> io::Result<Self> {
        let mut leftovers = lock(&LEFTOVERS);
        // Without this, the error would name the temporary folder instead of its parent.
        let cause = |error: io::Error| io::Error::from(error.kind());
        let (mut builder, prefix) = (tempfile::Builder::new(), format!(".richness-{}-", std::process::id()));
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        let folder = builder.prefix(&prefix).tempdir_in(parent).map_err(cause)?.keep();
        leftovers.folders.push(folder.clone());
        Ok(Self(folder))
    }

    /// Takes charge of a folder that another program is about to make.
    pub fn adopt(folder: PathBuf) -> Self {
        lock(&LEFTOVERS).folders.push(folder.clone());
        Self(folder)
    }

    pub fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        let mut leftovers = lock(&LEFTOVERS);
        _ = fs::remove_dir_all(&self.0);
        leftovers.folders.retain(|folder| *folder != self.0);
    }
}

/// A child process that is killed when dropped or on a signal.
pub struct Child(pub std::process::Child);

impl Child {
    pub fn spawn(command: &mut std::process::Command) -> io::Result<Self> {
        let mut leftovers = lock(&LEFTOVERS);
        let child = command.spawn()?;
        leftovers.children.push(child.id());
        Ok(Self(child))
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        lock(&LEFTOVERS).children.retain(|&id| id != self.0.id());
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

/// From now on a signal does not end the run.
pub fn finish_regardless() {
    lock(&LEFTOVERS).committed = true;
}

/// Cleans up and calls `exit`, unless the results are already in place.
pub fn abandon(exit: impl FnOnce()) {
    let leftovers = lock(&LEFTOVERS);
    if leftovers.committed {
        return;
    }
    clean_up(&leftovers);
    exit();
}

/// Ends the run from where no error can be returned, such as an allocator. Any lock may be held.
pub fn die(cause: std::fmt::Arguments) -> ! {
    thread_local!(static IS_DYING: std::cell::Cell<bool> = const { std::cell::Cell::new(false) });
    static DYING: Mutex<()> = Mutex::new(());
    if !IS_DYING.replace(true) {
        let _alone = lock(&DYING);
        _ = writeln!(io::stderr(), "ERROR: {cause}");
        let patiently = |_| {
            LEFTOVERS
                .try_lock()
                .inspect_err(|_| std::thread::sleep(std::time::Duration::from_millis(10)))
                .ok()
        };
        let leftovers = (0..300).find_map(patiently);
        leftovers.iter().for_each(|leftovers| clean_up(leftovers));
    }
    process::end()
}

fn clean_up(leftovers: &Leftovers) {
    leftovers.children.iter().copied().for_each(process::kill);
    for folder in &leftovers.folders {
        // Other threads still run, and may add a file while the folder is being emptied.
        if !(0..20).any(|_| fs::remove_dir_all(folder).is_ok() || !folder.exists()) {
            process::remove_afterwards(folder);
        }
    }
}

/// What tells one state of a file from the next; `None` if there is no file.
pub type Fingerprint = Option<(u64, Option<std::time::SystemTime>, Option<std::time::SystemTime>)>;

pub fn fingerprint(path: &Path) -> Fingerprint {
    path.metadata().ok().map(|file| (file.len(), file.modified().ok(), file.created().ok()))
}

/// A complete result that waits to be moved into place.
pub struct Staged {
    /// As the user wrote it.
    pub name: String,
    /// Holds the new files, and the old ones while they are replaced.
    pub scratch: Scratch,
    /// What must not exist yet, unless it may be overwritten.
    pub protected: Vec<PathBuf>,
    /// A file that the result takes other layers from, which must still be as it was then.
    pub based_on: Option<(PathBuf, Fingerprint)>,
    /// What belongs to the old result and has no successor.
    pub stale: Vec<PathBuf>,
    /// From where to where. The last makes the result visible.
    pub moves: Vec<(PathBuf, PathBuf)>,
}

pub fn exists_already(name: impl std::fmt::Display) -> Error {
    error!(Output, "{name} exists already. Add --overwrite to replace it, or choose another name")
}

/// The error for a file in the system's temporary folder that cannot be written.
pub fn temporary_failure(cause: impl std::fmt::Display) -> Error {
    let (folder, cause) = (std::env::temp_dir(), cause.to_string());
    let is_full = ["is full", "No space left", "not enough space"].iter().any(|words| cause.contains(words));
    let state = if is_full { "is full" } else { "cannot be written, and may be full" };
    let variable = if cfg!(windows) { "TMP" } else { "TMPDIR" };
    error!(
        Output,
        "The temporary folder {} {state} ({cause}). Free some space there, or set {variable} to another folder",
        folder.display()
    )
}

pub fn with_ending(path: &Path, ending: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(ending);
    name.into()
}

/// Whether a program is writing to the SQLite file at `path`, or has it open in a way that lets it.
pub fn is_open_database(path: &Path) -> bool {
    ["-wal", "-journal"].iter().any(|ending| with_ending(path, ending).exists())
}

/// Moves the results into place.
pub fn commit(results: Vec<Staged>) -> Result<()> {
    // Runs that write to the same folder take turns. Where folders cannot be locked, each rename is still atomic.
    let mut folders: Vec<&Path> =
        results.iter().filter_map(|result| result.moves.last()?.1.parent()).collect();
    folders.sort_unstable();
    folders.dedup();
    let _turns: Vec<File> = folders.into_iter().filter_map(disk::take_turn).collect();

    let mut targets = std::collections::HashMap::new();
    for result in &results {
        if let Some(taken) = result.protected.iter().find(|path| path.exists()) {
            bail!(Output, "{}", exists_already(taken.display()));
        }
        if result
            .based_on
            .as_ref()
            .is_some_and(|(path, old)| fingerprint(path) != *old || is_open_database(path))
        {
            let cause =
                "another program wrote to it during this run, and those layers would be lost. Run this again";
            return Err(Error::cannot_write(&result.name, cause));
        }
        for (from, to) in &result.moves {
            if targets.insert(to, from).is_some_and(|other| fs::read(other).ok() != fs::read(from).ok()) {
                bail!(
                    Output,
                    "Two outputs would both write {}. Give them names that differ before the extension",
                    to.display()
                );
            }
        }
    }
    let mut leftovers = lock(&LEFTOVERS);
    let mut undo = Vec::new();
    for result in &results {
        if let Err(cause) = replace(result, &mut undo) {
            undo.iter().rev().for_each(|(from, to)| _ = disk::rename(from, to));
            drop(leftovers);
            return Err(Error::cannot_write(&result.name, cause));
        }
    }
    leftovers.committed = true;
    drop(leftovers);
    Ok(())
}

/// Each new file gets the permissions of the one that it replaces, or else those of the old result's main file.
fn keep_access(result: &Staged) -> io::Result<()> {
    let main = result.moves.last().map(|(_, to)| to);
    for (new, to) in result.moves.iter().filter(|(new, _)| new.is_file()) {
        if let Some(old) = [to].into_iter().chain(main).find(|old| old.is_file()) {
            access::copy(old, new)?;
        }
    }
    Ok(())
}

/// Notes in `undo` the renames that, in reverse order, would put everything back.
fn replace(result: &Staged, undo: &mut Vec<(PathBuf, PathBuf)>) -> io::Result<()> {
    keep_access(result)?;
    // A file that takes the last place is replaced in one step, so that its name is never missing.
    let atomic = result.moves.last().filter(|(from, _)| from.is_file());
    let displaced = result.moves.iter().rev().filter(|step| Some(*step) != atomic).map(|(_, to)| to);
    let old = displaced.chain(&result.stale).filter(|path| path.symlink_metadata().is_ok());
    let mut aside = (0..).map(|number| result.scratch.path().join(format!(".old-{number}")));
    let steps: Vec<_> = old.cloned().zip(&mut aside).chain(result.moves.iter().cloned()).collect();
    for (from, to) in steps {
        fs::create_dir_all(to.parent().unwrap_or(&to))?;
        let kept = result.scratch.path().join(".old");
        let replaces = to.exists();
        // A link to a file that Windows keeps could not be removed either.
        disk::check_not_in_use(&to)?;
        let is_kept = replaces && fs::hard_link(&to, &kept).is_ok();
        disk::rename(&from, &to)?;
        undo.extend(if replaces { is_kept.then_some((kept, to)) } else { Some((to, from)) });
    }
    Ok(())
}
