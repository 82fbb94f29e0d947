//! The amounts of few categories, counted in *bit planes*. The cost does not depend on the runs.
//!
//! The raster is turned on its side, so that a vector has the cells of 64 rows in one column. Each cell becomes a byte with
//! one bit set, for one of eight categories. As the windows move right by a column, each span gains a cell and loses one.
//! Those bytes are added bit by bit with carry-save adders (the method of Harley and Seal), all eight categories at once.
//!
//! ```text
//! cell      a  b  a  a  c        ones  twos
//! bit of a  1  0  1  1  0    ->    1     1     three of a
//! bit of b  0  1  0  0  0    ->    1     0     one of b
//! ```
//!
//! With K categories and s spans, a cell costs O(Ks / 256).

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{i8x64, i16x8, i16x32, u8x64, u16x32};

use super::lanes::{BAND, Lanes};
use super::steps::Steps;
use crate::buffer::{prefetch, resize_for_overwrite};
use crate::categories::Id;
use crate::focal::Stop;
use crate::focal::view::View;
use crate::raster::{Rect, even_length, pieces};
use crate::simd::{Vectors, ones, vectorised};
use crate::window::Footprint;

/// The rows that are counted at once.
const STRIP: usize = 64;
/// The categories are numbered from 0. This is a cell that does not count.
pub const NO_SLOT: u8 = u8::MAX;
pub const MOST_SLOTS: usize = 248;
/// The pairs of cells whose sum fits in eight planes.
const PAIRS: usize = 120;
/// So many slots are turned into bits by one look-up in a table of 16, whose last entry is for any other cell.
pub const FEW_SLOTS: usize = 15;
/// The steps that are handed over at once.
const STEPS: usize = 128;

/// Some cells to be counted in a window. Those of all layers are added up.
pub struct PlaneLayer<'a, T> {
    pub view: &'a View<'a, T>,
    /// By id.
    pub slots: &'a [u8],
    pub window: &'a Footprint,
}

#[derive(Default)]
pub struct BitPlanes {
    room: usize,
    /// For each layer and column, the slots of the rows.
    cells: Vec<u8>,
    stride: usize,
    /// The rows of centres that `cells` serve, and those that have been counted.
    served: Range<usize>,
    counted: Range<usize>,
    width: usize,
    slots: usize,
    /// How the windows change as they move right, and down.
    moves: [CellPairs; 2],
    /// For each slot: the amount in the first column of each counted row, and of the row after those.
    firsts: Vec<[i32; STRIP + 1]>,
    /// For each slot, half of the strip and column: by how much the amount exceeds that to the left.
    changes: Vec<HalfStrip>,
}

#[derive(Clone, Copy)]
#[repr(align(64))]
struct HalfStrip([i16; STRIP / 2]);

/// The offsets of the cells that a window gains and loses in a move, in blocks of eight pairs.
#[derive(Default)]
struct CellPairs {
    blocks: Vec<[[u32; 2]; 8]>,
    /// No offset is greater.
    last: u32,
}

impl CellPairs {
    fn new(pairs: impl Iterator<Item = [u32; 2]>) -> Self {
        let mut pairs = Vec::from_iter(pairs);
        // A cell that is both gained and lost changes nothing.
        pairs.resize(pairs.len().next_multiple_of(8), [0; 2]);
        Self {
            last: pairs.as_flattened().iter().copied().max().unwrap_or(0),
            blocks: pairs.as_chunks().0.to_vec(),
        }
    }

    /// The parts whose sums fit in eight planes.
    fn parts(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        pieces(0..self.blocks.len(), even_length(self.blocks.len(), PAIRS / 8))
    }
}

