//! The areas and perimeters of the patches in each window, from a union-find structure that neighbouring windows share.
//!
//! The cells that all windows of a tile have go in first. Then the tile is halved again and again. Each half adds the cells
//! that its own windows share, and takes them out afterwards. A window of radius r costs about 6r insertions, not πr².
//!
//! ```text
//!    a a # # # # b b       # in the windows of both halves
//!  a a # # # # # # b b     a, b in those of one half
//!    a a # # # # b b
//! ```

use std::hint::select_unpredictable;

use fearless_simd::prelude::*;
use fearless_simd::u8x64;

use super::insertions::{BackLink, COUNTS, Insertion, NEIGHBOURS, TilePlan};
use super::sets::{PatchSets, PatchSums};
use crate::buffer::resize_for_overwrite;
use crate::categories::Id;
use crate::focal::padded::{Padded, Padding};
use crate::focal::{Footprints, Stop};
use crate::measures::PatchTotals;
use crate::raster::{Rect, pieces};
use crate::simd::{Vectors, changes, ones, vectorised};

/// The neighbours that share a side.
const SIDES: u8 = 0b0101_0101;
const LARGEST_TILE: usize = 64;

/// The size of a cell in a row, in whole units: its area, and the lengths of its upright sides, its top and its bottom.
#[derive(Clone, Copy, Default)]
pub struct Ground {
    pub area: i64,
    pub sides: [i64; 3],
}

/// What is to be counted.
#[derive(Clone, Copy)]
pub struct Growing<'a, T> {
    pub cells: &'a Padded<T>,
    pub windows: Footprints<'a>,
    pub area: Rect,
    /// The raster's width, if it wraps.
    pub turn: Option<usize>,
    pub diagonals: bool,
    /// For each row of the buffer, unless all cells are squares of one size.
    pub ground: Option<&'a [Ground]>,
    /// Whether perimeters are needed, and for the fractal index, the square metres and the metres of one unit.
    pub has_shapes: bool,
    pub units: Option<[f64; 2]>,
    pub stop: &'a Stop,
}

/// What a cell does as it enters. That follows from its like neighbours that are in already.
#[derive(Clone, Copy)]
struct Arrival {
    /// What it adds to its patch's size.
    size: u64,
    /// The step to a neighbour whose label it takes.
    step: i32,
    is_new: bool,
    /// A bit for one neighbour in each further group of them, which may be of another patch so far.
    others: u8,
}

#[derive(Default)]
pub struct PatchForest {
    /// For each cell: a bit for each like neighbour, and its label while it is in.
    links: Vec<u16>,
    labels: Vec<u32>,
    entered: Entered,
    sets: PatchSets,
}

fn tile_side(reach: (usize, usize)) -> usize {
    reach.0.max(reach.1).next_power_of_two().clamp(4, LARGEST_TILE)
}

/// For each set of like neighbours, a bit for one of each group of them that touch each other.
fn groups_of_neighbours(diagonals: bool) -> [u8; 256] {
    std::array::from_fn(|like| {
        let (mut left, mut firsts) = (like as u8, 0);
        while left & if diagonals { !0 } else { SIDES } != 0 {
            let first = (left & if diagonals { !0 } else { SIDES }).trailing_zeros();
            let mut group: u8 = 1 << first;
            for _ in 0..8 {
                let across_corners = if diagonals {
                    (group & SIDES).rotate_left(2) | (group & SIDES).rotate_right(2)
                } else {
                    0
                };
                group |= left & (group.rotate_left(1) | group.rotate_right(1) | across_corners);
            }
            (left, firsts) = (left & !group, firsts | 1 << first);
        }
        firsts
    })
}

