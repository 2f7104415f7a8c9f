//! Sorting each pairing's games into the rows of its splits.

use std::collections::HashMap;

use anyhow::Result;
use tachiai_core::game::strategy::{Rook, Strategy};
use tachiai_core::game::turning::{Phase, plies_decided};
use tachiai_core::random::mix;
use tachiai_core::stats::split::Split;

use crate::report::digest::Played;
use crate::store::Store;

const FEWEST_GAMES: usize = 100;
/// The phases take each game's scores, which are slow to read. A larger run gives a sample.
const MOST_GAMES_READ: u64 = 5000;

#[derive(Default)]
pub struct Pairing {
    pub players: [u32; 2],
    pub strategies: Split,
    pub colors: Split,
    pub rooks: Split,
    pub phases: Split,
}

impl Pairing {
    pub fn all(&self) -> [&Split; 4] {
        [&self.strategies, &self.colors, &self.rooks, &self.phases]
    }
}

pub fn pairings(played: &[Played], store: &Store) -> Result<Vec<Pairing>> {
    let mut played = played.to_vec();
    played.sort_unstable_by_key(|game| (game.players, game.opening));
    let groups = played.chunk_by(|one, other| one.players == other.players);
    let groups: Vec<&[Played]> = groups.filter(|games| games.len() >= FEWEST_GAMES).collect();
    let games = || groups.iter().copied().flatten();

    let mut rooks: HashMap<u32, [bool; 2]> = HashMap::new();
    store.each_opening(games().map(|game| game.opening), |number, opening| {
        let ranges = |strategy: Strategy| strategy.rooks().map(|rook| rook == Rook::Ranging);
        rooks.extend(Strategy::of(&opening).map(|strategy| (number, ranges(strategy))));
    })?;
    let total = games().count() as u64;
    // Both games of a pair are in the sample, or neither.
    let is_read = |game: &Played| mix(game.opening.into()) % total < MOST_GAMES_READ;

    let mut pairings = Vec::new();
    for games in &groups {
        let mut pairing = Pairing { players: games[0].players, ..Pairing::default() };
        for game in *games {
            let (opening, result) = (game.opening, usize::from(game.half_points));
            let color = usize::from(!game.first_is_sente);
            pairing.colors.add(opening, color, result);
            if let Some(&ranges @ [sente, gote]) = rooks.get(&opening) {
                pairing.strategies.add(opening, 2 * usize::from(sente) + usize::from(gote), result);
                if sente != gote {
                    pairing.rooks.add(opening, ranges[color].into(), result);
                }
            }
            if result != 1
                && is_read(game)
                && let Some(phase) = phase(game, store)?
            {
                pairing.phases.add(opening, phase as usize, result);
            }
        }
        pairings.push(pairing);
    }
    Ok(pairings)
}

fn phase(game: &Played, store: &Store) -> Result<Option<Phase>> {
    store.with_scores(game.id, |start, last_first| {
        let (plies, mut fields) = (u32::from(game.plies), start.split(' ').skip(1));
        let sente_moved_last = (fields.next() != Some("w")) == (plies % 2 == 1);
        let number: u32 = fields.nth(1).and_then(|number| number.parse().ok()).unwrap_or(1);
        let sente_won = (game.half_points == 2) == game.first_is_sente;
        let decided = plies_decided(last_first, sente_won == sente_moved_last)?;
        Some(Phase::of_ply((number + plies).saturating_sub(1 + decided)))
    })
}
