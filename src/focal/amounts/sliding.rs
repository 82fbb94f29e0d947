//! Sums of terms from a histogram that slides, for tiles where nearly every cell differs from the next.
//!
//! The window snakes through the tile. Each cell that enters or leaves changes one count, and the sums by an
//! entry of a table. That is O(s) a cell for s spans, and gives the very limbs that [`super::terms`] would.
//!
//! ```text
//! a [a  b  b] c      a:1 b:2
//! a  a [b  b  c]     in each span one cell leaves and one enters: b:2 c:1
//! ```

use super::BandTask;
use super::runs::RunSource;
use super::terms::TermSum;
use crate::buffer::resize_for_overwrite;
use crate::categories::Id;
use crate::focal::view::Footprints;
use crate::raster::Rect;
use crate::simd::Vectors;
use crate::window::{Footprint, Span};

/// The most limbs that all sums may have together.
const MOST_CHANNELS: usize = 4;
/// The rows that are numbered at once.
const ROWS: usize = 128;

/// The cells that leave and enter at a step, as places in `numbers` from the centre before it.
type Exchanges = Vec<[isize; 2]>;

#[derive(Default)]
pub struct Sliding {
    /// The rows at hand of the tile; none at first.
    area: Option<Rect>,
    /// Those with all that their windows reach. 0 is null or outside the raster.
    numbers: Vec<u32>,
    /// The place of the window's centre among them.
    centre: usize,
    right: Exchanges,
    left: Exchanges,
    down: Exchanges,
    /// By number. That of the nulls starts where the `rises` are all 0.
    counts: Vec<u32>,
    /// By count: what one cell more adds to each limb.
    rises: Vec<i64>,
    sums: [i64; MOST_CHANNELS],
}

/// The places of the cells that a window lacks once it has moved `down` by so many rows.
fn lacking(spans: &[Span], down: i32, stride: usize) -> impl Iterator<Item = isize> {
    spans.iter().flat_map(move |span| {
        let row = &spans[spans.partition_point(|other| other.dy + down < span.dy)..];
        let others = row.iter().take_while(move |other| other.dy + down == span.dy);
        let (mut gaps, mut left) = (Vec::new(), span.left);
        for other in others {
            gaps.push(left..other.left.min(span.right + 1));
            left = left.max(other.right + 1);
        }
        gaps.push(left..span.right + 1);
        gaps.into_iter().flatten().map(move |dx| span.dy as isize * stride as isize + dx as isize)
    })
}

impl Sliding {
    /// For a new tile.
    pub fn forget(&mut self) {
        self.area = None;
    }

    /// Numbers the cells for `area`, and puts the window on its first. False if that takes more than `room` bytes.
    fn start<T: Id>(
        &mut self,
        simd: Vectors,
        source: &RunSource<T>,
        window: &Footprint,
        area: Rect,
        sums: &[&mut TermSum],
        room: usize,
    ) -> bool {
        let (reach_x, reach_y) = (window.reach_x, window.reach_y);
        let (stride, halo) = (area.width + 2 * reach_x, source.view.halo(area, (reach_x, reach_y)));
        let cells = stride * (area.height + 2 * reach_y);
        let Some(room) = room.checked_sub(cells * size_of::<u32>()) else { return false };
        resize_for_overwrite(&mut self.numbers, cells);
        self.numbers.fill(0);
        for y in halo.rows() {
            let numbers = &mut self.numbers[(y + reach_y - area.y) * stride + halo.x + reach_x - area.x..];
            let ids = &source.view.layers[0][y].ids[halo.columns()];
            numbers.iter_mut().zip(ids).for_each(|(number, id)| *number = source.numbers[id.index()]);
        }
        self.counts.clear();
        self.counts.resize(source.categories + 1, 0);
        self.numbers.iter().for_each(|&number| self.counts[number as usize] += 1);
        let most = |counts: &[u32]| {
            window.cells().min(counts.iter().max().map_or(0, |&most| most.into())) as usize + 1
        };
        let (nulls, counts) = (most(&self.counts[..1]), most(&self.counts[1..]));
        let channels = channels(sums);
        if (nulls + counts) * channels * size_of::<i64>() > room {
            return false;
        }
        resize_for_overwrite(&mut self.rises, (nulls + counts) * channels);
        self.rises.fill(0);
        let mut first = 0;
        for sum in sums {
            sum.tabulate(simd, counts, |count, limb, rise| {
                self.rises[count * channels + first + limb] = rise
            });
            first += sum.limbs();
        }

        let place = |dy: i32, dx: i32| dy as isize * stride as isize + dx as isize;
        let spans = &window.spans;
        self.right =
            spans.iter().map(|span| [place(span.dy, span.left), place(span.dy, span.right + 1)]).collect();
        self.left =
            spans.iter().map(|span| [place(span.dy, span.right), place(span.dy, span.left - 1)]).collect();
        let entering = lacking(spans, -1, stride).map(|place| place + stride as isize);
        self.down = lacking(spans, 1, stride).zip(entering).map(Into::into).collect();
        for exchanges in [&mut self.right, &mut self.left, &mut self.down] {
            // Neighbours often share a count, and the second would wait for the first.
            let mut places = 0u32..;
            exchanges.sort_by_cached_key(|_| places.next().map(u32::reverse_bits));
        }

        self.counts.fill(0);
        (self.counts[0], self.sums, self.centre) =
            (counts as u32, [0; MOST_CHANNELS], reach_y * stride + reach_x);
        for span in spans {
            for &number in
                &self.numbers[self.centre.wrapping_add_signed(place(span.dy, span.left))..][..span.cells()]
            {
                let rises = &self.rises[self.counts[number as usize] as usize * channels..][..channels];
                self.sums.iter_mut().zip(rises).for_each(|(sum, rise)| *sum = sum.wrapping_add(*rise));
                self.counts[number as usize] += 1;
            }
        }
        self.area = Some(area);
        true
    }

