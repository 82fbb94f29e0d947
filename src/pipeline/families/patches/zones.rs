//! Patches in a zone. Each part is labelled by its runs, and only the patches that reach its chunk's border stay open.

use std::any::Any;
use std::collections::BTreeMap;

use super::runs::{PatchPiece, PatchRun, Pieces, touching};
use super::{isolation, needs, needs_shapes};
use crate::categories::Key;
use crate::focal::patches::core::CoreFinder;
use crate::focal::{Padded, Padding};
use crate::job::Job;
use crate::measures::{Grouping, PatchDetail, PatchTotals, fractal_dimension, terms_of_a_side};
use crate::pipeline::families::{Accumulator, ZonePart};

/// The parts of a cell's relative area, and of a metre, in which pieces are measured.
const PARTS: f64 = (1u64 << 50) as f64;

/// A sum that does not depend on the order of its terms: their whole parts, and their fractions in units of 2^-62.
#[derive(Clone, Copy, Default)]
struct FixedSum([i128; 2]);

impl FixedSum {
    const UNIT: f64 = (1u64 << 62) as f64;

    fn add(&mut self, term: f64) {
        let whole = if term.abs() < Self::UNIT { i128::from(term as i64) } else { term as i128 };
        self.0 = [self.0[0] + whole, self.0[1] + i128::from((term.fract() * Self::UNIT) as i64)];
    }

    fn value(self) -> f64 {
        self.0[0] as f64 + self.0[1] as f64 / Self::UNIT
    }
}

/// Over the closed patches of a class.
#[derive(Clone, Default)]
struct ClassSums {
    count: u64,
    sides: i64,
    largest: f64,
    /// In [`PARTS`].
    area: i128,
    core: i128,
    /// The squared areas, the three terms of their shapes, and the distances of the `isolated` ones that have a neighbour.
    sums: [FixedSum; 5],
    isolated: u64,
}

impl ClassSums {
    fn merge(&mut self, other: &Self) {
        (self.count, self.sides, self.isolated) =
            (self.count + other.count, self.sides + other.sides, self.isolated + other.isolated);
        (self.area, self.core, self.largest) =
            (self.area + other.area, self.core + other.core, self.largest.max(other.largest));
        self.sums
            .iter_mut()
            .zip(other.sums)
            .for_each(|(sum, more)| sum.0 = [0, 1].map(|at| sum.0[at] + more.0[at]));
    }
}

/// What a thread keeps from one part to the next.
#[derive(Default)]
struct PartBuffers {
    /// The chunk's origin, and what each of its ids counts as.
    groups: (Option<[i64; 2]>, Vec<u32>),
    rows: [Vec<PatchRun>; 2],
    padded: [Padded<u32>; 2],
    core_finder: CoreFinder,
}

#[derive(Default)]
pub struct ZonePatches {
    /// With `of=each` by class, and otherwise all under one key.
    closed: BTreeMap<Key, ClassSums>,
    /// The runs that other parts may touch or, if isolation is wanted, all runs.
    open: Vec<PatchRun>,
    pieces: Pieces,
    /// How many runs were open after the last [`Self::settle`].
    settled_len: usize,
    /// Every part above this row has been merged.
    settled_row: i32,
    turn: Option<i32>,
    buffers: Option<Box<PartBuffers>>,
}

/// With `of=each` one labelling serves all classes.
fn grouping(job: &Job) -> Grouping {
    if job.choices.of.is_some() && !job.choices.has_each() {
        Grouping::ChosenAlone
    } else {
        Grouping::Separate
    }
}

impl ZonePatches {
    fn sums(&mut self, job: &Job, class: Key) -> &mut ClassSums {
        self.closed.entry(if job.choices.has_each() { class } else { Key::default() }).or_default()
    }

    /// Adds the patches without an open run to the sums, and forgets them.
    fn close(&mut self, job: &Job) {
        let (mut labels, mut kept) = (vec![u32::MAX; self.pieces.0.len()], Vec::new());
        for run in &mut self.open {
            let root = self.pieces.root(run.label) as usize;
            if labels[root] == u32::MAX {
                labels[root] = kept.len() as u32;
                kept.push(PatchPiece { parent: labels[root], ..self.pieces.0[root] });
            }
            run.label = labels[root];
        }
        let (has_shapes, square_meters) =
            (needs_shapes(job), job.cell_area.square_meters().filter(|_| needs(job, PatchDetail::Lengths)));
        let pieces = std::mem::replace(&mut self.pieces.0, kept);
        for (_, piece) in (0..)
            .zip(pieces)
            .filter(|(label, piece)| piece.parent == *label && labels[*label as usize] == u32::MAX)
        {
            let ([area, meters], sums) =
                (piece.ground.map(|amount| amount as f64 / PARTS), self.sums(job, piece.class));
            (sums.count, sums.sides, sums.area) =
                (sums.count + 1, sums.sides + piece.sides, sums.area + piece.ground[0]);
            sums.largest = sums.largest.max(area);
            sums.sums[0].add(area * area);
            if has_shapes {
                let [first, second] =
                    terms_of_a_side(piece.cells as f64).map(|each| each * piece.sides as f64);
                let third =
                    square_meters.map_or(0.0, |each| fractal_dimension(piece.cells, area * each, meters));
                sums.sums[1..].iter_mut().zip([first, second, third]).for_each(|(sum, term)| sum.add(term));
            }
        }
    }

