//! What stands for cluster.rs in a build without the `cluster` feature.

use std::convert::Infallible;

use anyhow::{Result, ensure};
use tachiai_core::experiment::{Amendment, Experiment, Placement};

use crate::os::Interrupts;
use crate::run::{Observer, Run, Stop};

#[derive(clap::Args)]
pub struct ClusterArgs {
    #[arg(long, hide = true)]
    nats: Option<String>,
    /// Runs of a higher priority come first in the queue [default: 0]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    pub priority: Option<i32>,
}

pub struct Cluster {
    never: Infallible,
    pub amendment: Option<Amendment>,
}

impl ClusterArgs {
    pub async fn connect(&self, _: &Experiment) -> Result<Option<Cluster>> {
        ensure!(
            self.nats.is_none(),
            "this tachiai was built without --nats\n  help: build it with the `cluster` feature"
        );
        Ok(None)
    }
}

impl Cluster {
    pub fn server(&self) -> &str {
        match self.never {}
    }

    pub async fn play(
        self,
        _: &mut Run,
        _: &Placement,
        _: &mut dyn Observer,
        _: &mut Interrupts,
    ) -> Result<Stop> {
        match self.never {}
    }
}
