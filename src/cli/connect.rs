//! `connect`

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;

use super::flags::log::LogArgs;
use super::output::ReportArgs;
use super::run_view::RunView;
use super::{Exit, block_on};
use crate::csa::Login;
use crate::csa::client_game::Manner;
use crate::lifecycle::visit::Visit;
use crate::os::Interrupts;
use crate::settings::engine_spec::EngineSpec;
use crate::settings::{Seconds, Settings};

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
        let visit = Visit {
            engine: EngineSpec::parse(&self.engine)?,
            settings: Settings {
                ponder: Some(self.ponder),
                own_books: Some(true),
                allow_hidden_options: self.allow_hidden_options,
                ..Settings::default()
            },
            manner: Manner {
                margin_ms: self.margin.0,
                comments: self.comments.unwrap_or(login.is_for_floodgate()),
            },
            login,
            games: self.games,
            retry_for: Duration::from_secs(self.retry_for.into()),
            keep_going: self.keep_going,
            folder: self.out,
        };
        self.log.start()?;
        let mut view = RunView::new(self.report, Default::default(), &self.log);
        let outcome = block_on(async { visit.play(&mut view, &mut Interrupts::listen()?).await })?;
        Ok(view.exit(outcome))
    }
}