    /// Joins the parts so far, and closes what no later one can touch.
    fn settle(&mut self, job: &Job, is_last: bool) {
        self.open.sort_unstable_by_key(|run| (run.y, run.start));
        self.pieces.join_all(&self.open, job.diagonals, self.turn);
        if needs(job, PatchDetail::Isolation) && is_last {
            for (class, distance) in isolation::distances(job, &mut self.open, &mut self.pieces, self.turn) {
                let sums = self.sums(job, class);
                sums.sums[4].add(distance);
                sums.isolated += 1;
            }
        }
        let keeps_all = needs(job, PatchDetail::Isolation);
        self.open.retain(|run| !is_last && (keeps_all || run.y + 1 >= self.settled_row));
        self.close(job);
        self.settled_len = self.open.len();
    }

    fn add_core(&mut self, job: &Job, part: &ZonePart, buffers: &mut PartBuffers) {
        let (Some(edge), chunk, [cells, core]) = (&job.edge, part.chunk, &mut buffers.padded) else { return };
        let rows = chunk.raster_row(part.area.y)..chunk.raster_row(part.area.rows().end);
        cells.fill(&chunk.view, Padding::around(part.area, edge.reach(rows)), &buffers.groups.1);
        let of_row = |y: isize| {
            part.area
                .rows()
                .contains(&(y as usize))
                .then(|| edge.footprint(part.middle_column(), chunk.raster_row(y as usize)))
        };
        buffers.core_finder.find(job.simd, cells, &of_row, core);
        for stretch in part.stretches.iter().filter(|stretch| !part.own(stretch).is_empty()) {
            let (own, each) = (
                part.own(stretch),
                (job.cell_area.relative(part.middle_column(), chunk.raster_row(stretch.y)) * PARTS) as i64,
            );
            let row = &core.cells[core.padding.index(own.start, stretch.y)..][..own.len()];
            if job.choices.has_each() {
                for run in row.chunk_by(|a, b| a == b).filter(|run| run[0] > 0) {
                    self.sums(job, chunk.keys[run[0] as usize]).core += run.len() as i128 * i128::from(each);
                }
            } else {
                self.sums(job, Key::default()).core +=
                    row.iter().filter(|&&cell| cell > 0).count() as i128 * i128::from(each);
            }
        }
    }

