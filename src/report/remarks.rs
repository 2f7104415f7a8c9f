//! The findings that any set of games can give: what spoils its figures, and why some are missing.

use std::collections::HashMap;

use tachiai_core::both;
use tachiai_core::experiment::Format;
use tachiai_core::finding::{Code, Finding};
use tachiai_core::language::{Text, games};
use tachiai_core::stats::pool;

use super::digest::Digest;
use super::figures::{Figures, Forfeits, PairingRow, PlayerRow, SURELY_BEST};
use super::words;

/// Reused openings get a note when they take this share of the games' worth.
const NOTABLE_LOSS: f64 = 0.1;

pub fn remarks(figures: &Figures, digest: &Digest, options: &pool::Options) -> Vec<Finding> {
    let mut found: Vec<Finding> =
        figures.forfeits.iter().map(|row| forfeits(figures, row)).collect();
    found.extend(spellings(figures).into_iter().chain(duplicates(figures)));
    found.extend(reuse(figures).into_iter().chain(one_position(figures, digest)));
    found.extend(missing_ratings(figures, options));
    found.extend(left_out(digest.without_result, both!("without a result", "結果のない")));
    let against_self = both!("of a player against itself", "同じ対局者どうしの");
    found.extend(left_out(digest.against_self, against_self));
    found
}

/// Whether a finding about players or pairings means anything in this format. A study's players are
/// only its means, and its own section says what matters of them.
pub fn applies(code: Code, format: &Format) -> bool {
    match code {
        Code::LeftOut | Code::NoGames | Code::ReusedOpenings | Code::OnePosition
            if format.data().is_some() =>
        {
            false
        }
        Code::NoFiniteElo
        | Code::Unconnected
        | Code::LuckyLeader
        | Code::OnePosition
        | Code::SelfPlay => !format.is_study(),
        Code::Forfeits | Code::RestsOnForfeits => !matches!(format, Format::Screen(_)),
        Code::SearchAlike => !matches!(format, Format::Screen(_) | Format::Bisect(_)),
        _ => true,
    }
}

/// `which` follows "3 games" in English, and stands before it in Japanese.
pub fn left_out(count: u64, which: Text) -> Option<Finding> {
    let text = both!(
        "Left out: {games} {which}.",
        "{which} {games}を除きました。",
        games = games(count),
        which = which
    );
    (count > 0).then(|| Finding::new(Code::LeftOut, text))
}

fn forfeits(figures: &Figures, forfeits: &Forfeits) -> Finding {
    let Forfeits { player, reason, count, game_ids, sources } = forfeits;
    let ids = Text::from_fn(|language| {
        let place = |(at, id): (usize, &u64)| match sources.get(at) {
            Some(source) => tachiai_core::tr!(language, "{id} in {source}", "{id}：{source}"),
            None => id.to_string(),
        };
        let ids: Vec<String> = game_ids.iter().enumerate().map(place).collect();
        ids.join(", ") + if *count > ids.len() as u64 { ", …" } else { "" }
    });
    let text = both!(
        "{label} forfeited {games} by {reason} (id {ids}).",
        "{label} は{reason}で {games}負けました（対局 {ids}）。",
        label = figures.label(player),
        games = games(*count),
        reason = words::reason(*reason),
        ids = ids
    );
    Finding::new(Code::Forfeits, text).about([player])
}

/// Forfeits put a pairing in doubt once they move its score by a standard error.
pub fn rests_on_forfeits(figures: &Figures, digest: &Digest) -> Option<Finding> {
    let tilt = |(row, players): (&'_ PairingRow, _)| {
        let &[first, second] = digest.forfeits_by_pairing.get(players)?;
        let total = (row.wins + row.draws + row.losses) as f64;
        // A forfeit gives a whole point for a game that was worth about a half.
        let shift = first.abs_diff(second) as f64 / 2.0 / total;
        let is_most = 2.0 * (first + second) as f64 >= total;
        (is_most || shift >= (row.score_high - row.score_low) / 4.0)
            .then(|| ([row.a.clone(), row.b.clone()], first + second, total as u64))
    };
    let tilted: Vec<_> =
        figures.pairings.iter().zip(digest.tally.pairings.keys()).filter_map(tilt).collect();
    let mut names: Vec<&String> = tilted.iter().flat_map(|pairing| &pairing.0).collect();
    names.sort_unstable();
    names.dedup();
    let pairings: Vec<String> = (tilted.iter())
        .map(|([a, b], ..)| format!("{} vs {}", figures.label(a), figures.label(b)))
        .collect();
    let text = both!(
        "The result of {pairings} rests on forfeits, which decided {forfeited} of {all}. Mend their cause, and play again.",
        "{pairings} の結果は、時間切れや異常終了などの反則負けに左右されています（{all}中 {forfeited} 局）。原因を直してから対局し直してください。",
        pairings = Text::list(&pairings),
        forfeited = tilted.iter().map(|pairing| pairing.1).sum::<u64>(),
        all = games(tilted.iter().map(|pairing| pairing.2).sum())
    );
    (!tilted.is_empty()).then(|| Finding::new(Code::RestsOnForfeits, text).about(names))
}

