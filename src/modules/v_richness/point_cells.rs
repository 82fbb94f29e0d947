//! The measures of the points around each cell's centre.

use super::queries::{Longitudes, around};
use super::scores::Scorer;
use super::tiles::VisitScores;
use crate::error::Result;
use crate::geometry::{Area, Neighbourhood, Reach};
use crate::points::Index;
use crate::points::cells::richness::{self, Lattice};
use crate::points::cells::totals::Sweep;
use crate::points::kd::area_query::AreaQuery;
use crate::points::kd::search::Search;
use crate::raster::Rect;

pub struct PointCells<'a> {
    pub index: &'a Index<2>,
    pub scorer: &'a Scorer<'a>,
    pub lattice: Lattice,
    pub reach: Reach,
    pub longitudes: Option<Longitudes>,
}

impl PointCells<'_> {
    pub fn score(&self, tile: Rect, visit: VisitScores) -> Result<()> {
        let wraps = |&x: &usize| {
            self.longitudes.is_some_and(|own| own.wraps(self.lattice.centre(x, 0)[0], self.reach))
        };
        for columns in Vec::from_iter(tile.columns()).chunk_by(|a, b| wraps(a) == wraps(b)) {
            let part = Rect { x: columns[0], width: columns.len(), ..tile };
            if wraps(&columns[0]) { self.one_by_one(part, visit)? } else { self.together(part, visit)? }
        }
        Ok(())
    }

    /// For windows that are in two pieces.
    fn one_by_one(&self, tile: Rect, visit: VisitScores) -> Result<()> {
        let mut search = Search::new(&self.index.tree);
        tile.tiles(1, 1).try_for_each(|cell| {
            let window = around(self.lattice.centre(cell.x, cell.y), self.reach, self.longitudes);
            let scores = Vec::from_iter(self.scorer.of_totals(search.totals(&AreaQuery::always(window))));
            visit(cell.y, cell.columns(), &scores)
        })
    }

    fn together(&self, tile: Rect, visit: VisitScores) -> Result<()> {
        let Self { scorer, lattice, reach, .. } = *self;
        let (sweep, mut scores) =
            (Sweep { tree: &self.index.tree, lattice, reach, chosen: &scorer.chosen }, Vec::new());
        if !scorer.richness_suffices() && sweep.is_possible() {
            return sweep.run(tile, &mut |y, columns, window| {
                scorer.of_window(window, &mut scores);
                visit(y, columns, &scores)
            });
        }
        let mut search = Search::new(&self.index.tree);
        for part in tile.tiles(richness::SIDE, richness::SIDE) {
            let counts = richness::richness(&mut search, lattice, reach, part);
            for y in part.rows() {
                let mut x = part.x;
                for run in counts[y - part.y][..part.width]
                    .chunk_by(|a, b| a == b && (*a == 0 || scorer.richness_suffices()))
                {
                    scores.clear();
                    if run[0] == 0 || scorer.richness_suffices() {
                        scores.extend(scorer.scores(run[0], &[]));
                    } else {
                        let window = Area::Around(Neighbourhood::new(lattice.centre(x, y), reach));
                        scores.extend(scorer.of_totals(search.totals(&AreaQuery::always(window))));
                    }
                    visit(y, x..x + run.len(), &scores)?;
                    x += run.len();
                }
            }
        }
        Ok(())
    }
}
