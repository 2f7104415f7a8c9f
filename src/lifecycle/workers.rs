//! The flags that send a run's games to workers. A queued run stores them as flags, since those
//! keep their meaning in every release.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use clap::{Args, FromArgMatches};
use tachiai_core::experiment::{Amendment, Experiment, Placement};

use crate::cluster::{Access, Bus, ClusterExecutor, Storage, Terms, speed};
use crate::os::Interrupts;
use crate::run::{Observer, Run, Stop};
use crate::settings::Seconds;

const USUAL_LEASE: Seconds = Seconds(30_000);
const USUAL_KEEP: Seconds = Seconds(86_400_000);

#[derive(Args, Clone, Default)]
pub struct Workers {
    #[command(flatten)]
    access: Access,
    /// Runs of a higher priority come first, in the queue and for workers [default: 0]
    #[arg(long, value_name = "N", allow_negative_numbers = true, help_heading = "Cluster")]
    pub priority: Option<i32>,
    /// Seconds of silence after which a worker's job goes to another [default: 30]
    #[arg(long, value_name = "SECONDS", help_heading = "Cluster")]
    lease: Option<Seconds>,
    /// Give each worker clocks in inverse proportion to its speed, beside this machine's
    #[arg(long, requires = "nats", help_heading = "Cluster")]
    scale_clocks: bool,
    /// How many servers of a NATS cluster keep the run's streams [default: 1]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=5), help_heading = "Cluster")]
    nats_replicas: Option<u8>,
    /// Seconds that a killed run's results wait on the server for `resume` [default: 86400]
    #[arg(long, value_name = "SECONDS", help_heading = "Cluster")]
    nats_keep: Option<Seconds>,
}

pub struct Cluster {
    bus: Bus,
    terms: Terms,
    pub amendment: Option<Amendment>,
}

impl Workers {
    pub fn are_asked_for(&self) -> bool {
        self.access.nats.is_some()
    }

    pub(super) fn hold_a_secret(&self) -> bool {
        self.access.nats.as_ref().is_some_and(|url| url.contains('@'))
    }

    pub fn check(&self) -> Result<()> {
        if self.are_asked_for() {
            ensure!(self.lease.is_none_or(|lease| lease.0 >= 100), "--lease must be 0.1 s or more");
            ensure!(
                self.nats_keep.is_none_or(|keep| keep.0 >= 1000),
                "--nats-keep must be 1 s or more"
            );
        }
        Ok(())
    }

    /// A warning for each flag that was given without `--nats`.
    pub fn unused(&self) -> Vec<String> {
        let given = self.tuning().into_iter().filter(|_| !self.are_asked_for());
        given.map(|(flag, _)| format!("--{flag} has no effect without --nats")).collect()
    }

    fn tuning(&self) -> Vec<(&'static str, String)> {
        let seconds = |Seconds(ms)| format!("{}.{:03}", ms / 1000, ms % 1000);
        let flags = [
            ("lease", self.lease.map(seconds)),
            ("nats-replicas", self.nats_replicas.map(|count| count.to_string())),
            ("nats-keep", self.nats_keep.map(seconds)),
        ];
        flags.into_iter().filter_map(|(flag, value)| Some((flag, value?))).collect()
    }

    /// With files by absolute path.
    pub(super) fn to_flags(&self) -> Result<Vec<String>> {
        let mut values = [self.access.flags()?, self.tuning()].concat();
        values.extend(self.priority.map(|priority| ("priority", priority.to_string())));
        let flags = values.into_iter().map(|(flag, value)| format!("--{flag}={value}"));
        Ok(flags.chain(self.scale_clocks.then(|| "--scale-clocks".to_owned())).collect())
    }

    pub fn from_flags(flags: &[String]) -> Result<Self> {
        let command = Self::augment_args(clap::Command::new("queue").no_binary_name(true));
        let parsed =
            command.try_get_matches_from(flags).and_then(|found| Self::from_arg_matches(&found));
        parsed.context("cannot read the run's stored --nats flags")
    }

    /// `None` without `--nats`.
    pub(super) async fn connect(&self, experiment: &Experiment) -> Result<Option<Cluster>> {
        let Some(bus) = self.access.connect().await? else { return Ok(None) };
        let duration =
            |given: Option<Seconds>, usual| Duration::from_millis(given.unwrap_or(usual).0);
        let storage = Storage {
            replicas: self.nats_replicas.unwrap_or(1),
            keep: duration(self.nats_keep, USUAL_KEEP),
        };
        let terms = Terms {
            lease: duration(self.lease, USUAL_LEASE),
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
        let (experiment, folder) = (&run.experiment, run.store.folder());
        let executor =
            ClusterExecutor::start(self.bus, experiment, placement, folder, self.terms).await?;
        run.play(executor, observer, interrupts).await
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn every_flag_is_stored_as_it_was_given() {
        let given = "--nats=tls://host:1 --nats-creds=/a --nats-ca=/b --nats-cert=/c --nats-key=/d \
                     --lease=0.250 --nats-replicas=3 --nats-keep=60.000 --priority=-2 --scale-clocks";
        let given: Vec<String> = given.split(' ').map(str::to_owned).collect();
        assert_eq!(Workers::from_flags(&given).unwrap().to_flags().unwrap(), given);
        let known = Workers::augment_args(clap::Command::new("queue")).get_arguments().count();
        assert_eq!(known, given.len());
    }
}
