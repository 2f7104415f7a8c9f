//! A USI engine that misbehaves to order. The tests compile it with plain `rustc`.
//!
//! It is set by environment variables:
//! - `MOVES`: the game's moves, both sides', repeated for ever [default: a king shuffle]
//! - `FAULT`: what to do on `go`; see `search`. `ONCE` names a file: only until that exists.
//! - `AT`: commit `FAULT` only at this ply; `MEMORY`: report as its score how often it has searched
//! - `CHAOS`: commit a random fault on one `go` in this many
//! - `THINK`, `READY`: milliseconds to take over `go` and `isready`
//! - `NEWGAME`, `STOP`: milliseconds to take over `usinewgame`, and over `stop` while pondering
//! - `BURN`: milliseconds to compute on `go`, in a new thread each time
//! - `SAY`: lines to print before `readyok`, split by `;`
//! - `TIMED`: take from half to one and a half of `THINK`, and report the microseconds as `nodes`
//! - `INFO`: a line to print before each move; `MUSE`: one to print on `go ponder`
//! - `PONDER`: `hit`, `miss`, or `early` (answers `go ponder` at once)
//! - `START`: `die` before `readyok`, or stay `mute`
//! - `RESIGN`: from ply 100 on, resign on one `go` in this many; `TALLY`: a file that gets a byte each game
//! - `STRICT`: exit, as Sunfish4 does, on an `isready`, `usinewgame`, `gameover` or `stop` that is not due
//! - `NEWGAME_BURN`: milliseconds to compute on `usinewgame`; `SENTE_SCORE`: its lead, told from sente's side
//! - `DICE`: resign on one `go` in this many, by the position and the settings alone; see `throw`
//! - `STUBBORN`: ignore `quit` and the end of input
//! - `CHILD`: start a child at once, which hangs; `EXIT`: exit at once with this code
//! - `ID` [default: what the file `id` says], `OPTIONS` (lines split by `;`), and `LOG`, a file for every command with our pid

use std::collections::BTreeMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, RandomState};
use std::io::{BufRead, Write};
use std::time::Duration;

fn setting(name: &str) -> String {
    std::env::var(name).unwrap_or_default()
}

fn pause(milliseconds: &str) {
    if let Ok(milliseconds) = milliseconds.parse() {
        std::thread::sleep(Duration::from_millis(milliseconds));
    }
}

fn hang() -> ! {
    // Long enough for any test, short enough not to haunt a machine after a failed one.
    pause("120000");
    std::process::exit(0)
}

fn move_at(ply: usize) -> String {
    let line = Some(setting("MOVES")).filter(|line| !line.is_empty());
    let line = line.unwrap_or("5i5h 5a5b 5h5i 5b5a".to_owned());
    line.split(' ').cycle().nth(ply).unwrap().to_owned()
}

fn fault() -> String {
    if let Ok(odds) = setting("CHAOS").parse::<u64>() {
        let faults = ["crash", "silent", "babble", "noise"];
        let luck = RandomState::new().hash_one(0) % (odds * 4);
        return faults.get(luck as usize).unwrap_or(&"").to_string();
    }
    let marker = setting("ONCE");
    if marker.is_empty() || std::fs::File::create_new(marker).is_ok() {
        setting("FAULT")
    } else {
        String::new()
    }
}

