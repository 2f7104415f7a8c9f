//! The "plan": an experiment and its placement in one JSON object. It is all that a version 1 run
//! stored, and scripts still read it in `run.plan` and from `--dry-run`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tachiai_core::experiment::{
    Entrant, Experiment, Location, Origin, Placement, PrivateHome, Source, Stamp,
};

/// The signatures of the built-ins of the release that wrote version 1.
const FIRST_SIGNATURES: [(&str, &str); 9] = [
    ("material", "1f953deb0feda359"),
    ("classic", "ed38e95170f44d91"),
    ("nnue", "37bbf185ce880e4a"),
    ("kppt", "8dbab78644400fb2"),
    ("mcts", "8c418e8435c7db09"),
    ("blend", "493d6ad8915a869c"),
    ("softmax", "4d357fd4e8d8ce98"),
    ("council", "f5c23c3000e9fb37"),
    ("relay", "9a3b7d897e14c3d1"),
];

/// A field here takes the place of the flattened one of its name, once [`write`] has made a map.
#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[cfg_attr(test, schemars(description = "An experiment and its placement."))]
pub struct Plan<'a> {
    #[serde(flatten)]
    experiment: &'a Experiment,
    engines: Vec<PlacedEngine<'a>>,
    concurrency: usize,
    idle_engines: usize,
    pin: bool,
    listen: Option<&'a str>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
struct PlacedEngine<'a> {
    #[serde(flatten)]
    entrant: &'a Entrant,
    source: PlacedSource<'a>,
    dir: PathBuf,
    home: Option<PrivateHome>,
    /// The program, then the other files that decide how it plays.
    files: Vec<Stamp>,
    origin: Option<Origin>,
    id_name: Option<&'a str>,
    id_author: Option<&'a str>,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(untagged)]
enum PlacedSource<'a> {
    Program { program: PathBuf },
    Other(&'a Source),
}

impl<'a> PlacedEngine<'a> {
    fn new(entrant: &'a Entrant, location: Location) -> Self {
        let Location { program, dir, home, files, origin, .. } = location;
        let source = match &entrant.source {
            Source::Program => PlacedSource::Program { program },
            other => PlacedSource::Other(other),
        };
        let identity = &entrant.identity;
        let (id_name, id_author) = (identity.id_name.as_deref(), identity.id_author.as_deref());
        Self { entrant, source, dir, home, files, origin, id_name, id_author }
    }
}

pub fn write(experiment: &Experiment, placement: &Placement) -> Result<Value> {
    let engines = experiment.engines.iter().enumerate().map(|(player, entrant)| {
        PlacedEngine::new(entrant, placement.engines.get(player).cloned().unwrap_or_default())
    });
    Ok(serde_json::to_value(Plan {
        experiment,
        engines: engines.collect(),
        concurrency: placement.concurrency.max(1),
        idle_engines: placement.idle_engines,
        pin: placement.pin,
        listen: placement.listen.as_deref(),
    })?)
}

/// Reads the plan of a version 1 run.
pub fn read(json: &str) -> Result<(Experiment, Placement)> {
    let mut plan: serde_json::Map<String, Value> = serde_json::from_str(json)?;
    plan.insert("version".to_owned(), 1.into());
    for engine in
        plan.get_mut("engines").and_then(Value::as_array_mut).context("it has no engines")?
    {
        let engine = engine.as_object_mut().context("an engine is malformed")?;
        if let Some(program) =
            engine.get("source").and_then(|source| source.get("program")).cloned()
        {
            engine
                .extend([("program".to_owned(), program), ("source".to_owned(), "program".into())]);
        }
        let identity =
            json!({"id_name": engine.get("id_name"), "id_author": engine.get("id_author")});
        engine.insert("identity".to_owned(), identity);
    }
    let mut plan = Value::Object(plan);
    let mut experiment = Experiment::deserialize(&plan)?;
    // It holds the whole book, and so never needs the file.
    plan["book"] = Value::Null;
    let mut placement = Placement::deserialize(&plan)?;
    for (engine, location) in experiment.engines.iter_mut().zip(&mut placement.engines) {
        if let Source::Builtin(kind) = &engine.source {
            let signature = FIRST_SIGNATURES.iter().find(|entry| entry.0 == kind);
            engine.identity.signature =
                Some(signature.map_or("unknown", |entry| entry.1).to_owned());
            location.program =
                location.files.first().map(|file| file.path.clone()).unwrap_or_default();
        }
        engine.identity.set_options(engine.options.clone());
        engine.identity.options_as_sent = true;
        location.identify(engine);
    }
    Ok((experiment, placement))
}

/// The built-ins now play other games, so the schedules are given that release's results.
#[test]
fn version_1_schedules_pair_as_the_first_release_did() {
    use tachiai_core::game::Summary;

    let fixtures =
        std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/stopped-v1");
    for name in ["round-robin", "adaptive", "sprt", "swiss", "wcsc", "tune"] {
        let copy = tempfile::tempdir().unwrap();
        std::fs::copy(fixtures.join(name).join("run.sqlite"), copy.path().join("run.sqlite"))
            .unwrap();
        let store = super::Store::open(copy.path()).unwrap();
        let mut schedule = tachiai_core::schedule::for_experiment(&store.experiment().unwrap());
        let text = std::fs::read_to_string(fixtures.join(name).join("games.txt")).unwrap();
        let mut rows: Vec<Vec<&str>> = text.lines().map(|row| row.split(' ').collect()).collect();
        let replay = |game: Summary| {
            schedule.record(&game);
            rows.retain(|row| row[0] != game.id.to_string());
            Ok(())
        };
        store.each_summary(super::Games::All, replay).unwrap();
        assert!(!rows.is_empty(), "{name}");
        while schedule.ending().is_none() {
            let job = schedule.next_job().unwrap();
            for &game in &job.games {
                let at = rows.iter().position(|row| row[0] == game.id.to_string()).expect(name);
                let row = rows.remove(at);
                assert_eq!(row[1..3], [game.black.to_string(), game.white.to_string()], "{name}");
                schedule.record(&Summary {
                    result: serde_json::from_value(row[4].into()).unwrap(),
                    fingerprint: row[5].parse().unwrap(),
                    ..job.summary(game, row[3].parse().ok())
                });
            }
        }
        assert!(rows.is_empty(), "{name}: {rows:?}");
    }
}
