//! What is said of a stage before its first game, in a dry run and a real one alike.

use tachiai_core::experiment::{Experiment, Format, PairingOrder, Placement, StopRule};
use tachiai_core::game::time_control::TimeControl;
use tachiai_core::schedule::book_need::{Shortfall, shortfall};
use tachiai_core::schedule::{self, Progress};

use crate::os;
use crate::prepare::room;
use crate::run::Run;
use crate::text::count;

/// Without any stopping rule.
pub fn most_games(experiment: &Experiment) -> u64 {
    if experiment.format.is_study() {
        return experiment.games.next_multiple_of(2);
    }
    schedule::for_experiment(&Experiment { stop: None, ..experiment.clone() }).progress().left
}

/// For a stage without games.
pub fn of_plan(experiment: &Experiment, placement: &Placement) -> String {
    line(experiment, placement, most_games(experiment), experiment.may_stop_early())
}

/// Games from before an amendment count too, though the schedule may have no use for them now.
pub fn of_run(Run { experiment, schedule, .. }: &Run, placement: &Placement) -> String {
    let Progress { played, left } = schedule.progress();
    let games = played.saturating_add(left);
    if experiment.pairing == PairingOrder::Best && games != most_games(experiment) {
        return line(experiment, placement, games, left > 0);
    }
    of_plan(experiment, placement)
}

fn line(experiment: &Experiment, placement: &Placement, games: u64, may_be_fewer: bool) -> String {
    let field = match &experiment.format {
        Format::Screen(plan) if plan.patches.len() == 1 => "1 patch".to_owned(),
        Format::Screen(plan) => format!("{} patches", plan.patches.len()),
        Format::Sweep(plan) => count(plan.values.len() as u64, "value"),
        Format::Scale(plan) => count(plan.levels.len() as u64 - 1, "doubling"),
        Format::Bisect(plan) => count(plan.builds.len() as u64, "build"),
        _ => count(experiment.engines.len() as u64, "engine"),
    };
    let work = match experiment.format.data() {
        Some(plan) => count(plan.positions, "position"),
        None => format!("{}{}", if may_be_fewer { "at most " } else { "" }, count(games, "game")),
    };
    format!(
        "{}: {field}, {work}, tc {}, {} at a time, seed {}",
        experiment.format.name(),
        experiment.clocks_text(),
        placement.concurrency,
        experiment.seed
    )
}

pub fn warnings(experiment: &Experiment, placement: &Placement, has_workers: bool) -> Vec<String> {
    let (threads, cores) = (placement.concurrency * experiment.threads_per_game(), os::cores());
    // Without a clock, one engine against itself loses nothing by waiting.
    let is_harmless =
        has_workers || experiment.format.data().is_some() && !experiment.has_a_clock();
    let crowded = (threads > cores && !is_harmless).then(|| {
        format!(
            "concurrency {} keeps {threads} threads busy, more than the {} here; engines on a clock will be weaker, and may lose on time",
            placement.concurrency,
            count(cores as u64, "core")
        )
    });
    let memory = os::memory_mb().filter(|_| !has_workers);
    let swapping = memory.and_then(|memory| room::lack_of_memory(experiment, placement, memory));
    let has_no_taker =
        !placement.gpus.is_empty() && !experiment.engines.iter().any(|engine| engine.uses_gpu);
    let idle_gpus = has_no_taker.then(|| "--gpus has no effect: no engine is known to use one\n  help: write {gpu} in the option, argument or variable that chooses it".to_owned());
    let shared_disk = placement.folder.as_deref().and_then(os::files::network_system).map(|system| {
    format!("the run is on {system}, where SQLite's locks and log are not safe; another machine that opens it meanwhile can damage it\n  help: choose an --out on a local disk, and copy the run afterwards")
});
    [crowded, swapping, idle_gpus, shared_disk, small_book(experiment)]
        .into_iter()
        .flatten()
        .collect()
}

/// The warning that the book may come round before the stopping rule is met.
fn small_book(experiment: &Experiment) -> Option<String> {
    let Shortfall { openings_needed, reuse_may_do } = shortfall(experiment)?;
    let goal = match experiment.stop? {
        StopRule::Sprt(_) => "nine such tests in ten to decide",
        StopRule::Error(_) => "that error",
    };
    let repeats = experiment
        .engines
        .iter()
        .all(|engine| matches!(engine.tc, Some(TimeControl::Nodes(_) | TimeControl::Depth(_))));
    let outlook = if repeats {
        "without a clock, most engines only repeat their games once the book comes round, and the run then ends undecided"
    } else if reuse_may_do {
        "once the book comes round, games count for less, and the run takes longer"
    } else {
        "games from a reused opening count for less, so the run may well end undecided"
    };
    Some(format!(
        "the book is too small: it has {}, and it takes about {openings_needed} for {goal}; {outlook}. \
         Give --openings a larger book (`tachiai openings make` makes one), or ask for less precision",
        count(experiment.book.size as u64, "opening")
    ))
}
