//! The quantiles of the values in each window, after Weiss, *Fast Isotropic Median Filtering*.
//!
//! The cells near a tile are sorted once, and each gets its rank. A column of windows keeps a *pivot*, which is a rank, and the
//! number of its cells below that. One row down, only the cells that the window gains and loses are compared with the pivot.
//! The quantile is then near the pivot in the sorted list, where 64 cells at a time are tested for being in the window.
//!
//! ```text
//! sorted cells    . # . . # # . | # . . # . # .     # is in the window
//! 3 are below the pivot, so the fifth is  ^
//! ```
//!
//! A cell costs O(s / 32) for s spans, and about as much for the search.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, u16x32};

use super::Gathering;
use crate::buffer::resize_for_overwrite;
use crate::focal::{Footprints, Padding};
use crate::measures::{between, position};
use crate::raster::{Rect, even_length};
use crate::simd::{ones, vectorised};
use crate::window::{Footprint, Form, Span};

/// The ranks that are tested at once.
const BLOCK: usize = 64;
/// Tests have fewer, so that their small tiles have steps of several blocks too.
const MOST_STEPS: usize = if cfg!(test) { 24 } else { u16::MAX as usize };
/// The columns that go down together.
const LANES: usize = 64;
/// For a cell near a tile: two items for sorting, its rank, and its place.
const CELL_BYTES: usize = 2 * 8 + 2 + 8;

#[derive(Default)]
pub struct Quantiles {
    /// Each has the leading bits of a value, and then its cell's index in the padding.
    items: [Vec<u64>; 2],
    /// By that index: the rank, in *steps* of so many blocks that 16 bits hold it. A null has the highest.
    steps: Vec<u16>,
    step_blocks: usize,
    /// By rank, in blocks: the columns and the rows in the padding.
    places: Vec<[[f32; BLOCK]; 2]>,
}

fn tile_side(reach: (usize, usize)) -> usize {
    let reach = reach.0.max(reach.1);
    (2 * reach + 16).min(reach.max(256)).next_multiple_of(16)
}

/// Tells whether cells are in a window.
struct Membership<'a> {
    window: &'a Footprint,
    /// For each row from the top, the first of its spans.
    starts: Vec<u32>,
    /// What dy² counts beside dx², and whether the distance is the greater of the two instead of their sum.
    aspect: f32,
    is_box: bool,
    /// All cells that are nearer than the first distance are inside, and none beyond the second.
    limits: [f32; 2],
}

impl<'a> Membership<'a> {
    fn new(window: &'a Footprint) -> Self {
        let (reach, spans) = (window.reach_y as i32, &window.spans);
        let starts =
            (-reach..=reach + 1).map(|dy| spans.partition_point(|span| span.dy < dy) as u32).collect();
        let aspect = ((window.reach_x as f32 + 0.5) / (reach as f32 + 0.5)).powi(2);
        let mut own =
            Self { window, starts, aspect, is_box: matches!(window.form, Form::Rectangle), limits: [0.0; 2] };
        let nearest_outside = |dy: i32| {
            let middle = own.row(dy).iter().find(|span| span.left <= 0 && 0 <= span.right);
            own.distance(middle.map_or(0, |span| span.right.min(-span.left) + 1), dy)
        };
        let farthest = spans.iter().map(|span| own.distance(span.right.max(-span.left), span.dy));
        own.limits = [
            (-reach - 1..=reach + 1).map(nearest_outside).fold(f32::MAX, f32::min),
            farthest.fold(0.0, f32::max),
        ];
        own
    }

    fn row(&self, dy: i32) -> &[Span] {
        let row = self.window.reach_y.wrapping_add_signed(dy as isize);
        let ends = self.starts.get(row..).filter(|ends| ends.len() > 1);
        ends.map_or(&[], |ends| &self.window.spans[ends[0] as usize..ends[1] as usize])
    }

    fn distance(&self, dx: i32, dy: i32) -> f32 {
        let (across, down) = (dx as f32 * dx as f32, dy as f32 * dy as f32 * self.aspect);
        if self.is_box { across.max(down) } else { across + down }
    }

