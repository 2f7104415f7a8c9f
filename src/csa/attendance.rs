//! Staying at a server from game to game, through its hang-ups, restarts and a failing network.

use std::time::Duration;

use crate::notice;
use anyhow::Result;
use tachiai_core::game::referee::Referee;
use tokio::time::{Instant, sleep};

use super::client::{Offer, Refused, Session};
use super::conditions::Conditions;
use super::login::Login;

/// shogi-server is done with a connection after one game or rejection, yet leaves it open for up to
/// a minute. So a connection is only kept if the next offer follows within this long.
const PATIENCE_AFTER_A_GAME: Duration = Duration::from_millis(250);
/// Longer, because two clients that both hung up at once would spoil each other's offers for ever
/// on a server that keeps its connections.
const PATIENCE_AFTER_A_REJECTION: Duration = Duration::from_millis(1250);
/// How long the first login is tried for. A mistake should show soon.
const FIRST_LOGIN: Duration = Duration::from_secs(3);
const SHORTEST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
const WARNING_INTERVAL: Duration = Duration::from_secs(600);

pub struct Attendance<'a> {
    login: &'a Login,
    /// How long any later login is tried for.
    retry_for: Duration,
    session: Option<Session<'a>>,
    patience: Option<Duration>,
    logged_in: Instant,
    /// Connections in a row that were lost soon after their login, with no game.
    fruitless: u32,
}

impl<'a> Attendance<'a> {
    pub async fn begin(login: &'a Login, retry_for: Duration) -> Result<Self> {
        let session = log_in(login, FIRST_LOGIN, false).await.map_err(|error| {
            let help = match error.is::<Refused>() {
                true => "check --user and --password; shogi-server also refuses a name that is still in a game",
                false => "check --server, and that the server is up",
            };
            anyhow::anyhow!("{error:#}\n  help: {help}")
        })?;
        Ok(Self {
            login,
            retry_for,
            session: Some(session),
            patience: None,
            logged_in: Instant::now(),
            fruitless: 0,
        })
    }

    /// Logs in again if it must, and waits for an offer. `None` means that the connection is gone,
    /// or was of no more use: the caller may see to its engine, and then ask again.
    pub async fn next_offer(&mut self) -> Result<Option<Box<(Conditions, Referee)>>> {
        let mut session = match self.session.take() {
            Some(session) => session,
            None => {
                sleep(
                    SHORTEST_PAUSE
                        .saturating_mul(self.fruitless.saturating_pow(2))
                        .min(LONGEST_PAUSE),
                )
                .await;
                let session = log_in(self.login, self.retry_for, true).await?;
                (self.patience, self.logged_in) = (None, Instant::now());
                session
            }
        };
        loop {
            match session.next_offer(self.patience).await {
                Ok(Offer::Game(game)) => {
                    self.session = Some(session);
                    return Ok(Some(game));
                }
                Ok(Offer::Rejected(error)) => {
                    notice::warning(format!("rejected a game: {error:#}"));
                    self.patience = Some(PATIENCE_AFTER_A_REJECTION);
                    continue;
                }
                Ok(Offer::None) => session.log_out().await,
                // After a game, that is the server's right.
                Err(_) if self.patience == Some(PATIENCE_AFTER_A_GAME) => {}
                Err(error) => self.lose(&error),
            }
            return Ok(None);
        }
    }

    /// Agrees to the last offer, and returns the session if the game starts.
    pub async fn agree(&mut self, conditions: &Conditions) -> Option<&mut Session<'a>> {
        match self.session.as_mut()?.agree(conditions).await {
            Ok(true) => {
                (self.patience, self.fruitless) = (Some(PATIENCE_AFTER_A_GAME), 0);
                return self.session.as_mut();
            }
            Ok(false) => self.patience = Some(PATIENCE_AFTER_A_REJECTION),
            Err(error) => self.lose(&error),
        }
        None
    }

    /// Gives up a connection that failed in a game.
    pub fn hang_up(&mut self) {
        // The pause lets the server see the old connection go, before it hears the name again.
        (self.session, self.fruitless) = (None, 1);
    }

    pub async fn leave(self) {
        if let Some(session) = self.session {
            session.log_out().await;
        }
    }

    fn lose(&mut self, error: &anyhow::Error) {
        self.session = None;
        let was_brief = self.logged_in.elapsed() < 2 * LONGEST_PAUSE;
        self.fruitless = if was_brief { self.fruitless.saturating_add(1) } else { 0 };
        // shogi-server hangs up on whoever rejects a game.
        if self.patience.is_none() {
            notice::warning(format!("lost the server: {error:#}; logging in again"));
        }
    }
}

/// Tries for up to `limit`. A refusal is only worth trying again with a login that has worked: the
/// server is then still holding the name for a game whose connection was lost.
async fn log_in(login: &Login, limit: Duration, has_worked: bool) -> Result<Session<'_>> {
    let (began, mut warned) = (Instant::now(), None::<(Instant, bool)>);
    loop {
        let error = match Session::log_in(login).await {
            Ok(session) => {
                if warned.is_some() && has_worked {
                    notice::status(format!(
                        "logged in again after {} s",
                        began.elapsed().as_secs()
                    ));
                }
                return Ok(session);
            }
            Err(error) => error,
        };
        let refused = error.is::<Refused>();
        if began.elapsed() >= limit || refused && !has_worked {
            return Err(match has_worked {
                true => anyhow::anyhow!(
                    "{error:#}\n  help: it was tried for {} s; --retry-for sets that",
                    limit.as_secs()
                ),
                false => error,
            });
        }
        if warned.is_none_or(|(when, kind)| kind != refused || when.elapsed() > WARNING_INTERVAL) {
            let why =
                if refused { ", as it does until it ends a game that was cut off" } else { "" };
            notice::warning(format!("{error:#}{why}; trying again"));
            warned = Some((Instant::now(), refused));
        }
        sleep(pause(began.elapsed(), refused)).await;
    }
}

/// Short at first, so that a restart costs no game, and then easy on a server that stays away.
/// shogi-server holds up every game for 3 s each time that it refuses a name in use, so a refusal
/// is tried again far more seldom.
fn pause(waited: Duration, refused: bool) -> Duration {
    match refused {
        true => waited.clamp(Duration::from_secs(4), 2 * LONGEST_PAUSE),
        false => (waited / 20).clamp(SHORTEST_PAUSE, LONGEST_PAUSE),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_server_that_refuses_is_asked_seldom_and_one_that_restarts_is_found_soon() {
        let tries = |refused, seconds| {
            let times =
                std::iter::successors(Some(Duration::ZERO), |&at| Some(at + pause(at, refused)));
            times.take_while(|at| at.as_secs() < seconds).count()
        };
        assert_eq!(tries(true, 300), 9);
        assert!(pause(Duration::from_secs(20), false) <= Duration::from_secs(1));
        assert!((2880..3000).contains(&tries(false, 86_400)));
    }
}
