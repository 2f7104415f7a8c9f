//! Picks vector instructions at run time, so that one binary is fast everywhere.

use crate::Error;
use crate::options::usi_options;

usi_options! {
    pub struct SimdOptions {
        /// Every choice gives the same values.
        choice: "SIMD" = combo("auto", "avx512", "avx2", "dotprod", "neon", "portable"),
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    /// With byte, word and VNNI instructions.
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "aarch64")]
    Neon,
    /// NEON with dot products of bytes.
    #[cfg(target_arch = "aarch64")]
    DotProd,
}

/// Proof that the processor has the instructions of a [`Level`].
#[derive(Clone, Copy, Debug)]
pub struct Simd(Level);

impl Simd {
    /// What this processor has, by name, the fastest last.
    pub fn available() -> Vec<(&'static str, Self)> {
        #[cfg_attr(not(any(target_arch = "x86_64", target_arch = "aarch64")), allow(unused_mut))]
        let mut levels = vec![("portable", Self(Level::Portable))];
        #[cfg(target_arch = "x86_64")]
        {
            use std::arch::is_x86_feature_detected as has;
            if has!("avx2") && has!("bmi1") && has!("bmi2") && has!("lzcnt") && has!("popcnt") {
                levels.push(("avx2", Self(Level::Avx2)));
                if has!("avx512f") && has!("avx512bw") && has!("avx512vl") && has!("avx512vnni") {
                    levels.push(("avx512", Self(Level::Avx512)));
                }
            }
        }
        #[cfg(target_arch = "aarch64")]
        {
            use std::arch::is_aarch64_feature_detected as has;
            if has!("neon") {
                levels.push(("neon", Self(Level::Neon)));
                if has!("dotprod") {
                    levels.push(("dotprod", Self(Level::DotProd)));
                }
            }
        }
        levels
    }

    pub fn best() -> Self {
        Self::available().pop().map_or(Self(Level::Portable), |(_, simd)| simd)
    }

    pub fn choose(SimdOptions { choice }: &SimdOptions) -> Result<Self, Error> {
        let mut fitting = Self::available();
        fitting.retain(|(name, _)| choice == "auto" || choice == name);
        let lacking = || Error::Setting(format!("this processor lacks {choice}; set SIMD to auto"));
        fitting.pop().map(|(_, simd)| simd).ok_or_else(lacking)
    }

    #[inline(always)]
    pub fn level(self) -> Level {
        self.0
    }

    /// Runs `work`, compiled for these instructions as far as it is `#[inline(always)]`. Its
    /// argument is `self` as a constant.
    #[inline(always)]
    pub fn run<R>(self, work: impl FnOnce(Self) -> R) -> R {
        match self.0 {
            Level::Portable => without_extensions(work),
            // SAFETY: `available` makes this level only after detecting its features.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe { with_avx2(work) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe { with_avx512(work) },
            // SAFETY: as above.
            #[cfg(target_arch = "aarch64")]
            Level::Neon => unsafe { with_neon(work) },
            // SAFETY: as above.
            #[cfg(target_arch = "aarch64")]
            Level::DotProd => unsafe { with_dotprod(work) },
        }
    }
}

/// Goes in a loop whose body is one vector wide already. Without it the compiler may vectorise
/// across the iterations instead, with gathers, which is ten times slower.
#[inline(always)]
pub fn body_is_one_vector() {
    std::hint::black_box(());
}

#[inline(never)]
fn without_extensions<R>(work: impl FnOnce(Simd) -> R) -> R {
    work(Simd(Level::Portable))
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
fn with_avx2<R>(work: impl FnOnce(Simd) -> R) -> R {
    work(Simd(Level::Avx2))
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt,avx512f,avx512bw,avx512vl,avx512vnni")]
fn with_avx512<R>(work: impl FnOnce(Simd) -> R) -> R {
    work(Simd(Level::Avx512))
}

#[cfg(target_arch = "aarch64")]
#[target_feature(enable = "neon")]
fn with_neon<R>(work: impl FnOnce(Simd) -> R) -> R {
    work(Simd(Level::Neon))
}

#[cfg(target_arch = "aarch64")]
#[target_feature(enable = "neon,dotprod")]
fn with_dotprod<R>(work: impl FnOnce(Simd) -> R) -> R {
    work(Simd(Level::DotProd))
}

/// scripts/test-arm names the path, so that a fault in detection cannot leave one untested.
#[test]
fn the_fastest_path_is_the_one_expected() {
    let (name, fastest) = Simd::available().pop().unwrap();
    assert_eq!(Simd::best().level(), fastest.level());
    assert_eq!(std::env::var("TACHIAI_EXPECTED_SIMD").unwrap_or(name.into()), name);
}
