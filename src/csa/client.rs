//! A client's side of a CSA connection: logging in, waiting for a game, and agreeing to it.

use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use tachiai_core::game::referee::Referee;
use tokio::net::TcpStream;
use tokio::time::{Instant, timeout, timeout_at};

use super::conditions::Conditions;
use super::login::Login;
use super::wire::Wire;
use crate::text::excerpt;

const LOGIN_LIMIT: Duration = Duration::from_secs(30);
const LOGOUT_LIMIT: Duration = Duration::from_millis(300);
const LONGEST_SUMMARY: usize = 20_000;
/// A server that has answered keep-alives is given up once it has ignored this many in a row, and
/// has been silent for `SHORTEST_SILENCE`.
const UNANSWERED_KEEP_ALIVES: u32 = 2;
const SHORTEST_SILENCE: Duration = Duration::from_secs(10);

/// The server said `LOGIN:incorrect`.
#[derive(Debug)]
pub struct Refused;

impl std::fmt::Display for Refused {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("the server refused the login")
    }
}

impl std::error::Error for Refused {}

pub enum Offer {
    Game(Box<(Conditions, Referee)>),
    /// It cannot be played, and has been rejected.
    Rejected(anyhow::Error),
    /// None came in the time allowed.
    None,
}

pub struct Session<'a> {
    login: &'a Login,
    wire: Wire,
    last_sent: Instant,
    last_heard: Instant,
    /// Keep-alives sent since anything was heard.
    unanswered: u32,
}

impl<'a> Session<'a> {
    pub async fn log_in(login: &'a Login) -> Result<Self> {
        let Login { server, user, password, .. } = login;
        let attempt = async {
            let (wire, now) = (Wire::new(TcpStream::connect(server).await?), Instant::now());
            let mut session = Self { login, wire, last_sent: now, last_heard: now, unanswered: 0 };
            session.send(&format!("LOGIN {user} {password}")).await?;
            match session.next_line().await? {
                line if line == format!("LOGIN:{user} OK") => Ok(session),
                line if line.starts_with("LOGIN:incorrect") => Err(Refused.into()),
                line => {
                    Err(anyhow!("it answered `{}`, which is not the CSA protocol", excerpt(&line)))
                }
            }
        };
        let outcome = timeout(LOGIN_LIMIT, attempt)
            .await
            .unwrap_or_else(|_| Err(anyhow!("it did not answer")));
        outcome.with_context(|| format!("cannot log in at {server}"))
    }

    pub async fn log_out(mut self) {
        let _ =
            timeout(LOGOUT_LIMIT, async { (self.send("LOGOUT").await, self.next_line().await) })
                .await;
    }

    pub(super) async fn send(&mut self, line: &str) -> Result<()> {
        self.last_sent = Instant::now();
        Ok(self.wire.send(line).await?)
    }

    /// The next line that is not empty. Safe to cancel.
    pub(super) async fn next_line(&mut self) -> Result<String> {
        loop {
            let due = self.last_sent + self.login.keep_alive;
            let Ok(line) = timeout_at(due, self.wire.read_line()).await else {
                self.keep_alive().await?;
                continue;
            };
            let (line, was_asked) = (line?, self.unanswered > 0);
            (self.last_heard, self.unanswered) = (Instant::now(), 0);
            if !line.trim().is_empty() {
                return Ok(line);
            }
            if was_asked {
                self.login.answers_keep_alives.set(true);
            }
        }
    }

    /// A network can fail without closing the connection, and the system may then take a quarter
    /// of an hour to notice.
    async fn keep_alive(&mut self) -> Result<()> {
        let silence = self.last_heard.elapsed();
        let is_dead = self.login.answers_keep_alives.get()
            && self.unanswered >= UNANSWERED_KEEP_ALIVES
            && silence >= SHORTEST_SILENCE;
        ensure!(!is_dead, "the server has been silent for {} s", silence.as_secs());
        self.unanswered = self.unanswered.saturating_add(1);
        self.send("").await
    }

    /// Waits for a game to be offered, for ever or for `patience`.
    pub async fn next_offer(&mut self, patience: Option<Duration>) -> Result<Offer> {
        let begin = async {
            while self.next_line().await?.trim() != "BEGIN Game_Summary" {}
            anyhow::Ok(())
        };
        match timeout(patience.unwrap_or(Duration::MAX), begin).await {
            Ok(begun) => begun?,
            Err(_) => return Ok(Offer::None),
        }
        let mut lines = Vec::new();
        loop {
            let line = self.next_line().await?;
            if line.trim() == "END Game_Summary" {
                break;
            }
            ensure!(lines.len() < LONGEST_SUMMARY, "the game's summary does not end");
            lines.push(line);
        }
        let conditions = Conditions::parse(&lines).context("the game's summary cannot be read");
        let game = conditions.and_then(|conditions| {
            let referee = Referee::new(&conditions.opening, conditions.rules)?;
            Ok(Box::new((conditions, referee)))
        });
        match game {
            Ok(game) => Ok(Offer::Game(game)),
            Err(error) => self.send("REJECT").await.map(|()| Offer::Rejected(error)),
        }
    }

    /// Returns whether the game starts.
    pub async fn agree(&mut self, conditions: &Conditions) -> Result<bool> {
        self.send(format!("AGREE {}", conditions.id).trim_end()).await?;
        match self.next_line().await? {
            line if line.starts_with("START") => Ok(true),
            line if line.starts_with("REJECT") => Ok(false),
            line => bail!("the server sent `{}` in place of START", excerpt(&line)),
        }
    }
}
