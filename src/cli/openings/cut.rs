use std::collections::HashSet;
use std::path::PathBuf;

use anyhow::{Result, ensure};

use super::Destination;
use crate::books;
use crate::cli::inputs::Reader;
use crate::cli::say;
use crate::text::count;
use tachiai_core::game::opening::Opening;

/// Cut openings from games: their first moves, each position once
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tachiai openings cut floodgate/ --plies 30 --out move30.sfen")]
pub struct Args {
    /// Run folders, game records, or folders of either
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    /// How many moves to take. A game that is no longer is left out
    #[arg(long, alias = "ply", value_name = "N")]
    plies: usize,

    #[command(flatten)]
    destination: Destination,
}

impl Args {
    pub fn run(self) -> Result<()> {
        self.destination.check()?;
        let (mut openings, mut seen) = (Vec::new(), HashSet::new());
        let reader = Reader::read_all(&self.inputs, |game| {
            if game.moves.len() > self.plies {
                let opening = Opening::new(&game.start, game.moves[..self.plies].to_vec());
                // A mate problem has no key, since no game can be played from it.
                openings.extend(
                    books::key(&opening).is_ok_and(|key| seen.insert(key)).then_some(opening),
                );
            }
            Ok(())
        })?;
        ensure!(
            !openings.is_empty(),
            "no game goes on past ply {}\n  help: lower --plies",
            self.plies
        );
        self.destination.write_openings(&openings)?;
        say(&format!(
            "Cut {} from {}.",
            count(openings.len() as u64, "opening"),
            count(reader.games, "game")
        ));
        Ok(())
    }
}
