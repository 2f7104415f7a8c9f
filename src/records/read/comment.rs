//! What engines' hosts write into a move's comment. Their scores are all from Black's side.

use rsshogi::types::Color;

use super::japanese;
use tachiai_core::game::{Score, Search};

/// Records give a forced win as a score of at least this.
const WON: f64 = 30_000.0;

/// Understands floodgate, ShogiHome, ShogiGUI and Shogidokoro. Later analysis of a game
/// (`#評価値`, `*解析`) is not the player's opinion, and is left out.
///
/// Returns the main line, if the comment gives one.
pub fn read<'a>(text: &'a str, mover: Color, search: &mut Search) -> Option<&'a str> {
    let text = text.trim();
    let Some(text) = text.strip_prefix('*') else {
        // As an engine sends it to a server: `'* 30 -3334FU`.
        let mut words = text.split_whitespace();
        let is_move = |word: &str| {
            word.starts_with(['+', '-', '#', '%']) && word.is_ascii()
                || tachiai_core::game::notation::parse_move(word.as_bytes()).is_some()
        };
        if words.next()?.parse::<i32>().is_ok() && words.all(is_move) && search.score.is_none() {
            return score_and_line(text, mover, search);
        }
        // Shogidokoro gives the line in a comment of its own, below the score.
        return (search.score.is_some() && japanese::is_line_of_moves(text)).then_some(text);
    };
    if let Some(text) = text.strip_prefix("対局 ") {
        let (figures, line) = text.split_once("読み筋").unwrap_or((text, ""));
        let words: Vec<&str> = figures.split_whitespace().collect();
        // With MultiPV, each candidate has a comment of its own.
        let rank = words.iter().find_map(|word| word.strip_prefix("候補"));
        if rank.is_some_and(|rank| crate::text::narrow(rank) != "1") {
            return None;
        }
        for (at, key) in words.iter().enumerate() {
            set(search, mover, key, &words[at + 1..words.len().min(at + 3)].join(" "));
        }
        Some(line.trim()).filter(|line| !line.is_empty())
    } else if text.starts_with(|c: char| c.is_ascii_digit() || " +-".contains(c)) {
        score_and_line(text, mover, search)
    } else {
        let (key, value) = text.split_once('=')?;
        set(search, mover, key, value);
        (key == "読み筋").then_some(value.trim())
    }
}

/// `30 -8384FU +2625FU #1234`
fn score_and_line<'a>(text: &'a str, mover: Color, search: &mut Search) -> Option<&'a str> {
    let (first, rest) = text.trim().split_once(' ').unwrap_or((text.trim(), ""));
    let (line, nodes) = rest.split_once('#').unwrap_or((rest, ""));
    search.score = score(first, mover).or(search.score);
    search.nodes = leading(nodes).or(search.nodes);
    Some(line.trim()).filter(|line| !line.is_empty())
}

fn set(search: &mut Search, mover: Color, key: &str, value: &str) {
    let mate = |winner: Color| {
        let plies = leading(value.trim_start_matches(|c: char| !c.is_ascii_digit())).unwrap_or(0);
        Some(if winner == mover { Score::Mates(plies) } else { Score::Mated(plies) })
    };
    match &*crate::text::narrow(key) {
        "評価値" if value.starts_with("+詰") => search.score = mate(Color::Black),
        "評価値" if value.starts_with("-詰") => search.score = mate(Color::White),
        "評価値" if !matches!(search.score, Some(Score::Mates(_) | Score::Mated(_))) => {
            search.score = score(value, mover).or(search.score);
        }
        "詰み" if value.starts_with(['先', '下']) => search.score = mate(Color::Black),
        "詰み" if value.starts_with(['後', '上']) => search.score = mate(Color::White),
        "深さ" => {
            search.depth = leading(value);
            search.seldepth = value.split_once('/').and_then(|(_, selective)| leading(selective));
        }
        "ノード数" => search.nodes = leading(value),
        _ => {}
    }
}

fn leading<T: std::str::FromStr>(text: &str) -> Option<T> {
    text.split(|c: char| !c.is_ascii_digit() && !"+-.".contains(c)).next()?.parse().ok()
}

fn score(text: &str, mover: Color) -> Option<Score> {
    let for_black: f64 = leading(text)?;
    Some(match if mover == Color::Black { for_black } else { -for_black } {
        own if own >= WON => Score::Mates(0),
        own if own <= -WON => Score::Mated(0),
        own => Score::Cp(own.round() as i32),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_hosts_comment_gives_the_movers_own_score() {
        for (text, score, depth, nodes) in [
            ("* 30 -8384FU +2625FU #1234", Some(Score::Cp(-30)), None, Some(1234)),
            ("* -100000", Some(Score::Mates(0)), None, None),
            ("*評価値=-8", Some(Score::Cp(8)), None, None),
            ("*詰み=先手勝ち:7手", Some(Score::Mated(7)), None, None),
            (
                "*対局 時間 00:01.0 深さ 9/12 ノード数 55 評価値 -詰 3 読み筋",
                Some(Score::Mates(3)),
                Some(9),
                Some(55),
            ),
            ("*対局 候補1 評価値 40", Some(Score::Cp(-40)), None, None),
            ("*対局 候補2 深さ 9 評価値 -400", None, None, None),
            ("*対局 候補１０ 評価値 -400", None, None, None),
            ("-3", Some(Score::Cp(3)), None, None),
            (" 30 -8384FU +2625FU", Some(Score::Cp(-30)), None, None),
            ("30 minutes for lunch", None, None, None),
            ("#評価値=500", None, None, None),
            ("*解析 0 評価値 500", None, None, None),
            ("2014年の対局", None, None, None),
        ] {
            let mut search = Search::default();
            read(text, Color::White, &mut search);
            assert_eq!((search.score, search.depth, search.nodes), (score, depth, nodes), "{text}");
        }
    }
}
