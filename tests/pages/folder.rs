use serde_json::json;

use crate::browser::Browser;
use crate::live::{address, request};
use crate::support::Sandbox;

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
    browser.eval("$('#language').click(); $('#search').value = 'broken'; $('#search').dispatchEvent(new Event('input'))");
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
