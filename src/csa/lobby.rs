//! The server's door: logins, and the connections that wait for a game.
//!
//! All sockets live on one thread of their own, and games reach them through bounded queues. So a
//! peer that is silent, slow or flooding can only lose its own connection.

use std::collections::{HashMap, VecDeque};
use std::net::SocketAddr;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use subtle::ConstantTimeEq;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Notify, mpsc};
use tokio::task::{AbortHandle, JoinSet};

use super::login::is_game_name;
use super::wire::Wire;
use tachiai_core::experiment::{Experiment, Source};
use tachiai_core::game::PlayerId;

const LOGIN_LIMIT: Duration = Duration::from_secs(60);
/// Connections that have not logged in. One more drops the oldest.
const MAX_STRANGERS: usize = 128;
/// Connections of one player that wait for a game. One more drops an older one.
const MAX_WAITING: usize = 4;
const MAX_KEEP_ALIVES_A_SECOND: u32 = 100;
const QUEUE_LENGTH: usize = 64;
/// Slows the guessing of passwords.
const REFUSAL_DELAY: Duration = Duration::from_millis(300);

/// A game's end of a logged-in connection. Dropping it closes the connection.
pub struct Connection {
    pub outgoing: mpsc::Sender<String>,
    /// Never holds an empty line.
    pub incoming: mpsc::Receiver<String>,
    pub in_game: Arc<AtomicBool>,
}

impl Connection {
    /// The relay lets go of its two queues one after the other, so either may be the first to tell.
    pub fn is_open(&self) -> bool {
        !self.outgoing.is_closed() && !self.incoming.is_closed()
    }
}

struct Account {
    player: PlayerId,
    password: Option<String>,
}

#[derive(Default)]
struct Bench {
    waiting: VecDeque<Connection>,
    playing: bool,
}

pub struct Lobby {
    pub address: SocketAddr,
    accounts: HashMap<String, Account>,
    benches: Mutex<HashMap<PlayerId, Bench>>,
    changed: Notify,
    closing: Notify,
    thread: Mutex<Option<std::thread::JoinHandle<()>>>,
}

impl Lobby {
    /// Listens at the placement's address, if there is a remote player.
    pub fn open(
        experiment: &Experiment,
        placement: &tachiai_core::experiment::Placement,
    ) -> Result<Option<Arc<Self>>> {
        let accounts: HashMap<String, Account> = (experiment.engines.iter().enumerate())
            .filter_map(|(player, engine)| match &engine.source {
                Source::Remote { login, .. } => Some((
                    login.clone(),
                    Account { player, password: placement.engines[player].password.clone() },
                )),
                _ => None,
            })
            .collect();
        if accounts.is_empty() {
            return Ok(None);
        }
        let wanted = placement.listen.as_deref().unwrap_or(super::DEFAULT_ADDRESS);
        let wanted = if wanted.parse::<u16>().is_ok() {
            format!("127.0.0.1:{wanted}")
        } else {
            wanted.to_owned()
        };
        let listener = std::net::TcpListener::bind(&wanted)
            .with_context(|| format!("cannot listen at {wanted} (--listen takes HOST:PORT)"))?;
        listener.set_nonblocking(true)?;
        let address = listener.local_addr()?;
        ensure!(
            address.ip().is_loopback()
                || accounts.values().all(|account| account.password.is_some()),
            "other machines can reach {address}, so every csa: player needs a password\n  help: write csa:NAME,password=WORD"
        );
        let (benches, changed, closing, thread) = Default::default();
        let lobby = Arc::new(Self { address, accounts, benches, changed, closing, thread });
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let listener = {
            let _entered = runtime.enter();
            TcpListener::from_std(listener)?
        };
        let door = Arc::clone(&lobby);
        let thread = std::thread::Builder::new()
            .name("csa".to_owned())
            .spawn(move || runtime.block_on(door.serve(listener)))?;
        *lock(&lobby.thread) = Some(thread);
        Ok(Some(lobby))
    }

    /// Sends what is still queued, and closes every connection.
    pub fn close(&self) {
        self.closing.notify_one();
        if let Some(thread) = lock(&self.thread).take() {
            let _ = thread.join();
        }
    }

    /// Waits until all of `players` are free and logged in, then takes them at once, so that two
    /// games never hold one each of what the other needs.
    pub async fn take(&self, players: &[PlayerId]) -> Vec<Connection> {
        loop {
            let changed = self.changed.notified();
            if let Some(connections) = self.try_take(players) {
                return connections;
            }
            changed.await;
        }
    }

    fn try_take(&self, players: &[PlayerId]) -> Option<Vec<Connection>> {
        let mut benches = lock(&self.benches);
        for player in players {
            let bench = benches.entry(*player).or_default();
            bench.waiting.retain(Connection::is_open);
            if bench.playing || bench.waiting.is_empty() {
                return None;
            }
        }
        let take = |player| {
            let bench = benches.get_mut(player)?;
            bench.playing = true;
            bench.waiting.pop_front()
        };
        players.iter().map(take).collect()
    }

    /// Frees a player. A connection that has just proved itself is the first to be used again.
    pub fn give_back(&self, player: PlayerId, connection: Option<Connection>) {
        let mut benches = lock(&self.benches);
        let bench = benches.entry(player).or_default();
        bench.playing = false;
        connection.into_iter().for_each(|connection| bench.waiting.push_front(connection));
        self.changed.notify_waiters();
    }

    /// Whether the player is in a game, and whether a connection of its is waiting.
    pub fn presence(&self, player: PlayerId) -> (bool, bool) {
        lock(&self.benches).get(&player).map_or((false, false), |bench| {
            (bench.playing, bench.waiting.iter().any(Connection::is_open))
        })
    }

