//! A job object does what a process group and the reaper do elsewhere.

use std::io;
use std::os::windows::io::{AsRawHandle, FromRawHandle, OwnedHandle};
use std::os::windows::process::CommandExt;
use std::process::{Child, Command};
use std::sync::OnceLock;

use windows_sys::Win32::Foundation::{HANDLE, INVALID_HANDLE_VALUE};
use windows_sys::Win32::System::Diagnostics::ToolHelp::{
    CreateToolhelp32Snapshot, TH32CS_SNAPTHREAD, THREADENTRY32, Thread32First, Thread32Next,
};
use windows_sys::Win32::System::JobObjects::{
    AssignProcessToJobObject, CreateJobObjectW, JOB_OBJECT_LIMIT_AFFINITY,
    JOB_OBJECT_LIMIT_BREAKAWAY_OK, JOB_OBJECT_LIMIT_DIE_ON_UNHANDLED_EXCEPTION,
    JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE, JOBOBJECT_EXTENDED_LIMIT_INFORMATION, JOBOBJECTINFOCLASS,
    JobObjectExtendedLimitInformation, JobObjectGroupInformationEx, SetInformationJobObject,
    TerminateJobObject,
};
use windows_sys::Win32::System::Threading::{
    CREATE_BREAKAWAY_FROM_JOB, CREATE_NO_WINDOW, CREATE_SUSPENDED, GetCurrentProcess, OpenThread,
    ResumeThread, THREAD_SUSPEND_RESUME,
};

use super::{checked, cpus, power};

/// Holds this process, and so each child from its birth. Without it, a kill just after a start
/// would leave a suspended engine that is in no job yet.
static OWN_JOB: OnceLock<Option<OwnedHandle>> = OnceLock::new();

/// A process and all that it starts. They are killed when this is dropped, or when we die.
pub struct ProcessTree {
    pub root: Child,
    job: OwnedHandle,
    is_released: bool,
}

impl ProcessTree {
    pub fn spawn(command: &mut Command) -> io::Result<Self> {
        OWN_JOB.get_or_init(|| enter_own_job().ok());
        let job = new_job()?;
        // Suspended, it can start no child before it is in the job. It gets a hidden console of its
        // own, because Ctrl-Break and a closed window reach every process on ours.
        let root = command.creation_flags(CREATE_SUSPENDED | CREATE_NO_WINDOW).spawn()?;
        let tree = Self { root, job, is_released: false };
        let process = tree.root.as_raw_handle();
        // SAFETY: `tree` keeps both handles open.
        unsafe {
            checked(AssignProcessToJobObject(tree.job.as_raw_handle(), process))?;
            power::forbid_throttling(process);
        }
        resume(tree.root.id())?;
        Ok(tree)
    }

    /// It shares our console, and leaves our own job, so that its children can outlive us.
    pub fn spawn_for_the_user(command: &mut Command) -> io::Result<Self> {
        let job = empty_job()?;
        limit(&job, JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE | JOB_OBJECT_LIMIT_BREAKAWAY_OK)?;
        let is_in_a_job = matches!(OWN_JOB.get(), Some(Some(_)));
        let leave = if is_in_a_job { CREATE_BREAKAWAY_FROM_JOB } else { 0 };
        let root = command.creation_flags(CREATE_SUSPENDED | leave).spawn()?;
        let tree = Self { root, job, is_released: false };
        // SAFETY: `tree` keeps both handles open.
        checked(unsafe {
            AssignProcessToJobObject(tree.job.as_raw_handle(), tree.root.as_raw_handle())
        })?;
        resume(tree.root.id())?;
        Ok(tree)
    }

    /// Lets the children of a root that has ended live on.
    pub fn release(mut self) -> io::Result<()> {
        self.is_released = true;
        limit(&self.job, JOB_OBJECT_LIMIT_BREAKAWAY_OK)
    }
}

impl Drop for ProcessTree {
    fn drop(&mut self) {
        if !self.is_released {
            // SAFETY: the handle is open until this returns.
            unsafe { TerminateJobObject(self.job.as_raw_handle(), 1) };
        }
        let _ = self.root.kill();
        let _ = self.root.wait();
    }
}