#[inline(always)]
fn carry_save<S: Simd>(sum: &mut u8x64<S>, a: u8x64<S>, b: u8x64<S>) -> u8x64<S> {
    // The compiler takes three or four instructions for what AVX-512 does in two.
    #[cfg(target_arch = "x86_64")]
    if let Some(avx512) = a.simd.level().as_avx512() {
        use std::arch::x86_64::{__m512i, _mm512_ternarylogic_epi32 as ternary};
        fearless_simd::kernel!(
            #[inline(always)]
            fn odd_and_most(avx512: Avx512, a: __m512i, b: __m512i, c: __m512i) -> [__m512i; 2] {
                [ternary::<0x96>(a, b, c), ternary::<0xe8>(a, b, c)]
            }
        );
        let [odd, most] = odd_and_most(avx512, (*sum).into(), a.into(), b.into());
        *sum = odd.simd_into(a.simd);
        return most.simd_into(a.simd);
    }
    let (old, either) = (*sum, a ^ b);
    *sum = old ^ either;
    (a & b) | (old & either)
}

/// The byte of each entry, for each 16 lanes, if the eight slots start at the entry `first`.
#[inline(always)]
fn slot_bits<S: Simd>(simd: S, first: u8) -> u8x64<S> {
    const TABLES: [[[u8; 16]; 4]; 2] = [
        [[1, 2, 4, 8, 16, 32, 64, 128, 0, 0, 0, 0, 0, 0, 0, 0]; 4],
        [[0, 0, 0, 0, 0, 0, 0, 0, 1, 2, 4, 8, 16, 32, 64, 0]; 4],
    ];
    u8x64::from_slice(simd, TABLES[usize::from(first / 8)].as_flattened())
}

/// For each of the eight slots from `first` on, by how much the cells that are gained in `part` exceed those that are lost.
/// With `FEW`, no cell is above [`FEW_SLOTS`]. The cells that lie so far `ahead` will be needed soon.
#[inline(always)]
fn count<S: Simd, const FEW: bool>(
    simd: S,
    cells: &[u8],
    (pairs, part): (&CellPairs, Range<usize>),
    first: u8,
    ahead: usize,
) -> [i8x64<S>; 8] {
    assert!(pairs.last as usize + STRIP <= cells.len());
    let load = |offset: u32| {
        debug_assert!(offset <= pairs.last);
        // SAFETY: no offset is above `pairs.last`, from which on `cells` has a strip. Bytes need no alignment.
        unsafe { &*cells.as_ptr().add(offset as usize).cast::<[u8; STRIP]>() }
    };
    let (bits, first) = (slot_bits(simd, if FEW { first } else { 0 }), u8x64::splat(simd, first));
    let (blocks, mut planes) = (&pairs.blocks[part], [u8x64::splat(simd, 0); 8]);
    for block in blocks {
        // The processor does not foresee steps as long as a column.
        for (first, last) in block[0].into_iter().zip(block[7]) {
            for offset in [first as usize, last as usize + STRIP - 1] {
                cells.get(offset + ahead).into_iter().for_each(prefetch);
            }
        }
        // A lost cell counts where it is not of the slot, so each pair counts 1 too many.
        macro_rules! twos {
            ($pair:expr) => {{
                let mut gained = u8x64::load_array_ref(simd, load(block[$pair][0]));
                let mut lost = u8x64::load_array_ref(simd, load(block[$pair][1]));
                if !FEW {
                    (gained, lost) = ((gained - first).min(8), (lost - first).min(8));
                }
                carry_save(
                    &mut planes[0],
                    bits.swizzle_dyn_within_blocks(gained),
                    (!bits).swizzle_dyn_within_blocks(lost),
                )
            }};
        }
        macro_rules! join {
            ($plane:expr, $a:expr, $b:expr) => {{
                let (a, b) = ($a, $b);
                carry_save(&mut planes[$plane], a, b)
            }};
        }
        let mut carry = join!(
            3,
            join!(2, join!(1, twos!(0), twos!(1)), join!(1, twos!(2), twos!(3))),
            join!(2, join!(1, twos!(4), twos!(5)), join!(1, twos!(6), twos!(7)))
        );
        for plane in &mut planes[4..] {
            (*plane, carry) = (*plane ^ carry, *plane & carry);
        }
    }
    // Bit i of plane j becomes bit j of plane i.
    macro_rules! swap {
        ($shift:literal, $mask:literal: $($low:literal)*) => {$(
            let down = (planes[$low].bitcast::<u16x32<S>>() >> $shift).bitcast::<u8x64<S>>();
            let swapped = (down ^ planes[$low + $shift]) & $mask;
            planes[$low + $shift] ^= swapped;
            planes[$low] ^= (swapped.bitcast::<u16x32<S>>() << $shift).bitcast::<u8x64<S>>();
        )*};
    }
    swap!(4, 0x0f: 0 1 2 3);
    swap!(2, 0x33: 0 1 4 5);
    swap!(1, 0x55: 0 2 4 6);
    let mut counts = [i8x64::splat(simd, 0); 8];
    for slot in 0..8 {
        counts[slot] = (planes[slot] - 8 * blocks.len() as u8).bitcast();
    }
    counts
}

