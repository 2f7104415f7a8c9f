//! What the list and the pooled ratings need to know of one run. It is small enough to cache.

use std::collections::HashMap;
use std::path::Path;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use sha2::{Digest as _, Sha256};
use tachiai_core::experiment::{Format, Identity};
use tachiai_core::language::Text;
use tachiai_core::stats::pool;
use tachiai_core::stats::pooling::{Openings, Share};
use tachiai_core::stats::sprt::Verdict;

use crate::report::{Digest, Report, Snapshot};
use crate::store::{Store, UnknownSchema};

/// About how many hashes of openings a run keeps, for all its pairings together.
const OPENINGS_KEPT: usize = 2048;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RunOverview {
    pub facts: Facts,
    pub finished: bool,
    /// With `--watch`, it may be running though it has no games left.
    pub watches: bool,
    /// One for each engine; `None` for one that is not one known engine throughout.
    pub players: Vec<Option<Player>>,
    /// What release 0.2 would have made of each player. `None` where it was that release.
    pub former_identities: Vec<Option<String>>,
    /// Each pairing's players, and its games as the first sees them.
    pub shares: Vec<([usize; 2], Share)>,
}

/// As `list --format json` prints them.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Facts {
    pub format: Option<String>,
    pub engines: Vec<String>,
    pub tc: Option<String>,
    pub games: u64,
    /// The games in all, unless a stopping rule decides that.
    pub total_games: Option<u64>,
    pub started_ms: Option<i64>,
    pub verdict: Option<Verdict>,
    pub sprt: Option<Test>,
    /// Of the first engine over the second, in a run of two.
    pub elo: Option<f64>,
    pub elo_low: Option<f64>,
    pub elo_high: Option<f64>,
    /// Who is on top, in a run of more.
    pub leader: Option<String>,
    pub p_best: Option<f64>,
    /// The report's first line, for a screen, a sweep, a scaling, a bisection or a tune.
    pub answer: Option<Text>,
    /// How many its report has.
    pub warnings: usize,
    /// Whether one of them puts the result in doubt.
    pub in_doubt: bool,
    /// A short name for each of the engines.
    pub labels: Vec<String>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Test {
    pub llr: f64,
    pub lower: f64,
    pub upper: f64,
    pub elo0: f64,
    pub elo1: f64,
}

/// What the pooled ratings take for one player.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Player {
    pub identity: String,
    pub tc: String,
}

impl RunOverview {
    pub fn read(folder: &Path) -> Result<Self> {
        Self::read_store(folder).map_err(|cause| {
            if cause.is::<UnknownSchema>() {
                return cause;
            }
            anyhow::anyhow!("{cause:#}\n  help: restore it from a copy, or move its folder away")
        })
    }

