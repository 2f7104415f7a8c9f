//! One game of a USI engine on a CSA server. The server's word on times and the result is final.

use std::time::Duration;

use anyhow::{Result, anyhow, bail};
use rsshogi::types::{Color, Move};

use super::client::Session;
use super::conditions::Conditions;
use super::remote::parse_turn;
use crate::records::csa::{black_score, move_text};
use crate::records::hosted::Hosted;
use crate::text::excerpt;
use crate::usi::Engine;
use tachiai_core::game::clock::Clock;
use tachiai_core::game::player::{Action, Fault, GameState, Player, Reply};
use tachiai_core::game::referee::{MAX_PLIES, Referee};
use tachiai_core::game::time_control::{ClockRule, TimeControl};
use tachiai_core::game::{Game, GameResult, Reason, Search, Summary};

/// What an engine gets for each move of a game with no time limit.
const UNTIMED: ClockRule = ClockRule { byoyomi: 10_000, ..ClockRule::ZERO };
/// How long the server gets to announce an ending that we have seen for ourselves.
const VERDICT_WAIT: Duration = Duration::from_secs(1);
const LONGEST_COMMENT: usize = 30;

#[derive(Clone, Copy)]
pub struct Manner {
    /// Time kept from the engine, for its move to cross the network.
    pub margin_ms: u64,
    /// Whether to send scores and main lines, as floodgate takes them.
    pub comments: bool,
}

pub struct Played {
    pub game: Game,
    pub is_connected: bool,
    /// Whether it crashed, stalled or gave no legal move, so that we resigned for it.
    pub engine_failed: bool,
}

struct Match<'a, 'login> {
    session: &'a mut Session<'login>,
    engine: &'a mut Engine,
    conditions: &'a Conditions,
    manner: Manner,
    /// Its clocks are the ones that the engine is told.
    state: GameState,
    /// As the server keeps them.
    clocks: [Clock; 2],
    game: Game,
    /// What went into the move whose echo is awaited.
    sent: Option<Search>,
    /// What our own referee makes of the last move.
    ruling: Option<Reason>,
    declared: bool,
}

/// Plays from `START` to the result. A game whose connection fails, or that is cut short by
/// `stop`, is returned with none.
pub async fn play(
    session: &mut Session<'_>,
    engine: &mut Engine,
    conditions: &Conditions,
    referee: Referee,
    manner: Manner,
    summary: Summary,
    stop: impl Future<Output = ()>,
) -> Played {
    engine.new_game().await;
    let clock = |color: Color| {
        Clock::new(
            TimeControl::Clock(conditions.clocks[color.to_index()].unwrap_or(UNTIMED)),
            color,
            0,
            0,
        )
    };
    let mut clocks = [clock(Color::Black), clock(Color::White)];
    for (plies_ago, &ms) in conditions.opening_times.iter().rev().enumerate().rev() {
        clocks[(referee.turn().to_index() + plies_ago + 1) % 2].deduct(ms);
    }
    let (state, game) = (
        GameState::new(referee, &conditions.opening, clocks.clone()),
        Game::begin(Summary { started_ms: crate::os::now_ms(), ..summary }, &conditions.opening),
    );
    let mut contest = Match {
        session,
        engine,
        conditions,
        manner,
        state,
        clocks,
        game,
        sent: None,
        ruling: None,
        declared: false,
    };
    let trouble = tokio::select! {
        outcome = contest.run() => outcome.err(),
        () = stop => Some(anyhow!("it was interrupted")),
    };
    let mut game = contest.game;
    let engine_failed = game.detail.is_some();
    let max_moves = Some(conditions.rules.max_moves).filter(|&plies| plies < u32::MAX);
    game.notes.extend(Hosted::notes(&conditions.id, conditions.clocks, max_moves));
    if let Some(error) = &trouble {
        game.detail = Some(format!("{error:#}"));
    }
    game.finish(&contest.clocks, crate::os::now_ms());
    engine.end_game(game.summary.result.unwrap_or(GameResult::Draw), conditions.own).await;
    Played { game, is_connected: trouble.is_none(), engine_failed }
}

/// What a line says of the game's end.
enum Heard {
    Nothing,
    Cause,
    Result,
}

