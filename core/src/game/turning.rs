//! When a game was decided, going by its engines' scores.

use serde::Serialize;

use super::Score;

/// The lead that both engines must see, in centipawns.
const CLEAR_LEAD: i32 = 300;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
pub enum Phase {
    /// Up to ply 50.
    Opening,
    /// Up to ply 90.
    Middlegame,
    Endgame,
}

impl Phase {
    pub const ALL: [Self; 3] = [Self::Opening, Self::Middlegame, Self::Endgame];

    pub fn of_ply(ply: u32) -> Self {
        match ply {
            ..=50 => Self::Opening,
            51..=90 => Self::Middlegame,
            _ => Self::Endgame,
        }
    }
}

/// For how many plies before the end both engines' scores stayed with the winner. Asking both keeps
/// an engine with larger scores from seeming to win earlier. `None` unless both gave scores.
pub fn plies_decided(
    last_first: impl Iterator<Item = Option<Score>>,
    winner_moved_last: bool,
) -> Option<u32> {
    let (mut plies, mut has_scored, mut has_turned) = (0, [false; 2], false);
    for (back, score) in (0..).zip(last_first) {
        let Some(score) = score else { continue };
        let is_winners = (back % 2 == 0) == winner_moved_last;
        has_scored[usize::from(is_winners)] = true;
        has_turned |= score.centipawns() * if is_winners { 1 } else { -1 } < CLEAR_LEAD;
        if !has_turned {
            plies = back;
        } else if has_scored == [true; 2] {
            break;
        }
    }
    (has_scored == [true; 2]).then_some(plies)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_game_turns_when_the_last_of_the_two_engines_sees_it_for_good() {
        let decided = |scores: &[i32], winner_moved_last| {
            let scores = scores.iter().rev().map(|&cp| (cp != 0).then_some(Score::Cp(cp)));
            plies_decided(scores, winner_moved_last)
        };
        assert_eq!(decided(&[500, -500, 900, -100, 900, -400, 2000], true), Some(2));
        assert_eq!(decided(&[900, -100, 900, 0, 2000, -3000], false), Some(3));
        assert_eq!(decided(&[10, 10, 3000], true), Some(0));
        assert_eq!(decided(&[900, 0, 900, 0, 900], true), None);
    }
}
