//! Chooses the vector instructions at run time, as a cluster's machines differ.

use std::fmt;
use std::str::FromStr;

use fearless_simd::{Fallback, Level, Simd};

use super::Kernels;

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub struct InstructionSet(Token);

#[derive(Clone, Copy, Debug)]
enum Token {
    #[cfg(target_arch = "x86_64")]
    Avx512(fearless_simd::Avx512),
    #[cfg(target_arch = "x86_64")]
    Avx2(fearless_simd::Avx2),
    #[cfg(target_arch = "aarch64")]
    Neon(fearless_simd::Neon),
    Portable(Fallback),
}

/// Work that is compiled once for each instruction set. `run` must be `#[inline(always)]`.
pub(crate) trait Vectorised {
    fn run<S: Kernels>(self, simd: S);
}

impl InstructionSet {
    /// The fastest first.
    pub fn available() -> Vec<Self> {
        let tokens = [
            #[cfg(target_arch = "x86_64")]
            Level::new().as_avx512().map(Token::Avx512),
            #[cfg(target_arch = "x86_64")]
            Level::new().as_avx2().map(Token::Avx2),
            #[cfg(target_arch = "aarch64")]
            Level::new().as_neon().map(Token::Neon),
            Some(Token::Portable(Fallback::new())),
        ];
        tokens.into_iter().flatten().map(Self).collect()
    }

    pub fn best() -> Self {
        Self::available()[0]
    }

    /// Runs plain code that the compiler may turn into these instructions. `work` and all that it calls
    /// must be `#[inline(always)]`.
    pub fn vectorise(self, work: impl FnOnce()) {
        struct Plain<F>(F);

        impl<F: FnOnce()> Vectorised for Plain<F> {
            #[inline(always)]
            fn run<S: Kernels>(self, _: S) {
                self.0();
            }
        }
        self.run(Plain(work));
    }

    pub(crate) fn run(self, work: impl Vectorised) {
        fn run_with<S: Kernels>(simd: S, work: impl Vectorised) {
            Simd::vectorize(
                simd,
                #[inline(always)]
                || work.run(simd),
            );
        }
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Token::Avx512(simd) => run_with(simd, work),
            #[cfg(target_arch = "x86_64")]
            Token::Avx2(simd) => run_with(simd, work),
            #[cfg(target_arch = "aarch64")]
            Token::Neon(simd) => run_with(simd, work),
            Token::Portable(simd) => run_with(simd, work),
        }
    }
}

impl fmt::Display for InstructionSet {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self.0 {
            #[cfg(target_arch = "x86_64")]
            Token::Avx512(_) => "avx512",
            #[cfg(target_arch = "x86_64")]
            Token::Avx2(_) => "avx2",
            #[cfg(target_arch = "aarch64")]
            Token::Neon(_) => "neon",
            Token::Portable(_) => "portable",
        })
    }
}

#[derive(Debug, thiserror::Error)]
#[error("this processor does not offer the instruction set {name:?}: choose one of {available}")]
pub struct UnknownInstructionSet {
    name: String,
    available: String,
}

impl FromStr for InstructionSet {
    type Err = UnknownInstructionSet;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let available = Self::available();
        available.iter().copied().find(|set| set.to_string().eq_ignore_ascii_case(name)).ok_or_else(|| {
            let names: Vec<String> = available.iter().map(Self::to_string).collect();
            UnknownInstructionSet { name: name.to_owned(), available: names.join(", ") }
        })
    }
}
