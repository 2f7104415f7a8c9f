//! The planes, the labels and the outputs, against cshogi and onnxruntime.

use std::io::Write;
use std::path::Path;
use std::process::Command;

use super::Network;
use super::onnx::Model;
use super::planes::{BOARD_PLANES, HAND_PLANES, Planes, label};
use crate::board::{Board, Move};

/// `TACHIAI_MODEL` names a model to compare in place of the seeded one.
#[test]
fn planes_labels_and_outputs_equal_those_of_dlshogi_and_onnxruntime() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let python = root.join("target/venv/bin/python");
    if !(cfg!(unix) && python.exists()) {
        assert!(std::env::var_os("TACHIAI_FULL_SUITE").is_none(), "{python:?} is missing");
        return writeln!(std::io::stderr(), "skipped a test: {python:?} is not there").unwrap();
    }
    let run = |script, words: &[&str]| {
        let output = Command::new(&python).arg(root.join(script)).args(words).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    };
    let folder = tempfile::tempdir().unwrap();
    let seeded = folder.path().join("net.onnx").display().to_string();
    run("scripts/residual_net.py", &["2", "16", &seeded]);
    let file = std::env::var("TACHIAI_MODEL").unwrap_or(seeded);
    let models = [false, true].map(|batches| Model::load(file.as_ref(), batches).unwrap());
    let text = run("tests/deep/reference.py", &[&file]);
    let rows: Vec<Vec<_>> = text.lines().map(|line| line.split('|').collect()).collect();
    assert_eq!(rows.len(), 1000);

    let (mut left, mut worst, mut was_set) = (&rows[..], 0f32, [false; BOARD_PLANES + HAND_PLANES]);
    // Batches of every size from 1 up, which the two plans take in turn.
    for size in 1.. {
        let Some(batch) = left.split_off(..size.min(left.len())).filter(|rows| !rows.is_empty())
        else {
            break;
        };
        let mut planes = Planes::default();
        for (index, row) in batch.iter().enumerate() {
            let board = Board::from_sfen(row[0]).unwrap();
            planes.push(&board);
            let inputs =
                [planes.boards[index].as_flattened(), planes.hands[index].as_flattened()].concat();
            let mut expected = vec![0.0; inputs.len()];
            for set in row[1].split(' ').map(|set| set.parse::<usize>().unwrap()) {
                (expected[set], was_set[set / 81]) = (1.0, true);
            }
            assert!(inputs == expected, "the planes of {}", row[0]);
            for (mv, expected) in row[2].split(' ').filter_map(|pair| pair.split_once('=')) {
                let found = label(Move::from_usi(mv).unwrap(), board.turn());
                assert_eq!(found.to_string(), expected, "{mv} in {}", row[0]);
            }
        }
        let outputs = models[size % 2].run(&planes).unwrap();
        assert_eq!(outputs.len(), batch.len());
        for (output, row) in outputs.iter().zip(batch) {
            let expected =
                row[3].split(' ').chain([row[4]]).map(|text| text.parse::<f32>().unwrap());
            let found = output.logits.iter().chain([&output.chance]);
            assert_eq!(found.clone().count(), expected.clone().count());
            worst = found.zip(expected).map(|(a, b)| (a - b).abs()).fold(worst, f32::max);
        }
    }
    assert_eq!(was_set.iter().position(|&is_set| !is_set), None, "a plane was never tried");
    println!("the largest difference is {worst:e}");
    assert!(worst <= 1e-4, "an output differs by {worst}");
}
