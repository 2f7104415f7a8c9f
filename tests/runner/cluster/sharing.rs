//! Many runs, and workers that are broken, slow or of another release.

use super::*;

const GAMES: &str = "SELECT count(*) FROM games";
const THINK: (&str, &str) = ("THINK", "5");

/// Openings that differ only in their move numbers, so that the kings' shuffle is never a repeated pair.
fn write_book(sandbox: &Sandbox) {
    sandbox.write(
        "book",
        (1..=200).map(|ply| format!("4k4/9/9/9/9/9/9/9/4K4 b - {ply}\n")).collect::<String>(),
    );
}

#[test]
fn runs_share_a_worker_by_priority_and_need_and_know_their_places() {
    let Some(cluster) = Cluster::start("") else { return };
    let _worker = cluster.machine("w", 1, &[THINK]);
    let start = |out: &str, flags: &str| {
        cluster.run("match", "", &format!("--openings startpos --out {out} {flags}"))
    };
    let _first = start("first", "--games 100000");
    wait_until("the first run plays", || cluster.number("first", GAMES) > 0);
    let _second = start("second", "--games 100000");
    cluster.wait_for("number 2 of 2 in the queue; it shares the workers with 1 run");
    wait_until("the second run plays", || cluster.number("second", GAMES) > 0);
    let before = cluster.number("first", GAMES);
    wait_until("both play", || {
        cluster.number("second", GAMES) >= 10 && cluster.number("first", GAMES) >= before + 10
    });

    let mut urgent = start("urgent", "--games 30 --priority 1");
    cluster
        .wait_for("number 3 of 3 in the queue; it gets the slots left by 1 run of higher priority");
    assert_eq!(urgent.code(), Some(0));
    let [from, to] = ["min", "max"].map(|end| {
        cluster.number("urgent", &format!("SELECT {end}(started_ms) FROM games WHERE id <= 28"))
    });
    for run in ["first", "second"] {
        assert_eq!(
            cluster.number(run, &format!("{GAMES} WHERE started_ms BETWEEN {from} AND {to}")),
            0
        );
        wait_until("the others go on", || {
            cluster.number(run, &format!("{GAMES} WHERE started_ms > {to}")) > 0
        });
    }
}

#[test]
fn a_dead_run_is_passed_over_and_in_time_removed() {
    let Some(cluster) = Cluster::start("") else { return };
    let mut beacons = Tap::new(&cluster, "tachiai.*.beacon");
    let dead = ["--out kept", "--out removed --nats-keep 1"]
        .map(|flags| cluster.run("match", "", &format!("--openings startpos {flags}")));
    let first = beacons.next().0;
    while beacons.next().0 == first {}
    drop(dead);
    assert_eq!(cluster.streams(), 4);
    std::thread::sleep(std::time::Duration::from_millis(1200));
    let _worker = cluster.machine("w", 2, &[]);
    cluster.expect_each_game_once(
        cluster.run("match", "", "--openings startpos --games 4 --out run"),
        4,
    );
    wait_until("one dead run is removed", || cluster.streams() == 2);
}

#[test]
fn a_worker_whose_engines_fail_is_named_and_left_out_and_its_games_are_played_again() {
    let Some(cluster) = Cluster::start("") else { return };
    let _workers =
        [cluster.machine("bad", 2, &[("FAULT", "crash")]), cluster.machine("good", 1, &[THINK])];
    let runner = cluster.run("match", "", "--openings startpos --games 30 --out run");
    assert_eq!(cluster.expect_each_game_once(runner, 30), ["good"; 30]);
    let report = cluster.sandbox.report("run");
    let bad = &report["workers"][0];
    assert!(
        bad["name"] == "bad"
            && bad["games"] == 0
            && bad["left_out"].as_str().unwrap().contains("6 of its next 6"),
        "{bad}"
    );
    cluster.sandbox.run("report run", &[]).expect(0).says("Worker bad was left out");
}

#[test]
fn an_engine_that_crashes_everywhere_still_loses() {
    let Some(cluster) = Cluster::start("") else { return };
    let _workers = ["one", "two"].map(|name| cluster.machine(name, 2, &[]));
    let mut runners = ["--out run --keep-going", "--out stopped"].map(|flags| {
        cluster.run("match", "FAULT=crash", &format!("--openings startpos --games 20 {flags}"))
    });
    assert_eq!(runners.each_mut().map(Running::code), [Some(0), Some(1)]);
    cluster.wait_for("has crashed or stalled in 5 games in a row");
    assert_eq!(
        endings(&cluster.sandbox.games("run")),
        ["white crash 0", "black crash 1"].repeat(10)
    );
    assert!(!cluster.sandbox.read("errors.log").contains("left out"));
}

