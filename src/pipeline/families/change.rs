//! The measures of change between two maps.

use std::any::Any;
use std::collections::BTreeMap;

use foldhash::HashMap;

use super::composition::CompositionFamily;
use super::histogram::PARTS;
use super::weighted::WeightedFamily;
use super::{
    Accumulator, Family, InputBlock, InputKind, Memory, Outputs, Share, Workspace, ZonePart, ZoneTotals,
    adjacency,
};
use crate::categories::{Id, Key};
use crate::error::Result;
use crate::focal::{Extent, OutputBlock, PairCounter, View, most_spans};
use crate::job::{Basis, Job, Product};
use crate::measures::{Change, Formula, Grouping, Measure, PROPORTION, PairCount, PairTotals, Pattern};
use crate::raster::Rect;
use crate::simd::vectorised;
use crate::window::Window;

pub struct ChangeFamily;

/// The family that works out a proportion for a job.
fn of_proportions<T: Id>(job: &Job) -> &'static dyn Family<T> {
    if job.shares == Basis::Weights { &WeightedFamily } else { &CompositionFamily }
}

impl<T: Id> Family<T> for ChangeFamily {
    fn supports(&self, _: &Measure, input: InputKind) -> Result<(), &'static str> {
        match input {
            InputKind::Raster | InputKind::Presence | InputKind::Zones | InputKind::Fractions => Ok(()),
            InputKind::Points => {
                Err("is for the cells of a raster, and not for records. Choose another measure")
            }
        }
    }

    fn halo(&self, _: &Job) -> (usize, usize) {
        (0, 0)
    }

    fn memory(&self, job: &Job, window: &Window, extent @ Extent { halo, reach, ids, .. }: Extent) -> Memory {
        let (cells, mut memory) =
            ((halo.0 * halo.1) as u64, of_proportions::<T>(job).memory(job, window, extent));
        memory.own += cells * (size_of::<T>() as u64 + 1);
        if job.products.iter().any(|product| product.measure.pattern().is_some_and(Pattern::compares)) {
            memory.own += PairCounter::memory(Pattern::Surplus, cells, reach.1, most_spans(window), ids);
        }
        memory
    }

    fn cost(&self, job: &Job, window: &Window, extent: Extent) -> [f64; 2] {
        of_proportions::<T>(job).cost(job, window, extent)
    }

    fn map(
        &self,
        workspace: &mut Workspace<T>,
        job: &Job,
        block: &InputBlock<T>,
        outputs: Outputs,
    ) -> Result<()> {
        for own in outputs.chunks_mut(1) {
            match own[0].0.measure.formula {
                Formula::Change(Change::Cells(counts)) => {
                    share_of_cells(workspace, job, block, counts, (own[0].0, own[0].1))?
                }
                Formula::Change(Change::Amounts(pattern, _)) => {
                    adjacency::count(&mut workspace.pairs, job, block, pattern, own)?
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn accumulator(&self) -> Option<Box<dyn Accumulator>> {
        Some(Box::new(ZoneTransitions::default()))
    }

    fn of_zone(&self, job: &Job, product: &Product, totals: &ZoneTotals, class: Option<Key>) -> Result<f64> {
        let all = totals
            .get::<ZoneTransitions>()
            .transitions
            .iter()
            .map(|own| (own.keys, own.amount(product.basis)));
        let total = all.clone().fold(0.0, |sum, own| sum + own.1);
        Ok(match product.measure.formula {
            Formula::Change(Change::Cells(counts)) => {
                let counted = all.filter(|(keys, _)| {
                    keys[0] != keys[1] && counts(keys.map(|key| job.is_chosen(key, class)))
                });
                100.0 * counted.fold(0.0, |sum, own| sum + own.1) / total
            }
            Formula::Change(Change::Amounts(pattern, _)) => {
                let mut amounts = BTreeMap::<Key, [f64; 2]>::new();
                all.for_each(|(keys, amount)| {
                    (0..2).for_each(|map| amounts.entry(keys[map]).or_default()[map] += amount)
                });
                let later = |(place, own): (usize, &[f64; 2])| PairCount {
                    places: [place; 2],
                    count: own[1],
                    meters: 0.0,
                };
                let (earlier, later) =
                    (amounts.values().map(|own| own[0]), amounts.values().enumerate().map(later));
                let pattern = pattern.of(&Vec::from_iter(earlier), &Vec::from_iter(later));
                product.measure.of_pairs(&PairTotals {
                    total,
                    hectares_each: 0.0,
                    richness: 0.0,
                    all: total,
                    pattern,
                })
            }
            _ => f64::NAN,
        })
    }
}

/// Marks the cells for which `counts` holds, and maps their proportion.
fn share_of_cells<T: Id>(
    workspace: &mut Workspace<T>,
    job: &Job,
    block: &InputBlock<T>,
    counts: fn([bool; 2]) -> bool,
    (product, output): (&Product, &mut OutputBlock),
) -> Result<()> {
    let halo = block.view.halo(block.area, job.windows[product.window].reach(block.in_raster.rows()));
    let (mut marks, two) = (std::mem::take(&mut workspace.marks), T::ONE.wrapping_add(T::ONE));
    let chosen =
        Vec::from_iter(block.groups(job, Grouping::ChosenAndOthers).into_iter().map(|group| group == 1));
    marks.reset(halo.width, halo.height);
    for y in halo.rows() {
        let [earlier, later] = [0, 1].map(|layer| &block.view.layers[layer][y].ids[halo.columns()]);
        let row = marks.ids_mut(y - halo.y);
        // Most cells have stayed the same.
        vectorised!(
            job.simd,
            for (mark, &id) in row.iter_mut().zip(earlier) {
                *mark = if id == T::default() { id } else { two };
            }
        );
        for ((row, earlier), later) in
            row.chunks_mut(32).zip(earlier.chunks(32)).zip(later.chunks(32)).filter(|own| own.0.1 != own.1)
        {
            for ((mark, a), b) in row.iter_mut().zip(earlier).zip(later).filter(|own| own.0.1 != own.1) {
                *mark = if counts([chosen[a.index()], chosen[b.index()]]) { T::ONE } else { two };
            }
        }
    }
    marks.mark_runs(job.simd);
    let moved = |area: &Rect| Rect { x: area.x - halo.x, y: area.y - halo.y, ..*area };
    let only = block.only.map(|only| Vec::from_iter(only.iter().map(moved)));
    let view = (View::of(std::slice::from_ref(&marks), 3), [0, 1, 2].map(Key).to_vec());
    let marked = InputBlock::new(view, &[], [moved(&block.area), block.in_raster], block.stop);
    let marked = InputBlock { only: only.as_deref(), is_marked: true, ..marked };
    let proportion = Product { measure: &PROPORTION, grouping: Grouping::ChosenAndOthers, ..product.clone() };
    output.area = marked.area;
    let outcome = of_proportions(job).map(workspace, job, &marked, &mut [(&proportion, output)]);
    drop(marked);
    (output.area, workspace.marks) = (block.area, marks);
    outcome
}

/// The cells of a zone that went from one category to another, or stayed in it.
#[derive(Clone, Copy)]
pub struct Transition {
    pub keys: [Key; 2],
    /// As a [`Histogram`](super::Histogram) has them: the cells, their area, and their weights.
    pub amounts: [f64; 3],
}

impl Transition {
    pub fn amount(&self, basis: Basis) -> f64 {
        match basis {
            Basis::Cells => self.amounts[0],
            Basis::Area => self.amounts[1],
            Basis::Weights => self.amounts[2],
        }
    }
}

#[derive(Default)]
pub struct ZoneTransitions {
    /// In order.
    pub transitions: Vec<Transition>,
    by_ids: HashMap<[u32; 2], [f64; 3]>,
    /// The cells and the area as whole numbers, and the weights of each part.
    sums: BTreeMap<[Key; 2], ([u128; 2], Vec<f64>)>,
}

impl Accumulator for ZoneTransitions {
    fn goes_by_shares(&self) -> bool {
        true
    }

    fn count(&mut self, job: &Job, part: &ZonePart) {
        let Some(later) = part.chunk.later else { return };
        let (chunk, mut weights) = (part.chunk, part.weights.iter());
        for Share { stretch, share } in part.shares {
            let area = share * chunk.cell_area(job, stretch.y, &stretch.columns);
            chunk.row(stretch.y).runs(stretch.columns.clone(), |from, run| {
                later.row(stretch.y).runs(run, |to, run| {
                    let (cells, weight) =
                        (run.len() as f64, weights.by_ref().take(run.len()).fold(0.0, |sum, own| sum + own));
                    if from > 0 {
                        let sums = self.by_ids.entry([from, to]).or_default();
                        *sums = [sums[0] + cells * share, sums[1] + cells * area, sums[2] + weight * area];
                    }
                });
            });
        }
        self.transitions.clear();
        let transition = |(ids, amounts): ([u32; 2], _)| Transition {
            keys: ids.map(|id| chunk.keys[id as usize]),
            amounts,
        };
        self.transitions.extend(self.by_ids.drain().map(transition));
        self.transitions.sort_unstable_by_key(|own| own.keys);
    }

    fn merge(&mut self, job: &Job, part: &mut dyn Any) {
        for Transition { keys, amounts } in
            part.downcast_ref::<Self>().iter().flat_map(|part| &part.transitions)
        {
            let (sums, weights) = self.sums.entry(*keys).or_default();
            *sums = [0, 1].map(|at| sums[at] + (amounts[at] * PARTS) as u128);
            weights.extend(job.weights.map(|_| amounts[2]));
        }
    }

    fn finish(&mut self, _: &Job) {
        for (keys, ([cells, area], mut weights)) in std::mem::take(&mut self.sums) {
            weights.sort_unstable_by(f64::total_cmp);
            self.transitions.push(Transition {
                keys,
                amounts: [cells as f64 / PARTS, area as f64 / PARTS, weights.iter().sum()],
            });
        }
    }

    fn bytes(&self) -> usize {
        self.sums.len() * 3 * size_of::<([Key; 2], [u128; 2], Vec<f64>)>()
    }
}