/// For ratings that pool the games of these runs.
pub fn runs_in_doubt(folders: &[String]) -> Option<Finding> {
    let text = both!(
        "These ratings rest on runs whose results are in doubt: {runs}. `tachiai report` on each says why.",
        "このレートには、結果に疑義のある実行（{runs}）の対局が含まれます。理由は各実行の `tachiai report` に出ます。",
        runs = Text::list(folders)
    );
    (!folders.is_empty()).then(|| Finding::new(Code::RunInDoubt, text))
}

fn spellings(figures: &Figures) -> Vec<Finding> {
    let mut seen = HashMap::new();
    let twice = |PlayerRow { name, .. }: &PlayerRow| {
        let other = seen.insert(crate::text::loosely(name), name.clone())?;
        let text = both!(
            "{other} and {name} are rated as two players. If they are one, spell it alike.",
            "{other} と {name} を別の対局者として集計しました。同じ対局者なら、表記をそろえてください。"
        );
        Some(Finding::new(Code::Spelling, text).about([&other, name]))
    };
    figures.players.iter().filter_map(twice).collect()
}

/// For players that were read from records, to whose names a site adds the day's rating.
pub fn rated_names(names: &[String]) -> Option<Finding> {
    let groups = crate::text::rated_alike(names.iter().map(String::as_str));
    let first: Vec<&String> = groups.first()?.iter().map(|&at| &names[at]).collect();
    let text = both!(
        "{first} may be one player, and in all {count} names differ only in a rating or a rank. --strip-ratings joins them.",
        "{first} は同じ対局者かもしれません。レートや段級位だけが違う名前は全部で {count} 個あります。--strip-ratings でまとめられます。",
        first = Text::list(&first),
        count = groups.iter().map(Vec::len).sum::<usize>()
    );
    Some(Finding::new(Code::Spelling, text).about(groups.iter().flatten().map(|&at| &names[at])))
}

fn duplicates(&Figures { duplicates, games, .. }: &Figures) -> Option<Finding> {
    let text = both!(
        "{duplicates} of {games} games are duplicates of earlier ones, and add no evidence. Use a book with more openings.",
        "{games} 局中 {duplicates} 局は以前の対局と同じ棋譜で、新しい情報になりません。開始局面を増やしてください。"
    );
    (duplicates > 0).then(|| Finding::new(Code::Duplicates, text))
}

fn reuse(Figures { pairings, games, .. }: &Figures) -> Option<Finding> {
    let worth: f64 = pairings.iter().map(|row| row.effective_games).sum();
    let text = both!(
        "Openings were played more than once, so the {games} games tell as much as {worth:.0} from new openings. The intervals allow for that.",
        "同じ開始局面を繰り返したため、{games} 局の情報量は別々の局面の {worth:.0} 局分です。信頼区間はこれを考慮しています。"
    );
    (worth < (1.0 - NOTABLE_LOSS) * *games as f64).then(|| Finding::new(Code::ReusedOpenings, text))
}

fn one_position(figures: &Figures, digest: &Digest) -> Option<Finding> {
    let mut pairings = digest.tally.pairings.values();
    let mut openings = digest.tally.clusters().map(|((opening, ..), _)| opening);
    let first = openings.next();
    let is_one_for_all = first.is_some() && openings.all(|opening| Some(opening) == first);
    let text = if figures.games > 2
        && is_one_for_all
        && pairings.clone().all(|pairing| pairing.reuse.is_one_opening())
    {
        both!(
            "Every game began from the same position, so the intervals hold for that position alone.",
            "全局が同じ局面から始まったため、信頼区間はその局面についてのものです。"
        )
    } else if pairings.any(|pairing| pairing.total() > 2 && pairing.reuse.is_one_opening()) {
        both!(
            "Where all the games of a pairing began from one position, its interval holds for that position alone.",
            "全局が同じ局面から始まった組み合わせでは、信頼区間はその局面についてのものです。"
        )
    } else {
        return None;
    };
    Some(Finding::new(Code::OnePosition, text))
}

