//! The measures that follow from pairs of neighbouring cells.

use std::any::Any;
use std::collections::BTreeMap;
use std::ops::Range;

use foldhash::HashMap;

use super::block::{ValueWriter, in_groups};
use super::histogram::PARTS;
use super::{Accumulator, Family, InputBlock, InputKind, Memory, Outputs, Workspace, ZonePart, ZoneTotals};
use crate::categories::{Id, Key};
use crate::error::Result;
use crate::focal::{
    AmountLimits, BAND, Extent, Footprints, Kernels, Local, Padding, PairCounter, Pairing, Summing, View,
    WindowSums, most_spans, over,
};
use crate::job::{Basis, Job, Product};
use crate::measures::{Grouping, Measure, PairCount, PairTotals, Pattern, Requirement};
use crate::raster::Rect;
use crate::window::{Footprint, Window};

/// In runs for each cell.
const FEW_RUNS: f32 = 0.15;

pub struct AdjacencyFamily;

/// Whether the number is a sum over the pairs, whatever their classes.
fn is_linear(product: &Product) -> bool {
    matches!(product.measure.pattern(), Some(Pattern::Edges | Pattern::Likes | Pattern::Hidden))
        || product.grouping != Grouping::Separate
}

impl<T: Id> Family<T> for AdjacencyFamily {
    fn supports(&self, _: &Measure, input: InputKind) -> Result<(), &'static str> {
        match input {
            InputKind::Raster | InputKind::Presence | InputKind::Zones => Ok(()),
            InputKind::Fractions => {
                Err("counts pairs of whole cells, so it needs coverage=centers. Run it separately")
            }
            InputKind::Points => {
                Err("is for the cells of a raster, and not for records. Choose another measure")
            }
        }
    }

    fn halo(&self, job: &Job) -> (usize, usize) {
        // A window that goes all the way round has a pair at its far side.
        if job.plain_cells { (1, 1) } else { (job.wrap.into(), 0) }
    }

    fn memory(
        &self,
        job: &Job,
        window: &Window,
        extent @ Extent { block, halo, reach, ids, .. }: Extent,
    ) -> Memory {
        let (area, spans) = (Rect::new(0..block.0, 0..block.1), most_spans(window));
        let padding = Padding::around(area, reach);
        let linear = (padding.cells() * (2 * size_of::<T>() + 1) + area.cells() * 4 * 8) as u64
            + WindowSums::memory(area, reach, 1, spans * (2 * reach.1 + 1));
        let bytes = |product: &Product| match (product.measure.pattern()?, is_linear(product)) {
            (_, true) => Some([linear, 0]),
            (pattern, false) => {
                Some([0, PairCounter::memory(pattern, (halo.0 * halo.1) as u64, reach.1, spans, ids)])
            }
        };
        let most = job
            .products
            .iter()
            .filter_map(bytes)
            .fold([0; 2], |most, own| [most[0].max(own[0]), most[1].max(own[1])]);
        Memory {
            shared: if most[0] > 0 { Kernels::<T>::memory(window, extent, true) } else { 0 },
            own: most[0] + most[1],
        }
    }

    fn cost(&self, _: &Job, _: &Window, extent: Extent) -> [f64; 2] {
        [100.0 + extent.reach.1 as f64, 3.0]
    }

    fn map(
        &self,
        workspace: &mut Workspace<T>,
        job: &Job,
        block: &InputBlock<T>,
        outputs: Outputs,
    ) -> Result<()> {
        let mut outcome = Ok(());
        in_groups(
            outputs,
            |product| (product.measure.pattern(), product.grouping, product.basis),
            |(pattern, ..), group| {
                if let (Some(pattern), Ok(())) = (pattern, &outcome) {
                    match is_linear(group[0].0) {
                        true => sum(workspace, job, block, pattern, group),
                        false => outcome = count(&mut workspace.pairs, job, block, pattern, group),
                    }
                }
            },
        );
        outcome
    }

    fn accumulator(&self) -> Option<Box<dyn Accumulator>> {
        Some(Box::new(ZonePairs::default()))
    }

    fn of_zone(&self, job: &Job, product: &Product, totals: &ZoneTotals, class: Option<Key>) -> Result<f64> {
        let histogram = &totals.histogram;
        let groups = (0..)
            .zip(&histogram.keys)
            .map(|(place, &key)| job.group(product.grouping, place + 1, key, class) as usize);
        let (groups, mut cells, mut total) =
            (Vec::from_iter(groups), vec![0.0; histogram.keys.len() + 2], 0.0);
        for (place, &group) in groups.iter().enumerate().filter(|(_, group)| **group > 0) {
            cells[group - 1] += histogram.cells[place];
            total += histogram.amounts(product.basis)[place];
        }
        let group = |key: Key| groups[histogram.keys.partition_point(|&own| own < key)].checked_sub(1);
        let pairs = totals.get::<ZonePairs>().pairs.iter().filter_map(|&([a, b], [count, meters])| {
            Some(PairCount { places: [group(a)?, group(b)?], count, meters })
        });
        let mut pairs = Vec::from_iter(pairs);
        if product.grouping != Grouping::Separate {
            // Kinds of pairs that have become one are joined.
            pairs.iter_mut().for_each(|pair| pair.places.sort_unstable());
            pairs.sort_by_key(|pair| pair.places);
            pairs.dedup_by(|next, kept| {
                let is_same = next.places == kept.places;
                if is_same {
                    (kept.count, kept.meters) = (kept.count + next.count, kept.meters + next.meters);
                }
                is_same
            });
        }
        let pattern = product.measure.pattern().map_or(f64::NAN, |pattern| pattern.of(&cells, &pairs));
        let richness = cells.iter().filter(|&&count| count > 0.0).count() as f64;
        let hectares_each = job.cell_area.hectares();
        Ok(product.measure.of_pairs(&PairTotals {
            total,
            hectares_each,
            richness,
            all: histogram.cells.iter().sum(),
            pattern,
        }))
    }
}

