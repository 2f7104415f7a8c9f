//! `review`

use serde_json::Value;
use tachiai_core::game::notation;
use tachiai_core::random::Random;

use super::{details, played};
use crate::support::*;

const SMALL: &str = "--each option.USI_Hash=1";

fn moves(game: &Value) -> Vec<&str> {
    game["moves"].as_array().unwrap().iter().map(|mv| mv.as_str().unwrap()).collect()
}

/// Openings of the bundled book, each with a random move that another engine than the judge finds ruinous.
fn blunders(sandbox: &Sandbox, count: usize) -> String {
    let (book, mut random) = (sandbox.run("openings list --moves", &[]).stdout, Random::new(1));
    let with_a_capture = |line: &str| {
        let mut position = rsshogi::board::hirate_position();
        notation::parse_moves(line.split_once("moves")?.1)
            .ok()?
            .into_iter()
            .for_each(|mv| position.apply_move(mv));
        let square = |random: &mut Random| rsshogi::types::Square::from_index(random.below(81));
        let tries = (0..3000)
            .map(|_| rsshogi::types::Move::normal(square(&mut random), square(&mut random)));
        let is_far = |mv: &rsshogi::types::Move| {
            mv.from_sq().to_index().abs_diff(mv.to_sq().to_index()) % 9 > 2
        };
        tries
            .filter(|&mv| mv.is_normal() && position.is_legal_move(mv))
            .find(is_far)
            .map(|mv| format!("{line} {mv}\n"))
    };
    sandbox.write(
        "tries.sfen",
        book.lines().step_by(50).filter_map(with_a_capture).collect::<String>(),
    );
    sandbox
        .run(
            &format!("analyse tries.sfen --engine kppt --tc nodes=300 --details details {SMALL}"),
            &[],
        )
        .expect(0);
    let tries = details(sandbox);
    let ruinous = tries.iter().filter(|line| line["searches"][0]["score"].as_i64() > Some(1200));
    ruinous.take(count).map(|line| format!("{}\n", line["position"].as_str().unwrap())).collect()
}

#[test]
fn a_planted_blunder_is_named() {
    let sandbox = Sandbox::new();
    sandbox.write("book.sfen", blunders(&sandbox, 14));
    let flags = format!("--openings book.sfen --games 28 --tc nodes=300 {SMALL}");
    let games = sandbox.play("nnue,name=weak", "nnue,name=strong,tc=nodes=2000", &flags);
    // A blunder that the opponent gives back has not decided the game, so the stronger side punishes it.
    let is_punished = |game: &&Value| {
        let punisher =
            if game["opening_plies"].as_u64().unwrap() % 2 == 1 { "white" } else { "black" };
        game[punisher] == "strong" && game["result"] == punisher
    };
    let lost: Vec<&Value> = games.iter().filter(is_punished).collect();
    // As records, so that the blunder is no opening's move.
    let line = |game: &&Value| {
        format!(
            "startpos moves {}{}\n",
            moves(game).join(" "),
            if game["reason"] == "resign" { " resign" } else { "" }
        )
    };
    sandbox.write("lost.usi", lost.iter().map(line).collect::<String>());
    sandbox.run("import lost.usi --out lost", &[]).expect(0);
    let report = sandbox
        .run(&format!("review lost --engine nnue --tc nodes=4000 --format json {SMALL}"), &[])
        .expect(0)
        .json();
    let rows = report["games"].as_array().unwrap();
    let is_named = |row: &&Value| {
        let game = lost[row["id"].as_u64().unwrap() as usize - 1];
        row["ply"] == game["opening_plies"]
            && row["move"] == moves(game)[row["ply"].as_u64().unwrap() as usize - 1]
            && row["better"] != row["move"]
    };
    let missed: Vec<&Value> = rows.iter().filter(|row| !is_named(row)).collect();
    assert!(rows.len() >= 12 && 100 * missed.len() <= 15 * rows.len(), "{missed:#?}");
}

#[test]
fn a_loser_judges_itself_and_its_errors_become_problems_and_a_book() {
    let sandbox = played(6);
    let line = "review run --loser classic --problems errors.sfen --book book.sfen --format json";
    let outcome = sandbox.run(line, &[]).expect(0);
    let again = sandbox.run(&format!("{line} --fresh --concurrency 1"), &[]).expect(0);
    assert_eq!(outcome.stdout, again.stdout);
    let loser = &outcome.json()["engines"][0];
    let [decided, avoidable, unavoidable] =
        ["by_a_move", "avoidable", "unavoidable"].map(|name| loser[name].as_u64().unwrap());
    assert!(
        loser["tc"] == "nodes=3200" && decided > 0 && avoidable + unavoidable == decided,
        "{loser}"
    );

    let solved = sandbox.run(
        &format!("analyse errors.sfen --engine classic --tc nodes=3200 --format json {SMALL}"),
        &[],
    );
    assert_eq!(solved.expect(0).json()["engines"][0]["solved"], decided);
    assert_eq!(
        sandbox.run("openings list book.sfen", &[]).expect(0).stdout.lines().count() as u64,
        decided
    );
    sandbox.run("review run --lang ja", &[]).expect(0).says("敗着");
}

#[test]
fn a_judge_must_score_and_a_changed_player_is_not_taken_for_the_one_that_lost() {
    let sandbox = Sandbox::new();
    sandbox.run("train test-weights kp --shape 32x2-32-32 --out net", &[]).expect(0);
    sandbox.play("nnue,name=new,option.EvalDir=net", "classic", "--tc nodes=100");
    sandbox
        .run("review run --engine {}", &[&scripted("mute", "")])
        .expect(2)
        .says("reports no score, so it cannot be a judge");
    sandbox.run("review run --result draw", &[]).expect(2).says("was lost on the board");
    sandbox.run("train test-weights kp --shape 64x2-32-32 --out other", &[]).expect(0);
    std::fs::rename(sandbox.path("other/nn.bin"), sandbox.path("net/nn.bin")).unwrap();
    sandbox.run("review run --loser new", &[]).expect(2).says("name another judge");
    let outcome =
        sandbox.run("review run --loser new --engine classic --tc nodes=300 --format json", &[]);
    let report = outcome.expect(0).says("new has changed since the run").json();
    assert!(report["games"][0]["avoidable"].is_null());
}
