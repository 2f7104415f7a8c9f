//! What one run keeps on the server, and under which names.

use std::collections::HashSet;
use std::time::Duration;

use anyhow::Result;
use async_nats::jetstream::Message;
use async_nats::jetstream::consumer::{AckPolicy, PullConsumer, pull};
use async_nats::jetstream::object_store::{self, ObjectStore};
use async_nats::jetstream::stream::{self, RetentionPolicy};
use futures_util::{StreamExt, TryStreamExt};
use tokio::time::{Instant, timeout_at};

use super::Bus;

/// The object that holds a run's [`super::messages::Offer`].
pub const OFFER: &str = "offer";
const CONSUMER: &str = "tachiai";
const JOBS_PREFIX: &str = "TACHIAI_JOBS_";

#[derive(Clone, Copy)]
pub enum Queue {
    Jobs,
    Results,
}

#[derive(Clone)]
pub struct Streams {
    pub bus: Bus,
    /// The same each time that one run folder is resumed.
    pub run: String,
}

impl Streams {
    /// The runs that have jobs queued or being played, the oldest first.
    pub async fn with_jobs(bus: &Bus) -> Result<Vec<Self>> {
        let mut streams: Vec<stream::Info> = bus.jetstream.streams().try_collect().await?;
        streams.sort_by_key(|info| info.created);
        let run = |info: &stream::Info| {
            let run = info
                .config
                .name
                .strip_prefix(JOBS_PREFIX)
                .filter(|run| run.chars().all(|c| c.is_ascii_hexdigit()))?;
            (info.state.messages > 0).then(|| Self { bus: bus.clone(), run: run.to_owned() })
        };
        Ok(streams.iter().filter_map(run).collect())
    }

    pub fn subject(&self, topic: &str) -> String {
        format!("tachiai.{}.{topic}", self.run)
    }

    /// Where a job, or its result, is published.
    pub fn subject_in(&self, queue: Queue, job: impl std::fmt::Display) -> String {
        self.subject(&format!("{}.{job}", ["job", "result"][queue as usize]))
    }

    fn name(&self, queue: Queue) -> String {
        format!("{}{}", [JOBS_PREFIX, "TACHIAI_RESULTS_"][queue as usize], self.run)
    }

    fn bucket(&self) -> String {
        format!("tachiai-{}", self.run)
    }

    /// Makes whatever is missing. A message that goes unacknowledged for `lease` is sent again.
    pub async fn create(&self, offer: &[u8], lease: Duration) -> Result<()> {
        let jetstream = &self.bus.jetstream;
        let files = match self.files().await {
            Ok(files) => files,
            Err(_) => {
                jetstream
                    .create_object_store(object_store::Config {
                        bucket: self.bucket(),
                        ..Default::default()
                    })
                    .await?
            }
        };
        self.bus.put(&files, OFFER, offer).await?;
        for queue in [Queue::Results, Queue::Jobs] {
            let config = stream::Config {
                name: self.name(queue),
                subjects: vec![self.subject_in(queue, "*")],
                retention: RetentionPolicy::WorkQueue,
                ..Default::default()
            };
            let stream = jetstream.get_or_create_stream(config).await?;
            // A new consumer forgets what a dead coordinator had been sent. The jobs' is made anew
            // too, for the lease may have changed.
            let _ = stream.delete_consumer(CONSUMER).await;
            if let Queue::Jobs = queue {
                stream.purge().await?;
            }
            let consumer = pull::Config {
                durable_name: Some(CONSUMER.to_owned()),
                ack_policy: AckPolicy::Explicit,
                ack_wait: lease,
                max_ack_pending: 1_000_000,
                max_waiting: 100_000,
                ..Default::default()
            };
            stream.create_consumer(consumer).await?;
        }
        Ok(())
    }

    pub async fn remove(&self) -> Result<()> {
        let jetstream = &self.bus.jetstream;
        let jobs = jetstream.delete_stream(self.name(Queue::Jobs)).await;
        self.bus.client.publish(self.subject("over"), "".into()).await?;
        let results = jetstream.delete_stream(self.name(Queue::Results)).await;
        jetstream.delete_object_store(self.bucket()).await?;
        Ok(jobs.and(results).map(drop)?)
    }

    pub async fn consumer(&self, queue: Queue) -> Result<PullConsumer> {
        Ok(self.bus.jetstream.get_consumer_from_stream(CONSUMER, self.name(queue)).await?)
    }

    pub async fn files(&self) -> Result<ObjectStore> {
        Ok(self.bus.jetstream.get_object_store(self.bucket()).await?)
    }

    /// Whether the server says that the run is not there. Silence does not count.
    pub async fn is_gone(&self) -> bool {
        use async_nats::jetstream::context::GetStreamErrorKind::JetStream;
        let found = self.bus.jetstream.get_stream(self.name(Queue::Jobs)).await;
        found.is_err_and(|error| matches!(error.kind(), JetStream(error) if error.code() == 404))
    }

    /// The jobs that are in either stream. A job moves from the first to the second, so reading
    /// them in this order misses none.
    pub async fn jobs_held(&self) -> Result<HashSet<u64>> {
        let mut held = HashSet::new();
        for queue in [Queue::Jobs, Queue::Results] {
            let stream = self.bus.jetstream.get_stream_no_info(self.name(queue)).await?;
            let mut subjects = stream.info_with_subjects(">").await?;
            while let Some(entry) = subjects.next().await {
                held.extend(job_of(&entry?.0));
            }
        }
        Ok(held)
    }
}

/// The job that a subject ends in.
pub fn job_of(subject: &str) -> Option<u64> {
    subject.rsplit('.').next()?.parse().ok()
}

/// One request for messages, which come as they become available.
pub struct Pull {
    batch: pull::Batch,
    deadline: Instant,
}

impl Pull {
    const EXPIRY: Duration = Duration::from_secs(2);
    /// For a message sent just before the expiry to arrive.
    const GRACE: Duration = Duration::from_millis(300);

    pub async fn new(consumer: &PullConsumer, most: usize) -> Result<Self> {
        let batch = consumer.batch().max_messages(most).expires(Self::EXPIRY).messages().await?;
        Ok(Self { batch, deadline: Instant::now() + Self::EXPIRY + Self::GRACE })
    }

    /// `None` once the request is filled or has expired. A busy server does not always say that it
    /// has expired, and the client library would wait seconds more for that.
    pub async fn next(&mut self) -> Result<Option<Message>> {
        let message = timeout_at(self.deadline, self.batch.next()).await.unwrap_or(None);
        message.transpose().map_err(anyhow::Error::from_boxed)
    }
}
