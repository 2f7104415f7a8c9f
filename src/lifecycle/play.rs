//! Playing a stored run: each stage to its end, then its orders, then the stage after it.

use std::path::Path;

use anyhow::{Error, Result, anyhow};
use tachiai_core::experiment::Placement;
use tachiai_core::schedule::Ending;

use super::backend::Backend;
use super::commit::Active;
use super::ending::{self, Conclusion};
use super::intent::{Changes, Instructions, Intent, Mode, Target};
use super::observer::{StageObserver, Started};
use super::outcome::Outcome;
use super::plan::plan;
use super::{confirm, harvest, headline, stages, supply, watch};
use crate::notice;
use crate::os::{Interrupts, shell_word};
use crate::run::{Run, Stop};
use crate::store::Store;

/// How a stage's games ended, and how the command did. They differ if the report cannot be shown.
struct Played {
    games: Outcome,
    command: Outcome,
}

impl From<Outcome> for Played {
    fn from(outcome: Outcome) -> Self {
        Self { games: outcome, command: outcome }
    }
}

impl Active {
    /// Returns how the last stage that was played ended.
    pub async fn play(
        self,
        observer: &mut dyn StageObserver,
        interrupts: &mut Interrupts,
    ) -> Outcome {
        let (folder, instructions) = (self.folder.clone(), self.instructions.clone());
        let outcome = self.play_stage(observer, interrupts).await;
        // In the queue, the second stage has a ticket and waits for its own turn.
        let is_due = outcome.leads_on() && instructions.mode == Mode::Now;
        let Some(second) = folder.filter(|_| is_due).and_then(|first| stages::second(&first))
        else {
            return outcome;
        };
        notice::status(match outcome {
            Outcome::Passed => "The first stage has passed.",
            _ => "The first stage is over. Its outcome now plays the base.",
        });
        take_up(&second, instructions, observer, interrupts).await.unwrap_or_else(|| {
            let cause = "another tachiai is playing it\n  help: `tachiai list` shows how far it is";
            observer.failed(&anyhow!("{} cannot be played: {cause}", second.display()));
            Outcome::Failed
        })
    }

    async fn play_stage(
        self,
        observer: &mut dyn StageObserver,
        interrupts: &mut Interrupts,
    ) -> Outcome {
        let Self { mut run, placement, backend, instructions, folder } = self;
        let has_games_left = run.schedule.ending().is_none();
        let begun = folder
            .iter()
            .try_for_each(|folder| ending::begin(folder, &instructions, has_games_left));
        if let Err(error) = begun {
            observer.failed(&error);
            return Outcome::Failed;
        }
        let stage =
            Stage { placement: &placement, instructions: &instructions, folder: folder.as_deref() };
        let Played { games, mut command } =
            stage.play(&mut run, backend, observer, interrupts).await;
        let Some(folder) = folder else { return command };
        if let Err(error) = stages::settle(&run.store, games) {
            ending::note_failure(&folder, &error);
            observer.failed(&error);
            command = Outcome::Failed;
        }
        if games == Outcome::Finished && run.experiment.confirm.is_some() {
            match interrupts.or(confirm::follow(&mut run, &folder)).await {
                Some(Ok(true)) => {}
                // A script must not take this for a confirmation.
                Some(Ok(false)) => command = Outcome::Rejected,
                Some(Err(error)) => {
                    ending::note_failure(&folder, &error);
                    observer.failed(&error);
                    command = Outcome::Failed;
                }
                None => return Outcome::Interrupted,
            }
        }
        // Short of its cap, a study has ended for good.
        let is_decided = matches!(games, Outcome::Passed | Outcome::Rejected)
            || run.experiment.format.is_study()
                && [games, command]
                    .iter()
                    .all(|end| matches!(end, Outcome::Finished | Outcome::Rejected))
                && run.schedule.progress().played < run.experiment.games;
        let conclusion = Conclusion::prepare(&folder, &instructions, command);
        let is_built = run.experiment.engines.iter().all(|engine| engine.commit.is_some());
        // The hook may well resume or queue the run.
        drop(run);
        if is_built && is_decided {
            stages::remove_builds(&folder);
        }
        conclude(conclusion, observer, interrupts).await
    }
}

struct Stage<'a> {
    placement: &'a Placement,
    instructions: &'a Instructions,
    folder: Option<&'a Path>,
}

