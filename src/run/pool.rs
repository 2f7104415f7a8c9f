//! The engine processes of one slot: reused between games, restarted after a fault.

use anyhow::{Context, Result};
use futures_util::future::join_all;

use super::slot::{Report, Slot};
use crate::config::stamp;
use crate::game::PlayerId;
use crate::usi::Engine;

const START_ATTEMPTS: u32 = 3;

pub struct Pool<'a> {
    slot: &'a Slot,
    /// The one used longest ago comes first.
    engines: Vec<(PlayerId, Engine)>,
}

impl<'a> Pool<'a> {
    pub fn new(slot: &'a Slot) -> Self {
        Self { slot, engines: Vec::new() }
    }

    /// The engines of `players`, in order, ready for a new game. Trouble here is never scored against them.
    pub async fn seat<'p>(
        &'p mut self,
        players: &[PlayerId],
        options: &[(PlayerId, Vec<(String, String)>)],
    ) -> Result<impl Iterator<Item = &'p mut Engine> + use<'p>> {
        self.engines.retain(|(_, engine)| engine.is_usable());
        let is_idle = |entry: &(PlayerId, Engine)| !players.contains(&entry.0);
        while self.engines.iter().filter(|entry| is_idle(entry)).count()
            > self.slot.plan.idle_engines
            && let Some(oldest) = self.engines.iter().position(is_idle)
        {
            self.engines.remove(oldest).1.quit().await;
        }
        for &player in players {
            let options =
                options.iter().find(|entry| entry.0 == player).map_or(&[][..], |entry| &entry.1);
            let engine = self.ready(player, options).await?;
            self.engines.push((player, engine));
        }
        let first = self.engines.len() - players.len();
        for (_, engine) in &mut self.engines[first..] {
            engine.new_game().await;
        }
        Ok(self.engines[first..].iter_mut().map(|entry| &mut entry.1))
    }

    async fn ready(&mut self, player: PlayerId, options: &[(String, String)]) -> Result<Engine> {
        let plan = &self.slot.plan.engines[player];
        let mut kept = self
            .engines
            .iter()
            .position(|entry| entry.0 == player)
            .map(|at| self.engines.remove(at).1);
        let mut attempts = 0;
        loop {
            if kept.is_none() {
                attempts += 1;
                stamp::verify(plan)?;
            }
            let attempt = async {
                let mut engine = match kept.take() {
                    Some(engine) => engine,
                    None => self.start(player).await?,
                };
                engine.configure(options, plan.setup());
                engine.get_ready().await.map(|()| engine)
            };
            match attempt.await {
                Ok(engine) => return Ok(engine),
                Err(error) if attempts == START_ATTEMPTS => {
                    return Err(error).context(format!("after {START_ATTEMPTS} tries"));
                }
                Err(error) => {
                    let cause = error.to_string();
                    let cause = cause.lines().next().unwrap_or_default();
                    self.slot.report(Report::Notice(format!("{cause}; starting it again")));
                }
            }
        }
    }

    async fn start(&self, player: PlayerId) -> Result<Engine> {
        let Slot { plan, log, index, .. } = self.slot;
        let engine = &plan.engines[player];
        let log = log.as_ref().map(|log| log.labelled(format!("[{}] {}", index + 1, engine.name)));
        let (mut started, _) =
            Engine::start(&engine.name, &engine.launch()?, plan.timeouts.startup(), log).await?;
        started.configure(&engine.options, engine.setup());
        Ok(started)
    }

    pub async fn quit(self) {
        join_all(self.engines.into_iter().map(|(_, engine)| engine.quit())).await;
    }
}
