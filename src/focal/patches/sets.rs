//! A union-find structure that can be undone, with the sums over its patches.

use std::hint::select_unpredictable;

use crate::measures::{PatchTotals, fractal_dimension, terms_of_a_side};

/// The parts of 1 in which the [`PatchTotals::terms`] are summed.
const TERM_PARTS: [f64; 3] = [(1u64 << 20) as f64, (1u64 << 35) as f64, (1u64 << 30) as f64];

/// What is known of all patches together.
#[derive(Clone, Copy, Default)]
pub struct PatchSums {
    /// The newest label.
    pub labels: u32,
    joins: u32,
    squares: u128,
    largest: u64,
    size: u64,
    terms: [i64; 3],
}

impl PatchSums {
    #[inline(always)]
    pub fn totals<const GROUND: bool>(&self) -> PatchTotals {
        PatchTotals {
            count: f64::from(self.labels - self.joins),
            squares: if GROUND { self.squares as f64 } else { self.squares as u64 as f64 },
            largest: self.largest as f64,
            sides: (self.size >> 32) as f64,
            terms: std::array::from_fn(|at| self.terms[at] as f64 / TERM_PARTS[at]),
            ..PatchTotals::default()
        }
    }
}

/// The lengths of the three journals.
#[derive(Clone, Copy, Default)]
pub struct Marks {
    runs: usize,
    joins: usize,
    terms: usize,
}

/// With `GROUND`, its functions go by the areas on the ground, and otherwise by the cells.
#[derive(Default)]
pub struct PatchSets {
    /// By label. Label 0 is for the cells that do not count. An unused label is its own root, and has nothing.
    parents: Vec<u32>,
    /// The cells, and 32 bits higher the sides of the perimeter.
    sizes: Vec<u64>,
    /// The area and the perimeter on the ground.
    grounds: Vec<[i64; 2]>,
    terms: Vec<[i64; 3]>,
    is_listed: Vec<bool>,
    /// The journals: each root that got a run with what it had before, each label that stopped being a root, and old terms.
    runs: Vec<(u32, u64)>,
    run_grounds: Vec<[i64; 2]>,
    joins: Vec<u32>,
    old_terms: Vec<(u32, [i64; 3])>,
    marks: Marks,
    changed: Vec<u32>,
    /// For small patches, by their cells.
    of_a_side: Vec<[i64; 2]>,
}

fn whole_terms(cells: u32) -> [i64; 2] {
    let terms = terms_of_a_side(cells.max(1).into());
    [0, 1].map(|at| (terms[at] * TERM_PARTS[at] + 0.5) as i64)
}

#[inline(always)]
fn root(parents: &[u32], label: u32) -> u32 {
    let up = |label: u32| parents[label as usize];
    // Nearly every way is this short, so the loop is foreseen to end at once.
    let mut label = up(up(up(label)));
    while up(label) != label {
        label = up(label);
    }
    label
}

impl PatchSets {
    pub fn make_room(&mut self, labels: usize, has_ground: bool, has_shapes: bool) {
        let [of_ground, of_shapes] =
            [has_ground, has_shapes].map(|is_needed| labels * usize::from(is_needed));
        self.parents.extend(self.parents.len() as u32..labels as u32);
        self.sizes.resize(self.parents.len(), 0);
        self.grounds.resize(of_ground, [0; 2]);
        self.terms.resize(of_shapes, [0; 3]);
        self.is_listed.resize(of_shapes, false);
        self.changed.resize(of_shapes, 0);
        self.of_a_side.extend((self.of_a_side.len() as u32..of_shapes.min(1 << 14) as u32).map(whole_terms));
        self.runs.resize(labels, (0, 0));
        self.run_grounds.resize(of_ground, [0; 2]);
        self.joins.resize(labels, 0);
    }

    pub fn marks(&self) -> Marks {
        self.marks
    }

    /// Joins the patches of two labels, which may be one already.
    #[inline(always)]
    pub fn join<const GROUND: bool>(&mut self, labels: [u32; 2], running: &mut PatchSums) {
        let roots = [root(&self.parents, labels[0]) as usize, root(&self.parents, labels[1]) as usize];
        let [a, b] =
            roots.map(
                |root| if GROUND { self.grounds[root][0] as u64 } else { u64::from(self.sizes[root] as u32) },
            );
        let [kept, gone] = select_unpredictable(a >= b, roots, [roots[1], roots[0]]);
        let differ = u64::from(kept != gone);
        running.squares += u128::from(2 * a) * u128::from(b * differ);
        (running.largest, running.joins) =
            (running.largest.max(a + b * differ), running.joins + differ as u32);
        (self.parents[gone], self.joins[self.marks.joins]) = (kept as u32, gone as u32);
        self.marks.joins += differ as usize;
        self.sizes[kept] = self.sizes[kept].wrapping_add(self.sizes[gone] * differ);
        if GROUND {
            self.grounds[kept] =
                [0, 1].map(|at| self.grounds[kept][at] + self.grounds[gone][at] * differ as i64);
        }
    }

