//! Gives games one engine's scores in place of their players' own.

use std::path::Path;
use std::sync::Arc;

use anyhow::Result;
use tachiai_core::game::opening::Opening;
use tachiai_core::game::referee::{Referee, Rules};
use tachiai_core::game::{Game, PlayerId};

use super::analyst::Analyst;
use super::mishaps::Mishaps;
use super::pool::Pool;

pub struct Scorer {
    pub analyst: Arc<Analyst>,
    pub pool: Pool,
    pub mishaps: Mishaps,
    progress: Box<dyn FnMut()>,
    /// The games that wait for their scores, each with where it comes from.
    games: Vec<(Game, String)>,
    /// The game and the ply of each position to search.
    places: Vec<(usize, usize)>,
}

impl Scorer {
    pub fn new(analyst: Arc<Analyst>, pool: Pool, progress: Box<dyn FnMut()>) -> Self {
        Self {
            analyst,
            pool,
            mishaps: Mishaps::default(),
            progress,
            games: Vec::new(),
            places: Vec::new(),
        }
    }

    /// Returns the games that are done. Only the moves of `players` get scores, or all if that is empty.
    pub fn add(
        &mut self,
        mut game: Game,
        source: &Path,
        players: &[PlayerId],
    ) -> Result<Vec<Game>> {
        let source = format!("{}, game {}", source.display(), game.summary.id);
        game.searches.iter_mut().for_each(|search| search.score = None);
        let is_playable =
            Referee::new(&game.after(game.moves.len().saturating_sub(1)), Rules::UNLIMITED);
        let is_playable =
            is_playable.inspect_err(|cause| self.mishaps.skip(&source, cause)).is_ok();
        for at in game.opening_plies()..game.moves.len() {
            let is_wanted =
                players.is_empty() || players.contains(&game.summary.player(game.turn_after(at)));
            if is_playable && is_wanted {
                self.places.push((self.games.len(), at))
            } else {
                (self.progress)()
            }
        }
        self.games.push((game, source));
        if self.places.len().max(self.games.len()) < self.pool.batch_size() {
            Ok(Vec::new())
        } else {
            self.finish()
        }
    }

    /// Scores the games that wait.
    pub fn finish(&mut self) -> Result<Vec<Game>> {
        let positions: Vec<Opening> =
            self.places.iter().map(|&(game, at)| self.games[game].0.after(at)).collect();
        let engine = (&self.analyst, self.analyst.limit);
        let answers = self.pool.search(engine, &Vec::from_iter(&positions), &mut self.progress)?;
        for ((game, at), answer) in self.places.drain(..).zip(answers) {
            let (game, source) = &mut self.games[game];
            let search = at - game.opening_plies();
            match answer {
                Ok(found) => game.searches[search].score = found.opinion(),
                Err(cause) => {
                    self.mishaps.fail(&self.analyst, &format!("{source}, ply {}", at + 1), &cause)
                }
            }
        }
        Ok(self.games.drain(..).map(|game| game.0).collect())
    }
}
