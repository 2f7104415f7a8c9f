//! The list of runs, as it is printed.

use anyhow::Result;
use serde::Serialize;
use tachiai_core::stats::sprt::Verdict;

use super::catalog::{Entry, State};
use super::summary::Test;
use crate::report::document::{Block, Table};
use crate::report::format::Printable;
use crate::report::numbers::{elo_interval, signed};
use crate::report::{Sheet, sheet};
use tachiai_core::language::{Language, counted};
use tachiai_core::tr;

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Listing {
    pub runs: Vec<Entry>,
}

impl Printable for Listing {
    fn blocks(&self, language: Language) -> Vec<Block> {
        if self.runs.is_empty() {
            return vec![Block::Lines(vec![tr!(language, "No runs.", "実行はありません。")])];
        }
        let mut table = Table::in_language(
            language,
            ["<Run", "<State", "<Format", "<Engines", "<Clock", "Games", "<Result"],
            ["<実行", "<状態", "<形式", "<エンジン", "<持ち時間", "対局数", "<結果"],
        );
        for entry in &self.runs {
            let facts = &entry.facts;
            let engines = match &facts.labels[..] {
                [] => String::new(),
                // A study's variants are only its means.
                [_, _, _, ..] if facts.answer.is_some() => String::new(),
                [a, b] => format!("{a} vs {b}"),
                all => counted(all.len() as u64, "engine", "個").get(language).to_owned(),
            };
            let total = facts.total_games.filter(|_| entry.state != State::Finished);
            table.rows.push(vec![
                entry.folder.clone(),
                state(entry.state, language).to_owned(),
                facts.format.clone().unwrap_or_default(),
                engines,
                facts.tc.clone().unwrap_or_default(),
                format!(
                    "{}{}",
                    facts.games,
                    total.map(|total| format!("/{total}")).unwrap_or_default()
                ),
                result(entry, language),
            ]);
        }
        vec![Block::Table(table)]
    }

    fn is_in_doubt(&self) -> bool {
        self.runs.iter().any(|run| run.facts.in_doubt)
    }

    fn csv(&self, _: Sheet) -> Result<Vec<u8>> {
        sheet::write(
            &self.runs,
            "folder state format tc games verdict elo elo_low elo_high leader p_best warnings",
        )
    }
}

fn state(state: State, language: Language) -> &'static str {
    match state {
        State::Running => language.pick("running", "対局中"),
        State::Queued => language.pick("queued", "待機中"),
        State::Failed => language.pick("failed", "エラー"),
        State::Damaged => language.pick("damaged", "破損"),
        State::Stopped => language.pick("stopped", "中断"),
        State::Finished => language.pick("finished", "終了"),
    }
}

fn result(
    Entry { facts, state, priority, hook_started_ms, .. }: &Entry,
    language: Language,
) -> String {
    let mut parts = Vec::from_iter(facts.in_doubt.then(|| tr!(language, "IN DOUBT", "疑義あり")));
    if let Some(Test { llr, lower, upper, .. }) = facts.sprt.filter(|_| facts.games > 0) {
        parts.push(match facts.verdict {
            Some(Verdict::H1) => tr!(language, "passed (H1)", "合格 (H1)"),
            Some(Verdict::H0) => tr!(language, "failed (H0)", "不合格 (H0)"),
            None if *state == State::Finished => {
                tr!(language, "undecided at LLR {llr:.2}", "LLR {llr:.2} で未決着")
            }
            None => format!("LLR {llr:.2} ({lower:.2}, {upper:.2})"),
        });
    }
    if facts.elo_low.or(facts.elo_high).is_some() {
        let estimate = facts.elo.map(|elo| signed(Some(elo)) + " ").unwrap_or_default();
        parts.push(format!("Elo {estimate}{}", elo_interval(facts.elo_low, facts.elo_high)));
    }
    parts.extend(facts.answer.as_ref().map(|answer| {
        let text = answer.get(language);
        let end =
            text.match_indices(language.pick(". ", "。")).next().map_or(text.len(), |end| end.0);
        text[..end].trim_end_matches('.').to_owned()
    }));
    let leader =
        facts.engines.iter().zip(&facts.labels).find(|one| Some(one.0) == facts.leader.as_ref());
    parts.extend(leader.map(|(_, label)| tr!(language, "top: {label}", "首位: {label}")));
    let chance = facts.p_best.map(|chance| 100.0 * chance);
    parts.extend(
        chance.map(|chance| tr!(language, "P(best) {chance:.0}%", "最強確率 {chance:.0}%")),
    );
    let priority = priority.filter(|&priority| priority != 0 && *state == State::Queued);
    parts
        .extend(priority.map(|priority| tr!(language, "priority {priority}", "優先度 {priority}")));
    let warnings = counted(facts.warnings as u64, "warning", "件の警告");
    parts.extend((facts.warnings > 0).then(|| warnings.get(language).to_owned()));
    parts.extend(hook_started_ms.map(|started| {
        let seconds = crate::os::now_ms().saturating_sub(started).max(0) / 1000;
        tr!(language, "--on-finish has run for {seconds} s", "--on-finish を {seconds} 秒実行中")
    }));
    parts.join(language.pick(", ", "、"))
}
