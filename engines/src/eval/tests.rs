mod sfnn;

use std::fs::{self, File};
use std::path::Path;
use std::sync::Arc;

use sha2::{Digest, Sha256};

use super::accumulator::Features;
use super::kppt::tables::{Part, Tables};
use super::kppt::{MappedKppt, Weights};
use super::nnue::{DEFAULT_SCALE, Model, Network, Nnue, Shape};
use super::*;
use crate::Builtin;
use crate::random::Random;
use crate::simd::Simd;

const HALFKP_VALUES: &str = include_str!("../../tests/fixtures/halfkp.tsv");
const KP_VALUES: &str = include_str!("../../tests/fixtures/kp.tsv");
const KPPT_VALUES: &str = include_str!("../../tests/fixtures/kppt.tsv");

fn rows(table: &str) -> Vec<(Board, i32)> {
    counted_rows(table, 202)
}

fn counted_rows(table: &str, count: usize) -> Vec<(Board, i32)> {
    let rows = table.lines().skip(1).map(|row| row.split_once('\t').unwrap());
    let rows: Vec<_> = rows
        .map(|(sfen, value)| (Board::from_sfen(sfen).unwrap(), value.parse().unwrap()))
        .collect();
    assert_eq!(rows.len(), count);
    rows
}

fn assert_values(evaluator: impl Evaluator, table: &str, label: &str) {
    assert_rows(evaluator, &rows(table), label);
}

fn assert_rows(mut evaluator: impl Evaluator, rows: &[(Board, i32)], label: &str) {
    for (row, (board, value)) in rows.iter().enumerate() {
        assert_eq!(evaluator.evaluate_afresh(board), *value, "{label}, row {}", row + 1);
    }
}

fn sum_of_values(mut evaluator: impl Evaluator, table: &str) -> i32 {
    rows(table).iter().map(|(board, _)| evaluator.evaluate_afresh(board)).sum()
}

/// Wanders through game trees as a search does: forward, back, and evaluating only now and then.
fn assert_incremental_is_full(unused: &impl Evaluator) {
    let (mut incremental, mut random) = (unused.clone(), Random::new(7));
    let starts = rows(KP_VALUES).into_iter().skip(180).map(|(board, _)| board);
    for start in starts.chain([Board::start()]) {
        incremental.reset(&start);
        let mut line = vec![start];
        for _ in 0..400 {
            let board = line.last().unwrap();
            if random.below(2) == 0 {
                assert_eq!(incremental.evaluate(board), unused.clone().evaluate_afresh(board));
            }
            // Drops would crowd out the king moves and captures, which are the hard cases.
            let mut moves = board.legal_moves();
            if random.below(2) == 0 {
                moves.retain(|mv| !mv.is_drop());
            }
            match moves.get(random.below(moves.len())) {
                Some(&mv) if random.below(4) > 0 => {
                    incremental.push(board, mv);
                    line.push(board.after(mv));
                }
                _ if line.len() > 1 => {
                    incremental.pop();
                    line.pop();
                }
                _ => {}
            }
        }
    }
}

fn test_file(features: Features, sizes: &str) -> Vec<u8> {
    let mut bytes = Vec::new();
    let net = test_weights::network(Shape::parse(features, sizes).unwrap()).unwrap();
    net.write_standard(&mut bytes).unwrap();
    bytes
}

fn on_each_path(bytes: &[u8]) -> impl Iterator<Item = (&'static str, Nnue)> {
    let net = Arc::new(Model::Plain(Network::parse(bytes).unwrap().into()));
    Simd::available()
        .into_iter()
        .map(move |(name, simd)| (name, Nnue::new(net.clone(), DEFAULT_SCALE, simd)))
}

fn sha256(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}

fn built_in(kind: &str, options: &[(&str, &str)]) -> Result<AnyEvaluator, crate::Error> {
    let mut engine = Builtin::new(kind)?;
    options.iter().try_for_each(|(name, value)| engine.set_option(name, value))?;
    engine.evaluator()
}

