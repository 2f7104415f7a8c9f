//! The pick of `--pairing best`.

use anyhow::Result;
use serde::Serialize;
use tachiai_core::finding::Finding;
use tachiai_core::language::Text;
use tachiai_core::{both, tr};

use super::Section;
use crate::report::answer::Answer;
use crate::report::document::Block;
use crate::report::numbers::{chance, elo_interval, signed};
use crate::report::source::Source;
use crate::report::{Figures, View};

/// With less of a chance, the pick is no better than many others.
const ONE_OF_MANY: f64 = 0.1;

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Pick {
    pub name: String,
    /// Its chance of being the strongest of the candidates.
    pub p_best: Option<f64>,
    pub candidates: usize,
    /// The Elo is over the mean of these: a gauntlet's other side, or else the runner-up.
    pub against: Vec<String>,
    pub elo: Option<f64>,
    pub elo_low: Option<f64>,
    pub elo_high: Option<f64>,
}

impl Pick {
    fn new(source: &Source) -> Option<Self> {
        let (run, names) = (source.run.as_ref()?, &source.digest.names);
        let selection = run.conclusions.selection?;
        let pick = selection.pick?;
        let [elo, elo_low, elo_high] =
            [0, 1, 2].map(|at| run.pick.as_ref().map(|found| found.elo[at]));
        Some(Self {
            name: names[pick].clone(),
            p_best: source.figures.row(pick)?.p_best,
            candidates: selection.candidates.len(),
            against: selection.yardstick().iter().map(|&player| names[player].clone()).collect(),
            elo,
            elo_low,
            elo_high,
        })
    }
}

impl Section for Option<Pick> {
    fn of(source: &Source, _: &mut Vec<Finding>) -> Result<Self> {
        Ok(Pick::new(source))
    }

    fn answer(&self, figures: &Figures) -> Option<Answer> {
        let Pick { name, p_best, candidates, against, elo, elo_low, elo_high } = self.as_ref()?;
        let labels: Vec<&str> = against.iter().map(|name| figures.label(name)).collect();
        let others = Text::list(&labels);
        let is_outdone = figures.players.iter().any(|row| row.p_best > *p_best);
        let chance = p_best.map_or(Text::default(), |share| {
            let chance = chance(share);
            if is_outdone || share < ONE_OF_MANY {
                return both!(
                    " These games cannot tell the better candidates apart: its chance of being the strongest is {chance}.",
                    "この対局数では上位の候補を区別できません。最強である確率は {chance} です。"
                );
            }
            both!(
                " Its chance of being the strongest of them is {chance}.",
                "候補の中で最強である確率は {chance} です。"
            )
        });
        let text = both!(
            "The pick of {candidates}: {label}, {elo} Elo {ends} over {mean}{others}.{chance}",
            "{candidates} 個の候補から {label} を選びました。{others} {mean}に対して {elo} Elo {ends}。{chance}",
            label = figures.label(name),
            elo = signed(*elo),
            ends = elo_interval(*elo_low, *elo_high),
            mean =
                if labels.len() > 1 { both!("the mean of ", "の平均") } else { Text::default() },
            others = others,
            chance = chance
        );
        Some(Answer::new(text, Some(name)))
    }

    fn blocks(&self, View { language, .. }: View) -> Vec<Block> {
        let method = tr!(
            language,
            "The pick's Elo, and every P(best), allow for the luck of being picked. The ranking's Elo does not.",
            "選ばれたエンジンの Elo と最強確率は、選抜による偏りを補正しています。順位表の Elo は補正していません。"
        );
        self.iter().map(|_| Block::Lines(vec![method.clone()])).collect()
    }
}
