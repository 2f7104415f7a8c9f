//! A table of games: `black,white,result`.

use anyhow::Result;

use super::cells;
use super::columns::Column;
use super::layout::{Row, Shape};
use super::reading::{Reading, Role};
use super::split::SEPARATORS;
use super::table::{self, Kind, Source};
use tachiai_core::game::GameResult;

pub(super) const GAME: Role = Role("game", "games");
pub(super) const UNFINISHED: Role = Role("game without a result", "games without a result");
pub(super) const BYE: Role = Role("bye", "byes");

const GAMES: Kind = Kind {
    shape: Shape { required: &[Column::Sente, Column::Gote, Column::Result], optional: &[] },
    usual: GAME,
    is_data: |row| matches!(game(row), Ok((_, Some(_)))),
    without_header: &SEPARATORS,
};

fn game<'a>(row: &Row<'a>) -> Result<([&'a str; 2], Option<GameResult>)> {
    let names = [cells::name(row.cell(Column::Sente))?, cells::name(row.cell(Column::Gote))?];
    Ok((names, cells::result(row, names)?))
}

/// Visits each game: sente, gote and the result. A bye is no game.
pub fn each_game(
    source: Source,
    mut visit: impl FnMut(&str, &str, Option<GameResult>) -> Result<()>,
) -> Result<Reading> {
    table::read(source, &GAMES, |row| {
        let sides = [Column::Sente, Column::Gote].map(|side| row.cell(side));
        // `standings --next` writes a bye as a row with neither gote nor a result.
        let sits_out =
            row.cells.len() > 3 && sides[1].is_empty() && row.cell(Column::Result).is_empty();
        if sits_out || sides.iter().any(|&side| cells::is_bye(side) || side == "-") {
            return Ok(BYE);
        }
        let ([black, white], result) = game(row)?;
        visit(black, white, result)?;
        Ok(if result.is_some() { GAME } else { UNFINISHED })
    })
}