#[test]
fn nets_give_yaneuraous_values_on_every_path() {
    for (features, table, digest) in [
        (
            Features::HalfKp,
            HALFKP_VALUES,
            "befc732fee7584da974e1e62a5e649f796932043a4646d924031e9880feabc96",
        ),
        (
            Features::Kp,
            KP_VALUES,
            "64a8a15894c7640877b0e61e8e611899e793de3ab2e0ab4d09ce33976eae9ffb",
        ),
    ] {
        let bytes = test_file(features, "256x2-32-32");
        assert_eq!(sha256(&bytes), digest);
        for (path, nnue) in on_each_path(&bytes) {
            assert_incremental_is_full(&nnue);
            assert_values(nnue, table, path);
        }
    }
}

#[test]
#[ignore = "needs 800 MB of memory"]
fn wide_nets_give_yaneuraous_values_on_every_path() {
    for (sizes, start, sum) in [
        ("512x2-16-32", 412, 5748),
        ("1024x2-8-32", -1177, -34074),
        ("1024x2-8-96", -1934, -147_868),
    ] {
        for (path, mut nnue) in on_each_path(&test_file(Features::HalfKp, sizes)) {
            assert_eq!(nnue.evaluate_afresh(&Board::start()), start, "{sizes} {path}");
            assert_eq!(sum_of_values(nnue, HALFKP_VALUES), sum, "{sizes} {path}");
        }
    }
}

/// The sums are YaneuraOu 8.60's, over the positions of `halfkp.tsv`.
#[test]
#[ignore = "needs 2 GB of memory"]
fn the_relatives_of_halfkp_give_yaneuraous_values_on_every_path() {
    for (features, sum) in [(Features::HalfKpVm, -52411), (Features::HalfKpe9, -93100)] {
        let bytes = test_file(features, "256x2-32-32");

        for (path, nnue) in on_each_path(&bytes) {
            assert_incremental_is_full(&nnue);
            assert_eq!(sum_of_values(nnue, HALFKP_VALUES), sum, "{features:?} {path}");
        }
    }
}

#[test]
fn odd_shapes_are_found_from_the_file_and_agree_on_every_path() {
    for sizes in ["32x2-1-1", "96x2-15-33", "64x2-256-7"] {
        let bytes = test_file(Features::Kp, sizes);
        assert_eq!(Network::parse(&bytes).unwrap().shape.to_string(), format!("K-P {sizes}"));
        let sums: Vec<_> =
            on_each_path(&bytes).map(|(_, nnue)| sum_of_values(nnue, KP_VALUES)).collect();
        assert!(sums.iter().all(|&sum| sum == sums[0]), "{sizes}: {sums:?}");
    }
}

#[test]
fn a_known_shape_with_wrong_hashes_goes_by_its_size() {
    let mut bytes = test_file(Features::Kp, "256x2-32-32");
    let body = bytes.len() - 893_740;
    bytes[body..][..4].fill(0xEE);
    assert_values(on_each_path(&bytes).last().unwrap().1, KP_VALUES, "wrong hash");
}

#[test]
fn a_bad_net_is_refused_with_what_was_expected_and_found() {
    let good = test_file(Features::Kp, "256x2-32-32");
    let body = good.len() - 893_740;
    let sfnn = [&good[..body], &0x5F13_4AB8_u32.to_le_bytes()].concat();
    for (bytes, complaint) in [
        (&good[..0], "header of 12 bytes, found 0"),
        (&good[..20], "found the end of the file"),
        (&good[..body + 1000], "893740 bytes of weights for K-P 256x2-32-32, found 1000"),
        (&good[..good.len() - 1], "893740 bytes of weights for K-P 256x2-32-32, found 893739"),
        (&[&good[..], &[0]].concat(), "found 893741"),
        (&good[1..], "expected NNUE version 0x7AF32F16, found"),
        (&sfnn, "found an SFNN net"),
    ] {
        let error = Network::parse(bytes).err().unwrap();
        assert!(error.contains(complaint), "{error}");
    }
}

