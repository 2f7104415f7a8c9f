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
        "--games 6 --concurrency 1 --tc 0b2:unit=1 --openings startpos --keep-going",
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

/// Behaves as shogi-server 86bf813 was seen to, with `connect` as gote.
struct ShogiServer(TcpListener);

impl ShogiServer {
    fn new() -> Self {
        Self(TcpListener::bind("127.0.0.1:0").unwrap())
    }

    fn connect(&self, sandbox: &Sandbox, engine: &str, flags: &str) -> Running {
        let line = format!(
            "connect {{}} --user me --password floodgate-300-10F,x --out ours --server {{}} {flags}"
        );
        sandbox.spawn(&line, &[engine, &self.0.local_addr().unwrap().to_string()])
    }

    /// Answers the next login, and leaves the connection open even after a refusal.
    fn answer_login(&self, answer: &str) -> Peer {
        let mut accepted = None;
        self.0.set_nonblocking(true).unwrap();
        wait_until("the client calls", || {
            accepted = self.0.accept().ok();
            accepted.is_some()
        });
        let stream = accepted.unwrap().0;
        stream.set_nonblocking(false).unwrap();
        let mut client = Peer::new(stream);
        client.hears(&["LOGIN me floodgate-300-10F,x"]);
        client.say(answer);
        client
    }

    fn next_game(&self, position: &str) -> Peer {
        let mut client = self.answer_login("LOGIN:me OK");
        client.offer(position);
        client.say(&format!("START:{GAME_ID}"));
        client
    }
}

const GAME_ID: &str = "event+floodgate-300-10F+them+me+20260505103000";
const AFTER_ONE_MOVE: &str = "PI\n+\n+5958OU,T1";

impl Peer {
    /// The next line, with keep-alives answered.
    fn said(&mut self) -> String {
        loop {
            match self.line() {
                line if line.is_empty() => self.say(""),
                line => return line,
            }
        }
    }

    fn offer(&mut self, position: &str) {
        self.say(&format!(
            "BEGIN Game_Summary\nProtocol_Version:1.2\nProtocol_Mode:Server\nFormat:Shogi 1.0\nDeclaration:Jishogi 1.1\n\
             Game_ID:{GAME_ID}\nName+:them\nName-:me\nYour_Turn:-\nRematch_On_Draw:NO\nTo_Move:+\nMax_Moves:512\nNovelty:1\n\
             BEGIN Time\nTime_Unit:1sec\nTotal_Time:300\nByoyomi:0\nIncrement:10\nLeast_Time_Per_Move:0\nEND Time\n\
             BEGIN Position\n{position}\nEND Position\nEND Game_Summary"
        ));
        assert_eq!(self.said(), format!("AGREE {GAME_ID}"));
    }

    /// Ends a game or an offer. The connection is then of no use, but stays open until a line comes.
    fn finish(mut self, lines: &str) {
        self.say(lines);
        while self.line() != "LOGOUT" {}
    }
}

#[test]
fn connect_copes_with_shogi_servers_ways() {
    let (sandbox, server) = (Sandbox::new(), ShogiServer::new());
    let engine = scripted(
        "me",
        "LOG=log,MOVES=5i5h 5a5b 5h5i win,PONDER=hit,INFO=info score cp 30 pv 5a5b 5h5i rep_draw,\
         OPTIONS=MaxMovesToDraw type spin default 0 min 0 max 100000",
    );
    let mut connect = server.connect(&sandbox, &engine, "--games 2 --keep-alive 1");

    let mut client = server.answer_login("LOGIN:me OK");
    assert_eq!(client.line(), "");
    client.say("");
    client.offer(AFTER_ONE_MOVE);
    client.finish(&format!("REJECT:{GAME_ID} by them"));

    let mut client = server.next_game(AFTER_ONE_MOVE);
    assert_eq!(client.said(), "-5152OU,'* -30 +5859OU");
    client.say("-5152OU,T4\n##[CHAT] hello\n#NOVELTY\n+5859OU,T2");
    assert_eq!(client.said(), "%KACHI");
    client.finish("%KACHI,T1\n%KACHI\n#ILLEGAL_MOVE\n#LOSE");

    // It sees no mate, and waits for a resignation.
    let mut client = server.next_game("P-91OU\nP+19OU83KI00KI\n+");
    client.say("+0082KI,T1");
    assert_eq!(client.said(), "%TORYO");
    client.say("%TORYO\n#RESIGN\n#LOSE");
    assert_eq!(connect.code(), Some(0));

    assert_eq!(endings(&sandbox.games("ours")), ["black false_declaration 3", "black checkmate 1"]);
    let commands = sandbox.commands("log");
    for expected in [
        "setoption name MaxMovesToDraw value 512",
        "go btime 309000 wtime 299500 binc 10000 winc 10000",
        "go ponder btime 309000 wtime 305500 binc 10000 winc 10000",
        "ponderhit",
    ] {
        assert!(commands.iter().any(|command| command == expected), "{commands:?}");
    }
    assert_eq!(sandbox.pids("log").len(), 1, "the server's move limit restarted the engine");
    assert!(sandbox.read("errors.log").contains("warning: the protocol wants 30 s or more"));
    let header = "$TIME+:300+0+10\n$TIME-:300+0+10\n$MAX_MOVES:512\n";
    sandbox
        .run("export ours --format csa", &[])
        .expect(0)
        .says(&format!("$EVENT:{GAME_ID}\n"))
        .says(header);
}

