//! `add`, wildcards, `--watch` and `--pairing best`.

use serde_json::{Value, json};

use crate::support::*;

const QUICK: &str = "--tc nodes=50 --max-moves 30 --seed 1 --concurrency 2 --out run";

/// A scripted engine whose evaluation is the folder that `pattern` matches.
fn nets(pattern: &str) -> String {
    let declared = "env.OPTIONS=EvalDir type string default eval";
    format!("{},dir=.,{declared},option.EvalDir={pattern}", *SCRIPTED)
}

fn names(sandbox: &Sandbox) -> Vec<String> {
    let database = sandbox.database("run");
    let mut query = database.prepare("SELECT name FROM engines ORDER BY id").unwrap();
    query.query_map([], |row| row.get(0)).unwrap().map(Result::unwrap).collect()
}

#[test]
fn a_newcomer_plays_only_its_own_games_on_the_same_openings_and_terms() {
    let sandbox = Sandbox::new();
    let each = "--games 4 --each option.USI_Hash=2";
    sandbox.run(&format!("match material classic {each} {QUICK}"), &[]).expect(0);
    let before = sandbox.games("run");
    sandbox.run("add run classic,tc=nodes=80", &[]).expect(0).says("classic #2 joins the run");
    let after = sandbox.games("run");
    assert_eq!((&after[..4], after.len()), (&before[..], 12));
    let query = "SELECT count(DISTINCT opening), (SELECT options ->> 'USI_Hash' FROM engines WHERE id = 2) FROM games";
    let found = sandbox.database("run").query_row(query, [], |row| Ok((row.get(0)?, row.get(1)?)));
    assert_eq!(found, Ok((2, "2".to_owned())));

    sandbox.run("add run material", &[]).expect(0).says("already in the run");
    sandbox.run("add run material,name=classic", &[]).expect(2).says("another engine named");
    sandbox.run("add run material,name=more nowhere", &[]).expect(2).says("was not found");
    assert_eq!((sandbox.games("run"), names(&sandbox).len()), (after, 3));
}

#[test]
fn a_gauntlet_takes_heroes_and_opponents() {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("gauntlet classic material --games 2 {QUICK}"), &[]).expect(0);
    sandbox.run("add run classic,name=hero --hero", &[]).expect(0);
    sandbox.run("add run material,name=foe", &[]).expect(0);
    let report = sandbox.report("run");
    let met: Vec<_> = report["pairings"]
        .as_array()
        .unwrap()
        .iter()
        .map(|row| json!([row["a"], row["b"]]))
        .collect();
    assert_eq!(
        json!(met),
        json!([["classic", "material"], ["classic", "foe"], ["material", "hero"], ["hero", "foe"]])
    );
}

#[test]
fn an_engine_joins_a_version_1_run() {
    let sandbox = Sandbox::new();
    let stored = format!("{ROOT}/tests/fixtures/stopped-v1/round-robin/run.sqlite");
    sandbox.write("run/run.sqlite", std::fs::read(stored).unwrap());
    let before = sandbox.games("run");
    sandbox.run("add run material,name=new,tc=nodes=20 --force", &[]).expect(0);
    let after = sandbox.games("run");
    assert!(before.iter().all(|game| after.contains(game)));
    let report = sandbox.report("run");
    let games: Vec<_> =
        report["players"].as_array().unwrap().iter().map(|row| &row["games"]).collect();
    assert!(games.len() == 4 && games.iter().all(|&count| count == games[0]), "{games:?}");
}