fn sum<T: Id>(
    workspace: &mut Workspace<T>,
    job: &Job,
    block: &InputBlock<T>,
    pattern: Pattern,
    outputs: Outputs,
) {
    let Workspace {
        kernels,
        marks: edges,
        padded: [cells, _],
        sums,
        totals: [all, total, across, down, _],
        ..
    } = workspace;
    let Product { window, basis, grouping, .. } = *outputs[0].0;
    let (window, turn, stop) = (&job.windows[window], job.wrap.then_some(job.grid.width), block.stop);
    let amounts = block.amounts(job, window, basis);
    let meters = if pattern == Pattern::Edges { amounts.length_unit(job) } else { 1.0 };
    let side = |y: usize, plane: usize| match pattern {
        Pattern::Edges => (job.cell_area.sides(&job.grid, block.in_raster.x, block.raster_row(y))[plane]
            / meters)
            .round() as i64,
        _ => 1,
    };
    let sides: [Vec<i64>; 2] = [0, 1].map(|plane| (0..block.view.height()).map(|y| side(y, plane)).collect());
    let (like, unlike) = match pattern {
        Pattern::Edges => (0, 1),
        Pattern::Hidden => (2, 1),
        _ => (1, 0),
    };
    let (is_by_row, has_all) =
        (basis == Basis::Area, outputs.iter().any(|output| output.0.measure.requires(Requirement::Of)));
    block.bands(window, |area, windows| {
        let padding = Padding::around(area, windows.reach());
        let mut sum =
            |cells: &_, weights: &[i64], terms: &dyn Fn(&Footprint) -> Vec<_>, totals: &mut Vec<i64>| {
                sums.sum(
                    job.simd,
                    Summing { cells, windows, area, weights: is_by_row.then_some(weights), stop },
                    terms,
                    totals,
                )
            };
        cells.fill(&block.view, padding, &block.groups(job, grouping));
        if grouping == Grouping::ChosenAlone {
            sum(cells, &amounts.by_row, &|window| over(Local::Cell, window), total);
        } else {
            block.totals(kernels, (area, windows), &amounts, total);
        }
        if has_all {
            block.totals(kernels, (area, windows), &amounts, all);
        }
        // Sides that differ by row make each span of a linear sum slow. Few edges are then found faster as runs.
        let halo = block.view.halo(area, (windows.reach().0 + 1, windows.reach().1));
        let by_runs = is_by_row
            && pattern == Pattern::Edges
            && !windows.are_rectangles()
            && block.view.run_density(halo) < FEW_RUNS;
        for (plane, totals) in [&mut *across, &mut *down].into_iter().enumerate() {
            if by_runs {
                cells.mark_edges(job.simd, halo, plane == 1, edges);
                let pairs =
                    Vec::from_iter(windows.all().iter().map(|window| window.of_pairs(turn)[plane].clone()));
                let area = Rect { x: area.x - halo.x, y: area.y - halo.y, ..area };
                let windows = if let [same] = &pairs[..] {
                    Footprints::Same(same)
                } else {
                    Footprints::ByRow { first: area.y, rows: &pairs }
                };
                let limits = AmountLimits {
                    lightest: 1,
                    heaviest: (1 << 50) / amounts.limits.cells as i64,
                    ..amounts.limits
                };
                kernels.totals(
                    (&View::of(std::slice::from_ref(edges), 2), windows),
                    (&sides[plane][halo.y..], limits),
                    area,
                    stop,
                    totals,
                );
                continue;
            }
            let local = Local::Pair { is_down: plane == 1, like, unlike };
            sum(cells, &sides[plane], &|window| over(local, &window.of_pairs(turn)[plane]), totals);
        }
        let each = sides.each_ref().map(|sides| if is_by_row { 1 } else { sides[0] });
        for (Product { measure, .. }, output) in outputs.iter_mut() {
            for (y, first) in area.rows().zip((0..).step_by(area.width)) {
                let mut cells = ValueWriter::new(measure, output.row_with_exact(y, area.columns()));
                for (x, index) in (0..area.width).zip(first..) {
                    let (total, number) = (
                        total[index] as f64,
                        (across[index] * each[0] + down[index] * each[1]) as f64 * meters,
                    );
                    let pattern =
                        if pattern == Pattern::Clumps { Pattern::clumps(total, number) } else { number };
                    let (all, hectares_each) =
                        (if has_all { all[index] as f64 } else { 0.0 }, amounts.hectares_each);
                    // Only aggregation reads the richness, and it comes here with the one class of `of=`.
                    cells.set(
                        x,
                        measure.of_pairs(&PairTotals { total, hectares_each, richness: 1.0, all, pattern }),
                    );
                }
            }
        }
    });
}

