//! The players' own books.

use anyhow::Result;
use tachiai_core::finding::{Code, Finding};
use tachiai_core::language::games;
use tachiai_core::{both, tr};

use super::Section;
use crate::report::View;
use crate::report::document::{Block, Table};
use crate::report::numbers::record;
use crate::report::own_books::OwnBook;
use crate::report::source::Source;

fn score(mean: Option<f64>) -> String {
    mean.map_or("-".to_owned(), |mean| format!("{mean:+.0}"))
}

impl Section for Vec<OwnBook> {
    fn of(source: &Source, findings: &mut Vec<Finding>) -> Result<Self> {
        let books = source.run.iter().flat_map(|run| &run.books);
        for OwnBook { name, games: count, .. } in
            books.clone().filter(|book| book.is_given && book.games_in_book == 0)
        {
            let text = both!(
                "{label} was given a book, and played no move from it in {games}. The openings may lie outside it, or its options may rule its moves out.",
                "{label} には定跡が設定されていますが、{games}で一度も使われませんでした。開始局面が定跡の範囲外か、オプションの条件で除外されている可能性があります。",
                label = source.figures.label(name),
                games = games(*count)
            );
            findings.push(Finding::new(Code::UnusedBook, text).about([name]));
        }
        Ok(books.filter(|book| book.games_in_book > 0).cloned().collect())
    }

    fn blocks(&self, view @ View { language, .. }: View) -> Vec<Block> {
        let mut uses = Table::in_language(
            language,
            ["<Player", "Games in book", "Book moves a game", "Score on leaving"],
            ["<対局者", "定跡を使った対局", "1 局あたりの定跡手", "抜けた時の評価値"],
        );
        let mut exits = Table::in_language(
            language,
            ["<Player", "<Game:ply", "W-L-D", "Score on leaving"],
            ["<対局者", "<対局:手数", "勝-敗-分", "抜けた時の評価値"],
        );
        for book in self {
            let label = view.label(&book.name).to_owned();
            let games = format!("{}/{}", book.games_in_book, book.games);
            uses.rows.push(vec![
                label.clone(),
                games,
                format!("{:.1}", book.plies),
                score(book.exit_score),
            ]);
            exits.rows.extend(book.exits.iter().map(|exit| {
                let results = record(exit.wins, exit.losses, exit.draws);
                vec![
                    label.clone(),
                    format!("#{}:{}", exit.game, exit.ply),
                    results,
                    score(exit.exit_score),
                ]
            }));
        }
        let exits =
            exits.titled(tr!(language, "The commonest exits", "定跡を抜けた局面（多い順）"));
        [uses.titled(tr!(language, "Own books", "エンジンの定跡")), exits].concat()
    }
}
