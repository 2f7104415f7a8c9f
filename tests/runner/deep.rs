//! The engine `deep`, with models as users bring them.

use crate::support::Sandbox;

#[test]
#[cfg(not(feature = "deep"))]
fn a_build_without_the_feature_says_how_to_get_it() {
    Sandbox::new().run("match deep material --out run", &[]).expect(2).says("--features deep");
}

#[test]
fn a_program_keeps_a_name_that_a_built_in_took_after_0_1() {
    for name in ["deep", "split"] {
        let sandbox = Sandbox::new();
        sandbox.wrapper(name, "");
        let plan = sandbox.run("match {} material --dry-run", &[name]).expect(0).stdout;
        assert_eq!(plan.matches("the built-in ").count(), 1, "{plan}");
    }
}

#[cfg(feature = "deep")]
fn with_models() -> Option<Sandbox> {
    let python = crate::support::installed("target/venv/bin/python")?;
    let (sandbox, script) =
        (Sandbox::new(), format!("{}/tests/deep/models.py", crate::support::ROOT));
    sandbox.shell("\"$1\" -B \"$2\"", &[&python, &script]).expect(0);
    Some(sandbox)
}

#[test]
#[cfg(feature = "deep")]
fn a_model_of_another_form_is_refused_by_name_before_any_game() {
    let Some(sandbox) = with_models() else { return };
    for (name, complaint) in [
        ("other-input", "expected the inputs `input1`, `input2`, found `hands`, `input1`"),
        ("other-output", "found `output_policy`, `wdl`"),
        ("more-planes", "`input2` to be Float [N, 57, 9, 9], found Float [N, 119, 9, 9]"),
        ("half", "found Float16"),
        ("operator", "tract has no operator `Fancy`"),
        ("loose-output", "nothing in the model gives `output_value`"),
        ("no-sigmoid", "after its sigmoid"),
        ("short-policy", "expected `output_policy` to be"),
        ("diverged", "holds NaN"),
        ("outside", "its weights are in another file"),
        ("cut", "expected a whole ONNX model"),
        ("empty", "expected a whole ONNX model"),
        ("absent", "DNN_Model"),
    ] {
        let line = format!("match deep,option.DNN_Model={name}.onnx material --out run");
        let outcome =
            sandbox.run(&line, &[]).expect(2).says(&format!("{name}.onnx: ")).says(complaint);
        let told = &outcome.stderr;
        assert!(told.matches(complaint).count() == 1 && !told.contains('…'), "{told}");
        assert!(!sandbox.path("run").exists(), "{name}");
    }
}

#[test]
#[cfg(feature = "deep")]
fn a_model_plays_alike_whatever_batch_it_was_exported_for() {
    let Some(sandbox) = with_models() else { return };
    let moves = |name| {
        let _ = std::fs::remove_dir_all(sandbox.path("run"));
        let deep = format!("deep,option.DNN_Model={name}.onnx,option.DNN_Batch_Size=4");
        let games = sandbox.play(&deep, "material", "--tc nodes=30 --max-moves 4");
        assert_eq!(games[0]["moves"].as_array().unwrap().len(), 4);
        games[0]["moves"].clone()
    };
    assert_eq!(["one-row", "four-rows"].map(moves), ["good"; 2].map(moves));
}
