//! How far the centres that see a run lie beyond its ends, for each row of a band.

use std::ops::Range;

use super::runs::WIDEST_STRIP;
use super::{MOST_LAYERS, ROWS};
use crate::window::{Footprint, Span};

/// For a row that a lane's window lacks: every run then gives an interval that ends before it starts.
const UNSEEN: [i16; 2] = [WIDEST_STRIP as i16, 0];

/// The first span of each row of the windows, or the second, and so on.
#[derive(Default)]
pub struct SpanLayer {
    /// The rows that have such a span, counted from the band's first.
    pub rows: Range<i32>,
    /// What to add to a run's start and to its end, from the row `last` upward.
    ends: [Vec<i16>; 2],
    last: i32,
    /// From one row to the next. With one window it is 1, as a lane sees what the one above saw a row higher.
    stride: u8,
}

impl SpanLayer {
    #[inline(always)]
    fn place(&self, row: i32) -> usize {
        (self.last - row) as usize * usize::from(self.stride)
    }

    /// For the band from row `y` on: what to add to the start and to the end of a run in some row.
    #[inline(always)]
    pub fn of_band<'a>(&'a self, y: i32) -> impl Fn(i32) -> [&'a [i16]; 2] {
        let (last, stride, before) = (self.last + y, self.stride, &self.ends[0][..]);
        let after = &self.ends[1][..before.len()];
        #[inline(always)]
        move |row| {
            let place = (last - row) as u32 as usize * usize::from(stride);
            [&before[place..place + ROWS], &after[place..place + ROWS]]
        }
    }
}

#[derive(Default)]
pub struct Reaches {
    layers: [SpanLayer; MOST_LAYERS],
    used: usize,
    /// Those of all layers.
    pub rows: Range<i32>,
    pub reach_x: usize,
}

impl Reaches {
    #[inline(always)]
    pub fn layers(&self) -> &[SpanLayer] {
        &self.layers[..self.used]
    }

    /// Takes one window for all lanes, and returns its least and greatest offsets across and down. `None` if a
    /// row has too many spans.
    pub fn of_one(&mut self, window: &Footprint) -> Option<[isize; 4]> {
        self.fill([window].into_iter(), window.reach_y, 1).then(|| {
            let least = |of: fn(&Span) -> i32| window.spans.iter().map(of).min().unwrap_or(0) as isize;
            [least(|s| s.left), -least(|s| -s.right), least(|s| s.dy), -least(|s| -s.dy)]
        })
    }

    /// Takes a window for each lane, or returns false if a row has too many spans.
    pub fn of_each<'a>(&mut self, windows: impl Iterator<Item = &'a Footprint>, reach_y: usize) -> bool {
        self.fill(windows, reach_y, ROWS as u8)
    }

    fn fill<'a>(&mut self, windows: impl Iterator<Item = &'a Footprint>, reach_y: usize, stride: u8) -> bool {
        (self.used, self.reach_x) = (0, 0);
        for (lane, window) in windows.enumerate() {
            self.reach_x = self.reach_x.max(window.reach_x);
            let (mut row, mut index) = (i32::MIN, 0);
            for span in &window.spans {
                index = if span.dy == row { index + 1 } else { 0 };
                row = span.dy;
                let Some(layer) = self.layers.get_mut(index) else { return false };
                if index == self.used {
                    (layer.last, layer.stride, layer.rows) = ((reach_y + ROWS) as i32, stride, row..row);
                    for (ends, unseen) in layer.ends.iter_mut().zip(UNSEEN) {
                        ends.clear();
                        ends.resize((2 * reach_y + ROWS) * usize::from(stride) + ROWS, unseen);
                    }
                    self.used += 1;
                }
                layer.rows = layer.rows.start.min(row)..layer.rows.end.max(row + ROWS as i32);
                let place = layer.place(row + lane as i32) + lane;
                (layer.ends[0][place], layer.ends[1][place]) = (-span.right as i16, -span.left as i16);
            }
        }
        self.rows = self.layers().first().map_or(0..0, |layer| layer.rows.clone());
        true
    }
}
