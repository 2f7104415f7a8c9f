//! A coordinator's tasks that wait for the server. Each reports its errors, and tries again.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use async_nats::jetstream::Message;
use tachiai_core::experiment::Stamp;
use tokio::sync::mpsc::Sender;

use super::bus;
use super::messages::{JobResult, LARGEST_OBJECT, ResultMessage};
use super::streams::{Pull, Storage, Streams};

const PULSE: Duration = Duration::from_secs(2);

pub enum News {
    Result(Result<JobResult>),
    Trouble(String),
    Uploaded(Result<(), String>),
}

#[derive(Clone)]
pub struct ServerTasks {
    pub streams: Streams,
    pub offer: Arc<[u8]>,
    /// The engines' files, but for tachiai itself.
    pub files: Arc<[Stamp]>,
    pub storage: Storage,
    pub reporter: Sender<News>,
}

impl ServerTasks {
    async fn create(&self) -> Result<()> {
        let sizes = self.files.iter().filter_map(|stamp| Some(stamp.path.metadata().ok()?.len()));
        self.streams.create(&self.offer, sizes.sum(), self.storage).await
    }

    async fn report(&self, news: News) {
        // It fails only when the run is over.
        let _ = self.reporter.send(news).await;
    }

    async fn complain(&self, doing: &str, error: &anyhow::Error) {
        // A lost connection is reported once, and not by each thing that then fails.
        if self.streams.bus.is_connected() {
            self.report(News::Trouble(format!("{doing}: {}", self.streams.bus.explain(error))))
                .await;
        }
    }

    /// Also sets the run up again if the server has lost it.
    pub async fn keep_alive(self) {
        let mut is_whole = true;
        loop {
            tokio::time::sleep(PULSE.min(self.storage.keep / 4)).await;
            if !self.streams.bus.is_connected() || is_whole && self.streams.pulse().await.is_ok() {
                continue;
            }
            let outcome = self.create().await;
            is_whole = outcome.is_ok();
            if let Err(error) = outcome {
                self.complain("the run cannot write to the server", &error).await;
            }
        }
    }

    /// Sets the run up, and returns the results that came while it had no coordinator.
    pub async fn begin(&self) -> Result<Vec<JobResult>> {
        self.create().await?;
        let (mut consumer, mut results) = (self.streams.results().await?, Vec::new());
        if consumer.cached_info().num_ack_pending > 0 {
            self.streams.remove_consumer().await?;
            self.create().await?;
            consumer = self.streams.results().await?;
        }
        let mut left = consumer.cached_info().num_pending;
        while left > 0 {
            let (mut pull, before) = (Pull::new(&consumer).await?, left);
            while left > 0
                && let Some(message) = pull.next().await?
            {
                results.extend(self.read(message).await.ok());
                left -= 1;
            }
            if left == before {
                break;
            }
        }
        Ok(results)
    }

    pub async fn collect_results(self) {
        loop {
            if let Err(error) = self.pull_for_ever().await {
                self.complain("cannot read results", &error).await;
            }
            tokio::time::sleep(Duration::from_millis(500)).await;
        }
    }

    async fn pull_for_ever(&self) -> Result<()> {
        let consumer = self.streams.results().await?;
        loop {
            let mut pull = Pull::new(&consumer).await?;
            while let Some(message) = pull.next().await? {
                self.report(News::Result(self.read(message).await)).await;
            }
        }
    }

    /// It is acknowledged at once: a job whose result is then lost is still open, and is played again.
    async fn read(&self, message: Message) -> Result<JobResult> {
        message.ack().await.map_err(anyhow::Error::from_boxed)?;
        match serde_json::from_slice(&message.payload).context("it is malformed")? {
            ResultMessage::Games(result) => Ok(result),
            ResultMessage::Stored(name) => {
                anyhow::ensure!(name.starts_with("result-"), "it is malformed");
                let files = self.streams.files().await?;
                let bytes = bus::get(&files, &name, LARGEST_OBJECT).await?;
                if let Err(error) = files.delete(&name).await {
                    self.complain("cannot remove a large result", &error.into()).await;
                }
                serde_json::from_slice(&bytes).context("it is malformed")
            }
        }
    }

    /// Programs and evaluations leave this machine only when a worker asks for them.
    pub async fn upload_files(self) {
        let outcome = self.upload().await.map_err(|error| self.streams.bus.explain(&error));
        if outcome.is_err()
            && let Err(error) = self.streams.drop_files(&self.offer).await
        {
            self.complain("cannot remove a part-sent file", &error).await;
        }
        self.report(News::Uploaded(outcome)).await;
    }

    async fn upload(&self) -> Result<()> {
        let files = self.streams.files().await?;
        for Stamp { path, sha256, .. } in self.files.iter() {
            if files.info(sha256).await.is_err() {
                let file = tokio::fs::File::open(path)
                    .await
                    .with_context(|| path.display().to_string())?;
                let megabytes = file.metadata().await?.len() as f64 / 1e6;
                let sent = self.streams.bus.put(&files, sha256, file).await;
                sent.with_context(|| {
                    format!("cannot send {} ({megabytes:.1} MB)", path.display())
                })?;
            }
        }
        Ok(())
    }
}
