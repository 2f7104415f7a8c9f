//! A game's searches as text that SQL can open and that takes little room: three JSON arrays, and
//! a character for each depth.

use anyhow::{Context, Result, ensure};

use tachiai_core::game::{Candidate, Score, Search, notation};

/// The character of depth 0. The one before it stands for no depth.
const DEPTH_ZERO: u32 = '0' as u32;
/// Keeps a depth below the code points that are no characters.
const DEEPEST: u16 = 50_000;

fn depth_character(depth: Option<u16>) -> char {
    let code = depth.map_or(DEPTH_ZERO - 1, |depth| DEPTH_ZERO + u32::from(depth.min(DEEPEST)));
    char::from_u32(code).expect("it lies below the surrogates")
}

fn number(text: &mut String, number: impl itoa::Integer) {
    text.push_str(itoa::Buffer::new().format(number));
}

fn push_score(text: &mut String, score: Score) {
    match score {
        Score::Cp(value) => number(text, value),
        Score::Mates(plies) => text.push_str(&format!("\"+{plies}\"")),
        Score::Mated(plies) => text.push_str(&format!("\"-{plies}\"")),
    }
}

fn read_score(value: &serde_json::Value) -> Result<Score> {
    let score = match value.as_str().and_then(|mate| mate.split_at_checked(1)) {
        Some(("+", plies)) => plies.parse().ok().map(Score::Mates),
        Some(("-", plies)) => plies.parse().ok().map(Score::Mated),
        _ => value.as_i64().and_then(|value| i32::try_from(value).ok()).map(Score::Cp),
    };
    score.context("a score is malformed")
}

/// For each search, an array of `[move, score]`.
pub fn encode_candidates(searches: &[Vec<Candidate>]) -> String {
    let one = |candidate: &Candidate| {
        let mut text = format!("[\"{}\",", candidate.mv);
        push_score(&mut text, candidate.score);
        text + "]"
    };
    let search =
        |all: &Vec<Candidate>| format!("[{}]", Vec::from_iter(all.iter().map(one)).join(","));
    format!("[{}]", Vec::from_iter(searches.iter().map(search)).join(","))
}

pub fn decode_candidates(text: &str) -> Result<Vec<Vec<Candidate>>> {
    let searches: Vec<Vec<(&str, serde_json::Value)>> = serde_json::from_str(text)?;
    let one = |(mv, score): &(&str, _)| {
        let mv = notation::parse_move(mv.as_bytes()).context("a candidate is no move")?;
        Ok(Candidate { mv, score: read_score(score)? })
    };
    searches.iter().map(|all| all.iter().map(one).collect()).collect()
}

/// Times, scores, depths, nodes and selective depths.
pub fn encode(searches: &[Search]) -> [String; 5] {
    fn array<T>(
        items: impl ExactSizeIterator<Item = Option<T>>,
        push: impl Fn(&mut String, T),
    ) -> String {
        let mut text = String::with_capacity(8 * items.len() + 2);
        text.push('[');
        for (at, item) in items.enumerate() {
            if at > 0 {
                text.push(',');
            }
            match item {
                Some(item) => push(&mut text, item),
                None => text.push_str("null"),
            }
        }
        text + "]"
    }
    [
        array(searches.iter().map(|search| search.time_ms), number),
        array(searches.iter().map(|search| search.score), push_score),
        searches.iter().map(|search| depth_character(search.depth)).collect(),
        array(searches.iter().map(|search| search.nodes), number),
        searches.iter().map(|search| depth_character(search.seldepth)).collect(),
    ]
}

/// The array of scores, from its end. What is malformed counts as no score.
pub fn scores_backwards(scores: &str) -> impl Iterator<Item = Option<Score>> {
    scores.trim_matches(['[', ']']).rsplit(',').map(str::trim).map(|item| {
        match item.strip_prefix('"').and_then(|mate| mate.strip_suffix('"')?.split_at_checked(1)) {
            Some(("+", plies)) => plies.parse().ok().map(Score::Mates),
            Some((_, plies)) => plies.parse().ok().map(Score::Mated),
            None => item.parse().ok().map(Score::Cp),
        }
    })
}

/// A version 1 game has no selective depths.
pub fn decode([times, scores, depths, nodes, seldepths]: [&str; 5]) -> Result<Vec<Search>> {
    let times: Vec<Option<u32>> = serde_json::from_str(times)?;
    let scores: Vec<serde_json::Value> = serde_json::from_str(scores)?;
    let depth = |character: char| u16::try_from(u32::from(character).checked_sub(DEPTH_ZERO)?).ok();
    let depths: Vec<Option<u16>> = depths.chars().map(depth).collect();
    let seldepths: Vec<Option<u16>> = seldepths.chars().map(depth).collect();
    let nodes: Vec<Option<u64>> = serde_json::from_str(nodes)?;
    ensure!(
        [scores.len(), depths.len(), nodes.len()] == [times.len(); 3],
        "its arrays differ in length"
    );
    let search = |at: usize| {
        let given = Some(&scores[at]).filter(|value| !value.is_null());
        let score = given.map(read_score).transpose()?;
        Ok(Search {
            time_ms: times[at],
            score,
            depth: depths[at],
            seldepth: seldepths.get(at).copied().flatten(),
            nodes: nodes[at],
        })
    };
    (0..times.len()).map(search).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_of_score_and_depth_comes_back() {
        let scores = [Some(Score::Cp(-30)), Some(Score::Mated(0)), Some(Score::Mates(7)), None];
        let depths = [Some(0), None, Some(17), Some(245)];
        let searches = [0, 1, 2, 3].map(|at| Search {
            score: scores[at],
            depth: depths[at],
            time_ms: Some(5),
            ..Search::default()
        });
        let columns = encode(&searches);
        assert_eq!(columns[1], r#"[-30,"-0","+7",null]"#);
        assert!(scores_backwards(&columns[1]).eq(scores.into_iter().rev()));
        assert_eq!(columns[2], "0/Aĥ");
        assert_eq!(decode(columns.each_ref().map(String::as_str)).unwrap(), searches);
    }
}
