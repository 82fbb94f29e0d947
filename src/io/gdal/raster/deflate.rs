//! DEFLATE (RFC 1950 and 1951) for tiles that are made of patches.
//!
//! In such a tile a cell nearly always repeats the one to its left or one in the row above. A general
//! compressor finds the row above only after a long search: libdeflate's level 1 gives files up to three
//! times the size of its default level's, and that level takes as long as all the rest of a run. Looking
//! in just those places is faster than the one and about as small as the other. Noisy tiles of small cells go to libdeflate.
//! Those of real numbers have few matches, which are also found faster by knowing where to look.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use libdeflater::{CompressionLvl, Compressor};

const SHORTEST: usize = 3;
const LONGEST: usize = 258;
const FARTHEST: usize = 32_768;
const END: usize = 256;
/// A tile is noisy if it takes more than a token for this many bytes.
const BYTES_A_TOKEN: usize = 5;
/// The order in which a block's header lists the lengths of the code for code lengths.
const HEADER_ORDER: [usize; 19] = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];

/// A literal byte or a match's length, as its symbol, with the extra bits and the match's distance less 1.
#[derive(Clone, Copy)]
struct Token {
    symbol: u16,
    extra: u8,
    back: u16,
}

impl Token {
    #[inline(always)]
    fn literal(byte: u8) -> Self {
        Self { symbol: byte.into(), extra: 0, back: 0 }
    }

    #[inline(always)]
    fn repeat(length: usize, distance: usize) -> Self {
        let (symbol, _, extra) = if length == LONGEST { (28, 0, 0) } else { bucket(length - SHORTEST, 4) };
        Self { symbol: (END + 1 + symbol) as u16, extra: extra as u8, back: (distance - 1) as u16 }
    }
}

pub struct Deflater {
    general: Compressor,
    tokens: Vec<Token>,
}

impl Default for Deflater {
    fn default() -> Self {
        Self { general: Compressor::new(CompressionLvl::new(1).unwrap_or_default()), tokens: Vec::new() }
    }
}

/// The symbol, the number of extra bits and their value for `offset`, where `group` symbols share each number of bits.
#[inline(always)]
fn bucket(offset: usize, group: usize) -> (usize, u32, usize) {
    let bits = (offset / group).checked_ilog2().unwrap_or(0);
    (group * bits as usize + (offset >> bits), bits, offset & ((1 << bits) - 1))
}

/// How many bytes from `at` on, up to the longest match, repeat those `distance` before them.
#[inline(always)]
fn match_length(bytes: &[u8], at: usize, distance: usize) -> usize {
    let Some(from) = at.checked_sub(distance) else { return 0 };
    let most = LONGEST.min(bytes.len() - at);
    let (now, before) = (&bytes[at..][..most], &bytes[from..][..most]);
    let mut length = 0;
    for (now, before) in now.as_chunks().0.iter().zip(before.as_chunks().0) {
        match u128::from_le_bytes(*now) ^ u128::from_le_bytes(*before) {
            0 => length += 16,
            difference => return length + difference.trailing_zeros() as usize / 8,
        }
    }
    length + now[length..].iter().zip(&before[length..]).take_while(|(a, b)| a == b).count()
}

/// As [`match_length`], in whole cells. `distance` is still in bytes.
#[inline(always)]
fn matching_cells(cells: &[[u8; 4]], index: usize, distance: usize) -> usize {
    match cells.get(index.wrapping_sub(distance / 4)) {
        Some(&other) if other == cells[index] && (1..=FARTHEST).contains(&distance) => {
            match_length(cells.as_flattened(), 4 * index, distance) / 4
        }
        _ => 0,
    }
}

impl Deflater {
    /// Replaces `packed` with the zlib stream of `bytes`: rows of `row` bytes, in cells of `cell` bytes.
    pub fn pack(
        &mut self,
        bytes: &[u8],
        row: usize,
        cell: usize,
        packed: &mut Vec<u8>,
    ) -> std::io::Result<()> {
        let is_near = row + cell <= FARTHEST && row > cell;
        if is_near && self.tokenise(bytes, [cell, row, row + cell, row - cell]) {
            self.write(bytes, packed);
        } else if is_near && cell == 4 {
            self.pack_cells(bytes, row, packed);
        } else {
            packed.resize(self.general.zlib_compress_bound(bytes.len()), 0);
            let len = self.general.zlib_compress(bytes, packed).map_err(std::io::Error::other)?;
            packed.truncate(len);
        }
        Ok(())
    }

