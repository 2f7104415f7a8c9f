use serde_json::json;

use crate::browser::Browser;
use crate::live::{address, request};
use crate::support::{Sandbox, scripted};
use crate::{long_name, write_book};

#[test]
fn a_folders_page_follows_the_queue_and_links_to_each_run() {
    let Some(mut browser) = Browser::start() else { return };
    let sandbox = Sandbox::new();
    let odd = "<img src=x>";
    let test = "sprt {} material --tc nodes=50 --elo1 150 --seed 1 --queue --out {}";
    sandbox.run(test, &[&format!("nnue,name={odd}"), "runs/高速化 #1"]).expect(0);
    sandbox.write("runs/broken/run.sqlite", "no database");
    let _server = sandbox.spawn("serve runs --listen 0", &[]);
    let address = address(&sandbox);
    let url = format!("http://{address}/");
    browser.open(&url);
    assert_eq!(
        [browser.text("#active .badge"), browser.text("#trouble .badge")],
        ["Queued", "Damaged"]
    );
    assert!(browser.text("#active").contains(odd));
    assert!(!sandbox.path("runs/.tachiai-list.json").exists());

    sandbox.run("queue", &[]).expect(0);
    browser.wait_for("$('#past .passed') && !$('#active') && $('#ratings')");
    let llr = browser.eval("Number($('#past .llr').ariaValueNow)");
    assert_eq!(llr, sandbox.report("runs/高速化 #1")["sprt"]["llr"]);
    assert_eq!(browser.eval("[$$('#ratings tbody tr').length, $$('img').length]"), json!([2, 0]));
    browser.eval("$('#language').click()");
    browser.type_in("q", "broken");
    assert_eq!(browser.eval("$$('.badge').map((badge) => badge.textContent)"), json!(["破損"]));
    browser.resize(390, 800);
    assert_eq!(browser.eval("document.documentElement.scrollWidth <= innerWidth"), true);
    browser.assert_clean(&url);

    browser.open(&url);
    let link = browser.eval("$('#past a').href");
    browser.open(link.as_str().unwrap());
    assert!(browser.text("h1").contains("高速化 #1"));
    assert_eq!(
        browser.eval("[$('.brand a').href, Boolean($('#viewer .board'))]"),
        json!([url, true])
    );
    browser.assert_clean(&url);
    for (line, status) in
        [("POST /api/runs", 405), ("GET /runs/broken/run.sqlite", 404), ("GET /runs/../", 404)]
    {
        assert_eq!(request(&address, line, &address).0, status, "{line}");
    }
}

#[test]
fn runs_are_filtered_and_sorted_and_the_address_keeps_the_choice() {
    let Some(mut browser) = Browser::start() else { return };
    let sandbox = Sandbox::new();
    write_book(&sandbox);
    let [sound, weak, crashing] = [(2, ""), (1, "MOVES=resign"), (3, "FAULT=crash")]
        .map(|(number, settings)| scripted(&long_name(number), settings));
    for (run, first, second, code) in
        [("try-1", &sound, &weak, 0), ("try-2", &weak, &sound, 3), ("try-3", &sound, &crashing, 0)]
    {
        let line = format!(
            "sprt {{}} {{}} --elo1 200 --tc 9+1 --openings kings.sfen --concurrency 1 --keep-going --out runs/{run}"
        );
        sandbox.run(&line, &[first, second]).expect(code);
    }
    // Noon on 2020-06-15 in UTC.
    sandbox
        .database("runs/try-2")
        .execute("UPDATE segments SET started_ms = 1592222400000", [])
        .unwrap();
    let _server = sandbox.spawn("serve runs --listen 0", &[]);
    let url = format!("http://{}/", address(&sandbox));
    browser.open(&url);
    let listed = "$$('.runs a').map((link) => link.text.slice(-1)).join('')";
    assert_eq!(browser.eval(listed), "312");
    assert_eq!(
        browser.eval("$$('.in-doubt').map((mark) => mark.closest('tr').querySelector('a').text)"),
        json!(["try-3"])
    );
    for (menu, value, runs) in [
        ("verdict", "failed", "2"),
        ("verdict", "passed", "31"),
        ("verdict", "doubt", "3"),
        ("engine", &long_name(1), "12"),
        ("sort", "oldest", "213"),
        ("sort", "engine", "213"),
        ("sort", "name", "123"),
    ] {
        browser.choose(menu, value);
        assert_eq!(browser.eval(listed), runs, "{menu} {value}");
        browser.choose(menu, "");
    }
    for (field, text, runs) in [
        ("q", "failed", "2"),
        ("q", "2020-06", "2"),
        ("until", "2021-01-01", "2"),
        ("since", "2021-01-01", "31"),
    ] {
        browser.type_in(field, text);
        assert_eq!(browser.eval(listed), runs, "{field} {text}");
        browser.eval("$('#clear').click()");
    }

    browser.type_in("q", "passed");
    browser.choose("sort", "name");
    for way_back in ["history.back()", "$('.brand a').click()"] {
        browser.eval("$('.runs a').click()");
        browser.wait_for("$('#answer')");
        browser.eval(way_back);
        browser.wait_for("$('#search')?.value == 'passed'");
        assert_eq!(browser.eval(listed), "13");
    }
    browser.assert_clean(&url);
}

#[cfg(target_os = "linux")]
#[test]
fn folders_that_differ_only_in_bytes_that_are_not_utf8_have_a_page_each() {
    use std::os::unix::ffi::OsStrExt;

    let Some(mut browser) = Browser::start() else { return };
    let sandbox = Sandbox::new();
    sandbox.write("runs/.keep", "");
    for (name, games) in [(b"a\xfe", 1), (b"a\xff", 2)] {
        sandbox.write("games.usi", "startpos moves 7g7f resign\n".repeat(games));
        sandbox.run("import games.usi --out run", &[]).expect(0);
        let folder = sandbox.path("runs").join(std::ffi::OsStr::from_bytes(name));
        std::fs::rename(sandbox.path("run"), folder).unwrap();
    }
    let _server = sandbox.spawn("serve runs --listen 0", &[]);
    browser.open(&format!("http://{}/#sort=name", address(&sandbox)));
    assert_eq!(browser.eval("$$('.runs a').map((link) => link.text)"), json!(["a\\xfe", "a\\xff"]));
    let links = browser.eval("$$('.runs a').map((link) => link.href)");
    for games in [1, 2] {
        browser.open(links[games - 1].as_str().unwrap());
        assert_eq!(browser.eval("$$('#game-list td a').length"), games);
    }
}
