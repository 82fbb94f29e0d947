//! The categories of one tile, numbered from 1.

use crate::categories::Id;

#[derive(Default)]
pub struct Palette<T> {
    /// By id: the category's number, or `UNSEEN`. Null has 0.
    numbers: Vec<u32>,
    /// By number - 1.
    ids: Vec<T>,
}

const UNSEEN: u32 = u32::MAX;

impl<T: Id> Palette<T> {
    /// Forgets every category, and makes room for ids below `ids`.
    pub fn reset(&mut self, ids: usize) {
        self.ids.drain(..).for_each(|id| self.numbers[id.index()] = UNSEEN);
        self.numbers.resize(ids.max(1), UNSEEN);
        self.numbers[0] = 0;
    }

    /// The number of a category, which is added if it is new.
    #[inline(always)]
    pub fn add(&mut self, id: T) -> u32 {
        let number = &mut self.numbers[id.index()];
        if *number == UNSEEN {
            self.ids.push(id);
            *number = self.ids.len() as u32;
        }
        *number
    }

    /// The number of a category that was added.
    #[inline(always)]
    pub fn number(&self, id: T) -> usize {
        self.numbers[id.index()] as usize
    }

    /// By id. Those of the ids that were not added mean nothing.
    pub fn numbers(&self) -> &[u32] {
        &self.numbers
    }

    pub fn ids(&self) -> &[T] {
        &self.ids
    }

    /// Renumbers the categories in the order of `key`.
    pub fn sort_by_key<K: Ord>(&mut self, key: impl Fn(T) -> K) {
        self.ids.sort_unstable_by_key(|&id| key(id));
        (1..).zip(&self.ids).for_each(|(number, id)| self.numbers[id.index()] = number);
    }
}
