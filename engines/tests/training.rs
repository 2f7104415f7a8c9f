//! Self-play and the trainers, from data to weights that an engine loads.

use std::fs;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::path::{Path, PathBuf};

use tachiai_engines::tools::{
    self, Evaluation, GameRecords, Inputs, Losses, Method, Online, Progress, Replay, SelfPlay,
    Training,
};
use tachiai_engines::{Builtin, Error, quick_search};
use tempfile::tempdir;

fn generate(
    out: &Path,
    positions: u64,
    threads: usize,
    progress: &mut dyn FnMut(Progress),
) -> PathBuf {
    let settings = SelfPlay {
        positions,
        depth: 1,
        max_nodes: 500,
        keep_tactical: true,
        threads,
        ..SelfPlay::default()
    };
    let mut engine = Builtin::new("classic").unwrap();
    engine.set_option("USI_Hash", "1").unwrap();
    tools::generate(&engine, &settings, out, progress).unwrap();
    out.into()
}

fn settings(data: &Path, out: PathBuf) -> Training {
    Training {
        data: vec![data.into()],
        out,
        start: None,
        epochs: 2,
        batch: 256,
        rate: 1.0,
        hindsight: 0.0,
        seed: 1,
        threads: 2,
        keeps_epochs: false,
    }
}

fn train_small_net(
    settings: &Training,
    progress: &mut dyn FnMut(Progress),
) -> Result<Losses, Error> {
    tools::train_nnue(settings, (Inputs::Compact, "32x2-8-8", None), 1.0, progress)
}

/// Runs `job` until it is `done` so far, and ends it there as a kill would.
fn interrupt(done: u64, job: impl FnOnce(&mut dyn FnMut(Progress))) {
    let mut watch = |progress: Progress| {
        if progress.done >= done {
            resume_unwind(Box::new(()));
        }
    };
    assert!(catch_unwind(AssertUnwindSafe(|| job(&mut watch))).is_err());
}

fn start_value(kind: &str, folder: &Path) -> i32 {
    let mut engine = Builtin::new(kind).unwrap();
    engine.set_option("EvalDir", folder.to_str().unwrap()).unwrap();
    Evaluation::new(&engine)
        .unwrap()
        .static_value(&Replay::new(&rsshogi::board::hirate_position()).unwrap())
}

#[test]
fn self_play_is_the_same_on_any_number_of_threads() {
    let folder = tempdir().unwrap();
    let [one, three] = [1, 3].map(|threads| {
        fs::read(generate(
            &folder.path().join(format!("{threads}.psv")),
            1500,
            threads,
            &mut |_| {},
        ))
        .unwrap()
    });
    assert!(one == three && one.len() == 1500 * 40);
}

#[test]
fn stopped_self_play_goes_on_with_new_games() {
    let folder = tempdir().unwrap();
    let (out, partial) = (folder.path().join("games.psv"), folder.path().join("games.psv.part"));
    interrupt(500, |progress| drop(generate(&out, 1500, 1, progress)));
    let before = fs::read(&partial).unwrap();
    fs::write(&partial, [&before[..], b"half a record"].concat()).unwrap();
    let after = fs::read(generate(&out, 1500, 1, &mut |_| {})).unwrap();
    assert!(after.starts_with(&before) && after.len() == 1500 * 40);
    assert_ne!(after[before.len()..][..400], before[..400]);
}

#[test]
fn every_trainer_lowers_the_loss_on_games_that_it_has_not_seen() {
    let folder = tempdir().unwrap();
    let data = generate(&folder.path().join("games.psv"), 30_000, 1, &mut |_| {});
    let settings = Training { epochs: 1, ..settings(&data, folder.path().join("weights")) };
    let kp = Training { out: folder.path().join("kp"), ..settings.clone() };
    for losses in [
        train_small_net(&settings, &mut |_| {}),
        tools::train_nnue(&kp, (Inputs::Kp, "32x2-8-8", None), 1.0, &mut |_| {}),
        tools::train_kppt(&settings, 1.0, &mut |_| {}),
        tools::train_policy(&settings, &mut |_| {}),
    ] {
        let Losses { validation_before, validation_after, .. } = losses.unwrap();
        assert!(validation_after.unwrap() < validation_before.unwrap());
    }
    assert!(start_value("kppt", &settings.out).abs() < 500);

    let standard = start_value("nnue", &settings.out);
    fs::remove_file(settings.out.join("nn.bin")).unwrap();
    assert_eq!(start_value("nnue", &settings.out), standard, "nn.compact is the same net");
}