    /// The places for up to `most` runs. Each is to get its label, and the sums up to its end.
    #[inline(always)]
    pub fn new_runs<const GROUND: bool>(&mut self, most: usize) -> (&mut [(u32, u64)], &mut [[i64; 2]]) {
        let places = self.marks.runs..self.marks.runs + most;
        (&mut self.runs[places.clone()], if GROUND { &mut self.run_grounds[places] } else { &mut [] })
    }

    /// Adds so many of the [new runs](Self::new_runs) to their patches.
    #[inline(always)]
    pub fn add_runs<const GROUND: bool>(&mut self, count: usize, running: &mut PatchSums) {
        let (parents, sizes) = (&self.parents[..], &mut self.sizes[..self.parents.len()]);
        let (first, mut largest, mut squares) = (self.marks.runs, running.largest, 0u64);
        let (runs, mut before, mut ground_before) = (&mut self.runs[first..first + count], 0u64, [0; 2]);
        runs.iter_mut().for_each(|run| run.0 = root(parents, run.0));
        for (index, run) in runs.iter_mut().enumerate() {
            let (root, size) = (run.0 as usize, run.1);
            let (old, more) = (sizes[root], select_unpredictable(root == 0, 0, size.wrapping_sub(before)));
            (run.1, sizes[root], before) = (old, old.wrapping_add(more), size);
            if GROUND {
                let (ground, old) = (self.run_grounds[first + index], self.grounds[root]);
                let new = [0, 1].map(|at| old[at] + ground[at] - ground_before[at]);
                (self.run_grounds[first + index], self.grounds[root], ground_before) = (old, new, ground);
                running.squares +=
                    u128::from((new[0] - old[0]) as u64) * u128::from((new[0] + old[0]) as u64);
                largest = largest.max(new[0] as u64);
            } else {
                let [old, new] = [old, sizes[root]].map(|size| u64::from(size as u32));
                (squares, largest) = (squares + (new - old) * (new + old), largest.max(new));
            }
        }
        self.marks.runs += count;
        (running.size, running.largest) = (running.size.wrapping_add(before), largest);
        running.squares += u128::from(squares);
    }

    /// Brings the terms of the patches that have changed since `marks` up to date. `units` are as in
    /// [`Growing`](super::Growing).
    #[inline(always)]
    pub fn reshape<const GROUND: bool>(
        &mut self,
        marks: Marks,
        units: Option<[f64; 2]>,
        running: &mut PatchSums,
    ) {
        let (changed, is_listed, mut len) = (&mut self.changed[..], &mut self.is_listed[..], 0);
        is_listed[0] = true;
        for &(root, _) in &self.runs[marks.runs..self.marks.runs] {
            changed[len] = root;
            len += usize::from(!std::mem::replace(&mut is_listed[root as usize], true));
        }
        let (mut sums, terms) = (running.terms, &mut self.terms[..]);
        let mut replace = |label: u32, new: [i64; 3]| {
            let old = std::mem::replace(&mut terms[label as usize], new);
            (0..3).for_each(|at| sums[at] = sums[at].wrapping_add(new[at] - old[at]));
            (label, old)
        };
        // A root that took in another has got the cell that joined them, or has been taken in too.
        self.old_terms
            .extend(self.joins[marks.joins..self.marks.joins].iter().map(|&gone| replace(gone, [0; 3])));
        self.old_terms.extend(changed[..len].iter().map(|&label| {
            let size = self.sizes[label as usize];
            let (cells, sides) = (size as u32, (size >> 32) as i64);
            let each = self.of_a_side.get(cells as usize).copied().unwrap_or_else(|| whole_terms(cells));
            let fractal = units.map_or(0.0, |[square_meters, meters]| {
                let [area, length] =
                    if GROUND { self.grounds[label as usize] } else { [cells.into(), sides] };
                fractal_dimension(cells.into(), area as f64 * square_meters, length as f64 * meters)
            });
            is_listed[label as usize] = false;
            replace(label, [sides * each[0], sides * each[1], (fractal * TERM_PARTS[2]) as i64])
        }));
        (running.terms, self.marks.terms) = (sums, self.old_terms.len());
    }

    /// Since `marks`, all joins must have come before all runs.
    #[inline(always)]
    pub fn undo<const GROUND: bool>(&mut self, marks: Marks) {
        self.old_terms.drain(marks.terms..).for_each(|(label, old)| self.terms[label as usize] = old);
        let (runs, sizes) = (marks.runs..self.marks.runs, &mut self.sizes[..]);
        for (index, &(root, old)) in runs.clone().zip(&self.runs[runs]).rev() {
            sizes[root as usize] = old;
            if GROUND {
                self.grounds[root as usize] = self.run_grounds[index];
            }
        }
        for &gone in self.joins[marks.joins..self.marks.joins].iter().rev() {
            let (kept, gone) =
                (std::mem::replace(&mut self.parents[gone as usize], gone) as usize, gone as usize);
            sizes[kept] = sizes[kept].wrapping_sub(sizes[gone]);
            if GROUND {
                self.grounds[kept] = [0, 1].map(|at| self.grounds[kept][at] - self.grounds[gone][at]);
            }
        }
        self.marks = marks;
    }
}
