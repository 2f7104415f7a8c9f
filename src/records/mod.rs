//! Game records: read and write.

mod closing;
pub mod csa;
pub mod diagram;
pub mod export;
pub mod hosted;
mod jkf;
pub mod jsonl;
mod kif;
mod main_line;
pub mod pgn;
pub mod read;
pub mod training;

use tachiai_core::experiment::Experiment;
use tachiai_core::game::Game;

/// A game with what a record says beside its moves.
#[derive(Clone, Copy)]
pub struct Entry<'a> {
    pub experiment: &'a Experiment,
    pub game: &'a Game,
}

impl Entry<'_> {
    /// Black's, then White's, each on one line.
    fn names(&self) -> [String; 2] {
        [self.game.summary.black, self.game.summary.white]
            .map(|id| crate::text::printable(self.experiment.name(id)))
    }

    fn started(&self, format: &str) -> Option<String> {
        local_start(self.game, format)
    }
}

/// The local time at which the game began, if that is known.
pub fn local_start(game: &Game, format: &str) -> Option<String> {
    let started = Some(game.summary.started_ms).filter(|&ms| ms != 0)?;
    let time = jiff::Timestamp::from_millisecond(started).ok()?;
    Some(time.to_zoned_datetime(jiff::tz::TimeZone::system()).strftime(format).to_string())
}