    /// A bit for each cell of a block that is in the window around `centre`.
    #[inline(always)]
    fn test<S: Simd>(&self, simd: S, block: &[[f32; BLOCK]; 2], centre: [f32; 2]) -> u64 {
        let (mut sure, mut possible) = (0, 0);
        for first in (0..BLOCK).step_by(16) {
            let dx = f32x16::from_slice(simd, &block[0][first..][..16]) - centre[0];
            let dy = f32x16::from_slice(simd, &block[1][first..][..16]) - centre[1];
            let (across, down) = (dx * dx, dy * dy * self.aspect);
            let distance = if self.is_box { across.max(down) } else { across + down };
            sure |= distance.simd_lt(self.limits[0]).to_bitmask() << first;
            possible |= distance.simd_le(self.limits[1]).to_bitmask() << first;
        }
        for cell in ones(possible & !sure) {
            let [dx, dy] = [0, 1].map(|axis| (block[axis][cell] - centre[axis]) as i32);
            sure |= u64::from(self.row(dy).iter().any(|span| span.left <= dx && dx <= span.right)) << cell;
        }
        sure
    }

    /// The offsets of the cells that this window has, and `other` lacks when it is `down` rows lower.
    fn without(&self, other: &Self, down: i32, padding: Padding) -> Vec<isize> {
        let mut offsets = Vec::new();
        for span in &self.window.spans {
            let mut start = span.left;
            let others = other.row(span.dy - down).iter().map(|other| (other.left, other.right + 1));
            for (end, next) in others.chain([(i32::MAX, 0)]) {
                offsets.extend((start..end.min(span.right + 1)).map(|dx| padding.step(dx, span.dy)));
                start = start.max(next);
            }
        }
        offsets
    }
}

/// The bits of a value as a number that is in the values' order. Null is the highest.
#[inline(always)]
fn ordered(value: f64) -> u64 {
    let signed = (value.abs().to_bits() as i64) * if value < 0.0 { -1 } else { 1 };
    if value.is_nan() { u64::MAX } else { signed as u64 ^ 1 << 63 }
}

/// Sorts by some `bits`, and keeps the order of items that agree in those.
fn radix_sort([items, spare]: &mut [Vec<u64>; 2], bits: std::ops::Range<u32>) {
    let passes = bits.len().div_ceil(items.len().max(256).ilog2().min(13) as usize - 2);
    let each = bits.len().div_ceil(passes.max(1));
    let mut starts = vec![0u32; passes << each];
    let digit =
        |item: u64, pass: usize| (item >> (bits.start as usize + pass * each)) as usize & ((1 << each) - 1);
    for &item in &*items {
        (0..passes).for_each(|pass| starts[(pass << each) + digit(item, pass)] += 1);
    }
    resize_for_overwrite(spare, items.len());
    for (pass, starts) in starts.chunks_mut(1 << each).enumerate() {
        starts.iter_mut().fold(0, |sum, start| sum + std::mem::replace(start, sum));
        for &item in &*items {
            let start = &mut starts[digit(item, pass)];
            spare[*start as usize] = item;
            *start += 1;
        }
        std::mem::swap(items, spare);
    }
}

/// The state of a column of windows, for each column of a tile.
#[derive(Clone)]
struct Pivots {
    steps: Vec<u16>,
    below: Vec<u32>,
}

impl Quantiles {
    pub fn memory(block: (usize, usize), reach: (usize, usize)) -> u64 {
        let tile = Rect::new(0..tile_side(reach).min(block.0), 0..tile_side(reach).min(block.1));
        (Padding::around(tile, reach).cells() * CELL_BYTES) as u64
    }

    /// Visits the number of each of the `quantiles`, the index of each window that has values, and its result.
    pub fn find(&mut self, task: &Gathering, quantiles: &[f64], visit: &mut dyn FnMut(usize, usize, f64)) {
        let (area, reach) = (task.area, task.windows.reach());
        let [width, height] = [area.width, area.height].map(|len| even_length(len, tile_side(reach)));
        for tile in area.tiles(width, height).take_while(|_| !task.stop.requested()) {
            let padding = Padding::around(tile, reach);
            self.sort(task, task.halo(tile), padding);
            vectorised!(task.simd, simd => self.walk(simd, task, (tile, padding), quantiles, visit));
        }
    }

