//! The executor that sends jobs to workers, and believes nothing that comes back unchecked.

use std::collections::{HashMap, HashSet, VecDeque};
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use async_nats::jetstream::Message;
use futures_util::StreamExt;
use tokio::sync::mpsc;
use tokio::task::JoinSet;

use super::bus::{self, Bus};
use super::messages::{
    Hello, JobMessage, JobResult, LARGEST_OBJECT, Offer, ResultMessage, VERSION, WorkerState,
    digest,
};

use super::streams::{Pull, Queue, Streams, job_of};
use crate::run::{Assignment, Executor, Update};
use crate::text::excerpt;
use tachiai_core::experiment::{Experiment, Placement, Stamp};
use tachiai_core::game::{Game, audit};

/// Jobs that wait beyond one for each slot, at the least.
const SPARE_JOBS: usize = 2;
const MAX_WINDOW: usize = 100_000;
const MAX_WORKERS: usize = 10_000;
/// Few enough that a busy run fills a request before it expires.
const RESULTS_A_PULL: usize = 32;
const ROLL_CALL: Duration = Duration::from_secs(2);
/// A worker that has said nothing for this long has left.
const SILENCE: Duration = Duration::from_secs(8);

enum News {
    Result(Box<Message>, Result<JobResult>),
    Hello(Hello),
    /// The jobs on the server, as read from this moment on; `None` if it did not answer.
    Held(Instant, Option<HashSet<u64>>),
    Uploaded(Result<()>),
}

pub struct ClusterExecutor {
    experiment: Experiment,
    /// The engines' files, but for tachiai itself.
    files: Vec<Stamp>,
    streams: Streams,
    offer: String,
    secret: String,
    /// By the id of the first game, with the time it was last published.
    outstanding: HashMap<u64, (Assignment, Instant)>,
    workers: HashMap<String, (Hello, Instant)>,
    window: usize,
    ready: VecDeque<Update>,
    /// The result whose games are in `ready`, to be acknowledged once they are stored.
    unacknowledged: Option<Box<Message>>,
    reporter: mpsc::Sender<News>,
    news: mpsc::Receiver<News>,
    tasks: JoinSet<()>,
    uploading: bool,
    last_complaint: Option<String>,
}

impl ClusterExecutor {
    pub async fn start(
        bus: Bus,
        experiment: &Experiment,
        placement: &Placement,
        folder: &Path,
        lease: Duration,
    ) -> Result<Self> {
        let secret = format!("{} {}", experiment.nonce, folder.canonicalize()?.display());
        let streams = Streams { bus, run: digest(&secret) };
        let wanted: HashSet<&String> = experiment
            .engines
            .iter()
            .flat_map(|engine| &engine.identity.files)
            .map(|file| &file.sha256)
            .collect();
        let stamps = placement.engines.iter().flat_map(|location| &location.files);
        let files = stamps.filter(|stamp| wanted.contains(&stamp.sha256)).cloned().collect();
        let offer = serde_json::to_vec(&Offer {
            version: VERSION.to_owned(),
            experiment: Experiment { nonce: 0, ..experiment.clone() },
            idle_engines: placement.idle_engines,
            lease_ms: lease.as_millis() as u64,
        })?;
        let hellos = streams.bus.client.subscribe(streams.subject("hello")).await?;
        // A dead coordinator's results count only if their jobs are out when they are read.
        let held = streams.jobs_held().await.map_or(0, |held| held.len());
        streams
            .create(&offer, lease)
            .await
            .with_context(|| format!("cannot set the run up at {}", streams.bus.server))?;

        let (reporter, news) = mpsc::channel(1024);
        let mut tasks = JoinSet::new();
        tasks.spawn(collect_results(streams.clone(), reporter.clone()));
        tasks.spawn(call_the_roll(streams.clone(), offer.clone(), lease, reporter.clone()));
        let sender = reporter.clone();
        tasks.spawn(hellos.for_each(move |message| {
            // Another follows in a moment, so one may be dropped.
            let _ = serde_json::from_slice(&message.payload)
                .map(|hello| sender.try_send(News::Hello(hello)));
            std::future::ready(())
        }));
        Ok(Self {
            experiment: experiment.clone(),
            files,
            streams,
            offer: digest(offer),
            secret,
            outstanding: HashMap::new(),
            workers: HashMap::new(),
            window: held.clamp(SPARE_JOBS, MAX_WINDOW),
            ready: VecDeque::new(),
            unacknowledged: None,
            reporter,
            news,
            tasks,
            uploading: false,
            last_complaint: None,
        })
    }

