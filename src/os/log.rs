//! Where `tracing` events go. A thread of its own writes them, so a slow pipe holds up no clock.

use std::fmt;
use std::io::{self, Write};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{OnceLock, mpsc};
use std::time::Instant;

use anyhow::{Context, Result};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::registry::LookupSpan;

use crate::notice;

/// The target of every line to and from an engine.
pub const USI: &str = "usi";
/// Lines that may wait for the writer. Any more are dropped, and counted.
const MOST_WAITING: usize = 50_000;

enum Message {
    Line(Vec<u8>),
    Flush(mpsc::Sender<()>),
}

static QUEUE: OnceLock<mpsc::SyncSender<Message>> = OnceLock::new();
static DROPPED: AtomicU64 = AtomicU64::new(0);

/// Logs what RUST_LOG asks for, and with `usi` also the engines' lines. Call it once.
pub fn start(usi: bool, sink: Box<dyn Write + Send>) -> Result<()> {
    let wish = std::env::var("RUST_LOG").unwrap_or_default();
    // The variable may be meant for another program, so a bad one stops nothing.
    let mut targets = match wish.trim() {
        "" => Targets::new(),
        wish => wish.parse().unwrap_or_else(|error| {
            notice::warning(format!("RUST_LOG is ignored: {error}"));
            Targets::new()
        }),
    };
    if usi {
        targets = targets.with_target(USI, Level::TRACE);
    } else if wish.trim().is_empty() {
        return Ok(());
    }
    let (queue, messages) = mpsc::sync_channel(MOST_WAITING);
    QUEUE.get_or_init(|| queue);
    let writer = std::thread::Builder::new().name("log".to_owned());
    writer.spawn(move || write_all(&messages, sink)).context("cannot start the log")?;
    let layer = tracing_subscriber::fmt::layer()
        .event_format(Timed(Instant::now()))
        .with_writer(|| LineSender);
    Ok(tracing::subscriber::set_global_default(
        tracing_subscriber::registry().with(targets).with(layer),
    )?)
}

/// Waits until every line so far is written.
pub fn flush() {
    let (done, wait) = mpsc::channel();
    if QUEUE.get().is_some_and(|queue| queue.send(Message::Flush(done)).is_ok()) {
        let _ = wait.recv();
    }
}

/// A log that cannot be written must not cost a game, so errors are passed over.
fn write_all(messages: &mpsc::Receiver<Message>, mut sink: Box<dyn Write + Send>) {
    for message in messages {
        if let dropped @ 1.. = DROPPED.swap(0, Ordering::Relaxed) {
            let _ =
                writeln!(sink, "warning: the log is read too slowly; {dropped} lines are left out");
        }
        match message {
            Message::Line(line) => drop(sink.write_all(&line)),
            Message::Flush(done) => drop(done.send(())),
        }
    }
}

struct LineSender;

impl Write for LineSender {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        if QUEUE.get().is_some_and(|queue| queue.try_send(Message::Line(line.to_vec())).is_err()) {
            DROPPED.fetch_add(1, Ordering::Relaxed);
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Seconds since the start, then the event.
struct Timed(Instant);

impl<S: Subscriber + for<'a> LookupSpan<'a>, N: for<'a> FormatFields<'a> + 'static>
    FormatEvent<S, N> for Timed
{
    fn format_event(
        &self,
        context: &FmtContext<'_, S, N>,
        mut line: Writer<'_>,
        event: &Event<'_>,
    ) -> fmt::Result {
        write!(line, "{:.6} ", self.0.elapsed().as_secs_f64())?;
        if event.metadata().target() != USI {
            write!(line, "{} {}: ", event.metadata().level(), event.metadata().target())?;
        }
        context.format_fields(line.by_ref(), event)?;
        writeln!(line)
    }
}
