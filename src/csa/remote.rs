//! A player at the other end of a CSA connection.

use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use rsshogi::board::Position;
use rsshogi::types::Color;

use super::conditions::Conditions;
use super::lobby::{Connection, Lobby};
use crate::os::stopwatch::Stopwatch;
use crate::records::csa::move_text;
use crate::text::excerpt;
use tachiai_core::experiment::Experiment;
use tachiai_core::game::notation::STARTPOS_SFEN;
use tachiai_core::game::player::{Action, Fault, GameState, Player, Reply};
use tachiai_core::game::time_control::{ClockRule, TimeControl};
use tachiai_core::game::{Game, Outcome, PlayerId, Reason, Score, Search, WinReason};
use tachiai_core::schedule::Fixture;

/// A connection that leaves an offer unanswered this long gives way to another of the same player.
const AGREE_LIMIT_WITH_A_SPARE: Duration = Duration::from_secs(3);
const POLL: Duration = Duration::from_millis(250);
const PAUSE_AFTER_A_REFUSAL: Duration = Duration::from_secs(1);
const REFUSALS_IN_A_ROW: u32 = 5;
/// A client that plays on the wrong board is rarely legal for longer.
const MOVES_LEGAL_BY_LUCK: u32 = 10;
const DROPPED: &str = "lost its connection";

pub struct Remote<'a> {
    lobby: &'a Lobby,
    player: PlayerId,
    color: Color,
    /// `None` once it is not worth keeping.
    connection: Option<Connection>,
    /// Each side's time unit, as this player was told it.
    units: [u64; 2],
    stopwatch: Stopwatch,
    /// Its last line in the game.
    said: String,
}

/// Waits for the remote players among a game's two, and takes them from the offer to `START`.
/// Nothing that goes wrong before `START` is scored.
pub async fn begin_game<'a>(
    lobby: &'a Lobby,
    experiment: &Experiment,
    fixture: Fixture,
    state: &GameState,
    notice: impl Fn(String),
) -> Result<[Option<Remote<'a>>; 2]> {
    let sides = [fixture.black, fixture.white];
    let colors: Vec<Color> = Color::iter()
        .filter(|color| experiment.engines[sides[color.to_index()]].is_remote())
        .collect();
    let players: Vec<PlayerId> = colors.iter().map(|color| sides[color.to_index()]).collect();
    let id = format!("tachiai-{}-{}", experiment.seed, fixture.id);
    for refusals in 1.. {
        let connections = await_logins(lobby, experiment, &players, &notice).await?;
        let mut remotes = Vec::new();
        for ((connection, &color), &player) in connections.into_iter().zip(&colors).zip(&players) {
            let (connection, stopwatch) = (Some(connection), Stopwatch::new());
            let mut remote = Remote {
                lobby,
                player,
                color,
                connection,
                units: [1000; 2],
                stopwatch,
                said: String::new(),
            };
            remote.offer(
                &id,
                sides.map(|player| experiment.name(player).to_owned()),
                experiment,
                state,
            )?;
            remotes.push(remote);
        }
        let mut refusal = None;
        for remote in &mut remotes {
            if let Err(how) = remote.agreement(experiment.timeouts.startup()).await {
                refusal = Some((experiment.name(remote.player), how));
                break;
            }
        }
        // One may have left while the other was awaited.
        let has_left =
            |remote: &&Remote| !remote.connection.as_ref().is_some_and(Connection::is_open);
        let left =
            remotes.iter().find(has_left).map(|remote| (experiment.name(remote.player), DROPPED));
        let Some((name, how)) = refusal.or(left) else {
            let mut seats = [None, None];
            for mut remote in remotes {
                remote.set_in_game(true);
                remote.send(format!("START:{id}"));
                let side = remote.color.to_index();
                seats[side] = Some(remote);
            }
            return Ok(seats);
        };
        for mut remote in remotes {
            remote
                .send(format!("REJECT:{id} by {}", name.replace(|c| !super::is_name_char(c), "_")));
        }
        // Both clients may hang up after each game, and log in again.
        if how != DROPPED || refusals > 2 {
            ensure!(refusals < REFUSALS_IN_A_ROW, "\"{name}\" {how}, {refusals} times in a row");
            notice(format!("game {}: {name} {how}; offering it again", fixture.id));
            tokio::time::sleep(PAUSE_AFTER_A_REFUSAL).await;
        }
    }
    bail!("game {} was offered too often", fixture.id)
}