#[test]
fn missing_or_short_weight_files_are_named() {
    let folder = tempfile::tempdir().unwrap();
    let complaint = |kind| {
        built_in(kind, &[("EvalDir", folder.path().to_str().unwrap())]).err().unwrap().to_string()
    };
    assert!(complaint("nnue").contains("expected a folder with nn.bin"));
    assert!(complaint("kppt").contains("expected a folder with KPP_synthesized.bin"));
    fs::write(folder.path().join("kppt.compact"), b"TKP9").unwrap();
    assert!(complaint("kppt").contains("kppt.compact: expected the format `TKP1`, found `TKP9`"));
    fs::write(folder.path().join("KK_synthesized.bin"), b"short").unwrap();
    assert!(
        complaint("kppt").contains("KK_synthesized.bin: expected 52488 or 26244 bytes, found 5")
    );
}

#[test]
fn half_size_kppt_files_are_read_by_their_size() {
    let folder = tempfile::tempdir().unwrap();
    let entry = [64i16, 96].map(i16::to_le_bytes).concat();
    fs::write(folder.path().join(Part::Kk.file_name()), entry.repeat(81 * 81)).unwrap();
    for (part, bytes) in [(Part::Kkp, 40_625_712), (Part::Kpp, 388_201_248)] {
        File::create(folder.path().join(part.file_name())).unwrap().set_len(bytes).unwrap();
    }
    let mut kppt = MappedKppt::new(Tables::open(folder.path()).unwrap().into(), Simd::best());
    let mut board = Board::start();
    assert_eq!(kppt.evaluate_afresh(&board), (64 + 96) / 32);
    board.pass();
    assert_eq!(kppt.evaluate_afresh(&board), (-64 + 96) / 32);
}

fn mapped(folder: &Path, simd: Simd) -> MappedKppt {
    MappedKppt::new(Tables::open(folder).unwrap().into(), simd)
}

#[test]
#[ignore = "writes 860 MB"]
fn kppt_gives_yaneuraous_values_on_every_path() {
    let folder = tempfile::tempdir().unwrap();
    test_weights::write_test_kppt(folder.path(), true).unwrap();
    let kk = fs::read(folder.path().join(Part::Kk.file_name())).unwrap();
    assert_eq!(sha256(&kk), "25370ce48ab6a2dbb3b03b9f8f97779e9942c24269c9e47cb9fabadc83d4a311");
    for (path, simd) in Simd::available() {
        assert_values(mapped(folder.path(), simd), KPPT_VALUES, path);
        assert_incremental_is_full(&mapped(folder.path(), simd));
    }
}

#[test]
#[ignore = "writes 470 MB"]
fn kpp_kkpt_gives_yaneuraous_sum_on_every_path() {
    let folder = tempfile::tempdir().unwrap();
    test_weights::write_test_kppt(folder.path(), false).unwrap();
    for (path, simd) in Simd::available() {
        assert_eq!(sum_of_values(mapped(folder.path(), simd), KPPT_VALUES), 125_926, "{path}");
        assert_incremental_is_full(&mapped(folder.path(), simd));
    }
}

#[test]
#[ignore = "writes 860 MB"]
fn the_shipped_kppt_exports_to_files_with_the_same_values() {
    let folder = tempfile::tempdir().unwrap();
    mix::mix_kppt(&[("".into(), 1.0), ("".into(), 3.0)], folder.path()).unwrap();
    let (mut exported, mut shipped) =
        (mapped(folder.path(), Simd::best()), built_in("kppt", &[]).unwrap());
    for (board, _) in rows(KPPT_VALUES) {
        assert_eq!(exported.evaluate_afresh(&board), shipped.evaluate_afresh(&board));
    }
}

