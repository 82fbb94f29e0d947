//! Ranges on the cells of a raster. Each becomes stretches of rows, along which they are then counted.

use std::ops::Range;

use rayon::prelude::*;

use super::ranges::{self, Ranges};
use super::scores::{Scorer, WindowContents};
use super::settings::RangeCoverage;
use super::task::PointTask;
use super::tiles::{ScoreTile, TILE, VisitScores};
use crate::error::Result;
use crate::geometry::cells::{Coverage, Scanner, ToCells};
use crate::geometry::hexagons::Hexagons;
use crate::geometry::{Bounds, Parts, Reach};
use crate::io::features::Placer;
use crate::io::gdal::Crs;
use crate::io::table::Records;
use crate::raster::{Grid, Monitor, Rect};

/// The columns of one row in which one range counts.
#[derive(Clone, Copy)]
struct RangeSpan {
    start: u32,
    end: u32,
    /// The range's place in the order of the categories.
    rank: u32,
}

/// Gets rows, what scores their tiles, and what is told how far it is.
pub type WriteRows<'a> = &'a mut dyn FnMut(Range<usize>, ScoreTile, &dyn Fn(f64) -> Result<()>) -> Result<()>;
/// Gets a band's first row, the spans in each of its rows, the records by rank, and what is told how far it is.
type VisitRangeBand<'a> =
    &'a mut dyn FnMut(usize, &mut [Vec<RangeSpan>], &[u32], &dyn Fn(f64) -> Result<()>) -> Result<()>;

pub struct RangeCells<'a> {
    pub task: &'a PointTask<'a>,
    pub ranges: &'a Ranges,
    pub placer: &'a Placer,
    pub records: &'a Records,
    /// It is north-up or south-up.
    pub grid: &'a Grid,
    pub to_cells: ToCells,
    /// What the grid's cells stand for, unless they are themselves.
    pub hexagons: Option<Hexagons>,
    /// Without one, the cells are plain.
    pub reach: Option<Reach>,
}

/// What the threads need to know.
#[derive(Clone, Copy)]
struct Spreader<'a> {
    grid: &'a Grid,
    to_cells: ToCells,
    hexagons: Option<Hexagons>,
    reach: Option<Reach>,
    coverage: Coverage,
}

impl Spreader<'_> {
    /// As [`Self::spans`], but a range that holds no cell's centre counts in the cells that it touches.
    fn spans_of_any_size(
        &self,
        parts: &Parts,
        rows: Range<usize>,
        scanner: &mut Scanner,
    ) -> Vec<(u32, Range<u32>)> {
        let (spans, all_rows) = (self.spans(parts, rows.clone(), scanner), 0..self.grid.height);
        if !spans.is_empty() || self.reach.is_some() || matches!(self.coverage, Coverage::Fractions) {
            return spans;
        }
        let touched = Self { coverage: Coverage::Fractions, ..*self }.spans(parts, rows.clone(), scanner);
        let has_centre =
            !touched.is_empty() && rows != all_rows && !self.spans(parts, all_rows, scanner).is_empty();
        if has_centre { spans } else { touched }
    }

    /// The row and the columns of each stretch within `rows`, in order and apart.
    fn spans(&self, parts: &Parts, rows: Range<usize>, scanner: &mut Scanner) -> Vec<(u32, Range<u32>)> {
        let (area, mut spans) = (Rect::new(0..self.grid.width, rows), Vec::new());
        if let Some(hexagons) = self.hexagons {
            hexagons.scan(parts, area.rows(), self.coverage, scanner, |y, x| {
                spans.push((y as u32, x.start as u32..x.end as u32))
            });
            join(&mut spans);
            return spans;
        }
        for rings in self.to_cells.copies(parts, self.grid) {
            rings.scan(&area.into(), self.coverage, scanner, |y, x, _| {
                spans.push((y as u32, x.start as u32..x.end as u32))
            });
        }
        if let Some(reach) = self.reach {
            let ([left, width, _, top, _, height], mut tidy) = (self.to_cells.0, spans.len());
            // The cells whose centres are between two ends.
            let between = |ends: [f64; 2], origin: f64, step: f64, limits: Range<usize>| {
                let [a, b] = ends.map(|end| (end - origin) / step - 0.5);
                (a.min(b).ceil() as usize).max(limits.start) as u32
                    ..((a.max(b).floor() + 1.0) as usize).min(limits.end) as u32
            };
            for edge @ [from, to] in ranges::edges(parts, 0.0) {
                for y in between(
                    [from[1].min(to[1]) - reach.radius, from[1].max(to[1]) + reach.radius],
                    top,
                    height,
                    area.rows(),
                ) {
                    let Some(ends) = reach.sweep(top + (f64::from(y) + 0.5) * height, &edge) else {
                        continue;
                    };
                    let columns = self
                        .grid
                        .shifts()
                        .map(|shift| between(ends.map(|end| end + shift), left, width, area.columns()));
                    spans.extend(columns.filter(|columns| !columns.is_empty()).map(|columns| (y, columns)));
                }
                if spans.len() > 2 * tidy + 4096 {
                    join(&mut spans);
                    tidy = spans.len();
                }
            }
        }
        join(&mut spans);
        spans
    }
}

