//! Asks the index about the windows of a layer, a batch at a time.

use rayon::prelude::*;

use super::queries::{WindowQueries, warn_of_unplaced};
use super::scores::{Scorer, WindowContents};
use super::tables::NewTables;
use super::task::PointTask;
use crate::error::Result;
use crate::io::features::{Feature, Layer};
use crate::measures::SpeciesDetail;
use crate::points::kd::area_query::AreaQuery;
use crate::points::kd::search::{self, Search};
use crate::points::kd::unmet::Unmet;
use crate::points::{Bounds, Index, Total};
use crate::raster::Monitor;

/// The windows that are answered together. Fewer are if each has its totals, and fewer still if its points.
const BATCH: usize = 8192;
const BATCH_WITH_TOTALS: usize = 256;
const BATCH_WITH_POINTS_PER_THREAD: usize = 2;
/// The windows from which the index judges the rest.
const FIRST: usize = 512;

pub struct WindowCounter<'a> {
    pub task: &'a PointTask<'a>,
    pub layer: &'a Layer,
    /// The number of windows.
    pub total: u64,
    pub queries: WindowQueries<'a>,
    pub scorer: &'a Scorer<'a>,
}

/// The richness of the boxes that are still to come.
type Known = Option<std::vec::IntoIter<u32>>;

fn boxes<const D: usize>(windows: &[Option<AreaQuery>]) -> Vec<Bounds<D>> {
    windows.iter().flatten().filter_map(AreaQuery::as_box).collect()
}

