//! The one owner of a running engine. It checks the engine's files, starts it, sends its options,
//! checks the files again, and starts it anew after a fault.

use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result, anyhow, bail, ensure};
use rsshogi::types::Color;
use tachiai_core::experiment::{Entrant, Location, Role, Stamp, Timeouts};
use tachiai_core::game::GameResult;
use tachiai_core::game::clock::Clock;
use tachiai_core::game::opening::Opening;
use tachiai_core::game::player::{Action, Fault, GameState, Player, Reply};
use tachiai_core::game::referee::{Referee, Rules};
use tachiai_core::game::time_control::{ClockRule, TimeControl};

use super::Launch;
use super::analysis::Analysis;
use super::engine::{Engine, Setup};
use super::handshake::Handshake;
use crate::os::hash::sha256;

const START_ATTEMPTS: u32 = 3;

/// The programs, with their arguments, that exit or fall silent on an `isready` within a game. It is
/// shared by all drivers, so that each is found out once.
static STRICT: Mutex<Vec<Launch>> = Mutex::new(Vec::new());

/// The search of one position, outside any game.
#[derive(Clone, Copy)]
pub struct SearchJob<'a> {
    /// With the moves that led to it, so that the engine sees repetitions.
    pub position: &'a Opening,
    pub limit: TimeControl,
}

/// An engine's file is not the one that was hashed. Starting the engine again cannot help.
#[derive(Debug)]
pub struct ChangedFile(String);

impl std::fmt::Display for ChangedFile {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for ChangedFile {}

pub struct Driver {
    entrant: Entrant,
    location: Location,
    timeouts: Timeouts,
    /// Marks its lines in the log.
    place: String,
    engine: Option<Engine>,
    /// Whether this process has had its search off the clock.
    is_warm: bool,
    has_played: bool,
    /// Its searches of single positions are all one game to it, so it is never cleared.
    pub is_continuous: bool,
}

impl Driver {
    /// For an engine whose options and files are known. Nothing is started yet.
    pub fn new(entrant: &Entrant, location: &Location, timeouts: Timeouts, place: &str) -> Self {
        let (entrant, location, place) = (entrant.clone(), location.clone(), place.to_owned());
        Self {
            entrant,
            location,
            timeouts,
            place,
            engine: None,
            is_warm: false,
            has_played: false,
            is_continuous: false,
        }
    }

    /// Starts the engine to hear what it declares. [`Self::load`] comes next. No file is checked,
    /// since the caller is about to hash them.
    pub async fn introduce(&mut self) -> Result<Handshake> {
        let (engine, handshake) = self.launch().await?;
        (self.engine, self.is_warm) = (Some(engine), false);
        Ok(handshake)
    }

    /// Sends an introduced engine its options, and adds what it says until `readyok` to `handshake`.
    pub async fn load(&mut self, handshake: &mut Handshake) -> Result<()> {
        let engine = self.engine.as_mut().context("the engine has not been started")?;
        engine.configure(&self.location.options(&self.entrant), Setup::of(&self.entrant));
        engine.get_ready_aloud(handshake).await
    }

    /// Sets the options that later starts are sent, and the files that they are held to.
    pub fn describe(&mut self, entrant: &Entrant, location: &Location) {
        (self.entrant, self.location) = (entrant.clone(), location.clone());
    }

    pub fn is_running(&self) -> bool {
        self.engine.as_ref().is_some_and(Engine::is_usable)
    }

    /// The process, in whatever state its last use left it.
    pub fn engine(&mut self) -> Option<&mut Engine> {
        self.engine.as_mut()
    }

    /// A process that can take a command: the present one, or else a new one that is ready.
    pub async fn running(&mut self) -> Result<&mut Engine> {
        if self.is_running() {
            return self.engine.as_mut().context("the engine has not been started");
        }
        self.ready(&[]).await
    }

    /// Sends `options` on top of the engine's own, and waits for `readyok`.
    pub async fn ready(&mut self, options: &[(String, String)]) -> Result<&mut Engine> {
        let setup = Setup::of(&self.entrant);
        if let Some(mut engine) = self.engine.take().filter(Engine::is_usable) {
            engine.configure(options, setup);
            engine.get_ready().await?;
            // A program that is running cannot change, but it may just have read its net again.
            self.verify(|role| {
                self.entrant.reloads_files && !matches!(role, Role::Program | Role::Script)
            })?;
            return Ok(self.engine.insert(engine));
        }
        self.verify(|_| true)?;
        let (mut engine, _) = self.launch().await?;
        engine.configure(&self.location.options(&self.entrant), setup);
        engine.configure(options, setup);
        engine.get_ready().await?;
        // A net that was replaced while the engine loaded it would play under the old hash.
        self.verify(|_| true)?;
        (self.is_warm, self.has_played) = (false, false);
        Ok(self.engine.insert(engine))
    }

    /// Readies the engine for a new game, all of it off the clock. After a fault it is started
    /// again, and `notice` is told why.
    pub async fn begin_game(
        &mut self,
        options: &[(String, String)],
        notice: &dyn Fn(String),
    ) -> Result<()> {
        let mut starts = 0;
        loop {
            starts += u32::from(!self.is_running());
            let Err(error) = self.try_to_begin(options).await else { return Ok(()) };
            self.engine = None;
            if error.is::<ChangedFile>() {
                return Err(error);
            }
            if starts == START_ATTEMPTS {
                return Err(error).context(format!("after {START_ATTEMPTS} tries"));
            }
            let cause = error.to_string();
            notice(format!("{}; starting it again", cause.lines().next().unwrap_or_default()));
        }
    }

