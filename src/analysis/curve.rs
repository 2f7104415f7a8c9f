//! Win rate against value, in bins, with intervals that resample whole games.

use serde::Serialize;

use super::positions::Positions;
use tachiai_core::random::Random;
use tachiai_core::stats::binomial::wilson;

/// A bin's interval cannot be told from fewer games than this.
const FEWEST_GAMES: u64 = 10;

/// Sets of games drawn with replacement.
pub struct Resamples {
    pub count: usize,
    /// For each game, how often each set holds it.
    times: Vec<u8>,
}

impl Resamples {
    pub fn draw(games: usize, count: usize, seed: u64) -> Self {
        let (mut random, mut times) = (Random::new(seed), vec![0u8; games * count]);
        let mut drawn = vec![0u8; games];
        for set in 0..count {
            for _ in 0..games {
                let times = &mut drawn[random.below(games)];
                *times = times.saturating_add(1);
            }
            for (game, drawn) in drawn.iter_mut().enumerate() {
                times[game * count + set] = std::mem::take(drawn);
            }
        }
        Self { count, times }
    }

    /// Adds two of a game's figures to each set's totals, as often as the set holds the game.
    pub fn add(&self, game: usize, figures: [f32; 2], [first, second]: &mut [Vec<f32>; 2]) {
        let times = &self.times[game * self.count..][..self.count];
        for ((&times, first), second) in times.iter().zip(first).zip(second) {
            *first += f32::from(times) * figures[0];
            *second += f32::from(times) * figures[1];
        }
    }

    pub fn totals(&self) -> [Vec<f32>; 2] {
        [vec![0.0; self.count], vec![0.0; self.count]]
    }
}

#[derive(Clone, Copy, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Binning {
    /// Bins are centred on the multiples of this.
    pub width: u16,
    pub least_positions: u64,
    pub limit: i16,
}

#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Bin {
    pub centre: i32,
    pub mean_value: f64,
    pub positions: u64,
    pub games: u64,
    /// Sente's. A draw counts half.
    pub win_rate: f64,
    /// From resampling whole games.
    pub low: f64,
    pub high: f64,
    /// As if each position had a result of its own, and so too narrow.
    pub binomial_low: f64,
    pub binomial_high: f64,
}

struct Sums {
    positions: u64,
    games: u64,
    value: f64,
    points: f64,
    /// Each resample's positions and points.
    resampled: [Vec<f32>; 2],
}

impl Binning {
    /// The curve of `values` over the positions for which `holds`, or over all.
    pub fn curve(
        self,
        positions: &Positions,
        values: &[f32],
        holds: Option<&[bool]>,
        resamples: &Resamples,
    ) -> Vec<Bin> {
        let width = f32::from(self.width);
        let reach = (f32::from(self.limit) / width + 0.5) as usize;
        let empty = || Sums {
            positions: 0,
            games: 0,
            value: 0.0,
            points: 0.0,
            resampled: resamples.totals(),
        };
        let mut sums: Vec<Sums> = std::iter::repeat_with(empty).take(2 * reach + 1).collect();
        let mut in_game = vec![0u32; sums.len()];
        for (index, game) in positions.games.iter().enumerate() {
            if holds.is_some_and(|holds| {
                !holds[game.positions.clone()].iter().fold(false, |any, &x| any | x)
            }) {
                continue;
            }
            for at in game.positions.clone().filter(|&at| holds.is_none_or(|holds| holds[at])) {
                let place = values[at] / width + reach as f32 + 0.5;
                if let Some(bin) = sums.get_mut(place as usize).filter(|_| place >= 0.0) {
                    bin.value += f64::from(values[at]);
                    in_game[place as usize] += 1;
                }
            }
            for (bin, count) in sums.iter_mut().zip(&mut in_game).filter(|(_, count)| **count > 0) {
                let count = std::mem::take(count);
                let points = f64::from(count) * game.points;
                bin.positions += u64::from(count);
                bin.games += 1;
                bin.points += points;
                resamples.add(index, [count as f32, points as f32], &mut bin.resampled);
            }
        }
        let centres = (-(reach as i32)..).map(|bin| bin * i32::from(self.width));
        (sums.iter().zip(centres))
            .filter(|(bin, _)| bin.positions >= self.least_positions && bin.games >= FEWEST_GAMES)
            .map(|(bin, centre)| bin.finish(centre))
            .collect()
    }
}

impl Sums {
    fn finish(&self, centre: i32) -> Bin {
        let [counts, points] = &self.resampled;
        let held = counts.iter().zip(points).filter(|(count, _)| **count > 0.0);
        let mut rates: Vec<f64> = held.map(|(count, points)| f64::from(points / count)).collect();
        rates.sort_by(f64::total_cmp);
        let (size, tail) = (self.positions as f64, rates.len() / 40);
        let win_rate = self.points / size;
        // Games that all ended alike resample alike, and say only as much as so many games can.
        let (low, high) = match rates.get(tail).zip(rates.iter().nth_back(tail)) {
            Some((&low, &high)) if low < high => (low, high),
            _ => wilson(win_rate * self.games as f64, self.games as f64),
        };
        let (binomial_low, binomial_high) = wilson(self.points, size);
        let Self { positions, games, .. } = *self;
        let mean_value = self.value / size;
        Bin {
            centre,
            mean_value,
            positions,
            games,
            win_rate,
            low,
            high,
            binomial_low,
            binomial_high,
        }
    }
}