/// The columns of each span that the row `dy` further down lacks.
fn uncovered(window: &Footprint, dy: i32) -> impl Iterator<Item = (i32, i32)> {
    window.spans.iter().flat_map(move |span| {
        let others = &window.spans[window.spans.partition_point(|other| other.dy < span.dy + dy)..];
        let others = others.iter().take_while(move |other| other.dy == span.dy + dy);
        let gaps = others.map(|other| (other.left, other.right + 1)).chain([(i32::MAX, 0)]);
        let gaps = gaps.scan(i32::MIN, |start, (end, next)| Some(std::mem::replace(start, next)..end));
        gaps.flat_map(|gap| gap.start.max(span.left)..gap.end.min(span.right + 1)).map(|dx| (dx, span.dy))
    })
}

impl BitPlanes {
    /// The widest tile for which there is `room`, or 0.
    pub fn widest(room: usize, window: &Footprint, (layers, slots): (usize, usize)) -> usize {
        let column = layers * (2 * window.reach_y + 3 * STRIP + 1);
        let fits = slots <= MOST_SLOTS && layers * window.spans.len() <= i16::MAX as usize;
        usize::from(fits) * room.saturating_sub(column * (2 * window.reach_x + 3))
            / (column + 2 * STRIP * slots.next_multiple_of(8))
    }

    /// For a new tile, in which it may take `room` bytes.
    pub fn begin(&mut self, room: usize) {
        if room != self.room {
            *self = Self { room, ..Self::default() };
        }
        (self.served, self.counted) = (0..0, 0..0);
    }

    /// Turns the surroundings of `area` on their side. A cell that does not count becomes `no_slot`.
    fn turn<T: Id>(&mut self, layers: &[PlaneLayer<T>], area: Rect, reach: (usize, usize), no_slot: u8) {
        // Columns that are an odd number of cache lines apart do not push each other out of the cache.
        self.stride = ((area.height.next_multiple_of(STRIP) + 2 * reach.1 + 1).div_ceil(64) | 1) * 64;
        let (stride, columns) = (self.stride, area.width + 2 * reach.0 + 1);
        resize_for_overwrite(&mut self.cells, layers.len() * columns * stride);
        self.cells.fill(no_slot);
        for (PlaneLayer { view, slots, .. }, cells) in
            layers.iter().zip(self.cells.chunks_mut(columns * stride))
        {
            let halo = view.halo(Rect { height: area.height + 1, ..area }, reach);
            let cells = &mut cells[(halo.x + reach.0 - area.x) * stride + halo.y + reach.1 - area.y..];
            for tile in halo.tiles(STRIP, STRIP) {
                for y in tile.rows() {
                    let turned = cells[(tile.x - halo.x) * stride + y - halo.y..].iter_mut().step_by(stride);
                    turned
                        .zip(&view.layers[0][y].ids[tile.columns()])
                        .for_each(|(cell, id)| *cell = slots[id.index()].min(no_slot));
                }
            }
        }
        let offset = |layer: usize, (dx, dy): (i32, i32)| {
            ((layer * columns + reach.0).wrapping_add_signed(dx as isize) * stride
                + reach.1.wrapping_add_signed(dy as isize)) as u32
        };
        let windows = || layers.iter().map(|layer| layer.window).enumerate();
        let right = windows().flat_map(|(layer, window)| {
            window
                .spans
                .iter()
                .map(move |span| [span.right + 1, span.left].map(|dx| offset(layer, (dx, span.dy))))
        });
        let down = windows().flat_map(|(layer, window)| {
            uncovered(window, 1)
                .zip(uncovered(window, -1))
                .map(move |(last, first)| [offset(layer, last) + 1, offset(layer, first)])
        });
        (self.moves, self.served) = ([CellPairs::new(right), CellPairs::new(down)], area.rows());
    }

