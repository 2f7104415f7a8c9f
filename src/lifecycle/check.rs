//! The gate between a plan and the store: only a [`Checked`] plan can be previewed or committed.

use super::intent::{Mode, Place};
use super::outcome::Outcome;
use super::plan::{Plan, Stages};
use super::refusal::Refusal;
use super::stages;
use crate::prepare::room;

pub struct Checked(pub(super) Plan);

impl Plan {
    pub fn check(mut self) -> Result<Checked, Refusal> {
        self.warnings.extend(self.shape.judge()?);
        for (experiment, placement) in self.stages.each() {
            room::check(experiment, placement).map_err(Refusal::NoRoom)?;
        }
        let is_queued = self.instructions.mode == Mode::Enqueue;
        match &mut self.stages {
            Stages::New { stages, place: Place::Folder(folder), .. } => {
                if let Some(file) = folder.ancestors().find(|path| path.is_file()) {
                    return Err(Refusal::NotAFolder(file.to_owned()));
                }
                let has_second = stages.len() > 1
                    || stages.iter().any(|stage| stage.experiment.confirm.is_some());
                let waiting = stages::waiting_place(folder);
                let matters = stages::is_waiting(folder) || has_second && waiting.exists();
                if matters && !stages::is_leftover(folder) {
                    return Err(Refusal::InTheWay(waiting));
                }
                if is_queued && has_second && !stages::is_seen_from_above(folder) {
                    return Err(Refusal::HiddenStage(folder.clone()));
                }
            }
            Stages::New { .. } => {}
            Stages::Stored { first, later } => {
                for stage in std::iter::once(&mut *first).chain(later.as_mut()) {
                    if !stage.changed_engines.is_empty() {
                        return Err(Refusal::ChangedEngines(stage.changed_engines.clone()));
                    }
                    stage.warnings.retain(|warning| !self.warnings.contains(warning));
                    self.warnings.append(&mut stage.warnings);
                }
                let leads_on = first.outcome().is_some_and(Outcome::leads_on)
                    && later.as_ref().is_some_and(|later| later.has_work);
                let folder = first.run.store.folder();
                if is_queued && !first.has_work && !leads_on {
                    return Err(Refusal::NothingToQueue(folder.to_owned()));
                }
                let has_second =
                    stages::is_waiting(folder) || first.run.experiment.confirm.is_some();
                if is_queued && has_second && !stages::is_seen_from_above(folder) {
                    return Err(Refusal::HiddenStage(folder.to_owned()));
                }
            }
        }
        Ok(Checked(self))
    }
}