    /// As [`Self::pack`], for bytes that are noise except where they repeat the one before or the row above.
    pub fn pack_planes(&mut self, bytes: &[u8], row: usize, packed: &mut Vec<u8>) {
        let word =
            |at: usize| bytes.get(at..).and_then(<[u8]>::first_chunk).map(|word| u32::from_le_bytes(*word));
        let (row, mut at) = (if row <= FARTHEST { row } else { 1 }, 0);
        self.tokens.clear();
        while at < bytes.len() {
            let own = word(at);
            if own.is_some() && (own == word(at.wrapping_sub(1)) || own == word(at.wrapping_sub(row))) {
                let [run, above] = [1, row].map(|distance| match_length(bytes, at, distance));
                let (length, distance) = if above > run + 2 { (above, row) } else { (run, 1) };
                if length >= SHORTEST {
                    self.tokens.push(Token::repeat(length, distance));
                    at += length;
                    continue;
                }
            }
            self.tokens.push(Token::literal(bytes[at]));
            at += 1;
        }
        self.write(bytes, packed);
    }

    /// As [`Self::pack`], for noisy cells of four bytes. It takes the row above or the last cell with the same value, whichever
    /// matches further.
    pub fn pack_cells(&mut self, bytes: &[u8], row: usize, packed: &mut Vec<u8>) {
        let (cells, mut seen, mut index) = (bytes.as_chunks::<4>().0, [0u32; 1 << 12], 0);
        self.tokens.clear();
        while let Some(&cell) = cells.get(index) {
            let slot = u32::from_le_bytes(cell).wrapping_mul(0x9e37_79b1) >> 20;
            let back = 4 * (index - std::mem::replace(&mut seen[slot as usize], index as u32) as usize);
            let (recent, above) = (matching_cells(cells, index, back), matching_cells(cells, index, row));
            match if above > recent { (above, row) } else { (recent, back) } {
                (0, _) => self.tokens.extend(cell.map(Token::literal)),
                (length, distance) => self.tokens.push(Token::repeat(4 * length, distance)),
            }
            index += above.max(recent).max(1);
        }
        self.write(bytes, packed);
    }

    /// Takes the longest match at each place; false as soon as the tile proves noisy.
    fn tokenise(&mut self, bytes: &[u8], distances: [usize; 4]) -> bool {
        self.tokens.clear();
        let mut at = 0;
        while at < bytes.len() {
            // A run is the cheapest match to write, so the others must be a little longer to beat it.
            let (mut length, mut best) = (match_length(bytes, at, distances[0]), distances[0]);
            let mut to_beat = length.max(SHORTEST) + distances[0];
            for &distance in &distances[1..] {
                if to_beat >= LONGEST {
                    break;
                }
                let found = match_length(bytes, at, distance);
                if found > to_beat {
                    (length, best, to_beat) = (found, distance, found);
                }
            }
            self.tokens.push(if length < SHORTEST {
                Token::literal(bytes[at])
            } else {
                Token::repeat(length, best)
            });
            at += if length < SHORTEST { 1 } else { length };
            if self.tokens.len() > 512 + at / BYTES_A_TOKEN {
                return false;
            }
        }
        true
    }

