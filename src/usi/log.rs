//! The timed log of all USI traffic.

use std::fmt::Write as _;
use std::io::Write;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use crate::text;

#[derive(Clone)]
pub struct Log {
    began: Instant,
    sink: Arc<Mutex<dyn Write + Send>>,
    label: String,
}

impl Log {
    pub fn new(sink: impl Write + Send + 'static) -> Self {
        Self { began: Instant::now(), sink: Arc::new(Mutex::new(sink)), label: String::new() }
    }

    pub fn labelled(&self, label: String) -> Self {
        Self { label, ..self.clone() }
    }

    /// `arrow` is `<` to the engine, `>` from it, and `!` from its standard error.
    pub(super) fn write(&self, arrow: char, lines: &[u8]) {
        let seconds = self.began.elapsed().as_secs_f64();
        let mut entry = String::new();
        for line in lines.split(|&byte| byte == b'\n').filter(|line| !line.is_empty()) {
            let line = text::printable(text::decode_line(line).trim_end());
            let _ = writeln!(entry, "{seconds:.6} {} {arrow} {line}", self.label);
        }
        // A log that cannot be written must not cost a game.
        let _ =
            self.sink.lock().unwrap_or_else(PoisonError::into_inner).write_all(entry.as_bytes());
    }
}
