//! The progress of work that is no run, on standard error.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use tachiai_engines::tools::Progress;

/// Shows how far a job is and the time left: in place on a terminal, else a line now and then.
pub fn progress_meter(unit: &'static str) -> impl FnMut(Progress) {
    let on_terminal = crate::os::takes_escapes(io::stderr());
    let interval = Duration::from_secs(if on_terminal { 1 } else { 30 });
    let (erase, end) = if on_terminal { ("\r\x1b[K", "") } else { ("", "\n") };
    // The rate counts from the first report, as a resumed job starts with work done.
    let mut first: Option<(Instant, u64)> = None;
    let mut last_shown = Instant::now();
    move |Progress { done, total, milestone }| {
        let (started, done_before) = *first.get_or_insert((Instant::now(), done));
        let text = if let Some(milestone) = milestone {
            format!("{milestone}\n")
        } else if done == total {
            String::new()
        } else if last_shown.elapsed() >= interval && done > done_before {
            last_shown = Instant::now();
            let rate = (done - done_before) as f64 / started.elapsed().as_secs_f64();
            let left = (total.saturating_sub(done) as f64 / rate) as u64;
            let left = format!("{}:{:02}:{:02}", left / 3600, left / 60 % 60, left % 60);
            let digits = if rate < 10.0 { 2 } else { 0 };
            format!("{done} of {total} {unit}, {rate:.digits$} a second, {left} left{end}")
        } else {
            return;
        };
        // Progress that cannot be shown is no reason to stop.
        let _ = write!(io::stderr(), "{erase}{text}");
    }
}

/// A meter that is told of each piece of work as it is done.
pub fn counter(unit: &'static str, total: u64) -> impl FnMut() {
    let (mut meter, mut done) = (progress_meter(unit), 0);
    move || {
        done = total.min(done + 1);
        meter(Progress { done, total, milestone: None });
    }
}
