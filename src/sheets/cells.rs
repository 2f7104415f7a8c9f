//! What a cell can hold: a name, a bye, a round, a result or a number.

use std::borrow::Cow;

use anyhow::{Context, Result, bail, ensure};
use rsshogi::types::Color;

use super::columns::{self, Column, SENTE_RESULT_HEADINGS, WINNER_HEADINGS};
use super::layout::Row;
use crate::text::{breaks_a_line, excerpt, loosely, narrow};
use tachiai_core::game::GameResult;

const LONGEST_NAME: usize = 200;
const FAILURES: [&str; 7] = ["#REF!", "#N/A", "#NAME?", "#VALUE!", "#DIV/0!", "#NUM!", "#NULL!"];

/// Whether it begins with what a spreadsheet shows for a formula that failed.
pub fn is_failure(text: &str) -> bool {
    text.starts_with('#') && FAILURES.iter().any(|failure| text.starts_with(failure))
}

fn is_formula(text: &str) -> bool {
    text.trim_start_matches('\'').trim_start().starts_with(['=', '+', '-', '@'])
}

/// Puts `'` before text that a spreadsheet would run as a formula.
pub fn escape(text: &str) -> Cow<'_, str> {
    if is_formula(text) { format!("'{text}").into() } else { text.into() }
}

fn unescape(cell: &str) -> &str {
    if !cell.starts_with(['=', '\'']) {
        return cell;
    }
    // Excel's other way to keep text as it is.
    let kept = cell.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"'));
    kept.or(cell.strip_prefix('\'').filter(|rest| is_formula(rest))).unwrap_or(cell)
}

pub fn name(cell: &str) -> Result<&str> {
    ensure!(!cell.is_empty(), "a player's name is missing");
    // Most names need none of the checks below.
    let is_plain = |byte: u8| matches!(byte, b' ' | b'('..=b'<' | b'>'..=b'~');
    if cell.len() <= LONGEST_NAME && cell.bytes().all(is_plain) {
        return Ok(cell);
    }
    ensure!(
        !is_failure(cell),
        "`{}` is a spreadsheet's error, not a name\n  help: type the name again, with ' before it",
        excerpt(cell)
    );
    ensure!(
        !cell.contains('\u{fffd}'),
        "the name `{}` holds bytes that are no text\n  help: type it again, and save the file as UTF-8",
        excerpt(cell)
    );
    ensure!(
        !cell.contains(breaks_a_line),
        "the name {:?} holds a control character\n  help: remove it",
        cell.chars().take(40).collect::<String>()
    );
    let name = unescape(cell);
    ensure!(
        name.len() <= LONGEST_NAME || name.chars().count() <= LONGEST_NAME,
        "the name `{}` is longer than {LONGEST_NAME} characters",
        excerpt(name)
    );
    Ok(name)
}

/// Whether the cell says that there is no opponent.
pub fn is_bye(cell: &str) -> bool {
    let word = cell.trim_matches(['(', ')', '[', ']', '<', '>', '（', '）', '【', '】', '*', '-']);
    word.eq_ignore_ascii_case("bye")
        || matches!(
            word,
            "ｂｙｅ"
                | "Ｂｙｅ"
                | "ＢＹＥ"
                | "不戦勝"
                | "不戦"
                | "抜け番"
                | "休み"
                | "なし"
                | "対局なし"
        )
}

pub fn is_dash(cell: &str) -> bool {
    cell.chars().all(|c| "-‐–—―−－ー".contains(c))
}

/// `3`, `3.0`, `R3`, `Round 3`, `3rd`, `３回戦`, `第三回戦`. It serves for a seed too.
pub fn ordinal(cell: &str) -> Option<usize> {
    let plain = loosely(cell);
    let before = ["round", "rd", "r", "no.", "第"];
    let after = ["回戦", "局", "位", "ラウンド", "round", "st", "nd", "rd", "th", "r"];
    let digits = before.iter().find_map(|word| plain.strip_prefix(word)).unwrap_or(&plain);
    let digits = after.iter().fold(digits, |rest, word| rest.strip_suffix(word).unwrap_or(rest));
    let in_kanji = "一二三四五六七八九十".chars().position(|c| digits == c.to_string());
    let number = digits.parse::<f64>().ok().filter(|n| n.fract() == 0.0 && (1.0..1e9).contains(n));
    number.map(|number| number as usize).or(in_kanji.map(|at| at + 1))
}

