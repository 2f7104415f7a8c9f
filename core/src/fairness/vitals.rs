//! One engine's health record over a run.

use crate::both;
use crate::game::{Effort, Summary};
use crate::language::{self, Text};

/// With less thinking time than this, shares of it are noise.
const SHORTEST_MS: f64 = 1000.0;
const STARVED: f64 = 0.15;
/// A stretch of the night can be spoilt while the whole looks sound: this much waiting, in this
/// share of the games.
const STARVED_GAME: f64 = 0.3;
const STARVED_GAMES: f64 = 0.05;
/// The share of its time that an engine may get for nothing.
const FREE_TIME: f64 = 0.03;
/// Speed has drifted if the fastest quarter of the games and the slowest differ by this factor,
/// and by this many standard errors.
const DRIFT: f64 = 1.15;
const DRIFT_ERRORS: f64 = 5.0;
const FEWEST_IN_A_QUARTER: usize = 5;

#[derive(Clone, Debug, Default)]
pub struct Vitals {
    pub margin_moves: u64,
    pub excused_ms: u64,
    moves: u64,
    used_ms: f64,
    margin_ms: f64,
    /// Nodes, and the milliseconds that they took.
    work: (f64, f64),
    /// Milliseconds without a CPU, and in all.
    wait: (f64, f64),
    /// Starved games, and those long enough to tell.
    starved_games: (u64, u64),
    /// The logarithm of each game's speed.
    speeds: Vec<f32>,
    /// How many, and the first one's game.
    crashes: Option<(u64, u64)>,
}

impl Vitals {
    pub fn add(&mut self, game: &Summary, effort: &Effort) {
        let (health, used) = (&effort.health, effort.used_ms() as f64);
        self.moves += u64::from(effort.moves);
        self.used_ms += used;
        self.margin_moves += u64::from(health.margin_moves);
        self.margin_ms += health.margin_ms as f64;
        self.excused_ms = self.excused_ms.saturating_add(health.excused_ms);
        if health.crashed_off_turn {
            self.crashes.get_or_insert((0, game.id)).0 += 1;
        }
        // After a ponder hit, the nodes include those searched off the clock.
        if effort.nodes > 0 && health.ponder_hits == 0 {
            self.work = (self.work.0 + effort.nodes as f64, self.work.1 + used);
            // Workers differ in speed, and the report compares them.
            if used >= SHORTEST_MS / 10.0 && game.worker.is_none() {
                self.speeds.push((effort.nodes as f64 / used).ln() as f32);
            }
        }
        if let (Some(ran), Some(waited)) = (health.cpu_ms, health.cpu_wait_ms) {
            // Threads and pondering make the sum longer than the clock's time. Sleep, as for a GPU,
            // makes it shorter.
            let (waited, whole) = (waited as f64, (ran as f64 + waited as f64).max(used));
            self.wait = (self.wait.0 + waited, self.wait.1 + whole);
            if whole >= SHORTEST_MS / 2.0 {
                self.starved_games.0 += u64::from(waited >= STARVED_GAME * whole);
                self.starved_games.1 += 1;
            }
        }
    }

    /// Nodes a second.
    pub fn nps(&self) -> Option<f64> {
        (self.work.1 > 0.0).then(|| 1000.0 * self.work.0 / self.work.1)
    }

    /// The share of its thinking time that it spent waiting for a CPU.
    pub fn cpu_wait(&self) -> Option<f64> {
        (self.wait.1 > 0.0).then(|| self.wait.0 / self.wait.1)
    }

    pub(super) fn settled_wait(&self) -> Option<f64> {
        self.cpu_wait().filter(|_| self.wait.1 >= SHORTEST_MS)
    }

    pub fn starvation(&self, name: &str) -> Option<Text> {
        let (share, (starved, games)) = (self.settled_wait()?, self.starved_games);
        let figure = if share >= STARVED {
            both!(
                "{share:.0}% of its thinking time",
                "思考時間の {share:.0}%",
                share = 100.0 * share
            )
        } else if starved >= 4 && starved as f64 >= STARVED_GAMES * games as f64 {
            both!(
                "over {share:.0}% of its thinking time in {starved} of {games} games",
                "{games} 局中 {starved} 局で思考時間の {share:.0}% 以上",
                share = 100.0 * STARVED_GAME
            )
        } else {
            return None;
        };
        Some(both!(
            "{name} was starved: it waited for a CPU for {figure}. Stop other programs, or lower --concurrency.",
            "{name} は CPU が足りず、{figure} を CPU 待ちに費やしました。他のプログラムを止めるか、--concurrency を下げてください。",
            figure = figure
        ))
    }

