//! Standard error: notices, errors and their exit codes.

use std::io;

use anyhow::{Error, Result};

use crate::lifecycle::Exit;
use crate::notice::{Level, Notice};
use crate::os;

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

pub fn complain(error: &Error) {
    let help = match io_cause(error) {
        _ if is_disk_trouble(error) => "\n  help: check that the disk has room",
        Some(error) if os::is_out_of_descriptors(error) => {
            "\n  help: lower --concurrency, or raise `ulimit -n`"
        }
        _ => "",
    };
    say(&format!("error: {error:#}{help}"));
}

/// Prints the error that ended a command, and returns the command's exit code.
pub fn give_up(error: &Error) -> Exit {
    if is_closed_pipe(error) {
        return Exit::Done;
    }
    complain(error);
    if is_disk_trouble(error) { Exit::Failed } else { Exit::BadInput }
}

/// A reader that has had enough, such as `head`, changes nothing about how a run ended.
pub fn unless_the_pipe_closed(printed: Result<()>) -> Result<()> {
    printed.or_else(|error| if is_closed_pipe(&error) { Ok(()) } else { Err(error) })
}

fn io_cause(error: &Error) -> Option<&io::Error> {
    error.chain().find_map(|cause| cause.downcast_ref())
}

fn is_closed_pipe(error: &Error) -> bool {
    io_cause(error).is_some_and(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
}

fn is_disk_trouble(error: &Error) -> bool {
    use rusqlite::ErrorCode::{DiskFull, SystemIoFailure};
    let code = error
        .chain()
        .find_map(|cause| cause.downcast_ref::<rusqlite::Error>()?.sqlite_error_code());
    matches!(code, Some(DiskFull | SystemIoFailure))
        || io_cause(error).is_some_and(os::files::is_lack_of_room)
}
