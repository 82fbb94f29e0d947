//! The measures of the points around each cell's centre.

use rayon::prelude::*;

use super::queries::{Longitudes, around};
use super::scores::{Scorer, WindowContents};
use super::tiles::{TILE, VisitScores};
use crate::error::{Result, bail};
use crate::geometry::{Bounds, Point, Reach};
use crate::io::table::Records;
use crate::measures::{SpeciesSum, species_weight};
use crate::points::cells::richness::{self, Lattice, SIDE};
use crate::points::cells::totals::Sweep;
use crate::points::kd::area_query::AreaQuery;
use crate::points::kd::search::Search;
use crate::points::{Index, Total};
use crate::raster::{Grid, Rect};
use crate::simd::ones;

/// A grid is continued to at most this many cells.
const MOST_CELLS: f64 = 1e10;

#[derive(Clone, Copy)]
pub struct PointCells<'a> {
    pub index: &'a Index<2>,
    pub lattice: Lattice,
    pub reach: Reach,
    pub longitudes: Option<Longitudes>,
    /// For a grid whose CRS distorts the ground. The index and the reach are then in longitude and latitude.
    pub to_globe: Option<MoveToGlobe<'a>>,
}

pub type MoveToGlobe<'a> = &'a (dyn Fn(&mut [Point]) + Sync);

