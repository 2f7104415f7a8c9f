//! The executor that sends jobs to workers, and believes nothing that comes back unchecked.

use std::collections::{HashMap, HashSet, VecDeque};
use std::path::Path;
use std::rc::Rc;
use std::time::{Duration, Instant};

use crate::notice;
use anyhow::{Context, Result, anyhow, bail, ensure};
use async_nats::Subscriber;
use futures_util::{FutureExt, StreamExt};
use tachiai_core::experiment::{Experiment, MAX_CONCURRENCY, Placement};
use tachiai_core::fleet::{Dispatcher, Event, LeftOut, Status, Ticket};
use tachiai_core::game::opening::Opening;
use tachiai_core::game::{Game, audit};
use tachiai_core::schedule::{Fixture, Schedule};
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::{Interval, MissedTickBehavior};

use super::bus::{self, Bus};
use super::messages::{
    BEACON_INTERVAL, BEACONS, Beacon, Glimpse, Hello, JobResult, Offer, Order, PlayedGame, VERSION,
    WorkerState, digest, is_digest,
};
use super::rank::Rank;
use super::server_tasks::{News, ServerTasks};
use super::streams::{Storage, Streams};
use super::sweep::sweep;
use crate::os::files::real_path;
use crate::run::{Assignment, Executor, Update};
use crate::store::MOST_LIVE_GAMES;
use crate::text::excerpt;

const TICK: Duration = Duration::from_millis(200);
/// Silence from the workers or the server is reported after this long.
const PATIENCE: Duration = Duration::from_secs(3);
/// The same warning is repeated no sooner than this.
const REPEAT: Duration = Duration::from_secs(600);
const MOST_WARNINGS: usize = 1000;
const MOST_AT_ONCE: usize = 256;

/// How a run uses the cluster.
#[derive(Clone, Copy)]
pub struct Terms {
    pub lease: Duration,
    pub priority: i32,
    pub storage: Storage,
}

pub struct ClusterExecutor {
    experiment: Experiment,
    server_tasks: ServerTasks,
    beacon: Beacon,
    /// What the tokens are made from.
    secret: String,
    dispatcher: Dispatcher<Rc<Assignment>, Vec<Game>>,
    room: usize,
    /// Results from before a resume, by token.
    inherited: HashMap<String, JobResult>,
    /// The workers that await an answer, with their names and the tickets to drop.
    unanswered: HashMap<String, (String, Vec<Ticket>)>,
    shown: HashMap<(String, Ticket), Game>,
    rank: Rank,
    ready: VecDeque<Update>,
    warned: HashMap<String, Instant>,
    /// When a worker was last heard that can play, or may soon; one that does; and the server.
    last_willing: Instant,
    last_playing: Instant,
    last_connected: Instant,
    /// The first and the latest time that the server refused something, since the last result.
    refusals: Option<(Instant, Instant)>,
    upload: Upload,
    hellos: Subscriber,
    glimpses: Subscriber,
    beacons: Subscriber,
    news: mpsc::Receiver<News>,
    orders: mpsc::UnboundedSender<(String, Order)>,
    ticks: Interval,
    tasks: JoinSet<()>,
}

enum Upload {
    Idle,
    Busy,
    Refused(String),
}

