//! The verdict on each patch of a screen.

use anyhow::Result;
use serde::Serialize;
use tachiai_core::experiment::study::Revision;
use tachiai_core::experiment::{Format, StopRule};
use tachiai_core::finding::{Code, Finding};
use tachiai_core::language::{Language, Text};
use tachiai_core::schedule::study::Studied;
use tachiai_core::schedule::study::screen::Trial;
use tachiai_core::stats::elo::Counts;
use tachiai_core::stats::sequential::estimate_of_test;
use tachiai_core::stats::sprt::{Hypotheses, Verdict};
use tachiai_core::{both, tr};

use super::Section;
use crate::report::answer::Answer;
use crate::report::document::{Block, Table};
use crate::report::numbers::{elo_interval, finite, signed};
use crate::report::source::Source;
use crate::report::{Figures, View};

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct PatchRow {
    pub name: String,
    /// Set for a branch.
    pub commit: Option<String>,
    /// A broken patch has `H0`.
    pub verdict: Option<Verdict>,
    pub llr: f64,
    /// What it gains with about half of the others on, valid after a sequential stop.
    pub elo: Option<f64>,
    pub elo_low: Option<f64>,
    pub elo_high: Option<f64>,
    /// Those that count in its test.
    pub games: u64,
    /// By the side that had it, and by the side that lacked it.
    pub forfeits: [u64; 2],
    /// It made its side forfeit.
    pub broken: bool,
    pub built: bool,
    /// It decided the games alone, so the tests of the others began again without it.
    pub overwhelming: bool,
    /// If the book was too small: one with which nine such tests in ten decide.
    pub openings_needed: Option<u64>,
    #[serde(flatten)]
    pub hypotheses: Hypotheses,
}

impl PatchRow {
    fn new(
        Revision { name, commit }: &Revision,
        trial: &Trial,
        hypotheses: Hypotheses,
    ) -> Option<Self> {
        let test = trial.test()?;
        let estimate =
            estimate_of_test(&hypotheses, Counts::Pairs(test.sprt.pairs()), test.design_effect);
        Some(Self {
            name: name.clone(),
            commit: commit.clone(),
            verdict: trial.verdict(),
            llr: test.sprt.llr(),
            elo: estimate.and_then(|found| finite(found.elo)),
            elo_low: estimate.and_then(|found| finite(found.elo_low)),
            elo_high: estimate.and_then(|found| finite(found.elo_high)),
            games: test.results.iter().sum(),
            forfeits: trial.forfeits,
            broken: trial.is_broken,
            built: !trial.is_unbuilt,
            overwhelming: trial.is_overwhelming,
            openings_needed: test.openings_needed(),
            hypotheses,
        })
    }

    fn state(&self, language: Language) -> &'static str {
        match self.verdict {
            _ if !self.built => language.pick("not built", "ビルド失敗"),
            _ if self.broken => language.pick("broken", "動作不良"),
            Some(Verdict::H1) => language.pick("passed", "合格"),
            Some(Verdict::H0) => language.pick("failed", "不合格"),
            None => language.pick("undecided", "未決着"),
        }
    }

    /// Whether forfeits have moved its score by a standard error, towards its verdict.
    fn rests_on_forfeits(&self) -> bool {
        let [with, without] = self.forfeits.map(|count| count as f64);
        let push = if self.verdict == Some(Verdict::H1) { without - with } else { with - without };
        let is_most = 2.0 * (with + without) >= self.games as f64;
        self.verdict.is_some() && !self.broken && (is_most || push >= (self.games as f64).sqrt())
    }
}

fn names(rows: &[PatchRow], is_meant: impl Fn(&PatchRow) -> bool) -> Option<Text> {
    let names: Vec<&String> =
        rows.iter().filter(|row| is_meant(row)).map(|row| &row.name).collect();
    (!names.is_empty()).then(|| Text::list(&names))
}

fn findings(rows: &[PatchRow]) -> Vec<Finding> {
    let forfeits: u64 = rows
        .iter()
        .filter(|row| !row.broken)
        .map(|row| row.forfeits.iter().sum())
        .max()
        .unwrap_or(0);
    let openings = rows.iter().filter_map(|row| row.openings_needed).max();
    let found = [
        names(rows, PatchRow::rests_on_forfeits).map(|names| (Code::RestsOnForfeits, both!(
            "The verdict on {names} rests on forfeits. Mend their cause, and test again.",
            "{names} の判定は、時間切れや異常終了などの反則負けに左右されています。原因を直してから検定し直してください。",
            names = names
        ))),
        names(rows, |row| row.broken).map(|names| (Code::BrokenPatch, both!(
            "The side with {names} kept forfeiting, so that was taken out. The run's forfeits folder has the USI lines that show why.",
            "{names} を入れた側が反則負けを繰り返したため、対象から外しました。再現用の USI 入力は forfeits フォルダにあります。",
            names = names
        ))),
        names(rows, |row| !row.built).map(|names| (Code::Unbuilt, both!(
            "{names} did not build, and was not tested.",
            "{names} はビルドできなかったため、検定していません。",
            names = names
        ))),
        (forfeits > 0).then(|| (Code::Forfeits, both!(
            "Up to {forfeits} of a sound patch's games were forfeited. The table says by which side.",
            "正常なパッチの検定にも、最大 {forfeits} 局の反則負けが含まれます。どちら側かは表にあります。"
        ))),
        openings.map(|openings| (Code::MissedError, both!(
            "The book was too small for some of the tests. They need about {openings} openings.",
            "開始局面が足りず、決着しない検定があります。約 {openings} 個必要です。"
        ))),
    ];
    found.into_iter().flatten().map(|(code, text)| Finding::new(code, text)).collect()
}

