//! What reports say of few games, few openings and many candidates.

use std::fmt::Write;

use serde_json::{Value, json};
use tachiai_core::random::Random;

use crate::support::*;

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

/// The first `size` openings of the bundled book, as the file `book`.
fn small_book(sandbox: &Sandbox, size: usize) {
    let all = sandbox.run("openings list", &[]).expect(0).stdout;
    sandbox.write("book", all.lines().take(size).collect::<Vec<_>>().join("\n"));
}

#[test]
fn few_games_get_intervals_that_agree_and_have_two_ends() {
    let sandbox = Sandbox::new();
    for (wins, losses, draws, is_clear) in
        [(6, 2, 0, false), (8, 2, 0, false), (4, 0, 0, false), (1, 0, 9, false), (19, 1, 0, true)]
    {
        let games = [("a,b,black\n", wins), ("a,b,white\n", losses), ("a,b,draw\n", draws)];
        sandbox.write(
            "games.csv",
            "black,white,result\n".to_owned()
                + &games.map(|(line, times)| line.repeat(times)).concat(),
        );
        let report = sandbox.run("rate games.csv --format json", &[]).expect(0).json();
        let row = &report["pairings"][0];
        let above = [("los", 0.975), ("elo_low", 0.0), ("score_low", 0.5), ("win_rate_low", 0.5)];
        assert_eq!(above.map(|(field, level)| number(&row[field]) > level), [is_clear; 4], "{row}");
        assert_eq!(row["elo_high"].is_null(), losses + draws == 0);
        assert_eq!(report["players"][0]["p_best"], row["los"]);
        assert!(!sandbox.run("rate games.csv", &[]).expect(0).stdout.contains('?'));
    }
}

#[test]
fn the_calculator_keeps_fishtests_figures_beside_those_that_hold() {
    let sandbox = Sandbox::new();
    let figures = sandbox.run("stats elo --counts 0,0,2,0,3 --format json", &[]).expect(0).json();
    assert_close(&figures["los"], 0.997, 1e-3);
    assert!(
        number(&figures["adjusted"]["los"]) < 0.975
            && number(&figures["adjusted"]["elo_low"]) < 0.0
    );
    sandbox.run("stats elo --counts 0,0,2,0,3", &[]).says("needs more results");
}

#[test]
fn a_match_shows_the_difference_first_and_once() {
    let sandbox = Sandbox::new();
    sandbox
        .run("match classic material --tc nodes=100 --games 30 --seed 3 --out run", &[])
        .expect(0);
    let elo = number(&sandbox.report("run")["pairings"][0]["elo"]);
    for format in ["table", "markdown"] {
        let text = sandbox.run("report run --format {}", &[format]).expect(0).stdout;
        let lead = text.lines().next().unwrap();
        assert!(
            lead.contains(&format!("classic is stronger than material: {elo:+.1} Elo")),
            "{text}"
        );
        assert_eq!(text.matches(" Elo").count(), 1, "{text}");
        assert!(!text.contains("Ranking"), "{text}");
    }
    sandbox.run("report run --anchor material=1500", &[]).says("Ranking");
}

#[test]
fn games_played_again_leave_every_interval_as_it_was() {
    let sandbox = Sandbox::new();
    small_book(&sandbox, 5);
    let [once, often] = ["10", "60"].map(|games| {
        let line = "roundrobin classic material classic,name=more,tc=nodes=130 --tc nodes=100 --openings book --seed 1 --games {} --out {}";
        sandbox.run(line, &[games, games]).expect(0);
        sandbox.report(games)
    });
    assert_eq!(often["duplicates"], 150);
    for pairing in 0..3 {
        let [once, often] = [&once, &often].map(|report| &report["pairings"][pairing]);
        assert_eq!((&often["openings"], &often["effective_games"]), (&json!(5), &json!(10.0)));
        for field in ["score_low", "score_high", "los"] {
            assert_close(&often[field], number(&once[field]), 1e-9);
        }
    }
    let width = |row: &Value, of: &str| {
        number(&row[format!("{of}_high")]) - number(&row[format!("{of}_low")])
    };
    assert!(width(&often["sente"], "win_rate") >= 0.999 * width(&once["sente"], "win_rate"));
    assert_close(
        &json!(width(&often["players"][1], "elo")),
        width(&once["players"][1], "elo"),
        1e-3,
    );
    sandbox.run("report 60", &[]).says("the 180 games tell as much as 30 from new openings");
    sandbox.run("export 60 --out games.jsonl", &[]).expect(0);
    let exported = sandbox.run("rate games.jsonl --format json", &[]).expect(0).json();
    assert_eq!(exported["pairings"][0]["openings"], 5);
}

#[test]
fn a_test_on_a_small_book_says_so_before_and_after() {
    let sandbox = Sandbox::new();
    small_book(&sandbox, 5);
    let test = "sprt classic material --tc nodes=50 --openings book";
    let warning = "it has 5 openings, and it takes about 44000";
    sandbox.run(&format!("{test} --dry-run"), &[]).expect(0).says(warning);
    let played = sandbox
        .run(&format!("{test} --out run"), &[])
        .expect(4)
        .says("needs a book of about 44000 openings");
    assert!(played.stderr.find(warning).unwrap() < played.stderr.find("game 1:").unwrap());
    let report = sandbox.report("run");
    assert_eq!(
        (&report["sprt"]["verdict"], &report["sprt"]["openings_needed"]),
        (&json!(null), &json!(44_000))
    );
    let capped = sandbox.run(&format!("{test} --games 10 --dry-run"), &[]).expect(0);
    assert!(!capped.stdout.contains("too small"));
}

#[test]
fn an_error_that_the_book_cannot_give_is_named_before_and_after() {
    let sandbox = Sandbox::new();
    small_book(&sandbox, 3);
    sandbox
        .run(
            "match classic material --tc nodes=50 --openings book --until-error 10 --games 1000",
            &[],
        )
        .expect(0)
        .says("it takes about 2400 for that error")
        .says("did not reach an error of 10 Elo: the book is too small");
}

#[test]
fn the_top_of_twenty_equal_candidates_gets_a_note_on_luck() {
    let sandbox = Sandbox::new();
    let rate = |edge: f64| {
        let (mut table, mut random) = ("black,white,result\n".to_owned(), Random::new(1));
        for candidate in (0..20).cycle().take(20_000) {
            let wins = random.fraction() < 0.5 + if candidate == 7 { edge } else { 0.0 };
            writeln!(table, "net{candidate},base,{}", if wins { "black" } else { "white" })
                .unwrap();
        }
        sandbox.write("games.csv", table);
        sandbox.run("rate games.csv --format json", &[]).expect(0).json()
    };
    let (level, clear) = (rate(0.0), rate(0.15));
    let chances = level["players"].as_array().unwrap().iter().map(|row| number(&row["p_best"]));
    assert_close(&json!(chances.sum::<f64>()), 1.0, 1e-9);
    let top = &level["players"][0];
    assert!(number(&top["elo_low"]) > 0.0 && number(&top["p_best"]) < 0.95, "{top}");
    assert!(level["notes"].to_string().contains("by luck"));
    assert_eq!(clear["players"][0]["name"], "net7");
    assert!(
        number(&clear["players"][0]["p_best"]) > 0.99
            && !clear["notes"].to_string().contains("luck")
    );
}
