//! The kinds of built-in engine, and of evaluation.

use std::str::FromStr;

use crate::Error;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EvalKind {
    Material,
    Classic,
    Nnue,
    Kppt,
    Blend,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EngineKind {
    /// Named after its evaluation.
    AlphaBeta(EvalKind),
    Mcts,
    Softmax,
    Council,
    Relay,
    Split,
    Deep,
}

/// In the order in which they are listed. `deep` is last, since it alone needs a file to play.
const ALL: [EngineKind; 11] = {
    use EngineKind::*;
    use EvalKind::*;
    [
        AlphaBeta(Material),
        AlphaBeta(Classic),
        AlphaBeta(Nnue),
        AlphaBeta(Kppt),
        Mcts,
        AlphaBeta(Blend),
        Softmax,
        Council,
        Relay,
        Split,
        Deep,
    ]
};

/// The name of every built-in engine.
pub const ALL_KINDS: &[&str] = &{
    let (mut names, mut at) = ([""; ALL.len()], 0);
    while at < ALL.len() {
        names[at] = ALL[at].name();
        at += 1;
    }
    names
};

/// The built-in engines that play as they are: all but `deep`, which needs a model.
pub const KINDS: &[&str] = ALL_KINDS.split_at(ALL_KINDS.len() - 1).0;

impl EngineKind {
    pub const fn name(self) -> &'static str {
        match self {
            Self::AlphaBeta(EvalKind::Material) => "material",
            Self::AlphaBeta(EvalKind::Classic) => "classic",
            Self::AlphaBeta(EvalKind::Nnue) => "nnue",
            Self::AlphaBeta(EvalKind::Kppt) => "kppt",
            Self::AlphaBeta(EvalKind::Blend) => "blend",
            Self::Mcts => "mcts",
            Self::Softmax => "softmax",
            Self::Council => "council",
            Self::Relay => "relay",
            Self::Split => "split",
            Self::Deep => "deep",
        }
    }
}

impl FromStr for EngineKind {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        ALL.into_iter().find(|kind| kind.name() == name).ok_or(Error::UnknownKind(name.into()))
    }
}

impl FromStr for EvalKind {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match name.parse()? {
            EngineKind::AlphaBeta(evaluation) => Ok(evaluation),
            _ => Err(Error::UnknownKind(name.into())),
        }
    }
}
