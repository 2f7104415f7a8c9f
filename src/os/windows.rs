//! Windows. A job object does what a process group and the reaper do elsewhere.

use std::cell::Cell;
use std::io;
use std::os::windows::io::{AsRawHandle, FromRawHandle, OwnedHandle};
use std::os::windows::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command};

use tokio::signal::windows::{CtrlC, ctrl_c};
use windows_sys::Win32::Foundation::ERROR_TOO_MANY_OPEN_FILES;
use windows_sys::Win32::System::JobObjects::{
    AssignProcessToJobObject, CreateJobObjectW, JOB_OBJECT_LIMIT_AFFINITY,
    JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE, JOBOBJECT_EXTENDED_LIMIT_INFORMATION,
    JobObjectExtendedLimitInformation, SetInformationJobObject,
};
use windows_sys::Win32::System::Threading::{
    CREATE_NEW_PROCESS_GROUP, GetCurrentProcess, GetProcessAffinityMask,
};

thread_local! {
    /// A process does not inherit a thread's affinity, so it is put on the process's job.
    static PINNED_TO: Cell<usize> = const { Cell::new(0) };
}

/// A process and all that it starts. They are killed when this is dropped, or when we die.
pub struct ProcessTree {
    pub root: Child,
    job: OwnedHandle,
}

fn checked(status: i32) -> io::Result<()> {
    if status == 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

impl ProcessTree {
    pub fn spawn(command: &mut Command) -> io::Result<Self> {
        let job = new_job()?;
        // A group of its own keeps Ctrl-C from reaching it.
        let tree = Self { root: command.creation_flags(CREATE_NEW_PROCESS_GROUP).spawn()?, job };
        // SAFETY: `tree` keeps both handles open.
        checked(unsafe {
            AssignProcessToJobObject(tree.job.as_raw_handle(), tree.root.as_raw_handle())
        })?;
        Ok(tree)
    }
}

fn new_job() -> io::Result<OwnedHandle> {
    // SAFETY: null pointers ask for default attributes and no name.
    let handle = unsafe { CreateJobObjectW(std::ptr::null(), std::ptr::null()) };
    checked(i32::from(!handle.is_null()))?;
    // SAFETY: the handle is new, and nothing else owns it.
    let job = unsafe { OwnedHandle::from_raw_handle(handle) };
    let mut limits = JOBOBJECT_EXTENDED_LIMIT_INFORMATION::default();
    let basic = &mut limits.BasicLimitInformation;
    basic.Affinity = PINNED_TO.get();
    basic.LimitFlags = JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE
        | if basic.Affinity == 0 { 0 } else { JOB_OBJECT_LIMIT_AFFINITY };
    let (pointer, size) = ((&raw const limits).cast(), size_of_val(&limits) as u32);
    // SAFETY: the pointer and the size are those of the structure that this class of information takes.
    checked(unsafe {
        SetInformationJobObject(handle, JobObjectExtendedLimitInformation, pointer, size)
    })?;
    Ok(job)
}

impl Drop for ProcessTree {
    fn drop(&mut self) {
        let _ = self.root.kill();
        let _ = self.root.wait();
    }
}

/// Never started here: the system closes our jobs when we die.
pub fn reap() {}

/// Ctrl-C, caught from the moment this is made.
pub struct Interrupts(CtrlC);

impl Interrupts {
    pub fn listen() -> io::Result<Self> {
        ctrl_c().map(Self)
    }

    pub async fn next(&mut self) {
        self.0.recv().await;
    }
}

/// Windows has no limit on descriptors to raise.
pub fn prepare_for_engines() {}

pub fn shell(line: &str) -> Command {
    let mut command = Command::new("cmd");
    // cmd.exe does not understand the usual escapes for quotes.
    command.raw_arg(format!("/S /C \"{line}\""));
    command
}

pub fn is_out_of_descriptors(error: &io::Error) -> bool {
    error.raw_os_error() == Some(ERROR_TOO_MANY_OPEN_FILES as i32)
}

/// Here a file's name decides that.
pub fn make_executable(_path: &Path) -> io::Result<()> {
    Ok(())
}

pub fn link_folder(target: &Path, link: &Path) -> io::Result<()> {
    std::os::windows::fs::symlink_dir(target, link)
}

/// The CPUs we may use, in our processor group. Siblings are numbered side by side, so the even
/// ones come first.
pub fn allowed_cpus() -> io::Result<Vec<usize>> {
    let (mut own, mut system) = (0, 0);
    // SAFETY: the handle of this process is always valid, and both pointers are to live words.
    checked(unsafe { GetProcessAffinityMask(GetCurrentProcess(), &mut own, &mut system) })?;
    let mut cpus: Vec<usize> =
        (0..usize::BITS as usize).filter(|cpu| own >> cpu & 1 == 1).collect();
    cpus.sort_by_key(|cpu| cpu % 2);
    Ok(cpus)
}

/// Applies to the processes that this thread starts afterwards.
pub fn pin_this_thread(cpus: &[usize]) -> io::Result<()> {
    PINNED_TO.set(cpus.iter().fold(0, |mask, cpu| mask | 1 << cpu));
    Ok(())
}

/// Windows does not let anyone delete a database that is open.
pub fn is_deleted(_file: &std::fs::File) -> bool {
    false
}

pub fn cpu_name() -> Option<String> {
    std::env::var("PROCESSOR_IDENTIFIER").ok()
}
