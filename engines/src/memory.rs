//! Large tables on huge pages, where the system has them: random access misses the TLB far less.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use bytemuck::Zeroable;
use memmap2::{MmapMut, MmapRaw};

use crate::Error;

const HUGE_PAGE: usize = 2 << 20;

/// A zeroed slice that costs memory only where it is written.
pub struct LargeArray<T> {
    /// Raw, because threads write atomics in it through shared references.
    map: MmapRaw,
    offset: usize,
    len: usize,
    items: PhantomData<T>,
}

impl<T: Zeroable> LargeArray<T> {
    /// `purpose` names the array if there is no room for it.
    pub fn zeroed(len: usize, purpose: &str) -> Result<Self, Error> {
        let bytes = len.saturating_mul(size_of::<T>());
        let map = MmapMut::map_anon(bytes.saturating_add(2 * HUGE_PAGE))
            .map_err(|_| Error::Memory { megabytes: bytes >> 20, purpose: purpose.into() })?;
        #[cfg(target_os = "linux")]
        if bytes >= HUGE_PAGE / 4 {
            // Only a hint: the table works the same without it.
            let _ = map.advise(memmap2::Advice::HugePage);
        }
        let offset = map.as_ptr().addr().wrapping_neg() % HUGE_PAGE;
        Ok(Self { map: map.into(), offset, len, items: PhantomData })
    }

    pub fn clear(&mut self) {
        bytemuck::fill_zeroes(self);
    }
}

impl<T> Deref for LargeArray<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        // SAFETY: `zeroed` mapped `len` items past `offset`, which is aligned to a huge page, and
        // zero bytes are a valid `T`.
        unsafe {
            std::slice::from_raw_parts(self.map.as_mut_ptr().add(self.offset).cast(), self.len)
        }
    }
}

impl<T> DerefMut for LargeArray<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        let start = self.map.as_mut_ptr();
        // SAFETY: as in `deref`; `&mut self` makes the access exclusive.
        unsafe { std::slice::from_raw_parts_mut(start.add(self.offset).cast(), self.len) }
    }
}

/// Starts loading the cache line that holds `item`.
#[inline(always)]
pub fn prefetch<T>(item: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of x86-64, and a prefetch of any address has no effect that can be seen.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(item.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch never faults, and changes no register or memory.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) item, options(nostack, readonly, preserves_flags));
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    let _ = item;
}
