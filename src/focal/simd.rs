//! Run-time choice of vector instructions.
//!
//! The kernels are plain Rust that the compiler vectorises. [`Simd::run`] compiles a closure once for
//! each level, so the closure and what it calls must be `#[inline(always)]`.

use crate::error::Result;
use crate::text;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    /// SSE2 on x86-64, NEON on AArch64.
    Baseline,
    Avx2,
    Avx512,
}

/// A level that this processor has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Simd(Level);

const LEVELS: [(&str, Level); 3] =
    [("baseline", Level::Baseline), ("avx2", Level::Avx2), ("avx512", Level::Avx512)];

/// Defines, for a level, a test for its features and a function that is compiled with them.
macro_rules! level {
    ($has:ident, $run:ident, $($feature:tt),*) => {
        #[cfg(target_arch = "x86_64")]
        fn $has() -> bool {
            true $(&& is_x86_feature_detected!($feature))*
        }

        #[cfg(not(target_arch = "x86_64"))]
        fn $has() -> bool {
            false
        }

        #[cfg(target_arch = "x86_64")]
        $(#[target_feature(enable = $feature)])*
        fn $run<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
    };
}
level!(has_avx2, with_avx2, "avx2", "bmi1", "bmi2", "lzcnt", "popcnt");
#[rustfmt::skip]
level!(has_avx512, with_avx512, "avx2", "bmi1", "bmi2", "lzcnt", "popcnt",
    "avx512f", "avx512bw", "avx512dq", "avx512vl", "avx512bitalg", "avx512vpopcntdq");

impl Simd {
    /// The levels of this processor, from the lowest.
    pub fn available() -> Vec<Self> {
        let has = [true, has_avx2(), has_avx512()];
        LEVELS.iter().zip(has).filter(|(_, has)| *has).map(|((_, level), _)| Self(*level)).collect()
    }

    /// The highest level that the processor has and the variable `RICHNESS_SIMD` allows.
    pub fn best() -> Result<Self> {
        let cap = match std::env::var("RICHNESS_SIMD") {
            Ok(name) if !name.is_empty() => text::choice("RICHNESS_SIMD", &name, &LEVELS)?,
            _ => Level::Avx512,
        };
        Ok(Self::available().into_iter().rfind(|simd| simd.0 <= cap).unwrap_or(Self(Level::Baseline)))
    }

    pub fn name(self) -> &'static str {
        LEVELS[self.0 as usize].0
    }

    /// The time that streaming bytes through vector registers takes, relative to AVX2.
    pub(super) fn slowness(self) -> f32 {
        [1.8, 1.0, 0.8][self.0 as usize]
    }

    #[inline(always)]
    pub fn run<R>(self, work: impl FnOnce() -> R) -> R {
        match self.0 {
            // SAFETY: a `Simd` holds only a level whose features `available` has detected.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe { with_avx2(work) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe { with_avx512(work) },
            _ => work(),
        }
    }
}
