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
use crate::options::{Options, Spec, usi_options};
use crate::search::alphabeta::{AlphaBeta, SearchOptions};
use crate::search::mcts::batches::Batches;
use crate::search::mcts::playout::{PlayoutOptions, Playouts};
use crate::search::mcts::{Mcts, MctsOptions};
use crate::search::prelude::{Prelude, PreludeOptions};
use crate::search::softmax::{Softmax, SoftmaxOptions};
use crate::search::{Rules, Searcher};
use crate::simd::{Simd, SimdOptions};

/// The name of every built-in engine.
pub const ALL_KINDS: &[&str] = &[
    "material", "classic", "nnue", "kppt", "mcts", "blend", "softmax", "council", "relay", "split",
    "deep",
];

/// The built-in engines that play as they are: all but `deep`, which needs a model.
pub const KINDS: &[&str] = ALL_KINDS.split_at(ALL_KINDS.len() - 1).0;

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
    name: &'static str,
    pub(crate) options: Options,
}

impl Builtin {
    /// One of [`KINDS`] or `deep`, with its default options.
    pub fn new(kind: &str) -> Result<Self, Error> {
        let name =
            *ALL_KINDS.iter().find(|&&name| name == kind).ok_or(Error::UnknownKind(kind.into()))?;
        let specs = [Resources::SPECS, PlayOptions::SPECS, PreludeOptions::SPECS, &own_specs(name)]
            .concat();
        Ok(Self { name, options: Options::new(specs) })
    }

    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Sets a USI option.
    pub fn set_option(&mut self, name: &str, value: &str) -> Result<(), Error> {
        self.options.set(name, value).map(drop)
    }

    pub(crate) fn evaluator(&self) -> Result<AnyEvaluator, Error> {
        let name = match self.name {
            "mcts" | "softmax" => &LeafOptions::read(&self.options).evaluation,
            "council" | "relay" | "split" => {
                return Err(Error::Setting(format!(
                    "{} has no evaluation of its own; name one of its members",
                    self.name
                )));
            }
            "deep" => {
                return Err(Error::Setting(
                    "deep has no static value; ask `tachiai engine deep` for a short search".into(),
                ));
            }
            name => name,
        };
        let folder = WeightOptions::read(&self.options).folder;
        AnyEvaluator::load(name, &folder, self.options.get("FV_SCALE"), &self.options)
    }

    pub(crate) fn searcher(&self) -> Result<Box<dyn Searcher>, Error> {
        let options = &self.options;
        let Resources { hash_megabytes, threads } = Resources::read(options);
        let (megabytes, threads) = (hash_megabytes as usize, threads as usize);
        let searcher: Box<dyn Searcher> = match self.name {
            "council" => Box::new(Council::new(options)?),
            "relay" => Box::new(Relay::new(options)?),
            "split" => Box::new(Split::new(options)?),
            "mcts" => {
                let guides =
                    Playouts::new(&self.evaluator()?, &PlayoutOptions::read(options), threads)?;
                Box::new(Mcts::new(guides, MctsOptions::read(options), megabytes)?)
            }
            "deep" => {
                let model = ModelOptions::read(options);
                let guides = vec![Batches::new(model.load()?, model.batch as usize); threads];
                Box::new(Mcts::new(guides, MctsOptions::read(options), megabytes)?)
            }
            "softmax" => {
                Box::new(Softmax::new(self.evaluator()?, SoftmaxOptions::read(options), megabytes)?)
            }
            _ => {
                let (steps, simd) =
                    (SearchOptions::read(options), Simd::choose(&SimdOptions::read(options))?);
                Box::new(AlphaBeta::new(self.evaluator()?, steps, simd, megabytes, threads)?)
            }
        };
        Prelude::wrap(searcher, PreludeOptions::read(options))
    }
}

/// The options that only some engines have.
fn own_specs(name: &str) -> Vec<Spec> {
    let weights = [WeightOptions::SPECS, Dropout::SPECS, SimdOptions::SPECS].concat();
    let (net, alpha_beta) = (NetOptions::SPECS, SearchOptions::SPECS);
    match name {
        "material" => alpha_beta.to_vec(),
        "classic" => [ClassicOptions::SPECS, alpha_beta].concat(),
        "kppt" => [&weights, alpha_beta].concat(),
        "blend" => [&weights, net, &Blend::specs(), alpha_beta].concat(),
        "mcts" => {
            [LeafOptions::SPECS, &weights, net, PlayoutOptions::SPECS, MctsOptions::SPECS].concat()
        }
        "deep" => [ModelOptions::SPECS, MctsOptions::SPECS].concat(),
        "softmax" => [LeafOptions::SPECS, &weights, net, SoftmaxOptions::SPECS].concat(),
        "council" => Council::specs(),
        "relay" => Relay::specs(),
        "split" => Split::specs(),
        _ => [&weights, net, alpha_beta].concat(),
    }
}