impl ClusterExecutor {
    pub async fn start(
        bus: Bus,
        experiment: &Experiment,
        placement: &Placement,
        folder: &Path,
        terms: Terms,
    ) -> Result<Self> {
        let secret = format!("{} {}", experiment.nonce, real_path(folder)?.display());
        let streams = Streams { bus: bus.clone(), run: digest(&secret) };
        let active = experiment.engines.iter().filter(|engine| !engine.is_retired);
        let identities: Vec<_> = active.map(|engine| &engine.identity).collect();
        let wanted: HashSet<&String> = identities
            .iter()
            .flat_map(|identity| &identity.files)
            .map(|file| &file.sha256)
            .collect();
        let stamps = placement.engines.iter().flat_map(|location| &location.files);
        let since_ms = crate::os::now_ms();
        let offer = serde_json::to_vec(&Offer {
            version: VERSION.to_owned(),
            experiment: Experiment { nonce: 0, ..experiment.clone() },
            idle_engines: crate::prepare::room::idle_engines_of_a_worker(experiment, placement),
            since_ms,
        })?;
        let lease_ms = terms.lease.as_millis() as u64;
        let beacon = Beacon {
            version: VERSION.to_owned(),
            offer: digest(&offer),
            priority: terms.priority,
            since_ms,
            lease_ms,
            is_over: false,
        };
        let (reporter, news) = mpsc::channel(1024);
        let server_tasks = ServerTasks {
            streams: streams.clone(),
            offer: offer.into(),
            files: stamps.filter(|stamp| wanted.contains(&stamp.sha256)).cloned().collect(),
            storage: terms.storage,
            reporter,
        };
        let inherited = set_up(&server_tasks).await?;

        let hellos = bus.client.subscribe(streams.subject("hello")).await?;
        let glimpses = bus.client.subscribe(streams.subject("live")).await?;
        let beacons = bus.client.subscribe(BEACONS).await?;
        let (orders, outbox) = mpsc::unbounded_channel();
        let mut tasks = JoinSet::new();
        tasks.spawn(server_tasks.clone().collect_results());
        tasks.spawn(server_tasks.clone().keep_alive());
        tasks.spawn(speak(streams, beacon.clone(), outbox));
        let mut ticks = tokio::time::interval(TICK);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let now = Instant::now();
        Ok(Self {
            experiment: experiment.clone(),
            server_tasks,
            beacon,
            // A result of another engine, from before `resume --force`, answers no job.
            secret: digest(secret + &serde_json::to_string(&identities)?),
            dispatcher: Dispatcher::new(lease_ms, experiment.stop.is_some()),
            room: 1 + inherited.len(),
            inherited: inherited.into_iter().map(|result| (result.token.clone(), result)).collect(),
            unanswered: HashMap::new(),
            shown: HashMap::new(),
            rank: Rank::default(),
            ready: VecDeque::new(),
            warned: HashMap::new(),
            last_willing: now,
            last_playing: now,
            last_connected: now,
            refusals: None,
            upload: Upload::Idle,
            hellos,
            glimpses,
            beacons,
            news,
            orders,
            ticks,
            tasks,
        })
    }

    fn bus(&self) -> &Bus {
        &self.server_tasks.streams.bus
    }

    fn token(&self, assignment: &Assignment) -> String {
        digest(format!("{} {:?}", self.secret, assignment.job.games))
    }

    /// Waits for one thing to happen. Safe to cancel.
    async fn listen(&mut self) -> Result<()> {
        tokio::select! {
            _ = self.ticks.tick() => self.tick(),
            Some(news) = self.news.recv() => self.take_news(news)?,
            Some(message) = self.hellos.next() => match serde_json::from_slice(&message.payload) {
                Ok(hello) => self.greet(hello)?,
                Err(_) => self.warn("a worker's hello cannot be read; it may be of another release".to_owned()),
            },
            Some(message) = self.glimpses.next() => self.glimpse(&message.payload).unwrap_or_default(),
            Some(message) = self.beacons.next() => {
                let other = Beacon::read(&message).filter(|(run, _)| *run != self.server_tasks.streams.run);
                other.into_iter().for_each(|(run, beacon)| self.rank.hear(run, beacon));
            }
        }
        Ok(())
    }

    fn tick(&mut self) {
        let server = self.bus().server.clone();
        for complaint in self.bus().complaints.take() {
            self.warn(format!("the NATS server at {server}: {complaint}"));
        }
        if !self.bus().is_connected() {
            self.last_willing = Instant::now();
            if self.last_connected.elapsed() > PATIENCE {
                self.warn(format!(
                    "the connection to the NATS server at {server} is lost; waiting for it"
                ));
            }
            return;
        }
        // A worker's lease runs only while we could have heard from it.
        self.dispatcher.advance(TICK.as_millis() as u64);
        self.last_connected = Instant::now();
        if self.last_willing.elapsed() > PATIENCE {
            self.warn(format!("no worker can play this run's jobs yet; start one with `tachiai worker --nats {server}`"));
        }
        self.ready.extend(self.rank.news(&self.beacon).map(Update::Note));
        self.shown.retain(|(id, ticket), _| self.dispatcher.job(id, *ticket).is_some());
        while self.tasks.try_join_next().is_some() {}
    }

