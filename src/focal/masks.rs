//! Richness in any window by bit masks: each category of a tile gets a bit, the masks are ORed over
//! the window, and the bits are counted.
//!
//! ORs over 1, 2, 4 ... cells come from doubling, so a span takes two loads whatever its length, and a
//! box takes a few passes along each axis. A cell costs O(K/64 x (spans + log r)) for K categories in
//! the tile, in lanes of 8 to 64 bits as K needs.
//!
//! ```text
//! cells           a    a    b    c    c
//! masks          001  001  010  100  100
//! OR of three         011  111  110
//! bits set             2    3    2
//! ```

use std::ops::BitOr;

use super::palette::Palette;
use super::view::{Depth, Footprints, OutputBlock, View};
use crate::buffer::resize_for_overwrite;
use crate::categories::Id;
use crate::raster::Rect;
use crate::simd::{Vectors, vectorised};

/// Cells after the end of a buffer, so that whole vectors can be read and written anywhere in it.
const SLACK: usize = 128;
/// Runs are painted in strokes of this many cells.
const STROKE: usize = 32;

trait Lane: bytemuck::Pod + Default + BitOr<Output = Self> {
    /// The mask with bit `index` alone, or 0 if there is no such bit.
    fn bit(index: u16) -> Self;
    fn count(self) -> u32;
}

macro_rules! lane {
    ($($type:ty: $wide:ty),*) => {$(
        impl Lane for $type {
            #[inline(always)]
            fn bit(index: u16) -> Self {
                (1 as $wide).unbounded_shl(index.into()) as $type
            }

            #[inline(always)]
            fn count(self) -> u32 {
                self.count_ones()
            }
        }
    )*};
}
lane!(u8: u32, u16: u32, u32: u32, u64: u64);

#[derive(Default)]
pub struct Masks<T> {
    palette: Palette<T>,
    /// The tile with its halo, layer after layer, as numbers in the palette. 0 is null or outside.
    numbers: Vec<u16>,
    buffers: Buffers,
}

#[derive(Default)]
struct Buffers {
    masks: Vec<u64>,
    spare: Vec<u64>,
    unions: Vec<u64>,
    /// Where each load of a row's window starts, by the level of doubling that serves it.
    loads: Vec<Vec<Vec<usize>>>,
}

/// One tile's task.
#[derive(Clone, Copy)]
struct MaskTile<'a> {
    windows: Footprints<'a>,
    depth: Depth,
    layers: usize,
    tile: Rect,
    reach: (usize, usize),
    stride: usize,
    plane: usize,
}

impl<T: Id> Masks<T> {
    /// The bytes used for a tile of `cells`, halo included, in each of `layers`.
    pub fn memory(cells: u64, layers: u64, depth: Depth) -> u64 {
        let padding = if let Depth::Reach(reach) = depth { 2 * (reach as u64).min(layers - 1) } else { 0 };
        cells * (2 * layers + 16 * (depth.results(layers as usize) as u64 + padding) + 8)
    }

    /// Does the tile and returns true, unless it has more than `most` (below 65,536) categories.
    #[expect(clippy::too_many_arguments)]
    pub fn richness(
        &mut self,
        simd: Vectors,
        view: &View<T>,
        windows: Footprints,
        depth: Depth,
        tile: Rect,
        most: usize,
        output: &mut OutputBlock,
    ) -> bool {
        let reach = windows.reach();
        let stride = tile.width + 2 * reach.0;
        let plane = stride * (tile.height + 2 * reach.1);
        let task = MaskTile { windows, depth, layers: view.layers.len(), tile, reach, stride, plane };
        if !vectorised!(simd, self.paint(view, &task, most),) {
            return false;
        }
        self.buffers.plan_loads(&task);
        let categories = self.palette.ids().len();
        for first in (0..categories.max(1)).step_by(64) {
            let (numbers, buffers) = (&self.numbers[..], &mut self.buffers);
            match categories - first {
                0..=8 => buffers.pass::<u8, 128>(simd, &task, numbers, first as u16, output),
                9..=16 => buffers.pass::<u16, 64>(simd, &task, numbers, first as u16, output),
                17..=32 => buffers.pass::<u32, 64>(simd, &task, numbers, first as u16, output),
                _ => buffers.pass::<u64, 32>(simd, &task, numbers, first as u16, output),
            }
        }
        true
    }