    /// Searches as at the start of a new game, so that no earlier search decides the answer.
    pub async fn search(&mut self, job: SearchJob<'_>) -> Result<Reply> {
        let state = self.state_for(job)?;
        self.clear().await?;
        self.think(&state).await
    }

    /// Has the engine forget its earlier searches, as it does between games.
    pub async fn clear(&mut self) -> Result<()> {
        if self.is_continuous && self.has_played && self.is_running() {
            return Ok(());
        }
        if self.entrant.restart && self.has_played {
            self.quit().await;
        }
        self.begin_game(&[], &crate::notice::warning).await
    }

    /// For an engine that has been cleared. It fails if the engine does, or gives no legal move.
    pub async fn analyse(&mut self, job: SearchJob<'_>) -> Result<Analysis> {
        const LONGEST_LINE: usize = 32;
        let mut state = self.state_for(job)?;
        let Reply { action, search, .. } = self.think(&state).await?;
        let played = match action {
            Action::Move(played) => played,
            Action::Garbled(text) => bail!("it answered `{text}`, which is not a move"),
            Action::Declare if state.referee.declare().reason().is_forfeit() => {
                bail!("it declared a win without meeting the conditions")
            }
            Action::Resign | Action::Declare => {
                let (score, nodes, declares) =
                    (search.score, search.nodes, action == Action::Declare);
                return Ok(Analysis { score, nodes, declares, ..Analysis::default() });
            }
        };
        let engine = self.engine.as_ref().context("the engine has not been started")?;
        let mut found = engine.transcript().analysis(played, search);
        let others = found.others.iter_mut().map(|other| &mut other.line);
        for line in others.chain([&mut found.line]) {
            line.truncate(LONGEST_LINE);
            line.truncate(state.referee.playable(line));
        }
        found.others.retain(|other| !other.line.is_empty());
        ensure!(!found.line.is_empty(), "it played {played}, which is illegal");
        Ok(found)
    }

    fn state_for(&self, SearchJob { position, limit }: SearchJob) -> Result<GameState> {
        let patience = self.timeouts.watchdog_ms;
        // No game is at stake, so a late answer is as good as any.
        state_of(position, |side| Clock::new(limit, side, patience, patience))
    }

    async fn think(&mut self, state: &GameState) -> Result<Reply> {
        let is_continuous = self.is_continuous;
        let engine = self.running().await?;
        let reply = engine.think(state).await;
        if !is_continuous || reply.is_err() {
            engine.end_game(GameResult::Draw, state.referee.turn()).await;
            // Its next search begins a game again.
            if is_continuous {
                engine.condemn();
            }
        }
        reply.map_err(|fault| match fault {
            Fault::Gone(how) | Fault::Stalled(how) => anyhow!("it {how}"),
            Fault::Overrun => anyhow!("it gave no move in time\n  help: raise --watchdog"),
        })
    }

    /// Asks the engine to leave, and returns whether it did. Either way it is gone afterwards.
    pub async fn quit(&mut self) -> bool {
        match self.engine.take() {
            Some(engine) => engine.quit().await,
            None => true,
        }
    }

    async fn try_to_begin(&mut self, options: &[(String, String)]) -> Result<()> {
        self.ready(options).await?;
        if self.entrant.warmup && !std::mem::replace(&mut self.is_warm, true) {
            let state = self.warm_up_state()?;
            self.running().await?.warm_up(&state).await?;
        }
        let launch = Launch::new(&self.entrant, &self.location);
        let strict = || STRICT.lock().unwrap_or_else(PoisonError::into_inner);
        let may_ask = !strict().contains(&launch);
        let begun = self.running().await?.await_new_game(may_ask).await;
        // A process that has answered it before has failed for another reason.
        if begun.is_err() && may_ask && !self.has_played {
            strict().push(launch);
            return Box::pin(self.try_to_begin(options)).await;
        }
        self.has_played = true;
        begun
    }

    async fn launch(&self) -> Result<(Engine, Handshake)> {
        Engine::start(&self.entrant, &self.location, self.timeouts.startup(), &self.place).await
    }

    fn verify(&self, matters: impl Fn(&Role) -> bool) -> Result<()> {
        for Stamp { path, sha256: expected, .. } in
            self.location.files.iter().filter(|stamp| matters(&stamp.role))
        {
            let subject = format!("engine \"{}\": {}", self.entrant.name, path.display());
            let found = sha256(path).with_context(|| ChangedFile(subject.clone()))?;
            ensure!(
                found == *expected,
                ChangedFile(format!(
                    "{subject} has changed\n  help: a run cannot mix two versions of an engine; put the file back, or resume with --force. If the engine writes that file, start again with writes=PATH"
                ))
            );
        }
        Ok(())
    }

    /// The initial position, with the engine's own limit or a second, whichever is less.
    fn warm_up_state(&self) -> Result<GameState> {
        let Timeouts { margin_ms, watchdog_ms, .. } = self.timeouts;
        let own = self.entrant.tc.unwrap_or(TimeControl::Depth(1));
        let margin_ms = margin_ms.max(self.entrant.margin_ms);
        let allowance = Clock::new(own, Color::Black, margin_ms, watchdog_ms).allowance();
        let byoyomi = allowance.as_millis().min(1000) as u64;
        let control = match own {
            TimeControl::Clock(rule) => {
                TimeControl::Clock(ClockRule { byoyomi, nodes: rule.nodes, ..ClockRule::ZERO })
            }
            fixed => fixed,
        };
        state_of(&Opening::startpos(), |_| Clock::new(control, Color::Black, 0, 0))
    }
}

fn state_of(position: &Opening, clock: impl Fn(Color) -> Clock) -> Result<GameState> {
    let clocks = [Color::Black, Color::White].map(clock);
    Ok(GameState::new(Referee::new(position, Rules::UNLIMITED)?, position, clocks))
}
