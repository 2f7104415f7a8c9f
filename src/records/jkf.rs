//! JKF records, with evaluations as ShogiHome writes them.

use anyhow::Result;
use rsshogi::board::Position;
use rsshogi::types::{Move, Square};
use serde_json::{Map, Value, json};

use super::diagram::{self, CSA_NAMES, Diagram, Handicap, KING, PROMOTED};
use super::{Entry, closing, kif, main_line};
use tachiai_core::game::notation::{self, STARTPOS_SFEN};

pub fn write(entry: Entry) -> Result<String> {
    let Entry { experiment, game } = entry;
    let [black, white] = entry.names();
    let event = format!("tachiai {}, game {}", experiment.format.name(), game.summary.id);
    let mut header = json!({"先手": black, "後手": white, "棋戦": event});
    if let Some(started) = entry.started("%Y/%m/%d %H:%M:%S") {
        header["開始日時"] = started.into();
    }
    let (mut nodes, mut previous, mut totals) = (vec![json!({})], None, [0; 2]);
    game.replay(|position, mv, search| {
        let mut node = json!({"move": action(position, mv, previous.replace(mv.to_sq()))});
        if let Some(ms) = search.and_then(|search| search.time_ms) {
            let total = &mut totals[position.turn().to_index()];
            *total += u64::from(ms);
            let (own, all) = (ms / 1000, *total / 1000);
            node["time"] = json!({
                "now": {"m": own / 60, "s": own % 60},
                "total": {"h": all / 3600, "m": all / 60 % 60, "s": all % 60},
            });
        }
        let line = main_line::at(game, nodes.len() - 1);
        let comments = search.map(|search| kif::comments(search, line, position, mv));
        if let Some(comments) = comments.filter(|comments| !comments.is_empty()) {
            node["comments"] = comments.into();
        }
        nodes.push(node);
    })?;
    let closing = closing::code(game);
    let special = if closing.word == "MAX_MOVES" { "JISHOGI" } else { closing.word };
    let reason = format!("reason:{}", game.summary.reason.name());
    let mut ending = json!({"special": special, "comments": [reason]});
    if closing.withholds_last_move {
        ending["last_move"] = nodes.pop().unwrap_or_default();
    }
    nodes.push(ending);
    Ok(format!("{}\n", json!({"header": header, "initial": initial(&game.start)?, "moves": nodes})))
}

fn initial(sfen: &str) -> Result<Value> {
    let preset = Handicap::of(sfen).map(|handicap| handicap.preset);
    if let Some(preset) = preset.or((sfen == STARTPOS_SFEN).then_some("HIRATE")) {
        return Ok(json!({"preset": preset}));
    }
    let Diagram { board, hands, turn } = Diagram::of(&notation::parse_diagram(sfen)?);
    let cells = board.map(|cell| match cell {
        Some((color, kind)) => json!({"color": color.to_index(), "kind": CSA_NAMES[kind]}),
        None => json!({}),
    });
    let hands = hands.map(|hand| -> Map<String, Value> {
        CSA_NAMES.iter().zip(hand).map(|(name, count)| (name.to_string(), count.into())).collect()
    });
    let files: Vec<&[Value]> = cells.chunks(9).collect();
    Ok(
        json!({"preset": "OTHER", "data": {"color": turn.to_index(), "board": files, "hands": hands}}),
    )
}

fn action(position: &Position, mv: Move, previous: Option<Square>) -> Value {
    let place = |square| {
        let (x, y) = diagram::file_and_rank(square);
        json!({"x": x, "y": y})
    };
    let (mover, to) = (position.turn(), mv.to_sq());
    let mut action = json!({"color": mover.to_index(), "to": place(to)});
    if let Some(piece) = mv.dropped_piece() {
        action["piece"] = CSA_NAMES[piece.to_index() - 1].into();
    } else if let Some((_, kind)) = diagram::piece_on(position, mv.from_sq()) {
        action["piece"] = CSA_NAMES[kind].into();
        action["from"] = place(mv.from_sq());
        let can_promote = kind < KING && kind + PROMOTED < CSA_NAMES.len();
        if can_promote && position.is_legal_move(Move::promotion(mv.from_sq(), to)) {
            action["promote"] = mv.is_promotion().into();
        }
    }
    if let Some((_, kind)) = diagram::piece_on(position, to) {
        action["capture"] = CSA_NAMES[kind].into();
    }
    if previous == Some(to) {
        action["same"] = true.into();
    }
    action
}
