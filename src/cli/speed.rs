//! `speed`

use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use serde::Serialize;
use tachiai_core::game::time_control::TimeControl;
use tachiai_core::stats::speed::{FEWEST_ROUNDS, ratio};

use super::flags::log::LogArgs;
use super::output::{PlainFormat, print_blocks, print_json};
use super::{Exit, block_on, complain, say};
use crate::prepare::probe::{Probed, probe};
use crate::report::document::{Block, Table};
use crate::run::speed::{Lap, RULES, Race};
use crate::settings::engine_spec::EngineSpec;
use crate::settings::{Seconds, Settings, TimeoutSettings};
use crate::{books, os};

/// Enough for the interval, and few enough that starting the engines takes little of the time.
const USUAL_ROUNDS: u32 = 40;
const SHORTEST_ROUND: Duration = Duration::from_millis(300);
const MOST_SECONDS: u64 = 86_400;
/// The least time that an engine gets for its signature.
const SIGNATURE_PATIENCE: Duration = Duration::from_secs(10);

/// Compare two engines' nodes a second, with an interval
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  tachiai speed ./new ./base --seconds 120",
    mut_arg("margin", |flag| flag.hide(true)),
    mut_arg("login", |flag| flag.hide(true))
)]
pub struct Args {
    /// The engine whose speed is in question: a built-in's name, a program or a TOML file, then settings
    a: String,
    /// The engine to hold it against
    b: String,
    /// How long to measure, in all
    #[arg(long, value_name = "N", default_value = "60")]
    seconds: Seconds,
    /// The nodes of each search [default: about 40 ms' worth]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=1 << 40))]
    nodes: Option<u64>,
    /// The depth of the signatures' searches
    #[arg(long, value_name = "N", default_value_t = 7, value_parser = clap::value_parser!(u32).range(1..=64))]
    depth: u32,
    /// The book whose openings the positions are played on from [default: the bundled book]
    #[arg(long, value_name = "FILE")]
    openings: Option<PathBuf>,
    /// Settings for both engines, such as option.USI_Hash=64
    #[arg(long, value_name = "SETTINGS", value_parser = EngineSpec::parse_settings)]
    each: Vec<EngineSpec>,
    /// Send options that an engine does not declare
    #[arg(long)]
    allow_hidden_options: bool,
    #[arg(long, default_value = "table")]
    format: PlainFormat,
    #[command(flatten)]
    timeouts: TimeoutSettings,
    #[command(flatten)]
    log: LogArgs,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Comparison {
    /// A's nodes a second, over B's.
    ratio: f64,
    ratio_low: f64,
    ratio_high: f64,
    engines: [String; 2],
    nps: [f64; 2],
    signatures: [Option<u64>; 2],
    depth: u32,
    nodes: u64,
    rounds: usize,
    notes: Vec<String>,
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        anyhow::ensure!(
            (1..=1000 * MOST_SECONDS).contains(&self.seconds.0),
            "--seconds must be above 0, and at most {MOST_SECONDS}"
        );
        let specs = [EngineSpec::parse(&self.a)?, EngineSpec::parse(&self.b)?];
        self.log.start()?;
        block_on(async {
            let began = Instant::now();
            let settings = Settings {
                timeouts: self.timeouts.clone(),
                allow_hidden_options: self.allow_hidden_options,
                ..Settings::default()
            };
            let probing = settings.probe_settings()?;
            let (_, openings) = books::load(self.openings.as_deref(), RULES)?;
            let visit = async |mut spec: EngineSpec| -> Result<Probed> {
                EngineSpec::joined(self.each.clone()).iter().for_each(|each| spec.fill_from(each));
                anyhow::ensure!(
                    spec.tc.is_none(),
                    "`speed` sets the limit of each search itself\n  help: use --nodes in place of tc"
                );
                spec.tc = Some(TimeControl::Nodes(1));
                let mut probed = probe(&spec, &probing).await?;
                probed.entrant.name = spec.name.unwrap_or(probed.entrant.name);
                Ok(probed)
            };
            let [a, b] = specs;
            let engines = [visit(a).await?, visit(b).await?];
            let race = Race::new(&engines, probing.timeouts, openings, os::now_ms().unsigned_abs());
            match self.compare(race, &engines, began).await {
                Ok(found) if self.format == PlainFormat::Json => print_json(&found)?,
                Ok(found) => print_blocks(&found.blocks())?,
                Err(error) => {
                    complain(&error);
                    return Ok(Exit::Failed);
                }
            }
            Ok(Exit::Done)
        })
    }

