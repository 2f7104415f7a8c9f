//! Servers with limits, faults, replicas and other ways in.

use super::*;

const MATCH: &str = "--openings startpos --games 4 --out run";

/// A configuration in which everyone has one account, with these JetStream limits.
fn account(limits: &str) -> String {
    format!(
        "accounts {{ A {{ jetstream {{ {limits} }}, users: [{{user: u, password: p}}] }} }}\nno_auth_user: u\n"
    )
}

#[test]
fn a_run_works_within_the_limits_of_its_server_and_account() {
    let server =
        "jetstream { store_dir: store, limits { max_request_batch: 25, max_ack_pending: 10 } }\n";
    let limits = account("max_bytes_required: true, max_file: 8MB, max_streams: 2");
    let Some(cluster) = Cluster::start(&(limits + server)) else { return };
    let _worker = cluster.machine("w", 2, &[]);
    cluster.expect_each_game_once(
        cluster.run("match", "", "--openings startpos --games 80 --out run"),
        80,
    );
    assert_eq!(cluster.streams(), 0);
    assert!(!cluster.sandbox.read("errors.log").contains("error code"));
}

#[test]
fn a_limit_that_stops_a_run_is_named_and_nothing_is_left() {
    for (config, flags, cause) in [
        (account("max_streams: 1"), "", "maximum number of streams reached"),
        (String::new(), "--nats-replicas 3", "replicas > 1 not supported"),
    ] {
        let Some(cluster) = Cluster::start(&config) else { return };
        assert_eq!(cluster.run("match", "", &format!("{MATCH} {flags}")).code(), Some(1));
        cluster.wait_for(cause);
        assert_eq!(cluster.streams(), 0);
    }
}

#[test]
fn storage_that_fills_ends_the_run_with_the_servers_error() {
    let Some(cluster) = Cluster::start(&account("max_file: 200KB")) else { return };
    let (mut runner, _worker) =
        (cluster.shuffles(100_000), cluster.worker("--engines engines.toml"));
    cluster.wait_for("[2/");
    cluster.api("STREAM.CREATE.other", &json!({"name": "other", "subjects": ["other"]}));
    let mut tap = Tap::new(&cluster, "nothing");
    wait_until("the run ends", || {
        for size in [50_000, 5000, 500, 50] {
            tap.publish("other", &"x".repeat(size));
        }
        runner.0.try_wait().unwrap().is_some()
    });
    assert_eq!(runner.code(), Some(1));
    cluster.wait_for("resource limits exceeded for account");
    cluster.wait_for("help: make room on the NATS server");
    assert_eq!(cluster.streams(), 1);
}

#[test]
fn a_file_larger_than_the_object_store_ends_the_run_with_the_cause() {
    let Some(cluster) = Cluster::start(&account("max_file: 2MB")) else { return };
    cluster.sandbox.write("eval/nn.bin", vec![7; 3_000_000]);
    let _worker = cluster.machine("w", 1, &[]);
    assert_eq!(
        cluster.run("match", "OPTIONS=EvalDir type string default eval", MATCH).code(),
        Some(1)
    );
    cluster.wait_for("nn.bin (3.0 MB)");
    cluster.wait_for("help: give the account more storage");
    assert_eq!(cluster.streams(), 0);
}

#[test]
fn a_forbidden_subject_and_a_token_that_has_changed_are_named() {
    let config = "authorization { users: [{user: u, password: p, permissions: {publish: {deny: \"tachiai.*.beacon\"}}}] }\nno_auth_user: u";
    let Some(mut cluster) = Cluster::start(config) else { return };
    let _runner = cluster.shuffles(2);
    wait_until("the refusal is shown", || {
        cluster
            .sandbox
            .read("errors.log")
            .to_lowercase()
            .contains("permissions violation for publish")
    });
    cluster.server = None;
    cluster.sandbox.write(
        "nats.conf",
        cluster.sandbox.read("nats.conf").replace(config, "authorization { token: new }"),
    );
    cluster.start_server();
    cluster.wait_for("it refuses the credentials");
}

#[test]
fn ipv6_a_list_of_servers_and_an_nkey_work() {
    let key = nkeys::KeyPair::new_user();
    let Some(mut cluster) =
        Cluster::prepare(&format!("authorization {{ users: [{{nkey: {}}}] }}", key.public_key()))
    else {
        return;
    };
    let host = if TcpListener::bind("[::1]:0").is_ok() {
        "[::1]"
    } else {
        writeln!(std::io::stderr(), "skipped part of a test: this machine has no IPv6").unwrap();
        "127.0.0.1"
    };
    cluster
        .sandbox
        .write("nats.conf", cluster.sandbox.read("nats.conf").replace("127.0.0.1", host));
    cluster.start_server();
    let (sandbox, down) = (&cluster.sandbox, Cluster::prepare("").unwrap());
    sandbox.write("user.nk", key.seed().unwrap() + "\n");
    sandbox.write("other.nk", nkeys::KeyPair::new_user().seed().unwrap());
    let servers = format!("--nats nats://127.0.0.1:{},nats://{host}:{}", down.port, cluster.port);
    let _worker = sandbox.spawn(&format!("worker {servers} --nats-creds user.nk"), &[]);
    let line = |key| {
        format!(
            "match classic material --tc nodes=50 --games 2 --out run {servers} --nats-nkey {key}"
        )
    };
    sandbox.run(&line("other.nk"), &[]).expect(2).says("it refuses the credentials");
    sandbox.run(&line("engines.toml"), &[]).expect(2).says("engines.toml holds neither");
    sandbox.run(&line("user.nk"), &[]).expect(0);
}

#[test]
fn a_run_with_replicas_outlives_the_leader_of_three_servers() {
    let Some(mut clusters) = (0..3).map(|_| Cluster::prepare("")).collect::<Option<Vec<_>>>()
    else {
        return;
    };
    let listeners = [(); 3].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let routes = listeners.map(|listener| listener.local_addr().unwrap().to_string());
    let all = routes.each_ref().map(|route| format!("\"nats://{route}\"")).join(",");
    for (number, (cluster, route)) in clusters.iter_mut().zip(&routes).enumerate() {
        let more = format!(
            "server_name: s{number}\ncluster {{ name: c, listen: \"{route}\", routes: [{all}] }}"
        );
        cluster.sandbox.write("nats.conf", cluster.sandbox.read("nats.conf") + &more);
        cluster.start_server();
    }
    let servers = clusters
        .iter()
        .map(|cluster| format!("127.0.0.1:{}", cluster.port))
        .collect::<Vec<_>>()
        .join(",");
    let home = &clusters[0];
    let _worker = home
        .sandbox
        .spawn(&format!("worker --accept-binaries --concurrency 2 --nats {servers}"), &[]);
    let engines = ["a", "b"].map(|name| scripted(name, "THINK=20"));
    let line = format!(
        "match {{}} {{}} --openings startpos --games 24 --out run --nats {servers} --nats-replicas 3"
    );
    let runner = home.sandbox.spawn(&line, &[&engines[0], &engines[1]]);
    home.wait_for("[2/24]");
    let streams = home.api("STREAM.LIST", &Value::Null)["streams"].clone();
    assert!(streams.as_array().unwrap().iter().all(|stream| stream["config"]["num_replicas"] == 3));
    let results = streams
        .as_array()
        .unwrap()
        .iter()
        .find(|stream| stream["config"]["retention"] == "workqueue")
        .unwrap();
    let leader: usize = results["cluster"]["leader"].as_str().unwrap()[1..].parse().unwrap();
    clusters[leader].server = None;
    clusters[0].expect_each_game_once(runner, 24);
}
