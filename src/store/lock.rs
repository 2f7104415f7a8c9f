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
    let file = open(path)?;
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

/// For a lock that is only ever held for a moment.
pub fn wait_for(path: &Path) -> Result<File> {
    let file = open(path)?;
    file.lock().with_context(|| format!("cannot lock {}", path.display()))?;
    Ok(file)
}

/// A lock that many may hold at once. [`is_shared`] tells whether anyone does.
pub fn share(path: &Path) -> Result<File> {
    let file = open(path)?;
    file.lock_shared().with_context(|| format!("cannot lock {}", path.display()))?;
    Ok(file)
}

pub fn is_shared(path: &Path) -> bool {
    let Ok(file) = File::open(path) else { return false };
    // Another process that only asks holds it for an instant too.
    (0..3).all(|attempt| {
        std::thread::sleep(attempt * PAUSE / 4);
        matches!(file.try_lock(), Err(TryLockError::WouldBlock))
    })
}

fn open(path: &Path) -> Result<File> {
    // Windows would refuse to lock a file that is open only to append.
    let file = File::options().create(true).truncate(false).write(true).open(path);
    file.with_context(|| format!("cannot write to {}", path.display()))
}
