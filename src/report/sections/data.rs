//! The teacher data that a run has written.

use anyhow::Result;
use serde::Serialize;
use tachiai_core::experiment::data::Written;
use tachiai_core::finding::{Code, Finding};
use tachiai_core::language::games;
use tachiai_core::{both, tr};

use super::Section;
use crate::records::training::files::numbered;
use crate::report::answer::Answer;
use crate::report::document::Block;
use crate::report::source::Source;
use crate::report::{Figures, View};

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct DataReport {
    /// The name of the data's file, beside the run's folder. With --file-size, that of the first.
    file: String,
    /// The positions that were asked for.
    wanted: u64,
    /// As of the last stop.
    #[serde(flatten)]
    written: Written,
    #[serde(skip)]
    is_split: bool,
}

impl Section for Option<DataReport> {
    fn of(source: &Source, findings: &mut Vec<Finding>) -> Result<Self> {
        let Some(plan) = source.run.as_ref().and_then(|run| run.experiment.format.data()) else {
            return Ok(None);
        };
        let Written { positions, unscored, .. } = plan.written;
        if 5 * unscored > positions {
            let text = both!(
                "{unscored} moves came without an exact score, and are left out. Raise --tc, or turn the engine's own book off.",
                "{unscored} 手は確定した評価値がないため除きました。--tc を増やすか、エンジンの定跡を切ってください。"
            );
            findings.push(Finding::new(Code::SkippedPositions, text));
        }
        let is_split = plan.file_bytes.is_some();
        let file = if is_split {
            numbered(plan.file.as_ref(), 1).display().to_string()
        } else {
            plan.file.clone()
        };
        Ok(Some(DataReport { file, wanted: plan.positions, written: plan.written, is_split }))
    }

    fn answer(&self, figures: &Figures) -> Option<Answer> {
        let DataReport { file, wanted, written, is_split } = self.as_ref()?;
        let file = if *is_split {
            both!("{file} and the files after it", "{file} 以降のファイル")
        } else {
            both!("{file}", "{file} ")
        };
        let text = if written.positions >= *wanted {
            both!(
                "Wrote {wanted} positions from {games} to {file}.",
                "{games}から {wanted} 局面を {file}に書き出しました。",
                games = games(written.games),
                file = file
            )
        } else {
            both!(
                "{games} so far, towards {wanted} positions in {file}.",
                "{file}に {wanted} 局面を書き出す途中です（{games}）。",
                games = games(figures.games),
                file = file
            )
        };
        Some(Answer::new(text, None))
    }

    fn blocks(&self, View { language, .. }: View) -> Vec<Block> {
        let line = |data: &DataReport| {
            let Written { positions, repeats, filtered, unscored, forfeits, unfit, .. } =
                data.written;
            Block::Lines(vec![tr!(
                language,
                "Positions: {positions} written, {repeats} repeats, {filtered} filtered out, {unscored} without a score. Games left out: {left_out}.",
                "局面: 書き出し {positions}、重複 {repeats}、条件で除外 {filtered}、評価値なし {unscored}。除いた対局: {left_out}。",
                left_out = forfeits + unfit
            )])
        };
        self.iter().filter(|data| data.written.games > 0).map(line).collect()
    }
}
