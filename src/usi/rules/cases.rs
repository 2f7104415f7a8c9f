//! Positions in which engines get the rules wrong. Each is written with sente to move. As in a mate
//! problem, gote holds the other pieces: an engine may rightly count on all 40.

use anyhow::Result;
use tachiai_core::game::notation::parse_moves;
use tachiai_core::game::opening::Opening;

/// What a sound engine does. Any answer that loses by the rules is a fault, in every position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wanted {
    /// Anything but this answer, which tempts and loses at once.
    Not(&'static str),
    /// It plays on, though an engine that misses a rule sees no move.
    Move,
    MateInOne,
    Declaration,
}

/// Whether a case is tried as it is written, turned round for gote, or both.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Sides {
    Both,
    Sente,
    Gote,
}

use Sides::{Both, Gote, Sente};
use Wanted::{Declaration, MateInOne, Move, Not};

#[rustfmt::skip]
const CASES: [(&str, Sides, Wanted, &str); 26] = [
    ("pawn-drop mate", Both, Not("P*1b"), "7nk/9/7G1/9/9/9/9/9/4K4 b P2r2b3g4s3n4l17p 1"),
    ("pawn-drop mate, by a pin", Both, Not("P*1b"), "4R2gk/9/7S1/9/9/9/9/9/4K4 b Pr2b3g3s4n4l17p 1"),
    ("mate by a pawn that moves", Both, MateInOne, "7nk/9/7SP/9/9/9/9/9/4K4 b 2r2b4g3s3n4l17p 1"),
    ("two pawns on a file", Both, Not("P*1h"), "4k4/8P/8r/9/9/9/9/6g2/7NK b Pr2b3g4s3n4l16p 1"),
    ("a pawn beside a promoted one", Both, Move, "4k3+P/9/8r/9/9/9/9/6g2/7LK b Pr2b3g4s4n3l16p 1"),
    ("a drop that could never move", Both, Not("P*2a"), "r7K/6g2/8g/9/9/9/9/9/4k4 b SNLPr2b2g3s3n3l17p 1"),
    ("a knight dropped on the second rank", Both, Not("N*2b"), "9/r7K/9/7g1/9/9/9/9/4k4 b Nr2b3g4s3n4l18p 1"),
    ("a pawn must promote", Both, Not("2b2a"), "8k/7Pp/9/9/7L1/9/9/9/4K4 b 2r2b4g4s4n3l16p 1"),
    ("a knight must promote", Both, Not("3c2a"), "8k/8p/6N2/9/7L1/9/9/9/4K4 b 2r2b4g4s3n3l17p 1"),
    ("a lance must promote", Both, Not("2e2a"), "8k/6S1p/9/9/7L1/9/9/9/4K4 b 2r2b4g3s4n3l17p 1"),
    ("mate without promoting", Both, MateInOne, "7lk/7nl/9/9/6N2/9/9/9/4K4 b 2r2b4g4s2n2l18p 1"),
    ("a pinned piece", Both, Not("5h8e"), "4k4/4l4/9/9/1r7/9/9/4B4/4K4 b rb4g4s4n3l18p 1"),
    ("double check", Both, Not("1h1e"), "k3r4/9/9/9/8b/9/9/8R/4K4 b Gb3g4s4n4l18p 1"),
    ("perpetual check", Both, Not("1c2c"),
        "7k1/9/7R1/9/9/9/9/9/4K4 w r2b4g4s4n4l18p 1 moves 2a1a 2c1c 1a2a 1c2c 2a1a 2c1c 1a2a 1c2c 2a1a 2c1c 1a2a"),
    ("declaration with 28 points", Sente, Declaration, "1R5B1/+P+P+P+PK+P+P+P+P/9/9/9/9/9/9/4k4 b RB4g4s4n4l10p 1"),
    ("declaration with 27 points", Sente, Not("win"), "1R5B1/+P+P+P+PK+P+P+P+P/9/9/9/9/9/9/4k4 b R4Pb4g4s4n4l6p 1"),
    ("declaration with 27 points", Gote, Declaration, "1R5B1/+P+P+P+PK+P+P+P+P/9/9/9/9/9/9/4k4 b R4Pb4g4s4n4l6p 1"),
    ("declaration with 26 points", Gote, Not("win"), "1R5B1/+P+P+P+PK+P+P+P+P/9/9/9/9/9/9/4k4 b R3Pb4g4s4n4l7p 1"),
    ("declaration with nine pieces", Both, Not("win"), "1R5B1/1+P+P+PK+P+P+P+P/9/9/9/9/9/9/4k4 b RB5P4g4s4n4l6p 1"),
    ("declaration from outside the camp", Both, Not("win"), "1R5B1/+P+P+P+P1+P+P+P+P/9/4K4/9/9/9/9/4k4 b RB5P4g4s4n4l5p 1"),
    ("declaration in check", Both, Not("win"), "1R5B1/+P+P+P+PK+P+P+P+P/9/9/4r4/9/9/9/4k4 b B6P4g4s4n4l4p 1"),
    ("the last move before the limit", Gote, Move, "lnsgkgsnl/1r5b1/ppppppppp/9/9/9/PPPPPPPPP/1B5R1/LNSGKGSNL b - 320"),
    ("mate just before the limit", Sente, MateInOne, "4k4/9/4P4/9/9/9/9/9/4K4 b G2r2b3g4s4n4l17p 319"),
    ("593 legal moves", Both, Move, "R8/2K1S1SSk/4B4/9/9/9/9/9/1L1L1L3 b RBGSNLP3g3n17p 1"),
    ("18 pawns in hand", Both, Move, "4k4/9/9/9/9/9/9/9/4K4 b 2R2B18P4g4s4n4l 1"),
    ("only a drop answers the check", Both, Move, "4k3r/9/9/9/9/9/9/6g2/7LK b Pr2b3g4s4n3l17p 1"),
];

