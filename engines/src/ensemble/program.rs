//! Another USI program as a member. Once it dies or while it is late, it gives no move.

use std::io::{BufReader, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::time::{Duration, Instant};

use crate::Error;
use crate::board::{Board, Move};
use crate::search::score::{MAX_PLY, MAX_STATIC, from_centipawns, mate_in};
use crate::search::{Budget, Line, Report, Request, Searcher, Signals};

const STARTUP: Duration = Duration::from_secs(120);
/// How long an answer to `stop` may take when there is no clock to keep.
const GRACE: Duration = Duration::from_millis(500);
/// How long a search to fixed nodes or depth may take.
const WATCHDOG: Duration = Duration::from_secs(30);
/// A member is given its own share of the clock, so it must keep none of that back.
const NO_RESERVE: [(&str, &str); 12] = [
    ("NetworkDelay", "0"),
    ("NetworkDelay2", "0"),
    ("MinimumThinkingTime", "1"),
    ("RoundUpToFullSecond", "false"),
    ("Byoyomi_Margin", "0"),
    ("Time_Margin", "0"),
    ("byoyomi_margin", "0"),
    ("time_margin", "0"),
    ("ByoyomiMargin", "0"),
    ("MarginMs", "0"),
    ("MoveOverhead", "0"),
    ("Move Overhead", "0"),
];
/// The most that is kept back for a member's answer to arrive.
const ANSWER_TIME: Duration = Duration::from_millis(30);
const POLL: Duration = Duration::from_millis(2);

struct Process {
    child: Child,
    lines: Receiver<String>,
    /// It has been told to stop, and its `bestmove` must not be taken for a later one.
    owes_move: bool,
    /// `None` before its first game. A strict engine exits on a `usinewgame` that comes twice.
    has_searched: Option<bool>,
}

impl Process {
    fn spawn(program: &str, arguments: &str) -> std::io::Result<Self> {
        let has_folder =
            Path::new(program).parent().is_some_and(|folder| !folder.as_os_str().is_empty());
        let path = if has_folder { std::path::absolute(program)? } else { program.into() };
        let mut command = Command::new(&path);
        // Shogi engines look for their files in the working directory.
        if has_folder && let Some(folder) = path.parent() {
            command.current_dir(folder);
        }
        command.args(arguments.split_whitespace()).stdin(Stdio::piped()).stdout(Stdio::piped());
        let (sender, lines) = sync_channel(4096);
        let mut process =
            Self { child: command.spawn()?, lines, owes_move: false, has_searched: None };
        let mut output = BufReader::new(process.child.stdout.take().expect("stdout is piped"));
        std::thread::Builder::new().spawn(move || {
            let mut lines = std::iter::from_fn(|| crate::line::read_line(&mut output).ok()?);
            lines.try_for_each(|line| sender.send(line.trim().to_owned()))
        })?;
        Ok(process)
    }

    fn send(&mut self, text: &str) -> Option<()> {
        self.child.stdin.as_mut()?.write_all(format!("{text}\n").as_bytes()).ok()
    }

    /// The lines before the one that starts with `last`, if that comes in time.
    fn read_until(&self, last: &str, patience: Duration) -> Option<Vec<String>> {
        let (deadline, mut lines) = (Instant::now() + patience, Vec::new());
        loop {
            let line =
                self.lines.recv_timeout(deadline.checked_duration_since(Instant::now())?).ok()?;
            if line.starts_with(last) {
                return Some(lines);
            }
            lines.push(line);
        }
    }

    fn is_free(&mut self) -> bool {
        self.owes_move =
            self.owes_move && !self.lines.try_iter().any(|line| line.starts_with("bestmove"));
        !self.owes_move
    }

    fn new_game(&mut self) -> Option<()> {
        if self.has_searched == Some(false) {
            return Some(());
        }
        if self.has_searched.is_some() && self.is_free() {
            self.send("gameover draw\nisready")?;
            self.read_until("readyok", STARTUP)?;
        }
        self.has_searched = Some(false);
        self.send("usinewgame")
    }

    /// Returns `None` if the process has died.
    fn think(&mut self, request: &Request, signals: &Signals) -> Option<Report> {
        let mut report = Report::default();
        let (limits, board) = (request.limits, &request.game.board);
        let patience = limits.time.map_or(GRACE, |budget| GRACE.min(budget.target / 2));
        if !self.is_free() && self.read_until("bestmove", patience).is_none() {
            return Some(absence("hangs", true));
        }
        self.owes_move = false;
        if self.has_searched.is_none() {
            self.new_game()?;
        }
        self.has_searched = Some(true);
        let share = |budget: Budget| {
            budget.target.min(budget.maximum - ANSWER_TIME.min(budget.maximum / 4))
        };
        let go = match (limits.nodes, limits.depth, limits.time) {
            (Some(nodes), ..) => format!("nodes {nodes}"),
            (_, Some(depth), _) => format!("depth {depth}"),
            (.., Some(budget))
                if signals.time_used().is_some() && request.awaited_until.is_none() =>
            {
                let left = share(budget).saturating_sub(signals.time_used().unwrap_or_default());
                format!("btime 0 wtime 0 byoyomi {}", left.as_millis().max(1))
            }
            _ => "infinite".into(),
        };
        let mut only = String::new();
        if !request.excluded.is_empty() {
            only = request
                .moves()
                .iter()
                .fold(" searchmoves".into(), |text, mv| format!("{text} {mv}"));
        }
        self.send(&format!("position {}\ngo {go}{only}", request.game.to_usi()))?;
        let (stop_at, give_up_at) = match limits.time {
            Some(budget) => match request.awaited_until {
                Some(latest) => (budget.target, latest),
                None => (share(budget), budget.maximum),
            },
            None if go == "infinite" => (Duration::MAX, Duration::MAX),
            None => (WATCHDOG, Duration::MAX),
        };
        let (mut stopped, mut best) = (None::<Instant>, Line { value: 0, moves: Vec::new() });
        loop {
            match self.lines.recv_timeout(POLL) {
                Ok(line) if line.starts_with("bestmove") => {
                    let played =
                        legal_prefix(board, line.split_whitespace().skip(1).step_by(2).take(2));
                    if !best.moves.starts_with(&played) {
                        best.moves.clone_from(&played);
                    }
                    report.lines.extend((!played.is_empty()).then_some(best));
                    let has_resigned = line.split_whitespace().nth(1) == Some("resign");
                    if played.is_empty() && !has_resigned {
                        return Some(absence("gave an illegal move", true));
                    }
                    return Some(report);
                }
                Ok(line) => read_info(&line, board, &mut report, &mut best),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return None,
            }
            let used = signals.time_used().unwrap_or_default();
            if stopped.is_none() && (signals.is_stopped() || used >= stop_at) {
                self.send("stop")?;
                stopped = Some(Instant::now());
            } else if stopped.is_some_and(|at| used >= give_up_at || at.elapsed() >= GRACE) {
                self.owes_move = true;
                return Some(absence("is late", false));
            }
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.send("quit");
        // Its output closes when it has gone.
        let deadline = Instant::now() + GRACE;
        while deadline
            .checked_duration_since(Instant::now())
            .is_some_and(|left| self.lines.recv_timeout(left).is_ok())
        {}
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// `has_failed` unless the member may well answer next time.
fn absence(why: &str, has_failed: bool) -> Report {
    Report { note: Some(why.to_owned()), has_failed, ..Report::default() }
}

fn legal_prefix<'a>(board: &Board, words: impl Iterator<Item = &'a str>) -> Vec<Move> {
    let mut board = board.clone();
    words
        .map_while(|word| {
            Move::from_usi(word).filter(|&mv| board.allows(mv)).inspect(|&mv| board.play(mv))
        })
        .collect()
}

fn read_info(line: &str, board: &Board, report: &mut Report, best: &mut Line) {
    let words: Vec<_> = line.split_whitespace().take_while(|&word| word != "string").collect();
    let after = |name| words.iter().skip_while(move |&&word| word != name).skip(1).copied();
    let number = |name| after(name).next().and_then(|word| word.parse::<i64>().ok());
    if words.first() != Some(&"info") || number("multipv").is_some_and(|rank| rank != 1) {
        return;
    }
    report.nodes = number("nodes").map_or(report.nodes, |nodes| nodes.clamp(0, 1 << 50) as u64);
    report.depth = number("depth").map_or(report.depth, |depth| depth as u32);
    report.selective_depth =
        number("seldepth").map_or(report.selective_depth, |depth| depth as u32);
    if let Some(centipawns) = number("cp") {
        best.value =
            from_centipawns(centipawns.clamp((-MAX_STATIC).into(), MAX_STATIC.into()) as i32);
    } else if let Some(distance) = after("mate").next() {
        let plies = number("mate")
            .map_or(MAX_PLY, |plies| plies.unsigned_abs().min(MAX_PLY as u64) as usize);
        best.value = mate_in(plies) * if distance.starts_with('-') { -1 } else { 1 };
    }
    if words.contains(&"pv") {
        best.moves = legal_prefix(board, after("pv"));
    }
}

pub struct Program {
    command: (String, String),
    /// Sent only if the program declares them.
    inherited: Vec<(&'static str, String)>,
    own: Vec<(String, String)>,
    process: Option<Process>,
}

impl Program {
    pub fn start(
        program: &str,
        arguments: &str,
        inherited: Vec<(&'static str, String)>,
        own: Vec<(String, String)>,
    ) -> Result<Self, Error> {
        let mut member =
            Self { command: (program.into(), arguments.into()), inherited, own, process: None };
        member.process =
            Some(member.launch().map_err(|why| Error::Setting(format!("`{program}` {why}")))?);
        Ok(member)
    }

    fn launch(&self) -> Result<Process, String> {
        let mut process = Process::spawn(&self.command.0, &self.command.1)
            .map_err(|cause| format!("is no built-in engine, and cannot be started: {cause}"))?;
        let greeting = process.send("usi").and_then(|()| process.read_until("usiok", STARTUP));
        let greeting = greeting.ok_or("did not answer `usi`")?;
        let declares = |name: &str| {
            greeting.iter().any(|line| line.starts_with(&format!("option name {name} type")))
        };
        if let Some((name, _)) =
            self.own.iter().find(|(name, _)| !declares(name) && !name.starts_with("USI_"))
        {
            return Err(format!("has no option `{name}`"));
        }
        let inherited = self.inherited.iter().map(|(name, value)| (*name, value.as_str()));
        let inherited = NO_RESERVE.into_iter().chain(inherited).filter(|(name, _)| declares(name));
        for (name, value) in
            inherited.chain(self.own.iter().map(|(name, value)| (name.as_str(), value.as_str())))
        {
            process.send(&format!("setoption name {name} value {value}"));
        }
        let ready = process.send("isready").and_then(|()| process.read_until("readyok", STARTUP));
        ready.map(|_| process).ok_or("did not answer `isready`".into())
    }
}

impl Searcher for Program {
    /// Replaces a process that has died or hangs. If that fails, the seat stays empty.
    fn prepare(&mut self) {
        if !self.is_free() {
            self.process = None;
            self.process = self.launch().ok();
        }
    }

    fn is_free(&mut self) -> bool {
        self.process.as_mut().is_some_and(Process::is_free)
    }

    fn new_game(&mut self) {
        self.process.take_if(|process| process.new_game().is_none());
    }

    fn search(
        &mut self,
        request: &Request,
        signals: &Signals,
        _: &mut dyn FnMut(&Report),
    ) -> Report {
        let report = self.process.as_mut().and_then(|process| process.think(request, signals));
        if report.is_none() {
            self.process = None;
        }
        report.unwrap_or_else(|| absence("is dead", true))
    }
}
