//! The flags that send a run's games to workers.

use std::time::Duration;

use anyhow::{Result, ensure};
use tachiai_core::experiment::{Amendment, Experiment, Placement};

use crate::cluster::{Access, Bus, ClusterExecutor, Storage, Terms, speed};
use crate::os::Interrupts;
use crate::run::{Observer, Run, Stop};
use crate::settings::Seconds;

#[derive(clap::Args)]
pub struct ClusterArgs {
    #[command(flatten)]
    access: Access,
    /// Runs of a higher priority come first, in the queue and for workers [default: 0]
    #[arg(long, value_name = "N", allow_negative_numbers = true, help_heading = "Cluster")]
    pub priority: Option<i32>,
    /// Seconds of silence after which a worker's job goes to another
    #[arg(long, default_value = "30", value_name = "SECONDS", help_heading = "Cluster")]
    lease: Seconds,
    /// Give each worker clocks in inverse proportion to its speed, beside this machine's
    #[arg(long, requires = "nats", help_heading = "Cluster")]
    scale_clocks: bool,
    /// How many servers of a NATS cluster keep the run's streams
    #[arg(long, default_value = "1", value_name = "N", value_parser = clap::value_parser!(u8).range(1..=5), help_heading = "Cluster")]
    nats_replicas: u8,
    /// Seconds that a killed run's results wait on the server for `resume`
    #[arg(long, default_value = "86400", value_name = "SECONDS", help_heading = "Cluster")]
    nats_keep: Seconds,
}

pub struct Cluster {
    bus: Bus,
    terms: Terms,
    /// What the experiment needs in order to be played there.
    pub amendment: Option<Amendment>,
}

impl ClusterArgs {
    /// `None` without `--nats`.
    pub async fn connect(&self, experiment: &Experiment) -> Result<Option<Cluster>> {
        let Some(bus) = self.access.connect().await? else { return Ok(None) };
        ensure!(
            !experiment.engines.iter().any(|engine| engine.is_remote()),
            "a csa: player cannot take part in a run over --nats"
        );
        ensure!(self.lease.0 >= 100, "--lease must be 0.1 s or more");
        ensure!(self.nats_keep.0 >= 1000, "--nats-keep must be 1 s or more");
        let storage =
            Storage { replicas: self.nats_replicas, keep: Duration::from_millis(self.nats_keep.0) };
        let terms = Terms {
            lease: Duration::from_millis(self.lease.0),
            priority: self.priority.unwrap_or(0),
            storage,
        };
        let needs_speed = self.scale_clocks && experiment.reference_nps.is_none();
        let amendment =
            needs_speed.then(|| speed::measure(1)).transpose()?.map(Amendment::ReferenceNps);
        Ok(Some(Cluster { bus, terms, amendment }))
    }
}

impl Cluster {
    pub fn server(&self) -> &str {
        &self.bus.server
    }

    pub async fn play(
        self,
        run: &mut Run,
        placement: &Placement,
        observer: &mut dyn Observer,
        interrupts: &mut Interrupts,
    ) -> Result<Stop> {
        let executor = ClusterExecutor::start(
            self.bus,
            &run.experiment,
            placement,
            run.store.folder(),
            self.terms,
        )
        .await?;
        run.play(executor, observer, interrupts).await
    }
}