#[test]
fn a_stopped_training_ends_with_the_weights_of_an_unbroken_one() {
    let folder = tempdir().unwrap();
    let data = generate(&folder.path().join("games.psv"), 2000, 1, &mut |_| {});
    let [whole, broken] = ["whole", "broken"].map(|name| settings(&data, folder.path().join(name)));
    train_small_net(&whole, &mut |_| {}).unwrap();
    interrupt(2500, |progress| drop(train_small_net(&broken, progress)));
    let other = train_small_net(&Training { batch: 100, ..broken.clone() }, &mut |_| {});
    assert!(other.unwrap_err().to_string().contains("other settings"));
    let same_size = Training { data: vec![folder.path().join("other.psv")], ..broken.clone() };
    let records = fs::read(&data).unwrap();
    fs::write(&same_size.data[0], [&records[40..], &records[..40]].concat()).unwrap();
    assert!(
        train_small_net(&same_size, &mut |_| {}).unwrap_err().to_string().contains("other data")
    );
    train_small_net(&broken, &mut |progress| assert!(progress.done > 1960)).unwrap();
    assert!(
        fs::read(whole.out.join("nn.bin")).unwrap() == fs::read(broken.out.join("nn.bin")).unwrap()
    );

    let again = train_small_net(&whole, &mut |_| {});
    assert!(again.unwrap_err().to_string().contains("nn.bin: exists already"));
    let copy = Training {
        start: Some(whole.out.clone()),
        rate: 0.0,
        ..settings(&data, folder.path().join("copy"))
    };
    train_small_net(&copy, &mut |_| {}).unwrap();
    assert!(
        fs::read(whole.out.join("nn.bin")).unwrap() == fs::read(copy.out.join("nn.bin")).unwrap()
    );
}

#[test]
fn self_play_starts_most_games_from_its_book() {
    let (folder, handicap) =
        (tempdir().unwrap(), "sfen 4k4/9/ppppppppp/9/9/9/PPPPPPPPP/9/4K4 b - 1001");
    let out = folder.path().join("games.psv");
    let settings = SelfPlay {
        positions: 3000,
        depth: 1,
        openings: vec![handicap.into()],
        ..SelfPlay::default()
    };
    tools::generate(&Builtin::new("classic").unwrap(), &settings, &out, &mut |_| {}).unwrap();
    let plies: Vec<_> = fs::read(out)
        .unwrap()
        .chunks(40)
        .map(|record| u16::from_le_bytes([record[36], record[37]]))
        .collect();
    let from_book = plies.iter().filter(|&&ply| ply > 1000).count();
    assert!((1000..3000).contains(&from_book), "{from_book}");
}

#[test]
fn hindsight_changes_what_is_learnt_and_refuses_shuffled_data() {
    let folder = tempdir().unwrap();
    let data = generate(&folder.path().join("games.psv"), 2000, 1, &mut |_| {});
    let train = |name: &str, hindsight| {
        let settings = Training { hindsight, ..settings(&data, folder.path().join(name)) };
        train_small_net(&settings, &mut |_| {})
    };
    assert_ne!(train("plain", 0.0).unwrap(), train("later", 0.7).unwrap());
    let bytes = fs::read(&data).unwrap();
    let shuffled = (0..2000).flat_map(|at| &bytes[at * 769 % 2000 * 40..][..40]);
    fs::write(&data, shuffled.copied().collect::<Vec<_>>()).unwrap();
    assert!(train("shuffled", 0.7).unwrap_err().to_string().contains("not shuffled"));
}

