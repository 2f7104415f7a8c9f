//! A run knows what its engines really run with.

use serde_json::{Value, json};

use crate::support::*;

/// The options of YaneuraOu that bear on a test. Up to 9.01, its least time is 1000.
fn yaneuraou(name: &str, least_time: u32, more: &str) -> String {
    let options = format!(
        "OPTIONS=NetworkDelay type spin default 120;NetworkDelay2 type spin default 1120;\
         MinimumThinkingTime type spin default 2000 min {least_time};USI_OwnBook type check default true;\
         BookFile type combo default standard_book.db var no_book var standard_book.db;\
         EvalDir type string default eval;FV_SCALE type spin default 16 min 1 max 128;DepthLimit type spin default 0,{more}"
    );
    scripted(name, &options)
}

fn preview(sandbox: &Sandbox, engine: &str, line: &str) -> Value {
    sandbox
        .run(&format!("{line} {{}} material --dry-run --format json"), &[engine])
        .expect(0)
        .json()
}

/// What the first engine would be sent for an option.
fn sent(preview: &Value, name: &str) -> Value {
    let options = preview["plan"]["engines"][0]["options"].as_array().unwrap();
    options.iter().find(|option| option[0] == name).map_or(Value::Null, |option| option[1].clone())
}

#[test]
fn an_option_that_a_file_overrides_is_refused_if_given_or_tuned() {
    let (sandbox, engine) = (Sandbox::new(), yaneuraou("y", 1, ""));
    sandbox.write("engine_options.txt", "\u{feff}evaldir = evalB\r\n");
    sandbox.write("evalB/eval_options.txt", "FV_SCALE 24");
    let given = |option: &str| {
        sandbox.run("match {} material --dry-run", &[&format!("{engine},option.{option}")])
    };
    given("EvalDir=evalA").expect(2).says("engine_options.txt sets it to evalB");
    given("FV_SCALE=16").expect(2).says("eval_options.txt sets it to 24");
    given("FV_SCALE=24").expect(0);
    sandbox.write(
        "t.toml",
        format!("[[engine]]\ncmd = '{}'\n[[parameter]]\nname = 'FV_SCALE'", *SCRIPTED),
    );
    let each = engine.split_once("name=y,").unwrap().1;
    sandbox
        .run("tune t.toml --each {}", &[each])
        .expect(2)
        .says("cannot be tuned")
        .says("eval_options.txt");
}

#[test]
fn without_a_clash_the_true_value_is_noted_stored_counted_and_hashed() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "engine_options.txt",
        "EvalDir = evalB\noption name Threads type spin default 3 min 1 max 8",
    );
    sandbox.write("evalB/nn.bin", "weights");
    let found = preview(&sandbox, &yaneuraou("y", 1, ""), "match");
    let engine = &found["plan"]["engines"][0];
    assert_eq!(
        [sent(&found, "EvalDir"), sent(&found, "Threads"), engine["threads"].clone()],
        [json!("evalB"), json!("3"), json!(3)]
    );
    assert!(engine["files"][2]["path"].as_str().unwrap().contains("evalB"), "{engine}");
    assert!(found["notes"].to_string().contains("runs with Threads=3, from"));
}

#[test]
fn any_engine_is_believed_when_it_reports_an_override_or_an_error() {
    let sandbox = Sandbox::new();
    let engine = scripted("a", "")
        + ",env.SAY=info string engine option override. name = Threads ,, value = 2;info string Error! : no book";
    sandbox
        .run("match {} material", &[&format!("{engine},option.Threads=1")])
        .expect(2)
        .says("sets it to 2");
    let line = "sprt {} {} --games 2 --openings startpos --out run";
    sandbox
        .run(line, &[&engine, &scripted("b", "")])
        .expect(4)
        .says("Warn   | a said, as it got ready: Error! : no book");
}

#[test]
fn the_evaluation_that_an_engine_says_it_loads_is_the_one_hashed() {
    let sandbox = Sandbox::new();
    sandbox.write("eval/nn.bin", "a decoy");
    sandbox.write("beside/eval/nn.bin", "weights");
    let found = preview(
        &sandbox,
        &yaneuraou("y", 1, "SAY=info string loading eval file : beside/eval/nn.bin"),
        "match",
    );
    let files = found["plan"]["engines"][0]["files"].as_array().unwrap();
    assert!(files.len() == 2 && files[1]["path"].as_str().unwrap().contains("beside"), "{files:?}");
}

