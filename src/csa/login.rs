//! Who a client is at a server, and what shogi-server reads into its password.

use std::cell::Cell;
use std::time::Duration;

/// The protocol lets a server forfeit a client that sends empty lines more often.
const SHORTEST_KEEP_ALIVE: Duration = Duration::from_secs(30);

pub struct Login {
    /// `HOST:PORT`
    pub server: String,
    pub user: String,
    pub password: String,
    /// An empty line is sent after this long in which nothing else was.
    pub keep_alive: Duration,
    /// Set once the server has answered an empty line. From then on its silence means a dead connection.
    pub answers_keep_alives: Cell<bool>,
}

impl Login {
    pub fn is_for_floodgate(&self) -> bool {
        self.password.starts_with("floodgate")
    }

    /// What will go wrong without a word from the server. None of them repeats the secret.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        let (game, secret) = self.password.split_once(',').unwrap_or((&self.password, ""));
        if self.is_for_floodgate() && !is_game_name(game) {
            warnings.push(
                "the password starts like a floodgate game's name but is not one, so floodgate will never pair this engine\n  help: write floodgate-300-10F,SECRET".to_owned(),
            );
        } else if self.is_for_floodgate() && secret.trim_matches(',').is_empty() {
            warnings.push(format!(
                "the password has no secret, and floodgate never pairs a player without one\n  help: write {game},SECRET"
            ));
        }
        if self.keep_alive < SHORTEST_KEEP_ALIVE {
            warnings.push(format!(
                "the protocol wants 30 s or more between keep-alives, and a server may forfeit a game for --keep-alive {}",
                self.keep_alive.as_secs()
            ));
        }
        warnings
    }
}

/// `LABEL-MAIN-BYOYOMI` or `LABEL-MAIN-INCREMENTF`, perhaps with `-B` or `-W` for a colour.
pub fn is_game_name(text: &str) -> bool {
    let text =
        ["-B", "-W", "-b", "-w"].iter().find_map(|end| text.strip_suffix(end)).unwrap_or(text);
    let is_number = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    let parts: Vec<&str> = text.strip_suffix('F').unwrap_or(text).rsplitn(3, '-').collect();
    matches!(parts[..], [extra, main, label] if is_number(extra) && is_number(main) && !label.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_login_that_floodgate_would_leave_waiting_is_warned_of() {
        let warnings = |password: &str, seconds| {
            let (server, user, answers_keep_alives) = Default::default();
            let (password, keep_alive) = (password.to_owned(), Duration::from_secs(seconds));
            Login { server, user, password, keep_alive, answers_keep_alives }.warnings().join("\n")
        };
        for fine in ["floodgate-300-10F,x", "floodgate-600-10-B,x,y", "test-300-10F", "none"] {
            assert_eq!(warnings(fine, 30), "", "{fine}");
        }
        for no_secret in ["floodgate-300-10F", "floodgate-300-10F,"] {
            assert!(warnings(no_secret, 60).contains("help: write floodgate-300-10F,SECRET"));
        }
        for misspelt in
            ["floodgate-300-10f,hunter2", "floodgate,hunter2", "floodgate-300-10F.hunter2"]
        {
            let warning = warnings(misspelt, 60);
            assert!(warning.contains("is not one") && !warning.contains("hunter2"));
        }
        assert!(warnings("none", 29).contains("30 s or more"));
    }
}
