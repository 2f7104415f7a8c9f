//! What resigning at some score would have saved in games that were played out, and cost.
//!
//! A test needs games in inverse proportion to the square of its signal: the mean score above a
//! half, over its standard deviation. A flipped result changes that signal, so the speed-up at
//! equal power is the ratio of the costs times the ratio of the squared signals.

use std::collections::{BTreeMap, HashSet};

use rsshogi::types::Color;
use serde::Serialize;

use super::Z95;
use super::binomial::wilson;
use crate::game::adjudication::{Adjudication, Adjudicator, ResignRule};
use crate::game::{Game, PlayerId, Search};

/// Fewer games could miss a rule that flips one result in a hundred.
pub const FEWEST_GAMES: u64 = 200;
/// A rule that flips more changes what the Elo means, whatever it does to the power.
pub const MOST_FLIPPED: f64 = 0.05;
/// A gain is worth a flag if its interval lies above this.
const LEAST_SPEED_UP: f64 = 1.02;
/// A pairing's signal can be measured once it is this many standard errors.
const CLEAR: f64 = 4.0;
const FEWEST_PAIRS: usize = 30;

/// A pair of games, or a single one, under one rule.
#[derive(Clone, Copy, Default)]
struct Sample {
    cost: f64,
    /// The half points above even, of the player with the lower id.
    lead: f64,
}

/// By whether it is a pair, and its number: as played, then under each rule.
type Pairs = BTreeMap<(bool, u64), Vec<Sample>>;

pub struct Replay {
    rules: Vec<ResignRule>,
    /// Whether a game costs its thinking time, and not its plies.
    by_time: bool,
    samples: BTreeMap<(PlayerId, PlayerId), Pairs>,
    /// Searched plies, milliseconds and flipped results: as played, then under each rule.
    totals: Vec<[u64; 3]>,
    seen: HashSet<u64>,
    pub games: u64,
    pub scored_games: u64,
    pub left_out: u64,
}

#[derive(Clone, Copy, Debug, Serialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
pub struct Row {
    pub score: u32,
    pub plies_saved: f64,
    pub time_saved: Option<f64>,
    pub flipped: f64,
    pub flipped_games: u64,
    pub speed_up: f64,
    pub speed_up_low: f64,
    pub speed_up_high: f64,
}

pub struct Savings {
    pub rows: Vec<Row>,
    /// False where the engines are too close to show what a flip does. Each is then taken for noise.
    pub is_measured: bool,
    pub recommended: Option<ResignRule>,
}

impl Replay {
    pub fn new(rules: Vec<ResignRule>, by_time: bool) -> Self {
        let (samples, seen, totals) =
            (BTreeMap::new(), HashSet::new(), vec![[0; 3]; rules.len() + 1]);
        Self { rules, by_time, samples, totals, seen, games: 0, scored_games: 0, left_out: 0 }
    }

    /// Forfeits and repeated games say nothing of a rule, and are left out.
    pub fn add(&mut self, game: &Game) {
        let summary = &game.summary;
        let result =
            summary.result_on_the_board().filter(|_| self.seen.insert(summary.duplicate_key()));
        let Some(result) = result else { return self.left_out += 1 };
        self.games += 1;
        self.scored_games += u64::from(game.searches.iter().any(|search| search.score.is_some()));
        let begins = if game.start.contains(" w ") { Color::White } else { Color::Black };
        let ruling = |rule: &ResignRule| {
            let mut adjudicator =
                Adjudicator::new(Adjudication { resign: Some(*rule), ..Default::default() });
            let found = game.searches.iter().enumerate().find_map(|(at, search)| {
                let ply = game.opening_plies() + at;
                let mover = if ply.is_multiple_of(2) { begins } else { begins.flip() };
                Some((at + 1, adjudicator.observe(mover, search.score, ply as u32 + 1)?.result()))
            });
            found
                .filter(|found| found.0 < game.searches.len())
                .unwrap_or((game.searches.len(), result))
        };
        let endings =
            [(game.searches.len(), result)].into_iter().chain(self.rules.iter().map(ruling));
        let (a, b) = (summary.black.min(summary.white), summary.black.max(summary.white));
        let color = if a == summary.black { Color::Black } else { Color::White };
        let samples = self
            .samples
            .entry((a, b))
            .or_default()
            .entry((summary.pair.is_some(), summary.pair.unwrap_or(summary.id)));
        let samples = samples.or_insert_with(|| vec![Sample::default(); self.totals.len()]);
        for (((plies, ended), sample), totals) in endings.zip(samples).zip(&mut self.totals) {
            let time = |search: &Search| u64::from(search.time_ms.unwrap_or(0));
            let figures = [
                plies as u64,
                game.searches[..plies].iter().map(time).sum(),
                u64::from(ended != result),
            ];
            totals.iter_mut().zip(figures).for_each(|(total, figure)| *total += figure);
            sample.cost += figures[usize::from(self.by_time)] as f64;
            sample.lead += ended.half_points(color) as f64 - 1.0;
        }
    }

