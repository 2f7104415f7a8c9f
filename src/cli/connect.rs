//! `connect`

mod own_engine;

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, ensure};
use rsshogi::types::Color;
use tachiai_core::experiment::{Amendment, Entrant, Experiment, MAX_PLAYERS, Placement};
use tachiai_core::game::referee::Referee;
use tachiai_core::game::{Game, Summary};
use tachiai_core::stats::pool;

use self::own_engine::OwnEngine;
use super::flags::log::LogArgs;
use super::output::ReportArgs;
use super::tournament::fresh_folder;
use super::{Exit, block_on, complain, say};
use crate::csa::client_game::{self, Manner, Played};
use crate::csa::conditions::Conditions;
use crate::csa::{Attendance, Login};
use crate::os::Interrupts;
use crate::settings::engine_spec::EngineSpec;
use crate::settings::{Seconds, Settings};
use crate::store::{Start, Store};

/// An engine that fails in this many games in a row is only losing its rating, and wasting others' time.
const FAILURES_IN_A_ROW: u32 = 5;

/// Take a USI engine to a CSA server, such as floodgate
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  TACHIAI_PASSWORD=floodgate-300-10F,secret tachiai connect ./engine \\\n    --server HOST:4081 --user my-engine --games 10"
)]
pub struct Args {
    /// A built-in's name, a program or a TOML file, then settings
    engine: String,

    #[arg(long, value_name = "HOST:PORT")]
    server: String,

    #[arg(long, value_name = "NAME")]
    user: String,

    /// On floodgate, the game's name and a secret: floodgate-300-10F,secret
    #[arg(long, env = "TACHIAI_PASSWORD", hide_env_values = true, default_value = "none")]
    password: String,

    #[arg(long, default_value_t = 1, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    games: u64,

    /// Seconds kept from the engine on each move, for the network
    #[arg(long, default_value = "0.5", value_name = "SECONDS")]
    margin: Seconds,

    /// Think on the opponent's time, if the engine can
    #[arg(long, num_args = 0..=1, require_equals = true, default_value = "true", default_missing_value = "true", value_name = "BOOL", action = clap::ArgAction::Set)]
    ponder: bool,

    /// Send scores and main lines with the moves [default: on for floodgate's game names]
    #[arg(long, num_args = 0..=1, require_equals = true, default_missing_value = "true", value_name = "BOOL")]
    comments: Option<bool>,

    /// Seconds of silence after which an empty line is sent; the protocol wants 30 or more
    #[arg(long, default_value_t = 60, value_name = "SECONDS", value_parser = clap::value_parser!(u64).range(1..=86_400))]
    keep_alive: u64,

    /// Seconds for which to keep trying to log in again, once a login has succeeded
    #[arg(long, default_value_t = 86_400, value_name = "SECONDS")]
    retry_for: u32,

    /// Do not stop for an engine that fails in game after game
    #[arg(long)]
    keep_going: bool,

    /// Send options that the engine does not declare
    #[arg(long)]
    allow_hidden_options: bool,

    /// The folder for the games [default: runs/connect-DATE-TIME]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,

    #[command(flatten)]
    report: ReportArgs,

    #[command(flatten)]
    log: LogArgs,
}