    /// Labels the part's runs. The cells above it and before it get pieces too, but only to shorten its perimeters.
    fn label(
        &mut self,
        job: &Job,
        part: &ZonePart,
        PartBuffers { groups: (_, groups), rows: [above, row], .. }: &mut PartBuffers,
    ) {
        let (chunk, is_separate, keeps_all) =
            (part.chunk, grouping(job) == Grouping::Separate, needs(job, PatchDetail::Isolation));
        let ([left, top], border) = (chunk.origin.map(|at| at as i32), chunk.inner());
        row.clear();
        for stretches in part.stretches.chunk_by(|a, b| a.y == b.y) {
            let (y, raster_row) = (stretches[0].y, chunk.raster_row(stretches[0].y));
            let [[upright, upper], [_, lower]] =
                [0, 1].map(|down| job.cell_area.sides(&job.grid, part.middle_column(), raster_row + down));
            let [area, upright, upper, lower] =
                [job.cell_area.relative(part.middle_column(), raster_row), upright, upper, lower]
                    .map(|size| (size * PARTS) as i128);
            std::mem::swap(above, row);
            above.retain(|run| run.y + 1 == y as i32 + top);
            row.clear();
            for stretch in stretches {
                let (own, ids) = (part.own(stretch), chunk.row(y));
                let split = own.start.min(stretch.columns.end);
                for (columns, is_own) in
                    [(stretch.columns.start..split, false), (split..stretch.columns.end, !own.is_empty())]
                {
                    ids.runs(columns, |id, columns| {
                        let group = groups[id as usize];
                        if group == 0 {
                            return;
                        }
                        let class = if is_separate { chunk.keys[id as usize] } else { Key::default() };
                        let (start, end, len) =
                            (columns.start as i32 + left, columns.end as i32 + left, columns.len() as i64);
                        let last = row.last_mut().filter(|last| {
                            last.end == start && self.pieces.0[last.label as usize].class == class
                        });
                        let ends = if last.is_some() { 0 } else { 2 };
                        let label = match last
                            .filter(|last| (self.pieces.0[last.label as usize].cells > 0) == is_own)
                        {
                            Some(last) => {
                                last.end = end;
                                last.label
                            }
                            None => {
                                let label = self.pieces.0.len() as u32;
                                // What is not the part's own is no root, and so is never counted.
                                self.pieces.0.push(PatchPiece {
                                    parent: if is_own { label } else { u32::MAX },
                                    class,
                                    cells: 0,
                                    sides: 0,
                                    ground: [0; 2],
                                });
                                row.push(PatchRun { y: y as i32 + top, start, end, label });
                                label
                            }
                        };
                        if is_own {
                            let piece = &mut self.pieces.0[label as usize];
                            (piece.cells, piece.sides) =
                                (piece.cells + len as u64, piece.sides + 2 * len + ends);
                            piece.ground[0] += i128::from(len) * area;
                            piece.ground[1] += i128::from(len) * (upper + lower) + i128::from(ends) * upright;
                        }
                    });
                }
            }
            touching(above, row, job.diagonals, |other, run| {
                let (theirs, own) = (self.pieces.0[other.label as usize], self.pieces.0[run.label as usize]);
                if theirs.class == own.class && own.cells > 0 {
                    let (root, shared) = (
                        self.pieces.root(run.label),
                        i64::from(run.end.min(other.end) - run.start.max(other.start)),
                    );
                    self.pieces.0[root as usize].sides -= 2 * shared;
                    self.pieces.0[root as usize].ground[1] -= 2 * i128::from(shared) * upper;
                    if theirs.cells > 0 {
                        self.pieces.join(root, other.label);
                    }
                }
            });
            let is_at_border = |run: &PatchRun| {
                [border.y, border.rows().end - 1].contains(&y)
                    || run.start - left == border.x as i32
                    || run.end - left == border.columns().end as i32
            };
            self.open.extend(row.iter().filter(|run| {
                self.pieces.0[run.label as usize].cells > 0 && (keeps_all || is_at_border(run))
            }));
        }
    }

    /// Those of `class`, or of all that count.
    pub fn totals(&self, class: Option<Key>) -> PatchTotals {
        let none = ClassSums::default();
        let sums = self.closed.get(&class.unwrap_or_default()).unwrap_or(&none);
        let [squares, first, second, third, distances] = sums.sums.map(FixedSum::value);
        PatchTotals {
            count: sums.count as f64,
            area: sums.area as f64 / PARTS,
            core: sums.core as f64 / PARTS,
            largest: sums.largest,
            sides: sums.sides as f64,
            terms: [first, second, third],
            isolation: distances / sums.isolated as f64,
            squares,
            ..PatchTotals::default()
        }
    }
}

impl Accumulator for ZonePatches {
    fn count(&mut self, job: &Job, part: &ZonePart) {
        let mut buffers = self.buffers.take().unwrap_or_default();
        if buffers.groups.0.replace(part.chunk.origin) != Some(part.chunk.origin) {
            buffers.groups.1 = job.groups(grouping(job), part.chunk.keys, None);
        }
        self.closed.clear();
        self.open.clear();
        self.pieces.0.clear();
        (self.settled_row, self.turn) =
            (part.chunk.settled_row as i32, part.wraps.then_some(job.grid.width as i32));
        self.add_core(job, part, &mut buffers);
        if job
            .products
            .iter()
            .any(|product| product.measure.patch_detail().is_some_and(|detail| detail != PatchDetail::Core))
        {
            self.label(job, part, &mut buffers);
            self.close(job);
        }
        self.buffers = Some(buffers);
    }

    fn merge(&mut self, job: &Job, part: &mut dyn Any) {
        let Some(part) = part.downcast_ref::<Self>() else { return };
        part.closed.iter().for_each(|(&class, sums)| self.closed.entry(class).or_default().merge(sums));
        let first = self.pieces.0.len() as u32;
        self.pieces
            .0
            .extend(part.pieces.0.iter().map(|piece| PatchPiece { parent: first + piece.parent, ..*piece }));
        self.open.extend(part.open.iter().map(|run| PatchRun { label: first + run.label, ..*run }));
        (self.settled_row, self.turn) = (self.settled_row.max(part.settled_row), part.turn);
        if self.open.len() > self.settled_len + self.settled_len / 2 + 4096 {
            self.settle(job, false);
        }
    }

    fn finish(&mut self, job: &Job) {
        self.settle(job, true);
    }

    fn bytes(&self) -> usize {
        // Settling sorts the runs and copies the pieces. Isolation adds a place in its search, and a distance for each.
        self.open.len() * 2 * size_of::<PatchRun>()
            + self.pieces.0.len() * (2 * size_of::<PatchPiece>() + 2 * size_of::<f64>())
            + 2 * self.closed.len() * size_of::<ClassSums>()
    }
}
