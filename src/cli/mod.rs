//! The command line: parse, call the modules below, print.

mod add;
mod analyse;
mod bisect;
mod calibrate;
mod cases;
mod check;
mod connect;
mod engines;
mod export;
mod flags;
mod help;
mod import;
mod inputs;
mod launch;
mod list;
mod meter;
mod openbench;
mod openings;
mod outlook;
mod output;
mod progress;
mod queue;
mod rate;
mod reading;
#[cfg(all(test, feature = "cluster"))]
mod reference;
mod report;
mod results;
mod resume;
mod review;
mod run_view;
mod screen;
mod serve;
mod setup;
mod speed;
mod sprt;
mod standings;
mod stats;
mod strengths;
mod terminal;
mod tournament;
mod tune;
mod wcsc;
mod wildcards;
#[cfg(feature = "cluster")]
mod worker;

use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use self::terminal::{complain, say};
use self::tournament::{FromEngines, FromFile};
use crate::lifecycle::Exit;
use crate::os;
use crate::settings::Kind;

/// A tournament and match runner for shogi engines
#[derive(Parser)]
#[command(version, max_term_width = 100, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

const EXAMPLES: &str = "\
Examples:
  tachiai roundrobin material classic fairy-stockfish --tc 2+0.02
  tachiai sprt ./new ./base --elo0 0 --elo1 5
  tachiai report runs/my-run";

#[derive(Subcommand)]
enum Command {
    /// Play a fixed number of games between two engines
    #[command(
        after_help = "Example:\n  tachiai match ./dev,option.Threads=2 classic --tc 10+0.1 --games 200"
    )]
    Match(FromEngines),
    /// Let everyone play everyone
    #[command(
        alias = "round-robin",
        after_help = "Example:\n  tachiai roundrobin material classic ./dev --games 100"
    )]
    Roundrobin(FromEngines),
    /// Let the first engine play the rest
    #[command(after_help = "Example:\n  tachiai gauntlet ./dev ./v1 ./v2 classic --until-error 10")]
    Gauntlet(FromEngines),
    Sprt(sprt::Args),
    /// Play a Swiss event, paired as the WCSC pairs; the engines are listed by seed
    #[command(
        after_help = "Example:\n  tachiai swiss ./a ./b ./c classic material csa:guest --rounds 3"
    )]
    Swiss(FromEngines),
    Wcsc(wcsc::Args),
    /// Play a single elimination; the engines are listed by seed
    #[command(after_help = "\
Each tie has --games games. A level tie gets up to five more pairs, and then the better seed goes on.

Example:
  tachiai knockout ./a ./b ./c classic material --games 20")]
    Knockout(FromEngines),
    /// Play what a tournament file describes; flags override it
    #[command(after_help = "Example:\n  tachiai run tournament.toml --games 20 --out runs/trial")]
    Run(FromFile),
    Screen(screen::Args),
    /// Find the best value of one option, or the best mix of two evaluations
    #[command(after_help = "\
Examples:
  tachiai sweep ./YaneuraOu --vary FV_SCALE=16..40 --games 4000 --confirm
  tachiai sweep ./YaneuraOu --blend nets/e8 nets/e9")]
    Sweep(FromEngines),
    /// Measure what a doubling is worth, or whether a gain holds as the time doubles
    #[command(after_help = "\
Examples:
  tachiai scale ./engine --tc 2+0.02 --steps 3
  tachiai scale ./new ./base --tc nodes=10000 --steps 4 --games 6000")]
    Scale(FromEngines),
    Bisect(bisect::Args),
    Tune(tune::Args),
    Analyse(analyse::Args),
    Review(review::Args),
    Resume(resume::Args),
    Add(add::Args),
    List(list::Args),
    Queue(queue::Args),
    Speed(speed::Args),
    Report(report::Args),
    Serve(serve::Args),
    Export(export::Args),
    Import(import::Args),
    Rate(rate::Args),
    Standings(standings::Args),
    Calibrate(calibrate::Args),
    #[command(subcommand)]
    Stats(stats::Command),
    Check(check::Args),
    Connect(connect::Args),
    #[cfg(feature = "cluster")]
    Worker(worker::Args),
    #[command(subcommand)]
    Openings(openings::Command),
    #[command(flatten)]
    Engines(engines::EngineCommand),
    #[command(flatten)]
    Setup(setup::Command),
    #[command(name = os::REAPER_COMMAND, hide = true)]
    Reap,
    #[command(name = crate::prepare::identity::SIGNATURE_COMMAND, hide = true)]
    Signature {
        kind: String,
    },
}

