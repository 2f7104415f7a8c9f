//! Sente's results, and how the games ended.

use tachiai_core::tr;

use super::Shown;
use crate::report::document::Block;
use crate::report::numbers::{elo_interval, percent, percent_interval, record, signed};
use crate::report::{View, words};

#[derive(Debug, Default)]
pub struct Totals;

impl Shown for Totals {
    fn blocks(View { report, language }: View) -> Vec<Block> {
        let (figures, sente) = (&report.figures, &report.figures.sente);
        if figures.games == 0 || report.sections.tuning.is_some() {
            return Vec::new();
        }
        let mut lines = vec![tr!(
            language,
            "Sente: {results}, win rate {rate} {ends}",
            "先手の成績: {results}、勝率 {rate} {ends}",
            results = record(sente.wins, sente.losses, sente.draws),
            rate = percent(sente.win_rate),
            ends = percent_interval(sente.win_rate_low, sente.win_rate_high)
        )];
        if let Some(first) = &figures.first_move {
            let (elo, ends) =
                (signed(Some(first.elo)), elo_interval(Some(first.elo_low), Some(first.elo_high)));
            lines.push(tr!(
                language,
                "First-move advantage: {elo} Elo {ends}",
                "先手の有利さ: {elo} Elo {ends}"
            ));
        }
        if !figures.reasons.is_empty() {
            let ending =
                |(&reason, games)| format!("{} {games}", words::reason(reason).get(language));
            let endings: Vec<String> = figures.reasons.iter().map(ending).collect();
            let endings = endings.join(language.pick(", ", "、"));
            let forfeits: u64 = figures.forfeits.iter().map(|forfeits| forfeits.count).sum();
            let duplicates = figures.duplicates;
            lines.push(tr!(language, "Endings: {endings}", "終局理由: {endings}"));
            lines.push(tr!(
                language,
                "Forfeits: {forfeits}. Duplicates: {duplicates}.",
                "反則負け（時間切れ・異常終了を含む）: {forfeits}。同一棋譜: {duplicates}。"
            ));
        }
        vec![Block::Lines(lines)]
    }
}