    fn token(&self, job: u64) -> String {
        digest(format!("{} {job}", self.secret))
    }

    /// A job that fails to arrive is missed at the next roll call, and published again.
    fn publish(&mut self, job: u64, assignment: Assignment) -> Result<()> {
        let message = JobMessage { offer: self.offer.clone(), token: self.token(job), assignment };
        let (bus, subject, payload) = (
            self.streams.bus.clone(),
            self.streams.subject_in(Queue::Jobs, job),
            serde_json::to_vec(&message)?,
        );
        ensure!(
            payload.len() <= bus.largest_payload(),
            "a job does not fit one message\n  help: raise the server's max_payload"
        );
        self.tasks.spawn(async move { drop(bus.publish(subject, payload).await) });
        self.outstanding.insert(job, (message.assignment, Instant::now()));
        Ok(())
    }

    fn take_result(&mut self, message: Box<Message>, result: Result<JobResult>) {
        let job = job_of(&message.subject).unwrap_or(0);
        self.unacknowledged = Some(message);
        match result.and_then(|result| {
            self.referee(job, &result).with_context(|| format!("from {}", excerpt(&result.worker)))
        }) {
            Ok(games) => {
                self.outstanding.remove(&job);
                self.ready.extend(games.into_iter().map(|game| Update::Game(Box::new(game))));
            }
            Err(error) => self.notice(format!(
                "rejected a result: {}; its job will be played again",
                excerpt(&format!("{error:#}"))
            )),
        }
    }

    /// No games, if the job is no longer wanted: its result has come before.
    fn referee(&self, job: u64, result: &JobResult) -> Result<Vec<Game>> {
        ensure!(result.token == self.token(job), "it answers no job of this run");
        let Some((Assignment { job, number, opening }, _)) = self.outstanding.get(&job) else {
            return Ok(Vec::new());
        };
        let game = |&fixture: &tachiai_core::schedule::Fixture| {
            let played = result
                .games
                .iter()
                .find(|game| game.id == fixture.id)
                .context("a game is missing")?;
            let mut game = played.fill(Game::begin(job.summary(fixture, Some(*number)), opening));
            game.summary.worker = Some(excerpt(&result.worker));
            audit::check(&game, opening, self.experiment.rules, self.experiment.adjudication)
                .with_context(|| format!("game {}", fixture.id))?;
            Ok(game)
        };
        job.games.iter().map(game).collect()
    }

    fn greet(&mut self, hello: Hello) {
        let name = excerpt(&hello.worker);
        let known = self.workers.get(&name).map(|known| known.0.state.clone());
        if known.is_none() && self.workers.len() >= MAX_WORKERS {
            return;
        }
        match &hello.state {
            WorkerState::WantsFiles => self.upload_files(),
            WorkerState::Refuses(why) if known.as_ref() != Some(&hello.state) => {
                self.notice(format!(
                    "worker {name} cannot play this run: {}",
                    why.chars().take(1000).collect::<String>()
                ));
            }
            _ => {}
        }
        let changed = known.as_ref() != Some(&hello.state);
        self.workers.insert(name, (hello, Instant::now()));
        if changed {
            self.size_window();
        }
    }

    /// Returns the slots that are playing.
    fn size_window(&mut self) -> usize {
        self.workers.retain(|_, (_, heard)| heard.elapsed() < SILENCE);
        let playing =
            self.workers.values().filter(|(hello, _)| hello.state == WorkerState::Playing);
        let slots: usize = playing.map(|(hello, _)| hello.slots.min(MAX_WINDOW)).sum();
        self.window = (slots + slots / 2 + SPARE_JOBS).min(MAX_WINDOW);
        slots
    }

    /// Programs and evaluations leave this machine only when a worker asks for them.
    fn upload_files(&mut self) {
        if std::mem::replace(&mut self.uploading, true) {
            return;
        }
        let (streams, reporter, stamps) =
            (self.streams.clone(), self.reporter.clone(), self.files.clone());
        let upload = async move {
            let files = streams.files().await?;
            for stamp in &stamps {
                if files.info(&stamp.sha256).await.is_err() {
                    let file = tokio::fs::File::open(&stamp.path)
                        .await
                        .with_context(|| stamp.path.display().to_string())?;
                    streams.bus.put(&files, &stamp.sha256, file).await?;
                }
            }
            Ok(())
        };
        self.tasks.spawn(async move { drop(reporter.send(News::Uploaded(upload.await)).await) });
    }