    pub(super) fn drift(&self, name: &str) -> Option<Text> {
        let size = self.speeds.len() / 4;
        if size < FEWEST_IN_A_QUARTER {
            return None;
        }
        let quarters = self.speeds.chunks_exact(size).take(4).zip(0..);
        let quarters = quarters.map(|(speeds, place): (_, usize)| {
            let speeds = || speeds.iter().map(|&speed| f64::from(speed));
            let mean = speeds().sum::<f64>() / size as f64;
            let variance =
                speeds().map(|speed| (speed - mean).powi(2)).sum::<f64>() / (size - 1) as f64;
            (mean, variance, place)
        });
        let mut quarters: Vec<_> = quarters.collect();
        quarters.sort_by(|a, b| a.0.total_cmp(&b.0));
        let error =
            (quarters.iter().map(|quarter| quarter.1).sum::<f64>() / 2.0 / size as f64).sqrt();
        let (slow, fast) = (quarters[0], quarters[3]);
        let quarter = |place: usize| Text {
            en: ["first", "second", "third", "last"][place].to_owned(),
            ja: ["最初", "2 番目", "3 番目", "最後"][place].to_owned(),
        };
        (fast.0 - slow.0 >= DRIFT.ln().max(DRIFT_ERRORS * error)).then(|| {
            both!(
                "{name}'s speed drifted: it was {loss:.0}% slower in the {slow} quarter of its games than in the {fast}. \
                 Check the machine's heat and its other work.",
                "{name} の NPS が途中で変わりました。対局を 4 等分すると、{slow}の区間は{fast}の区間より {loss:.0}% 遅くなっています。\
                 マシンの温度と他の負荷を確認してください。",
                loss = 100.0 * (1.0 - (slow.0 - fast.0).exp()),
                slow = quarter(slow.2),
                fast = quarter(fast.2)
            )
        })
    }

    pub(super) fn overtime(&self, name: &str) -> Option<Text> {
        (self.margin_moves >= 3 && self.margin_ms >= FREE_TIME * self.used_ms).then(|| {
            both!(
                "{name} was late on {late} of {moves}, and only the margin saved it; that is {share:.0}% of its time. \
                 Make it keep more time back, or lower --margin.",
                "{name} は {moves}中 {late} 手で時間を超過し、マージンで救われました（思考時間の {share:.0}%）。\
                 エンジン側の余裕を増やすか、--margin を下げてください。",
                late = self.margin_moves,
                moves = language::moves(self.moves),
                share = 100.0 * self.margin_ms / self.used_ms.max(1.0)
            )
        })
    }

    pub(super) fn free_time(&self, name: &str) -> Option<Text> {
        let excused = self.excused_ms as f64;
        (excused >= (FREE_TIME * self.used_ms).max(SHORTEST_MS)).then(|| {
            both!(
                "{name} was excused {excused:.1} s, beside the {charged:.1} s that it was charged: the runner was held up, or \
                 the engine was slow to stop pondering.",
                "{name} は消費時間 {charged:.1} 秒のほかに {excused:.1} 秒を免除されました。\
                 tachiai の処理が遅れたか、エンジンの先読み（ponder）の停止が遅かったためです。",
                excused = excused / 1000.0,
                charged = self.used_ms / 1000.0
            )
        })
    }

    pub(super) fn crashes(&self, name: &str) -> Option<Text> {
        let (crashes, first) = self.crashes?;
        Some(both!(
            "{name} crashed off turn in {games}, which ended before it had to move (first id {first}).",
            "{name} は {games}で相手の手番中に異常終了しましたが、手番が来る前に終局しました（最初は対局 {first}）。",
            games = language::games(crashes)
        ))
    }
}