    /// `None` without two pairs that cost something.
    pub fn savings(&self) -> Option<Savings> {
        // Each pairing is seen from its stronger player, if that is clear.
        let mut units: Vec<(&[Sample], Option<f64>)> = Vec::new();
        for pairs in self.samples.values() {
            let sums = pairs
                .values()
                .fold(Sums::default(), |sums, pair| sums.with(pair[0], Some(1.0), 1.0));
            let is_clear =
                pairs.len() >= FEWEST_PAIRS && sums.signal().abs() * sums.count.sqrt() >= CLEAR;
            let side = (is_clear && sums.signal().is_finite()).then_some(sums.lead.signum());
            units.extend(pairs.values().map(|pair| (&pair[..], side)));
        }
        if units.iter().filter(|unit| unit.0[0].cost > 0.0).count() < 2 {
            return None;
        }
        let is_measured = 2 * units.iter().filter(|unit| unit.1.is_some()).count() >= units.len();
        let rows: Vec<Row> =
            (1..self.totals.len()).map(|rule| self.row(rule, &units, is_measured)).collect();
        let is_fit = |row: &Row| row.speed_up_low > LEAST_SPEED_UP && row.flipped <= MOST_FLIPPED;
        let fit = rows
            .iter()
            .zip(&self.rules)
            .filter(|(row, _)| self.games >= FEWEST_GAMES && is_fit(row));
        // Among equals, the first: the highest score.
        let best = fit.min_by(|a, b| b.0.speed_up_low.total_cmp(&a.0.speed_up_low));
        Some(Savings { recommended: best.map(|best| *best.1), rows, is_measured })
    }

