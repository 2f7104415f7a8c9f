//! Files, where systems differ: renaming, real paths, programs and a full disk.

use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::system;

const RETRIES: usize = 20;
const PAUSE: Duration = Duration::from_millis(50);

/// Repeats a rename or a removal while another program has the file open, for up to a second.
pub fn patiently<T>(mut work: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    for _ in 0..RETRIES {
        match work() {
            Err(error) if system::is_busy(&error) => std::thread::sleep(PAUSE),
            outcome => return outcome,
        }
    }
    work()
}

pub fn rename(from: &Path, to: &Path) -> io::Result<()> {
    patiently(|| std::fs::rename(from, to))
}

/// One spelling for each file that exists, to compare by. Some RAM disks cannot resolve links.
pub fn real_path(path: &Path) -> io::Result<PathBuf> {
    path.canonicalize().or_else(|_| path.metadata().and_then(|_| std::path::absolute(path)))
}

#[cfg(windows)]
#[test]
fn a_rename_waits_for_a_scanner_to_let_go() {
    use std::os::windows::fs::OpenOptionsExt;
    let folder = tempfile::tempdir().unwrap();
    let [from, to] = ["from", "to"].map(|name| folder.path().join(name));
    let scanner =
        std::fs::File::options().create_new(true).write(true).share_mode(0).open(&from).unwrap();
    assert!(std::fs::rename(&from, &to).is_err());
    std::thread::spawn(move || {
        std::thread::sleep(2 * PAUSE);
        drop(scanner);
    });
    rename(&from, &to).unwrap();
}

/// Whether the file is of a kind that this system starts. It may still lack the right to run.
pub fn is_program(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    if cfg!(windows) {
        return [".exe", ".com", ".bat", ".cmd"].iter().any(|end| name.ends_with(end));
    }
    // A script, ELF, Windows' own (for WSL and Wine), and macOS's, thin and fat.
    const MAGIC: [&[u8]; 5] = [b"#!", b"\x7fELF", b"MZ", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe"];
    let mut start = [0; 4];
    let read =
        std::fs::File::open(path).and_then(|mut file| io::Read::read_exact(&mut file, &mut start));
    let is_unreadable = read.is_err_and(|error| error.kind() == io::ErrorKind::PermissionDenied);
    !is_library(path) && (is_unreadable || MAGIC.iter().any(|magic| start.starts_with(magic)))
}

/// By its name, such as `libonnxruntime.so.1`.
pub fn is_library(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    name.split('.').skip(1).any(|part| ["so", "dll", "dylib"].contains(&part))
}

/// The error that writing a little into `folder` gives, if the disk is full or over a limit.
pub fn lack_of_room(folder: &Path) -> Option<io::Error> {
    let written = tempfile::tempfile_in(folder)
        .and_then(|mut file| io::Write::write_all(&mut file, &[1; 1 << 16]));
    written.err().filter(is_lack_of_room)
}

pub fn is_lack_of_room(error: &io::Error) -> bool {
    use io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
    matches!(error.kind(), StorageFull | QuotaExceeded | FileTooLarge)
}

/// The kind of network file system that `path` is on, if it is on one.
pub fn network_system(path: &Path) -> Option<&'static str> {
    let real = path.ancestors().find_map(|folder| real_path(folder).ok())?;
    if cfg!(windows) {
        let text = real.to_string_lossy();
        let is_shared =
            text.starts_with(r"\\?\UNC") || text.starts_with(r"\\") && !text.starts_with(r"\\?");
        return is_shared.then_some("a network share");
    }
    network_mount(&std::fs::read_to_string("/proc/self/mounts").ok()?, &real)
}

/// `mounts` has Linux's lines of `DEVICE FOLDER TYPE …`.
fn network_mount(mounts: &str, path: &Path) -> Option<&'static str> {
    let above = mounts.lines().filter_map(|line| {
        let mut fields = line.split(' ').skip(1);
        let folder = fields.next()?.replace("\\040", " ");
        Some((folder.len(), fields.next()?)).filter(|_| path.starts_with(folder))
    });
    match above.max_by_key(|mount| mount.0)?.1 {
        "nfs" | "nfs4" => Some("NFS"),
        "cifs" | "smb3" | "smbfs" => Some("SMB"),
        "lustre" => Some("Lustre"),
        "gpfs" | "beegfs" | "ceph" | "fuse.sshfs" => Some("a network file system"),
        "9p" | "drvfs" => Some("a drive of the host, such as WSL's /mnt"),
        _ => None,
    }
}

#[test]
fn the_innermost_mount_decides_whether_a_path_is_on_the_network() {
    let mounts = "/dev/a / ext4 rw\nhub:/h /home nfs4 rw\n/dev/b /home/my\\040disk xfs rw\nC: /mnt/c 9p rw\nm /l lustre rw\ns /s cifs rw";
    let kind = |path: &str| network_mount(mounts, Path::new(path));
    assert_eq!(["/home/a", "/l/a", "/s"].map(kind), [Some("NFS"), Some("Lustre"), Some("SMB")]);
    assert!(kind("/mnt/c/runs").unwrap().contains("WSL"));
    assert_eq!(["/home/my disk/a", "/homes", "/tmp"].map(kind), [None; 3]);
}
