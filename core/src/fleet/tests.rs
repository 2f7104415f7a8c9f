//! The dispatcher, over simulated workers.

use std::collections::BTreeMap;

use super::{Dispatcher, Event, Status, Ticket};
use crate::random::Random;

const STEP_MS: u64 = 100;
/// The moves after which a worker knows its pace.
const MOVES_TO_KNOW: u64 = 6;

#[derive(Clone, Copy)]
struct Machine {
    slots: usize,
    move_ms: u64,
    /// The chance that a job fails there.
    failure: f64,
}

const SOUND: Machine = Machine { slots: 2, move_ms: 10, failure: 0.0 };

#[derive(Clone, Copy)]
struct Played {
    job: u64,
    worker: usize,
    failed: bool,
}

#[derive(Default)]
struct Outcome {
    counted: BTreeMap<u64, Played>,
    /// Every copy that was finished, in that order.
    finished: Vec<Played>,
    /// Whether the first copy of each job to be given out failed.
    first_failed: BTreeMap<u64, bool>,
    left_out: Vec<String>,
    took_ms: u64,
}

/// Plays until the first `jobs` count. With a stopping rule there are always more to give.
/// `moves` gives each copy's length, and `is_cursed` the jobs that fail everywhere.
fn simulate(
    machines: &[Machine],
    jobs: u64,
    stops: bool,
    seed: u64,
    moves: fn(&mut Random) -> u64,
    is_cursed: fn(u64) -> bool,
) -> Outcome {
    let (mut dispatcher, mut random) =
        (Dispatcher::<u64, Played>::new(5000, stops), Random::new(seed));
    let mut running: Vec<BTreeMap<Ticket, (u64, Played)>> = vec![BTreeMap::new(); machines.len()];
    let (mut outcome, mut seen, mut submitted) = (Outcome::default(), vec![0; machines.len()], 0);
    let mut began = vec![None; machines.len()];
    while outcome.counted.range(..jobs).count() < jobs as usize {
        outcome.took_ms += STEP_MS;
        let now = outcome.took_ms;
        assert!(now < 3_600_000, "the run is stuck");
        dispatcher.advance(STEP_MS);
        for (worker, machine) in machines.iter().enumerate() {
            let name = &worker.to_string();
            for (ticket, (_, played)) in running[worker].extract_if(.., |_, copy| copy.0 <= now) {
                outcome.finished.push(played);
                dispatcher.finish(name, ticket, played, played.failed);
            }
            let tickets: Vec<Ticket> = running[worker].keys().copied().collect();
            let knows =
                began[worker].is_some_and(|began| now >= began + MOVES_TO_KNOW * machine.move_ms);
            let status = Status {
                name,
                free: machine.slots - tickets.len(),
                seen: seen[worker],
                tickets: &tickets,
                pace: knows.then_some(machine.move_ms as f64),
            };
            // The workers ignore it, so stale copies come back too.
            dispatcher.hear(name, &status);
        }
        dispatcher.set_progress(
            outcome.counted.len() as u64,
            jobs.saturating_sub(outcome.counted.len() as u64),
        );
        while dispatcher.room() > 0 && (stops || submitted < jobs) {
            dispatcher.submit(submitted);
            submitted += 1;
        }
        for event in dispatcher.decide() {
            match event {
                Event::Give { worker, ticket, job } => {
                    let worker: usize = worker.parse().unwrap();
                    let failed = is_cursed(job) || random.fraction() < machines[worker].failure;
                    outcome.first_failed.entry(job).or_insert(failed);
                    // A failure comes early.
                    let length = moves(&mut random) / if failed { 4 } else { 1 };
                    running[worker].insert(
                        ticket,
                        (now + length * machines[worker].move_ms, Played { job, worker, failed }),
                    );
                    seen[worker] = ticket;
                    began[worker].get_or_insert(now);
                }
                Event::Counts(played) => {
                    assert!(outcome.counted.insert(played.job, played).is_none())
                }
                Event::LeftOut(left_out) => outcome.left_out.push(left_out.worker),
                Event::TooSlow(..) => {}
            }
        }
    }
    outcome
}

fn usual_length(random: &mut Random) -> u64 {
    120 + random.below(240) as u64
}

