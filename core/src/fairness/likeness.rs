//! Telling that two engines search alike. The two games of a pair start from one position, so each
//! engine searches it once.

use crate::both;
use crate::game::Summary;
use crate::game::time_control::TimeControl;
use crate::language::{Text, counted};

/// Not quite all: an engine on a clock may leave a line out.
const ALIKE_SHARE: f64 = 0.95;
/// When time runs short, YaneuraOu searches its last depths less widely, and so differs from itself
/// in about a quarter of the openings. On a clock, searches may therefore part this many depths
/// before the end, in up to half of them.
const DEPTHS_SHAPED_BY_TIME: usize = 4;
/// Fewer moves than this can agree by force.
const FEWEST_MOVES: u32 = 5;

#[derive(Default)]
pub struct Likeness {
    compared: u64,
    alike: u64,
    /// Those that are alike, or differ only in their last depths.
    nearly_alike: u64,
    /// Pairs whose games went different ways.
    parted: u64,
}

impl Likeness {
    pub fn add(&mut self, [first, second]: [&Summary; 2]) {
        let work = |game: &Summary| game.effort.map(|side| side.nodes);
        let is_searched =
            first.effort.iter().all(|side| side.moves >= FEWEST_MOVES && side.nodes > 0);
        let is_same_game = first.fingerprint == second.fingerprint;
        // An engine that reports only its last depth can still be told by whole games.
        // On a clock, games that part prove nothing.
        let is_timed = first.effort.iter().any(|side| side.least_left_ms.is_some());
        let by_game =
            (is_searched && !is_timed).then(|| is_same_game && work(first) == work(second));
        let depths = first.first_search.agreement(&second.first_search);
        if let Some(is_alike) = depths.first().copied().or(by_game) {
            self.nearly_alike += u64::from(
                is_alike || depths.iter().take(DEPTHS_SHAPED_BY_TIME + 1).any(|&agree| agree),
            );
            self.compared += 1;
            self.alike += u64::from(is_alike);
            self.parted += u64::from(!is_same_game);
        }
    }

    pub fn sentence(
        &self,
        [a, b]: [&str; 2],
        control: TimeControl,
        fewest_pairs: u64,
    ) -> Option<Text> {
        let is_most = |pairs: u64| pairs as f64 >= ALIKE_SHARE * self.compared as f64;
        // With a fixed effort, games that part show a difference that comes after the opening.
        let is_fixed = matches!(control, TimeControl::Nodes(_) | TimeControl::Depth(_));
        let differ_later = is_fixed && !is_most(self.compared - self.parted);
        let is_alike = is_most(self.alike)
            || !is_fixed && is_most(self.nearly_alike) && 2 * self.alike >= self.compared;
        (self.compared >= fewest_pairs.max(1) && is_alike && !differ_later).then(|| {
            both!(
                "{a} and {b} search alike: the same scores and nodes from {alike} of {compared}. That is expected of a \
                 patch for speed or time use{aside}. Otherwise, check that each loads the files and options that you meant.",
                "{a} と {b} の探索は同じに見えます。開始局面 {compared}のうち {alike} 個で評価値とノード数が一致しました。\
                 高速化や時間配分{aside}なら正常です。そうでなければ、意図したファイルとオプションが読み込まれているか確認してください。",
                alike = if is_fixed { self.alike } else { self.nearly_alike },
                compared = counted(self.compared, "opening", "個"),
                aside = if is_fixed {
                    both!(", which only a clock can measure", "の変更（時間制でしか測れません）")
                } else {
                    both!(", or for the endgame", "、終盤だけの変更")
                }
            )
        })
    }
}
