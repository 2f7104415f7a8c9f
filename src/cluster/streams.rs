//! What one run keeps on the server, and under which names.

use std::time::Duration;

use anyhow::{Context, Result};
use async_nats::jetstream::Message;
use async_nats::jetstream::consumer::{PullConsumer, pull};
use async_nats::jetstream::object_store::ObjectStore;
use futures_util::StreamExt;
use serde_json::{Value, json};
use tokio::time::{Instant, timeout_at};

use super::bus::{Bus, code, code_of};

/// The object that holds a run's [`super::messages::Offer`].
pub const OFFER: &str = "offer";
/// Each run's streams. Release 0.1.0 kept results in the last. Its workers look for the first, and
/// so find a run that they can refuse.
pub const PREFIXES: [&str; 3] = ["TACHIAI_JOBS_", "OBJ_tachiai-", "TACHIAI_RESULTS_"];
/// A stream's description is this, then the seconds that it is kept once its run is silent.
pub const KEEP: &str = "tachiai keep=";
const CONSUMER: &str = "tachiai";
/// Where an account demands a size for each stream. Results are read as they come.
const RESULT_BYTES: u64 = 16 << 20;
const LEAST_BYTES: u64 = 16 << 10;

#[derive(Clone, Copy)]
pub struct Storage {
    pub replicas: u8,
    pub keep: Duration,
}

#[derive(Clone)]
pub struct Streams {
    pub bus: Bus,
    /// The same each time that one run folder is resumed.
    pub run: String,
}

impl Streams {
    pub fn subject(&self, topic: &str) -> String {
        format!("tachiai.{}.{topic}", self.run)
    }

    fn names(&self) -> [String; 3] {
        PREFIXES.map(|prefix| format!("{prefix}{}", self.run))
    }

    /// Makes whatever is missing. `file_bytes` is the size of the engines' files.
    pub async fn create(&self, offer: &[u8], file_bytes: u64, storage: Storage) -> Result<()> {
        let [jobs, objects, _] = self.names();
        if self.config(&jobs).await?.is_some_and(|config| config["description"].is_null()) {
            self.remove().await.context("cannot remove what an earlier release left")?;
        }
        let subjects = [self.subject("result.*"), self.subject("pulse")];
        let config =
            json!({"retention": "workqueue", "subjects": subjects, "max_msgs_per_subject": 1});
        self.make_stream(&jobs, config, RESULT_BYTES, storage).await?;
        // The limits that are left out are the account's.
        let config = json!({"durable_name": CONSUMER, "ack_policy": "explicit", "filter_subject": subjects[0]});
        let request = json!({"stream_name": jobs, "config": config});
        match self.bus.api(&format!("CONSUMER.INFO.{jobs}.{CONSUMER}"), Value::Null).await {
            Err(error) if code_of(&error) == Some(code::NO_CONSUMER) => {
                self.bus.api(&format!("CONSUMER.DURABLE.CREATE.{jobs}.{CONSUMER}"), request).await
            }
            found => found,
        }
        .context("cannot make a consumer")?;

        let subjects = ["C", "M"].map(|part| format!("$O.tachiai-{}.{part}.>", self.run));
        let config = json!({"subjects": subjects, "allow_rollup_hdrs": true, "allow_direct": true});
        let bytes = (file_bytes + 2 * offer.len() as u64) * 5 / 4 + RESULT_BYTES;
        self.make_stream(&objects, config, bytes, storage).await?;
        self.put_offer(offer).await?;
        self.pulse().await
    }

    async fn config(&self, name: &str) -> Result<Option<Value>> {
        match self.bus.api(&format!("STREAM.INFO.{name}"), Value::Null).await {
            Err(error) if code_of(&error) == Some(code::NO_STREAM) => Ok(None),
            info => Ok(info?.get("config").filter(|config| config.is_object()).cloned()),
        }
    }

