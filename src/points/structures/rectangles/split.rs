//! A node of the tree over y: its two sides, and how many categories their heavy sets share.

use std::ops::Range;

use super::half::{Dot, Half, SignedBox};
use super::side::{Catch, Scheme, Side};
use super::stabbing::{Amount, Layering, Stabbing};

/// A rectangle in ranks: those of x, and those of y among a split's points.
pub type Rectangle = [Range<usize>; 2];

#[derive(Clone, Copy)]
pub struct Recipe {
    pub layout: Layering,
    pub scheme: Scheme,
    /// X. Without it, each split takes that of Gao and He's Theorem 5 or 9 for its points.
    pub block: Option<usize>,
    pub categories: usize,
}

pub struct Split {
    middle: usize,
    sides: [Side; 2],
    /// A row for each heavy set of the lower side, and a column for each of the upper.
    shared: Vec<u32>,
}

fn halves(dots: &[Dot]) -> [(Half, Vec<SignedBox>); 2] {
    let (lower, upper) = dots.split_at(dots.len() / 2);
    [Half::new(lower.iter().rev().copied()), Half::new(upper.iter().copied())]
}

impl Recipe {
    fn words(&self) -> usize {
        self.categories.div_ceil(64)
    }

    fn block(&self, dots: &[Dot]) -> usize {
        let (half, bits) = (dots.len() / 2, dots.len().ilog2() as usize);
        let usual = (half * if self.layout.stores_lists { bits } else { bits * bits }).isqrt();
        self.block.unwrap_or(usual).clamp(1, u32::MAX as usize)
    }

    /// The bytes of the split of `dots` that stay, and the more while it is built. `long` gives what a side has in
    /// whole blocks of so many, from its signed_boxes.
    pub fn bytes(&self, dots: &[Dot], long: impl Fn(&[SignedBox], &Amount, usize) -> usize) -> [usize; 2] {
        let signed_boxes = halves(dots).map(|half| half.1);
        let amounts = [0, 1].map(|side| self.layout.amount(&signed_boxes[side]));
        let block = self.block(dots);
        // No list has a category twice.
        let sets = [0, 1].map(|side| {
            if block > self.categories { 0 } else { long(&signed_boxes[side], &amounts[side], block) / block }
        });
        let for_set =
            [128 + if self.scheme == Scheme::Canonical { 8 * block } else { 0 }, 8 * self.words() + 32];
        let matrix = [sets[0].saturating_mul(sets[1]).saturating_mul(4).min(1 << 50), 0];
        [0, 1].map(|part| {
            let lists = amounts[0].bytes[part] + amounts[1].bytes[part];
            lists + Half::BYTES[part] * dots.len() + for_set[part] * (sets[0] + sets[1]) + matrix[part]
        })
    }
}

impl Split {
    /// Without its matrix. `least_block` raises an X that the recipe leaves open, given the lists' length.
    fn with_sides(dots: &[Dot], recipe: &Recipe, least_block: impl Fn(f64) -> f64) -> Self {
        let halves = halves(dots);
        let listed = || recipe.layout.amount(&halves[0].1).listed as f64;
        let least = if recipe.block.is_some() { 0 } else { least_block(listed()) as usize };
        let block = recipe.block(dots).max(least);
        let sides = halves.map(|(half, signed_boxes)| {
            Side::new(half, Stabbing::new(&signed_boxes, recipe.layout), recipe.scheme, block)
        });
        Self { middle: dots.len() / 2, sides, shared: Vec::new() }
    }

    /// Works out those cells of the matrix that are not 0 yet, as a product of bit matrices.
    fn multiply(&mut self, words: usize) {
        let [rows, columns] = self.sides.each_ref().map(|side| side.bit_rows(words));
        let pairs = rows.chunks(words).flat_map(|row| columns.chunks(words).map(move |column| (row, column)));
        for (cell, (row, column)) in self.shared.iter_mut().zip(pairs).filter(|(cell, _)| **cell != 0) {
            *cell = row.iter().zip(column).map(|(row, column)| (row & column).count_ones()).sum();
        }
    }

    fn cells(&self) -> usize {
        self.sides.iter().map(Side::heavy_sets).product()
    }

    pub fn new(dots: &[Dot], recipe: &Recipe) -> Self {
        let mut split = Self::with_sides(dots, recipe, |_| 0.0);
        split.shared = vec![1; split.cells()];
        split.multiply(recipe.words());
        split
    }

    /// With just the cells that these rectangles read (Kaplan et al., Theorem 5.1), and with the X at which the
    /// product costs what they do (Corollary 4.2).
    pub fn for_batch(dots: &[Dot], recipe: &Recipe, batch: &[Rectangle]) -> Self {
        let balanced =
            |listed: f64| (listed * listed * recipe.words() as f64 / (64.0 * batch.len() as f64)).cbrt();
        let mut split = Self::with_sides(dots, recipe, balanced);
        let mut wanted = vec![0; split.cells()];
        for rectangle in batch.iter().filter(|_| split.cells() > 0) {
            split.cells_of(&split.catches(rectangle)).for_each(|cell| wanted[cell] = 1);
        }
        split.shared = wanted;
        split.multiply(recipe.words());
        split
    }

    fn catches(&self, [xs, ys]: &Rectangle) -> [Catch; 2] {
        [self.sides[0].catch(xs, self.middle - ys.start), self.sides[1].catch(xs, ys.end - self.middle)]
    }

    fn cells_of(&self, [lower, upper]: &[Catch; 2]) -> impl Iterator<Item = usize> {
        let columns = self.sides[1].heavy_sets();
        lower.heavy.iter().flat_map(move |row| upper.heavy.iter().map(move |column| row * columns + column))
    }

    /// Of a rectangle that reaches across the middle: the categories of both sides, less those that they share.
    /// `sides` is 0 for each category, before and after.
    pub fn richness(&self, rectangle: &Rectangle, sides: &mut [u8]) -> u32 {
        let catches = self.catches(rectangle);
        let mut shared: usize = self.cells_of(&catches).map(|cell| self.shared[cell] as usize).sum();
        for (own, catch) in catches.iter().enumerate() {
            catch.light.iter().for_each(|&category| sides[category as usize] |= 1 << own);
        }
        for (own, other) in [(0, 1), (1, 0)] {
            shared += catches[own]
                .light
                .iter()
                .filter(|&&category| match std::mem::take(&mut sides[category as usize]) {
                    0 => false,
                    0b11 => true,
                    _ => self.sides[other].is_heavy(category, &catches[other]),
                })
                .count();
        }
        (catches[0].count + catches[1].count - shared) as u32
    }
}
