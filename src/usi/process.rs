//! An engine's process and its pipes. Nothing here blocks, whatever the engine does.

use std::collections::BTreeMap;
use std::future::poll_fn;
use std::io;
use std::path::PathBuf;
use std::pin::Pin;
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tachiai_core::experiment::{Entrant, Location, PrivateHome, Source};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, ReadBuf};
use tokio::process::{ChildStderr, ChildStdin, ChildStdout};
use tokio::task::JoinHandle;

use super::lines::{Lines, Tail};
use crate::os::stopwatch::Stopwatch;
use crate::os::{self, ProcessTree};
use crate::text;

/// How long [`Process::flush`] waits on Windows for an earlier write to finish.
const HANDOVER: Duration = Duration::from_millis(500);

/// How to start an engine. No shell is involved.
#[derive(Clone, Debug, PartialEq)]
pub struct Launch {
    pub program: PathBuf,
    pub args: Vec<String>,
    pub env: BTreeMap<String, String>,
    pub dir: PathBuf,
    pub home: Option<PrivateHome>,
}

impl Launch {
    pub fn new(engine: &Entrant, location: &Location) -> Self {
        let lead = match &engine.source {
            Source::Builtin(kind) => vec!["engine".to_owned(), kind.clone()],
            _ => Vec::new(),
        };
        Self {
            program: location.program.clone(),
            args: [lead, location.arguments(engine)].concat(),
            env: location.variables(engine),
            dir: location.dir.clone(),
            home: location.home.clone(),
        }
    }
}

/// `arrow` is `<` to the engine, `>` from it, and `!` from its standard error.
fn log(label: &str, arrow: char, lines: &[u8]) {
    if tracing::enabled!(target: os::log::USI, tracing::Level::TRACE) {
        for line in lines.split(|&byte| byte == b'\n').filter(|line| !line.is_empty()) {
            let line = text::printable(text::decode_line(line).trim_end());
            tracing::trace!(target: os::log::USI, "{label} {arrow} {line}");
        }
    }
}

/// Why no lines came.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Silence {
    TimedOut,
    Closed,
}

pub struct Process {
    tree: ProcessTree,
    pipes: Pipes,
    error_tail: Arc<Mutex<Tail>>,
    error_reader: JoinHandle<()>,
    stopwatch: Stopwatch,
    /// How the log speaks of it.
    label: String,
    _home: Option<tempfile::TempDir>,
}

struct Pipes {
    input: Option<ChildStdin>,
    output: ChildStdout,
    /// Commands on their way; the first `written` bytes have gone.
    outgoing: String,
    written: usize,
    lines: Lines,
    tail: Tail,
}

impl Pipes {
    fn poll_read(&mut self, context: &mut Context<'_>) -> Poll<Result<(), Silence>> {
        self.write_queue(context);
        let mut space = ReadBuf::new(self.lines.space());
        let status = ready!(Pin::new(&mut self.output).poll_read(context, &mut space));
        let count = space.filled().len();
        if status.is_err() || count == 0 {
            return Poll::Ready(Err(Silence::Closed));
        }
        self.tail.push(space.filled());
        self.lines.advance(count);
        Poll::Ready(Ok(()))
    }

    fn write_queue(&mut self, context: &mut Context<'_>) {
        while let Some(input) = self.input.as_mut().filter(|_| self.written < self.outgoing.len()) {
            match Pin::new(input).poll_write(context, &self.outgoing.as_bytes()[self.written..]) {
                Poll::Pending => return,
                Poll::Ready(Ok(count @ 1..)) => self.written += count,
                Poll::Ready(_) => self.input = None,
            }
        }
        self.outgoing.clear();
        self.written = 0;
    }
}

impl Process {
    pub fn spawn(launch: &Launch, label: String) -> io::Result<Self> {
        let mut command = Command::new(&launch.program);
        command.args(&launch.args).envs(&launch.env).current_dir(&launch.dir);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut home = None;
        if let Some(private) = &launch.home {
            let folder = home.insert(tempfile::tempdir()?).path();
            for (name, target) in &private.links {
                os::link_folder(target, &folder.join(name))?;
            }
            command.env(&private.variable, folder);
        }
        let mut tree = ProcessTree::spawn(&mut command)?;
        let root = &mut tree.root;
        let (Some(input), Some(output), Some(errors)) =
            (root.stdin.take(), root.stdout.take(), root.stderr.take())
        else {
            return Err(io::Error::other("the engine's pipes are missing"));
        };
        let error_tail = Arc::default();
        let errors = ChildStderr::from_std(errors)?;
        Ok(Self {
            tree,
            pipes: Pipes {
                input: Some(ChildStdin::from_std(input)?),
                output: ChildStdout::from_std(output)?,
                outgoing: String::with_capacity(4096),
                written: 0,
                lines: Lines::new(),
                tail: Tail::default(),
            },
            error_reader: tokio::spawn(drain(errors, Arc::clone(&error_tail), label.clone())),
            error_tail,
            stopwatch: Stopwatch::new(),
            label,
            _home: home,
        })
    }

