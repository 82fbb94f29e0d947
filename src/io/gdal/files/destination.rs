//! The place and format of a new file, checked before any work starts.

use std::fs;
use std::path::{Path, PathBuf};

use gdal::vector::sql::Dialect;
use gdal::{Dataset, DatasetOptions, Driver, DriverManager, GdalOpenFlags, Metadata};

use super::{contents, drivers};
use crate::error::{Error, Result, bail, error};
use crate::io::dataset::CreateOptions;
use crate::io::disk;
use crate::io::gdal::ffi;
use crate::io::gdal::messages::{checked, tried};
use crate::io::staging::{self, Fingerprint, Scratch, Staged, with_ending};

#[derive(Clone, Copy, PartialEq)]
pub enum DataKind {
    Raster,
    Vector,
    /// A CSV file that is written without GDAL.
    Text,
}

fn writes(driver: &Driver, kind: DataKind) -> bool {
    let can = |key| driver.metadata_item(key, "").is_some();
    can(if kind == DataKind::Raster { "DCAP_RASTER" } else { "DCAP_VECTOR" })
        && (can("DCAP_CREATE") || can("DCAP_CREATECOPY"))
}

/// The name of the driver that writes files with the extension of `name`.
pub fn driver_for_extension(name: &str, kind: DataKind) -> Option<String> {
    let extension = Path::new(name).extension()?.to_str()?.to_lowercase();
    let claims = |driver: &Driver| {
        driver
            .metadata_item("DMD_EXTENSIONS", "")
            .is_some_and(|all| all.split(' ').any(|one| one == extension))
    };
    let usual = ["GTiff", "HFA", "netCDF", "GeoJSON"].into_iter().flat_map(DriverManager::get_driver_by_name);
    usual
        .chain(DriverManager::all())
        .find(|driver| writes(driver, kind) && claims(driver))
        .map(|driver| driver.short_name())
}

/// The driver that is to write a file, by `format=` or else by its extension.
fn driver_for(name: &str, kind: DataKind, create_options: CreateOptions) -> Result<String> {
    let usual = if kind == DataKind::Raster { "GTiff" } else { "GPKG" };
    let driver = match create_options.format.map(str::to_owned).or_else(|| driver_for_extension(name, kind)) {
        Some(driver) => driver,
        None => {
            drivers::lack(name).map_or(Ok(()), |lack| Err(Error::cannot_write(name, lack)))?;
            if let Some(extension) = Path::new(name).extension() {
                create_options.monitor.warn(&format!(
                    "The extension .{} is not known, so {name} is written as {usual}",
                    extension.display()
                ));
            }
            usual.to_owned()
        }
    };
    let found = DriverManager::get_driver_by_name(&driver).ok().filter(|driver| writes(driver, kind));
    let driver = found.ok_or_else(|| {
        error!(Output, "format={driver} is not a format that GDAL can write here. Try {usual}")
    })?;
    if ["VRT", "MEM", "Memory"].contains(&driver.short_name().as_str()) {
        return Err(Error::cannot_write(
            name,
            format!("a {} file holds no cells. Choose a format such as {usual}", driver.short_name()),
        ));
    }
    if kind == DataKind::Raster {
        let valid = checked(|| ffi::validate_creation_options(&driver, create_options.creation_options));
        valid.map_err(|cause| error!(Output, "createopt= does not suit the format: {cause}"))?;
    }
    Ok(driver.short_name())
}

/// Endings that GDAL and GIS programs add to a file's whole name for what they cache about it.
const CACHES: [&str; 8] =
    [".aux.xml", ".ovr", ".ovr.aux.xml", ".msk", ".msk.aux.xml", ".aux", ".vat.dbf", ".vat.cpg"];

/// Stands for a backslash in the name of a draft. GDAL takes a backslash for the end of a folder on every system.
const BACKSLASH: &str = "%5C";

pub struct Destination {
    /// As the user wrote it.
    pub name: String,
    pub driver: String,
    pub options: Vec<String>,
    /// Absolute, and past any link.
    path: PathBuf,
    overwrite: bool,
    inputs: Vec<PathBuf>,
    /// For a GeoPackage, its state when its other layers were copied.
    based_on: Option<Fingerprint>,
    /// For an OpenDocument sheet: see [`super::small_numbers`].
    pub small_numbers: Vec<f64>,
    pub scratch: Scratch,
}

