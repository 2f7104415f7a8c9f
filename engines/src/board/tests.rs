use rsshogi::board::{Move32List, Position, generate_legal_all_move32};

use super::*;

/// Seeded random games, as the position before each move and that move.
pub fn random_games(games: u64, plies: usize) -> Vec<Vec<(Board, Move)>> {
    let play = |seed| {
        let (mut random, mut board) = (crate::random::Random::new(seed), Board::start());
        let step = || {
            let moves = board.legal_moves();
            let mv = *moves.get(random.below(moves.len()))?;
            let next = board.after(mv);
            Some((std::mem::replace(&mut board, next), mv))
        };
        std::iter::from_fn(step).take(plies).collect()
    };
    (0..games).map(play).collect()
}

fn perft(board: &Board, depth: u32) -> usize {
    let moves = board.legal_moves();
    if depth == 1 {
        return moves.len();
    }
    moves.iter().map(|&mv| perft(&board.after(mv), depth - 1)).sum()
}

fn sorted(moves: impl IntoIterator<Item = Move>) -> Vec<u16> {
    let mut bits: Vec<_> = moves.into_iter().map(Move::bits).collect();
    bits.sort_unstable();
    bits
}

#[test]
fn perft_gives_the_known_counts() {
    assert_eq!(perft(&Board::start(), 5), 19_861_490);
    let most_moves = "R8/2K1S1SSk/4B4/9/9/9/9/9/1L1L1L3 b RBGSNLP3g3n17p 1";
    assert_eq!(perft(&Board::from_sfen(most_moves).unwrap(), 3), 53_393_368);
}

#[test]
fn moves_and_keys_agree_with_rsshogi_along_random_games() {
    for game in random_games(100, 300) {
        let mut position: Position = rsshogi::board::hirate_position();
        for (board, mv) in game {
            let mut expected = Move32List::new();
            generate_legal_all_move32(&position, &mut expected);
            let expected = expected.iter().map(|mv| Move::from_bits(mv.to_move().raw()));
            assert_eq!(sorted(board.legal_moves()), sorted(expected));
            let fresh = Board::from_position(&position).unwrap();
            assert_eq!((fresh.key(), fresh.material()), (board.key(), board.material()));
            assert_eq!(board.to_sfen(), position.to_sfen(None));
            assert_eq!(board.key_after(mv), board.after(mv).key());
            position.apply_move(rsshogi::types::Move::from_raw(mv.bits()));
        }
    }
}

#[test]
fn the_stages_together_give_every_sensible_move_once() {
    for (board, _) in random_games(30, 300).concat().iter().filter(|(b, _)| !b.in_check()) {
        let (mut staged, mut whole) = (Vec::new(), Vec::new());
        board.noisy_moves(|mv| staged.push(mv));
        assert!(staged.iter().all(|&mv| board.is_noisy(mv)));
        board.quiet_groups(|from, promoting, staying| {
            staged.extend(promoting.map(|to| Move::step(from, to, true)));
            staged.extend(staying.map(|to| Move::step(from, to, false)));
        });
        board.drops(!board.occupied(), |mv| staged.push(mv));
        board.sensible_moves(|mv| whole.push(mv));
        assert_eq!(sorted(staged), sorted(whole));
    }
}

#[test]
fn a_move_from_another_position_is_allowed_only_if_legal() {
    for game in random_games(20, 300) {
        for (board, _) in &game {
            let legal = board.legal_moves();
            for (_, mv) in &game {
                assert_eq!(board.allows(*mv), legal.contains(mv), "{mv}");
            }
        }
    }
}

#[test]
fn checks_are_known_before_the_move() {
    for (board, _) in random_games(30, 300).concat() {
        let (checks, mut generated) = (Checks::new(&board), Vec::new());
        checks.legal_moves(&board, |mv| generated.push(mv));
        let checking = board.legal_moves().into_iter().filter(|&mv| board.after(mv).in_check());
        assert_eq!(sorted(generated), sorted(checking));
        for mv in board.legal_moves() {
            assert_eq!(checks.given_by(&board, mv), board.after(mv).in_check(), "{mv}");
        }
    }
}

#[test]
fn mate_in_one_is_never_wrong_and_finds_most_mates() {
    let (mut found, mut existing) = (0, 0);
    for (board, _) in random_games(300, 300).concat().iter().filter(|(b, _)| !b.in_check()) {
        let mates = |&mv: &Move| {
            let next = board.after(mv);
            next.in_check() && next.legal_moves().is_empty()
        };
        existing += usize::from(board.legal_moves().iter().any(mates));
        if let Some(mv) = board.mate_in_one() {
            assert!(board.allows(mv) && mates(&mv), "{mv}");
            found += 1;
        }
    }
    assert!(existing > 1000 && found * 10 > existing * 8, "{found} of {existing}");
}

#[test]
fn an_exchange_counts_the_piece_behind_the_first() {
    let capture = Move::from_usi("5e5d").unwrap();
    let alone = Board::from_sfen("4k4/9/4g4/4p4/4S4/9/9/9/K8 b - 1").unwrap();
    assert!(alone.exchange_gains(capture, 180 - 990) && !alone.exchange_gains(capture, 181 - 990));
    let backed = Board::from_sfen("4k4/9/4g4/4p4/4S4/9/9/9/K3L4 b - 1").unwrap();
    assert!(backed.exchange_gains(capture, 180) && !backed.exchange_gains(capture, 181));
}

#[test]
fn perpetual_check_loses_for_the_checker() {
    let judge = |text: &str| Game::from_usi(text).unwrap().path.repetition(1);
    let checks = "sfen 8k/9/9/9/9/9/9/9/K6R1 b - 1 moves 2i1i 1a2a 1i2i 2a1a";
    assert_eq!(judge(checks), Some(Repetition::Loss));
    assert_eq!(judge(&format!("{checks} 2i1i")), Some(Repetition::Win));
    assert_eq!(judge("startpos moves 5i5h 5a5b 5h5i 5b5a"), Some(Repetition::Draw));
    assert_eq!(judge("startpos moves 5i5h 5a5b 5h5i"), None);
}

#[test]
fn black_declares_with_28_points_and_not_27() {
    let with = |hand| Board::from_sfen(&format!("RRBBGGGGK/SS7/9/9/9/9/9/9/4k4 b {hand} 1"));
    assert!(with("2P").unwrap().can_declare(EnteringKing::Points27));
    assert!(!with("P").unwrap().can_declare(EnteringKing::Points27));
    assert!(!with("4P").unwrap().can_declare(EnteringKing::Points24));
    assert!(with("5P").unwrap().can_declare(EnteringKing::Points24));
}

#[test]
fn impossible_positions_are_refused() {
    for sfen in [
        "9/9/9/9/9/9/9/9/4K4 b - 1",
        "4k4/9/9/9/9/9/9/9/3KK4 b - 1",
        "4k4/9/9/9/9/9/9/9/4K4 b 3R 1",
        "P3k4/9/9/9/9/9/9/9/4K4 b - 1",
        "4k4/9/9/P8/P8/9/9/9/4K4 b - 1",
        "4k4/4G4/9/9/9/9/9/9/4K4 b - 1",
        "4k4/9/9 b",
        "",
    ] {
        assert!(Board::from_sfen(sfen).is_err(), "{sfen}");
    }
}
