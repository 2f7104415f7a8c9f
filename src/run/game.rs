//! The loop of one game.

use rsshogi::types::{Color, Move};
use tachiai_core::game::adjudication::Adjudicator;
use tachiai_core::game::clock::Clock;
use tachiai_core::game::player::{Action, Fault, GameState, Player};
use tachiai_core::game::referee::Referee;
use tachiai_core::game::{DrawReason, Game, Outcome, Reason, Search, Summary, WinReason};

use crate::os;

const LONGEST_LINE: usize = 64;
/// One main line in this many is checked. It is odd, so that the sides take turns.
const LINES_TO_A_SAMPLE: u64 = 17;

/// What a game keeps of each search, beside its figures.
#[derive(Clone, Copy)]
pub struct Kept {
    pub lines: bool,
    pub candidates: bool,
}

/// Plays from the state's opening to a ruling. One player alone takes both sides. `watch` sees the
/// game after each move. If it returns false, the game is broken off, and its ruling is void.
pub async fn play<P: Player>(
    players: &mut [P],
    state: &mut GameState,
    mut adjudicator: Adjudicator,
    summary: Summary,
    kept: Kept,
    mut watch: impl FnMut(&Game) -> bool,
) -> (Game, Outcome) {
    let mut game = Game::begin(Summary { started_ms: os::now_ms(), ..summary }, &state.opening);
    let (outcome, detail) = loop {
        if !watch(&game) {
            break (Outcome::Draw(DrawReason::Adjudication), None);
        }
        if let Some(ending) = turn(players, state, &mut adjudicator, kept, &mut game).await {
            break ending;
        }
    };
    game.detail = detail;
    game.summary.result = Some(outcome.result());
    game.summary.reason = outcome.reason();
    game.finish(&state.clocks, os::now_ms());
    for color in Color::iter() {
        let mut conduct = game.summary.effort[color.to_index()].conduct;
        conduct.check_scores(&game, color, state.referee.turn().flip());
        game.summary.effort[color.to_index()].conduct = conduct;
    }
    (game, outcome)
}

/// Plays one turn. If it ends the game, returns the ruling and what went wrong, if anything did.
async fn turn<P: Player>(
    players: &mut [P],
    state: &mut GameState,
    adjudicator: &mut Adjudicator,
    kept: Kept,
    game: &mut Game,
) -> Option<(Outcome, Option<String>)> {
    let side = state.referee.turn();
    let forfeit = |loser, reason, detail| Some((Outcome::loss(loser, reason), Some(detail)));
    let (mover, mut waiter) = match players {
        [black, white] if side == Color::Black => (black, Some(white)),
        [black, white] => (white, Some(black)),
        _ => (&mut players[0], None),
    };
    let waiting = async {
        match &mut waiter {
            Some(waiter) => waiter.wait().await,
            None => std::future::pending().await,
        }
    };

    let reply = tokio::select! {
        biased;
        reply = mover.think(state) => reply,
        (reason, detail) = waiting => return forfeit(side.flip(), reason, detail),
    };
    let clock = &mut state.clocks[side.to_index()];
    let allowed = |clock: &Clock| clock.allowance().as_secs_f64();
    let reply = match reply {
        Ok(reply) => reply,
        Err(Fault::Gone(how)) => return forfeit(side, WinReason::Crash, how),
        Err(Fault::Stalled(how)) => return forfeit(side, WinReason::Stall, how),
        Err(Fault::Overrun) => {
            return forfeit(
                side,
                clock.overrun(),
                format!("gave no move in {:.3} s", allowed(clock)),
            );
        }
    };
    let (ply, conduct) = (game.moves.len() + 1, &mut game.summary.effort[side.to_index()].conduct);
    conduct.check_limit(ply, &reply.search, (clock.control(), clock.nodes()), mover.searchers());
    if mover.lacked_a_member() {
        conduct.lost_members.add(ply, 0);
    }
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
        Action::Resign => return Some((Outcome::loss(side, WinReason::Resign), None)),
        Action::Garbled(text) if mover.lacked_a_member() && text == "bestmove error" => {
            return forfeit(side, WinReason::Crash, "has no member left".to_owned());
        }
        Action::Garbled(text) => {
            return forfeit(
                side,
                WinReason::IllegalMove,
                format!("answered `{text}`, which is not a legal move"),
            );
        }
        Action::Declare => {
            let outcome = state.referee.declare();
            let detail = "declared a win without meeting the conditions";
            return Some((outcome, outcome.reason().is_forfeit().then(|| detail.to_owned())));
        }
    };
    let ruling = state.play(mv);
    if ruling.is_some_and(|outcome| outcome.reason() == Reason::IllegalMove) {
        return forfeit(side, WinReason::IllegalMove, format!("played {mv}, which is illegal"));
    }
    if game.searches.is_empty() {
        game.summary.first_search = mover.trace();
    }
    if kept.lines || is_sampled(game) {
        let line = mover.main_line();
        let whole = if line.first() == Some(&mv) { line.len().min(LONGEST_LINE) } else { 0 };
        let legal = legal_part(line, mv, &mut state.referee);
        if legal.len() < whole {
            game.summary.effort[side.to_index()]
                .conduct
                .illegal_lines
                .add(ply, legal.len() as i64 + 1);
        }
        game.lines.extend(kept.lines.then_some(legal));
    }
    game.candidates.extend(kept.candidates.then(|| mover.others(mv)));
    game.moves.push(mv);
    game.searches.push(Search { time_ms: u32::try_from(charged_ms).ok(), ..reply.search });
    let ruling =
        ruling.or_else(|| adjudicator.observe(side, reply.search.score, state.referee.plies()));
    mover.moved(state, charged_ms, ruling.is_some()).await;
    if let Some(waiter) = waiter {
        waiter.moved(state, charged_ms, ruling.is_some()).await;
    }
    ruling.map(|outcome| (outcome, None))
}

fn is_sampled(game: &Game) -> bool {
    (game.searches.len() as u64).wrapping_add(game.summary.id) % LINES_TO_A_SAMPLE == 1
}

/// As much of `line` as can be played, if it begins with the move that has just been.
fn legal_part(mut line: Vec<Move>, played: Move, referee: &mut Referee) -> Vec<Move> {
    if line.first() != Some(&played) {
        return Vec::new();
    }
    line.truncate(LONGEST_LINE);
    line.truncate(1 + referee.playable(&line[1..]));
    line
}
