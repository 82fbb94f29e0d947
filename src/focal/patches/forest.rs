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

use super::insertions::{BackLink, Insertion, NEIGHBOURS, TilePlan};
use crate::buffer::resize_for_overwrite;
use crate::categories::Id;
use crate::focal::padded::{Padded, Padding};
use crate::focal::{Footprints, Stop};
use crate::measures::{PatchShape, PatchTotals};
use crate::raster::{Rect, pieces};
use crate::simd::{Vectors, vectorised};

/// The bit beside a cell's like neighbours that says that it counts.
const COUNTS: u16 = 1 << 8;
/// The neighbours that share a side.
const SIDES: u8 = 0b0101_0101;
/// The parts of 1 in which the terms of [`PatchShape::terms`] are summed.
const TERM_PARTS: [f64; 3] = [(1u64 << 20) as f64, (1u64 << 30) as f64, (1u64 << 30) as f64];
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

/// What is known of all patches together.
#[derive(Clone, Copy, Default)]
struct Running {
    /// The label of the next new patch, less 1.
    labels: u32,
    joins: u32,
    squares: u128,
    largest: u64,
    sides: i64,
    terms: [i64; 3],
}

/// By label. Label 0 is for the cells that do not count. An unused label is its own root, and has nothing.
#[derive(Default)]
struct Nodes {
    parents: Vec<u32>,
    /// The cells, and 32 bits higher the sides of the perimeter.
    sizes: Vec<u64>,
    /// The area and the perimeter on the ground.
    grounds: Vec<[i64; 2]>,
    terms: Vec<[i64; 3]>,
    is_listed: Vec<bool>,
}

/// What has been done, so that it can be undone.
#[derive(Default)]
struct Journal {
    /// The label that each cell got, and what it added there.
    labels: Vec<u32>,
    sizes: Vec<u64>,
    grounds: Vec<[i64; 2]>,
    len: usize,
    /// Each label that stopped being a root.
    joins: Vec<u32>,
    terms: Vec<(u32, [i64; 3])>,
}