#[test]
fn a_test_and_an_event_take_no_newcomer() {
    for (command, code, cause) in [
        ("sprt --games 2", 4, "one test between two"),
        ("swiss --rounds 1", 0, "rounds were paired"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.run(&format!("{command} material classic {QUICK}"), &[]).expect(code);
        let before = sandbox.report("run");
        sandbox.run("add run nnue", &[]).expect(2).says(cause);
        assert_eq!(sandbox.report("run"), before);
    }
}

#[test]
fn a_wildcard_must_match_and_not_too_much() {
    let sandbox = Sandbox::new();
    let run =
        |flags: &str| sandbox.run(&format!("roundrobin {{}} {QUICK} {flags}"), &[&nets("nets/*")]);
    run("").expect(2).says("`nets/*` matches nothing");
    (0..2001).for_each(|number| sandbox.write(&format!("nets/{number}"), ""));
    run("").expect(2).says("more than 2000 files");
    run("--watch").expect(2).says("more than 2000 files");
    sandbox.run("roundrobin material classic --watch", &[]).expect(2).says("needs a wildcard");
    assert!(!sandbox.path("run").exists());
}

#[test]
fn a_deleted_version_keeps_its_games_and_returns_with_its_files() {
    let sandbox = Sandbox::new();
    let write = |name: &str| sandbox.write(&format!("nets/{name}/nn.bin"), name);
    ["e10", "e9", "e8"].into_iter().for_each(write);
    let engines = nets("nets/*");
    sandbox.run("roundrobin {} --games 2 --openings startpos --out run", &[&engines]).expect(0);
    assert_eq!(names(&sandbox), ["e8", "e9", "e10"]);

    std::fs::remove_dir_all(sandbox.path("nets/e8")).unwrap();
    write("e11");
    sandbox.run("add run {}", &[&engines]).expect(0).says("the files of e8 are gone");
    let report = sandbox.report("run");
    assert_eq!(
        report["series"],
        json!([{"name": "nets/*", "versions": ["e8", "e9", "e10", "e11"]}])
    );
    assert_eq!((&report["games"], &report["run"]["finished"]), (&json!(10), &json!(true)));
    write("e8");
    sandbox.run("add run {}", &[&engines]).expect(0).says("the files of e8 are back");
    assert_eq!(sandbox.games("run").len(), 12);
}

#[test]
fn a_watch_rates_each_checkpoint_once_it_is_whole() {
    let sandbox = Sandbox::new();
    let net = std::fs::read(format!("{ROOT}/engines/weights/nn.compact")).unwrap();
    let old =
        std::fs::read(format!("{ROOT}/engines/tests/fixtures/weights-v1/nn.compact")).unwrap();
    let line = format!("gauntlet nnue,option.EvalDir=nets/* material --watch --games 2 {QUICK}");
    let watch = sandbox.spawn(&line, &[]);
    let said = |text: &str| wait_until(text, || sandbox.read("errors.log").contains(text));
    said("waiting until");
    sandbox.write("nets/e1/nn.compact", &net);
    sandbox.write("nets/e2/nn.compact", &old[..old.len() / 2]);
    said("e2 is passed over");
    said("2 games are played");
    sandbox.write("nets/e2/nn.compact", &old);
    sandbox.write("nets/latest/nn.compact", &net);
    said("already in the run, as \"e1\"");
    said("4 games are played");

    // The engine that joined in mid-segment is held to its identity after a kill.
    drop(watch);
    std::fs::remove_dir_all(sandbox.path("nets/latest")).unwrap();
    sandbox.write("nets/e1/nn.compact", "cut");
    sandbox
        .run("resume run --watch=false --games 4", &[])
        .expect(0)
        .says("files of e1 are gone or have changed");
    let report = sandbox.report("run");
    assert_eq!(
        (names(&sandbox), &report["games"]),
        (["e1", "material", "e2"].map(String::from).to_vec(), &json!(6))
    );
    assert_eq!(report["segments"][0]["engines"][2], report["segments"][1]["engines"][2]);
}

#[test]
fn the_best_is_picked_with_the_games_of_even_play() {
    let sandbox = Sandbox::new();
    let weak = "material,name=a material,name=b,tc=nodes=20 material,name=c,tc=nodes=30";
    let line =
        format!("roundrobin {weak} nnue,tc=nodes=1000 --tc nodes=10 --games 6 --pairing best");
    sandbox.run(&format!("{line} --until-error 5"), &[]).expect(2).says("fixed number of games");
    sandbox.run(&format!("{line} --seed 1 --out run"), &[]).expect(0).says("The pick of 4: nnue");
    let report = sandbox.report("run");
    let (pick, top) = (&report["pick"], &report["players"][0]);
    let number = |value: &Value| value.as_f64().unwrap();
    assert_eq!((&report["games"], &pick["p_best"]), (&json!(36), &top["p_best"]));
    assert!(number(&top["games"]) > 18.0 && number(&pick["elo"]) > 0.0, "{pick}");
}
