//! What the live page's addresses answer.

use std::time::Instant;

use anyhow::Result;
use hyper::{StatusCode, Uri};
use serde::Serialize;

use crate::report::page::games::GameRow;
use crate::report::page::{GameView, Page, html};
use crate::store::{Filter, Store};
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

pub struct Site {
    store: Store,
    rating: pool::Options,
    /// The page's figures as JSON, and what they were made from.
    figures: String,
    made_from: Option<[u64; 2]>,
    revision: u64,
    rest_until: Instant,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct InProgress {
    /// It grows whenever `/api/figures` changes.
    revision: u64,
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
    pub fn new(store: Store, rating: pool::Options) -> Self {
        // Counted on from the time, so that an open page notices a server that was restarted.
        let revision = jiff::Timestamp::now().as_millisecond().unsigned_abs();
        Self {
            store,
            rating,
            figures: String::new(),
            made_from: None,
            revision,
            rest_until: Instant::now(),
        }
    }

    pub fn get(&mut self, uri: &Uri) -> Reply {
        Reply::of(self.route(uri))
    }

    fn route(&mut self, uri: &Uri) -> Result<Option<Reply>> {
        Ok(Some(match uri.path() {
            "/" => {
                self.refresh()?;
                Reply::html(html::around(&self.figures))
            }
            "/api/figures" => {
                self.refresh()?;
                Reply::json(self.figures.clone())
            }
            "/api/live" => {
                self.refresh()?;
                let games = self
                    .store
                    .games_in_progress(crate::store::MOST_LIVE_GAMES)?
                    .into_iter()
                    .map(GameView::from);
                let news = InProgress { revision: self.revision, games: games.collect() };
                Reply::json(serde_json::to_string(&news)?)
            }
            "/api/games" => match parse_query(uri.query().unwrap_or_default()) {
                Some((filter, page)) => Reply::json(self.list(&filter, page)?),
                None => Reply::text(
                    StatusCode::BAD_REQUEST,
                    "The query takes player, winner, loser, opening and page as numbers, and result and reason.",
                ),
            },
            path => {
                let id = path.strip_prefix("/api/games/").and_then(|id| id.parse().ok());
                let Some(game) = id.map(|id| self.store.game(id)).transpose()?.flatten() else {
                    return Ok(None);
                };
                Reply::json(serde_json::to_string(&GameView::from(game))?)
            }
        }))
    }

    fn refresh(&mut self) -> Result<()> {
        let began = Instant::now();
        if began < self.rest_until {
            return Ok(());
        }
        let state =
            Some([self.store.count_matches(&Filter::default())?, self.store.experiment()?.games]);
        if state != self.made_from {
            let (page, _) = Page::figures(&self.store, &self.rating)?;
            self.revision += 1;
            self.figures = serde_json::to_string(&Page { revision: Some(self.revision), ..page })?;
            self.made_from = state;
        }
        self.rest_until = Instant::now() + began.elapsed() * REST;
        Ok(())
    }

    fn list(&self, filter: &Filter, page: u32) -> Result<String> {
        self.store.in_transaction(|store| {
            let games = store.newest(filter, u64::from(page) * GAMES_A_PAGE, GAMES_A_PAGE)?;
            let games = games.iter().map(GameRow::from).collect();
            Ok(serde_json::to_string(&GameList { total: store.count_matches(filter)?, games })?)
        })
    }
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
