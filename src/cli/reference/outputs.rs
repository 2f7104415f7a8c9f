//! A JSON Schema for each output, and json.md, which lists them.

use std::collections::HashSet;

use schemars::generate::SchemaSettings;
use schemars::transform::RecursiveTransform;
use schemars::{JsonSchema, Schema};
use serde_json::Value;

use super::flags::{choices, commands};
use super::markdown::{codes, table, title};
use crate::cli::engines::{self, train};
use crate::cli::{analyse, check, import, openings, speed, standings, stats};
use crate::report::page::{self, live::site};
use crate::{lab, lifecycle, records, report};
use tachiai_core::stats::binomial::Binomial;

struct Output {
    name: &'static str,
    /// The commands that print it, each with the flags that it takes to do so; or a page's address.
    sources: Vec<&'static str>,
    schema: Schema,
}

fn tidy(schema: &mut Schema) {
    // The comments that become descriptions are written in Rust's words.
    if let Some(Value::String(text)) = schema.get_mut("description") {
        *text = text.replace("`None`", "`null`").replace('\n', " ");
    }
    // These name Rust's types of number, which are no part of the promise, and validators warn of them.
    schema.remove("format");
    // A field that takes the place of a flattened one is listed twice, which no schema may do.
    if let Some(Value::Array(required)) = schema.get_mut("required") {
        let mut seen = HashSet::new();
        required.retain(|name| seen.insert(name.clone()));
    }
}

fn output<T: JsonSchema>(name: &'static str, sources: &'static str) -> Output {
    let settings = SchemaSettings::draft2020_12().for_serialize();
    let mut generator = settings.with_transform(RecursiveTransform(tidy)).into_generator();
    let mut schema = generator.root_schema_for::<T>();
    schema.insert("title".to_owned(), name.into());
    Output { name, sources: sources.split(", ").collect(), schema }
}

fn outputs() -> Vec<Output> {
    vec![
        output::<report::Report>(
            "report",
            "report, rate, match, roundrobin, gauntlet, sprt, swiss, wcsc, knockout, run, screen, sweep, scale, bisect, tune, resume, add, connect, train generate --tc",
        ),
        output::<lifecycle::preview::Preview>("dry-run", "--dry-run"),
        output::<lifecycle::enqueue::Queued>("queued", "--queue"),
        output::<records::jsonl::Line>("game", "export --format jsonl"),
        output::<lab::listing::Listing>("list", "list, queue"),
        output::<lab::ratings::Ratings>("list-ratings", "list --ratings, /api/ratings"),
        output::<standings::Standings>("standings", "standings"),
        output::<report::chances::Chances>("chances", "wcsc --simulate, wcsc --field"),
        output::<report::calibration::CalibrationReport>("calibrate", "calibrate"),
        output::<report::analysis::AnalysisReport>("analyse", "analyse"),
        output::<analyse::Detail>("analyse-details", "analyse --details"),
        output::<report::review::ReviewReport>("review", "review"),
        output::<speed::Comparison>("speed", "speed"),
        output::<check::Examined>("check", "check"),
        output::<import::Imported>("import", "import"),
        output::<stats::Elo>("stats-elo", "stats elo"),
        output::<stats::Llr>("stats-llr", "stats llr"),
        output::<Binomial>("stats-binomial", "stats binomial"),
        output::<stats::Plan>("stats-plan", "stats plan"),
        output::<stats::savings::Replayed>("stats-savings", "stats savings"),
        output::<openings::Listed>("openings-list", "openings list"),
        output::<crate::books::census::Census>("openings-stats", "openings stats"),
        output::<engines::eval::Valued>("eval", "eval"),
        output::<engines::mate::Solved>("mate", "mate"),
        output::<engines::bench::Timed>("bench", "bench"),
        output::<engines::blend::Blended>("blend", "blend"),
        output::<train::generate::Generated>("train-generate", "train generate"),
        output::<train::rescore::Rescored>("train-rescore", "train rescore"),
        output::<records::training::survey::Survey>("train-stats", "train stats"),
        output::<openings::grow::Grown>("openings-grow", "openings grow"),
        output::<train::weights::Trained>("train-weights", "train nnue, train kppt, train policy"),
        output::<train::bonanza::Fitted>("train-bonanza", "train bonanza"),
        output::<train::online::Learnt>("train-online", "train tdleaf, train pgleaf"),
        output::<page::Page>("api-figures", "/api/figures"),
        output::<site::InProgress>("api-live", "/api/live"),
        output::<site::GameList>("api-games", "/api/games"),
        output::<page::GameView>("api-game", "/api/games/ID"),
        output::<lab::site::Folder>("api-runs", "/api/runs"),
    ]
}

/// Each file's name and text.
pub fn files() -> Vec<(String, String)> {
    let (mut files, mut rows) = (Vec::new(), Vec::new());
    for Output { name, sources, schema } in outputs() {
        let file = format!("{name}.schema.json");
        rows.push([format!("[{name}]({file})"), codes(sources)]);
        files.push((file, serde_json::to_string_pretty(&schema).unwrap() + "\n"));
    }
    let title = title(
        "JSON output",
        "A JSON Schema (draft 2020-12) for what each command prints with `--format json`, and for each address of\n\
         [the live page](../pages.md#the-live-page). `export`, `eval` and `mate` print one such value a line. Later releases\n\
         may add fields, so the schemas allow fields that they do not list.",
    );
    files.push(("json.md".to_owned(), title + &table(["Schema", "Given by"], rows)));
    files
}

#[test]
fn every_command_that_prints_json_has_a_schema() {
    let sources: Vec<&str> = outputs().into_iter().flat_map(|output| output.sources).collect();
    for (name, command) in commands() {
        let mut formats = command.get_arguments().flat_map(choices);
        let prints_json = formats.any(|format| format.starts_with("json"));
        let has_schema = sources.iter().any(|source| source.split(" --").next() == Some(&name));
        assert_eq!(has_schema, prints_json, "{name}");
    }
}
