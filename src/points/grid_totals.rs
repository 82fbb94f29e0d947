//! The totals around the centres of a raster's cells, by a sweep along each row.
//!
//! In a row, a point is within reach of one stretch of cells. It enters the totals at the first and leaves them
//! after the last, so a row costs O(1) for each point near it. The sums that most measures need change with it.

use std::ops::Range;

use super::grid::{Lattice, each_near};
use super::search::Search;
use super::tree::Tree;
use super::weights::{Sum, Total, Weight, Weights, with_weights};
use crate::geometry::Reach;
use crate::measures::{RunningSums, Sums};
use crate::raster::Rect;
use crate::simd::ones;

/// What the window of some cells holds.
pub trait Holdings {
    fn richness(&self) -> u32;
    /// By count and by weight; `None` if the weights are too fine for that.
    fn sums(&self) -> Option<[Sums; 2]>;
    fn totals(&self) -> Vec<Total>;
}

/// A point near the tile. Its category is numbered among those that are.
#[derive(Clone, Copy)]
struct Near<W> {
    at: [f64; 2],
    kind: u32,
    is_chosen: bool,
    weight: W,
}

struct Running<'a, W> {
    weights: &'a Weights<W>,
    /// By kind.
    categories: Vec<u32>,
    sums: Vec<Sum<W>>,
    present: Vec<u64>,
    richness: u32,
    all: Sum<W>,
    chosen: Sum<W>,
    powers: RunningSums,
}

impl<W: Weight> Running<'_, W> {
    #[inline(always)]
    fn change(&mut self, point: &Near<W>, by: Sum<W>) {
        let sum = &mut self.sums[point.kind as usize];
        let old = *sum;
        sum.add(by);
        if let (Some(old), Some(new)) = (old.weight.small(old.count), sum.weight.small(sum.count)) {
            self.powers.replace(old, new);
        }
        self.richness = self.richness + u32::from(old.count == 0) - u32::from(sum.count == 0);
        self.present[point.kind as usize / 64] ^=
            u64::from((old.count == 0) | (sum.count == 0)) << (point.kind % 64);
        self.all.add(by);
        self.chosen.add(if point.is_chosen { by } else { Sum::default() });
    }
}

impl<W: Weight> Holdings for Running<'_, W> {
    fn richness(&self) -> u32 {
        self.richness
    }

    fn sums(&self) -> Option<[Sums; 2]> {
        let [all, chosen] = [self.all, self.chosen].map(|sum| sum.weight.small(sum.count));
        let by_weight = self.powers.sums(self.richness, all? as f64, chosen? as f64);
        Some([Sums { total: self.all.count.into(), ..by_weight }, by_weight])
    }

    fn totals(&self) -> Vec<Total> {
        let kinds = self
            .present
            .iter()
            .enumerate()
            .flat_map(|(word, &bits)| ones(bits).map(move |bit| 64 * word + bit));
        let mut totals = Vec::with_capacity(self.richness as usize);
        totals.extend(kinds.map(|kind| self.weights.total(self.categories[kind], self.sums[kind])));
        totals
    }
}

pub struct Sweep<'a> {
    pub tree: &'a Tree<2>,
    pub lattice: Lattice,
    pub reach: Reach,
    /// For each category, whether it counts in [`Sums::chosen`]; or empty.
    pub chosen: &'a [bool],
}

type Visit<'a, E> = &'a mut dyn FnMut(usize, Range<usize>, &dyn Holdings) -> Result<(), E>;

