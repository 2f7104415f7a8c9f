//! `import`, `export` and `rate` on game records, end to end.

mod exports;
mod inputs;
mod sites;
#[path = "../support/mod.rs"]
mod support;

use serde_json::{Value, json};
use support::{Sandbox, installed, needs};

const CSA: &str = "V2.2\nN+甲\nN-乙\nPI\n+\n+7776FU\nT3\n'** 40\n-3334FU\nT2\n'** 25\n%TORYO\n";
const KIF: &str = "先手：乙\n後手：甲\n1 ２六歩(27) (0:05/00:00:05)\n**評価値=60\n2 切れ負け\n";

fn played() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox
        .run(
            "match material classic --tc nodes=300 --games 6 --concurrency 1 --seed 1 --out run",
            &[],
        )
        .expect(0);
    sandbox
}

fn ids(sandbox: &Sandbox, flags: &str) -> Vec<u64> {
    let lines = sandbox.run(&format!("export run {flags}"), &[]).expect(0).stdout;
    lines
        .lines()
        .map(|l| serde_json::from_str::<Value>(l).unwrap()["id"].as_u64().unwrap())
        .collect()
}

#[test]
fn a_bad_record_among_many_is_named_counted_and_skipped() {
    let sandbox = Sandbox::new();
    sandbox.write("kifu/a.csa", format!("{CSA}/\n{}/\n{CSA}", CSA.replace("3334", "3335")));
    sandbox.write("kifu/deep/b.KIF", encoding_rs::SHIFT_JIS.encode(&KIF.replace('\n', "\r\n")).0);
    sandbox.write("kifu/empty.kif", "");
    sandbox.write("kifu/notes.txt", "not a record");
    sandbox
        .run("import kifu --out run", &[])
        .expect(0)
        .says("a.csa:22: move 2, `-3335FU`, is illegal")
        .says("empty.kif:1: this is not KIF")
        .says("Imported 3 games of 2 players")
        .says("Skipped 2 records");
    let games = sandbox.games("run");
    assert_eq!(support::endings(&games), ["white resign 2", "white resign 2", "black time 1"]);
    let second = &games[0]["searches"][1];
    assert_eq!((&second["time_ms"], &second["score"]), (&json!(2000), &json!(-25)));

    let rated = sandbox.run("rate kifu --format json", &[]).expect(0).json();
    assert_eq!(rated["players"], sandbox.report("run")["players"]);
    assert_eq!(
        (&rated["players"][0]["name"], &rated["players"][0]["wins"]),
        (&json!("乙"), &json!(3))
    );
    assert!(rated["warnings"].to_string().contains("Skipped 2 records"));
}

#[test]
fn a_failed_import_leaves_nothing_and_none_overwrites_a_run() {
    let sandbox = Sandbox::new();
    sandbox.write("bad.csa", "PI\n+\n+7775FU\n");
    sandbox.write("good.csa", CSA);
    sandbox
        .run("import bad.csa --out run", &[])
        .expect(2)
        .says("bad.csa:3")
        .says("no game could be read");
    sandbox
        .run("import good.csa missing.csa --out run", &[])
        .expect(2)
        .says("cannot read missing.csa");
    assert!(!sandbox.path("run").exists());
    assert_eq!(
        sandbox.run("import good.csa --out run --format json", &[]).expect(0).json()["games"],
        1
    );
    sandbox.run("import good.csa --out run", &[]).expect(2).says("already holds a run");
}

#[test]
fn exported_games_come_back_through_import() {
    let sandbox = played();
    let games = sandbox.games("run");
    for format in ["csa", "kif", "jkf", "jsonl", "sfen"] {
        sandbox.run(&format!("export run --format {format} --out {format}"), &[]).expect(0);
        sandbox.run(&format!("import {format} --out from-{format}"), &[]).expect(0);
        let again = sandbox.games(&format!("from-{format}"));
        let fields = ["start", "moves", "black", "white", "result", "reason"];
        for field in &fields[..if format == "sfen" { 2 } else { 6 }] {
            let column =
                |games: &[Value]| games.iter().map(|g| g[field].clone()).collect::<Vec<_>>();
            assert_eq!(column(&again), column(&games), "{field} in {format}");
        }
    }
}

#[test]
fn filters_choose_the_games_they_name() {
    let sandbox = Sandbox::new();
    sandbox.write("a.csa", CSA);
    sandbox.write("b.kif", KIF);
    sandbox.write("c.usi", "startpos moves 7g7f 3c3d 2g2f draw");
    sandbox.run("import a.csa b.kif c.usi --out run", &[]).expect(0);
    for (flags, expected) in [
        ("--id 1,3-9", &[1, 3][..]),
        ("--player 甲 --player 乙", &[1, 2]),
        ("--winner 乙 --result black", &[2]),
        ("--loser 乙", &[]),
        ("--result draw,white", &[1, 3]),
        ("--reason time", &[2]),
        ("--min-plies 2 --max-plies 2", &[1]),
    ] {
        assert_eq!(ids(&sandbox, flags), expected, "{flags}");
    }
    sandbox.run("export run --player sente", &[]).expect(2).says("did you mean `(sente)`?");
}

#[test]
fn training_records_read_back_in_cshogi() {
    let Some(python) = installed("target/venv/bin/python") else { return };
    let sandbox = played();
    for format in ["jsonl", "psv", "hcpe"] {
        let unit = if format == "psv" { "--score-unit cp" } else { "" };
        sandbox
            .run(&format!("export run --format {format} --out games.{format} {unit}"), &[])
            .expect(0);
    }
    let script = format!("{}/tests/records/read_training.py", support::ROOT);
    let checked = sandbox.shell("\"$1\" \"$2\"", &[&python, &script]).expect(0).stdout;
    assert!(checked.trim().parse::<u32>().unwrap() > 100);
}

#[test]
fn every_public_record_imports() {
    let Some(folder) = needs("../shared/data/records") else { return };
    let done = Sandbox::new().run("import {} --out run --format json", &[&folder]).expect(0).json();
    assert_eq!((&done["games"], &done["skipped"]), (&json!(48), &json!(0)));
}
