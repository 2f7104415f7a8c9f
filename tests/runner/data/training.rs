//! Fine-tuning that keeps a net what it is.

use crate::support::*;

const OPTIONS: &str = "FV_SCALE 24\r\nOther 1\r\n";

fn values(sandbox: &Sandbox, net: &str) -> Vec<i16> {
    let mut command = sandbox.command(&format!("eval nnue --eval-dir {net}"), &[]);
    command.stdin(std::fs::File::open(sandbox.path("positions.sfen")).unwrap());
    let lines = Outcome::of(command.output().unwrap()).expect(0).stdout;
    lines.lines().map(|line| line.parse().unwrap()).collect()
}

fn size(sandbox: &Sandbox, net: &str) -> f64 {
    values(sandbox, net).into_iter().map(|value| f64::from(value).abs()).sum()
}

/// Writes `own.psv`, whose scores are the static values of the net.
fn write_own_values(sandbox: &Sandbox) {
    let games = sandbox.play(
        "nnue",
        "kppt",
        "--tc depth=1 --games 40 --openings bundled --seed 1 --max-moves 90",
    );
    let lines = games.iter().flat_map(|game| {
        let moves = game["moves"].as_array().unwrap().iter().map(|mv| mv.as_str().unwrap());
        let (moves, first) =
            (Vec::from_iter(moves), game["opening_plies"].as_u64().unwrap() as usize);
        (first..moves.len())
            .map(move |plies| format!("startpos moves {}\n", moves[..plies].join(" ")))
    });
    sandbox.write("lines.sfen", lines.collect::<String>());
    sandbox.write("positions.sfen", sandbox.run("openings list lines.sfen", &[]).expect(0).stdout);
    sandbox.run("export run --format psv --out searched.psv", &[]).expect(0);
    let (mut data, values) = (super::bytes(sandbox, "searched.psv"), values(sandbox, "net"));
    assert_eq!(data.len(), 40 * values.len());
    data.chunks_mut(40)
        .zip(values)
        .for_each(|(record, value)| record[32..34].copy_from_slice(&value.to_le_bytes()));
    sandbox.write("own.psv", data);
}

#[test]
fn a_net_keeps_its_scale_and_its_options() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "net/nn.compact",
        std::fs::read(format!("{ROOT}/engines/weights/nn.compact")).unwrap(),
    );
    sandbox.write("net/eval_options.txt", OPTIONS);
    write_own_values(&sandbox);
    let train = "train nnue own.psv --from net --lambda 1 --epochs 2 --batch 32 --rate 0.3";
    sandbox.run(&format!("{train} --keep-epochs --out tuned"), &[]).expect(0);
    let ratio = size(&sandbox, "tuned") / size(&sandbox, "net");
    assert!((0.95..1.05).contains(&ratio), "{ratio}");
    for folder in ["tuned", "tuned/epoch-1", "tuned/epoch-2"] {
        assert_eq!(sandbox.read(&format!("{folder}/eval_options.txt")), OPTIONS);
    }
    assert_eq!(size(&sandbox, "tuned/epoch-2"), size(&sandbox, "tuned"));

    sandbox
        .run(&format!("{} --fv-scale 20 --out wild", train.replace("0.3", "50")), &[])
        .expect(0)
        .says("made the validation loss worse");
    assert_eq!(sandbox.read("wild/eval_options.txt"), "Other 1\nFV_SCALE 20\n");
    sandbox.run("blend nnue net tuned --out mixed", &[]).expect(0);
    assert_eq!(sandbox.read("mixed/eval_options.txt"), OPTIONS);
    sandbox
        .run("blend nnue builtin tuned --out unequal", &[])
        .expect(2)
        .says("FV_SCALE is 16 and 24");
}
