//! The options about files that the modules share.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result, bail, error};
use crate::interface::{Console, Context};
use crate::io::dataset::CreateOptions;
use crate::io::gdal::{DataKind, driver_for_extension};
use crate::io::publish::{Caption, NewRasters, Provenance};
use crate::options::Section::*;
use crate::options::{Given, Kind, OptionValue, Parameter, options, parameter};

options! {
    pub struct ResultOptions {
        title: Option<String> = parameter(Output, Kind::Text, "Title of the output", ""),
        format: Option<String> = parameter(Output, Kind::Text, "Format of an output file",
            "GDAL's short name, such as COG. By default, the extension decides"),
        createopt: Option<CreationOptions> = parameter(Output, Kind::Text, "Creation options for an output file",
            "For GDAL, such as COMPRESS=LZW,PREDICTOR=2"),
    }
}

impl ResultOptions {
    /// `inputs` are the files that no result may replace.
    pub fn create_options<'a>(
        &'a self,
        context: &'a Context,
        inputs: &'a [PathBuf],
        threads: usize,
    ) -> CreateOptions<'a> {
        CreateOptions {
            session: context.session,
            format: self.format.as_deref(),
            creation_options: self.createopt.as_ref().map_or(&[], |options| &options.0),
            overwrite: context.overwrite,
            inputs,
            threads,
            monitor: context.console,
        }
    }
}

pub fn raster_input() -> Parameter {
    parameter(
        Input,
        Kind::Raster,
        "Input raster",
        "A raster of classes such as land cover, or of values such as elevation. It may be a file or a \
         GRASS map",
    )
    .dialog_help("A raster of classes such as land cover, or of values such as elevation")
    .required()
}

pub fn later_map() -> Parameter {
    parameter(
        Input,
        Kind::Raster,
        "Later map to compare with",
        "It must be on the same grid. The measures of change need it. Any other measure gives its value in \
         the later map minus its value in the input",
    )
}

pub fn raster_crs() -> Parameter {
    parameter(
        Input,
        Kind::Crs,
        "CRS of the input, if it has none or a wrong one",
        "Such as EPSG:32633. The raster is not reprojected",
    )
}

pub fn raster_labels() -> Parameter {
    parameter(
        Categories,
        Kind::File,
        "Legend with the names of the classes",
        "A table of values and labels, a .clr file, a QGIS style or colour map, or a FRAGSTATS .fcd file",
    )
}

/// KEY=VALUE items. A value may hold commas.
pub struct CreationOptions(Vec<String>);

impl OptionValue for CreationOptions {
    const IS_LIST: bool = true;

    fn parse(_: &Parameter, given: &Given) -> Result<Self> {
        let mut options: Vec<String> = Vec::new();
        for piece in given.to_string().split([',', '|']) {
            match options.last_mut() {
                _ if piece.contains('=') => options.push(piece.trim().to_owned()),
                Some(last) => *last += &format!(",{piece}"),
                None => {
                    bail!(Options, "createopt={piece} has no value. Write it like createopt=COMPRESS=LZW")
                }
            }
        }
        Ok(Self(options))
    }
}

/// The text each time that an option was given. A comma in it may separate names, or be part of one.
pub struct FileNames(pub Vec<String>);

impl OptionValue for FileNames {
    const IS_LIST: bool = true;

    fn parse(_: &Parameter, given: &Given) -> Result<Self> {
        Ok(Self(match given {
            Given::List(texts) => texts.iter().map(Given::to_string).collect(),
            text => vec![text.to_string()],
        }))
    }
}

impl FileNames {
    /// Commas separate inputs, except within the name of a file that exists.
    pub fn of_inputs(&self) -> Vec<String> {
        const MOST_COMMAS: usize = 15;
        let mut names = Vec::new();
        for list in &self.0 {
            let mut pieces = &list.split(',').collect::<Vec<_>>()[..];
            while !pieces.is_empty() {
                let whole = |count: &usize| {
                    let name = pieces[..*count].join(",");
                    // In a name such as NETCDF:"a,b.nc":cover, the quotes tell.
                    Path::new(&name).exists()
                        || (pieces[0].matches('"').count() == 1 && name.matches('"').count() == 2)
                };
                let count = (1..=pieces.len().min(MOST_COMMAS + 1)).find(whole).unwrap_or(1);
                names.push(pieces[..count].join(","));
                pieces = &pieces[count..];
            }
        }
        names
    }