    fn read_store(folder: &Path) -> Result<Self> {
        let store = Store::open(folder)?;
        if !Store::is_being_written(folder) {
            store.check_length().with_context(|| format!("{} is damaged", folder.display()))?;
        }
        let mut run = Snapshot::take(&store)?;
        let report = run.report(None, &pool::Options::default())?;
        let Snapshot { experiment, digest, .. } = &run;
        let is_tuning = matches!(experiment.format, Format::Tune { .. });
        let played_as = |at: usize| {
            let played = report.segments.iter().filter(|segment| segment.games > 0);
            let mut seen: Vec<&Identity> =
                played.filter_map(|segment| Some(&segment.engines.get(at)?.details)).collect();
            seen.extend(seen.is_empty().then_some(&experiment.engines[at].identity));
            let last = seen.last().copied().filter(|last| last.is_known() && !is_tuning)?;
            // Release 0.2 knew less of the same engine.
            let digests = [last.digest(), last.as_of_0_2().digest()];
            seen.iter()
                .all(|one| one.digest() == digests[usize::from(!one.by_rule)])
                .then_some(last)
        };
        let player = |(at, engine): (usize, &tachiai_core::experiment::Entrant)| {
            let identity = played_as(at).map(Identity::digest);
            let ponder = if engine.ponder { ", ponder" } else { "" };
            Some(Player { identity: identity?, tc: format!("{}{ponder}", engine.tc?) })
        };
        let mut facts = Facts {
            format: Some(experiment.format.name().to_owned()),
            engines: experiment.names(),
            tc: Some(experiment.clocks_text()).filter(|clocks| !clocks.is_empty()),
            games: report.figures.games,
            total_games: (!experiment.may_stop_early())
                .then(|| report.figures.games.saturating_add(run.schedule.progress().left)),
            started_ms: report.segments.first().map(|segment| segment.started_ms),
            warnings: report.warnings.len(),
            in_doubt: report.answer.in_doubt,
            labels: crate::report::labels::of(experiment),
            ..Facts::default()
        };
        if !report.has_own_question() {
            facts.take_result(&report);
        } else if report.figures.games > 0 {
            facts.answer = Some(report.answer.texts.clone());
        }
        Ok(Self {
            facts,
            finished: report.sections.run.as_ref().is_none_or(|run| run.finished),
            watches: store.placement()?.watch,
            players: experiment.engines.iter().enumerate().map(player).collect(),
            former_identities: (0..experiment.engines.len())
                .map(|at| Some(played_as(at).filter(|last| last.by_rule)?.as_of_0_2().digest()))
                .collect(),
            shares: shares(&store, digest)?,
        })
    }
}

/// Each pairing's games, with the openings that they began from.
fn shares(store: &Store, Digest { tally, .. }: &Digest) -> Result<Vec<([usize; 2], Share)>> {
    let mut keys = HashMap::new();
    store.each_opening(tally.clusters().map(|cluster| cluster.0.0), |number, opening| {
        let [a, b, c, d, ..]: [u8; 32] = Sha256::digest(opening.to_usi()).into();
        keys.insert(number, u32::from_le_bytes([a, b, c, d]));
    })?;
    let mut played: HashMap<_, Vec<u32>> = HashMap::new();
    for ((number, a, b), _) in tally.clusters() {
        played.entry((a, b)).or_default().extend(keys.get(&number));
    }
    let kept = (OPENINGS_KEPT / tally.pairings.len().max(1)).clamp(8, 128);
    let share = |(&(a, b), pairing)| {
        let openings = Openings::new(played.remove(&(a, b)).unwrap_or_default(), kept);
        ([a, b], Share::new(pairing, openings))
    };
    Ok(tally.pairings.iter().map(share).collect())
}

impl Facts {
    fn take_result(&mut self, report: &Report) {
        if let Some(test) = report.sprt.as_ref().filter(|_| self.engines.len() == 2) {
            let (elo0, elo1) = (test.hypotheses.elo0, test.hypotheses.elo1);
            self.sprt =
                Some(Test { llr: test.llr, lower: test.lower, upper: test.upper, elo0, elo1 });
            (self.verdict, self.elo, self.elo_low, self.elo_high) =
                (test.verdict, test.elo, test.elo_low, test.elo_high);
        } else if let Some(pairing) =
            report.figures.pairings.first().filter(|_| report.figures.is_duel)
        {
            (self.elo, self.elo_low, self.elo_high) =
                (pairing.elo, pairing.elo_low, pairing.elo_high);
        } else if let Some(pick) = &report.sections.pick {
            (self.leader, self.p_best) = (Some(pick.name.clone()), pick.p_best);
        } else if report.figures.games > 0 {
            let top = &report.figures.players[0];
            // An event has its own winner, who need not be the best rated.
            (self.leader, self.p_best) =
                match (report.sections.stages.last(), report.sections.bracket.last()) {
                    (Some(stage), _) => (stage.standings.first().map(|row| row.name.clone()), None),
                    (_, Some(tie)) => (tie.winner.clone(), None),
                    _ => (top.p_best.map(|_| top.name.clone()), top.p_best),
                };
        }
    }
}