impl PatchForest {
    /// At most the bytes for windows with this reach, and with up to `spans` spans in a row.
    pub fn memory(padding: Padding, reach: (usize, usize), spans: usize, is_plain: bool) -> u64 {
        let (window, side) = ((2 * reach.0 + 1) * (2 * reach.1 + 1), tile_side(reach));
        let halves = (2 * window).min(4 * spans * (reach.0 + reach.1 + 1) * side)
            * 2
            * (side.ilog2() as usize + side / 4);
        (padding.cells() * 6 + window * if is_plain { 56 } else { 200 } + halves * size_of::<Insertion>())
            as u64
    }

    /// Visits each window's column and row in the view, with what it knows of the patches. Areas are in the units of `ground`,
    /// or else in cells.
    pub fn grow<T: Id>(
        &mut self,
        simd: Vectors,
        task: Growing<T>,
        visit: &mut dyn FnMut(usize, usize, PatchTotals),
    ) {
        let Growing { cells, windows, area, .. } = task;
        let (padding, reach) = (cells.padding, windows.reach());
        self.link(simd, cells);
        resize_for_overwrite(&mut self.labels, padding.cells());
        // A link behind the globe is entered as a cell is.
        let most = windows
            .all()
            .iter()
            .map(|window| window.cells() as usize + 6 * window.spans.len())
            .max()
            .unwrap_or(0)
            + 2;
        self.labels.fill(0);
        self.entered.labels.resize(most + 65, 0);
        self.entered.ends.resize(most.div_ceil(64), 0);
        self.entered.others.resize(most + 64, 0);
        self.entered.sizes.resize(most * usize::from(task.has_shapes || task.ground.is_some()), 0);
        self.entered.grounds.resize(most * usize::from(task.ground.is_some()), [0; 2]);
        self.sets.make_room(most, task.ground.is_some(), task.has_shapes);

        let (groups, steps) =
            (groups_of_neighbours(task.diagonals), NEIGHBOURS.map(|(dx, dy)| padding.step(dx, dy) as i32));
        let arrivals = &std::array::from_fn(|link| {
            let (group, sides) = (groups[link % 256], 4 - 2 * i64::from((link as u8 & SIDES).count_ones()));
            let counts = link >= usize::from(COUNTS);
            Arrival {
                size: if counts { 1u64.wrapping_add((sides << 32) as u64) } else { 0 },
                step: steps.get(group.trailing_zeros() as usize).copied().unwrap_or(0),
                is_new: counts && group == 0,
                others: group & group.wrapping_sub(1),
            }
        });
        let (side, mut plan) = (tile_side(reach), None);
        for rows in pieces(area.rows(), side) {
            let known = plan.take().filter(|_| matches!(windows, Footprints::Same(_)));
            let plan = &*plan.insert(
                known.unwrap_or_else(|| TilePlan::new(windows, rows.clone(), side, task.turn, padding)),
            );
            let mut walk =
                TileWalk { simd, forest: self, task, plan, top: rows.start, steps, arrivals, visit };
            for x in area.columns().step_by(side).take_while(|_| !task.stop.requested()) {
                let (corner, depth, none) = ((x, rows.start), plan.halvings.len(), PatchSums::default());
                match (task.ground.is_some(), task.has_shapes) {
                    (false, false) => walk.part::<false, false>(corner, &plan.shared, depth, none),
                    (false, true) => walk.part::<false, true>(corner, &plan.shared, depth, none),
                    (true, false) => walk.part::<true, false>(corner, &plan.shared, depth, none),
                    (true, true) => walk.part::<true, true>(corner, &plan.shared, depth, none),
                }
            }
        }
    }

    fn link<T: Id>(&mut self, simd: Vectors, cells: &Padded<T>) {
        let Padding { stride, height, .. } = cells.padding;
        resize_for_overwrite(&mut self.links, cells.padding.cells());
        for first in (1..height - 1).map(|y| y * stride + 1) {
            let (links, own) = (&mut self.links[first..][..stride - 2], &cells.cells[first..]);
            vectorised!(simd, {
                links.fill(COUNTS);
                for (bit, (dx, dy)) in NEIGHBOURS.into_iter().enumerate() {
                    let others = &cells.cells[first.wrapping_add_signed(cells.padding.step(dx, dy))..];
                    links
                        .iter_mut()
                        .zip(own.iter().zip(others))
                        .for_each(|(link, (a, b))| *link |= u16::from(a == b) << bit);
                }
                links
                    .iter_mut()
                    .zip(own)
                    .for_each(|(link, &cell)| *link = if cell == T::default() { 0 } else { *link });
            });
        }
    }
}

