//! Who is reading, so that a server which closes can wait until each page has the last state.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// A page asks every second. One that is silent for this long has been closed.
const PAGE_IS_GONE: Duration = Duration::from_secs(5);
/// A script cannot say that it is done, so it gets the time for one more request.
const TIME_FOR_A_SCRIPT: Duration = Duration::from_secs(2);
const LONGEST_WAIT: Duration = Duration::from_secs(20);
const MOST_PAGES: usize = 256;

pub enum Reader {
    /// By a number that the page has drawn.
    Page(u32),
    /// The page has the last state, or is being closed.
    Leaving(u32),
    /// A browser that is loading a page, which will then ask for itself.
    Arriving,
    Script,
}

#[derive(Default)]
pub struct Audience(Mutex<Attendance>);

#[derive(Default)]
struct Attendance {
    /// When each was last answered.
    pages: HashMap<u32, Instant>,
    arrival: Option<Instant>,
    script: Option<Instant>,
    is_answering: bool,
    is_closing: bool,
}

impl Audience {
    /// `answer` is told whether the server is closing.
    pub fn serve<T>(&self, reader: Reader, answer: impl FnOnce(bool) -> T) -> T {
        let is_closing = {
            let mut known = self.lock();
            known.is_answering = true;
            known.is_closing
        };
        let reply = answer(is_closing);
        let (mut known, now) = (self.lock(), Instant::now());
        known.is_answering = false;
        match reader {
            Reader::Page(id) => {
                known.pages.retain(|&other, seen| other != id && seen.elapsed() < LONGEST_WAIT);
                if known.pages.len() < MOST_PAGES {
                    known.pages.insert(id, now);
                }
            }
            Reader::Leaving(id) => drop(known.pages.remove(&id)),
            Reader::Arriving => known.arrival = Some(now),
            Reader::Script => known.script = Some(now),
        }
        reply
    }

    /// Returns once every page has left.
    pub fn see_off(&self) {
        let began = Instant::now();
        let is_within = |limit, seen: &Instant| seen.elapsed() < limit;
        let has_a_script = {
            let mut known = self.lock();
            known.is_closing = true;
            known.script.is_some_and(|seen| is_within(TIME_FOR_A_SCRIPT, &seen))
        };
        let is_awaited = || {
            let known = self.lock();
            known.is_answering
                || known.pages.values().any(|seen| is_within(PAGE_IS_GONE, seen))
                || known.arrival.is_some_and(|seen| is_within(TIME_FOR_A_SCRIPT, &seen))
                || has_a_script && is_within(TIME_FOR_A_SCRIPT, &began)
        };
        while is_within(LONGEST_WAIT, &began) && is_awaited() {
            std::thread::sleep(Duration::from_millis(20));
        }
    }

    fn lock(&self) -> MutexGuard<'_, Attendance> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
