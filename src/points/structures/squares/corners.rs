//! The lives of the corners of one category's influence region, for the lower left corner of a square.
//!
//! ```text
//!    +-------+      A square with p on its left side and q on its bottom one counts -1 from the size at which
//!    p       r      it holds both until it holds a third point, r. With p alone in its corner, it counts +1.
//!    |       |
//!    +---q---+
//! ```

use std::ops::Range;

use crate::points::structures::wavelet::Wavelet;

/// So many neighbours are looked at before a search takes over.
const SCANNED: usize = if cfg!(test) { 3 } else { 64 };

#[derive(Clone, Copy)]
pub struct VoronoiSite {
    pub at: [i64; 2],
    /// Among all points, and never mirrored.
    pub ranks: [u32; 2],
}

/// The size that spans `dx`. It is even and a [`height`] is odd, so that no square meets points on all four sides.
pub fn width(dx: i64) -> i64 {
    2 * dx
}

pub fn height(dy: i64) -> i64 {
    2 * dy + 1
}

/// One category's sites in the order of x.
struct VoronoiSites<'a> {
    sites: &'a [VoronoiSite],
    /// Their places in the order of y, and each one's rank in that. Empty if a scan does.
    by_y: Vec<u32>,
    rows: Wavelet,
}

impl VoronoiSites<'_> {
    /// Of the sites right of `left`, the one that a square from there meets first, and at what size. The square
    /// grows from the line `base` towards `limit`, and neither line counts.
    fn nearest(&self, left: usize, base: i64, limit: i64) -> Option<(i64, usize)> {
        let (sites, (low, high)) = (self.sites, (base.min(limit), base.max(limit)));
        let across = |at: usize| width(sites[at].at[0] - sites[left].at[0]);
        let up = |at: usize| height((sites[at].at[1] - base).abs());
        let is_between = |&at: &usize| low < sites[at].at[1] && sites[at].at[1] < high;
        let (mut best, scanned) = (None::<(i64, usize)>, sites.len().min(left + 1 + SCANNED));
        for at in left + 1..scanned {
            if best.is_some_and(|best| best.0 < across(at)) {
                return best;
            } else if is_between(&at) && best.is_none_or(|best| up(at) < best.0) {
                best = Some((across(at).max(up(at)), at));
            }
        }
        if scanned == sites.len() {
            return best;
        }
        // Of the sites up to `last`, the one nearest to the base. It comes nearer as they reach farther across.
        let row = self.by_y.partition_point(|&at| sites[at as usize].at[1] < base + i64::from(base < limit));
        let lowest = |last: usize| {
            let range = left + 1..last + 1;
            let below = self.rows.count_below(range.clone(), row as u32);
            let before = if base < limit {
                Some(below).filter(|&below| below < range.len())
            } else {
                below.checked_sub(1)
            };
            before.map(|before| self.by_y[self.rows.nth(range, before) as usize] as usize).filter(is_between)
        };
        let mut ends = (left, sites.len() - 1);
        while ends.1 - ends.0 > 1 {
            let middle = ends.0.midpoint(ends.1);
            ends = if lowest(middle).is_some_and(|at| up(at) < across(middle)) {
                (ends.0, middle)
            } else {
                (middle, ends.1)
            };
        }
        [ends.0, ends.1].into_iter().filter_map(lowest).map(|at| (across(at).max(up(at)), at)).min()
    }
}

/// Visits each corner's ranks, its sign, and the sizes at which it lives.
pub fn find(sites: &mut [VoronoiSite], mut visit: impl FnMut([u32; 2], i32, Range<i64>)) {
    sites.sort_unstable_by_key(|site| site.at[0]);
    let mut by_y: Vec<u32> = (0..sites.len() as u32).filter(|_| sites.len() > SCANNED).collect();
    by_y.sort_unstable_by_key(|&at| sites[at as usize].at[1]);
    let mut rows = vec![0; by_y.len()];
    by_y.iter().zip(0..).for_each(|(&at, row)| rows[at as usize] = row);
    let all = VoronoiSites { sites, rows: Wavelet::new(&mut rows, by_y.len(), |&row| row), by_y };

    for (left, p) in sites.iter().enumerate() {
        let death = |bottom: i64| all.nearest(left, bottom, i64::MAX).map_or(i64::MAX, |(size, _)| size);
        visit(p.ranks, 1, 0..death(p.at[1]));
        // Each further q is higher and farther out. Once a point above p is in the way, it stays there.
        let mut floor = i64::MIN;
        while let Some((birth, q)) = all.nearest(left, p.at[1], floor) {
            floor = sites[q].at[1];
            let life = birth..death(floor);
            if life.is_empty() {
                break;
            }
            visit([p.ranks[0], sites[q].ranks[1]], -1, life);
        }
    }
}
