//! Species ranges in many files: a folder, an archive or a list. They are copied into one layer, a file at a time.

use std::collections::BTreeSet;
use std::path::Path;

use super::{FeatureGeometry, Layer, Origin, Placer, check_finite};
use crate::error::{Error, Result, bail};
use crate::geometry::Bounds;
use crate::geometry::reprojection::Target;
use crate::io::gdal::files::archive::{self, Packing};
use crate::io::gdal::files::names::stem;
use crate::io::gdal::files::{remote, vsi};
use crate::io::gdal::{Crs, OwnLayer, VectorFile};
use crate::io::staging::{Scratch, temporary_failure};
use crate::io::table::{Field, Table, TableRequest, find};
use crate::io::text_file;
use crate::io::values::{Column, Value, ValueKind};
use crate::raster::{Monitor, Number, Quiet};

const FORMATS: [&str; 9] = ["shp", "gpkg", "geojson", "geojsonl", "fgb", "kml", "gml", "mif", "sqlite"];
/// Files in several CRSs meet in longitude and latitude, where their edges are followed to a hundredth of this cell.
const WORLD: Target = Target { area: Bounds { min: [-180.0, -90.0], max: [180.0, 90.0] }, cell: 0.01 };

pub struct RangeFiles {
    name: String,
    /// Each as messages call it, and its path.
    files: Vec<(String, String)>,
    /// The user's files that are not among those, such as a zip file.
    holders: Vec<String>,
    /// GDAL is slow to open the members of a large zip file, so those are unpacked.
    unpacked: Vec<Scratch>,
}

/// What the files have between them.
#[derive(Default)]
struct Contents {
    columns: Vec<Column>,
    /// The column of the species' names.
    names: Option<String>,
    crs: Option<Crs>,
    has_several_crss: bool,
    /// The files that lack a column of names, and a CRS.
    unnamed: Vec<String>,
    unplaced: Vec<String>,
}

fn is_layer(path: &str) -> bool {
    FORMATS.contains(&&*archive::extension(path))
}

/// By the type of shapes in a Shapefile's header.
fn has_polygons(path: &str) -> bool {
    matches!(vsi::start_of(path, 36).get(32), Some(5 | 15 | 25))
}

/// The files that a text names, one on each line, if the first is a layer. They may be given from the text's folder.
fn listed(name: &str) -> Option<Vec<String>> {
    let place = |line: &str| {
        Path::new(name).with_file_name(line.trim().trim_matches('"')).to_string_lossy().into_owned()
    };
    let lines = |bytes: &[u8]| {
        Vec::from_iter(text_file::decode(bytes).lines().filter(|line| !line.trim().is_empty()).map(place))
    };
    let is_text = ["txt", "lst", "list"].contains(&&*archive::extension(name)) && Path::new(name).is_file();
    let is_list = is_text
        && lines(&vsi::start_of(name, 4096))
            .first()
            .is_some_and(|first| is_layer(first) && Path::new(first).exists());
    Some(lines(&std::fs::read(is_list.then_some(name)?).ok()?))
}

/// Whether a column of a file has several different names of two words. Its own name is then hardly that of its species.
fn may_have_several_species(file: &VectorFile) -> Result<bool> {
    let is_name = |text: &str| {
        text.starts_with(char::is_uppercase)
            && text.split([' ', '_']).nth(1).is_some_and(|second| second.starts_with(char::is_lowercase))
    };
    let is_species_file = is_name(&stem(file.name()));
    for column in (0..file.columns().len()).filter(|&column| file.is_text(column) && !is_species_file) {
        let names = BTreeSet::from_iter(file.column(column)?.iter().map(|field| field.text().into_owned()));
        if names.len() > 1 && names.iter().all(|name| is_name(name)) {
            return Ok(true);
        }
    }
    Ok(false)
}

impl RangeFiles {
    /// `None` unless `names` stand for several files of layers.
    pub fn find(names: &[String], request: TableRequest) -> Result<Option<Self>> {
        let name = if let [only] = names { only.clone() } else { "the input files".into() };
        let mut all = Self { name, files: Vec::new(), holders: Vec::new(), unpacked: Vec::new() };
        match names {
            [only] if request.layer.1.is_some_and(|layer| layer != "1") || is_layer(only) => return Ok(None),
            [only] => match listed(only) {
                Some(files) => {
                    all.holders.push(only.clone());
                    files.iter().try_for_each(|file| all.add(file, file, true))?;
                    return Ok(Some(all));
                }
                None => all.add(only, &remote::address(only), false)?,
            },
            _ => names.iter().try_for_each(|name| all.add(name, &remote::address(name), true))?,
        }
        Ok(Some(all).filter(|all| !all.files.is_empty()))
    }

