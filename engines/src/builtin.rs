//! The built-in engines: their names, their options, and what each is made of.

use std::io::{BufRead, Write};

use crate::Error;
use crate::board::EnteringKing;
use crate::eval::Evaluator;
use crate::eval::classic::{Classic, ClassicOptions};
use crate::eval::material::Material;
use crate::options::{Options, Spec, usi_options};
use crate::search::alphabeta::{AlphaBeta, SearchOptions};
use crate::search::{Rules, Searcher};

/// The names of the built-in engines.
pub const KINDS: &[&str] = &["material", "classic"];

usi_options! {
    pub struct Resources {
        hash_megabytes: "USI_Hash" = spin(16, 1, 1 << 20),
        threads: "Threads" = spin(1, 1, 512),
    }
}

usi_options! {
    /// The options that are read for each move, so that setting them reloads nothing.
    pub struct PlayOptions {
        /// The host decides when to ponder; declaring the option tells it that we can.
        _ponder: "USI_Ponder" = check(false),
        multi_pv: "MultiPV" = spin(1, 1, 600),
        /// Milliseconds that a move may be delayed on its way to the referee.
        move_overhead: "MoveOverhead" = spin(50, 0, 10_000),
        max_moves: "MaxMovesToDraw" = spin(0, 0, 100_000),
        entering_king: "EnteringKingRule" =
            combo("CSARule27", "CSARule24", "TryRule", "NoEnteringKing"),
    }
}

impl PlayOptions {
    pub fn has(name: &str) -> bool {
        Self::SPECS.iter().any(|spec| spec.name.eq_ignore_ascii_case(name))
    }

    pub fn rules(&self) -> Rules {
        let entering_king = match self.entering_king.as_str() {
            "CSARule27" => EnteringKing::Points27,
            "CSARule24" => EnteringKing::Points24,
            "TryRule" => EnteringKing::Try,
            _ => EnteringKing::Never,
        };
        let max_plies = if self.max_moves == 0 { u32::MAX } else { self.max_moves as u32 };
        Rules { entering_king, max_plies }
    }
}

/// A built-in engine and its USI options. Nothing is loaded until it is put to work.
#[derive(Clone, Debug)]
pub struct Builtin {
    name: &'static str,
    pub(crate) options: Options,
}

impl Builtin {
    /// One of [`KINDS`], with its default options.
    pub fn new(kind: &str) -> Result<Self, Error> {
        let name =
            *KINDS.iter().find(|&&name| name == kind).ok_or(Error::UnknownKind(kind.into()))?;
        let own: &[Spec] = if name == "classic" { ClassicOptions::SPECS } else { &[] };
        let specs = [Resources::SPECS, PlayOptions::SPECS, own, SearchOptions::SPECS].concat();
        Ok(Self { name, options: Options::new(specs) })
    }

    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Sets a USI option.
    pub fn set_option(&mut self, name: &str, value: &str) -> Result<(), Error> {
        self.options.set(name, value).map(drop)
    }

    /// Speaks USI until `quit` or the end of `input`.
    pub fn serve(
        self,
        input: impl BufRead,
        output: impl Write + Send + 'static,
    ) -> Result<(), Error> {
        crate::usi::serve(self, input, output)
    }

    pub(crate) fn searcher(&self) -> Result<Box<dyn Searcher>, Error> {
        match self.name {
            "classic" => self.alpha_beta(Classic::new(ClassicOptions::read(&self.options))),
            _ => self.alpha_beta(Material),
        }
    }

    fn alpha_beta(&self, evaluator: impl Evaluator) -> Result<Box<dyn Searcher>, Error> {
        let Resources { hash_megabytes, threads } = Resources::read(&self.options);
        let options = SearchOptions::read(&self.options);
        Ok(Box::new(AlphaBeta::new(evaluator, options, hash_megabytes as usize, threads as usize)?))
    }
}
