//! A raster whose rows run from south to north, or back, as a NetCDF variable of (lon, lat) has them. It is read north up.

use crate::error::Result;
use crate::io::gdal::messages::withdraw_warnings;
use crate::raster::{CellType, Cells, Grid, Layout, Reader, Rect};

#[derive(Clone, Copy)]
pub struct Transposition {
    /// The stored raster's columns and rows.
    width: usize,
    height: usize,
    /// Whether its first column is the southern one, and its first row the eastern one.
    starts_south: bool,
    starts_east: bool,
}

impl Transposition {
    /// Changes the layout, in which GDAL has taken y for x, to that of the map.
    pub fn of(layout: &mut Layout) -> Self {
        ["is not a Longitude/X dimension", "is not a Latitude/Y dimension"]
            .into_iter()
            .for_each(withdraw_warnings);
        let Grid { width, height, transform, .. } = layout.grid;
        let [y, y_step, _, x, _, x_step] = transform.unwrap_or([0.0, 1.0, 0.0, 0.0, 0.0, -1.0]);
        let (west, north) = (x.min(x + x_step * height as f64), y.max(y + y_step * width as f64));
        (layout.grid.width, layout.grid.height) = (height, width);
        layout.grid.transform = transform.map(|_| [west, x_step.abs(), 0.0, north, 0.0, -y_step.abs()]);
        // A stored row is a column of the map, so the rows of one read are taken from all stored rows at once.
        layout.block = (height, (4 << 20) / height.max(1) + 1);
        layout.block.1 = layout.block.1.min(width);
        Self { width, height, starts_south: y_step > 0.0, starts_east: x_step < 0.0 }
    }

    /// `cell` is the type of the cells that `stored` gives.
    pub fn reader<'a>(self, stored: Box<dyn Reader + 'a>, cell: CellType) -> Box<dyn Reader + 'a> {
        Box::new(TransposedReader { transposition: self, stored, cell, buffer: Cells::default() })
    }
}

struct TransposedReader<'a> {
    transposition: Transposition,
    stored: Box<dyn Reader + 'a>,
    cell: CellType,
    buffer: Cells,
}

impl Reader for TransposedReader<'_> {
    fn read(&mut self, layer: usize, area: Rect, cells: &mut Cells) -> Result<()> {
        let Transposition { width, height, starts_south, starts_east } = self.transposition;
        let x = if starts_south { width - area.rows().end } else { area.y };
        let y = if starts_east { height - area.columns().end } else { area.x };
        self.stored.read(layer, Rect { x, y, width: area.height, height: area.width }, &mut self.buffer)?;
        let stored_index = |index: usize| {
            let (row, column) = (index / area.width, index % area.width);
            let stored_row = if starts_east { area.width - 1 - column } else { column };
            stored_row * area.height + if starts_south { area.height - 1 - row } else { row }
        };
        let (size, stored) = (self.cell.bytes(), self.buffer.bytes_mut());
        for (index, cell) in cells.reset(self.cell, area.cells()).chunks_exact_mut(size).enumerate() {
            cell.copy_from_slice(&stored[stored_index(index) * size..][..size]);
        }
        if !self.buffer.valid.is_empty() {
            cells.valid.extend((0..area.cells()).map(|index| self.buffer.valid[stored_index(index)]));
        }
        Ok(())
    }
}