    fn take_news(&mut self, news: News) -> Result<()> {
        match news {
            News::Result(result) => {
                if let Err(error) = result.and_then(|result| self.take_result(&result)) {
                    self.warn(format!(
                        "rejected a result: {}; its job will be played again",
                        excerpt(&format!("{error:#}"))
                    ));
                }
            }
            News::Trouble(text) => self.trouble(text)?,
            News::Uploaded(Ok(())) => self.upload = Upload::Idle,
            News::Uploaded(Err(text)) => {
                self.upload = if bus::is_refusal(&text) {
                    Upload::Refused(text.clone())
                } else {
                    Upload::Idle
                };
                self.warn(text);
            }
        }
        Ok(())
    }

    /// Ends the run once the server has refused things for a whole lease, and no result has come.
    fn trouble(&mut self, text: String) -> Result<()> {
        if bus::is_refusal(&text) {
            let recent = self.refusals.filter(|(_, latest)| latest.elapsed() < 2 * PATIENCE);
            let first = recent.map_or(Instant::now(), |(first, _)| first);
            ensure!(
                first.elapsed() < Duration::from_millis(self.beacon.lease_ms),
                "{text}\n  help: make room on the NATS server at {}, or raise the account's limit",
                self.bus().server
            );
            self.refusals = Some((first, Instant::now()));
        }
        self.warn(text);
        Ok(())
    }

    fn take_result(&mut self, result: &JobResult) -> Result<()> {
        // A repeat, or a copy that was taken back.
        let found = self
            .dispatcher
            .job(&result.id, result.ticket)
            .filter(|_| result.offer == self.beacon.offer);
        let Some((assignment, name)) = found else { return Ok(()) };
        ensure!(result.token == self.token(assignment), "it answers no job of this run");
        match self.referee(assignment, name, result).with_context(|| format!("from {name}")) {
            Ok((games, failed)) => {
                self.refusals = None;
                self.dispatcher.finish(&result.id, result.ticket, games, failed);
                Ok(())
            }
            Err(error) => {
                self.dispatcher.reject(&result.id, result.ticket);
                Err(error)
            }
        }
    }

    /// Also returns whether a game was forfeited.
    fn referee(
        &self,
        assignment: &Assignment,
        worker: &str,
        result: &JobResult,
    ) -> Result<(Vec<Game>, bool)> {
        let game = |&fixture: &Fixture| {
            let played = result
                .games
                .iter()
                .find(|game| game.id == fixture.id)
                .context("a game is missing")?;
            let game = complete(assignment, fixture, worker, played);
            audit::check(
                &game,
                &opening_of(&game, assignment.start(fixture)),
                self.experiment.rules,
                self.experiment.adjudication,
            )
            .with_context(|| format!("game {}", fixture.id))?;
            Ok(game)
        };
        let games: Vec<Game> = assignment.job.games.iter().map(game).collect::<Result<_>>()?;
        let failed = games.iter().any(|game| game.summary.reason.is_forfeit());
        Ok((games, failed))
    }

    fn glimpse(&mut self, payload: &[u8]) -> Option<()> {
        let Glimpse { id, ticket, game } = serde_json::from_slice(payload).ok()?;
        let (assignment, name) = self.dispatcher.job(&id, ticket)?;
        let fixture = assignment.job.games.iter().find(|fixture| fixture.id == game.id)?;
        let mut game = complete(assignment, *fixture, name, &game);
        game.summary.result = None;
        audit::replay(
            &game,
            &opening_of(&game, assignment.start(*fixture)),
            self.experiment.rules,
            self.experiment.adjudication,
        )
        .ok()?;
        self.shown.insert((id, ticket), game);
        Some(())
    }

