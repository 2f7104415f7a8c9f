//! A built-in engine as a USI program.

pub mod command;
mod reply;
mod standby;

use std::io::{self, BufRead, Write};
use std::sync::{Arc, Mutex, PoisonError};

use std::time::{Duration, Instant};

use crate::Error;
use crate::board::{Board, Game};
use crate::builtin::{Builtin, PlayOptions, Resources};
use crate::line::read_line;
use crate::search::dfpn::Dfpn;
use crate::search::{Budget, Limits, Request, Searcher, Signals};
use command::{Command, Go};
use standby::{Standby, Task};

/// Iterations that end sooner are not sent at once: in fast games each write would cost time.
const FIRST_INFO_AFTER: Duration = Duration::from_millis(100);
/// The effort for a `go` whose limits could not be read.
const FALLBACK_NODES: u64 = 10_000;

#[derive(Clone)]
struct Output(Arc<Mutex<dyn Write + Send>>);

impl Output {
    fn send(&self, text: &str) -> io::Result<()> {
        let mut output = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        output.write_all(text.as_bytes())?;
        output.flush()
    }

    fn complain(&self, fault: impl std::fmt::Display) -> io::Result<()> {
        self.send(&format!("info string error: {fault}\n"))
    }
}

/// A search on its own thread, which gives the searcher back when it has answered.
struct Thinking {
    signals: Arc<Signals>,
    ends_by_itself: bool,
    thread: Task<(Box<dyn Searcher>, io::Result<()>)>,
}

struct Session {
    engine: Builtin,
    output: Output,
    /// `None` until it is needed, after an option has changed, and while it is thinking.
    searcher: Option<Box<dyn Searcher>>,
    thinking: Option<Thinking>,
    standby: Standby,
    /// `None` after a `position` that was refused.
    game: Option<Game>,
}

impl Builtin {
    /// Speaks USI until `quit` or the end of `input`.
    pub fn serve(
        self,
        mut input: impl BufRead,
        output: impl Write + Send + 'static,
    ) -> Result<(), Error> {
        let output = Output(Arc::new(Mutex::new(output)));
        let game = Some(Game::new(Board::start()));
        let mut session = Session {
            engine: self,
            output,
            searcher: None,
            thinking: None,
            standby: Standby::default(),
            game,
        };
        while let Some(line) = read_line(&mut input)? {
            let line = line.trim_start_matches('\u{feff}').trim();
            if !line.is_empty() {
                match Command::parse(line) {
                    Ok(Command::Quit) => return session.stop(),
                    Ok(command) => session.obey(command)?,
                    Err(fault) => session.output.complain(fault)?,
                }
            }
        }
        session.finish()
    }
}

impl Session {
    fn obey(&mut self, command: Command) -> Result<(), Error> {
        match command {
            Command::Usi => self.introduce()?,
            Command::IsReady => {
                if self.thinking.as_mut().is_some_and(|thinking| thinking.thread.is_finished()) {
                    self.finish()?;
                }
                if self.thinking.is_none() {
                    let searcher = self.take_searcher()?;
                    self.searcher.insert(searcher).prepare();
                }
                self.output.send("readyok\n")?;
            }
            Command::SetOption { name, value } => {
                self.stop()?;
                match self.engine.options.set(name, value) {
                    Ok(true) if !PlayOptions::has(name) => self.searcher = None,
                    Ok(_) => {}
                    Err(fault) => self.output.complain(fault)?,
                }
            }
            // After `gameover`, so that the next game's clock does not pay for clearing the table.
            Command::NewGame | Command::GameOver => {
                self.stop()?;
                if let Some(searcher) = &mut self.searcher {
                    searcher.new_game();
                }
            }
            Command::Position(text) => {
                self.game = None;
                match Game::problem_from_usi(text) {
                    Ok(game) => self.game = Some(game),
                    Err(fault) => self.output.complain(fault)?,
                }
            }
            Command::Go(go) => self.go(&go)?,
            Command::PonderHit => {
                if let Some(thinking) = &self.thinking {
                    thinking.signals.start_clock();
                }
            }
            Command::Stop | Command::Quit => self.stop()?,
        }
        Ok(())
    }

    fn introduce(&self) -> io::Result<()> {
        let (name, version) = (self.engine.name(), env!("CARGO_PKG_VERSION"));
        let options: String =
            self.engine.options.specs().iter().map(|spec| format!("{spec}\n")).collect();
        self.output.send(&format!(
            "id name tachiai {name} {version}\nid author the tachiai project\n{options}usiok\n"
        ))
    }

    /// An engine that cannot load its weights must not play, so that error ends the session.
    fn take_searcher(&mut self) -> Result<Box<dyn Searcher>, Error> {
        if let Some(searcher) = self.searcher.take() {
            return Ok(searcher);
        }
        let mut searcher = self.engine.searcher().inspect_err(|fault| {
            // The caller reports it too; this copy is for hosts that hide standard error.
            let _ = self.output.complain(fault);
        })?;
        searcher.new_game();
        Ok(searcher)
    }

