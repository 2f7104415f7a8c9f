//! `.params` files, in and out.

use super::*;

#[test]
fn real_files_come_back_byte_for_byte_when_nothing_has_moved() {
    let Some(folder) = needs("../shared/data/tuning") else { return };
    for name in ["suisho10.params", "suisho10-new.params"] {
        let (sandbox, file) = (project(), format!("{folder}/{name}"));
        // This engine draws every game.
        let line =
            format!("tune {{}} --engine {{}} --allow-hidden-options --games 8 --out run {TERMS}");
        sandbox.run(&line, &[&file, &scripted("drawer", "")]).expect(0).says("0 of");
        sandbox.run("report run --format params --out back.params", &[]).expect(0);
        assert!(
            std::fs::read(sandbox.path("back.params")).unwrap() == std::fs::read(file).unwrap()
        );
    }
}

#[test]
fn a_tuned_file_keeps_its_comments_and_is_played_by_params() {
    let sandbox = project();
    let frozen = "# 二回目\r\nB, int, 120.4, 0, 200, 5, 0.002 [[NOT USED]]\r\n";
    sandbox.write("own.params", format!("{frozen}A, int, 100, 50, 1000 // gains\r\n"));
    let value = play(&sandbox, &format!("{TUNE} --out run"))["tuning"][0]["option"].clone();
    sandbox.run("report run --format params --out tuned.params", &[]).expect(0);
    let text = sandbox.read("tuned.params");
    assert!(text.starts_with(frozen) && text.ends_with(", 50, 1000 // gains\r\n"), "{text}");
    assert_ne!(value, "100");

    let engine = format!("{},env.LOG=log,params=tuned.params", dice(5));
    sandbox
        .run(&format!("match {{}} {{}} --games 2 --out match {TERMS}"), &[&engine, &dice(4)])
        .expect(0);
    for (name, value) in [("A", value.as_str().unwrap()), ("B", "120")] {
        assert!(sandbox.commands("log").contains(&format!("setoption name {name} value {value}")));
    }
    sandbox.run("report match --format params", &[]).expect(2).says("tune");
}
