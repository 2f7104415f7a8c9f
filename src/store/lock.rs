//! Lock files, which the system releases when their holder dies.

use std::fs::{File, TryLockError};
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result};

/// [`is_held`] holds the lock for an instant, which must not pass for another writer.
/// Windows may also be slow to release the lock of a process that has died.
const TRIES: u32 = if cfg!(windows) { 50 } else { 10 };
const PAUSE: Duration = Duration::from_millis(20);

/// `None` if another process holds it.
pub fn take(path: &Path) -> Result<Option<File>> {
    // Windows would refuse to lock a file that is open only to append.
    let file = File::options().create(true).truncate(false).write(true).open(path);
    let file = file.with_context(|| format!("cannot write to {}", path.display()))?;
    for _ in 0..TRIES {
        match file.try_lock() {
            Ok(()) => return Ok(Some(file)),
            Err(TryLockError::WouldBlock) => std::thread::sleep(PAUSE),
            Err(TryLockError::Error(error)) => {
                return Err(error).context(format!("cannot lock {}", path.display()));
            }
        }
    }
    Ok(None)
}

/// It writes nothing.
pub fn is_held(path: &Path) -> bool {
    File::open(path)
        .is_ok_and(|file| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock)))
}
