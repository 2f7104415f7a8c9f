//! Playing a run, new or resumed, to its report and its exit code.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, ensure};

use super::output::ReportArgs;
use super::serve::ServeFlag;
use super::{Exit, complain, preview, say};
use crate::cluster::{Access, Bus, ClusterExecutor, speed};
use crate::config::git::BUILDS_FOLDER;
use crate::config::plan::StopRule;
use crate::config::settings::Seconds;
use crate::config::{Format, Plan};
use crate::csa::Lobby;
use crate::os::Interrupts;
use crate::report::progress::ProgressView;
use crate::run::{LocalExecutor, Run, Stop};
use crate::schedule::Ending;
use crate::stats::pool;
use crate::stats::sprt::Verdict;
use crate::usi::Log;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Topic {
    /// Every line to and from each engine, with its time
    Usi,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct LogArgs {
    /// What to log, on standard error
    #[arg(long, value_name = "TOPIC")]
    log: Option<Topic>,

    /// Append the USI log to this file instead
    #[arg(long, value_name = "FILE")]
    log_file: Option<PathBuf>,
}

impl LogArgs {
    pub fn open(&self) -> Result<Option<Log>> {
        let Some(path) = &self.log_file else {
            return Ok(self.log.map(|_| Log::new(std::io::stderr())));
        };
        Ok(Some(Log::new(crate::os::open_to_append(path)?)))
    }
}

/// How a run is played and shown this time. None of it is stored.
#[derive(clap::Args)]
pub struct PlayArgs {
    #[command(flatten)]
    pub report: ReportArgs,

    #[command(flatten)]
    serve: ServeFlag,

    #[command(flatten)]
    log: LogArgs,

    #[command(flatten)]
    access: Access,

    /// Seconds of silence after which a worker's job goes to another
    #[arg(long, default_value = "30", value_name = "SECONDS", help_heading = "Cluster")]
    lease: Seconds,

    /// Give each worker clocks in inverse proportion to its speed, beside this machine's
    #[arg(long, requires = "nats", help_heading = "Cluster")]
    scale_clocks: bool,
}

/// Where the games are played.
pub enum Venue {
    Here(LocalExecutor),
    Cluster(Box<Bus>),
}

impl PlayArgs {
    pub fn open_log(&self) -> Result<Option<Log>> {
        self.log.open()
    }

    /// Opens all that the run will need from outside, so that a refusal comes before it is stored.
    pub async fn prepare(&self, plan: &mut Plan, log: Option<Log>) -> Result<Venue> {
        if let Some(bus) = self.access.connect().await? {
            ensure!(
                !plan.engines.iter().any(|engine| engine.is_remote()),
                "a csa: player cannot take part in a run over --nats"
            );
            ensure!(self.lease.0 >= 100, "--lease must be 0.1 s or more");
            if self.scale_clocks && plan.reference_nps.is_none() {
                plan.reference_nps = Some(speed::measure(1)?);
            }
            return Ok(Venue::Cluster(Box::new(bus)));
        }
        let lobby = Lobby::open(plan)?;
        lobby.as_ref().inspect(|lobby| say(&format!("CSA players log in at {}", lobby.address)));
        Ok(Venue::Here(LocalExecutor::new(plan.clone(), log, lobby)))
    }

    pub async fn play(&self, mut run: Run, venue: Venue, interrupts: &mut Interrupts) -> Exit {
        let folder = run.store.folder().display().to_string();
        say(&format!("{}; stored in {folder}", preview::headline(&run.plan)));
        match &venue {
            Venue::Here(_) => preview::warnings(&run.plan)
                .iter()
                .for_each(|warning| say(&format!("warning: {warning}"))),
            Venue::Cluster(bus) => say(&format!("workers play the games, through {}", bus.server)),
        }
        let nats = if self.access.nats.is_some() { " --nats URL" } else { "" };
        let go_on =
            format!("The finished games are stored. Go on with: tachiai resume {folder}{nats}");
        let server = match self.serve.start(run.store.folder()) {
            Ok(server) => server,
            Err(error) => {
                complain(&error, Exit::BadInput);
                say(&format!("Nothing was played. Go on with: tachiai resume {folder}"));
                return Exit::BadInput;
            }
        };
        let exit = match self.play_out(&mut run, venue, interrupts).await {
            Ok(Stop::Ended(Ending::NoPairing)) => {
                say(
                    "error: the next round cannot be paired without a rematch; the standings so far follow\n  help: with at most half as many rounds as players, that never happens",
                );
                Exit::Failed
            }
            Ok(Stop::Ended(ending)) => exit_code(&run.plan, ending),
            Ok(Stop::Interrupted) => {
                say(&format!("Interrupted. {go_on}"));
                return Exit::Interrupted;
            }
            Err(error) => {
                complain(&error, Exit::Failed);
                say(&go_on);
                return Exit::Failed;
            }
        };
        if exit != Exit::Undecided && run.plan.engines.iter().all(|engine| engine.commit.is_some())
        {
            let _ = std::fs::remove_dir_all(run.store.folder().join(BUILDS_FOLDER));
        }
        let printed = self.report.print_run(&run.store, &pool::Options::default());
        server.into_iter().for_each(|server| server.linger());
        // A closed pipe must not turn a failed test into a pass.
        match printed.map_err(|error| complain(&error, Exit::BadInput)) {
            Ok(()) | Err(Exit::Done) => exit,
            Err(_) => Exit::Failed,
        }
    }

    async fn play_out(
        &self,
        run: &mut Run,
        venue: Venue,
        interrupts: &mut Interrupts,
    ) -> Result<Stop> {
        let mut view =
            ProgressView::new(run, self.log.log.is_some() && self.log.log_file.is_none())?;
        match venue {
            Venue::Here(executor) => run.play(executor, &mut view, interrupts).await,
            Venue::Cluster(bus) => {
                let lease = Duration::from_millis(self.lease.0);
                let executor =
                    ClusterExecutor::start(*bus, &run.plan, run.store.folder(), lease).await?;
                run.play(executor, &mut view, interrupts).await
            }
        }
    }
}

fn exit_code(plan: &Plan, ending: Ending) -> Exit {
    let is_one_test = matches!(
        (&plan.format, plan.stop),
        (Format::Sprt | Format::Match, Some(StopRule::Sprt(_)))
    );
    match ending {
        _ if !is_one_test => Exit::Done,
        Ending::Decided(Verdict::H1) => Exit::Done,
        Ending::Decided(Verdict::H0) => Exit::H0Accepted,
        _ => Exit::Undecided,
    }
}
