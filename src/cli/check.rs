//! `check`

use anyhow::Result;
use serde::Serialize;
use tachiai_core::game::time_control::{ClockRule, TimeControl};

use super::flags::log::LogArgs;
use super::output::{PlainFormat, print_blocks, print_json};
use super::{Exit, block_on};
use crate::prepare::probe::{ProbeSettings, Probed, probe_and_keep};
use crate::report::document::{Block, Table};
use crate::settings::Settings;
use crate::settings::TimeoutSettings;
use crate::settings::engine_spec::EngineSpec;
use crate::usi::Setup;
use crate::usi::check::{Finding, STEPS, Status, Step, try_clock};

/// Try an engine's USI behaviour, and say what is wrong
#[derive(clap::Args)]
#[command(after_help = "\
Exit codes: 0 fit to play, 1 a check failed, 2 it cannot start.

Examples:
  tachiai check ./YaneuraOu,option.EvalDir=eval2
  tachiai check ./my-engine --rules --out faults")]
pub struct Args {
    /// A built-in's name, a program or a TOML file, then settings
    engine: String,

    #[arg(long, default_value = "table")]
    format: PlainFormat,

    /// Also play a short game at this time control, to see whether the engine is fit for it
    #[arg(long)]
    tc: Option<TimeControl>,

    /// Try the hard cases of the rules instead, each at --tc [default: 0.3 s a move]
    #[arg(long)]
    rules: bool,

    /// With --rules, write the USI lines that reproduce each fault to a file in this folder
    #[arg(long, value_name = "DIR", requires = "rules")]
    out: Option<std::path::PathBuf>,

    /// A TOML file of your own engine profiles
    #[arg(long, value_name = "FILE")]
    profiles: Option<std::path::PathBuf>,
    /// Send options that the engine does not declare
    #[arg(long)]
    allow_hidden_options: bool,

    #[command(flatten)]
    timeouts: TimeoutSettings,

    #[command(flatten)]
    log: LogArgs,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Examined {
    name: String,
    author: Option<String>,
    /// The profile that was applied.
    profile: Option<String>,
    /// The names of the options that it declares.
    options: Vec<String>,
    notes: Vec<String>,
    checks: Vec<Finding>,
    /// Whether no check failed.
    passed: bool,
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        let mut spec = EngineSpec::parse(&self.engine)?;
        spec.tc = spec.tc.or(self.tc);
        let settings = Settings {
            profiles: self.profiles,
            timeouts: self.timeouts,
            allow_hidden_options: self.allow_hidden_options,
            ..Settings::default()
        };
        self.log.start()?;
        let probing = settings.probe_settings()?;
        let (probed, findings) = if self.rules {
            block_on(examine_rules(&spec, &probing))?
        } else {
            block_on(examine(&spec, &probing))?
        };
        let reproductions = reproductions(&findings, self.out.as_deref())?;
        let passed = findings.iter().all(|finding| finding.status != Status::Failed);
        let Probed { entrant, handshake, mut notes, .. } = probed;
        notes.extend(probing.profiles.unmatched([&entrant].into_iter()));
        let printed = if self.format == PlainFormat::Json {
            let options = handshake.options.iter().map(|option| option.name.clone()).collect();
            print_json(&Examined {
                name: entrant.name,
                author: handshake.author,
                profile: entrant.profile,
                options,
                notes,
                checks: findings,
                passed,
            })
        } else {
            let mut table = Table::new(&["<Check", "<Status", "<Detail"]);
            for Finding { check, status, detail, .. } in findings {
                table.rows.push(vec![check, format!("{status:?}").to_lowercase(), detail]);
            }
            let verdict =
                format!("{} is {}fit to play.", entrant.name, if passed { "" } else { "not " });
            print_blocks(&[
                Block::Heading(entrant.name),
                Block::Table(table),
                Block::Lines([reproductions, notes, vec![verdict]].concat()),
            ])
        };
        // A closed pipe must not pass an unfit engine.
        if passed { printed.map(|()| Exit::Done) } else { Ok(Exit::Failed) }
    }
}

