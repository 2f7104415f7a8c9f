//! One table of format × feature, which every way into a run must answer alike.

use std::path::{Path, PathBuf};

use clap::Parser;
use tachiai_core::experiment::data::{DataPlan, Variety};

use super::refusal::Refusal;
use super::*;
use crate::settings::engine_spec::EngineSpec;
use crate::settings::{Feature, Kind, Settings};

/// Whether each of [`Kind::ALL`] obeys the flags (`y`), warns of them (`w`) or refuses them (`-`).
const TABLE: [(&str, &str); 22] = [
    // match, roundrobin, gauntlet, sprt, tune, swiss, wcsc, knockout, screen, sweep, scale, bisect, generate
    ("", "yyyyyyyyyyyyy"),
    ("--games 4", "yyyyywwyyyyy-"),
    ("--heroes 2", "--y----------"),
    ("--pairing adaptive", "yyy----------"),
    ("--pairing best", "-yy----------"),
    ("--until-error 50", "yyy----------"),
    ("--elo1 9", "yyyy----y----"),
    ("--then nodes=9", "---y---------"),
    ("--watch", "yyy----------"),
    ("--rounds 1", "-----yw------"),
    ("--withdraw e2", "-----yy------"),
    ("--stage final", "------y------"),
    ("--draw-points 0.4,0.6", "wwwwwyywwwwww"),
    ("--keep-going", "yyyyywwyyyyyy"),
    ("csa:guest --listen 127.0.0.1:0", "yyyy-yyy-----"),
    ("--confirm", "----y---yy---"),
    ("--patch env.X=1", "--------y----"),
    ("--steps 1", "----------y--"),
    ("--loss 50", "-----------y-"),
    ("--pace short", "----y--------"),
    ("--queue", "yyyyyyyyyyyyy"),
    (NATS, "yyyyyyyyyyyyy"),
];

/// No server is tried before a commit.
const NATS: &str = if cfg!(feature = "cluster") { "--nats nats://127.0.0.1:1" } else { "" };
/// What a stored run can be asked for as well.
const LATER: [&str; 5] = ["--watch", "--withdraw e2", "--keep-going", "--queue", NATS];

#[derive(Parser)]
struct Flags {
    guest: Option<String>,
    #[command(flatten)]
    settings: Settings,
    #[arg(long)]
    queue: bool,
    #[command(flatten, next_help_heading = "Cluster")]
    workers: Workers,
}

impl Flags {
    fn read(flags: &str) -> Self {
        Self::parse_from(["flags"].into_iter().chain(flags.split_whitespace()))
    }

    fn instructions(&self) -> Instructions {
        let mode = if self.queue { Mode::Enqueue } else { Mode::Now };
        Instructions { mode, hook: None, workers: self.workers.clone() }
    }
}

/// The plan's warnings about flags, or its refusal.
type Answer = Result<Vec<String>, Refusal>;

struct Project(tempfile::TempDir);

impl Project {
    fn new() -> Self {
        let project = Self(tempfile::tempdir().unwrap());
        for (folder, odds) in [("two", "2"), ("two", "3"), ("one", "2"), ("late", "9")] {
            project.write_net(folder, odds);
        }
        ["2", "3", "4", "5"].into_iter().for_each(|odds| project.write_net("four", odds));
        project
    }

    fn write_net(&self, folder: &str, odds: &str) {
        let folder = self.0.path().join(folder).join(format!("e{odds}"));
        std::fs::create_dir_all(&folder).unwrap();
        std::fs::write(folder.join("nn.bin"), odds).unwrap();
    }

    fn engines(&self, folder: &str) -> EngineSpec {
        let (coin, nets) = (scripted("coin"), self.0.path().join(folder).join("*"));
        EngineSpec::parse(&format!("{},option.EvalDir={}", coin.display(), nets.display())).unwrap()
    }

