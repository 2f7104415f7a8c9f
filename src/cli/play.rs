//! Playing a run, new or resumed, to its report and its exit code.

use anyhow::Result;

use super::cluster::{Cluster, ClusterArgs};
use super::ending::{self, HookFlag};
use super::flags::log::LogArgs;
use super::flags::serve::ServeFlag;
use super::output::{ReportArgs, ReportFormat};
use super::progress::ProgressView;
use super::{Exit, complain, preview, say};
use crate::csa::Lobby;
use crate::lab::stages;
use crate::os::Interrupts;
use crate::report::Snapshot;
use crate::report::format::Printable;
use crate::run::{LocalExecutor, Run, Stop};

use tachiai_core::experiment::StopRule;
use tachiai_core::experiment::{Amendment, Experiment, Format, Placement};
use tachiai_core::schedule::Ending;
use tachiai_core::stats::pool;
use tachiai_core::stats::sprt::Verdict;

/// How a run is played and shown this time. Only the hook is stored.
#[derive(clap::Args)]
pub struct PlayArgs {
    #[command(flatten)]
    pub report: ReportArgs,

    #[command(flatten)]
    pub serve: ServeFlag,

    #[command(flatten)]
    pub hook: HookFlag,

    #[command(flatten)]
    pub log: LogArgs,
    #[command(flatten)]
    pub cluster: ClusterArgs,

    /// Whether `queue` plays it, among others.
    #[arg(skip)]
    pub in_queue: bool,
}

/// Where the games are played.
pub enum Backend {
    Here(Option<std::sync::Arc<Lobby>>),
    Cluster(Box<Cluster>),
}

impl Backend {
    pub fn amendment(&self) -> Option<Amendment> {
        match self {
            Self::Here(_) => None,
            Self::Cluster(cluster) => cluster.amendment.clone(),
        }
    }
}

impl PlayArgs {
    /// Opens all that the run will need from outside, so that a refusal comes before it is stored.
    pub async fn prepare(&self, experiment: &Experiment, placement: &Placement) -> Result<Backend> {
        if let Some(cluster) = self.cluster.connect(experiment).await? {
            return Ok(Backend::Cluster(Box::new(cluster)));
        }
        let lobby = Lobby::open(experiment, placement)?;
        lobby.as_ref().inspect(|lobby| say(&format!("CSA players log in at {}", lobby.address)));
        Ok(Backend::Here(lobby))
    }

    /// Plays the run, and then carries out its orders.
    pub async fn play(
        &self,
        mut run: Run,
        placement: &Placement,
        backend: Backend,
        interrupts: &mut Interrupts,
    ) -> Exit {
        let folder = run.store.folder().to_owned();
        if let Err(error) =
            self.hook.begin(&folder, run.schedule.ending().is_none(), !self.in_queue)
        {
            return complain(&error, Exit::Failed);
        }
        let is_built = run.experiment.engines.iter().all(|engine| engine.commit.is_some());
        let exit = self.play_and_report(run, placement, backend, interrupts).await;
        let concluded = self.hook.conclude(&folder, exit, interrupts).await;
        if is_built && matches!(exit, Exit::Done | Exit::H0Accepted) {
            stages::remove_builds(&folder);
        }
        concluded
    }

    /// Standard output holds one document, so a run that is not the command's last reports aside.
    fn print_report(&self, run: &Run, exit: Exit) -> Result<()> {
        let (folder, options) = (run.store.folder(), pool::Options::default());
        let goes_on =
            exit == Exit::Done && (stages::is_waiting(folder) || stages::second(folder).is_some());
        if self.report.format == ReportFormat::Table || !(goes_on || self.in_queue) {
            return self.report.print_run(&run.store, &options, &Default::default());
        }
        let blocks = Printable::blocks(&Snapshot::take(&run.store)?.report(&options));
        say(&crate::report::document::for_terminal(&blocks, false));
        Ok(())
    }

    async fn play_and_report(
        &self,
        mut run: Run,
        placement: &Placement,
        backend: Backend,
        interrupts: &mut Interrupts,
    ) -> Exit {
        run.keep_going = placement.keep_going;
        let folder = run.store.folder().display().to_string();
        say(&format!("{}; stored in {folder}", preview::headline(&run.experiment, placement)));
        match &backend {
            Backend::Here(_) => preview::warnings(&run.experiment, placement)
                .iter()
                .for_each(|warning| say(&format!("warning: {warning}"))),
            Backend::Cluster(cluster) => {
                say(&format!("workers play the games, through {}", cluster.server()));
                preview::small_book(&run.experiment)
                    .inspect(|warning| say(&format!("warning: {warning}")));
            }
        }
        let nats = if matches!(backend, Backend::Cluster(_)) { " --nats URL" } else { "" };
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
        let exit = match self.play_versions(&mut run, placement, backend, interrupts).await {
            Ok(Stop::Ended(Ending::NoPairing)) => {
                say(
                    "error: the next round cannot be paired without a rematch; the standings so far follow\n  help: with at most half as many rounds as players, that never happens",
                );
                Exit::Failed
            }
            Ok(Stop::Ended(ending)) => exit_code(&run.experiment, ending),
            Ok(Stop::Interrupted | Stop::Paused) => {
                say(&format!("Interrupted. {go_on}"));
                return Exit::Interrupted;
            }
            Err(error) => {
                complain(&error, Exit::Failed);
                ending::note_failure(run.store.folder(), &error);
                if crate::store::Store::is_run(run.store.folder()) {
                    say(&go_on);
                }
                return Exit::Failed;
            }
        };
        let printed = self.print_report(&run, exit);
        server.into_iter().for_each(|server| server.linger());
        // A closed pipe must not turn a failed test into a pass.
        match printed.map_err(|error| complain(&error, Exit::BadInput)) {
            Ok(()) | Err(Exit::Done) => exit,
            Err(_) => Exit::Failed,
        }
    }

    pub(super) async fn play_out(
        &self,
        run: &mut Run,
        placement: &Placement,
        backend: Backend,
        interrupts: &mut Interrupts,
    ) -> Result<Stop> {
        let mut view = ProgressView::new(run, self.log.fills_the_terminal())?;
        match backend {
            Backend::Here(lobby) => {
                let executor = LocalExecutor::new(run.experiment.clone(), placement.clone(), lobby);
                run.play(executor, &mut view, interrupts).await
            }
            Backend::Cluster(cluster) => cluster.play(run, placement, &mut view, interrupts).await,
        }
    }
}

fn exit_code(experiment: &Experiment, ending: Ending) -> Exit {
    let is_one_test = matches!(
        (&experiment.format, experiment.stop),
        (Format::Sprt | Format::Match, Some(StopRule::Sprt(_)))
    );
    match ending {
        _ if !is_one_test => Exit::Done,
        Ending::Decided(Verdict::H1) => Exit::Done,
        Ending::Decided(Verdict::H0) => Exit::H0Accepted,
        _ => Exit::Undecided,
    }
}
