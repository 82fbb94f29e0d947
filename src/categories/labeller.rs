//! Gives each category a small id, in the order in which they are met.

use std::collections::hash_map::Entry;
use std::sync::{Mutex, MutexGuard, PoisonError};

use foldhash::HashMap;

use super::{Cells, Classes, Encoding, Key};

/// A category id. The default, 0, is null.
pub trait Id: bytemuck::Pod + Default + Eq + Send + Sync + TryFrom<usize> + Into<u32> {
    const ONE: Self;
    /// -1 in wrapping arithmetic. No category has this id.
    const MAX: Self;
    fn wrapping_add(self, other: Self) -> Self;

    #[inline(always)]
    fn index(self) -> usize {
        self.into() as usize
    }
}

macro_rules! id {
    ($($type:ty),*) => {$(
        impl Id for $type {
            const ONE: Self = 1;
            const MAX: Self = <$type>::MAX;
            #[inline(always)]
            fn wrapping_add(self, other: Self) -> Self {
                <$type>::wrapping_add(self, other)
            }
        }
    )*};
}
id!(u16, u32);

/// There are more categories than the id type can number.
#[derive(Debug)]
pub struct TooMany;

/// The ids given so far, shared between threads.
#[derive(Default)]
pub struct Dictionary<T>(Mutex<Entries<T>>);

#[derive(Default)]
struct Entries<T> {
    ids: HashMap<Key, T>,
    keys: Vec<Key>,
}

impl<T: Id> Dictionary<T> {
    fn entries(&self) -> MutexGuard<'_, Entries<T>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn id(&self, key: Key) -> Result<T, TooMany> {
        let Entries { ids, keys } = &mut *self.entries();
        match ids.entry(key) {
            Entry::Occupied(known) => Ok(*known.get()),
            Entry::Vacant(new) => {
                let id = T::try_from(keys.len() + 1).ok().filter(|&id| id != T::MAX).ok_or(TooMany)?;
                keys.push(key);
                Ok(*new.insert(id))
            }
        }
    }

    /// The key of each id. The entry for null means nothing.
    pub fn keys(&self) -> Vec<Key> {
        [&[Key::default()], &self.entries().keys[..]].concat()
    }
}

/// One thread's way to the [`Dictionary`], with caches that keep it off the lock.
pub struct Labeller<'a, T> {
    classes: &'a Classes,
    dictionary: &'a Dictionary<T>,
    /// By a hash of the key; id 0 marks a free place.
    recent: Vec<(Key, T)>,
    /// For cells of one or two bytes, by their bits under `table_for`; `T::MAX` until known.
    table: Box<[T; 1 << 16]>,
    table_for: Option<&'a Encoding>,
}

const RECENT_BITS: u32 = 14;
/// Cells are labelled in stretches of this many, and a uniform stretch takes one look-up.
const STRETCH: usize = 16;

impl<'a, T: Id> Labeller<'a, T> {
    pub fn new(classes: &'a Classes, dictionary: &'a Dictionary<T>) -> Self {
        let recent = vec![Default::default(); 1 << RECENT_BITS];
        Self { classes, dictionary, recent, table: Box::new([T::MAX; 1 << 16]), table_for: None }
    }

    /// Fills `ids` with the ids of as many `cells`, from index `first` on.
    pub fn label(
        &mut self,
        encoding: &'a Encoding,
        cells: &Cells,
        first: usize,
        ids: &mut [T],
    ) -> Result<(), TooMany> {
        let range = first..first + ids.len();
        if !cells.valid.is_empty() && cells.valid[range.clone()].contains(&0) {
            // What lies under a mask must not become a category.
            let mut last = (None, T::default());
            for (index, id) in range.zip(ids) {
                let bits = cells.bits(index);
                if bits != last.0 {
                    last = (bits, bits.map_or(Ok(T::default()), |bits| self.look_up(encoding, bits))?);
                }
                *id = last.1;
            }
            return Ok(());
        }
        match cells.cell_bytes() {
            1 => self.label_narrow::<u8>(encoding, &cells.as_slice()[range], ids),
            2 => self.label_narrow::<u16>(encoding, &cells.as_slice()[range], ids),
            4 => self.label_wide::<u32>(encoding, &cells.as_slice()[range], ids),
            _ => self.label_wide::<u64>(encoding, &cells.as_slice()[range], ids),
        }
    }

    fn label_narrow<B: Copy + Eq + Into<u16>>(
        &mut self,
        encoding: &'a Encoding,
        cells: &[B],
        ids: &mut [T],
    ) -> Result<(), TooMany> {
        if self
            .table_for
            .replace(encoding)
            .is_some_and(|last| !std::ptr::eq(last, encoding) && last != encoding)
        {
            self.table.fill(T::MAX);
        }
        let table = &*self.table;
        let known = |cell: B| table[usize::from(cell.into())];
        let (stretches, rest) = cells.as_chunks::<STRETCH>();
        let (id_stretches, id_rest) = ids.as_chunks_mut::<STRETCH>();
        for (cells, ids) in stretches.iter().zip(id_stretches) {
            if *cells == [cells[0]; STRETCH] {
                *ids = [known(cells[0]); STRETCH];
            } else {
                ids.iter_mut().zip(cells).for_each(|(id, &cell)| *id = known(cell));
            }
        }
        id_rest.iter_mut().zip(rest).for_each(|(id, &cell)| *id = known(cell));
        if ids.iter().fold(false, |unknown, &id| unknown | (id == T::MAX)) {
            for (id, &cell) in ids.iter_mut().zip(cells) {
                let bits: u16 = cell.into();
                if self.table[usize::from(bits)] == T::MAX {
                    self.table[usize::from(bits)] = self.look_up(encoding, bits.into())?;
                }
                *id = self.table[usize::from(bits)];
            }
        }
        Ok(())
    }

    fn label_wide<B: Copy + Eq + Into<u64>>(
        &mut self,
        encoding: &Encoding,
        cells: &[B],
        ids: &mut [T],
    ) -> Result<(), TooMany> {
        let Some(&first) = cells.first() else { return Ok(()) };
        let mut last = (first, self.look_up(encoding, first.into())?);
        for (cells, ids) in cells.chunks(STRETCH).zip(ids.chunks_mut(STRETCH)) {
            if *cells == [last.0; STRETCH] {
                ids.fill(last.1);
                continue;
            }
            for (&cell, id) in cells.iter().zip(ids) {
                if cell != last.0 {
                    last = (cell, self.look_up(encoding, cell.into())?);
                }
                *id = last.1;
            }
        }
        Ok(())
    }

    #[inline]
    fn look_up(&mut self, encoding: &Encoding, bits: u64) -> Result<T, TooMany> {
        use std::hash::BuildHasher;
        let Some(key) = encoding.value(bits).and_then(|value| self.classes.key(value)) else {
            return Ok(T::default());
        };
        let hash = foldhash::quality::FixedState::default().hash_one(key);
        let recent = &mut self.recent[(hash >> (64 - RECENT_BITS)) as usize];
        if recent.0 != key || recent.1 == T::default() {
            *recent = (key, self.dictionary.id(key)?);
        }
        Ok(recent.1)
    }
}
