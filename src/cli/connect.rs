//! `connect`

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use rsshogi::types::Color;

use super::output::ReportArgs;
use super::play::LogArgs;
use super::tournament::fresh_folder;
use super::{Exit, block_on, complain, say};
use crate::csa::client::{Conditions, Refused, Session};
use crate::csa::client_game::{self, Manner, Played};
use crate::os::Interrupts;
use crate::prepare::probe::{ProbeSettings, probe};
use crate::settings::Seconds;
use crate::settings::Settings;
use crate::settings::engine_spec::EngineSpec;
use tachiai_core::experiment::{Amendment, Entrant, Experiment, MAX_PLAYERS, Placement};
use tachiai_core::game::Summary;
use tachiai_core::game::referee::{Referee, Rules};

use crate::store::{Start, Store};
use crate::usi::Engine;
use tachiai_core::stats::pool;

/// Tries for the first login, and for each later one. The pause between them doubles up to a minute.
const FIRST_TRIES: u32 = 4;
const LATER_TRIES: u32 = 20;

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

    /// Seconds of silence after which an empty line is sent; the protocol forbids less than 30
    #[arg(long, default_value_t = 60, value_name = "SECONDS", value_parser = clap::value_parser!(u64).range(1..=86_400))]
    keep_alive: u64,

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

/// The engine, started again after a fault or when the rules change.
struct OwnEngine {
    spec: EngineSpec,
    probing: ProbeSettings,
    engine: Option<Engine>,
}

impl OwnEngine {
    async fn ready(&mut self, rules: Rules) -> Result<&mut Engine> {
        let mut kept =
            self.engine.take().filter(|engine| engine.is_usable() && self.probing.rules == rules);
        if let Some(engine) = &mut kept
            && engine.get_ready().await.is_err()
        {
            kept = None;
        }
        self.probing.rules = rules;
        let engine = match kept {
            Some(engine) => engine,
            None => probe(&self.spec, &self.probing).await?.1,
        };
        Ok(self.engine.insert(engine))
    }
}

impl Args {
    pub fn run(mut self) -> Result<Exit> {
        crate::csa::check_login(&self.user, Some(&self.password))?;
        if !self.server.contains(':') {
            self.server += ":4081";
        }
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
        let mut entrant = OwnEngine {
            spec: EngineSpec::parse(&self.engine)?,
            probing: settings.probe_settings()?,
            engine: None,
        };
        block_on(async {
            let mut interrupts = Interrupts::listen()?;
            let exit = tokio::select! {
                () = interrupts.next() => Ok(Exit::Interrupted),
                exit = self.attend(&mut entrant) => exit,
            };
            if let Some(engine) = entrant.engine {
                engine.quit().await;
            }
            exit
        })
    }

    async fn attend(&self, entrant: &mut OwnEngine) -> Result<Exit> {
        let (probed, engine) = probe(&entrant.spec, &entrant.probing).await?;
        entrant.engine = Some(engine);
        probed.notes.iter().for_each(|note| say(&format!("note: {note}")));
        let session = self.log_in(FIRST_TRIES).await?;
        let experiment = Experiment {
            engines: vec![Entrant { name: self.user.clone(), ..probed.entrant }],
            ..Experiment::imported([])
        };
        let folder = self.out.clone().map_or_else(|| fresh_folder("connect"), Ok)?;
        let placement = Placement { engines: vec![probed.location], ..Placement::default() };
        let segment = crate::prepare::identity::segment(&experiment.engines);
        let start = Start { segment: &segment, placement: &placement, book: &Default::default() };
        let store = Store::create(&folder, &experiment, Some(start))?;
        say(&format!(
            "logged in at {} as {}; stored in {}",
            self.server,
            self.user,
            folder.display()
        ));
        if let Err(error) = self.play_games(session, entrant, &store, experiment).await {
            return Ok(complain(&error, Exit::Failed));
        }
        self.report.print_run(&store, &pool::Options::default(), &Default::default())?;
        Ok(Exit::Done)
    }

