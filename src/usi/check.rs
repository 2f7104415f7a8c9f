//! Trying an engine's USI behaviour, as a run would meet it.

use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, bail, ensure};
use rsshogi::types::Color;
use serde::Serialize;

use super::driver::Driver;
use super::engine::{Engine, Setup};
use tachiai_core::game::clock::Clock;
use tachiai_core::game::conduct::Conduct;
use tachiai_core::game::notation::STARTPOS_SFEN;
use tachiai_core::game::opening::Opening;
use tachiai_core::game::player::{Action, Fault, GameState, Player, Reply};
use tachiai_core::game::referee::{Referee, Rules};
use tachiai_core::game::time_control::TimeControl;
use tachiai_core::game::{GameResult, Reason};

const WATCHDOG_MS: u64 = 10_000;
const TRIAL: Duration = Duration::from_secs(20);
const TRIAL_PLIES: u32 = 80;
const GOTE_IN_CHECK: &str =
    "lnsgkgsnl/1r5b1/pppppp1pp/6p2/9/2P6/PP1PPPPPP/1B5R1/LNSGKGSNL b - 1 moves 8h3c+";
const TWO_PIECE_HANDICAP: &str = "lnsgkgsnl/9/ppppppppp/9/9/9/PPPPPPPPP/1B5R1/LNSGKGSNL w - 1";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Ok,
    /// Fine for ordinary runs, but not for all.
    Warning,
    Failed,
    Skipped,
}

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Finding {
    pub check: String,
    pub status: Status,
    pub detail: String,
    /// After a fault under `--rules`, the USI lines that show it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reproduction: Option<String>,
}

impl Finding {
    pub fn new(check: &str, status: Status, detail: String) -> Self {
        Self { check: check.to_owned(), status, detail, reproduction: None }
    }
}

pub enum Step {
    /// One search: the clock of the side to move, and the opening as a book line.
    Search(&'static str, &'static str),
    Score,
    /// Searches with 1 s on its own clock and an hour on the other.
    OwnClock,
    Stop,
    Ponder,
    Quit,
}

/// Each step's name, and what its failure means.
pub const STEPS: [(&str, Step, Status); 12] = [
    ("byoyomi", Step::Search("0b1", STARTPOS_SFEN), Status::Failed),
    ("Fischer clock", Step::Search("2+0.1", STARTPOS_SFEN), Status::Failed),
    ("sudden death", Step::Search("3", STARTPOS_SFEN), Status::Failed),
    ("reads its own clock", Step::OwnClock, Status::Failed),
    ("gote, in check", Step::Search("0b1", GOTE_IN_CHECK), Status::Failed),
    ("handicap", Step::Search("0b1", TWO_PIECE_HANDICAP), Status::Warning),
    ("fixed nodes", Step::Search("nodes=2000", STARTPOS_SFEN), Status::Warning),
    ("fixed depth", Step::Search("depth=3", STARTPOS_SFEN), Status::Warning),
    ("reports a score", Step::Score, Status::Warning),
    ("stop", Step::Stop, Status::Warning),
    ("ponder", Step::Ponder, Status::Warning),
    ("quit", Step::Quit, Status::Warning),
];

impl Step {
    pub fn control(&self) -> Result<TimeControl> {
        let text = match self {
            Self::Search(control, _) => control,
            Self::OwnClock => "1+0.1",
            Self::Stop => "0b60",
            _ => "0b1",
        };
        text.parse().map_err(|error| anyhow!("{error}"))
    }

    /// Returns what was seen. An engine that it leaves broken is started again for the next step.
    pub async fn run(
        &self,
        driver: &mut Driver,
        options: &[(String, String)],
        setup: Setup,
        margin_ms: u64,
    ) -> Result<String> {
        if let Self::Quit = self {
            ensure!(driver.quit().await, "did not exit after `quit`, and was killed");
            return Ok("exits when told to".to_owned());
        }
        driver.begin_game(options, &crate::notice::warning).await?;
        let engine = driver.running().await?;
        engine.configure(&[], Setup { ponder: matches!(self, Self::Ponder), ..setup });
        let seen = self.exercise(engine, margin_ms).await;
        engine.end_game(GameResult::Draw, Color::Black).await;
        if engine.is_usable() && engine.get_ready().await.is_err() {
            engine.condemn();
        }
        seen
    }

