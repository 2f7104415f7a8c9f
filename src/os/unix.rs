//! Linux and macOS.

use std::collections::HashSet;
use std::io::{self, BufRead, Write};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::{Mutex, PoisonError};

use tokio::signal::unix::{Signal, SignalKind, signal};

/// A process and all that it starts. They are killed when this is dropped, or when we die.
pub struct ProcessTree {
    pub root: Child,
    is_released: bool,
}

impl ProcessTree {
    /// No hook runs in the child: one would make the standard library fork, and copying our
    /// memory map stalls every game's clock.
    pub fn spawn(command: &mut Command) -> io::Result<Self> {
        // A group of its own lets us kill its children, and keeps Ctrl-C from reaching it.
        command.process_group(0);
        tell_reaper("")?;
        let tree = Self { root: command.spawn()?, is_released: false };
        tell_reaper(&format!("+{}\n", tree.root.id()))?;
        Ok(tree)
    }

    pub fn spawn_for_the_user(command: &mut Command) -> io::Result<Self> {
        Self::spawn(command)
    }

    /// Lets the children of a root that has ended live on.
    pub fn release(mut self) -> io::Result<()> {
        self.is_released = true;
        Ok(())
    }
}

impl Drop for ProcessTree {
    fn drop(&mut self) {
        if !self.is_released {
            kill_group(self.root.id());
        }
        let _ = self.root.kill();
        let _ = tell_reaper(&format!("-{}\n", self.root.id()));
        let _ = self.root.wait();
    }
}

fn kill_group(group: u32) {
    if let Ok(group @ 2..) = libc::pid_t::try_from(group) {
        // SAFETY: killpg takes no pointers; a group that is gone only makes it fail.
        unsafe { libc::killpg(group, libc::SIGKILL) };
    }
}

/// The reaper is a second process that outlives us just long enough to kill the engines, which a
/// process cannot do for itself after SIGKILL.
fn tell_reaper(message: &str) -> io::Result<()> {
    static REAPER: Mutex<Option<Child>> = Mutex::new(None);
    let mut reaper = REAPER.lock().unwrap_or_else(PoisonError::into_inner);
    if reaper.is_none() {
        let mut command = Command::new(super::this_program()?);
        command.arg(super::REAPER_COMMAND).process_group(0);
        command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        *reaper = Some(command.spawn()?);
    }
    if let Some(input) = reaper.as_mut().and_then(|reaper| reaper.stdin.as_mut()) {
        // Someone may have killed the reaper; the games matter more.
        let _ = input.write_all(message.as_bytes());
    }
    Ok(())
}

/// Reads `+GROUP` and `-GROUP` lines, and kills the groups still listed when the input ends.
pub fn reap() {
    // SAFETY: ignoring a signal installs no handler. `killall tachiai` must not stop the clean-up.
    unsafe { libc::signal(libc::SIGTERM, libc::SIG_IGN) };
    let mut groups = HashSet::new();
    for line in io::stdin().lock().lines().map_while(Result::ok) {
        match line.parse::<i32>() {
            Ok(group @ 0..) => groups.insert(group.unsigned_abs()),
            Ok(group) => groups.remove(&group.unsigned_abs()),
            Err(_) => continue,
        };
    }
    groups.into_iter().for_each(kill_group);
}

/// Ctrl-C, `kill` and a closed terminal, caught from the moment this is made.
pub struct Interrupts(Vec<Signal>);

impl Interrupts {
    pub fn listen() -> io::Result<Self> {
        // Under `nohup`, a closed terminal is meant to change nothing.
        let hangup = (!is_ignored(libc::SIGHUP)).then(SignalKind::hangup);
        let kinds = [SignalKind::interrupt(), SignalKind::terminate()].into_iter().chain(hangup);
        kinds.map(signal).collect::<io::Result<_>>().map(Self)
    }

    pub async fn next(&mut self) {
        std::future::poll_fn(|context| {
            let is_caught = self.0.iter_mut().any(|signal| signal.poll_recv(context).is_ready());
            if is_caught { std::task::Poll::Ready(()) } else { std::task::Poll::Pending }
        })
        .await;
    }
}

fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: an all-zero `sigaction` is valid, and with a null second argument the call only
    // fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

/// Whether an open file has lost its name. One that was only renamed has not.
pub fn is_deleted(file: &std::fs::File) -> bool {
    file.metadata().is_ok_and(|metadata| std::os::unix::fs::MetadataExt::nlink(&metadata) == 0)
}

pub fn cpu_name() -> Option<String> {
    if cfg!(target_os = "macos") {
        let output =
            Command::new("sysctl").args(["-n", "machdep.cpu.brand_string"]).output().ok()?;
        return Some(String::from_utf8_lossy(&output.stdout).trim().to_owned());
    }
    let lines = io::BufReader::new(std::fs::File::open("/proc/cpuinfo").ok()?).lines();
    let line = lines.map_while(Result::ok).find(|line| line.starts_with("model name"))?;
    Some(line.split_once(':')?.1.trim().to_owned())
}