    /// The interval is the jackknife's, over pairs.
    fn row(&self, rule: usize, units: &[(&[Sample], Option<f64>)], is_measured: bool) -> Row {
        let add = |[played, ruled]: [Sums; 2], &(pair, side): &(&[Sample], Option<f64>), weight| {
            [played.with(pair[0], side, weight), ruled.with(pair[rule], side, weight)]
        };
        let all = units.iter().fold([Sums::default(); 2], |sums, unit| add(sums, unit, 1.0));
        let log_speed_up = |[played, ruled]: [Sums; 2]| {
            let signal =
                if is_measured { (ruled.signal() / played.signal()).clamp(1e-3, 1e3) } else { 1.0 };
            (played.cost / ruled.cost * signal * signal).ln()
        };
        let without: Vec<f64> =
            units.iter().map(|unit| log_speed_up(add(all, unit, -1.0))).collect();
        let count = units.len() as f64;
        let mean = without.iter().sum::<f64>() / count;
        let variance =
            without.iter().map(|log| (log - mean).powi(2)).sum::<f64>() * (count - 1.0) / count;
        let ([plies, time, _], [own_plies, own_time, flipped_games]) =
            (self.totals[0], self.totals[rule]);
        let flipped = flipped_games as f64 / self.games as f64;
        let (fewest, most) = wilson(flipped_games as f64, self.games as f64);
        // A flip that ignores who is stronger takes twice its share from the signal.
        let kept =
            |share: f64| if is_measured { 1.0 } else { (1.0 - 2.0 * share).max(0.0).powi(2) };
        let [speed_up, speed_up_low, speed_up_high] = [(0.0, flipped), (-Z95, most), (Z95, fewest)]
            .map(|(z, share)| (log_speed_up(all) + z * variance.sqrt()).exp() * kept(share));
        let saved = |own: u64, all: u64| 1.0 - own as f64 / all as f64;
        Row {
            score: self.rules[rule - 1].score,
            plies_saved: saved(own_plies, plies),
            time_saved: self.by_time.then(|| saved(own_time, time)),
            flipped,
            flipped_games,
            speed_up,
            speed_up_low,
            speed_up_high,
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Sums {
    cost: f64,
    count: f64,
    lead: f64,
    squares: f64,
}

impl Sums {
    /// Without a `side` to see it from, a sample adds only its cost.
    fn with(self, sample: Sample, side: Option<f64>, weight: f64) -> Self {
        let (counted, lead) = side.map_or((0.0, 0.0), |side| (weight, side * sample.lead));
        Self {
            cost: self.cost + weight * sample.cost,
            count: self.count + counted,
            lead: self.lead + counted * lead,
            squares: self.squares + counted * lead * lead,
        }
    }

    fn signal(self) -> f64 {
        self.lead / (self.count * self.squares - self.lead * self.lead).max(0.0).sqrt()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::game::opening::Opening;
    use crate::game::{GameResult, Reason, Score, Summary};
    use crate::random::Random;
    use crate::testing::assert_close;

    /// Games of 40 plies that player 0 wins at `rate`. From ply 15 both engines see one side 1,000
    /// ahead, the wrong one at `wrong`; from ply 31 they see the winner 3,000 ahead.
    fn savings(games: u64, rate: f64, wrong: f64, seed: u64) -> Savings {
        let rules = [3000, 1000].map(|score| ResignRule { score, moves: 3, sides: 2 });
        let (mut replay, mut random) = (Replay::new(rules.into(), false), Random::new(seed));
        for id in 0..games {
            let black = id as usize % 2;
            let black_wins = (random.fraction() < rate) == (black == 0);
            let result = if black_wins { GameResult::Black } else { GameResult::White };
            let bare = Summary::bare(id, black, 1 - black, Some(result));
            let mut game = Game::begin(
                Summary { pair: Some(id / 2), reason: Reason::Resign, ..bare },
                &Opening::startpos(),
            );
            let seems = black_wins != (random.fraction() < wrong);
            game.searches.extend((1..=40).map(|ply| {
                let (lead, is_blacks) =
                    if ply > 30 { (3000, black_wins) } else { (1000 * i32::from(ply > 14), seems) };
                let score = Score::Cp(if is_blacks == (ply % 2 == 1) { lead } else { -lead });
                Search { score: Some(score), ..Search::default() }
            }));
            replay.add(&game);
        }
        replay.savings().unwrap()
    }

    #[test]
    fn a_rule_that_flips_nothing_gains_what_it_saves() {
        let found = savings(400, 0.7, 0.0, 1);
        assert!(found.is_measured);
        assert_eq!(
            [found.rows[0].plies_saved, found.rows[1].plies_saved],
            [1.0 - 36.0 / 40.0, 0.5]
        );
        assert_close(found.rows[1].speed_up, 2.0, 1e-9);
        assert_eq!(found.recommended.unwrap().score, 1000);
    }

    #[test]
    fn many_flips_or_few_games_get_no_flag() {
        assert_eq!(savings(400, 0.7, 0.1, 1).recommended.unwrap().score, 3000);
        assert_eq!(savings(100, 0.7, 0.0, 1).recommended, None);
    }

    #[test]
    fn the_interval_covers_whether_the_engines_differ_or_not() {
        for (rate, is_measured) in [(0.7_f64, true), (0.5, false)] {
            let flipped = rate * 0.9 + (1.0 - rate) * 0.1;
            let truth = 2.0 * 0.8 * 0.8 * rate * (1.0 - rate) / (flipped * (1.0 - flipped));
            let covers = |&seed: &u64| {
                let found = savings(400, rate, 0.1, seed);
                assert_eq!(found.is_measured, is_measured);
                (found.rows[1].speed_up_low..found.rows[1].speed_up_high).contains(&truth)
            };
            assert!((0..100).filter(covers).count() >= 90, "{rate}");
        }
    }
}
