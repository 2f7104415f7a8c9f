//! Timing two engines on the same searches, turn and turn about.

use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use rsshogi::types::Color;
use tachiai_core::experiment::Timeouts;
use tachiai_core::game::clock::Clock;
use tachiai_core::game::notation::{STARTPOS_SFEN, parse_moves};
use tachiai_core::game::opening::Opening;
use tachiai_core::game::player::{Action, Fault, GameState, Player, Reply};
use tachiai_core::game::referee::{Referee, Rules};
use tachiai_core::game::time_control::TimeControl;
use tachiai_core::random::Random;

use crate::prepare::probe::Probed;
use crate::usi::Driver;

/// A search should take this long: far longer than the pipes do, and shorter than a change in the
/// machine's load.
const USUAL_SEARCH: Duration = Duration::from_millis(40);
const MOST_NODES: u64 = 1 << 32;
/// A game that is further gone is left, since a search for a mate is no measure of speed.
const DECIDED: i32 = 2000;
const LAST_PLY: u32 = 160;
/// The signature's positions. They never change, so that signatures can be compared for ever.
const SIGNED: [&str; 4] = [
    "",
    "7g7f 3c3d 2g2f 4c4d 3i4h 8b4b 5i6h 5a6b 6h7h 6b7b 5g5f 7b8b",
    "2g2f 8c8d 2f2e 8d8e 6i7h 4a3b 2e2d 2c2d 2h2d P*2c 2d2f 7a7b",
    "7g7f 3c3d 8h2b+ 3a2b B*4e 6a5b 4e3d 4a3b 7i8h 2b3c 3d5f",
];

pub struct Race<'a> {
    engines: &'a [Probed; 2],
    timeouts: Timeouts,
    openings: Vec<Opening>,
    random: Random,
    /// The game that the positions come from. The engines take turns to choose its moves.
    game: Option<GameState>,
    searches: u64,
}

/// One engine's work in one round.
#[derive(Clone, Copy, Default)]
pub struct Lap {
    pub nodes: u64,
    pub time: Duration,
}

impl Lap {
    pub fn nps(self) -> f64 {
        self.nodes as f64 / self.time.as_secs_f64()
    }
}

impl<'a> Race<'a> {
    pub fn new(
        engines: &'a [Probed; 2],
        timeouts: Timeouts,
        openings: Vec<Opening>,
        seed: u64,
    ) -> Self {
        Self { engines, timeouts, openings, random: Random::new(seed), game: None, searches: 0 }
    }

    /// The nodes of searches to `depth` in a new process. An error says why there is no such figure.
    pub async fn signature(&self, side: usize, depth: u32, patience: Duration) -> Result<u64> {
        let (control, mut nodes) = (TimeControl::Depth(depth), 0_u64);
        ensure!(self.engines[side].can_play(control, false), "it cannot search to a fixed depth");
        let mut driver = self.start(side).await?;
        let deadline = Instant::now() + patience;
        for moves in SIGNED {
            let mut state = position(&Opening::new(STARTPOS_SFEN, parse_moves(moves)?))?;
            limit(
                &mut state,
                control,
                deadline.saturating_duration_since(Instant::now()).as_millis() as u64 + 1,
            );
            match driver.running().await?.think(&state).await {
                Ok(Reply { search, .. }) if search.nodes.is_some() => {
                    nodes = nodes.saturating_add(search.nodes.unwrap_or(0))
                }
                Err(Fault::Overrun) => bail!(
                    "it did not reach depth {depth} in {} s; lower --depth",
                    patience.as_secs()
                ),
                _ => bail!("it gave no node count at depth {depth}"),
            }
        }
        driver.quit().await;
        Ok(nodes)
    }

    /// The nodes that the slower engine searches in about `USUAL_SEARCH`.
    pub async fn fitting_nodes(&mut self) -> Result<u64> {
        let (mut pair, mut nodes) = ([self.start(0).await?, self.start(1).await?], 250);
        self.warm_up(&mut pair, nodes).await?;
        // What a search takes however short it is, such as the wait for a sleeping thread.
        let mut floor = Duration::MAX;
        while nodes < MOST_NODES {
            let mut time = Duration::MAX;
            for _ in 0..2 {
                let [a, b] = self.search_both(&mut pair, nodes).await?;
                time = time.min(a.time.max(b.time));
            }
            floor = floor.min(time);
            if time >= USUAL_SEARCH / 2 + floor {
                return Ok(((nodes as f64 * USUAL_SEARCH.div_duration_f64(time - floor)) as u64)
                    .max(nodes / 2));
            }
            nodes *= 2;
        }
        bail!(
            "the engines take no longer for more nodes\n  help: check that they obey `go nodes`, and that no book or limit of their own is on"
        )
    }

