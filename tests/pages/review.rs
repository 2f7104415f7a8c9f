//! The page of a review.

use crate::browser::Browser;
use crate::save_page;
use crate::support::Sandbox;

#[test]
fn a_deciding_move_is_one_click_from_the_board_with_both_lines_and_the_judges_curve() {
    let Some(mut browser) = Browser::start() else { return };
    let sandbox = Sandbox::new();
    sandbox.play("nnue", "material", "--tc nodes=200 --games 4 --openings bundled --seed 1");
    let review = "review run --engine nnue,option.USI_Hash=1 --tc nodes=2000 --format";
    let report = sandbox.run(&format!("{review} json"), &[]).expect(0).json();
    browser.open(&save_page(&sandbox, "page.html", &format!("{review} html")));
    assert_eq!(browser.text("#answer"), report["answer"]["text"]);

    let game =
        report["games"].as_array().unwrap().iter().find(|game| game["kind"] == "move").unwrap();
    browser.click(&format!("#errors a[href='#game={}:{}']", game["id"], game["ply"]));
    browser.wait_for(&format!(
        "$('#viewer .moves [aria-current].bad span')?.textContent == '{}'",
        game["ply"]
    ));
    let board = "$('#viewer .board').getAttribute('aria-label').split(' ').slice(0, 3).join(' ')";
    for (row, line) in [(1, "played_line"), (2, "better_line")] {
        let moves: Vec<&str> =
            game[line].as_array().unwrap().iter().map(|mv| mv.as_str().unwrap()).collect();
        assert_eq!(
            browser.eval(&format!("$$('#judgement p:nth-child({row}) button').length")),
            moves.len()
        );
        browser.click(&format!("#judgement p:nth-child({row}) button"));
        browser.press("ArrowRight");
        sandbox.write(
            "line.sfen",
            format!(
                "{} {}",
                game["position"].as_str().unwrap(),
                moves[..moves.len().min(2)].join(" ")
            ),
        );
        let sfen = sandbox.run("openings list line.sfen", &[]).expect(0).stdout;
        assert!(sfen.starts_with(browser.eval(board).as_str().unwrap()), "{line}");
    }
    browser.wait_for("$$('#viewer figure polyline[stroke-width=\"2\"]').length == 3");
    browser.assert_clean("file://");
}
