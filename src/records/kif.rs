//! KIF records, with evaluations as ShogiHome writes them.

use std::fmt::Write;

use anyhow::Result;
use rsshogi::board::Position;
use rsshogi::records::formats::kif::board_to_bod;
use rsshogi::types::{Color, Move, Square};

use super::closing::{self, WITHHELD};
use super::diagram::{Handicap, KANJI as PIECES};
use super::{Entry, main_line};
use tachiai_core::game::notation::{self, STARTPOS_SFEN};
use tachiai_core::game::{Score, Search};

const FILES: [char; 9] = ['１', '２', '３', '４', '５', '６', '７', '８', '９'];
const RANKS: [char; 9] = ['一', '二', '三', '四', '五', '六', '七', '八', '九'];

pub fn write(entry: Entry) -> Result<String> {
    let Entry { experiment, game } = entry;
    let mut text = String::new();
    if let Some(started) = entry.started("%Y/%m/%d %H:%M:%S") {
        writeln!(text, "開始日時：{started}")?;
    }
    writeln!(text, "棋戦：tachiai {}, game {}", experiment.format.name(), game.summary.id)?;
    let handicap = Handicap::of(&game.start).map(|handicap| handicap.name);
    match handicap.or((game.start == STARTPOS_SFEN).then_some("平手")) {
        Some(name) => writeln!(text, "手合割：{name}")?,
        None => writeln!(text, "{}", diagram(&notation::parse_diagram(&game.start)?))?,
    }
    let sides = if handicap.is_some() { ["下手", "上手"] } else { ["先手", "後手"] };
    for (side, name) in sides.iter().zip(entry.names()) {
        writeln!(text, "{side}：{name}")?;
    }
    text += "手数----指手---------消費時間--\n";

    let (mut ply, mut previous, mut totals) = (0, None, [0; 2]);
    let mut line = |number: usize, mover: Color, action: &str, ms: Option<u32>| {
        let Some(ms) = ms else { return format!("{number:4} {action}\n") };
        let total = &mut totals[mover.to_index()];
        *total += u64::from(ms);
        let (own, all) = (ms / 1000, *total / 1000);
        let times = format!(
            "({:2}:{:02}/{:02}:{:02}:{:02})",
            own / 60,
            own % 60,
            all / 3600,
            all / 60 % 60,
            all % 60
        );
        format!("{number:4} {action}   {times}\n")
    };
    let closing = closing::word(game);
    let shown = game.moves.len() - usize::from(closing.withholds_last_move);
    let position = game.replay(|position, mv, search| {
        let main_line = main_line::at(game, ply);
        ply += 1;
        let mark = if ply > shown { format!("#{WITHHELD}") } else { String::new() };
        let action = move_text(position, mv, previous.replace(mv.to_sq()));
        text += &mark;
        text += &line(ply, position.turn(), &action, search.and_then(|search| search.time_ms));
        for comment in search.iter().flat_map(|search| comments(search, main_line, position, mv)) {
            text += &format!("{mark}*{comment}\n");
        }
    })?;
    let mover = if closing.withholds_last_move { position.turn().flip() } else { position.turn() };
    text += &line(shown + 1, mover, closing.word, Some(0));
    let winner = game.summary.result.and_then(|result| result.winner());
    let verdict = winner
        .map_or(closing.word.to_owned(), |winner| format!("{}の勝ち", sides[winner.to_index()]));
    writeln!(text, "*reason:{}\nまで{shown}手で{verdict}", game.summary.reason.name())?;
    Ok(text)
}

/// rsshogi writes more than ten pawns in hand with digits, where KIF has kanji.
fn diagram(position: &Position) -> String {
    let in_kanji = |text: String, (count, units): (u32, char)| {
        text.replace(&format!("歩{count}"), &format!("歩十{units}"))
    };
    (11..).zip(RANKS).fold(board_to_bod(position), in_kanji)
}

fn move_text(position: &Position, mv: Move, previous: Option<Square>) -> String {
    let place = |square: Square| (square.to_index() / 9, square.to_index() % 9);
    let (file, rank) = place(mv.to_sq());
    let target = if previous == Some(mv.to_sq()) {
        "同　".to_owned()
    } else {
        format!("{}{}", FILES[file], RANKS[rank])
    };
    if let Some(piece) = mv.dropped_piece() {
        return format!("{target}{}打", PIECES[piece.to_index() - 1]);
    }
    let piece = PIECES[position.piece_on(mv.from_sq()).piece_type().to_index() - 1];
    let (file, rank) = place(mv.from_sq());
    format!(
        "{target}{piece}{}({}{})",
        if mv.is_promotion() { "成" } else { "" },
        file + 1,
        rank + 1
    )
}

/// ShogiHome reads a mate only as sente's or gote's, in a handicap game too.
pub(super) fn comments(
    search: &Search,
    line: &[Move],
    position: &Position,
    played: Move,
) -> Vec<String> {
    let mover = position.turn();
    let mate = |winner: Color, plies| {
        let distance = if plies > 0 { format!(":{plies}手") } else { String::new() };
        format!("*詰み={}勝ち{distance}", ["先手", "後手"][winner.to_index()])
    };
    let score = search.score.map(|score| match score {
        Score::Cp(_) => format!("*評価値={}", super::csa::black_score(score, mover)),
        Score::Mates(plies) => mate(mover, plies),
        Score::Mated(plies) => mate(mover.flip(), plies),
    });
    let depth = search.depth.map(|depth| format!("*深さ={depth}"));
    let nodes = search.nodes.map(|nodes| format!("*ノード数={nodes}"));
    let line = main_line::after(line, position, played, |position, mv| {
        mv.to_ki2(position).unwrap_or_default()
    });
    let line = (!line.is_empty()).then(|| format!("*読み筋={}", line.concat()));
    [score, line, depth, nodes].into_iter().flatten().collect()
}
