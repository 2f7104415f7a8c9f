//! Moves and positions in USI's notation.

use anyhow::{Result, anyhow, bail, ensure};
use rsshogi::board::position::ValidationIssue;
use rsshogi::board::{Position, parse_sfen, position_from_position_state};
use rsshogi::types::{Color, Move, PieceType, Square};

use crate::text::excerpt;

pub use rsshogi::board::STARTPOS_SFEN;

/// Leaves room for the longest game in rsshogi's 16-bit move number.
pub const MAX_MOVE_NUMBER: u16 = 30_000;
/// In the order of rsshogi's piece types, from 1.
const DROP_LETTERS: &[u8; 7] = b"PLNSBRG";

/// Reads a move's form, not its legality. Unlike rsshogi's reader it never allocates, and takes
/// no word such as `resign` for a move.
pub fn parse_move(text: &[u8]) -> Option<Move> {
    fn square(file: u8, rank: u8) -> Option<Square> {
        let (file, rank) = (file.wrapping_sub(b'1'), rank.wrapping_sub(b'a'));
        (file < 9 && rank < 9).then(|| Square::from_index(usize::from(file * 9 + rank)))
    }
    let mv = match *text {
        [letter, b'*', file, rank] => {
            let piece = DROP_LETTERS.iter().position(|&known| known == letter)?;
            Move::drop(PieceType::new(piece as i8 + 1), square(file, rank)?)
        }
        [a, b, c, d] => Move::normal(square(a, b)?, square(c, d)?),
        [a, b, c, d, b'+'] => Move::promotion(square(a, b)?, square(c, d)?),
        _ => return None,
    };
    mv.is_normal().then_some(mv)
}

pub fn push_move(text: &mut String, mv: Move) {
    fn push_square(text: &mut String, square: Square) {
        let index = square.to_index() as u8;
        text.push(char::from(b'1' + index / 9));
        text.push(char::from(b'a' + index % 9));
    }
    match mv.dropped_piece() {
        Some(piece) => {
            text.push(char::from(DROP_LETTERS[piece.to_index() - 1]));
            text.push('*');
        }
        None => push_square(text, mv.from_sq()),
    }
    push_square(text, mv.to_sq());
    if mv.is_promotion() {
        text.push('+');
    }
}

/// The moves, with spaces between them.
pub fn join_moves(moves: &[Move]) -> String {
    let mut text = String::with_capacity(moves.len() * 6);
    for &mv in moves {
        push_move(&mut text, mv);
        text.push(' ');
    }
    text.pop();
    text
}

pub fn parse_moves(text: &str) -> Result<Vec<Move>> {
    text.split_whitespace()
        .map(|word| {
            parse_move(word.as_bytes())
                .ok_or_else(|| anyhow!("`{}` is not a USI move", excerpt(word)))
        })
        .collect()
}

/// Reads an SFEN that moves can be made from. As in a mate problem, a king may be missing and
/// pieces may stand where no game could have put them.
pub fn parse_diagram(sfen: &str) -> Result<Position> {
    use ValidationIssue::{DoublePawn, InvalidPlacement, NoKing};
    parse_without(sfen, |flaw| !matches!(flaw, NoKing(_) | DoublePawn(..) | InvalidPlacement(..)))
}

fn parse_without(sfen: &str, matters: fn(&ValidationIssue) -> bool) -> Result<Position> {
    let mut state =
        parse_sfen(sfen).map_err(|error| anyhow!("bad SFEN: {}", excerpt(&error.to_string())))?;
    ensure!(state.ply <= MAX_MOVE_NUMBER, "the move number is above {MAX_MOVE_NUMBER}");
    state.ply = state.ply.max(1);
    let position = position_from_position_state(&state);
    refuse_flaws(&position, matters)?;
    refuse_a_king_to_take(&position)?;
    Ok(position)
}

fn refuse_a_king_to_take(position: &Position) -> Result<()> {
    let waiting_king = position.king_square(position.turn().flip());
    ensure!(
        waiting_king.is_none() || !position.is_attacked_by(waiting_king, position.turn()),
        "impossible position: the side that is not to move is in check"
    );
    Ok(())
}