/// What a result's cell says.
enum Said {
    Nothing,
    Draw,
    /// `sente`, `後手の勝ち`
    Side(Color),
    /// `black` or `white`, which are shogi's colours unless `--columns` says otherwise.
    Colour(Color),
    /// `1-0`, `○`, `win`: whether someone won, who is not named.
    Won(bool),
}

fn said(cell: &str) -> Option<Said> {
    let word = |word: &str| {
        Some(match word {
            "black" => Said::Colour(Color::Black),
            "white" => Said::Colour(Color::White),
            "先手勝ち" => Said::Side(Color::Black),
            "後手勝ち" => Said::Side(Color::White),
            "1-0" | "1" | "1.0" | "○" | "〇" | "◯" | "□" | "○-●" | "win" | "won" | "勝"
            | "勝ち" => Said::Won(true),
            "0-1" | "0" | "0.0" | "●" | "×" | "■" | "●-○" | "loss" | "lose" | "lost" | "負"
            | "負け" | "敗" => Said::Won(false),
            "draw" | "drawn" | "1/2-1/2" | "0.5-0.5" | "1/2" | "0.5" | "0,5" | "repetition"
            | "sennichite" | "jishogi" | "引き分け" | "引分け" | "引分" | "分" | "千日手"
            | "千" | "持将棋" | "持" | "最大手数" => Said::Draw,
            "" | "*" | "-" | "?" | "unknown" | "null" | "pending" | "中断" | "未" | "未定"
            | "未対局" | "対局中" => Said::Nothing,
            _ => return None,
        })
    };
    if let Some(said) = word(cell) {
        return Some(said);
    }
    let plain = loosely(cell).replace(['‐', '–', '—', '―', '−', 'ー', ':'], "-").replace('⁄', "/");
    let plain = plain.trim_start_matches(['\'', '=']).trim_matches('"').trim_end_matches('。');
    let points = plain.parse::<f64>().ok().and_then(|points| word(&points.to_string()));
    word(plain).or(points).or_else(|| {
        let sides = [
            ("sente", Color::Black),
            ("先手", Color::Black),
            ("下手", Color::Black),
            ("black", Color::Black),
            ("gote", Color::White),
            ("後手", Color::White),
            ("上手", Color::White),
            ("white", Color::White),
        ];
        let (name, side) = sides.into_iter().find(|side| plain.starts_with(side.0))?;
        let winner = match plain[name.len()..].trim_start_matches(['の', '_', '-']) {
            "" | "win" | "wins" | "won" | "勝" | "勝ち" | "勝利" | "不戦勝" | "反則勝ち"
            | "入玉勝ち" | "宣言勝ち" => side,
            "loses" | "lost" | "負け" | "不戦敗" | "反則負け" | "切れ負け" | "投了" => {
                side.flip()
            }
            _ => return None,
        };
        Some(if matches!(name, "black" | "white") {
            Said::Colour(winner)
        } else {
            Said::Side(winner)
        })
    })
}

