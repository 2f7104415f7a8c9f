//! A worker: it finds the runs on a server, and serves those that it can, in turn.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::admission::{Admitted, Policy};
use super::bus::{self, Bus};
use super::messages::{Hello, LARGEST_OBJECT, WorkerState, digest};
use super::shift::Shift;
use super::speed;
use super::streams::{OFFER, Streams};
use crate::os;
use crate::os::say;
use crate::text::{count, printable};

const LOOK_INTERVAL: Duration = Duration::from_millis(500);
/// A refused run is tried again after this long, in case an engine has been put in place.
const SECOND_THOUGHTS: Duration = Duration::from_secs(60);
const SCALES: std::ops::RangeInclusive<f64> = 0.1..=10.0;

pub struct Worker {
    pub bus: Bus,
    pub name: String,
    pub policy: Policy,
    /// Left out, as many games as the cores hold.
    pub concurrency: Option<usize>,
    pub pin: bool,
}

impl Worker {
    /// Returns once there has been nothing to play for `idle_exit`.
    pub async fn work(&self, idle_exit: Option<Duration>) {
        let mut refusals: HashMap<String, (String, Instant)> = HashMap::new();
        let (mut last_busy, mut last_run) = (Instant::now(), String::new());
        while idle_exit.is_none_or(|limit| last_busy.elapsed() < limit) {
            refusals.retain(|_, (_, since)| since.elapsed() < SECOND_THOUGHTS);
            let mut runs = Streams::with_jobs(&self.bus).await.unwrap_or_default();
            // The run that has just had nothing for us goes last.
            runs.sort_by_key(|streams| streams.run == last_run);
            let mut served = false;
            for streams in runs {
                if let Some((why, _)) = refusals.get(&streams.run) {
                    self.say_hello(&streams, 0, WorkerState::Refuses(why.clone())).await;
                } else if !served && let Ok(offer) = fetch_offer(&streams).await {
                    (served, last_run) = (true, streams.run.clone());
                    match self.serve(&streams, &offer).await {
                        Ok(0) => {}
                        Ok(games) => {
                            say(&format!("run {}: played {}", streams.run, count(games, "game")));
                            last_busy = Instant::now();
                        }
                        Err(error) => {
                            let why = printable(&format!("{error:#}"));
                            say(&format!("warning: cannot play run {}: {why}", streams.run));
                            refusals.insert(streams.run, (why, Instant::now()));
                        }
                    }
                }
            }
            tokio::time::sleep(LOOK_INTERVAL).await;
        }
    }

    /// Returns the number of games played.
    async fn serve(&self, streams: &Streams, offer_bytes: &[u8]) -> Result<u64> {
        let ask_for_files = async || self.say_hello(streams, 0, WorkerState::WantsFiles).await;
        let (offer, mut admitted) = self.policy.admit(offer_bytes, streams, &ask_for_files).await?;
        self.fit_to_machine(&mut admitted)?;
        say(&format!(
            "run {}: {} at tc {}, {} at a time",
            streams.run,
            admitted.experiment.format.name(),
            admitted.experiment.clocks_text(),
            admitted.placement.concurrency
        ));
        let lease = Duration::from_millis(offer.lease_ms.clamp(100, 3_600_000));
        Shift::new(self, streams, admitted, digest(offer_bytes), lease).work().await
    }

    fn fit_to_machine(&self, Admitted { experiment, placement, .. }: &mut Admitted) -> Result<()> {
        let threads = experiment.threads_per_game();
        placement.pin = self.pin;
        placement.concurrency = self.concurrency.unwrap_or((os::cores() / threads).max(1));
        crate::prepare::check_concurrency(experiment, placement)?;
        if let Some(reference) = experiment.reference_nps {
            let own =
                speed::measure(placement.concurrency.saturating_mul(threads).min(os::cores()))?;
            let factor = (reference as f64 / own as f64).clamp(*SCALES.start(), *SCALES.end());
            say(&format!(
                "this machine does {own} nodes a second to the run's {reference}, so its clocks are {factor:.2} times as long"
            ));
            for engine in &mut experiment.engines {
                engine.tc = engine.tc.map(|control| control.scaled(factor)).transpose()?;
            }
        }
        Ok(())
    }

    pub(super) async fn say_hello(&self, streams: &Streams, slots: usize, state: WorkerState) {
        let hello = Hello { worker: self.name.clone(), slots, state };
        if let (true, Ok(payload)) = (self.bus.is_connected(), serde_json::to_vec(&hello)) {
            let _ = self.bus.client.publish(streams.subject("hello"), payload.into()).await;
        }
    }
}

async fn fetch_offer(streams: &Streams) -> Result<Vec<u8>> {
    bus::get(&streams.files().await?, OFFER, LARGEST_OBJECT).await
}
