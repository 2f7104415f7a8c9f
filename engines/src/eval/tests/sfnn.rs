use super::super::nnue::sfnn_file::KA_ROWS;
use super::super::test_weights::{PROGRESS_WEIGHTS, noise, sfnn as net};
use super::*;

const VALUES: &str = include_str!("../../../tests/fixtures/sfnn.tsv");

fn load(files: &[(&str, &[u8])], options: &[(&str, &str)]) -> Result<AnyEvaluator, String> {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, bytes)| fs::write(folder.path().join(name), bytes).unwrap());
    let options = [&[("EvalDir", folder.path().to_str().unwrap())], options].concat();
    built_in("nnue", &options).map_err(|error| error.to_string())
}

#[test]
fn each_kind_gives_yaneuraous_values_on_every_path() {
    let nets = [
        (net(Features::HalfKaHm.rows(), 256, [15, 32], 9, None), "39f8a89059e2f92e"),
        (net(Features::HalfKa.rows(), 128, [7, 64], 9, None), "530950d02f4501ec"),
        (net(KA_ROWS, 256, [8, 64], 8, Some(1000)), "fd939f30e8ccafb8"),
    ];
    for (column, (bytes, digest)) in nets.iter().enumerate() {
        assert_eq!(&sha256(bytes)[..16], *digest);
        let cells = VALUES.lines().map(|row| row.split('\t').collect::<Vec<_>>());
        let table: String =
            cells.map(|cells| format!("{}\t{}\n", cells[0], cells[column + 1])).collect();
        for (path, _) in Simd::available() {
            let evaluator = load(&[("nn.bin", bytes)], &[("SIMD", path)]).unwrap();
            assert_incremental_is_full(&evaluator);
            assert_values(evaluator, &table, path);
        }
    }
}

#[test]
fn progress_weights_may_lie_beside_the_net() {
    let [inside, without] = [Some(0), None].map(|bias| net(KA_ROWS, 64, [8, 32], 8, bias));
    let weights: Vec<u8> = (0..PROGRESS_WEIGHTS)
        .flat_map(|at| (f64::from(noise(2, at, 15_000)) / 65536.0).to_le_bytes())
        .collect();
    let sum = |files: &[(&str, &[u8])]| load(files, &[]).map(|net| sum_of_values(net, KP_VALUES));
    assert_eq!(
        sum(&[("nn.bin", &without), ("progress.bin", &weights)]),
        Ok(sum(&[("nn.bin", &inside)]).unwrap())
    );
    assert!(sum(&[("nn.bin", &without)]).unwrap_err().contains("needs the progress.bin"));
    assert!(
        sum(&[("nn.bin", &without), ("progress.bin", &weights[8..])])
            .unwrap_err()
            .contains("bytes in progress.bin")
    );
}

#[test]
fn the_authors_scale_holds_unless_the_user_gives_one() {
    let bytes = net(KA_ROWS, 64, [7, 32], 9, None);
    let sum = |text: &str, options| {
        sum_of_values(
            load(&[("nn.bin", &bytes), ("eval_options.txt", text.as_bytes())], options).unwrap(),
            KP_VALUES,
        )
    };
    assert_eq!(sum("\u{feff}FV_SCALE 40\r\n", &[]), sum("", &[("FV_SCALE", "40")]));
    assert_eq!(sum("FV_SCALE 40", &[("FV_SCALE", "16")]), sum("", &[]));
    assert_ne!(sum("FV_SCALE 40", &[]), sum("", &[]));
}

#[test]
fn a_bad_net_is_refused_in_one_line() {
    let good = net(KA_ROWS, 64, [7, 32], 9, None);
    let spoilt = |at: usize, bytes: &[u8]| [&good[..at], bytes, &good[at + bytes.len()..]].concat();
    let doubtful = spoilt(good.len() - 37, &[1]);
    for (bytes, complaint) in [
        (good[..5000].to_vec(), "bytes of weights, found"),
        (good[..good.len() - 1].to_vec(), "cut short"),
        (spoilt(5000, &[255; 4]), "found 1790.9 rows"),
        (net(KA_ROWS + 1, 64, [7, 32], 9, None), "found 1792.0 rows"),
        (net(KA_ROWS, 64, [7, 32], 4, None), "found 4;"),
        (net(KA_ROWS, 32, [7, 32], 9, None), "multiple of 64, found 32"),
        (doubtful.clone(), "7-32 or 8-32"),
    ] {
        let error = load(&[("nn.bin", &bytes)], &[]).err().unwrap();
        assert!(error.contains(complaint) && !error.contains('\n'), "{error}");
    }
    assert!(load(&[("nn.bin", &doubtful)], &[("SfnnHidden", "7-32")]).is_ok());
    let mut random = Random::new(1);
    for _ in 0..200 {
        assert!(load(&[("nn.bin", &good[..random.below(good.len())])], &[]).is_err());
    }
}