    fn go(&mut self, go: &Go) -> Result<(), Error> {
        self.finish()?;
        let started = Instant::now();
        let waits = (go.ponder || go.infinite) && !go.mate;
        let signals = Arc::new(if waits { Signals::open_ended() } else { Signals::on_clock() });
        if let Some(fault) = &go.fault {
            self.output.complain(fault)?;
        }
        let request = self.game.clone().map(|game| self.request(game, go));
        let is_limited = |Request { limits, .. }: &Request| {
            limits.nodes.is_some() || limits.depth.is_some() || limits.time.is_some()
        };
        let ends_by_itself = !waits && request.as_ref().is_none_or(is_limited);
        let mut searcher = self.take_searcher()?;
        let (output, thread_signals) = (self.output.clone(), Arc::clone(&signals));
        let (solves_mate, megabytes) =
            (go.mate, Resources::read(&self.engine.options).hash_megabytes);
        let thread = self.standby.start(move || {
            let answer = match request {
                Some(request) if solves_mate => solve_mate(&request, &thread_signals, megabytes),
                None if solves_mate => {
                    "info string error: no valid position\ncheckmate timeout\n".to_owned()
                }
                Some(request) if !request.game.board.is_problem() => {
                    think(&mut *searcher, &request, &thread_signals, &output, started)
                }
                _ => "info string error: no valid position\nbestmove resign\n".to_owned(),
            };
            thread_signals.wait_until_answer_is_due();
            (searcher, output.send(&answer))
        })?;
        self.thinking = Some(Thinking { signals, ends_by_itself, thread });
        Ok(())
    }

    fn request(&self, game: Game, go: &Go) -> Request {
        let options = PlayOptions::read(&self.engine.options);
        let by_clock = go.clock(game.board.turn()).map(|c| c.budget(options.move_overhead as u64));
        let fixed = go.move_time.map(|time| Budget::exactly(Duration::from_millis(time)));
        let time = fixed.or(by_clock);
        let is_lost = go.fault.is_some() && time.is_none() && go.depth.is_none() && !go.infinite;
        let limits = Limits {
            nodes: go.nodes.or(is_lost.then_some(FALLBACK_NODES)),
            depth: go.depth.map(|depth| u32::try_from(depth).unwrap_or(u32::MAX)),
            time,
        };
        let mut excluded = Vec::new();
        if !go.moves.is_empty() {
            excluded.extend(
                game.board.sensible_legal_moves().into_iter().filter(|mv| !go.moves.contains(mv)),
            );
        }
        Request {
            game,
            rules: options.rules(),
            limits,
            multi_pv: options.multi_pv as usize,
            excluded,
            awaited_until: None,
        }
    }

    fn stop(&mut self) -> Result<(), Error> {
        if let Some(thinking) = &self.thinking {
            thinking.signals.stop();
        }
        self.finish()
    }

    /// Waits for the current search to answer, and stops it if it never would.
    fn finish(&mut self) -> Result<(), Error> {
        let Some(Thinking { signals, ends_by_itself, thread }) = self.thinking.take() else {
            return Ok(());
        };
        if !ends_by_itself {
            signals.stop();
        }
        let (searcher, sent) = thread.join()?;
        self.searcher = Some(searcher);
        Ok(sent?)
    }
}

fn solve_mate(request: &Request, signals: &Signals, megabytes: i32) -> String {
    let (board, limits) = (&request.game.board, &request.limits);
    let nodes = limits.nodes.unwrap_or(u64::MAX);
    match Dfpn::new(megabytes as usize) {
        Ok(mut solver) => {
            reply::checkmate(&solver.solve(board, nodes, &|| signals.must_stop(limits)))
        }
        Err(fault) => format!("info string error: {fault}\ncheckmate timeout\n"),
    }
}

/// Searches, and returns the lines that end with `bestmove`.
fn think(
    searcher: &mut dyn Searcher,
    request: &Request,
    signals: &Signals,
    output: &Output,
    started: Instant,
) -> String {
    let (board, rule) = (&request.game.board, request.rules.entering_king);
    if board.can_declare(rule) {
        return reply::unsearched("win", "1");
    }
    if let Some(mv) = board.winning_try(rule) {
        return reply::unsearched(&mv.to_string(), "1");
    }
    // The first depths wait, and go out in one write with what follows.
    let mut unsent = String::new();
    let report = searcher.search(request, signals, &mut |report| {
        let elapsed = started.elapsed();
        unsent += &reply::info(report, elapsed);
        if elapsed >= FIRST_INFO_AFTER && output.send(&std::mem::take(&mut unsent)).is_err() {
            signals.stop();
        }
    });
    unsent + &reply::conclusion(&report, started.elapsed())
}