#[test]
fn online_learning_gives_the_same_weights_after_a_stop_and_on_any_threads() {
    for method in [Method::TdLeaf { lambda: 0.8 }, Method::PgLeaf { temperature: 60.0 }] {
        let folder = tempdir().unwrap();
        let [whole, broken, idle] = [("whole", 1, 1.0), ("broken", 3, 1.0), ("idle", 1, 0.0)].map(
            |(name, threads, rate)| {
                let out = folder.path().join(name);
                Online { method, out, start: None, games: 20, depth: 1, rate, seed: 1, threads }
            },
        );
        interrupt(16, |progress| drop(tools::train_online(&broken, progress)));
        tools::train_online(&broken, &mut |at| assert!(at.done > 16)).unwrap();
        tools::train_online(&whole, &mut |_| {}).unwrap();
        tools::train_online(&idle, &mut |_| {}).unwrap();
        let weights = |settings: &Online| fs::read(settings.out.join("kppt.compact")).unwrap();
        assert!(weights(&whole) == weights(&broken) && weights(&whole) != weights(&idle));
    }
}

#[test]
fn bad_data_is_named_with_its_record() {
    let folder = tempdir().unwrap();
    let good = include_bytes!("fixtures/records.psv");
    let (mut bad_result, mut bad_position) = (good.to_vec(), good.to_vec());
    bad_result[2 * 40 + 38] = 7;
    bad_position[4 * 40..][..32].fill(0xFF);
    for (bytes, complaint) in [
        (&good[..90], "record 3 has 10 of its 40 bytes"),
        (&good[..0], "expected a file of psv or hcpe records"),
        (&bad_result, "record 3 is corrupt: the result is 7"),
        (&bad_position, "record 5 is corrupt"),
    ] {
        let path = folder.path().join("data.psv");
        fs::write(&path, bytes).unwrap();
        let error = tools::train_policy(&settings(&path, folder.path().join("out")), &mut |_| {});
        let error = error.unwrap_err().to_string();
        assert!(error.contains(&format!("data.psv: {complaint}")), "{error}");
    }
}

#[test]
fn bonanza_learns_to_predict_moves_of_games_that_it_has_not_seen() {
    let (mut teacher, mut records) = (quick_search("classic").unwrap(), GameRecords::default());
    for game in 0..30 {
        let (mut position, mut text) =
            (rsshogi::board::hirate_position(), "startpos moves".to_owned());
        for ply in 0..30 {
            // The first moves differ from game to game.
            let rank = [game % 6, game / 6].get(ply).copied().unwrap_or(0);
            let Some(&(mv, _)) = teacher.rank_moves(&position, 200, rank + 1).get(rank) else {
                break;
            };
            text += &format!(" {}", mv.to_usi());
            position.apply_move32(mv);
        }
        records.add(&text).unwrap();
    }
    let folder = tempdir().unwrap();
    let report = tools::train_bonanza(&records, 3, folder.path(), &mut |_| {}).unwrap();
    assert!(report.agreement_after.unwrap() > report.agreement_before.unwrap() + 0.1, "{report:?}");
    assert_eq!(start_value("kppt", folder.path()), 0);

    let broken = tempdir().unwrap();
    interrupt(7, |progress| drop(tools::train_bonanza(&records, 3, broken.path(), progress)));
    tools::train_bonanza(&records, 3, broken.path(), &mut |at| assert!(at.done >= 5)).unwrap();
    let weights = |folder: &Path| fs::read(folder.join("kppt.compact")).unwrap();
    assert!(weights(folder.path()) == weights(broken.path()));
}

#[test]
fn weights_of_version_1_give_the_values_that_they_always_gave() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/weights-v1");
    let load = |kind, option| {
        let mut engine = Builtin::new(kind).unwrap();
        engine.set_option(option, folder).unwrap();
        engine
    };
    let position = rsshogi::board::Position::from_sfen(tools::BENCH_POSITIONS[2]).unwrap();
    let value = |kind| {
        Evaluation::new(&load(kind, "EvalDir"))
            .unwrap()
            .static_value(&Replay::new(&position).unwrap())
    };
    assert_eq!(["nnue", "kppt"].map(value), [69, -616]);
    let search = tools::bench(&load("mcts", "PolicyDir"), &["startpos".into()], None, Some(100));
    assert!(search.unwrap().nodes >= 100);
}
