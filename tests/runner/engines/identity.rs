//! Whatever names a net, a changed one is refused by `resume` and does not reach the queue.

use super::*;

const FUKAURAOU: &str = "OPTIONS=DNN_Model type string default model.onnx;EvalDir type string default eval;\
    NetworkDelay2 type spin default 1120 min 0 max 9999";
const GIKOU: &str = "OPTIONS=MinThinkingTime type spin default 1000 min 10 max 9999;\
    ByoyomiMargin type spin default 100 min 0 max 9999;FischerMargin type spin default 12000 min 0 max 60000";
const BOOK: &str = "OPTIONS=USI_OwnBook type check default true;BookDir type string default book;\
    BookFile type combo default a.db var a.db var b.db";

/// The scripted engine's variables, the rest of its settings, and a file that decides its play.
const NAMED: [(&str, &str, &str); 14] = [
    (
        "OPTIONS=WeightPath type string default <empty>",
        ",option.WeightPath=nets/w.dat",
        "nets/w.dat",
    ),
    ("OPTIONS=modelfile type filename default nets/c.pth", "", "nets/c.pth"),
    ("OPTIONS=EvalDir type string default eval", "", "eval/net.nnue"),
    ("OPTIONS=EvalDir type string default eval", "", "eval/weights"),
    ("OPTIONS=WeightsFile type string default x", ",option.WeightsFile=nets/*.bin", "nets/a.bin"),
    ("", ",args=-q -w nets/w.txt", "nets/w.txt"),
    ("", ",arg=--weights=w.txt", "w.txt"),
    ("MY_NET=nets/w", "", "nets/w"),
    ("", ",file=data/table.dat", "data/table.dat"),
    (FUKAURAOU, ",option.DNN_Model=a.onnx", "eval/a.onnx"),
    (GIKOU, "", "params.bin"),
    ("ID=Sunfish4", ",tc=10", "eval.bin"),
    (BOOK, ",option.USI_OwnBook=true", "book/a.db"),
    (DLSHOGI, "", "model.onnx.ini"),
];

fn with_file(variables: &str, settings: &str, file: &str) -> (Sandbox, String) {
    let sandbox = Sandbox::new();
    sandbox.write("model.onnx", "");
    sandbox.write(file, "first");
    // A file that is written as the engine starts passes for the engine's own.
    let file = std::fs::File::options().write(true).open(sandbox.path(file)).unwrap();
    file.set_modified(std::time::UNIX_EPOCH + std::time::Duration::from_secs(1 << 30)).unwrap();
    (sandbox, scripted("a", variables) + settings)
}

#[test]
fn a_changed_file_is_refused_by_resume() {
    for (variables, settings, file) in NAMED.into_iter().filter(|case| !case.1.contains('*')) {
        let (sandbox, engine) = with_file(variables, settings, file);
        let listed = play(&sandbox, &engine, "--dry-run").expect(0).stdout.replace('\\', "/");
        assert!(listed.contains(&format!("{file} (SHA-256")), "{listed}");
        play(&sandbox, &engine, "").expect(0);
        sandbox.run("resume run --games 4", &[]).expect(0);
        sandbox.write(file, "second");
        sandbox.run("resume run --games 6", &[]).expect(2).says("has changed (SHA-256");
    }
}

#[cfg(unix)]
#[test]
fn a_queued_run_plays_a_copy_of_each_file() {
    for (variables, settings, file) in NAMED {
        let (sandbox, engine) = with_file(variables, settings, file);
        play(&sandbox, &engine, "--queue").expect(0);
        sandbox.write(file, "second");
        // The copy is hashed again where the engine is told to look, so a wrong path would fail here.
        sandbox.run("queue .", &[]).expect(0);
        let report = sandbox.report("run");
        assert_eq!(
            (&report["games"], &report["warnings"].to_string().contains("another engine")),
            (&2.into(), &false),
            "{file}"
        );
    }
}

#[test]
fn what_an_engine_writes_a_trainers_state_and_an_unused_book_are_no_change() {
    let declared = format!(
        "{BOOK};EvalDir type string default eval;Diary type string default diary.txt;LogFile type string default a.txt;Stats type string default stats.bin"
    );
    let (sandbox, engine) =
        with_file(&format!("{declared},LOG=diary.txt"), ",writes=stats.bin", "eval/nn.bin");
    let others = ["eval/state.bin", "eval/train.log", "book/a.db", "a.txt", "stats.bin"];
    others.iter().for_each(|file| sandbox.write(file, "first"));
    play(&sandbox, &engine, "").expect(0);
    others.iter().for_each(|file| sandbox.write(file, "second"));
    std::fs::remove_file(sandbox.path("eval/state.bin")).unwrap();
    sandbox.run("resume run --games 4", &[]).expect(0);
}

#[test]
fn a_version_stays_when_its_trainers_state_is_deleted() {
    let sandbox = Sandbox::new();
    for file in ["e1/nn.bin", "e1/state.bin", "e2/nn.bin"] {
        sandbox.write(&format!("nets/{file}"), file);
    }
    let nets = scripted("n", "OPTIONS=EvalDir type string default eval") + ",option.EvalDir=nets/*";
    sandbox.run(&format!("roundrobin {{}} {TERMS} --out run"), &[&nets]).expect(0);
    std::fs::remove_file(sandbox.path("nets/e1/state.bin")).unwrap();
    sandbox.run("resume run --games 4", &[]).expect(0);
    assert_eq!(sandbox.games("run").len(), 4);
}

