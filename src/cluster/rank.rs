//! Where a run stands among the others on its server.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::time::Instant;

use tachiai_core::fleet::share::MOST_SHARING;

use super::messages::{Beacon, SILENCE, VERSION};
use crate::text::count;

const MOST_RUNS: usize = 10_000;

#[derive(Default)]
pub struct Rank {
    others: HashMap<String, (Beacon, Instant)>,
    last_said: Option<String>,
}

impl Rank {
    pub fn hear(&mut self, run: String, beacon: Beacon) {
        // Another release's runs have other workers.
        if beacon.is_over || beacon.version != VERSION {
            self.others.remove(&run);
        } else if self.others.len() < MOST_RUNS {
            self.others.insert(run, (beacon, Instant::now()));
        }
    }

    /// A sentence, if the position has changed.
    pub fn news(&mut self, own: &Beacon) -> Option<String> {
        self.others.retain(|_, (_, heard)| heard.elapsed() < SILENCE);
        let rank = |beacon: &Beacon| (Reverse(beacon.priority), beacon.since_ms);
        let those = |holds: &dyn Fn(&Beacon) -> bool| {
            self.others.values().filter(|other| holds(&other.0)).count()
        };
        let ahead = those(&|other| rank(other) < rank(own));
        let higher = those(&|other| other.priority > own.priority);
        let equal = those(&|other| other.priority == own.priority);
        let runs = |number: usize| count(number as u64, "run");
        let effect = match (higher, equal) {
            _ if ahead >= MOST_SHARING => {
                format!("it waits while {MOST_SHARING} runs ahead of it have jobs")
            }
            (0, 0) => "it has the first call on the workers".to_owned(),
            (0, _) => format!("it shares the workers with {} of the same priority", runs(equal)),
            _ => format!("it gets the slots left by {} of higher priority", runs(higher)),
        };
        let text = format!(
            "this run is number {} of {} in the queue; {effect}",
            ahead + 1,
            self.others.len() + 1
        );
        let is_news = self.last_said.as_ref().map_or(!self.others.is_empty(), |last| *last != text);
        is_news.then(|| self.last_said.insert(text).clone())
    }
}