/// For the patterns that tell the kinds of pairs apart.
pub fn count<T: Id>(
    counter: &mut PairCounter,
    job: &Job,
    block: &InputBlock<T>,
    pattern: Pattern,
    outputs: Outputs,
) -> Result<()> {
    let Product { window, basis, grouping, .. } = *outputs[0].0;
    let window = &job.windows[window];
    let amounts = block.amounts(job, window, basis);
    let (cells, hectares_each) = (amounts.limits.cells, amounts.hectares_each);
    let (weights, classes) = (&[(); 3].map(|()| amounts.by_row.clone()), &block.groups(job, grouping));

    let (mut outcome, mut scores) = (Ok(()), Vec::<[f64; BAND]>::new());
    block.bands(window, |area, windows| {
        let (view, turn, stop) = (&block.view, job.wrap.then_some(job.grid.width), block.stop);
        let pairing = Pairing { view, windows, turn, pattern, classes, weights, cells, stop, forced: None };
        let counted = counter.count(job.simd, pairing, area, &mut |band, columns| {
            for (Product { measure, .. }, output) in outputs.iter_mut() {
                scores.clear();
                for run in columns.chunk_by(|a, b| a == b) {
                    let [total, richness, number] = run[0].map(|lanes| lanes.0);
                    let score = std::array::from_fn(|lane| {
                        let totals = PairTotals {
                            total: total[lane],
                            hectares_each,
                            richness: richness[lane],
                            all: total[lane],
                            pattern: number[lane],
                        };
                        measure.of_pairs(&totals)
                    });
                    scores.resize(scores.len() + run.len(), score);
                }
                for (lane, y) in band.rows().enumerate() {
                    ValueWriter::new(measure, output.row_with_exact(y, band.columns()))
                        .fill(scores.iter().map(|scores| scores[lane]));
                }
            }
        });
        outcome = outcome.clone().and(counted);
    });
    outcome
}