pub fn prepare_for_engines() {
    extern "C" fn carry_on(_: libc::c_int) {}
    // SAFETY: the handler does nothing. With it, a write past `ulimit -f` fails like one to a full
    // disk instead of killing us; unlike SIG_IGN, it is not handed down to the engines.
    unsafe { libc::signal(libc::SIGXFSZ, carry_on as *const () as libc::sighandler_t) };

    // Each engine takes three descriptors, and the usual soft limit is 1,024 or less.
    const WANTED: libc::rlim_t = 10_240;
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: both calls get a pointer to one valid `rlimit`.
    unsafe {
        if libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit) == 0 && limit.rlim_cur < WANTED {
            limit.rlim_cur = limit.rlim_max.min(WANTED);
            libc::setrlimit(libc::RLIMIT_NOFILE, &limit);
        }
    }
}

/// They are sharp already.
pub fn sharpen_timers() {}

/// Whether `stream` is a terminal that understands escape codes.
pub fn takes_escapes(stream: impl io::IsTerminal) -> bool {
    stream.is_terminal()
}

pub fn program_names(path: PathBuf) -> Vec<PathBuf> {
    vec![path]
}

/// An open file never stands in the way here.
pub fn is_busy(_error: &io::Error) -> bool {
    false
}

/// What tells a folder from a copy of it: its inode and its time of birth.
pub fn folder_mark(folder: &Path) -> io::Result<(u64, Option<std::time::Duration>)> {
    let metadata = std::fs::metadata(folder)?;
    let born =
        metadata.created().ok().and_then(|time| time.duration_since(std::time::UNIX_EPOCH).ok());
    Ok((std::os::unix::fs::MetadataExt::ino(&metadata), born))
}

pub fn shell(line: &str) -> Command {
    let mut command = Command::new("sh");
    command.args(["-c", line]);
    command
}

pub fn is_out_of_descriptors(error: &io::Error) -> bool {
    matches!(error.raw_os_error(), Some(libc::EMFILE | libc::ENFILE))
}

pub fn make_executable(path: &Path) -> io::Result<()> {
    std::fs::set_permissions(path, std::os::unix::fs::PermissionsExt::from_mode(0o555))
}

pub fn link_folder(target: &Path, link: &Path) -> io::Result<()> {
    std::os::unix::fs::symlink(target, link)
}

/// The CPUs we may use: one of each physical core first, then their siblings.
#[cfg(target_os = "linux")]
pub fn allowed_cpus() -> io::Result<Vec<usize>> {
    // SAFETY: an all-zero `cpu_set_t` is the empty set, and the call is told its true size.
    // CPU_ISSET is only asked about CPUs below CPU_SETSIZE.
    let cpus: Vec<usize> = unsafe {
        let mut set: libc::cpu_set_t = std::mem::zeroed();
        if libc::sched_getaffinity(0, size_of_val(&set), &mut set) != 0 {
            return Err(io::Error::last_os_error());
        }
        (0..libc::CPU_SETSIZE as usize).filter(|&cpu| libc::CPU_ISSET(cpu, &set)).collect()
    };
    let read = |path: &str| std::fs::read_to_string(format!("/sys/devices/{path}")).ok();
    Ok(super::topology::best_first(&super::topology::of_linux(&cpus, read)))
}

pub fn memory_mb() -> Option<u64> {
    // SAFETY: `sysconf` only reads a setting.
    let [pages, size] =
        [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|name| unsafe { libc::sysconf(name) });
    let whole = u64::try_from(pages).ok()?.checked_mul(u64::try_from(size).ok()?)?;
    let of_container = std::fs::read_to_string("/sys/fs/cgroup/memory.max").unwrap_or_default();
    Some(whole.min(of_container.trim().parse().unwrap_or(u64::MAX)) >> 20)
}

/// Processes that this thread starts afterwards inherit the pinning.
#[cfg(target_os = "linux")]
pub fn pin_this_thread(cpus: &[usize]) -> io::Result<()> {
    // SAFETY: as in `allowed_cpus`; CPU_SET checks its index.
    let status = unsafe {
        let mut set: libc::cpu_set_t = std::mem::zeroed();
        cpus.iter().for_each(|&cpu| libc::CPU_SET(cpu, &mut set));
        libc::sched_setaffinity(0, size_of_val(&set), &set)
    };
    if status == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

#[cfg(not(target_os = "linux"))]
pub fn allowed_cpus() -> io::Result<Vec<usize>> {
    Err(io::Error::new(io::ErrorKind::Unsupported, "this system cannot pin a process to a CPU"))
}

#[cfg(not(target_os = "linux"))]
pub fn pin_this_thread(_cpus: &[usize]) -> io::Result<()> {
    allowed_cpus().map(drop)
}
