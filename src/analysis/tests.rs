//! Synthetic games whose true win probability is known in every position.

use rsshogi::types::Color;

use super::calibration::{Calibration, Study, StudyOptions};
use super::curve::Resamples;
use super::discover;
use super::expression::Expression;
use super::positions::Positions;
use super::variables::{Fact, Variable};
use tachiai_core::random::Random;

const SCALE: f64 = 400.0;
const SETTINGS: StudyOptions = StudyOptions {
    bin_width: Some(500),
    least_positions: Some(200),
    limit: 3000,
    seed: 1,
    threads: 2,
};
const KNIGHT: Fact = Fact::Hand(2);

fn normal(random: &mut Random) -> f64 {
    (0..12).map(|_| random.fraction()).sum::<f64>() - 6.0
}

/// Each position adds normal evidence of the result, so the running sum is the true log-odds.
/// The facts wander with no bearing on it. `value` makes what the engine says from the true value,
/// the ply, and each side's knights in hand.
fn games(seed: u64, count: usize, value: impl Fn(f64, i16, [i16; 2]) -> f64) -> Positions {
    const EVIDENCE: f64 = 0.45;
    let mut random = Random::new(seed);
    let facts = [KNIGHT, Fact::Hand(0), Fact::Hand(3), Fact::Guards];
    let sided =
        facts.iter().flat_map(|&fact| Color::iter().map(move |side| Variable::Side(side, fact)));
    let mut positions = Positions::new([Variable::Ply].into_iter().chain(sided));
    for _ in 0..count {
        let (points, mut log_odds, mut state) = (random.below(2) as f64, 0.0, [0i16; 8]);
        for ply in (0..120).step_by(6) {
            state = state.map(|held| (held + [-1, 0, 0, 1][random.below(4)]).clamp(0, 4));
            log_odds += EVIDENCE * (EVIDENCE * (points - 0.5) + normal(&mut random));
            let said = value(SCALE * log_odds, ply, [state[0], state[1]]);
            if said.abs() <= f64::from(SETTINGS.limit) {
                let row = [said.round() as i16, ply].into_iter().chain(state);
                positions.columns.iter_mut().zip(row).for_each(|((_, column), x)| column.push(x));
                positions.judges.push(0);
            }
        }
        positions.close_game(points);
    }
    positions
}

fn sound(seed: u64, count: usize) -> Positions {
    games(seed, count, |value, _, _| value)
}

/// The engine overrates two knights in hand by 300.
fn distorted(seed: u64, count: usize) -> Positions {
    games(seed, count, |value, _, [own, other]| {
        value + 300.0 * (f64::from(own >= 2) - f64::from(other >= 2))
    })
}

fn study(positions: &Positions, splits: &[&str], terms: &[&str]) -> Calibration {
    let parse = |texts: &[&str]| texts.iter().map(|text| text.parse().unwrap()).collect();
    Study::new(parse(splits), parse(terms), false)
        .unwrap()
        .run(positions, &["engine".to_owned()], &SETTINGS)
        .unwrap()
}

/// The part of the real family that these games have the facts for.
fn family(positions: &Positions) -> Vec<Vec<Expression>> {
    let is_known =
        |variable: &Variable| positions.columns.iter().any(|(known, _)| known == variable);
    let mut family = discover::family().unwrap();
    family.retain(|group| group[0].variables().iter().all(is_known));
    family
}

#[test]
fn a_sound_evaluation_gives_its_scale_and_a_curve_on_the_logistic() {
    let found = study(&sound(1, 3000), &["ply > 60"], &[]);
    let scale = found.scales[0].scale.unwrap();
    assert!(scale.low < SCALE && SCALE < scale.high && scale.high - scale.low < 100.0, "{scale:?}");
    assert!(found.all.before.len() >= 7);
    for bin in &found.all.before {
        let expected = 1.0 / (1.0 + (-bin.mean_value / SCALE).exp());
        assert!((bin.win_rate - expected).abs() < 0.03, "{bin:?}");
    }
    let even = found.all.before.iter().find(|bin| bin.centre == 0).unwrap();
    assert!(even.high - even.low > 2.0 * (even.binomial_high - even.binomial_low));
    assert_eq!(found.splits[0].opposite.condition, "not (ply > 60)");
}

#[test]
fn both_fits_recover_a_planted_shift_and_close_the_gap_between_the_curves() {
    let found = study(&distorted(2, 3000), &["sente.hand_knight >= 2"], &[]);
    for weight in
        [found.corrections[0].least_squares, found.corrections[0].logistic].map(Option::unwrap)
    {
        assert!(
            weight.low < -300.0 && -300.0 < weight.high && weight.high - weight.low < 150.0,
            "{weight:?}"
        );
    }
    let at_even =
        |bins: &[super::curve::Bin]| bins.iter().find(|bin| bin.centre == 0).unwrap().win_rate;
    let (own, other) = (&found.splits[0].holds, &found.splits[0].opposite);
    assert_eq!(other.condition, "gote.hand_knight >= 2");
    assert!(at_even(&other.before) - at_even(&own.before) > 0.15);
    assert!((at_even(&other.logistic) - at_even(&own.logistic)).abs() < 0.07);
}

#[test]
fn intervals_cover_the_truth_about_as_often_as_they_say() {
    let covers = |seed| {
        let found = study(&distorted(seed, 150), &["sente.hand_knight >= 2"], &[]);
        let weight = found.corrections[0].logistic.unwrap();
        weight.low < -300.0 && -300.0 < weight.high
    };
    assert!((100..130).filter(|&seed| covers(seed)).count() >= 26);
}

#[test]
fn a_term_that_never_varies_or_repeats_another_has_no_weight() {
    let found =
        study(&sound(3, 200), &[], &["sente.guards", "2 * sente.guards", "0", "7", "value", "ply"]);
    let has_weight: Vec<bool> =
        found.corrections.iter().map(|term| term.logistic.is_some()).collect();
    assert_eq!(has_weight, [true, false, false, false, false, true]);
}

#[test]
fn values_that_say_nothing_have_no_scale_and_no_corrections() {
    for positions in
        [games(4, 200, |_, _, _| 0.0), games(4, 200, |value, _, _| -value), sound(4, 1)]
    {
        let found = study(&positions, &["sente.guards > 1"], &[]);
        assert!(found.scale.is_none() && found.corrections[0].logistic.is_none());
    }
}

#[test]
fn discovery_ranks_a_planted_shift_or_stretch_first() {
    let stretched = games(6, 2500, |value, ply, _| if ply >= 70 { 2.5 * value } else { value });
    for (positions, planted) in
        [(distorted(5, 2500), "sente.hand_knight >= 2"), (stretched, "ply >= 70")]
    {
        let family = family(&positions);
        let (findings, tested) = discover::rank(&positions, &family, &Resamples::draw(2500, 39, 1));
        assert_eq!(findings[0].condition.text, planted);
        assert!(findings[0].p <= 0.05 && findings[0].z < 0.0 && tested > 30);
    }
}

#[test]
fn discovery_seldom_accuses_a_sound_evaluation() {
    let family = family(&sound(0, 1));
    let accuses = |seed| {
        let (findings, _) =
            discover::rank(&sound(seed, 150), &family, &Resamples::draw(150, 59, seed));
        findings[0].p <= 0.05
    };
    let accused = (0..60).filter(|&seed| accuses(seed)).count();
    assert!(accused <= 5, "{accused} of 60");
}
