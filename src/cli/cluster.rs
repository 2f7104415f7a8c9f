//! The flags that send a run's games to workers.

use std::time::Duration;

use anyhow::{Result, ensure};
use tachiai_core::experiment::{Amendment, Experiment, Placement};

use crate::cluster::{Access, Bus, ClusterExecutor, speed};
use crate::os::Interrupts;
use crate::run::{Observer, Run, Stop};
use crate::settings::Seconds;

#[derive(clap::Args)]
pub struct ClusterArgs {
    #[command(flatten)]
    access: Access,
    /// Seconds of silence after which a worker's job goes to another
    #[arg(long, default_value = "30", value_name = "SECONDS", help_heading = "Cluster")]
    lease: Seconds,
    /// Give each worker clocks in inverse proportion to its speed, beside this machine's
    #[arg(long, requires = "nats", help_heading = "Cluster")]
    scale_clocks: bool,
}

pub struct Cluster {
    bus: Bus,
    lease: Duration,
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
        let needs_speed = self.scale_clocks && experiment.reference_nps.is_none();
        let amendment =
            needs_speed.then(|| speed::measure(1)).transpose()?.map(Amendment::ReferenceNps);
        Ok(Some(Cluster { bus, lease: Duration::from_millis(self.lease.0), amendment }))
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
            self.lease,
        )
        .await?;
        run.play(executor, observer, interrupts).await
    }
}