    /// Numbers the tile's categories and fills `numbers`; false if there are more than `most`.
    #[inline(always)]
    fn paint(&mut self, view: &View<T>, task: &MaskTile, most: usize) -> bool {
        let MaskTile { tile, reach, stride, plane, .. } = *task;
        let halo = view.halo(tile, reach);
        self.palette.reset(view.ids);
        resize_for_overwrite(&mut self.numbers, plane * task.layers + STROKE);
        // Everything before this is final. A stroke may spill past it, and is painted over.
        let mut done = 0;
        for (layer, rows) in view.layers.iter().enumerate() {
            for y in halo.rows() {
                let start = layer * plane + (y + reach.1 - tile.y) * stride + halo.x + reach.0 - tile.x;
                if done < start {
                    self.numbers[done..start].fill(0);
                }
                done = start + halo.width;
                let (row, numbers, palette) = (rows[y], &mut self.numbers[start..], &mut self.palette);
                if row.count_runs(halo.columns()) * 3 > halo.width {
                    for (number, &id) in numbers.iter_mut().zip(&row.ids[halo.columns()]) {
                        *number = palette.add(id) as u16;
                    }
                } else {
                    row.runs(
                        halo.columns(),
                        #[inline(always)]
                        |id, run| {
                            let stroke = [palette.add(id) as u16; STROKE];
                            let mut x = run.start;
                            while x < run.end {
                                numbers[x - halo.x..][..STROKE].copy_from_slice(&stroke);
                                x += STROKE;
                            }
                        },
                    );
                }
                if palette.ids().len() > most {
                    return false;
                }
            }
        }
        self.numbers[done..].fill(0);
        true
    }
}

/// A buffer of at least `len` lanes, whatever it held before.
#[inline(always)]
fn lanes<L: Lane>(buffer: &mut Vec<u64>, len: usize) -> &mut [L] {
    let words = ((len + SLACK) * size_of::<L>()).div_ceil(8);
    if buffer.len() < words {
        resize_for_overwrite(buffer, words);
    }
    &mut bytemuck::cast_slice_mut(buffer)[..len + SLACK]
}

/// Masks that are ORed with their neighbours, back and forth between two buffers.
struct Spread<'a, L> {
    now: &'a mut [L],
    spare: &'a mut [L],
    /// The lanes of `now` that mean something.
    len: usize,
}

impl<L: Lane> Spread<'_, L> {
    /// ORs each lane with the one `offset` further on.
    #[inline(always)]
    fn join(&mut self, offset: usize) {
        self.len -= offset;
        let pairs = self.now[..self.len].iter().zip(&self.now[offset..][..self.len]);
        self.spare[..self.len].iter_mut().zip(pairs).for_each(|(out, (&a, &b))| *out = a | b);
        std::mem::swap(&mut self.now, &mut self.spare);
    }

    /// Makes each lane the OR of `count` lanes that are `step` apart.
    #[inline(always)]
    fn join_many(&mut self, count: usize, step: usize) {
        let mut joined = 1;
        while joined < count {
            let more = joined.min(count - joined);
            self.join(more * step);
            joined += more;
        }
    }
}