#[test]
fn broken_workers_are_left_out_and_none_of_their_jobs_counts() {
    let broken = Machine { failure: 1.0, ..SOUND };
    for (machines, left_out) in [
        (&[broken, SOUND][..], &["0"][..]),
        (&[Machine { slots: 64, ..broken }, Machine { slots: 1, ..SOUND }], &["0"]),
        (&[broken, broken, SOUND], &["0", "1"]),
    ] {
        // One job that fails on two workers of three may well be the engine's fault.
        for (jobs, stops) in
            [(machines.len() as u64 - 1, false), (5, false), (100, false), (100, true)]
        {
            let mut outcome = simulate(machines, jobs, stops, 1, usual_length, |_| false);
            outcome.left_out.sort();
            assert!(outcome.counted.values().all(|played| !played.failed), "{jobs} {left_out:?}");
            assert!(jobs < 5 || outcome.left_out == left_out, "{jobs} {:?}", outcome.left_out);
        }
    }
}

#[test]
fn a_worker_that_fails_one_job_in_three_is_found() {
    let machines = [Machine { failure: 0.33, ..SOUND }, SOUND, SOUND, SOUND];
    let found = |&seed: &u64| {
        simulate(&machines, 400, true, seed, usual_length, |_| false).left_out == ["0"]
    };
    assert!((0..10).filter(found).count() >= 9);
}

#[test]
fn an_engine_that_fails_everywhere_keeps_its_forfeits() {
    let mut wrongly_left_out = 0;
    for (seed, failure) in
        (0..20).flat_map(|seed| [0.02, 0.1, 0.4, 0.8, 1.0].map(|failure| (seed, failure)))
    {
        let outcome = simulate(
            &[Machine { failure, ..SOUND }; 4],
            100,
            seed % 2 == 0,
            seed,
            usual_length,
            |_| false,
        );
        wrongly_left_out += outcome.left_out.len();
        // Under a stopping rule, a job that waits its turn may first be played as evidence.
        if outcome.left_out.is_empty() && seed % 2 == 1 {
            assert!(
                outcome
                    .counted
                    .values()
                    .all(|played| played.failed == outcome.first_failed[&played.job])
            );
        }
    }
    assert!(wrongly_left_out <= 2, "{wrongly_left_out}");
}

#[test]
fn an_opening_that_fails_everywhere_is_not_held_against_its_worker() {
    for jobs in [1, 2, 10, 200] {
        let outcome = simulate(&[SOUND; 3], jobs, false, 1, usual_length, |job| job % 199 == 0);
        assert!(outcome.left_out.is_empty() && outcome.counted[&0].failed, "{jobs}");
    }
}

#[test]
fn a_slow_worker_neither_holds_a_test_up_nor_wastes_the_others_jobs() {
    let mut machines = [Machine { slots: 1, ..SOUND }; 16];
    let without = simulate(&machines[1..], 500, true, 1, usual_length, |_| false);
    machines[0].move_ms *= 10;
    let with = simulate(&machines, 500, true, 1, usual_length, |_| false);
    assert!(
        with.took_ms < without.took_ms * 105 / 100 && with.finished.len() < 530,
        "{} {}",
        with.took_ms,
        with.finished.len()
    );
}

#[test]
fn a_slow_workers_copy_does_not_count_even_if_it_is_short_and_comes_first() {
    let machines = [Machine { slots: 16, move_ms: 1000, failure: 0.0 }, SOUND, SOUND];
    let outcome = simulate(&machines, 100, true, 1, |random| [2, 300][random.below(2)], |_| false);
    assert!(outcome.finished.iter().any(|played| played.worker == 0));
    assert!(outcome.counted.values().all(|played| played.worker != 0));
}

#[test]
fn a_slow_worker_plays_while_a_long_match_can_afford_it() {
    let outcome =
        simulate(&[Machine { move_ms: 50, ..SOUND }, SOUND], 200, false, 1, usual_length, |_| {
            false
        });
    let slow_jobs: Vec<u64> = outcome
        .counted
        .values()
        .filter(|played| played.worker == 0)
        .map(|played| played.job)
        .collect();
    assert!(slow_jobs.len() > 20 && slow_jobs.iter().all(|&job| job < 195), "{slow_jobs:?}");
}

#[test]
fn the_lead_over_a_job_that_does_not_come_back_is_bounded() {
    let mut dispatcher = Dispatcher::<u64, u64>::new(5000, true);
    let (mut seen, mut counted) = (0, 0);
    for job in 0..100 {
        let tickets = if seen == 0 { &[][..] } else { &[1] };
        dispatcher.hear("a", &Status { name: "a", free: 1, seen, tickets, pace: Some(10.0) });
        dispatcher.submit(job);
        for event in dispatcher.decide() {
            match event {
                Event::Give { ticket, job, .. } => {
                    seen = ticket;
                    (job > 0).then(|| dispatcher.finish("a", ticket, job, false));
                }
                _ => counted += 1,
            }
        }
    }
    assert_eq!(counted, 11);
}
