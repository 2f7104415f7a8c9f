//! What an engine says of one position.

use rsshogi::types::Move;
use serde::{Deserialize, Serialize};
use tachiai_core::game::{Candidate, Score, notation};

/// Stored searches are its JSON, so a new field needs a default.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Analysis {
    /// Its move, and the legal part of what it expects after that. Empty if it resigned or declared.
    #[serde(with = "notation::as_text")]
    pub line: Vec<Move>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub declares: bool,
    pub score: Option<Score>,
    pub depth: Option<u16>,
    pub nodes: Option<u64>,
    /// The nodes from which on its move stayed the best.
    pub settled: Option<u64>,
    /// The nodes from which on it saw a mate by that move.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mate_seen: Option<u64>,
    /// With MultiPV, its other moves, the best first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub others: Vec<Alternative>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Alternative {
    /// Never empty.
    #[serde(with = "notation::as_text")]
    pub line: Vec<Move>,
    pub score: Score,
}

impl Alternative {
    pub fn candidate(&self) -> Candidate {
        Candidate { mv: self.line[0], score: self.score }
    }
}

impl Analysis {
    /// Its move if that has a score, and then its others.
    pub fn ranked(&self) -> Vec<Alternative> {
        let own =
            self.best().and(self.score).map(|score| Alternative { line: self.line.clone(), score });
        own.map_or_else(Vec::new, |own| [&[own][..], &self.others].concat())
    }

    pub fn best(&self) -> Option<Move> {
        self.line.first().copied()
    }

    /// As `bestmove` gave it.
    pub fn answer(&self) -> String {
        let word = if self.declares { "win" } else { "resign" };
        self.best().map_or(word.to_owned(), Move::to_usi)
    }

    /// Its score, or else what its resignation or its declaration says.
    pub fn opinion(&self) -> Option<Score> {
        match self.best() {
            Some(_) => self.score,
            None if self.declares => Some(Score::Mates(0)),
            None => self.score.or(Some(Score::Mated(0))),
        }
    }
}