impl Buffers {
    fn plan_loads(&mut self, task: &MaskTile) {
        let MaskTile { tile, reach, stride, windows, .. } = *task;
        let rectangles = windows.are_rectangles();
        let rows = if let Footprints::Same(_) = windows { 1 } else { tile.height };
        self.loads.resize(rows, Vec::new());
        for (levels, y) in self.loads.iter_mut().zip(tile.rows()) {
            levels.clear();
            let spans = &windows.at(y).spans;
            // For rectangles the rows are joined first, and the top span stands for them all.
            for span in if rectangles { &spans[..1] } else { spans } {
                let level = span.cells().ilog2() as usize;
                let start =
                    (span.dy + reach.1 as i32) as usize * stride + (span.left + reach.0 as i32) as usize;
                levels.resize(levels.len().max(level + 1), Vec::new());
                levels[level].push(start);
                if span.cells() > 1 << level {
                    levels[level].push(start + span.cells() - (1 << level));
                }
            }
        }
    }

    /// Counts the categories numbered `first + 1 ..` that fit in a lane, `N` cells at a time.
    fn pass<L: Lane, const N: usize>(
        &mut self,
        simd: Vectors,
        task: &MaskTile,
        numbers: &[u16],
        first: u16,
        output: &mut OutputBlock,
    ) {
        vectorised!(simd, {
            let MaskTile { tile, reach, stride, plane, layers, .. } = *task;
            let results = task.depth.results(layers);
            let padding = if let Depth::Reach(reach) = task.depth { reach.min(layers - 1) } else { 0 };
            let len = plane * (results + 2 * padding);
            let mut masks =
                Spread { now: lanes::<L>(&mut self.masks, len), spare: lanes(&mut self.spare, len), len };

            masks.now[..padding * plane].fill(L::default());
            masks.now[(padding + results) * plane..len].fill(L::default());
            let body = &mut masks.now[padding * plane..][..results * plane];
            let bit = |number: u16| L::bit(number.wrapping_sub(first + 1));
            body.iter_mut().zip(numbers).for_each(|(mask, &number)| *mask = bit(number));
            for layer in results..layers {
                let numbers = &numbers[layer * plane..];
                body.iter_mut().zip(numbers).for_each(|(mask, &number)| *mask = *mask | bit(number));
            }
            masks.join_many(2 * padding + 1, plane);
            if task.windows.are_rectangles() {
                masks.join_many(2 * reach.1 + 1, stride);
            }

            let width = tile.width.next_multiple_of(N);
            let unions = lanes::<L>(&mut self.unions, width * tile.height * results);
            let levels = self.loads.iter().map(Vec::len).max().unwrap_or(0).max(1);
            let lowest = |levels: &[Vec<usize>]| levels.iter().position(|loads| !loads.is_empty());
            let lowest = self.loads.iter().filter_map(|levels| lowest(levels)).min().unwrap_or(0);
            for level in 0..levels {
                if level > 0 {
                    masks.join(1 << (level - 1));
                }
                if level < lowest {
                    continue;
                }
                for (index, union) in unions.chunks_exact_mut(width).take(tile.height * results).enumerate() {
                    let (layer, row) = (index / tile.height, index % tile.height);
                    let loads =
                        self.loads[row.min(self.loads.len() - 1)].get(level).map_or(&[][..], Vec::as_slice);
                    gather::<L, N>(&masks.now[layer * plane + row * stride..], loads, level == lowest, union);
                    if level + 1 == levels {
                        let cells =
                            output.row_mut(layer, tile.y + row, tile.columns()).iter_mut().zip(&*union);
                        if first == 0 {
                            cells.for_each(|(out, mask)| *out = mask.count());
                        } else {
                            cells.for_each(|(out, mask)| *out += mask.count());
                        }
                    }
                }
            }
        },);
    }
}

/// ORs the masks from each of `loads` on into `union`, or into nothing if it is `fresh`.
#[inline(always)]
fn gather<L: Lane, const N: usize>(masks: &[L], loads: &[usize], fresh: bool, union: &mut [L]) {
    for (index, chunk) in union.as_chunks_mut::<N>().0.iter_mut().enumerate() {
        let mut sum = if fresh { [L::default(); N] } else { *chunk };
        for &load in loads {
            let more = &masks[index * N + load..][..N];
            for lane in 0..N {
                sum[lane] = sum[lane] | more[lane];
            }
        }
        *chunk = sum;
    }
}