fn join(spans: &mut Vec<(u32, Range<u32>)>) {
    spans.sort_by_key(|(y, columns)| (*y, columns.start));
    spans.dedup_by(|next, last| {
        let joins = next.0 == last.0 && next.1.start <= last.1.end;
        last.1.end = if joins { last.1.end.max(next.1.end) } else { last.1.end };
        joins
    });
}

impl RangeCells<'_> {
    /// For each category, the cells in which it counts. The grid is continued as far as the ranges go.
    pub fn range_sizes_anywhere(&self, progress: &dyn Fn(f64) -> Result<()>) -> Result<Vec<u64>> {
        let &Self { task, ranges, records, grid, to_cells, .. } = self;
        let corners = if task.settings.resolution.is_none() { ranges.corners(records)? } else { Vec::new() };
        let size = [grid.width as f64, grid.height as f64];
        let Bounds { min, max } =
            Bounds::of(corners.into_iter().map(|corner| to_cells.point(corner)).chain([[0.0; 2], size]));
        let ([left, top], [right, bottom]) = (min.map(f64::floor), max.map(f64::ceil));
        let ([x, y], [_, width, _, _, _, height]) = (to_cells.on_map([left, top]), to_cells.0);
        // No place on the globe is to be counted twice.
        let turn = ranges
            .crs
            .as_ref()
            .and_then(Crs::turn)
            .map_or(f64::INFINITY, |turn| (turn / width.abs()).round());
        let transform = [x, width, 0.0, y, 0.0, height];
        let whole = Grid {
            distortion: None,
            width: (right - left).min(turn) as usize,
            height: (bottom - top) as usize,
            transform: Some(transform),
            ..grid.clone()
        };
        if (whole.width, whole.height) == (grid.width, grid.height) {
            return self.range_sizes(progress);
        }
        whole.check_size()?;
        let (to_cells, margin) = (ToCells(transform), self.reach.map_or(0.0, |reach| reach.radius));
        let placer = ranges.placer(to_cells.target(&whole, margin), task.console)?;
        RangeCells { placer: &placer, grid: &whole, to_cells, ..*self }.range_sizes(progress)
    }

    fn range_sizes(&self, progress: &dyn Fn(f64) -> Result<()>) -> Result<Vec<u64>> {
        let categories = &self.records.categories;
        let mut sizes = vec![0; self.records.names.names.len()];
        self.each_band(progress, &mut |_, rows, order, _| {
            let category = |span: &RangeSpan| categories[order[span.rank as usize] as usize] as usize;
            self.task.pool.install(|| {
                rows.par_iter_mut()
                    .for_each(|row| row.sort_unstable_by_key(|span| (category(span), span.start)))
            });
            for spans in rows.iter().flat_map(|row| row.chunk_by(|a, b| category(a) == category(b))) {
                let mut end = 0;
                for span in spans {
                    sizes[category(span)] += u64::from(span.end.saturating_sub(span.start.max(end)));
                    end = end.max(span.end);
                }
            }
            Ok(())
        })?;
        Ok(sizes)
    }

    /// Has `write` take each band of rows.
    pub fn score(
        &self,
        scorer: &Scorer,
        write: WriteRows,
        progress: &dyn Fn(f64) -> Result<()>,
    ) -> Result<()> {
        let (categories, weights) = (&self.records.categories[..], &self.records.weights[..]);
        self.each_band(progress, &mut |top, rows, order, progress| {
            let score = |tile: Rect, visit: VisitScores| {
                let mut counter = RowCounter {
                    categories,
                    weights,
                    scorer,
                    order,
                    held: vec![0; scorer.categories.names.len()],
                };
                tile.rows().try_for_each(|y| {
                    counter.count(&rows[y - top], tile.columns(), |columns, contents| {
                        visit(y, columns, contents)
                    })
                })
            };
            write(top..top + rows.len(), &score, progress)
        })
    }

    /// The layer is read again for each band of rows that fills `memory=`.
    fn each_band(&self, progress: &dyn Fn(f64) -> Result<()>, visit: VisitRangeBand) -> Result<()> {
        let &Self { task, records, grid, to_cells, hexagons, reach, .. } = self;
        let is_touched = task.settings.coverage == RangeCoverage::Touched;
        let spreader = Spreader {
            grid,
            to_cells,
            hexagons,
            reach,
            coverage: if is_touched { Coverage::Fractions } else { Coverage::Centers },
        };
        let mut order: Vec<u32> = (0..records.rows.len() as u32).collect();
        order.sort_by_key(|&place| records.categories[place as usize]);
        let (mut ranks, mut counts) = (vec![0; order.len()], vec![false; order.len()]);
        (0..).zip(&order).for_each(|(rank, &place)| ranks[place as usize] = rank);
        // A vector may have room for as many again.
        let room = task.settings.focal.memory.saturating_mul(1 << 19) as usize / size_of::<RangeSpan>();
        let mut top = 0;
        while top < grid.height {
            let (mut rows, mut held) = (vec![Vec::new(); grid.height - top], 0);
            let share = |done: f64| (top as f64 + done * (grid.height - top) as f64) / grid.height as f64;
            self.ranges.each(
                (records, self.placer),
                |done| progress(share(done / 2.0)),
                |batch| {
                    let spans = |scanner: &mut Scanner, range: &(u32, Parts)| {
                        spreader.spans_of_any_size(&range.1, top..top + rows.len(), scanner)
                    };
                    let all: Vec<_> =
                        task.pool.install(|| batch.par_iter().map_init(Scanner::default, spans).collect());
                    for (&(place, _), spans) in batch.iter().zip(all) {
                        (held, counts[place as usize]) =
                            (held + spans.len(), counts[place as usize] || !spans.is_empty());
                        for (y, Range { start, end }) in spans {
                            rows[y as usize - top].push(RangeSpan {
                                start,
                                end,
                                rank: ranks[place as usize],
                            });
                        }
                    }
                    while held > room && rows.len() > TILE {
                        rows.truncate((rows.len() / 2).next_multiple_of(TILE));
                        held = rows.iter().map(Vec::len).sum();
                    }
                },
            )?;
            if top == 0 {
                self.placer.warn("are left out", task.console);
            }
            let band = rows.len() as f64 / (grid.height - top) as f64;
            visit(top, &mut rows, &order, &|done| progress(share((1.0 + done * band) / 2.0)))?;
            top += rows.len();
        }
        let missed = counts.iter().filter(|counts| !**counts).count();
        if missed > 0 {
            task.console
                .tell(&format!("Left out: {missed} of {} ranges, which are outside the grid", counts.len()));
        }
        Ok(())
    }
}