    fn greet(&mut self, hello: Hello) -> Result<()> {
        let Hello { worker, slots, state, id, offer, seen, tickets, pace, trouble } = hello;
        let name = excerpt(&worker);
        let short = |text: &str| text.chars().take(1000).collect::<String>();
        if let Some(text) = trouble {
            self.trouble(format!("worker {name} {}", short(&text)))?;
        }
        match state {
            WorkerState::Refuses(why) => {
                if self.dispatcher.part(&id) {
                    let reason =
                        format!("it could not play: {}", crate::text::printable(&short(&why)));
                    self.ready.push_back(Update::LeftOut(LeftOut { worker: name, reason }));
                } else {
                    self.warn(format!("worker {name} cannot play this run: {}", short(&why)));
                }
                return Ok(());
            }
            _ if offer != self.beacon.offer || !is_digest(&id) => return Ok(()),
            WorkerState::Leaves => {
                self.dispatcher.part(&id);
                return Ok(());
            }
            WorkerState::WantsFiles => self.send_files()?,
            WorkerState::Playing => self.last_playing = Instant::now(),
            WorkerState::Preparing => {}
        }
        if !self.dispatcher.is_left_out(&name) {
            self.last_willing = Instant::now();
        }
        let status =
            Status { name: &name, free: slots.min(MAX_CONCURRENCY), seen, tickets: &tickets, pace };
        let drop = self.dispatcher.hear(&id, &status);
        self.unanswered.insert(id, (name, drop));
        Ok(())
    }

    fn send_files(&mut self) -> Result<()> {
        match &self.upload {
            Upload::Idle => {
                self.upload = Upload::Busy;
                self.tasks.spawn(self.server_tasks.clone().upload_files());
            }
            Upload::Refused(cause) if self.last_playing.elapsed() > PATIENCE => bail!(
                "{cause}\n  help: give the account more storage, or put the engines on the workers and list them with --engines"
            ),
            _ => {}
        }
        Ok(())
    }

    fn act(&mut self) {
        for event in self.dispatcher.decide() {
            match event {
                Event::Give { worker, ticket, job } => {
                    let order = Order::Job { ticket, token: self.token(&job), assignment: Assignment::clone(&job) };
                    let _ = self.orders.send((worker, order));
                }
                Event::Counts(games) => self.ready.extend(games.into_iter().map(|game| Update::Game(Box::new(game)))),
                Event::LeftOut(left_out) => self.ready.push_back(Update::LeftOut(left_out)),
                Event::TooSlow(name, slowness) => self.ready.push_back(Update::Note(format!(
                    "worker {name} takes {slowness:.1} times as long as the others over a move, and gets no jobs while that would hold the run up"
                ))),
            }
        }
        let mut left = MOST_LIVE_GAMES;
        let share = |(id, jobs): (_, usize)| {
            let show = jobs.min(left);
            left -= show;
            (show > 0).then_some((id, show))
        };
        let shown: HashMap<&str, usize> = self.dispatcher.busy_workers().map_while(share).collect();
        for (id, (name, drop)) in self.unanswered.drain() {
            let (has_jobs, is_left_out) =
                (self.dispatcher.has_job_for(&id), self.dispatcher.is_left_out(&name));
            let show = shown.get(id.as_str()).copied().unwrap_or(0);
            let _ = self.orders.send((id, Order::Answer { drop, has_jobs, show, is_left_out }));
        }
    }

    fn warn(&mut self, text: String) {
        if self.warned.get(&text).is_some_and(|when| when.elapsed() < REPEAT) {
            return;
        }
        if self.warned.len() >= MOST_WARNINGS {
            self.warned.clear();
        }
        self.warned.insert(text.clone(), Instant::now());
        self.ready.push_back(Update::Notice(text));
    }
}

impl Executor for ClusterExecutor {
    fn has_room(&self) -> bool {
        self.room > 0
    }

    fn submit(&mut self, assignment: Assignment) -> Result<()> {
        // The rest of an order is a token and a ticket.
        ensure!(
            serde_json::to_vec(&assignment)?.len() + 100 <= self.bus().largest_payload(),
            "a job does not fit one message\n  help: raise the server's max_payload"
        );
        let earlier = self.inherited.remove(&self.token(&assignment)).and_then(|result| {
            let name = excerpt(&result.worker);
            Some((self.referee(&assignment, &name, &result).ok()?, name))
        });
        match earlier {
            Some(((games, failed), name)) => {
                self.dispatcher.inherit(Rc::new(assignment), &name, games, failed)
            }
            None => {
                self.room = self.room.saturating_sub(1);
                self.dispatcher.submit(Rc::new(assignment));
            }
        }
        Ok(())
    }