    fn sort(&mut self, task: &Gathering, halo: Rect, padding: Padding) {
        let [items, keys] = &mut self.items;
        resize_for_overwrite(keys, halo.cells());
        let (mut values, mut least, mut most, mut any) = (vec![0.0; halo.width], u64::MAX, 0, 0);
        for (y, keys) in halo.rows().zip(keys.chunks_mut(halo.width)) {
            (task.values.read)(y, halo.x, &mut values);
            vectorised!(
                task.simd,
                for (key, &value) in keys.iter_mut().zip(&values) {
                    *key = ordered(value);
                    let known = if value.is_nan() { 0 } else { *key };
                    (least, most, any) = (least.min(*key), most.max(known), any | known);
                }
            );
        }
        // Bits that are the same in all values are dropped, and then the lowest if there is no room for them.
        let (index_bits, range) = (padding.cells().ilog2() + 1, most.saturating_sub(least));
        let dropped = any.trailing_zeros().max(index_bits.saturating_sub(range.leading_zeros())).min(63);
        resize_for_overwrite(items, halo.cells());
        let mut len = 0;
        for (y, keys) in halo.rows().zip(keys.chunks(halo.width)) {
            for (index, &key) in (padding.index(halo.x, y) as u64..).zip(keys) {
                items[len] = (key.wrapping_sub(least) >> dropped) << index_bits | index;
                len += usize::from(key != u64::MAX);
            }
        }
        items.truncate(len);
        radix_sort(&mut self.items, index_bits..index_bits + 64 - (range >> dropped).leading_zeros());

        let (items, stride) = (&mut self.items[0], padding.stride as u32);
        let index = |item: u64| (item & ((1 << index_bits) - 1)) as u32;
        if dropped > any.trailing_zeros() {
            let value = |item: &u64| {
                Self::value(task, padding, [index(*item) % stride, index(*item) / stride].map(|at| at as f32))
            };
            let ties =
                items.chunk_by_mut(|a, b| a >> index_bits == b >> index_bits).filter(|ties| ties.len() > 1);
            ties.for_each(|ties| ties.sort_by(|a, b| value(a).total_cmp(&value(b))));
        }
        resize_for_overwrite(&mut self.steps, padding.cells() + LANES);
        self.steps.fill(u16::MAX);
        self.step_blocks = len.div_ceil(BLOCK * MOST_STEPS).max(1);
        self.places.clear();
        self.places.resize(len.div_ceil(BLOCK), [[f32::INFINITY; BLOCK]; 2]);
        for (step, items) in items.chunks(self.step_blocks * BLOCK).enumerate() {
            items.iter().for_each(|&item| self.steps[index(item) as usize] = step as u16);
        }
        vectorised!(
            task.simd,
            for ([columns, rows], items) in self.places.iter_mut().zip(items.chunks(BLOCK)) {
                for ((column, row), &item) in columns.iter_mut().zip(rows).zip(items) {
                    let y = (f64::from(index(item)) / f64::from(stride)).floor();
                    (*column, *row) = ((f64::from(index(item)) - y * f64::from(stride)) as f32, y as f32);
                }
            }
        );
    }

    /// That of a place in the padding.
    #[inline(always)]
    fn value(task: &Gathering, padding: Padding, place: [f32; 2]) -> f64 {
        let [x, y] = [0, 1].map(|axis| (place[axis] as isize + padding.origin[axis]) as usize);
        task.values.at(x, y)
    }