    async fn compare(
        &self,
        mut race: Race<'_>,
        engines: &[Probed; 2],
        began: Instant,
    ) -> Result<Comparison> {
        let (whole, mut notes) = (Duration::from_millis(self.seconds.0), Vec::new());
        let threads = engines.iter().map(|engine| engine.entrant.threads).max().unwrap_or(1);
        // The first core takes most of the machine's interrupts.
        let pinned = os::allowed_cpus().and_then(|cpus| {
            let spare = usize::from(cpus.len() > threads);
            os::pin_this_thread(&cpus.into_iter().skip(spare).take(threads).collect::<Vec<_>>())
        });
        notes.extend(
            pinned.err().map(|error| format!("The engines were not held to one core: {error}.")),
        );
        notes.extend(
            (threads > 1).then(|| {
                "With more than one thread, a signature differs from run to run.".to_owned()
            }),
        );
        let mut signatures = [None; 2];
        for (side, Probed { entrant, .. }) in engines.iter().enumerate() {
            notes.extend(
                entrant.cautions.iter().map(|caution| format!("{} {caution}", entrant.name)),
            );
            match race.signature(side, self.depth, SIGNATURE_PATIENCE.max(whole / 10)).await {
                Ok(nodes) => signatures[side] = Some(nodes),
                Err(cause) => notes.push(format!("{} has no signature: {cause}.", entrant.name)),
            }
        }
        let nodes = match self.nodes {
            Some(nodes) => nodes,
            None => race.fitting_nodes().await?,
        };
        say(&format!("timing searches of {nodes} nodes, for {} s in all", whole.as_secs_f64()));
        let left = || whole.saturating_sub(began.elapsed());
        let length = (left() / USUAL_ROUNDS).max(SHORTEST_ROUND).min(left() / FEWEST_ROUNDS as u32);
        let mut rounds: Vec<[Lap; 2]> = Vec::new();
        while rounds.len() < FEWEST_ROUNDS || left() > length {
            rounds.push(race.round(nodes, Instant::now() + length).await?);
        }
        let ratios: Vec<f64> = rounds.iter().map(|[a, b]| a.nps() / b.nps()).collect();
        let [ratio, ratio_low, ratio_high] =
            ratio(&ratios).context("an engine searched no nodes in a whole round")?;
        let nps = [0, 1].map(|side| {
            let mut speeds: Vec<f64> = rounds.iter().map(|laps| laps[side].nps().round()).collect();
            speeds.sort_by(f64::total_cmp);
            speeds[speeds.len() / 2]
        });
        let engines = engines.each_ref().map(|engine| engine.entrant.name.clone());
        Ok(Comparison {
            ratio,
            ratio_low,
            ratio_high,
            engines,
            nps,
            signatures,
            depth: self.depth,
            nodes,
            rounds: rounds.len(),
            notes,
        })
    }
}

impl Comparison {
    fn blocks(&self) -> Vec<Block> {
        let mut table =
            Table::new(&["<", "<Engine", "Nodes/s", &format!("Signature (depth {})", self.depth)]);
        for (side, letter) in ["A", "B"].into_iter().enumerate() {
            let signature = self.signatures[side].map_or("-".to_owned(), |nodes| nodes.to_string());
            table.rows.push(vec![
                letter.to_owned(),
                self.engines[side].clone(),
                format!("{:.0}", self.nps[side]),
                signature,
            ]);
        }
        let Self { ratio, ratio_low: low, ratio_high: high, rounds, .. } = *self;
        let verdict = match (low > 1.0, high < 1.0) {
            (true, _) => format!("A is {:.1}% faster.", 100.0 * (ratio - 1.0)),
            (_, true) => format!("A is {:.1}% slower.", 100.0 * (1.0 - ratio)),
            _ => "No difference shows. Four times the --seconds about halves the interval."
                .to_owned(),
        };
        let alike = match self.signatures {
            [Some(a), Some(b)] if a == b => {
                Some("The signatures agree, so the two search alike as far as they show.")
            }
            [Some(_), Some(_)] => Some(
                "The signatures differ, so the searches do, and speed alone does not say which is stronger. That takes `tachiai sprt`.",
            ),
            _ => None,
        };
        let lines =
            [format!("A over B: {ratio:.4} [{low:.4}, {high:.4}] (95%, {rounds} rounds)"), verdict];
        let lines =
            lines.into_iter().chain(alike.map(str::to_owned)).chain(self.notes.iter().cloned());
        vec![Block::Table(table), Block::Lines(lines.collect())]
    }
}