#[derive(Default)]
pub struct Forest {
    /// For each cell: a bit for each like neighbour, and its label while it is in.
    links: Vec<u16>,
    labels: Vec<u32>,
    nodes: Nodes,
    journal: Journal,
    changed: Vec<u32>,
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

impl Forest {
    /// At most the bytes for windows with this reach, and with up to `spans` spans in a row.
    pub fn memory(padding: Padding, reach: (usize, usize), spans: usize, is_plain: bool) -> u64 {
        let (window, side) = ((2 * reach.0 + 1) * (2 * reach.1 + 1), tile_side(reach));
        let halves = (2 * window).min(4 * spans * (reach.0 + reach.1 + 1) * side)
            * 2
            * (side.ilog2() as usize + side / 4);
        (padding.cells() * 6 + window * if is_plain { 32 } else { 144 } + halves * size_of::<Insertion>())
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
        let (Nodes { parents, sizes, grounds, terms, is_listed }, journal) =
            (&mut self.nodes, &mut self.journal);
        let [of_ground, of_shapes] =
            [task.ground.is_some(), task.has_shapes].map(|is_needed| most * usize::from(is_needed));
        parents.extend(parents.len() as u32..most as u32);
        sizes.resize(parents.len(), 0);
        grounds.resize(of_ground, [0; 2]);
        terms.resize(of_shapes, [0; 3]);
        is_listed.resize(of_shapes, false);
        self.changed.resize(of_shapes, 0);
        journal.labels.resize(most, 0);
        journal.sizes.resize(of_shapes, 0);
        journal.grounds.resize(of_ground, [0; 2]);

        let groups = groups_of_neighbours(task.diagonals);
        let steps = NEIGHBOURS.map(|(dx, dy)| padding.step(dx, dy) as i32);
        let firsts = groups.map(|group| steps.get(group.trailing_zeros() as usize).copied().unwrap_or(0));
        let others = groups.map(|group| group & group.wrapping_sub(1));
        let (side, mut plan) = (tile_side(reach), None);
        for rows in pieces(area.rows(), side) {
            let known = plan.take().filter(|_| matches!(windows, Footprints::Same(_)));
            let plan = &*plan.insert(
                known.unwrap_or_else(|| TilePlan::new(windows, rows.clone(), side, task.turn, padding)),
            );
            let mut walk =
                TileWalk { forest: self, task, plan, top: rows.start, steps, firsts, others, visit };
            for x in area.columns().step_by(side).take_while(|_| !task.stop.requested()) {
                let (corner, depth, none) = ((x, rows.start), plan.halvings.len(), Running::default());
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

impl Nodes {
    #[inline(always)]
    fn root(&self, mut label: u32) -> u32 {
        while self.parents[label as usize] != label {
            label = self.parents[label as usize];
        }
        label
    }

    #[inline(always)]
    fn area<const GROUND: bool>(&self, label: u32) -> u64 {
        if GROUND {
            self.grounds[label as usize][0] as u64
        } else {
            u64::from(self.sizes[label as usize] as u32)
        }
    }

    /// Joins the patch of `root` with that of `other`, and returns the root of both.
    #[inline(always)]
    fn join<const GROUND: bool>(
        &mut self,
        root: u32,
        other: u32,
        joins: &mut Vec<u32>,
        running: &mut Running,
    ) -> u32 {
        let other = self.root(other);
        if other == root {
            return root;
        }
        let (a, b) = (self.area::<GROUND>(root), self.area::<GROUND>(other));
        let (kept, gone) = select_unpredictable(a >= b, (root, other), (other, root));
        running.squares += 2 * u128::from(a) * u128::from(b);
        (running.largest, running.joins) = (running.largest.max(a + b), running.joins + 1);
        self.parents[gone as usize] = kept;
        self.sizes[kept as usize] = self.sizes[kept as usize].wrapping_add(self.sizes[gone as usize]);
        if GROUND {
            self.grounds[kept as usize] =
                [0, 1].map(|at| self.grounds[kept as usize][at] + self.grounds[gone as usize][at]);
        }
        joins.push(gone);
        kept
    }
}

/// The work on the tiles of one row. `GROUND` and `SHAPES` are as in [`Growing`].
struct TileWalk<'a, 'v, T> {
    forest: &'a mut Forest,
    task: Growing<'a, T>,
    plan: &'a TilePlan,
    top: usize,
    /// The step to each neighbour.
    steps: [i32; 8],
    /// For each set of like neighbours: the step to one of them, or 0, and a bit for one of each other group.
    firsts: [i32; 256],
    others: [u8; 256],
    visit: &'a mut (dyn FnMut(usize, usize, PatchTotals) + 'v),
}

impl<T: Id> TileWalk<'_, '_, T> {
    /// Does the part of a tile that begins at `x`, `y`, which adds `insertions` and is halved `depth` more times.
    fn part<const GROUND: bool, const SHAPES: bool>(
        &mut self,
        (x, y): (usize, usize),
        insertions: &[Insertion],
        depth: usize,
        mut running: Running,
    ) {
        let (journal, plan, padding) = (&self.forest.journal, self.plan, self.task.cells.padding);
        let marks = [journal.len, journal.joins.len(), journal.terms.len()];
        let (centre, row) = (padding.index(x, y), (y as isize - padding.origin[1]));
        self.insert::<GROUND, SHAPES>((centre, row), insertions, &mut running);
        for link in plan.back_links(y - self.top).iter().take_while(|_| depth == 0) {
            self.link_behind::<GROUND, SHAPES>((centre, row), link, &mut running);
        }
        if SHAPES {
            self.reshape::<GROUND>(marks, &mut running);
        }
        if let Some(halving) = depth.checked_sub(1).map(|depth| &plan.halvings[depth]) {
            let ([first, second], next) =
                (halving.halves(y - self.top), (x + halving.shift.0, y + halving.shift.1));
            self.part::<GROUND, SHAPES>((x, y), first, depth - 1, running);
            if next.0 < self.task.area.columns().end && next.1 < self.task.area.rows().end {
                self.part::<GROUND, SHAPES>(next, second, depth - 1, running);
            }
        } else {
            let totals = PatchTotals {
                count: f64::from(running.labels - running.joins),
                squares: if GROUND { running.squares as f64 } else { running.squares as u64 as f64 },
                largest: running.largest as f64,
                sides: running.sides as f64,
                terms: [0, 1, 2].map(|at| running.terms[at] as f64 / TERM_PARTS[at]),
                ..PatchTotals::default()
            };
            (self.visit)(x, y, totals);
        }
        self.undo::<GROUND, SHAPES>(marks);
    }

    /// Only a cell that joins two patches takes a branch that the processor cannot foresee.
    #[inline(always)]
    fn insert<const GROUND: bool, const SHAPES: bool>(
        &mut self,
        (centre, row): (usize, isize),
        insertions: &[Insertion],
        all: &mut Running,
    ) {
        let Forest { links, labels, nodes, journal, .. } = &mut *self.forest;
        let (links, labels, first) = (&links[..], &mut labels[..links.len()], journal.len);
        let (ground, mut running, mut squares) = (self.task.ground.unwrap_or_default(), *all, 0u64);
        journal.len += insertions.len();
        for ((index, insertion), noted) in (first..).zip(insertions).zip(&mut journal.labels[first..]) {
            let cell = centre.wrapping_add_signed(insertion.offset as isize);
            let (like, counts) = (links[cell] as u8 & insertion.present(), u32::from(links[cell] >> 8));
            let step = self.firsts[usize::from(like)];
            running.labels += counts & u32::from(step == 0);
            let label = select_unpredictable(
                step == 0,
                running.labels * counts,
                labels[cell.wrapping_add_signed(step as isize)],
            );
            let mut root = nodes.root(nodes.parents[label as usize]);
            let mut others = self.others[usize::from(like)];
            while others != 0 {
                let other = labels
                    [cell.wrapping_add_signed(self.steps[others.trailing_zeros() as usize % 8] as isize)];
                root = nodes.join::<GROUND>(root, other, &mut journal.joins, &mut running);
                others &= others - 1;
            }
            (labels[cell], *noted) = (root, root);

            let (before, counts) = (nodes.area::<GROUND>(root) * u64::from(counts), u64::from(counts));
            let mut size = 1;
            if SHAPES {
                let sides = (4 - 2 * i64::from((like & SIDES).count_ones())) * counts as i64;
                (size, running.sides) = (counts.wrapping_add((sides << 32) as u64), running.sides + sides);
                journal.sizes[index] = size;
            }
            nodes.sizes[root as usize] = nodes.sizes[root as usize].wrapping_add(size);
            if GROUND {
                let Ground { area, sides: [upright, top, bottom] } = ground[(row + insertion.row()) as usize];
                let sign = |bit: u8| 1 - 2 * i64::from(like >> bit & 1);
                let more = [area, upright * (sign(0) + sign(4)) + top * sign(2) + bottom * sign(6)]
                    .map(|more| more * counts as i64);
                nodes.grounds[root as usize] = [0, 1].map(|at| nodes.grounds[root as usize][at] + more[at]);
                journal.grounds[index] = more;
                running.squares += u128::from(more[0] as u64) * u128::from(2 * before + more[0] as u64);
                running.largest = running.largest.max(before + more[0] as u64);
            } else {
                (squares, running.largest) =
                    (squares + 2 * before + counts, running.largest.max(before + counts));
            }
        }
        *all = Running { squares: running.squares + u128::from(squares), ..running };
    }

    fn link_behind<const GROUND: bool, const SHAPES: bool>(
        &mut self,
        (centre, row): (usize, isize),
        link: &BackLink,
        running: &mut Running,
    ) {
        let Forest { links, labels, nodes, journal, .. } = &mut *self.forest;
        let ([cell, other], is_side) = (
            link.offsets.map(|offset| centre.wrapping_add_signed(offset as isize)),
            link.neighbour.is_multiple_of(2),
        );
        if links[cell] >> link.neighbour & 1 == 0 || !(is_side || self.task.diagonals) {
            return;
        }
        let root = nodes.join::<GROUND>(nodes.root(labels[cell]), labels[other], &mut journal.joins, running);
        if SHAPES && is_side {
            (journal.labels[journal.len], journal.sizes[journal.len]) = (root, (-2i64 << 32) as u64);
            nodes.sizes[root as usize] = nodes.sizes[root as usize].wrapping_add(journal.sizes[journal.len]);
            running.sides -= 2;
            if let Some(ground) = self.task.ground {
                let length = ground[(row + link.row) as usize].sides[[0, 1, 0, 2][link.neighbour / 2]];
                journal.grounds[journal.len] = [0, -2 * length];
                nodes.grounds[root as usize][1] -= 2 * length;
            }
            journal.len += 1;
        }
    }

    /// Brings the terms of the patches that have changed since `marks` up to date.
    #[inline(always)]
    fn reshape<const GROUND: bool>(&mut self, marks: [usize; 3], running: &mut Running) {
        let Forest { nodes, journal, changed, .. } = &mut *self.forest;
        let (mut len, joins) = (0, &journal.joins[marks[1]..]);
        nodes.is_listed[0] = true;
        let mut list = |label: u32| {
            changed[len] = label;
            len += usize::from(!std::mem::replace(&mut nodes.is_listed[label as usize], true));
        };
        journal.labels[marks[0]..journal.len].iter().for_each(|&label| list(label));
        joins.iter().for_each(|&gone| [gone, nodes.parents[gone as usize]].into_iter().for_each(&mut list));
        for &label in &changed[..len] {
            let (place, size) = (label as usize, nodes.sizes[label as usize]);
            let (cells, sides) = (f64::from(size as u32), f64::from((size >> 32) as u32));
            let on_ground =
                if GROUND { nodes.grounds[place].map(|amount| amount as f64) } else { [cells, sides] };
            let ground = self.task.units.map(|units| [0, 1].map(|at| on_ground[at] * units[at]));
            let (terms, is_root) =
                (PatchShape { cells, sides, ground }.terms(), nodes.parents[place] == label);
            let terms = [0, 1, 2].map(|at| (terms[at] * TERM_PARTS[at]) as i64 * i64::from(is_root));
            let old = std::mem::replace(&mut nodes.terms[place], terms);
            running.terms = [0, 1, 2].map(|at| running.terms[at].wrapping_add(terms[at] - old[at]));
            journal.terms.push((label, old));
            nodes.is_listed[place] = false;
        }
    }

    #[inline(always)]
    fn undo<const GROUND: bool, const SHAPES: bool>(&mut self, marks: [usize; 3]) {
        let Forest { nodes, journal, .. } = &mut *self.forest;
        journal.terms.drain(marks[2]..).for_each(|(label, old)| nodes.terms[label as usize] = old);
        for gone in journal.joins.drain(marks[1]..).rev() {
            let (kept, gone) =
                (std::mem::replace(&mut nodes.parents[gone as usize], gone) as usize, gone as usize);
            nodes.sizes[kept] = nodes.sizes[kept].wrapping_sub(nodes.sizes[gone]);
            if GROUND {
                nodes.grounds[kept] = [0, 1].map(|at| nodes.grounds[kept][at] - nodes.grounds[gone][at]);
            }
        }
        for (index, &label) in (marks[0]..).zip(&journal.labels[marks[0]..journal.len]) {
            let size = &mut nodes.sizes[label as usize];
            *size = size.wrapping_sub(if SHAPES { journal.sizes[index] } else { 1 });
            if GROUND {
                nodes.grounds[label as usize] =
                    [0, 1].map(|at| nodes.grounds[label as usize][at] - journal.grounds[index][at]);
            }
        }
        journal.len = marks[0];
    }
}
