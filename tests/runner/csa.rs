//! The CSA server and `connect`, on loopback.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::time::Duration;

use crate::support::*;

struct Peer(BufReader<TcpStream>);

impl Peer {
    fn new(stream: TcpStream) -> Self {
        stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        Self(BufReader::new(stream))
    }

    fn dial(address: &str) -> Self {
        Self::new(TcpStream::connect(address).unwrap())
    }

    fn log_in(address: &str) -> Self {
        let mut peer = Self::dial(address);
        peer.say("LOGIN guest hunter2\r");
        peer.hears(&["LOGIN:guest OK"]);
        peer
    }

    fn say(&mut self, line: &str) {
        self.0.get_mut().write_all(format!("{line}\n").as_bytes()).unwrap();
    }

    fn line(&mut self) -> String {
        let mut line = String::new();
        assert!(self.0.read_line(&mut line).unwrap() > 0, "the connection was closed");
        line.trim_end().to_owned()
    }

    /// Each of the next lines starts as given.
    #[track_caller]
    fn hears(&mut self, starts: &[&str]) {
        for start in starts {
            let line = self.line();
            assert!(line.starts_with(start), "`{line}` is not `{start}`");
        }
    }

    fn summary(&mut self) -> String {
        std::iter::repeat_with(|| self.line())
            .take_while(|line| line != "END Game_Summary")
            .collect::<Vec<_>>()
            .join("|")
    }

    fn agree(&mut self) -> String {
        let summary = self.summary();
        self.say("AGREE");
        self.hears(&["START:"]);
        summary
    }
}

/// Starts a match of `csa:guest` against `opponent`, and returns it with its address.
fn serve(sandbox: &Sandbox, opponent: &str, flags: &str) -> (Running, String) {
    let runner = sandbox.spawn(
        &format!("match csa:guest,password=hunter2 {{}} --listen 127.0.0.1:0 --out run {flags}"),
        &[opponent],
    );
    let address = || {
        sandbox
            .read("errors.log")
            .lines()
            .find_map(|line| Some(line.strip_prefix("CSA players log in at ")?.to_owned()))
    };
    wait_until("the server listens", || address().is_some());
    (runner, address().unwrap())
}

#[test]
fn each_ending_is_announced_and_a_dropped_connection_loses_one_game() {
    let sandbox = Sandbox::new();
    let (mut runner, address) = serve(
        &sandbox,
        &scripted("home", "THINK=200"),
        "--games 6 --concurrency 1 --tc 0b2:unit=1 --openings startpos",
    );
    let mut stranger = Peer::dial(&address);
    stranger.say("LOGIN guest wrong");
    stranger.hears(&["LOGIN:incorrect"]);

    let mut guest = Peer::log_in(&address);
    let summary = guest.summary();
    assert!(
        summary.contains("Name+:guest|Name-:home|Your_Turn:+|")
            && summary.contains("Time_Unit:1sec|Total_Time:0|Byoyomi:2|"),
        "{summary}"
    );
    guest.say("REJECT");
    guest.hears(&["REJECT:"]);
    guest.agree();
    guest.say("\n+5958OU,'* 77 -5152OU");
    guest.hears(&["", "+5958OU,T0", "-5152OU,T"]);
    guest.say("+5855OU");
    guest.hears(&["#ILLEGAL_MOVE", "#LOSE"]);

    guest.agree();
    guest.hears(&["+5958OU"]);
    drop(guest);

    let mut guest = Peer::log_in(&address);
    guest.agree();
    guest.hears(&["#TIME_UP", "#LOSE"]);
    guest.say("+5958OU");
    guest.summary();
    guest.say("AGREE\n-5152OU");
    guest.hears(&["START:", "#ILLEGAL_ACTION", "#LOSE"]);
    guest.agree();
    guest.say("%KACHI");
    guest.hears(&["%KACHI", "#ILLEGAL_MOVE", "#LOSE"]);
    guest.agree();
    guest.hears(&["+5958OU"]);
    guest.say("%TORYO");
    guest.hears(&["%TORYO", "#RESIGN", "#LOSE"]);
    assert_eq!(runner.code(), Some(0));

    let games = sandbox.games("run");
    let expected = [
        "white illegal_move 2",
        "black crash 1",
        "white time 0",
        "black illegal_move 0",
        "white false_declaration 0",
        "black resign 1",
    ];
    assert_eq!(endings(&games), expected);
    assert_eq!(games[0]["searches"][0]["score"], 77);
    for file in std::fs::read_dir(sandbox.path("run")).unwrap() {
        assert!(
            !String::from_utf8_lossy(&std::fs::read(file.unwrap().path()).unwrap())
                .contains("hunter2")
        );
    }
    sandbox.run("resume run --games 8", &[]).expect(2).says("--password guest=WORD");
}

#[test]
fn a_client_that_hangs_up_on_every_offer_stops_the_run() {
    let sandbox = Sandbox::new();
    let (mut runner, address) = serve(&sandbox, "material", "--games 2");
    (0..5).for_each(|_| drop(Peer::log_in(&address).summary()));
    assert_eq!(runner.code(), Some(1));
    assert!(
        sandbox.read("errors.log").contains("5 times in a row") && sandbox.games("run").is_empty()
    );
}

