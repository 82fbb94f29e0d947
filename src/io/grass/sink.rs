//! A new map in the current mapset as a sink, with its title, history, colours and labels.

use std::path::Path;
use std::{fs, io};

use super::native::{self, LONGEST_LINE, MapType, one_line};
use super::{Region, Session, volume};
use crate::error::{Error, Result, bail};
use crate::io::dataset::{CreateOptions, Meaning, Metadata, Output};
use crate::io::legend::Legend;
use crate::io::spool::Spool;
use crate::io::staging::{Scratch, Staged};
use crate::raster::{Monitor, Rect, Sink, Tiling};

/// The folders of a mapset in which a raster map has a part. GRASS finds a map by the last.
const ELEMENTS: [&str; 7] = ["cell_misc", "cats", "colr", "hist", "fcell", "cellhd", "cell"];

pub struct NewMap {
    session: Session,
    name: String,
    volume: bool,
    overwrite: bool,
    threads: usize,
    spool: Option<Spool>,
    scratch: Scratch,
}

impl NewMap {
    pub fn new(session: &Session, name: &str, volume: bool, create_options: CreateOptions) -> Result<Self> {
        let CreateOptions { overwrite, threads, inputs, .. } = create_options;
        let name = session.new_name(if volume { "grid3" } else { "cellhd" }, name, overwrite, inputs)?;
        Ok(Self {
            session: session.clone(),
            name,
            volume,
            overwrite,
            threads,
            spool: None,
            scratch: session.scratch()?,
        })
    }

    fn cannot_write(&self, cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Error {
        Error::cannot_write(format!("<{}>", self.name), cause)
    }

    fn write_raster(
        &self,
        spool: &Spool,
        kind: MapType,
        region: &Region,
        metadata: &Metadata,
        monitor: &dyn Monitor,
    ) -> io::Result<()> {
        let part = |element: &str| self.scratch.path().join(element);
        let (misc, summary) = (part("cell_misc"), metadata.layers[0].1);
        fs::create_dir(&misc)?;
        let whole = matches!(kind, MapType::Integer(_));
        native::write(
            spool,
            kind,
            self.threads,
            [&part(if whole { "cell" } else { "fcell" }), &misc.join("nullcmpr")],
            monitor,
        )?;
        // Compression 2 is zlib.
        let format = if let MapType::Integer(bytes) = kind { bytes as i32 - 1 } else { -1 };
        fs::write(part("cellhd"), format!("{}format: {format}\ncompressed: 2\n", region.fields("\n")))?;

        let range = if summary.cells > 0 { vec![summary.min, summary.max] } else { Vec::new() };
        if whole {
            fs::write(
                misc.join("range"),
                if range.is_empty() { String::new() } else { format!("{} {}\n", range[0], range[1]) },
            )?;
        } else {
            let name = if kind == MapType::Float { "float" } else { "double" };
            fs::write(part("cell"), "")?;
            fs::write(
                misc.join("f_format"),
                format!("type: {name}\nbyte_order: xdr\nlzw_compression_bits: -1\n"),
            )?;
            fs::write(misc.join("f_quant"), "round")?;
            fs::write(
                misc.join("f_range"),
                range.iter().flat_map(|end| end.to_be_bytes()).collect::<Vec<u8>>(),
            )?;
        }
        // The list of the maps that are reclasses of this one outlives its cells.
        if let Ok(reclasses) =
            fs::read(self.session.folder().join("cell_misc").join(&self.name).join("reclassed_to"))
        {
            fs::write(misc.join("reclassed_to"), reclasses)?;
        }

        let (low, high) = if summary.sum.is_finite() && summary.cells > 0 {
            (summary.min, summary.max)
        } else {
            (0.0, 1.0)
        };
        let ramp = match metadata.meaning {
            Meaning::Difference => Legend::diverging(high.max(-low)),
            _ => Legend::ramp(low, high),
        };
        let own = if let Meaning::Categories(legend) = &metadata.meaning { legend } else { &ramp };
        fs::write(part("colr"), colour_rules(if own.colours.is_empty() { &ramp } else { own }))?;
        // This pattern labels each value as "1 category", "2 categories" and so on.
        let pattern = if let Meaning::Richness = metadata.meaning {
            "$1 $?categories$category$\n1.00"
        } else {
            "\n0.00"
        };
        let labels: String =
            own.labels.iter().map(|(value, label)| format!("{value}:{}\n", one_line(label))).collect();
        let last = own.labels.iter().map(|label| label.0).max().unwrap_or(0);
        fs::write(
            part("cats"),
            format!("# {last} categories\n{}\n{pattern} 0.00 0.00 0.00\n{labels}", one_line(&metadata.title)),
        )?;
        self.write_history(&part("hist"), metadata)
    }

    fn write_history(&self, path: &Path, metadata: &Metadata) -> io::Result<()> {
        let date = jiff::ZonedDateTime::now().strftime("%a %b %e %H:%M:%S %Y").to_string();
        let user = ["LOGNAME", "USER", "USERNAME"]
            .into_iter()
            .find_map(|key| std::env::var(key).ok())
            .unwrap_or("anonymous".into());
        let origin = format!("generated by {}", metadata.command.split(' ').next().unwrap_or_default());
        // r.info shows lines of 70 characters.
        let command: Vec<char> = metadata.command.replace(['\n', '\r'], " ").chars().collect();
        let command = command.chunks(68).map(String::from_iter).collect::<Vec<_>>().join("\\\n");
        let kind = if self.volume { "raster3d" } else { "raster" };
        let fields = [
            &date,
            &self.name,
            &self.session.mapset,
            &user,
            kind,
            &one_line(metadata.input),
            "",
            &origin,
            &command,
            "",
        ];
        fs::write(path, fields.join("\n"))
    }
}

fn colour_rules(legend: &Legend) -> String {
    let stop = |(value, [red, green, blue, _]): (f64, [u8; 4])| format!("{value}:{red}:{green}:{blue}");
    let (first, last) = (legend.colours[0], legend.colours[legend.colours.len() - 1]);
    let rules: String =
        legend.colours.windows(2).map(|pair| format!("{} {}\n", stop(pair[0]), stop(pair[1]))).collect();
    format!("% {} {}\n{}", first.0, last.0, if rules.is_empty() { stop(first) + "\n" } else { rules })
}

impl Sink for NewMap {
    fn begin(&mut self, tiling: Tiling) -> Result<()> {
        self.spool = Some(Spool::new(self.scratch.path(), tiling).map_err(|cause| self.cannot_write(cause))?);
        Ok(())
    }

