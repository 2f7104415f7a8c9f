//! Getting a result to the server.

use std::time::Duration;

use anyhow::Result;
use tachiai_core::fleet::Ticket;
use tokio::sync::mpsc::UnboundedSender;

use super::messages::{JobResult, ResultMessage, digest};
use super::streams::Streams;

const RETRY: Duration = Duration::from_secs(1);
/// The server may lose what it has stored, so a result is sent again until the run has it.
const REPEAT: Duration = Duration::from_secs(5);

/// Reports each attempt, and goes on until it is aborted.
pub async fn deliver(
    streams: Streams,
    result: JobResult,
    reporter: UnboundedSender<(Ticket, Result<(), String>)>,
) {
    loop {
        let outcome = attempt(&streams, &result).await.map_err(|error| streams.bus.explain(&error));
        let pause = if outcome.is_ok() { REPEAT } else { RETRY };
        let _ = reporter.send((result.ticket, outcome));
        tokio::time::sleep(pause).await;
    }
}

async fn attempt(streams: &Streams, result: &JobResult) -> Result<()> {
    let (bus, whole) = (&streams.bus, serde_json::to_string(result)?);
    let mut message = format!(r#"{{"games":{whole}}}"#).into_bytes();
    if message.len() > bus.largest_payload() {
        let name = format!("result-{}", digest(&whole));
        bus.put(&streams.files().await?, &name, whole.as_bytes()).await?;
        message = serde_json::to_vec(&ResultMessage::Stored(name))?;
    }
    bus.publish(streams.subject(&format!("result.{}-{}", result.id, result.ticket)), message).await
}
