//! The user's command for the end of a run. The report reaches it as input, never as part of it.

use std::fs::File;
use std::io::{Seek, Write};
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};

use super::intent::HookOrder;
use super::orders::{Call, Hook, Orders, Sealed};
use super::outcome::Exit;
use crate::os::{self, user_command};
use crate::store::lock;

/// In seconds. A hook that hangs must not hold up the queue for the rest of the night.
pub const USUAL_LIMIT: u64 = 3600;
const LOCK_NAME: &str = "hook.lock";

/// Puts the command, if one was given, in place of the run's own. An empty one removes that.
pub(super) fn store(order: Option<&HookOrder>, folder: &Path) -> Result<()> {
    if let Some(order) = order {
        let hook = Hook::given(order)?.map(|hook| Sealed::new(hook, folder)).transpose()?;
        Orders::update(folder, |orders| orders.hook.clone_from(&hook))?;
    }
    Ok(())
}

/// Held for as long as a call lasts.
pub(super) fn lock(folder: &Path) -> Result<File> {
    lock::share(&folder.join(LOCK_NAME))
}

/// The call that `orders` tell of, unless its caller has died.
pub fn call_under_way(folder: &Path, orders: &Orders) -> Option<Call> {
    orders.call.filter(|_| lock::is_shared(&folder.join(LOCK_NAME)))
}

impl Hook {
    /// `None` for an empty command.
    pub(super) fn given(HookOrder { command, limit }: &HookOrder) -> Result<Option<Self>> {
        if command.trim().is_empty() {
            return Ok(None);
        }
        Ok(Some(Self { command: command.clone(), dir: std::env::current_dir()?, limit: *limit }))
    }

    /// If this is cancelled or takes too long, the command ends with all that it has started.
    pub(super) async fn call(&self, folder: &Path, exit: Exit, report: &[u8]) -> Result<()> {
        // A file, since a command that reads no input would block a pipe.
        let mut input = tempfile::tempfile().context("cannot make a temporary file")?;
        input.write_all(report)?;
        input.rewind()?;
        ensure!(self.dir.is_dir(), "its folder {} is gone", self.dir.display());
        let mut command = os::shell(&self.command);
        command.env("TACHIAI_RUN", std::path::absolute(folder)?);
        command.env("TACHIAI_EXIT", (exit as u8).to_string());
        command.current_dir(&self.dir).stdin(input).stdout(std::io::stderr());
        let ended = user_command::run(&mut command);
        let status = match self.limit.unwrap_or(USUAL_LIMIT) {
            0 => ended.await?,
            limit => match tokio::time::timeout(Duration::from_secs(limit), ended).await {
                Ok(status) => status?,
                Err(_) => {
                    bail!("it was stopped after {limit} s\n  help: --hook-timeout sets the limit")
                }
            },
        };
        ensure!(status.success(), "it ended with {status}");
        Ok(())
    }
}
