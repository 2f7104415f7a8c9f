//! What ShogiBench's worker asks beyond a run's settings.

use anyhow::{Context, Result, bail, ensure};

use crate::prepare::Resolved;

#[derive(Clone, Debug, Default)]
pub struct Batch {
    /// How much of each opening is played.
    pub book_plies: Option<usize>,
    /// After the opening.
    pub most_plies: Option<u32>,
    /// Whether to adjudicate as shogitest does, and not as fastchess.
    pub is_shogitest: bool,
    /// The CPUs to pin to, if any.
    pub cpus: Vec<usize>,
}

impl Batch {
    pub(super) fn apply(&self, resolved: &mut Resolved) -> Result<()> {
        let experiment = &mut resolved.experiment;
        experiment.adjudication.most_plies = self.most_plies;
        experiment.adjudication.in_plies = self.is_shogitest;
        experiment.engines.iter_mut().for_each(|engine| engine.last_score = self.is_shogitest);
        // The worker counts forfeits itself, and waits for every game of its batch.
        resolved.placement.keep_going = true;
        if !self.cpus.is_empty() {
            self.pin(resolved).context("-cpu-affinity")?;
        }
        Ok(())
    }

    fn pin(&self, Resolved { experiment, placement, .. }: &mut Resolved) -> Result<()> {
        let allowed = crate::os::allowed_cpus()?;
        if let Some(cpu) = self.cpus.iter().find(|cpu| !allowed.contains(cpu)) {
            bail!("CPU {cpu} is not one that this process may use");
        }
        let needed = placement.concurrency.saturating_mul(experiment.threads_per_game());
        ensure!(
            needed <= self.cpus.len(),
            "the games need {needed} CPUs, and the list has {}\n  help: lower -concurrency",
            self.cpus.len()
        );
        placement.cpus.clone_from(&self.cpus);
        Ok(())
    }
}
