//! The block to paste into a pull request: an SPRT's result, and all that it takes to repeat it.
//! It is in English whatever the report's language, and names no folder and no variable's value.

use std::collections::{BTreeMap, BTreeSet};

use tachiai_core::experiment::{BookOrder, Entrant, Experiment, Segment, Source};
use tachiai_core::schedule::Test;
use tachiai_core::stats::sprt::Hypotheses;

use super::numbers::{elo_interval, signed};
use super::sprt::SprtReport;
use super::width::{COLUMNS, wrap};
use crate::text::{count, excerpt};

/// A file of tuned parameters sets hundreds of options.
const MOST_LISTED: usize = 40;
const MARGIN: usize = "Result | ".len();

/// `segment` is the run's last.
pub fn lines(
    found: &SprtReport,
    experiment: &Experiment,
    test: &Test,
    labels: &[String],
    segment: Option<&Segment>,
) -> Vec<String> {
    let [a, b] = [test.a, test.b].map(|player| &labels[player]);
    let [differing, shared] = contrast([test.a, test.b].map(|player| &experiment.engines[player]));
    let doubt = match (&found.doubt, found.qualifications.in_doubt) {
        (Some(_), _) => ", but in doubt: it rests on forfeits",
        (None, true) => ", but in doubt: see the warnings",
        (None, false) => "",
    };
    let mut rows = vec![
        ("Test", format!("{a} vs {b}")),
        ("Diff", Some(differing).filter(|text| !text.is_empty()).unwrap_or("nothing".to_owned())),
        ("Both", shared),
        ("Conf", conditions(experiment)),
        ("Rules", rules(experiment, segment)),
        ("Games", games(found, test)),
        ("Elo", elo(found)),
        ("LLR", ratio(found, experiment.version)),
        ("Result", format!("{}{doubt}", found.conclusion)),
        ("Answer", found.answer.texts.en.split_once(". ").unwrap_or_default().1.to_owned()),
    ];
    let qualifications = &found.qualifications;
    rows.extend(qualifications.llr_without_forfeits.map(|llr| {
        let [first, second] = qualifications.forfeits;
        let pairs = count(qualifications.forfeited_pairs, "pair");
        ("Faults", format!("forfeits: {a} {first}, {b} {second}; without the {pairs} that had one, the LLR is {llr:.2}"))
    }));
    let is_told =
        |warning: &&String| found.doubt.as_ref().is_some_and(|doubt| doubt.text == **warning);
    let warnings = qualifications.warnings.iter().filter(|warning| !is_told(warning));
    rows.extend(warnings.map(|warning| ("Warn", warning.clone())));
    let write = |(title, text): (&'static str, String)| {
        let titles = [title].into_iter().chain(std::iter::repeat(""));
        titles.zip(wrap(&text, COLUMNS - MARGIN)).map(|(title, line)| format!("{title:6} | {line}"))
    };
    rows.into_iter().filter(|row| !row.1.is_empty()).flat_map(write).collect()
}

/// What decides an engine's play, under a rank that orders it and a name.
fn traits(engine: &Entrant) -> BTreeMap<(u8, String), String> {
    let identity = &engine.identity;
    let mut traits = BTreeMap::new();
    let mut add = |rank, name: &str, value: Option<String>| {
        traits.extend(value.map(|value| ((rank, name.to_owned()), excerpt(&value))));
    };
    match (&engine.source, &identity.signature) {
        (Source::Builtin(kind), Some(sign)) => {
            add(0, "built-in", Some(format!("{kind} {sign:.8}")))
        }
        _ => add(0, "id name", identity.id_name.clone()),
    }
    add(1, "commit", engine.commit.as_ref().map(|commit| format!("{commit:.12}")));
    for file in &identity.files {
        let (purpose, hash) = (file.purpose().replace("its ", ""), format!("{:.8}", file.sha256));
        let is_named = purpose.contains(&file.name);
        let purpose = purpose.rsplit(['/', '\\']).next().unwrap_or_default();
        add(2, purpose, Some(if is_named { hash } else { format!("{} {hash}", file.name) }));
    }
    add(3, "threads", Some(engine.threads.to_string()));
    add(4, "hash", Some(format!("{} MB", engine.memory_mb)).filter(|_| engine.memory_mb > 0));
    add(5, "tc", engine.tc.map(|tc| tc.to_string()));
    add(5, "ponder", engine.ponder.then(|| "on".to_owned()));
    let is_told = |name: &str| ["Threads", "USI_Hash"].contains(&name);
    for (name, value) in identity.options_but_paths().into_iter().filter(|one| !is_told(&one.0)) {
        add(6, &name, Some(without_folders(&value).to_owned()));
    }
    let arguments: Vec<&str> = engine.args.iter().map(|word| without_folders(word)).collect();
    let is_builtin = matches!(engine.source, Source::Builtin(_));
    add(7, "arguments", Some(arguments.join(" ")).filter(|all| !all.is_empty() && !is_builtin));
    for (name, value) in &engine.env {
        // A variable may hold a secret, so only a number or a switch is shown.
        let is_plain = value.parse::<f64>().is_ok() && value.len() < 6
            || ["true", "false"].contains(&&**value);
        add(8, &format!("${name}"), Some(if is_plain { value.clone() } else { "set".to_owned() }));
    }
    traits
}

