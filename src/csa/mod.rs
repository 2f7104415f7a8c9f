//! The CSA network protocol, version 1.2: a server for remote players, and a client for engines.

mod attendance;
mod client;
pub mod client_game;
pub mod conditions;
mod lobby;
mod login;

mod remote;
mod wire;

pub use attendance::Attendance;
pub use lobby::Lobby;
pub use login::Login;
pub use remote::{Remote, begin_game, explain_forfeit};

pub const DEFAULT_ADDRESS: &str = "127.0.0.1:4081";

/// What the protocol and shogi-server allow in a login name.
pub fn is_name_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || "_-@.".contains(c)
}

pub fn check_login(name: &str, password: Option<&str>) -> anyhow::Result<()> {
    anyhow::ensure!(
        (1..=32).contains(&name.len()) && name.chars().all(is_name_char),
        "`{}` is not a CSA login name: that has up to 32 letters, digits, and any of _-@.",
        crate::text::excerpt(name)
    );
    anyhow::ensure!(
        password
            .is_none_or(|word| (1..=200).contains(&word.len())
                && word.chars().all(|c| c.is_ascii_graphic())),
        "the password of {name} must be printable ASCII with no spaces"
    );
    Ok(())
}
