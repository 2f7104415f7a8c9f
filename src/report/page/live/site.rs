//! What the live page's addresses answer.

use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::Result;
use hyper::{StatusCode, Uri};
use serde::Serialize;

use crate::report::page::games::GameRow;
use crate::report::page::{GameView, Page, html};
use crate::store::{Filter, Stamp, Store};
use tachiai_core::game::{GameResult, Reason};
use tachiai_core::stats::pool;

const GAMES_A_PAGE: u64 = 15;

/// The figures rest this many times as long as they took, which bounds their share of a core.
pub const REST: u32 = 19;

pub struct Reply {
    pub status: StatusCode,
    pub content_type: &'static str,
    pub body: String,
}

impl Reply {
    /// The answer to a route that found a page, found none, or failed.
    pub fn of(routed: anyhow::Result<Option<Self>>) -> Self {
        match routed {
            Ok(Some(reply)) => reply,
            Ok(None) => Self::text(StatusCode::NOT_FOUND, "There is no such page."),
            Err(error) => Self::text(StatusCode::INTERNAL_SERVER_ERROR, &format!("{error:#}")),
        }
    }
    pub fn text(status: StatusCode, text: &str) -> Self {
        Self { status, content_type: "text/plain; charset=utf-8", body: format!("{text}\n") }
    }

    pub fn html(body: String) -> Self {
        Self { status: StatusCode::OK, content_type: "text/html; charset=utf-8", body }
    }

    pub fn json(body: String) -> Self {
        Self { status: StatusCode::OK, content_type: "application/json", body }
    }
}

/// It opens the run for each request, so it always reads the file that is there now.
pub struct Site {
    place: PathBuf,
    rating: pool::Options,
    /// The page's figures as JSON.
    figures: String,
    /// The run's files when they were last looked at.
    stamp: Option<Stamp>,
    /// What the figures were made from.
    counts: [u64; 6],
    is_finished: bool,
    watches: bool,
    started_ms: Option<i64>,
    revision: u64,
    rest_until: Instant,
}