#[test]
fn own_books_are_off_unless_one_is_given() {
    let (sandbox, engine) = (Sandbox::new(), yaneuraou("y", 1, ""));
    let book = |engine: &str| {
        ["USI_OwnBook", "BookFile"].map(|name| sent(&preview(&sandbox, engine, "match"), name))
    };
    assert_eq!(book(&engine), ["false", "no_book"]);
    assert_eq!(
        book(&format!("{engine},option.BookFile=user_book1.db")),
        [Value::Null, json!("user_book1.db")]
    );
    assert_eq!(book(&scripted("a", "OPTIONS=USI_OwnBook type check default true"))[0], "false");
}

#[test]
fn the_reserve_suits_the_margin_and_an_event_keeps_the_engines_own_settings() {
    let (sandbox, engine) = (Sandbox::new(), yaneuraou("y", 1, ""));
    let settings = |line| {
        let found = preview(&sandbox, &engine, line);
        json!(["NetworkDelay2", "Threads"].map(|name| sent(&found, name)))
    };
    assert_eq!(settings("match --tc 0b1"), json!(["10", "1"]));
    assert_eq!(settings("match --tc 0b1:unit=1:margin=0"), json!(["160", "1"]));
    assert_eq!(settings("wcsc"), json!([null, null]));
    assert_eq!(settings("wcsc --time-scale 0.01"), json!(["61", null]));
}

#[test]
fn a_least_thinking_time_that_the_clock_cannot_afford_is_warned_of() {
    let (sandbox, old) = (Sandbox::new(), yaneuraou("y", 1000, ""));
    let is_warned = |engine: &str, line| {
        preview(&sandbox, engine, line)["warnings"].to_string().contains("MinimumThinkingTime")
    };
    assert!(is_warned(&old, "match --tc 10+0.1") && is_warned(&old, "wcsc --time-scale 0.01"));
    assert!(
        !is_warned(&old, "match --tc 60+1")
            && !is_warned(&yaneuraou("y", 1, ""), "match --tc 10+0.1")
    );
    sandbox.run("check {} --tc 10+0.1", &[&old]).expect(1).says("MinimumThinkingTime");
}

#[test]
fn a_depth_limit_at_fixed_nodes_is_noted() {
    let engine = yaneuraou("y", 1, "") + ",option.DepthLimit=5";
    let found = preview(&Sandbox::new(), &engine, "match --tc nodes=1000");
    assert!(found["notes"].to_string().contains("DepthLimit=5 cuts each search short"));
}

#[test]
fn apery_and_dlshogi_keep_no_seconds_back() {
    let sandbox = Sandbox::new();
    let common = "Time_Margin type spin default 4500;Byoyomi_Margin type spin default 500;OwnBook type check default true;Draw_Ply type spin default 256";
    let apery = scripted("a", &format!("OPTIONS=Eval_Dir type string;{common}"));
    let dlshogi = scripted(
        "d",
        &format!("OPTIONS=DNN_Model type string default m.onnx;UCT_Threads type spin;{common}"),
    );
    sandbox.write("m.onnx.ini", "C_init=144");
    for engine in [&apery, &dlshogi] {
        let found = preview(&sandbox, engine, "match");
        assert_eq!(
            ["Time_Margin", "OwnBook", "Draw_Ply"].map(|name| sent(&found, name)),
            ["10", "false", "320"]
        );
    }
    let engine = &preview(&sandbox, &dlshogi, "match")["plan"]["engines"][0];
    assert!(engine["warmup"] == true && engine["files"].to_string().contains("m.onnx.ini"));
    sandbox.run("match {} material --tc depth=5", &[&dlshogi]).expect(2).says("ignores `go depth`");
}

#[test]
fn users_add_profiles_in_a_file() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "mine.toml",
        "[[profile]]\nname = 'mine'\nid = 'scripted'\noptions = { Threads = 2 }",
    );
    assert_eq!(
        sent(&preview(&sandbox, &scripted("a", ""), "match --profiles mine.toml"), "Threads"),
        "2"
    );
    sandbox.write("mine.toml", "[[profile]]\nname = 'mine'\noption = 2");
    sandbox
        .run("check material --profiles mine.toml", &[])
        .expect(2)
        .says("mine.toml:3")
        .says("`options`");
}

#[test]
fn a_choice_may_be_called_default() {
    let engine = scripted("a", "OPTIONS=Style type combo default default var default var sharp")
        + ",option.Style=default";
    assert_eq!(sent(&preview(&Sandbox::new(), &engine, "match"), "Style"), "default");
}

#[cfg(unix)]
#[test]
fn a_program_on_the_path_runs_in_the_users_folder() {
    let sandbox = Sandbox::new();
    sandbox.write("engine.sh", format!("exec {}", *SCRIPTED));
    assert_eq!(sandbox.play("sh,arg=engine.sh", &scripted("b", ""), "").len(), 2);
}
