//! The books that are compiled in.

use anyhow::{Result, ensure};

use super::packed;
use crate::notice;
use tachiai_core::game::opening::Opening;
use tachiai_core::game::referee::Rules;

pub const DEFAULT: &str = "bundled";

const BOOKS: [(&str, &[u8]); 2] = [
    (DEFAULT, include_bytes!("../../openings/bundled.packed")),
    ("bundled-0.1", include_bytes!("../../openings/bundled-0.1.packed")),
];

pub fn find(name: &str) -> Option<&'static [u8]> {
    BOOKS.iter().find(|(known, _)| *known == name).map(|(_, bytes)| *bytes)
}

/// The openings that leave a game to play. A test referees them all, so that no run has to.
pub fn load(name: &str, bytes: &[u8], rules: Rules) -> Result<Vec<Opening>> {
    let mut openings = packed::unpack(bytes)?;
    let (all, limit) = (openings.len(), rules.max_moves);
    let shortest = openings.iter().map(|opening| opening.moves.len()).min().unwrap_or(0);
    openings.retain(|opening| opening.moves.len() < limit as usize);
    ensure!(
        !openings.is_empty(),
        "every opening of the book `{name}` already reaches the limit of {limit} moves\n  \
         help: raise --max-moves above {shortest}, or use --openings startpos"
    );
    if openings.len() < all {
        notice::note(format!(
            "only {} of the {all} bundled openings are shorter than the limit of {limit} moves; the others are left out",
            openings.len()
        ));
    }
    Ok(openings)
}

#[cfg(test)]
mod tests {
    use sha2::{Digest, Sha256};

    use super::*;
    use tachiai_core::game::DeclarationRule;
    use tachiai_core::game::referee::Referee;

    fn default_book(max_moves: u32) -> Result<Vec<Opening>> {
        load(DEFAULT, BOOKS[0].1, Rules { max_moves, ..Rules::UNLIMITED })
    }

    #[test]
    fn every_opening_leaves_a_game_to_play() {
        // The rule that ends the most games.
        let rules = Rules { declaration: DeclarationRule::Try, ..Rules::UNLIMITED };
        for (name, bytes) in BOOKS {
            for opening in load(name, bytes, rules).unwrap() {
                assert!(Referee::new(&opening, rules).is_ok(), "{}", opening.to_usi());
            }
        }
    }

    #[test]
    fn a_low_move_limit_leaves_the_shorter_openings_or_is_refused() {
        let whole = default_book(u32::MAX).unwrap();
        assert_eq!(default_book(25).unwrap(), whole);
        let short = default_book(18).unwrap();
        assert_eq!(short.iter().map(|opening| opening.moves.len()).max(), Some(17));
        assert!(default_book(16).unwrap_err().to_string().contains("--max-moves above 16"));
    }

    /// A stored run takes more openings from its book by name, so a new book needs a new name.
    #[test]
    fn the_books_never_change() {
        let hashes = BOOKS.map(|(name, bytes)| {
            let openings = load(name, bytes, Rules::UNLIMITED).unwrap();
            let text: String = openings.iter().map(|opening| opening.to_usi() + "\n").collect();
            tachiai_core::text::hex(&Sha256::digest(text)[..8])
        });
        assert_eq!(hashes, ["314b8b3f010604b5", "a0fda3d805437bf1"]);
    }
}
