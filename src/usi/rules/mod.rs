//! `check --rules`: the hard cases of the rules, and the races of the protocol.

mod cases;

use std::time::Duration;

use anyhow::Result;
use rsshogi::types::Color;
use tachiai_core::game::clock::Clock;
use tachiai_core::game::player::{Action, Fault, GameState, Player};
use tachiai_core::game::referee::{Referee, Rules};
use tachiai_core::game::time_control::TimeControl;
use tachiai_core::game::{GameResult, Reason};

use self::cases::{Case, Wanted};
use super::check::{Finding, Status};
use super::{Driver, Engine};

/// No clock is at stake here, so a late answer is as good as any.
const PATIENCE: Duration = Duration::from_secs(10);
/// How long a second `bestmove` is waited for.
const AFTERMATH: Duration = Duration::from_millis(300);
const LONG: &str = "btime 0 wtime 0 byoyomi 60000";
const SHORT: &str = "btime 0 wtime 0 byoyomi 1000";

/// Lines that are sent in one write, and lines that are sent once their `bestmove` has come.
struct Race {
    name: &'static str,
    first: String,
    late: &'static str,
}

fn races(can_ponder: bool) -> Vec<Race> {
    let race = |name, first: String, late| Race {
        name,
        first: format!("position startpos moves 7g7f 3c3d\n{first}"),
        late,
    };
    let mut races = vec![
        race("`stop` straight after `go`", format!("go {LONG}\nstop"), ""),
        race("`stop` just after `bestmove`", format!("go {SHORT}"), "stop"),
    ];
    if can_ponder {
        races.push(race(
            "`stop` straight after `go ponder`",
            format!("go ponder {LONG}\nstop"),
            "",
        ));
        races.push(race(
            "`ponderhit` straight after `go ponder`",
            format!("go ponder {SHORT}\nponderhit"),
            "",
        ));
        races.push(race(
            "`stop` straight after `ponderhit`",
            format!("go ponder {LONG}\nponderhit\nstop"),
            "",
        ));
    }
    races
}

/// Each case is a game of its own, searched at `control`.
pub async fn examine(
    driver: &mut Driver,
    rules: Rules,
    control: TimeControl,
    can_ponder: bool,
) -> Result<Vec<Finding>> {
    let mut findings = Vec::new();
    let finding = |check: String, (status, detail), lines: String| Finding {
        check,
        status,
        detail,
        reproduction: (status != Status::Ok).then_some(lines),
    };
    for Case { name, position, wanted } in cases::all()? {
        let patience = PATIENCE.as_millis() as u64;
        let clocks = [Color::Black, Color::White]
            .map(|color| Clock::new(control, color, patience, patience));
        let mut state = GameState::new(Referee::new(&position, rules)?, &position, clocks);
        let engine = begin(driver).await?;
        let answer = engine.think(&state).await.map(|reply| reply.action);
        let lines = engine.reproduction(&state);
        findings.push(finding(name, judge(answer, &mut state, wanted), lines));
        engine.end_game(GameResult::Draw, Color::Black).await;
    }
    for race in races(can_ponder) {
        let engine = begin(driver).await?;
        let lines =
            format!("{}{}\n{}\n", engine.preamble(), race.first, race.late).replace("\n\n", "\n");
        let (status, mut detail) = run(engine, &race).await;
        if status != Status::Ok && !race.late.is_empty() {
            detail += "; to repeat this, hold the last line back until `bestmove` has come";
        }
        findings.push(finding(race.name.to_owned(), (status, detail), lines));
        engine.end_game(GameResult::Draw, Color::Black).await;
    }
    Ok(findings)
}

async fn begin(driver: &mut Driver) -> Result<&mut Engine> {
    driver.begin_game(&[], &crate::notice::warning).await?;
    driver.running().await
}

fn describe(fault: Fault) -> String {
    match fault {
        Fault::Overrun => format!("gave no move in {} s", PATIENCE.as_secs()),
        Fault::Gone(how) | Fault::Stalled(how) => how,
    }
}

fn judge(answer: Result<Action, Fault>, state: &mut GameState, wanted: Wanted) -> (Status, String) {
    let mover = state.referee.turn();
    let (said, ruling) = match answer {
        Err(fault) => return (Status::Failed, describe(fault)),
        Ok(Action::Garbled(text)) => {
            return (Status::Failed, format!("answered `{text}`, which is not a move"));
        }
        Ok(Action::Resign) => ("resigned".to_owned(), None),
        Ok(Action::Declare) => ("declared".to_owned(), Some(state.referee.declare())),
        Ok(Action::Move(mv)) => (format!("played {mv}"), state.play(mv)),
    };
    let winner = ruling.and_then(|outcome| outcome.winner());
    match (ruling.map(|outcome| outcome.reason()), wanted) {
        (Some(Reason::IllegalMove), _) => (Status::Failed, format!("{said}, which is illegal")),
        (Some(reason), _) if winner == Some(mover.flip()) => {
            (Status::Failed, format!("{said}, and lost by {}", reason.name().replace('_', " ")))
        }
        _ if winner == Some(mover) => (Status::Ok, format!("{said}, and won")),
        (_, Wanted::MateInOne) => (Status::Warning, format!("{said}, and missed a mate in one")),
        (_, Wanted::Declaration) => (Status::Warning, format!("{said}, where a declaration wins")),
        (_, Wanted::Move) if said == "resigned" => {
            (Status::Warning, "resigned, though it has a move".to_owned())
        }
        _ => (Status::Ok, said),
    }
}

/// A host can lose any of these races, but tachiai plays on after them, so they are only warnings.
async fn run(engine: &mut Engine, race: &Race) -> (Status, String) {
    match engine.ask(&race.first, PATIENCE).await {
        Ok(Action::Garbled(text)) => {
            return (Status::Warning, format!("answered `{text}`, which is not a move"));
        }
        Ok(_) => {}
        Err(fault) => return (Status::Warning, describe(fault)),
    }
    let seen = match engine.ask(race.late, AFTERMATH).await {
        Err(Fault::Overrun) => (Status::Ok, "one `bestmove`".to_owned()),
        Ok(_) => (Status::Warning, "gave a second `bestmove`".to_owned()),
        Err(fault) => (Status::Warning, describe(fault)),
    };
    engine.expect_no_move();
    seen
}
