//! Which of a run's games a command takes.

use std::ops::RangeInclusive;

use anyhow::{Context, Result};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use tachiai_core::experiment::Experiment;
use tachiai_core::game::{GameResult, Reason};

use crate::store::Filter;

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Which games")]
pub struct FilterArgs {
    /// Games by id: 7,20-29
    #[arg(long, value_name = "IDS", value_delimiter = ',', value_parser = id_range)]
    id: Vec<RangeInclusive<u64>>,

    /// Games of this player; given twice, the games between the two
    #[arg(long, value_name = "NAME")]
    player: Vec<String>,

    /// Games that this player won
    #[arg(long, value_name = "NAME")]
    winner: Option<String>,

    /// Games that this player lost
    #[arg(long, value_name = "NAME")]
    loser: Option<String>,

    /// Games with any of these results
    #[arg(long, value_delimiter = ',', value_parser = PossibleValuesParser::new(["black", "white", "draw"])
        .try_map(|name| GameResult::from_name(&name).context("not a result")))]
    result: Vec<GameResult>,

    /// Games that ended for any of these reasons
    #[arg(long, value_delimiter = ',', value_parser = PossibleValuesParser::new(Reason::NAMES.map(|entry| entry.1))
        .try_map(|name| Reason::from_name(&name).context("not a reason")))]
    reason: Vec<Reason>,

    /// Games from this opening of the book, counted from 1
    #[arg(long, value_name = "N")]
    opening: Option<u32>,

    /// Games of at least this many plies
    #[arg(long, value_name = "N")]
    min_plies: Option<u32>,

    /// Games of at most this many plies
    #[arg(long, value_name = "N")]
    max_plies: Option<u32>,

    /// Include the games that finished beyond a run's stopping point
    #[arg(long)]
    all: bool,
}

fn id_range(text: &str) -> Result<RangeInclusive<u64>> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    let range = first.trim().parse().ok().zip(last.trim().parse().ok()).map(|(a, b)| a..=b);
    range.filter(|range| !range.is_empty()).context("expected an id, or a range such as 20-29")
}

impl FilterArgs {
    pub fn resolve(self, experiment: &Experiment) -> Result<Filter> {
        let names = experiment.names();
        let player = |name: &String| tachiai_core::game::find_player(name, &names);
        Ok(Filter {
            with_surplus: self.all,
            ids: self.id,
            players: self.player.iter().map(player).collect::<Result<_>>()?,
            winner: self.winner.as_ref().map(player).transpose()?,
            loser: self.loser.as_ref().map(player).transpose()?,
            results: self.result,
            reasons: self.reason,
            plies: Some(self.min_plies.unwrap_or(0)..=self.max_plies.unwrap_or(u32::MAX)),
            opening: self.opening,
        })
    }
}