#[test]
fn models_under_evaldir_are_told_apart_matched_and_held_against_their_caches() {
    let (sandbox, engine) = with_file(FUKAURAOU, ",option.DNN_Model=", "eval/a.onnx");
    sandbox.write("eval/b.onnx", "another");
    sandbox.write("eval/a.onnx.0.serialized", "compiled");
    let identity = |model: &str| planned(&sandbox, &format!("{engine}{model}"))["identity"].take();
    assert_eq!(identity("a.onnx")["files"].as_array().unwrap().len(), 2);
    assert_ne!(identity("a.onnx"), identity("b.onnx"));
    assert_ne!(identity("gone.onnx"), identity("lost.onnx"));
    std::fs::remove_file(sandbox.path("model.onnx")).unwrap();
    for pattern in ["*.onnx", "eval/*"] {
        let all =
            sandbox.run("roundrobin {} --dry-run --format json", &[&format!("{engine}{pattern}")]);
        assert_eq!(
            all.expect(0).json()["stages"][0]["engines"].as_array().unwrap().len(),
            2,
            "{pattern}"
        );
    }
    let model = std::fs::File::options().write(true).open(sandbox.path("eval/a.onnx")).unwrap();
    model.set_modified(std::time::SystemTime::now() + std::time::Duration::from_secs(9)).unwrap();
    play(&sandbox, &format!("{engine}a.onnx"), "")
        .expect(2)
        .says("a.onnx.0.serialized is older than its model");
}

#[test]
fn a_net_that_is_replaced_while_it_is_loaded_or_loaded_again_plays_no_game() {
    // The second `isready` in the log is that of the process which is to play, and the fourth is before game 2.
    for (readies, games) in [(2, 0), (4, 1)] {
        let (sandbox, engine) = with_file(
            "OPTIONS=EvalDir type string default eval,READY=1000,LOG=log",
            "",
            "eval/nn.bin",
        );
        let mut run = sandbox
            .spawn(&format!("match {{}} {{}} {TERMS} --out run"), &[&engine, &scripted("b", "")]);
        wait_until("it loads", || sandbox.read("log").matches("isready").count() >= readies);
        sandbox.write("eval/nn.bin", "second");
        assert_eq!((run.code(), sandbox.games("run").len()), (Some(1), games));
        assert!(sandbox.read("errors.log").contains("nn.bin has changed"));
    }
}

#[test]
fn a_path_is_tried_from_the_engines_folder_and_then_from_mine() {
    let sandbox = Sandbox::new();
    sandbox.write("elsewhere/own/nn.bin", "its own");
    sandbox.write("own/nn.bin", "mine");
    sandbox.write("nets/b50/nn.bin", "mine");
    let engine = scripted("a", "OPTIONS=EvalDir type string default eval")
        + ",dir=elsewhere,option.EvalDir=";
    for (value, file) in [("own", "elsewhere/own/nn.bin"), ("nets/b50", "nets/b50/nn.bin")] {
        let found = planned(&sandbox, &format!("{engine}{value}"))["files"][1]["path"].take();
        assert!(same_file::is_same_file(found.as_str().unwrap(), sandbox.path(file)).unwrap());
    }
    play(&sandbox, &(scripted("a", "") + ",file=nowhere"), "")
        .expect(2)
        .says("there is no file `nowhere`");
    play(&sandbox, "classic", "--dry-run").says("no net was found for other");
}

#[test]
fn the_files_of_dlshogi_and_rshogi_give_the_true_options() {
    let (sandbox, engine) = with_file(DLSHOGI, "", "model.onnx.ini");
    sandbox.write("model.onnx.ini", "C_init=127\r\n");
    let c_init = |more: &str| {
        planned(&sandbox, &format!("{engine}{more}"))["identity"]["options"]["C_init"].take()
    };
    assert_eq!([c_init(""), c_init(",option.C_init=150")], ["127", "150"]);
    play(&sandbox, &format!("{engine},option.C_init=144"), "")
        .expect(2)
        .says("model.onnx.ini sets it to 127");

    let program = sandbox.link(&SCRIPTED, "bin/rshogi");
    sandbox.write("bin/spsa.params", "SPSA_A,int,6.7,0,9,1,0.002\n");
    let declared = "NetworkDelay2 type spin default 1 min 0 max 99;SPSAParamsFile type string default <auto>;SPSA_A type spin default 1 min 0 max 9";
    let engine = format!("{},dir=.,env.OPTIONS={declared}", program.display());
    let identity = planned(&sandbox, &engine)["identity"].take();
    assert_eq!(
        [&identity["options"]["SPSA_A"], &identity["files"][1]["name"]],
        ["7", "spsa.params"]
    );
    play(&sandbox, &format!("{engine},option.SPSA_A=2"), "")
        .expect(2)
        .says("spsa.params sets it to 7");
}