impl Match<'_, '_> {
    async fn run(&mut self) -> Result<()> {
        // The first line of an ending stops the engine's turn for good.
        let mut ending = false;
        loop {
            self.tell_clocks();
            let our_turn =
                self.state.referee.turn() == self.conditions.own && self.sent.is_none() && !ending;
            let line = if our_turn { self.take_turn().await? } else { Some(self.listen().await?) };
            let Some(line) = line else { continue };
            if line.starts_with(['+', '-']) {
                self.follow(&line).await?;
            } else if line.starts_with(['#', '%']) {
                match self.note_ending(&line) {
                    Heard::Result => return Ok(()),
                    Heard::Cause => ending = true,
                    Heard::Nothing => {}
                }
            }
        }
    }

    async fn listen(&mut self) -> Result<String> {
        tokio::select! {
            line = self.session.next_line() => line,
            (_, what) = self.engine.wait() => bail!("the engine {what}"),
        }
    }

    /// Sends our move, unless the server speaks first: then returns its line.
    async fn take_turn(&mut self) -> Result<Option<String>> {
        // shogi-server sees no mate, and counts one repetition fewer from the initial position.
        if let Some(ruling) = self.ruling.take() {
            if let Ok(line) =
                tokio::time::timeout(self.verdict_wait(ruling), self.session.next_line()).await
            {
                return line.map(Some);
            }
            if ruling == Reason::Checkmate {
                return self.send_turn("%TORYO", Search::default()).await;
            }
        }
        let thinking = async {
            match self.engine.think(&self.state).await {
                Err(Fault::Overrun) => self.engine.hurry().await,
                reply => reply,
            }
        };
        let reply = tokio::select! {
            biased;
            line = self.session.next_line() => return line.map(Some),
            reply = thinking => reply,
        };
        let position = self.state.referee.position();
        let failure = match reply {
            Ok(Reply { action: Action::Move(mv), search, .. }) if position.is_legal_move(mv) => {
                let line = move_text(position, mv) + &self.comment(mv, &search);
                return self.send_turn(&line, search).await;
            }
            Ok(Reply { action: Action::Declare, search, .. }) => {
                return self.send_turn("%KACHI", search).await;
            }
            Ok(Reply { action: Action::Resign, .. }) => None,
            Ok(Reply { action, .. }) => {
                Some((Reason::IllegalMove, format!("gave no legal move: {action:?}")))
            }
            Err(Fault::Gone(how)) => Some((Reason::Crash, how)),
            Err(Fault::Stalled(how)) => Some((Reason::Stall, how)),
            Err(Fault::Overrun) => Some((Reason::Stall, "did not answer `stop`".to_owned())),
        };
        if let Some((reason, detail)) = failure {
            (self.game.summary.reason, self.game.detail) = (reason, Some(detail));
            self.game.last_lines = Some(self.engine.last_lines().join("\n"));
        }
        self.send_turn("%TORYO", Search::default()).await
    }

    /// Waiting costs our own time, so it takes only a little of it.
    fn verdict_wait(&self, ruling: Reason) -> Duration {
        let share = if ruling == Reason::Checkmate { 2 } else { 10 };
        VERDICT_WAIT.min(self.state.clock(self.conditions.own).allowance() / share)
    }

    async fn send_turn(&mut self, line: &str, search: Search) -> Result<Option<String>> {
        self.sent = Some(search);
        self.session.send(line).await.map(|()| None)
    }

    fn comment(&self, played: Move, search: &Search) -> String {
        let Some(score) = search.score.filter(|_| self.manner.comments) else {
            return String::new();
        };
        let mut comment = format!(",'* {}", black_score(score, self.conditions.own));
        let mut position = self.state.referee.position().clone();
        let mut line = self.engine.principal_variation();
        if line.next() == Some(played) {
            position.apply_move(played);
            for mv in line.take(LONGEST_COMMENT) {
                if !position.is_legal_move(mv) {
                    break;
                }
                comment += &format!(" {}", move_text(&position, mv));
                position.apply_move(mv);
            }
        }
        comment
    }