/// Adds the likely cause to the detail of a game that a remote player forfeited soon after an opening.
pub fn explain_forfeit(experiment: &Experiment, game: &mut Game) {
    let summary = &game.summary;
    let Some(loser) = summary.result.and_then(|result| result.winner()).map(Color::flip) else {
        return;
    };
    let had_opening = game.opening_plies() > 0 || game.start != STARTPOS_SFEN;
    let was_soon = summary.effort[loser.to_index()].moves <= MOVES_LEGAL_BY_LUCK;
    if experiment.engines[summary.player(loser)].is_remote()
        && had_opening
        && was_soon
        && let Some(detail) = &mut game.detail
    {
        detail.push_str(
            "; a client that ignores the opening, as usiToCsa.rb does, needs --openings startpos",
        );
    }
}

async fn await_logins(
    lobby: &Lobby,
    experiment: &Experiment,
    players: &[PlayerId],
    notice: impl Fn(String),
) -> Result<Vec<Connection>> {
    const QUIET_WAIT: Duration = Duration::from_secs(2);
    let (mut since, mut announced) = (Instant::now(), false);
    loop {
        if let Ok(connections) = tokio::time::timeout(POLL, lobby.take(players)).await {
            return Ok(connections);
        }
        let Some(&absent) =
            players.iter().find(|&&player| lobby.presence(player) == (false, false))
        else {
            since = Instant::now();
            continue;
        };
        let (name, address) = (experiment.name(absent), lobby.address);
        if experiment
            .timeouts
            .login_ms
            .is_some_and(|limit| since.elapsed() > Duration::from_millis(limit))
        {
            bail!("\"{name}\" did not log in at {address} in time");
        }
        if since.elapsed() > QUIET_WAIT && !std::mem::replace(&mut announced, true) {
            notice(format!("waiting for {name} to log in at {address}"));
        }
    }
}

impl Remote<'_> {
    fn offer(
        &mut self,
        id: &str,
        names: [String; 2],
        experiment: &Experiment,
        state: &GameState,
    ) -> Result<()> {
        let rule_of = |color| match state.clock(color).control() {
            TimeControl::Clock(rule) => {
                Some(ClockRule { main: state.clock(color).left_ms(), ..rule })
            }
            _ => None,
        };
        // An opponent without a clock is shown as having this player's.
        let clocks =
            [Color::Black, Color::White].map(|color| rule_of(color).or(rule_of(self.color)));
        self.units = clocks.map(|clock| clock.map_or(1000, |rule| rule.unit));
        // A client adds the increment for each opening move, so each is charged just that.
        let (plies, turn) = (state.opening.moves.len(), state.referee.turn().to_index());
        let opening_times = (0..plies)
            .map(|ply| clocks[(turn + plies - ply) % 2].map_or(0, |rule| rule.increment))
            .collect();
        let opening = state.opening.clone();
        let conditions = Conditions {
            id: id.to_owned(),
            names,
            own: self.color,
            rules: experiment.rules,
            clocks,
            opening,
            opening_times,
        };
        while self
            .connection
            .as_mut()
            .is_some_and(|connection| connection.incoming.try_recv().is_ok())
        {}
        self.send(conditions.write()?);
        Ok(())
    }

    async fn agreement(&mut self, limit: Duration) -> Result<(), &'static str> {
        let began = Instant::now();
        while began.elapsed()
            < if self.lobby.presence(self.player).1 { AGREE_LIMIT_WITH_A_SPARE } else { limit }
        {
            let Ok(line) = tokio::time::timeout(POLL, self.next_line()).await else { continue };
            // Anything else is left over from the last game.
            match line.ok_or(DROPPED)?.split(' ').next() {
                Some("AGREE") => return Ok(()),
                Some("REJECT") => return Err("rejected the game"),
                _ => {}
            }
        }
        self.connection = None;
        Err("did not answer the game's summary")
    }

    pub fn end_game(&mut self, outcome: Outcome) {
        let is_loser = outcome.winner() == Some(self.color.flip());
        let cause = match outcome.reason() {
            // With no `,T`, as shogi-server sends it: some clients can read nothing else.
            Reason::Declaration => "%KACHI\n#JISHOGI",
            Reason::FalseDeclaration => "%KACHI\n#ILLEGAL_MOVE",
            Reason::IllegalMove if is_loser && self.said.is_empty() => "#ILLEGAL_ACTION",
            Reason::IllegalMove => "#ILLEGAL_MOVE",
            Reason::Time | Reason::Stall => "#TIME_UP",
            Reason::Repetition => "#SENNICHITE",
            Reason::PerpetualCheck => "#OUTE_SENNICHITE",
            Reason::MaxMoves => "#MAX_MOVES",
            _ if outcome.winner().is_none() => "#JISHOGI",
            _ => "%TORYO\n#RESIGN",
        };
        let verdict = match outcome.reason() {
            Reason::MaxMoves => "#CENSORED",
            _ => ["#LOSE", "#DRAW", "#WIN"][outcome.result().half_points(self.color)],
        };
        self.set_in_game(false);
        self.send(format!("{cause}\n{verdict}"));
    }

    pub fn last_lines(&self) -> Vec<String> {
        Some(excerpt(&self.said)).filter(|line| !line.is_empty()).into_iter().collect()
    }

    /// Returns what it was before.
    fn set_in_game(&self, in_game: bool) -> bool {
        self.connection
            .as_ref()
            .is_some_and(|connection| connection.in_game.swap(in_game, Ordering::Relaxed))
    }

    /// A peer so slow that its queue is full loses its connection.
    fn send(&mut self, lines: String) {
        let is_full = |error| matches!(error, tokio::sync::mpsc::error::TrySendError::Full(_));
        self.connection
            .take_if(|connection| connection.outgoing.try_send(lines).is_err_and(is_full));
    }

    async fn next_line(&mut self) -> Option<String> {
        self.connection.as_mut()?.incoming.recv().await
    }
}

