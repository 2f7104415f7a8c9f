//! The user's command for the end of a run. The report reaches it as input, never as part of it.

use std::io::{Seek, Write};
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use super::orders::Hook;
use crate::os::{self, Interrupts};

const POLL: Duration = Duration::from_millis(10);

/// Waits for it. Returns false if an interrupt cut it short.
pub async fn call(
    hook: &Hook,
    folder: &Path,
    exit: u8,
    report: &[u8],
    interrupts: &mut Interrupts,
) -> Result<bool> {
    // A file, since a command that reads no input would block a pipe.
    let mut input = tempfile::tempfile().context("cannot make a temporary file")?;
    input.write_all(report)?;
    input.rewind()?;
    ensure!(hook.dir.is_dir(), "its folder {} is gone", hook.dir.display());
    let mut command = os::shell(&hook.command);
    command.env("TACHIAI_RUN", std::path::absolute(folder)?).env("TACHIAI_EXIT", exit.to_string());
    let mut child =
        command.current_dir(&hook.dir).stdin(input).stdout(std::io::stderr()).spawn()?;
    loop {
        if let Some(status) = child.try_wait()? {
            ensure!(status.success(), "it ended with {status}");
            return Ok(true);
        }
        if tokio::time::timeout(POLL, interrupts.next()).await.is_ok() {
            let _ = child.kill().and_then(|()| child.wait());
            return Ok(false);
        }
    }
}
