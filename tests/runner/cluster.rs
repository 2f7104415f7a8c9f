//! Runs over a real nats-server, on loopback.

mod data;
mod servers;
mod sharing;
mod studies;

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Stdio;

use serde_json::{Value, json};

use crate::support::*;

const SHUFFLES: &str = "match {} {} --openings startpos --lease 1 --out run";

struct Cluster {
    server: Option<Running>,
    sandbox: Sandbox,
    program: String,
    port: u16,
}

impl Cluster {
    /// `config` is added to the server's configuration.
    fn start(config: &str) -> Option<Self> {
        let mut cluster = Self::prepare(config)?;
        cluster.start_server();
        Some(cluster)
    }

    fn prepare(config: &str) -> Option<Self> {
        let program =
            std::env::var("TACHIAI_NATS_SERVER").unwrap_or("/usr/sbin/nats-server".to_owned());
        let (program, sandbox) = (installed(&program)?, Sandbox::new());
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        sandbox.write(
            "nats.conf",
            format!("listen: \"127.0.0.1:{port}\"\njetstream {{ store_dir: store }}\n{config}"),
        );
        let engine = |name| {
            format!(
                "[[engine]]\nname = '{name}'\ncmd = '{}'\ndir = '.'\nenv = {{ THINK = 20, LOG = 'log' }}\n",
                *SCRIPTED
            )
        };
        sandbox.write("engines.toml", engine("a") + &engine("b"));
        Some(Self { server: None, sandbox, program, port })
    }

    fn start_server(&mut self) {
        let _ = std::fs::remove_file(self.sandbox.path("nats.log"));
        let mut command = std::process::Command::new(&self.program);
        command
            .args(["-c", "nats.conf", "-l", "nats.log"])
            .current_dir(self.sandbox.path(""))
            .stderr(Stdio::null());
        self.server = Some(Running(command.spawn().unwrap()));
        wait_until("the server is up", || {
            self.sandbox.read("nats.log").contains("Server is ready")
        });
    }

    fn line(&self, line: &str) -> String {
        format!("{line} --nats nats://127.0.0.1:{}", self.port)
    }

    fn worker(&self, flags: &str) -> Running {
        self.sandbox.spawn(&self.line(&format!("worker --concurrency 2 {flags}")), &[])
    }

    /// A worker that takes any engine. Its engines inherit `variables`, as they would a fault of its machine.
    fn machine(&self, name: &str, slots: usize, variables: &[(&str, &str)]) -> Running {
        let line =
            format!("worker --accept-binaries --name {name} --cache {name} --concurrency {slots}");
        let log = std::fs::File::create(self.sandbox.path(&format!("{name}.log"))).unwrap();
        let mut command = self.sandbox.command(&self.line(&line), &[]);
        let worker = Running(command.envs(variables.iter().copied()).stderr(log).spawn().unwrap());
        wait_until("the worker is up", || {
            self.sandbox.read(&format!("{name}.log")).contains("waits for runs")
        });
        worker
    }

    /// A run of scripted engines, the first with `settings`.
    fn run(&self, command: &str, settings: &str, flags: &str) -> Running {
        let line = self.line(&format!("{command} {{}} {{}} {flags}"));
        self.sandbox.spawn(&line, &[&scripted("dev", settings), &scripted("base", "")])
    }

    /// The first column of a query, which is 0 until the run is stored.
    fn number(&self, run: &str, query: &str) -> i64 {
        let is_stored = self.sandbox.read("errors.log").contains(&format!("stored in {run}"));
        if is_stored {
            self.sandbox.database(run).query_row(query, [], |row| row.get(0)).unwrap()
        } else {
            0
        }
    }

    fn api(&self, subject: &str, body: &Value) -> Value {
        let mut tap = Tap::new(self, "reply");
        let body = if body.is_null() { String::new() } else { body.to_string() };
        tap.publish(&format!("$JS.API.{subject} reply"), &body);
        tap.next().1
    }

    fn streams(&self) -> Value {
        self.api("INFO", &Value::Null)["streams"].clone()
    }

    /// A match of scripted draws, between the engines that `engines.toml` lists.
    fn shuffles(&self, games: usize) -> Running {
        let engines = ["a", "b"].map(|name| scripted(name, "THINK=20,LOG=log"));
        self.sandbox
            .spawn(&self.line(&format!("{SHUFFLES} --games {games}")), &[&engines[0], &engines[1]])
    }

