//! The columns that tables have, the headings that they go by, and `--columns`.

use std::str::FromStr;

use crate::text::{self, excerpt, narrow};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Column {
    Round,
    Sente,
    Gote,
    Result,
    Seed,
    Name,
    Elo,
    Error,
    // These are only in what `rate --format csv` writes.
    EloHigh,
    Group,
    Games,
    Score,
}

/// Those that `--columns` can name.
const CHOOSABLE: [Column; 8] = [
    Column::Round,
    Column::Sente,
    Column::Gote,
    Column::Result,
    Column::Seed,
    Column::Name,
    Column::Elo,
    Column::Error,
];
/// Words that may stand around a side's name: `White Player`, `先手名`.
const FILLERS: &str =
    "player engine program name 対局者 プログラム ソフト エンジン 名前 氏名 名 番 の";
pub const WINNER_HEADINGS: [&str; 4] = ["winner", "勝者", "勝ち", "勝利者"];
/// These say whose result it is.
pub const SENTE_RESULT_HEADINGS: [&str; 5] =
    ["senteresult", "先手勝敗", "先手の勝敗", "先手結果", "先手の結果"];

impl Column {
    pub fn key(self) -> &'static str {
        match self {
            Self::Round => "round",
            Self::Sente => "sente",
            Self::Gote => "gote",
            Self::Result => "result",
            Self::Seed => "seed",
            Self::Name => "name",
            Self::Elo => "elo",
            Self::Error => "error",
            Self::EloHigh => "elo_high",
            Self::Group => "group",
            Self::Games => "games",
            Self::Score => "score",
        }
    }

    /// The heading that tachiai writes.
    pub fn heading(self) -> &'static str {
        match self {
            Self::Sente => "black",
            Self::Gote => "white",
            other => other.key(),
        }
    }

    /// The column that a [`plain`] heading stands for, and its rank: one of a higher rank is
    /// taken only if the table has no better.
    pub fn of(heading: &str) -> Option<(Self, u8)> {
        Some(match heading {
            "round" | "roundno" | "roundnumber" | "rnd" | "rd" | "回戦" | "ラウンド" => {
                (Self::Round, 0)
            }
            "result" | "gameresult" | "outcome" | "結果" | "勝敗" | "対局結果" => {
                (Self::Result, 0)
            }
            _ if WINNER_HEADINGS.contains(&heading) || SENTE_RESULT_HEADINGS.contains(&heading) => {
                (Self::Result, 0)
            }
            "seed" | "seeds" | "seeding" | "シード" | "シード順" | "シード順位" => {
                (Self::Seed, 0)
            }
            "rank" | "no" | "順位" | "番号" => (Self::Seed, 1),
            "name" | "names" | "名前" | "氏名" => (Self::Name, 0),
            "player" | "players" | "playername" | "entrant" | "対局者" | "プレイヤー"
            | "参加者" | "参加者名" => (Self::Name, 1),
            "engine" | "engines" | "enginename" | "program" | "programname" | "プログラム"
            | "プログラム名" | "ソフト" | "ソフト名" | "エンジン" | "エンジン名" => {
                (Self::Name, 2)
            }
            "elo"
            | "elorating"
            | "rating"
            | "レーティング"
            | "レイティング"
            | "eloレーティング" => (Self::Elo, 0),
            "rate" | "レート" => (Self::Elo, 1),
            "error" | "eloerror" | "±" | "誤差" => (Self::Error, 0),
            "elohigh" => (Self::EloHigh, 0),
            "group" => (Self::Group, 0),
            "games" => (Self::Games, 0),
            "score" => (Self::Score, 0),
            _ => match side(heading) {
                "sente" | "先手" | "下手" => (Self::Sente, 0),
                "gote" | "後手" | "上手" => (Self::Gote, 0),
                "black" => (Self::Sente, 1),
                "white" => (Self::Gote, 1),
                _ => return None,
            },
        })
    }
}

/// A heading without its case, width, spaces and punctuation.
pub fn plain(heading: &str) -> String {
    if heading == "+/-" {
        return "±".to_owned();
    }
    let mut plain = narrow(heading).to_lowercase();
    plain.retain(|c| c.is_alphanumeric() || matches!(c, '±' | '%'));
    plain
}

/// A [`plain`] heading without its fillers.
pub fn side(mut heading: &str) -> &str {
    for filler in FILLERS.split(' ').cycle().take(24) {
        heading = heading.strip_suffix(filler).or(heading.strip_prefix(filler)).unwrap_or(heading);
    }
    heading
}

#[derive(Clone, Debug, PartialEq)]
pub enum Choice {
    Heading(String),
    /// From 0.
    Place(usize),
}

/// What `--columns sente=White,result=4` says.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Columns(Vec<(Column, Choice)>);

impl Columns {
    pub fn choice(&self, column: Column) -> Option<&Choice> {
        self.0.iter().find(|entry| entry.0 == column).map(|entry| &entry.1)
    }
}

impl FromStr for Columns {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut columns = Self::default();
        for part in text.split(',') {
            let (key, value) = (part
                .split_once('=')
                .map(|(key, value)| (key.trim(), value.trim())))
            .filter(|(_, value)| !value.is_empty())
            .ok_or("expected KEY=HEADING or KEY=NUMBER, as in sente=White,gote=Black,result=4")?;
            let is_named = |column: &Column| plain(key) == column.key();
            let column = CHOOSABLE.into_iter().find(is_named).ok_or_else(|| {
                let keys = CHOOSABLE.map(Column::key).join(", ");
                format!("`{}` is not one of {keys}", excerpt(key))
            })?;
            let choice = match value.parse::<usize>() {
                Ok(0) => return Err("columns are numbered from 1".to_owned()),
                Ok(number) => Choice::Place(number - 1),
                Err(_) => Choice::Heading(text::printable(value)),
            };
            if columns.0.iter().any(|entry| entry.0 == column) {
                return Err(format!("{} is given twice", column.key()));
            }
            columns.0.push((column, choice));
        }
        Ok(columns)
    }
}
