//! Refereeing a game again that was played somewhere else.

use anyhow::{Result, bail, ensure};

use super::adjudication::{Adjudication, Adjudicator};
use super::opening::Opening;
use super::referee::{Referee, Rules};
use super::{Game, GameResult, Outcome, Reason};

/// Checks every move. Returns the referee after the last one, and the ruling if that ended the game.
pub fn replay(
    game: &Game,
    opening: &Opening,
    rules: Rules,
    adjudication: Adjudication,
) -> Result<(Referee, Option<Outcome>)> {
    let Some(moves) = game.moves.strip_prefix(&opening.moves[..]) else {
        bail!("it starts from another opening")
    };
    ensure!(moves.len() == game.searches.len(), "its moves and its times differ in number");
    ensure!(game.lines.len() <= moves.len(), "it has more main lines than moves");
    ensure!(game.candidates.len() <= moves.len(), "it has more candidates than moves");
    let (mut referee, mut adjudicator) =
        (Referee::new(opening, rules)?, Adjudicator::new(adjudication));
    let mut ruling = None;
    for (&mv, search) in moves.iter().zip(&game.searches) {
        ensure!(ruling.is_none(), "it goes on after its end");
        let mover = referee.turn();
        ruling = referee.play(mv);
        ensure!(
            ruling.is_none_or(|outcome| outcome.reason() != Reason::IllegalMove),
            "{mv} is illegal"
        );
        ruling = ruling.or_else(|| adjudicator.observe(mover, search.score, referee.plies()));
    }
    Ok((referee, ruling))
}

/// Checks every move, and that the ending is the one our own referee gives or allows.
pub fn check(
    game: &Game,
    opening: &Opening,
    rules: Rules,
    adjudication: Adjudication,
) -> Result<()> {
    let (referee, ruling) = replay(game, opening, rules, adjudication)?;
    let reason = game.summary.reason;
    let due = match (ruling, reason) {
        (Some(outcome), _) => outcome,
        (None, Reason::Declaration | Reason::FalseDeclaration) => referee.declare(),
        (None, _) if reason == Reason::Resign || reason.is_forfeit() => {
            Outcome::recorded(GameResult::won_by(referee.turn().flip()), reason)
        }
        (None, _) => bail!("it is not over by {}", reason.name()),
    };
    ensure!(
        (Some(due.result()), due.reason()) == (game.summary.result, reason),
        "the ruling should be {} by {}",
        due.result().name(),
        due.reason().name()
    );
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::game::GameResult::{Black, Draw, White};
    use crate::game::{Search, Summary, notation};

    #[test]
    fn only_an_ending_that_the_moves_allow_is_believed() {
        let shuffle = "5i5h 5a5b 5h5i 5b5a ".repeat(3);
        for (moves, result, reason, believed) in [
            ("7g7f", Black, Reason::Resign, true),
            ("7g7f", White, Reason::Time, false),
            ("7g7f", Black, Reason::Checkmate, false),
            ("7g7f", White, Reason::Declaration, false),
            ("7g7f", Draw, Reason::Adjudication, false),
            ("7g7e", White, Reason::IllegalMove, false),
            (&shuffle, Draw, Reason::Repetition, true),
            (&shuffle, White, Reason::Resign, false),
            (&(shuffle.clone() + "7g7f"), Black, Reason::Resign, false),
        ] {
            let opening = Opening::startpos();
            let mut game =
                Game::begin(Summary { reason, ..Summary::bare(1, 0, 1, Some(result)) }, &opening);
            game.moves = notation::parse_moves(moves).unwrap();
            game.searches = vec![Search::default(); game.moves.len()];
            assert_eq!(
                check(&game, &opening, Rules::UNLIMITED, Adjudication::default()).is_ok(),
                believed,
                "{moves} {reason:?}"
            );
        }
    }
}