    /// Counts the window of a tile's first cell.
    fn count_first<T: Id>(&mut self, layers: &[PlaneLayer<T>], (x, y): (usize, usize)) {
        self.firsts.clear();
        self.firsts.resize(self.slots, [0; STRIP + 1]);
        for PlaneLayer { view, slots, window } in layers {
            for span in &window.spans {
                let Some(row) = view.layers[0].get(y.wrapping_add_signed(span.dy as isize)) else { continue };
                let column = |dx: i32| x.saturating_add_signed(dx as isize).min(view.width());
                row.runs(column(span.left)..column(span.right + 1), |id, run| {
                    if let Some(firsts) = self.firsts.get_mut(usize::from(slots[id.index()])) {
                        firsts[STRIP] += run.len() as i32;
                    }
                });
            }
        }
    }

    /// Makes sure that the band at the top of `rest` is counted. Bands come in their order, and `rest` goes down to the tile's end.
    pub fn count<T: Id>(
        &mut self,
        simd: Vectors,
        layers: &[PlaneLayer<T>],
        (rest, slots): (Rect, usize),
        stop: &Stop,
    ) {
        if self.counted.contains(&rest.y) {
            return;
        }
        (self.width, self.slots) = (rest.width | 1, slots.next_multiple_of(8));
        let are_few = slots <= FEW_SLOTS;
        if std::mem::replace(&mut self.counted, rest.y..rest.y + STRIP).is_empty() {
            self.count_first(layers, (rest.x, rest.y));
        }
        self.changes.clear();
        self.changes.resize(2 * self.slots * self.width, HalfStrip([0; STRIP / 2]));
        if !self.served.contains(&rest.y) {
            let reach = layers
                .iter()
                .fold((0, 0), |most, own| (most.0.max(own.window.reach_x), most.1.max(own.window.reach_y)));
            let rows = self.room.saturating_sub(size_of_val(&self.changes[..]))
                / (layers.len() * (rest.width + 2 * reach.0 + 1));
            let height =
                (rows.saturating_sub(2 * reach.1 + 2 * STRIP).min(4 * reach.1 + 128) / STRIP).max(1) * STRIP;
            let no_slot = if are_few { FEW_SLOTS as u8 } else { NO_SLOT };
            self.turn(layers, Rect { height: height.min(rest.height), ..rest }, reach, no_slot);
        }
        match are_few {
            true => self.count_strip::<true>(simd, rest, stop),
            false => self.count_strip::<false>(simd, rest, stop),
        }
    }

