//! How engines did on a set of positions, summed up in memory that does not grow with the set.

use serde::Serialize;
use tachiai_core::game::Score;
use tachiai_core::game::referee::{Referee, Rules};
use tachiai_core::stats::clustered::Clustered;

use super::case::{Case, Key};
use super::fit::{scale_by_size, sigmoid};
use super::review::chance;
use crate::usi::Analysis;

const ALPHA: f64 = 0.05;
const MOST_PROBLEMS_LISTED: usize = 2000;
const MOST_PARTINGS: usize = 10;
/// A larger score says no more about the result.
const LARGEST_SCORE: usize = 4000;

/// What an engine can get right on one position, each from 0 to 1.
#[derive(Clone, Copy)]
enum Measure {
    Matched,
    Solved,
    MateSolved,
    Foretold,
}

type Marks = [Option<f64>; 4];
type Sums = [Clustered; 4];

#[derive(Clone, Default)]
struct Record {
    sums: Sums,
    positions: u64,
    failed: u64,
    repeated: u64,
    /// The sums and the counts of its nodes and of its depths.
    efforts: [[f64; 2]; 2],
    /// By the size of the score: positions, and the points and their squares of the side that it favours.
    by_size: Vec<[f64; 3]>,
}

pub struct Agreement {
    records: Vec<Record>,
    /// For each pair of engines: the first's marks less the second's, and how often they chose alike.
    pairs: Vec<([usize; 2], Sums, Clustered)>,
    game: Option<u64>,
    pub games: u64,
    pub positions: u64,
    pub problems: Vec<ProblemRow>,
    /// The widest first, each with its game.
    partings: Vec<(u64, Parting)>,
}

/// One engine's answer on one position.
#[derive(Clone, Debug, Default, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Opinion {
    /// In USI's notation, `resign` or `win`. `None` if the engine failed.
    #[serde(rename = "move")]
    pub best: Option<String>,
    /// In centipawns, for the side to move.
    pub score: Option<i32>,
    /// In place of a score: the plies to a mate, negative if the side to move is mated.
    pub mate: Option<i32>,
    #[serde(skip)]
    pub raw: Option<Score>,
}

impl Opinion {
    pub fn new(found: Option<&Analysis>) -> Self {
        Self {
            best: found.map(Analysis::answer),
            ..Self::of_score(found.and_then(|found| found.score))
        }
    }

    pub fn of_score(raw: Option<Score>) -> Self {
        let (score, mate) = match raw {
            Some(Score::Cp(value)) => (Some(value), None),
            Some(Score::Mates(plies)) => (None, Some(i32::from(plies.max(1)))),
            Some(Score::Mated(plies)) => (None, Some(-i32::from(plies.max(1)))),
            None => (None, None),
        };
        Self { best: None, score, mate, raw }
    }
}

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct ProblemRow {
    pub place: String,
    /// As a line of a problem set gives it.
    pub answer: String,
    /// In the order of `engines`.
    pub attempts: Vec<Attempt>,
}

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Attempt {
    #[serde(flatten)]
    pub opinion: Opinion,
    pub solved: bool,
    /// For a solved problem, the nodes from which on the engine kept to its answer.
    pub nodes: Option<u64>,
}

#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Parting {
    pub place: String,
    /// What follows `position` in USI.
    pub position: String,
    /// The same without its moves.
    pub sfen: String,
    /// Between the highest and the lowest win chance that the engines' scores stand for.
    pub gap: f64,
    /// In the order of `engines`.
    pub opinions: Vec<Opinion>,
}

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct EngineRow {
    pub name: String,
    pub label: String,
    pub identity: String,
    pub tc: String,
    /// Those that it answered, and those on which it crashed, hung or gave no legal move.
    pub positions: u64,
    pub failed: u64,
    /// The positions whose move is known, problems included, and how many of those moves it chose.
    pub moves: u64,
    pub matched: u64,
    pub match_rate: Option<f64>,
    pub match_rate_low: Option<f64>,
    pub match_rate_high: Option<f64>,
    pub problems: u64,
    pub solved: u64,
    /// The mate problems among `problems`.
    pub mates: u64,
    pub mates_solved: u64,
    /// How often it chose a move that a problem says to avoid.
    pub repeated: u64,
    /// Of the positions from decisive games, the share in which its score favours the winner.
    pub foretold: Option<f64>,
    pub foretold_low: Option<f64>,
    pub foretold_high: Option<f64>,
    /// The `s` of `1 / (1 + exp(-score / s))` that fits the results best.
    pub scale: Option<f64>,
    /// The mean squared error of that win chance. Lower is better, and a guess has 0.25.
    pub brier: Option<f64>,
    pub mean_nodes: Option<f64>,
    pub mean_depth: Option<f64>,
}

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct EnginePair {
    pub a: String,
    pub b: String,
    /// Those that both answered, and the share of them in which they chose the same move.
    pub positions: u64,
    pub same_move: Option<f64>,
    pub matched: Option<Difference>,
    pub solved: Option<Difference>,
    pub foretold: Option<Difference>,
}