    #[track_caller]
    fn wait_for(&self, text: &str) {
        wait_until(text, || self.sandbox.read("errors.log").contains(text));
    }

    #[track_caller]
    fn expect_each_game_once(&self, mut runner: Running, count: usize) -> Vec<String> {
        assert_eq!(runner.code(), Some(0), "{}", self.sandbox.read("errors.log"));
        let games = self.sandbox.games("run");
        assert_eq!(endings(&games), vec!["draw repetition 12"; count]);
        assert!(games.iter().zip(1..).all(|(game, id)| game["id"] == id));
        let database = self.sandbox.database("run");
        let mut query = database.prepare("SELECT worker FROM games ORDER BY id").unwrap();
        let workers: Vec<String> =
            query.query_map([], |row| row.get(0)).unwrap().map(Result::unwrap).collect();
        assert!(workers.chunks(2).all(|pair| pair[0] == pair[1]), "{workers:?}");
        workers
    }
}

#[test]
fn a_queued_run_goes_to_the_workers_and_keeps_no_secret() {
    let Some(cluster) = Cluster::start("") else { return };
    let (sandbox, engines) =
        (&cluster.sandbox, ["a", "b"].map(|name| scripted(name, "THINK=20,LOG=log")));
    let line = cluster.line(&format!("{SHUFFLES} --games 4 --queue"));
    sandbox.run(&line, &[&engines[0], &engines[1]]).expect(0);
    let with_token = line.replace("--out run", "--out other").replace("//", "//s3cret@");
    sandbox.run(&with_token, &[&engines[0], &engines[1]]).expect(0).says("is not stored");
    assert!(!sandbox.read("other/orders.json").contains("s3cret"));
    sandbox.run("queue other", &[]).expect(1).says("stays queued");

    let _worker = cluster.worker("--engines engines.toml");
    cluster.expect_each_game_once(sandbox.spawn("queue run", &[]), 4);
    sandbox.run(&cluster.line("queue ."), &[]).expect(0).says("workers play the games");
    assert_eq!(sandbox.games("other").len(), 4);
}

/// Just enough of the NATS protocol to listen in, and to publish what a worker never would.
struct Tap(BufReader<TcpStream>);

impl Tap {
    fn new(cluster: &Cluster, subject: &str) -> Self {
        let mut tap =
            Self(BufReader::new(TcpStream::connect(("127.0.0.1", cluster.port)).unwrap()));
        tap.0.get_ref().set_read_timeout(Some(std::time::Duration::from_secs(60))).unwrap();
        write!(
            tap.0.get_mut(),
            "CONNECT {{\"verbose\":false,\"echo\":false}}\r\nSUB {subject} 1\r\nPING\r\n"
        )
        .unwrap();
        while !tap.line().starts_with("PONG") {}
        tap
    }

    fn line(&mut self) -> String {
        let mut line = String::new();
        assert!(self.0.read_line(&mut line).unwrap() > 0);
        line
    }

    fn next(&mut self) -> (String, Value) {
        let line =
            std::iter::repeat_with(|| self.line()).find(|line| line.starts_with("MSG")).unwrap();
        let words: Vec<&str> = line.split_whitespace().collect();
        let mut payload = vec![0; words.last().unwrap().parse().unwrap()];
        self.0.read_exact(&mut payload).unwrap();
        (words[1].to_owned(), serde_json::from_slice(&payload).unwrap())
    }

    fn job(&mut self) -> Value {
        std::iter::repeat_with(|| self.next().1["job"].clone()).find(Value::is_object).unwrap()
    }

    fn publish(&mut self, subject: &str, payload: &str) {
        write!(self.0.get_mut(), "PUB {subject} {}\r\n{payload}\r\n", payload.len()).unwrap();
    }
}

