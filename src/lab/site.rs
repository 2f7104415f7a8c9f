//! What the addresses of a folder's page answer. Each run's own page is under `/runs/ID/`.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::Result;
use hyper::{StatusCode, Uri};
use serde::Serialize;
use sha2::{Digest, Sha256};
use tachiai_core::stats::pool;

use super::catalog::{Catalog, Entry};
use super::ratings::Pool;
use super::summary::Player;
use crate::os::files::real_path;
use crate::report::page::html;
use crate::report::page::live::{REST, Reply, Site};

/// The runs whose own pages are kept ready.
const MOST_OPEN: usize = 8;
/// One slow reading, as of many new runs, must not freeze the page for minutes.
const LONGEST_REST: Duration = Duration::from_secs(30);
const NO_SUCH_RUN: &str = "<!doctype html><meta charset=utf-8><meta name=viewport content='width=device-width'>\
    <title>tachiai</title><p>This run has been deleted or moved. この実行は削除されたか、移動されました。\
    <p><a href=../../>← All runs / 一覧</a>";

pub struct FolderSite {
    folder: PathBuf,
    has_closed: bool,
    title: String,
    catalog: Catalog,
    runs: Vec<(String, Entry)>,
    anchors: Vec<(Player, f64)>,
    first_move: bool,
    listing: Answer,
    ratings: Answer,
    /// The catalog's revision when the ratings were made.
    rated: Option<u64>,
    /// By id, the one used last first.
    open: VecDeque<(String, Site)>,
}

/// JSON that all browsers share.
struct Answer {
    json: String,
    rest_until: Instant,
}

impl Answer {
    fn made_since(began: Instant, json: String) -> Self {
        Self { json, rest_until: Instant::now() + (began.elapsed() * REST).min(LONGEST_REST) }
    }

    fn is_due(&self) -> bool {
        Instant::now() >= self.rest_until
    }
}

/// What reports/page/types.d.ts calls `Folder`.
#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct Folder<'a> {
    title: &'a str,
    /// The folder, as one word for a shell.
    folder: String,
    runs: Vec<Linked<'a>>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct Linked<'a> {
    link: String,
    #[serde(flatten)]
    entry: &'a Entry,
}

impl FolderSite {
    /// `rating` takes the names of the rated players. Nothing is ever written to the folder.
    pub fn open(
        folder: &Path,
        rating: impl FnOnce(&[String]) -> Result<pool::Options>,
    ) -> Result<Self> {
        let mut catalog = Catalog::open(folder);
        let pool = Pool::new(&catalog.scan()?);
        let options = rating(&pool.digest.names)?;
        let blank = || Answer { json: String::new(), rest_until: Instant::now() };
        Ok(Self {
            folder: folder.to_owned(),
            has_closed: false,
            title: real_path(folder)?
                .file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .into_owned(),
            catalog,
            runs: Vec::new(),
            anchors: options
                .anchors
                .iter()
                .map(|&(id, elo)| (pool.players[id].clone(), elo))
                .collect(),
            first_move: options.first_move,
            listing: blank(),
            ratings: blank(),
            rated: None,
            open: VecDeque::new(),
        })
    }

    pub fn get(&mut self, uri: &Uri, is_closing: bool) -> Reply {
        if is_closing && !self.has_closed {
            self.has_closed = true;
            (self.listing.rest_until, self.ratings.rest_until) = (Instant::now(), Instant::now());
        }
        Reply::of(self.route(uri))
    }

    fn route(&mut self, uri: &Uri) -> Result<Option<Reply>> {
        Ok(Some(match uri.path() {
            "/" => Reply::html(html::around_folder(self.listing()?)),
            "/api/runs" => Reply::json(self.listing()?.to_owned()),
            "/api/ratings" => Reply::json(self.ratings()?.to_owned()),
            _ => {
                let whole =
                    uri.path_and_query().and_then(|whole| whole.as_str().strip_prefix("/runs/"));
                let Some((id, rest)) = whole.and_then(|whole| whole.split_once('/')) else {
                    return Ok(None);
                };
                let inner = format!("/{rest}").parse()?;
                let is_closing = self.has_closed;
                let reply = self.site_of(id)?.map(|site| site.get(&inner, is_closing));
                let is_gone =
                    reply.as_ref().is_none_or(|reply| reply.status == StatusCode::NOT_FOUND);
                if !(is_gone && rest.is_empty()) {
                    return Ok(reply);
                }
                Reply { status: StatusCode::NOT_FOUND, ..Reply::html(NO_SUCH_RUN.to_owned()) }
            }
        }))
    }

    fn listing(&mut self) -> Result<&str> {
        if self.listing.is_due() {
            let began = Instant::now();
            // An address holds an id, and never a path, so it can lead to nothing but a listed run.
            let with_id = |entry: Entry| {
                let inner = entry.path.strip_prefix(&self.folder).unwrap_or(&entry.path);
                let hash = Sha256::digest(inner.as_os_str().as_encoded_bytes());
                (crate::text::hex(&hash[..8]), entry)
            };
            self.runs = self.catalog.scan()?.into_iter().map(with_id).collect();
            let runs =
                self.runs.iter().map(|(id, entry)| Linked { link: format!("runs/{id}/"), entry });
            let json = serde_json::to_string(&Folder {
                title: &self.title,
                folder: crate::os::shell_word(&self.folder),
                runs: runs.collect(),
            })?;
            self.listing = Answer::made_since(began, json);
        }
        Ok(&self.listing.json)
    }

    fn ratings(&mut self) -> Result<&str> {
        self.listing()?;
        if self.ratings.is_due() && self.rated != Some(self.catalog.revision) {
            let began = Instant::now();
            let pool = Pool::new(self.runs.iter().map(|run| &run.1));
            let place = |(player, elo): &(Player, f64)| {
                Some((pool.players.iter().position(|known| known == player)?, *elo))
            };
            let options = pool::Options {
                anchors: self.anchors.iter().filter_map(place).collect(),
                first_move: self.first_move,
            };
            self.ratings = Answer::made_since(began, serde_json::to_string(&pool.rate(&options))?);
            self.rated = Some(self.catalog.revision);
        }
        Ok(&self.ratings.json)
    }

    fn site_of(&mut self, id: &str) -> Result<Option<&mut Site>> {
        self.listing()?;
        let Some((_, entry)) = self.runs.iter().find(|run| run.0 == id) else { return Ok(None) };
        let kept =
            self.open.iter().position(|open| open.0 == id).and_then(|at| self.open.remove(at));
        let site = match kept {
            Some((_, site)) => site,
            None => Site::new(
                &entry.path,
                pool::Options { anchors: Vec::new(), first_move: self.first_move },
            ),
        };
        self.open.truncate(MOST_OPEN - 1);
        self.open.push_front((id.to_owned(), site));
        Ok(self.open.front_mut().map(|open| &mut open.1))
    }
}
