//! Gives each category a small id, in the order in which they are met.

use std::collections::hash_map::Entry;
use std::sync::{Mutex, MutexGuard, PoisonError};

use foldhash::HashMap;

use super::{Classes, Key};
use crate::raster::{Cells, Encoding};
use crate::simd::{Vectors, changes, vectorised};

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
    vectors: Vectors,
    classes: &'a Classes,
    dictionary: &'a Dictionary<T>,
    /// By a hash of the key; id 0 marks a free place.
    recent: Vec<(Key, T)>,
    /// For cells of one or two bytes, by their bits under `table_for`; `T::MAX` until known.
    table: Box<[T; 1 << 16]>,
    table_for: Option<&'a Encoding>,
}

const RECENT_BITS: u32 = 14;
/// Runs are painted in strokes of this many cells.
const STROKE: usize = 64;

impl<'a, T: Id> Labeller<'a, T> {
    pub fn new(vectors: Vectors, classes: &'a Classes, dictionary: &'a Dictionary<T>) -> Self {
        let recent = vec![Default::default(); 1 << RECENT_BITS];
        Self { vectors, classes, dictionary, recent, table: Box::new([T::MAX; 1 << 16]), table_for: None }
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
            let null = self.id_of(self.classes.key_of_null())?;
            let mut last = (None, null);
            for (index, id) in range.zip(ids) {
                let bits = cells.bits(index);
                if bits != last.0 {
                    last = (bits, bits.map_or(Ok(null), |bits| self.look_up(encoding, bits))?);
                }
                *id = last.1;
            }
            return Ok(());
        }
        if self
            .table_for
            .replace(encoding)
            .is_some_and(|last| !std::ptr::eq(last, encoding) && last != encoding)
        {
            self.table.fill(T::MAX);
        }
        match cells.cell_bytes() {
            4 if self.classes.is_presence() => {
                self.label_presence::<u32>(encoding, &cells.as_slice()[range], ids)
            }
            8 if self.classes.is_presence() => {
                self.label_presence::<u64>(encoding, &cells.as_slice()[range], ids)
            }
            1 => self.label_runs::<u8>(encoding, &cells.as_slice()[range], ids),
            2 => self.label_runs::<u16>(encoding, &cells.as_slice()[range], ids),
            4 => self.label_runs::<u32>(encoding, &cells.as_slice()[range], ids),
            _ => self.label_runs::<u64>(encoding, &cells.as_slice()[range], ids),
        }
    }

    /// Measurements differ from cell to cell, so only one of them is looked up.
    fn label_presence<B: Copy + Into<u64>>(
        &mut self,
        encoding: &Encoding,
        cells: &[B],
        ids: &mut [T],
    ) -> Result<(), TooMany> {
        let Some(&known) = cells.iter().find(|&&cell| encoding.value(cell.into()).is_some()) else {
            ids.fill(T::default());
            return Ok(());
        };
        let id = self.look_up(encoding, known.into())?;
        // Most rasters have no value that is as far from 0 as those in doubt.
        let size = |[low, high]: [f64; 2]| low.max(-high).max(0.0);
        let (least, mut is_far) =
            (encoding.doubts.iter().map(|own| size(own.range)).fold(f64::NAN, f64::min), false);
        for (own, &cell) in ids.iter_mut().zip(cells) {
            let has_value = encoding.value(cell.into()).is_some();
            *own = if has_value { id } else { T::default() };
            is_far |= has_value & (encoding.cell.decode(cell.into()).float().abs() >= least);
        }
        let mut far = cells.iter().take_while(|_| is_far).map(|&cell| cell.into());
        if let Some((bits, value)) =
            far.find_map(|bits| encoding.doubt_about(bits).and_then(|_| Some((bits, encoding.value(bits)?))))
        {
            self.classes.question(encoding, bits, value);
        }
        Ok(())
    }

    /// Looks up the first cell of each run and paints a whole stroke from there, over which later runs paint.
    fn label_runs<B: bytemuck::Pod + Eq + Into<u64>>(
        &mut self,
        encoding: &Encoding,
        cells: &[B],
        ids: &mut [T],
    ) -> Result<(), TooMany> {
        vectorised!(self.vectors, simd => {
            let mut id = T::default();
            for first in (0..cells.len()).step_by(STROKE) {
                let mut starts = changes(simd, cells, first) | u64::from(first == 0);
                if starts.count_ones() > 16 || first + 2 * STROKE > cells.len() {
                    for (out, &cell) in ids[first..].iter_mut().zip(&cells[first..]).take(STROKE) {
                        id = self.id(encoding, cell)?;
                        *out = id;
                    }
                    continue;
                }
                ids[first..][..STROKE].fill(id);
                while starts != 0 {
                    let x = first + starts.trailing_zeros() as usize;
                    id = self.id(encoding, cells[x])?;
                    ids[x..][..STROKE].fill(id);
                    starts &= starts - 1;
                }
            }
            Ok(())
        })
    }

    #[inline(always)]
    fn id<B: Into<u64>>(&mut self, encoding: &Encoding, cell: B) -> Result<T, TooMany> {
        let bits = cell.into();
        if size_of::<B>() > 2 {
            return self.look_up(encoding, bits);
        }
        if self.table[bits as usize] == T::MAX {
            self.table[bits as usize] = self.look_up(encoding, bits)?;
        }
        Ok(self.table[bits as usize])
    }

    #[inline(never)]
    fn look_up(&mut self, encoding: &Encoding, bits: u64) -> Result<T, TooMany> {
        self.id_of(self.classes.key(encoding, bits))
    }

    #[inline(always)]
    fn id_of(&mut self, key: Option<Key>) -> Result<T, TooMany> {
        use std::hash::BuildHasher;
        let Some(key) = key else {
            return Ok(T::default());
        };
        let hash = foldhash::quality::FixedState::default().hash_one(key);
        let recent = &mut self.recent[(hash >> (64 - RECENT_BITS)) as usize];
        if recent.0 != key || recent.1 == T::default() {
            *recent = (key, self.dictionary.id(key)?);
            self.classes.met.add(self.classes.value(key));
        }
        Ok(recent.1)
    }
}
