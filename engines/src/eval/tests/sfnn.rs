use super::super::nnue::sfnn_file::{BLOCK_TAG, KA_ROWS, PROGRESS_HASH, STACK_HASH, layers};
use super::super::test_weights::noise;
use super::*;

const VALUES: &str = include_str!("../../../tests/fixtures/sfnn.tsv");
const PROGRESS_WEIGHTS: usize = 81 * pieces::INDICES;

fn block(file: &mut Vec<u8>, values: impl Iterator<Item = i32>) {
    let mut bytes = Vec::new();
    for value in values {
        match value {
            -64..64 => bytes.push(value as u8 & 127),
            _ => bytes.extend([value as u8 | 128, (value >> 7) as u8 & 127]),
        }
    }
    file.extend([BLOCK_TAG, &(bytes.len() as u32).to_le_bytes(), &bytes].concat());
}

/// The nets that YaneuraOu's values were taken from.
fn net(
    rows: usize,
    width: usize,
    hidden: [usize; 2],
    stacks: u64,
    progress_bias: Option<i32>,
) -> Vec<u8> {
    let text = format!("test net{{LayerStack={stacks}}}");
    let hash = 0x3C20_3B32 ^ progress_bias.map_or(0, |_| PROGRESS_HASH);
    let mut file = [0x7AF3_2F16, hash, text.len() as u32].map(u32::to_le_bytes).concat();
    file.extend([text.as_bytes(), &0x5F13_4AB8_u32.to_le_bytes()].concat());
    block(&mut file, (0..width).map(|at| 45 + noise(0, at, 45)));
    block(&mut file, (0..rows * width).map(|at| noise(1, at, 9)));
    if let Some(bias) = progress_bias {
        file.extend([PROGRESS_HASH.to_le_bytes(), bias.to_le_bytes()].concat());
        file.extend((0..PROGRESS_WEIGHTS).flat_map(|at| noise(2, at, 15_000).to_le_bytes()));
    }
    for stack in 0..stacks {
        file.extend(STACK_HASH.to_le_bytes());
        for ((inputs, outputs), (array, amplitude)) in
            layers(width, hidden).into_iter().zip([(10, 20), (12, 40), (14, 60)])
        {
            let array = array + 6 * stack;
            file.extend((0..outputs).flat_map(|at| (1000 + noise(array, at, 3000)).to_le_bytes()));
            for output in 0..outputs {
                file.extend(
                    (0..inputs)
                        .map(|input| noise(array + 1, output * inputs + input, amplitude) as u8),
                );
                file.resize(file.len() + inputs.next_multiple_of(32) - inputs, 0);
            }
        }
    }
    file
}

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
