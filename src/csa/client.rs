//! A client's side of a CSA connection: logging in, waiting for a game, and agreeing to it.

use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use tokio::net::TcpStream;
use tokio::time::{Instant, timeout};

pub use super::conditions::Conditions;
use super::wire::Wire;
use crate::text::excerpt;

const LOGIN_LIMIT: Duration = Duration::from_secs(30);
const LONGEST_SUMMARY: usize = 20_000;

/// The server's answer that trying again will not change.
#[derive(Debug)]
pub struct Refused;

impl std::fmt::Display for Refused {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("the server refused the login\n  help: check --user and --password")
    }
}

impl std::error::Error for Refused {}

pub struct Session {
    wire: Wire,
    keep_alive: Duration,
    last_sent: Instant,
}

impl Session {
    /// An empty line is sent after each `keep_alive` in which nothing else was.
    pub async fn log_in(
        server: &str,
        user: &str,
        password: &str,
        keep_alive: Duration,
    ) -> Result<Self> {
        let attempt = async {
            let mut session = Self {
                wire: Wire::new(TcpStream::connect(server).await?),
                keep_alive,
                last_sent: Instant::now(),
            };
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
        let _ = timeout(Duration::from_millis(500), async {
            (self.send("LOGOUT").await, self.next_line().await)
        })
        .await;
    }

    pub(super) async fn send(&mut self, line: &str) -> Result<()> {
        self.last_sent = Instant::now();
        Ok(self.wire.send(line).await?)
    }

    /// The next line that is not empty. Safe to cancel.
    pub(super) async fn next_line(&mut self) -> Result<String> {
        loop {
            match tokio::time::timeout_at(self.last_sent + self.keep_alive, self.wire.read_line())
                .await
            {
                Ok(Ok(line)) if line.trim().is_empty() => {}
                Ok(line) => return Ok(line?),
                Err(_) => self.send("").await?,
            }
        }
    }

    /// Waits for a game to be offered. One that cannot be understood is rejected, and gives the inner error.
    pub async fn next_offer(&mut self) -> Result<Result<Conditions>> {
        while self.next_line().await?.trim() != "BEGIN Game_Summary" {}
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
        if conditions.is_err() {
            self.reject().await?;
        }
        Ok(conditions)
    }

    pub async fn reject(&mut self) -> Result<()> {
        self.send("REJECT").await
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