struct RowCounter<'a> {
    /// By record.
    categories: &'a [u32],
    weights: &'a [f64],
    scorer: &'a Scorer<'a>,
    /// The records by rank.
    order: &'a [u32],
    /// By category: its ranges at hand. All 0 between rows.
    held: Vec<u32>,
}

impl RowCounter<'_> {
    /// Visits the runs of `columns` in which the same ranges count.
    fn count(
        &mut self,
        spans: &[RangeSpan],
        columns: Range<usize>,
        mut visit: impl FnMut(Range<usize>, &WindowContents) -> Result<()>,
    ) -> Result<()> {
        let (left, right) = (columns.start as u32, columns.end as u32);
        let near = spans.iter().filter(|span| span.start < right && span.end > left);
        let mut events: Vec<(u32, u32, bool)> = near
            .flat_map(|span| {
                [(span.start.max(left), span.rank, true), (span.end.min(right), span.rank, false)]
            })
            .collect();
        events.sort_unstable();
        let (mut x, mut sum, mut ranks) = (left, 0, Vec::new());
        let (mut places, mut totals, mut contents) = (Vec::new(), Vec::new(), WindowContents::default());
        let needs_totals = !self.scorer.sum_suffices();
        for event in events.into_iter().map(Some).chain([None]) {
            let end = event.map_or(right, |event| event.0);
            if end > x {
                places.clear();
                places.extend(ranks.iter().map(|&rank: &u32| self.order[rank as usize]));
                ranges::totals((self.categories, self.weights), &places, &mut totals);
                self.scorer.of_sum(sum, &totals, &mut contents);
                visit(x as usize..end as usize, &contents)?;
                x = end;
            }
            let Some((_, rank, enters)) = event else { break };
            let category = self.categories[self.order[rank as usize] as usize];
            let (held, weight) = (&mut self.held[category as usize], self.scorer.weight(category));
            sum += if *held == 0 { weight } else { 0 };
            *held = if enters { *held + 1 } else { *held - 1 };
            sum -= if *held == 0 { weight } else { 0 };
            match ranks.binary_search(&rank) {
                Ok(place) => _ = ranks.remove(place),
                Err(place) if needs_totals => ranks.insert(place, rank),
                Err(_) => {}
            }
        }
        Ok(())
    }
}
