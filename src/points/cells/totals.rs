//! The totals around the centres of a raster's cells, by a sweep along each row.
//!
//! In a row, a point is within reach of one stretch of cells. It enters the totals at the first and leaves them
//! after the last, so a row costs O(1) for each point near it. The sums that most measures need change with it.

use std::ops::Range;

use super::richness::{Lattice, each_near};
use crate::geometry::Reach;
use crate::measures::{RunningSums, Sums, Tally};
use crate::points::kd::search::Search;
use crate::points::kd::tree::Tree;
use crate::points::weights::{Sum, Total, Weight, Weights, with_weights};
use crate::raster::Rect;
use crate::simd::ones;

/// What the window of some cells holds.
pub trait WindowTotals {
    fn richness(&self) -> u32;
    /// By count and by weight; `None` if the weights are too fine for that.
    fn sums(&self) -> Option<[Sums; 2]>;
    fn totals(&self) -> Vec<Total>;
}

/// A point near the tile. On the globe, its x is the one nearest to the tile's middle.
struct Near<W> {
    at: [f64; 2],
    cosine: f64,
    event: Event<W>,
}

#[derive(Clone, Copy)]
struct Event<W> {
    /// Its category, numbered among those near the tile.
    kind: u32,
    is_chosen: bool,
    weight: W,
}

struct RunningTotals<'a, W> {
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

impl<W: Weight> RunningTotals<'_, W> {
    /// Takes the events out of their list.
    #[inline(always)]
    fn change<const ENTER: bool>(&mut self, events: &mut Vec<Event<W>>) {
        let Self { mut richness, mut all, mut chosen, mut powers, .. } = *self;
        let (sums, present) = (&mut self.sums[..], &mut self.present[..]);
        for &Event { kind, is_chosen, weight } in &*events {
            let (sum, by) =
                (&mut sums[kind as usize], if ENTER { Sum::of(weight) } else { Sum::of(weight).negated() });
            let old = *sum;
            sum.add(by);
            if let (Some(old), Some(new)) = (old.weight.small(old.count), sum.weight.small(sum.count)) {
                powers.replace(old, new);
            }
            let flips = if ENTER { old.count == 0 } else { sum.count == 0 };
            richness = if ENTER { richness + u32::from(flips) } else { richness - u32::from(flips) };
            present[kind as usize / 64] ^= u64::from(flips) << (kind % 64);
            all.add(by);
            if is_chosen {
                chosen.add(by);
            }
        }
        (self.richness, self.all, self.chosen, self.powers) = (richness, all, chosen, powers);
        events.clear();
    }
}

impl<W: Weight> WindowTotals for RunningTotals<'_, W> {
    fn richness(&self) -> u32 {
        self.richness
    }

    fn sums(&self) -> Option<[Sums; 2]> {
        let [all, chosen] = [self.all, self.chosen].map(|sum| sum.weight.small(sum.count));
        let by_weight = self.powers.sums(self.richness, all? as f64, chosen? as f64);
        let mut by_count = by_weight;
        by_count[Tally::Total] = self.all.count.into();
        Some([by_count, by_weight])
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

type VisitTotals<'a, E> = &'a mut dyn FnMut(usize, Range<usize>, &dyn WindowTotals) -> Result<(), E>;

impl Sweep<'_> {
    /// Whether what enters can be taken out again without a trace.
    pub fn is_possible(&self) -> bool {
        with_weights!(&self.tree.weights, weights => weights.is_exact)
    }

    /// Visits the runs of cells in a tile that hold the same points, with their row and their columns.
    pub fn run<E>(&self, tile: Rect, visit: VisitTotals<E>) -> Result<(), E> {
        with_weights!(&self.tree.weights, weights => self.run_with(weights, tile, visit))
    }

    fn run_with<W: Weight, E>(
        &self,
        weights: &Weights<W>,
        tile: Rect,
        visit: VisitTotals<E>,
    ) -> Result<(), E> {
        let (points, categories) = self.near(weights, tile);
        let mut running = RunningTotals {
            weights,
            sums: vec![Sum::default(); categories.len()],
            present: vec![0; categories.len().div_ceil(64)],
            categories,
            richness: 0,
            all: Sum::default(),
            chosen: Sum::default(),
            powers: RunningSums::new(),
        };
        // For each column, the points that enter there, and those that leave. All have left after the last.
        let mut events = vec![[Vec::<Event<W>>::new(), Vec::new()]; tile.width + 1];
        let (turn, half_tile) = (self.reach.turn(), tile.width as f64 * self.lattice.step[0].abs() / 2.0);
        for row in tile.rows() {
            let (y, margin) = (self.lattice.centre(0, row)[1], self.reach.radius * (1.0 + 1e-6));
            let first = points.partition_point(|point| point.at[1] < y - margin);
            let half_width = self.reach.half_widths(y);
            for point in points[first..].iter().take_while(|point| point.at[1] <= y + margin) {
                let Some(half) = half_width(point.at[1], point.cosine) else { continue };
                let mut around = |x: f64, half: f64| {
                    let cells = self.lattice.within(0, tile.columns(), x, half);
                    if !cells.is_empty() {
                        events[cells.start][0].push(point.event);
                        events[cells.end][1].push(point.event);
                    }
                };
                // No two of a point's stretches overlap.
                match turn {
                    Some(turn) if 2.0 * half >= turn * (1.0 - 1e-12) => around(point.at[0], f64::INFINITY),
                    Some(turn) if 2.0 * (half + half_tile) >= turn * (1.0 - 1e-9) => {
                        let most = ((half + half_tile) / turn) as i64 + 1;
                        (-most..=most).for_each(|turns| around(point.at[0] + turns as f64 * turn, half))
                    }
                    _ => around(point.at[0], half),
                }
            }
            let mut start = 0;
            for (column, [entering, leaving]) in events.iter_mut().enumerate() {
                if column > start && (entering.len() + leaving.len() > 0 || column == tile.width) {
                    visit(row, tile.x + std::mem::replace(&mut start, column)..tile.x + column, &running)?;
                }
                running.change::<false>(leaving);
                running.change::<true>(entering);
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
        let middle =
            self.lattice.origin[0] + (tile.x as f64 + tile.width as f64 / 2.0) * self.lattice.step[0];
        for (own, kind) in found.chunk_by(|a, b| a.0 == b.0).zip(0..) {
            let category = tree.categories[own[0].0 as usize];
            let is_chosen = self.chosen.get(category as usize) == Some(&true);
            categories.push(category);
            points.extend(own.iter().map(|&(_, point)| {
                let [x, y] = tree.position(point);
                let x = self.reach.turn().map_or(x, |turn| x - turn * ((x - middle) / turn).round());
                Near {
                    at: [x, y],
                    cosine: self.reach.cosine(y),
                    event: Event { kind, is_chosen, weight: weights.of(point) },
                }
            }));
        }
        points.sort_unstable_by(|a, b| a.at[1].total_cmp(&b.at[1]));
        (points, categories)
    }
}
