//! A reader of the manual, who has some files and enters the examples.

use std::fs::File;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use crate::support::{ROOT, Running, Sandbox, TACHIAI};
use crate::{cheap, schemas};

/// A command with one of these words goes on until it is stopped.
const ENDLESS: [&str; 4] = ["serve", "--watch", "--wait", "csa:"];
/// What such a command says once it is under way.
const UNDER_WAY: [&str; 3] = ["stored in", "http://", "aiting "];
const PATIENCE: Duration = Duration::from_secs(120);

pub struct Reader {
    pub sandbox: Sandbox,
}

impl Reader {
    /// `setup` is a script that may call the functions of setup.sh.
    pub fn with(setup: &str) -> Self {
        let sandbox = Sandbox::new();
        sandbox.shell(&format!("{}\n{setup}", include_str!("setup.sh")), &[ROOT]).expect(0);
        Self { sandbox }
    }

    /// Runs one line, which may append its output to a file with `>>`.
    pub fn enter(&self, line: &str) -> Result<(), String> {
        let (line, file) = line.split_once(" >> ").map_or((line, None), |(a, b)| (a, Some(b)));
        let line = line.replace("$PWD", &self.sandbox.path("").to_string_lossy());
        let words = shlex::split(&line).ok_or("a quote is not closed")?;
        let ("tachiai" | "./shogitest", arguments) = (&*words[0], &words[1..]) else {
            return Err(
                "only tachiai is run\n  help: skip it in pages.toml, with the reason".into()
            );
        };
        // The costly values are replaced below, so a dry run checks them as they are written.
        if cheap::plays(arguments) {
            self.run(&[arguments, &["--dry-run".into()]].concat(), None)?;
        }
        let arguments = cheap::cheapen(arguments);
        self.run(&arguments, file)?;
        // The examples play every format, so their reports try the rarer parts of the schema.
        let said = self.sandbox.read("errors.log");
        let folder = said.split_once("stored in ").and_then(|(_, rest)| rest.lines().next());
        folder.map_or(Ok(()), |folder| {
            let report = self.sandbox.run("report {} --format json", &[folder]);
            schemas::validate("report", &report.stdout).map_err(|why| why + &report.stderr)
        })
    }

    fn command(&self, arguments: &[String], file: Option<&str>) -> Command {
        let mut command = self.sandbox.command("", &[]);
        let append = |file| File::options().append(true).create(true).open(self.sandbox.path(file));
        // The stand-ins of setup.sh come before any real program of their names.
        let programs = Path::new(TACHIAI).parent().unwrap().display();
        let (stand_ins, path) = (self.sandbox.path("bin"), std::env::var("PATH").unwrap());
        command.args(arguments).env("PATH", format!("{}:{programs}:{path}", stand_ins.display()));
        command.stdout(file.map_or(Stdio::null(), |file| append(file).unwrap().into()));
        command.stderr(File::create(self.sandbox.path("errors.log")).unwrap());
        command
    }

    fn run(&self, arguments: &[String], file: Option<&str>) -> Result<(), String> {
        let has = |start: &str| arguments.iter().any(|word| word.starts_with(start));
        let is_endless = ENDLESS.into_iter().any(has) && !has("--dry-run");
        let said = || self.sandbox.read("errors.log");
        let (began, mut is_stopped) = (Instant::now(), false);
        let mut running = Running(self.command(arguments, file).spawn().unwrap());
        let status = loop {
            if let Some(status) = running.0.try_wait().unwrap() {
                break status;
            } else if began.elapsed() > PATIENCE {
                return Err(format!("`{}` did not end\n{}", arguments.join(" "), said()));
            } else if is_endless && !is_stopped && UNDER_WAY.iter().any(|it| said().contains(it)) {
                // A shell's background job ignores Ctrl-C, and so would its children.
                running.signal("TERM");
                is_stopped = true;
            }
            std::thread::sleep(Duration::from_millis(10));
        };
        match status.code() {
            // 3 and 4 are an SPRT's failure and its lack of a verdict.
            Some(0 | 3 | 4) => Ok(()),
            Some(130) | None if is_stopped => Ok(()),
            _ => Err(format!("`{}` ended with {status}\n{}", arguments.join(" "), said())),
        }
    }

    /// Asks the database of `runs/night`.
    pub fn query(&self, sql: &str) -> Result<(), String> {
        let first_row = self.sandbox.database("runs/night").query_row(sql, [], |_| Ok(()));
        first_row.map_err(|error| error.to_string())
    }
}