#[test]
fn the_shipped_kpp_depends_on_the_king_and_both_pieces() {
    let weights = Weights::load(Path::new("")).unwrap();
    let kpp = |king: usize, piece: usize| {
        let mut row = vec![[0; 2]; pieces::INDICES];
        weights.read_row(Part::Kpp, king * pieces::INDICES + piece, &mut row);
        row
    };
    // Our gold on 7h and on 6g, under a king on 8h and on 2h. A sum of terms for fewer than three
    // pieces would make this difference of differences the same for every second piece.
    let [a, b, c, d] = [kpp(70, 799), kpp(70, 789), kpp(16, 799), kpp(16, 789)];
    let interactions: std::collections::BTreeSet<_> =
        (0..pieces::INDICES).map(|q| a[q][0] - b[q][0] - c[q][0] + d[q][0]).collect();
    assert!(interactions.len() > 100, "{interactions:?}");
}

#[test]
fn the_shipped_weights_update_incrementally_and_agree_on_every_path() {
    for kind in ["nnue", "kppt", "blend"] {
        assert_incremental_is_full(&built_in(kind, &[]).unwrap());
        let sum = |path| sum_of_values(built_in(kind, &[("SIMD", path)]).unwrap(), KP_VALUES);
        assert!(Simd::available().iter().all(|(path, _)| sum(path) == sum("auto")), "{kind}");
    }
}

#[test]
fn every_evaluation_treats_the_colours_alike() {
    for kind in ["material", "classic", "nnue", "kppt", "blend"] {
        let mut evaluator = built_in(kind, &[]).unwrap();
        for row in KP_VALUES.lines().skip(1) {
            let position =
                rsshogi::board::Position::from_sfen(row.split('\t').next().unwrap()).unwrap();
            let [plain, turned] = [&position, &position.to_flipped()].map(|position| {
                evaluator.evaluate_afresh(&Board::from_position(position).unwrap())
            });
            assert_eq!(plain, turned, "{kind} {row}");
        }
    }
}

#[test]
fn a_blend_is_the_weighted_mean_and_tapers_with_progress() {
    let mix = [("Eval1", "classic"), ("Eval2", "material"), ("Weight1", "3"), ("Weight2", "1")];
    let mut fixed = built_in("blend", &mix).unwrap();
    let mut tapered = built_in("blend", &[&mix[..], &[("EndgameWeight1", "0")]].concat()).unwrap();
    let mut members = ["classic", "material"].map(|kind| built_in(kind, &[]).unwrap());
    let mut endgames = 0;
    for (board, _) in &rows(KP_VALUES) {
        let [classic, material] = members.each_mut().map(|member| member.evaluate_afresh(board));
        assert_eq!(fixed.evaluate_afresh(board), (3 * classic + material) / 4);
        if progress::Spear::default().progress(board, board.turn()) == progress::FULL {
            assert_eq!(tapered.evaluate_afresh(board), material);
            endgames += 1;
        }
    }
    assert!(endgames > 0);
    assert!(built_in("blend", &[("Weight1", "0"), ("Weight2", "0")]).is_err());
}

#[test]
fn mixing_averages_related_nets_and_refuses_strangers() {
    let folder = tempfile::tempdir().unwrap();
    let save = |name: &str, change: &dyn Fn(&mut Network)| {
        let mut net =
            test_weights::network(Shape::parse(Features::Kp, "32x2-8-8").unwrap()).unwrap();
        change(&mut net);
        net.save(&folder.path().join(name)).unwrap();
        folder.path().join(name)
    };
    let parent = save("parent", &|net| net.layers[2].biases[0] = 0);
    let child = save("child", &|net| net.layers[2].biases[0] = 400);
    let stranger =
        save("stranger", &|net| (0..512).for_each(|n| net.layers[0].set_weight(n / 64, n % 64, 3)));
    let out = folder.path().join("mixed");
    let error = mix::mix_nnue(&[(parent.clone(), 1.0), (stranger, 1.0)], &out).unwrap_err();
    assert!(error.to_string().contains("shares no ancestor"), "{error}");
    mix::mix_nnue(&[(parent, 3.0), (child, 1.0)], &out).unwrap();
    let expected = save("expected", &|net| net.layers[2].biases[0] = 100);
    assert!(fs::read(out.join("nn.bin")).unwrap() == fs::read(expected.join("nn.bin")).unwrap());
}
