//! A raster map as a source: r.out.bin streams its rows.

use std::path::PathBuf;

use super::export::Export;
use super::running::{report, run};
use super::session::pairs;
use super::{MapName, Region, Session};
use crate::error::{Result, bail};
use crate::io::dataset::{Bands, Input, OpenOptions};
use crate::io::gdal::Crs;
use crate::io::legend::Legend;
use crate::raster::{CellType, Cells, Encoding, Layout, Number, Reader, Rect, Source};

pub struct RasterMap {
    session: Session,
    map: MapName,
    region: Region,
    layout: Layout,
}

/// The layout of `layers` that cover a region and come in rows.
pub(super) fn layout(
    session: &Session,
    region: &Region,
    layers: Vec<Encoding>,
    open_options: OpenOptions,
) -> Result<Layout> {
    let mut grid = region.grid();
    grid.check_size()?;
    if open_options.with_unit {
        grid.unit = session.crs()?.map(|crs| crs.unit()).unwrap_or_default();
    }
    Ok(Layout {
        block: (grid.width, 1),
        sequential: true,
        reader_bytes: 32 * grid.width as u64,
        grid,
        layers,
    })
}

impl RasterMap {
    pub fn open(session: &Session, map: MapName, open_options: OpenOptions) -> Result<Self> {
        if let Bands::These(&[.., band @ 2..=u64::MAX]) = open_options.bands {
            bail!(Options, "band={band} does not exist: <{}> is a GRASS map, which has one band", map.full);
        }
        let (info, region) = std::thread::scope(|scope| {
            let info = scope.spawn(|| {
                report("r.info", ["-g", "-g format=shell"], &[&format!("map={}", map.full)], "datatype")
            });
            let current = || Region::current(open_options.align.then_some(&map.full));
            let region = open_options.region.cloned().map_or_else(current, Ok);
            (info.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)), region)
        });
        let region = region?;
        let encoding = match pairs(&info?, '=').get("datatype").map(String::as_str) {
            Some("CELL") => {
                // GRASS's own null, so no map has it as a value.
                let null = Number::Integer(i32::MIN.into());
                Encoding { nodata: vec![(null, null)], ..Encoding::plain(CellType::I32) }
            }
            Some("FCELL") => Encoding::plain(CellType::F32),
            _ => Encoding::plain(CellType::F64),
        };
        Ok(Self {
            session: session.clone(),
            layout: layout(session, &region, vec![encoding], open_options)?,
            map,
            region,
        })
    }

    fn stream(&self) -> Result<Export> {
        Export::start(&self.session, &self.map, &self.region, self.layout.layers[0].cell)
    }
}

impl Source for RasterMap {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn reader(&self) -> Result<Box<dyn Reader + '_>> {
        Ok(Box::new(MapReader { map: self, stream: self.stream()?, next: 0, row: Vec::new() }))
    }
}

struct MapReader<'a> {
    map: &'a RasterMap,
    stream: Export,
    next: usize,
    row: Vec<u8>,
}

impl Reader for MapReader<'_> {
    fn read(&mut self, _: usize, area: Rect, cells: &mut Cells) -> Result<()> {
        if area.y < self.next {
            (self.stream, self.next) = (self.map.stream()?, 0);
        }
        let (cell, width) = (self.map.layout.layers[0].cell, self.map.layout.grid.width);
        let bytes = cells.reset(cell, area.cells());
        if area.width == width && area.y == self.next {
            self.stream.fill(bytes)?;
        } else {
            self.row.resize(width * cell.bytes(), 0);
            (self.next..area.y).try_for_each(|_| self.stream.fill(&mut self.row))?;
            for part in bytes.chunks_mut(area.width * cell.bytes()) {
                self.stream.fill(&mut self.row)?;
                part.copy_from_slice(&self.row[area.x * cell.bytes()..][..part.len()]);
            }
        }
        self.next = area.rows().end;
        Ok(())
    }
}

impl Input for RasterMap {
    fn name(&self) -> &str {
        &self.map.full
    }

    fn crs(&self) -> Result<Option<Crs>> {
        self.session.crs()
    }

    fn legend(&self) -> Result<Legend> {
        let map = format!("map={}", self.map.full);
        let colour = |line: &str| {
            let (value, colour) = line.split_once(' ')?;
            let parts = colour.split(':').map(|part| part.parse::<u8>().ok()).collect::<Option<Vec<_>>>()?;
            Some((value.parse().ok()?, [*parts.first()?, *parts.get(1)?, *parts.get(2)?, 255]))
        };
        let mut colours: Vec<(f64, [u8; 4])> =
            run("r.colors.out", &[&map])?.lines().filter_map(colour).collect();
        colours.sort_by(|a, b| a.0.total_cmp(&b.0));
        let labels = if self.layout.layers[0].cell.is_float() {
            String::new()
        } else {
            run("r.category", &[&map, "separator=tab"])?
        };
        let label = |line: &str| {
            line.split_once('\t').and_then(|(value, label)| Some((value.parse().ok()?, label.to_owned())))
        };
        Ok(Legend {
            colours,
            background: Vec::new(),
            intervals: Vec::new(),
            labels: labels.lines().filter_map(label).filter(|label| !label.1.is_empty()).collect(),
        })
    }

    fn files(&self) -> Vec<PathBuf> {
        self.map.files()
    }

    fn layer_names(&self) -> Vec<String> {
        vec![String::new()]
    }

    fn region(&self) -> Option<&Region> {
        Some(&self.region)
    }
}
