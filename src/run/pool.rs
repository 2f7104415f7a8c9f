//! The engines of one slot, whose processes are kept between games.

use anyhow::Result;
use futures_util::future::join_all;
use tachiai_core::experiment::{Experiment, Location, Placement};
use tachiai_core::game::PlayerId;

use crate::usi::{Driver, Engine};

pub struct Pool<'a> {
    experiment: &'a Experiment,
    placement: &'a Placement,
    /// The slot's number, from 1, for the log.
    slot: usize,
    notice: &'a dyn Fn(String),
    /// The one used longest ago comes first.
    drivers: Vec<(PlayerId, Driver)>,
    /// An engine that is still in a game takes the next as part of it, and is not cleared.
    pub goes_on: bool,
}

impl<'a> Pool<'a> {
    pub fn new(
        experiment: &'a Experiment,
        placement: &'a Placement,
        slot: usize,
        notice: &'a dyn Fn(String),
    ) -> Self {
        Self { experiment, placement, slot, notice, drivers: Vec::new(), goes_on: false }
    }

    /// The engines of `players`, in order, ready for a new game. Trouble here is never scored against them.
    pub async fn seat<'p>(
        &'p mut self,
        players: &[PlayerId],
        options: &[(PlayerId, Vec<(String, String)>)],
    ) -> Result<impl Iterator<Item = &'p mut Engine> + use<'p>> {
        self.drivers.retain(|(_, driver)| driver.is_running());
        let restarts = |entry: &mut (PlayerId, Driver)| self.experiment.engines[entry.0].restart;
        quit_all(self.drivers.extract_if(.., restarts)).await;
        let is_idle = |entry: &(PlayerId, Driver)| !players.contains(&entry.0);
        while self.drivers.iter().filter(|entry| is_idle(entry)).count()
            > self.placement.idle_engines
            && let Some(oldest) = self.drivers.iter().position(is_idle)
        {
            self.drivers.remove(oldest).1.quit().await;
        }
        for &player in players {
            let options =
                options.iter().find(|entry| entry.0 == player).map_or(&[][..], |entry| &entry.1);
            let mut driver = self.take(player);
            if !(self.goes_on && driver.engine().is_some_and(|engine| engine.is_in_a_game())) {
                driver.begin_game(options, self.notice).await?;
            }
            self.drivers.push((player, driver));
        }
        let first = self.drivers.len() - players.len();
        Ok(self.drivers[first..].iter_mut().filter_map(|entry| entry.1.engine()))
    }

    fn take(&mut self, player: PlayerId) -> Driver {
        match self.drivers.iter().position(|entry| entry.0 == player) {
            Some(at) => self.drivers.remove(at).1,
            None => Driver::new(
                &self.experiment.engines[player],
                &Location {
                    gpu: self.placement.gpus.iter().cycle().nth(self.slot - 1).cloned(),
                    ..self.placement.engines[player].clone()
                },
                self.experiment.timeouts,
                &self.slot.to_string(),
            ),
        }
    }

    pub async fn quit(&mut self) {
        quit_all(self.drivers.drain(..)).await;
    }
}

async fn quit_all(drivers: impl Iterator<Item = (PlayerId, Driver)>) {
    join_all(drivers.map(async |(_, mut driver)| driver.quit().await)).await;
}