fn search(ply: usize) {
    let began = std::time::Instant::now();
    let mut output = std::io::stdout();
    let is_due = setting("AT").parse().ok().is_none_or(|at: usize| at == ply);
    match if is_due { fault() } else { String::new() }.as_str() {
        "crash" => {
            eprintln!("Segmentation fault in search");
            std::process::exit(7);
        }
        "silent" => hang(),
        "babble" => loop {
            println!("info depth 1 score cp 0 nodes 1");
        },
        "late" => {
            pause("700");
            return println!("bestmove resign");
        }
        "twice" => {
            return drop(
                output
                    .write_all(format!("bestmove {}\nbestmove resign\n", move_at(ply)).as_bytes()),
            );
        }
        "deaf" => {
            // Answers whatever it is asked next, without reading it.
            println!("bestmove {}", move_at(ply));
            hang();
        }
        "last-move" => {
            println!("bestmove {}", move_at(ply));
            std::process::exit(7);
        }
        "noise" => {
            output
                .write_all(b"info string \x8f\xab\x8a\xfb \xff\xfe\0\r\n\r\n\ninfo string ")
                .unwrap();
            output.write_all(&vec![b'x'; 3 << 20]).unwrap();
            output.write_all(b" bestmove resign\r\n").unwrap();
            std::io::stderr().write_all(&vec![b'e'; 3 << 20]).unwrap();
        }
        _ => {}
    }
    if let Ok(milliseconds) = setting("BURN").parse() {
        std::thread::spawn(move || while began.elapsed().as_millis() < milliseconds {}).join().unwrap();
    }
    if setting("TIMED").is_empty() { pause(&setting("THINK"));
    } else {
        let mean = 1000 * setting("THINK").parse::<u64>().unwrap();
        std::thread::sleep(Duration::from_micros(mean / 2 + RandomState::new().hash_one(0) % mean));
    }
    if setting("RESIGN").parse::<u64>().is_ok_and(|odds| ply >= 100 && RandomState::new().hash_one(0) % odds == 0) {
        return println!("bestmove resign");
    }
    let ponder = match setting("PONDER").as_str() {
        "" => String::new(),
        "miss" => format!(" ponder {}", ["1g1f", "1c1d"][(ply + 1) % 2]),
        _ => format!(" ponder {}", move_at(ply + 1)),
    };
    let mut info = setting("INFO").replace(';', "\n");
    if let Ok(lead) = setting("SENTE_SCORE").parse::<i32>() {
        info += &format!("info score cp {}", if ply % 2 == 0 { lead } else { -lead });
    }
    if !setting("MEMORY").is_empty() {
        static SEARCHES: std::sync::atomic::AtomicU32 = std::sync::atomic::AtomicU32::new(0);
        info += &format!("info score cp {}", SEARCHES.fetch_add(1, std::sync::atomic::Ordering::Relaxed));
    }
    if !setting("TIMED").is_empty() {
        info += &format!("info nodes {}", began.elapsed().as_micros());
    }
    output.write_all(format!("{info}\nbestmove {}{ponder}\r\n", move_at(ply)).as_bytes()).unwrap();
}

/// The odds of `DICE` grow with the nodes, and by the options `A` to `D` in percent. They fall with
/// the distance of `Peak` from 5.
fn throw(options: &BTreeMap<String, String>, position: &str, go: &[&str], ply: usize) {
    let value = |name: &str, usual: f64| options.get(name).map_or(usual, |text| text.parse().unwrap());
    if value("Crash", 0.0) > 0.0 {
        std::process::exit(7);
    }
    let nodes: f64 = go.last().unwrap().parse().unwrap();
    let gain: f64 = ["A", "B", "C", "D"].iter().map(|name| value(name, 100.0) / 100.0).product();
    let odds = setting("DICE").parse::<f64>().unwrap() * gain * nodes / 50.0 / (1.0 + (value("Peak", 5.0) - 5.0).abs());
    let luck = BuildHasherDefault::<DefaultHasher>::default().hash_one((options, position, odds.to_bits())) % 10_000;
    println!("bestmove {}", if luck as f64 * odds < 10_000.0 { "resign".to_owned() } else { move_at(ply) });
}

/// As if the user had pressed Ctrl-C in that process's console.
#[cfg(windows)]
fn press_ctrl_c(process: u32) {
    unsafe extern "system" {
        fn FreeConsole() -> i32;
        fn AttachConsole(process: u32) -> i32;
        fn SetConsoleCtrlHandler(handler: usize, add: i32) -> i32;
        fn GenerateConsoleCtrlEvent(event: u32, group: u32) -> i32;
    }
    // SAFETY: these take only numbers. The null handler makes this process ignore the key.
    unsafe {
        FreeConsole();
        assert!(AttachConsole(process) != 0 && SetConsoleCtrlHandler(0, 1) != 0);
        assert!(GenerateConsoleCtrlEvent(0, 0) != 0);
    }
}

