//! Adds up the corners that each query of a batch dominates, in O(N log² N) time and O(N) space for N of both.
//!
//! In the order of z, the items are halved by one bit of y after another. At each step, the corners of the lower
//! half count for the queries of the upper half, through sums over x.

use rayon::prelude::*;

use super::Corner;

#[derive(Clone, Copy)]
struct Item {
    x: u32,
    /// For a query one more, so that a corner's must be less.
    y: u32,
    /// A query's number, or [`CORNER`].
    query: u32,
    /// A corner's sign, or a query's sum so far.
    value: i32,
}

const CORNER: u32 = u32::MAX;

/// Sums over x in blocks of 1, 32, 1024 and so on. Unlike a Fenwick tree's, few are changed for a corner.
struct Blocks(Vec<Vec<i32>>);

impl Blocks {
    fn new(largest: u32) -> Self {
        let lens = std::iter::successors(Some(largest as usize + 2), |len| (*len > 32).then(|| len / 32 + 1));
        Self(lens.map(|len| vec![0; len]).collect())
    }

    #[inline(always)]
    fn add(&mut self, x: u32, value: i32) {
        self.0
            .iter_mut()
            .zip((0..).step_by(5))
            .for_each(|(level, shift)| level[x as usize >> shift] += value);
    }

    #[inline(always)]
    fn up_to(&self, x: u32) -> i32 {
        let ends = (0..).step_by(5).map(|shift| (x as usize + 1) >> shift);
        self.0.iter().zip(ends).map(|(level, end)| level[end & !31..end].iter().sum::<i32>()).sum()
    }
}

/// The items agree in all but the lowest `bits` of y.
fn solve(items: &mut [Item], spare: &mut [Item], bits: u32, blocks: &mut Blocks) {
    if items.len() <= 24 {
        for at in (0..items.len()).filter(|_| bits > 0) {
            let own = items[at];
            if own.query != CORNER {
                let counts = |other: &Item| (other.query == CORNER) & (other.x <= own.x) & (other.y < own.y);
                items[at].value +=
                    items[..at].iter().map(|other| other.value * i32::from(counts(other))).sum::<i32>();
            }
        }
        return;
    }
    let Some(bit) = bits.checked_sub(1) else { return };
    let (mut lower, mut upper, mut queries) = (0, 0, [0; 2]);
    for at in 0..items.len() {
        let mut item = items[at];
        let (half, is_query) = ((item.y >> bit & 1) as usize, item.query != CORNER);
        if !is_query {
            blocks.add(item.x, if half == 0 { item.value } else { 0 });
        } else if half == 1 {
            item.value += blocks.up_to(item.x);
        }
        (items[lower], spare[upper]) = (item, item);
        (lower, upper, queries[half]) =
            (lower + 1 - half, upper + half, queries[half] + usize::from(is_query));
    }
    items[lower..].copy_from_slice(&spare[..upper]);
    items[..lower]
        .iter()
        .for_each(|item| blocks.add(item.x, if item.query == CORNER { -item.value } else { 0 }));

    let ((low, high), (low_spare, high_spare)) = (items.split_at_mut(lower), spare.split_at_mut(lower));
    let half = |items: &mut [Item], spare: &mut [Item], queries: usize, blocks: &mut Blocks| {
        if (1..items.len()).contains(&queries) {
            solve(items, spare, bit, blocks)
        }
    };
    let len = blocks.0[0].len();
    if rayon::current_num_threads() > 1 && lower.min(upper) > len.max(1 << 18) / 4 {
        rayon::join(
            || half(low, low_spare, queries[0], blocks),
            || half(high, high_spare, queries[1], &mut Blocks::new(len as u32 - 2)),
        );
    } else {
        half(low, low_spare, queries[0], blocks);
        half(high, high_spare, queries[1], blocks);
    }
}

/// Takes corners as they are found, and holds no more of them than its memory allows.
pub struct CornerSink<'a> {
    /// Each query's place and number, in the order of z.
    queries: Vec<([u32; 3], u32)>,
    sums: &'a mut [i32],
    corners: Vec<Corner>,
    most_corners: usize,
}

impl<'a> CornerSink<'a> {
    /// For each query, and for each corner that is held.
    pub const BYTES: usize = 16 + 2 * size_of::<Item>();
    /// The ns for a corner or a query.
    pub const EACH: f64 = 300.0;

    /// Each of `queries` has its number in `sums`. With too few `bytes`, it still holds as many corners as queries.
    pub fn new(mut queries: Vec<([u32; 3], u32)>, sums: &'a mut [i32], bytes: usize) -> Self {
        queries.par_sort_unstable_by_key(|query| query.0[2]);
        let most_corners = (bytes / Self::BYTES).saturating_sub(queries.len()).max(queries.len());
        Self { queries, sums, corners: Vec::new(), most_corners }
    }

    /// Adds the corners that `find` gives for each of `groups`, which has up to `each` for an item.
    pub fn add<T: Send>(
        mut self,
        groups: &mut [&mut [T]],
        each: usize,
        find: impl Fn(&mut [T], &mut Vec<Corner>) + Sync,
    ) {
        let mut rest = groups;
        while !rest.is_empty() {
            let mut items = 0;
            let fits = |group: &&&mut [T]| {
                items += group.len() + 1;
                items * each * 8 < self.most_corners
            };
            let count = rest.iter().take_while(fits).count().max(1);
            let (some, others) = rest.split_at_mut(count);
            let found = some.par_iter_mut().fold(Vec::new, |mut corners, group| {
                find(group, &mut corners);
                corners
            });
            found.collect::<Vec<_>>().into_iter().for_each(|corners| self.corners.extend(corners));
            rest = others;
            if rest.is_empty() || self.corners.len() * 8 > self.most_corners * 7 {
                self.settle();
            }
        }
    }

    fn settle(&mut self) {
        let [x, y] = [0, 1].map(|axis| self.queries.iter().map(|query| query.0[axis]).max().unwrap_or(0));
        self.corners.retain(|corner| corner.at[0] <= x && corner.at[1] <= y);
        self.corners.par_sort_unstable_by_key(|corner| corner.at[2]);
        let mut items = Vec::with_capacity(self.corners.len() + self.queries.len());
        let mut corners = self.corners.drain(..).peekable();
        for &([x, y, z], query) in &self.queries {
            while let Some(Corner { at, sign }) = corners.next_if(|corner| corner.at[2] <= z) {
                items.push(Item { x: at[0], y: at[1], query: CORNER, value: sign });
            }
            items.push(Item { x, y: y + 1, query, value: 0 });
        }
        let mut spare = items.clone();
        solve(&mut items, &mut spare, u32::BITS - (y + 1).leading_zeros(), &mut Blocks::new(x));
        for item in items.iter().filter(|item| item.query != CORNER) {
            self.sums[item.query as usize] += item.value;
        }
    }
}