/// The share of `a` less that of `b`, on the same positions.
#[derive(Clone, Copy, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Difference {
    pub difference: f64,
    /// The 95% interval. `None` if all the positions are from one game.
    pub low: Option<f64>,
    pub high: Option<f64>,
    /// Whether it is more than chance, allowing for the number of pairings.
    pub differs: bool,
}

fn marks(case: &Case, found: &Analysis) -> Marks {
    let (matched, problem) = match &case.key {
        Key::Unknown => (None, None),
        Key::Played(mv) => (Some(found.best() == Some(*mv)), None),
        Key::Problem(problem) => {
            let is_best = found.best().is_some_and(|mv| problem.best.contains(&mv));
            ((!problem.best.is_empty()).then_some(is_best), Some(problem))
        }
    };
    let solved = problem.map(|problem| problem.is_solved_by(found));
    let mate = solved.filter(|_| problem.is_some_and(|problem| problem.mate.is_some()));
    let foretold = found.opinion().zip(case.half_points.filter(|&points| points != 1));
    let foretold = foretold.map(|(score, points)| {
        0.5 + 0.5 * f64::from(score.centipawns().signum()) * (points as f64 - 1.0)
    });
    [matched.map(f64::from), solved.map(f64::from), mate.map(f64::from), foretold]
}

impl Record {
    fn add(&mut self, case: &Case, found: &Analysis, marks: Marks) {
        self.positions += 1;
        self.sums
            .iter_mut()
            .zip(marks)
            .for_each(|(sum, mark)| mark.into_iter().for_each(|mark| sum.add(mark)));
        if let Key::Problem(problem) = &case.key {
            self.repeated += u64::from(found.best().is_some_and(|mv| problem.avoid.contains(&mv)));
        }
        let efforts = [found.nodes.map(|nodes| nodes as f64), found.depth.map(f64::from)];
        for (sums, effort) in self.efforts.iter_mut().zip(efforts) {
            *sums = effort.map_or(*sums, |effort| [sums[0] + effort, sums[1] + 1.0]);
        }
        if let Some((score, half_points)) =
            found.opinion().map(Score::centipawns).zip(case.half_points)
        {
            let points = if score < 0 { 2 - half_points } else { half_points } as f64 / 2.0;
            self.by_size.resize(LARGEST_SCORE + 1, [0.0; 3]);
            let cell = &mut self.by_size[(score.unsigned_abs() as usize).min(LARGEST_SCORE)];
            *cell = [cell[0] + 1.0, cell[1] + points, cell[2] + points * points];
        }
    }

    /// The scale that fits best, and the Brier score at that scale.
    fn fit(&self) -> Option<[f64; 2]> {
        let cells: Vec<_> = self.by_size.iter().map(|cell| (cell[0], cell[1])).collect();
        let (slope, _) = scale_by_size(&cells)?;
        let error = |(size, [count, points, squares]): (usize, &[f64; 3])| {
            let chance = sigmoid(slope * size as f64);
            squares - 2.0 * chance * points + count * chance * chance
        };
        let total: f64 = self.by_size.iter().enumerate().map(error).sum();
        Some([1.0 / slope, total / cells.iter().map(|cell| cell.0).sum::<f64>()])
    }
}

impl Agreement {
    pub fn new(engines: usize) -> Self {
        let pairs = (0..engines).flat_map(|a| (a + 1..engines).map(move |b| [a, b]));
        Self {
            records: vec![Record::default(); engines],
            pairs: pairs.map(|pair| (pair, Sums::default(), Clustered::default())).collect(),
            game: None,
            games: 0,
            positions: 0,
            problems: Vec::new(),
            partings: Vec::new(),
        }
    }

    /// `answers` has each engine's, or `None` where it failed.
    pub fn add(&mut self, case: &Case, answers: &[Option<&Analysis>]) {
        if self.game.replace(case.game) != Some(case.game) {
            self.end_game();
            self.games += 1;
        }
        self.positions += 1;
        let marks: Vec<Marks> = answers
            .iter()
            .map(|found| found.map_or([None; 4], |found| marks(case, found)))
            .collect();
        for ((record, found), &marks) in self.records.iter_mut().zip(answers).zip(&marks) {
            match found {
                Some(found) => record.add(case, found, marks),
                None => record.failed += 1,
            }
        }
        for ([a, b], sums, alike) in &mut self.pairs {
            let Some((first, second)) = answers[*a].zip(answers[*b]) else { continue };
            alike.add(f64::from(first.best() == second.best()));
            for (at, sum) in sums.iter_mut().enumerate() {
                marks[*a][at].zip(marks[*b][at]).inspect(|(first, second)| sum.add(first - second));
            }
        }
        if let Key::Problem(problem) = &case.key
            && self.problems.len() < MOST_PROBLEMS_LISTED
        {
            let attempt = |&found: &Option<&Analysis>| {
                let solution = found.filter(|found| problem.is_solved_by(found));
                let nodes = solution.and_then(|found| {
                    if problem.mate.is_some() { found.mate_seen } else { found.settled }
                        .or(found.nodes)
                });
                Attempt { opinion: Opinion::new(found), solved: solution.is_some(), nodes }
            };
            let attempts = answers.iter().map(attempt).collect();
            self.problems.push(ProblemRow {
                place: case.place.clone(),
                answer: problem.to_text(),
                attempts,
            });
        }
        self.note_parting(case, answers);
    }