fn without_folders(value: &str) -> &str {
    value.trim_end_matches(['/', '\\']).rsplit(['/', '\\']).next().unwrap_or(value)
}

/// What differs between two engines, and what they have in common.
fn contrast(engines: [&Entrant; 2]) -> [String; 2] {
    let traits = engines.map(traits);
    let (mut differing, mut shared) = (Vec::new(), Vec::new());
    for key in traits.iter().flat_map(BTreeMap::keys).collect::<BTreeSet<_>>() {
        let name = &key.1;
        // An option that was set to its default is known by its value.
        let value = |side: usize| {
            let sent = engines[side].option(name).filter(|_| key.0 == 6).map(without_folders);
            let absent = if key.0 == 6 { "default" } else { "none" };
            traits[side].get(key).map(String::as_str).or(sent).unwrap_or(absent)
        };
        let values_differ = name
            .strip_prefix('$')
            .is_some_and(|variable| engines[0].env.get(variable) != engines[1].env.get(variable));
        match [value(0), value(1)] {
            [first, second] if first != second => {
                differing.push(format!("{name} {first} vs {second}"))
            }
            _ if values_differ => differing.push(format!("the value of {name}")),
            _ if name == "tc" => {}
            [both, _] => shared.push(format!("{name} {both}")),
        }
    }
    [(differing, "; "), (shared, ", ")].map(|(mut items, between)| {
        if let more @ 1.. = items.len().saturating_sub(MOST_LISTED) {
            items.splice(MOST_LISTED.., [format!("and {more} more")]);
        }
        items.join(between)
    })
}

fn conditions(experiment: &Experiment) -> String {
    let book = &experiment.book;
    let order = match book.order {
        BookOrder::Random => "",
        BookOrder::Sequential => ", in order",
        BookOrder::Shogitest => ", in shogitest's order",
    };
    let start =
        if book.start > 1 { format!(", from opening {}", book.start) } else { String::new() };
    format!(
        "tc {}, book {} ({}), seed {}{order}{start}",
        experiment.clocks_text(),
        without_folders(&book.source),
        count(book.size as u64, "opening"),
        experiment.seed
    )
}

fn rules(experiment: &Experiment, segment: Option<&Segment>) -> String {
    let (rules, adjudication) = (experiment.rules, experiment.adjudication);
    let declaration = serde_json::to_value(rules.declaration).unwrap_or_default();
    let mut parts = vec![
        format!("max-moves {}", rules.max_moves),
        format!("declaration {}", declaration.as_str().unwrap_or_default()),
    ];
    let resign = adjudication.resign.map(|rule| {
        format!("resign score={},moves={},sides={}", rule.score, rule.moves, rule.sides)
    });
    let draw = adjudication
        .draw
        .map(|rule| format!("draw score={},moves={},after={}", rule.score, rule.moves, rule.after));
    let cap = adjudication.most_plies.map(|plies| format!("a draw {plies} plies after the book"));
    let adjudicated: Vec<String> = [resign, draw, cap].into_iter().flatten().collect();
    parts.push(if adjudicated.is_empty() {
        "no adjudication".to_owned()
    } else {
        format!("adjudication: {}", adjudicated.join(" and "))
    });
    if experiment.has_a_clock() {
        parts.push(format!("margin {} ms", experiment.timeouts.margin_ms));
        parts.extend(segment.and_then(|segment| Some(segment.machine.as_ref()?.cpu.clone())));
    }
    parts.extend(segment.map(|segment| format!("tachiai {}", segment.tachiai)));
    parts.join(", ")
}

fn games(found: &SprtReport, test: &Test) -> String {
    let [losses, draws, wins] = test.results;
    let repeated = match found.repeated_pairs {
        0 => String::new(),
        pairs => format!("; {} left out", count(pairs, "repeated pair")),
    };
    let (games, pairs) = (2 * found.pairs, found.pentanomial);
    format!("{games}: {wins}-{losses}-{draws} (W-L-D), pentanomial {pairs:?}{repeated}")
}

fn elo(found: &SprtReport) -> String {
    found.los.map_or("unknown: no pair is complete".to_owned(), |los| {
        let elo = found.elo.map_or("unbounded".to_owned(), |elo| signed(Some(elo)));
        let range = elo_interval(found.elo_low, found.elo_high);
        format!("{elo} {range} (95%, valid after a sequential stop), LOS {:.1}%", 100.0 * los)
    })
}

fn ratio(found: &SprtReport, version: u32) -> String {
    let SprtReport { llr, lower, upper, corrected_lower, corrected_upper, .. } = found;
    let Hypotheses { elo0, elo1, alpha, beta, model } = found.hypotheses;
    let reused = match (found.design_effect, version) {
        (..1.005, _) => String::new(),
        (effect, 1) => {
            format!("; not divided by {effect:.2} for reused openings, as a new test's would be")
        }
        (effect, _) => format!("; divided by {effect:.2} for reused openings"),
    };
    format!(
        "{llr:.2} ({lower:.2}, {upper:.2}; less overshoot {corrected_lower:.2}, {corrected_upper:.2}) \
         [{elo0}, {elo1}] {}, alpha {alpha}, beta {beta}{reused}",
        model.name()
    )
}