    fn write(&self, layer: usize, tile: Rect, cells: &[u8]) -> Result<()> {
        self.spool
            .iter()
            .try_for_each(|spool| spool.write(layer, tile, cells))
            .map_err(|cause| self.cannot_write(cause))
    }
}

impl Output for NewMap {
    fn is_direct(&self) -> bool {
        false
    }

    fn finish(mut self: Box<Self>, metadata: &Metadata, monitor: &dyn Monitor) -> Result<Staged> {
        let Some(spool) = self.spool.take() else { bail!(Output, "A result was never begun") };
        let region = metadata.region.cloned().map_or_else(|| Region::of(metadata.grid), Ok)?;
        if metadata.region.is_none()
            && let (Some(own), Some(project)) = ((metadata.crs)()?, self.session.crs()?)
            && metadata.grid.transform.is_some()
            && !own.agrees_at(
                &project,
                &metadata.grid.sample_places(),
                metadata.grid.cell_area().sqrt() / 10.0,
            )
        {
            return Err(self.cannot_write(format!(
                "the input's CRS ({}) is not the project's ({}), so the map would be misplaced. Write a file such \
                 as output=result.tif, and bring it into the project with r.import",
                own.name(),
                project.name()
            )));
        }
        if metadata.title.len() > LONGEST_LINE {
            monitor.warn(&format!(
                "The title is cut to {LONGEST_LINE} bytes, as GRASS cannot read a longer one"
            ));
        }
        let (new, mapset) = (|element: &str| self.scratch.path().join(element), self.session.folder());
        let place = |element: &str| mapset.join(element).join(&self.name);
        let mut stale = Vec::new();
        let elements: &[&str] = if self.volume {
            volume::import(&self.session, &spool, &region, metadata, &new("grid3"))?;
            self.write_history(&new("grid3").join("hist"), metadata)
                .map_err(|cause| self.cannot_write(cause))?;
            &["grid3"]
        } else {
            let summary = metadata.layers[0].1;
            let kind = MapType::holding(spool.tiling.output_type.cell, summary.min, summary.max);
            let kind = kind.ok_or_else(|| {
                self.cannot_write("A GRASS map cannot store values above 2^53. Write the output to a GeoTIFF")
            })?;
            self.write_raster(&spool, kind, &region, metadata, monitor)
                .map_err(|cause| self.cannot_write(cause))?;
            stale.push(place(&format!("colr2/{}", self.session.mapset)));
            &ELEMENTS
        };
        let (made, unmade): (Vec<&str>, Vec<&str>) =
            elements.iter().partition(|element| new(element).exists());
        stale.extend(unmade.into_iter().map(place));
        let moves: Vec<_> = made.into_iter().map(|element| (new(element), place(element))).collect();
        let protected =
            moves.last().filter(|_| !self.overwrite).map(|(_, to)| to.clone()).into_iter().collect();
        Ok(Staged {
            name: format!("<{}>", self.name),
            scratch: self.scratch,
            protected,
            based_on: None,
            stale,
            moves,
        })
    }
}