impl WindowCounter<'_> {
    /// Returns the number of records that are in no window.
    pub fn count<const D: usize>(&self, index: &Index<D>, tables: &mut NewTables) -> Result<u64> {
        let (task, radii) = (self.task, self.task.settings.radii());
        let batch = match (&task.settings.matches, &task.settings.report) {
            (Some(_), _) => BATCH_WITH_POINTS_PER_THREAD * task.pool.current_num_threads(),
            (_, Some(_)) => BATCH_WITH_TOTALS,
            _ => BATCH,
        };
        let mut known =
            radii.iter().map(|&radius| self.all_at_once(index, radius)).collect::<Result<Vec<_>>>()?;
        let scorers =
            radii.iter().map(|&radius| self.scorer_for(index, radius)).collect::<Result<Vec<_>>>()?;
        let (mut done, mut unplaced, unmet) = (0, 0, Unmet::new(&index.tree));
        self.layer.file.batches(batch, |features| {
            let later = self.total.saturating_sub(done + features.len() as u64) as usize;
            let mut answers = Vec::new();
            for ((&radius, known), scorer) in radii.iter().zip(&mut known).zip(&scorers) {
                let windows = self.windows(done, features, radius)?;
                unplaced += windows.iter().filter(|window| window.is_none()).count();
                task.pool.install(|| windows.par_iter().flatten().for_each(|window| unmet.meet(window)));
                answers.push(self.answer((index, scorer), windows, known, later).into_iter());
            }
            for feature in features {
                done += 1;
                tables.push(done, feature, answers.iter_mut().flat_map(Iterator::next).collect())?;
            }
            task.console.progress((done as f64 / self.total as f64).min(1.0))
        })?;
        warn_of_unplaced(unplaced / radii.len(), task.console);
        Ok(unmet.count())
    }

    /// For `features`, which come after `before` others.
    fn windows(
        &self,
        before: u64,
        features: &[Feature],
        radius: Option<f64>,
    ) -> Result<Vec<Option<AreaQuery>>> {
        (before + 1..).zip(features).map(|(row, feature)| self.queries.of(row, feature, radius)).collect()
    }

    /// For endemism, it knows how many windows of this radius have each category.
    fn scorer_for<const D: usize>(&self, index: &Index<D>, radius: Option<f64>) -> Result<Scorer<'_>> {
        let (mut sizes, mut done) = (vec![0; self.scorer.categories.names.len()], 0);
        if self.task.choices.needing(SpeciesDetail::RangeSizes).is_some() {
            self.layer.file.batches(BATCH_WITH_TOTALS, |features| {
                let windows = Vec::from_iter(self.windows(done, features, radius)?.into_iter().flatten());
                let all = self
                    .task
                    .pool
                    .install(|| index.tree.map(&windows, |search, window| search.totals(window).to_vec()));
                all.iter().flatten().for_each(|total| sizes[total.category as usize] += 1);
                done += features.len() as u64;
                self.task.console.progress(0.0)
            })?;
        }
        Ok(self.scorer.with_ranges(&sizes))
    }

    fn needs_totals(&self) -> bool {
        !self.scorer.sum_suffices() || self.task.choices.needing(SpeciesDetail::RangeSizes).is_some()
    }

    /// Tells the index what is coming. If it would rather have all boxes together, reads the layer for them.
    fn all_at_once<const D: usize>(&self, index: &Index<D>, radius: Option<f64>) -> Result<Known> {
        if self.needs_totals() || self.total <= BATCH as u64 {
            return Ok(None);
        }
        let first = self.layer.file.peek(FIRST, |features| Ok(boxes(&self.windows(0, features, radius)?)))?;
        let count = self.total as usize * first.len() / FIRST;
        if !self.task.pool.install(|| index.expect(&first, count)) {
            return Ok(None);
        }
        let (mut all, mut done) = (Vec::new(), 0);
        self.layer.file.batches(BATCH, |features| {
            all.extend(boxes(&self.windows(done, features, radius)?));
            done += features.len() as u64;
            Ok(())
        })?;
        Ok(Some(self.task.pool.install(|| index.richness(&all)).into_iter()))
    }

    /// Boxes go to whichever structure the index picks, and other shapes to its tree.
    fn answer<const D: usize>(
        &self,
        (index, scorer): (&Index<D>, &Scorer),
        windows: Vec<Option<AreaQuery>>,
        known: &mut Known,
        later: usize,
    ) -> Vec<WindowContents> {
        let (needs_totals, lists) = (self.needs_totals(), self.task.settings.matches.is_some());
        let of_richness = |richness: u32| WindowContents::of_richness(scorer, richness);
        let of_totals = |totals: &[Total]| WindowContents::of(scorer, totals);
        let by_tree = |search: &mut Search<D>, window: &AreaQuery| {
            if needs_totals { of_totals(search.totals(window)) } else { of_richness(search.richness(window)) }
        };
        let boxes: Vec<Bounds<D>> = boxes(&windows);
        let later = later * boxes.len() / windows.len();
        let places: Vec<_> =
            windows.iter().map(|window| window.as_ref().map(AreaQuery::as_box::<D>)).collect();
        let others: Vec<_> =
            windows.into_iter().flatten().filter(|window| window.as_box::<D>().is_none()).collect();
        let (of_boxes, of_others) = self.task.pool.install(|| {
            let mut of_boxes: Vec<WindowContents> = match known {
                Some(known) => known.take(boxes.len()).map(of_richness).collect(),
                None if needs_totals => {
                    index.totals_of(&boxes, later, &|totals| of_totals(&totals)).collect()
                }
                None => index.richness(&boxes).into_iter().map(of_richness).collect(),
            };
            let mut of_others = index.tree.map(&others, by_tree);
            if lists {
                let in_boxes = index.tree.map(&boxes, |_, own| search::points(&index.tree, own, None));
                let in_others = index.tree.map(&others, |_, own| search::points(&index.tree, own, None));
                let answers = of_boxes.iter_mut().chain(&mut of_others);
                answers
                    .zip(in_boxes.into_iter().chain(in_others))
                    .for_each(|(answer, points)| answer.points = points);
            }
            (of_boxes, of_others)
        });
        let (mut of_boxes, mut of_others) = (of_boxes.into_iter(), of_others.into_iter());
        let answer = |place: Option<Option<Bounds<D>>>| match place {
            Some(Some(_)) => of_boxes.next(),
            Some(None) => of_others.next(),
            None => Some(WindowContents::null(scorer)),
        };
        places.into_iter().filter_map(answer).collect()
    }
}