    /// Queues what `compose` appends, as one or more lines. It goes out with the next wait.
    pub fn queue_with(&mut self, compose: impl FnOnce(&mut String)) {
        let start = self.pipes.outgoing.len();
        compose(&mut self.pipes.outgoing);
        self.pipes.outgoing.push('\n');
        log(&self.label, '<', &self.pipes.outgoing.as_bytes()[start..]);
    }

    pub fn queue(&mut self, line: &str) {
        self.queue_with(|outgoing| outgoing.push_str(line));
    }

    /// Writes as much of the queue as the pipe takes now.
    pub async fn flush(&mut self) {
        let write = poll_fn(|context| {
            self.pipes.write_queue(context);
            // On Windows a thread does the writing, and takes no more until it is done.
            let must_wait = cfg!(windows) && !self.pipes.outgoing.is_empty();
            if must_wait { Poll::Pending } else { Poll::Ready(()) }
        });
        if cfg!(windows) { drop(tokio::time::timeout(HANDOVER, write).await) } else { write.await }
    }

    pub fn close_input(&mut self) {
        self.pipes.input = None;
    }

    /// Sets the limit for the calls to [`Self::next_lines`] that follow, taken together.
    pub fn start_stopwatch(&mut self, limit: Duration) {
        self.stopwatch.start(limit);
    }

    /// From the start of the stopwatch to the arrival of the last lines.
    pub fn elapsed(&self) -> Duration {
        self.stopwatch.elapsed()
    }

    /// The time up to then that the runner cannot vouch for.
    pub fn excused(&self) -> Duration {
        self.stopwatch.excused()
    }

    pub fn id(&self) -> u32 {
        self.tree.root.id()
    }

    pub fn has_exited(&mut self) -> bool {
        matches!(self.tree.root.try_wait(), Ok(Some(_)))
    }

    /// Waits for whole lines, within the stopwatch's limit.
    pub async fn next_lines(&mut self) -> Result<&[u8], Silence> {
        loop {
            let Some(read) = self.stopwatch.race(|context| self.pipes.poll_read(context)).await
            else {
                return Err(self.silence());
            };
            read?;
            if !self.pipes.lines.whole().is_empty() {
                return Ok(self.logged_lines());
            }
        }
    }

    /// Waits for whole lines, with no limit.
    pub async fn idle_lines(&mut self) -> Result<&[u8], Silence> {
        poll_fn(|context| self.pipes.poll_read(context)).await?;
        Ok(self.logged_lines())
    }

    fn logged_lines(&self) -> &[u8] {
        log(&self.label, '>', self.pipes.lines.whole());
        self.pipes.lines.whole()
    }

    /// A child can hold the pipe of a dead engine open, and a live engine can close its input.
    fn silence(&mut self) -> Silence {
        let gone = self.pipes.input.is_none() || self.has_exited();
        if gone { Silence::Closed } else { Silence::TimedOut }
    }

    /// Says how the engine went, after [`Silence::Closed`].
    pub async fn exit_reason(&mut self) -> String {
        // On Windows the process behind a batch file, or one that crashed, is slow to go.
        for _ in 0..if cfg!(windows) { 100 } else { 20 } {
            // Also lets its last words on standard error arrive.
            tokio::time::sleep(Duration::from_millis(10)).await;
            if let Ok(Some(status)) = self.tree.root.try_wait() {
                return os::failure::ending(status);
            }
        }
        "closed its input or output".to_owned()
    }

    /// The last lines of its standard output, then those of its standard error.
    pub fn last_lines(&self) -> Vec<String> {
        let errors = self.error_tail.lock().unwrap_or_else(PoisonError::into_inner).lines();
        self.pipes.tail.lines().into_iter().chain(errors).collect()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.error_reader.abort();
    }
}

async fn drain(mut errors: ChildStderr, tail: Arc<Mutex<Tail>>, label: String) {
    let mut buffer = vec![0; 8192];
    while let Ok(count @ 1..) = errors.read(&mut buffer).await {
        tail.lock().unwrap_or_else(PoisonError::into_inner).push(&buffer[..count]);
        log(&label, '!', &buffer[..count]);
        // A flood here must not hold up the read of a move.
        tokio::task::yield_now().await;
    }
}