    async fn next(&mut self) -> Result<Update> {
        // The beacon and the jobs go out on this thread, and must not wait while many games are stored.
        tokio::task::yield_now().await;
        if self.ready.is_empty() {
            self.act();
        }
        if self.ready.is_empty() {
            self.listen().await?;
            // Deciding looks at every worker, so all that has arrived is read first.
            for _ in 0..MOST_AT_ONCE {
                let Some(outcome) = self.listen().now_or_never() else { break };
                outcome?;
            }
            self.room = self.dispatcher.room();
        }
        Ok(self.ready.pop_front().unwrap_or(Update::Room))
    }

    fn games_in_progress(&self) -> Vec<Game> {
        self.shown.values().take(MOST_LIVE_GAMES).cloned().collect()
    }

    fn follow(&mut self, schedule: &dyn Schedule) {
        let (progress, findings) = (schedule.progress(), schedule.conclusions());
        // Each round of an event waits for its last game.
        let has_rounds = findings.event.is_some() || !findings.bracket.is_empty();
        self.dispatcher
            .set_progress(progress.played / 2, if has_rounds { 0 } else { progress.left / 2 });
    }

    async fn shut_down(mut self) {
        self.tasks.shutdown().await;
        let streams = &self.server_tasks.streams;
        streams.bus.tell(streams.subject("beacon"), &Beacon { is_over: true, ..self.beacon }).await;
        remove(streams).await;
    }
}

/// In self-play, the opening goes on beyond the book's line.
fn opening_of(game: &Game, (_, opening): (u32, &Opening)) -> Opening {
    let is_varied = game.summary.black == game.summary.white;
    if is_varied {
        game.after(game.opening_plies().max(opening.moves.len()))
    } else {
        opening.clone()
    }
}

fn complete(assignment: &Assignment, fixture: Fixture, worker: &str, played: &PlayedGame) -> Game {
    let (number, opening) = assignment.start(fixture);
    let mut game = played.fill(Game::begin(assignment.job.summary(fixture, Some(number)), opening));
    game.summary.worker = Some(worker.to_owned());
    game
}

/// Returns the results that came while the run had no coordinator.
async fn set_up(server_tasks: &ServerTasks) -> Result<Vec<JobResult>> {
    let Streams { bus, run } = &server_tasks.streams;
    // Dead runs may be what uses up the account's limits.
    if let Err(error) = sweep(bus, |other| other == run).await {
        notice::warning(format!("cannot clear dead runs away: {}", bus.explain(&error)));
    }
    let error = match bus::patiently(async || server_tasks.begin().await).await {
        Ok(results) => return Ok(results),
        Err(error) => bus.explain(&error),
    };
    remove(&server_tasks.streams).await;
    Err(anyhow!(
        "cannot set the run up at {}: {error}\n  help: a run needs two streams and a few consumers, and as many servers as --nats-replicas",
        bus.server
    ))
}

async fn remove(streams: &Streams) {
    let limit = if streams.bus.is_connected() { PATIENCE } else { Duration::ZERO };
    let cause = match tokio::time::timeout(limit, streams.remove()).await {
        Ok(Ok(())) => return,
        Ok(Err(error)) => streams.bus.explain(&error),
        Err(_) => "the server does not answer".to_owned(),
    };
    notice::warning(format!(
        "the streams of run {} stay on the server until --nats-keep has passed: {cause}",
        streams.run
    ));
}

/// Sends the beacon, and the orders in their order.
async fn speak(
    streams: Streams,
    beacon: Beacon,
    mut orders: mpsc::UnboundedReceiver<(String, Order)>,
) {
    let mut beats = tokio::time::interval(BEACON_INTERVAL);
    beats.set_missed_tick_behavior(MissedTickBehavior::Delay);
    loop {
        tokio::select! {
            _ = beats.tick() => streams.bus.tell(streams.subject("beacon"), &beacon).await,
            Some((id, order)) = orders.recv() => streams.bus.tell(streams.subject(&format!("job.{id}")), &order).await,
        }
    }
}
