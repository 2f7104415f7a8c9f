//! What the end-to-end tests share: a scratch folder to run the real binary in.
#![allow(dead_code, reason = "each test program uses its own part")]

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use serde_json::Value;
#[cfg(windows)]
use windows_sys::Win32::System::Threading as windows;

pub const TACHIAI: &str = env!("CARGO_BIN_EXE_tachiai");
pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// The path of tests/scripted/engine.rs, compiled. Where there is no compiler, a variable names it.
pub static SCRIPTED: LazyLock<String> = LazyLock::new(|| {
    if let Ok(program) = std::env::var("TACHIAI_SCRIPTED") {
        return program;
    }
    let mut hasher = DefaultHasher::new();
    include_str!("../scripted/engine.rs").hash(&mut hasher);
    let program = format!(
        "{}/scripted-{:x}{}",
        env!("CARGO_TARGET_TMPDIR"),
        hasher.finish(),
        std::env::consts::EXE_SUFFIX
    );
    if !Path::new(&program).exists() {
        let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
        let built = folder.path().join("scripted.exe");
        let source = format!("{ROOT}/tests/scripted/engine.rs");
        let mut rustc = Command::new("rustc");
        assert!(
            rustc
                .args(["--edition=2024", "-Cstrip=symbols", &source, "-o"])
                .arg(&built)
                .status()
                .unwrap()
                .success()
        );
        std::fs::rename(built, &program).unwrap();
    }
    program
});

/// The spec of a scripted engine. `settings` are its variables, as in `FAULT=crash,THINK=5`.
pub fn scripted(name: &str, settings: &str) -> String {
    let variables: String =
        settings.split_terminator(',').map(|setting| format!(",env.{setting}")).collect();
    format!("{},name={name},dir=.{variables}", *SCRIPTED)
}

pub struct Sandbox(tempfile::TempDir);

pub struct Outcome {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    /// Writes a script that starts the scripted engine as its child, and returns its file, which on
    /// Windows is `name` with `.bat`.
    pub fn wrapper(&self, name: &str, comment: &str) -> PathBuf {
        let (file, text) = if cfg!(windows) {
            (
                format!("{name}.bat"),
                format!("@rem {comment}\r\n@\"{}\"\r\n", SCRIPTED.replace('/', "\\")),
            )
        } else {
            (name.to_owned(), format!("#!/bin/sh\n# {comment}\n'{}'\n", *SCRIPTED))
        };
        self.write(&file, text);
        #[cfg(unix)]
        std::fs::set_permissions(
            self.path(&file),
            std::os::unix::fs::PermissionsExt::from_mode(0o755),
        )
        .unwrap();
        self.path(&file)
    }

    /// Gives `program` a second name. Linux may refuse to run a copy that has just been written.
    pub fn link(&self, program: &str, name: &str) -> PathBuf {
        let path = self.path(&format!("{name}{}", std::env::consts::EXE_SUFFIX));
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::hard_link(program, &path)
            .or_else(|_| std::fs::copy(program, &path).map(drop))
            .unwrap();
        path
    }

    /// Empty if there is no such file.
    pub fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&std::fs::read(self.path(name)).unwrap_or_default()).into_owned()
    }

    /// `line` is split at spaces; each `{}` in it takes the next of `words`, whole.
    pub fn command(&self, line: &str, words: &[&str]) -> Command {
        let mut words = words.iter();
        let mut command = Command::new(TACHIAI);
        command.args(
            line.split_whitespace()
                .map(|word| if word == "{}" { words.next().unwrap() } else { word }),
        );
        command.current_dir(self.0.path()).stdin(Stdio::null());
        command
    }

    pub fn run(&self, line: &str, words: &[&str]) -> Outcome {
        Outcome::of(self.command(line, words).output().unwrap())
    }

    /// Starts a command, with its standard error in `errors.log`. It is killed when dropped.
    pub fn spawn(&self, line: &str, words: &[&str]) -> Running {
        let errors = std::fs::File::options()
            .create(true)
            .append(true)
            .open(self.path("errors.log"))
            .unwrap();
        let mut command = self.command(line, words);
        // A console of its own, for `Running::interrupt`.
        #[cfg(windows)]
        std::os::windows::process::CommandExt::creation_flags(
            &mut command,
            windows::CREATE_NO_WINDOW,
        );
        Running(command.stdout(Stdio::null()).stderr(errors).spawn().unwrap())
    }

    /// Runs a shell line, in which `$0` is tachiai and `$1`… are `words`.
    pub fn shell(&self, line: &str, words: &[&str]) -> Outcome {
        Outcome::of(
            Command::new("sh")
                .args(["-c", line, TACHIAI])
                .args(words)
                .current_dir(self.0.path())
                .output()
                .unwrap(),
        )
    }

    /// Plays a match into `run`, and returns its games. Later flags win.
    pub fn play(&self, first: &str, second: &str, flags: &str) -> Vec<Value> {
        let defaults = [
            ("--games", "2"),
            ("--openings", "startpos"),
            ("--concurrency", "1"),
            ("--tc", "60+1"),
        ];
        let unset = defaults.iter().filter(|(flag, _)| !flags.contains(flag));
        let defaults: String = unset.map(|(flag, value)| format!(" {flag} {value}")).collect();
        self.run(&format!("match {{}} {{}} --out run {flags}{defaults}"), &[first, second])
            .expect(0);
        self.games("run")
    }

    pub fn games(&self, folder: &str) -> Vec<Value> {
        let lines = self.run("export {} --format jsonl", &[folder]).expect(0).stdout;
        lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    pub fn report(&self, folder: &str) -> Value {
        self.run("report {} --format json", &[folder]).expect(0).json()
    }

    pub fn database(&self, folder: &str) -> rusqlite::Connection {
        rusqlite::Connection::open(self.path(folder).join("run.sqlite")).unwrap()
    }

    /// The processes that scripted engines logged to `file`.
    pub fn pids(&self, file: &str) -> std::collections::BTreeSet<u32> {
        self.read(file).lines().filter_map(|line| line.split(' ').next()?.parse().ok()).collect()
    }

    /// The commands that scripted engines logged to `file`.
    pub fn commands(&self, file: &str) -> Vec<String> {
        self.read(file).lines().map(|line| line.split_once(' ').unwrap().1.to_owned()).collect()
    }
}

