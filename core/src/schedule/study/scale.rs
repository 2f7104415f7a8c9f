//! What a doubling is worth, or whether a gain holds as both sides' resources double.

use super::{Design, Studied};
use crate::experiment::study::{ScalePlan, Variant};
use crate::game::Summary;
use crate::stats::tally::{Pairing, Tally};
use crate::stats::trend::Figure;

/// Beside an end of the range, the games of a step between the ends, and of the base's doubling.
const INNER_SHARE: f64 = 0.3;
const DOUBLING_SHARE: f64 = 0.4;

#[derive(Debug)]
struct Comparison {
    /// The one whose gain is measured comes first.
    sides: [Variant; 2],
    weight: f64,
    planned: u64,
}

#[derive(Debug)]
pub struct Scale {
    pub plan: ScalePlan,
    /// The steps in order, and with two engines the base's first doubling after them.
    comparisons: Vec<Comparison>,
    tally: Tally,
}

impl Scale {
    /// A game at step k costs 2^k, so the least error for the cost comes with games as 2^(-k/2).
    pub fn new(plan: &ScalePlan) -> Self {
        let last = plan.levels.len() - 1;
        let compare = |sides: [(usize, usize); 2], share: f64| Comparison {
            sides: sides.map(|(engine, step)| plan.variant(engine, step)),
            weight: share / f64::from(1 << sides[1].1).sqrt(),
            planned: 0,
        };
        let comparisons = if plan.names.len() == 1 {
            (0..last).map(|step| compare([(0, step + 1), (0, step)], 1.0)).collect()
        } else {
            let share = |step: usize| if step.is_multiple_of(last) { 1.0 } else { INNER_SHARE };
            let steps = (0..=last).map(|step| compare([(0, step), (1, step)], share(step)));
            steps.chain([compare([(1, 1), (1, 0)], DOUBLING_SHARE)]).collect()
        };
        Self { plan: plan.clone(), comparisons, tally: Tally::default() }
    }

    /// Each pairing's variants, and its share of the games.
    pub fn shares(&self) -> impl Iterator<Item = ([Variant; 2], f64)> {
        let total: f64 = self.comparisons.iter().map(|one| one.weight).sum();
        self.comparisons.iter().map(move |one| (one.sides, one.weight / total))
    }

    /// The games of each step, seen from the side whose gain it measures.
    pub fn steps(&self) -> Vec<Option<Pairing>> {
        let count = self.comparisons.len() + 1 - self.plan.names.len();
        self.comparisons[..count].iter().map(|one| self.tally.seen_from(one.sides)).collect()
    }

    /// With one engine the mean worth of a doubling, and with two what one adds to the gain.
    pub fn slope(&self) -> Option<Figure> {
        let figures: Vec<Figure> = self.steps().into_iter().map(figure).collect::<Option<_>>()?;
        Some(if self.plan.names.len() == 1 {
            Figure::mean(&figures)
        } else {
            Figure::slope(&figures)
        })
    }

    /// With two engines, what the first doubling is worth to the base.
    pub fn doubling(&self) -> Option<Figure> {
        let last = self.comparisons.last().filter(|_| self.plan.names.len() == 2)?;
        figure(self.tally.seen_from(last.sides))
    }

    /// The multiple of its time that the base would need for the gain at the first step.
    pub fn multiple(&self) -> Option<[f64; 3]> {
        Some(figure(*self.steps().first()?)?.over(self.doubling()?)?.map(f64::exp2))
    }
}

fn figure(games: Option<Pairing>) -> Option<Figure> {
    games?.measured().map(Figure::of)
}

impl Design for Scale {
    /// No result changes the plan.
    fn lead(&self, _: u64) -> u64 {
        1 << 15
    }

    fn block(&mut self, _: u64) -> Vec<[Variant; 2]> {
        let turn = |one: &Comparison| one.planned as f64 / one.weight;
        let due = self.comparisons.iter_mut().min_by(|a, b| turn(a).total_cmp(&turn(b)));
        let take = |one: &mut Comparison| {
            one.planned += 1;
            one.sides
        };
        due.map(take).into_iter().collect()
    }

    fn add(&mut self, pair: &[Summary; 2]) {
        for game in pair {
            self.tally.add_game(game);
        }
    }

    fn studied(&self) -> Studied<'_> {
        Studied::Scale(self)
    }
}
