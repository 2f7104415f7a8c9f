use std::io;
use std::path::PathBuf;

use crate::board::PositionError;

/// What can go wrong in a built-in engine or its tools.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("there is no built-in engine `{0}`; choose from {kinds}", kinds = crate::kind::ALL_KINDS.join(", "))]
    UnknownKind(String),
    /// An option or argument that cannot be used as given.
    #[error("{0}")]
    Setting(String),
    #[error(transparent)]
    Position(#[from] PositionError),
    #[error("{}: {problem}", path.display())]
    File { path: PathBuf, problem: String },
    #[error("cannot allocate {megabytes} MB for {purpose}; ask for less")]
    Memory { megabytes: usize, purpose: String },
    /// Reading a command or writing a reply failed.
    #[error(transparent)]
    Io(#[from] io::Error),
}