#[test]
fn a_cluster_gives_the_games_and_the_verdict_of_a_local_run_and_cleans_up() {
    let Some(cluster) = Cluster::start("") else { return };
    let sandbox = &cluster.sandbox;
    let _workers = ["--name one", "--name two"].map(|flags| cluster.worker(flags));
    for (test, verdict) in [
        ("sprt classic,tc=nodes=1500 material --elo1 100", 0),
        ("sprt material classic,tc=nodes=1500 --elo1 100", 3),
    ] {
        let line = |out: &str| format!("{test} --tc nodes=100 --seed 1 --out {out}{verdict}");
        sandbox.run(&line("local"), &[]).expect(verdict);
        sandbox.run(&cluster.line(&line("spread")), &[]).expect(verdict).says("Workers");
        let [local, spread] = ["local", "spread"].map(|out| {
            let games = sandbox.games(&format!("{out}{verdict}"));
            let games: Vec<Value> = games
                .iter()
                .map(|game| json!([game["id"], game["moves"], game["result"], game["reason"]]))
                .collect();
            let mut test = sandbox.report(&format!("{out}{verdict}"))["sprt"].take();
            // These tell of the machines, such as that one was busy.
            test["warnings"].take();
            (test, games)
        });
        assert_eq!(local, spread);
    }
    assert_eq!(cluster.streams(), 0);
}

#[test]
fn the_jobs_of_a_killed_or_frozen_worker_go_to_another() {
    for signal in ["KILL", "STOP"] {
        let Some(cluster) = Cluster::start("") else { return };
        let (runner, first) =
            (cluster.shuffles(24), cluster.worker("--engines engines.toml --name first"));
        cluster.wait_for("[2/24]");
        first.signal(signal);
        let _second = cluster.worker("--engines engines.toml --name second");
        if signal == "STOP" {
            cluster.wait_for("[16/24]");
            first.signal("CONT");
        }
        let workers = cluster.expect_each_game_once(runner, 24);
        assert!(workers.contains(&"first".to_owned()) && workers.contains(&"second".to_owned()));
    }
}

#[test]
fn a_run_outlives_a_restart_of_the_server_with_or_without_its_storage() {
    for wipe in [false, true] {
        let Some(mut cluster) = Cluster::start("") else { return };
        let (runner, _worker) = (cluster.shuffles(16), cluster.worker("--engines engines.toml"));
        cluster.wait_for("[2/16]");
        cluster.server = None;
        if wipe {
            std::fs::remove_dir_all(cluster.sandbox.path("store")).unwrap();
        }
        cluster.start_server();
        cluster.expect_each_game_once(runner, 16);
    }
}

#[test]
fn a_worker_stays_with_a_coordinator_that_is_held_up() {
    let Some(cluster) = Cluster::start("") else { return };
    let (runner, _worker) = (cluster.shuffles(16), cluster.worker("--engines engines.toml"));
    cluster.wait_for("[2/16]");
    runner.signal("STOP");
    std::thread::sleep(std::time::Duration::from_secs(4));
    runner.signal("CONT");
    cluster.expect_each_game_once(runner, 16);
    assert_eq!(cluster.sandbox.read("errors.log").matches("up to 2 at a time").count(), 1);
}

#[test]
fn a_killed_coordinator_is_resumed() {
    let Some(cluster) = Cluster::start("") else { return };
    let (runner, _worker) = (cluster.shuffles(20), cluster.worker("--engines engines.toml"));
    cluster.wait_for("[4/20]");
    drop(runner);
    let runner = cluster.sandbox.spawn(&cluster.line("resume run --games 24 --lease 1"), &[]);
    cluster.expect_each_game_once(runner, 24);
}

#[test]
fn results_that_came_while_the_coordinator_was_dead_are_all_kept() {
    let Some(cluster) = Cluster::start("") else { return };
    let mut results = Tap::new(&cluster, "tachiai.*.result.*");
    let mut orders = Tap::new(&cluster, "tachiai.*.job.*");
    let runner = cluster.shuffles(4);
    let worker = cluster.worker("--engines engines.toml");
    (0..2).for_each(|_| drop(orders.job()));
    runner.signal("STOP");
    (0..2).for_each(|_| drop(results.next()));
    drop((runner, worker));
    cluster.expect_each_game_once(cluster.sandbox.spawn(&cluster.line("resume run"), &[]), 4);
}