    /// Counts the strip at the top of `rest`, from the turned cells.
    fn count_strip<const FEW: bool>(&mut self, simd: Vectors, rest: Rect, stop: &Stop) {
        let (cells, [right, down], width) =
            (&self.cells[rest.y - self.served.start..], &self.moves, self.width);

        self.firsts
            .iter_mut()
            .for_each(|firsts| *firsts = std::array::from_fn(|row| if row == 0 { firsts[STRIP] } else { 0 }));
        vectorised!(simd, simd => for part in down.parts() {
            for (first, firsts) in (0..).step_by(8).zip(self.firsts.chunks_mut(8)) {
                for (amounts, more) in firsts.iter_mut().zip(count::<_, FEW>(simd, cells, (down, part.clone()), first as u8, 0)) {
                    amounts[1..].iter_mut().zip(more.to_array()).for_each(|(amount, more)| *amount += i32::from(more));
                }
            }
        });
        self.firsts.iter_mut().for_each(|firsts| (0..STRIP).for_each(|row| firsts[row + 1] += firsts[row]));

        // The changes of 64 columns stay in the second cache for all parts. The cells of eight stay in the first for all slots.
        let parts =
            pieces(1..rest.width, 64).flat_map(|wide| right.parts().map(move |part| (wide.clone(), part)));
        for (wide, part) in parts.take_while(|_| !stop.requested()) {
            for columns in pieces(wide, 8) {
                vectorised!(simd, simd => for (first, changes) in (0..).step_by(8).zip(self.changes.chunks_mut(16 * width)) {
                    for x in columns.clone() {
                        let counts = count::<_, FEW>(simd, &cells[(x - 1) * self.stride..], (right, part.clone()), first as u8, 8 * self.stride);
                        for (slot, counts) in counts.iter().enumerate() {
                            let (upper, lower) = counts.widen();
                            for (half, more) in [(2 * slot, upper), (2 * slot + 1, lower)] {
                                let change = &mut changes[half * width + x].0;
                                (i16x32::load_array_ref(simd, change) + more).store_array(change);
                            }
                        }
                    }
                });
            }
        }
    }

    /// Visits the amounts of a slot along `band`, which has been counted. `category` is its number and its id.
    pub fn sweep(
        &self,
        simd: Vectors,
        band: Rect,
        slot: usize,
        (number, id): (usize, u32),
        visit: &mut dyn FnMut(&Steps),
    ) {
        let top = band.y - self.counted.start;
        let changes = &self.changes[(2 * slot + top / (STRIP / 2)) * self.width..][..band.width];
        let own = |change: &HalfStrip| change.0.as_chunks::<BAND>().0[top / BAND % (STRIP / 2 / BAND)];
        let (mut columns, mut amounts) = ([0; STEPS + 66], [Lanes([0; BAND]); STEPS + 65]);
        amounts[0].0 = std::array::from_fn(|lane| self.firsts[slot][top + lane].into());
        let (mut steps, mut is_first) = (usize::from(amounts[0].0 != [0; BAND]), true);
        vectorised!(simd, simd => {
            let mut amount = amounts[0].get(simd);
            for part in pieces(0..band.width, 64) {
                let flag = |bits: u64, change: &HalfStrip| 2 * bits + u64::from(bytemuck::cast::<_, u128>(own(change)) != 0);
                for x in ones(changes[part.clone()].iter().rev().fold(0, flag)).map(|bit| part.start + bit) {
                    let (low, high) = i16x8::load_array(simd, own(&changes[x])).widen();
                    let (low, high) = low.combine(high).widen();
                    amount += low.combine(high);
                    (columns[steps], amounts[steps].0) = (x as u32, amount.to_array());
                    steps += 1;
                }
                // The last step waits until its end is known.
                let is_last = part.end == band.width;
                if steps > STEPS || (is_last && steps > 0) {
                    let whole = steps - usize::from(!is_last);
                    columns[steps] = band.width as u32;
                    visit(&Steps { number, id, is_first, columns: &columns[..=whole], amounts: &amounts[..whole] });
                    (columns[0], amounts[0], steps, is_first) = (columns[whole], amounts[whole], 1, false);
                }
            }
        });
    }
}
