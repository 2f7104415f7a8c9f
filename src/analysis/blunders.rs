//! How often an engine's own evaluation collapses from one of its moves to its next.

use serde::Serialize;

use tachiai_core::game::{Game, PlayerId};
use tachiai_core::stats::binomial::wilson;

pub const DEFAULT_DROP: i32 = 500;
/// Scores are cut to this first: from won to a little less won is no blunder.
const DECIDED: i32 = 2000;
/// Between the bands of the evaluation before the move.
const EDGES: [i32; 4] = [-1000, -300, 300, 1000];
const EXAMPLES: usize = 3;

pub struct Blunders {
    least_drop: i32,
    players: Vec<[Band; EDGES.len() + 1]>,
    games: u64,
}

#[derive(Clone, Default)]
struct Band {
    moves: u64,
    blunders: u64,
    total_drop: u64,
    worst: Vec<Blunder>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Blunder {
    pub game: u64,
    /// The move after which the evaluation fell, from 1.
    pub ply: usize,
    pub before: i32,
    pub after: i32,
}

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct BlunderReport {
    pub least_drop: i32,
    pub games: u64,
    pub players: Vec<PlayerBlunders>,
}

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct PlayerBlunders {
    pub name: String,
    pub bands: Vec<BandReport>,
}

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct BandReport {
    /// The evaluation before the move was at least `from` and below `to`.
    pub from: Option<i32>,
    pub to: Option<i32>,
    pub moves: u64,
    pub blunders: u64,
    pub rate: Option<f64>,
    pub rate_low: Option<f64>,
    pub rate_high: Option<f64>,
    pub mean_drop: Option<f64>,
    pub worst: Vec<Blunder>,
}

impl Blunders {
    pub fn new(least_drop: i32) -> Self {
        Self { least_drop, players: Vec::new(), games: 0 }
    }

    /// Returns whether the game holds one of the worst blunders so far.
    pub fn add(&mut self, game: &Game) -> bool {
        let sides: [PlayerId; 2] = [game.summary.black, game.summary.white];
        let known = self.players.len().max(sides[0].max(sides[1]) + 1);
        self.players.resize_with(known, Default::default);
        self.games += 1;
        let mut is_example = false;
        let first = usize::from(game.start.contains(" w ")) + game.opening_plies();
        for (at, three) in game.searches.windows(3).enumerate() {
            let Some(scores) = three[0].score.zip(three[2].score) else { continue };
            let [before, after] =
                [scores.0, scores.1].map(|s| s.centipawns().clamp(-DECIDED, DECIDED));
            // A lost game has no room left to fall.
            if before - self.least_drop < -DECIDED {
                continue;
            }
            let band = EDGES.partition_point(|&edge| edge <= before);
            let band = &mut self.players[sides[(first + at) % 2]][band];
            band.moves += 1;
            if before - after >= self.least_drop {
                let ply = game.opening_plies() + at + 1;
                band.blunders += 1;
                band.total_drop += (before - after) as u64;
                band.worst.push(Blunder { game: game.summary.id, ply, before, after });
                band.worst.sort_by_key(|blunder| blunder.after - blunder.before);
                band.worst.truncate(EXAMPLES);
                is_example |= band.worst.iter().any(|blunder| blunder.game == game.summary.id);
            }
        }
        is_example
    }

    /// Of the `most_players` who made the most scored moves, in the order of `names`.
    pub fn report(&self, names: &[String], most_players: usize) -> BlunderReport {
        let moves = |player: usize| self.players[player].iter().map(|band| band.moves).sum::<u64>();
        let mut chosen: Vec<usize> = (0..self.players.len()).filter(|&id| moves(id) > 0).collect();
        chosen.sort_by_key(|&player| std::cmp::Reverse(moves(player)));
        chosen.truncate(most_players);
        chosen.sort_unstable();
        let players = chosen.into_iter().map(|player| PlayerBlunders {
            name: names[player].clone(),
            bands: self.players[player]
                .iter()
                .enumerate()
                .map(|(at, band)| band.report(at))
                .collect(),
        });
        BlunderReport { least_drop: self.least_drop, games: self.games, players: players.collect() }
    }
}

impl Band {
    fn report(&self, index: usize) -> BandReport {
        let (blunders, moves) = (self.blunders as f64, self.moves as f64);
        let (low, high) = wilson(blunders, moves.max(1.0));
        let [rate, rate_low, rate_high] =
            [blunders / moves, low, high].map(|figure| (self.moves > 0).then_some(figure));
        BandReport {
            from: index.checked_sub(1).map(|edge| EDGES[edge]),
            to: EDGES.get(index).copied(),
            moves: self.moves,
            blunders: self.blunders,
            rate,
            rate_low,
            rate_high,
            mean_drop: (self.blunders > 0).then(|| self.total_drop as f64 / blunders),
            worst: self.worst.clone(),
        }
    }
}

impl BlunderReport {
    /// The games that the report points to.
    pub fn games_named(&self) -> impl Iterator<Item = u64> {
        let bands = self.players.iter().flat_map(|player| &player.bands);
        bands.flat_map(|band| &band.worst).map(|blunder| blunder.game)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use tachiai_core::game::notation::{STARTPOS_SFEN, parse_moves};
    use tachiai_core::game::{Score, Search, Summary};

    #[test]
    fn a_fall_is_charged_to_the_move_before_it_by_the_evaluation_then() {
        // One move is from the book, so the first score is White's.
        let scores = [100, 2900, -700, 2100, -750, 300].map(Score::Cp).map(Some);
        let game = Game {
            summary: Summary::bare(7, 0, 1, None),
            start: STARTPOS_SFEN.to_owned(),
            moves: parse_moves("5i5h 5a5b 5h5i 5b5a 5i5h 5a5b 5h5i").unwrap(),
            searches: scores.map(|score| Search { score, ..Search::default() }).to_vec(),
            detail: None,
            last_lines: None,
            reproduction: None,
            lines: Vec::new(),
            candidates: Vec::new(),
            notes: Vec::new(),
        };
        let mut blunders = Blunders::new(DEFAULT_DROP);
        blunders.add(&game);
        let report = blunders.report(&["black".into(), "white".into()], 2);
        let counts = |player: usize| -> Vec<(u64, u64)> {
            report.players[player].bands.iter().map(|band| (band.moves, band.blunders)).collect()
        };
        assert_eq!(counts(0), [(0, 0), (0, 0), (0, 0), (0, 0), (2, 1)]);
        assert_eq!(counts(1), [(0, 0), (1, 0), (1, 1), (0, 0), (0, 0)]);
        assert_eq!(
            report.players[1].bands[2].worst,
            [Blunder { game: 7, ply: 2, before: 100, after: -700 }]
        );
    }
}