impl Section for Option<Vec<PatchRow>> {
    fn of(source: &Source, found: &mut Vec<Finding>) -> Result<Self> {
        let Some(run) = &source.run else { return Ok(None) };
        let (Some(Studied::Screen(screen)), Format::Screen(plan), Some(StopRule::Sprt(test))) =
            (run.conclusions.study, &run.experiment.format, run.experiment.stop)
        else {
            return Ok(None);
        };
        let rows = plan.patches.iter().zip(&screen.trials);
        let rows: Vec<_> =
            rows.filter_map(|(patch, trial)| PatchRow::new(patch, trial, test)).collect();
        found.extend(findings(&rows));
        Ok(Some(rows))
    }

    fn answer(&self, _: &Figures) -> Option<Answer> {
        let rows = self.as_ref()?;
        let (all, count) = (rows.len(), |verdict| {
            rows.iter().filter(|row| row.built && row.verdict == verdict).count()
        });
        let (passed, open) = (count(Some(Verdict::H1)), count(None));
        let text = both!(
            "{passed} of {all} patches passed{rest}{names}.",
            "{all} 個のパッチのうち {rest}{passed} 個が合格しました{names}。",
            names = names(rows, |row| row.verdict == Some(Verdict::H1))
                .map_or(Text::default(), |names| both!(": {names}", "（{names}）", names = names)),
            rest = if open > 0 {
                both!(" ({open} undecided)", "{open} 個は未決着で、")
            } else {
                Text::default()
            }
        );
        Some(Answer::new(text, None))
    }

    fn blocks(&self, View { language, .. }: View) -> Vec<Block> {
        let Some(rows @ [first, ..]) = self.as_deref() else { return Vec::new() };
        let mut table = Table::in_language(
            language,
            ["<Patch", "<Verdict", "Elo", "95% interval", "LLR", "Games", "Forfeits with, without"],
            ["<パッチ", "<判定", "Elo", "95% 信頼区間", "LLR", "対局数", "反則負け（あり, なし）"],
        );
        for row @ PatchRow { forfeits: [with, without], .. } in rows {
            table.rows.push(vec![
                row.name.clone(),
                row.state(language).to_owned(),
                signed(row.elo),
                elo_interval(row.elo_low, row.elo_high),
                format!("{:.2}", row.llr),
                row.games.to_string(),
                if with + without > 0 { format!("{with}, {without}") } else { "-".to_owned() },
            ]);
        }
        let (Hypotheses { elo0, elo1, alpha, model, .. }, (lower, upper)) =
            (first.hypotheses, first.hypotheses.bounds());
        let (model, one_in) = (model.name(), (1.0 / alpha).round());
        let mut lines = vec![
            tr!(
                language,
                "Each has its own SPRT of [{elo0}, {elo1}] {model}, with bounds ({lower:.2}, {upper:.2}) less the usual overshoot. So of {one_in} useless patches, one passes on average.",
                "各パッチを個別の SPRT [{elo0}, {elo1}] {model}、境界 ({lower:.2}, {upper:.2}) で判定します（実際の境界は、行き過ぎの分だけ内側です）。効果のないパッチも、平均して {one_in} 個に 1 個は合格します。"
            ),
            tr!(
                language,
                "A patch's Elo is with about half of the others on. Two may mend one fault, so test the winners together against the base, as --confirm does.",
                "Elo は、他のパッチの約半数を入れた状態での値です。効果が重なることもあるため、合格したパッチはまとめてベースと検定してください（--confirm）。"
            ),
        ];
        lines.extend(names(rows, |row| row.overwhelming).map(|names| {
            tr!(
                language,
                "{names} decided the games alone, so the others' tests began again, and count only the games without that.",
                "{names} だけで勝敗が決まっていたため、他のパッチの検定は、それを除いた対局でやり直しました。",
                names = names.get(language)
            )
        }));
        [
            table.without_blanks().titled(tr!(language, "Patches", "パッチ")),
            vec![Block::Lines(lines)],
        ]
        .concat()
    }
}