/// Reads a row's result, or its winner's name. `None` is a game that has no result yet.
pub fn result(row: &Row, names: [&str; 2]) -> Result<Option<GameResult>> {
    let cell = row.cell(Column::Result);
    let [Some(sente), Some(gote), Some(own)] =
        [Column::Sente, Column::Gote, Column::Result].map(|column| row.layout.place(column))
    else {
        return Ok(None);
    };
    let holds_winners = WINNER_HEADINGS.contains(&own.plain.as_str());
    let named =
        |is_name: &dyn Fn(&str) -> bool| Color::iter().find(|c| is_name(names[c.to_index()]));
    let by_name = named(&|name| name == unescape(cell));
    let Some(said) = said(cell) else {
        let winner = by_name.or_else(|| named(&|name| loosely(name) == loosely(unescape(cell))));
        return winner.map(|winner| Some(GameResult::won_by(winner))).with_context(|| {
            format!(
                "`{}` is not a result\n  help: write black, white or draw, or 1-0, 0-1 or 1/2-1/2, \
                 or the winner's name",
                excerpt(cell)
            )
        });
    };
    let is_chosen = sente.is_chosen || gote.is_chosen;
    let by_word = match said {
        Said::Nothing => return Ok(by_name.map(GameResult::won_by)),
        Said::Draw => GameResult::Draw,
        Said::Side(winner) => GameResult::won_by(winner),
        Said::Colour(winner) => {
            let is_chess = is_chosen && columns::side(&sente.plain) == "white";
            GameResult::won_by(if is_chess { winner.flip() } else { winner })
        }
        Said::Won(won) => {
            if holds_winners
                && by_name.is_none()
                && !own.is_chosen
                && narrow(cell).parse::<f64>().is_ok()
            {
                bail!(
                    "the winner `{}` could be sente's points or a player's number\n  help: write \
                     black or white, or add --columns result={} if it is sente's points",
                    excerpt(cell),
                    own.at + 1
                );
            }
            let is_sentes = SENTE_RESULT_HEADINGS.contains(&own.plain.as_str());
            if gote.at < sente.at && !is_chosen && !is_sentes {
                let (first, second) = (&gote.heading, &sente.heading);
                bail!(
                    "`{0}` is unclear, since \"{first}\" stands before \"{second}\"\n  help: if it is \
                     the result of \"{first}\", who moved first as in chess, add --columns \
                     sente={1},gote={2}. If it is that of \"{second}\", add --columns sente={2},gote={1}. \
                     Or write the winner's name",
                    excerpt(cell),
                    gote.at + 1,
                    sente.at + 1
                );
            }
            if won { GameResult::Black } else { GameResult::White }
        }
    };
    // tachiai's own three words keep their meaning, unless the column is one of winners.
    let is_own_word = GameResult::from_name(cell).is_some() && !holds_winners;
    ensure!(
        is_own_word || by_name.is_none_or(|winner| by_word.winner() == Some(winner)),
        "`{}` could be a result or the winner's name\n  help: write 先手勝ち or 後手勝ち, or `sente wins` \
         or `gote wins`",
        excerpt(cell)
    );
    Ok(Some(by_word))
}

/// A number as it is written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Number {
    value: f64,
    /// The mark before its decimals, if it has any.
    mark: Option<char>,
    /// `4.200` is 4.2, or a thousand times that.
    is_doubtful: bool,
}

impl Number {
    /// `-12.5`, `12,5`, `4,200.5`, `4 200`, `４２００`, `±20`, `R4200`.
    pub fn parse(cell: &str) -> Option<Self> {
        let plain = narrow(unescape(cell)).replace(['−', '–'], "-");
        let plain = plain.trim_start_matches("+/-").trim_start_matches(['±', 'R']).trim();
        let mark = plain.rfind(['.', ',']).map(|at| (at, char::from(plain.as_bytes()[at])));
        let (whole, decimals) =
            mark.map_or((plain, ""), |(at, _)| (&plain[..at], &plain[at + 1..]));
        let mut groups = whole.split([' ', '\'', '’', ',', '.']).skip(1);
        if !groups.all(|group| group.len() == 3) || mark.is_some_and(|mark| whole.contains(mark.1))
        {
            return None;
        }
        let digits = whole.replace([' ', '\'', '’', ',', '.'], "");
        let written = if mark.is_some() { format!("{digits}.{decimals}") } else { digits };
        let value = written.parse().ok().filter(|value: &f64| value.is_finite())?;
        // No rating is above 10,000.
        let is_doubtful = decimals.len() == 3
            && decimals.bytes().all(|byte| byte.is_ascii_digit())
            && (1.0..=10.0).contains(&value.abs());
        Some(Self { value, mark: mark.map(|mark| mark.1), is_doubtful })
    }

    /// The decimal mark that this number proves its table to use.
    pub fn decimal_mark(self) -> Option<char> {
        self.mark.filter(|_| !self.is_doubtful)
    }

    /// `None` if it depends on the table's decimal mark, and that is not known.
    pub fn value(self, decimal_mark: Option<char>) -> Option<f64> {
        match self.is_doubtful && self.mark != decimal_mark {
            true => decimal_mark.map(|_| (1000.0 * self.value).round()),
            false => Some(self.value),
        }
    }
}

/// The error for a list with two spellings of what may be one name. Each comes with its line.
pub fn refuse_lookalikes(names: &[(usize, &str)]) -> Result<(), (usize, String)> {
    let found = crate::text::lookalikes(names.iter().map(|name| name.1));
    let Some(&(first, second)) = found.first() else { return Ok(()) };
    let ((first_line, first), (line, second)) = (names[first], names[second]);
    let (first, second) = (excerpt(first), excerpt(second));
    Err((
        line,
        match first == second {
            true => format!("{second} is listed twice, here and on line {first_line}"),
            false => format!(
                "`{second}` differs from `{first}` on line {first_line} only in case, width or spacing\n  \
             help: spell one player alike throughout, and give two players names that differ more"
            ),
        },
    ))
}
