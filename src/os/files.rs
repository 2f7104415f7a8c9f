//! File operations that Windows does otherwise.

use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::system;

const RETRIES: usize = 20;
const PAUSE: Duration = Duration::from_millis(50);

/// Repeats a rename or a removal while another program has the file open, for up to a second.
pub fn patiently<T>(mut work: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    for _ in 0..RETRIES {
        match work() {
            Err(error) if system::is_busy(&error) => std::thread::sleep(PAUSE),
            outcome => return outcome,
        }
    }
    work()
}

pub fn rename(from: &Path, to: &Path) -> io::Result<()> {
    patiently(|| std::fs::rename(from, to))
}

/// One spelling for each file that exists, to compare by. Some RAM disks cannot resolve links.
pub fn real_path(path: &Path) -> io::Result<PathBuf> {
    path.canonicalize().or_else(|_| path.metadata().and_then(|_| std::path::absolute(path)))
}

#[cfg(windows)]
#[test]
fn a_rename_waits_for_a_scanner_to_let_go() {
    use std::os::windows::fs::OpenOptionsExt;
    let folder = tempfile::tempdir().unwrap();
    let [from, to] = ["from", "to"].map(|name| folder.path().join(name));
    let scanner =
        std::fs::File::options().create_new(true).write(true).share_mode(0).open(&from).unwrap();
    assert!(std::fs::rename(&from, &to).is_err());
    std::thread::spawn(move || {
        std::thread::sleep(2 * PAUSE);
        drop(scanner);
    });
    rename(&from, &to).unwrap();
}
