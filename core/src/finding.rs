//! What a reader must know beside a report's figures. docs/findings.md gives each one's remedy.

use serde::Serialize;

use crate::language::{Language, Text};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum Level {
    /// The result may be wrong.
    Doubt,
    /// Something should be mended.
    Warning,
    Note,
}

/// A finding's cause. Scripts match on these, so none is ever renamed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum Code {
    RestsOnForfeits,
    IgnoredNodeLimit,
    IgnoredDepthLimit,
    WrongSide,
    UnevenCpu,
    EngineChanged,
    WorkerApart,
    Namesakes,
    RunInDoubt,

    Forfeits,
    Starved,
    SpeedDrift,
    Late,
    Excused,
    CrashedOffTurn,
    SearchAlike,
    IllegalLine,
    UnkeptMate,
    LostMembers,
    Caution,
    MachineChanged,
    WorkerStarved,
    WorkerLeftOut,
    Duplicates,
    MissedError,
    Spelling,
    Aliases,
    SkippedRecords,
    UnknownEndings,
    BrokenPatch,
    Unbuilt,
    FailedSearches,
    SkippedPositions,
    UnusedBook,

    NoGames,
    SelfPlay,
    ReusedOpenings,
    OnePosition,
    LuckyLeader,
    NoFiniteElo,
    Unconnected,
    NoAnchor,
    NoFirstMove,
    LeftOut,
    Retired,
    StoppedEarly,
}

impl Code {
    pub fn level(self) -> Level {
        use Code::*;
        match self {
            RestsOnForfeits | IgnoredNodeLimit | IgnoredDepthLimit | WrongSide | UnevenCpu
            | EngineChanged | WorkerApart | Namesakes | RunInDoubt => Level::Doubt,
            Forfeits | Starved | SpeedDrift | Late | Excused | CrashedOffTurn | SearchAlike
            | IllegalLine | UnkeptMate | LostMembers | Caution | MachineChanged | WorkerStarved
            | WorkerLeftOut | Duplicates | MissedError | Spelling | Aliases | SkippedRecords
            | UnknownEndings | BrokenPatch | Unbuilt | FailedSearches | SkippedPositions
            | UnusedBook => Level::Warning,
            NoGames | SelfPlay | ReusedOpenings | OnePosition | LuckyLeader | NoFiniteElo
            | Unconnected | NoAnchor | NoFirstMove | LeftOut | Retired | StoppedEarly => {
                Level::Note
            }
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
pub struct Finding {
    pub code: Code,
    pub level: Level,
    /// The names of those that it concerns. With none, it concerns every game.
    pub engines: Vec<String>,
    /// In the report's language.
    pub text: String,
    pub texts: Text,
}

impl Finding {
    pub fn new(code: Code, texts: Text) -> Self {
        Self { code, level: code.level(), engines: Vec::new(), text: texts.en.clone(), texts }
    }

    pub fn about(self, engines: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        Self { engines: engines.into_iter().map(|name| name.as_ref().to_owned()).collect(), ..self }
    }

    pub fn translate(&mut self, language: Language) {
        self.text = self.texts.get(language).to_owned();
    }

    /// Whether it concerns the games between these two.
    pub fn bears_on(&self, pairing: [&str; 2]) -> bool {
        let named = pairing.map(|name| self.engines.iter().any(|engine| engine == name));
        match self.code {
            Code::RestsOnForfeits | Code::SearchAlike | Code::SelfPlay => named == [true; 2],
            _ => self.engines.is_empty() || named.contains(&true),
        }
    }
}

/// The English sentences of the notes, or else of all the rest.
pub fn sentences(findings: &[Finding], of_notes: bool) -> Vec<String> {
    let kept = findings.iter().filter(|finding| (finding.level == Level::Note) == of_notes);
    kept.map(|finding| finding.texts.en.clone()).collect()
}
