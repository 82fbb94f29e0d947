//! The ends of the spans of a band's windows, by the row of the raster that they lie in.

use std::ops::Range;

use super::lanes::BAND;
use crate::window::{Footprint, Span};

/// One end of a span in each lane. The end of a run in column x is entered in the columns x + `offsets`.
#[derive(Clone, Copy)]
pub struct SpanEnd {
    /// All are from `least` to `most`, also in the lanes that lack the span.
    pub offsets: [i32; BAND],
    pub least: i32,
    pub most: i32,
}

/// A span in each of some lanes.
#[derive(Clone, Copy)]
pub struct Stroke {
    /// Where cells enter, and where they leave.
    pub ends: [SpanEnd; 2],
    /// A bit for each.
    pub lanes: u8,
    pub is_negative: bool,
}

#[derive(Default)]
pub struct Outline {
    /// The first row, counted from the band's.
    top: isize,
    /// For each row from there on, where its strokes start and end.
    places: Vec<[u32; 2]>,
    strokes: Vec<Stroke>,
    /// The rows in the middle that have no strokes.
    gap: Range<isize>,
}

/// The offsets of a span's ends: cells enter by the first, and leave by the second.
fn ends(span: &Span) -> [i32; 2] {
    [-span.right, 1 - span.left]
}

impl Outline {
    /// At most the bytes for windows of so many spans.
    pub fn memory(spans: usize) -> usize {
        BAND * (spans + BAND) * size_of::<Stroke>()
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
        self.clear(top, bottom + 1..bottom + 1);
        for y in top..=bottom {
            let start = self.strokes.len() as u32;
            loop {
                let (mut lanes, mut offsets) = (0u8, [[0; 2]; BAND]);
                for lane in 0..BAND {
                    if let Some((span, others)) = rest[lane].split_first().filter(|own| row(lane, own.0) == y)
                    {
                        (lanes, offsets[lane], rest[lane]) = (lanes | 1 << lane, ends(span), others);
                    }
                }
                if lanes == 0 {
                    break;
                }
                self.push(lanes, offsets, false);
            }
            self.places.push([start, self.strokes.len() as u32]);
        }
    }

    /// Takes what a rectangle in each lane has gained and lost since the row above the band.
    pub fn of_change(&mut self, rectangle: &Footprint) {
        let (reach, offsets) = (rectangle.reach_y as isize, [ends(&rectangle.spans[0]); BAND]);
        let (lost, gained) = (-reach - 1, reach);
        self.clear(lost, (lost + BAND as isize).min(gained)..gained);
        for y in (lost..self.gap.start).chain(gained..gained + BAND as isize) {
            self.places.resize((y - lost) as usize, [0; 2]);
            let start = self.strokes.len() as u32;
            for (first, is_negative) in [(lost, true), (gained, false)] {
                if (0..BAND as isize).contains(&(y - first)) {
                    self.push(!0 << (y - first), offsets, is_negative);
                }
            }
            self.places.push([start, self.strokes.len() as u32]);
        }
    }

    fn clear(&mut self, top: isize, gap: Range<isize>) {
        (self.top, self.gap) = (top, gap);
        self.places.clear();
        self.strokes.clear();
    }

    #[inline(always)]
    fn push(&mut self, lanes: u8, offsets: [[i32; 2]; BAND], is_negative: bool) {
        let any = lanes.trailing_zeros() as usize;
        let ends = [0, 1].map(|end| {
            let offsets: [i32; BAND] =
                std::array::from_fn(|lane| offsets[if lanes >> lane & 1 == 1 { lane } else { any }][end]);
            let (least, most) = offsets.iter().fold((i32::MAX, i32::MIN), |(a, b), &x| (a.min(x), b.max(x)));
            SpanEnd { offsets, least, most }
        });
        self.strokes.push(Stroke { ends, lanes, is_negative });
    }

    /// The rows among `within` that have strokes for the band from row `y` on: those above the gap, and below.
    pub fn rows(&self, y: usize, within: Range<usize>) -> [Range<usize>; 2] {
        let row = |offset: isize| y.saturating_add_signed(offset).clamp(within.start, within.end);
        [row(self.top)..row(self.gap.start), row(self.gap.end)..row(self.top + self.places.len() as isize)]
    }

    /// The strokes in a row that is counted from the band's first.
    #[inline(always)]
    pub fn strokes(&self, row: isize) -> &[Stroke] {
        match self.places.get((row - self.top) as usize) {
            Some(&[start, end]) => &self.strokes[start as usize..end as usize],
            None => &[],
        }
    }
}