impl Destination {
    pub fn new(name: &str, kind: DataKind, create_options: CreateOptions) -> Result<Self> {
        let cannot = |cause: &str| Error::cannot_write(name, cause);
        if super::vsi::is_virtual(name) || name.find("://").is_some_and(|at| at > 1) {
            return Err(cannot(
                "an output must be in a folder on this computer. Write it there, and copy it afterwards",
            ));
        }
        let given = Path::new(name);
        let folder = given.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let folder = disk::resolve(folder)
            .map_err(|_| cannot(&format!("there is no folder {}. Create it first", folder.display())))?;
        let file = given
            .file_name()
            .filter(|_| !name.ends_with(['/', '\\']))
            .ok_or_else(|| cannot("it is the name of a folder. Add a file name"))?;
        let path = disk::resolve(&folder.join(file)).unwrap_or_else(|_| folder.join(file));
        let inputs: Vec<PathBuf> =
            create_options.inputs.iter().flat_map(|input| disk::resolve(input)).collect();
        if is_among(&inputs, &path) {
            bail!(Output, "{name} is the input, or a part of it. Choose another name for the output");
        }
        if path.exists() && !path.is_file() {
            return Err(cannot("it is a folder or a device. Give the name of a file"));
        }
        if path.exists() && !create_options.overwrite {
            return Err(staging::exists_already(name));
        }
        disk::check_not_in_use(&path).map_err(|cause| Error::cannot_write(name, cause))?;

        let driver =
            if kind == DataKind::Text { "CSV".into() } else { driver_for(name, kind, create_options)? };
        // The other layers of a GeoPackage are kept.
        if let Some(lost) = (path.exists() && driver != "GPKG").then(|| contents::loss(&path)).flatten() {
            return Err(cannot(&format!("that would delete {lost}. Choose another name for the output")));
        }
        let scratch = Scratch::new(path.parent().unwrap_or(&folder))
            .map_err(|cause| cannot(&format!("{cause} in its folder. Choose another folder")))?;
        fs::create_dir(scratch.path().join("new")).map_err(|cause| cannot(&cause.to_string()))?;
        let (name, options) = (name.to_owned(), create_options.creation_options.to_vec());
        Ok(Self {
            name,
            driver,
            options,
            path,
            overwrite: create_options.overwrite,
            inputs,
            based_on: None,
            small_numbers: Vec::new(),
            scratch,
        })
    }

    pub fn cannot_write(&self, cause: impl ToString) -> Error {
        let temporary = format!("{}{}", self.scratch.path().join("new").display(), std::path::MAIN_SEPARATOR);
        Error::cannot_write(&self.name, cause.to_string().replace(&temporary, ""))
    }

    /// Where to write the file. It has its final name, so that its sidecars get theirs.
    pub fn draft(&self) -> PathBuf {
        let name = self.path.file_name().unwrap_or_default().to_string_lossy();
        self.scratch.path().join("new").join(name.replace('\\', BACKSLASH))
    }

    /// The file's name without its extension, as far as the format allows.
    pub fn layer_name(&self) -> String {
        super::formats::layer_name(&self.path.file_stem().unwrap_or_default().to_string_lossy(), &self.driver)
    }

    pub fn option(&self, key: &str) -> Option<&str> {
        self.options
            .iter()
            .filter_map(|option| option.split_once('='))
            .find(|(name, _)| name.eq_ignore_ascii_case(key))
            .map(|(_, value)| value)
    }

    /// If a GeoPackage with other layers than `table` is being overwritten, starts the draft as a copy
    /// with just those, and returns true.
    pub fn keep_other_layers(&mut self, table: &str) -> Result<bool> {
        self.based_on = (self.driver == "GPKG" && self.overwrite).then(|| staging::fingerprint(&self.path));
        if self.driver != "GPKG" || !self.path.exists() {
            return Ok(false);
        }
        let mut header = [0; 16];
        let read =
            fs::File::open(&self.path).and_then(|mut file| std::io::Read::read(&mut file, &mut header));
        if read.map_err(|cause| self.cannot_write(cause)).is_ok() && &header != b"SQLite format 3\0" {
            return Ok(false);
        }
        if staging::is_open_database(&self.path) {
            return Err(
                self.cannot_write("another program has it open. Close it there, or choose another file")
            );
        }
        fs::copy(&self.path, self.draft()).map_err(|cause| self.cannot_write(cause))?;
        let others =
            checked(|| drop_table(&self.draft(), table)).map_err(|cause| self.cannot_write(cause))?;
        if !others {
            fs::remove_file(self.draft()).map_err(|cause| self.cannot_write(cause))?;
        }
        Ok(others)
    }

