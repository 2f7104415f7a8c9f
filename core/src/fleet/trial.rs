//! Telling a broken machine from a broken engine, after a forfeit.
//!
//! The test never asks which engine forfeited. It asks only whether jobs fail on this worker more
//! often than on the others.

use statrs::function::factorial::ln_binomial;

/// The jobs, handed out after the forfeit, by which a worker is judged.
const SAMPLE: usize = 6;
/// If this many at the head of the sample are sound, the worker is cleared.
const SOUND_TO_CLEAR: usize = 2;
/// The further jobs of other workers that are worth waiting for.
const PATIENCE: u64 = 30;
/// The chance that a run leaves out a sound worker. Its trials share it, down to a floor.
const FALSE_ALARM: f64 = 0.01;
const LEAST_LEVEL: f64 = 1e-6;

/// Finished jobs, and those with a forfeit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Record {
    pub jobs: u64,
    pub failed: u64,
}

impl Record {
    pub fn add(&mut self, failed: bool) {
        self.jobs += 1;
        self.failed += u64::from(failed);
    }

    pub fn without(self, part: Self) -> Self {
        Self { jobs: self.jobs - part.jobs, failed: self.failed - part.failed }
    }
}

pub enum Finding {
    Cleared,
    /// With the record that shows it.
    Broken(Record),
}

pub struct Trial {
    pub opened_ms: u64,
    level: f64,
    /// Tickets in the order of handing out, since failures arrive early, and whether each failed.
    sample: Vec<(u64, Option<bool>)>,
    /// All that has arrived since the forfeit.
    arrived: Record,
    /// Once the worker's own evidence is in: how many jobs of others to wait for, in all.
    wait_until: Option<u64>,
}

impl Trial {
    /// The run's `nth` trial, from 1.
    pub fn new(nth: u64, opened_ms: u64) -> Self {
        let level = (FALSE_ALARM / (nth as f64 * (nth + 1) as f64)).max(LEAST_LEVEL);
        Self { opened_ms, level, sample: Vec::new(), arrived: Record::default(), wait_until: None }
    }

    pub fn wants_sample(&self) -> bool {
        self.sample.len() < SAMPLE
    }

    pub fn wants_witnesses(&self) -> bool {
        self.wait_until.is_some()
    }

    /// A machine that fails at once would otherwise swallow job after job.
    pub fn allows_jobs(&self) -> bool {
        self.wants_sample() || 2 * self.arrived.failed <= self.arrived.jobs
    }

    pub fn hand_out(&mut self, ticket: u64) {
        if self.wants_sample() {
            self.sample.push((ticket, None));
        }
    }

    pub fn take_back(&mut self, ticket: u64) {
        self.sample.retain(|entry| entry.0 != ticket);
    }

    pub fn finish(&mut self, ticket: u64, failed: bool) {
        self.arrived.add(failed);
        if let Some(entry) = self.sample.iter_mut().find(|entry| entry.0 == ticket) {
            entry.1 = Some(failed);
        }
    }

    /// `None` while more is to be learnt. `can_play` and `has_witness` say whether this worker, and
    /// one that is under no suspicion, will finish more jobs.
    pub fn judge(&mut self, others: Record, can_play: bool, has_witness: bool) -> Option<Finding> {
        let sound = self.sample.iter().take_while(|entry| entry.1 == Some(false)).count();
        if sound >= SOUND_TO_CLEAR || others.jobs == 0 && !has_witness {
            return Some(Finding::Cleared);
        }
        let mut own = Record::default();
        self.sample.iter().filter_map(|entry| entry.1).for_each(|failed| own.add(failed));
        if own.jobs < SAMPLE as u64 {
            if can_play {
                return None;
            }
            own = self.arrived;
        }
        let stands_out = |others| own.failed >= 2 && chance(own, others) < self.level;
        if stands_out(others) {
            return Some(Finding::Broken(own));
        }
        let jobs = self.wait_until.unwrap_or(others.jobs + PATIENCE);
        let has_hope = has_witness && jobs > others.jobs && stands_out(Record { jobs, ..others });
        self.wait_until = Some(jobs);
        (!has_hope).then_some(Finding::Cleared)
    }
}

/// Fisher's exact test: the chance that `own` holds so many of the failures, if all workers are alike.
fn chance(own: Record, others: Record) -> f64 {
    let (jobs, failed) = (own.jobs + others.jobs, own.failed + others.failed);
    let ways = |held| ln_binomial(failed, held) + ln_binomial(jobs - failed, own.jobs - held);
    (own.failed..=own.jobs.min(failed))
        .map(|held| (ways(held) - ln_binomial(jobs, own.jobs)).exp())
        .sum()
}

#[test]
fn the_chance_is_that_of_the_lady_tasting_tea() {
    let record = |failed| Record { jobs: 4, failed };
    assert!((chance(record(4), record(0)) - 1.0 / 70.0).abs() < 1e-12);
    assert!((chance(record(3), record(1)) - 17.0 / 70.0).abs() < 1e-12);
}