impl Drop for Remote<'_> {
    fn drop(&mut self) {
        if self.set_in_game(false) {
            self.send("#CHUDAN".to_owned());
        }
        self.lobby.give_back(self.player, self.connection.take());
    }
}

impl Player for Remote<'_> {
    async fn think(&mut self, state: &GameState) -> Result<Reply, Fault> {
        let gone = || Fault::Gone(DROPPED.to_owned());
        let incoming = &mut self.connection.as_mut().ok_or_else(gone)?.incoming;
        self.stopwatch.start(state.clock(self.color).allowance());
        let line = self.stopwatch.race(|context| incoming.poll_recv(context)).await;
        self.said = line.ok_or(Fault::Overrun)?.ok_or_else(gone)?;
        let (action, score) = parse_turn(&self.said, state.referee.position());
        Ok(Reply {
            action,
            search: Search { score, ..Search::default() },
            elapsed: self.stopwatch.elapsed(),
        })
    }

    async fn wait(&mut self) -> (WinReason, String) {
        let line = self.next_line().await;
        self.said.clear();
        match line {
            Some(line) => {
                (WinReason::IllegalMove, format!("sent `{}` out of turn", excerpt(&line)))
            }
            None => (WinReason::Crash, DROPPED.to_owned()),
        }
    }

    async fn moved(&mut self, state: &GameState, charged_ms: u64, _over: bool) {
        let position = state.referee.position();
        let units = charged_ms / self.units[position.turn().flip().to_index()];
        self.send(format!("{},T{units}", position.last_move().to_csa().unwrap_or_default()));
    }
}

/// Reads `+7776FU`, perhaps with floodgate's comment `,'* 30 …`, whose score is Black's.
pub fn parse_turn(line: &str, position: &Position) -> (Action, Option<Score>) {
    let (text, rest) = line.split_once(',').unwrap_or((line, ""));
    let mv = position.move_from_csa(text).to_move();
    let action = match text {
        "%TORYO" => Action::Resign,
        "%KACHI" => Action::Declare,
        // The round trip also catches a wrong sign, or a piece that is not the one moved.
        _ if position.is_legal_move(mv) && move_text(position, mv) == text => Action::Move(mv),
        _ => Action::Garbled(excerpt(text)),
    };
    let score = rest.split_once("'*").and_then(|(_, comment)| {
        comment.trim_start_matches('*').split_whitespace().next()?.parse::<i32>().ok()
    });
    (
        action,
        score.map(|score| {
            Score::Cp(if position.turn() == Color::Black { score } else { score.saturating_neg() })
        }),
    )
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use tachiai_core::game::notation::{parse_move, parse_position};

    const GOTE_TO_MOVE: &str =
        "lnsgkgsnl/1r5b1/pppppp1pp/6p2/9/2P4P1/PP1PPPP1P/1B5R1/LNSGKGSNL w - 4";

    #[test]
    fn a_move_must_be_spelled_exactly_and_its_score_is_turned_to_the_mover() {
        let position = parse_position(GOTE_TO_MOVE).unwrap();
        let promotion = Action::Move(parse_move(b"2b8h+").unwrap());
        assert_eq!(
            parse_turn("-2288UM,'* 30 +7988GI", &position),
            (promotion, Some(Score::Cp(-30)))
        );
        for text in ["+2288UM", "-2288RY", "2288UM", "-2277UM1", "%CHUDAN"] {
            assert_eq!(parse_turn(text, &position).0, Action::Garbled(text.to_owned()));
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(2000))]

        #[test]
        fn whatever_is_taken_for_a_move_is_legal(line in "[-+%あ]?[0-9]{3,4}(FU|KA|UM|OU|é)?(,'\\* -?[0-9]{0,12})?") {
            let position = parse_position(GOTE_TO_MOVE).unwrap();
            if let Action::Move(mv) = parse_turn(&line, &position).0 {
                prop_assert!(position.is_legal_move(mv) && line.starts_with('-'));
            }
        }
    }
}