    #[inline(always)]
    fn walk<S: Simd>(
        &self,
        simd: S,
        task: &Gathering,
        (tile, padding): (Rect, Padding),
        quantiles: &[f64],
        visit: &mut dyn FnMut(usize, usize, f64),
    ) {
        let columns = tile.width.next_multiple_of(LANES);
        let mut all = vec![Pivots { steps: vec![0; columns], below: vec![0; columns] }; quantiles.len()];
        let (mut window, mut moved) = (Membership::new(task.windows.at(tile.y)), [Vec::new(), Vec::new()]);
        for y in tile.rows().take_while(|_| !task.stop.requested()) {
            if y == tile.y + 1 || (y > tile.y && !matches!(task.windows, Footprints::Same(_))) {
                let above = std::mem::replace(&mut window, Membership::new(task.windows.at(y)));
                moved = [window.without(&above, -1, padding), above.without(&window, 1, padding)];
            }
            let first = padding.index(tile.x, y);
            for (number, (pivots, &quantile)) in all.iter_mut().zip(quantiles).enumerate() {
                self.move_down(simd, [first, first - padding.stride], &moved, pivots);
                for column in 0..tile.width {
                    if y == tile.y && column > 0 {
                        self.move_right(first + column, (window.window, padding), pivots, column);
                    }
                    let index = task.index(tile.x + column, y);
                    if task.counts[index] == 0 {
                        continue;
                    }
                    let (wanted, fraction) = position(quantile, task.counts[index] as u64);
                    let centre =
                        [(tile.x + column) as isize - padding.origin[0], y as isize - padding.origin[1]]
                            .map(|at| at as f32);
                    let (mut block, mut below) =
                        (usize::from(pivots.steps[column]) * self.step_blocks, pivots.below[column]);
                    let mut inside = 0;
                    if below <= wanted as u32 {
                        inside = window.test(simd, &self.places[block], centre);
                    }
                    while below > wanted as u32 {
                        block -= 1;
                        inside = window.test(simd, &self.places[block], centre);
                        below -= inside.count_ones();
                    }
                    while below + inside.count_ones() <= wanted as u32 {
                        (block, below) = (block + 1, below + inside.count_ones());
                        inside = window.test(simd, &self.places[block], centre);
                    }
                    (pivots.steps[column], pivots.below[column]) = ((block / self.step_blocks) as u16, below);
                    for passed in &self.places[block - block % self.step_blocks..block] {
                        pivots.below[column] -= window.test(simd, passed, centre).count_ones();
                    }

                    inside = without_lowest(inside, wanted as u32 - below);
                    let value = |block: usize, inside: u64| {
                        Self::value(
                            task,
                            padding,
                            self.places[block].each_ref().map(|own| own[inside.trailing_zeros() as usize]),
                        )
                    };
                    let mut result = value(block, inside);
                    if fraction > 0.0 {
                        inside &= inside - 1;
                        while inside == 0 {
                            block += 1;
                            inside = window.test(simd, &self.places[block], centre);
                        }
                        result = between(result, value(block, inside), fraction);
                    }
                    visit(number, index, result);
                }
            }
        }
    }

    /// Counts the cells that are gained around the first of the `centres`, and lost around the second.
    #[inline(always)]
    fn move_down<S: Simd>(&self, simd: S, centres: [usize; 2], moved: &[Vec<isize>; 2], pivots: &mut Pivots) {
        for (side, sign) in [1, -1].into_iter().enumerate() {
            // A few rows at a time, along which the processor fetches ahead.
            for offsets in moved[side].chunks(32) {
                let lanes = pivots.steps.chunks(LANES).zip(pivots.below.chunks_mut(LANES));
                for ((steps, below), column) in lanes.zip((0..).step_by(LANES)) {
                    let [mut pivots, mut counts] = [[u16x32::splat(simd, 0); LANES / 32]; 2];
                    for part in 0..LANES / 32 {
                        pivots[part] = u16x32::from_slice(simd, &steps[32 * part..][..32]);
                    }
                    for &offset in offsets {
                        let cells = self.steps[(centres[side] + column).wrapping_add_signed(offset)..]
                            [..LANES]
                            .as_chunks::<32>()
                            .0;
                        for part in 0..LANES / 32 {
                            let is_below = u16x32::load_array_ref(simd, &cells[part]).simd_lt(pivots[part]);
                            counts[part] = is_below.select(counts[part] + 1, counts[part]);
                        }
                    }
                    for part in 0..LANES / 32 {
                        for (below, count) in below[32 * part..][..32].iter_mut().zip(counts[part].to_array())
                        {
                            *below = below.wrapping_add_signed(sign * i32::from(count));
                        }
                    }
                }
            }
        }
    }

    /// A column's first window takes over the pivot of the one to its left.
    fn move_right(
        &self,
        centre: usize,
        (window, padding): (&Footprint, Padding),
        pivots: &mut Pivots,
        column: usize,
    ) {
        let pivot = pivots.steps[column - 1];
        let is_below = |dx: i32, dy: i32| {
            i32::from(self.steps[centre.wrapping_add_signed(padding.step(dx, dy))] < pivot)
        };
        let more =
            window.spans.iter().map(|span| is_below(span.right, span.dy) - is_below(span.left - 1, span.dy));
        (pivots.steps[column], pivots.below[column]) =
            (pivot, pivots.below[column - 1].wrapping_add_signed(more.sum()));
    }
}

/// Clears so many of the lowest bits that are set.
#[inline(always)]
fn without_lowest(bits: u64, count: u32) -> u64 {
    let mut first = 0;
    for step in [32, 16, 8, 4, 2, 1] {
        first += step * u32::from((bits & !(u64::MAX << (first + step))).count_ones() <= count);
    }
    bits & (u64::MAX << first)
}
