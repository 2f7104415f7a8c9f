//! A run's orders around its games: the hook that it owes, and the ticket that it gives back.
//!
//! The hook runs after the run is unlocked, and meanwhile the run may be resumed or queued again.
//! So `orders.json` says which call is under way, and a call only settles what it saw at its start.

use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::{Error, Result};
use tachiai_core::stats::pool;

use super::hook;
use super::intent::{Instructions, Mode};
use super::orders::{Call, Hook, Orders, Ticket};
use super::outcome::Outcome;
use crate::notice;
use crate::os::{self, Interrupts};
use crate::report::Report;
use crate::store::Store;

/// Before the first game.
pub fn begin(folder: &Path, instructions: &Instructions, has_games_left: bool) -> Result<()> {
    // The queue's own command is called in place of the run's, and is not stored.
    if instructions.mode != Mode::FromQueue {
        hook::store(instructions.hook.as_ref(), folder)?;
    }
    let orders = Orders::update(folder, |orders| {
        orders.failure = None;
        if has_games_left {
            orders.owes_hook |= orders.hook.is_some();
            orders.call = None;
        }
    })?;
    let is_shut = orders.hook.is_some_and(|hook| hook.open(folder).is_none());
    if orders.owes_hook && instructions.hook.is_none() && is_shut {
        notice::warning(format!(
            "{} was copied or moved here, so its --on-finish command will not be run; give it again to have it run",
            folder.display()
        ));
    }
    Ok(())
}

/// Keeps the cause for `list`.
pub fn note_failure(folder: &Path, error: &Error) {
    let cause = crate::text::excerpt(&format!("{error:#}").replace("\n ", ";"));
    // The error itself has been told, and may well be that nothing can be written here.
    let _ = Orders::update(folder, |orders| orders.failure = Some(cause.clone()));
}

/// What is left to do for a run that has stopped.
pub struct Conclusion {
    folder: PathBuf,
    outcome: Outcome,
    /// The hook to call, and the lock which shows that its caller is alive.
    due: Option<(Hook, Call, Option<File>)>,
}

impl Conclusion {
    /// While the run is still locked, so that nobody slips in between its games and its hook.
    pub fn prepare(folder: &Path, instructions: &Instructions, outcome: Outcome) -> Result<Self> {
        let orders = Orders::read(folder).unwrap_or_default();
        let is_in_other_hands = hook::call_under_way(folder, &orders).is_some();
        let is_owed = (orders.owes_hook || orders.ticket.is_some()) && !is_in_other_hands;
        let hook = match &instructions.hook {
            Some(order) => Hook::given(order)?,
            None => {
                orders.hook.as_ref().and_then(|hook| hook.open(folder)).filter(|_| is_owed).cloned()
            }
        };
        let call = Call { started_ms: os::now_ms(), ticket: orders.ticket };
        let due = hook.map(|hook| {
            // On a full disk neither can be written, and then the user needs the hook most of all.
            let lock = hook::lock(folder).ok();
            let _ = Orders::update(folder, |orders| orders.call = Some(call));
            (hook, call, lock)
        });
        if due.is_none() && !is_in_other_hands {
            Orders::update(folder, |own| {
                (own.owes_hook, own.call) = (false, None);
                return_ticket(own, orders.ticket, outcome);
            })?;
        }
        Ok(Self { folder: folder.to_owned(), outcome, due })
    }

    /// The ticket goes last, so after a kill the queue comes here again.
    pub async fn finish(self, interrupts: &mut Interrupts) -> Result<Outcome> {
        let Self { folder, outcome, due } = self;
        let Some((hook, call, _lock)) = due else { return Ok(outcome) };
        let report = report(&folder);
        match interrupts.or(hook.call(&folder, outcome.exit(), &report)).await {
            Some(Ok(())) => {}
            Some(Err(error)) => {
                notice::warning(format!("the --on-finish command failed: {error:#}"))
            }
            None => return Ok(Outcome::Interrupted),
        }
        Orders::update(&folder, |orders| {
            // Otherwise somebody has played on meanwhile, and owes a call of their own.
            if orders.call.take_if(|found| *found == call).is_some() {
                orders.owes_hook = false;
                return_ticket(orders, call.ticket, outcome);
            }
        })?;
        Ok(outcome)
    }
}

/// A ticket that was given out later stays, and so does that of an interrupted run.
fn return_ticket(orders: &mut Orders, seen: Option<Ticket>, outcome: Outcome) {
    if orders.ticket == seen && outcome != Outcome::Interrupted {
        orders.ticket = None;
    }
}

/// As `report --format json` prints it, or else why there is none.
fn report(folder: &Path) -> Vec<u8> {
    let json = || -> Result<String> {
        let report = Report::of_run(&Store::open(folder)?, &pool::Options::default())?;
        Ok(serde_json::to_string_pretty(&report)?)
    };
    let json = json()
        .unwrap_or_else(|error| serde_json::json!({"error": format!("{error:#}")}).to_string());
    (json + "\n").into()
}
