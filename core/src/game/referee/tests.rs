use rsshogi::types::Color::{Black, White};

use super::*;
use crate::game::notation::{STARTPOS_SFEN, parse_moves};

const RULES: Rules = Rules { max_moves: 320, declaration: DeclarationRule::Points27 };
const SHUFFLE: &str = "5i5h 5a5b 5h5i 5b5a ";

fn referee(sfen: &str, opening: &str, rules: Rules) -> Referee {
    Referee::new(&Opening::new(sfen, parse_moves(opening).unwrap()), rules).unwrap()
}

/// The first ruling, and the number of the move that drew it.
fn ruling(mut referee: Referee, moves: &str) -> Option<(usize, Outcome)> {
    let moves = parse_moves(moves).unwrap();
    moves.iter().enumerate().find_map(|(at, &mv)| Some((at + 1, referee.play(mv)?)))
}

fn declare(sfen: &str, declaration: DeclarationRule) -> Outcome {
    referee(sfen, "", Rules { declaration, ..RULES }).declare()
}

#[test]
fn illegal_moves_lose() {
    for (sfen, mv) in [
        ("kn7/9/1G7/9/9/9/9/9/8K b P 1", "P*9b"),
        ("k8/9/9/9/9/9/8P/9/8K b P 1", "P*1e"),
        ("k8/8P/9/9/9/9/9/9/8K b - 1", "1b1a"),
        ("k8/9/9/9/9/9/9/9/8K b N 1", "N*5b"),
        ("k7r/9/9/9/9/9/9/8G/8K b - 1", "1h2h"),
        (STARTPOS_SFEN, "7g7f+"),
        (STARTPOS_SFEN, "3c3d"),
        (STARTPOS_SFEN, "G*5e"),
    ] {
        let expected = Some((1, Outcome::loss(Black, WinReason::IllegalMove)));
        assert_eq!(ruling(referee(sfen, "", RULES), mv), expected, "{mv} in {sfen}");
    }
}

#[test]
fn promotion_is_optional() {
    assert_eq!(ruling(referee(STARTPOS_SFEN, "", RULES), "7g7f 3c3d 8h2b"), None);
}

#[test]
fn the_fourth_occurrence_draws_and_the_opening_counts() {
    let draw = Outcome::Draw(DrawReason::Repetition);
    assert_eq!(ruling(referee(STARTPOS_SFEN, "", RULES), &SHUFFLE.repeat(5)), Some((12, draw)));
    let after_opening = referee(STARTPOS_SFEN, &SHUFFLE.repeat(2), RULES);
    assert_eq!(ruling(after_opening, &SHUFFLE.repeat(5)), Some((4, draw)));
}

#[test]
fn perpetual_check_loses_for_the_checker() {
    let loss = Some((12, Outcome::loss(Black, WinReason::PerpetualCheck)));
    let checker_first = referee("8k/9/9/9/9/9/9/9/K6R1 b - 1", "", RULES);
    assert_eq!(ruling(checker_first, &"2i1i 1a2a 1i2i 2a1a ".repeat(4)), loss);
    let checker_last = referee("8k/9/9/9/9/9/9/9/K7R w - 1", "", RULES);
    assert_eq!(ruling(checker_last, &"1a2a 1i2i 2a1a 2i1i ".repeat(4)), loss);
}

#[test]
fn one_quiet_move_makes_a_run_of_checks_a_draw() {
    let moves = "2i3i 1a1b 3i2i 1b1a ".to_owned() + &"2i1i 1a2a 1i2i 2a1a ".repeat(2);
    let start = referee("8k/9/9/9/9/9/9/9/K6R1 b - 1", "", RULES);
    assert_eq!(ruling(start, &moves), Some((12, Outcome::Draw(DrawReason::Repetition))));
}

