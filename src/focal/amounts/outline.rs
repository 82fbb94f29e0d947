//! The ends of the spans of a band's windows, by the row of the raster that they lie in.

use std::ops::Range;

use super::lanes::BAND;
use crate::window::{Footprint, Span};

/// One end of a span in each of some lanes. The end of a run in column x is entered in the columns x + `offsets`.
#[derive(Clone, Copy, Default)]
pub struct SpanEnd {
    /// All are from `least` to `most`, also in the lanes that lack the span.
    pub offsets: [i32; BAND],
    pub least: i32,
    pub most: i32,
    /// A bit for each.
    pub lanes: u8,
}

/// The same in brief, if it is slanted and in every lane. Otherwise `most` is the largest number.
#[derive(Clone, Copy)]
pub struct Slant {
    /// Among a table's numbers from column `least` on. They hold if the table is wider than the slant.
    pub places: [u16; BAND],
    pub least: i32,
    pub most: i32,
}

/// The right or the left end of the first span in each row, or of the second, and so on.
#[derive(Default)]
pub struct OutlineSide {
    /// The first row, counted from the band's.
    pub top: isize,
    /// Whether the cells that pass it leave the window.
    pub is_negative: bool,
    pub ends: Vec<SpanEnd>,
    pub slants: Vec<Slant>,
}

impl OutlineSide {
    /// Adds the end in row `y`, which comes below all so far.
    #[inline(always)]
    fn push(&mut self, y: isize, lanes: u8, offsets: [i32; BAND]) {
        let row = (y - self.top) as usize;
        self.ends.resize(row, SpanEnd::default());
        self.slants.resize(row, Slant { places: [0; BAND], least: i32::MAX, most: i32::MAX });
        let any = offsets[lanes.trailing_zeros() as usize % BAND];
        let offsets = std::array::from_fn(|lane| if lanes >> lane & 1 == 1 { offsets[lane] } else { any });
        let (least, most) = offsets.iter().fold((any, any), |(least, most), &x| (least.min(x), most.max(x)));
        self.ends.push(SpanEnd { offsets, least, most, lanes });
        let places =
            std::array::from_fn(|lane| (offsets[lane].abs_diff(least) as usize * BAND + lane) as u16);
        self.slants.push(Slant {
            places,
            least,
            most: if lanes == !0 && least < most { most } else { i32::MAX },
        });
    }
}

#[derive(Default)]
pub struct BandOutline {
    sides: Vec<[OutlineSide; 2]>,
    used: usize,
    /// The rows that have an end, counted from the band's first.
    rows: [Range<isize>; 2],
}

impl BandOutline {
    /// At most the bytes for windows with so many spans in a row.
    pub fn memory(layers: usize, reach_y: usize) -> usize {
        4 * layers * (2 * reach_y + BAND) * (size_of::<SpanEnd>() + size_of::<Slant>())
    }

    /// Takes a window for each lane.
    pub fn of_windows<'a>(&mut self, windows: impl Iterator<Item = &'a Footprint>) {
        let mut rest: [&[Span]; BAND] = [&[]; BAND];
        rest.iter_mut().zip(windows).for_each(|(rest, window)| *rest = &window.spans);
        let row = |lane: usize, span: &Span| lane as isize + span.dy as isize;
        let rows = |end: fn(&[Span]) -> Option<&Span>| {
            (0..BAND).filter_map(move |lane| Some(row(lane, end(rest[lane])?)))
        };
        let (top, bottom) = (rows(<[_]>::first).min().unwrap_or(0), rows(<[_]>::last).max().unwrap_or(-1));
        (self.used, self.rows) = (0, [top..bottom + 1, 0..0]);
        for y in top..=bottom {
            for layer in 0.. {
                let (mut lanes, mut spans) = (0u8, [Span { dy: 0, left: 0, right: 0 }; BAND]);
                for lane in 0..BAND {
                    if let Some((span, others)) = rest[lane].split_first().filter(|own| row(lane, own.0) == y)
                    {
                        (lanes, spans[lane], rest[lane]) = (lanes | 1 << lane, *span, others);
                    }
                }
                if lanes == 0 {
                    break;
                }
                self.push(layer, y, lanes, spans, false);
            }
        }
    }

    /// Takes the rows that rectangles of one height, one in each lane, have lost and gained since the row above
    /// the band.
    pub fn of_change(&mut self, rectangles: [&Footprint; BAND]) {
        let spans = &rectangles[0].spans;
        let (lost, gained) = (spans[0].dy as isize - 1, spans[spans.len() - 1].dy as isize);
        (self.used, self.rows) =
            (0, [lost..(lost + BAND as isize).min(gained), gained..gained + BAND as isize]);
        for (layer, top) in [lost, gained].into_iter().enumerate() {
            for lane in 0..BAND {
                self.push(
                    layer,
                    top + lane as isize,
                    !0 << lane,
                    rectangles.map(|own| own.spans[0]),
                    top == lost,
                );
            }
        }
    }

    #[inline(always)]
    fn push(&mut self, layer: usize, y: isize, lanes: u8, spans: [Span; BAND], is_negative: bool) {
        if layer == self.used {
            self.used += 1;
            self.sides.resize_with(self.used.max(self.sides.len()), Default::default);
            for (side, is_negative) in self.sides[layer].iter_mut().zip([is_negative, !is_negative]) {
                (side.top, side.is_negative) = (y, is_negative);
                side.ends.clear();
                side.slants.clear();
            }
        }
        let [right, left] = &mut self.sides[layer];
        right.push(y, lanes, spans.map(|span| -span.right));
        left.push(y, lanes, spans.map(|span| 1 - span.left));
    }

    /// The rows among `within` that have an end for the band from row `y` on.
    pub fn rows(&self, y: usize, within: Range<usize>) -> [Range<usize>; 2] {
        let row = |offset: isize| y.saturating_add_signed(offset).clamp(within.start, within.end);
        self.rows.clone().map(|rows| row(rows.start)..row(rows.end))
    }

    /// The sides of the rows that a change has gained. The first row is in every lane.
    #[inline(always)]
    pub fn gained(&self) -> &[OutlineSide; 2] {
        &self.sides[1]
    }

    #[inline(always)]
    pub fn sides(&self) -> &[OutlineSide] {
        self.sides[..self.used].as_flattened()
    }
}
