//! Arrays in memory as a source and as a sink.

use std::sync::Mutex;

use super::{Cells, Layout, Reader, Rect, Sink, Source, Tiling};
use crate::error::{Result, bail};
use crate::sync::lock;

/// Layers of cells that are all of a raster, or the part of it that a job needs.
pub struct ArraySource<'a> {
    pub layout: Layout,
    /// Layer after layer, row by row.
    pub bytes: &'a [u8],
    /// For each cell, whether it is null; or empty.
    pub masked: &'a [bool],
    /// What the array holds. Columns past the raster's last continue at its first.
    pub part: Rect,
}

impl Source for ArraySource<'_> {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn reader(&self) -> Result<Box<dyn Reader + '_>> {
        Ok(Box::new(self))
    }
}

impl Reader for &ArraySource<'_> {
    fn read(&mut self, layer: usize, area: Rect, cells: &mut Cells) -> Result<()> {
        let (cell, part, turn) = (self.layout.layers[layer].cell, self.part, self.layout.grid.width);
        let first = (area.x + turn - part.x) % turn;
        // A part that goes all the way round holds the last columns of `area` at its start.
        let head = area.width.min(part.width.saturating_sub(first));
        if (head < area.width && part.width < turn) || area.y < part.y || area.rows().end > part.rows().end {
            bail!("The array lacks cells that its windows need");
        }
        let rest = (first + head) % turn;
        let stretches = area.rows().flat_map(|y| {
            let start = (layer * part.height + y - part.y) * part.width;
            [start + first..start + first + head, start + rest..start + rest + area.width - head]
        });
        let stretches = stretches.filter(|stretch| !stretch.is_empty());
        let mut bytes = cells.reset(cell, area.cells());
        for stretch in stretches.clone() {
            let (row, rest) = bytes.split_at_mut(stretch.len() * cell.bytes());
            row.copy_from_slice(&self.bytes[stretch.start * cell.bytes()..stretch.end * cell.bytes()]);
            bytes = rest;
        }
        if !self.masked.is_empty() {
            stretches.for_each(|stretch| {
                cells.valid.extend(self.masked[stretch].iter().map(|&null| u8::from(!null)))
            });
        }
        Ok(())
    }
}

/// Collects a result, row by row and layer after layer.
#[derive(Default)]
pub struct ArraySink<'a> {
    pub tiling: Option<Tiling>,
    /// Where the result goes, unless there is a `lent` buffer.
    pub own: Mutex<Cells>,
    lent: Option<Mutex<&'a mut [u8]>>,
}

impl<'a> ArraySink<'a> {
    /// The result takes the start of `buffer`.
    pub fn into_buffer(buffer: &'a mut [u8]) -> Self {
        Self { lent: Some(Mutex::new(buffer)), ..Self::default() }
    }
}

impl Sink for ArraySink<'_> {
    fn begin(&mut self, tiling: Tiling) -> Result<()> {
        let (cell, cells) = (tiling.output_type.cell, tiling.width * tiling.height * tiling.layers);
        match &self.lent {
            Some(lent) if lock(lent).len() < cells * cell.bytes() => {
                bail!("The buffer is too small for the result")
            }
            Some(_) => {}
            None => _ = lock(&self.own).reset(cell, cells),
        }
        self.tiling = Some(tiling);
        Ok(())
    }

    fn write(&self, layer: usize, tile: Rect, cells: &[u8]) -> Result<()> {
        let Some(tiling) = self.tiling else { bail!("A tile came before the result was begun") };
        let size = tiling.output_type.cell.bytes();
        let copy = |result: &mut [u8]| {
            for (y, row) in tile.rows().zip(cells.chunks(tiling.tile * size)) {
                let start = (layer * tiling.height + y) * tiling.width + tile.x;
                result[start * size..][..tile.width * size].copy_from_slice(&row[..tile.width * size]);
            }
        };
        match &self.lent {
            Some(lent) => copy(&mut lock(lent)),
            None => copy(lock(&self.own).bytes_mut()),
        }
        Ok(())
    }
}
