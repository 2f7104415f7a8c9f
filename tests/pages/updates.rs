//! A live page keeps still under its reader's hands.

use serde_json::json;

use crate::browser::Browser;
use crate::live::address;
use crate::support::{Sandbox, scripted};
use crate::write_book;

fn wait_for_new_figures(browser: &mut Browser) {
    let facts = browser.text("header .lines");
    browser.wait_for(&format!("$('header .lines').textContent != {facts:?}"));
}

#[test]
fn clicks_focus_selection_and_scroll_outlive_updates() {
    let Some(mut browser) = Browser::start() else { return };
    let sandbox = Sandbox::new();
    write_book(&sandbox);
    let line = "sprt {} {} --elo1 0.1 --tc 600+1 --openings kings.sfen --concurrency 1 --out run --serve=0";
    let _run = sandbox.spawn(line, &[&scripted("a", "THINK=40"), &scripted("b", "MOVES=resign")]);
    let url = format!("http://{}/", address(&sandbox));
    browser.resize(400, 800);
    browser.open(&url);
    browser.wait_for("$$('#game-list td a').length == 15 && $('#splits')");

    browser.eval(
        "$('#sprts .copy').focus(); getSelection().selectAllChildren($('#sprts pre span'));
         $('#sprts pre').scrollLeft = 30; window.chart = $('#llr svg'); $('#totals').scrollIntoView()",
    );
    let state = "[document.activeElement.className, `${getSelection()}`.trim(), $('#sprts pre').scrollLeft, chart.isConnected,
        Math.abs($('#totals').getBoundingClientRect().top) < 2]";
    let drawn = browser.eval("chart.innerHTML");
    wait_for_new_figures(&mut browser);
    wait_for_new_figures(&mut browser);
    assert_eq!(browser.eval(state), json!(["copy", "Test   | a vs b", 30, true, true]));
    assert_ne!(browser.eval("chart.innerHTML"), drawn);

    // Many more games than the list holds end while the button is down.
    browser.eval("getSelection().empty()");
    let point = browser.hold("#game-list tr:nth-child(15) a");
    let pressed = browser.eval(&format!("document.elementFromPoint(...{point}).textContent"));
    std::thread::sleep(std::time::Duration::from_millis(1500));
    browser.release(&point);
    browser.wait_for(&format!("$('#viewer h3 span').textContent == {pressed}"));
    browser.wait_for("$('#newer')");
    assert_eq!(browser.eval("document.activeElement.textContent"), pressed);
    let newest = browser.text("#game-list td a");
    browser.eval("$('#newer').click()");
    browser.wait_for(&format!("$('#game-list td a').textContent != {newest:?}"));
    browser.assert_clean(&url);
}