#[test]
fn silent_flooding_and_surplus_connections_do_not_stall_a_game() {
    let sandbox = Sandbox::new();
    let (mut runner, address) =
        serve(&sandbox, &scripted("home", ""), "--games 1 --max-moves 2 --openings startpos");
    let _silent: Vec<Peer> = (0..150).map(|_| Peer::dial(&address)).collect();
    let _half_open = Peer::log_in(&address);
    let mut guest = Peer::log_in(&address);
    guest.agree();
    for flood in [vec![b'x'; 1 << 20], b"\n".repeat(1 << 20), b"AGREE\n".repeat(1 << 16)] {
        let _ = Peer::log_in(&address).0.get_mut().write_all(&flood);
    }
    guest.say("+5958OU");
    guest.hears(&["+5958OU", "-5152OU", "#MAX_MOVES", "#CENSORED"]);
    assert_eq!(runner.code(), Some(0));
}

#[test]
fn connect_plays_against_our_server_and_both_sides_store_the_same_games() {
    let sandbox = Sandbox::new();
    let (mut runner, address) =
        serve(&sandbox, "material,tc=nodes=300", "--games 2 --tc 0.5+0.02 --margin 5 --seed 1");
    let connect = |password| {
        sandbox.run("connect classic --user guest --games 2 --comments --out ours --server {} --password {}", &[&address, password])
    };
    connect("wrong").expect(2).says("refused the login");
    connect("hunter2").expect(0);
    assert_eq!(runner.code(), Some(0));
    for (theirs, ours) in sandbox.games("run").iter().zip(sandbox.games("ours")) {
        assert!(
            ["black", "moves", "result", "reason"].iter().all(|field| theirs[field] == ours[field]),
            "{theirs}\n{ours}"
        );
        let scores = |game: &serde_json::Value| {
            game["searches"]
                .as_array()
                .unwrap()
                .iter()
                .filter(|search| !search["score"].is_null())
                .count()
        };
        assert!(scores(&ours) > 0 && scores(theirs) > scores(&ours));
    }
}

#[test]
fn connect_copes_with_shogi_servers_ways() {
    let sandbox = Sandbox::new();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let line = "connect {} --user me --games 2 --password floodgate-300-10F,x --keep-alive 1 --out ours --server {}";
    let engine = scripted(
        "me",
        "LOG=log,MOVES=5i5h 5a5b 5h5i win,PONDER=hit,INFO=info score cp 30 pv 5a5b 5h5i rep_draw",
    );
    let mut client = sandbox.spawn(line, &[&engine, &listener.local_addr().unwrap().to_string()]);
    let next_game = |position: &str| {
        let mut server = Peer::new(listener.accept().unwrap().0);
        server.hears(&["LOGIN me floodgate-300-10F,x"]);
        server.say("LOGIN:me OK");
        assert_eq!(server.line(), "");
        server.say(&format!(
            "\nBEGIN Game_Summary\nName+:them\nName-:me\nYour_Turn:-\nTo_Move:+\nMax_Moves:0\nNovelty:1\nBEGIN Time\nTime_Unit:1sec\n\
             Total_Time:300\nIncrement:10\nEND Time\nBEGIN Position\n{position}\nEND Position\nEND Game_Summary"
        ));
        while server.line() != "AGREE" {}
        server.say("START:g");
        server
    };
    let said = |server: &mut Peer| {
        std::iter::repeat_with(|| server.line()).find(|line| !line.is_empty()).unwrap()
    };

    let mut server = next_game("PI\n+\n+5958OU,T1");
    assert_eq!(said(&mut server), "-5152OU,'* -30 +5859OU");
    server.say("-5152OU,T4\n##[CHAT] hello\n#NOVELTY\n+5859OU,T2");
    assert_eq!(said(&mut server), "%KACHI");
    server.say("%KACHI,T1\n%KACHI\n#ILLEGAL_MOVE\n#LOSE");
    drop(server);

    // It sees no mate, and waits for a resignation.
    let mut server = next_game("P-91OU\nP+19OU83KI00KI\n+");
    server.say("+0082KI,T1");
    assert_eq!(said(&mut server), "%TORYO");
    server.say("%TORYO\n#RESIGN\n#LOSE");
    assert_eq!(client.code(), Some(0));

    assert_eq!(endings(&sandbox.games("ours")), ["black false_declaration 3", "black checkmate 1"]);
    let commands = sandbox.commands("log");
    for expected in [
        "go btime 309000 wtime 299500 binc 10000 winc 10000",
        "go ponder btime 309000 wtime 305500 binc 10000 winc 10000",
        "ponderhit",
    ] {
        assert!(commands.iter().any(|command| command == expected), "{commands:?}");
    }
}

#[test]
fn python_shogis_client_plays_whole_games() {
    let Some(python) = installed("target/venv/bin/python") else { return };
    let sandbox = Sandbox::new();
    let (mut runner, address) =
        serve(&sandbox, "classic,tc=nodes=2000", "--games 2 --tc 60b5:unit=1 --openings startpos");
    let script = format!("{ROOT}/tests/scripted/python_shogi_client.py");
    sandbox
        .shell(r#""$1" "$2" "$3" guest hunter2 2"#, &[&python, &script, &address])
        .expect(0)
        .says("LOSE\nLOSE\n");
    assert_eq!(runner.code(), Some(0));
    let games = sandbox.games("run");
    assert!(games.iter().all(|game| game["reason"] == "checkmate"), "{games:?}");
}

#[test]
fn a_remote_player_needs_a_clock_a_valid_name_and_to_turn_up() {
    let sandbox = Sandbox::new();
    sandbox.run("match csa:a classic --tc nodes=5", &[]).expect(2).says("needs a clock");
    sandbox.run("match csa:a/b classic", &[]).expect(2).says("not a CSA login name");
    sandbox
        .run("match csa:a classic --listen 127.0.0.1:0 --login-timeout 0.3", &[])
        .expect(1)
        .says("did not log in");
}