/// Refuses a position that [`parse_position`] would.
pub fn check_position(position: &Position) -> Result<()> {
    refuse_flaws(position, |_| true)?;
    refuse_a_king_to_take(position)
}

fn refuse_flaws(position: &Position, matters: fn(&ValidationIssue) -> bool) -> Result<()> {
    let cause = match position.validate_all().issues().iter().find(|flaw| matters(flaw)) {
        None => return Ok(()),
        Some(&ValidationIssue::NoKing(color)) => format!("{} has no king", side_name(color)),
        Some(&ValidationIssue::TwoKings(color)) => format!("{} has two kings", side_name(color)),
        Some(ValidationIssue::DoublePawn(file, _)) => format!("two pawns stand on file {file}"),
        Some(ValidationIssue::InvalidPlacement(square, _)) => {
            format!("the piece on {square} could never move")
        }
        Some(_) => "it has more pieces of one kind than a set holds".to_owned(),
    };
    bail!("impossible position: {cause}")
}

/// Reads an SFEN that a game can be played from.
pub fn parse_position(sfen: &str) -> Result<Position> {
    parse_without(sfen, |_| true)
}

pub fn side_name(color: Color) -> &'static str {
    ["sente", "gote"][color.to_index()]
}

/// Serialises moves as one string.
pub mod as_text {
    use rsshogi::types::Move;
    use serde::{Deserialize, Deserializer, Serializer, de::Error};

    pub fn serialize<S: Serializer>(moves: &[Move], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&super::join_moves(moves))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Move>, D::Error> {
        super::parse_moves(&String::deserialize(deserializer)?).map_err(Error::custom)
    }
}

/// Several lines of moves, each as one string.
pub mod as_lines {
    use rsshogi::types::Move;
    use serde::{Deserialize, Deserializer, Serializer, de::Error};

    pub fn serialize<S: Serializer>(lines: &[Vec<Move>], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(lines.iter().map(|line| super::join_moves(line)))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Result<Vec<Vec<Move>>, D::Error> {
        let lines = Vec::<String>::deserialize(deserializer)?;
        lines.iter().map(|line| super::parse_moves(line).map_err(D::Error::custom)).collect()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn impossible_positions_are_refused() {
        for (sfen, cause) in [
            ("9/9/9/9/9/9/9/9/8K b - 1", "gote has no king"),
            ("k8/9/9/9/9/9/9/9/R7K b - 1", "not to move is in check"),
            ("k8/9/9/9/9/9/9/9/7KK b - 1", "impossible"),
            ("k8/9/9/9/9/8P/8P/9/8K b - 1", "impossible"),
            ("k8/9/9/9/9/9/9/9/8K b 3R 1", ""),
            ("k8/9/9/9/9/9/9/9/8K b - 65535", "move number"),
            ("k8/9/9 b - 1", "bad SFEN"),
        ] {
            let error = parse_position(sfen).err().expect(sfen).to_string();
            assert!(error.contains(cause), "{sfen}: {error}");
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(512))]

        #[test]
        fn moves_read_and_write_as_in_rsshogi(text in "([PLNSGBRKp]\\*|[0-9][a-j])[0-9][a-j]\\+?") {
            let mv = parse_move(text.as_bytes());
            if !text.starts_with('p') {
                prop_assert_eq!(mv, Move::from_usi(&text));
            }
            if let Some(mv) = mv {
                prop_assert_eq!(join_moves(&[mv]), text);
            }
        }

        #[test]
        fn a_position_that_reads_also_writes(
            sfen in "([kKpPrRlLnN][1-8]|\\+[pPbB]8|9|8[kK])(/(9|[kKrRlLgG]8|4[kKPpbB]4)){8} [bw] (-|[0-9]{0,2}[PpRrGK]) [0-9]{1,5}"
        ) {
            if let Ok(position) = parse_diagram(&sfen) {
                let again = parse_diagram(&position.to_sfen(None)).unwrap();
                prop_assert_eq!(again.key(), position.key());
            }
        }
    }
}
