//! A copy of a block's surroundings in which no window leaves the buffer.

use super::view::{Plane, View};
use crate::buffer::resize_for_overwrite;
use crate::categories::Id;
use crate::raster::Rect;
use crate::simd::Vectors;

/// The cells that are kept beyond the windows' reach. The outermost are always 0.
const RIM: usize = 3;

/// Where the cells of an area and of its surroundings are in a buffer.
#[derive(Clone, Copy, Default)]
pub struct Padding {
    /// The view's column and row at the buffer's start.
    pub origin: [isize; 2],
    pub stride: usize,
    pub height: usize,
}

impl Padding {
    pub fn around(area: Rect, reach: (usize, usize)) -> Self {
        let origin = [area.x as isize - (reach.0 + RIM) as isize, area.y as isize - (reach.1 + RIM) as isize];
        // Rows that are an odd number of cache lines apart do not push each other out of the cache.
        let stride = ((area.width + 2 * (reach.0 + RIM)).div_ceil(32) | 1) * 32;
        Self { origin, stride, height: area.height + 2 * (reach.1 + RIM) }
    }

    pub fn cells(&self) -> usize {
        self.stride * self.height
    }

    /// That of a cell of the view.
    #[inline(always)]
    pub fn index(&self, x: usize, y: usize) -> usize {
        (y as isize - self.origin[1]) as usize * self.stride + (x as isize - self.origin[0]) as usize
    }

    #[inline(always)]
    pub fn step(&self, dx: i32, dy: i32) -> isize {
        dy as isize * self.stride as isize + dx as isize
    }
}

/// What each cell counts as. It is 0 for a cell that does not count, or is off the raster.
#[derive(Default)]
pub struct Padded<T> {
    pub padding: Padding,
    pub cells: Vec<T>,
}

impl<T: Id> Padded<T> {
    /// `groups` are by id, and none is above its id or 2.
    pub fn fill(&mut self, view: &View<T>, padding: Padding, groups: &[u32]) {
        let Padding { origin: [left, top], stride, height } = padding;
        let within = |first: isize, len: usize, limit: usize| {
            let [start, end] =
                [first + 1, first + len as isize - 1].map(|at| at.clamp(0, limit as isize) as usize);
            start..end
        };
        let (columns, is_same) =
            (within(left, stride, view.width()), (0..).zip(groups).all(|(id, &group)| id == group));
        let group = |id: T| T::try_from(groups[id.index()] as usize).unwrap_or_default();
        self.padding = padding;
        resize_for_overwrite(&mut self.cells, padding.cells());
        self.cells.fill(T::default());
        for y in within(top, height, view.height()) {
            let (row, ids) = (
                &mut self.cells[padding.index(columns.start, y)..][..columns.len()],
                &view.layers[0][y].ids[columns.clone()],
            );
            if is_same {
                row.copy_from_slice(ids);
            } else {
                row.iter_mut().zip(ids).for_each(|(cell, &id)| *cell = group(id));
            }
        }
    }

    /// Makes `edges` 1 where a cell of `area` and the one before it, or above it, both count and differ.
    pub fn mark_edges(&self, simd: Vectors, area: Rect, is_down: bool, edges: &mut Plane<T>) {
        let (zero, back) = (T::default(), if is_down { self.padding.stride } else { 1 });
        edges.reset(area.width, area.height);
        for y in area.rows() {
            let first = self.padding.index(area.x, y);
            for (edge, (&a, &b)) in edges
                .ids_mut(y - area.y)
                .iter_mut()
                .zip(self.cells[first..].iter().zip(&self.cells[first - back..]))
            {
                *edge = if (a != b) & (a != zero) & (b != zero) { T::ONE } else { zero };
            }
        }
        edges.mark_runs(simd);
    }

    pub fn row(&self, y: usize) -> &[T] {
        &self.cells[y * self.padding.stride..][..self.padding.stride]
    }
}
