//! A weighted mean of other evaluations, whose weights may shift as the game goes on.

use super::progress::{FULL, Spear};
use super::{AnyEvaluator, Evaluator};
use crate::Error;
use crate::board::{Board, Move};
use crate::options::{Domain, Options, Spec};

/// The options of one member.
struct Slot {
    evaluation: Spec,
    weight: Spec,
    /// The weight at full progress; -1 for the same as `weight`.
    endgame_weight: Spec,
    /// Empty for the engine's `EvalDir`.
    folder: Spec,
    /// 0 for the engine's `FV_SCALE`.
    scale: Spec,
}

macro_rules! slot {
    ($number:literal, $weight:literal, $choices:expr) => {
        Slot {
            evaluation: Spec { name: concat!("Eval", $number), domain: Domain::Combo(&$choices) },
            weight: spin(concat!("Weight", $number), $weight, 0, 1000),
            endgame_weight: spin(concat!("EndgameWeight", $number), -1, -1, 1000),
            folder: Spec { name: concat!("EvalDir", $number), domain: Domain::Text("") },
            scale: spin(concat!("FV_SCALE", $number), 0, 0, 128),
        }
    };
}

const fn spin(name: &'static str, default: i32, min: i32, max: i32) -> Spec {
    Spec { name, domain: Domain::Spin { default, min, max } }
}

const SLOTS: [Slot; 4] = [
    slot!(1, 75, ["nnue", "kppt", "classic", "material", "none"]),
    slot!(2, 75, ["kppt", "nnue", "classic", "material", "none"]),
    slot!(3, 25, ["none", "nnue", "kppt", "classic", "material"]),
    slot!(4, 25, ["none", "nnue", "kppt", "classic", "material"]),
];

#[derive(Clone)]
struct Member {
    evaluator: AnyEvaluator,
    opening_weight: i32,
    endgame_weight: i32,
}

#[derive(Clone)]
pub struct Blend {
    members: Vec<Member>,
    is_tapered: bool,
}

impl Blend {
    pub fn specs() -> Vec<Spec> {
        SLOTS
            .iter()
            .flat_map(|s| [s.evaluation, s.weight, s.endgame_weight, s.folder, s.scale])
            .collect()
    }

    /// `folder` and `scale` serve the members that have none of their own.
    pub fn load(folder: &str, scale: Option<i32>, options: &Options) -> Result<Self, Error> {
        let mut members = Vec::new();
        for slot in &SLOTS {
            let number = |spec: &Spec| options.value(spec).parse().unwrap_or(0);
            let (name, own_folder) = (options.value(&slot.evaluation), options.value(&slot.folder));
            let opening_weight = number(&slot.weight);
            let endgame_weight = Some(number(&slot.endgame_weight)).filter(|&weight| weight >= 0);
            let endgame_weight = endgame_weight.unwrap_or(opening_weight);
            if name != "none" && opening_weight + endgame_weight > 0 {
                let folder = if own_folder.is_empty() { folder } else { &own_folder };
                let scale = Some(number(&slot.scale)).filter(|&own| own > 0).or(scale);
                let evaluator = AnyEvaluator::load(name.parse()?, folder, scale, options)?;
                members.push(Member { evaluator, opening_weight, endgame_weight });
            }
        }
        if members.iter().all(|m| m.opening_weight == 0)
            || members.iter().all(|m| m.endgame_weight == 0)
        {
            let cure = "give a member a Weight and an EndgameWeight other than 0";
            return Err(Error::Setting(format!("the blend's weights add up to 0; {cure}")));
        }
        let is_tapered = members.iter().any(|m| m.opening_weight != m.endgame_weight);
        Ok(Self { members, is_tapered })
    }
}

impl Evaluator for Blend {
    fn reset(&mut self, board: &Board) {
        self.members.iter_mut().for_each(|member| member.evaluator.reset(board));
    }

    fn push(&mut self, board: &Board, mv: Move) {
        self.members.iter_mut().for_each(|member| member.evaluator.push(board, mv));
    }

    fn pop(&mut self) {
        self.members.iter_mut().for_each(|member| member.evaluator.pop());
    }

    fn evaluate(&mut self, board: &Board) -> i32 {
        let progress =
            if self.is_tapered { Spear::default().progress(board, board.turn()) } else { 0 };
        let (mut sum, mut weights) = (0, 0);
        for Member { evaluator, opening_weight, endgame_weight } in &mut self.members {
            let weight =
                i64::from(*opening_weight * (FULL - progress) + *endgame_weight * progress);
            sum += weight * i64::from(evaluator.evaluate(board));
            weights += weight;
        }
        (sum / weights) as i32
    }
}
