//! An ASCII grid as a source.

use std::io::{self, BufRead};
use std::path::PathBuf;

use super::{AsciiGrid, Values};
use crate::error::{Error, Result};
use crate::io::dataset::{Input, OpenOptions};
use crate::io::gdal::files::archive;
use crate::io::gdal::files::vsi::{self, MemoryFolder};
use crate::io::gdal::{Crs, RasterFile};
use crate::io::legend::Legend;
use crate::io::text_file;
use crate::raster::{CellType, Cells, Encoding, Grid, Layout, Number, Reader, Rect, Source};

/// The largest .prj, .clr or .aux.xml file, in bytes.
const LARGEST_SIDECAR: u64 = 1 << 28;

pub struct GridFile {
    name: String,
    grid: AsciiGrid,
    layout: Layout,
    files: Vec<PathBuf>,
    /// A grid of one cell with copies of the sidecars, from which GDAL reads the CRS and the legend.
    stand_in: RasterFile,
    _folder: MemoryFolder,
}

impl GridFile {
    /// Opens the file at `path`, which the user calls `name`. `None` if it is not an ASCII grid.
    pub fn open(name: &str, path: &str, open_options: OpenOptions) -> Result<Option<Self>> {
        let Some(grid) = AsciiGrid::scan(path).map_err(|cause| Error::cannot_read(name, cause))? else {
            return Ok(None);
        };
        grid.oddities.iter().for_each(|oddity| open_options.monitor.warn(&format!("{name} {oddity}")));

        let unpacked = path
            .strip_prefix("/vsigzip/")
            .and_then(|path| path.rsplit_once('.'))
            .map_or(path, |(path, _)| path);
        let stem = &unpacked[..unpacked.len() - archive::extension(unpacked).len()].trim_end_matches('.');
        let sidecars = [
            (format!("{stem}.PRJ"), "prj"),
            (format!("{stem}.prj"), "prj"),
            (format!("{stem}.clr"), "clr"),
            (format!("{unpacked}.aux.xml"), "asc.aux.xml"),
        ];
        let (mut folder, mut files) = (MemoryFolder::new(), vec![archive::holder(path)]);
        for (sidecar, extension) in sidecars.iter().filter(|(sidecar, _)| vsi::is_file(sidecar)) {
            let text = text_file::read(sidecar, LARGEST_SIDECAR)
                .map_err(|cause| Error::cannot_read(sidecar, cause))?;
            folder
                .add(&format!("grid.{extension}"), text)
                .map_err(|cause| Error::cannot_read(sidecar, cause))?;
            files.push(archive::holder(sidecar));
        }
        let one_cell = "ncols 1\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n0\n".to_owned();
        let stand_in = folder.add("grid.asc", one_cell).map_err(|cause| Error::cannot_read(name, cause))?;
        let stand_in = RasterFile::open(name, &stand_in, open_options)?;

        let (header, Layout { grid: like, layers, .. }) = (&grid.header, stand_in.layout());
        // An old .prj file may say that the header is in seconds of arc.
        let transform = Some(header.transform.map(|part| part * like.transform.map_or(1.0, |own| own[1])));
        let encoding = Encoding {
            cell: grid.cell,
            nodata: header.nulls().into_iter().map(Number::Float).map(|nodata| (nodata, nodata)).collect(),
            scale: layers[0].scale * header.multiplier,
            ..layers[0].clone()
        };
        let layout = Layout {
            grid: Grid { transform, unit: like.unit, ..Grid::new(header.columns, header.rows) },
            layers: vec![encoding],
            block: (header.columns, 1),
            sequential: true,
            reader_bytes: 1 << 20,
        };
        Ok(Some(Self { name: name.to_owned(), grid, layout, files, stand_in, _folder: folder }))
    }
}

impl Source for GridFile {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn reader(&self) -> Result<Box<dyn Reader + '_>> {
        Ok(Box::new(GridReader { file: self, start: || self.grid.values(), values: None, next: 0 }))
    }
}

struct GridReader<'a, R, F> {
    file: &'a GridFile,
    start: F,
    values: Option<Values<R>>,
    /// The place of the next value among all.
    next: usize,
}

impl<R: BufRead, F: Fn() -> io::Result<Values<R>>> GridReader<'_, R, F> {
    fn fill(&mut self, area: Rect, cells: &mut Cells) -> io::Result<()> {
        let (cell, width) = (self.file.grid.cell, self.file.grid.header.columns);
        if self.values.is_none() || area.y * width + area.x < self.next {
            (self.values, self.next) = (Some((self.start)()?), 0);
        }
        let Some(values) = &mut self.values else { return Ok(()) };
        let (bytes, mut nulls) = (cells.reset(cell, area.cells()), Vec::new());
        let places = area.rows().flat_map(|y| area.columns().map(move |x| y * width + x));
        for ((index, place), bytes) in places.enumerate().zip(bytes.chunks_exact_mut(cell.bytes())) {
            (self.next..place).try_for_each(|_| values.words.advance())?;
            self.next = place + 1;
            match values.next()?.ok_or_else(|| io::Error::other("it changed while it was read"))? {
                None => nulls.push(index),
                Some(value) if cell == CellType::I32 => bytes.copy_from_slice(&(value as i32).to_ne_bytes()),
                Some(value) if cell == CellType::F32 => bytes.copy_from_slice(&(value as f32).to_ne_bytes()),
                Some(value) => bytes.copy_from_slice(&value.to_ne_bytes()),
            }
        }
        cells.valid.resize(if nulls.is_empty() { 0 } else { area.cells() }, 1);
        nulls.into_iter().for_each(|index| cells.valid[index] = 0);
        Ok(())
    }
}

impl<R: BufRead + Send, F: Fn() -> io::Result<Values<R>> + Send> Reader for GridReader<'_, R, F> {
    fn read(&mut self, _: usize, area: Rect, cells: &mut Cells) -> Result<()> {
        self.fill(area, cells).map_err(|cause| Error::cannot_read(&self.file.name, cause))
    }
}

impl Input for GridFile {
    fn name(&self) -> &str {
        &self.name
    }

    fn crs(&self) -> Result<Option<Crs>> {
        self.stand_in.crs()
    }

    fn legend(&self) -> Result<Legend> {
        self.stand_in.legend()
    }

    fn files(&self) -> Vec<PathBuf> {
        self.files.clone()
    }

    fn layer_names(&self) -> Vec<String> {
        self.stand_in.layer_names()
    }
}