impl Stage<'_> {
    async fn play(
        &self,
        run: &mut Run,
        backend: Backend,
        observer: &mut dyn StageObserver,
        interrupts: &mut Interrupts,
    ) -> Played {
        run.keep_going = self.placement.keep_going;
        let nats = if backend.server().is_some() { " --nats URL" } else { "" };
        let go_on = format!("tachiai resume {}{nats}", shell_word(run.store.folder()));
        let started = Started {
            folder: run.store.folder(),
            headline: headline::of_run(run, self.placement),
            server: backend.server(),
            warnings: headline::warnings(
                &run.experiment,
                self.placement,
                backend.server().is_some(),
            ),
        };
        if let Err(error) = observer.started(started) {
            observer.failed(&error);
            notice::status(format!("Nothing was played. Go on with: {go_on}"));
            return Outcome::Refused.into();
        }
        let workers = &self.instructions.workers;
        let stop = if let Some(plan) = run.experiment.format.data().cloned() {
            harvest::play((run, &plan), self.placement, backend, observer, interrupts).await
        } else if run.experiment.format.is_study() {
            supply::play(run, self.placement, backend, workers, observer, interrupts).await
        } else {
            watch::play(run, self.placement, backend, workers, observer, interrupts).await
        };
        let ending = match stop {
            Ok(Stop::Ended(ending)) => ending,
            Ok(Stop::Interrupted | Stop::Paused) => {
                observer.stopped(true, &go_on);
                return Outcome::Interrupted.into();
            }
            Err(error) => {
                observer.failed(&error);
                self.folder.inspect(|folder| ending::note_failure(folder, &error));
                if self.folder.is_some_and(Store::is_run) {
                    observer.stopped(false, &go_on);
                }
                return Outcome::Failed.into();
            }
        };
        if ending == Ending::NoPairing {
            notice::error(
                "the next round cannot be paired without a rematch; the standings so far follow\n  help: with at most half as many rounds as players, that never happens",
            );
        }
        let games = Outcome::of(&run.experiment, ending);
        let goes_on = games.leads_on()
            && (matches!(stages::later(&run.store), Ok(Some(_)))
                || confirm::candidate(run).is_some());
        match observer.ended(&run.store, !goes_on && self.instructions.mode == Mode::Now) {
            Ok(()) => games.into(),
            Err(error) => {
                observer.failed(&error);
                Played { games, command: Outcome::Failed }
            }
        }
    }
}

/// Plays a stage that is due with nobody watching: a queued run, or a second stage. If it cannot
/// start, that counts as its failure, and its hook hears of it. `None` if another process has it.
pub async fn take_up(
    folder: &Path,
    instructions: Instructions,
    observer: &mut dyn StageObserver,
    interrupts: &mut Interrupts,
) -> Option<Outcome> {
    let target = Target::Stored { folder: folder.to_owned(), changes: Changes::default() };
    let Some(planned) =
        interrupts.or(plan(Intent { target, instructions: instructions.clone() })).await
    else {
        return Some(Outcome::Interrupted);
    };
    let committed: Result<Active> = async { planned?.check()?.commit().await }.await;
    match committed {
        Ok(active) => Some(active.play_stage(observer, interrupts).await),
        Err(_) if Store::is_being_written(folder) => None,
        Err(error) => Some(give_up(folder, &error, &instructions, observer, interrupts).await),
    }
}

async fn give_up(
    folder: &Path,
    error: &Error,
    instructions: &Instructions,
    observer: &mut dyn StageObserver,
    interrupts: &mut Interrupts,
) -> Outcome {
    notice::status(format!("{} cannot be played.", folder.display()));
    observer.failed(error);
    // The cause may well be that nothing can be written here, and it has been told.
    let _ = ending::begin(folder, instructions, true);
    ending::note_failure(folder, error);
    conclude(Conclusion::prepare(folder, instructions, Outcome::Failed), observer, interrupts).await
}

async fn conclude(
    conclusion: Result<Conclusion>,
    observer: &mut dyn StageObserver,
    interrupts: &mut Interrupts,
) -> Outcome {
    let finished = async { conclusion?.finish(interrupts).await };
    finished.await.unwrap_or_else(|error| {
        observer.failed(&error);
        Outcome::Failed
    })
}
