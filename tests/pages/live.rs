use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::{Value, json};

use crate::browser::Browser;
use crate::support::{Sandbox, scripted, wait_until};

/// Where the command that was spawned says that it listens.
pub fn address(sandbox: &Sandbox) -> String {
    let find = || {
        Some(sandbox.read("errors.log").split_once("http://")?.1.split_once("/\n")?.0.to_owned())
    };
    wait_until("the server says where it is", || find().is_some());
    find().unwrap()
}

/// Returns the status and the body.
pub fn request(address: &str, line: &str, host: &str) -> (u16, String) {
    let mut stream = TcpStream::connect(address).unwrap();
    stream.write_all(format!("{line} HTTP/1.1\r\nHost: {host}\r\n\r\n").as_bytes()).unwrap();
    let mut reply = String::new();
    stream.read_to_string(&mut reply).unwrap();
    (reply[9..12].parse().unwrap(), reply.split_once("\r\n\r\n").unwrap().1.to_owned())
}

fn get(address: &str, path: &str) -> Value {
    serde_json::from_str(&request(address, &format!("GET {path}"), address).1).unwrap()
}

#[test]
fn the_page_follows_a_game_in_progress_and_then_its_result() {
    let Some(mut browser) = Browser::start() else { return };
    let sandbox = Sandbox::new();
    let line = "match {} {} --tc 600+1 --games 1000 --openings startpos --concurrency 1 --out run --serve=0";
    let _run = sandbox.spawn(line, &[&scripted("a", "THINK=200"), &scripted("b", "THINK=200")]);
    let url = format!("http://{}/", address(&sandbox));
    browser.open(&url);
    browser.wait_for("$('#live a')");
    let id = browser.eval("$('#live a').click(); Number(location.hash.split('=')[1])");
    browser.wait_for(&format!("$('#viewer h3 span')?.textContent == '#{id}'"));
    let games = browser.text("#tiles");
    browser.wait_for(&format!("$('#tiles').textContent != {games:?} && !$('#viewer .live')"));
    browser.wait_for("$('#game-list td a')");
    let finished = sandbox.games("run").into_iter().find(|game| game["id"] == id).unwrap();
    assert_eq!(browser.eval("$('#viewer .board').ariaLabel"), finished["final"]);
    browser.assert_clean(&url);
}

#[test]
fn the_server_lists_games_by_page_and_answers_only_reads_by_its_own_names() {
    let sandbox = Sandbox::new();
    sandbox.write("games.usi", "startpos moves 7g7f resign\nstartpos timeout\n".repeat(20));
    sandbox.run("import games.usi --out run", &[]).expect(0);
    let stale = "INSERT INTO live VALUES (41, 1000, 'left by a runner that was killed')";
    sandbox.database("run").execute(stale, []).unwrap();
    let _server = sandbox.spawn("serve run --listen 0 --allow-host lab", &[]);
    let address = &address(&sandbox);
    assert!(address.starts_with("127.0.0.1:"));

    let list = get(address, "/api/games?reason=time&winner=1&page=1");
    let ids: Vec<&Value> =
        list["games"].as_array().unwrap().iter().map(|game| &game["id"]).collect();
    assert_eq!((&list["total"], json!(ids)), (&json!(20), json!([10, 8, 6, 4, 2])));
    assert_eq!(get(address, "/api/games/39")["moves"], "7g7f");
    assert_eq!(get(address, "/api/live")["games"], json!([]));
    for (line, host, status) in [
        ("GET /", "localhost:80", 200),
        ("GET /", "[::1]:80", 200),
        ("GET /", "LAB", 200),
        ("GET /", "localhost.example", 403),
        ("GET /api/live", "192.0.2.1", 403),
        ("GET /", "", 403),
        ("POST /", address, 405),
        ("GET /run.sqlite", address, 404),
        ("GET /api/games/41", address, 404),
        ("GET /api/games/18446744073709551615", address, 404),
        ("GET /api/games?page=4294967295&player=18446744073709551615", address, 200),
        ("GET /api/games?reason=none", address, 400),
    ] {
        assert_eq!(request(address, line, host).0, status, "{line} at {host}");
    }
    sandbox.run("serve run --listen {}", &[address]).expect(2).says("help: name another port");
}

#[test]
fn browsers_that_stall_or_vanish_do_not_hold_up_a_run() {
    let sandbox = Sandbox::new();
    let line =
        "match {} {} --tc 600+1 --games 4 --openings startpos --concurrency 1 --out run --serve=0";
    let mut run = sandbox.spawn(line, &[&scripted("a", "THINK=30"), &scripted("b", "THINK=30")]);
    let address = address(&sandbox);
    let whole = format!("GET / HTTP/1.1\r\nHost: {address}\r\n\r\n");
    let mut browsers = Vec::new();
    for (number, sent) in [&whole[..], &whole[..9], ""].iter().cycle().take(90).enumerate() {
        let Ok(mut stream) = TcpStream::connect(&address) else { break };
        let _ = stream.write_all(sent.as_bytes());
        browsers.extend(number.is_multiple_of(2).then_some(stream));
    }
    assert!(!browsers.is_empty());
    assert_eq!(run.code(), Some(0));
    let report = sandbox.report("run");
    assert_eq!((&report["games"], &report["forfeits"]), (&json!(4), &json!([])));
}