pub fn lucky_leader(figures: &Figures) -> Option<Finding> {
    let field = figures.players.iter().filter(|row| row.p_best.is_some()).count();
    let PlayerRow { name, label, p_best, .. } = figures.players.first()?;
    let chance = 100.0 * p_best.filter(|&chance| field > 2 && chance < SURELY_BEST)?;
    let text = both!(
        "{label} may be on top by luck: its chance of being the strongest of the {field} is {chance:.0}%. \
         Each interval and LOS is one test of many, and the top rating tends to be too high, so confirm it with new games.",
        "{label} の首位は偶然かもしれません。{field} 個の中で最強である確率は {chance:.0}% です。\
         多数を比べると首位のレートは高く出やすいので、新しい対局で確かめてください。"
    );
    Some(Finding::new(Code::LuckyLeader, text).about([name]))
}

fn missing_ratings(figures: &Figures, options: &pool::Options) -> Vec<Finding> {
    let mut found = Vec::new();
    if figures.games == 0 {
        let text = both!(
            "No game has a result yet, so there is nothing to rate.",
            "結果の出た対局がまだないため、レートは計算できません。"
        );
        found.push(Finding::new(Code::NoGames, text));
    }
    let unrated = figures.players.iter().filter(|row| row.elo.is_none() && row.games > 0);
    let mut unrated: Vec<&PlayerRow> = unrated.collect();
    unrated.sort_by_key(|row| sides(row));
    let alike = unrated.chunk_by(|a, b| sides(a) == sides(b));
    found.extend(alike.map(|rows| no_finite_elo(rows, figures.is_duel)));
    if let Some(groups @ 2..) = figures.players.iter().filter_map(|row| row.group).max() {
        let text = both!(
            "The players form {groups} groups that are not connected: they never met, or one took every point \
             from another. Each group has a scale of its own, and they cannot be compared.",
            "対局者は {groups} 個のグループに分かれています。対戦がないか、一方の全勝のためです。\
             レートの基準はグループごとに違うので、グループ間では比べられません。"
        );
        found.push(Finding::new(Code::Unconnected, text));
    }
    let anchors = options.anchors.iter().filter_map(|anchor| figures.row(anchor.0));
    for PlayerRow { name, label, .. } in anchors.filter(|row| row.elo.is_none()) {
        let text = both!(
            "{label} cannot be an anchor, because it has no finite Elo.",
            "{label} は Elo が有限でないため、基準にできません。"
        );
        found.push(Finding::new(Code::NoAnchor, text).about([name]));
    }
    if options.first_move && figures.first_move.is_none() {
        let text = both!(
            "The first-move advantage could not be fitted: the colours were never swapped, or one colour won every game.",
            "先手の有利さは推定できませんでした。先後の入れ替えがないか、片方の手番が全勝しています。"
        );
        found.push(Finding::new(Code::NoFirstMove, text));
    }
    found
}

/// Whether it has dropped a point, and whether it has taken one.
fn sides(row: &PlayerRow) -> [bool; 2] {
    [row.losses, row.wins].map(|games| games + row.draws > 0)
}

/// For one or more players with the same cause.
fn no_finite_elo(rows: &[&PlayerRow], is_duel: bool) -> Finding {
    let cause = match sides(rows[0]) {
        [false, _] => both!("won every game", "全勝の"),
        [_, false] => both!("lost every game", "全敗の"),
        _ => both!(
            "had only one-sided results against the rated players",
            "レートのある相手との成績が一方的な"
        ),
    };
    let bound = both!(
        " The bound shown is the rating of a score half a point less extreme.",
        "表の値は、そのうち 1 局が引き分けだったとして計算したレートです。"
    );
    let has_bound = rows.iter().any(|row| row.elo_above.or(row.elo_below).is_some()) && !is_duel;
    let text = both!(
        "{labels} {cause}, so {subject} no finite Elo.{bound}",
        "{labels} は{cause}ため、{subject}Elo は有限になりません。{bound}",
        labels = Text::list(&rows.iter().map(|row| &row.label).collect::<Vec<_>>()),
        cause = cause,
        subject =
            if rows.len() > 1 { both!("they have", "いずれも ") } else { both!("it has", "") },
        bound = if has_bound { bound.clone() } else { Text::default() }
    );
    Finding::new(Code::NoFiniteElo, text).about(rows.iter().map(|row| &row.name))
}
