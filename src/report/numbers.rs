//! Figures as reports write them. One that does not exist is a dash.

use tachiai_core::game::Score;

pub fn finite(figure: f64) -> Option<f64> {
    figure.is_finite().then_some(figure)
}

pub fn percent(share: Option<f64>) -> String {
    share.map_or("-".to_owned(), |share| format!("{:.1}%", 100.0 * share))
}

pub fn signed(elo: Option<f64>) -> String {
    elo.map_or("-".to_owned(), |elo| format!("{:+.1}", if elo.abs() < 0.05 { 0.0 } else { elo }))
}

pub fn percent_interval(low: Option<f64>, high: Option<f64>) -> String {
    low.and(high).map_or("-".to_owned(), |_| format!("[{}, {}]", percent(low), percent(high)))
}

/// A perfect score sets no limit on one side.
pub fn elo_interval(low: Option<f64>, high: Option<f64>) -> String {
    let end = |end: Option<f64>, open: &str| end.map_or(open.to_owned(), |_| signed(end));
    low.or(high).map_or("-".to_owned(), |_| format!("[{}, {}]", end(low, "-∞"), end(high, "+∞")))
}

pub fn whole(figure: Option<f64>) -> String {
    figure.map_or("-".to_owned(), |figure| format!("{figure:.0}"))
}

/// "+12.3 Elo [+1.0, +23.6]"
pub fn elo_with_interval([elo, low, high]: [Option<f64>; 3]) -> String {
    format!("{} Elo {}", signed(elo), elo_interval(low, high))
}

/// Wins, losses and draws.
pub fn record(wins: u64, losses: u64, draws: u64) -> String {
    format!("{wins}-{losses}-{draws}")
}

/// A chance is never rounded to 0% or to 100%.
pub fn chance(share: f64) -> String {
    match 100.0 * share {
        ..1.0 => "<1%".to_owned(),
        99.5.. => ">99%".to_owned(),
        percent => format!("{percent:.0}%"),
    }
}

/// "+120", or for a mate "+M7".
pub fn score(score: Option<Score>) -> String {
    let length = |plies: u16| if plies == 0 { String::new() } else { plies.to_string() };
    match score {
        Some(Score::Cp(value)) => format!("{value:+}"),
        Some(Score::Mates(plies)) => format!("+M{}", length(plies)),
        Some(Score::Mated(plies)) => format!("-M{}", length(plies)),
        None => "-".to_owned(),
    }
}
