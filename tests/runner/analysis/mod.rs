//! `analyse`, and what else searches single positions.

mod review;

use serde_json::{Value, json};

use crate::support::*;

const SHUFFLE: &str = "startpos moves 5i5h 5a5b 5h5i 5b5a 5i5h 5a5b resign\n";
const PROBLEMS: &str = "\
4k4/9/4P4/9/9/9/9/9/9 b G2r2b3g4s4n4l17p 1 bm G*5b mate 1
startpos moves 7g7f 3c3d 6i7h 2b8h+ bm 7i8h 7h8h # take it back
startpos moves 7g7f 3c3d 6i7h 2b8h+ bm 1g1f
startpos moves 7g7f
4k4/4G4/4P4/9/9/9/9/9/4K4 w - 1 bm 5a4a
startpos bm 7g7e
";

fn played(games: u32) -> Sandbox {
    let sandbox = Sandbox::new();
    let flags = format!(
        "--tc nodes=200 --games {games} --openings bundled --seed 1 --each option.USI_Hash=1"
    );
    sandbox.play("nnue", "classic", &flags);
    sandbox
}

fn details(sandbox: &Sandbox) -> Vec<Value> {
    sandbox.read("details").lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn problems_are_solved_with_their_nodes_and_bad_ones_are_named() {
    let sandbox = Sandbox::new();
    sandbox.write("set.sfen", PROBLEMS);
    let outcome = sandbox.run("analyze set.sfen --engine nnue --tc nodes=2000 --format json", &[]);
    let outcome = outcome.expect(0).says("set.sfen:4 is a problem with no answer");
    let report = outcome
        .says("set.sfen:5 is skipped: the game is already over")
        .says("set.sfen:6 is skipped")
        .json();
    let figures = ["positions", "problems", "solved", "matched", "mates", "mates_solved"];
    assert_eq!(figures.map(|name| report["engines"][0][name].clone()), [4, 3, 2, 2, 1, 1]);
    assert_eq!(report["skipped"], 2);
    let nodes = |problem: usize| report["problems"][problem]["attempts"][0]["nodes"].as_u64();
    assert!(nodes(1).is_some_and(|nodes| nodes < 2000) && nodes(2).is_none(), "{report}");
}

#[test]
fn each_search_is_from_a_cleared_engine_and_has_its_moves() {
    let sandbox = Sandbox::new();
    sandbox.write("game.usi", SHUFFLE);
    let line = "analyse game.usi --engine {} --tc nodes=9 --concurrency 1 --format json";
    let report = sandbox.run(line, &[&scripted("e", "LOG=log")]).expect(0).json();
    assert_eq!(report["engines"][0]["matched"], 6);
    let last = "gameover draw;isready;usinewgame;isready;position startpos moves 5i5h 5a5b 5h5i 5b5a 5i5h;go nodes 9";
    assert!(sandbox.commands("log").join(";").contains(last));
}

#[test]
fn an_engine_that_remembers_is_started_anew_for_each_position() {
    let sandbox = Sandbox::new();
    sandbox.write("game.usi", SHUFFLE);
    let engine = scripted("e", "MEMORY=1");
    sandbox
        .run("analyse game.usi --engine {} --details details", &[&engine])
        .expect(0)
        .says("started anew");
    assert!(details(&sandbox).iter().all(|line| line["searches"][0]["score"] == 0));
}

#[test]
fn a_crash_or_a_hang_is_named_and_counted_and_the_rest_go_on() {
    for (fault, cause) in [("crash", "exited with code 7"), ("silent", "no move in time")] {
        let (sandbox, engine) = (Sandbox::new(), scripted("e", &format!("FAULT={fault},AT=2")));
        sandbox.write("game.usi", SHUFFLE);
        let outcome =
            sandbox.run("analyse game.usi --engine {} --watchdog 2 --format json", &[&engine]);
        let report = outcome.expect(0).says("e failed on game.usi:1, ply 3").says(cause).json();
        assert_eq!(["positions", "failed"].map(|name| report["engines"][0][name].clone()), [5, 1]);
        assert_eq!(report["findings"][0]["code"], "failed_searches");
    }
}

#[test]
fn the_result_is_the_same_on_any_cores_and_after_a_kill_and_nothing_is_searched_twice() {
    let sandbox = played(4);
    let line = "analyse run --each option.USI_Hash=1 --tc nodes=1500 --format json --engine nnue";
    let run = |flags: &str| sandbox.run(&format!("{line} {flags}"), &[]).expect(0);
    let alone = run("material --concurrency 1 --searches other");

    let running = sandbox.spawn(&format!("{line} material"), &[]);
    let stored = || {
        let file = rusqlite::Connection::open(sandbox.path("runs/searches.cache")).ok()?;
        file.query_row("SELECT count(*) FROM searches", [], |row| row.get::<_, i64>(0)).ok()
    };
    wait_until("some searches are stored", || {
        sandbox.path("runs/searches.cache-wal").exists() && stored() > Some(0)
    });
    drop(running);
    let resumed = run("material --concurrency 3");
    assert!(
        resumed.stdout == alone.stdout && !resumed.stderr.contains("found 0 "),
        "{}",
        resumed.stderr
    );

    let report = alone.json();
    assert!(
        report["games"] == 4 && report["pairings"][0]["matched"]["difference"].as_f64() > Some(0.0),
        "{report}"
    );
    assert_eq!(report["partings"].as_array().unwrap().len(), 4);
    // Two of the fifty are one position, reached by the same moves.
    run("nnue,option.FV_SCALE=24 --positions 50").says("searched 49 positions, and found 49 in");
    run("--positions 50 --fresh").says("searched 49 positions, and found 0 in");
}

#[test]
fn a_run_its_training_data_and_its_records_give_the_same_moves_and_results() {
    let sandbox = played(2);
    let figures = ["psv", "hcpe", "csa", "run"].map(|format| {
        let input = if format == "run" { format.to_owned() } else { format!("games.{format}") };
        if format != "run" {
            sandbox.run(&format!("export run --format {format} --out {input}"), &[]).expect(0);
        }
        let line = format!("analyse {input} --engine classic,option.USI_Hash=1 --tc depth=1 --details details --format json");
        let report = sandbox.run(&line, &[]).expect(0).json();
        let moves: Vec<Value> = details(&sandbox).iter().map(|line| line["known"].clone()).collect();
        (moves, (100.0 * report["engines"][0]["foretold"].as_f64().unwrap()).round())
    });
    assert!(
        figures.iter().all(|one| one.0 == figures[0].0 && (one.1 - figures[0].1).abs() <= 2.0),
        "{figures:?}"
    );
    let report = sandbox
        .run("analyse bundled --engine material --tc depth=1 --positions 7 --format json", &[]);
    assert_eq!(report.expect(0).json()["positions"], 7);
    sandbox.write("short.psv", [0; 41]);
    sandbox
        .run("analyse short.psv --engine material", &[])
        .expect(2)
        .says("record 2 has 1 of its 40 bytes");
}

#[test]
fn the_public_problems_and_mates_are_read_as_such() {
    let Some((problems, records)) =
        needs("../shared/data/problems").zip(needs("../shared/data/records"))
    else {
        return;
    };
    let line = "analyse {} {} --engine nnue,option.USI_Hash=1 --tc nodes=1000 --format json";
    let report =
        Sandbox::new().run(line, &[&problems, &format!("{records}/tsume_*")]).expect(0).json();
    assert!(
        report["engines"][0]["mates"] == 3 && report["engines"][0]["problems"] == 19,
        "{report}"
    );
    assert_eq!(report["problems"][0]["answer"], "bm 8e9d");
}

#[test]
fn calibrate_takes_any_engine_that_scores() {
    let sandbox = played(12);
    let engine = format!("{TACHIAI},arg=engine,arg=classic,name=outside,option.USI_Hash=1");
    let calibrate = |values: &str| {
        sandbox.run("calibrate run --values {} --tc depth=1 --format json", &[values])
    };
    let [outside, own] =
        [&*engine, "classic,option.USI_Hash=1"].map(|values| calibrate(values).expect(0).json());
    assert_eq!((&outside["values"], &outside["tc"]), (&json!("outside"), &json!("depth=1")));
    assert!(outside["all"] == own["all"] && outside["positions"].as_u64() > Some(500));
    calibrate(&scripted("mute", "")).expect(2).says("reports no score");
}

#[test]
fn a_players_own_book_is_counted_and_one_that_is_never_used_is_warned_of() {
    let sandbox = Sandbox::new();
    let start = "lnsgkgsnl/1r5b1/ppppppppp/9/9/9/PPPPPPPPP/1B5R1/LNSGKGSNL";
    sandbox.write("used.db", format!("sfen {start} b - 1\n9g9f none 30 20 1\n"));
    sandbox.write("unused.db", format!("sfen {start} w - 1\n1c1d none 30 20 1\n"));
    let engines =
        ["used", "unused"].map(|name| format!("classic,name={name},option.BookFile={name}.db"));
    sandbox
        .run(
            "roundrobin {} {} material --tc nodes=100 --games 2 --openings startpos --out run",
            &[&engines[0], &engines[1]],
        )
        .expect(0);
    let report = sandbox.report("run");
    let players = report["players"].as_array().unwrap();
    let plies = |name: &str| {
        players.iter().find(|player| player["name"] == name).unwrap()["book_plies"].clone()
    };
    assert_eq!(["used", "unused", "material"].map(plies), [0.5, 0.0, 0.0]);
    let book = &report["own_books"][0];
    assert!(
        book["games_in_book"] == 2 && book["exit_score"].is_f64() && book["exits"][0]["ply"] == 2,
        "{book}"
    );
    let unused: Vec<_> = report["findings"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|one| one["code"] == "unused_book")
        .collect();
    assert!(unused.len() == 1 && unused[0]["engines"] == json!(["unused"]), "{unused:?}");
}
