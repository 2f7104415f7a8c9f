//! Each pairing's result.

use tachiai_core::tr;

use super::{Shown, ranking};
use crate::report::document::{Block, Table};
use crate::report::numbers::{elo_interval, percent, percent_interval, record, signed};
use crate::report::{PairingRow, View};

const MOST_LISTED: usize = 300;

#[derive(Debug, Default)]
pub struct Pairings;

impl Shown for Pairings {
    fn blocks(view @ View { report, language }: View) -> Vec<Block> {
        let (rows, sections) = (&report.figures.pairings, &report.sections);
        if report.sprt.is_some() || report.has_own_question() || !sections.stages.is_empty() {
            return Vec::new();
        }
        if !ranking::applies(report) {
            return rows.iter().map(|row| duel(row, view)).collect();
        }
        if rows.len() > MOST_LISTED {
            return vec![Block::Lines(vec![tr!(
                language,
                "The pairings are too many to list; --format json has them.",
                "組み合わせが多いため省略します。--format json には全部あります。"
            )])];
        }
        let mut table = Table::in_language(
            language,
            ["<Pairing", "W-L-D", "Win rate", "Elo", "95% interval", "LOS", "Pentanomial"],
            ["<組み合わせ", "勝-敗-分", "勝率", "Elo", "95% 信頼区間", "LOS", "ペアの分布"],
        );
        for row in rows {
            table.rows.push(vec![
                format!("{} vs {}", view.label(&row.a), view.label(&row.b)),
                record(row.wins, row.losses, row.draws),
                percent(row.win_rate),
                signed(row.elo),
                elo_interval(row.elo_low, row.elo_high),
                percent(Some(row.los)),
                row.pentanomial.map_or("-".to_owned(), |pairs| format!("{pairs:?}")),
            ]);
        }
        table.without_blanks().titled(tr!(language, "Pairings", "組み合わせごとの成績"))
    }
}

/// What the difference between two players comes from. The answer has given its size.
fn duel(row: &PairingRow, view: View) -> Block {
    let (a, b, language) = (view.label(&row.a), view.label(&row.b), view.language);
    let los = percent(Some(row.los));
    let pairs = row.pentanomial.map_or(String::new(), |pairs| {
        tr!(language, ", pentanomial {pairs:?}", "、ペアの分布 {pairs:?}")
    });
    Block::Lines(vec![
        tr!(
            language,
            "{a} vs {b}: LOS {los}. Intervals are 95%.",
            "{a} vs {b}: LOS {los}。[ ] は 95% 信頼区間です。"
        ),
        tr!(
            language,
            "W-L-D {results}, win rate {rate} {ends}{pairs}",
            "勝-敗-分 {results}、勝率 {rate} {ends}{pairs}",
            results = record(row.wins, row.losses, row.draws),
            rate = percent(row.win_rate),
            ends = percent_interval(row.win_rate_low, row.win_rate_high)
        ),
    ])
}
