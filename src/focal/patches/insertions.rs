//! The order in which the cells of a tile's windows enter a [forest](super::forest). It depends on the windows alone.

use std::ops::Range;

use crate::focal::Footprints;
use crate::focal::padded::Padding;
use crate::window::Footprint;

/// A cell's neighbours, as the bits of a byte. They go round, and the even ones share a side with it.
pub const NEIGHBOURS: [(i32, i32); 8] =
    [(-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0), (1, 1), (0, 1), (-1, 1)];

/// The bit beside those of its neighbours that says that a cell counts.
pub const COUNTS: u16 = 1 << 8;

/// Cells as the columns that they have in each row, from `top` on.
#[derive(Clone)]
struct CellSet {
    top: i32,
    rows: Vec<Vec<Range<i32>>>,
}

impl CellSet {
    fn of(window: &Footprint) -> Self {
        let (top, mut rows) = (-(window.reach_y as i32), vec![Vec::new(); 2 * window.reach_y + 1]);
        window.spans.iter().for_each(|span| rows[(span.dy - top) as usize].push(span.left..span.right + 1));
        Self { top, rows }
    }

    fn row(&self, y: i32) -> &[Range<i32>] {
        self.rows.get((y - self.top) as usize).map_or(&[], Vec::as_slice)
    }

    fn has(&self, x: i32, y: i32) -> bool {
        let row = self.row(y);
        row.get(row.partition_point(|columns| columns.end <= x)).is_some_and(|columns| columns.start <= x)
    }

    /// The cells that it shares with `other`, when that is moved by `dx` and `dy`.
    fn shared(&self, other: &Self, (dx, dy): (i32, i32)) -> Self {
        let row = |y: i32| {
            let pairs =
                self.row(y).iter().flat_map(|own| other.row(y - dy).iter().map(move |other| (own, other)));
            let shared =
                pairs.map(|(own, other)| own.start.max(other.start + dx)..own.end.min(other.end + dx));
            shared.filter(|columns| !columns.is_empty()).collect()
        };
        Self { top: self.top, rows: (self.top..self.top + self.rows.len() as i32).map(row).collect() }
    }

    /// Its cells that `known` lacks. It is moved by `dx` and `dy` from that.
    fn insertions(&self, known: Option<(&Self, (i32, i32))>, padding: Padding) -> Vec<Insertion> {
        let was_there = |x: i32, y: i32| known.is_some_and(|(known, (dx, dy))| known.has(x + dx, y + dy));
        // Cells that follow each other along the outline are likely to be of one patch.
        let order = |x: i32, y: i32| (x < 0, y, if y < 0 { x.abs() } else { -x.abs() });
        let mut cells = Vec::new();
        for (y, row) in (self.top..).zip(&self.rows) {
            let old = known.map_or(&[][..], |(known, (_, dy))| known.row(y + dy));
            let dx = known.map_or(0, |(_, (dx, _))| dx);
            for columns in row {
                let mut x = columns.start;
                let within = old
                    .iter()
                    .map(|old| old.start - dx..old.end - dx)
                    .filter(|old| columns.contains(&old.start));
                for skipped in within.chain(std::iter::once(columns.end..columns.end)) {
                    cells.extend((x..skipped.start).map(|x| (x, y)));
                    x = skipped.end;
                }
            }
        }
        cells.sort_by_key(|&(x, y)| order(x, y));
        let insertion = |(x, y): (i32, i32)| {
            let is_present = |&(_, (dx, dy)): &(u32, (i32, i32))| {
                if order(x + dx, y + dy) < order(x, y) {
                    self.has(x + dx, y + dy)
                } else {
                    was_there(x + dx, y + dy)
                }
            };
            let present = (0..)
                .zip(NEIGHBOURS)
                .filter(is_present)
                .fold(i32::from(COUNTS), |bits, (bit, _)| bits | 1 << bit);
            Insertion { offset: padding.step(x, y) as i32, row_and_present: y << 9 | present }
        };
        cells.into_iter().map(insertion).collect()
    }
}

/// A cell, from the first centre of the part of a tile whose windows share it.
#[derive(Clone, Copy)]
pub struct Insertion {
    pub offset: i32,
    row_and_present: i32,
}

impl Insertion {
    /// The neighbours that have entered before it, and [`COUNTS`]. The higher bits mean nothing.
    #[inline(always)]
    pub fn present(self) -> u16 {
        self.row_and_present as u16
    }

