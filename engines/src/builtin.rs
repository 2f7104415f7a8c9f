//! The built-in engines: their names, their options, and what each is made of.

use crate::Error;
use crate::board::EnteringKing;
use crate::ensemble::council::Council;
use crate::ensemble::relay::Relay;
use crate::ensemble::split::Split;
use crate::eval::blend::Blend;
use crate::eval::classic::ClassicOptions;
use crate::eval::deep::ModelOptions;
use crate::eval::{AnyEvaluator, Dropout, NetOptions};
use crate::kind::{EngineKind, EvalKind};
use crate::options::{Options, Spec, usi_options};
use crate::search::alphabeta::scout::Scout;
use crate::search::alphabeta::{AlphaBeta, SearchOptions};
use crate::search::mcts::Mcts;
use crate::search::mcts::batches::Batches;
use crate::search::mcts::options::{DeepOptions, MctsOptions};
use crate::search::mcts::playout::{PlayoutOptions, Playouts};
use crate::search::prelude::{Prelude, PreludeOptions};
use crate::search::softmax::{Softmax, SoftmaxOptions};
use crate::search::{Rules, Searcher};
use crate::simd::{Simd, SimdOptions};

usi_options! {
    pub struct Resources {
        hash_megabytes: "USI_Hash" = spin(16, 1, 1 << 20),
        threads: "Threads" = spin(1, 1, 512),
    }
}

usi_options! {
    pub struct WeightOptions {
        /// Empty for the weights that are compiled in.
        folder: "EvalDir" = text(""),
    }
}

usi_options! {
    pub struct LeafOptions {
        evaluation: "Eval" = combo("nnue", "kppt", "blend", "classic", "material"),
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
    kind: EngineKind,
    pub(crate) options: Options,
}

impl Builtin {
    /// One of [`KINDS`](crate::KINDS) or `deep`, with its default options.
    pub fn new(kind: &str) -> Result<Self, Error> {
        let kind = kind.parse()?;
        let specs = [Resources::SPECS, PlayOptions::SPECS, PreludeOptions::SPECS, &own_specs(kind)]
            .concat();
        Ok(Self { kind, options: Options::new(specs) })
    }

    pub fn name(&self) -> &'static str {
        self.kind.name()
    }

    /// Sets a USI option.
    pub fn set_option(&mut self, name: &str, value: &str) -> Result<(), Error> {
        self.options.set(name, value).map(drop)
    }

    pub(crate) fn evaluator(&self) -> Result<AnyEvaluator, Error> {
        let evaluation = match self.kind {
            EngineKind::Mcts | EngineKind::Softmax => {
                LeafOptions::read(&self.options).evaluation.parse()?
            }
            EngineKind::Council | EngineKind::Relay | EngineKind::Split => {
                return Err(Error::Setting(format!(
                    "{} has no evaluation of its own; name one of its members",
                    self.name()
                )));
            }
            EngineKind::Deep => {
                return Err(Error::Setting(
                    "deep has no static value; ask `tachiai engine deep` for a short search".into(),
                ));
            }
            EngineKind::AlphaBeta(evaluation) => evaluation,
        };
        let folder = WeightOptions::read(&self.options).folder;
        AnyEvaluator::load(evaluation, &folder, self.options.get("FV_SCALE"), &self.options)
    }

    pub(crate) fn searcher(&self) -> Result<Box<dyn Searcher>, Error> {
        let options = &self.options;
        let Resources { hash_megabytes, threads } = Resources::read(options);
        let (megabytes, threads) = (hash_megabytes as usize, threads as usize);
        let simd = || Simd::choose(&SimdOptions::read(options));
        let searcher: Box<dyn Searcher> = match self.kind {
            EngineKind::Council => Box::new(Council::new(options)?),
            EngineKind::Relay => Box::new(Relay::new(options)?),
            EngineKind::Split => Box::new(Split::new(options)?),
            EngineKind::Mcts => {
                // The tree and the table of the leaves' searches get half each.
                let half = megabytes.div_ceil(2);
                let scouts = Scout::team(&self.evaluator()?, simd()?, (threads, half))?;
                let guides = Playouts::new(scouts, &PlayoutOptions::read(options))?;
                Box::new(Mcts::new(guides, MctsOptions::read(options).into(), half)?)
            }
            EngineKind::Deep => {
                let model = ModelOptions::read(options);
                let guides = vec![Batches::new(model.load()?, model.batch as usize); threads];
                Box::new(Mcts::new(guides, DeepOptions::read(options).into(), megabytes)?)
            }
            EngineKind::Softmax => {
                Box::new(Softmax::new(self.evaluator()?, SoftmaxOptions::read(options), megabytes)?)
            }
            EngineKind::AlphaBeta(_) => {
                let (steps, simd) = (SearchOptions::read(options), simd()?);
                Box::new(AlphaBeta::new(self.evaluator()?, steps, simd, megabytes, threads)?)
            }
        };
        Prelude::wrap(searcher, PreludeOptions::read(options))
    }
}

/// The options that only some engines have.
fn own_specs(kind: EngineKind) -> Vec<Spec> {
    let weights = [WeightOptions::SPECS, Dropout::SPECS, SimdOptions::SPECS].concat();
    let (net, alpha_beta) = (NetOptions::SPECS, SearchOptions::SPECS);
    match kind {
        EngineKind::AlphaBeta(EvalKind::Material) => alpha_beta.to_vec(),
        EngineKind::AlphaBeta(EvalKind::Classic) => [ClassicOptions::SPECS, alpha_beta].concat(),
        EngineKind::AlphaBeta(EvalKind::Kppt) => [&weights, alpha_beta].concat(),
        EngineKind::AlphaBeta(EvalKind::Blend) => {
            [&weights, net, &Blend::specs(), alpha_beta].concat()
        }
        EngineKind::Mcts => {
            [LeafOptions::SPECS, &weights, net, PlayoutOptions::SPECS, MctsOptions::SPECS].concat()
        }
        EngineKind::Deep => [ModelOptions::SPECS, DeepOptions::SPECS].concat(),
        EngineKind::Softmax => [LeafOptions::SPECS, &weights, net, SoftmaxOptions::SPECS].concat(),
        EngineKind::Council => Council::specs(),
        EngineKind::Relay => Relay::specs(),
        EngineKind::Split => Split::specs(),
        EngineKind::AlphaBeta(EvalKind::Nnue) => [&weights, net, alpha_beta].concat(),
    }
}
