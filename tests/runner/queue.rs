//! The queue, two-stage tests and the hook.

use std::os::unix::fs::MetadataExt;

use serde_json::{Value, json};

use crate::support::*;

const DRAWS: &str = "match {} {} --openings book.sfen --games 2 --concurrency 1";
const TELL: &str =
    r#"cat > "$TACHIAI_RUN.json"; echo "$(basename "$TACHIAI_RUN") $TACHIAI_EXIT" >> told"#;
const TWO_STAGES: &str = "sprt {} {} --tc nodes=60 --then nodes=90 --elo1 200 --seed 1 --openings book.sfen --on-finish {}";

/// With a book of 50 openings, in which scripted engines can shuffle their kings.
fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    let pawns = |file: usize| format!("{}P{}", "1".repeat(file), "1".repeat(8 - file));
    let tidy = |rank: String| {
        (2..9).rev().fold(rank, |rank, n| rank.replace(&"1".repeat(n), &n.to_string()))
    };
    let line = |n: usize| {
        format!(
            "sfen 4k4/9/{}/9/9/9/{}/9/4K4 b - 1\n",
            tidy(pawns(n / 9)).to_lowercase(),
            tidy(pawns(n % 9))
        )
    };
    sandbox.write("book.sfen", (0..50).map(line).collect::<String>());
    sandbox
}

fn column(sandbox: &Sandbox, field: &str) -> Value {
    let listing = sandbox.run("list --format json", &[]).expect(0).json();
    let pair = |run: &Value| (run["name"].as_str().unwrap().to_owned(), run[field].clone());
    Value::Object(listing["runs"].as_array().unwrap().iter().map(pair).collect())
}

fn enqueue(sandbox: &Sandbox, name: &str, settings: &str, flags: &str) {
    let line = format!("{DRAWS} --queue --on-finish {{}} --out runs/{name} {flags}");
    sandbox.run(&line, &[&scripted("a", settings), &scripted("b", ""), TELL]).expect(0);
}

#[test]
fn runs_go_by_priority_then_age_and_a_failure_stops_no_other() {
    let sandbox = sandbox();
    for (name, flags) in
        [("z", ""), ("low", "--priority -1"), ("cut", ""), ("a", ""), ("high", "--priority 5")]
    {
        enqueue(&sandbox, name, "", flags);
    }
    let line =
        "match {} {} --openings book.sfen --games 20 --queue --on-finish {} --out runs/crash";
    sandbox.run(line, &[&scripted("a", "FAULT=crash"), &scripted("b", ""), TELL]).expect(0);
    assert!(column(&sandbox, "games").as_object().unwrap().values().all(|games| games == 0));
    sandbox.write("runs/cut/run.sqlite", "no database");
    let played =
        sandbox.run("queue --format json", &[]).expect(1).says("runs/cut cannot be played").json();
    assert_eq!(sandbox.read("told"), "high 0\nz 0\ncut 1\na 0\ncrash 1\nlow 0\n");
    assert_eq!([&played["runs"][2]["state"], &played["runs"][4]["state"]], ["damaged", "failed"]);
    assert_eq!(
        serde_json::from_str::<Value>(&sandbox.read("runs/z.json")).unwrap(),
        sandbox.report("runs/z")
    );
    sandbox.run("queue", &[]).expect(0).says("Nothing in runs is waiting");

    sandbox.run("resume runs/crash --queue --keep-going", &[]).expect(0);
    sandbox.run("queue", &[]).expect(0);
    assert_eq!(column(&sandbox, "games")["crash"], 20);
    sandbox.run("resume runs/z --queue", &[]).expect(2).says("no games left");
}