impl Sweep<'_> {
    /// Whether what enters can be taken out again without a trace.
    pub fn is_possible(&self) -> bool {
        with_weights!(&self.tree.weights, weights => weights.is_exact)
    }

    /// Visits the runs of cells in a tile that hold the same points, with their row and their columns.
    pub fn run<E>(&self, tile: Rect, visit: Visit<E>) -> Result<(), E> {
        with_weights!(&self.tree.weights, weights => self.run_with(weights, tile, visit))
    }

    fn run_with<W: Weight, E>(&self, weights: &Weights<W>, tile: Rect, visit: Visit<E>) -> Result<(), E> {
        let (points, categories) = self.near(weights, tile);
        let mut running = Running {
            weights,
            sums: vec![Sum::default(); categories.len()],
            present: vec![0; categories.len().div_ceil(64)],
            categories,
            richness: 0,
            all: Sum::default(),
            chosen: Sum::default(),
            powers: RunningSums::default(),
        };
        // For each column, the points that enter there, and those that leave. All have left after the last.
        let mut events = vec![[Vec::<u32>::new(), Vec::new()]; tile.width + 1];
        for row in tile.rows() {
            let (y, margin) = (self.lattice.centre(0, row)[1], self.reach.radius * (1.0 + 1e-6));
            let first = points.partition_point(|point| point.at[1] < y - margin);
            for (point, number) in
                points[first..].iter().take_while(|point| point.at[1] <= y + margin).zip(first as u32..)
            {
                self.stretches(tile, y, point.at, |cells| {
                    events[cells.start][0].push(number);
                    events[cells.end][1].push(number);
                });
            }
            let mut start = 0;
            for (column, [entering, leaving]) in events.iter_mut().enumerate() {
                if column > start && (entering.len() + leaving.len() > 0 || column == tile.width) {
                    visit(row, tile.x + std::mem::replace(&mut start, column)..tile.x + column, &running)?;
                }
                for point in leaving.drain(..).map(|number| &points[number as usize]) {
                    running.change(point, Sum::of(point.weight).negated());
                }
                for point in entering.drain(..).map(|number| &points[number as usize]) {
                    running.change(point, Sum::of(point.weight));
                }
            }
        }
        Ok(())
    }

    /// The points near a tile, in the order of y, and the category of each kind.
    fn near<W: Weight>(&self, weights: &Weights<W>, tile: Rect) -> (Vec<Near<W>>, Vec<u32>) {
        let (tree, mut found) = (self.tree, Vec::new());
        each_near(&mut Search::new(tree), self.lattice, self.reach, tile, |point, _| {
            found.push((tree.ranks[point], point))
        });
        found.sort_unstable();
        found.dedup();
        let (mut points, mut categories) = (Vec::with_capacity(found.len()), Vec::new());
        for (own, kind) in found.chunk_by(|a, b| a.0 == b.0).zip(0..) {
            let category = tree.categories[own[0].0 as usize];
            let is_chosen = self.chosen.get(category as usize) == Some(&true);
            categories.push(category);
            points.extend(own.iter().map(|&(_, point)| Near {
                at: tree.position(point),
                kind,
                is_chosen,
                weight: weights.of(point),
            }));
        }
        points.sort_unstable_by(|a, b| a.at[1].total_cmp(&b.at[1]));
        (points, categories)
    }

    /// The tile's columns that have a point within reach, in the row at `centre_y`. No two stretches overlap.
    #[inline(always)]
    fn stretches(&self, tile: Rect, centre_y: f64, [x, y]: [f64; 2], mut visit: impl FnMut(Range<usize>)) {
        let Some(half) = self.reach.half_width(centre_y, y) else { return };
        let mut around = |x: f64, half: f64| {
            Some(self.lattice.within(0, tile.columns(), x, half))
                .filter(|cells| !cells.is_empty())
                .map(&mut visit)
        };
        match self.reach.turn() {
            None => _ = around(x, half),
            Some(turn) if 2.0 * half >= turn * (1.0 - 1e-12) => _ = around(x, f64::INFINITY),
            Some(turn) => {
                let [first, last] =
                    [tile.x, tile.columns().end - 1].map(|column| self.lattice.centre(column, 0)[0]);
                let turns = |edge: f64| (x - edge) / turn;
                let (least, most) =
                    (turns(first.max(last) + half) - 1e-9, turns(first.min(last) - half) + 1e-9);
                (least.ceil() as i64..=most.floor() as i64)
                    .for_each(|turns| _ = around(x - turns as f64 * turn, half));
            }
        }
    }
}