    /// Only the widest of a game is kept, since its neighbours would tell the same.
    fn note_parting(&mut self, case: &Case, answers: &[Option<&Analysis>]) {
        let chances =
            || answers.iter().filter_map(|found| found.and_then(Analysis::opinion)).map(chance);
        let gap = chances().fold(0.0, f64::max) - chances().fold(1.0, f64::min);
        let same_game = self.partings.iter().position(|known| known.0 == case.game);
        let rival =
            same_game.or((self.partings.len() == MOST_PARTINGS).then_some(MOST_PARTINGS - 1));
        if gap <= rival.map_or(0.0, |at| self.partings[at].1.gap) {
            return;
        }
        rival.map(|at| self.partings.remove(at));
        let opinions = answers.iter().map(|&found| Opinion::new(found)).collect();
        let (place, position) = (case.place.clone(), case.position.to_usi());
        let sfen = Referee::new(&case.position, Rules::UNLIMITED)
            .map(|game| game.position().to_sfen(None));
        let parting = Parting { place, position, sfen: sfen.unwrap_or_default(), gap, opinions };
        let at = self.partings.partition_point(|known| known.1.gap >= gap);
        self.partings.insert(at, (case.game, parting));
    }

    /// It must follow the last case.
    pub fn end_game(&mut self) {
        let own = self.records.iter_mut().flat_map(|record| &mut record.sums);
        let paired = self.pairs.iter_mut().flat_map(|pair| pair.1.iter_mut().chain([&mut pair.2]));
        own.chain(paired).for_each(Clustered::close);
    }

    pub fn partings(&self) -> Vec<Parting> {
        self.partings.iter().map(|known| known.1.clone()).collect()
    }

    pub fn engine(&self, engine: usize, [name, label, identity, tc]: [String; 4]) -> EngineRow {
        let record = &self.records[engine];
        let sum = |measure: Measure| &record.sums[measure as usize];
        let end = |measure, end: usize| sum(measure).share_interval().map(|ends| ends[end]);
        let [mean_nodes, mean_depth] =
            record.efforts.map(|[sum, count]| (count > 0.0).then(|| sum / count));
        let fit = record.fit();
        EngineRow {
            name,
            label,
            identity,
            tc,
            positions: record.positions,
            failed: record.failed,
            moves: sum(Measure::Matched).count(),
            matched: sum(Measure::Matched).total() as u64,
            match_rate: sum(Measure::Matched).mean(),
            match_rate_low: end(Measure::Matched, 0),
            match_rate_high: end(Measure::Matched, 1),
            problems: sum(Measure::Solved).count(),
            solved: sum(Measure::Solved).total() as u64,
            mates: sum(Measure::MateSolved).count(),
            mates_solved: sum(Measure::MateSolved).total() as u64,
            repeated: record.repeated,
            foretold: sum(Measure::Foretold).mean(),
            foretold_low: end(Measure::Foretold, 0),
            foretold_high: end(Measure::Foretold, 1),
            scale: fit.map(|fit| fit[0]),
            brier: fit.map(|fit| fit[1]),
            mean_nodes,
            mean_depth,
        }
    }

    pub fn pairings(&self, names: &[String]) -> Vec<EnginePair> {
        let difference = |sum: &Clustered| {
            let [low, high] =
                [0, 1].map(|end| sum.difference_interval(ALPHA).map(|ends| ends[end]));
            let strict = sum.difference_interval(ALPHA / self.pairs.len() as f64);
            let differs = strict.is_some_and(|[low, high]| low > 0.0 || high < 0.0);
            Some(Difference { difference: sum.mean()?, low, high, differs })
        };
        let row = |([a, b], sums, alike): &([usize; 2], Sums, Clustered)| EnginePair {
            a: names[*a].clone(),
            b: names[*b].clone(),
            positions: alike.count(),
            same_move: alike.mean(),
            matched: difference(&sums[Measure::Matched as usize]),
            solved: difference(&sums[Measure::Solved as usize]),
            foretold: difference(&sums[Measure::Foretold as usize]),
        };
        self.pairs.iter().map(row).collect()
    }
}