    /// Writes the tokens of `bytes` as one block with Huffman codes of its own.
    fn write(&mut self, bytes: &[u8], packed: &mut Vec<u8>) {
        self.tokens.push(Token { symbol: END as u16, extra: 0, back: 0 });
        let (mut symbol_uses, mut distance_uses) = ([0; 286], [0; 30]);
        for token in &self.tokens {
            symbol_uses[usize::from(token.symbol)] += 1;
            if usize::from(token.symbol) > END {
                distance_uses[bucket(token.back.into(), 2).0] += 1;
            }
        }
        let (symbol_codes, distance_codes) = (huffman(&symbol_uses, 15), huffman(&distance_uses, 15));

        // The header lists every code's length, with symbols 17 and 18 for runs of zeros.
        let lengths: Vec<u32> = symbol_codes.iter().chain(&distance_codes).map(|code| code.1).collect();
        let listed =
            lengths.chunk_by(|a, b| (*a, *b) == (0, 0)).flat_map(|run| run.chunks(138)).flat_map(|run| {
                let (entry, times) = match run.len() as u64 {
                    zeros @ 11.. => ((18, zeros - 11, 7), 1),
                    zeros @ 3.. => ((17, zeros - 3, 3), 1),
                    _ => ((run[0] as usize, 0, 0), run.len()),
                };
                std::iter::repeat_n(entry, times)
            });
        let mut length_uses = [0; 19];
        listed.clone().for_each(|entry| length_uses[entry.0] += 1);
        let length_codes = huffman(&length_uses, 7);

        // A token takes at most 48 bits, and the header 300 bytes.
        packed.resize(packed.len().max(6 * self.tokens.len() + 512), 0);
        let mut out = Bits { bytes: packed, len: 0, pending: 0, count: 0 };
        out.put((0x0178, 16));
        // The last block; dynamic codes; all 286 symbols, 30 distances and 19 code lengths.
        [(1, 1), (2, 2), (286 - 257, 5), (30 - 1, 5), (19 - 4, 4)]
            .into_iter()
            .for_each(|field| out.put(field));
        HEADER_ORDER.iter().for_each(|&symbol| out.put((length_codes[symbol].1.into(), 3)));
        for (symbol, extra, bits) in listed {
            out.put(length_codes[symbol]);
            out.put((extra, bits));
        }
        for token in &self.tokens {
            let symbol = usize::from(token.symbol);
            let (code, length) = symbol_codes[symbol];
            if symbol <= END {
                out.put((code, length));
                continue;
            }
            let bits = if (265..285).contains(&symbol) { (symbol as u32 - 261) / 4 } else { 0 };
            let (distance, more_bits, more) = bucket(token.back.into(), 2);
            let (far, far_length) = distance_codes[distance];
            let both =
                code | (u64::from(token.extra) | (far | (more as u64) << far_length) << bits) << length;
            out.put((both, length + bits + far_length + more_bits));
        }
        let len = out.len + usize::from(out.count > 0);
        packed.truncate(len);
        packed.extend(libdeflater::adler32(bytes).to_be_bytes());
    }
}

/// Writes bits, the lowest first.
struct Bits<'a> {
    bytes: &'a mut [u8],
    len: usize,
    pending: u64,
    count: u32,
}

impl Bits<'_> {
    /// At most 56 bits.
    #[inline(always)]
    fn put(&mut self, (bits, count): (u64, u32)) {
        self.pending |= bits << self.count;
        self.count += count;
        self.bytes[self.len..][..8].copy_from_slice(&self.pending.to_le_bytes());
        self.len += self.count as usize / 8;
        (self.pending, self.count) = (self.pending >> (self.count & !7), self.count % 8);
    }
}

/// Each symbol's canonical code, reversed for writing, and its length of at most `longest` bits.
pub(super) fn huffman(uses: &[u32], longest: u32) -> Vec<(u64, u32)> {
    // A complete code has two symbols or more.
    let spare = (0..uses.len()).filter(|&symbol| uses[symbol] == 0);
    let mut symbols: Vec<usize> = (0..uses.len()).filter(|&symbol| uses[symbol] > 0).collect();
    symbols.extend(spare.take(2usize.saturating_sub(symbols.len())));
    let mut codes = vec![(0, 0); uses.len()];
    // Halving the counts evens the tree out, until it is shallow enough.
    for halvings in 0.. {
        let mut heap: BinaryHeap<_> = symbols
            .iter()
            .enumerate()
            .map(|(node, &symbol)| Reverse(((uses[symbol] >> halvings).max(1), node)))
            .collect();
        let mut parents = vec![0; 2 * symbols.len() - 1];
        for parent in symbols.len()..parents.len() {
            let children = [heap.pop(), heap.pop()].into_iter().flatten();
            let weight = children
                .map(|Reverse((weight, node))| {
                    parents[node] = parent;
                    weight
                })
                .sum();
            heap.push(Reverse((weight, parent)));
        }
        let mut depths = vec![0; parents.len()];
        (0..parents.len() - 1).rev().for_each(|node| depths[node] = depths[parents[node]] + 1);
        if depths.iter().all(|&depth| depth <= longest) {
            symbols.iter().zip(depths).for_each(|(&symbol, depth)| codes[symbol].1 = depth);
            break;
        }
    }
    symbols.sort_unstable_by_key(|&symbol| (codes[symbol].1, symbol));
    // The codes count up, as fractions with the first bit at the top.
    let mut next = 0u64;
    for symbol in symbols {
        codes[symbol].0 = next.reverse_bits();
        next = next.wrapping_add(1 << (64 - codes[symbol].1));
    }
    codes
}