#[test]
fn mate_on_the_last_permitted_ply_wins() {
    let start = || referee("k8/9/1G7/9/9/9/9/9/8K b G 320", "", RULES);
    assert_eq!(ruling(start(), "G*8b"), Some((1, Outcome::win(Black, WinReason::Checkmate))));
    assert_eq!(ruling(start(), "G*5e"), Some((1, Outcome::Draw(DrawReason::MaxMoves))));
}

#[test]
fn no_legal_move_loses_even_without_check() {
    let start = referee("k8/9/9/1G7/9/9/9/9/1R6K b - 1", "", RULES);
    assert_eq!(ruling(start, "8d9c"), Some((1, Outcome::win(Black, WinReason::Checkmate))));
}

#[test]
fn declarations_need_every_condition() {
    let false_for = |color| Outcome::loss(color, WinReason::FalseDeclaration);
    let rule = DeclarationRule::Points27;
    assert_eq!(declare(STARTPOS_SFEN, rule), false_for(Black));
    assert_eq!(declare("9/4K4/9/9/k8/9/PPPPPPPPP/1B5R1/LNSG1GSNL b RB 1", rule), false_for(Black));

    let black = |hand| format!("+R+B7/4K4/PPPPPPPP1/9/9/9/9/9/8k b {hand} 1");
    assert_eq!(declare(&black("RB"), rule), Outcome::win(Black, WinReason::Declaration));
    assert_eq!(declare(&black("R4G"), rule), false_for(Black));
    assert_eq!(declare(&black("RB"), DeclarationRule::None), false_for(Black));
    assert_eq!(declare(&black("RB"), DeclarationRule::Try), false_for(Black));
    let nine_pieces = "+R+B7/4K4/PPPPPPP2/9/9/9/9/9/8k b RB4G 1";
    assert_eq!(declare(nine_pieces, rule), false_for(Black));
    let in_check = "+R+B2g4/4K4/PPPPPPPP1/9/9/9/9/9/8k b RB 1";
    assert_eq!(declare(in_check, rule), false_for(Black));

    let white = |hand| format!("K8/9/9/9/9/9/1pppppppp/4k4/7+b+r w {hand} 1");
    assert_eq!(declare(&white("r4g"), rule), Outcome::win(White, WinReason::Declaration));
    assert_eq!(declare(&white("r3g"), rule), false_for(White));
}

#[test]
fn the_24_point_rule_draws_from_24_to_30() {
    let with = |hand| {
        declare(&format!("+R+B7/4K4/PPPPPPPP1/9/9/9/9/9/8k b {hand} 1"), DeclarationRule::Points24)
    };
    assert_eq!(with("R"), Outcome::loss(Black, WinReason::FalseDeclaration));
    assert_eq!(with("RG"), Outcome::Draw(DrawReason::Declaration));
    assert_eq!(with("RB2G"), Outcome::Draw(DrawReason::Declaration));
    assert_eq!(with("RB3G"), Outcome::win(Black, WinReason::Declaration));
}

#[test]
fn a_try_wins_only_under_the_try_rule() {
    let sfen = "9/4K4/9/9/9/9/9/9/k8 b - 1";
    let try_rule = Rules { declaration: DeclarationRule::Try, ..RULES };
    let win = Some((1, Outcome::win(Black, WinReason::Declaration)));
    assert_eq!(ruling(referee(sfen, "", try_rule), "5b5a"), win);
    assert_eq!(ruling(referee(sfen, "", RULES), "5b5a"), None);
}

#[test]
fn an_opening_must_be_legal_and_undecided() {
    let refusal = |moves: &str| {
        let opening = Opening::new(STARTPOS_SFEN, parse_moves(moves).unwrap());
        Referee::new(&opening, RULES).err().unwrap().to_string()
    };
    assert_eq!(refusal("7g7f 7f7e"), "move 2, 7f7e, is illegal");
    assert_eq!(refusal(&SHUFFLE.repeat(3)), "the game is already over, by repetition");
}