    /// Adds a file, or those in a folder or an archive. Unless it `is_needed`, one layer alone is left to the usual way of opening.
    fn add(&mut self, name: &str, path: &str, is_needed: bool) -> Result<()> {
        let (cannot, extension) = (|cause| Error::cannot_read(name, cause), archive::extension(path));
        let is_archive = ["zip", "tar", "tgz", "gz"].contains(&&*extension);
        let packing =
            is_archive.then(|| archive::packing(path)).flatten().filter(|&own| own != Packing::Gzip);
        let mut members = match packing {
            Some(packing) => archive::members(path, packing).map_err(cannot)?,
            None if Path::new(path).is_dir() && extension != "gdb" => vsi::entries(path)
                .iter()
                .map(|entry| format!("{}/{entry}", path.trim_end_matches(['/', '\\'])))
                .collect(),
            None => {
                self.files.extend(is_needed.then(|| (name.to_owned(), path.to_owned())));
                return Ok(());
            }
        };
        members.retain(|member| !member.contains("/__MACOSX/") && !stem(member).starts_with("._"));
        members.sort();
        let shapes = |extension: &'static str| {
            let own = members.iter().filter(move |member| archive::extension(member) == extension);
            BTreeSet::from_iter(own.map(|member| member[..member.len() - 3].to_owned()))
        };
        let lost = shapes("shx").difference(&shapes("shp")).next().cloned();
        // Other files of JSON may describe the layers.
        let has_layers = members.iter().any(|member| is_layer(member));
        let is_kept = |extension: &str| {
            (extension == "json" && !has_layers) || (extension == "zip" && packing.is_none())
        };
        let is_records = members.iter().any(|member| member.ends_with("/meta.xml"));
        let root = members.first().map_or(0, |first| first.find(path).map_or(0, |at| at + path.len()));
        members.retain(|member| is_layer(member) || is_kept(&archive::extension(member)));
        // GDAL opens an archive with one layer by itself, and a folder too if it has a Shapefile. But a Shapefile of polygons
        // in a folder is a range file, whose name may be its species.
        let is_one_layer = matches!(&members[..], [only] if packing.is_some() || (archive::extension(only) == "shp" && !has_polygons(only)));
        if !is_needed && (members.is_empty() || is_one_layer || is_records) {
            return Ok(());
        } else if let Some(lost) = lost {
            bail!(
                "Cannot read {name}: it has {}shx, but no .shp file beside that",
                stem(&format!("{lost}shx")) + "."
            );
        }
        self.holders.extend(packing.map(|_| path.to_owned()));
        let unpacked = (packing == Some(Packing::Zip)).then(|| {
            let scratch = Scratch::new(&std::env::temp_dir()).map_err(temporary_failure)?;
            archive::unpack(path, scratch.path()).map(|()| scratch).map_err(|cause| match cause.kind() {
                std::io::ErrorKind::StorageFull => temporary_failure(cause),
                _ => cannot(cause),
            })
        });
        let unpacked = unpacked.transpose()?;
        for member in members {
            let own = member[root..].trim_start_matches(['}', '/', '\\']);
            let path = unpacked
                .as_ref()
                .map_or(member.clone(), |folder| folder.path().join(own).to_string_lossy().into());
            self.add(&format!("{}/{own}", name.trim_end_matches(['/', '\\'])), &path, true)?;
        }
        self.unpacked.extend(unpacked);
        Ok(())
    }

    fn each(
        &self,
        request: TableRequest,
        mut visit: impl FnMut(&VectorFile) -> Result<()>,
        progress: &dyn Monitor,
    ) -> Result<()> {
        for (name, path) in &self.files {
            let layer = request.layer.1.filter(|layer| *layer != "1");
            match VectorFile::try_open(
                name,
                path,
                TableRequest { layer: (request.layer.0, layer), ..request },
            )? {
                Some(file) if file.has_geometry() => visit(&file)?,
                Some(_) => bail!("{name} has no polygons. Several input files must all be species ranges"),
                None => {
                    bail!("Cannot read {name}: it is damaged, or not a layer in any format that GDAL knows")
                }
            }
            progress.progress(0.0)?;
        }
        Ok(())
    }

    fn contents(
        &self,
        request: TableRequest,
        monitor: &dyn Monitor,
    ) -> Result<(Contents, Vec<std::path::PathBuf>)> {
        let (mut all, mut files) =
            (Contents::default(), Vec::from_iter(self.holders.iter().map(|path| archive::holder(path))));
        let look = |file: &VectorFile| {
            let columns = file.columns();
            match request.wanted.category(file) {
                Ok(column) => _ = all.names.get_or_insert_with(|| columns[column].clone()),
                Err(cause) if request.wanted.category.is_some() => return Err(cause),
                Err(cause) if may_have_several_species(file)? => return Err(cause),
                Err(_) => all.unnamed.push(file.name().to_owned()),
            }
            for (place, name) in columns.iter().enumerate() {
                let kind = if file.is_text(place) { ValueKind::Text } else { ValueKind::Float };
                match all.columns.iter_mut().find(|known| known.name.eq_ignore_ascii_case(name)) {
                    Some(known) => known.kind = if known.kind == kind { kind } else { ValueKind::Text },
                    None => all.columns.push(Column::new(name, kind)),
                }
            }
            match file.crs() {
                Some(crs) => {
                    all.has_several_crss |= !all.crs.get_or_insert_with(|| crs.clone()).is_same(&crs)
                }
                None => all.unplaced.push(file.name().to_owned()),
            }
            files.extend(file.files());
            Ok(())
        };
        self.each(request, look, monitor)?;
        Ok((all, files))
    }

    /// `has_crs` says that the user has given the CRS of all files.
    pub fn join(self, request: TableRequest, has_crs: bool, monitor: &dyn Monitor) -> Result<Layer> {
        let (Contents { mut columns, names, crs, has_several_crss, unnamed, unplaced }, files) =
            self.contents(request, monitor)?;
        let count = self.files.len();
        if let [first, ..] = &unnamed[..] {
            let words = format!(
                "{} of {count} files have no column of species names. The name of each such file is used as \
                 its species, such as '{}'",
                unnamed.len(),
                stem(first)
            );
            monitor.tell(&words);
        }
        let is_moved = has_several_crss && !has_crs;
        match (&unplaced[..], &crs) {
            ([first, ..], _) if is_moved => bail!(
                "{first} has no CRS. The other files do not all have the same CRS, so none can be assumed. \
                 Set the CRS of that file"
            ),
            ([first, ..], Some(crs)) if !has_crs => monitor.tell(&format!(
                "{} of {count} files have no CRS, such as {first}. They are assumed to be in {}, as the \
                 others are",
                unplaced.len(),
                crs.name()
            )),
            _ => {}
        }
        let crs = if is_moved { Some(Crs::parse("EPSG:4326")?) } else { crs };
        let names = names.unwrap_or_else(|| "species".into());
        let known = columns.iter().position(|column| column.name.eq_ignore_ascii_case(&names));
        let named = known.unwrap_or(columns.len());
        columns.extend(known.is_none().then(|| Column::new(&names, ValueKind::Text)));
        if !unnamed.is_empty() {
            columns[named].kind = ValueKind::Text;
        }
        let layer = OwnLayer {
            name: &self.name,
            files,
            crs: crs.clone(),
            columns: &columns,
            has_polygons: true,
            is_large: true,
        };
        let filled = layer.fill(|add| {
            let copy = |file: &VectorFile| {
                let (name, own, from, mut row) =
                    (file.name(), file.columns(), file.crs().filter(|_| is_moved), 0);
                let placer = Placer::new(
                    (name, from.as_ref()),
                    ("the other files", crs.as_ref()),
                    WORLD,
                    &Quiet(monitor),
                )?;
                let mut places = Vec::from_iter(columns.iter().map(|column| find(&own, &column.name)));
                places[named] = request.wanted.category(file).ok();
                file.batches(1, |features| {
                    row += 1;
                    let value = |(place, column): (&Option<usize>, &Column)| match place
                        .map(|place| file.field(&features[0], place))
                    {
                        None | Some(Field::Missing) => Value::Null,
                        Some(Field::Number(number)) if column.kind == ValueKind::Float => {
                            Value::Float(Number::float(number))
                        }
                        Some(field) => Value::Text(field.text().into_owned().into()),
                    };
                    let mut values = Vec::from_iter(places.iter().zip(&columns).map(value));
                    if places[named].is_none() {
                        values[named] = Value::Text(stem(name).into());
                    }
                    let parts = match FeatureGeometry::of(&features[0]) {
                        FeatureGeometry::Points(points) if points.is_empty() => None,
                        FeatureGeometry::Polygons(parts) => {
                            check_finite(name, row, &parts).and_then(|()| placer.polygon(parts))?
                        }
                        other => bail!(
                            "Feature {row} of {name} is a {}. Several input files must all be \
                            species ranges, which are polygons",
                            other.kind()
                        ),
                    };
                    add(
                        parts.as_ref().map_or(Origin::Nothing, |placed| Origin::MultiPolygon(&placed.parts)),
                        &values,
                    )
                })?;
                if row == 0 {
                    monitor.warn(&format!("{name} has no features"));
                }
                placer.warn("are left out", monitor);
                file.warnings().iter().for_each(|warning| monitor.warn(warning));
                Ok(())
            };
            self.each(request, copy, monitor)
        });
        filled.map(Layer::own)
    }
}
