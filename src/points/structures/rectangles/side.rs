//! One side of a split, with what it finds for a range cut into *heavy* sets and *light* categories.
//!
//! Lists are cut into blocks of X. A heavy set is made of whole blocks, and is a row or a column of the split's
//! matrix. What a range takes of a list after its last whole block is light, and is looked at one by one.

use std::ops::Range;

use super::half::{Half, HalfRange};
use super::stabbing::Stabbing;

/// What the heavy sets are, and how a light category is looked for on the other side.
#[derive(Clone, Copy, PartialEq)]
pub enum Scheme {
    /// Kaplan et al.: the nodes of a tree over a list's blocks, and a dictionary for each list.
    Canonical,
    /// Gao and He: a list's prefixes, and a test of emptiness.
    Prefixes,
}

struct LongList {
    places: Range<usize>,
    first_set: usize,
    /// Its categories, ascending, each with its block. One dictionary serves all of a list's sets.
    dictionary: Vec<(u32, u32)>,
}

pub struct Side {
    half: Half,
    stabbing: Stabbing,
    scheme: Scheme,
    /// X.
    block: usize,
    long: Vec<LongList>,
}

/// The categories in a range on one side.
#[derive(Default)]
pub struct Catch {
    reach: Option<HalfRange>,
    pub count: usize,
    pub heavy: Vec<usize>,
    /// The long lists, each with its blocks in `heavy`.
    blocks: Vec<(usize, u32)>,
    pub light: Vec<u32>,
}

impl Side {
    pub fn new(half: Half, stabbing: Stabbing, scheme: Scheme, block: usize) -> Self {
        let (mut side, mut sets) = (Self { half, stabbing, scheme, block, long: Vec::new() }, 0);
        for places in side.stabbing.long_lists(block) {
            let (blocks, mut dictionary) = (places.len() / block, Vec::new());
            if scheme == Scheme::Canonical {
                dictionary.reserve_exact(blocks * block);
                for number in 0..blocks {
                    side.visit(&places, number..number + 1, |category| {
                        dictionary.push((category, number as u32))
                    });
                }
                dictionary.sort_unstable();
            }
            side.long.push(LongList { places, first_set: sets, dictionary });
            sets += blocks;
        }
        side
    }

    /// Visits the categories in some blocks of a list.
    fn visit(&self, list: &Range<usize>, blocks: Range<usize>, mut visit: impl FnMut(u32)) {
        let [start, end] =
            [blocks.start, blocks.end].map(|blocks| list.end.min(list.start + blocks * self.block));
        self.stabbing.depths(start..end, &mut |depth| visit(self.half.categories[depth as usize]));
    }

    /// The first block of the heavy set that ends before block `end`. A prefix needs only the left children of
    /// the tree over blocks, of which one ends at each block.
    fn start_of_set(&self, end: usize) -> usize {
        if self.scheme == Scheme::Canonical { end & (end - 1) } else { 0 }
    }

    pub fn heavy_sets(&self) -> usize {
        self.long.last().map_or(0, |last| last.first_set + last.places.len() / self.block)
    }

    /// The heavy sets one after another, each as so many words with a bit for each category.
    pub fn bit_rows(&self, words: usize) -> Vec<u64> {
        let mut rows = vec![0; self.heavy_sets() * words];
        for list in &self.long {
            for end in 1..=list.places.len() / self.block {
                let (row, mut start) = ((list.first_set + end - 1) * words, self.start_of_set(end));
                if self.scheme == Scheme::Prefixes && end > 1 {
                    rows.copy_within(row - words..row, row);
                    start = end - 1;
                }
                self.visit(&list.places, start..end, |category| {
                    rows[row + category as usize / 64] |= 1 << (category % 64)
                });
            }
        }
        rows
    }

    pub fn catch(&self, xs: &Range<usize>, depth: usize) -> Catch {
        let mut catch = Catch { reach: self.half.reach(xs, depth), ..Catch::default() };
        for prefix in catch.reach.iter().flat_map(|&reach| self.stabbing.prefixes(reach)) {
            let blocks = prefix.len() / self.block;
            catch.count += prefix.len();
            self.visit(&prefix, blocks..blocks + 1, |category| catch.light.push(category));
            if blocks > 0 {
                let list = self.long.partition_point(|list| list.places.start < prefix.start);
                let ends = std::iter::successors(Some(blocks), |&end| {
                    Some(self.start_of_set(end)).filter(|&end| end > 0)
                });
                catch.heavy.extend(ends.map(|end| self.long[list].first_set + end - 1));
                catch.blocks.push((list, blocks as u32));
            }
        }
        catch
    }

    /// Whether a category that is not light in `catch` is in it.
    pub fn is_heavy(&self, category: u32, catch: &Catch) -> bool {
        if self.scheme == Scheme::Prefixes {
            return !catch.heavy.is_empty()
                && catch.reach.is_some_and(|reach| self.half.has(category, reach));
        }
        catch.blocks.iter().any(|&(list, blocks)| {
            let dictionary = &self.long[list].dictionary;
            dictionary
                .binary_search_by_key(&category, |entry| entry.0)
                .is_ok_and(|at| dictionary[at].1 < blocks)
        })
    }
}
