//! The run that a visit's games go into. Its first player is our own engine.

use std::path::Path;

use anyhow::{Result, ensure};
use rsshogi::types::Color;
use tachiai_core::experiment::{Amendment, Entrant, Experiment, MAX_PLAYERS, Placement};
use tachiai_core::game::Game;

use crate::csa::conditions::Conditions;
use crate::lifecycle::commit;
use crate::prepare::probe::Probed;
use crate::store::Store;

pub struct Logbook {
    pub store: Store,
    experiment: Experiment,
}

impl Logbook {
    pub fn create(user: &str, own: &Probed, folder: Option<&Path>) -> Result<Self> {
        let engines = vec![Entrant { name: user.to_owned(), ..own.entrant.clone() }];
        let experiment = Experiment { engines, ..Experiment::imported([]) };
        let placement = Placement { engines: vec![own.location.clone()], ..Placement::default() };
        Ok(Self { store: commit::create_for_a_visit(&experiment, &placement, folder)?, experiment })
    }

    /// Fills in the game's players, and stores it. This waits for the game's end, so that no slow
    /// disk can cost time on the clock.
    pub fn add(&mut self, game: &mut Game, conditions: &Conditions) -> Result<()> {
        let (name, summary) =
            (&conditions.names[conditions.own.flip().to_index()], &mut game.summary);
        let known = self.experiment.engines.iter().position(|engine| engine.name == *name);
        let opponent = known.unwrap_or(self.experiment.engines.len());
        if known.is_none() {
            ensure!(opponent < MAX_PLAYERS, "a run holds at most {MAX_PLAYERS} players");
            let amendment = Amendment::Engine(Box::new(Entrant::recorded(name.clone())));
            self.store.amend(std::slice::from_ref(&amendment))?;
            self.experiment.amend(amendment);
        }
        (summary.black, summary.white) =
            if conditions.own == Color::Black { (0, opponent) } else { (opponent, 0) };
        summary.round = summary.id;
        self.store.add_game(game)?;
        self.store.rescue()?;
        Ok(())
    }
}