#[test]
fn repeated_forged_and_malformed_results_change_nothing() {
    let Some(cluster) = Cluster::start("") else { return };
    let id = "00000000000000ff";
    let [mut beacons, mut orders, mut results] = ["beacon", &format!("job.{id}"), "result.*"]
        .map(|topic| Tap::new(&cluster, &format!("tachiai.*.{topic}")));
    let runner = cluster.shuffles(12);
    let (subject, beacon) = beacons.next();
    let mut seen = json!(0);
    for (token, moves, reason, complaint) in [
        (None, "?", "resign", "it is malformed"),
        (Some("guess"), "7g7f", "resign", "answers no job"),
        (None, "7g7e", "resign", "7g7e is illegal"),
        (None, "7g7f", "checkmate", "not over by checkmate"),
    ] {
        let hello = json!({"worker": "forger", "slots": 1, "state": "playing", "id": id, "offer": beacon["offer"], "seen": seen});
        beacons.publish(&subject.replace("beacon", "hello"), &hello.to_string());
        let job = orders.job();
        seen = job["ticket"].clone();
        let games = [1, 2].map(|id| {
        json!({"id": id, "result": "black", "reason": reason, "moves": moves, "searches": [[0, null, null, null, null]], "lines": [], "notes": [],
            "health": [{}, {}], "least_left_ms": [0, 0], "started_ms": 0, "duration_ms": 0})
    });
        let token = token.map_or(job["token"].clone(), Value::from);
        let result = json!({"token": token, "offer": beacon["offer"], "worker": "forger", "id": id, "ticket": seen, "games": games});
        results.publish(
            &subject.replace("beacon", "result.forged"),
            &json!({"games": result}).to_string(),
        );
        cluster.wait_for(complaint);
    }
    let _worker = cluster.worker("--engines engines.toml");
    let (subject, result) = results.next();
    results.publish(&subject, &result.to_string());
    cluster.expect_each_game_once(runner, 12);
}

#[test]
fn a_game_too_big_for_one_message_arrives_whole() {
    let Some(cluster) = Cluster::start("max_payload: 2048") else { return };
    let _worker = cluster.worker("");
    let line = "match classic classic --tc nodes=300 --games 2 --seed 1";
    cluster.sandbox.run(&cluster.line(&format!("{line} --out spread")), &[]).expect(0);
    cluster.sandbox.run(&format!("{line} --out local"), &[]).expect(0);
    let [spread, local] = ["spread", "local"].map(|out| cluster.sandbox.games(out));
    assert!(
        spread[0]["searches"].to_string().len() > 2048 && spread[0]["moves"] == local[0]["moves"]
    );
}

