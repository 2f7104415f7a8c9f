//! CSA records, version 3.0.

use std::fmt::Write;

use anyhow::Result;
use rsshogi::board::Position;
use rsshogi::types::{Color, HandPiece, Move, Square};

use super::closing::{self, WITHHELD};
use super::diagram::CSA_NAMES as PIECES;
pub use super::read::csa::parse_position_block;
use super::{Entry, main_line};
use tachiai_core::game::DeclarationRule;
use tachiai_core::game::Score;
use tachiai_core::game::notation::{self, STARTPOS_SFEN};
use tachiai_core::game::time_control::TimeControl;

/// Stands once in a file, however many games follow.
pub const PREAMBLE: &str = "'CSA encoding=UTF-8\nV3.0\n";

/// What the standard suggests for a won game.
const MATE_SCORE: i32 = 30_000;

pub fn sign(color: Color) -> char {
    ['+', '-'][color.to_index()]
}

/// `+7776FU`, for a move that is legal in `position`.
pub fn move_text(position: &Position, mv: Move) -> String {
    position.move32_from_move(mv).to_csa().unwrap_or_default()
}

/// The rows `P1` to `P9`, the hands and the side to move. (rsshogi misaligns empty squares.)
pub fn diagram(position: &Position) -> String {
    let mut text = String::new();
    for rank in 0..9 {
        text += &format!("P{}", rank + 1);
        for file in (0..9).rev() {
            let piece = position.piece_on(Square::from_index(9 * file + rank));
            match piece.piece_type().to_index().checked_sub(1) {
                Some(index) => text += &format!("{}{}", sign(piece.color()), PIECES[index]),
                None => text += " * ",
            }
        }
        text.push('\n');
    }
    for color in Color::iter() {
        let held = |piece: HandPiece| {
            format!("00{}", PIECES[piece.to_index()])
                .repeat(position.hand(color).count(piece) as usize)
        };
        let hand: String = HandPiece::iter().map(held).collect();
        if !hand.is_empty() {
            text += &format!("P{}{hand}\n", sign(color));
        }
    }
    text + &format!("{}\n", sign(position.turn()))
}

/// A score as CSA comments give it: from Black's side, and a mate as a large number.
pub fn black_score(score: Score, mover: Color) -> i32 {
    let own = if let Score::Cp(_) = score {
        score.centipawns()
    } else {
        score.centipawns().signum() * MATE_SCORE
    };
    if mover == Color::Black { own } else { -own }
}

pub fn write(entry: Entry) -> Result<String> {
    let Entry { experiment, game } = entry;
    let [black, white] = entry.names();
    let mut text = format!("{PREAMBLE}N+{black}\nN-{white}\n");
    let hosted = super::hosted::Hosted::of(game);
    let own_event = format!("tachiai {}, game {}", experiment.format.name(), game.summary.id);
    writeln!(text, "$EVENT:{}", hosted.id.unwrap_or(&own_event))?;
    if let Some(started) = entry.started("%Y/%m/%d %H:%M:%S") {
        writeln!(text, "$START_TIME:{started}")?;
    }
    for color in Color::iter() {
        let player = game.summary.player(color);
        if let Some(clock) = hosted.clocks[color.to_index()] {
            writeln!(text, "$TIME{}:{clock}", sign(color))?;
        } else if let Some(TimeControl::Clock(rule)) = experiment.engines[player].tc {
            let [main, byoyomi, increment] =
                [experiment.clock(player, color, 0).left_ms(), rule.byoyomi, rule.increment]
                    .map(|ms| ms as f64 / 1000.0);
            writeln!(text, "$TIME{}:{main}+{byoyomi}+{increment}", sign(color))?;
        }
    }
    text.extend(hosted.max_moves.map(|plies| format!("$MAX_MOVES:{plies}\n")));
    if experiment.format != tachiai_core::experiment::Format::Imported {
        writeln!(text, "$MAX_MOVES:{}", experiment.rules.max_moves)?;
        match experiment.rules.declaration {
            DeclarationRule::Points27 => text += "$JISHOGI:27\n",
            DeclarationRule::Points24 => text += "$JISHOGI:24\n",
            _ => {}
        }
    }
    text += &if game.start == STARTPOS_SFEN {
        "PI\n+\n".to_owned()
    } else {
        diagram(&notation::parse_diagram(&game.start)?)
    };

    let (closing, mut ply) = (closing::code(game), 0);
    game.replay(|position, mv, search| {
        let line = main_line::at(game, ply);
        ply += 1;
        let mut put = |statement: &str| {
            if closing.withholds_last_move && ply == game.moves.len() {
                text.extend(["'", WITHHELD]);
            }
            text.extend([statement, "\n"]);
        };
        put(&move_text(position, mv));
        let Some(search) = search else { return };
        if let Some(ms) = search.time_ms {
            put(&format!("T{}", f64::from(ms) / 1000.0));
        }
        if let Some(score) = search.score {
            let mut words = vec![black_score(score, position.turn()).to_string()];
            words.extend(main_line::after(line, position, mv, move_text));
            words.extend(search.nodes.map(|nodes| format!("#{nodes}")));
            put(&format!("'** {}", words.join(" ")));
        }
    })?;
    writeln!(text, "%{}\n'reason:{}", closing.word, game.summary.reason.name())?;
    Ok(text)
}
