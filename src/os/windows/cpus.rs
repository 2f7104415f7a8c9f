//! CPUs and pinning. Windows counts CPUs in groups of up to 64; here they have one numbering.

use std::cell::RefCell;
use std::io;
use std::mem::offset_of;

use windows_sys::Win32::System::SystemInformation::{
    GROUP_AFFINITY, GetLogicalProcessorInformationEx, PROCESSOR_RELATIONSHIP,
    RelationProcessorCore, SYSTEM_LOGICAL_PROCESSOR_INFORMATION_EX as Record,
};
use windows_sys::Win32::System::Threading::{
    GetActiveProcessorGroupCount, GetCurrentProcess, GetProcessAffinityMask,
};

use super::checked;
use crate::os::topology::{Core, best_first};

const GROUP_SIZE: usize = usize::BITS as usize;

thread_local! {
    /// A process does not inherit a thread's affinity, so it is put on the process's job.
    static PINNED_TO: RefCell<Vec<usize>> = const { RefCell::new(Vec::new()) };
}

pub fn has_groups() -> bool {
    // SAFETY: it takes nothing.
    unsafe { GetActiveProcessorGroupCount() > 1 }
}

/// The CPUs we may use, the best first.
pub fn allowed_cpus() -> io::Result<Vec<usize>> {
    let mut cores = cores()?;
    // A mask, as from `start /affinity`, speaks of one group only.
    if !has_groups() {
        let (mut own, mut system) = (0, 0);
        // SAFETY: the handle of this process is always valid, and both pointers are to live words.
        checked(unsafe { GetProcessAffinityMask(GetCurrentProcess(), &mut own, &mut system) })?;
        for core in &mut cores {
            core.cpus.retain(|cpu| own >> (cpu % GROUP_SIZE) & 1 == 1);
        }
    }
    Ok(best_first(&cores))
}

fn cores() -> io::Result<Vec<Core>> {
    let mut size = 0;
    // SAFETY: with no buffer, the call only says how large one must be.
    unsafe {
        GetLogicalProcessorInformationEx(RelationProcessorCore, std::ptr::null_mut(), &mut size)
    };
    // The records differ in length. The spare room lets the last be read as a whole `Record`.
    let mut buffer = vec![0u64; (size as usize + size_of::<Record>()).div_ceil(8)];
    let start = buffer.as_mut_ptr();
    // SAFETY: the buffer is aligned, and holds `size` bytes.
    checked(unsafe {
        GetLogicalProcessorInformationEx(RelationProcessorCore, start.cast(), &mut size)
    })?;
    let (mut cores, mut at) = (Vec::new(), 0);
    while at < size as usize {
        // SAFETY: a `Record` fits in the buffer at any offset below `size`, and both are plain numbers.
        let (length, core) = unsafe {
            let field = |offset| start.byte_add(at + offset);
            (
                field(offset_of!(Record, Size)).cast::<u32>().read_unaligned(),
                field(offset_of!(Record, Anonymous))
                    .cast::<PROCESSOR_RELATIONSHIP>()
                    .read_unaligned(),
            )
        };
        let GROUP_AFFINITY { Mask: mask, Group: group, .. } = core.GroupMask[0];
        let bits = (0..GROUP_SIZE).filter(|bit| mask >> bit & 1 == 1);
        let cpus = bits.map(|bit| usize::from(group) * GROUP_SIZE + bit).collect();
        cores.push(Core { speed: core.EfficiencyClass, cpus });
        at += length.max(1) as usize;
    }
    Ok(cores)
}

/// Applies to the processes that this thread starts afterwards.
pub fn pin_this_thread(cpus: &[usize]) -> io::Result<()> {
    PINNED_TO.set(cpus.to_vec());
    Ok(())
}

/// This thread's pinning, by group. It is empty if there is none.
pub fn pinning() -> Vec<GROUP_AFFINITY> {
    let mut masks = std::collections::BTreeMap::<usize, usize>::new();
    for cpu in PINNED_TO.with_borrow(Vec::clone) {
        *masks.entry(cpu / GROUP_SIZE).or_default() |= 1 << (cpu % GROUP_SIZE);
    }
    let affinity =
        |(group, mask)| GROUP_AFFINITY { Mask: mask, Group: group as u16, Reserved: [0; 3] };
    masks.into_iter().map(affinity).collect()
}

#[test]
fn a_cpu_past_the_64th_is_in_the_next_group() {
    pin_this_thread(&[2, 64, 67]).unwrap();
    let groups: Vec<_> = pinning().iter().map(|group| (group.Group, group.Mask)).collect();
    assert_eq!(groups, [(0, 0b100), (1, 0b1001)]);
}

#[test]
fn the_cores_hold_every_cpu_once() {
    let mut cpus: Vec<usize> = cores().unwrap().into_iter().flat_map(|core| core.cpus).collect();
    let count = cpus.len();
    cpus.sort();
    cpus.dedup();
    assert!(cpus.len() == count && count >= std::thread::available_parallelism().unwrap().get());
}