/// # Safety
/// `handle` must be what a call that opens one has just returned.
unsafe fn own(handle: HANDLE) -> io::Result<OwnedHandle> {
    checked(i32::from(!handle.is_null() && handle != INVALID_HANDLE_VALUE))?;
    // SAFETY: the handle is new, and nothing else owns it.
    Ok(unsafe { OwnedHandle::from_raw_handle(handle) })
}

fn empty_job() -> io::Result<OwnedHandle> {
    // SAFETY: null pointers ask for default attributes and no name.
    unsafe { own(CreateJobObjectW(std::ptr::null(), std::ptr::null())) }
}

fn limit(job: &OwnedHandle, flags: u32) -> io::Result<()> {
    let mut limits = JOBOBJECT_EXTENDED_LIMIT_INFORMATION::default();
    limits.BasicLimitInformation.LimitFlags = flags;
    // SAFETY: the class gets the structure that it takes.
    unsafe { set(job, JobObjectExtendedLimitInformation, &[limits]) }
}

fn enter_own_job() -> io::Result<OwnedHandle> {
    let job = empty_job()?;
    limit(&job, JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE | JOB_OBJECT_LIMIT_BREAKAWAY_OK)?;
    // SAFETY: both handles are open.
    checked(unsafe { AssignProcessToJobObject(job.as_raw_handle(), GetCurrentProcess()) })?;
    Ok(job)
}

fn new_job() -> io::Result<OwnedHandle> {
    let job = empty_job()?;
    let mut limits = JOBOBJECT_EXTENDED_LIMIT_INFORMATION::default();
    let basic = &mut limits.BasicLimitInformation;
    basic.LimitFlags =
        JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE | JOB_OBJECT_LIMIT_DIE_ON_UNHANDLED_EXCEPTION;
    let mut groups = cpus::pinning();
    if let Some(only) = groups.pop_if(|_| !cpus::has_groups()) {
        basic.Affinity = only.Mask;
        basic.LimitFlags |= JOB_OBJECT_LIMIT_AFFINITY;
    }
    // SAFETY: each class of information gets the structures that it takes.
    unsafe {
        set(&job, JobObjectExtendedLimitInformation, &[limits])?;
        if !groups.is_empty() {
            set(&job, JobObjectGroupInformationEx, &groups)?;
        }
    }
    Ok(job)
}

/// # Safety
/// `T` must be the structure of `class`.
unsafe fn set<T>(job: &OwnedHandle, class: JOBOBJECTINFOCLASS, values: &[T]) -> io::Result<()> {
    let (pointer, size) = (values.as_ptr().cast(), size_of_val(values) as u32);
    // SAFETY: the pointer and the size are those of `values`.
    checked(unsafe { SetInformationJobObject(job.as_raw_handle(), class, pointer, size) })
}

/// The standard library keeps the handle of a child's first thread to itself, so it is looked up.
fn resume(process: u32) -> io::Result<()> {
    let blank = THREADENTRY32 { dwSize: size_of::<THREADENTRY32>() as u32, ..Default::default() };
    let (mut entry, mut is_resumed) = (blank, false);
    // SAFETY: each handle is owned from its call to the end of its use, and `entry` states its size.
    unsafe {
        let threads = own(CreateToolhelp32Snapshot(TH32CS_SNAPTHREAD, 0))?;
        let mut has_entry = Thread32First(threads.as_raw_handle(), &mut entry);
        while has_entry != 0 {
            // A virus scanner may have added a thread, which may be gone again.
            if entry.th32OwnerProcessID == process
                && let Ok(thread) = own(OpenThread(THREAD_SUSPEND_RESUME, 0, entry.th32ThreadID))
            {
                is_resumed |= ResumeThread(thread.as_raw_handle()) != u32::MAX;
            }
            entry = blank;
            has_entry = Thread32Next(threads.as_raw_handle(), &mut entry);
        }
    }
    if is_resumed { Ok(()) } else { Err(io::Error::other("its first thread cannot be resumed")) }
}
