//! What a slot shares with other threads.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tachiai_core::game::Game;

/// Only these first moves of a game are timed. They are alike in long games and short ones.
const TIMED_PLIES: usize = 16;
const FEWEST_SAMPLES: usize = 3;
const MOST_SAMPLES: usize = 31;

/// How long this machine's latest moves took, two at a time, so that both engines are in each sample.
#[derive(Clone, Default)]
pub struct Pace(Arc<Mutex<VecDeque<Duration>>>);

#[cfg_attr(not(feature = "cluster"), allow(dead_code, reason = "only workers ask"))]
impl Pace {
    /// The median of finished moves, so an engine that hangs does not make its machine look slow.
    pub fn milliseconds(&self) -> Option<f64> {
        let mut samples = Vec::from(lock(&self.0).clone());
        samples.sort();
        (samples.len() >= FEWEST_SAMPLES).then(|| 500.0 * samples[samples.len() / 2].as_secs_f64())
    }

    pub fn forget(&self) {
        lock(&self.0).clear();
    }
}

/// The game that a slot is playing.
#[derive(Clone)]
pub struct LiveGame {
    /// With the start of the present sample of the pace.
    game: Arc<Mutex<Option<(Game, Instant)>>>,
    is_abandoned: Arc<AtomicBool>,
    pace: Pace,
}

impl LiveGame {
    pub fn new(pace: Pace) -> Self {
        Self { game: Arc::default(), is_abandoned: Arc::default(), pace }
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
                    let mut samples = lock(&self.pace.0);
                    samples.truncate(MOST_SAMPLES - 1);
                    samples.push_front(std::mem::replace(since, Instant::now()).elapsed());
                }
            }
            none => *none = Some((game.clone(), Instant::now())),
        }
    }

    pub fn clear(&self) {
        lock(&self.game).take();
    }

    /// An abandoned job stops after the present move, and reports no more games.
    pub fn set_abandoned(&self, is_abandoned: bool) {
        self.is_abandoned.store(is_abandoned, Ordering::Relaxed);
    }

    pub fn is_abandoned(&self) -> bool {
        self.is_abandoned.load(Ordering::Relaxed)
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
