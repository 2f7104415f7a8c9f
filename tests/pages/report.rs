use rsshogi::board::Position;
use rsshogi::types::Move;
use serde_json::{Value, json};

use crate::browser::Browser;
use crate::save_page;
use crate::support::{Sandbox, needs, scripted};

const AWKWARD_NAME: &str = "</script><img src=x>将棋";
const SHOWN_SFEN: &str = "$('#viewer .board').ariaLabel";
const LISTED_IDS: &str = "$$('#game-list td a').map((link) => Number(link.text.slice(1)))";

fn figures(page: &str) -> Value {
    let (_, rest) = page.split_once("id=\"figures\">").unwrap();
    serde_json::from_str(rest.split_once("</script>").unwrap().0).unwrap()
}

fn show(browser: &mut Browser, id: &Value) {
    browser.eval(&format!("location.hash = 'game={id}'"));
    browser.wait_for(&format!("$('#viewer h3 span').textContent == '#{id}'"));
}

#[test]
fn a_round_robin_shows_its_figures_and_its_games_step_by_step() {
    let Some(mut browser) = Browser::start() else { return };
    let sandbox = Sandbox::new();
    let awkward = format!("classic,name={AWKWARD_NAME},tc=nodes=400");
    let flags = "--tc nodes=300 --games 8 --concurrency 1 --seed 1 --out run";
    sandbox.run(&format!("roundrobin material classic {{}} {flags}"), &[&awkward]).expect(0);
    let url = save_page(&sandbox, "page.html", "report run --format html");
    browser.open(&url);

    let report = sandbox.report("run");
    let ranked: Value =
        report["players"].as_array().unwrap().iter().map(|p| p["name"].clone()).collect();
    assert_eq!(
        browser.eval("$$('#ranking td:nth-child(2)').map((cell) => cell.textContent)"),
        ranked
    );
    assert_eq!(browser.eval("$$('img').length"), 0);
    assert_eq!(browser.eval("$$('#self-play rect').length"), 6);
    for part in [
        "history polyline",
        "pairings .cell",
        "endings rect",
        "lengths rect",
        "effort .meter",
        "blunders a",
    ] {
        assert_eq!(browser.eval(&format!("$('#{part}') != null")), true, "{part}");
    }

    let games = sandbox.games("run");
    show(&mut browser, &games[2]["id"]);
    assert_eq!(browser.eval(SHOWN_SFEN), games[2]["final"]);
    let mut position = Position::from_sfen(games[2]["start"].as_str().unwrap()).unwrap();
    browser.press("Home");
    for usi in &games[2]["moves"].as_array().unwrap()[..40] {
        position.apply_move(Move::from_usi(usi.as_str().unwrap()).unwrap());
        browser.press("ArrowRight");
        assert_eq!(browser.eval(SHOWN_SFEN), position.to_sfen(None));
    }
    assert_eq!(browser.copied_by("copy-sfen"), position.to_sfen(None));
    browser.press("ArrowLeft");
    assert_eq!(browser.text("[aria-current] span"), "39");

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
fn the_viewer_names_moves_as_rsshogi_does_and_copies_kif_that_imports() {
    let Some(mut browser) = Browser::start() else { return };
    let sandbox = Sandbox::new();
    sandbox
        .write("book.sfen", "startpos\nk8/9/2+R1+R4/9/1S1S2G1G/9/1S1S2GG1/9/3+B1+B2K b 2N10Pnl 1");
    let flags = "--tc nodes=200 --games 4 --concurrency 1 --openings book.sfen --out played";
    sandbox.run(&format!("match material classic {flags}"), &[]).expect(0);
    let public = needs("../shared/data/records").unwrap_or_default();
    sandbox.run(&format!("import played {public} --out run"), &[]).expect(0);
    let url = save_page(&sandbox, "page.html", "report run --format html");
    browser.open(&url);
    let games = sandbox.games("run");
    let plain = |text: &str| text.replace(['　', ' '], "").replace('竜', "龍");
    let mut copies = String::new();
    for game in &games {
        show(&mut browser, &game["id"]);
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
        copies += &browser.copied_by("copy-kif");
    }
    sandbox.write("copies.kifu", copies);
    sandbox.run("import copies.kifu --out copied", &[]).expect(0);
    let essence = |games: Vec<Value>| -> Vec<Value> {
        let essence = |game: &Value| {
            let searches = game["searches"].as_array().unwrap().iter();
            let scores = searches.map(|search| json!([search["score"], search["mate"]]));
            let scores: Vec<Value> = scores.filter(|score| *score != json!([null, null])).collect();
            json!([
                game["black"],
                game["start"],
                game["moves"],
                game["result"],
                game["reason"],
                scores
            ])
        };
        games.iter().map(essence).collect()
    };
    assert_eq!(essence(sandbox.games("copied")), essence(games));
    browser.assert_clean(&url);
}

#[test]
fn every_kind_of_run_has_its_own_parts() {
    let Some(mut browser) = Browser::start() else { return };
    let sandbox = Sandbox::new();
    let quick = "--concurrency 1 --seed 1 --max-moves 120";
    sandbox
        .run(&format!("sprt classic material --tc nodes=200 --games 20 {quick} --out sprt"), &[]);
    let crashing = scripted("crashing", "FAULT=crash");
    sandbox.run(
        &format!("match {{}} {{}} --tc 9+1 --games 2 --openings startpos {quick} --out forfeit"),
        &[&scripted("sound", ""), &crashing],
    );
    let parameter = "[[parameter]]\nname = 'LMRScale'\nstart = 50\nmin = 0\nmax = 200";
    sandbox.write(
        "tune.toml",
        format!("format = 'tune'\n{parameter}\n[[engine]]\nbuiltin = 'classic'"),
    );
    sandbox
        .run(&format!("tune tune.toml --tc nodes=200 --games 6 {quick} --out tune"), &[])
        .expect(0);
    let field = ["a", "b", "c"].map(|name| scripted(name, ""));
    let swiss =
        "swiss {} {} {} --rounds 2 --tc 9+1 --openings startpos --concurrency 1 --out swiss";
    sandbox.run(swiss, &field.each_ref().map(String::as_str)).expect(0);
    sandbox.write("league.csv", "black,white,result\na,b,black\n");
    sandbox.write("problem.csa", "P-11OU\nP+00KI\n+\n");
    sandbox.run("import problem.csa --out empty", &[]).expect(0);
    for (command, selector, text) in [
        ("report sprt", "#llr svg", "Accept H1 +2.94"),
        ("report sprt", "#pairings svg", "Points from a pair"),
        ("report forfeit", ".warning", "crashing forfeited 2 games by crash"),
        ("report forfeit", "#closest-calls", "sound"),
        ("report tune", "#tuning pre", "option.LMRScale="),
        ("report swiss", "#stage-0 tbody", "○ bye"),
        ("report empty", ".notes", "No game has a result"),
        ("rate league.csv", "#tiles div", "Elo: a – b+∞["),
        ("rate league.csv --anchor a=0", "#ranking", "1–0–0"),
    ] {
        let url = save_page(&sandbox, "page.html", &format!("{command} --format html"));
        browser.open(&url);
        assert!(browser.text(selector).contains(text), "{command}: {}", browser.text(selector));
        browser.eval("$('#language').click()");
        let untranslated = "$$('.notes li, .warning li').map((item) => item.textContent).filter((text) => !text.endsWith('。'))";
        assert_eq!(browser.eval(untranslated), json!([]));
        browser.eval("$('#language').click()");
        browser.assert_clean(&url);
    }
}

#[test]
fn the_calibration_page_draws_each_split_and_links_a_blunder_to_its_move() {
    let Some(mut browser) = Browser::start() else { return };
    let sandbox = Sandbox::new();
    let flags = "--tc nodes=150 --games 60 --concurrency 1 --seed 1 --out run";
    sandbox.run(&format!("match kppt kppt,name=other,tc=nodes=170 {flags}"), &[]).expect(0);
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
    let link = browser.eval("const link = $$('#blunders a').at(-1); link.click(); link.text");
    browser.wait_for(&format!(
        "$('#viewer h3 span').textContent + ':' + $('[aria-current] span').textContent == {link}"
    ));
    browser.assert_clean(&url);
}

#[test]
fn a_huge_run_embeds_a_stated_selection_with_every_forfeit() {
    let sandbox = Sandbox::new();
    let ending = |id: usize| if id.is_multiple_of(7) { "timeout" } else { "resign" };
    let lines: String =
        (1..=3500).map(|id| format!("startpos moves 7g7f {}\n", ending(id))).collect();
    sandbox.write("games.usi", lines);
    sandbox.run("import games.usi --out run", &[]).expect(0);
    let page = figures(&sandbox.run("report run --format html", &[]).expect(0).stdout);
    let games = page["games"].as_array().unwrap();
    assert_eq!(page["selection"], json!({"total": 3500, "forfeits": 500, "moves_only": 0}));
    assert_eq!(games.len(), 2000);
    assert_eq!(games.iter().filter(|game| game["reason"] == "time").count(), 500);
    assert_eq!(page["conduct"]["endings"]["resign"], json!([0, 0, 3000]));
}

#[test]
fn versions_are_drawn_in_order_with_the_pick() {
    let Some(mut browser) = Browser::start() else { return };
    let sandbox = Sandbox::new();
    for nodes in [8, 9, 10] {
        sandbox.write(
            &format!("engines/v{nodes}.toml"),
            format!("builtin = 'material'\ntc = 'nodes={nodes}0'"),
        );
    }
    let flags = "--pairing best --games 8 --seed 1 --out run";
    sandbox.run(&format!("gauntlet material,tc=nodes=90 engines/*.toml {flags}"), &[]).expect(0);
    browser.open(&save_page(&sandbox, "page.html", "report run --format html"));
    let names =
        "$$('#versions text').map((text) => text.textContent).filter((text) => /^v/.test(text))";
    assert_eq!(browser.eval(names), json!(["v8", "v9", "v10"]));
    assert_eq!(browser.eval("$('#versions circle') != null"), true);
    assert_eq!(browser.eval("$('#tiles dd').textContent"), sandbox.report("run")["pick"]["name"]);
}

#[test]
fn a_knockout_shows_its_bracket_and_its_main_lines() {
    let Some(mut browser) = Browser::start() else { return };
    let sandbox = Sandbox::new();
    let line = "knockout classic material material,name=third --tc nodes=200 --games 2 --pv --seed 1 --out run";
    sandbox.run(line, &[]).expect(0);
    browser.open(&save_page(&sandbox, "page.html", "report run --format html"));
    let bracket = browser.text("#bracket");
    assert!(
        ["classic", "material", "third"].iter().all(|name| bracket.contains(name)),
        "{bracket}"
    );
    browser.eval("location.hash = 'game=' + $('#game-list td a').text.slice(1) + ':30'");
    browser.wait_for("/[▲△]/.test($('#main-line').textContent)");
}
