//! The flags of every command that goes on with a stored run.

use std::path::PathBuf;

use super::play::{PlayArgs, QueueFlag};

#[derive(clap::Args)]
pub struct StoredRunArgs {
    /// The run's folder
    pub dir: PathBuf,

    /// Raise the games for each pairing, or the cap, to N
    #[arg(long, value_name = "N")]
    pub games: Option<u64>,

    /// Where the run's book is now, if more games need openings that the run does not hold
    #[arg(long, value_name = "FILE")]
    pub openings: Option<PathBuf>,
    /// Games at a time [default: as before]
    #[arg(long, value_name = "N")]
    pub concurrency: Option<usize>,

    /// The GPUs, such as 0,1 [default: as before]
    #[arg(long, value_name = "LIST")]
    pub gpus: Option<String>,

    /// A player who forfeits the rest of a swiss or wcsc run (repeatable)
    #[arg(long, value_name = "NAME[@ROUND]")]
    pub withdraw: Vec<String>,

    /// Where csa: players log in [default: as before]
    #[arg(long, value_name = "ADDRESS")]
    pub listen: Option<String>,

    /// A csa: player's password, which no run stores (repeatable) [default: from the tournament file]
    #[arg(long, value_name = "NAME=WORD")]
    pub password: Vec<String>,

    /// Do not stop for an engine that forfeits game after game [default: as before]
    #[arg(long)]
    pub keep_going: bool,
    /// Keep running, and add each new match of the run's wildcards [default: as before]
    #[arg(long, num_args = 0..=1, require_equals = true, default_missing_value = "true", value_name = "BOOL")]
    pub watch: Option<bool>,

    /// Go on even though an engine has changed
    #[arg(long)]
    pub force: bool,

    #[command(flatten)]
    pub queue: QueueFlag,

    #[command(flatten)]
    pub play: PlayArgs,
}