    async fn log_in(&self, tries: u32) -> Result<Session> {
        let mut tried = 0;
        loop {
            match Session::log_in(
                &self.server,
                &self.user,
                &self.password,
                Duration::from_secs(self.keep_alive),
            )
            .await
            {
                Err(error) if tried + 1 < tries && !error.is::<Refused>() => {
                    say(&format!("warning: {error:#}; trying again"))
                }
                outcome => return outcome,
            }
            tokio::time::sleep(Duration::from_millis(500 << tried).min(Duration::from_secs(60)))
                .await;
            tried += 1;
        }
    }

    async fn play_games(
        &self,
        mut session: Session,
        entrant: &mut OwnEngine,
        store: &Store,
        mut experiment: Experiment,
    ) -> Result<()> {
        let manner = Manner {
            margin_ms: self.margin.0,
            comments: self.comments.unwrap_or(self.password.starts_with("floodgate")),
        };
        let (mut played, mut fruitless) = (0, 0);
        while played < self.games {
            let offer = session.next_offer().await;
            let is_connected = match offer {
                Ok(Ok(conditions)) => match Referee::new(&conditions.opening, conditions.rules) {
                    Ok(referee) => {
                        let engine = entrant.ready(conditions.rules).await?;
                        let agreed = session.agree(&conditions).await;
                        if agreed.as_ref().is_ok_and(|&starts| starts) {
                            (played, fruitless) = (played + 1, 0);
                            let summary = seat(store, &mut experiment, &conditions, played)?;
                            engine.new_game().await;
                            let Played { game, trouble } = client_game::play(
                                &mut session,
                                engine,
                                &conditions,
                                referee,
                                manner,
                                summary,
                            )
                            .await;
                            store.add_game(&game)?;
                            store.rescue()?;
                            let ([black, white], result) = (
                                &conditions.names,
                                game.summary.result.map_or("*", |result| result.as_score()),
                            );
                            let detail =
                                game.detail.map(|detail| format!(": {detail}")).unwrap_or_default();
                            say(&format!(
                                "[{played}/{}] {black} vs {white} {result} {}{detail}",
                                self.games,
                                game.summary.reason.name()
                            ));
                            trouble.is_none()
                        } else {
                            agreed.is_ok()
                        }
                    }
                    Err(error) => {
                        say(&format!("warning: rejected a game: {error:#}"));
                        session.reject().await.is_ok()
                    }
                },
                Ok(Err(error)) => {
                    say(&format!("warning: rejected a game: {error:#}"));
                    true
                }
                // shogi-server hangs up after every game.
                Err(_) => false,
            };
            if !is_connected && played < self.games {
                tokio::time::sleep(Duration::from_secs(fruitless.min(60))).await;
                fruitless += 1;
                session = self.log_in(LATER_TRIES).await?;
            }
        }
        session.log_out().await;
        Ok(())
    }
}

/// Enters the opponent in the run, if it is new.
fn seat(
    store: &Store,
    experiment: &mut Experiment,
    conditions: &Conditions,
    id: u64,
) -> Result<Summary> {
    let name = &conditions.names[conditions.own.flip().to_index()];
    if experiment.engines.iter().all(|engine| engine.name != *name) {
        ensure!(
            experiment.engines.len() < MAX_PLAYERS,
            "a run holds at most {MAX_PLAYERS} players"
        );
        let amendment = Amendment::Engine(Box::new(Entrant::recorded(name.clone())));
        store.amend(std::slice::from_ref(&amendment))?;
        experiment.amend(amendment);
    }
    let opponent = experiment
        .engines
        .iter()
        .position(|engine| engine.name == *name)
        .context("the opponent is missing")?;
    let (black, white) = if conditions.own == Color::Black { (0, opponent) } else { (opponent, 0) };
    Ok(Summary { round: id, ..Summary::bare(id, black, white, None) })
}
