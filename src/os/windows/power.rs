//! Keeps Windows from saving power at a game's expense.

use std::ffi::c_void;

use windows_sys::Win32::Foundation::HANDLE;
use windows_sys::Win32::Media::timeBeginPeriod;
use windows_sys::Win32::System::LibraryLoader::{GetModuleHandleW, GetProcAddress};
use windows_sys::Win32::System::Power::{
    ES_CONTINUOUS, ES_SYSTEM_REQUIRED, SetThreadExecutionState,
};
use windows_sys::Win32::System::Threading::{
    GetCurrentProcess, PROCESS_POWER_THROTTLING_CURRENT_VERSION,
    PROCESS_POWER_THROTTLING_EXECUTION_SPEED, PROCESS_POWER_THROTTLING_IGNORE_TIMER_RESOLUTION,
    PROCESS_POWER_THROTTLING_STATE, ProcessPowerThrottling,
};
use windows_sys::{s, w};

/// Timers tick every 15.6 ms by default, which the stopwatch would take for its own delay.
pub fn sharpen_timers() {
    // SAFETY: the first call takes a number, and the handle of this process is always valid.
    unsafe {
        timeBeginPeriod(1);
        forbid_throttling(GetCurrentProcess());
    }
}

/// Holds for as long as this thread lives. The screen may still go dark.
pub fn stay_awake() {
    // SAFETY: it takes only flags.
    unsafe { SetThreadExecutionState(ES_CONTINUOUS | ES_SYSTEM_REQUIRED) };
}

/// A process with no visible window otherwise gets slow cores and coarse timers.
///
/// # Safety
/// `process` must be an open handle.
pub unsafe fn forbid_throttling(process: HANDLE) {
    type SetProcessInformation = unsafe extern "system" fn(HANDLE, i32, *const c_void, u32) -> i32;
    // SAFETY: kernel32 is always loaded, both names end in a zero, and the type is that of the
    // function. It is looked up because Wine 8 lacks it.
    let set: Option<SetProcessInformation> = unsafe {
        let kernel = GetModuleHandleW(w!("kernel32.dll"));
        std::mem::transmute(GetProcAddress(kernel, s!("SetProcessInformation")))
    };
    let Some(set) = set else { return };
    let speed = PROCESS_POWER_THROTTLING_EXECUTION_SPEED;
    // Windows 10 refuses the second flag, and has no need of it.
    for kinds in [speed, speed | PROCESS_POWER_THROTTLING_IGNORE_TIMER_RESOLUTION] {
        let state = PROCESS_POWER_THROTTLING_STATE {
            Version: PROCESS_POWER_THROTTLING_CURRENT_VERSION,
            ControlMask: kinds,
            StateMask: 0,
        };
        let size = size_of_val(&state) as u32;
        // SAFETY: the pointer and the size are those of the structure that this class takes.
        unsafe { set(process, ProcessPowerThrottling, (&raw const state).cast(), size) };
    }
}
