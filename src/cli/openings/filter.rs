use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use clap::{ArgGroup, value_parser};
use futures_util::future::try_join_all;
use indicatif::ProgressBar;

use super::{Destination, share};
use crate::books;
use crate::books::pairs::{PairOutcomes, Pairs};
use crate::cli::flags::log::LogArgs;
use crate::cli::inputs::{self, Input, Reader};
use crate::cli::{block_on, say};
use crate::prepare::probe::{ProbeSettings, probe_and_keep};
use crate::settings::Settings;
use crate::settings::TimeoutSettings;
use crate::settings::engine_spec::EngineSpec;
use crate::text::count;
use crate::usi::{Driver, SearchJob};
use tachiai_core::game::Score;
use tachiai_core::game::opening::Opening;
use tachiai_core::game::referee::Rules;
use tachiai_core::game::time_control::TimeControl;

/// Keep the openings that an engine finds level, or whose pairs of games were contested
#[derive(clap::Args)]
#[command(group = ArgGroup::new("judge").args(["engine", "runs"]).required(true).multiple(true))]
#[command(after_help = "\
Examples:
  tachiai openings filter book.sfen --engine ./YaneuraOu --tc nodes=1000000 --out level.sfen
  tachiai openings filter book.sfen --engine nnue --min-score 150 --max-score 300
  tachiai openings filter bundled --run runs/night --max-one-sided 0.5")]
pub struct Args {
    /// A book, or `bundled`
    book: PathBuf,

    #[command(flatten)]
    destination: Destination,

    #[command(flatten)]
    by_engine: ByEngine,

    #[command(flatten)]
    by_pairs: ByPairs,

    #[command(flatten)]
    timeouts: TimeoutSettings,

    #[command(flatten)]
    log: LogArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "By evaluation")]
struct ByEngine {
    /// Any engine, named as for a match
    #[arg(long)]
    engine: Option<String>,

    /// Its effort on each position
    #[arg(long, default_value = "nodes=100000", requires = "engine")]
    tc: TimeControl,

    /// The largest lead that either side may have
    #[arg(long, default_value_t = 100, value_name = "CP", requires = "engine")]
    max_score: u16,

    /// The lead that one side must have, for an unbalanced book
    #[arg(long, default_value_t = 0, value_name = "CP", requires = "engine")]
    min_score: u16,

    /// Copies of the engine to run at once
    #[arg(long, default_value_t = 1, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    concurrency: u16,
}

#[derive(clap::Args)]
#[command(next_help_heading = "By results")]
struct ByPairs {
    /// A run that played these openings, or a folder of runs (repeatable)
    #[arg(long = "run", value_name = "DIR")]
    runs: Vec<PathBuf>,

    /// The largest share of an opening's pairs in which one colour may have won both games
    #[arg(long, default_value_t = 0.75, value_name = "SHARE", value_parser = share, requires = "runs")]
    max_one_sided: f64,

    /// The largest share in which both games may have been drawn
    #[arg(long, default_value_t = 0.75, value_name = "SHARE", value_parser = share, requires = "runs")]
    max_drawn: f64,

    /// An opening with fewer pairs is kept, since too little is known of it
    #[arg(long, default_value_t = 4, value_name = "N", value_parser = value_parser!(u32).range(1..), requires = "runs")]
    min_pairs: u32,
}

impl Args {
    pub fn run(self) -> Result<()> {
        self.destination.check()?;
        let (_, mut openings) = books::load(Some(&self.book), Rules::UNLIMITED)?;
        let all = count(openings.len() as u64, "opening");
        if !self.by_pairs.runs.is_empty() {
            openings = self.by_pairs.filter(openings)?;
        }
        if let Some(engine) = &self.by_engine.engine {
            let settings = Settings { timeouts: self.timeouts, ..Settings::default() };
            self.log.start()?;
            let probing = settings.probe_settings()?;
            openings = block_on(self.by_engine.filter(engine, &probing, openings))?;
        }
        ensure!(!openings.is_empty(), "none of {all} passed\n  help: widen the limits");
        self.destination.write_openings(&openings)?;
        say(&format!("Kept {} of {all}.", openings.len()));
        Ok(())
    }
}

impl ByPairs {
    fn filter(&self, openings: Vec<Opening>) -> Result<Vec<Opening>> {
        let (mut outcomes, mut reader) = (PairOutcomes::default(), Reader::default());
        for input in inputs::list(&self.runs)?.iter().filter(|input| matches!(input, Input::Run(_)))
        {
            outcomes.begin_run();
            reader.read(input, |game| outcomes.add(&game))?;
        }
        let (mut kept, mut judged) = (Vec::new(), 0);
        for opening in openings {
            let Pairs { count, one_sided, drawn } = outcomes.of(&opening)?;
            let within = |part: u32, most: f64| f64::from(part) <= most * f64::from(count);
            let is_contested =
                within(one_sided, self.max_one_sided) && within(drawn, self.max_drawn);
            judged += u64::from(count >= self.min_pairs);
            kept.extend((count < self.min_pairs || is_contested).then_some(opening));
        }
        ensure!(
            judged > 0,
            "the runs have no opening of this book with {}\n  help: name the book that they played, or lower --min-pairs",
            count(self.min_pairs.into(), "pair")
        );
        say(&format!("The runs have pairs enough for {}.", count(judged, "opening")));
        Ok(kept)
    }
}

impl ByEngine {
    async fn filter(
        &self,
        engine: &str,
        probing: &ProbeSettings,
        openings: Vec<Opening>,
    ) -> Result<Vec<Opening>> {
        ensure!(self.min_score <= self.max_score, "--min-score is above --max-score");
        let mut spec = EngineSpec::parse(engine)?;
        let limit = *spec.tc.get_or_insert(self.tc);
        let bar = ProgressBar::new(openings.len() as u64);
        let judge = async |share: &[Opening]| -> Result<Vec<Opening>> {
            let (probed, mut driver) = probe_and_keep(&spec, probing).await?;
            let mut kept = Vec::new();
            for opening in share {
                let score = score(&mut driver, SearchJob { position: opening, limit })
                    .await
                    .with_context(|| {
                        format!(
                            "engine \"{}\" cannot judge `{}`",
                            probed.entrant.name,
                            opening.to_usi()
                        )
                    })?;
                let lead = u16::try_from(score.centipawns().unsigned_abs());
                let passes =
                    lead.is_ok_and(|lead| (self.min_score..=self.max_score).contains(&lead));
                kept.extend(passes.then(|| opening.clone()));
                bar.inc(1);
            }
            driver.quit().await;
            Ok(kept)
        };
        let shares = openings.chunks(openings.len().div_ceil(self.concurrency.into()).max(1));
        let kept = try_join_all(shares.map(&judge)).await;
        bar.finish_and_clear();
        Ok(kept?.concat())
    }
}

async fn score(driver: &mut Driver, job: SearchJob<'_>) -> Result<Score> {
    let reply = driver.search(job).await?;
    match reply.search.score {
        Some(score) => Ok(score),
        None if reply.action.ends_the_game() => Ok(Score::Mated(0)),
        None => bail!("it gave no score\n  help: raise --tc, and turn the engine's own book off"),
    }
}
