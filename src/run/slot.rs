//! One thread that plays one game at a time.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use anyhow::{Context, Error, Result, anyhow};
use rsshogi::types::Color;
use tokio::sync::{mpsc, watch};

use super::game::{Kept, play};
use super::live::LiveGame;
use super::pool::Pool;
use super::seat::Seat;
use super::{Assignment, detour};
use crate::csa::{self, Lobby};
use crate::os;
use tachiai_core::experiment::{Experiment, Placement};
use tachiai_core::game::adjudication::Adjudicator;
use tachiai_core::game::player::GameState;
use tachiai_core::game::referee::Referee;
use tachiai_core::game::{Game, PlayerId, Reason};
use tachiai_core::schedule::Fixture;

/// A shutdown signals the engines and the runner alike. This lets the runner hear of it first, so
/// that it scores no crash.
const CRASH_DELAY: Duration = Duration::from_millis(50);

/// The most time that one side can be excused in a game because the runner was held up. Beyond it
/// the game is played again, whatever its result, up to [`REPLAYS`] times.
const MOST_EXCUSED: Duration = Duration::from_secs(10);
const REPLAYS: u32 = 3;

pub enum SlotMessage {
    Game(Box<Game>),
    Notice(String),
    /// The job is finished.
    Done,
    Failed(Error),
}

/// Holds each slot's first game back while other slots start their engines, which would take
/// time from its clocks.
pub struct StartingLine {
    /// Has a receiver for each slot that is not ready.
    all: watch::Sender<()>,
    own: Mutex<Option<watch::Receiver<()>>>,
}

impl StartingLine {
    pub fn join(all: &watch::Sender<()>) -> Self {
        Self { all: all.clone(), own: Mutex::new(Some(all.subscribe())) }
    }

    async fn wait_for_the_others(&self) {
        if self.own.lock().unwrap_or_else(PoisonError::into_inner).take().is_some() {
            self.all.closed().await;
        }
    }
}

pub struct Slot {
    pub index: usize,
    pub experiment: Arc<Experiment>,
    pub placement: Arc<Placement>,
    pub lobby: Option<Arc<Lobby>>,
    pub cpus: Option<Vec<usize>>,
    pub reporter: mpsc::UnboundedSender<(usize, SlotMessage)>,
    pub live: LiveGame,
    pub starting_line: StartingLine,
}

impl Slot {
    /// Plays assignments until `running` is closed. A `None` ends its engines until the next one.
    pub fn run(
        self,
        inbox: mpsc::UnboundedReceiver<Option<Assignment>>,
        running: watch::Receiver<()>,
    ) {
        let work = || {
            if let Some(cpus) = &self.cpus {
                os::pin_this_thread(cpus).context("cannot pin the engines to their CPUs")?;
            }
            if self.experiment.format.data().is_some() && !self.experiment.has_a_clock() {
                os::prefer_throughput();
            }
            let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
            runtime.context("cannot start a game")?.block_on(self.serve(inbox, running))
        };
        // Even a bug must end the run, not leave it waiting for this slot all night.
        let outcome = catch_unwind(AssertUnwindSafe(work));
        if let Err(error) =
            outcome.unwrap_or_else(|_| Err(anyhow!("an internal error stopped a game")))
        {
            self.report(SlotMessage::Failed(error));
        }
    }

    pub fn report(&self, report: SlotMessage) {
        let _ = self.reporter.send((self.index, report));
    }

    async fn serve(
        &self,
        mut inbox: mpsc::UnboundedReceiver<Option<Assignment>>,
        mut running: watch::Receiver<()>,
    ) -> Result<()> {
        let notice = |text| self.report(SlotMessage::Notice(text));
        let mut pool = Pool::new(&self.experiment, &self.placement, self.index + 1, &notice);
        let work = async {
            while let Some(assignment) = inbox.recv().await {
                let Some(assignment) = assignment else {
                    pool.quit().await;
                    continue;
                };
                for &fixture in &assignment.job.games {
                    let game = self.play_fairly(&mut pool, &assignment, fixture).await?;
                    if self.live.is_abandoned() {
                        break;
                    }
                    self.report(SlotMessage::Game(Box::new(game)));
                }
                self.report(SlotMessage::Done);
            }
            Ok(())
        };
        // On a task of its own, the signal is cheap to look at before every move.
        let stopped = tokio::spawn(async move { drop(running.changed().await) });
        let outcome = tokio::select! {
            biased;
            _ = stopped => Ok(()),
            outcome = work => outcome,
        };
        pool.quit().await;
        outcome
    }

    async fn play_fairly(
        &self,
        pool: &mut Pool<'_>,
        assignment: &Assignment,
        fixture: Fixture,
    ) -> Result<Game> {
        // A game over the network has been seen by others, so it stands.
        let is_private = [fixture.black, fixture.white]
            .iter()
            .all(|&player| self.experiment.engines[player].is_local());
        for _ in 0..=REPLAYS {
            let (game, held_up) = self.play_game(pool, assignment, fixture).await?;
            if held_up <= MOST_EXCUSED || !is_private {
                return Ok(game);
            }
            let (id, seconds) = (fixture.id, held_up.as_secs());
            self.report(SlotMessage::Notice(format!(
                "game {id} does not count: the runner was held up for {seconds} s"
            )));
        }
        anyhow::bail!(
            "the runner is held up again and again, so it cannot keep the clocks\n  help: stop other programs, or lower --concurrency"
        )
    }