/// The pairs of a zone. A pair is in the part that has its right or its lower cell.
#[derive(Default)]
struct ZonePairs {
    /// For two categories, the smaller first: the number of their pairs, and the metres of side between them.
    pairs: Vec<([Key; 2], [f64; 2])>,
    by_ids: HashMap<(u32, u32), [f64; 2]>,
    sums: BTreeMap<[Key; 2], [u128; 2]>,
}

impl ZonePairs {
    fn add(&mut self, ids: &[u32], others: &[u32], side: f64) {
        let mut pairs = ids.iter().copied().zip(others.iter().copied()).peekable();
        while let Some((a, b)) = pairs.next() {
            let count = 1.0 + std::iter::from_fn(|| pairs.next_if_eq(&(a, b))).count() as f64;
            if a > 0 && b > 0 {
                let sums = self.by_ids.entry((a.min(b), a.max(b))).or_default();
                *sums = [sums[0] + count, sums[1] + count * side];
            }
        }
    }
}

impl Accumulator for ZonePairs {
    fn count(&mut self, job: &Job, part: &ZonePart) {
        let (chunk, mut above) = (part.chunk, 0);
        let ids = |y: usize, columns: Range<usize>| chunk.row(y).ids.get(columns).unwrap_or_default();
        for stretch in part.stretches.iter().filter(|stretch| !part.own(stretch).is_empty()) {
            let (y, own) = (stretch.y, part.own(stretch));
            let [across, down] = job.cell_area.sides(
                &job.grid,
                chunk.raster_column(own.start.midpoint(own.end - 1)),
                chunk.raster_row(y),
            );
            self.add(ids(y, stretch.columns.start + 1..own.end), ids(y, stretch.columns.clone()), across);
            above += part.stretches[above..]
                .iter()
                .take_while(|other| (other.y + 1, other.columns.end) <= (y, own.start))
                .count();
            for other in part.stretches[above..]
                .iter()
                .take_while(|other| other.y < y && other.columns.start < own.end)
            {
                let shared = own.start.max(other.columns.start)..own.end.min(other.columns.end);
                self.add(ids(y, shared.clone()), ids(y - 1, shared), down);
            }
        }
        self.pairs.clear();
        if !self.by_ids.is_empty() {
            self.pairs.extend(self.by_ids.drain().map(|((a, b), sums)| {
                let (a, b) = (chunk.keys[a as usize], chunk.keys[b as usize]);
                ([a.min(b), a.max(b)], sums)
            }));
            self.pairs.sort_unstable_by_key(|pair| pair.0);
        }
    }

    fn merge(&mut self, _: &Job, part: &mut dyn Any) {
        for (keys, more) in part.downcast_ref::<Self>().iter().flat_map(|part| &part.pairs) {
            let sums = self.sums.entry(*keys).or_default();
            *sums = [0, 1].map(|at| sums[at] + (more[at] * PARTS) as u128);
        }
    }

    fn finish(&mut self, _: &Job) {
        let sums = std::mem::take(&mut self.sums).into_iter();
        self.pairs.extend(sums.map(|(keys, sums)| (keys, sums.map(|sum| sum as f64 / PARTS))));
    }

    fn bytes(&self) -> usize {
        self.sums.len() * 3 * size_of::<([Key; 2], [u128; 2])>()
    }
}
