//! Main lines, for the records that are written.

use rsshogi::board::Position;
use rsshogi::types::Move;

use tachiai_core::game::Game;

/// The main line of the move at `ply`, counted from 0. Empty if none was kept.
pub fn at(game: &Game, ply: usize) -> &[Move] {
    let line = ply.checked_sub(game.opening_plies()).and_then(|search| game.lines.get(search));
    line.map_or(&[], Vec::as_slice)
}

/// The moves that follow `played` in `line`, each spelled, as far as they are legal.
pub fn after(
    line: &[Move],
    position: &Position,
    played: Move,
    spell: impl Fn(&Position, Move) -> String,
) -> Vec<String> {
    let Some(rest @ [_, ..]) = line.strip_prefix(&[played]) else { return Vec::new() };
    let mut position = position.clone();
    position.apply_move(played);
    let spell_and_play = |&mv: &Move| {
        let text = position.is_legal_move(mv).then(|| spell(&position, mv))?;
        position.apply_move(mv);
        Some(text)
    };
    rest.iter().map_while(spell_and_play).collect()
}