    /// Also returns the most time that either side was excused because the runner was held up.
    async fn play_game(
        &self,
        pool: &mut Pool<'_>,
        assignment: &Assignment,
        fixture: Fixture,
    ) -> Result<(Game, Duration)> {
        let (job, (number, opening)) = (&assignment.job, assignment.start(fixture));
        let (experiment, data) = (&self.experiment, self.experiment.format.data());
        let (mut opening, mut options, mut note) = (opening.clone(), job.options.clone(), None);
        pool.goes_on = data.is_some() && assignment.place(fixture) > 0;
        if let Some(plan) = data {
            (opening, note) =
                detour::opening((experiment, plan), (fixture.id, &opening), pool).await?;
            options = detour::options(plan, plan.keeps_candidates);
        }
        let kept = Kept {
            lines: experiment.pv,
            candidates: data.is_some_and(|plan| plan.keeps_candidates),
        };
        let clocks = [
            experiment.clock(fixture.black, Color::Black, fixture.id),
            experiment.clock(fixture.white, Color::White, fixture.id),
        ];
        let mut state = GameState::new(Referee::new(&opening, experiment.rules)?, &opening, clocks);
        let mut players = self.seat(pool, fixture, &options, &state).await?;
        let (adjudicator, summary) =
            (Adjudicator::new(experiment.adjudication), job.summary(fixture, Some(number)));
        let (mut game, outcome) =
            play(&mut players, &mut state, adjudicator, summary, kept, |game| {
                self.live.update(game);
                !self.live.is_abandoned()
            })
            .await;
        self.live.end_game(outcome.reason().is_forfeit());
        tracing::debug!(game = fixture.id, slot = self.index + 1, ?outcome, "finished");

        game.notes.extend(note);
        // An engine that has played both sides hears the loser's result.
        let colors = match (&players[..], outcome.winner()) {
            ([_], Some(winner)) => [winner.flip(), winner],
            _ => [Color::Black, Color::White],
        };
        let mut held_up = Duration::ZERO;
        for (seat, color) in players.iter_mut().zip(colors) {
            let Seat::Engine(engine) = seat else { continue };
            let (name, effort) = (
                experiment.name(game.summary.player(color)),
                &mut game.summary.effort[color.to_index()],
            );
            let is_timed = matches!(
                state.clock(color).control(),
                tachiai_core::game::time_control::TimeControl::Clock(_)
            );
            held_up = held_up.max(if is_timed { engine.held_up() } else { Duration::ZERO });
            engine.take_health(effort);
            let entrant = &experiment.engines[[fixture.black, fixture.white][color.to_index()]];
            if entrant.threads <= 1 && !entrant.ponder {
                effort.drop_waits_off_turn();
            }
            let health = &mut effort.health;
            health.excused_ms *= u64::from(is_timed);
            let has_forfeited = outcome.reason().is_forfeit() && outcome.winner() != Some(color);
            if has_forfeited {
                game.reproduction = Some(engine.reproduction(&state));
            }
            if !has_forfeited && let Some(how) = engine.death().await {
                health.crashed_off_turn = true;
                game.notes.push(format!("{name} crashed off turn: it {how}"));
            }
        }
        if outcome.reason().is_forfeit() || !game.notes.is_empty() {
            game.last_lines = Some(self.last_lines(&players, fixture));
            crate::csa::explain_forfeit(experiment, &mut game);
        }
        if outcome.reason() == Reason::Crash {
            tokio::time::sleep(CRASH_DELAY).await;
        }
        let has_a_sequel =
            data.is_some() && job.games.last() != Some(&fixture) && !outcome.reason().is_forfeit();
        for (player, color) in players.iter_mut().zip(colors).filter(|_| !has_a_sequel) {
            player.end_game(outcome, color).await;
        }
        Ok((game, held_up))
    }

    /// The engines get ready first, so that a remote player's clock starts with the game.
    async fn seat<'a>(
        &'a self,
        pool: &'a mut Pool<'_>,
        fixture: Fixture,
        options: &[(PlayerId, Vec<(String, String)>)],
        state: &GameState,
    ) -> Result<Vec<Seat<'a>>> {
        let mut local: Vec<PlayerId> = [fixture.black, fixture.white]
            .into_iter()
            .filter(|&player| !self.experiment.engines[player].is_remote())
            .collect();
        local.dedup();
        let mut engines = pool.seat(&local, options).await?;
        self.starting_line.wait_for_the_others().await;
        if fixture.black == fixture.white {
            return Ok(engines.map(Seat::Engine).collect());
        }
        let notice = |text| self.report(SlotMessage::Notice(text));
        let remotes = match self.lobby.as_ref().filter(|_| local.len() < 2) {
            Some(lobby) => csa::begin_game(lobby, &self.experiment, fixture, state, notice).await?,
            None => [None, None],
        };
        let [black, white] = remotes.map(|remote| {
            remote.map(Box::new).map(Seat::Remote).or_else(|| engines.next().map(Seat::Engine))
        });
        black
            .zip(white)
            .map(|(black, white)| vec![black, white])
            .context("a remote player cannot play here")
    }

    fn last_lines(&self, players: &[Seat], fixture: Fixture) -> String {
        let lines =
            players.iter().zip([fixture.black, fixture.white]).flat_map(|(engine, player)| {
                engine
                    .last_lines()
                    .into_iter()
                    .map(move |line| format!("{}> {line}", self.experiment.name(player)))
            });
        lines.collect::<Vec<_>>().join("\n")
    }
}
