//! Removing the streams of runs that have long been dead.

use std::collections::BTreeMap;

use anyhow::Result;
use serde_json::{Value, json};

use super::bus::Bus;
use super::messages::is_digest;
use super::streams::{KEEP, PREFIXES, Streams};
use crate::notice;
use crate::os::now_ms;

/// For the runs of release 0.1.0, which do not say.
const DEFAULT_KEEP_SECONDS: i64 = 86_400;

#[derive(Default)]
struct Found {
    expires_ms: i64,
    has_old_jobs: bool,
}

/// Spares the runs that are known to be alive. Returns those of release 0.1.0 that have jobs.
pub async fn sweep(bus: &Bus, is_alive: impl Fn(&str) -> bool) -> Result<Vec<Streams>> {
    let (mut runs, mut offset) = (BTreeMap::<String, Found>::new(), 0);
    loop {
        let page = bus.api("STREAM.LIST", json!({"offset": offset})).await?;
        // A stream whose servers are away may hold its run's pulse.
        if page["missing"].as_array().is_some_and(|missing| !missing.is_empty()) {
            return Ok(Vec::new());
        }
        let infos = page["streams"].as_array().map_or(&[][..], Vec::as_slice);
        infos.iter().for_each(|info| _ = note(info, &mut runs));
        offset += infos.len() as u64;
        if infos.is_empty() || offset >= page["total"].as_u64().unwrap_or(0) {
            break;
        }
    }
    let mut old = Vec::new();
    for (run, found) in runs.into_iter().filter(|(run, _)| !is_alive(run)) {
        let streams = Streams { bus: bus.clone(), run };
        if found.expires_ms < now_ms() {
            streams.remove().await?;
            notice::note(format!("removed the streams of run {}, which is dead", streams.run));
        } else if found.has_old_jobs {
            old.push(streams);
        }
    }
    Ok(old)
}

fn note(info: &Value, runs: &mut BTreeMap<String, Found>) -> Option<()> {
    let name = info["config"]["name"].as_str()?;
    let run = PREFIXES
        .iter()
        .find_map(|prefix| name.strip_prefix(prefix))
        .filter(|run| is_digest(run))?;
    let keep = info["config"]["description"]
        .as_str()
        .and_then(|text| text.strip_prefix(KEEP)?.parse::<i64>().ok());
    let time =
        |time: &Value| Some(time.as_str()?.parse::<jiff::Timestamp>().ok()?.as_millisecond());
    let last_ms = time(&info["created"]).max(time(&info["state"]["last_ts"])).unwrap_or(i64::MAX);
    let found = runs.entry(run.to_owned()).or_default();
    found.expires_ms = found
        .expires_ms
        .max(last_ms.saturating_add(keep.unwrap_or(DEFAULT_KEEP_SECONDS).saturating_mul(1000)));
    found.has_old_jobs |=
        keep.is_none() && name.starts_with(PREFIXES[0]) && info["state"]["messages"] != 0;
    Some(())
}
