//! A live page says what is true of its run and its server, to the end.

use std::process::Command;

use serde_json::json;

use crate::browser::Browser;
use crate::live::address;
use crate::support::{Sandbox, scripted, wait_until};
use crate::write_book;

fn wait_for_state(browser: &mut Browser, state: &str) {
    browser.wait_for(&format!("$('#state')?.dataset.state == '{state}'"));
}

#[test]
fn a_long_sprt_ends_on_its_verdict_in_a_visible_tab_and_in_a_hidden_one() {
    let Some(mut browser) = Browser::start() else { return };
    browser.expects_failed_requests = true;
    let sandbox = Sandbox::new();
    write_book(&sandbox);
    // The first engine wins every game, so only these narrow bounds make the test long.
    let line = "sprt {} {} --elo0 0 --elo1 0.46 --tc 600+1 --openings kings.sfen --concurrency 1 --out run --serve=0";
    let mut run =
        sandbox.spawn(line, &[&scripted("new", "LOG=log"), &scripted("base", "MOVES=resign")]);
    let url = format!("http://{}/", address(&sandbox));
    // The engine is held until both tabs are open, however slow the browser is.
    let thinker = || {
        Some(
            sandbox
                .read("log")
                .lines()
                .find(|line| line.contains(" go"))?
                .split_once(' ')?
                .0
                .to_owned(),
        )
    };
    wait_until("the games begin", || thinker().is_some());
    let signal = |name| {
        let line = format!("kill -{name} {}", thinker().unwrap());
        assert!(Command::new("sh").args(["-c", &line]).status().unwrap().success());
    };
    signal("STOP");
    browser.open(&url);
    // After five minutes in the background, Chromium runs a tab's timers once a minute.
    browser.eval("window.setTimeout = () => 0");
    let hidden = browser.new_tab();
    browser.open(&url);
    assert!(browser.text("#answer").starts_with("SPRT undecided so far"));
    signal("CONT");
    assert_eq!(run.code(), Some(0));

    let report = sandbox.report("run");
    assert!(report["games"].as_u64().unwrap() >= 3000, "{}", report["games"]);
    let check = |browser: &mut Browser, is_hidden: bool| {
        assert_eq!(browser.eval("document.hidden"), is_hidden);
        browser.wait_for("$('#contact')");
        assert_eq!(browser.text("#answer"), report["answer"]["text"]);
        assert_eq!([browser.text("#tiles dd"), browser.text("#state")], ["Passed", "Finished"]);
        assert!(
            browser
                .text("#contact")
                .ends_with("last state. To browse it again, run: tachiai serve run")
        );
    };
    check(&mut browser, false);
    browser.click("#game-list tr:nth-child(3) a");
    browser.wait_for("$('#viewer .notice')?.textContent.includes('tachiai serve run')");
    browser.use_tab(hidden);
    check(&mut browser, true);
}

#[test]
fn a_watch_shows_as_idle_names_its_newcomers_and_is_seen_to_end() {
    let Some(mut browser) = Browser::start() else { return };
    browser.expects_failed_requests = true;
    let sandbox = Sandbox::new();
    let add = |name: &str, nodes: u32| {
        sandbox.write(
            &format!("nets/{name}.toml"),
            format!("builtin = 'material'\ntc = 'nodes={nodes}'"),
        )
    };
    add("v1", 21);
    let line = "gauntlet material,tc=nodes=20 nets/*.toml --games 2 --max-moves 40 --watch --out run --serve=0";
    let run = sandbox.spawn(line, &[]);
    let own_page = format!("http://{}/", address(&sandbox));
    sandbox.write("errors.log", "");
    let server = sandbox.spawn("serve run --listen 0", &[]);
    browser.open(&own_page);
    wait_for_state(&mut browser, "watching");
    let own_tab = browser.new_tab();
    browser.open(&format!("http://{}/", address(&sandbox)));
    wait_for_state(&mut browser, "watching");

    drop(run);
    wait_for_state(&mut browser, "unwatched");
    assert!(browser.text("#resume").ends_with("tachiai resume run"));
    sandbox.run("add run material,name=newcomer,tc=nodes=30 --watch=false", &[]).expect(0);
    wait_for_state(&mut browser, "finished");
    browser.wait_for("$('#game-list tbody tr').textContent.includes('newcomer')");
    browser.click("#game-list td a");
    browser.wait_for("$('#viewer h3').textContent.includes('newcomer')");
    assert!(browser.copied_by("#copy-kif").contains("手：newcomer\n"));
    assert!(browser.text("select[name=player]").contains("newcomer"));
    browser.assert_clean("http://127.0.0.1:");
    drop(server);

    browser.use_tab(own_tab);
    wait_for_state(&mut browser, "unknown");
    assert!(browser.text("#contact").starts_with("The server does not answer"));
}

#[test]
fn an_interrupted_run_ends_its_page_as_unfinished() {
    let Some(mut browser) = Browser::start() else { return };
    browser.expects_failed_requests = true;
    let sandbox = Sandbox::new();
    let line = "match {} {} --tc 600+1 --games 9000 --openings startpos --concurrency 1 --out run --serve=0";
    let mut run = sandbox.spawn(line, &[&scripted("a", "THINK=10"), &scripted("b", "THINK=10")]);
    browser.open(&format!("http://{}/", address(&sandbox)));
    browser.wait_for("$('#game-list td')");
    run.interrupt();
    run.code();
    wait_for_state(&mut browser, "stopped");
    let games = format!("match: {} game", sandbox.report("run")["games"]);
    assert!(browser.text("header .lines").starts_with(&games));
}

#[test]
fn a_page_follows_its_run_when_that_is_replaced_restored_or_deleted() {
    let Some(mut browser) = Browser::start() else { return };
    browser.expects_failed_requests = true;
    let sandbox = Sandbox::new();
    let play = |name: &str, games: u32| {
        let line =
            format!("match {{}} {{}} --tc 9+1 --games {games} --openings startpos --out runs/x");
        sandbox.run(&line, &[&scripted(name, ""), &scripted("b", "MOVES=resign")]).expect(0);
    };
    let shows = |browser: &mut Browser, name: &str, games: u32| {
        browser.wait_for(&format!(
            "!$('#contact') && $('#viewer h3')?.textContent.includes('{name}') && $$('#game-list td a').length == {games}
             && $('#answer').textContent.includes('{name}')"
        ));
    };
    play("first", 4);
    let copy = std::fs::read(sandbox.path("runs/x/run.sqlite")).unwrap();
    let _server = sandbox.spawn("serve runs --listen 0", &[]);
    let url = format!("http://{}/", address(&sandbox));
    browser.open(&url);
    let link = browser.eval("$('#past a').href");
    browser.open(link.as_str().unwrap());
    shows(&mut browser, "first", 4);

    std::fs::rename(sandbox.path("runs/x"), sandbox.path("old")).unwrap();
    wait_for_state(&mut browser, "gone");
    assert_eq!(
        browser.eval("[$('#contact').dataset.contact, $('.brand a').href]"),
        json!(["gone", url])
    );
    let way_back = "fetch('.').then(async (reply) => [reply.status, (await reply.text()).includes('href=../../')])";
    assert_eq!(browser.eval(way_back), json!([404, true]));
    play("second", 2);
    shows(&mut browser, "second", 2);
    browser.wait_for("$('#replaced')");
    sandbox.write("runs/x/run.sqlite", copy);
    shows(&mut browser, "first", 4);
}
