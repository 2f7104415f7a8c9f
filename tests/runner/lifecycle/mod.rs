//! A run's life: the places where stages, the queue, hooks, watches and dry runs meet.

mod disturbances;
mod flags;
mod hooks;
mod newcomers;
mod previews;
mod released;
mod stages;

use serde_json::Value;

use crate::support::*;

const TERMS: &str = "--tc nodes=50 --openings book.sfen --seed 1 --concurrency 1";
/// Two stages that `NEW` passes against `BASE`.
const TEST: &str = "--elo1 200 --then nodes=90";
const NEW: &str = "engine/coin,option.EvalDir=../nets/e50,name=new";
const BASE: &str = "engine/coin,option.EvalDir=../nets/e2,name=base";

/// With tests/scripted/coin, a book for it, and the nets `e2`, `e5` and `e50`.
fn project() -> Sandbox {
    let sandbox = Sandbox::new();
    let script = r#"
        mkdir engine && cp "$1/coin" engine && cp "$1/kings.sfen" book.sfen
        for odds in 2 5 50; do mkdir -p nets/e$odds && echo $odds >nets/e$odds/nn.bin; done"#;
    sandbox.shell(script, &[&format!("{ROOT}/tests/scripted")]).expect(0);
    sandbox
}

/// The row of `list` for the run of that name.
fn listed(sandbox: &Sandbox, name: &str) -> Value {
    let listing = sandbox.run("list --format json", &[]).expect(0).json();
    listing["runs"].as_array().unwrap().iter().find(|run| run["name"] == name).unwrap().clone()
}

/// Each game as `id sente gote opening result plies`.
fn lines(sandbox: &Sandbox, folder: &str) -> Vec<String> {
    let line = |game: &Value| {
        let fields = ["id", "black", "white", "start", "result"].map(|key| game[key].to_string());
        format!("{} {}", fields.join(" ").replace('"', ""), game["moves"].as_array().unwrap().len())
    };
    sandbox.games(folder).iter().map(line).collect()
}

#[track_caller]
fn wait_to_hear(sandbox: &Sandbox, text: &str) {
    wait_until(text, || sandbox.read("errors.log").contains(text));
}

#[test]
fn a_queue_on_a_full_disk_says_so_and_loses_nothing() {
    let sandbox = project();
    sandbox.run(&format!("match {NEW} {BASE} {TERMS} --games 4 --queue"), &[]).expect(0);
    let full = sandbox.shell(r#"trap '' XFSZ; ulimit -f 0; exec "$0" queue"#, &[]);
    let full = full.expect(1).says("check that the disk has room");
    assert!(!full.stderr.contains("readonly"), "{}", full.stderr);
    assert_eq!(sandbox.run("queue --format json", &[]).expect(0).json()["runs"][0]["games"], 4);
}

#[test]
fn the_hint_of_a_queued_run_finds_it_wherever_it_lies() {
    let sandbox = project();
    let start = format!("match {NEW} {BASE} {TERMS} --games 2 --format json --out {{}}");
    sandbox.run(&start, &["runs/outer"]).expect(0);
    for folder in ["runs/outer/inner", "runs/.hidden", ".hidden/run", "it's here/a run", "plain"] {
        let queued = sandbox.run(&format!("{start} --queue"), &[folder]).expect(0).json();
        let hint = queued["command"].as_str().unwrap().replacen("tachiai", r#""$0""#, 1);
        sandbox.shell(&hint, &[]).expect(0);
        assert_eq!(sandbox.games(folder).len(), 2, "{hint}");
    }
    let staged = format!("sprt {NEW} {BASE} {TERMS} {TEST} --queue --out runs/outer/test");
    sandbox.run(&staged, &[]).expect(2).says("would not find its second stage");
    assert!(!sandbox.path("runs/outer/test").exists());
}

#[test]
fn a_test_of_a_commit_against_itself_is_refused_before_any_build() {
    let sandbox = project();
    let script = r#"
        git init -q . && git -c user.name=t -c user.email=t@example.com commit -q --allow-empty -m one &&
        git branch patch && "$0" sprt --git HEAD..patch --build "touch '$PWD/built'" --bin engine"#;
    sandbox.shell(script, &[]).expect(2).says("the same commit");
    assert!(!sandbox.path("built").exists() && !sandbox.path("runs").exists());
}