#[test]
fn a_queued_run_keeps_its_engines_and_stores_each_file_once() {
    let sandbox = sandbox();
    sandbox.write("build/eval/nn.bin", "first net");
    std::fs::copy(&*SCRIPTED, sandbox.path("build/engine")).unwrap();
    let spec = format!(
        "build/engine,env.OPTIONS=EvalDir type string default eval,env.LOG={}",
        sandbox.path("log").display()
    );
    for name in ["one", "two"] {
        sandbox
            .run(&format!("{DRAWS} --queue --out runs/{name}"), &[&spec, "build/engine,name=b"])
            .expect(0);
    }
    let inode = |path: &str| std::fs::metadata(sandbox.path(path)).unwrap().ino();
    assert_eq!(
        inode("runs/one/copies/1/program/engine"),
        inode("runs/two/copies/2/program/engine")
    );
    assert_eq!(
        inode("runs/one/copies/1/EvalDir/nn.bin"),
        inode("runs/two/copies/1/EvalDir/nn.bin")
    );
    assert_ne!(inode("runs/one/copies/1/program/engine"), inode("build/engine"));

    sandbox.write("build/eval/nn.bin", "second net");
    sandbox.write("build/engine", "half a build");
    std::fs::remove_dir_all(sandbox.path("runs/one")).unwrap();
    std::fs::rename(sandbox.path("runs"), sandbox.path("moved")).unwrap();
    sandbox.write("log", "");
    sandbox.run("queue moved", &[]).expect(0);
    let commands = sandbox.commands("log");
    let sent = commands.iter().rfind(|line| line.starts_with("setoption name EvalDir")).unwrap();
    assert_eq!(
        sandbox.read(&format!("{}/nn.bin", sent.split_once(" value ").unwrap().1)),
        "first net"
    );
    assert_eq!(sandbox.games("moved/two").len(), 2);
}

#[test]
fn a_kill_loses_nothing_and_two_queues_share_the_work() {
    let sandbox = sandbox();
    let names = ["a", "b", "c", "d"];
    names.iter().for_each(|name| enqueue(&sandbox, name, "THINK=60", ""));
    let first = sandbox.spawn("queue", &[]);
    wait_until("a game is stored", || column(&sandbox, "games")["a"] != 0);
    drop(first);
    let mut queues = [(); 2].map(|()| sandbox.spawn("queue", &[]));
    assert_eq!(
        queues.each_mut().map(Running::code),
        [Some(0); 2],
        "{}",
        sandbox.read("errors.log")
    );
    assert_eq!(column(&sandbox, "games"), json!({"a": 2, "b": 2, "c": 2, "d": 2}));
    let told = sandbox.read("told");
    assert!(
        told.contains("a 0") && ["c 0", "d 0"].iter().all(|line| told.matches(line).count() == 1),
        "{told}"
    );
}

#[test]
fn a_waiting_queue_plays_what_comes_later_and_an_interrupt_keeps_the_ticket() {
    let sandbox = sandbox();
    let mut queue = sandbox.spawn("queue --wait", &[]);
    wait_until("it waits", || sandbox.read("errors.log").contains("Waiting"));
    enqueue(&sandbox, "slow", "THINK=2000,LOG=log", "");
    wait_until("it plays", || sandbox.read("log").contains(" go "));
    assert_eq!(column(&sandbox, "state")["slow"], "running");
    queue.signal("INT");
    assert_eq!((queue.code(), &*sandbox.read("told")), (Some(130), "slow 130\n"));
    assert_eq!(column(&sandbox, "state")["slow"], "queued");
}

#[test]
fn a_pass_leads_to_a_second_run_and_a_fail_to_none() {
    let sandbox = sandbox();
    let [good, bad] = [scripted("good", ""), scripted("bad", "MOVES=resign")];
    let line = |flags: &str| format!("{TWO_STAGES} --out runs/{flags}");
    let last =
        sandbox.run(&line("now --format json --serve=0"), &[&good, &bad, TELL]).expect(0).json();
    assert_eq!([&last["run"]["tc"], &last["run"]["seed"]], [&json!("nodes=90"), &json!(2)]);
    sandbox.run(&line("pass --queue"), &[&good, &bad, TELL]).expect(0);
    sandbox.run(&line("fail --queue"), &[&bad, &good, TELL]).expect(0);
    sandbox.run("queue", &[]).expect(0);
    assert_eq!(sandbox.read("told"), "now 0\nnow-then 0\npass 0\npass-then 0\nfail 3\n");
    let verdicts =
        json!({"now": "H1", "now-then": "H1", "pass": "H1", "pass-then": "H1", "fail": "H0"});
    assert_eq!(column(&sandbox, "verdict"), verdicts);

    sandbox.run(&line("capped --games 2"), &[&good, &bad, TELL]).expect(4);
    assert!(!sandbox.path("runs/capped-then").exists());
    sandbox.run("resume runs/capped --games 100", &[]).expect(0).says("The first stage has passed");
    assert_eq!(column(&sandbox, "verdict")["capped-then"], "H1");
}

