//! SPRTs and tuning, with real searches.

use crate::support::*;

const STRONG: &str = "classic,name=strong,tc=nodes=1500";
const WEAK: &str = "material,name=weak,tc=nodes=50";
const TEST: &str = "sprt {} {} --elo0 0 --elo1 100 --seed 1";

#[test]
fn the_exit_code_is_the_verdict() {
    let sandbox = Sandbox::new();
    sandbox.run(TEST, &[STRONG, WEAK]).expect(0).says("H1 accepted").says("LLR    | ");
    sandbox.run(TEST, &[WEAK, STRONG]).expect(3).says("H0 accepted");
}

#[test]
fn resuming_at_another_concurrency_decides_at_the_same_pair() {
    let sandbox = Sandbox::new();
    sandbox.run(&format!("{TEST} --out whole --concurrency 1"), &[STRONG, WEAK]).expect(0);
    sandbox
        .run(&format!("{TEST} --out parts --games 5"), &[STRONG, WEAK])
        .expect(4)
        .says("undecided at the cap");
    assert!(sandbox.report("parts")["sprt"]["verdict"].is_null());
    sandbox.run("resume parts --games 1000 --concurrency 6", &[]).expect(0);
    let [whole, parts] = ["whole", "parts"].map(|run| sandbox.report(run));
    assert_eq!((&whole["sprt"], &whole["pairings"]), (&parts["sprt"], &parts["pairings"]));
    assert_eq!(sandbox.games("whole").len(), sandbox.games("parts").len());
}

#[test]
fn one_pair_played_over_and_over_proves_nothing() {
    let sandbox = Sandbox::new();
    let engines = [&*scripted("a", ""), &*scripted("b", "MOVES=resign")];
    sandbox
        .run(&format!("{TEST} --openings startpos --out run"), &engines)
        .expect(4)
        .says("the book gives no new pairs");
    assert_eq!(sandbox.report("run")["sprt"]["pairs"], 1);
}

#[cfg(unix)]
#[test]
fn two_revisions_are_built_without_touching_the_users_tree() {
    let sandbox = Sandbox::new();
    let script = r##"
        git init -q repo && cd repo && git config user.name t && git config user.email t@example.com &&
        printf '#!/bin/sh\nMOVES=resign exec %s\n' "$1" > source && git add . && git commit -qm base &&
        printf '#!/bin/sh\nexec %s engine classic\n' "$0" > source && git commit -qam new &&
        echo unsaved > source && git status --porcelain > ../before && git rev-parse HEAD > ../commit &&
        "$0" sprt --git HEAD~1..HEAD --build 'cp source engine && chmod +x engine' --bin engine \
            --tc nodes=50 --elo1 100 --out ../run &&
        git status --porcelain | cmp - ../before && test "$(cat source)" = unsaved"##;
    sandbox.shell(script, &[&SCRIPTED]).expect(0);
    let commit = sandbox.database("run").query_row(
        "SELECT git_commit FROM engines WHERE id = 0",
        [],
        |row| row.get(0),
    );
    assert_eq!(commit, Ok(sandbox.read("commit").trim().to_owned()));
    assert!(!sandbox.path("run/builds").exists());
    sandbox
        .shell(
            r#"cd repo && "$0" sprt --git HEAD~1..HEAD --build false --bin x --out ../failed"#,
            &[],
        )
        .expect(2);
    assert!(!sandbox.path("failed").exists());
}

#[test]
fn tuning_sends_both_nudges_and_resumes() {
    let sandbox = Sandbox::new();
    let engine = format!(
        "cmd = '{}'\ndir = '.'\nenv = {{ LOG = 'log', OPTIONS = 'X type spin default 50 min 0 max 100' }}",
        *SCRIPTED
    );
    sandbox.write("t.toml", format!("games = 2\n[openings]\nfile = 'startpos'\n[[engine]]\n{engine}\n[[parameter]]\nname = 'X'\nstep = 7\n"));
    sandbox.run("tune t.toml --out run", &[]).expect(0).says("option.X=50");
    assert!(
        ["43", "57"].iter().all(|value| sandbox
            .commands("log")
            .contains(&format!("setoption name X value {value}")))
    );
    sandbox.run("resume run --games 6", &[]).expect(0);
    assert_eq!(sandbox.report("run")["tuning"][0]["path"].as_array().unwrap().len(), 4);
}
