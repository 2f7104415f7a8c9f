//! One rating list over many runs. A player is an engine's identity at a clock, whatever its names.

use std::collections::{BTreeMap, HashMap, HashSet};

use anyhow::Result;
use serde::Serialize;
use tachiai_core::experiment::MAX_PLAYERS;
use tachiai_core::stats::pool;
use tachiai_core::stats::pooling::{self, Share};

use super::catalog::Entry;
use super::summary::Player;
use crate::report::document::{Block, Table};
use crate::report::format::Printable;
use crate::report::numbers::{elo_interval, percent, signed};
use crate::report::{Digest, Figures, PlayerRow, Sheet, labels, remarks, sheet};
use tachiai_core::both;
use tachiai_core::finding::{self, Code, Finding};
use tachiai_core::language::Language;

/// The games of all the runs, before they are rated.
pub struct Pool {
    pub players: Vec<Player>,
    /// What each player was called, the latest name first.
    aliases: Vec<Vec<String>>,
    runs: Vec<u64>,
    /// Its names tell the players apart.
    pub digest: Digest,
    unknown_games: u64,
    crowded_games: u64,
    has_tests: bool,
    /// The folders of the runs whose results are in doubt.
    in_doubt: Vec<String>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Ratings {
    pub games: u64,
    pub players: Vec<Row>,
    pub findings: Vec<Finding>,
    /// The findings, always in English.
    pub notes: Vec<String>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Row {
    #[serde(flatten)]
    pub rating: PlayerRow,
    #[serde(flatten)]
    pub player: Player,
    pub aliases: Vec<String>,
    pub runs: u64,
}

/// For an identity of release 0.2 and a clock, today's player. `None` if that could be either of two.
fn successors<'a>(
    summaries: &[&'a super::summary::RunOverview],
) -> HashMap<(&'a str, &'a str), Option<&'a Player>> {
    let mut found = HashMap::new();
    for summary in summaries {
        for (player, former) in summary.players.iter().zip(&summary.former_identities) {
            if let (Some(player), Some(former)) = (player, former) {
                found
                    .entry((former.as_str(), player.tc.as_str()))
                    .or_insert(Some(player))
                    .take_if(|known| *known != player);
            }
        }
    }
    found
}

impl Pool {
    pub fn new<'a>(entries: impl IntoIterator<Item = &'a Entry>) -> Self {
        let entries: Vec<&Entry> = entries.into_iter().collect();
        let is_rated = |entry: &Entry| {
            entry.summary.iter().any(|run| run.players.iter().flatten().count() > 1)
        };
        let in_doubt = entries.iter().filter(|entry| entry.facts.in_doubt && is_rated(entry));
        let mut summaries: Vec<_> =
            entries.iter().filter_map(|entry| entry.summary.as_deref()).collect();
        summaries.sort_by_key(|summary| std::cmp::Reverse(summary.facts.started_ms));
        let (players, aliases, runs) = Default::default();
        let mut pool = Self {
            players,
            aliases,
            runs,
            digest: Digest::default(),
            unknown_games: 0,
            crowded_games: 0,
            has_tests: false,
            in_doubt: in_doubt.map(|entry| entry.folder.clone()).collect(),
        };
        let successors = successors(&summaries);
        let mut ids: HashMap<&Player, usize> = HashMap::new();
        let mut meetings: BTreeMap<(usize, usize), Vec<Share>> = BTreeMap::new();
        for summary in summaries {
            let mut present = HashSet::new();
            for (sides, share) in &summary.shares {
                let known = |side: usize| {
                    let player = summary.players.get(side)?.as_ref()?;
                    let is_former = summary.former_identities.get(side)?.is_none();
                    let successor = successors
                        .get(&(player.identity.as_str(), player.tc.as_str()))
                        .filter(|_| is_former);
                    Some((
                        successor.copied().flatten().unwrap_or(player),
                        summary.facts.engines.get(side)?,
                    ))
                };
                let [Some(a), Some(b)] = sides.map(known) else {
                    pool.unknown_games += share.games();
                    continue;
                };
                if a.0 == b.0 {
                    continue;
                }
                if ids.len() + [a, b].iter().filter(|side| !ids.contains_key(side.0)).count()
                    > MAX_PLAYERS
                {
                    pool.crowded_games += share.games();
                    continue;
                }
                let [a, b] = [a, b].map(|(player, name)| {
                    let id = *ids.entry(player).or_insert_with(|| pool.admit(player));
                    if !pool.aliases[id].contains(name) {
                        pool.aliases[id].push(name.clone());
                    }
                    pool.runs[id] += u64::from(present.insert(id));
                    id
                });
                pool.has_tests |= summary.facts.sprt.is_some();
                meetings.entry((a.min(b), a.max(b))).or_default().push(if a < b {
                    share.clone()
                } else {
                    share.clone().flipped()
                });
            }
        }
        pool.digest.names = pool.labels();
        for (players, shares) in meetings {
            let pairing = pooling::join(&shares);
            for (result, total) in pool.digest.sente.iter_mut().enumerate() {
                *total += pairing.games[0][result] + pairing.games[1][2 - result];
            }
            pool.digest.tally.pairings.insert(players, pairing);
        }
        pool
    }

