//! What follows the end of a run: its second stage is set free, its hook called, its ticket taken.

use std::path::Path;

use anyhow::{Result, ensure};
use tachiai_core::schedule::Ending;
use tachiai_core::stats::pool;
use tachiai_core::stats::sprt::Verdict;

use super::{Exit, complain, say};
use crate::lab::orders::{Hook, Orders, Sealed};
use crate::lab::{hook, stages};
use crate::os::Interrupts;
use crate::report::Snapshot;
use crate::store::Store;

const LONGEST_COMMAND: usize = 32 << 10;

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct HookFlag {
    /// A shell command for when the run ends; it reads the report's JSON
    #[arg(long, value_name = "COMMAND", value_parser = command)]
    on_finish: Option<String>,
}

fn command(text: &str) -> Result<String> {
    ensure!(
        text.len() <= LONGEST_COMMAND,
        "it is over {LONGEST_COMMAND} bytes; put it in a script"
    );
    Ok(text.to_owned())
}

/// Keeps the cause for `list`.
pub fn note_failure(folder: &Path, error: &anyhow::Error) {
    let cause = crate::text::excerpt(&format!("{error:#}").replace("\n ", ";"));
    // The error itself has been told, and may well be that nothing can be written here.
    let _ = Orders::update(folder, |orders| orders.failure = Some(cause));
}

impl HookFlag {
    fn given(&self) -> Result<Option<Hook>> {
        let hook =
            |command: &String| Ok(Hook { command: command.clone(), dir: std::env::current_dir()? });
        self.on_finish.as_ref().filter(|command| !command.trim().is_empty()).map(hook).transpose()
    }

    /// Puts the command, if one was given, in place of the run's own. An empty one removes that.
    pub fn store(&self, folder: &Path) -> Result<()> {
        if self.on_finish.is_some() {
            let hook = self.given()?.map(|hook| Sealed::new(hook, folder)).transpose()?;
            Orders::update(folder, |orders| orders.hook = hook)?;
        }
        Ok(())
    }

    pub fn begin(&self, folder: &Path, has_games_left: bool, is_to_be_stored: bool) -> Result<()> {
        if is_to_be_stored {
            self.store(folder)?;
        }
        let orders = Orders::update(folder, |orders| {
            orders.failure = None;
            orders.owes_hook |= has_games_left && orders.hook.is_some();
        })?;
        if orders.owes_hook
            && self.on_finish.is_none()
            && orders.hook.is_some_and(|hook| hook.open(folder).is_none())
        {
            say(&format!(
                "warning: {} was copied or moved here, so its --on-finish command will not be run; give it again to have it run",
                folder.display()
            ));
        }
        Ok(())
    }

    /// Returns `exit`, unless something here fails or is interrupted. The ticket goes last, so
    /// after a kill the queue comes here again.
    pub async fn conclude(&self, folder: &Path, exit: Exit, interrupts: &mut Interrupts) -> Exit {
        let settled = settle_stages(folder).map_err(|error| {
            note_failure(folder, &error);
            complain(&error, Exit::Failed)
        });
        let exit = settled.map_or(Exit::Failed, |()| exit);
        let orders = Orders::read(folder).unwrap_or_default();
        let called = async {
            let stored = orders.hook.as_ref().filter(|_| {
                self.on_finish.is_none() && (orders.owes_hook || orders.ticket.is_some())
            });
            let Some(hook) = self.given()?.or(stored.and_then(|hook| hook.open(folder).cloned()))
            else {
                return Ok(true);
            };
            hook::call(&hook, folder, exit as u8, &report(folder), interrupts).await
        };
        match called.await {
            Ok(true) => {}
            Ok(false) => return Exit::Interrupted,
            Err(error) => say(&format!("warning: the --on-finish command failed: {error:#}")),
        }
        let done = Orders::update(folder, |orders| {
            orders.owes_hook = false;
            orders.ticket.take_if(|_| exit != Exit::Interrupted);
        });
        done.map_or_else(|error| complain(&error, Exit::Failed), |_| exit)
    }
}

fn settle_stages(folder: &Path) -> Result<()> {
    if !stages::is_waiting(folder) {
        return Ok(());
    }
    let ending = Snapshot::take(&Store::open(folder)?)?.schedule.ending();
    match ending {
        Some(Ending::Decided(Verdict::H1)) => stages::promote(folder),
        Some(Ending::Decided(Verdict::H0)) => stages::cancel(folder),
        _ => Ok(()),
    }
}

/// As `report --format json` prints it, or else why there is none.
fn report(folder: &Path) -> Vec<u8> {
    let json = || -> Result<String> {
        let report = Snapshot::take(&Store::open(folder)?)?.report(&pool::Options::default());
        Ok(serde_json::to_string_pretty(&report)?)
    };
    let json = json()
        .unwrap_or_else(|error| serde_json::json!({"error": format!("{error:#}")}).to_string());
    (json + "\n").into()
}