/// The work on the tiles of one row. `GROUND` and `SHAPES` are as in [`Growing`].
struct TileWalk<'a, 'v, T> {
    simd: Vectors,
    forest: &'a mut PatchForest,
    task: Growing<'a, T>,
    plan: &'a TilePlan,
    top: usize,
    /// The step to each neighbour.
    steps: [i32; 8],
    /// By a cell's links to the neighbours that are in.
    arrivals: &'a [Arrival; 512],
    visit: &'a mut (dyn FnMut(usize, usize, PatchTotals) + 'v),
}

impl<T: Id> TileWalk<'_, '_, T> {
    /// Does the part of a tile that begins at `x`, `y`, which adds `insertions` and is halved `depth` more times.
    fn part<const GROUND: bool, const SHAPES: bool>(
        &mut self,
        (x, y): (usize, usize),
        insertions: &[Insertion],
        depth: usize,
        mut running: PatchSums,
    ) {
        let (marks, plan, padding) = (self.forest.sets.marks(), self.plan, self.task.cells.padding);
        let (centre, row) = (padding.index(x, y), (y as isize - padding.origin[1]));
        let back_links = if depth == 0 { plan.back_links(y - self.top) } else { &[] };
        self.insert::<GROUND, SHAPES>((centre, row), insertions, back_links, &mut running);
        if SHAPES {
            self.forest.sets.reshape::<GROUND>(marks, self.task.units, &mut running);
        }
        if let Some(halving) = depth.checked_sub(1).map(|depth| &plan.halvings[depth]) {
            let ([first, second], next) =
                (halving.halves(y - self.top), (x + halving.shift.0, y + halving.shift.1));
            self.part::<GROUND, SHAPES>((x, y), first, depth - 1, running);
            if next.0 < self.task.area.columns().end && next.1 < self.task.area.rows().end {
                self.part::<GROUND, SHAPES>(next, second, depth - 1, running);
            }
        } else {
            (self.visit)(x, y, running.totals::<GROUND>());
        }
        self.forest.sets.undo::<GROUND>(marks);
    }