/// Writes each fault's lines to a file in `folder`, if there is one. Returns what to say of them.
fn reproductions(findings: &[Finding], folder: Option<&std::path::Path>) -> Result<Vec<String>> {
    let mut said = Vec::new();
    for (check, lines) in
        findings.iter().filter_map(|finding| Some((&finding.check, finding.reproduction.as_ref()?)))
    {
        let Some(folder) = folder else {
            said.push(format!("To reproduce \"{check}\", send:"));
            said.extend(lines.lines().map(|line| format!("  {line}")));
            continue;
        };
        let words: Vec<_> =
            check.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
        let file = folder.join(words.join("-") + ".usi");
        let written = std::fs::create_dir_all(folder).and_then(|()| std::fs::write(&file, lines));
        anyhow::Context::with_context(written, || format!("cannot write {}", file.display()))?;
        said.push(format!("To reproduce \"{check}\", send {}", file.display()));
    }
    Ok(said)
}

async fn examine_rules(
    spec: &EngineSpec,
    probing: &ProbeSettings,
) -> Result<(Probed, Vec<Finding>)> {
    let byoyomi = |byoyomi| TimeControl::Clock(ClockRule { byoyomi, ..ClockRule::ZERO });
    let (probed, mut driver) = probe_and_keep(spec, probing).await?;
    let usual = if probed.can_play(byoyomi(300), false) { byoyomi(300) } else { byoyomi(1000) };
    let can_ponder = probed.can_play(byoyomi(1000), true);
    let findings = crate::usi::rules::examine(
        &mut driver,
        probing.rules,
        spec.tc.unwrap_or(usual),
        can_ponder,
    )
    .await?;
    driver.quit().await;
    Ok((probed, findings))
}

async fn examine(spec: &EngineSpec, probing: &ProbeSettings) -> Result<(Probed, Vec<Finding>)> {
    let began = std::time::Instant::now();
    let (probed, mut driver) = probe_and_keep(spec, probing).await?;
    let detail = format!(
        "ready in {:.2} s, with {} options",
        began.elapsed().as_secs_f64(),
        probed.handshake.options.len()
    );
    let mut findings = vec![Finding::new("start", Status::Ok, detail)];
    let margin_ms = probing.timeouts.margin_ms.max(probed.entrant.margin_ms);
    for error in &probed.handshake.errors {
        findings.push(Finding::new("start", Status::Warning, format!("said `{error}`")));
    }
    // Without a clock of the user's, the default one is only warned of.
    if let Some(detail) = probed.unfitness(spec.tc.unwrap_or(crate::prepare::DEFAULT_TC)) {
        let status = if spec.tc.is_some() { Status::Failed } else { Status::Warning };
        findings.push(Finding::new("time control", status, detail));
    } else if let Some(control) = spec.tc {
        driver.begin_game(&[], &crate::notice::warning).await?;
        let engine = driver.running().await?;
        engine.configure(&[], Setup { ponder: false, ..Setup::of(&probed.entrant) });
        let seen = try_clock(engine, control, margin_ms).await;
        // It is in the middle of a game.
        engine.condemn();
        let (status, detail) = seen.map_or_else(
            |error| (Status::Failed, error.to_string()),
            |detail| (Status::Ok, detail),
        );
        findings.push(Finding::new("time control", status, detail));
    }
    for (check, step, if_wrong) in &STEPS {
        let ponders = matches!(step, Step::Ponder);
        if !probed.can_play(step.control()?, ponders) {
            findings.push(Finding::new(
                check,
                Status::Skipped,
                "its profile rules this out".to_owned(),
            ));
            continue;
        }
        let options =
            Vec::from_iter(ponders.then(|| (probed.ponder_option().to_owned(), "true".to_owned())));
        let seen = step.run(&mut driver, &options, Setup::of(&probed.entrant), margin_ms).await;
        let (status, detail) =
            seen.map_or_else(|error| (*if_wrong, error.to_string()), |detail| (Status::Ok, detail));
        findings.push(Finding::new(check, status, detail));
    }
    Ok((probed, findings))
}
