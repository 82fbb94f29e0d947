//! DEFLATE (RFC 1950 and 1951) for tiles that are made of patches.
//!
//! In such a tile a cell nearly always repeats the one to its left or one in the row above. A general
//! compressor finds the row above only after a long search: libdeflate's level 1 gives files up to three
//! times the size of its default level's, and that level takes as long as all the rest of a run. Looking
//! in just those places is faster than the one and about as small as the other. Noisy tiles go to libdeflate.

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

/// A literal byte or a match's length, as its symbol, with the extra bits and the match's candidate.
#[derive(Clone, Copy)]
struct Token {
    symbol: u16,
    extra: u8,
    candidate: u8,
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

impl Deflater {
    /// Replaces `packed` with the zlib stream of `bytes`: rows of `row` bytes, in cells of `cell` bytes.
    pub fn pack(
        &mut self,
        bytes: &[u8],
        row: usize,
        cell: usize,
        packed: &mut Vec<u8>,
    ) -> std::io::Result<()> {
        let distances = [cell, row, row + cell, row - cell];
        if row + cell <= FARTHEST && row > cell && self.tokenise(bytes, distances) {
            self.write(distances, packed);
            packed.extend(libdeflater::adler32(bytes).to_be_bytes());
        } else {
            packed.resize(self.general.zlib_compress_bound(bytes.len()), 0);
            let len = self.general.zlib_compress(bytes, packed).map_err(std::io::Error::other)?;
            packed.truncate(len);
        }
        Ok(())
    }

    /// Takes the longest match at each place; false as soon as the tile proves noisy.
    fn tokenise(&mut self, bytes: &[u8], distances: [usize; 4]) -> bool {
        self.tokens.clear();
        let mut at = 0;
        while at < bytes.len() {
            // A run is the cheapest match to write, so the others must be a little longer to beat it.
            let (mut length, mut candidate) = (match_length(bytes, at, distances[0]), 0);
            let mut to_beat = length.max(SHORTEST) + distances[0];
            for (other, &distance) in (1..).zip(&distances[1..]) {
                if to_beat >= LONGEST {
                    break;
                }
                let found = match_length(bytes, at, distance);
                if found > to_beat {
                    (length, candidate, to_beat) = (found, other, found);
                }
            }
            let (symbol, extra) = match length {
                ..SHORTEST => (bytes[at].into(), 0),
                LONGEST => (285, 0),
                _ => {
                    let (symbol, _, extra) = bucket(length - SHORTEST, 4);
                    (END + 1 + symbol, extra)
                }
            };
            self.tokens.push(Token { symbol: symbol as u16, extra: extra as u8, candidate });
            at += if length < SHORTEST { 1 } else { length };
            if self.tokens.len() > 512 + at / BYTES_A_TOKEN {
                return false;
            }
        }
        self.tokens.push(Token { symbol: END as u16, extra: 0, candidate: 0 });
        true
    }

    /// Writes the tokens as one block with Huffman codes of its own.
    fn write(&self, distances: [usize; 4], packed: &mut Vec<u8>) {
        let distances = distances.map(|distance| bucket(distance - 1, 2));
        let (mut symbol_uses, mut distance_uses) = ([0; 286], [0; 30]);
        for token in &self.tokens {
            symbol_uses[usize::from(token.symbol)] += 1;
            distance_uses[distances[usize::from(token.candidate)].0] +=
                u32::from(usize::from(token.symbol) > END);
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

        packed.clear();
        packed.extend([0x78, 0x01]);
        let mut out = Bits { bytes: packed, pending: 0, count: 0 };
        // The last block; dynamic codes; all 286 symbols, 30 distances and 19 code lengths.
        [(1, 1), (2, 2), (286 - 257, 5), (30 - 1, 5), (19 - 4, 4)]
            .into_iter()
            .for_each(|field| out.put(field));
        HEADER_ORDER.iter().for_each(|&symbol| out.put((length_codes[symbol].1.into(), 3)));
        for (symbol, extra, bits) in listed {
            out.put(length_codes[symbol]);
            out.put((extra, bits));
        }
        let distances = distances.map(|(symbol, bits, extra)| {
            let (code, length) = distance_codes[symbol];
            (code | (extra as u64) << length, length + bits)
        });
        for token in &self.tokens {
            let symbol = usize::from(token.symbol);
            let (code, length) = symbol_codes[symbol];
            let bits = if (265..285).contains(&symbol) { (symbol as u32 - 261) / 4 } else { 0 };
            out.put((code | u64::from(token.extra) << length, length + bits));
            out.put(if symbol > END { distances[usize::from(token.candidate)] } else { (0, 0) });
        }
        out.bytes.extend(&out.pending.to_le_bytes()[..out.count.div_ceil(8) as usize]);
    }
}

/// Writes bits, the lowest first.
struct Bits<'a> {
    bytes: &'a mut Vec<u8>,
    pending: u64,
    count: u32,
}

impl Bits<'_> {
    /// At most 32 bits.
    #[inline(always)]
    fn put(&mut self, (bits, count): (u64, u32)) {
        self.pending |= bits << self.count;
        self.count += count;
        if self.count >= 32 {
            self.bytes.extend((self.pending as u32).to_le_bytes());
            (self.pending, self.count) = (self.pending >> 32, self.count - 32);
        }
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
