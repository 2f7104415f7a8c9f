//! `list`, its pooled ratings, and `stats savings`.

use serde_json::{Value, json};

use crate::support::*;

fn list(sandbox: &Sandbox, flags: &str) -> Value {
    sandbox.run(&format!("list --format json {flags}"), &[]).expect(0).json()
}

#[test]
fn a_damaged_run_is_named_among_sound_ones_and_the_cache_follows_changes() {
    let sandbox = Sandbox::new();
    for name in ["week/sound", "cut", "odd"] {
        let line = format!("match {{}} {{}} --games 2 --openings startpos --out runs/{name}");
        sandbox.run(&line, &[&scripted("a", ""), &scripted("b", "")]).expect(0);
    }
    let states = || -> Vec<Value> {
        let runs = list(&sandbox, "")["runs"].take();
        runs.as_array()
            .unwrap()
            .iter()
            .map(|run| json!([run["state"], run["games"], run["verdict"]]))
            .collect()
    };
    assert_eq!(states(), vec![json!(["finished", 2, null]); 3]);
    let whole = std::fs::read(sandbox.path("runs/cut/run.sqlite")).unwrap();
    sandbox.write("runs/cut/run.sqlite", &whole[..whole.len() - 300]);
    sandbox.write("runs/odd/orders.json", "{");
    sandbox.run("resume runs/week/sound --games 4", &[]).expect(0);
    let expected =
        [json!(["damaged", 2, null]), json!(["finished", 4, null]), json!(["damaged", 0, null])];
    assert_eq!(states(), expected);
    sandbox
        .run("list", &[])
        .expect(0)
        .says("cut cannot be read")
        .says("orders.json is damaged")
        .says("a vs b");
    assert_eq!(
        std::fs::read(sandbox.path("runs/cut/run.sqlite")).unwrap(),
        whole[..whole.len() - 300]
    );
    sandbox.write("runs/.tachiai-list.json", "[");
    assert_eq!(states(), expected);
    sandbox.run("list nowhere", &[]).expect(2).says("there is no folder nowhere");
}

#[test]
fn ratings_go_by_identity_and_clock_and_a_repeated_run_adds_no_evidence() {
    let sandbox = Sandbox::new();
    let play = |engines: &str, flags: &str| {
        sandbox.run(&format!("match {engines} --games 20 --seed 1 --each option.USI_Hash=1 --out runs/{flags}"), &[]).expect(0);
    };
    let width =
        |player: &Value| player["elo_high"].as_f64().unwrap() - player["elo_low"].as_f64().unwrap();
    play("nnue,name=dev kppt,name=base", "1 --tc nodes=50");
    let once = list(&sandbox, "--ratings --anchor base=0");
    play("kppt,name=base nnue,name=renamed", "2 --tc nodes=50");
    let twice = list(&sandbox, "--ratings --anchor base=0");
    let find = |list: &Value, name: &str| {
        list["players"].as_array().unwrap().iter().find(|row| row["name"] == name).unwrap().clone()
    };
    let (before, after) = (find(&once, "dev"), find(&twice, "renamed"));
    let score = sandbox.report("runs/1")["pairings"][0]["score"].as_f64().unwrap();
    assert_close(&before["elo"], 400.0 * (score / (1.0 - score)).log10(), 1e-3);
    assert_eq!((&after["games"], &after["aliases"]), (&json!(40), &json!(["renamed", "dev"])));
    assert_close(&after["elo"], before["elo"].as_f64().unwrap(), 1e-3);
    assert_close(&json!(width(&after) / width(&before)), 1.0, 0.1);

    play("classic,name=renamed kppt,name=base", "3 --tc nodes=60");
    let players = list(&sandbox, "--ratings")["players"].take();
    let names: Vec<&str> =
        players.as_array().unwrap().iter().map(|row| row["name"].as_str().unwrap()).collect();
    assert_eq!(names.iter().filter(|name| name.starts_with("renamed #")).count(), 2);
    assert!(names.contains(&"base @nodes=50") && names.contains(&"base @nodes=60"), "{names:?}");
}

#[test]
fn savings_are_those_of_a_run_that_really_resigns() {
    let sandbox = Sandbox::new();
    sandbox.write("book.sfen", "startpos moves 7g7f\nstartpos moves 2g2f 8c8d\nstartpos moves 5g5f\nsfen lnsgkgsnl/1r7/ppppppppp/9/9/9/PPPPPPPPP/1B5R1/LNSGKGSNL w - 1\n");
    let line = "match nnue kppt --tc nodes=100 --games 8 --seed 1 --openings book.sfen --each option.USI_Hash=1";
    sandbox.run(&format!("{line} --out whole"), &[]).expect(0);
    sandbox.run(&format!("{line} --out ruled --resign score=300,moves=3"), &[]).expect(0);
    let found = sandbox.run("stats savings whole --scores 300 --format json", &[]).expect(0).json();
    let plies = |run: &str| -> f64 {
        sandbox
            .database(run)
            .query_row("SELECT sum(black_moves + white_moves) FROM games", [], |row| row.get(0))
            .unwrap()
    };
    assert_close(
        &found["thresholds"][0]["plies_saved"],
        1.0 - plies("ruled") / plies("whole"),
        1e-9,
    );
    let flipped = sandbox
        .games("whole")
        .iter()
        .zip(sandbox.games("ruled"))
        .filter(|(a, b)| a["result"] != b["result"])
        .count();
    assert_eq!(
        (&found["thresholds"][0]["flipped_games"], &found["recommended"]),
        (&json!(flipped), &Value::Null)
    );
    sandbox
        .run("stats savings ruled", &[])
        .expect(0)
        .says("already resigned at 300")
        .says("It takes 200 games");

    sandbox.play(&scripted("a", ""), &scripted("b", ""), "");
    sandbox.run("stats savings run", &[]).expect(2).says("too few games with the engines' scores");
}