    #[inline(always)]
    pub fn row(self) -> isize {
        (self.row_and_present >> 9) as isize
    }
}

/// Two cells of a window that are neighbours behind the globe.
pub struct BackLink {
    pub offsets: [i32; 2],
    /// The first one's row, and which neighbour of it the second is.
    pub row: isize,
    pub neighbour: usize,
}

impl BackLink {
    pub fn is_side(&self) -> bool {
        self.neighbour.is_multiple_of(2)
    }
}

/// Whether a window may meet itself on a raster of which `turn` columns go round.
pub fn is_joined_behind(window: &Footprint, turn: Option<usize>) -> bool {
    turn.is_some_and(|turn| 2 * window.reach_x + 1 >= turn)
}

fn back_links(window: &Footprint, turn: Option<usize>, padding: Padding) -> Vec<BackLink> {
    let Some(turn) = turn.filter(|_| is_joined_behind(window, turn)).map(|turn| turn as i32) else {
        return Vec::new();
    };
    let (cells, mut links) = (CellSet::of(window), Vec::new());
    for (x, y) in window
        .spans
        .iter()
        .flat_map(|span| (span.left.max(span.right - 1)..=span.right).map(|x| (x, span.dy)))
    {
        for (neighbour, (dx, dy)) in
            NEIGHBOURS.into_iter().enumerate().filter(|(_, (dx, dy))| cells.has(x + dx - turn, y + dy))
        {
            let offsets = [padding.step(x, y), padding.step(x + dx - turn, y + dy)].map(|step| step as i32);
            links.push(BackLink { offsets, row: y as isize, neighbour });
        }
    }
    links
}

/// The parts of a tile that have one size. Where windows differ by row, each row of parts has its own lists.
pub struct Halving {
    /// How far the second half of the part before is from the first.
    pub shift: (usize, usize),
    /// What the first half and the second add.
    halves: Vec<[Vec<Insertion>; 2]>,
    /// The rows of the part before: a power of two.
    rows: usize,
}

impl Halving {
    /// For the part that begins in `row` of the tile.
    pub fn halves(&self, row: usize) -> &[Vec<Insertion>; 2] {
        &self.halves[(row >> self.rows.trailing_zeros()).min(self.halves.len() - 1)]
    }
}

pub struct TilePlan {
    /// The cells that all windows of the tile share.
    pub shared: Vec<Insertion>,
    /// From the last halving, which leaves single windows, to the first.
    pub halvings: Vec<Halving>,
    back_links: Vec<Vec<BackLink>>,
}

impl TilePlan {
    /// For tiles of `side` x `side` centres, of which `rows` are wanted.
    pub fn new(
        windows: Footprints,
        rows: Range<usize>,
        side: usize,
        turn: Option<usize>,
        padding: Padding,
    ) -> Self {
        let kinds = if let Footprints::Same(_) = windows { 1 } else { side };
        let of_row = |row: usize| windows.at((rows.start + row).min(rows.end - 1));
        let mut parts = Vec::from_iter((0..kinds).map(|row| CellSet::of(of_row(row))));
        let (mut halvings, mut size) = (Vec::new(), (1, 1));
        while size != (side, side) {
            let is_across = size.0 == size.1;
            let shift = if is_across { (size.0, 0) } else { (0, size.1) };
            let pairs = parts.chunks(if is_across { 1 } else { 2 }).map(|pair| {
                let (second, moved) = (&pair[pair.len() - 1], (shift.0 as i32, shift.1 as i32));
                let whole = pair[0].shared(second, moved);
                let halves = [(&pair[0], (0, 0)), (second, moved)]
                    .map(|(half, moved)| half.insertions(Some((&whole, moved)), padding));
                (whole, halves)
            });
            let halves;
            (parts, halves) = pairs.unzip();
            size = (size.0 + shift.0, size.1 + shift.1);
            halvings.push(Halving { shift, halves, rows: size.1 });
        }
        let back_links = (0..kinds).map(|row| back_links(of_row(row), turn, padding)).collect();
        Self { shared: parts[0].insertions(None, padding), halvings, back_links }
    }

    pub fn back_links(&self, row: usize) -> &[BackLink] {
        &self.back_links[row.min(self.back_links.len() - 1)]
    }
}
