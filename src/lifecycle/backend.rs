//! Where a run's games are played: on this machine, or by workers.

use std::sync::Arc;

use anyhow::Result;
use tachiai_core::experiment::{Amendment, Experiment, Placement};

use super::workers::{Cluster, Workers};
use crate::csa::Lobby;
use crate::notice;
use crate::os::Interrupts;
use crate::run::{LocalExecutor, Observer, Run, Stop};

pub enum Backend {
    Here(Option<Arc<Lobby>>),
    Cluster(Box<Cluster>),
}

impl Backend {
    /// Opens all that the run will need from outside, so that a failure comes before it is stored.
    pub async fn open(
        workers: &Workers,
        experiment: &Experiment,
        placement: &Placement,
    ) -> Result<Self> {
        if let Some(cluster) = workers.connect(experiment).await? {
            return Ok(Self::Cluster(Box::new(cluster)));
        }
        let lobby = Lobby::open(experiment, placement)?;
        if let Some(lobby) = &lobby {
            notice::status(format!("CSA players log in at {}", lobby.address));
        }
        Ok(Self::Here(lobby))
    }

    /// What the experiment needs in order to be played there.
    pub fn amendment(&self) -> Option<Amendment> {
        match self {
            Self::Here(_) => None,
            Self::Cluster(cluster) => cluster.amendment.clone(),
        }
    }

    /// The NATS server, if there is one.
    pub fn server(&self) -> Option<&str> {
        match self {
            Self::Here(_) => None,
            Self::Cluster(cluster) => Some(cluster.server()),
        }
    }

    pub async fn play(
        self,
        run: &mut Run,
        placement: &Placement,
        observer: &mut dyn Observer,
        interrupts: &mut Interrupts,
    ) -> Result<Stop> {
        match self {
            Self::Here(lobby) => {
                let executor = LocalExecutor::new(run.experiment.clone(), placement.clone(), lobby);
                run.play(executor, observer, interrupts).await
            }
            Self::Cluster(cluster) => cluster.play(run, placement, observer, interrupts).await,
        }
    }
}
