//! A USI engine, as a state machine over its process.

use std::time::{Duration, Instant, SystemTime};

use anyhow::{Error, Result, anyhow};
use rsshogi::types::{Color, Move};

use super::Launch;
use super::analysis::Alternative;
use super::handshake::Handshake;
use super::info::Transcript;
use super::message::{self, BestMove};
use super::process::{Process, Silence};
use crate::os::{failure, usage::Meter};
use crate::text;
use tachiai_core::experiment::{Entrant, Location};
use tachiai_core::game::clock::Clock;
use tachiai_core::game::player::{Action, Fault, GameState, Player, Reply};
use tachiai_core::game::{
    Candidate, Effort, GameResult, Health, Search, Trace, WinReason, notation,
};

/// How long an engine gets to answer `stop` once a game is over.
const STOP_GRACE: Duration = Duration::from_secs(1);
const QUIT_GRACE: Duration = Duration::from_millis(700);
/// How long it gets, off the clock, to answer `stop` after a ponder miss.
const PONDER_GRACE: Duration = Duration::from_secs(10);
/// A ponder that takes longer than this to stop is recorded as excused time.
const PROMPT_STOP: Duration = Duration::from_millis(100);

/// A shorter look at a search would mostly see its thread start.
const SHORTEST_SAMPLE: Duration = Duration::from_millis(10);

/// By how much a file's time can lag behind the clock.
const FILE_TIME_LAG: Duration = Duration::from_millis(10);

/// How an engine is to be driven.
#[derive(Clone, Copy, Debug, Default)]
pub struct Setup {
    pub ponder: bool,
    pub early_ponder: bool,
    pub swap_clocks: bool,
    pub instant_new_game: bool,
    pub last_score: bool,
    pub threads: usize,
    pub is_ensemble: bool,
}

