//! Times a player without charging it for the runner's own delays.
//!
//! A pipe does not say when its data arrived. So the stopwatch wakes every [`TICK`], and knows
//! that it was held up when it wakes late. An answer found then may have been waiting since the
//! wake before, and the player gets the benefit of the doubt.

use std::future::poll_fn;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use tokio::time::{Instant, Sleep, sleep_until};

const TICK: Duration = Duration::from_millis(20);
/// Later than a timer fires on an idle machine.
const LATE: Duration = Duration::from_millis(5);
/// So late that the whole machine may have stood still, the player with it.
const FROZEN: Duration = Duration::from_millis(100);

pub struct Stopwatch {
    alarm: Pin<Box<Sleep>>,
    reading: Reading,
}

/// The stopwatch's arithmetic, apart from any timer.
struct Reading {
    /// Moves forward by each stretch that is excused.
    start: Instant,
    limit: Duration,
    last_wake: Instant,
    elapsed: Duration,
    /// When it was really started.
    began: Instant,
}

impl Reading {
    fn new(now: Instant, limit: Duration) -> Self {
        Self { start: now, limit, last_wake: now, elapsed: Duration::ZERO, began: now }
    }

    fn due(&self) -> Instant {
        (self.last_wake + TICK).min(self.start + self.limit)
    }

    fn wake(&mut self, now: Instant) {
        let lateness = now.saturating_duration_since(self.due());
        if lateness > FROZEN {
            self.start += now - self.last_wake;
        }
        let doubted = lateness > LATE && lateness <= FROZEN;
        self.elapsed = if doubted { self.last_wake } else { now } - self.start;
        self.last_wake = now;
    }

    fn is_over(&self) -> bool {
        self.last_wake >= self.start + self.limit
    }
}

impl Stopwatch {
    pub fn new() -> Self {
        let now = Instant::now();
        Self { alarm: Box::pin(sleep_until(now)), reading: Reading::new(now, Duration::ZERO) }
    }

    pub fn start(&mut self, limit: Duration) {
        self.reading = Reading::new(Instant::now(), limit);
    }

    /// Waits for `source`, unless the limit passes first.
    pub async fn race<T>(
        &mut self,
        mut source: impl FnMut(&mut Context<'_>) -> Poll<T>,
    ) -> Option<T> {
        if self.reading.is_over() {
            return None;
        }
        let mut arrival = poll_fn(|context| match source(context) {
            Poll::Ready(value) => Poll::Ready(Some(value)),
            Poll::Pending => self.poll_over(context).map(|()| None),
        })
        .await;
        if arrival.is_none() {
            // The timer may have been served before the source.
            tokio::task::yield_now().await;
            if let Poll::Ready(value) = poll_fn(|context| Poll::Ready(source(context))).await {
                arrival = Some(value);
            }
        }
        self.reading.wake(Instant::now());
        arrival
    }

    /// The time up to the last arrival.
    pub fn elapsed(&self) -> Duration {
        self.reading.elapsed
    }

    /// The time up to the last arrival that [`Self::elapsed`] leaves out.
    pub fn excused(&self) -> Duration {
        (self.reading.last_wake - self.reading.began).saturating_sub(self.reading.elapsed)
    }

    fn poll_over(&mut self, context: &mut Context<'_>) -> Poll<()> {
        loop {
            // An alarm that is set early enough is left alone: most moves then touch no timer.
            if self.alarm.deadline() > self.reading.due() {
                self.alarm.as_mut().reset(self.reading.due());
            }
            std::task::ready!(self.alarm.as_mut().poll(context));
            let now = Instant::now();
            if now >= self.reading.due() {
                self.reading.wake(now);
            }
            if self.reading.is_over() {
                return Poll::Ready(());
            }
            self.alarm.as_mut().reset(self.reading.due());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after_wakes(limit_ms: u64, wakes_ms: &[u64]) -> (u128, bool) {
        let start = Instant::now();
        let mut reading = Reading::new(start, Duration::from_millis(limit_ms));
        wakes_ms.iter().for_each(|&ms| reading.wake(start + Duration::from_millis(ms)));
        (reading.elapsed.as_millis(), reading.is_over())
    }

    #[test]
    fn punctual_wakes_charge_the_whole_time() {
        assert_eq!(after_wakes(100, &[21, 42, 50]), (50, false));
        assert_eq!(after_wakes(45, &[21, 42, 46]), (46, true));
    }

    #[test]
    fn an_answer_found_on_a_late_wake_is_dated_at_the_wake_before() {
        assert_eq!(after_wakes(50, &[21, 90]).0, 21);
        assert_eq!(after_wakes(500, &[21, 90, 95]).0, 95);
    }

    #[test]
    fn a_frozen_stretch_is_charged_to_no_one() {
        assert_eq!(after_wakes(100, &[21, 5000, 5010]), (31, false));
    }
}
