//! The rules by which an SFNN picks one of its stacks. They go by YaneuraOu's names, such as
//! `hand4_k3k3_progress8`. A file holds only the number of stacks, which several rules may share.

use std::fmt;

use crate::board::{Board, Color, Kind, Square};

/// A name, the classes that it sorts each side into, and how.
struct Classes<T> {
    name: &'static str,
    count: usize,
    of: fn(T) -> usize,
}

/// The pawns, lances, knights, silvers, golds, bishops and rooks in a hand.
type Held = [usize; 7];

/// A bit for each group of pieces that the hand has any of.
fn bits(groups: &[usize]) -> usize {
    groups.iter().rev().fold(0, |bits, &count| 2 * bits + usize::from(count > 0))
}

static HANDS: [Classes<Held>; 7] = [
    Classes { name: "", count: 1, of: |_| 0 },
    Classes { name: "hand4", count: 2, of: |[.., b, _]| bits(&[b]) },
    Classes { name: "hand16", count: 4, of: |[p, .., b, _]| bits(&[p, b]) },
    Classes {
        name: "hand64",
        count: 8,
        of: |[p, l, n, s, g, b, r]| bits(&[p + l + n, s + g + r, b]),
    },
    Classes {
        name: "hand64z",
        count: 8,
        of: |[p, l, n, s, g, b, r]| {
            (p + 2 * (l + n) + 3 * (s + g) + 5 * (b + r)).div_ceil(4).min(7)
        },
    },
    Classes {
        name: "hand256",
        count: 16,
        of: |[p, l, n, s, g, b, r]| bits(&[p + l + n, s + g, b, r]),
    },
    Classes {
        name: "hand1024",
        count: 32,
        of: |[p, l, n, s, g, b, r]| bits(&[p, l + n, s + g, b, r]),
    },
];

/// From the king's file and rank in its own view, each from 0.
static KINGS: [Classes<[usize; 2]>; 7] = [
    Classes { name: "", count: 1, of: |_| 0 },
    Classes { name: "k3k3", count: 3, of: |[_, rank]| rank / 3 },
    Classes { name: "k9k9", count: 9, of: |[_, rank]| rank },
    Classes {
        name: "k9k9z",
        count: 9,
        of: |[file, rank]| if rank < 7 { rank / 3 } else { 3 * (rank - 6) + file / 3 },
    },
    Classes {
        name: "k13k13z",
        count: 13,
        of: |[file, rank]| if rank < 7 { rank } else { 3 * rank - 14 + file / 3 },
    },
    Classes {
        name: "k21k21",
        count: 21,
        of: |[file, rank]| if rank < 7 { rank / 3 } else { 9 * rank - 60 + file },
    },
    Classes {
        name: "k29k29",
        count: 29,
        of: |[file, rank]| if rank < 6 { rank / 3 } else { 9 * rank - 52 + file },
    },
];

const STAGES: [usize; 7] = [1, 2, 3, 4, 8, 16, 32];

/// Places in [`HANDS`] and [`KINGS`], and the number of stages of progress.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rule {
    hands: usize,
    kings: usize,
    pub stages: usize,
}

impl Rule {
    pub const BY_PROGRESS: Self = Self { hands: 0, kings: 0, stages: 8 };

    pub fn all() -> impl Iterator<Item = Self> {
        let by_stages = |hands, kings| STAGES.map(|stages| Self { hands, kings, stages });
        (0..HANDS.len())
            .flat_map(move |hands| (0..KINGS.len()).flat_map(move |kings| by_stages(hands, kings)))
    }

    /// The parts may come in any order. rshogi's and NAGISA's names for two of the rules are known too.
    pub fn parse(text: &str) -> Result<Self, String> {
        let mut name =
            text.to_lowercase().replace("progress8kpabs", "progress8").replace("kingrank9", "k3k3");
        for zones in [3, 9, 21, 29] {
            name =
                name.replace(&format!("king{zones}_by_king{zones}"), &format!("k{zones}k{zones}"));
        }
        let parts = |name: &str| {
            let mut parts: Vec<String> = name.split('_').map(str::to_owned).collect();
            parts.sort_unstable();
            parts
        };
        Self::all().find(|rule| parts(&rule.to_string()) == parts(&name)).ok_or_else(|| {
            format!("`{text}` is no rule for stacks; expected none, or parts such as hand4_k3k3_progress8")
        })
    }

    pub fn stacks(self) -> usize {
        (HANDS[self.hands].count * KINGS[self.kings].count).pow(2) * self.stages
    }

    /// Whether a file with so many stacks can have this rule. Some trainers write nine, whatever the rule.
    pub fn fits(self, stacks: usize) -> bool {
        stacks == self.stacks() || (self, stacks) == (Self::BY_PROGRESS, 9)
    }

    /// Where each stage after the first begins, as a logit in 65,536ths. Progress counts in 256ths.
    pub fn thresholds(self) -> Vec<i64> {
        let logit = |step: f64| (65536.0 * (step / (256.0 - step)).ln()).round() as i64;
        (1..self.stages).map(|stage| logit((256 * stage).div_ceil(self.stages) as f64)).collect()
    }

    #[inline(always)]
    pub fn stack(self, board: &Board, stage: usize) -> usize {
        const ORDER: [Kind; 7] = [
            Kind::PAWN,
            Kind::LANCE,
            Kind::KNIGHT,
            Kind::SILVER,
            Kind::GOLD,
            Kind::BISHOP,
            Kind::ROOK,
        ];
        let (hands, kings, sides) =
            (&HANDS[self.hands], &KINGS[self.kings], [board.turn(), !board.turn()]);
        let hand = |side: Color| (hands.of)(ORDER.map(|kind| board.hand(side).count(kind)));
        let place = |king: Square| (kings.of)([king.index() / 9, king.rank()]);
        let by_hands =
            if self.hands == 0 { 0 } else { hand(sides[0]) * hands.count + hand(sides[1]) };
        let [own, other] = sides.map(|side| place(board.king(side).seen_by(side)));
        ((by_hands * kings.count + own) * kings.count + other) * self.stages + stage
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let progress =
            if self.stages > 1 { format!("progress{}", self.stages) } else { String::new() };
        let parts = [HANDS[self.hands].name, KINGS[self.kings].name, &progress];
        let name = Vec::from_iter(parts.into_iter().filter(|part| !part.is_empty())).join("_");
        f.write_str(if name.is_empty() { "none" } else { &name })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_class_of_king_has_a_square_and_every_name_reads_back() {
        for Classes { count, of, .. } in &KINGS {
            let classes: std::collections::BTreeSet<usize> =
                (0..81).map(|square| of([square / 9, square % 9])).collect();
            assert!(classes.into_iter().eq(0..*count));
        }
        assert!(Rule::all().all(|rule| Rule::parse(&rule.to_string()) == Ok(rule)));
        assert_eq!(Rule::parse("progress16_King3_by_King3_hand256").unwrap().stacks(), 36_864);
        assert!(Rule::parse("k3k3_k9k9").is_err());
        assert_eq!(
            Rule::BY_PROGRESS.thresholds(),
            [-127_527, -71_999, -33_477, 0, 33_477, 71_999, 127_527]
        );
    }
}
