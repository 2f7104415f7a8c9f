//! The loop between two players.

use std::time::Duration;

use rsshogi::types::{Color, Move};

use super::adjudication::Adjudicator;
use super::clock::Clock;
use super::opening::Opening;
use super::referee::Referee;
use super::{Game, Outcome, Reason, Search, Summary, notation};

/// The game as the players see it.
pub struct Table {
    pub referee: Referee,
    /// Black's, then White's.
    pub clocks: [Clock; 2],
    /// USI's `position` command, which grows by a move at a time.
    position_command: String,
    pub opening: Opening,
    last_move: Option<Move>,
}

impl Table {
    pub fn new(referee: Referee, opening: &Opening, clocks: [Clock; 2]) -> Self {
        let mut position_command = String::with_capacity(2048);
        position_command.push_str("position ");
        position_command.push_str(&opening.to_usi());
        let last_move = opening.moves.last().copied();
        Self { referee, clocks, position_command, opening: opening.clone(), last_move }
    }

    pub fn position_command(&self) -> &str {
        &self.position_command
    }

    pub fn last_move(&self) -> Option<Move> {
        self.last_move
    }

    pub fn clock(&self, color: Color) -> &Clock {
        &self.clocks[color.to_index()]
    }

    /// Puts a move before the referee.
    pub fn play(&mut self, mv: Move) -> Option<Outcome> {
        let ruling = self.referee.play(mv);
        if ruling.is_none_or(|outcome| outcome.reason != Reason::IllegalMove) {
            self.position_command.push_str(if self.last_move.is_some() { " " } else { " moves " });
            notation::push_move(&mut self.position_command, mv);
            self.last_move = Some(mv);
        }
        ruling
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Action {
    Move(Move),
    Resign,
    Declare,
    /// Something that is not a move at all.
    Garbled(String),
}

impl Action {
    pub fn ends_the_game(&self) -> bool {
        matches!(self, Self::Resign | Self::Declare)
    }
}

pub struct Reply {
    pub action: Action,
    pub search: Search,
    pub elapsed: Duration,
}

/// Why a player gave no reply.
#[derive(Debug)]
pub enum Fault {
    /// Its clock's allowance passed.
    Overrun,
    /// It is gone; the text says how.
    Gone(String),
}

pub trait Player {
    /// Asks for a move, and waits no longer than the mover's clock allows.
    async fn think(&mut self, table: &Table) -> Result<Reply, Fault>;

    /// Attends to the player while the other side thinks. It returns only if the player breaks a
    /// rule by speaking out of turn, with what it did.
    async fn wait(&mut self) -> (Reason, String);

    /// Tells the player of a move by either side. `over` if that move ended the game.
    async fn moved(&mut self, table: &Table, charged_ms: u64, over: bool);
}

/// Plays from the table's opening to a ruling. `watch` sees the game after each move.
pub async fn play<P: Player>(
    players: &mut [P; 2],
    table: &mut Table,
    mut adjudicator: Adjudicator,
    summary: Summary,
    mut watch: impl FnMut(&Game),
) -> (Game, Outcome) {
    let mut game = Game::begin(summary, &table.opening);
    let (outcome, detail) = loop {
        watch(&game);
        if let Some(ending) = turn(players, table, &mut adjudicator, &mut game).await {
            break ending;
        }
    };
    game.detail = detail;
    game.summary.result = Some(outcome.result);
    game.summary.reason = outcome.reason;
    game.finish(&table.clocks);
    (game, outcome)
}

/// Plays one turn. If it ends the game, returns the ruling and what went wrong, if anything did.
async fn turn<P: Player>(
    players: &mut [P; 2],
    table: &mut Table,
    adjudicator: &mut Adjudicator,
    game: &mut Game,
) -> Option<(Outcome, Option<String>)> {
    let side = table.referee.turn();
    let forfeit = |loser, reason, detail| Some((Outcome::loss(loser, reason), Some(detail)));
    let [black, white] = players;
    let (mover, waiter) = if side == Color::Black { (black, white) } else { (white, black) };

    let reply = tokio::select! {
        biased;
        reply = mover.think(table) => reply,
        (reason, detail) = waiter.wait() => return forfeit(side.flip(), reason, detail),
    };
    let clock = &mut table.clocks[side.to_index()];
    let allowed = |clock: &Clock| clock.allowance().as_secs_f64();
    let reply = match reply {
        Ok(reply) => reply,
        Err(Fault::Gone(how)) => return forfeit(side, Reason::Crash, how),
        Err(Fault::Overrun) => {
            return forfeit(
                side,
                clock.overrun(),
                format!("gave no move in {:.3} s", allowed(clock)),
            );
        }
    };
    let Ok(charged_ms) = clock.charge(reply.elapsed) else {
        let took = reply.elapsed.as_secs_f64();
        return forfeit(
            side,
            clock.overrun(),
            format!("took {took:.3} s of {:.3} s", allowed(clock)),
        );
    };

    let mv = match reply.action {
        Action::Move(mv) => mv,
        Action::Resign => return Some((Outcome::loss(side, Reason::Resign), None)),
        Action::Garbled(text) => {
            return forfeit(
                side,
                Reason::IllegalMove,
                format!("answered `{text}`, which is not a legal move"),
            );
        }
        Action::Declare => {
            let outcome = table.referee.declare();
            let detail = "declared a win without meeting the conditions";
            return Some((outcome, outcome.reason.is_forfeit().then(|| detail.to_owned())));
        }
    };
    let ruling = table.play(mv);
    if ruling.is_some_and(|outcome| outcome.reason == Reason::IllegalMove) {
        return forfeit(side, Reason::IllegalMove, format!("played {mv}, which is illegal"));
    }
    game.moves.push(mv);
    game.searches.push(Search { time_ms: u32::try_from(charged_ms).ok(), ..reply.search });
    let ruling =
        ruling.or_else(|| adjudicator.observe(side, reply.search.score, table.referee.plies()));
    mover.moved(table, charged_ms, ruling.is_some()).await;
    waiter.moved(table, charged_ms, ruling.is_some()).await;
    ruling.map(|outcome| (outcome, None))
}
