//! What each command really prints fits its schema, and every schema is tried.

use std::collections::BTreeSet;
use std::io::{Read, Write};
use std::net::TcpStream;

use crate::schemas;
use crate::support::*;

/// A schema and a command, in an order in which each finds its input. Engines play at `CHEAP`.
const COMMANDS: &str = "
    report          match material classic --games 16 --pv --out runs/match CHEAP
    report          sprt material classic --games 4 --out runs/sprt CHEAP
    report          knockout material classic nnue --games 2 --out runs/knockout CHEAP
    report          swiss material classic nnue --rounds 1 --out runs/swiss CHEAP
    report          screen classic --patch option.UseKillers=false --games 4 --out runs/screen CHEAP
    report          sweep nnue --vary FV_SCALE=16/24 --games 4 --out runs/sweep CHEAP
    report          scale material classic --steps 1 --games 12 --out runs/scale CHEAP
    report          bisect material classic nnue --games 32 --out runs/bisect CHEAP
    dry-run         sweep nnue --vary FV_SCALE=16/24 --confirm --dry-run CHEAP
    report          resume runs/sprt --games 6
    dry-run         sprt material classic --then nodes=200 --on-finish true --dry-run CHEAP
    dry-run         roundrobin nnue,option.EvalDir=nets/* --watch --dry-run CHEAP
    queued          match material classic --games 2 --queue --out later/match CHEAP
    list            queue later
    report          report runs/match --first-move
    report          rate runs/match runs/sprt
    game            export runs/match --format jsonl
    list            list runs
    list-ratings    list runs --ratings
    standings       standings runs/swiss
    standings       standings rounds.csv --rounds 2 --places 2 --next --simulate 10
    chances         wcsc mine=3400 --field 35 --simulate 10
    calibrate       calibrate runs/match --discover --bin 3000 --min-positions 1
    analyse         analyse runs/match problems.sfen --engine material classic --tc nodes=20 --positions 99 --details details
    review          review runs/match --id 1-2 --tc nodes=200
    speed           speed material material --seconds 0.1 --depth 2 --nodes 50
    check           check material
    import          import runs/match --out imported
    stats-elo       stats elo --counts 9,40,51 --elo0 0 --elo1 5
    stats-elo       stats elo --counts 0,0,10
    stats-elo       stats elo --counts 0,10,0 --elo0 0 --elo1 5
    stats-llr       stats llr --counts 21,0,49,0,30
    stats-binomial  stats binomial --wins 0 --games 100
    stats-plan      stats plan
    stats-plan      stats plan --elo 3
    stats-savings   stats savings runs/match
    openings-list   openings list book.sfen
    openings-stats  openings stats book.sfen
    eval            eval material
    mate            mate --nodes 1000 --hash 1
    bench           bench material --depth 2
    blend           blend nnue builtin --out blended
    train-generate  train generate material --positions 300 --depth 1 --out games.psv
    report          train generate material --positions 300 --out games.hcpe3 CHEAP
    dry-run         train generate material --out games.pack --dry-run CHEAP
    train-rescore   train rescore games.psv --engine material --tc depth=1 --shard 1/30 --out again.psv
    train-stats     train stats games.psv games.hcpe3
    openings-grow   openings grow --engine material --tc depth=1 --positions 3 --out grown.db
    train-weights   train policy games.psv --epochs 1 --out policy
    train-bonanza   train bonanza book.sfen --rounds 1 --out bonanza
    train-online    train tdleaf --games 1 --depth 1 --out tdleaf";

const CHEAP: &str = "--tc nodes=100 --openings book.sfen --each option.USI_Hash=1";

/// A schema and an address on the page of the folder `runs`. `RUN/` is the page of one run.
const ADDRESSES: [(&str, &str); 6] = [
    ("api-runs", "/api/runs"),
    ("list-ratings", "/api/ratings"),
    ("api-figures", "RUN/api/figures"),
    ("api-live", "RUN/api/live"),
    ("api-games", "RUN/api/games"),
    ("api-game", "RUN/api/games/ID"),
];

fn commands() -> impl Iterator<Item = (&'static str, &'static str)> {
    COMMANDS.trim().lines().map(|line| line.trim().split_once(' ').unwrap())
}

fn with_inputs() -> Sandbox {
    let sandbox = Sandbox::new();
    let line = |file| format!("startpos moves {file}g{file}f 3c3d\n");
    sandbox.write("book.sfen", (1..=9).map(line).collect::<String>());
    sandbox.write("problems.sfen", "startpos bm 7g7f\n".repeat(50));
    sandbox.write("rounds.csv", "round,black,white,result\n1,a,d,black\n1,b,c,draw\n");
    sandbox.write("positions", "3sks3/9/4S4/9/9/8+B/9/9/4K4 b S2rb4g4n4l18p 1\n");
    sandbox
}

fn get(host: &str, path: &str) -> String {
    let (mut stream, mut answer) = (TcpStream::connect(host).unwrap(), String::new());
    write!(stream, "GET {path} HTTP/1.0\r\nHost: {host}\r\n\r\n").unwrap();
    stream.read_to_string(&mut answer).unwrap();
    answer.split_once("\r\n\r\n").unwrap().1.to_owned()
}

#[test]
fn real_output_fits_its_schema() {
    let (sandbox, mut problems) = (with_inputs(), Vec::new());
    let mut check = |schema: &str, source: &str, output: &str| {
        let problem = schemas::validate(schema, output).err();
        problems.extend(problem.map(|problem| format!("{}: {problem}", source.trim())));
    };
    for (schema, line) in commands() {
        let format = if line.contains("--format") { "" } else { " --format json" };
        let mut command = sandbox.command(&(line.replace("CHEAP", CHEAP) + format), &[]);
        command.stdin(std::fs::File::open(sandbox.path("positions")).unwrap());
        let outcome = Outcome::of(command.output().unwrap());
        // An SPRT that is cut short exits with 4.
        assert!(matches!(outcome.code, 0 | 4), "{line}\n{}", outcome.stderr);
        check(schema, line, &outcome.stdout);
    }

    check("analyse-details", "--details", &sandbox.read("details"));

    let _server = sandbox.spawn("serve runs --listen 0", &[]);
    let host =
        || Some(sandbox.read("errors.log").split_once("http://")?.1.split_once('/')?.0.to_owned());
    wait_until("the page is served", || host().is_some());
    let host = host().unwrap();
    let folder: serde_json::Value = serde_json::from_str(&get(&host, "/api/runs")).unwrap();
    for run in folder["runs"].as_array().unwrap() {
        let link = format!("/{}", run["link"].as_str().unwrap().trim_start_matches('/'));
        let id = sandbox.games(run["folder"].as_str().unwrap())[0]["id"].to_string();
        for (schema, address) in ADDRESSES {
            check(schema, address, &get(&host, &address.replace("ID", &id).replace("RUN/", &link)));
        }
    }
    assert!(problems.is_empty(), "\n{}", problems.join("\n"));
}

#[test]
fn every_schema_is_tried() {
    let tried = commands()
        .chain(ADDRESSES)
        .chain([("analyse-details", "")])
        .map(|(schema, _)| schema.to_owned());
    assert_eq!(BTreeSet::from_iter(tried), BTreeSet::from_iter(schemas::names()));
}