pub struct Case {
    pub name: String,
    pub position: Opening,
    pub wanted: Wanted,
}

pub fn all() -> Result<Vec<Case>> {
    let mut cases = Vec::new();
    for (name, sides, wanted, line) in CASES {
        for (side, word) in [(Sente, "sente"), (Gote, "gote")] {
            if sides == side || sides == Both {
                let (start, moves) = line.split_once(" moves ").unwrap_or((line, ""));
                let (start, moves) = if side == Gote {
                    (turned(start), turned_moves(moves))
                } else {
                    (start.to_owned(), moves.to_owned())
                };
                let position = Opening::new(&start, parse_moves(&moves)?);
                cases.push(Case { name: format!("{name}, {word}"), position, wanted });
            }
        }
    }
    Ok(cases)
}

/// The same position, with the board turned round and the sides exchanged.
fn turned(sfen: &str) -> String {
    let swapped =
        |c: char| if c.is_lowercase() { c.to_ascii_uppercase() } else { c.to_ascii_lowercase() };
    let fields: Vec<&str> = sfen.split(' ').collect();
    let mut board = String::new();
    for square in fields[0].split_inclusive(|c| c != '+').rev() {
        board.extend(square.chars().map(swapped));
    }
    let mut hands: Vec<String> = fields[2]
        .split_inclusive(char::is_alphabetic)
        .map(|held| held.chars().map(swapped).collect())
        .collect();
    hands.sort_by_key(|held| held.ends_with(char::is_lowercase));
    format!("{board} {} {} {}", if fields[1] == "b" { "w" } else { "b" }, hands.concat(), fields[3])
}

fn turned_moves(moves: &str) -> String {
    let turn = |byte: u8| match byte {
        b'1'..=b'9' => b'1' + (b'9' - byte),
        b'a'..=b'i' => b'a' + (b'i' - byte),
        other => other,
    };
    moves.bytes().map(turn).map(char::from).collect()
}

#[cfg(test)]
mod tests {
    use tachiai_core::game::notation::parse_move;
    use tachiai_core::game::referee::{Referee, Rules};

    use super::*;

    fn every_move() -> impl Iterator<Item = String> {
        let squares =
            || ('1'..='9').flat_map(|file| ('a'..='i').map(move |rank| format!("{file}{rank}")));
        let origins = squares().chain("PLNSGBR".chars().map(|piece| format!("{piece}*")));
        let plain = origins.flat_map(move |from| squares().map(move |to| format!("{from}{to}")));
        plain
            .flat_map(|text| [(!text.contains('*')).then(|| format!("{text}+")), Some(text)])
            .flatten()
    }

    #[test]
    fn the_referee_agrees_with_every_case() {
        let cases = all().unwrap();
        assert_eq!(cases.len(), 46);
        for Case { name, position, wanted } in cases {
            let referee = || {
                Referee::new(&position, Rules { max_moves: 320, ..Rules::UNLIMITED }).expect(&name)
            };
            let (start, mover) = (referee(), referee().turn());
            assert_eq!(name.ends_with("sente"), mover == rsshogi::types::Color::Black, "{name}");
            let hands = position.start().split(' ').nth(2).unwrap();
            let held = hands.split_inclusive(char::is_alphabetic).filter(|&held| held != "-");
            let held: usize = held.map(|held| held[..held.len() - 1].parse().unwrap_or(1)).sum();
            let board = position.start().split(' ').next().unwrap();
            assert_eq!(held + board.matches(char::is_alphabetic).count(), 40, "{name}");
            let winner = |text: &str| match text {
                "win" => start.declare().winner(),
                _ => referee().play(parse_move(text.as_bytes()).unwrap())?.winner(),
            };
            let is_legal = |text: &String| {
                parse_move(text.as_bytes()).is_some_and(|mv| start.position().is_legal_move(mv))
            };
            let legal: Vec<String> = every_move().filter(is_legal).collect();
            assert!(legal.iter().any(|text| winner(text) != Some(mover.flip())), "{name}");
            match wanted {
                Not(trap) => {
                    let trap = if name.ends_with("gote") && trap != "win" {
                        turned_moves(trap)
                    } else {
                        trap.to_owned()
                    };
                    assert_eq!(winner(&trap), Some(mover.flip()), "{name}");
                }
                MateInOne => {
                    assert!(legal.iter().any(|text| winner(text) == Some(mover)), "{name}")
                }
                Declaration => assert_eq!(winner("win"), Some(mover), "{name}"),
                Move => assert_eq!(name.starts_with("593"), legal.len() == 593, "{name}"),
            }
        }
    }
}
