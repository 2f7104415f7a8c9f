//! The system: process trees, signals, CPU pinning, time, threads and the log.

pub mod aside;
pub mod cpu_claims;
pub mod failure;
pub mod files;
pub mod hash;
pub mod log;
pub mod stopwatch;
pub mod threads;
#[cfg(any(windows, target_os = "linux", test))]
mod topology;
pub mod usage;
pub mod user_command;

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows/mod.rs")]
mod system;

pub use system::{
    Interrupts, ProcessTree, allowed_cpus, link_folder, make_executable, pin_this_thread,
};
pub use system::{cpu_name, is_deleted, is_out_of_descriptors, prepare_for_engines, reap, shell};
pub use system::{folder_mark, memory_mb, sharpen_timers, takes_escapes};

/// The hidden subcommand that runs [`reap`].
pub const REAPER_COMMAND: &str = "reap";

/// The path that starts this program again, for a built-in engine.
pub fn this_program() -> std::io::Result<std::path::PathBuf> {
    static PATH: std::sync::OnceLock<std::path::PathBuf> = std::sync::OnceLock::new();
    // Asked once: after a rebuild, Linux would answer with a path that ends in " (deleted)".
    if let Some(path) = PATH.get() {
        return Ok(path.clone());
    }
    let path = std::env::current_exe()?;
    Ok(PATH.get_or_init(|| path).clone())
}

/// The file at `path`, which on Windows may leave out an extension of PATHEXT.
pub fn program_at(path: std::path::PathBuf) -> Option<std::path::PathBuf> {
    system::program_names(path).into_iter().find(|path| path.is_file())
}

/// How many threads can run at once, a container's quota considered.
pub fn cores() -> usize {
    // On Windows the standard library sees 64 at most, and no affinity mask.
    match cfg!(windows).then(allowed_cpus) {
        Some(Ok(cpus)) if !cpus.is_empty() => cpus.len(),
        _ => std::thread::available_parallelism().map_or(1, usize::from),
    }
}

/// Opens a file to add to its end, and makes it if need be. Windows cannot lock such a file.
pub fn open_to_append(path: &std::path::Path) -> anyhow::Result<std::fs::File> {
    let file = std::fs::File::options().create(true).append(true).open(path);
    anyhow::Context::with_context(file, || format!("cannot write to {}", path.display()))
}

/// Unix time.
pub fn now_ms() -> i64 {
    jiff::Timestamp::now().as_millisecond()
}

pub fn host_name() -> String {
    gethostname::gethostname().to_string_lossy().into_owned()
}

/// A path as the user would have to type it, for a command that a message suggests.
pub fn shell_word(path: &std::path::Path) -> String {
    let text = path.to_string_lossy();
    let is_plain =
        |c: char| c.is_alphanumeric() || "-_./:+".contains(c) || cfg!(windows) && "\\~".contains(c);
    if text.chars().all(is_plain) {
        text.into_owned()
    } else if cfg!(windows) {
        format!("\"{text}\"")
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}

impl Interrupts {
    /// What `work` gives, or `None` if an interrupt comes first. `work` is then dropped.
    pub async fn or<T>(&mut self, work: impl Future<Output = T>) -> Option<T> {
        tokio::select! {
            () = self.next() => None,
            done = work => Some(done),
        }
    }
}

/// This thread, and the engines that it starts, no longer push others off a CPU when they wake. So
/// it reads a short search's lines at once, and not one by one. Only Linux has this.
pub fn prefer_throughput() {
    #[cfg(target_os = "linux")]
    // SAFETY: the parameters are plain numbers, for which zero is valid, and they outlive the call.
    unsafe {
        let parameters: libc::sched_param = std::mem::zeroed();
        libc::sched_setscheduler(0, libc::SCHED_BATCH, &parameters);
    }
}
