//! The address holds the filters, the game and the move.

use serde_json::json;

use crate::browser::Browser;
use crate::save_page;
use crate::support::Sandbox;

const PLACE: &str = "[$('#viewer h3 span').textContent, $('[aria-current] span').textContent,
    $('select[name=reason]').value, $('#game-list td a').textContent]";

#[test]
fn a_link_leads_to_the_same_list_game_and_move_and_a_phone_shows_the_board() {
    let Some(mut browser) = Browser::start() else { return };
    let sandbox = Sandbox::new();
    sandbox
        .write("games.usi", "startpos moves 7g7f 3c3d 2g2f resign\nstartpos timeout\n".repeat(30));
    sandbox.run("import games.usi --out run", &[]).expect(0);
    let url = save_page(&sandbox, "page.html", "report run --format html");
    browser.resize(360, 640);
    browser.open(&url);
    browser.choose("reason", "resign");
    browser.click(".pager button:last-child");
    browser.click("#game-list tr:last-child td:nth-child(2)");
    browser.wait_for("$('#viewer h3 span').textContent == '#59'");
    let board = "const { top, bottom } = $('#viewer .board').getBoundingClientRect(); top >= 0 && bottom <= innerHeight";
    assert_eq!(browser.eval(board), true);
    browser.press("ArrowLeft");
    let link = browser.copied_by("#copy-link");
    assert_eq!(link, format!("{url}#reason=resign&page=2&game=59:2"));
    assert_eq!(browser.eval("location.href"), link);

    browser.eval("history.back()");
    browser.wait_for("$('#viewer h3 span').textContent == '#31'");
    browser.open(&link);
    assert_eq!(browser.eval(PLACE), json!(["#59", "2", "resign", "#31"]));
    browser.open(&format!("{url}#reason=constructor&page=-1&player=x&result=winner&game=1:999"));
    assert_eq!(browser.eval(PLACE), json!(["#1", "3", "", "#1"]));
    browser.assert_clean(&url);
}
