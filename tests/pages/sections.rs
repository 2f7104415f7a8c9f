//! A page says what the terminal says.

use serde_json::{Value, json};

use crate::browser::Browser;
use crate::support::{Sandbox, scripted};
use crate::{figures, long_name, save_page, write_book};

fn texts(value: &Value) -> Vec<&str> {
    match value {
        Value::String(text) => vec![text],
        Value::Array(items) => items.iter().flat_map(texts).collect(),
        Value::Object(fields) => fields.values().flat_map(texts).collect(),
        _ => Vec::new(),
    }
}

/// The terminal breaks long lines, and pads its cells.
fn squeezed(text: &str) -> String {
    text.split_whitespace().collect()
}

/// Such as `+12.5`, `95%` and `3-1-0`.
fn numbers(text: &str) -> Vec<&str> {
    let words = text.split(|c: char| !c.is_ascii_digit() && !"+-.%".contains(c));
    let words = words.map(|word| word.trim_end_matches(['.', '-']));
    words.filter(|word| word.contains(|c: char| c.is_ascii_digit())).collect()
}

/// Returns the names of the report's sections.
fn compare(browser: &mut Browser, sandbox: &Sandbox, command: &str) -> Vec<String> {
    let url = save_page(sandbox, "page.html", &format!("{command} --format html"));
    let page = figures(&sandbox.read("page.html"));
    let (report, sections) = (&page["report"], page["sections"].as_array().unwrap());
    browser.open(&url);
    for language in ["en", "ja"] {
        let table =
            squeezed(&sandbox.run(&format!("{command} --lang {language}"), &[]).expect(0).stdout);
        let answer = report["answer"]["texts"][language].as_str().unwrap();
        assert_eq!(browser.text("#answer > :last-child"), answer, "{command}");
        assert_eq!(browser.eval("$('#answer .bad') != null"), report["answer"]["in_doubt"]);
        assert!(table.contains(&squeezed(answer)), "{command}: {answer}");
        let findings = report["findings"].as_array().unwrap().iter();
        let findings: Value =
            findings.map(|found| json!([found["level"], found["texts"][language]])).collect();
        let listed =
            "$$('.part > .findings li').map((item) => [item.className, item.lastChild.data])";
        assert_eq!(browser.eval(listed), findings, "{command}");
        for section in sections {
            let id = section["id"].as_str().unwrap();
            let cards = format!("$$('[data-section={id}]')");
            let shown = browser.eval(&format!("{cards}.map((card) => card.innerText).join('\\n')"));
            let shown = shown.as_str().unwrap();
            assert!(!shown.is_empty(), "{command}: no {id}");
            for text in texts(&section[language]) {
                assert!(table.contains(&squeezed(text)), "{command}: the table lacks {text}");
                // These two are drawn in words of their own.
                let is_a_label = text.contains("epoch");
                let is_shown = match id {
                    "matrix" if is_a_label => shown.contains(&text[text.len() - 8..]),
                    "bracket" | "matrix" => {
                        numbers(text).iter().all(|number| shown.contains(number))
                    }
                    _ => squeezed(shown).contains(&squeezed(text)),
                };
                assert!(is_shown, "{command}: {id} lacks {text}:\n{shown}");
            }
        }
        browser.eval("$('#language').click()");
    }
    browser.resize(360, 740);
    browser.wait_for("document.documentElement.scrollWidth <= 360");
    let cut = "$$('main *').filter((e) => getComputedStyle(e).textOverflow == 'ellipsis' && e.scrollWidth > e.clientWidth)";
    assert_eq!(browser.eval(&format!("{cut}.map((e) => e.textContent)")), json!([]), "{command}");
    browser.resize(1280, 900);
    browser.assert_clean(&url);
    sections.iter().map(|section| section["id"].as_str().unwrap().to_owned()).collect()
}