    /// Each cell takes a label, then labels are joined, and then each run of one label is added to its patch. Apart, those
    /// loops have few branches that the processor cannot foresee, and no load in them waits for the address of a store.
    #[inline(always)]
    fn insert<const GROUND: bool, const SHAPES: bool>(
        &mut self,
        at: (usize, isize),
        insertions: &[Insertion],
        back_links: &[BackLink],
        all: &mut PatchSums,
    ) {
        let PatchForest { links, labels, entered, sets } = &mut *self.forest;
        let (cell, mut own) = (|offset: i32| at.0.wrapping_add_signed(offset as isize), *all);
        let (len, running) = (insertions.len(), &mut own);
        running.labels = entered.label(links, labels, self.arrivals, (at.0, insertions), running.labels);
        entered.labels[len] = u32::MAX;
        for first in (0..len).step_by(64) {
            let [bridges, ends] = vectorised!(self.simd, simd => {
                [!u8x64::from_slice(simd, &entered.others[first..][..64]).simd_eq(0).to_bitmask(), changes(simd, &entered.labels, first + 1)]
            });
            let within = u64::MAX >> (first + 64).saturating_sub(len);
            entered.ends[first / 64] = ends & within;
            for index in ones(bridges & within).map(|bit| first + bit) {
                for neighbour in ones(entered.others[index].into()) {
                    let other = cell(insertions[index].offset + self.steps[neighbour % 8]);
                    sets.join::<GROUND>([entered.labels[index], labels[other]], running);
                }
            }
        }
        let back_links = back_links.iter().filter(|link| {
            links[cell(link.offsets[0])] >> link.neighbour & 1 == 1 && (link.is_side() || self.task.diagonals)
        });
        back_links
            .clone()
            .for_each(|link| sets.join::<GROUND>(link.offsets.map(|offset| labels[cell(offset)]), running));

        let (ground, links, arrivals) = (self.task.ground.unwrap_or_default(), &links[..], self.arrivals);
        let (mut size, mut on_ground) = (0u64, [0; 2]);
        for ((insertion, sums), index) in
            insertions.iter().zip(&mut entered.sizes).zip(0..).take_while(|_| SHAPES || GROUND)
        {
            let link = links[cell(insertion.offset)] & insertion.present();
            size = size.wrapping_add(arrivals[usize::from(link) % 512].size);
            *sums = size;
            if GROUND {
                let Ground { area, sides: [upright, top, bottom] } =
                    ground[(at.1 + insertion.row()) as usize];
                let sign = |bit: u8| 1 - 2 * i64::from(link >> bit & 1);
                let more = [area, upright * (sign(0) + sign(4)) + top * sign(2) + bottom * sign(6)];
                on_ground = [0, 1].map(|at| on_ground[at] + more[at] * i64::from(link >> 8 & 1));
                entered.grounds[index] = on_ground;
            }
        }
        let ((runs, grounds), mut count) = (sets.new_runs::<GROUND>(len), 0);
        let (own_labels, sizes) = (&entered.labels[..len], &entered.sizes[..]);
        for (first, &ends) in (0..len).step_by(64).zip(&entered.ends) {
            for last in ones(ends).map(|bit| first + bit) {
                runs[count] =
                    (own_labels[last], if SHAPES || GROUND { sizes[last] } else { last as u64 + 1 });
                if GROUND {
                    grounds[count] = entered.grounds[last];
                }
                count += 1;
            }
        }
        sets.add_runs::<GROUND>(count, running);
        for link in back_links {
            let ((runs, grounds), hidden) = (sets.new_runs::<GROUND>(1), -2 * i64::from(link.is_side()));
            runs[0] = (labels[cell(link.offsets[0])], (hidden << 32) as u64);
            if GROUND {
                grounds[0] =
                    [0, hidden * ground[(at.1 + link.row) as usize].sides[[0, 1, 0, 2][link.neighbour / 2]]];
            }
            sets.add_runs::<GROUND>(1, running);
        }
        *all = own;
    }
}

/// What is noted of each of the insertions at hand.
#[derive(Default)]
struct Entered {
    labels: Vec<u32>,
    /// See [`Arrival::others`].
    others: Vec<u8>,
    /// A bit for each that ends a run of one label.
    ends: Vec<u64>,
    /// The sums up to it, where cells do not all count as 1.
    sizes: Vec<u64>,
    grounds: Vec<[i64; 2]>,
}

impl Entered {
    /// Returns the newest label.
    #[inline(never)]
    fn label(
        &mut self,
        links: &[u16],
        labels: &mut [u32],
        arrivals: &[Arrival; 512],
        (centre, insertions): (usize, &[Insertion]),
        mut newest: u32,
    ) -> u32 {
        let labels = &mut labels[..links.len()];
        for ((insertion, own), others) in insertions.iter().zip(&mut self.labels).zip(&mut self.others) {
            let cell = centre.wrapping_add_signed(insertion.offset as isize);
            let arrival = &arrivals[usize::from(links[cell] & insertion.present()) % 512];
            newest += u32::from(arrival.is_new);
            let label = select_unpredictable(
                arrival.is_new,
                newest,
                labels[cell.wrapping_add_signed(arrival.step as isize)],
            );
            (labels[cell], *own, *others) = (label, label, arrival.others);
        }
        newest
    }
}
