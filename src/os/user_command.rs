//! A shell command of the user's, such as a build or a hook.

use std::io;
use std::process::{Command, ExitStatus};
use std::time::Duration;

use super::ProcessTree;

const POLL: Duration = Duration::from_millis(10);

/// Waits for the command. If this is cancelled, or we die, it ends with all that it has started.
/// If it ends by itself, what it has left in the background lives on.
pub async fn run(command: &mut Command) -> io::Result<ExitStatus> {
    let mut tree = ProcessTree::spawn_for_the_user(command)?;
    loop {
        if let Some(status) = tree.root.try_wait()? {
            tree.release()?;
            return Ok(status);
        }
        tokio::time::sleep(POLL).await;
    }
}