    /// Puts the rasters that these names stand for in place, and tells of each.
    pub fn publish(
        &self,
        rasters: NewRasters,
        provenance: &Provenance,
        captions: Vec<Caption>,
        console: &Console,
    ) -> Result<()> {
        // GRASS's GUI looks for new maps under the names in the command, and a module cannot tell it of others.
        let is_typed = |map: &str| self.0.iter().flat_map(|list| list.split(',')).any(|name| name == map);
        let are_missed = console.is_in_gui() && !rasters.maps().all(is_typed);
        let lines = rasters.publish(provenance, captions, console)?;
        console.finish();
        lines.iter().for_each(|line| console.message(line));
        if are_missed {
            // Its output pane does not wrap lines.
            console.message("GRASS displays only the maps whose names were typed.");
            console.message("Add these with File > Map display > Add multiple rasters.");
        }
        Ok(())
    }

    /// One name for each result, which has one of the `endings`. A single result's name may hold a comma.
    pub fn of_outputs(&self, endings: &[String]) -> Result<Vec<String>> {
        let results = endings.len();
        let mut names: Vec<&str> = self.0.iter().map(String::as_str).collect();
        if names.len() != results {
            names = names.into_iter().flat_map(|name| name.split(',')).collect();
        }
        // "a.tif,b.tif" is two names, and "forest, 2019.tif" one.
        let extension = |name: &str| Path::new(name).extension().map(std::ffi::OsStr::to_owned);
        if let [name] = names[..]
            && extension(name).is_some()
            && name.split(',').all(|part| extension(part) == extension(name))
        {
            names = name.split(',').collect();
        }
        let names: Vec<String> = match names[..] {
            [base] if results > 1 && !base.is_empty() => {
                endings.iter().map(|ending| ended(base, ending)).collect()
            }
            _ if names.len() == results => names.into_iter().map(String::from).collect(),
            _ if results == 1 => bail!(Options, "output= must have 1 name, and has {}", names.len()),
            _ => bail!(
                Options,
                "output= has {} names for {results} outputs. Give one base name, or a name for each of {}",
                names.len(),
                super::names::few(endings, "results")
            ),
        };
        match names.iter().enumerate().find(|(index, name)| name.is_empty() || names[..*index].contains(name))
        {
            Some((_, name)) => {
                bail!(Options, "output= has the name '{name}' more than once. Give each output its own name")
            }
            None => Ok(names),
        }
    }
}

/// `base` with an ending, which goes before a file's extension or a map's mapset.
fn ended(base: &str, ending: &str) -> String {
    let own = base.rsplit(['/', '\\']).next().unwrap_or(base);
    let is_file = own != base || driver_for_extension(base, DataKind::Raster).is_some();
    let end = if is_file { own.rfind('.') } else { own.find('@') };
    let (stem, rest) = base.split_at(base.len() - own.len() + end.unwrap_or(own.len()));
    format!("{stem}_{ending}{rest}")
}

/// For a module whose result may also be named by `raster=`.
pub fn no_output() -> Error {
    error!(Options, "output= is missing. Give the name of the output")
}

/// Refuses two results of one name. Each is its option, and its name if it is asked for.
pub fn check_apart(results: &[(&str, Option<&String>)]) -> Result<()> {
    for (place, (key, name)) in results.iter().enumerate().filter(|(_, own)| own.1.is_some()) {
        if let Some((other, _)) = results[..place].iter().find(|other| other.1 == *name) {
            bail!(Options, "{key}= and {other}= have the same name. Give each its own name");
        }
    }
    Ok(())
}

pub fn raster_band() -> Parameter {
    parameter(Input, Kind::Band, "Band", "The band of the file that is read. By default, it is the first")
        .main()
}
