//! What stands for workers.rs in a build without the `cluster` feature.

use std::convert::Infallible;

use anyhow::{Result, bail};
use tachiai_core::experiment::{Amendment, Experiment, Placement};

use crate::os::Interrupts;
use crate::run::{Observer, Run, Stop};

const NOT_BUILT: &str =
    "this tachiai was built without --nats\n  help: build it with the `cluster` feature";

#[derive(clap::Args, Clone, Default)]
pub struct Workers {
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

impl Workers {
    pub fn are_asked_for(&self) -> bool {
        self.nats.is_some()
    }

    pub(super) fn hold_a_secret(&self) -> bool {
        false
    }

    pub fn check(&self) -> Result<()> {
        if self.are_asked_for() { bail!(NOT_BUILT) } else { Ok(()) }
    }

    pub fn unused(&self) -> Vec<String> {
        Vec::new()
    }

    pub(super) fn to_flags(&self) -> Result<Vec<String>> {
        bail!(NOT_BUILT)
    }

    pub fn from_flags(_: &[String]) -> Result<Self> {
        bail!(NOT_BUILT)
    }

    pub(super) async fn connect(&self, _: &Experiment) -> Result<Option<Cluster>> {
        self.check().map(|()| None)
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