#[test]
fn both_stages_of_a_queued_test_from_git_use_one_build() {
    let sandbox = sandbox();
    let script = r##"
        git init -q repo && cd repo && git config user.name t && git config user.email t@example.com &&
        printf '#!/bin/sh\nMOVES=resign exec %s\n' "$1" > source && git add . && git commit -qm base &&
        printf '#!/bin/sh\nexec %s\n' "$1" > source && git commit -qam new &&
        "$0" sprt --git HEAD~1..HEAD --build 'cp source engine && chmod +x engine' --bin engine --queue \
            --tc nodes=50 --then nodes=60 --elo1 200 --openings ../book.sfen --out ../runs/patch &&
        cd .. && rm -rf repo && "$0" queue"##;
    sandbox.shell(script, &[&SCRIPTED]).expect(0);
    assert_eq!(column(&sandbox, "verdict"), json!({"patch": "H1", "patch-then": "H1"}));
    assert!(!sandbox.path("runs/patch/builds").exists());
}

#[test]
fn the_hook_gets_names_only_as_input_and_stays_behind_when_the_folder_is_copied() {
    let sandbox = sandbox();
    let odd = "$(touch ran)`touch ran`";
    let engines = [scripted(odd, ""), scripted("b", "")];
    let line = format!("{DRAWS} --out run --format json --on-finish {{}}");
    let played = sandbox.run(&line, &[&engines[0], &engines[1], "cat > heard; echo noise; exit 9"]);
    assert_eq!(played.expect(0).says("the --on-finish command failed").json()["games"], 2);
    assert!(sandbox.read("heard").contains(odd) && !sandbox.path("ran").exists());

    let hears = |line: &str, words: &[&str]| {
        sandbox.write("heard", "");
        sandbox.run(line, words).expect(0);
        !sandbox.read("heard").is_empty()
    };
    assert!(!hears("resume run", &[]) && hears("resume run --games 4", &[]));
    sandbox.shell("mv run old && cp -a old run && cp -a old copy", &[]).expect(0);
    sandbox.run("resume copy --games 6", &[]).expect(0).says("will not be run");
    assert!(!hears("resume run --games 6", &[]));
    assert!(
        hears("resume run --games 8 --on-finish {}", &["cat > heard"])
            && hears("resume run --games 10", &[])
    );
}

#[test]
fn what_cannot_be_queued_or_staged_is_refused_and_leaves_nothing() {
    let sandbox = sandbox();
    for (line, cause) in [
        ("match material classic --priority 1", "--queue"),
        ("match material classic --queue --serve", "cannot be used with"),
        ("match material csa:guest --queue --listen 127.0.0.1:0 --out run", "cannot be queued"),
        ("match material classic --then 60+0.6", "does not apply"),
        ("sprt material,tc=1 classic --then 60+0.6", "an engine's own tc"),
        ("sprt material classic --bounds huge", "simplification"),
        ("queue", "there is no folder runs"),
    ] {
        sandbox.run(line, &[]).expect(2).says(cause);
    }
    assert!(!sandbox.path("run").exists() && !sandbox.path("runs").exists());
}

#[test]
fn named_bounds_yield_to_flags_and_override_a_file() {
    let sandbox = sandbox();
    sandbox.run("stats plan --bounds simplification", &[]).expect(0).says("[-5, 0]");
    sandbox.run("stats plan --bounds gain --elo1 2", &[]).expect(0).says("[0, 2]");
    sandbox.write("t.toml", "then = '2+0.02'\n[sprt]\nelo1 = 9\n[[engine]]\nbuiltin = 'classic'\n[[engine]]\nbuiltin = 'material'");
    sandbox
        .run("run t.toml --bounds simplification --dry-run --openings book.sfen", &[])
        .expect(0)
        .says("[-5, 0]")
        .says("tc 2+0.02");
}