impl Outcome {
    pub fn of(output: std::process::Output) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self {
            code: output.status.code().unwrap_or(-1),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }

    #[track_caller]
    pub fn expect(self, code: i32) -> Self {
        assert_eq!(self.code, code, "\n{}\n{}", self.stdout, self.stderr);
        self
    }

    /// Asserts that standard output or standard error holds `text`, perhaps over a report's line break.
    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        let unbroken = self.stdout.replace("\n       | ", " ").replace("\n  ", " ");
        assert!(
            [&self.stdout, &unbroken, &self.stderr].iter().any(|said| said.contains(text)),
            "no `{text}` in\n{}\n{}",
            self.stdout,
            self.stderr
        );
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

pub struct Running(pub Child);

impl Running {
    /// Ctrl-C.
    pub fn interrupt(&self) {
        if cfg!(unix) {
            return self.signal("INT");
        }
        let mut helper = Command::new(&*SCRIPTED);
        Outcome::of(helper.arg("ctrl-c").env("PROCESS", self.0.id().to_string()).output().unwrap())
            .expect(0);
    }
    pub fn signal(&self, name: &str) {
        let line = format!("kill -{name} {}", self.0.id());
        assert!(Command::new("sh").args(["-c", &line]).status().unwrap().success());
    }

    #[track_caller]
    pub fn code(&mut self) -> Option<i32> {
        wait_until("the process ends", || self.0.try_wait().unwrap().is_some());
        self.0.wait().unwrap().code()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let began = Instant::now();
    while !holds() {
        assert!(began.elapsed() < Duration::from_secs(90), "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

#[cfg(windows)]
pub fn is_alive(pid: u32) -> bool {
    use windows_sys::Win32::Foundation::{CloseHandle, WAIT_TIMEOUT};
    // SAFETY: the handle is used only if it was opened, and is closed once.
    unsafe {
        let process = windows::OpenProcess(windows::PROCESS_SYNCHRONIZE, 0, pid);
        if process.is_null() {
            return false;
        }
        let is_alive = windows::WaitForSingleObject(process, 0) == WAIT_TIMEOUT;
        CloseHandle(process);
        is_alive
    }
}

/// A zombie is not alive.
#[cfg(unix)]
pub fn is_alive(pid: u32) -> bool {
    if cfg!(target_os = "linux") {
        return std::fs::read_to_string(format!("/proc/{pid}/stat"))
            .is_ok_and(|stat| !stat.contains(") Z "));
    }
    let state =
        Command::new("ps").args(["-o", "stat=", "-p", &pid.to_string()]).output().unwrap().stdout;
    state.first().is_some_and(|&state| state != b'Z')
}

/// Writes `kings.sfen`: 4,608 openings, in each of which a scripted engine's moves are legal.
pub fn write_book(sandbox: &Sandbox) {
    let opening = |number: usize| {
        let counts = [number % 4, number / 4 % 4, number / 16 % 4, number / 64 % 4, number / 256];
        let piece = |(count, kind): (&usize, char)| match count {
            0 => kind.to_string(),
            _ => format!("{}{kind}", count + 1),
        };
        let hand: String = counts.iter().zip("GSNLP".chars()).map(piece).collect();
        format!("sfen 4k4/9/9/9/9/9/9/9/4K4 b {hand} 1\n")
    };
    sandbox.write("kings.sfen", (0..4608).map(opening).collect::<String>());
}

/// Each game as `result reason plies`.
pub fn endings(games: &[Value]) -> Vec<String> {
    let ending = |game: &Value| {
        let text = |field: &str| game[field].as_str().unwrap().to_owned();
        format!("{} {} {}", text("result"), text("reason"), game["moves"].as_array().unwrap().len())
    };
    games.iter().map(ending).collect()
}

/// A path that a test needs from outside the project. If it is missing, says that the test is skipped.
pub fn needs(path: &str) -> Option<String> {
    let found = Path::new(ROOT).join(path);
    if !found.exists() {
        // Written past the test harness, which would swallow `eprintln!`.
        let _ = writeln!(std::io::stderr(), "skipped a test: {path} is not there");
    }
    found.exists().then(|| found.display().to_string())
}

/// A program that scripts/test installs. There it must be present; elsewhere its tests are skipped.
pub fn installed(path: &str) -> Option<String> {
    // Wine sees Linux's programs, but cannot run them as children.
    let found = needs(path).filter(|_| cfg!(unix));
    assert!(
        found.is_some() || std::env::var_os("TACHIAI_FULL_SUITE").is_none(),
        "{path} is missing"
    );
    found
}

#[track_caller]
pub fn assert_close(found: &Value, expected: f64, tolerance: f64) {
    assert!(
        (found.as_f64().unwrap() - expected).abs() <= tolerance,
        "found {found}, expected {expected}"
    );
}
