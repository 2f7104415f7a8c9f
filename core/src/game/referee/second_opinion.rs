//! The referee beside shogi_legality_lite, an independent reading of the rules.

use std::collections::BTreeSet;

use rsshogi::types::{Color, Move, PieceType, Square};
use shogi_core::{PartialPosition, PieceKind, ToUsi};
use shogi_usi_parser::FromUsi;

use super::{Referee, Rules};
use crate::game::Reason;
use crate::game::notation::STARTPOS_SFEN;
use crate::game::opening::Opening;
use crate::random::Random;

/// Beside the initial position: entered kings, and cornered kings under full hands.
const STARTS: [&str; 4] = [
    STARTPOS_SFEN,
    "+R+B5nl/4K1s2/PPPP2g2/9/9/9/2G2pppp/2S1k4/LN5+b+r b GSNL5Pgsnl5p 1",
    "kn7/l1s6/1G7/9/9/9/7g1/6S1L/7NK b RBGSNL9Prbgsnl9p 1",
    "4k4/9/9/9/9/9/9/9/4K4 w RB2G2S2N2L9Prb2g2s2n2l9p 1",
];

/// Every move that could be written for the side to move, legal or not.
fn candidates(referee: &Referee) -> Vec<Move> {
    let position = referee.position();
    let is_own = |square: &Square| {
        !position.is_square_empty(*square) && position.piece_on(*square).color() == position.turn()
    };
    let mut moves = Vec::new();
    for to in Square::iter() {
        moves.extend(PieceType::hand_pieces().map(|piece| Move::drop(piece, to)));
        let origins = Square::iter().filter(|from| is_own(from) && *from != to);
        moves.extend(origins.flat_map(|from| [Move::normal(from, to), Move::promotion(from, to)]));
    }
    moves
}

fn their_moves(sfen: &str) -> BTreeSet<String> {
    let mut position = PartialPosition::from_usi(&format!("sfen {sfen}")).unwrap();
    // The library judges a pawn drop by trying each pawn drop in reply, and so on: when both kings
    // are near mate, that never ends. No drop answers a pawn's check, so those pawns can go.
    let hand = position.hand_of_a_player_mut(position.side_to_move().flip());
    while let Some(fewer) = hand.removed(PieceKind::Pawn) {
        *hand = fewer;
    }
    shogi_legality_lite::all_legal_moves_partial(&position)
        .iter()
        .map(ToUsi::to_usi_owned)
        .collect()
}

/// Returns how many of the positions were in check, and how many were mates.
fn compare(positions: u64) -> (u64, u64) {
    let (mut random, mut seen, mut checks, mut mates) = (Random::new(1), 0_u64, 0, 0);
    while seen < positions {
        let rules = Rules { max_moves: 200, ..Rules::UNLIMITED };
        let mut referee =
            Referee::new(&Opening::new(STARTS[random.below(STARTS.len())], Vec::new()), rules)
                .unwrap();
        let mut ruling = None;
        loop {
            let position = referee.position();
            let sfen = position.to_sfen(None);
            let mut ours = candidates(&referee);
            ours.retain(|&mv| position.is_legal_move(mv));
            let theirs = their_moves(&sfen);
            assert_eq!(
                ours.iter().map(|mv| mv.to_usi()).collect::<BTreeSet<_>>(),
                theirs,
                "{sfen}"
            );
            assert_eq!(ruling == Some(Reason::Checkmate), theirs.is_empty(), "{sfen}");
            (seen, checks, mates) = (
                seen + 1,
                checks + u64::from(position.is_in_check()),
                mates + u64::from(theirs.is_empty()),
            );
            if seen.is_multiple_of(50_000) {
                println!("{seen} positions agree");
            }
            if ruling.is_some() {
                break;
            }
            let checking: Vec<Move> =
                ours.iter().copied().filter(|&mv| position.gives_check_move(mv)).collect();
            let choices = if !checking.is_empty()
                && random.below(2 + usize::from(position.turn() == Color::White)) == 0
            {
                checking
            } else {
                ours
            };
            ruling =
                referee.play(choices[random.below(choices.len())]).map(|outcome| outcome.reason());
        }
    }
    (checks, mates)
}

#[test]
fn the_legal_moves_and_the_mates_are_agreed() {
    let (checks, mates) = compare(1000);
    assert!(checks > 100 && mates > 2, "{checks} {mates}");
}

#[test]
fn a_mated_side_that_could_mate_by_a_pawn_drop_has_no_move() {
    assert!(their_moves("kn7/2G6/1G7/9/9/9/8g/8g/8K b 9P9p 1").is_empty());
}

#[test]
#[ignore = "run it optimised, with bench/simulate"]
fn slow_a_million_positions_are_agreed() {
    let (checks, mates) = compare(1_000_000);
    println!("a million positions agree: {checks} in check, {mates} mates");
    assert!(mates > 1000);
}