fn main() {
    match std::env::args().nth(1).as_deref() {
        Some("hang") => hang(),
        #[cfg(windows)]
        Some("ctrl-c") => return press_ctrl_c(setting("PROCESS").parse().unwrap()),
        _ => {}
    }
    if let Ok(code) = setting("EXIT").parse() {
        std::process::exit(code);
    }
    let mut log = std::fs::File::options().create(true).append(true).open(setting("LOG")).ok();
    if !setting("CHILD").is_empty() {
        let child = std::process::Command::new(std::env::current_exe().unwrap()).arg("hang").spawn();
        let line = format!("{} child\n", child.unwrap().id());
        log.as_ref().unwrap().write_all(line.as_bytes()).unwrap();
    }
    let (mut ply, mut pondering) = (0, false);
    let (mut options, mut position) = (BTreeMap::new(), String::new());
    let mut due = ["isready", "usinewgame", "gameover"].into_iter().cycle();
    for line in std::io::stdin().lock().lines().map_while(Result::ok) {
        if let Some(log) = &mut log {
            // Under Wine, two processes that append at once overwrite each other.
            let turn = cfg!(windows).then(|| std::fs::File::options().create(true).write(true).open(setting("LOG") + ".lock").unwrap());
            turn.iter().for_each(|file| file.lock().unwrap());
            log.write_all(format!("{} {line}\n", std::process::id()).as_bytes()).unwrap();
        }
        let words: Vec<&str> = line.split(' ').collect();
        let is_undue = match words[0] {
            "isready" | "usinewgame" | "gameover" => due.next() != Some(words[0]),
            word => word == "stop" && !pondering,
        };
        match words[..] {
            _ if is_undue && !setting("STRICT").is_empty() => break,
            ["usi"] if setting("START") == "mute" => hang(),
            ["usi"] => {
                println!(
                    "a banner\nid name {}",
                    std::env::var("ID").or(std::fs::read_to_string("id")).unwrap_or("scripted".to_owned())
                );
                println!("option name Threads type spin default 1 min 1 max 8");
                setting("OPTIONS")
                    .split_terminator(';')
                    .for_each(|option| println!("option name {option}"));
                if !setting("DICE").is_empty() {
                    for (name, usual) in [("A", 100), ("B", 100), ("C", 100), ("D", 100), ("Peak", 5), ("Idle", 5), ("Crash", 0)] {
                        println!("option name {name} type spin default {usual} min 0 max 1000");
                    }
                }
                println!("usiok");
            }
            ["isready"] if setting("START") == "die" => {
                println!("Error! : failed to read nn.bin");
                std::process::exit(1);
            }
            ["isready"] => {
                pause(&setting("READY"));
                setting("SAY").split_terminator(';').for_each(|line| println!("{line}"));
                println!("readyok"); }
            ["usinewgame"] => {
                let tally = std::fs::File::options().create(true).append(true).open(setting("TALLY"));
                drop(tally.map(|mut file| file.write_all(b".")));
                pause(&setting("NEWGAME"));
                let began = std::time::Instant::now();
                while began.elapsed().as_millis() < setting("NEWGAME_BURN").parse().unwrap_or(0) {}
            }
            ["setoption", "name", name, "value", value] => drop(options.insert(name.to_owned(), value.to_owned())),
            ["go", ..] if !setting("DICE").is_empty() => throw(&options, &position, &words, ply),
            ["position", ..] => {
                position.clone_from(&line);
                ply = words.iter().skip_while(|&&word| word != "moves").skip(1).count()
            }
            ["go", "ponder", ..] if setting("PONDER") == "early" => println!("bestmove resign"),
            ["go", "ponder", ..] => { println!("{}", setting("MUSE")); pondering = true; }
            ["go", ..] => search(ply),
            ["ponderhit", ..] if std::mem::take(&mut pondering) => search(ply),
            ["stop"] if std::mem::take(&mut pondering) => { pause(&setting("STOP")); println!("bestmove resign"); }
            ["quit"] => break,
            _ => {}
        }
    }
    if !setting("STUBBORN").is_empty() {
        hang();
    }
}
