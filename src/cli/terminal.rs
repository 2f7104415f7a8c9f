//! Standard error: notices, errors and their exit codes.

use crate::notice::{Level, Notice};
use crate::os;

/// The exit codes. Scripts rely on them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Done = 0,
    Failed = 1,
    BadInput = 2,
    H0Accepted = 3,
    Undecided = 4,
    Interrupted = 130,
}

/// A line on standard error, in one write. Unlike `eprintln!`, it survives a closed pipe.
pub fn say(line: &str) {
    let _ = std::io::Write::write_all(&mut std::io::stderr(), format!("{line}\n").as_bytes());
}

pub fn show(Notice { level, text }: &Notice) {
    let label = match level {
        Level::Status => "",
        Level::Note => "note: ",
        Level::Warning => "warning: ",
        Level::Error => "error: ",
    };
    say(&format!("{label}{text}"));
}

/// Prints an error and returns its exit code: `usual`, unless the cause says otherwise.
pub fn complain(error: &anyhow::Error, usual: Exit) -> Exit {
    use std::io::ErrorKind::{BrokenPipe, FileTooLarge, QuotaExceeded, StorageFull};
    let io_error = error.chain().find_map(|cause| cause.downcast_ref::<std::io::Error>());
    let kind = io_error.map(std::io::Error::kind);
    let code = error
        .chain()
        .find_map(|cause| cause.downcast_ref::<rusqlite::Error>()?.sqlite_error_code());
    if kind == Some(BrokenPipe) && usual == Exit::BadInput {
        return Exit::Done;
    }
    let disk_trouble = matches!(kind, Some(StorageFull | QuotaExceeded | FileTooLarge))
        || matches!(
            code,
            Some(rusqlite::ErrorCode::DiskFull | rusqlite::ErrorCode::SystemIoFailure)
        );
    let help = match io_error {
        _ if disk_trouble => "\n  help: check that the disk has room",
        Some(error) if os::is_out_of_descriptors(error) => {
            "\n  help: lower --concurrency, or raise `ulimit -n`"
        }
        _ => "",
    };
    say(&format!("error: {error:#}{help}"));
    if disk_trouble { Exit::Failed } else { usual }
}
