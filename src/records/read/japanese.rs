//! Moves in Japanese notation: KIF's, which name their origin, and KI2's, which only hint at it.

use anyhow::{Context, Result, ensure};
use rsshogi::board::Position;
use rsshogi::types::{Color, Move, Square};

use crate::records::diagram::{self, KANJI, Kind, PROMOTED, move_leaving};
use crate::text::excerpt;

pub const MARKS: [char; 6] = ['▲', '△', '☗', '☖', '▼', '▽'];
const OTHER_NAMES: [(&str, Kind); 5] = [("王", 7), ("杏", 9), ("圭", 10), ("全", 11), ("竜", 13)];
const HINTS: &str = "左右直上引寄行入";

/// A digit in any of the three scripts.
pub fn digit(c: char) -> Option<usize> {
    ["123456789", "１２３４５６７８９", "一二三四五六七八九"]
        .iter()
        .find_map(|digits| Some(digits.chars().position(|known| known == c)? + 1))
}

/// The piece that `text` begins with, and what follows it.
pub fn piece(text: &str) -> Option<(Kind, &str)> {
    let mut names = KANJI.into_iter().zip(0..).chain(OTHER_NAMES);
    names.find_map(|(name, kind)| Some((kind, text.strip_prefix(name)?)))
}

fn place(text: &str) -> Option<(Square, &str)> {
    let mut characters = text.chars();
    let square = diagram::square(digit(characters.next()?)?, digit(characters.next()?)?)?;
    Some((square, characters.as_str()))
}

/// Whether it is marked moves and nothing else: `▲７六歩(77)△３四歩(33)`.
pub fn is_line_of_moves(text: &str) -> bool {
    let is_move = |text: &str| Written::parse(text).is_some_and(|(_, rest)| rest.trim().is_empty());
    text.starts_with(MARKS) && text.split(MARKS).skip(1).all(is_move)
}

/// Whether a move stands in it, other than within a sentence.
pub fn holds_move(text: &str) -> bool {
    let prose = text.find(|c: char| c.is_alphabetic() && !c.is_ascii() && !"第手目".contains(c));
    text.char_indices().any(|(at, _)| {
        Written::parse(&text[at..]).is_some_and(|(written, _)| {
            written.from.is_some() || prose.is_none_or(|prose| at <= prose)
        })
    })
}

/// A move as it is written.
pub struct Written<'a> {
    /// `None` for the square of the move before.
    pub to: Option<Square>,
    pub kind: Kind,
    pub hints: &'a str,
    pub promotes: bool,
    pub drops: bool,
    pub from: Option<Square>,
}

impl<'a> Written<'a> {
    /// The move that `text` begins with, and what follows it.
    pub fn parse(text: &'a str) -> Option<(Self, &'a str)> {
        let (to, rest) = place(text).map_or((None, text), |(to, rest)| (Some(to), rest));
        let rest = rest.strip_prefix(['同', '仝']).or(to.map(|_| rest))?;
        let (kind, rest) = piece(rest.trim_start())?;
        let (hints, rest) = rest.split_at(rest.find(|c| !HINTS.contains(c)).unwrap_or(rest.len()));
        let action =
            ["不成", "成", "生", "打", "合"].into_iter().find(|word| rest.starts_with(word));
        let rest = &rest[action.map_or(0, str::len)..];
        let origin = rest
            .strip_prefix(['(', '（'])
            .and_then(place)
            .and_then(|(from, rest)| Some((Some(from), rest.strip_prefix([')', '）'])?)));
        let (from, rest) = origin.unwrap_or((None, rest));
        let (promotes, drops) = (action == Some("成"), matches!(action, Some("打" | "合")));
        Some((Self { to, kind, hints, promotes, drops, from }, rest))
    }

    /// `None` if no piece can make the move.
    pub fn resolve(
        &self,
        position: &Position,
        previous: Option<Move>,
        text: &str,
    ) -> Result<Option<Move>> {
        let to = self.to.or(previous.map(|mv| mv.to_sq()));
        let to = to.with_context(|| format!("`{}` has no move before it", excerpt(text)))?;
        let after = self.kind + if self.promotes { PROMOTED } else { 0 };
        if self.from.is_some() || self.drops {
            return Ok(move_leaving(position, after, self.from, to));
        }

        let mover = position.turn();
        let mut origins: Vec<Square> = (position.attackers_to_color_current(mover, to).iter())
            .filter(|&from| diagram::piece_on(position, from) == Some((mover, self.kind)))
            .collect();
        // How far a piece stands to the mover's left of the target, and how far behind it.
        let offset = |from: Square| {
            let [from, to] = [from, to].map(|square| square.to_index() as i32);
            let sign = if mover == Color::Black { 1 } else { -1 };
            (sign * (from / 9 - to / 9), sign * (from % 9 - to % 9))
        };
        origins.retain(|&from| {
            let (left, behind) = offset(from);
            self.hints.chars().all(|hint| match hint {
                '上' | '行' | '入' => behind > 0,
                '引' => behind < 0,
                '寄' => behind == 0,
                '直' => left == 0 && behind > 0,
                _ => true,
            })
        });
        let lefts = origins.iter().map(|&from| offset(from).0);
        let outermost = match (self.hints.contains('左'), self.hints.contains('右')) {
            (true, _) => lefts.max(),
            (_, true) => lefts.min(),
            _ => None,
        };
        origins.retain(|&from| outermost.is_none_or(|left| offset(from).0 == left));
        let legal: Vec<Move> = (origins.iter())
            .filter_map(|&from| move_leaving(position, after, Some(from), to))
            .filter(|&mv| position.is_legal_move(mv))
            .collect();
        ensure!(legal.len() < 2, "`{}` does not say which piece moves", excerpt(text));
        let drop = || move_leaving(position, after, None, to).filter(|_| self.hints.is_empty());
        Ok(legal.first().copied().or_else(drop))
    }
}