    fn admit(&mut self, player: &Player) -> usize {
        self.players.push(player.clone());
        self.aliases.push(Vec::new());
        self.runs.push(0);
        self.players.len() - 1
    }

    /// Each player's latest name, with the start of its identity and its clock where those differ.
    fn labels(&self) -> Vec<String> {
        let mut namesakes: HashMap<&str, Vec<&Player>> = HashMap::new();
        let named = || self.aliases.iter().map(|aliases| aliases[0].as_str()).zip(&self.players);
        named().for_each(|(name, player)| namesakes.entry(name).or_default().push(player));
        let label = |(name, player): (&str, &Player)| {
            let mut label = name.to_owned();
            if namesakes[name].iter().any(|other| other.identity != player.identity) {
                label += &format!(" #{:.8}", player.identity);
            }
            if namesakes[name]
                .iter()
                .any(|other| other.identity == player.identity && other.tc != player.tc)
            {
                label += &format!(" @{}", player.tc);
            }
            label
        };
        named().map(label).collect()
    }

    pub fn rate(&self, options: &pool::Options) -> Ratings {
        let figures =
            Figures::new(&self.digest, options, &labels::shortened(self.digest.names.clone()));
        let mut findings = Vec::from_iter(remarks::runs_in_doubt(&self.in_doubt));
        findings.extend(remarks::remarks(&figures, &self.digest, options));
        findings.extend(remarks::lucky_leader(&figures));
        // Its players are engines, whatever their spelling.
        findings.retain(|finding| finding.code != Code::Spelling);
        let ids: HashMap<&String, usize> = self.digest.names.iter().zip(0..).collect();
        let row = |rating: PlayerRow| {
            let id = ids[&rating.name];
            Row {
                rating,
                player: self.players[id].clone(),
                aliases: self.aliases[id].clone(),
                runs: self.runs[id],
            }
        };
        let stopped = both!(
            "An SPRT stops when its result looks extreme, so its games overstate a difference a little. Quote the test's own interval.",
            "SPRT は差が大きく見えた時点で止まるため、差はやや大きめに出ます。引用には各検定の信頼区間を使ってください。"
        );
        findings.extend(self.has_tests.then(|| Finding::new(Code::StoppedEarly, stopped)));
        let unknown = both!(
            "of players that are not one known engine: imported, over CSA, tuned or changed in mid-run",
            "エンジンを特定できない（取り込み・CSA・調整・途中での変更）"
        );
        let crowded = both!(
            "of the oldest runs, since a list holds {MAX_PLAYERS} players",
            "一覧は {MAX_PLAYERS} 名までのため、古い"
        );
        findings.extend(remarks::left_out(self.unknown_games, unknown));
        findings.extend(remarks::left_out(self.crowded_games, crowded));
        Ratings {
            games: figures.games,
            players: figures.players.into_iter().map(row).collect(),
            notes: finding::sentences(&findings, true),
            findings,
        }
    }
}

impl Printable for Ratings {
    const FITS_THE_TERMINAL: bool = true;

    fn blocks(&self, language: Language) -> Vec<Block> {
        let mut table = Table::in_language(
            language,
            ["Group", "<Player", "<Clock", "Elo", "95%", "Games", "Score", "Runs"],
            ["グループ", "<対局者", "<持ち時間", "Elo", "95%", "対局数", "得点率", "実行数"],
        );
        for Row { rating, player, runs, .. } in &self.players {
            let bound =
                |sign: char, elo: Option<f64>| elo.map(|_| format!("{sign} {}", signed(elo)));
            table.rows.push(vec![
                rating.group.map_or("-".to_owned(), |group| group.to_string()),
                rating.label.clone(),
                player.tc.clone(),
                bound('>', rating.elo_above)
                    .or(bound('<', rating.elo_below))
                    .unwrap_or(signed(rating.elo)),
                elo_interval(rating.elo_low, rating.elo_high),
                rating.games.to_string(),
                percent(rating.score),
                runs.to_string(),
            ]);
        }
        let table = (!self.players.is_empty()).then_some(Block::Table(table));
        let findings = self.findings.iter().map(|finding| Block::finding(finding, language));
        table.into_iter().chain(findings).collect()
    }

    fn translate(&mut self, language: Language) {
        self.findings.iter_mut().for_each(|finding| finding.translate(language));
    }

    fn findings(&self) -> &[Finding] {
        &self.findings
    }

    fn csv(&self, _: Sheet) -> Result<Vec<u8>> {
        sheet::write(
            &self.players,
            "name identity tc runs games wins draws losses score elo elo_low elo_high group",
        )
    }
}
