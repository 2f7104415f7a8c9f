//! How a written record closes, so that other programs read the right winner.
//!
//! CSA, KIF and JKF have no word for "the side to move has won" but a foul or a declaration. So
//! where the loser moved last, the record ends at the loser's turn, and that move goes into a
//! comment from which `import` restores it.

use tachiai_core::game::{Game, Reason};

/// Opens the comments that hold the last move.
pub const WITHHELD: &str = "last_move:";

fn winner_is_to_move(game: &Game) -> bool {
    game.summary.result.and_then(|result| result.winner())
        == Some(game.turn_after(game.moves.len()))
}

fn is_foul(reason: Reason) -> bool {
    matches!(
        reason,
        Reason::IllegalMove | Reason::FalseDeclaration | Reason::PerpetualCheck | Reason::Crash
    )
}

pub struct Closing {
    pub word: &'static str,
    pub withholds_last_move: bool,
}

/// CSA's code, which JKF shares. `%±ILLEGAL_ACTION` is never used: tsshogi 2.2.0, and so
/// ShogiHome, reads it as the other side's.
pub fn code(game: &Game) -> Closing {
    let (reason, mover_won) = (game.summary.reason, winner_is_to_move(game));
    let declares = mover_won && (reason == Reason::Declaration || game.moves.is_empty());
    let word = match game.summary.result.map(|result| result.winner()) {
        None => "CHUDAN",
        Some(None) => match reason {
            Reason::Repetition => "SENNICHITE",
            Reason::MaxMoves => "MAX_MOVES",
            Reason::Declaration => "HIKIWAKE",
            _ => "JISHOGI",
        },
        _ if declares => "KACHI",
        _ if matches!(reason, Reason::Time | Reason::Stall) => "TIME_UP",
        _ if is_foul(reason) => "ILLEGAL_MOVE",
        // A mate too: servers write it so, and cshogi reads %TSUMI as a draw.
        _ => "TORYO",
    };
    Closing { word, withholds_last_move: mover_won && !declares }
}

/// KIF's word.
pub fn word(game: &Game) -> Closing {
    let (reason, mover_won) = (game.summary.reason, winner_is_to_move(game));
    let for_mover = match reason {
        _ if !mover_won => None,
        Reason::Declaration => Some("入玉勝ち"),
        _ if is_foul(reason) => Some("反則勝ち"),
        _ => game.moves.is_empty().then_some("不戦勝"),
    };
    let word = for_mover.unwrap_or(match game.summary.result.map(|result| result.winner()) {
        None => "中断",
        Some(None) if reason == Reason::Repetition => "千日手",
        Some(None) => "持将棋",
        _ if reason == Reason::Checkmate && !mover_won => "詰み",
        _ if matches!(reason, Reason::Time | Reason::Stall) => "切れ負け",
        _ if is_foul(reason) => "反則負け",
        _ => "投了",
    });
    Closing { word, withholds_last_move: mover_won && for_mover.is_none() }
}