#[test]
fn a_slow_workers_pair_is_given_out_again_and_its_copy_never_counts() {
    let Some(cluster) = Cluster::start("") else { return };
    let sandbox = &cluster.sandbox;
    write_book(sandbox);
    let _slow = cluster.machine("slow", 1, &[("THINK", "250")]);
    let mut runner = cluster.run("sprt", "", "--openings book --games 80 --elo1 1 --out run");
    wait_until("the slow worker has the first pair", || {
        cluster.number("run", "SELECT count(*) FROM live") > 0
    });
    let _fast = cluster.machine("fast", 1, &[("THINK", "2")]);
    assert_eq!(runner.code(), Some(4), "{}", sandbox.read("errors.log"));
    cluster.wait_for("worker slow takes");
    assert_eq!(cluster.number("run", &format!("{GAMES} WHERE worker = 'fast'")), 80);
    // While the first pair was open, the others could not run far ahead.
    let ahead = format!("{GAMES} WHERE started_ms < (SELECT started_ms FROM games WHERE id = 1)");
    assert!(cluster.number("run", &ahead) <= 40);
}

#[test]
fn a_worker_that_is_slow_only_between_games_is_noticed_too() {
    let Some(cluster) = Cluster::start("") else { return };
    write_book(&cluster.sandbox);
    let _workers = [
        cluster.machine("slow", 1, &[("NEWGAME", "1500")]),
        cluster.machine("fast", 1, &[("THINK", "2")]),
    ];
    let _runner = cluster.run("sprt", "", "--openings book --elo1 1 --out run");
    cluster.wait_for("worker slow takes");
}

#[test]
fn games_in_progress_and_each_workers_health_reach_the_coordinator() {
    let Some(cluster) = Cluster::start("") else { return };
    let _worker = cluster.machine(
        "w",
        1,
        &[("THINK", "100"), ("INFO", "info depth 1 nodes 1000 score cp 7")],
    );
    let runner = cluster.run("match", "", "--openings startpos --games 2 --lease 2 --out run");
    let live = "SELECT count(*) FROM live WHERE json ->> '$.summary.worker' = 'w' AND json ->> '$.moves' LIKE '5i5h%'";
    wait_until("a game is shown", || cluster.number("run", live) == 1);
    cluster.expect_each_game_once(runner, 2);
    let row = &cluster.sandbox.report("run")["workers"][0];
    assert!((1000.0..=10_000.0).contains(&row["nodes_per_second"].as_f64().unwrap()), "{row}");
    assert_eq!(
        row["cpu_wait"].is_number(),
        cluster.number("run", "SELECT count(black_cpu_wait_ms) FROM games") > 0
    );
}

#[test]
fn other_releases_are_refused_by_name() {
    let Some(cluster) = Cluster::start("") else { return };
    let version = env!("CARGO_PKG_VERSION");
    // What a coordinator of 0.1.0 leaves on the server.
    let (old, new) = ("0000000000000001", "0000000000000009");
    cluster.api(&format!("STREAM.CREATE.TACHIAI_JOBS_{old}"), &json!({"name": format!("TACHIAI_JOBS_{old}"), "subjects": [format!("tachiai.{old}.job.*")]}));
    let mut hellos = Tap::new(&cluster, "tachiai.*.hello");
    hellos.publish(&format!("tachiai.{old}.job.1"), "{}");
    let worker = cluster.worker("");
    assert_eq!(
        hellos.next().1["state"]["refuses"],
        format!("the run is tachiai 0.1.0, and this worker {version}")
    );
    hellos.publish(&format!("tachiai.{new}.beacon"), r#"{"version":"9.0.0","novelty":1}"#);
    assert_eq!(
        hellos.next().1["state"]["refuses"],
        format!("the run is tachiai 9.0.0, and this worker {version}")
    );
    drop(worker);

    // A worker of 0.1.0 looks for such a stream with a message in it, and answers thus.
    let mut beacons = Tap::new(&cluster, "tachiai.*.beacon");
    let _runner = cluster.shuffles(2);
    let subject = beacons.next().0;
    let info = cluster.api(
        &format!("STREAM.INFO.TACHIAI_JOBS_{}", subject.split('.').nth(1).unwrap()),
        &Value::Null,
    );
    assert_eq!(info["state"]["messages"], 1);
    beacons.publish(
        &subject.replace("beacon", "hello"),
        r#"{"worker":"old","slots":0,"state":{"refuses":"and this worker 0.1.0"}}"#,
    );
    cluster.wait_for("worker old cannot play this run: and this worker 0.1.0");
}
