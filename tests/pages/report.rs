use rsshogi::board::Position;
use rsshogi::types::Move;
use serde_json::{Value, json};

use crate::browser::Browser;
use crate::support::{Sandbox, needs};
use crate::{figures, save_page};

const AWKWARD_NAME: &str = "</script><img src=x>将棋";
const SHOWN_SFEN: &str = "$('#viewer .board').ariaLabel";
const LISTED_IDS: &str = "$$('#game-list td a').map((link) => Number(link.text.slice(1)))";

fn show(browser: &mut Browser, id: &Value) {
    browser.eval(&format!("location.hash = 'game={id}'"));
    browser.wait_for(&format!("$('#viewer h3 span').textContent == '#{id}'"));
}

#[test]
fn a_round_robin_shows_its_figures_and_its_games_step_by_step() {
    let Some(mut browser) = Browser::start() else { return };
    let sandbox = Sandbox::new();
    let awkward = format!("classic,name={AWKWARD_NAME},tc=nodes=150");
    let flags = "--tc nodes=100 --games 8 --concurrency 1 --seed 1 --out run";
    sandbox.run(&format!("roundrobin material classic {{}} {flags}"), &[&awkward]).expect(0);
    let url = save_page(&sandbox, "page.html", "report run --format html");
    browser.open(&url);

    let report = sandbox.report("run");
    let ranked: Value =
        report["players"].as_array().unwrap().iter().map(|p| p["name"].clone()).collect();
    assert_eq!(browser.eval("$$('#ranking td b').map((cell) => cell.title)"), ranked);
    assert_eq!(browser.eval("$$('img').length"), 0);
    assert_eq!(browser.eval("$$('#matrix rect').length"), 6);
    for part in [
        "history polyline",
        "pairings td",
        "endings rect",
        "lengths rect",
        "effort .meter",
        "blunders a",
    ] {
        assert_eq!(browser.eval(&format!("$('#{part}') != null")), true, "{part}");
    }

    let speeds: Value = report["players"]
        .as_array()
        .unwrap()
        .iter()
        .map(|p| json!(p["nps"].as_f64().unwrap() as u64))
        .collect();
    let shown = format!(
        "{ranked}.map((name) => $$('#effort tbody tr').find((row) => row.firstChild.firstChild.title == name))
         .map((row) => Number(row.lastChild.textContent.replaceAll(',', '')))"
    );
    assert_eq!(browser.eval(&shown), speeds);

    let games = sandbox.games("run");
    show(&mut browser, &games[2]["id"]);
    assert_eq!(browser.eval(SHOWN_SFEN), games[2]["final"]);
    let mut position = Position::from_sfen(games[2]["start"].as_str().unwrap()).unwrap();
    browser.press("Home");
    for usi in &games[2]["moves"].as_array().unwrap()[..20] {
        position.apply_move(Move::from_usi(usi.as_str().unwrap()).unwrap());
        browser.press("ArrowRight");
        assert_eq!(browser.eval(SHOWN_SFEN), position.to_sfen(None));
    }
    assert_eq!(browser.copied_by("#copy-sfen"), position.to_sfen(None));
    browser.press("ArrowLeft");
    assert_eq!(browser.text("[aria-current] span"), "19");

    browser.choose("player", "0");
    browser.choose("result", "loser");
    let is_loss = |game: &&Value| match game["result"].as_str().unwrap() {
        "black" => game["white"] == "material",
        result => result == "white" && game["black"] == "material",
    };
    let lost: Value =
        games.iter().filter(is_loss).take(15).map(|game| game["id"].clone()).collect();
    assert_eq!(browser.eval(LISTED_IDS), lost);
    browser.choose("reason", "crash");
    assert_eq!(browser.eval(LISTED_IDS), json!([]));

    let saved = browser.eval(
        "new Promise((done) => { HTMLAnchorElement.prototype.click = function () { done(this.href) }; $('#ranking .save').click() })
         .then((url) => new DOMParser().parseFromString(decodeURIComponent(url.split(',')[1]), 'image/svg+xml'))
         .then((file) => [file.querySelectorAll('circle').length, /var\\(|parsererror/.test(file.documentElement.outerHTML)])",
    );
    assert_eq!(saved, json!([browser.eval("$$('#ranking circle').length"), false]));

    let paper = "getComputedStyle(document.body).backgroundColor";
    let light = browser.eval(paper);
    browser.eval("$('#theme').click(); $('#language').click()");
    assert_ne!(browser.eval(paper), light);
    assert_eq!(browser.text("#ranking h2"), "順位");
    browser.resize(360, 740);
    browser.wait_for("document.documentElement.scrollWidth <= 360");
    browser.assert_clean(&url);
}

#[test]
fn the_viewer_names_moves_as_rsshogi_does_and_copies_kif_as_export_writes_it() {
    let Some(mut browser) = Browser::start() else { return };
    let sandbox = Sandbox::new();
    sandbox
        .write("book.sfen", "startpos\nk8/9/2+R1+R4/9/1S1S2G1G/9/1S1S2GG1/9/3+B1+B2K b 2N13Pnl 1\nlnsgkgsnl/9/ppppppppp/9/9/9/PPPPPPPPP/1B5R1/LNSGKGSNL w - 1");
    let flags = "--tc nodes=200 --games 6 --pv --concurrency 1 --openings book.sfen --out played";
    sandbox.run(&format!("match material classic {flags}"), &[]).expect(0);
    let public = needs("../shared/data/records").unwrap_or_default();
    sandbox.write("odd.csa", "PI\n+\n+7776FU\nT75\n-3334FU\n%-ILLEGAL_ACTION\n/\nPI\n+\n+7776FU\n%TIME_UP\n/\nPI\n+\n+7776FU\n%CHUDAN\n");
    sandbox.run(&format!("import odd.csa {public} --out imported"), &[]).expect(0);
    // KIF has no word for a win by adjudication after the loser's move.
    let reversed = "UPDATE games SET result = 'white', reason = 'adjudication' WHERE id = 2";
    sandbox.database("imported").execute(reversed, []).unwrap();
    for run in ["played", "imported"] {
        check_moves_and_kif(&mut browser, &sandbox, run);
    }
}

fn check_moves_and_kif(browser: &mut Browser, sandbox: &Sandbox, run: &str) {
    let url = save_page(sandbox, "page.html", &format!("report {run} --format html"));
    browser.open(&url);
    let games = sandbox.games(run);
    let plain = |text: &str| text.replace(['　', ' '], "").replace('竜', "龍");
    let mut copies = Vec::new();
    for game in &games {
        show(browser, &game["id"]);
        assert_eq!(browser.eval(SHOWN_SFEN), game["final"]);
        let shown =
            browser.eval("$$('.moves span:nth-child(2)').slice(1).map((move) => move.textContent)");
        let mut position = Position::from_sfen(game["start"].as_str().unwrap()).unwrap();
        for (usi, shown) in game["moves"].as_array().unwrap().iter().zip(shown.as_array().unwrap())
        {
            let mv = Move::from_usi(usi.as_str().unwrap()).unwrap();
            assert_eq!(*shown, plain(&mv.to_ki2(&position).unwrap()), "{}", position.to_sfen(None));
            position.apply_move(mv);
        }
        copies.push(browser.copied_by("#copy-kif"));
    }
    let (copies, exported) =
        (copies.join("\n"), sandbox.run("export {} --format kif", &[run]).expect(0).stdout);
    assert!(exported.contains(if run == "played" { "読み筋" } else { "#last_move" }));
    for (copied, exported) in copies.lines().zip(exported.lines()) {
        assert_eq!(copied, exported);
    }
    assert_eq!(copies.len(), exported.len());
    browser.assert_clean(&url);
}

#[test]
fn the_calibration_page_draws_each_split_and_links_a_blunder_to_its_move() {
    let Some(mut browser) = Browser::start() else { return };
    let sandbox = Sandbox::new();
    let flags = "--tc nodes=50 --games 60 --max-moves 200 --concurrency 1 --seed 1 --out run";
    sandbox.run(&format!("match kppt kppt,name=other,tc=nodes=60 {flags}"), &[]).expect(0);
    let command = "calibrate run --split sente.to_move --split sente.hand_rook>2 --min-positions 20 --discover";
    let found = sandbox.run(&format!("{command} --format json"), &[]).expect(0).json();
    let url = save_page(&sandbox, "page.html", &format!("{command} --format html"));
    browser.open(&url);
    assert_eq!(
        browser.eval("$$('#curve circle').length"),
        found["all"]["before"].as_array().unwrap().len()
    );
    assert_eq!(
        browser.eval("['#split-0', '#split-1'].map((id) => $$(id + ' figure').length)"),
        json!([3, 0])
    );
    assert_eq!(browser.text("#discovery td.left"), found["discovery"]["findings"][0]["condition"]);
    assert!(browser.text("#answer").contains("73%"));
    let link = browser.eval("const link = $$('#blunders a').at(-1); link.click(); link.text");
    browser.wait_for(&format!(
        "$('#viewer h3 span').textContent + ':' + $('[aria-current] span').textContent == {link}"
    ));
    browser.assert_clean(&url);
}

#[test]
fn a_huge_run_embeds_a_stated_selection_and_says_when_a_link_leads_beyond_it() {
    let sandbox = Sandbox::new();
    let ending = |id: usize| if id.is_multiple_of(7) { "timeout" } else { "resign" };
    let lines: String =
        (1..=3500).map(|id| format!("startpos moves 7g7f {}\n", ending(id))).collect();
    sandbox.write("games.usi", lines);
    sandbox.run("import games.usi --out run", &[]).expect(0);
    let url = save_page(&sandbox, "page.html", "report run --format html");
    let page = figures(&sandbox.read("page.html"));
    let games = page["games"].as_array().unwrap();
    assert_eq!(page["selection"], json!({"total": 3500, "forfeits": 500, "moves_only": 0}));
    assert_eq!(games.len(), 2000);
    assert_eq!(games.iter().filter(|game| game["reason"] == "time").count(), 500);
    assert_eq!(page["conduct"]["endings"]["resign"], json!([0, 0, 3000]));

    let Some(mut browser) = Browser::start() else { return };
    let absent = (1..).find(|id| games.iter().all(|game| game["id"] != *id)).unwrap();
    browser.open(&format!("{url}#game={absent}:1"));
    assert!(browser.text("#viewer").starts_with(&format!("Game {absent} is not among those")));
    assert_eq!(browser.eval("$('#viewer .board')"), Value::Null);
}

#[test]
fn two_series_line_up_by_version_and_none_is_dropped_unsaid() {
    let Some(mut browser) = Browser::start() else { return };
    let sandbox = Sandbox::new();
    for file in ["a/a-e8", "a/a-e9", "a/a-e10", "b/b-e009", "b/b-e010"] {
        let nodes = 20 + file.len() + file.bytes().map(usize::from).sum::<usize>() % 17;
        sandbox
            .write(&format!("{file}.toml"), format!("builtin = 'material'\ntc = 'nodes={nodes}'"));
    }
    let flags = "--games 2 --max-moves 40 --seed 1 --out run";
    sandbox.run(&format!("gauntlet material,tc=nodes=20 a/*.toml b/*.toml {flags}"), &[]).expect(0);
    let url = save_page(&sandbox, "page.html", "report run --format html");
    browser.open(&url);
    let places = "Object.fromEntries($$('#versions g:has(circle)').map((mark) => {
        const away = (tick) => Math.abs(tick.getAttribute('x') - mark.lastChild.getAttribute('cx'));
        const ticks = $$('#versions text[text-anchor=middle]').filter((text) => /^\\d+$/.test(text.textContent));
        return [mark.firstChild.textContent.split(':')[0].slice(2), ticks.sort((a, b) => away(a) - away(b))[0].textContent];
    }))";
    assert_eq!(
        browser.eval(places),
        json!({"a-e8": "8", "a-e9": "9", "a-e10": "10", "b-e009": "9", "b-e010": "10"})
    );
    browser.assert_clean(&url);

    // A version that has no game with the others cannot be placed among them.
    sandbox
        .database("run")
        .execute("UPDATE games SET result = NULL WHERE 1 IN (black, white)", [])
        .unwrap();
    browser.open(&save_page(&sandbox, "page.html", "report run --format html"));
    assert!(browser.text("#versions .note").ends_with("on this scale: a/a-e8."));
}