    /// Takes the server's echo of either side's move.
    async fn follow(&mut self, line: &str) -> Result<()> {
        let mover = self.state.referee.turn();
        // An illegal move may be echoed too; the verdict follows.
        let (Action::Move(mv), score) = parse_turn(line, self.state.referee.position()) else {
            return Ok(());
        };
        if self.game.moves.len() >= MAX_PLIES as usize {
            bail!("the game has gone past {MAX_PLIES} plies, at `{}`", excerpt(line));
        }
        let units = line
            .split(',')
            .find_map(|field| field.strip_prefix('T')?.parse::<f64>().ok())
            .unwrap_or(0.0);
        let ms = (units
            * self.conditions.clocks[mover.to_index()].map_or(1000, |rule| rule.unit) as f64)
            .round() as u32;
        self.clocks[mover.to_index()].deduct(ms.into());
        self.ruling = self.state.play(mv).map(|outcome| outcome.reason());
        let search = self.sent.take().unwrap_or(Search { score, ..Search::default() });
        self.game.moves.push(mv);
        self.game.searches.push(Search { time_ms: Some(ms), ..search });
        self.tell_clocks();
        self.engine.moved(&self.state, ms.into(), self.ruling.is_some()).await;
        Ok(())
    }

    fn note_ending(&mut self, line: &str) -> Heard {
        let (own, summary) = (self.conditions.own, &mut self.game.summary);
        let word = line.split(',').next().unwrap_or_default().trim();
        self.declared |= word == "%KACHI";
        let reason = match word {
            "#WIN" | "#LOSE" | "#DRAW" | "#CENSORED" | "#CHUDAN" => {
                summary.result = match word {
                    "#WIN" => Some(GameResult::won_by(own)),
                    "#LOSE" => Some(GameResult::won_by(own.flip())),
                    _ => (word != "#CHUDAN").then_some(GameResult::Draw),
                };
                return Heard::Result;
            }
            "%TORYO" | "%KACHI" | "%CHUDAN" => return Heard::Cause,
            "#RESIGN" if self.state.referee.position().is_mated() => Reason::Checkmate,
            "#RESIGN" => Reason::Resign,
            "#JISHOGI" => Reason::Declaration,
            "#ILLEGAL_MOVE" if self.declared => Reason::FalseDeclaration,
            "#ILLEGAL_MOVE" | "#ILLEGAL_ACTION" => Reason::IllegalMove,
            "#TIME_UP" => Reason::Time,
            "#SENNICHITE" => Reason::Repetition,
            "#OUTE_SENNICHITE" => Reason::PerpetualCheck,
            "#MAX_MOVES" => Reason::MaxMoves,
            _ => return Heard::Nothing,
        };
        // When we resign for a broken engine, the fault is the truer reason.
        if self.game.detail.is_none() {
            summary.reason = reason;
        }
        Heard::Cause
    }

    fn tell_clocks(&mut self) {
        self.state.clocks = self.clocks.clone();
        let own = &mut self.state.clocks[self.conditions.own.to_index()];
        if let TimeControl::Clock(rule) = own.control() {
            let rule =
                less_margin(ClockRule { main: own.left_ms(), ..rule }, self.manner.margin_ms);
            *own = Clock::new(TimeControl::Clock(rule), Color::Black, 0, 0);
        }
    }
}

/// Keeps up to `margin` of this move's time from the engine, and at most half of it. An engine that
/// overruns what it was told is stopped halfway into what was kept.
fn less_margin(rule: ClockRule, margin: u64) -> ClockRule {
    let kept = margin.min((rule.main + rule.byoyomi + rule.increment) / 2);
    let mut told = ClockRule { margin: Some(kept / 2), unit: 1, round_up: false, least: 0, ..rule };
    let mut owed = kept + if rule.round_up { rule.unit } else { 0 };
    // Engines spend all of a byoyomi, so that is where the margin is needed.
    for (time, floor) in
        [(&mut told.byoyomi, rule.byoyomi / 2), (&mut told.main, 0), (&mut told.increment, 1)]
    {
        let taken = owed.min(time.saturating_sub(floor));
        (*time, owed) = (*time - taken, owed - taken);
    }
    told
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_margin_comes_off_the_byoyomi_or_else_the_main_time() {
        let told = |main, byoyomi, increment| {
            let rule = less_margin(ClockRule { main, byoyomi, increment, ..ClockRule::ZERO }, 500);
            (rule.main, rule.byoyomi, rule.increment)
        };
        assert_eq!(told(60_000, 10_000, 0), (60_000, 9500, 0));
        assert_eq!(told(60_000, 0, 10_000), (59_500, 0, 10_000));
        assert_eq!(told(100, 0, 10_000), (0, 0, 9600));
        assert_eq!(told(0, 200, 0), (0, 100, 0));
    }
}