#[derive(Clone, Copy, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
enum Activity {
    Playing,
    /// It has no games left, and `--watch` waits for a new engine.
    Watching,
    /// It has no games left, and its `--watch` has ended.
    Unwatched,
    /// It has games left, and nothing plays them.
    Stopped,
    Finished,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct InProgress {
    /// It grows whenever `/api/figures` changes.
    revision: u64,
    state: Activity,
    /// The run's folder, as one word for a shell.
    folder: String,
    /// When the run began. It changes when another run takes this one's place.
    started_ms: Option<i64>,
    games: Vec<GameView>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct GameList {
    /// How many games pass the filters, on all pages.
    total: u64,
    games: Vec<GameRow>,
}

impl Site {
    pub fn new(place: &Path, rating: pool::Options) -> Self {
        // Counted on from the time, so that an open page notices a server that was restarted.
        let revision = jiff::Timestamp::now().as_millisecond().unsigned_abs();
        Self {
            place: place.to_owned(),
            rating,
            figures: String::new(),
            stamp: None,
            counts: [0; 6],
            is_finished: false,
            watches: false,
            started_ms: None,
            revision,
            rest_until: Instant::now(),
        }
    }

    pub fn get(&mut self, uri: &Uri, is_closing: bool) -> Reply {
        if !(self.place.is_file() || self.place.join(crate::store::FILE_NAME).is_file()) {
            return Reply::text(StatusCode::NOT_FOUND, "This run has been deleted or moved.");
        }
        Reply::of(Store::open(&self.place).and_then(|store| self.route(&store, uri, is_closing)))
    }

    fn route(&mut self, store: &Store, uri: &Uri, is_closing: bool) -> Result<Option<Reply>> {
        // A server that closes belongs to a runner that is done, though it may still hold the lock.
        let is_running = !is_closing && Store::is_being_written(store.folder());
        Ok(Some(match uri.path() {
            "/" => {
                self.refresh(store, is_running)?;
                Reply::html(html::around(&self.figures))
            }
            "/api/figures" => {
                self.refresh(store, is_running)?;
                Reply::json(self.figures.clone())
            }
            "/api/live" => {
                self.refresh(store, is_running)?;
                let most = if is_running { crate::store::MOST_LIVE_GAMES } else { 0 };
                let news = InProgress {
                    revision: self.revision,
                    state: self.activity(is_running),
                    folder: crate::os::shell_word(store.folder()),
                    started_ms: self.started_ms,
                    games: store.games_in_progress(most)?.into_iter().map(GameView::from).collect(),
                };
                Reply::json(serde_json::to_string(&news)?)
            }
            "/api/games" => match parse_query(uri.query().unwrap_or_default()) {
                Some((filter, page)) => Reply::json(list(store, &filter, page)?),
                None => Reply::text(
                    StatusCode::BAD_REQUEST,
                    "The query takes player, winner, loser, opening and page as numbers, and result and reason.",
                ),
            },
            path => {
                let id = path.strip_prefix("/api/games/").and_then(|id| id.parse().ok());
                let Some(game) = id.map(|id| store.game(id)).transpose()?.flatten() else {
                    return Ok(None);
                };
                Reply::json(serde_json::to_string(&GameView::from(game))?)
            }
        }))
    }

    fn activity(&self, is_running: bool) -> Activity {
        match (self.is_finished, is_running) {
            (false, true) => Activity::Playing,
            (false, false) => Activity::Stopped,
            (true, true) if self.watches => Activity::Watching,
            (true, false) if self.watches => Activity::Unwatched,
            (true, _) => Activity::Finished,
        }
    }

    /// Only a run that is being played makes its page wait, so the last state is never held back.
    fn refresh(&mut self, store: &Store, is_running: bool) -> Result<()> {
        let (began, stamp) = (Instant::now(), Some(store.stamp()));
        if stamp == self.stamp || is_running && began < self.rest_until {
            return Ok(());
        }
        let (experiment, segments) = (store.experiment()?, store.segments()?);
        let started_ms = segments.first().map(|segment| segment.started_ms);
        let counts = [
            store.count_matches(&Filter::default())?,
            store.surplus_count()?,
            experiment.games,
            experiment.engines.len() as u64,
            experiment.engines.iter().filter(|engine| engine.is_retired).count() as u64,
            segments.len() as u64,
        ];
        // A runner writes its games in progress every second, which changes no figure.
        let is_same = is_running && (counts, started_ms) == (self.counts, self.started_ms);
        if !is_same {
            let mut rating = self.rating.clone();
            rating.anchors.retain(|anchor| anchor.0 < experiment.engines.len());
            let (page, _) = Page::figures(store, &rating)?;
            let run = page.report.as_ref().and_then(|report| report.sections.run.as_ref());
            self.is_finished = run.is_none_or(|run| run.finished);
            self.watches = store.placement()?.watch;
            self.revision += 1;
            self.figures = serde_json::to_string(&Page { revision: Some(self.revision), ..page })?;
        }
        // A runner can write twice within one tick of the file's clock, so its stamp proves nothing.
        self.stamp = stamp.filter(|_| !is_running);
        (self.counts, self.started_ms) = (counts, started_ms);
        self.rest_until = Instant::now() + began.elapsed() * REST;
        Ok(())
    }
}

fn list(store: &Store, filter: &Filter, page: u32) -> Result<String> {
    store.in_transaction(|store| {
        let games = store.newest(filter, u64::from(page) * GAMES_A_PAGE, GAMES_A_PAGE)?;
        let games = games.iter().map(GameRow::from).collect();
        Ok(serde_json::to_string(&GameList { total: store.count_matches(filter)?, games })?)
    })
}

/// Returns the filter, and the page from 0.
fn parse_query(query: &str) -> Option<(Filter, u32)> {
    let (mut filter, mut page) = (Filter::default(), 0);
    for pair in query.split_terminator('&') {
        match pair.split_once('=')? {
            ("page", number) => page = number.parse().ok()?,
            ("player", id) => filter.players = vec![id.parse().ok()?],
            ("winner", id) => filter.winner = Some(id.parse().ok()?),
            ("loser", id) => filter.loser = Some(id.parse().ok()?),
            ("opening", number) => filter.opening = Some(number.parse().ok()?),
            ("result", name) => filter.results = vec![GameResult::from_name(name)?],
            ("reason", name) => filter.reasons = vec![Reason::from_name(name)?],
            _ => return None,
        }
    }
    Some((filter, page))
}
