//! What was played, and how far it has come.

use anyhow::Result;
use serde::Serialize;
use tachiai_core::experiment::{Format, StopRule};
use tachiai_core::finding::{Code, Finding};
use tachiai_core::language::{Text, counted, games};
use tachiai_core::schedule::Ending;
use tachiai_core::{both, tr};

use super::Section;
use crate::report::document::Block;
use crate::report::source::{RunSource, Source};
use crate::report::{View, remarks};

const MOST_CLOCKS: usize = 6;

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct RunFacts {
    pub format: &'static str,
    pub tc: String,
    pub openings: String,
    pub seed: u64,
    pub finished: bool,
    /// Games played beyond a decision to stop, and left out.
    pub surplus: u64,
    #[serde(skip)]
    pub has_a_clock: bool,
    #[serde(skip)]
    pub has_own_question: bool,
}

impl Section for Option<RunFacts> {
    fn of(source: &Source, findings: &mut Vec<Finding>) -> Result<Self> {
        let Some(&RunSource { experiment, ending, surplus, .. }) = source.run.as_ref() else {
            return Ok(None);
        };
        if let (Some(StopRule::Error(wanted)), Some(ending)) = (experiment.stop, ending) {
            findings.extend(missed_error(wanted, ending));
        }
        let retired = experiment.engines.iter().zip(source.labels).filter(|one| one.0.is_retired);
        let (engines, labels): (Vec<_>, Vec<_>) = retired.unzip();
        if !engines.is_empty() {
            let text = both!(
                "Retired, since their files are gone or have changed: {labels}.",
                "{labels} は、ファイルが消えたか変わったため対局から外しました。",
                labels = Text::list(&labels)
            );
            findings
                .push(Finding::new(Code::Retired, text).about(engines.iter().map(|one| &one.name)));
        }
        let beyond = both!("that finished beyond the stopping point", "打ち切り後に終局した");
        findings.extend(remarks::left_out(surplus, beyond));
        Ok((experiment.format != Format::Imported).then(|| RunFacts {
            format: experiment.format.name(),
            tc: experiment.clocks_text(),
            openings: experiment.book.source.clone(),
            seed: experiment.seed,
            finished: ending.is_some(),
            surplus,
            has_a_clock: experiment.has_a_clock(),
            has_own_question: experiment.format.has_own_question(),
        }))
    }

    fn blocks(&self, View { report, language }: View) -> Vec<Block> {
        let games = games(report.figures.games);
        let line = match self {
            Some(RunFacts { format, tc, openings, seed, finished, .. }) => tr!(
                language,
                "{format}: {games}{state}, tc {tc}, openings {openings}, seed {seed}",
                "{format}: {games}{state}、持ち時間 {tc}、開始局面 {openings}、シード {seed}",
                games = games,
                tc = match tc.match_indices(" / ").nth(MOST_CLOCKS - 1) {
                    Some((end, _)) => format!("{} / …", &tc[..end]),
                    None => tc.replace(" to ", language.pick(" to ", " 〜 ")),
                },
                state = if *finished { "" } else { language.pick(" so far", "（途中）") }
            ),
            None => tr!(
                language,
                "{games} among {players}",
                "対局者 {players}、{games}",
                games = games,
                players = counted(report.figures.players.len() as u64, "player", "名")
            ),
        };
        vec![Block::Lines(vec![line])]
    }
}

fn missed_error(wanted: f64, ending: Ending) -> Option<Finding> {
    let cause = match ending {
        Ending::PreciseEnough => return None,
        Ending::BookTooSmall | Ending::NoNewPairs => both!(
            "the book is too small. Use one with more openings",
            "開始局面が少なすぎます。開始局面を増やしてください"
        ),
        _ => both!("its games or its openings ran out first", "先に対局数か開始局面が尽きました"),
    };
    let text = both!(
        "The run did not reach an error of {wanted} Elo: {cause}.",
        "誤差 {wanted} Elo に届きませんでした。{cause}。",
        cause = cause
    );
    Some(Finding::new(Code::MissedError, text))
}