#[test]
fn every_format_has_each_section_and_figure_on_its_page_and_in_its_table() {
    let Some(mut browser) = Browser::start() else { return };
    let sandbox = Sandbox::new();
    write_book(&sandbox);
    let settings =
        ["INFO=info nodes 50 score cp 9", "MOVES=resign", "FAULT=crash", "TIMED=1,THINK=1"];
    let field = [0, 1, 2, 3].map(|at| scripted(&long_name(at), settings[at]));
    let field = field.each_ref().map(String::as_str);
    let parameter = "[[parameter]]\nname = 'LMRScale'\nstart = 50\nmin = 0\nmax = 200";
    sandbox.write(
        "tune.toml",
        format!("format = 'tune'\n{parameter}\n[[engine]]\nbuiltin = 'classic'"),
    );
    sandbox.write("league.csv", "black,white,result\na,b,black\nb,a,draw\n");
    let usual = "--openings kings.sfen --tc 9+1 --concurrency 1 --seed 1 --keep-going";
    let mut seen = Vec::new();
    for (run, line, flags) in [
        ("match", "match {} {} --games 120", usual),
        ("sprt", "sprt {} {} --elo1 200 --games 60", usual),
        ("roundrobin", "roundrobin {} {} {} {} --games 2", usual),
        ("gauntlet", "gauntlet {} {} {} --games 2", usual),
        ("pick", "gauntlet {} {} {} {} --pairing best --games 4", usual),
        ("swiss", "swiss {} {} {} --rounds 2", usual),
        ("wcsc", "wcsc {} {} {} {}", usual),
        ("knockout", "knockout {} {} {} --games 2", usual),
        ("tune", "tune tune.toml --games 4", "--tc nodes=50 --max-moves 40"),
        ("screen", "screen {} --patch env.MOVES=resign --patch env.X=1 --elo1 200", usual),
        ("sweep", "sweep {} --vary Threads=1..3 --games 12", usual),
        ("scale", "scale {} {} --steps 2 --games 24", usual),
        ("bisect", "bisect {} {} {} --loss 200", usual),
    ] {
        sandbox.run(&format!("{line} {flags} --out {run}"), &field).expect(0);
        seen.extend(compare(&mut browser, &sandbox, &format!("report {run}")));
        match run {
            "sprt" => {
                let block = browser.copied_by("#sprts .copy");
                assert!(block.starts_with("Test ") && block.contains("H1 accepted"));
                assert!(sandbox.run("report sprt", &[]).stdout.contains(&block));
                assert!(browser.text("#llr svg").contains("Accept H1 +2.94"));
            }
            "screen" | "sweep" | "scale" | "bisect" => {
                assert_eq!(browser.eval("$$('.beside svg').length > 0"), true, "{run}");
            }
            "knockout" | "pick" => {
                let winner = &sandbox.report(run)["answer"]["winner"];
                assert_eq!(browser.eval("$('#tiles .player').title"), *winner);
                assert!(!browser.text("#tiles").contains("Top rated"));
            }
            "roundrobin" => {
                // The charts have less room than a label takes, and must keep what differs.
                browser.resize(360, 740);
                browser.wait_for("$('#ranking svg').clientWidth < 360");
                let ends = "$$('#matrix text[text-anchor=start]').map((text) => text.firstChild.data.slice(-3)).sort()";
                assert_eq!(browser.eval(ends), json!(["000", "001", "002", "003"]));
            }
            _ => {}
        }
    }
    sandbox.database("match").execute("UPDATE games SET worker = 'w' || (id % 2)", []).unwrap();
    for command in ["report match", "rate league.csv", "rate league.csv --anchor a=0"] {
        seen.extend(compare(&mut browser, &sandbox, command));
    }
    let all = "run tuning pick bracket stages sprts ranking matrix pairings totals splits health workers readiness patches sweep scale bisect";
    let unseen: Vec<&str> = all.split(' ').filter(|id| !seen.iter().any(|one| one == id)).collect();
    assert_eq!(unseen, [""; 0]);
}

#[test]
fn a_section_that_no_script_knows_is_drawn_as_text() {
    let Some(mut browser) = Browser::start() else { return };
    let sandbox = Sandbox::new();
    sandbox.write("league.csv", "black,white,result\na,b,black\n");
    let url = save_page(&sandbox, "page.html", "rate league.csv --format html");
    let blocks = json!([
        {"heading": "New"}, {"lead": "a lead"}, {"lines": ["<img src=x>"]}, {"warning": "beware"},
        {"table": {"columns": [["<b>", false]], "rows": [["42"]]}}, {"verbatim": ["as is"]},
        {"finding": {"level": "doubt", "title": "doubt", "text": "odd"}},
    ]);
    let section = json!({"id": "novel", "en": blocks, "ja": blocks});
    let page = sandbox.read("page.html").replacen(
        "\"sections\":[",
        &format!("\"sections\":[{section},"),
        1,
    );
    sandbox.write("page.html", page);
    browser.open(&url);
    assert_eq!(
        squeezed(&browser.text("#novel")),
        "Newalead<imgsrc=x>Warningbeware<b>42CopyasisDoubtodd"
    );
    browser.assert_clean(&url);
}
