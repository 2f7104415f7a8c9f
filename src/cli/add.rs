//! `add`

use anyhow::{Result, ensure};
use tachiai_core::experiment::{Amendment, MOST_IDS_BEFORE_GROWTH, Placement};

use super::Exit;
use crate::prepare::newcomers;
use crate::run::Run;
use crate::settings::engine_spec::EngineSpec;
use crate::settings::wildcard;
use crate::store::Games;

/// Add engines to a round robin or gauntlet, and play only the missing games
#[derive(clap::Args)]
#[group(skip)]
#[command(
    after_help = "Examples:\n  tachiai add runs/night ./v5\n  tachiai add runs/night \"nnue,option.EvalDir=nets/*\" --watch"
)]
pub struct Args {
    #[command(flatten)]
    resume: super::resume::Args,

    /// The newcomers. They take the run's clock and its --each, unless they have their own
    #[arg(required = true, value_name = "ENGINE", help_heading = None)]
    engines: Vec<String>,

    /// In a gauntlet, let them join the heroes and not the opponents
    #[arg(long, help_heading = None)]
    hero: bool,
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        let specs = super::tournament::parse_engines(&self.engines)?;
        self.resume.run_with(async |run, placement| admit(specs, self.hero, run, placement).await)
    }
}

async fn admit(
    specs: Vec<EngineSpec>,
    is_hero: bool,
    run: &mut Run,
    placement: &mut Placement,
) -> Result<Vec<Amendment>> {
    if run.experiment.newcomers == 0 {
        run.store.each_summary(Games::All, |game| {
            ensure!(
                game.id <= MOST_IDS_BEFORE_GROWTH,
                "no engine can join a run whose game ids have passed {MOST_IDS_BEFORE_GROWTH}"
            );
            Ok(())
        })?;
    }
    let each = EngineSpec::from_settings(&placement.terms.each)?;
    let heroes = if is_hero { specs.len() } else { 0 };
    let wildcards = wildcard::wildcards(&specs, heroes, &placement.wildcards)?;
    let mut newcomers = Vec::new();
    for (spec, wildcard) in specs.into_iter().zip(wildcards) {
        let Some(wildcard) = wildcard else {
            newcomers.push(EngineSpec { is_hero, ..spec });
            continue;
        };
        // A watch takes each match once it has been written.
        if placement.watch {
            wildcard::matches(&wildcard, Some(&each))?;
        } else {
            newcomers.extend(wildcard::some_matches(&wildcard, Some(&each))?);
        }
        if !placement.wildcards.contains(&wildcard) {
            placement.wildcards.push(wildcard);
        }
    }
    let mut amendments = Vec::new();
    for spec in &newcomers {
        amendments.extend(newcomers::admit(spec, &mut run.experiment, placement).await?);
    }
    Ok(amendments)
}
