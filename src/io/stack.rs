//! Several rasters on one grid as the layers of one source.

use super::dataset::Input;
use crate::error::{Result, bail};
use crate::raster::{CellType, Cells, Layout, Reader, Rect, Source};

pub struct Stack<'a> {
    inputs: &'a [Box<dyn Input>],
    layout: Layout,
}

impl<'a> Stack<'a> {
    pub fn new(inputs: &'a [Box<dyn Input>]) -> Result<Self> {
        let mut layout = inputs[0].layout().clone();
        for input in &inputs[1..] {
            check_same_grid(&*inputs[0], &**input)?;
            let other = input.layout();
            layout.layers.extend_from_slice(&other.layers);
            layout.sequential |= other.sequential;
            layout.reader_bytes += other.reader_bytes;
            layout.block = (layout.block.0.max(other.block.0), layout.block.1.max(other.block.1));
        }
        let has = |test: fn(CellType) -> bool| layout.layers.iter().any(|layer| test(layer.cell));
        if (has(|cell| cell == CellType::U64) && has(|cell| !cell.is_unsigned()))
            || (has(|cell| cell == CellType::I64) && has(CellType::is_float))
        {
            bail!(
                "Some layers have 64-bit integers, and others have a type that cannot store those. Convert \
                 them all to one cell type"
            );
        }
        Ok(Self { inputs, layout })
    }
}

/// Refuses two rasters whose cells are not in the same places, and says how they differ.
pub fn check_same_grid(first: &dyn Input, second: &dyn Input) -> Result<()> {
    let (a, b) = (&first.layout().grid, &second.layout().grid);
    // A hundredth of a cell, over the whole raster, is rounding.
    let slack = a.cell_area().sqrt() / 100.0;
    let apart = |s: [f64; 6], t: [f64; 6], parts: &[usize], times: usize| {
        parts.iter().any(|&i| (s[i] - t[i]).abs() * times as f64 > slack)
    };
    let difference = match (a.transform, b.transform) {
        (Some(s), Some(t)) if apart(s, t, &[1, 2, 4, 5], a.width.max(a.height)) => {
            format!("their cell sizes are {} x {} and {} x {}", s[1], -s[5], t[1], -t[5])
        }
        _ if (a.width, a.height) != (b.width, b.height) => {
            format!("their sizes are {} x {} and {} x {} cells", a.width, a.height, b.width, b.height)
        }
        (Some(s), Some(t)) if apart(s, t, &[0, 3], 1) => {
            format!("their origins are {}, {} and {}, {}", s[0], s[3], t[0], t[3])
        }
        (Some(_), None) | (None, Some(_)) => "only one of them is georeferenced".to_owned(),
        // The maps of one GRASS project have its CRS.
        _ if first.region().is_some() && second.region().is_some() => return Ok(()),
        _ => match (first.crs()?, second.crs()?) {
            (Some(a), Some(b)) if !a.is_same(&b) => format!("their CRSs are {} and {}", a.name(), b.name()),
            _ => return Ok(()),
        },
    };
    bail!(
        "{} and {} are on different grids: {difference}. Warp one of them to the grid of the other",
        first.name(),
        second.name()
    )
}

impl Source for Stack<'_> {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn reader(&self) -> Result<Box<dyn Reader + '_>> {
        let readers = self.inputs.iter().map(|input| Ok((input.layout().layers.len(), input.reader()?)));
        Ok(Box::new(StackReader(readers.collect::<Result<_>>()?)))
    }
}

/// Each raster's number of layers, and its reader.
struct StackReader<'a>(Vec<(usize, Box<dyn Reader + 'a>)>);

impl Reader for StackReader<'_> {
    fn read(&mut self, mut layer: usize, area: Rect, cells: &mut Cells) -> Result<()> {
        for (layers, reader) in &mut self.0 {
            if layer < *layers {
                return reader.read(layer, area, cells);
            }
            layer -= *layers;
        }
        bail!("The stack has no such layer")
    }
}
