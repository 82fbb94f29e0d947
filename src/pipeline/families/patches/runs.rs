//! Runs of cells, and the union-find structure that joins them into patches.

use crate::categories::Key;

/// Cells of one class side by side, in the raster's coordinates.
#[derive(Clone, Copy)]
pub struct PatchRun {
    pub y: i32,
    pub start: i32,
    pub end: i32,
    pub label: u32,
}

/// A patch, or a piece of one. Its area and its perimeter on the ground are in small whole units, so that sums are exact.
#[derive(Clone, Copy)]
pub struct PatchPiece {
    pub parent: u32,
    pub class: Key,
    pub cells: u64,
    pub sides: i64,
    pub ground: [i128; 2],
}

#[derive(Default)]
pub struct Pieces(pub Vec<PatchPiece>);

impl Pieces {
    pub fn root(&mut self, mut label: u32) -> u32 {
        loop {
            let parent = self.0[label as usize].parent;
            if parent == label {
                return label;
            }
            self.0[label as usize].parent = self.0[parent as usize].parent;
            label = parent;
        }
    }

    /// Joins two pieces if they are of one class.
    #[inline]
    pub fn join(&mut self, a: u32, b: u32) {
        if self.0[a as usize].class != self.0[b as usize].class {
            return;
        }
        let (a, b) = (self.root(a), self.root(b));
        if a != b {
            let (gone, kept) = (self.0[a.max(b) as usize], &mut self.0[a.min(b) as usize]);
            (kept.cells, kept.sides) = (kept.cells + gone.cells, kept.sides + gone.sides);
            kept.ground = [0, 1].map(|at| kept.ground[at] + gone.ground[at]);
            self.0[a.max(b) as usize].parent = a.min(b);
        }
    }

    /// Joins the pieces of all `runs` that touch, which are in order. `turn` columns go round the globe.
    pub fn join_all(&mut self, runs: &[PatchRun], diagonals: bool, turn: Option<i32>) {
        let mut above: &[PatchRun] = &[];
        for row in runs.chunk_by(|a, b| a.y == b.y) {
            let upper = if above.first().is_some_and(|run| run.y + 1 == row[0].y) { above } else { &[] };
            row.windows(2)
                .filter(|pair| pair[0].end == pair[1].start)
                .for_each(|pair| self.join(pair[0].label, pair[1].label));
            touching(upper, row, diagonals, |upper, lower| self.join(upper.label, lower.label));
            let pairs =
                [(row, row), (upper, row), (row, upper)].into_iter().take(if diagonals { 3 } else { 1 });
            for (last, first) in pairs.filter_map(|(east, west)| east.last().zip(west.first())) {
                if first.start == 0 && Some(last.end) == turn {
                    self.join(last.label, first.label);
                }
            }
            above = row;
        }
    }
}

/// Visits each run of a row with each run of the row above that it touches.
#[inline]
pub fn touching(
    mut upper: &[PatchRun],
    lower: &[PatchRun],
    diagonals: bool,
    mut visit: impl FnMut(&PatchRun, &PatchRun),
) {
    let slack = i32::from(diagonals);
    for run in lower {
        upper = &upper[upper.iter().take_while(|other| other.end + slack <= run.start).count()..];
        upper.iter().take_while(|other| other.start < run.end + slack).for_each(|other| visit(other, run));
    }
}