impl PointCells<'_> {
    /// A tile's parts, each with whether its windows must be asked for one by one. That is so if they are in two pieces, on
    /// both sides of 180 degrees, or if the grid is distorted.
    fn parts(&self, tile: Rect) -> Vec<(Rect, bool)> {
        let wraps = |&x: &usize| {
            self.to_globe.is_some()
                || self.longitudes.is_some_and(|own| own.wraps(self.lattice.centre(x, 0)[0], self.reach))
        };
        let part =
            |columns: &[usize]| (Rect { x: columns[0], width: columns.len(), ..tile }, wraps(&columns[0]));
        Vec::from_iter(tile.columns()).chunk_by(|a, b| wraps(a) == wraps(b)).map(part).collect()
    }

    /// Visits each cell of a part with what its window holds.
    fn one_by_one(
        &self,
        search: &mut Search<2>,
        part: Rect,
        mut visit: impl FnMut(Rect, &[Total]) -> Result<()>,
    ) -> Result<()> {
        let mut centres = Vec::from_iter(part.tiles(1, 1).map(|cell| self.lattice.centre(cell.x, cell.y)));
        self.to_globe.iter().for_each(|transform| transform(&mut centres));
        part.tiles(1, 1).zip(centres).try_for_each(|(cell, centre)| match centre[0].is_finite() {
            true => {
                visit(cell, search.totals(&AreaQuery::always(around(centre, self.reach, self.longitudes))))
            }
            false => visit(cell, &[]),
        })
    }

    fn totals<'s>(&self, search: &'s mut Search<2>, x: usize, y: usize) -> &'s [Total] {
        search.totals(&AreaQuery::always(around(self.lattice.centre(x, y), self.reach, self.longitudes)))
    }

    /// For each category, the cells that it is near. The grid is continued as far as the records go.
    pub fn range_sizes_anywhere(
        &self,
        grid: &Grid,
        records: &Records,
        pool: &rayon::ThreadPool,
    ) -> Result<Vec<u64>> {
        let (Lattice { origin, step }, categories) = (self.lattice, records.names.names.len());
        let in_cells =
            |position: &[f64; 2]| [0, 1].map(|axis| ((position[axis] - origin[axis]) / step[axis]).floor());
        let corners = [[0.0; 2], [grid.width as f64 - 1.0, grid.height as f64 - 1.0]];
        let Bounds { min, max } = Bounds::of(records.positions.iter().map(in_cells).chain(corners));
        let lattice = Lattice { origin: [0, 1].map(|axis| origin[axis] + min[axis] * step[axis]), step };
        let [width, height] = [0, 1].map(|axis| (max[axis] - min[axis]) as usize + 1);
        if width as f64 * height as f64 > MOST_CELLS.max(grid.extent().cells() as f64) {
            bail!(
                "Endemism needs the whole range of each species, and the records spread over {width} x {height} cells. \
                 Use larger cells, or leave out far records with where="
            );
        }
        Ok(pool.install(|| Self { lattice, ..*self }.range_sizes(Rect::new(0..width, 0..height), categories)))
    }

    /// For each of so many categories, the cells of `area` that it is near.
    fn range_sizes(&self, area: Rect, categories: usize) -> Vec<u64> {
        let add = |mut sizes: Vec<u64>, tile: Rect| {
            let mut search = Search::new(&self.index.tree);
            for (part, wraps) in self.parts(tile) {
                if wraps {
                    _ = self.one_by_one(&mut search, part, |_, totals| {
                        totals.iter().for_each(|total| sizes[total.category as usize] += 1);
                        Ok(())
                    });
                    continue;
                }
                for piece in part.tiles(SIDE, SIDE) {
                    richness::each_covering(
                        &mut search,
                        (self.lattice, self.reach),
                        piece,
                        |category, covered, rows| {
                            sizes[category as usize] +=
                                ones(rows).map(|row| u64::from(covered[row].count_ones())).sum::<u64>();
                        },
                    );
                }
            }
            sizes
        };
        let none = || vec![0; categories];
        let all = area.tiles(TILE, TILE).par_bridge().fold(none, add);
        all.reduce(none, |a, b| a.iter().zip(b).map(|(a, b)| a + b).collect())
    }

    pub fn score(&self, scorer: &Scorer, tile: Rect, visit: VisitScores) -> Result<()> {
        let (mut search, mut contents) = (Search::new(&self.index.tree), WindowContents::default());
        let sweep = Sweep {
            tree: &self.index.tree,
            lattice: self.lattice,
            reach: self.reach,
            chosen: &scorer.chosen,
        };
        for (part, wraps) in self.parts(tile) {
            if wraps {
                self.one_by_one(&mut search, part, |cell, totals| {
                    scorer.of_totals(totals, &mut contents);
                    visit(cell.y, cell.columns(), &contents)
                })?;
            } else if !scorer.sum_suffices() && sweep.is_possible() {
                sweep.run(part, &mut |y, columns, window| {
                    scorer.of_window(window, &mut contents);
                    visit(y, columns, &contents)
                })?;
            } else {
                for piece in part.tiles(SIDE, SIDE) {
                    let windows = (self.lattice, self.reach);
                    if scorer.rarities.is_empty() {
                        let counts = richness::richness(&mut search, windows, piece, |_| 1u32);
                        let sum = |count: u32| species_weight(0) * SpeciesSum::from(count);
                        self.by_sums(scorer, (piece, &counts), sum, &mut search, visit)?;
                    } else {
                        let sums = richness::richness(&mut search, windows, piece, |category| {
                            scorer.weight(category)
                        });
                        self.by_sums(scorer, (piece, &sums), |sum| sum, &mut search, visit)?;
                    }
                }
            }
        }
        Ok(())
    }

    /// The same, but a cell without records has no species, and is not unknown, if one of the surveyed `sites` is near it.
    pub fn score_with_sites(
        &self,
        scorer: &Scorer,
        sites: &Index<2>,
        tile: Rect,
        visit: VisitScores,
    ) -> Result<()> {
        let mut is_surveyed = vec![false; tile.cells()];
        let place = |x: usize, y: usize| (y - tile.y) * tile.width + x - tile.x;
        let presence = Scorer::of_presence(scorer);
        PointCells { index: sites, ..*self }.score(&presence, tile, &mut |y, columns, contents| {
            is_surveyed[place(columns.start, y)..place(columns.end, y)].fill(!contents.is_empty);
            Ok(())
        })?;
        let no_species = WindowContents { is_empty: false, ..scorer.of_no_species() };
        self.score(scorer, tile, &mut |y, columns, contents| {
            if !contents.is_empty {
                return visit(y, columns, contents);
            }
            let mut x = columns.start;
            is_surveyed[place(columns.start, y)..place(columns.end, y)].chunk_by(|a, b| a == b).try_for_each(
                |run| {
                    x += run.len();
                    visit(y, x - run.len()..x, if run[0] { &no_species } else { contents })
                },
            )
        })
    }

    /// Asks the index only about the cells whose sums do not suffice.
    fn by_sums<N: Copy + Default + PartialEq>(
        &self,
        scorer: &Scorer,
        (piece, sums): (Rect, &[[N; SIDE]; SIDE]),
        sum: impl Fn(N) -> SpeciesSum,
        search: &mut Search<2>,
        visit: VisitScores,
    ) -> Result<()> {
        let (suffice, mut contents) = (scorer.sum_suffices(), WindowContents::default());
        for (y, sums) in piece.rows().zip(sums) {
            let mut x = piece.x;
            for run in sums[..piece.width].chunk_by(|a, b| a == b && (suffice || *a == N::default())) {
                let totals = if suffice || run[0] == N::default() { &[] } else { self.totals(search, x, y) };
                scorer.of_sum(sum(run[0]), totals, &mut contents);
                visit(y, x..x + run.len(), &contents)?;
                x += run.len();
            }
        }
        Ok(())
    }
}