impl Setup {
    pub fn of(engine: &Entrant) -> Self {
        let &Entrant { ponder, early_ponder, swap_clocks, instant_new_game, last_score, .. } =
            engine;
        Self {
            ponder,
            early_ponder,
            swap_clocks,
            instant_new_game,
            last_score,
            threads: engine.threads,
            is_ensemble: engine.is_ensemble(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Idle,
    /// Owes a `bestmove`.
    Thinking,
    /// Owes a `bestmove`, and searches as if the opponent had played this.
    Pondering(Move),
    /// Cannot be trusted with another command.
    Broken,
}

/// Where it is between games. A strict engine, such as Sunfish4, exits on a command that comes twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    /// It is due an `isready`.
    Unready,
    Ready,
    InGame,
}

pub struct Engine {
    /// How errors speak of it.
    label: String,
    launch: Launch,
    process: Process,
    startup: Duration,
    state: State,
    phase: Phase,
    /// Its options, and the length of its last `position` with the clocks then, for a reproduction.
    options: Vec<(String, String)>,
    asked: Option<(usize, Color, [Clock; 2])>,
    setup: Setup,
    /// The reply that the engine expects to its last move.
    expected: Option<Move>,
    transcript: Transcript,
    /// Until it is first ready.
    launched: Option<Instant>,
    meter: Meter,
    last_search: Duration,
    /// Of the game in progress.
    health: Health,
    /// The time in this game that the stopwatch could not vouch for.
    held_up: Duration,
}

impl Engine {
    /// Starts the process and takes it as far as `usiok`. `place` marks its lines in the log.
    pub(super) async fn start(
        entrant: &Entrant,
        location: &Location,
        startup: Duration,
        place: &str,
    ) -> Result<(Self, Handshake)> {
        let (label, launch) = (&entrant.name, Launch::new(entrant, location));
        tracing::debug!(engine = label, program = ?launch.program, dir = ?launch.dir, "starting");
        let launched = Some(Instant::now());
        let mut handshake = Handshake {
            launched: SystemTime::now().checked_sub(FILE_TIME_LAG),
            ..Handshake::default()
        };
        let process = Process::spawn(&launch, format!("[{place}] {label}")).map_err(|error| {
            let help = failure::cure(&launch.program, &error);
            let program = launch.program.display();
            anyhow!("engine \"{label}\" cannot start: {program}: {error}\n  help: {help}")
        })?;
        let mut engine = Self {
            label: label.to_owned(),
            launch,
            meter: Meter::new(process.id()),
            process,
            startup,
            state: State::Idle,
            phase: Phase::Unready,
            options: Vec::new(),
            asked: None,
            setup: Setup::default(),
            expected: None,
            transcript: Transcript::default(),
            launched,
            health: Health::default(),
            held_up: Duration::ZERO,
            last_search: Duration::ZERO,
        };
        engine.exchange("usi", "usiok", |line| handshake.hear(line)).await?;
        // What a file sets this early is only a default, and the declarations show it.
        handshake.overrides.clear();
        Ok((engine, handshake))
    }

    /// The options take effect with the next [`Self::get_ready`]. An empty value presses a button.
    pub fn configure(&mut self, options: &[(String, String)], setup: Setup) {
        self.setup = setup;
        for option in options {
            if self.phase == Phase::Ready {
                self.phase = Phase::Unready;
            }
            self.process.queue(&message::set_option(option));
            self.options.retain(|old| old.0 != option.0);
            self.options.push(option.clone());
        }
    }

    /// The lines that start a game with the options that it has.
    pub fn preamble(&self) -> String {
        let options: String =
            self.options.iter().map(|option| message::set_option(option) + "\n").collect();
        format!("usi\n{options}isready\nusinewgame\n")
    }

    /// The lines that ask a new process for the search that this one was last asked for.
    pub fn reproduction(&self, state: &GameState) -> String {
        let mut lines = self.preamble();
        if let Some((length, turn, clocks)) = &self.asked {
            lines += state.position_command().get(..*length).unwrap_or_default();
            lines += "\ngo";
            message::push_limits(&mut lines, clocks, *turn, self.setup.swap_clocks);
            lines.push('\n');
        }
        lines
    }

    /// Sends lines as they are, if there are any, and waits for a `bestmove`.
    pub(super) async fn ask(&mut self, lines: &str, limit: Duration) -> Result<Action, Fault> {
        lines.lines().for_each(|line| self.process.queue(line));
        Ok(self.await_bestmove(limit).await?.0.action)
    }

    /// After an [`Self::ask`] that was rightly not answered.
    pub(super) fn expect_no_move(&mut self) {
        if self.state == State::Thinking {
            self.state = State::Idle;
        }
    }

    /// Waits for `readyok`, and so also drops whatever the engine printed before it.
    pub async fn get_ready(&mut self) -> Result<()> {
        match self.phase {
            Phase::Ready if !self.process.has_exited() => return Ok(()),
            Phase::InGame => self.end_game(GameResult::Draw, Color::Black).await,
            _ => {}
        }
        self.get_ready_aloud(&mut Handshake::default()).await
    }

    /// The same, and adds what the engine says meanwhile to `handshake`.
    pub(super) async fn get_ready_aloud(&mut self, handshake: &mut Handshake) -> Result<()> {
        self.exchange("isready", "readyok", |line| handshake.hear(line)).await?;
        self.phase = Phase::Ready;
        if let Some(launched) = self.launched.take() {
            self.health.startup_ms = Some(launched.elapsed().as_millis() as u64);
            // Its waits while it loads are no part of any game.
            self.meter.lap(0);
        }
        Ok(())
    }

    pub async fn new_game(&mut self) {
        (self.phase, self.asked) = (Phase::InGame, None);
        self.process.queue("usinewgame");
        self.process.flush().await;
    }

    /// Starts a game, and waits until the engine is done with that, so that none of it is on the clock.
    /// Without `may_ask`, all that can be done is to wait until it stops computing.
    pub(super) async fn await_new_game(&mut self, may_ask: bool) -> Result<()> {
        self.new_game().await;
        if self.setup.instant_new_game {
            Ok(())
        } else if may_ask {
            self.exchange("isready", "readyok", |_| {}).await
        } else {
            self.meter.wait_until_idle().await;
            Ok(())
        }
    }

    /// One search off the clock, since a GPU engine's first is slow. It leaves the engine ready.
    pub(super) async fn warm_up(&mut self, state: &GameState) -> Result<()> {
        self.new_game().await;
        self.queue_search(state, None);
        if let Err(fault) = self.await_bestmove(self.startup).await {
            let silence =
                if let Fault::Overrun = fault { Silence::TimedOut } else { Silence::Closed };
            return Err(self.explain(silence, "go").await);
        }
        self.end_game(GameResult::Draw, Color::Black).await;
        self.get_ready().await
    }

    /// The time in this game that was not charged because the runner was held up.
    pub fn held_up(&self) -> Duration {
        self.held_up
    }

    /// Fills in what the process tells of the game that has just ended, and starts afresh.
    pub fn take_health(&mut self, effort: &mut Effort) {
        let (thought_ms, into) = (effort.used_ms(), &mut effort.health);
        let own = std::mem::take(&mut self.health);
        (into.cpu_ms, into.cpu_wait_ms) =
            self.meter.lap(thought_ms).map(<(u64, u64)>::from).unzip();
        into.excused_ms = own.excused_ms + std::mem::take(&mut self.held_up).as_millis() as u64;
        (into.ponder_hits, into.ponder_misses) = (own.ponder_hits, own.ponder_misses);
        into.startup_ms = own.startup_ms;
    }

    /// How it died, if it has.
    pub async fn death(&mut self) -> Option<String> {
        if self.state != State::Broken && !self.process.has_exited() {
            return None;
        }
        self.state = State::Broken;
        Some(self.process.exit_reason().await)
    }

    /// Ends any search and tells the engine the result.
    pub async fn end_game(&mut self, result: GameResult, color: Color) {
        if self.state == State::Broken || self.stop(STOP_GRACE).await.is_err() {
            return self.condemn();
        }
        if std::mem::replace(&mut self.phase, Phase::Unready) != Phase::InGame {
            return;
        }
        let word = ["lose", "draw", "win"][result.half_points(color)];
        self.process.queue(&format!("gameover {word}"));
        self.process.flush().await;
    }

    /// Marks it as not to be used again.
    pub fn condemn(&mut self) {
        self.state = State::Broken;
    }

    pub fn is_in_a_game(&self) -> bool {
        self.phase == Phase::InGame
    }

    pub fn is_usable(&self) -> bool {
        self.state == State::Idle
    }

    pub fn last_lines(&self) -> Vec<String> {
        self.process.last_lines()
    }

    /// The moves that came with the last score.
    pub fn principal_variation(&self) -> impl Iterator<Item = Move> {
        self.transcript.main_line()
    }

    /// What it printed during its last search.
    pub fn transcript(&self) -> &Transcript {
        &self.transcript
    }

    /// Asks the engine to leave, and returns whether it did. Either way it is gone afterwards.
    pub(super) async fn quit(mut self) -> bool {
        if self.state != State::Idle {
            self.process.queue("stop");
        }
        self.process.queue("quit");
        self.process.flush().await;
        self.process.close_input();
        let leave = async { while self.process.idle_lines().await.is_ok() {} };
        tokio::time::timeout(QUIT_GRACE, leave).await.is_ok()
    }

    async fn exchange(
        &mut self,
        command: &str,
        answer: &str,
        mut listen: impl FnMut(&str),
    ) -> Result<()> {
        self.process.queue(command);
        self.process.start_stopwatch(self.startup);
        loop {
            let lines = match self.process.next_lines().await {
                Ok(lines) => lines,
                Err(silence) => return Err(self.explain(silence, command).await),
            };
            for line in lines.split(|&byte| byte == b'\n') {
                let line = text::decode_line(line);
                match line.trim_start_matches('\u{feff}').trim() {
                    line if line == answer => return Ok(()),
                    line => listen(line),
                }
            }
        }
    }

    async fn explain(&mut self, silence: Silence, command: &str) -> Error {
        self.state = State::Broken;
        let (program, dir) = (self.launch.program.display(), self.launch.dir.display());
        // With arguments, as for a built-in, the program alone is another engine.
        let check = match self.launch.args[..] {
            [] => format!("`tachiai check {program}`"),
            _ => "`tachiai check` on it".to_owned(),
        };
        let (what, help) = match silence {
            Silence::Closed => (
                format!("{} before it answered `{command}`", self.process.exit_reason().await),
                // `env` itself starts, and then looks for a program whose name ends in CR.
                if cfg!(unix) && failure::has_crlf_after_its_interpreter(&self.launch.program) {
                    failure::CRLF_CURE.to_owned()
                } else {
                    format!("it ran in {dir}; check its options and files, or try {check}")
                },
            ),
            Silence::TimedOut => (
                format!("did not answer `{command}` within {} s", self.startup.as_secs_f64()),
                "check that it speaks USI; if it is only slow, raise --startup-timeout".to_owned(),
            ),
        };
        let mut lines = self.last_lines();
        lines.retain(|line| !["option name ", "id ", "usiok"].iter().any(|p| line.starts_with(p)));
        lines.dedup_by(|error, info| info.strip_prefix("info string ") == Some(error));
        let words = match &lines[lines.len().saturating_sub(5)..] {
            [] => String::new(),
            lines => format!("\n  its last words: {}", lines.join("\n                  ")),
        };
        anyhow!("engine \"{}\" {what}{words}\n  help: {help}", self.label)
    }

    /// Demands the move of a search that has overrun.
    pub async fn hurry(&mut self) -> Result<Reply, Fault> {
        self.process.queue("stop");
        let (best, search) = self.await_bestmove(STOP_GRACE).await?;
        Ok(Reply { action: best.action, search, elapsed: self.process.elapsed() })
    }

    /// Ends the search, if there is one, and discards its move.
    pub async fn stop(&mut self, limit: Duration) -> Result<(), Fault> {
        match self.state {
            State::Idle => Ok(()),
            State::Broken => Err(Fault::Gone(self.process.exit_reason().await)),
            State::Thinking | State::Pondering(_) => {
                self.process.queue("stop");
                self.await_bestmove(limit).await.map(drop)
            }
        }
    }

    async fn await_bestmove(&mut self, limit: Duration) -> Result<(BestMove, Search), Fault> {
        self.begin_wait(limit);
        self.bestmove().await
    }

    fn begin_wait(&mut self, limit: Duration) {
        self.state = State::Thinking;
        self.process.start_stopwatch(limit);
    }

    /// Safe to cancel.
    async fn bestmove(&mut self) -> Result<(BestMove, Search), Fault> {
        loop {
            let (infos, best) = match self.process.next_lines().await {
                Ok(lines) => message::find_bestmove(lines),
                Err(Silence::TimedOut) => return Err(Fault::Overrun),
                Err(Silence::Closed) => {
                    self.state = State::Broken;
                    return Err(Fault::Gone(self.process.exit_reason().await));
                }
            };
            self.transcript.push(infos);
            if let Some(best) = best {
                self.state = State::Idle;
                let played = if let Action::Move(mv) = best.action { Some(mv) } else { None };
                let mut search = self.transcript.search(played);
                if self.setup.last_score {
                    search.score = self.transcript.last_score();
                }
                return Ok((best, search));
            }
        }
    }

    fn queue_search(&mut self, state: &GameState, pondered: Option<Move>) {
        let turn = state.referee.turn();
        let Setup { swap_clocks, early_ponder, .. } = self.setup;
        self.transcript.clear();
        self.process.queue_with(|text| {
            text.push_str(state.position_command());
            if let Some(mv) = pondered {
                text.push(' ');
                notation::push_move(text, mv);
            }
            let (go, side) =
                if pondered.is_some() { ("\ngo ponder", turn.flip()) } else { ("\ngo", turn) };
            text.push_str(go);
            if pondered.is_none() || !early_ponder {
                message::push_limits(text, &state.clocks, side, swap_clocks);
            }
        });
    }

    /// Off the clock: the engine has not yet been told the move.
    async fn end_ponder(&mut self) -> Result<(), Fault> {
        self.health.ponder_misses += u32::from(self.pondered_move().is_some());
        let asked = Instant::now();
        let stopped = self.stop(PONDER_GRACE).await;
        if stopped.is_ok() && asked.elapsed() > PROMPT_STOP {
            self.health.excused_ms += asked.elapsed().as_millis() as u64;
        }
        stopped.map_err(|fault| match fault {
            Fault::Overrun => Fault::Stalled(format!(
                "did not answer `stop` within {} s of a ponder miss",
                PONDER_GRACE.as_secs()
            )),
            fault => fault,
        })
    }

    pub fn pondered_move(&self) -> Option<Move> {
        if let State::Pondering(mv) = self.state { Some(mv) } else { None }
    }
}

impl Player for Engine {
    async fn think(&mut self, state: &GameState) -> Result<Reply, Fault> {
        let allowance = state.clock(state.referee.turn()).allowance();
        // Cloning the array whole costs ten times as much.
        let clocks = [state.clocks[0].clone(), state.clocks[1].clone()];
        self.asked = Some((state.position_command().len(), state.referee.turn(), clocks));
        match self.state {
            State::Pondering(expected) if state.last_move() == Some(expected) => {
                self.health.ponder_hits += 1;
                let Setup { swap_clocks, early_ponder, .. } = self.setup;
                self.process.queue_with(|text| {
                    text.push_str("ponderhit");
                    if early_ponder {
                        message::push_limits(
                            text,
                            &state.clocks,
                            state.referee.turn(),
                            swap_clocks,
                        );
                    }
                });
            }
            State::Idle => self.queue_search(state, None),
            _ => {
                self.end_ponder().await?;
                self.queue_search(state, None);
            }
        }
        // Late in the search, if it takes as long as the last one.
        let age = Some(self.last_search * 3 / 4)
            .filter(|&age| age >= SHORTEST_SAMPLE && self.meter.wants_sample());
        self.begin_wait(allowance);
        let answer = match age {
            Some(age) => match tokio::time::timeout(age, self.bestmove()).await {
                Ok(answer) => answer,
                Err(_) => {
                    self.meter.sample(age);
                    self.bestmove().await
                }
            },
            None => self.bestmove().await,
        };
        self.last_search = self.process.elapsed();
        self.held_up += self.process.excused();
        let (best, search) = answer?;
        self.expected = best.ponder.filter(|_| self.setup.ponder);
        Ok(Reply { action: best.action, search, elapsed: self.process.elapsed() })
    }

    /// Keeps the pipe drained. A crash is noted, and loses when the engine's turn comes.
    async fn wait(&mut self) -> (WinReason, String) {
        while self.state != State::Broken {
            match self.process.idle_lines().await {
                // It answered a ponder before being asked to. It will be asked afresh.
                Ok(lines) if message::find_bestmove(lines).1.is_some() => self.state = State::Idle,
                Ok(lines) => {
                    if let State::Pondering(_) = self.state {
                        self.transcript.push(lines);
                    }
                    tokio::task::yield_now().await;
                }
                Err(_) => self.state = State::Broken,
            }
        }
        std::future::pending().await
    }

    async fn moved(&mut self, state: &GameState, _charged_ms: u64, over: bool) {
        let leaves_a_search = |&mv: &Move| {
            let position = state.referee.position();
            !over && position.is_legal_move(mv) && {
                let mut after = position.clone();
                after.apply_move(mv);
                !after.is_mated()
            }
        };
        if let Some(expected) = self.expected.take().filter(leaves_a_search) {
            self.queue_search(state, Some(expected));
            self.state = State::Pondering(expected);
            self.process.flush().await;
        }
    }

    fn main_line(&self) -> Vec<Move> {
        self.principal_variation().collect()
    }

    fn others(&self, played: Move) -> Vec<Candidate> {
        self.transcript.others(played).iter().map(Alternative::candidate).collect()
    }

    fn searchers(&self) -> u64 {
        const MOST_MEMBERS: usize = 8;
        (self.setup.threads.max(1) * if self.setup.is_ensemble { MOST_MEMBERS } else { 1 }) as u64
    }

    fn lacked_a_member(&self) -> bool {
        self.setup.is_ensemble && self.transcript.holds(tachiai_engines::tools::LOST_MEMBER)
    }

    fn trace(&self) -> Trace {
        self.transcript.trace()
    }
}
