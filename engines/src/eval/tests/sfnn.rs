use super::super::nnue::sfnn_file::KA_ROWS;
use super::super::nnue::stacks::Rule;
use super::super::test_weights::{PROGRESS_WEIGHTS, noise, sfnn as net, sfnn_with};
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
fn each_rule_for_stacks_gives_yaneuraous_values() {
    let rows: Vec<Vec<&str>> = include_str!("../../../tests/fixtures/stacks.tsv")
        .lines()
        .map(|row| row.split('\t').collect())
        .collect();
    for (column, name) in rows[0].iter().enumerate().skip(1) {
        let table: String =
            rows.iter().map(|cells| format!("{}\t{}\n", cells[0], cells[column])).collect();
        // These need no option, since no other rule has as many stacks.
        let option = if ["none", "k21k21", "k29k29"].contains(name) { "" } else { name };
        let evaluator =
            load(&[("nn.bin", &sfnn_with(Rule::parse(name).unwrap()))], &[("SfnnStacks", option)]);
        assert_rows(evaluator.unwrap(), &counted_rows(&table, 120), name);
    }
}

fn progress_file() -> Vec<u8> {
    let weight = |at| (f64::from(noise(2, at, 15_000)) / 65536.0).to_le_bytes();
    (0..PROGRESS_WEIGHTS).flat_map(weight).collect()
}

#[test]
fn nine_stacks_beside_progress_weights_need_a_word_on_their_rule() {
    let [nine, eight] =
        [(9, None), (8, Some(0))].map(|(stacks, bias)| net(KA_ROWS, 64, [8, 32], stacks, bias));
    let sum = |files: &[(&str, &[u8])], stacks| {
        load(files, &[("SfnnStacks", stacks)]).map(|net| sum_of_values(net, KP_VALUES))
    };
    let (by_kings, by_progress) = (sum(&[("nn.bin", &nine)], ""), sum(&[("nn.bin", &eight)], ""));
    let files = [
        ("nn.bin", &nine[..]),
        ("progress.bin", &progress_file()),
        ("eval_options.txt", b"LS_BUCKET_MODE progress8kpabs\r\n"),
    ];
    assert!(sum(&files[..2], "").unwrap_err().contains("by progress8 or k3k3;"));
    assert!(sum(&files, "k9k9").unwrap_err().contains("expected 81 stacks"));
    assert!(by_kings.is_ok() && by_progress.is_ok() && by_kings != by_progress);
    assert_eq!([sum(&files, ""), sum(&files, "k3k3")], [by_progress, by_kings]);
}

/// The same net with another description.
fn described(net: &[u8], text: &str) -> Vec<u8> {
    let end = 12 + u32::from_le_bytes(net[8..12].try_into().unwrap()) as usize;
    [&net[..8], &(text.len() as u32).to_le_bytes(), text.as_bytes(), &net[end..]].concat()
}

#[test]
fn a_description_can_name_the_rule_the_scale_or_an_activation_that_is_refused() {
    let sum = |net: &[u8], options: &[(&str, &str)]| {
        load(&[("nn.bin", net)], options).map(|net| sum_of_values(net, KP_VALUES))
    };
    let stacked = net(KA_ROWS, 64, [7, 32], 81, None);
    let named = sum(&described(&stacked, "Network=SFNN_ka2_64_7_32_k9k9z{LayerStack=81}"), &[]);
    assert_eq!(named.unwrap(), sum(&stacked, &[("SfnnStacks", "k9k9z")]).unwrap());

    let by_progress = described(&net(KA_ROWS, 64, [7, 32], 4, None), "SFNN_ka2_64_7_32_progress4");
    assert!(sum(&by_progress, &[]).unwrap_err().contains("needs the progress.bin"));

    let (mut plain, shape) = (Vec::new(), Shape::parse(Features::Kp, "32x2-8-8").unwrap());
    test_weights::network(shape).unwrap().write_standard(&mut plain).unwrap();
    assert_eq!(
        sum(&described(&plain, "Features=K+P,fv_scale=27,qa=127"), &[]).unwrap(),
        sum(&plain, &[("FV_SCALE", "27")]).unwrap()
    );
    for found in ["SqrClippedReLU", "qa=255"] {
        assert!(
            sum(&described(&plain, &format!("Network=[{found}]")), &[])
                .unwrap_err()
                .contains(&format!("found {found}"))
        );
    }
}

#[test]
fn a_net_may_be_a_file_alone() {
    let (folder, bytes) = (tempfile::tempdir().unwrap(), net(KA_ROWS, 64, [7, 32], 1, None));
    let path = folder.path().join("run-10.bin");
    fs::write(&path, &bytes).unwrap();
    let alone = || built_in("nnue", &[("EvalDir", path.to_str().unwrap())]);
    assert_eq!(
        sum_of_values(alone().unwrap(), KP_VALUES),
        sum_of_values(load(&[("nn.bin", &bytes)], &[]).unwrap(), KP_VALUES)
    );
    fs::write(folder.path().join("eval_options.txt"), "FV_SCALE 24").unwrap();
    assert!(alone().err().unwrap().to_string().contains("set the option FV_SCALE"));
}

#[test]
fn progress_weights_may_lie_beside_the_net() {
    let [inside, without] = [Some(0), None].map(|bias| net(KA_ROWS, 64, [8, 32], 8, bias));
    let weights = progress_file();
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
        (net(KA_ROWS, 64, [7, 32], 5, None), "found 5 stacks;"),
        (net(KA_ROWS, 64, [7, 32], 81, None), "by k9k9 or k9k9z;"),
        (net(KA_ROWS, 64, [7, 32], 72, Some(0)), "by k3k3_progress8 or hand4_k3k3_progress2;"),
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

#[test]
fn a_net_cut_anywhere_in_its_stacks_never_passes_for_another_shape() {
    let [one, two, nine] = [1, 2, 9].map(|stacks| net(KA_ROWS, 64, [7, 32], stacks, None));
    let stack = two.len() - one.len();
    for cut in (1..1200).chain(8 * stack - 8..9 * stack).filter(|cut| cut % 4 == 0 || cut % 7 == 0)
    {
        // Whole stacks are another net, and nothing in the file says that there were more.
        if cut % stack != 0 {
            let error = load(&[("nn.bin", &nine[..nine.len() - cut])], &[]).err();
            assert!(error.is_some_and(|error| error.contains("cut short")), "{cut}");
        }
    }
}
