//! The core cells: those whose neighbours within the depth of the edge are all of their class.

use std::borrow::Cow;

use crate::buffer::resize_for_overwrite;
use crate::categories::Id;
use crate::focal::padded::Padded;
use crate::simd::{Vectors, vectorised};
use crate::window::Footprint;

#[derive(Default)]
pub struct CoreFinder {
    /// For each cell, how many like it follow to its right.
    runs: Vec<u32>,
}

impl CoreFinder {
    /// Makes `core` the cells of `cells` that are core, and 0 elsewhere. `depth` gives the neighbours for a row of the view,
    /// if the raster has that row. A cell whose neighbours are not all in the buffer is not core.
    pub fn find<'a, T: Id>(
        &mut self,
        simd: Vectors,
        cells: &Padded<T>,
        depth: &dyn Fn(isize) -> Option<Cow<'a, Footprint>>,
        core: &mut Padded<T>,
    ) {
        let padding = cells.padding;
        resize_for_overwrite(&mut self.runs, padding.cells());
        let (mut run, mut next) = (0, T::default());
        for (own, &cell) in self.runs.iter_mut().zip(&cells.cells).rev() {
            run = (run + 1) * u32::from(cell == next);
            (*own, next) = (run, cell);
        }
        core.padding = padding;
        resize_for_overwrite(&mut core.cells, padding.cells());
        core.cells.fill(T::default());
        for y in 0..padding.height {
            let Some(window) = depth(y as isize + padding.origin[1]) else { continue };
            let (across, down) = (window.reach_x, window.reach_y);
            // A depth that had to be cut to the raster passes its edge from every cell.
            let is_cut = window
                .margins
                .into_iter()
                .zip([across, across, down, down])
                .any(|(margin, reach)| margin > reach);
            if is_cut || y < down || y + down >= padding.height || 2 * across >= padding.stride {
                continue;
            }
            let (first, len) = (y * padding.stride + across, padding.stride - 2 * across);
            let row = &mut core.cells[first..][..len];
            row.copy_from_slice(&cells.cells[first..][..len]);
            vectorised!(
                simd,
                for span in &window.spans {
                    let start = first.wrapping_add_signed(padding.step(span.left, span.dy));
                    let (others, least) = (
                        cells.cells[start..].iter().zip(&self.runs[start..]),
                        (span.right - span.left) as u32,
                    );
                    for (cell, (&other, &run)) in row.iter_mut().zip(others) {
                        *cell = if (other == *cell) & (run >= least) { other } else { T::default() };
                    }
                }
            );
        }
    }
}
