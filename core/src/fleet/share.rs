//! Sharing one worker's CPUs among runs.

use std::cmp::Reverse;

/// Each run that shares a worker keeps engines alive there. The others wait their turn.
pub const MOST_SHARING: usize = 8;

/// A run, as one worker sees it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Claim {
    pub priority: i32,
    /// When it joined the queue.
    pub since_ms: i64,
    /// The CPUs that one of its games takes.
    pub width: usize,
    pub playing: usize,
    /// CPU seconds that it has had here.
    pub used: f64,
    pub is_alive: bool,
    pub has_jobs: bool,
}

/// How many more games each run may start, with `cpus` free and room for `games` more.
pub fn offers(claims: &[Claim], mut cpus: usize, games: usize) -> Vec<usize> {
    let mut runs: Vec<usize> = (0..claims.len()).filter(|&run| claims[run].is_alive).collect();
    // If none has a job, the offers stand all the same, so that a new job starts at once.
    if runs.iter().any(|&run| claims[run].has_jobs) {
        runs.retain(|&run| claims[run].has_jobs);
    }
    runs.sort_by_key(|&run| (Reverse(claims[run].priority), claims[run].since_ms));
    runs.truncate(MOST_SHARING);
    let mut offers = vec![0; claims.len()];
    for _ in 0..games {
        let turn = |&run: &usize| {
            let Claim { priority, width, playing, used, .. } = claims[run];
            (Reverse(priority), (playing + offers[run]) * width, (1e3 * used) as u64)
        };
        // A narrow game never takes the place of a wide one, which would then wait for ever.
        let next = runs.iter().copied().min_by_key(turn).filter(|&run| claims[run].width <= cpus);
        let Some(run) = next else { break };
        offers[run] += 1;
        cpus -= claims[run].width;
    }
    offers
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cpus_go_by_priority_then_need_then_evenly() {
        let run = Claim { width: 1, is_alive: true, has_jobs: true, ..Claim::default() };
        let urgent = Claim { priority: 1, ..run };
        for (claims, cpus, expected) in [
            ([run, run], 4, [2, 2]),
            ([Claim { playing: 2, ..run }, run], 4, [1, 3]),
            ([Claim { used: 1.0, ..run }, run], 1, [0, 1]),
            ([run, urgent], 4, [0, 4]),
            ([run, Claim { has_jobs: false, ..urgent }], 4, [4, 0]),
            ([run, Claim { is_alive: false, ..urgent }], 4, [4, 0]),
            ([run, Claim { width: 4, ..run }], 8, [4, 1]),
            ([Claim { playing: 5, ..run }, Claim { width: 4, ..run }], 3, [0, 0]),
        ] {
            assert_eq!(offers(&claims, cpus, cpus), expected, "{claims:?}");
        }
    }
}