/// Gives `work`'s result, or leaves the calling function if the user interrupts.
macro_rules! or_interrupted {
    ($interrupts:expr, $work:expr) => {
        tokio::select! {
            () = $interrupts.next() => return Ok(Exit::Interrupted),
            done = $work => done,
        }
    };
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        crate::csa::check_login(&self.user, Some(&self.password))?;
        let port = if self.server.contains(':') { "" } else { ":4081" };
        let login = Login {
            server: format!("{}{port}", self.server),
            user: self.user.clone(),
            password: self.password.clone(),
            keep_alive: Duration::from_secs(self.keep_alive),
            answers_keep_alives: false.into(),
        };
        if let Some(folder) = &self.out {
            Store::check_vacant(folder)?;
        }
        let settings = Settings {
            ponder: Some(self.ponder),
            own_books: Some(true),
            allow_hidden_options: self.allow_hidden_options,
            ..Settings::default()
        };
        self.log.start()?;
        let (spec, mut probing) = (EngineSpec::parse(&self.engine)?, settings.probe_settings()?);
        probing.is_event = true;
        login.warnings().iter().for_each(|warning| say(&format!("warning: {warning}")));
        block_on(async {
            let mut interrupts = Interrupts::listen()?;
            let mut own = or_interrupted!(interrupts, OwnEngine::start(spec, &probing))?;
            own.probed
                .entrant
                .cautions
                .iter()
                .for_each(|caution| say(&format!("warning: the engine {caution}")));
            own.probed.notes.iter().for_each(|note| say(&format!("note: {note}")));
            let exit = self.attend(&login, &mut own, &mut interrupts).await;
            own.driver.quit().await;
            exit
        })
    }

    async fn attend(
        &self,
        login: &Login,
        own: &mut OwnEngine,
        interrupts: &mut Interrupts,
    ) -> Result<Exit> {
        let retry_for = Duration::from_secs(self.retry_for.into());
        let mut attendance = or_interrupted!(interrupts, Attendance::begin(login, retry_for))?;
        let mut book = Logbook::create(self, own)?;
        say(&format!(
            "logged in at {} as {}; stored in {}",
            login.server,
            login.user,
            book.store.folder().display()
        ));
        let manner = Manner {
            margin_ms: self.margin.0,
            comments: self.comments.unwrap_or(login.is_for_floodgate()),
        };
        let exit = self.play_games(&mut attendance, own, &mut book, manner, interrupts).await;
        attendance.leave().await;
        let exit = exit.unwrap_or_else(|error| complain(&error, Exit::Failed));
        if matches!(exit, Exit::Done) {
            self.report.print_run(&book.store, &pool::Options::default(), &Default::default())?;
        }
        Ok(exit)
    }

    async fn play_games(
        &self,
        attendance: &mut Attendance<'_>,
        own: &mut OwnEngine,
        book: &mut Logbook,
        manner: Manner,
        interrupts: &mut Interrupts,
    ) -> Result<Exit> {
        let (mut played, mut failures) = (0, 0);
        while played < self.games {
            let (conditions, referee) =
                *or_interrupted!(interrupts, ready_for_an_offer(attendance, own))?;
            let Some(session) = or_interrupted!(interrupts, attendance.agree(&conditions)) else {
                continue;
            };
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
                manner,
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
            say(&format!(
                "[{played}/{}] {black} vs {white} {result} {}{detail}",
                self.games,
                reason.name()
            ));
            if interrupted {
                return Ok(Exit::Interrupted);
            }
            failures = if engine_failed { failures + 1 } else { 0 };
            ensure!(
                failures < FAILURES_IN_A_ROW || self.keep_going || played == self.games,
                "the engine has failed in {failures} games in a row{detail}\n  help: try `tachiai check`; --keep-going plays on all the same"
            );
        }
        Ok(Exit::Done)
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

/// The run that the games go into. Its first player is our own engine.
struct Logbook {
    store: Store,
    experiment: Experiment,
}

impl Logbook {
    fn create(args: &Args, own: &OwnEngine) -> Result<Self> {
        let engines = vec![Entrant { name: args.user.clone(), ..own.probed.entrant.clone() }];
        let experiment = Experiment { engines, ..Experiment::imported([]) };
        let folder = args.out.clone().map_or_else(|| fresh_folder("connect"), Ok)?;
        let placement =
            Placement { engines: vec![own.probed.location.clone()], ..Placement::default() };
        let segment = crate::prepare::identity::segment(&experiment.engines);
        let start = Start { segment: &segment, placement: &placement, book: &Default::default() };
        Ok(Self { store: Store::create(&folder, &experiment, Some(start))?, experiment })
    }

    /// Fills in the game's players, and stores it. This waits for the game's end, so that no slow
    /// disk can cost time on the clock.
    fn add(&mut self, game: &mut Game, conditions: &Conditions) -> Result<()> {
        let (name, summary) =
            (&conditions.names[conditions.own.flip().to_index()], &mut game.summary);
        let known = self.experiment.engines.iter().position(|engine| engine.name == *name);
        let opponent = known.unwrap_or(self.experiment.engines.len());
        if known.is_none() {
            ensure!(opponent < MAX_PLAYERS, "a run holds at most {MAX_PLAYERS} players");
            let amendment = Amendment::Engine(Box::new(Entrant::recorded(name.clone())));
            self.store.amend(std::slice::from_ref(&amendment))?;
            self.experiment.amend(amendment);
        }
        (summary.black, summary.white) =
            if conditions.own == Color::Black { (0, opponent) } else { (opponent, 0) };
        summary.round = summary.id;
        self.store.add_game(game)?;
        self.store.rescue()?;
        Ok(())
    }
}
