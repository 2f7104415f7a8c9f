//! A visit to a CSA server. The server arranges the games, so there is no schedule, but the engine
//! is tried, verified and stored as in any run.

mod logbook;
mod own_engine;

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, ensure};
use tachiai_core::game::Summary;
use tachiai_core::game::referee::Referee;

use self::logbook::Logbook;
use self::own_engine::OwnEngine;
use super::observer::StageObserver;
use super::outcome::Outcome;
use crate::csa::client_game::{self, Manner, Played};
use crate::csa::conditions::Conditions;
use crate::csa::{Attendance, Login};
use crate::notice;
use crate::os::Interrupts;
use crate::settings::Settings;
use crate::settings::engine_spec::EngineSpec;
use crate::store::Store;

/// An engine that fails in this many games in a row is only losing its rating, and wasting others' time.
const FAILURES_IN_A_ROW: u32 = 5;

pub struct Visit {
    pub engine: EngineSpec,
    /// Those that concern the engine.
    pub settings: Settings,
    pub login: Login,
    pub manner: Manner,
    pub games: u64,
    /// How long to keep trying to log in again.
    pub retry_for: Duration,
    pub keep_going: bool,
    /// `None` for a new one under `runs`.
    pub folder: Option<PathBuf>,
}

impl Visit {
    /// An error comes before the first game.
    pub async fn play(
        &self,
        observer: &mut dyn StageObserver,
        interrupts: &mut Interrupts,
    ) -> Result<Outcome> {
        self.folder.as_deref().map(Store::check_vacant).transpose()?;
        let mut probing = self.settings.probe_settings()?;
        probing.is_event = true;
        self.login.warnings().into_iter().for_each(notice::warning);
        let Some(own) = interrupts.or(OwnEngine::start(self.engine.clone(), &probing)).await else {
            return Ok(Outcome::Interrupted);
        };
        let mut own = own?;
        for caution in &own.probed.entrant.cautions {
            notice::warning(format!("the engine {caution}"));
        }
        own.probed.notes.iter().for_each(notice::note);
        let outcome = self.attend(&mut own, observer, interrupts).await;
        own.driver.quit().await;
        outcome
    }

    async fn attend(
        &self,
        own: &mut OwnEngine,
        observer: &mut dyn StageObserver,
        interrupts: &mut Interrupts,
    ) -> Result<Outcome> {
        let Login { server, user, .. } = &self.login;
        let Some(attendance) = interrupts.or(Attendance::begin(&self.login, self.retry_for)).await
        else {
            return Ok(Outcome::Interrupted);
        };
        let mut attendance = attendance?;
        let mut book = Logbook::create(user, &own.probed, self.folder.as_deref())?;
        notice::status(format!(
            "logged in at {server} as {user}; stored in {}",
            book.store.folder().display()
        ));
        let played = self.play_games(&mut attendance, own, &mut book, interrupts).await;
        attendance.leave().await;
        let reported = played.and_then(|outcome| match outcome {
            Outcome::Finished => observer.ended(&book.store, true).map(|()| outcome),
            _ => Ok(outcome),
        });
        Ok(reported.unwrap_or_else(|error| {
            observer.failed(&error);
            Outcome::Failed
        }))
    }

    async fn play_games(
        &self,
        attendance: &mut Attendance<'_>,
        own: &mut OwnEngine,
        book: &mut Logbook,
        interrupts: &mut Interrupts,
    ) -> Result<Outcome> {
        let (mut played, mut failures) = (0, 0);
        while played < self.games {
            let Some(offer) = interrupts.or(ready_for_an_offer(attendance, own)).await else {
                return Ok(Outcome::Interrupted);
            };
            let (conditions, referee) = *offer?;
            let Some(agreed) = interrupts.or(attendance.agree(&conditions)).await else {
                return Ok(Outcome::Interrupted);
            };
            let Some(session) = agreed else { continue };
            played += 1;
            let (summary, mut interrupted) = (Summary::bare(played, 0, 0, None), false);
            let stop = async {
                interrupts.next().await;
                interrupted = true;
            };
            let Played { mut game, is_connected, engine_failed } = client_game::play(
                session,
                own.driver.running().await?,
                &conditions,
                referee,
                self.manner,
                summary,
                stop,
            )
            .await;
            if !is_connected {
                attendance.hang_up();
            }
            book.add(&mut game, &conditions)?;
            let ([black, white], Summary { result, reason, .. }) =
                (&conditions.names, game.summary);
            let result = result.map_or("*", |result| result.as_score());
            let detail = game.detail.map(|detail| format!(": {detail}")).unwrap_or_default();
            notice::status(format!(
                "[{played}/{}] {black} vs {white} {result} {}{detail}",
                self.games,
                reason.name()
            ));
            if interrupted {
                return Ok(Outcome::Interrupted);
            }
            failures = if engine_failed { failures + 1 } else { 0 };
            ensure!(
                failures < FAILURES_IN_A_ROW || self.keep_going || played == self.games,
                "the engine has failed in {failures} games in a row{detail}\n  help: try `tachiai check`; --keep-going plays on all the same"
            );
        }
        Ok(Outcome::Finished)
    }
}

/// Waits for an offer, and readies the engine for it.
async fn ready_for_an_offer(
    attendance: &mut Attendance<'_>,
    own: &mut OwnEngine,
) -> Result<Box<(Conditions, Referee)>> {
    loop {
        match attendance.next_offer().await? {
            Some(offer) => return own.ready(offer.0.rules).await.map(|()| offer),
            None => own.revive().await?,
        }
    }
}