    /// Gives `sums` the band's windows, or returns false if they differ by row, or are weighted, or there is no
    /// room. A tile's bands come in order.
    pub fn band<T: Id>(
        &mut self,
        simd: Vectors,
        task: &BandTask<T>,
        source: &RunSource<T>,
        sums: &mut [&mut TermSum],
        room: usize,
    ) -> bool {
        let BandTask { counting, area: band, bottom, .. } = *task;
        let Footprints::Same(window) = counting.windows else { return false };
        if channels(sums) > MOST_CHANNELS || counting.limits.heaviest > 1 {
            return false;
        }
        if !self.area.is_some_and(|area| area.rows().contains(&band.y)) {
            let area = Rect::new(band.columns(), band.y..bottom.min(band.y + ROWS));
            if !self.start(simd, source, window, area, sums, room) {
                return false;
            }
        }
        let (top, stride) = (self.area.map_or(0, |area| area.y), band.width + 2 * window.reach_x);
        let mut row = vec![[0; MOST_CHANNELS]; band.width];
        for (lane, y) in band.rows().enumerate() {
            let (down, is_leftward) = (if y > top { stride } else { 0 }, (y - top) % 2 == 1);
            match channels(sums) {
                1 => self.snake::<1>(down, is_leftward, &mut row),
                2 => self.snake::<2>(down, is_leftward, &mut row),
                _ => self.snake::<MOST_CHANNELS>(down, is_leftward, &mut row),
            }
            let mut first = 0;
            for sum in sums.iter_mut() {
                sum.set_row(lane, |x, limb| row[x][first + limb]);
                first += sum.limbs();
            }
        }
        true
    }

    /// Goes `down` by a row's places or none, and then along the row.
    fn snake<const N: usize>(&mut self, down: usize, is_leftward: bool, row: &mut [[i64; MOST_CHANNELS]]) {
        let (numbers, counts, rises) =
            (&self.numbers[..], &mut self.counts[..], self.rises.as_chunks::<N>().0);
        let mut step = |centre: usize, exchanges: &Exchanges, sums: &mut [i64; MOST_CHANNELS]| {
            let (mut lost, mut gained) = ([0i64; N], [0i64; N]);
            let (place, centre) = (centre, numbers.as_ptr().wrapping_add(centre));
            for &[leaves, enters] in exchanges {
                let count =
                    |offset: isize| counts[numbers[place.wrapping_add_signed(offset)] as usize] as usize;
                debug_assert!((1..=rises.len()).contains(&count(leaves)) && count(enters) <= rises.len());
                // SAFETY: the window stays within `area`, for which `numbers` has every cell that it reaches.
                // `counts` has an entry for each number, and `rises` one for each count that a number can reach.
                let (less, more) = unsafe {
                    let (leaves, enters) = (*centre.offset(leaves) as usize, *centre.offset(enters) as usize);
                    let less = *counts.get_unchecked(leaves) - 1;
                    *counts.get_unchecked_mut(leaves) = less;
                    let more = *counts.get_unchecked(enters);
                    *counts.get_unchecked_mut(enters) = more + 1;
                    debug_assert!((more as usize) < rises.len());
                    (rises.get_unchecked(less as usize), rises.get_unchecked(more as usize))
                };
                for limb in 0..N {
                    lost[limb] = lost[limb].wrapping_add(less[limb]);
                    gained[limb] = gained[limb].wrapping_add(more[limb]);
                }
            }
            (0..N)
                .for_each(|limb| sums[limb] = sums[limb].wrapping_add(gained[limb].wrapping_sub(lost[limb])));
        };
        if down > 0 {
            step(self.centre, &self.down, &mut self.sums);
            self.centre += down;
        }
        let last = row.len() - 1;
        for done in 0..=last {
            row[if is_leftward { last - done } else { done }] = self.sums;
            if done < last {
                step(self.centre, if is_leftward { &self.left } else { &self.right }, &mut self.sums);
                self.centre = if is_leftward { self.centre - 1 } else { self.centre + 1 };
            }
        }
    }
}

/// The limbs of all sums, with those that fill up a whole vector.
fn channels(sums: &[&mut TermSum]) -> usize {
    sums.iter().map(|sum| sum.limbs()).sum::<usize>().next_power_of_two()
}