    async fn exercise(&self, engine: &mut Engine, margin_ms: u64) -> Result<String> {
        let line = if let Self::Search(_, line) = self { line } else { STARTPOS_SFEN };
        let (start, moves) = line.split_once(" moves ").unwrap_or((line, ""));
        let opening = Opening::new(start, tachiai_core::game::notation::parse_moves(moves)?);
        let own = self.control()?;
        let other = if let Self::OwnClock = self { own.scaled(1000.0)? } else { own };
        let clocks = [(own, Color::Black), (other, Color::White)]
            .map(|(tc, color)| Clock::new(tc, color, margin_ms, WATCHDOG_MS));
        let mut state = GameState::new(Referee::new(&opening, Rules::UNLIMITED)?, &opening, clocks);

        if let Self::Stop = self {
            let _ = tokio::time::timeout(Duration::from_millis(200), engine.think(&state)).await;
            let asked = Instant::now();
            engine
                .stop(Duration::from_secs(2))
                .await
                .map_err(|fault| explain(fault, "did not answer `stop` in 2 s"))?;
            return Ok(format!("answered in {} ms", asked.elapsed().as_millis()));
        }
        let reply = search(engine, &mut state).await?;
        match self {
            Self::Score => {
                ensure!(
                    reply.search.score.is_some(),
                    "gave no `info score`, so its games cannot be adjudicated"
                );
                Ok("gives `info score`".to_owned())
            }
            Self::Ponder => ponder(engine, &mut state).await,
            _ => {
                let mut conduct = Conduct::default();
                conduct.check_limit(
                    1,
                    &reply.search,
                    (own, state.clocks[0].nodes()),
                    engine.searchers(),
                );
                ensure!(
                    conduct.over_nodes.is_empty(),
                    "ignores the limit: it reported {} nodes at {own}",
                    conduct.over_nodes.figure
                );
                ensure!(
                    conduct.over_depth.is_empty(),
                    "ignores the limit: it reported depth {} at {own}",
                    conduct.over_depth.figure
                );
                Ok(format!("a legal move in {} ms", reply.elapsed.as_millis()))
            }
        }
    }
}

/// Lets an engine whose game has begun play both sides at `control`, for [`TRIAL`] at most.
pub async fn try_clock(
    engine: &mut Engine,
    control: TimeControl,
    margin_ms: u64,
) -> Result<String> {
    let opening = Opening::startpos();
    let clocks = [Color::Black, Color::White]
        .map(|color| Clock::new(control, color, margin_ms, WATCHDOG_MS));
    let mut state = GameState::new(Referee::new(&opening, Rules::UNLIMITED)?, &opening, clocks);
    let play = async {
        for ply in 1..=TRIAL_PLIES {
            let side = state.referee.turn().to_index();
            let late = format!("loses on time at {control}, on move {ply}");
            let reply = engine.think(&state).await.map_err(|fault| explain(fault, &late))?;
            ensure!(state.clocks[side].charge(reply.elapsed).is_ok(), "{late}");
            let Action::Move(mv) = reply.action else { break };
            if state.play(mv).is_some() {
                break;
            }
        }
        Ok(())
    };
    tokio::time::timeout(TRIAL, play).await.unwrap_or(Ok(()))?;
    let late = |clock: &Clock| {
        let mut health = tachiai_core::game::Health::default();
        clock.report(&mut health);
        health.margin_moves
    };
    let (plies, late) = (state.referee.plies(), state.clocks.iter().map(late).sum::<u32>());
    ensure!(
        late <= (plies / 4).max(2),
        "was late on {late} of {plies} moves at {control}, and only the margin saved it"
    );
    Ok(format!("{} at {control}, none lost on time", crate::text::count(plies.into(), "move")))
}

/// One search that must give a legal move in time. The move is played.
async fn search(engine: &mut Engine, state: &mut GameState) -> Result<Reply> {
    let clock = state.clock(state.referee.turn());
    let late = format!(
        "gave no move within {:.2} s at {}",
        clock.allowance().as_secs_f64(),
        clock.control()
    );
    let reply = engine.think(state).await.map_err(|fault| explain(fault, &late))?;
    ensure!(clock.clone().charge(reply.elapsed).is_ok(), "{late}");
    match &reply.action {
        Action::Move(mv) => {
            ensure!(
                state.play(*mv).is_none_or(|end| end.reason() != Reason::IllegalMove),
                "played {mv}, which is illegal"
            );
        }
        Action::Resign => bail!("resigned a playable position"),
        Action::Declare => bail!("declared a win without meeting the conditions"),
        Action::Garbled(text) => bail!("answered `{text}`, which is not a move"),
    }
    Ok(reply)
}

async fn ponder(engine: &mut Engine, state: &mut GameState) -> Result<String> {
    engine.moved(state, 0, false).await;
    let Some(expected) = engine.pondered_move() else { bail!("names no move to ponder on") };
    let _ = tokio::time::timeout(Duration::from_millis(200), engine.wait()).await;
    ensure!(engine.pondered_move().is_some(), "ended `go ponder` before `ponderhit` or `stop`");
    state.play(expected);
    let reply = search(engine, state).await?;
    Ok(format!("a legal move {} ms after `ponderhit`", reply.elapsed.as_millis()))
}

fn explain(fault: Fault, overrun: &str) -> anyhow::Error {
    match fault {
        Fault::Overrun => anyhow!("{overrun}"),
        Fault::Gone(how) | Fault::Stalled(how) => anyhow!("{how}"),
    }
}