impl Command {
    /// An error here is the user's input, found before any game. A run reports its own failure.
    fn run(self) -> Result<Exit> {
        let done = |outcome: Result<()>| outcome.map(|()| Exit::Done);
        match self {
            Self::Match(args) => args.run(Kind::Match),
            Self::Roundrobin(args) => args.run(Kind::RoundRobin),
            Self::Gauntlet(args) => args.run(Kind::Gauntlet),
            Self::Sprt(args) => args.run(),
            Self::Swiss(args) => args.run(Kind::Swiss),
            Self::Wcsc(args) => args.run(),
            Self::Knockout(args) => args.run(Kind::Knockout),
            Self::Signature { kind } => {
                done(output::print(format!("{:016x}\n", tachiai_engines::tools::signature(&kind)?)))
            }
            Self::Standings(args) => done(args.run()),
            Self::Connect(args) => args.run(),
            #[cfg(feature = "cluster")]
            Self::Worker(args) => args.run(),
            Self::Run(args) => args.run(),
            Self::Screen(args) => args.run(),
            Self::Sweep(args) => args.run(Kind::Sweep),
            Self::Scale(args) => args.run(Kind::Scale),
            Self::Bisect(args) => args.run(),
            Self::Tune(args) => args.run(),
            Self::Analyse(args) => args.run(),
            Self::Review(args) => args.run(),
            Self::Add(args) => args.run(),
            Self::Resume(args) => args.run(),
            Self::List(args) => args.run(),
            Self::Queue(args) => args.run(),
            Self::Speed(args) => args.run(),
            Self::Report(args) => args.run(),
            Self::Serve(args) => done(args.run()),
            Self::Export(args) => done(args.run()),
            Self::Import(args) => done(args.run()),
            Self::Calibrate(args) => done(args.run()),
            Self::Rate(args) => args.run(),
            Self::Stats(command) => done(command.run()),
            Self::Check(args) => args.run(),
            Self::Openings(command) => done(command.run()),
            Self::Setup(command) => done(command.run()),
            Self::Engines(command) => command.run(),
            Self::Reap => {
                os::reap();
                Ok(Exit::Done)
            }
        }
    }
}

fn command() -> clap::Command {
    help::arrange(Cli::command())
}

fn parse() -> Cli {
    let mut words: Vec<_> = std::env::args_os().collect();
    if let [program] = &words[..]
        && let Some(kind) = engines::kind_named_by(program.as_ref())
    {
        words.extend(["engine".into(), kind.into()]);
    }
    Cli::from_arg_matches(&command().get_matches_from(words)).unwrap_or_else(|error| error.exit())
}

pub fn main() -> ExitCode {
    crate::notice::listen(terminal::show);
    let outcome = os::threads::with_ample_stack(|| {
        if openbench::is_meant() { openbench::run() } else { parse().command.run() }
    });
    os::log::flush();
    ExitCode::from(outcome.unwrap_or_else(|error| terminal::give_up(&error)) as u8)
}

/// Reads a flag's value.
fn number_up_to<T>(text: &str, limit: T) -> Result<T, String>
where
    T: Copy + Default + PartialOrd + std::fmt::Display + std::str::FromStr,
{
    let number = text.parse().ok().filter(|number| (T::default()..=limit).contains(number));
    number.ok_or_else(|| format!("expected a number from 0 to {limit}"))
}

/// Runs `work` on this thread, which lasts as long as the process.
fn block_on<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    os::prepare_for_engines();
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(work)
}

#[test]
fn the_flags_are_consistent() {
    command().debug_assert();
}

#[test]
fn every_command_shows_an_example() {
    let mut commands = vec![command()];
    while let Some(command) = commands.pop() {
        commands
            .extend(command.get_subcommands().filter(|command| !command.is_hide_set()).cloned());
        let help =
            command.get_after_help().or(command.get_after_long_help()).map(ToString::to_string);
        assert!(help.is_some_and(|help| help.contains("tachiai ")), "{}", command.get_name());
    }
}