#[test]
fn connect_outlasts_a_cut_connection_a_held_login_and_a_restart() {
    let (sandbox, server) = (Sandbox::new(), ShogiServer::new());
    let mut connect = server.connect(&sandbox, &scripted("me", ""), "--games 3");
    let mut client = server.next_game(AFTER_ONE_MOVE);
    client.said();
    drop(client);
    let _held = server.answer_login("LOGIN:incorrect");

    // The server goes down while the client waits for a game.
    let (client, address) = (server.answer_login("LOGIN:me OK"), server.0.local_addr().unwrap());
    drop((server, client));
    wait_until("the client finds the server gone", || {
        sandbox.read("errors.log").matches("trying again").count() == 2
    });
    let server = ShogiServer(TcpListener::bind(address).unwrap());
    let mut client = server.next_game(AFTER_ONE_MOVE);
    client.said();
    client.finish("-5152OU,T0\n%TORYO\n#RESIGN\n#WIN");

    let mut client = server.next_game(AFTER_ONE_MOVE);
    client.said();
    client.finish("#TIME_UP\n#LOSE");
    assert_eq!(connect.code(), Some(0));
    let results: Vec<_> =
        sandbox.games("ours").iter().map(|game| game["result"].to_string()).collect();
    assert_eq!(results, ["null", "\"white\"", "\"black\""]);
}

#[test]
fn connect_gives_up_a_connection_that_has_gone_silent_and_in_the_end_a_server_that_stays_away() {
    let (sandbox, server) = (Sandbox::new(), ShogiServer::new());
    let mut connect = server.connect(&sandbox, &scripted("me", ""), "--keep-alive 1 --retry-for 1");
    let mut silent = server.answer_login("LOGIN:me OK");
    assert_eq!(silent.line(), "");
    silent.say("");
    drop(server);
    assert_eq!(connect.code(), Some(1));
    let errors = sandbox.read("errors.log");
    assert!(
        errors.contains("the server has been silent") && errors.contains("--retry-for"),
        "{errors}"
    );
}

#[test]
fn connect_resigns_for_a_broken_engine_and_stops_after_five_such_games() {
    let (sandbox, server) = (Sandbox::new(), ShogiServer::new());
    let mut connect = server.connect(&sandbox, &scripted("me", "FAULT=crash"), "--games 100");
    for _ in 0..5 {
        let mut client = server.next_game(AFTER_ONE_MOVE);
        assert_eq!(client.said(), "%TORYO");
        client.say("%TORYO\n#RESIGN\n#LOSE");
    }
    assert_eq!(connect.code(), Some(1));
    assert_eq!(endings(&sandbox.games("ours")), ["black crash 1"; 5]);
    assert!(sandbox.read("errors.log").contains("failed in 5 games in a row"));
}

#[test]
fn connect_does_not_restart_a_dead_engine_that_was_rebuilt() {
    let (sandbox, server) = (Sandbox::new(), ShogiServer::new());
    sandbox.write("eval/nn.bin", "first net");
    let engine = scripted("me", "FAULT=crash,OPTIONS=EvalDir type string default eval");
    let mut connect = server.connect(&sandbox, &engine, "--games 2");
    let mut client = server.next_game(AFTER_ONE_MOVE);
    assert_eq!(client.said(), "%TORYO");
    sandbox.write("eval/nn.bin", "a second net");
    client.say("%TORYO\n#RESIGN\n#LOSE");
    assert_eq!((connect.code(), sandbox.games("ours").len()), (Some(1), 1));
    assert!(
        sandbox.read("errors.log").contains("nn.bin has changed"),
        "{}",
        sandbox.read("errors.log")
    );
}

#[test]
fn an_interrupted_game_of_connect_is_stored() {
    let (sandbox, server) = (Sandbox::new(), ShogiServer::new());
    let mut connect = server.connect(&sandbox, &scripted("me", ""), "");
    let mut client = server.next_game(AFTER_ONE_MOVE);
    client.said();
    connect.interrupt();
    assert_eq!(connect.code(), Some(130));
    assert_eq!(sandbox.games("ours")[0]["detail"], "it was interrupted");
}

#[test]
fn guests_are_told_whole_seconds_unless_the_clock_says_otherwise() {
    for (flags, told, warns) in [
        ("", "Time_Unit:1sec|Total_Time:10|Byoyomi:0|Increment:1|", true),
        ("--tc 300+10", "Time_Unit:1sec|Total_Time:300|Byoyomi:0|Increment:10|", false),
        (
            "--tc 300+10:unit=0.1",
            "Time_Unit:100msec|Total_Time:3000|Byoyomi:0|Increment:100|",
            false,
        ),
        ("--tc 1+1:unit=0.001", "Time_Unit:1msec|Total_Time:1000|", false),
        ("--tc 10+0.1", "Time_Unit:1msec|Total_Time:10000|Byoyomi:0|Increment:100|", true),
    ] {
        let sandbox = Sandbox::new();
        let (_runner, address) = serve(&sandbox, &scripted("home", ""), flags);
        let summary = Peer::log_in(&address).summary();
        assert!(summary.contains(&format!("BEGIN Time|{told}")), "{summary}");
        assert_eq!(
            sandbox.read("errors.log").contains("needs less than whole seconds"),
            warns,
            "{flags}"
        );
    }
}

#[test]
fn a_guest_that_ignores_the_opening_is_told_the_cure() {
    let sandbox = Sandbox::new();
    sandbox.write("book.sfen", "startpos moves 7g7f 3c3d\n");
    let (mut runner, address) =
        serve(&sandbox, &scripted("home", ""), "--games 1 --tc 60+1 --openings book.sfen");
    let mut guest = Peer::log_in(&address);
    guest.agree();
    guest.say("+7776FU");
    guest.hears(&["#ILLEGAL_MOVE", "#LOSE"]);
    assert_eq!(runner.code(), Some(0));
    assert!(sandbox.read("errors.log").contains("needs --openings startpos"));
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