    /// Lists what is to be moved, once the draft and its sidecars are complete.
    pub fn stage(self) -> Result<Staged> {
        let draft = self.draft();
        super::formats::make_repeatable(&draft, &self.driver, &self.small_numbers)
            .map_err(|cause| self.cannot_write(cause))?;
        let entries = fs::read_dir(draft.with_file_name(""))
            .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
        let mut files: Vec<PathBuf> = entries.map_err(|cause| self.cannot_write(cause))?;
        files.sort_by_key(|file| *file == draft);
        if files.last() != Some(&draft) {
            return Err(self.cannot_write(format!(
                "the {} format needs its usual extension. Change the name",
                self.driver
            )));
        }
        let [draft_stem, stem] =
            [&draft, &self.path].map(|path| path.file_stem().unwrap_or_default().to_string_lossy());
        let final_name = |file: &Path| {
            file.file_name().unwrap_or_default().to_string_lossy().replacen(&*draft_stem, &stem, 1)
        };
        let mut moves = Vec::from_iter(
            files.iter().map(|file| (file.clone(), self.path.with_file_name(final_name(file)))),
        );
        let caches = CACHES.map(|ending| with_ending(&self.path, ending));
        let mut stale = [&caches[..], &self.old_sidecars()].concat();
        stale.retain(|file| !is_among(&self.inputs, file) && moves.iter().all(|(_, to)| to != file));
        stale.sort();
        stale.dedup();
        // A sidecar such as a .prj may be shared with another file.
        moves.retain(|(from, to)| *from == draft || !to.exists() || fs::read(from).ok() != fs::read(to).ok());
        if let Some((_, shared)) = moves.iter().find(|(_, to)| is_among(&self.inputs, to)) {
            return Err(self.cannot_write(format!(
                "that would replace the input's {}. Choose another name",
                shared.display()
            )));
        }
        let foreign = |to: &PathBuf| to.exists() && !self.path.exists() && !caches.contains(to);
        if let Some((_, other)) = moves.iter().find(|(_, to)| *to != self.path && foreign(to)) {
            return Err(self.cannot_write(format!(
                "that would replace {}, which belongs to another file. Choose another name",
                other.display()
            )));
        }
        let protected = moves
            .iter()
            .map(|(_, to)| to.clone())
            .filter(|to| !self.overwrite && !caches.contains(to))
            .collect();
        let based_on = self.based_on.map(|state| (self.path, state));
        Ok(Staged { name: self.name, scratch: self.scratch, protected, based_on, stale, moves })
    }

    /// The files that go with the one being overwritten.
    fn old_sidecars(&self) -> Vec<PathBuf> {
        if !self.path.exists() {
            return Vec::new();
        }
        let old = tried(|| Dataset::open(&self.path))
            .ok()
            .filter(|old| !old.driver().short_name().ends_with("VRT"));
        let beside =
            |file: &PathBuf| *file != self.path && file.with_extension("") == self.path.with_extension("");
        old.and_then(|old| tried(|| Ok(ffi::files(&old))).ok())
            .unwrap_or_default()
            .into_iter()
            .filter(beside)
            .collect()
    }
}

fn is_among(files: &[PathBuf], path: &Path) -> bool {
    files.iter().any(|file| disk::is_same(file, path))
}

pub fn open_for_update(path: &Path) -> gdal::errors::Result<Dataset> {
    let open_flags =
        GdalOpenFlags::GDAL_OF_UPDATE | GdalOpenFlags::GDAL_OF_VECTOR | GdalOpenFlags::GDAL_OF_RASTER;
    Dataset::open_ex(path, DatasetOptions { open_flags, ..Default::default() })
}

/// Removes a layer, if it is there, from a GeoPackage, and returns whether any other is left.
fn drop_table(path: &Path, table: &str) -> gdal::errors::Result<bool> {
    use gdal::vector::LayerAccess;
    let package = open_for_update(path)?;
    let rows = |sql: &str| {
        Ok::<_, gdal::errors::GdalError>(
            package.execute_sql(sql, None, Dialect::DEFAULT)?.map_or(0, |mut rows| rows.features().count()),
        )
    };
    let (quoted, name) = (table.replace('"', "\"\""), format!("lower('{}')", table.replace('\'', "''")));
    // QGIS stores projects in a table that gpkg_contents does not list.
    let others = rows(&format!(
        "SELECT name FROM sqlite_master WHERE type IN ('table', 'view') AND lower(name) <> {name} \
         AND name NOT GLOB 'gpkg_*' AND name NOT GLOB 'rtree_*' AND name NOT GLOB 'sqlite_*'"
    ))? > 0;
    if others && rows(&format!("SELECT table_name FROM gpkg_contents WHERE lower(table_name) = {name}"))? > 0
    {
        // GDAL 3.6 tidies up after a vector layer that is dropped, but not after a raster.
        rows(&format!("DROP TABLE \"{quoted}\""))?;
        for (registry, column) in [
            ("gpkg_2d_gridded_tile_ancillary", "tpudt_name"),
            ("gpkg_2d_gridded_coverage_ancillary", "tile_matrix_set_name"),
            ("gpkg_tile_matrix", "table_name"),
            ("gpkg_tile_matrix_set", "table_name"),
            ("gpkg_metadata_reference", "table_name"),
            ("gpkg_extensions", "table_name"),
            ("gpkg_contents", "table_name"),
        ] {
            if rows(&format!("SELECT name FROM sqlite_master WHERE name = '{registry}'"))? > 0 {
                rows(&format!("DELETE FROM {registry} WHERE lower({column}) = {name}"))?;
            }
        }
    }
    ffi::close(package)?;
    Ok(others)
}