    fn take_roll(&mut self, read_at: Instant, held: Option<HashSet<u64>>) -> Result<()> {
        let slots = self.size_window();
        let complaint = match held {
            None => Some(format!(
                "the NATS server at {} does not answer; waiting for it",
                self.streams.bus.server
            )),
            Some(_)
                if slots > 0
                    || self
                        .workers
                        .values()
                        .any(|(hello, _)| hello.state == WorkerState::WantsFiles) =>
            {
                None
            }
            Some(_) => Some(format!(
                "no worker can play this run's jobs yet; start one with `tachiai worker --nats {}`",
                self.streams.bus.server
            )),
        };
        if complaint != std::mem::replace(&mut self.last_complaint, complaint.clone()) {
            self.ready.extend(complaint.map(Update::Notice));
        }
        let Some(held) = held else { return Ok(()) };
        let is_lost = |job: &u64, (_, published): &mut (Assignment, Instant)| {
            !held.contains(job) && *published + ROLL_CALL < read_at
        };
        let lost: Vec<_> = self.outstanding.extract_if(is_lost).collect();
        lost.into_iter().try_for_each(|(job, (assignment, _))| self.publish(job, assignment))
    }

    fn notice(&mut self, text: String) {
        self.ready.push_back(Update::Notice(text));
    }
}

impl Executor for ClusterExecutor {
    fn has_room(&self) -> bool {
        self.outstanding.len() < self.window
    }

    fn submit(&mut self, assignment: Assignment) -> Result<()> {
        self.publish(assignment.job.games.first().context("a job has no game")?.id, assignment)
    }

    async fn next(&mut self) -> Result<Update> {
        if let Some(event) = self.ready.pop_front() {
            return Ok(event);
        }
        if let Some(message) = self.unacknowledged.take() {
            self.tasks.spawn(async move { drop(message.ack().await) });
        }
        while self.tasks.try_join_next().is_some() {}
        match self.news.recv().await.context("the connection to NATS has ended")? {
            News::Result(message, result) => self.take_result(message, result),
            News::Hello(hello) => self.greet(hello),
            News::Held(read_at, held) => self.take_roll(read_at, held)?,
            News::Uploaded(outcome) => {
                self.uploading = false;
                if let Err(error) = outcome {
                    self.notice(format!("cannot send the engines' files: {error:#}"));
                }
            }
        }
        Ok(self.ready.pop_front().unwrap_or(Update::Room))
    }

    fn games_in_progress(&self) -> Vec<Game> {
        Vec::new()
    }

    async fn shut_down(mut self) {
        self.tasks.shutdown().await;
        let removed =
            tokio::time::timeout(Duration::from_millis(1500), self.streams.remove()).await;
        if !matches!(removed, Ok(Ok(()))) {
            crate::os::say(&format!(
                "warning: the run's streams, *_{}, may be left on the server",
                self.streams.run
            ));
        }
    }
}

/// Asks for results a batch at a time, which picks up again by itself after any trouble.
async fn collect_results(streams: Streams, reporter: mpsc::Sender<News>) {
    let read =
        async |payload: &[u8]| match serde_json::from_slice(payload).context("it is malformed")? {
            ResultMessage::Games(result) => Ok(result),
            ResultMessage::Stored(name) => {
                let bytes = bus::get(&streams.files().await?, &name, LARGEST_OBJECT).await?;
                serde_json::from_slice(&bytes).context("it is malformed")
            }
        };
    loop {
        let collect = async || -> Result<()> {
            let consumer = streams.consumer(Queue::Results).await?;
            loop {
                let mut pull = Pull::new(&consumer, RESULTS_A_PULL).await?;
                while let Some(message) = pull.next().await? {
                    let result = read(&message.payload).await;
                    reporter
                        .send(News::Result(Box::new(message), result))
                        .await
                        .ok()
                        .context("the run is over")?;
                }
            }
        };
        let _ = collect().await;
        tokio::time::sleep(Duration::from_millis(200)).await;
    }
}

/// Reports what the server holds, and sets the run up again if the server has lost it.
async fn call_the_roll(
    streams: Streams,
    offer: Vec<u8>,
    lease: Duration,
    reporter: mpsc::Sender<News>,
) {
    let mut is_whole = true;
    loop {
        tokio::time::sleep(ROLL_CALL).await;
        let read_at = Instant::now();
        let mut held = None;
        if streams.bus.is_connected() {
            if !is_whole || streams.is_gone().await {
                is_whole = streams.create(&offer, lease).await.is_ok();
            }
            held = streams.jobs_held().await.ok();
        }
        let _ = reporter.send(News::Held(read_at, held)).await;
    }
}
