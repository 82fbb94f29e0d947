//! A block's cells and its pairs, each as a plane of ids, so that the windows' pairs can be counted as cells are.

use foldhash::HashMap;

use crate::categories::Id;
use crate::error::{Result, bail};
use crate::focal::view::{Plane, View};
use crate::measures::Pattern;
use crate::raster::Rect;
use crate::simd::{Vectors, ones, vectorised};

/// The most kinds of pairs that a block may have.
pub const MOST_KINDS: usize = 1 << 19;

/// What an id stands for.
#[derive(Clone, Copy)]
pub enum Role {
    Cells(u32),
    /// With the ids of its cells, the smaller first.
    Pairs(u32, u32),
}

#[derive(Default)]
pub struct PairPlanes {
    /// The cells, the pairs side by side, and those one above the other. 0 is what does not count.
    /// Where maps are compared, the second has the later map's cells as like pairs, and the third is empty.
    pub planes: [Plane<u32>; 3],
    /// The ids of pairs begin here.
    first_kind: u32,
    kinds: Vec<(u32, u32)>,
    known: KnownKinds,
}

/// The ids of the kinds of unlike pairs.
#[derive(Default)]
struct KnownKinds {
    all: HashMap<(u32, u32), u32>,
    /// Those of the first [`FEW`] categories, or 0.
    of_few: Vec<u32>,
}

const FEW: u32 = 64;

impl KnownKinds {
    /// A new kind is added to `kinds`, whose ids begin at `first`.
    #[inline(always)]
    fn id(&mut self, kind: (u32, u32), first: u32, kinds: &mut Vec<(u32, u32)>) -> u32 {
        let quick = if kind.1 < FEW { &mut self.of_few[(kind.0 * FEW + kind.1) as usize] } else { &mut 0 };
        if *quick == 0 {
            *quick = *self.all.entry(kind).or_insert_with(|| {
                kinds.push(kind);
                first + kinds.len() as u32 - 1
            });
        }
        *quick
    }
}

impl PairPlanes {
    pub fn ids(&self) -> usize {
        self.first_kind as usize + self.kinds.len()
    }

    #[inline]
    pub fn role(&self, id: u32) -> Role {
        id.checked_sub(self.first_kind).map_or(Role::Cells(id), |kind| {
            Role::Pairs(self.kinds[kind as usize].0, self.kinds[kind as usize].1)
        })
    }

    /// For the cells `area` of a view. `classes` are by id: what the category counts as, which is at most that id or 2.
    pub fn fill<T: Id>(
        &mut self,
        simd: Vectors,
        view: &View<T>,
        area: Rect,
        classes: &[u32],
        pattern: Pattern,
    ) -> Result<()> {
        let first = classes.len().max(3) as u32;
        self.planes.iter_mut().for_each(|plane| plane.reset(area.width, area.height));
        self.first_kind = first;
        self.known.all.clear();
        self.known.of_few = vec![0; (FEW * FEW) as usize];
        self.kinds.clear();
        self.kinds.extend((0..first).map(|id| (id, id)));
        let (mut above, mut own) = (vec![0; area.width + 1], vec![0; area.width + 1]);
        for (y, row) in view.layers[0][area.rows()].iter().enumerate() {
            row.runs(area.columns(), |id, run| {
                own[1 + run.start - area.x..1 + run.end - area.x].fill(classes[id.index()])
            });
            let [cells, across, down] = self.planes.each_mut().map(|plane| plane.ids_mut(y));
            cells.copy_from_slice(&own[1..]);
            if pattern.compares() {
                let later = across.iter_mut().zip(&view.layers[1][area.y + y].ids[area.columns()]);
                vectorised!(
                    simd,
                    later.for_each(
                        |(pair, &id)| *pair = if id == T::default() { 0 } else { first + id.into() }
                    )
                );
                down.fill(0);
                continue;
            }
            for (pairs, others) in [(across, &own[..area.width]), (down, &above[1..])] {
                // An unlike pair is marked, and a like one has the id of its kind.
                let (unlike, like, step) = match pattern {
                    Pattern::Edges | Pattern::Likes | Pattern::Hidden | Pattern::Clumps => (0, first, !0),
                    Pattern::Adjacency => (1, first, !0),
                    Pattern::Kinds => (1, 0, 0),
                    Pattern::Surplus | Pattern::Turnover => (0, 0, 0),
                };
                vectorised!(
                    simd,
                    for (pair, (&a, &b)) in pairs.iter_mut().zip(own[1..].iter().zip(others)) {
                        let id = if a == b { like + (a & step) } else { unlike };
                        *pair = if a.min(b) > 0 { id } else { 0 };
                    }
                );
                for start in (0..area.width).step_by(64).take_while(|_| unlike == 1) {
                    let pairs = &mut pairs[start..(start + 64).min(area.width)];
                    let flag = |bits: u64, &pair: &u32| 2 * bits + u64::from(pair == 1);
                    for x in ones(pairs.iter().rev().fold(0, flag)) {
                        let (a, b) = (own[1 + start + x], others[start + x]);
                        pairs[x] = self.known.id((a.min(b), a.max(b)), first, &mut self.kinds);
                    }
                }
            }
            if self.known.all.len() > MOST_KINDS {
                bail!(
                    Resources,
                    "The raster has too many different pairs of classes for contagion and juxtaposition. \
                     Group its values with bins= or reclass="
                );
            }
            std::mem::swap(&mut above, &mut own);
        }
        self.planes.iter_mut().for_each(|plane| plane.mark_runs(simd));
        Ok(())
    }
}
