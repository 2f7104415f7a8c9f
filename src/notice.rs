//! What the user should hear of while a command works. Code below `cli/` sends notices here, and
//! `cli/` decides how they are shown.

use std::sync::OnceLock;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    /// What is happening now.
    Status,
    /// Worth knowing, though nothing is wrong.
    Note,
    Warning,
    /// One part of the work has failed, and the rest goes on.
    Error,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Notice {
    pub level: Level,
    pub text: String,
}

static LISTENER: OnceLock<fn(&Notice)> = OnceLock::new();

/// Sets who hears the notices of every thread. Until then they are dropped.
pub fn listen(listener: fn(&Notice)) {
    LISTENER.get_or_init(|| listener);
}

pub fn status(text: impl Into<String>) {
    send(Level::Status, text.into());
}

pub fn note(text: impl Into<String>) {
    send(Level::Note, text.into());
}

pub fn warning(text: impl Into<String>) {
    send(Level::Warning, text.into());
}

pub fn error(text: impl Into<String>) {
    send(Level::Error, text.into());
}

fn send(level: Level, text: String) {
    let notice = Notice { level, text };
    LISTENER.get().inspect(|listener| listener(&notice));
}
