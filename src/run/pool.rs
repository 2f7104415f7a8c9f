//! The engine processes of one slot: reused between games, restarted after a fault.

use anyhow::{Context, Result};
use futures_util::future::join_all;

use crate::prepare::stamp;
use crate::usi::{Engine, Setup};
use rsshogi::types::Color;
use tachiai_core::experiment::{Experiment, Placement};
use tachiai_core::game::PlayerId;
use tachiai_core::game::clock::Clock;
use tachiai_core::game::opening::Opening;
use tachiai_core::game::player::GameState;
use tachiai_core::game::referee::{Referee, Rules};
use tachiai_core::game::time_control::{ClockRule, TimeControl};

const START_ATTEMPTS: u32 = 3;

pub struct Pool<'a> {
    experiment: &'a Experiment,
    placement: &'a Placement,
    /// The slot's number, from 1, for the log.
    slot: usize,
    notice: &'a dyn Fn(String),
    /// The one used longest ago comes first.
    engines: Vec<(PlayerId, Engine)>,
}

impl<'a> Pool<'a> {
    pub fn new(
        experiment: &'a Experiment,
        placement: &'a Placement,
        slot: usize,
        notice: &'a dyn Fn(String),
    ) -> Self {
        Self { experiment, placement, slot, notice, engines: Vec::new() }
    }

    /// The engines of `players`, in order, ready for a new game. Trouble here is never scored against them.
    pub async fn seat<'p>(
        &'p mut self,
        players: &[PlayerId],
        options: &[(PlayerId, Vec<(String, String)>)],
    ) -> Result<impl Iterator<Item = &'p mut Engine> + use<'p>> {
        self.engines.retain(|(_, engine)| engine.is_usable());
        let restarts = |entry: &mut (PlayerId, Engine)| self.experiment.engines[entry.0].restart;
        join_all(self.engines.extract_if(.., restarts).map(|(_, engine)| engine.quit())).await;
        let is_idle = |entry: &(PlayerId, Engine)| !players.contains(&entry.0);
        while self.engines.iter().filter(|entry| is_idle(entry)).count()
            > self.placement.idle_engines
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

        Ok(self.engines[first..].iter_mut().map(|entry| &mut entry.1))
    }

    async fn ready(&mut self, player: PlayerId, options: &[(String, String)]) -> Result<Engine> {
        let (entrant, location) =
            (&self.experiment.engines[player], &self.placement.engines[player]);
        let mut kept = self
            .engines
            .iter()
            .position(|entry| entry.0 == player)
            .map(|at| self.engines.remove(at).1);
        let mut attempts = 0;
        loop {
            if kept.is_none() {
                attempts += 1;
                stamp::verify(&entrant.name, location)?;
            }
            let attempt = async {
                let is_new = kept.is_none();
                let mut engine = match kept.take() {
                    Some(engine) => engine,
                    None => self.start(player).await?,
                };
                engine.configure(options, Setup::of(entrant));
                engine.get_ready().await?;
                if is_new && entrant.warmup {
                    engine.warm_up(&self.warm_up_game(player)?).await?;
                }
                engine.await_new_game().await.map(|()| engine)
            };
            match attempt.await {
                Ok(engine) => return Ok(engine),
                Err(error) if attempts == START_ATTEMPTS => {
                    return Err(error).context(format!("after {START_ATTEMPTS} tries"));
                }
                Err(error) => {
                    let cause = error.to_string();
                    let cause = cause.lines().next().unwrap_or_default();
                    (self.notice)(format!("{cause}; starting it again"));
                }
            }
        }
    }

    /// The initial position, with the engine's own limit or a second, whichever is less.
    fn warm_up_game(&self, player: PlayerId) -> Result<GameState> {
        let own = self.experiment.clock(player, Color::Black, 0);
        let byoyomi = own.allowance().as_millis().min(1000) as u64;
        let control = match own.control() {
            TimeControl::Clock(rule) => {
                TimeControl::Clock(ClockRule { byoyomi, nodes: rule.nodes, ..ClockRule::ZERO })
            }
            fixed => fixed,
        };
        let (opening, clock) = (Opening::startpos(), Clock::new(control, Color::Black, 0, 0));
        Ok(GameState::new(
            Referee::new(&opening, Rules::UNLIMITED)?,
            &opening,
            [clock.clone(), clock],
        ))
    }

    async fn start(&self, player: PlayerId) -> Result<Engine> {
        let (entrant, location) =
            (&self.experiment.engines[player], &self.placement.engines[player]);
        let startup = self.experiment.timeouts.startup();
        let (mut started, _) =
            Engine::start(entrant, location, startup, &self.slot.to_string()).await?;
        started.configure(&location.options(entrant), Setup::of(entrant));
        Ok(started)
    }

    pub async fn quit(&mut self) {
        join_all(self.engines.drain(..).map(|(_, engine)| engine.quit())).await;
    }
}
