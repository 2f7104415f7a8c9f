//! The one sentence that a report leads with.

use serde::Serialize;
use tachiai_core::finding::{Finding, Level};
use tachiai_core::language::{Language, Text};
use tachiai_core::{both, tr};

use super::document::Block;
use super::numbers::{elo_interval, signed};

#[derive(Clone, Debug, Default, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Answer {
    /// In the report's language.
    pub text: String,
    pub texts: Text,
    /// The name of the engine that is shown to be stronger, or that has won.
    pub winner: Option<String>,
    /// Whether a finding of the level `doubt` bears on it.
    pub in_doubt: bool,
}

/// An engine's name and its label.
pub type Named<'a> = (&'a str, &'a str);

/// The first engine's Elo over the second's. What is infinite is `None`.
#[derive(Clone, Copy)]
pub struct Lead {
    pub elo: Option<f64>,
    pub low: Option<f64>,
    pub high: Option<f64>,
    pub is_ahead: bool,
}

impl Lead {
    /// 0 or 1, if the interval shows that the first or the second engine is stronger.
    pub fn stronger(self) -> Option<usize> {
        [self.low > Some(0.0), self.high.is_some_and(|high| high < 0.0)].iter().position(|&is| is)
    }

    /// "+12.3 Elo [+1.0, +23.6]", for the first or the second engine.
    pub fn of_side(self, side: usize) -> String {
        let flip = |elo: Option<f64>| elo.map(|elo| -elo);
        let [elo, low, high] = match side {
            0 => [self.elo, self.low, self.high],
            _ => [self.elo, self.high, self.low].map(flip),
        };
        let perfect = if self.is_ahead == (side == 0) { "+∞" } else { "-∞" };
        let elo = elo.map_or(perfect.to_owned(), |_| signed(elo));
        format!("{elo} Elo {}", elo_interval(low, high))
    }
}

impl Answer {
    pub fn new(texts: Text, winner: Option<&str>) -> Self {
        Self { text: texts.en.clone(), texts, winner: winner.map(str::to_owned), in_doubt: false }
    }

    /// `stronger` is the side that is known to be so, by the interval or by a test.
    pub fn of_two(engines: [Named; 2], lead: Lead, stronger: Option<usize>) -> Self {
        let side = stronger.unwrap_or(usize::from(!lead.is_ahead));
        let ((name, a), (_, b), figure) = (engines[side], engines[1 - side], lead.of_side(side));
        let text = match stronger {
            Some(_) => {
                both!(
                    "{a} is stronger than {b}: {figure}.",
                    "{a} のほうが {b} より強い結果です: {figure}"
                )
            }
            None => both!(
                "These games do not show which is stronger: {a} is {figure} against {b}.",
                "どちらが強いかは、まだ分かりません: {a} は {b} に対して {figure}"
            ),
        };
        Self::new(text, stronger.map(|_| name))
    }

    /// The same, after some words on how it was reached.
    pub fn after(self, words: &Text) -> Self {
        let texts = both!("{words}. {rest}", "{words}。{rest}", words = words, rest = self.texts);
        Self::new(texts, self.winner.as_deref())
    }

    pub fn headline(&self, language: Language) -> String {
        let text = self.texts.get(language);
        if self.in_doubt {
            return tr!(language, "IN DOUBT: {text}", "【結果に疑義あり】{text}");
        }
        text.to_owned()
    }

    /// A whole report: this answer and its doubts, then the sections, then the other findings.
    pub fn above(
        &self,
        sections: Vec<(&str, Vec<Block>)>,
        findings: &[Finding],
        language: Language,
    ) -> Vec<Block> {
        let of_level = |level: Level| {
            let found = findings.iter().filter(move |finding| finding.level == level);
            found.map(move |finding| Block::finding(finding, language))
        };
        let sections = sections.into_iter().flat_map(|section| section.1);
        let rest = sections.chain(of_level(Level::Warning)).chain(of_level(Level::Note));
        [Block::Lead(self.headline(language))]
            .into_iter()
            .chain(of_level(Level::Doubt))
            .chain(rest)
            .collect()
    }

    pub fn translate(&mut self, language: Language) {
        self.text = self.texts.get(language).to_owned();
    }
}
