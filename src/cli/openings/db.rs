use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::value_parser;

use super::{Destination, share};
use crate::books::engine_book::{MoveFilter, WinRates};
use crate::books::playing::HEADER;
use crate::cli::inputs::Reader;
use crate::cli::say;
use crate::text::count;

/// Make a YaneuraOu .db book of the moves with the best win rates
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  tachiai openings db runs/night --out night.db
  tachiai match nnue,name=booked,option.BookFile=night.db nnue --openings startpos")]
pub struct Args {
    /// Run folders, game records, or folders of either
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    /// How many moves of each game count
    #[arg(long, default_value_t = 32, value_name = "N")]
    plies: usize,

    /// The fewest games in which a move must have been played
    #[arg(long, default_value_t = 10, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    min_games: u32,

    /// The lowest win rate that a move may have
    #[arg(long, default_value_t = 0.4, value_name = "SHARE", value_parser = share)]
    min_win_rate: f64,

    /// The most moves to keep for a position
    #[arg(long, default_value_t = 1, value_name = "N", value_parser = value_parser!(u16).range(1..))]
    moves: u16,

    #[command(flatten)]
    destination: Destination,
}

impl Args {
    pub fn run(self) -> Result<()> {
        self.destination.check()?;
        let mut rates = WinRates::new(MoveFilter {
            plies: self.plies,
            least_games: self.min_games,
            least_win_rate: self.min_win_rate,
            most_moves: self.moves.into(),
        });
        Reader::read_all(&self.inputs, |game| rates.add(&game))?;
        let (entries, games) = (rates.entries(), count(rates.games, "game"));
        ensure!(
            !entries.is_empty(),
            "no move of {games} was played and won often enough\n  help: lower --min-games or --min-win-rate"
        );
        self.destination.write(&format!("{HEADER}\n{}", entries.concat()))?;
        say(&format!("Wrote {} from {games}.", count(entries.len() as u64, "position")));
        Ok(())
    }
}
