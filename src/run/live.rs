//! What a slot shares with other threads.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tachiai_core::game::Game;

/// Only these first moves of a game are timed. They are alike in long games and short ones.
const TIMED_PLIES: usize = 16;
/// The time between two games is spread over this many moves.
const PLIES_IN_A_GAME: f64 = 120.0;
const FEWEST_SAMPLES: usize = 3;
const MOST_SAMPLES: usize = 31;

/// How long things have lately taken on this machine.
#[derive(Clone, Default)]
pub struct Pace(Arc<Mutex<Samples>>);

#[derive(Default)]
struct Samples {
    /// Two at a time, so that both engines are in each.
    moves: VecDeque<Duration>,
    /// From the end of a pair's first game to the start of its second.
    pauses: VecDeque<Duration>,
}

fn add(samples: &mut VecDeque<Duration>, since: Instant) {
    samples.truncate(MOST_SAMPLES - 1);
    samples.push_front(since.elapsed());
}

#[cfg_attr(not(feature = "cluster"), allow(dead_code, reason = "only workers ask"))]
impl Pace {
    /// For one move. It takes medians of what has finished, so an engine that hangs does not make its
    /// machine look slow.
    pub fn milliseconds(&self) -> Option<f64> {
        let median = |samples: &VecDeque<Duration>| {
            let mut sorted = Vec::from(samples.clone());
            sorted.sort();
            sorted
                .get(sorted.len().saturating_sub(1) / 2)
                .map_or(0.0, |time| 1000.0 * time.as_secs_f64())
        };
        let Samples { moves, pauses } = &*lock(&self.0);
        (moves.len() >= FEWEST_SAMPLES)
            .then(|| median(moves) / 2.0 + median(pauses) / PLIES_IN_A_GAME)
    }

    pub fn forget(&self) {
        *lock(&self.0) = Samples::default();
    }
}

/// The game that a slot is playing.
#[derive(Clone)]
pub struct LiveGame {
    /// With the start of the present sample of the pace.
    game: Arc<Mutex<Option<(Game, Instant)>>>,
    /// When this job's last game ended.
    paused: Arc<Mutex<Option<Instant>>>,
    is_abandoned: Arc<AtomicBool>,
    pace: Pace,
}

impl LiveGame {
    pub fn new(pace: Pace) -> Self {
        Self { game: Arc::default(), paused: Arc::default(), is_abandoned: Arc::default(), pace }
    }

    pub fn get(&self) -> Option<Game> {
        lock(&self.game).as_ref().map(|live| live.0.clone())
    }

    /// Copies only the moves that are new.
    pub fn update(&self, game: &Game) {
        match &mut *lock(&self.game) {
            Some((shown, since)) => {
                shown.moves.extend_from_slice(&game.moves[shown.moves.len()..]);
                shown.searches.extend_from_slice(&game.searches[shown.searches.len()..]);
                if game.searches.len() <= TIMED_PLIES && game.searches.len().is_multiple_of(2) {
                    add(&mut lock(&self.pace.0).moves, std::mem::replace(since, Instant::now()));
                }
            }
            none => {
                if let Some(since) = lock(&self.paused).take() {
                    add(&mut lock(&self.pace.0).pauses, since);
                }
                *none = Some((game.clone(), Instant::now()));
            }
        }
    }

    /// The pause after a forfeit is not timed: a restart would make the machine look slow.
    pub fn end_game(&self, was_forfeited: bool) {
        lock(&self.game).take();
        *lock(&self.paused) = (!was_forfeited).then(Instant::now);
    }

    pub fn begin_job(&self) {
        lock(&self.paused).take();
        self.is_abandoned.store(false, Ordering::Relaxed);
    }

    /// An abandoned job stops after the present move, and reports no more games.
    #[cfg(feature = "cluster")]
    pub fn abandon(&self) {
        self.is_abandoned.store(true, Ordering::Relaxed);
    }

    pub fn is_abandoned(&self) -> bool {
        self.is_abandoned.load(Ordering::Relaxed)
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