    fn new_run(&self, kind: Kind, flags: &str, folder: &Path, is_dry: bool) -> Intent {
        let flags = Flags::read(flags);
        let instructions = flags.instructions();
        let Flags { guest, mut settings, .. } = flags;
        let field = match *kind.engines().end() {
            1 => "one",
            2 if guest.is_some() => "one",
            2 => "two",
            _ => "four",
        };
        let heroes = if kind == Kind::Gauntlet { &["one", "two"][..] } else { &[] };
        settings.engines = heroes.iter().chain([&field]).map(|nets| self.engines(nets)).collect();
        settings.engines.extend(guest.map(|guest| EngineSpec::parse(&guest).unwrap()));
        (settings.format, settings.openings.file) = (Some(kind), Some(scripted("kings.sfen")));
        if kind == Kind::Tune {
            let parameter = "name = 'Style'";
            settings.parameters = vec![toml::from_str(parameter).unwrap()];
        }
        if kind == Kind::Screen {
            settings.patches.push(EngineSpec::parse_settings("option.Style=1").unwrap());
        }
        settings.study.vary = (kind == Kind::Sweep).then(|| "Style=1/2".parse().unwrap());
        if kind == Kind::Generate {
            let variety = Variety { random_moves: 2, lines: 1, line_moves: 0, margin: 0 };
            let (file, file_bytes, sieve, in_centipawns, keeps_candidates, written) =
                Default::default();
            settings.data = Some(DataPlan {
                file,
                positions: 1,
                batch: 1,
                file_bytes,
                variety,
                sieve,
                in_centipawns,
                keeps_candidates,
                written,
            });
            settings.openings.file = Some("startpos".into());
        }
        let place = Place::Folder(folder.to_owned());
        let new = NewRun { settings, place, is_dry, ..NewRun::default() };
        Intent { target: Target::New(Box::new(new)), instructions }
    }

    fn stored_run(&self, flags: &str, folder: &Path, adds: bool) -> Intent {
        let flags = Flags::read(flags);
        let changes = Changes {
            watch: flags.settings.watch,
            withdraw: flags.settings.event.withdraw.clone(),
            keep_going: flags.settings.keep_going.is_some(),
            newcomers: Vec::from_iter(adds.then(|| self.engines("late"))),
            ..Changes::default()
        };
        let target = Target::Stored { folder: folder.to_owned(), changes };
        Intent { target, instructions: flags.instructions() }
    }
}

fn scripted(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/scripted").join(name)
}

async fn answer(intent: Intent) -> Answer {
    let plan = plan(intent).await.map_err(|error| error.downcast::<Refusal>().unwrap())?;
    Ok(plan.check()?.0.warnings)
}

#[tokio::test]
async fn every_path_gives_the_answer_of_the_table() {
    let project = Project::new();
    let vacant = project.0.path().join("vacant");
    for (column, kind) in Kind::ALL.into_iter().enumerate() {
        for (row, (flags, letters)) in TABLE.into_iter().enumerate() {
            let new = |more: &str, is_dry| {
                answer(project.new_run(kind, &format!("{flags} {more}"), &vacant, is_dry))
            };
            let first = new("", false).await;
            let letter =
                first.as_ref().map_or(b'-', |found| if found.is_empty() { b'y' } else { b'w' });
            assert_eq!(letter, letters.as_bytes()[column], "{kind:?} {flags}: {first:?}");
            assert_eq!(new("", true).await, first, "a dry run of {kind:?} {flags}");
            // The queue and workers are how a run is played this time, and no part of it.
            if letter != b'y' || row >= TABLE.len() - 2 {
                continue;
            }

            let folder = project.0.path().join(format!("run-{column}-{row}"));
            let planned = plan(project.new_run(kind, flags, &folder, true)).await.unwrap();
            drop(planned.check().unwrap().commit().await.unwrap());
            for more in LATER.into_iter().filter(|&more| more != flags) {
                let (expected, case) = (new(more, true).await, format!("{kind:?} {flags} {more}"));
                if expected.is_err() {
                    assert_eq!(new(more, false).await, expected, "a new run of {case}");
                }
                let resumed = answer(project.stored_run(more, &folder, false)).await;
                assert_eq!(resumed, expected, "resume of {case}");
                let added = answer(project.stored_run(more, &folder, true)).await;
                let is_one_test = kind == Kind::Match && flags == "--elo1 9";
                if kind.takes(Feature::Newcomers) && !is_one_test {
                    assert_eq!(added, expected, "add to {case}");
                } else {
                    assert!(
                        matches!(added, Err(Refusal::Foreign(_, Feature::Newcomers))),
                        "{case}"
                    );
                }
            }
        }
    }
    assert!(!vacant.exists());
}
