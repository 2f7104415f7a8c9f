//! Windows.

mod cpus;
mod job;
mod power;

use std::io;
use std::os::windows::io::AsRawHandle;
use std::os::windows::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use tokio::signal::windows as signal;
use windows_sys::Win32::Foundation::{
    ERROR_ACCESS_DENIED, ERROR_SHARING_VIOLATION, ERROR_TOO_MANY_OPEN_FILES,
};
use windows_sys::Win32::System::Console::{
    ENABLE_VIRTUAL_TERMINAL_PROCESSING, GetConsoleMode, SetConsoleMode,
};
use windows_sys::Win32::System::Diagnostics::Debug::{
    SEM_FAILCRITICALERRORS, SEM_NOGPFAULTERRORBOX, SetErrorMode,
};
use windows_sys::Win32::System::Threading::SetProcessShutdownParameters;

pub use self::cpus::{allowed_cpus, pin_this_thread};
pub use self::job::ProcessTree;
pub use self::power::sharpen_timers;

fn checked(status: i32) -> io::Result<()> {
    if status == 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

/// Never started here: the system closes our jobs when we die.
pub fn reap() {}

/// Ctrl-C, Ctrl-Break, a closed console and a shutdown, caught from the moment this is made.
pub struct Interrupts(signal::CtrlC, signal::CtrlBreak, signal::CtrlClose, signal::CtrlShutdown);

impl Interrupts {
    pub fn listen() -> io::Result<Self> {
        use signal::{ctrl_break, ctrl_c, ctrl_close, ctrl_shutdown};
        Ok(Self(ctrl_c()?, ctrl_break()?, ctrl_close()?, ctrl_shutdown()?))
    }

    pub async fn next(&mut self) {
        tokio::select! {
            _ = self.0.recv() => {}
            _ = self.1.recv() => {}
            _ = self.2.recv() => {}
            _ = self.3.recv() => {}
        }
    }
}

pub fn prepare_for_engines() {
    /// The highest place that a program may take in the order of a shutdown.
    const FIRST: u32 = 0x3ff;
    sharpen_timers();
    power::stay_awake();
    // SAFETY: both calls take only numbers.
    unsafe {
        // Engines inherit this. One that crashes or lacks a DLL then exits, and waits for no click.
        SetErrorMode(SEM_FAILCRITICALERRORS | SEM_NOGPFAULTERRORBOX);
        // An engine that was shut down before us would lose its game.
        SetProcessShutdownParameters(FIRST, 0);
    }
}

/// Whether `stream` is a terminal that understands escape codes. The old console must be asked to.
pub fn takes_escapes(stream: impl io::IsTerminal + AsRawHandle) -> bool {
    let (handle, mut mode) = (stream.as_raw_handle(), 0);
    // SAFETY: `stream` keeps the handle open, and `mode` is a live word. A terminal that has no
    // mode is an emulator such as mintty.
    stream.is_terminal()
        && unsafe {
            GetConsoleMode(handle, &mut mode) == 0
                || SetConsoleMode(handle, mode | ENABLE_VIRTUAL_TERMINAL_PROCESSING) != 0
        }
}

/// What tells a folder from a copy of it: its number and its volume's. Copying tools keep the time
/// of creation, and some file systems move it with every write.
pub fn folder_mark(folder: &Path) -> io::Result<(u64, u64)> {
    let facts = winapi_util::file::information(winapi_util::Handle::from_path_any(folder)?)?;
    Ok((facts.file_index(), facts.volume_serial_number()))
}

pub fn shell(line: &str) -> Command {
    let mut command = Command::new("cmd");
    // cmd.exe does not understand the usual escapes for quotes.
    command.raw_arg(format!("/D /S /C \"{line}\""));
    command
}

/// The files that `path` may mean, in the order in which cmd.exe tries them.
pub fn program_names(path: PathBuf) -> Vec<PathBuf> {
    let known = std::env::var("PATHEXT").unwrap_or_default().to_lowercase() + ";.exe;.bat;.cmd";
    let extensions = known.split(';').filter_map(|extension| extension.strip_prefix('.'));
    let mut names: Vec<_> = extensions.map(|end| path.with_added_extension(end)).collect();
    names.insert(if path.extension().is_some() { 0 } else { names.len() }, path);
    names
}

pub fn is_out_of_descriptors(error: &io::Error) -> bool {
    error.raw_os_error() == Some(ERROR_TOO_MANY_OPEN_FILES as i32)
}

/// Whether another program may have the file open for a moment, as virus scanners do.
pub fn is_busy(error: &io::Error) -> bool {
    let code = error.raw_os_error().map(i32::cast_unsigned);
    matches!(code, Some(ERROR_ACCESS_DENIED | ERROR_SHARING_VIOLATION))
}

/// Here a file's name decides that.
pub fn make_executable(_path: &Path) -> io::Result<()> {
    Ok(())
}

/// A symbolic link needs a right that most users lack. They get a folder of hard links instead.
pub fn link_folder(target: &Path, link: &Path) -> io::Result<()> {
    const MOST_ENTRIES: usize = 1000;
    if std::os::windows::fs::symlink_dir(target, link).is_ok() && link.exists() {
        return Ok(());
    }
    std::fs::create_dir(link)?;
    mirror(target, link, &mut { MOST_ENTRIES }).inspect_err(|_| drop(std::fs::remove_dir_all(link)))
}

fn mirror(from: &Path, to: &Path, room: &mut usize) -> io::Result<()> {
    for entry in std::fs::read_dir(from)? {
        *room = room.checked_sub(1).ok_or_else(|| io::Error::other("too many files to link"))?;
        let name = entry?.file_name();
        let (from, to) = (from.join(&name), to.join(&name));
        if from.is_dir() {
            std::fs::create_dir(&to)?;
            mirror(&from, &to, room)?;
        } else {
            std::fs::hard_link(from, to)?;
        }
    }
    Ok(())
}

/// Windows does not let anyone delete a database that is open.
pub fn is_deleted(_file: &std::fs::File) -> bool {
    false
}

pub fn cpu_name() -> Option<String> {
    std::env::var("PROCESSOR_IDENTIFIER").ok()
}

#[test]
fn a_linked_folder_shows_the_files_below_it() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    std::fs::create_dir_all(path("book/old")).unwrap();
    std::fs::write(path("book/old/a.db"), "moves").unwrap();
    link_folder(&path("book"), &path("link")).unwrap();
    assert_eq!(std::fs::read_to_string(path("link/old/a.db")).unwrap(), "moves");
}

pub fn memory_mb() -> Option<u64> {
    let mut kilobytes = 0;
    // SAFETY: the pointer is to a live word.
    checked(unsafe {
        windows_sys::Win32::System::SystemInformation::GetPhysicallyInstalledSystemMemory(
            &mut kilobytes,
        )
    })
    .ok()?;
    Some(kilobytes >> 10)
}
