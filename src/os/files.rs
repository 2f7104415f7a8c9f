//! File operations that Windows does otherwise.

use std::fs::{File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::system;

const RETRIES: usize = 20;
const PAUSE: Duration = Duration::from_millis(50);

/// Makes the file if need be. Windows would refuse to lock one that is open only to append.
pub fn open_to_lock(path: &Path) -> io::Result<File> {
    File::options().create(true).write(true).truncate(false).open(path)
}

/// Like `try_lock`, but Windows gets a second to release the lock of a process that has just died.
pub fn lock(file: &File) -> Result<(), TryLockError> {
    retry(|| file.try_lock(), |error| cfg!(windows) && matches!(error, TryLockError::WouldBlock))
}

/// Repeats a rename or a removal while another program has the file open, for up to a second.
pub fn patiently<T>(work: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    retry(work, system::is_busy)
}

pub fn rename(from: &Path, to: &Path) -> io::Result<()> {
    patiently(|| std::fs::rename(from, to))
}

/// One spelling for each file that exists, to compare by. Some RAM disks cannot resolve links.
pub fn real_path(path: &Path) -> io::Result<PathBuf> {
    path.canonicalize().or_else(|_| path.metadata().and_then(|_| std::path::absolute(path)))
}

fn retry<T, E>(
    mut work: impl FnMut() -> Result<T, E>,
    may_pass: impl Fn(&E) -> bool,
) -> Result<T, E> {
    for _ in 0..RETRIES {
        match work() {
            Err(error) if may_pass(&error) => std::thread::sleep(PAUSE),
            outcome => return outcome,
        }
    }
    work()
}

#[cfg(windows)]
#[test]
fn a_rename_waits_for_a_scanner_to_let_go() {
    use std::os::windows::fs::OpenOptionsExt;
    let folder = tempfile::tempdir().unwrap();
    let [from, to] = ["from", "to"].map(|name| folder.path().join(name));
    let scanner = File::options().create_new(true).write(true).share_mode(0).open(&from).unwrap();
    assert!(std::fs::rename(&from, &to).is_err());
    std::thread::spawn(move || {
        std::thread::sleep(2 * PAUSE);
        drop(scanner);
    });
    rename(&from, &to).unwrap();
}
