//! A USI engine, as a state machine over its process.

use std::time::Duration;

use anyhow::{Error, Result, anyhow};
use rsshogi::types::{Color, Move};

use super::Launch;
use super::message::{self, BestMove};
use super::options::Declared;
use super::process::{Process, Silence};
use crate::text;
use tachiai_core::experiment::{Entrant, Location};
use tachiai_core::game::player::{Fault, GameState, Player, Reply};
use tachiai_core::game::{GameResult, Search, WinReason, notation};

/// How long an engine gets to answer `stop` once a game is over.
const STOP_GRACE: Duration = Duration::from_secs(1);
const QUIT_GRACE: Duration = Duration::from_millis(700);
const MAX_OPTIONS: usize = 10_000;

/// What an engine says of itself before `usiok`.
#[derive(Clone, Debug, Default)]
pub struct Handshake {
    pub name: Option<String>,
    pub author: Option<String>,
    pub options: Vec<Declared>,
}

impl Handshake {
    pub fn option(&self, name: &str) -> Option<&Declared> {
        self.options.iter().find(|option| option.name == name)
    }
}

/// How an engine is to be driven.
#[derive(Clone, Copy, Debug, Default)]
pub struct Setup {
    pub ponder: bool,
    pub swap_clocks: bool,
}

impl Setup {
    pub fn of(engine: &Entrant) -> Self {
        Self { ponder: engine.ponder, swap_clocks: engine.swap_clocks }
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

pub struct Engine {
    /// How errors speak of it.
    label: String,
    launch: Launch,
    process: Process,
    startup: Duration,
    state: State,
    setup: Setup,
    /// The reply that the engine expects to its last move.
    expected: Option<Move>,
    /// The `info` line that gave the last score.
    main_line: Vec<u8>,
}

impl Engine {
    /// Starts the process and takes it as far as `usiok`. `place` marks its lines in the log.
    pub async fn start(
        entrant: &Entrant,
        location: &Location,
        startup: Duration,
        place: &str,
    ) -> Result<(Self, Handshake)> {
        let (label, launch) = (&entrant.name, Launch::new(entrant, location));
        tracing::debug!(engine = label, program = ?launch.program, dir = ?launch.dir, "starting");
        let process = Process::spawn(&launch, format!("[{place}] {label}")).map_err(|error| {
            let help = match error.kind() {
                std::io::ErrorKind::PermissionDenied => "make it executable, with chmod +x",
                _ if crate::os::is_out_of_descriptors(&error) => {
                    "lower --concurrency, or raise `ulimit -n`"
                }
                _ => "check that it is a program for this machine; a script needs a #! line",
            };
            let program = launch.program.display();
            anyhow!("engine \"{label}\" cannot start: {program}: {error}\n  help: {help}")
        })?;
        let mut engine = Self {
            label: label.to_owned(),
            launch,
            process,
            startup,
            state: State::Idle,
            setup: Setup::default(),
            expected: None,
            main_line: Vec::new(),
        };
        let mut handshake = Handshake::default();
        let id = |text: &str| Some(text::excerpt(text.trim())).filter(|text| !text.is_empty());
        let listen = |line: &str| {
            if let Some(name) = line.strip_prefix("id name") {
                handshake.name = id(name);
            } else if let Some(author) = line.strip_prefix("id author") {
                handshake.author = id(author);
            } else if handshake.options.len() < MAX_OPTIONS {
                handshake.options.extend(Declared::parse(line));
            }
        };
        engine.exchange("usi", "usiok", listen).await?;
        Ok((engine, handshake))
    }

    /// The options take effect with the next [`Self::get_ready`]. An empty value presses a button.
    pub fn configure(&mut self, options: &[(String, String)], setup: Setup) {
        self.setup = setup;
        for (name, value) in options {
            let (name, value) = (text::printable(name), text::printable(value));
            let gap = if value.is_empty() { "" } else { " value " };
            self.process.queue(&format!("setoption name {name}{gap}{value}"));
        }
    }

    /// Waits for `readyok`, and so also drops whatever the engine printed before it.
    pub async fn get_ready(&mut self) -> Result<()> {
        self.exchange("isready", "readyok", |_| {}).await
    }

    pub async fn new_game(&mut self) {
        self.process.queue("usinewgame");
        self.process.flush().await;
    }

    /// Ends any search and tells the engine the result.
    pub async fn end_game(&mut self, result: GameResult, color: Color) {
        if self.state == State::Broken || self.stop(STOP_GRACE).await.is_err() {
            return self.condemn();
        }
        let word = ["lose", "draw", "win"][result.half_points(color)];
        self.process.queue(&format!("gameover {word}"));
        self.process.flush().await;
    }

    /// Marks it as not to be used again.
    pub fn condemn(&mut self) {
        self.state = State::Broken;
    }

    pub fn is_usable(&self) -> bool {
        self.state == State::Idle
    }

    pub fn last_lines(&self) -> Vec<String> {
        self.process.last_lines()
    }

    /// The moves that came with the last score.
    pub fn principal_variation(&self) -> impl Iterator<Item = Move> {
        message::principal_variation(&self.main_line)
    }

    /// Asks the engine to leave, and returns whether it did. Either way it is gone afterwards.
    pub async fn quit(mut self) -> bool {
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
        let (what, help) = match silence {
            Silence::Closed => (
                format!("{} before it answered `{command}`", self.process.exit_reason().await),
                format!(
                    "it ran in {dir}; check its options and files, or try `tachiai check {program}`"
                ),
            ),
            Silence::TimedOut => (
                format!("did not answer `{command}` within {} s", self.startup.as_secs_f64()),
                "check that it speaks USI; if it is only slow, raise --startup-timeout".to_owned(),
            ),
        };
        let mut lines = self.last_lines();
        lines.retain(|line| !["option name ", "id ", "usiok"].iter().any(|p| line.starts_with(p)));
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
        self.state = State::Thinking;
        self.main_line.clear();
        self.process.start_stopwatch(limit);
        let mut search = Search::default();
        loop {
            let (infos, best) = match self.process.next_lines().await {
                Ok(lines) => message::find_bestmove(lines),
                Err(Silence::TimedOut) => return Err(Fault::Overrun),
                Err(Silence::Closed) => {
                    self.state = State::Broken;
                    return Err(Fault::Gone(self.process.exit_reason().await));
                }
            };
            if let Some(line) = message::absorb_info(&mut search, infos) {
                line.clone_into(&mut self.main_line);
            }
            if let Some(best) = best {
                self.state = State::Idle;
                return Ok((best, search));
            }
        }
    }

    fn queue_search(&mut self, state: &GameState, pondered: Option<Move>) {
        let turn = state.referee.turn();
        let swap_clocks = self.setup.swap_clocks;
        self.process.queue_with(|text| {
            text.push_str(state.position_command());
            if let Some(mv) = pondered {
                text.push(' ');
                notation::push_move(text, mv);
            }
            let (go, side) =
                if pondered.is_some() { ("\ngo ponder", turn.flip()) } else { ("\ngo", turn) };
            text.push_str(go);
            message::push_limits(text, &state.clocks, side, swap_clocks);
        });
    }

    pub fn pondered_move(&self) -> Option<Move> {
        if let State::Pondering(mv) = self.state { Some(mv) } else { None }
    }
}

impl Player for Engine {
    async fn think(&mut self, state: &GameState) -> Result<Reply, Fault> {
        let allowance = state.clock(state.referee.turn()).allowance();
        match self.state {
            State::Pondering(expected) if state.last_move() == Some(expected) => {
                self.process.queue("ponderhit");
            }
            State::Idle => self.queue_search(state, None),
            _ => {
                // Ending a ponder is off the clock, so it must not cause a flag either.
                self.stop(allowance.max(STOP_GRACE)).await?;
                self.queue_search(state, None);
            }
        }
        let (best, search) = self.await_bestmove(allowance).await?;
        self.expected = best.ponder.filter(|_| self.setup.ponder);
        Ok(Reply { action: best.action, search, elapsed: self.process.elapsed() })
    }

    /// Keeps the pipe drained. A crash is noted, and loses when the engine's turn comes.
    async fn wait(&mut self) -> (WinReason, String) {
        while self.state != State::Broken {
            match self.process.idle_lines().await {
                // It answered a ponder before being asked to. It will be asked afresh.
                Ok(lines) if message::find_bestmove(lines).1.is_some() => self.state = State::Idle,
                Ok(_) => tokio::task::yield_now().await,
                Err(_) => self.state = State::Broken,
            }
        }
        std::future::pending().await
    }

    async fn moved(&mut self, state: &GameState, _charged_ms: u64, over: bool) {
        let legal = |&mv: &Move| !over && state.referee.position().is_legal_move(mv);
        if let Some(expected) = self.expected.take().filter(legal) {
            self.queue_search(state, Some(expected));
            self.state = State::Pondering(expected);
            self.process.flush().await;
        }
    }
}