#[test]
fn a_worker_refuses_what_it_was_not_told_to_run() {
    for (engine, refusal) in [
        (
            scripted("stranger", "").replace(&*SCRIPTED, "./other"),
            "is not in this worker's --engines file",
        ),
        (scripted("a", "THINK=20,LOG=log").replace(&*SCRIPTED, "./other"), "the hash of"),
        (scripted("a", "THINK=20,LOG=chosen"), "arguments or environment"),
        (scripted("a", "THINK=20,LOG=log") + ",option.Path=/x", "cannot set the option Path"),
        ("material,option.BookFile=book.db".to_owned(), "cannot set the option BookFile"),
    ] {
        let Some(cluster) = Cluster::start("") else { return };
        cluster.sandbox.shell(r#"cp "$1" other && echo more >> other"#, &[&SCRIPTED]).expect(0);
        cluster.sandbox.write(
            "book.db",
            "#YANEURAOU-DB2016 1.00\nsfen k8/9/9/9/9/9/9/9/8K b - 1\n1i1h none\n",
        );
        let _worker = cluster.worker("--engines engines.toml");
        let _runner = cluster
            .sandbox
            .spawn(&cluster.line("match {} classic --allow-hidden-options"), &[&engine]);
        cluster.wait_for("cannot play this run");
        cluster.wait_for(refusal);
        cluster.wait_for("no worker can play");
    }
}

#[test]
fn a_trusting_worker_fetches_programs_and_evaluations_into_its_cache_and_scales_clocks() {
    let Some(cluster) = Cluster::start("") else { return };
    cluster.sandbox.write("eval/nn.bin", "weights");
    let _worker = cluster.worker("--accept-binaries --cache cache --log-file usi.log");
    let line = cluster.line("match {} material,tc=nodes=50 --tc 60+1 --games 2 --max-moves 2 --openings startpos --scale-clocks --out run");
    cluster
        .sandbox
        .run(&line, &[&scripted("a", "OPTIONS=EvalDir type string default eval")])
        .expect(0);
    assert_eq!(endings(&cluster.sandbox.games("run")), ["draw max_moves 2"; 2]);
    let log = cluster.sandbox.read("usi.log");
    assert!(
        log.lines().any(|line| line.contains("EvalDir value") && line.contains("/cache/engines/")),
        "{log}"
    );
    cluster.wait_for("times as long");
}

#[test]
fn a_worker_gets_the_files_that_any_option_or_argument_names() {
    let Some(cluster) = Cluster::start("") else { return };
    let files = [("nets/w.dat", "by option"), ("w.txt", "by argument"), ("table.dat", "listed")];
    files.iter().for_each(|(name, text)| cluster.sandbox.write(name, text));
    let _worker = cluster.worker("--accept-binaries --cache cache --log-file usi.log");
    let engine = scripted("a", "OPTIONS=WeightPath type string default <empty>")
        + ",option.WeightPath=nets/w.dat,arg=--weights=w.txt,file=table.dat";
    let line = "match {} {} --tc nodes=50 --games 2 --openings startpos --out run";
    cluster.sandbox.run(&cluster.line(line), &[&engine, &scripted("b", "")]).expect(0);
    for (_, text) in files {
        cluster.sandbox.shell(r#"grep -rqx "$1" cache"#, &[text]).expect(0);
    }
    let log = cluster.sandbox.read("usi.log");
    let is_cached = |line: &str| line.contains("WeightPath value") && line.contains("/cache/");
    assert!(log.lines().any(is_cached), "{log}");
}

#[test]
fn tokens_and_tls_work_and_no_secret_is_shown_or_stored() {
    let config =
        "authorization { token: \"s3cr@t\" }\ntls { cert_file: server.pem, key_file: server.key }";
    let Some(mut cluster) = Cluster::prepare(config) else { return };
    let certificates = "key='-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 1'
        openssl req -x509 $key -subj /CN=ca -keyout ca.key -out ca.pem &&
        openssl req -x509 $key -subj /CN=server -keyout server.key -out server.pem -CA ca.pem -CAkey ca.key \
            -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";
    cluster.sandbox.shell(certificates, &[]).expect(0);
    cluster.start_server();
    let (sandbox, port) = (&cluster.sandbox, cluster.port);
    let mut worker =
        sandbox.command(&format!("worker --nats tls://127.0.0.1:{port} --nats-ca ca.pem"), &[]);
    let _worker =
        Running(worker.env("NATS_TOKEN", "s3cr@t").stderr(Stdio::null()).spawn().unwrap());
    let run = |token: &str, flags: &str| {
        let outcome = sandbox.run(&format!("match classic material --tc nodes=50 --games 2 --out run --nats tls://{token}@127.0.0.1:{port} {flags}"), &[]);
        assert!(!outcome.stderr.contains("s3cr") && !outcome.stdout.contains("s3cr"));
        outcome
    };
    run("s3cr-wrong", "--nats-ca ca.pem")
        .expect(2)
        .says("cannot connect to the NATS server at 127.0.0.1")
        .says("it refuses the credentials");
    run("s3cr%40t", "").expect(2);
    run("s3cr%40t", "--nats-ca ca.pem").expect(0);
    assert!(!sandbox.read("run/run.sqlite").contains("s3cr"));
}

#[test]
fn an_unreachable_server_is_named() {
    let Some(cluster) = Cluster::prepare("") else { return };
    for line in ["worker", "match classic material --out run"] {
        cluster
            .sandbox
            .run(&cluster.line(line), &[])
            .expect(2)
            .says("cannot connect to the NATS server")
            .says("nats-server -js");
    }
    assert!(!cluster.sandbox.path("run").exists());
}

#[test]
fn a_watch_goes_on_over_a_cluster_as_versions_come_and_go() {
    let Some(cluster) = Cluster::start("") else { return };
    let (sandbox, _worker) = (&cluster.sandbox, cluster.machine("one", 2, &[]));
    let write = |name: &str| sandbox.write(&format!("nets/{name}/nn.bin"), name);
    ["e1", "e2"].into_iter().for_each(write);
    let engines = format!(
        "{},dir=.,env.OPTIONS=EvalDir type string default eval,option.EvalDir=nets/*",
        *SCRIPTED
    );
    let line = cluster.line("roundrobin {} --watch --games 2 --openings startpos --out run");
    let _watch = sandbox.spawn(&line, &[&engines]);
    cluster.wait_for("2 games are played");
    std::fs::remove_dir_all(sandbox.path("nets/e1")).unwrap();
    write("e3");
    cluster.wait_for("4 games are played");
    assert_eq!(
        cluster
            .number("run", "SELECT count(*) FROM games WHERE worker = 'one' AND black + white = 3"),
        2
    );
}
