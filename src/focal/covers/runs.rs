//! The runs of a tile and its halo: by category, then by upright strip, then row by row.

use std::ops::Range;

use crate::buffer::resize_for_overwrite;
use crate::categories::Id;
use crate::focal::palette::Palette;
use crate::focal::view::View;
use crate::raster::{Rect, pieces};

pub const WIDEST_STRIP: usize = 256;
/// The most runs that are kept at once, and the most clusters.
const MOST_RUNS: usize = 5 << 18;
const MOST_CLUSTERS: usize = 1 << 17;

/// Columns count from the tile's left edge.
#[derive(Clone, Copy, Default)]
pub struct ShortRun {
    pub y: i32,
    pub start: i16,
    pub end: i16,
}

/// The runs of one category in one strip.
#[derive(Clone, Copy, Default)]
pub struct Cluster {
    start: u32,
    end: u32,
    /// The rows of the first and the last.
    pub top: i32,
    pub bottom: i32,
    /// The columns from the leftmost start to the rightmost end.
    pub left: i16,
    pub right: i16,
}

/// A category's runs and clusters: how many there are, or where the next goes.
#[derive(Clone, Copy, Default)]
struct RunCount {
    runs: u32,
    clusters: u32,
    /// The strip that it was last seen in, from 1.
    strip: u32,
}

#[derive(Default)]
pub struct RunLists<T> {
    palette: Palette<T>,
    /// By number.
    counts: Vec<RunCount>,
    collected: Range<usize>,
    runs: Vec<ShortRun>,
    clusters: Vec<Cluster>,
}

/// Visits the strip, from 1, and the row, id and columns of each run.
#[inline(always)]
fn scan<T: Id>(view: &View<T>, halo: Rect, strip: usize, mut visit: impl FnMut(u32, i32, T, Range<usize>)) {
    for (number, columns) in (1..).zip(pieces(halo.columns(), strip)) {
        for (y, row) in (halo.y as i32..).zip(&view.layers[0][halo.rows()]) {
            view.prefetch_below(y as usize, columns.clone());
            row.runs(
                columns.clone(),
                #[inline(always)]
                |id, run| visit(number, y, id, run),
            );
        }
    }
}

impl<T: Id> RunLists<T> {
    /// At most the bytes used for so many cells.
    pub fn memory(cells: usize) -> usize {
        MOST_RUNS.min(cells) * size_of::<ShortRun>() + MOST_CLUSTERS.min(cells) * size_of::<Cluster>()
    }

    /// Numbers the categories, and cuts them into batches that fit. `None` if one alone does not.
    pub fn count(&mut self, view: &View<T>, halo: Rect, strip: usize) -> Option<Vec<Range<usize>>> {
        self.palette.reset(view.ids);
        self.counts.clear();
        self.counts.push(RunCount::default());
        scan(view, halo, strip, |strip, _, id, _| {
            let number = self.palette.add(id) as usize;
            if number == self.counts.len() {
                self.counts.push(RunCount::default());
            }
            let count = &mut self.counts[number];
            *count = RunCount {
                runs: count.runs.saturating_add(1),
                clusters: count.clusters + u32::from(count.strip != strip),
                strip,
            };
        });
        let (mut batches, mut first, mut load) = (Vec::new(), 1, (0, 0));
        let fits = |(runs, clusters)| runs <= MOST_RUNS && clusters <= MOST_CLUSTERS;
        for (number, count) in self.counts.iter().enumerate().skip(1) {
            let own = (count.runs as usize, count.clusters as usize);
            load = (load.0 + own.0, load.1 + own.1);
            if !fits(own) {
                return None;
            } else if !fits(load) {
                batches.push(first..number);
                (first, load) = (number, own);
            }
        }
        batches.push(first..self.counts.len());
        Some(batches)
    }

    /// Takes the runs of one batch, with columns counted from `left`.
    pub fn collect(
        &mut self,
        view: &View<T>,
        halo: Rect,
        (strip, left): (usize, usize),
        batch: Range<usize>,
    ) {
        let (mut all, counts) = (RunCount::default(), &mut self.counts[batch.clone()]);
        for count in counts.iter_mut() {
            let own = std::mem::replace(count, all);
            (all.runs, all.clusters) = (all.runs + own.runs, all.clusters + own.clusters);
        }
        resize_for_overwrite(&mut self.runs, all.runs as usize);
        resize_for_overwrite(&mut self.clusters, all.clusters as usize);
        let (runs, clusters) = (&mut self.runs[..], &mut self.clusters[..]);
        scan(view, halo, strip, |strip, y, id, run| {
            let Some(next) = counts.get_mut(self.palette.number(id).wrapping_sub(batch.start)) else {
                return;
            };
            if next.strip != strip {
                clusters[next.clusters as usize].start = next.runs;
                (next.clusters, next.strip) = (next.clusters + 1, strip);
            }
            let [start, end] = [run.start, run.end].map(|x| x.wrapping_sub(left) as i16);
            runs[next.runs as usize] = ShortRun { y, start, end };
            next.runs += 1;
        });
        let mut end = all.runs;
        for cluster in clusters.iter_mut().rev() {
            let (start, own) = (cluster.start, &runs[cluster.start as usize..end as usize]);
            let (left, right) =
                own.iter().fold((i16::MAX, i16::MIN), |(a, b), run| (a.min(run.start), b.max(run.end)));
            *cluster = Cluster { start, end, top: own[0].y, bottom: own[own.len() - 1].y, left, right };
            end = start;
        }
        self.collected = batch;
    }

    /// The clusters of each category of the batch.
    #[inline(always)]
    pub fn categories(&self) -> impl Iterator<Item = &[Cluster]> {
        let mut start = 0;
        self.counts[self.collected.clone()].iter().map(move |count| {
            let end = count.clusters as usize;
            &self.clusters[std::mem::replace(&mut start, end)..end]
        })
    }

    /// The runs of a category, from its clusters.
    #[inline(always)]
    pub fn all_runs(&self, clusters: &[Cluster]) -> &[ShortRun] {
        &self.runs[clusters[0].start as usize..clusters[clusters.len() - 1].end as usize]
    }

    /// A cluster's runs within `rows`.
    #[inline(always)]
    pub fn runs(&self, cluster: &Cluster, rows: Range<i32>) -> &[ShortRun] {
        let mut runs = &self.runs[cluster.start as usize..cluster.end as usize];
        if cluster.top < rows.start {
            runs = &runs[runs.partition_point(|run| run.y < rows.start)..];
        }
        if cluster.bottom >= rows.end {
            runs = &runs[..runs.partition_point(|run| run.y < rows.end)];
        }
        runs
    }
}