    /// A size reserves storage that others could use, so it is given only on demand: `bytes`, or else
    /// what there is room for.
    async fn make_stream(
        &self,
        name: &str,
        new: Value,
        mut bytes: u64,
        storage: Storage,
    ) -> Result<()> {
        let old = self.config(name).await?;
        let mut config = old.clone().unwrap_or(new);
        config["name"] = name.into();
        config["discard"] = "new".into();
        config["num_replicas"] = storage.replicas.into();
        config["description"] = format!("{KEEP}{}", storage.keep.as_secs()).into();
        if old.as_ref() == Some(&config) {
            return Ok(());
        }
        let subject = format!("STREAM.{}.{name}", if old.is_some() { "UPDATE" } else { "CREATE" });
        // The first stream leaves most of the room to the second.
        let step = if bytes > RESULT_BYTES { 2 } else { 8 };
        loop {
            let Err(error) = self.bus.api(&subject, config.clone()).await else { return Ok(()) };
            match code_of(&error) {
                Some(code::NEEDS_MAX_BYTES) if config["max_bytes"].as_u64().is_none() => {}
                Some(found)
                    if code::TOO_LARGE.contains(&found)
                        && old.is_none()
                        && bytes / step >= LEAST_BYTES =>
                {
                    bytes /= step
                }
                _ => return Err(error.context("cannot make a stream")),
            }
            config["max_bytes"] = bytes.into();
        }
    }

    async fn put_offer(&self, offer: &[u8]) -> Result<()> {
        self.bus.put(&self.files().await?, OFFER, offer).await.context("cannot store the plan")
    }

    /// Frees the room that a failed upload took.
    pub async fn drop_files(&self, offer: &[u8]) -> Result<()> {
        self.bus.api(&format!("STREAM.PURGE.{}", self.names()[1]), Value::Null).await?;
        self.put_offer(offer).await
    }

    /// Shows that the run is alive, and that the server still stores messages.
    pub async fn pulse(&self) -> Result<()> {
        self.bus.publish(self.subject("pulse"), b"{}".to_vec()).await
    }

    pub async fn remove(&self) -> Result<()> {
        let remove =
            async |name| match self.bus.api(&format!("STREAM.DELETE.{name}"), Value::Null).await {
                Err(error) if code_of(&error) != Some(code::NO_STREAM) => Err(error),
                _ => Ok(()),
            };
        futures_util::future::join_all(self.names().map(remove)).await.into_iter().collect()
    }

    /// A new consumer has forgotten what a dead coordinator was sent.
    pub async fn remove_consumer(&self) -> Result<()> {
        let subject = format!("CONSUMER.DELETE.{}.{CONSUMER}", self.names()[0]);
        self.bus.api(&subject, Value::Null).await.map(drop)
    }

    pub async fn results(&self) -> Result<PullConsumer> {
        let [jobs, ..] = self.names();
        Ok(self.bus.jetstream.get_consumer_from_stream(CONSUMER, jobs).await?)
    }

    pub async fn files(&self) -> Result<ObjectStore> {
        Ok(self.bus.jetstream.get_object_store(format!("tachiai-{}", self.run)).await?)
    }
}

/// One request for messages, which come as they become available.
pub struct Pull {
    batch: pull::Batch,
    deadline: Instant,
}

impl Pull {
    /// Few enough that a busy run fills a request before it expires.
    const MESSAGES: i64 = 32;
    const EXPIRY: Duration = Duration::from_secs(2);
    /// For a message sent just before the expiry to arrive.
    const GRACE: Duration = Duration::from_millis(300);

    pub async fn new(consumer: &PullConsumer) -> Result<Self> {
        let limit = consumer.cached_info().config.max_batch;
        let most = if limit > 0 { limit.min(Self::MESSAGES) } else { Self::MESSAGES };
        let batch =
            consumer.batch().max_messages(most as usize).expires(Self::EXPIRY).messages().await?;
        Ok(Self { batch, deadline: Instant::now() + Self::EXPIRY + Self::GRACE })
    }

    /// `None` once the request is filled or has expired. A busy server does not always say that it
    /// has expired, and the client library would wait seconds more for that.
    pub async fn next(&mut self) -> Result<Option<Message>> {
        let message = timeout_at(self.deadline, self.batch.next()).await.unwrap_or(None);
        message.transpose().map_err(anyhow::Error::from_boxed)
    }
}
