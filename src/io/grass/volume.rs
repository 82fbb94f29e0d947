//! 3D raster maps, which r3.out.bin and r3.in.bin turn into plain files and back. Layers go from the bottom up.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::PathBuf;

use super::running::{report, run};
use super::session::pairs;
use super::{MapName, Region, Session};
use crate::error::{Error, Result, bail, error};
use crate::io::dataset::{Input, Metadata, OpenOptions};
use crate::io::gdal::Crs;
use crate::io::legend::Legend;
use crate::io::spool::Spool;
use crate::io::staging::Scratch;
use crate::raster::{CellType, Cells, Encoding, Layout, Reader, Rect, Source};

pub struct Volume {
    session: Session,
    map: MapName,
    region: Region,
    layout: Layout,
    scratch: Scratch,
}

impl Volume {
    /// Exports the map in the current 3D region.
    pub fn open(session: &Session, map: MapName, open_options: OpenOptions) -> Result<Self> {
        let (region, scratch) = (Region::current_3d(session)?, session.exchange()?);
        let info = pairs(
            &report("r3.info", ["-g", "-g format=shell"], &[&format!("map={}", map.full)], "datatype")?,
            '=',
        );
        let cell = if info.get("datatype").is_some_and(|kind| kind.contains("FCELL")) {
            CellType::F32
        } else {
            CellType::F64
        };
        let layers = vec![Encoding::plain(cell); region.depth.map_or(1, |depth| depth.2)];
        let layout =
            Layout { sequential: false, ..super::source::layout(session, &region, layers, open_options)? };
        let output = format!("output={}", scratch.path().join("cells").display());
        run(
            "r3.out.bin",
            &[&format!("input={}", map.full), &output, "null=nan", &format!("bytes={}", cell.bytes())],
        )?;
        let expected = (layout.layers.len() * region.rows * region.columns * cell.bytes()) as u64;
        let written = scratch.path().join("cells").metadata().map_or(0, |file| file.len());
        if written != expected {
            bail!(
                Host,
                "GRASS's r3.out.bin wrote {written} bytes where the region takes {expected}. Is the \
                 mapset's disk full?"
            );
        }
        Ok(Self { session: session.clone(), map, region, layout, scratch })
    }

    fn cannot_read(&self, cause: io::Error) -> crate::error::Error {
        error!("Cannot read the temporary copy of <{}>: {cause}. Is the mapset's disk full?", self.map.full)
    }
}

impl Source for Volume {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn reader(&self) -> Result<Box<dyn Reader + '_>> {
        let file = File::open(self.scratch.path().join("cells")).map_err(|cause| self.cannot_read(cause))?;
        Ok(Box::new((self, file)))
    }
}

impl Reader for (&Volume, File) {
    fn read(&mut self, layer: usize, area: Rect, cells: &mut Cells) -> Result<()> {
        let (volume, file) = self;
        let (cell, grid) = (volume.layout.layers[layer].cell, &volume.layout.grid);
        for (row, y) in cells.reset(cell, area.cells()).chunks_mut(area.width * cell.bytes()).zip(area.rows())
        {
            let start = ((layer * grid.height + y) * grid.width + area.x) * cell.bytes();
            file.seek(SeekFrom::Start(start as u64))
                .and_then(|_| file.read_exact(row))
                .map_err(|cause| volume.cannot_read(cause))?;
        }
        Ok(())
    }
}

impl Input for Volume {
    fn name(&self) -> &str {
        &self.map.full
    }

    fn crs(&self) -> Result<Option<Crs>> {
        self.session.crs()
    }

    fn legend(&self) -> Result<Legend> {
        Ok(Legend::default())
    }

    fn files(&self) -> Vec<PathBuf> {
        vec![self.map.path.clone()]
    }

    fn layer_names(&self) -> Vec<String> {
        vec![String::new(); self.layout.layers.len()]
    }

    fn region(&self) -> Option<&Region> {
        Some(&self.region)
    }
}

/// Imports a result under a temporary name, and moves the map's folder to `folder`.
pub(super) fn import(
    session: &Session,
    spool: &Spool,
    region: &Region,
    metadata: &Metadata,
    folder: &std::path::Path,
) -> Result<()> {
    let scratch = session.exchange()?;
    let (tiling, plain) = (spool.tiling, scratch.path().join("cells"));
    let cannot = |cause| Error::cannot_write("the 3D raster", cause);
    let write = || {
        let (mut file, mut cells) = (BufWriter::new(File::create(&plain)?), Cells::default());
        for (layer, rows) in (0..tiling.layers).flat_map(|layer| spool.bands().map(move |rows| (layer, rows)))
        {
            spool.read(layer, rows, &mut cells)?;
            file.write_all(cells.bytes_mut())?;
        }
        file.flush()
    };
    write().map_err(cannot)?;

    let name = format!("tmp_richness_{}", std::process::id());
    let map = Scratch::adopt(session.folder().join("grid3").join(&name));
    let [north, south, east, west] = region.edges;
    let (top, bottom, _) = region.depth.unwrap_or((tiling.layers as f64, 0.0, 0));
    let sizes = [
        ("rows", tiling.height),
        ("cols", tiling.width),
        ("depths", tiling.layers),
        ("bytes", tiling.output_type.cell.bytes()),
    ];
    let edges = [
        ("north", north),
        ("south", south),
        ("east", east),
        ("west", west),
        ("top", top),
        ("bottom", bottom),
    ];
    let mut arguments = vec![
        "-i".to_owned(),
        format!("input={}", plain.display()),
        format!("output={name}"),
        format!("null={}", tiling.output_type.nodata()),
    ];
    arguments.extend(sizes.map(|(key, value)| format!("{key}={value}")));
    arguments.extend(edges.map(|(key, value)| format!("{key}={value}")));
    run("r3.in.bin", &arguments.iter().map(String::as_str).collect::<Vec<_>>())?;
    run(
        "r3.support",
        &[&format!("map={name}"), &format!("title={}", super::native::one_line(&metadata.title))],
    )?;
    run("r3.colors", &[&format!("map={name}"), "color=viridis"])?;
    std::fs::rename(map.path(), folder).map_err(cannot)
}