    /// New processes search the same positions until `end`, and at least two.
    pub async fn round(&mut self, nodes: u64, end: Instant) -> Result<[Lap; 2]> {
        // Neither is always the one that is started into free memory.
        let first = self.random.below(2);
        let mut pair = [self.start(first).await?, self.start(1 - first).await?];
        pair.rotate_left(first);
        self.warm_up(&mut pair, nodes).await?;
        let mut laps = [Lap::default(); 2];
        loop {
            // Each engine goes first once.
            for _ in 0..2 {
                for (lap, more) in laps.iter_mut().zip(self.search_both(&mut pair, nodes).await?) {
                    (lap.nodes, lap.time) =
                        (lap.nodes.saturating_add(more.nodes), lap.time + more.time);
                }
            }
            if Instant::now() >= end {
                break;
            }
        }
        for mut driver in pair {
            driver.quit().await;
        }
        Ok(laps)
    }

    /// A first search pays for loading and for touching memory, so it does not count.
    async fn warm_up(&mut self, pair: &mut [Driver; 2], nodes: u64) -> Result<()> {
        self.search_both(pair, nodes).await.map(drop)
    }

    async fn start(&self, side: usize) -> Result<Driver> {
        let Probed { entrant, location, .. } = &self.engines[side];
        let mut driver = Driver::new(entrant, location, self.timeouts, "speed");
        driver.begin_game(&[], &crate::notice::warning).await?;
        Ok(driver)
    }

    async fn search_both(&mut self, pair: &mut [Driver; 2], nodes: u64) -> Result<[Lap; 2]> {
        let mut state = match self.game.take() {
            Some(state) => state,
            None => position(&self.openings[self.random.below(self.openings.len())])?,
        };
        limit(&mut state, TimeControl::Nodes(nodes), self.timeouts.watchdog_ms);
        self.searches += 1;
        let (first, chooser) = ((self.searches % 2) as usize, self.random.below(2));
        let (mut laps, mut chosen) = ([Lap::default(); 2], None);
        for side in [first, 1 - first] {
            let name = &self.engines[side].entrant.name;
            let reply = match pair[side].running().await?.think(&state).await {
                Ok(reply) => reply,
                Err(Fault::Overrun) => bail!(
                    "engine \"{name}\" did not end a search of {nodes} nodes in time\n  help: check that it obeys `go nodes`, or raise --watchdog"
                ),
                Err(Fault::Gone(how) | Fault::Stalled(how)) => bail!("engine \"{name}\" {how}"),
            };
            let Some(searched) = reply.search.nodes.or(reply.action.ends_the_game().then_some(0))
            else {
                bail!(
                    "engine \"{name}\" does not say how many nodes it searched\n  help: it must print `info nodes N` before `bestmove`, and play no book of its own"
                )
            };
            laps[side] = Lap { nodes: searched, time: reply.elapsed };
            let is_open = reply.search.score.is_none_or(|score| score.centipawns().abs() < DECIDED);
            if let (Action::Move(mv), true) = (reply.action, side == chooser && is_open) {
                chosen = Some(mv);
            }
        }
        if chosen.is_some_and(|mv| state.play(mv).is_none()) {
            self.game = Some(state);
        }
        Ok(laps)
    }
}

/// The rules under which the games that give the positions are played.
pub const RULES: Rules = Rules { max_moves: LAST_PLY, ..Rules::UNLIMITED };

fn position(opening: &Opening) -> Result<GameState> {
    let clocks =
        [Color::Black, Color::White].map(|color| Clock::new(TimeControl::Depth(1), color, 0, 1));
    Ok(GameState::new(Referee::new(opening, RULES)?, opening, clocks))
}

fn limit(state: &mut GameState, control: TimeControl, watchdog_ms: u64) {
    state.clocks =
        [Color::Black, Color::White].map(|color| Clock::new(control, color, 0, watchdog_ms));
}
