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
    /// What this processor has, by name, the widest last.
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
        // Every replayed game asks, and in a virtual machine `cpuid` is slow.
        static BEST: std::sync::LazyLock<Simd> = std::sync::LazyLock::new(|| {
            let mut levels = Simd::available();
            #[cfg(target_arch = "x86_64")]
            levels.retain(|(_, simd)| simd.0 != Level::Avx512 || avx512_pays(&Processor::this()));
            levels.pop().map_or(Simd(Level::Portable), |(_, simd)| simd)
        });
        *BEST
    }

    pub fn choose(SimdOptions { choice }: &SimdOptions) -> Result<Self, Error> {
        if choice == "auto" {
            return Ok(Self::best());
        }
        let named = Self::available().into_iter().find(|(name, _)| choice == name);
        let lacking = || Error::Setting(format!("this processor lacks {choice}; set SIMD to auto"));
        named.map(|(_, simd)| simd).ok_or_else(lacking)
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

#[cfg(target_arch = "x86_64")]
struct Processor {
    is_intel: bool,
    /// It came with Sapphire Rapids.
    has_half_floats: bool,
}

#[cfg(target_arch = "x86_64")]
impl Processor {
    fn this() -> Self {
        let vendor = std::arch::x86_64::__cpuid(0).ebx.to_le_bytes();
        Self {
            is_intel: vendor == *b"Genu",
            has_half_floats: std::arch::is_x86_feature_detected!("avx512fp16"),
        }
    }
}

/// Up to Ice Lake and its kin, Intel's processors lose more to 512-bit work, in clock rate and
/// ports, than they gain. This goes by the model and not by a timing, so that two engines in a
/// match cannot choose differently.
#[cfg(target_arch = "x86_64")]
fn avx512_pays(processor: &Processor) -> bool {
    !processor.is_intel || processor.has_half_floats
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
    let is_best = |(_, simd): &(_, Simd)| simd.level() == Simd::best().level();
    let (name, _) = Simd::available().into_iter().find(is_best).unwrap();
    assert!(name != "portable" || Simd::available().len() == 1);
    assert_eq!(std::env::var("TACHIAI_EXPECTED_SIMD").unwrap_or(name.into()), name);
}

#[cfg(target_arch = "x86_64")]
#[test]
fn ice_lake_takes_avx2_and_zen_takes_avx512() {
    let pays = |(is_intel, has_half_floats)| avx512_pays(&Processor { is_intel, has_half_floats });
    assert_eq!([(true, false), (true, true), (false, false)].map(pays), [false, true, true]);
    let cpuinfo = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    assert!(
        !cpuinfo.contains("vendor_id")
            || Processor::this().is_intel == cpuinfo.contains("GenuineIntel")
    );
}
