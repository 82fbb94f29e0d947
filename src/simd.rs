//! Run-time choice of vector instructions.
//!
//! [`vectorised!`] compiles an expression once for each level. What it calls must be `#[inline(always)]`
//! to be compiled with it.

use fearless_simd::prelude::*;
use fearless_simd::{Level, u8x64, u16x32, u32x16, u64x8};

use crate::error::Result;
use crate::text;

/// Evaluates an expression, with a token for explicit vectors if it asks for one, at a [`Vectors`] level.
macro_rules! vectorised {
    ($vectors:expr, $simd:ident => $work:expr $(,)?) => { fearless_simd::dispatch!($vectors.level, $simd => $work) };
    ($vectors:expr, $work:expr $(,)?) => { fearless_simd::dispatch!($vectors.level, _simd => $work) };
}
pub(crate) use vectorised;

/// The values of `RICHNESS_SIMD`, from the lowest. The baseline is SSE2 on x86-64 and NEON on AArch64.
const NAMES: [(&str, usize); 4] = [("baseline", 0), ("sse4.2", 1), ("avx2", 2), ("avx512", 3)];

/// A level of vector instructions that this processor has.
#[derive(Clone, Copy, Debug)]
pub struct Vectors {
    pub level: Level,
    rank: usize,
}

impl Vectors {
    /// The levels of this processor, from the lowest.
    pub fn available() -> Vec<Self> {
        let best = Level::new();
        #[cfg(target_arch = "x86_64")]
        let levels = [
            Some(Level::baseline()),
            best.as_sse4_2().map(Level::Sse4_2),
            best.as_avx2().map(Level::Avx2),
            best.as_avx512().map(Level::Avx512),
        ];
        #[cfg(not(target_arch = "x86_64"))]
        let levels = [Some(best)];
        (0..).zip(levels).filter_map(|(rank, level)| Some(Self { level: level?, rank })).collect()
    }

    /// The highest level that the processor has and the variable `RICHNESS_SIMD` allows.
    pub fn best() -> Result<Self> {
        let cap = match std::env::var("RICHNESS_SIMD") {
            Ok(name) if !name.is_empty() => text::choice("RICHNESS_SIMD", &name, &NAMES)?,
            _ => usize::MAX,
        };
        Ok(Self::available()
            .into_iter()
            .rfind(|vectors| vectors.rank <= cap)
            .unwrap_or(Self { level: Level::baseline(), rank: 0 }))
    }

    pub fn name(self) -> &'static str {
        NAMES[self.rank].0
    }

    /// The time that streaming bytes through vector registers takes, relative to AVX2.
    pub fn slowness(self) -> f32 {
        [1.8, 1.6, 1.0, 1.0][self.rank]
    }

    /// The time that looking up bytes and adding them bit by bit takes, relative to AVX-512. SSE2 has no such look-up.
    pub fn bitwise_slowness(self) -> f32 {
        [if cfg!(target_arch = "aarch64") { 4.0 } else { 100.0 }, 6.0, 2.8, 1.0][self.rank]
    }
}

/// A bit for each of the 64 cells from `first` on that differs from the one before it.
#[inline(always)]
pub fn changes<S: Simd, B: bytemuck::Pod + Eq>(simd: S, cells: &[B], first: usize) -> u64 {
    let Some(cells) = cells.get(first.wrapping_sub(1)..first + 64).filter(|_| first > 0) else {
        let ends = first.max(1)..(first + 64).min(cells.len());
        return ends.fold(0, |bits, x| bits | u64::from(cells[x] != cells[x - 1]) << (x - first));
    };
    macro_rules! compare {
        ($vector:ident, $lanes:literal) => {{
            let (cells, mut bits) = (bytemuck::cast_slice(cells), 0);
            for x in (0..64).step_by($lanes) {
                let (before, after) = (
                    $vector::from_slice(simd, &cells[x..][..$lanes]),
                    $vector::from_slice(simd, &cells[x + 1..][..$lanes]),
                );
                bits |= before.simd_eq(after).to_bitmask() << x;
            }
            !bits
        }};
    }
    match size_of::<B>() {
        1 => compare!(u8x64, 64),
        2 => compare!(u16x32, 32),
        4 => compare!(u32x16, 16),
        _ => compare!(u64x8, 8),
    }
}

/// The places of the bits that are set.
#[inline(always)]
pub fn ones(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let at = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        at
    })
}
