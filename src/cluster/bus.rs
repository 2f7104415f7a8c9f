//! An open connection to NATS, and what its errors mean.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Error, Result};
use async_nats::jetstream::object_store::{ObjectMetadata, ObjectStore};
use async_nats::jetstream::response::Response;
use async_nats::{Client, ClientError, Event, ServerError, jetstream};
use serde::Serialize;
use serde_json::Value;
use tokio::io::{AsyncRead, AsyncReadExt};

use crate::text::printable;

pub const BAD_CREDENTIALS: &str = "it refuses the credentials (authorization violation)";
const CHUNK_BYTES: usize = 128 << 10;
const MOST_COMPLAINTS: usize = 100;
/// Time for a cluster of servers to choose a leader.
const ELECTION: Duration = Duration::from_secs(15);

/// JetStream's error codes.
pub mod code {
    pub const NO_STREAM: u32 = 10059;
    pub const NO_CONSUMER: u32 = 10014;
    pub const NEEDS_MAX_BYTES: u32 = 10113;
    /// The stream's `max_bytes` is over the server's storage, the account's, or its limit for one stream.
    pub const TOO_LARGE: [u32; 3] = [10047, 10002, 10122];
    /// A cluster is incomplete, has too few servers, has no leader, or has the stream offline.
    pub const PASSING: [u32; 5] = [10004, 10005, 10008, 10009, 10118];
}

/// What the server has said outside any answer, such as that a subject is forbidden.
#[derive(Clone, Default)]
pub struct Complaints(Arc<Mutex<BTreeSet<String>>>);

impl Complaints {
    pub fn hear(&self, event: Event) {
        match event {
            Event::ServerError(ServerError::AuthorizationViolation) => self.add(BAD_CREDENTIALS),
            Event::ServerError(error) => self.add(&error.to_string()),
            Event::ClientError(ClientError::Other(text)) if text.contains("authorization") => {
                self.add(BAD_CREDENTIALS)
            }
            Event::SlowConsumer(_) => self.add("messages came faster than this machine read them"),
            // The others tell of a lost connection, which shows as silence.
            _ => {}
        }
    }

    fn add(&self, text: &str) {
        let mut all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if all.len() < MOST_COMPLAINTS {
            all.insert(printable(text));
        }
    }

    pub fn take(&self) -> BTreeSet<String> {
        std::mem::take(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

#[derive(Clone)]
pub struct Bus {
    pub client: Client,
    pub jetstream: jetstream::Context,
    /// `HOST:PORT`, or several.
    pub server: String,
    pub complaints: Complaints,
}

impl Bus {
    pub fn new(client: Client, server: String, complaints: Complaints) -> Self {
        Self { jetstream: jetstream::new(client.clone()), client, server, complaints }
    }

    pub fn is_connected(&self) -> bool {
        self.client.connection_state() == async_nats::connection::State::Connected
    }

    /// The most that one message may carry, with room left for its headers.
    pub fn largest_payload(&self) -> usize {
        self.client.server_info().max_payload.saturating_sub(256).max(1)
    }

    /// A JetStream request. The library's own calls lose the server's error, or fail on an old server's answer.
    pub async fn api(&self, subject: &str, body: Value) -> Result<Value> {
        let payload = if body.is_null() { Vec::new() } else { serde_json::to_vec(&body)? };
        let request = async_nats::Request::new()
            .payload(payload.into())
            .timeout(Some(Duration::from_secs(5)));
        let answer = self.client.send_request(format!("$JS.API.{subject}"), request).await?;
        match serde_json::from_slice(&answer.payload)? {
            Response::Ok(answer) => Ok(answer),
            Response::Err { error } => Err(Error::msg(error.to_string())),
        }
    }

    /// For a message that is repeated or made good later. None piles up while the server is away.
    pub async fn tell(&self, subject: String, message: &impl Serialize) {
        let send = async || {
            anyhow::Ok(self.client.publish(subject, serde_json::to_vec(message)?.into()).await?)
        };
        if self.is_connected()
            && let Err(error) = send().await
        {
            self.complaints.add(&error.to_string());
        }
    }

    /// Returns once a stream has stored it.
    pub async fn publish(&self, subject: String, payload: Vec<u8>) -> Result<()> {
        self.jetstream.publish(subject, payload.into()).await?.await?;
        Ok(())
    }

    pub async fn put(
        &self,
        files: &ObjectStore,
        name: &str,
        mut data: impl AsyncRead + Unpin,
    ) -> Result<()> {
        let chunk_size = Some(CHUNK_BYTES.min(self.largest_payload()));
        files.put(ObjectMetadata { chunk_size, ..name.into() }, &mut data).await?;
        Ok(())
    }

    /// One line. A request that timed out may have been forbidden, so the complaints are added.
    pub fn explain(&self, error: &Error) -> String {
        let mut text = String::new();
        for cause in error.chain().map(ToString::to_string).chain(self.complaints.take()) {
            // The library's errors repeat their causes.
            if !text.contains(&cause) {
                text += if text.is_empty() { "" } else { ": " };
                text += &cause;
            }
        }
        printable(&text)
    }
}

/// The JetStream error code in a message. The object store passes it on only as text.
pub fn code_in(text: &str) -> Option<u32> {
    text.split_once("error code ")?.1.split_once(')')?.0.parse().ok()
}

pub fn code_of(error: &Error) -> Option<u32> {
    code_in(&format!("{error:#}"))
}

/// Whether the server has said no, and waiting will not change that.
pub fn is_refusal(text: &str) -> bool {
    code_in(text).is_some_and(|found| {
        !code::PASSING.contains(&found) && ![code::NO_STREAM, code::NO_CONSUMER].contains(&found)
    })
}

/// Tries again while the servers choose a leader, during which they may not answer at all.
pub async fn patiently<T>(attempt: impl AsyncFn() -> Result<T>) -> Result<T> {
    let began = Instant::now();
    let is_passing = |error: &Error| {
        code_of(error).map_or(format!("{error:#}").contains("timed out"), |found| {
            code::PASSING.contains(&found)
        })
    };
    loop {
        match attempt().await {
            Err(error) if is_passing(&error) && began.elapsed() < ELECTION => {
                tokio::time::sleep(Duration::from_millis(250)).await
            }
            outcome => return outcome,
        }
    }
}

/// Reads a small object. One that is larger than `limit` comes back cut short.
pub async fn get(files: &ObjectStore, name: &str, limit: u64) -> Result<Vec<u8>> {
    let read = async {
        let mut bytes = Vec::new();
        files.get(name).await?.take(limit).read_to_end(&mut bytes).await?;
        Ok(bytes)
    };
    tokio::time::timeout(Duration::from_secs(30), read).await?
}