    async fn serve(self: Arc<Self>, listener: TcpListener) {
        let (mut logins, mut members) = (JoinSet::new(), JoinSet::new());
        let mut strangers: VecDeque<AbortHandle> = VecDeque::new();
        loop {
            tokio::select! {
                () = self.closing.notified() => break,
                Some(_) = members.join_next() => {}
                Some(login) = logins.join_next() => {
                    if let Ok(Ok(Some((wire, player)))) = login {
                        members.spawn(self.admit(wire, player));
                    }
                }
                accepted = listener.accept() => {
                    strangers.retain(|stranger| !stranger.is_finished());
                    if strangers.len() >= MAX_STRANGERS || accepted.is_err() {
                        strangers.pop_front().inspect(|oldest| oldest.abort());
                    }
                    match accepted {
                        Ok((stream, _)) => {
                            let login = tokio::time::timeout(LOGIN_LIMIT, Arc::clone(&self).log_in(stream));
                            strangers.push_back(logins.spawn(login));
                        }
                        Err(_) => tokio::time::sleep(Duration::from_millis(1)).await,
                    }
                }
            }
        }
        lock(&self.benches).clear();
        let _ = tokio::time::timeout(Duration::from_millis(500), members.join_all()).await;
    }

    async fn log_in(self: Arc<Self>, stream: TcpStream) -> Option<(Wire, PlayerId)> {
        let mut wire = Wire::new(stream);
        let mut line = String::new();
        for _ in 0..QUEUE_LENGTH {
            line = wire.read_line().await.ok()?;
            if !line.trim().is_empty() {
                break;
            }
        }
        let words: Vec<&str> = line.split_whitespace().collect();
        if let ["LOGIN", name, password, ..] = words[..]
            && let Some(account) = self.accounts.get(name)
            && account.password.as_ref().is_none_or(|expected| is_password(expected, password))
        {
            wire.send(&format!("LOGIN:{name} OK")).await.ok()?;
            return Some((wire, account.player));
        }
        tokio::time::sleep(REFUSAL_DELAY).await;
        let _ = wire.send("LOGIN:incorrect").await;
        None
    }

    /// Seats a connection, and returns the task that serves it.
    fn admit(&self, wire: Wire, player: PlayerId) -> impl Future<Output = Option<()>> + use<> {
        let ((outgoing, outbox), (inbox, incoming)) =
            (mpsc::channel(QUEUE_LENGTH), mpsc::channel(QUEUE_LENGTH));
        let in_game = Arc::<AtomicBool>::default();
        let mut benches = lock(&self.benches);
        let waiting = &mut benches.entry(player).or_default().waiting;
        waiting.retain(Connection::is_open);
        if waiting.len() >= MAX_WAITING {
            waiting.remove(1);
        }
        waiting.push_back(Connection { outgoing, incoming, in_game: Arc::clone(&in_game) });
        self.changed.notify_waiters();
        relay(wire, outbox, inbox, in_game)
    }
}

/// Clients made for floodgate put a game's name and a comma before the password.
fn is_password(expected: &str, given: &str) -> bool {
    let secret =
        given.split_once(',').filter(|(game, _)| is_game_name(game)).map_or(given, |parts| parts.1);
    let matches = |word: &str| expected.as_bytes().ct_eq(word.as_bytes());
    (matches(given) | matches(secret)).into()
}

/// Carries lines both ways until either end goes, and answers keep-alives and `LOGOUT`.
async fn relay(
    mut wire: Wire,
    mut outbox: mpsc::Receiver<String>,
    inbox: mpsc::Sender<String>,
    in_game: Arc<AtomicBool>,
) -> Option<()> {
    let (mut second, mut lines) = (Instant::now(), 0);
    loop {
        let line = tokio::select! {
            biased;
            text = outbox.recv() => {
                wire.send(&text?).await.ok()?;
                continue;
            }
            line = wire.read_line() => line.ok()?,
        };
        if second.elapsed() >= Duration::from_secs(1) {
            (second, lines) = (Instant::now(), 0);
        }
        match line.trim() {
            "" if lines >= MAX_KEEP_ALIVES_A_SECOND => return None,
            "" => {
                lines += 1;
                wire.send("").await.ok()?;
                tokio::task::yield_now().await;
            }
            "LOGOUT" if !in_game.load(Ordering::Relaxed) => {
                return wire.send("LOGOUT:completed").await.ok();
            }
            line => inbox.try_send(line.to_owned()).ok()?,
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_may_follow_a_games_name() {
        for (expected, given, passes) in [
            ("word", "word", true),
            ("word", "floodgate-900-0,word", true),
            ("floodgate-900-0,word", "floodgate-900-0,word", true),
            ("floodgate-900-0,word", "word", false),
            ("word", "other,word", false),
            ("word", "floodgate-900-0,", false),
        ] {
            assert_eq!(is_password(expected, given), passes, "{expected} {given}");
        }
    }

    #[test]
    fn a_connection_is_not_offered_again_once_either_queue_has_closed() {
        for (reads, writes) in [(true, true), (true, false), (false, true)] {
            let (accounts, benches, changed, closing, thread) = Default::default();
            let address = ([127, 0, 0, 1], 0).into();
            let lobby = Lobby { address, accounts, benches, changed, closing, thread };
            let ((outgoing, outbox), (inbox, incoming)) = (mpsc::channel(1), mpsc::channel(1));
            let _relay = (reads.then_some(inbox), writes.then_some(outbox));
            lobby.give_back(0, Some(Connection { outgoing, incoming, in_game: Arc::default() }));
            assert_eq!(lobby.presence(0), (false, reads && writes));
            assert_eq!(lobby.try_take(&[0]).is_some(), reads && writes);
        }
    }
}
