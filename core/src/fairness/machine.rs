//! What the machine did to the engines on a clock. A busy machine shows in many ways, and is one finding.

use super::{Vitals, likewise};
use crate::both;
use crate::experiment::{Experiment, Format};
use crate::finding::{Code, Finding};
use crate::game::PlayerId;
use crate::game::time_control::TimeControl;
use crate::language::Text;

/// A share of waiting that sets two engines apart, if one also waits twice as long as the other.
const UNEVEN_WAIT: f64 = 0.08;

type Symptom = fn(&Vitals, &str) -> Option<Text>;

pub fn findings(
    experiment: &Experiment,
    labels: &[String],
    players: &[Vitals],
    pairings: &[(PlayerId, PlayerId)],
) -> Vec<Finding> {
    let is_timed =
        |player: PlayerId| matches!(experiment.engines[player].tc, Some(TimeControl::Clock(_)));
    let showing = |symptom: Symptom| -> Vec<(PlayerId, Text)> {
        let timed = (0..players.len().min(labels.len())).filter(|&player| is_timed(player));
        timed.filter_map(|at| Some((at, symptom(&players[at], &labels[at])?))).collect()
    };
    let merged = |code: Code, shown: &[(PlayerId, Text)]| {
        let ((_, first), rest) = shown.split_first()?;
        let others: Vec<&String> = rest.iter().map(|other| &labels[other.0]).collect();
        let names = shown.iter().map(|one| experiment.name(one.0));
        Some(Finding::new(code, likewise(first, &others)).about(names))
    };
    let starved = merged(Code::Starved, &showing(Vitals::starvation));

    let waits = |&(a, b): &(PlayerId, PlayerId)| {
        let (first, second) = players[a].settled_wait().zip(players[b].settled_wait())?;
        let is_uneven = (first - second).abs() >= UNEVEN_WAIT.max(first.min(second));
        (is_uneven && is_timed(a) && is_timed(b)).then_some([(a, first), (b, second)])
    };
    let uneven: Vec<[(PlayerId, f64); 2]> = pairings.iter().filter_map(waits).collect();
    let gap = |[first, second]: &[(PlayerId, f64); 2]| (first.1 - second.1).abs();
    if let Some(&[(a, first), (b, second)]) = uneven.iter().max_by(|x, y| gap(x).total_cmp(&gap(y)))
    {
        let cure = both!(
            "Stop other programs, or lower --concurrency.",
            "他のプログラムを止めるか、--concurrency を下げてください。"
        );
        let text = both!(
            "{a} waited for a CPU for {first:.0}% of its time and {b} for {second:.0}%, so the machine did not treat them equally. {rest}",
            "CPU 待ちが {a} は思考時間の {first:.0}%、{b} は {second:.0}% で、条件が対等ではありません。{rest}",
            a = labels[a],
            b = labels[b],
            first = 100.0 * first,
            second = 100.0 * second,
            rest = starved.as_ref().map_or(&cure, |starved| &starved.texts)
        );
        let mut names: Vec<&str> =
            uneven.iter().flatten().map(|side| experiment.name(side.0)).collect();
        names.extend(starved.iter().flat_map(|starved| &starved.engines).map(String::as_str));
        names.sort_unstable();
        names.dedup();
        return vec![Finding::new(Code::UnevenCpu, text).about(names)];
    }
    if let Some(starved) = starved {
        return vec![starved];
    }
    let is_tuning = matches!(experiment.format, Format::Tune { .. });
    let drift = merged(Code::SpeedDrift, &showing(Vitals::drift)).filter(|_| !is_tuning);
    let late = merged(Code::Late, &showing(Vitals::overtime));
    [drift, late, merged(Code::Excused, &showing(Vitals::free_time))]
        .into_iter()
        .flatten()
        .collect()
}
