//! Whole championships, by the editions' rules.

use proptest::prelude::*;
use tachiai_core::experiment::POINT;
use tachiai_core::game::{GameResult, Summary};
use tachiai_core::random::Random;
use tachiai_core::schedule::swiss::simulate::{Model, draw_result, simulate};
use tachiai_core::schedule::swiss::{Event, Procedure, Swiss};
use tachiai_core::schedule::{Job, Schedule};

use super::EventSettings;
use crate::testing::assert_close;

const HALVES: [u32; 2] = [POINT / 2; 2];

#[test]
fn a_withdrawn_player_forfeits_and_does_not_qualify() {
    let mut plan = EventSettings::default().wcsc(10).unwrap();
    plan.withdrawals.push((0, 5));
    let mut event = Event::new(&plan, HALVES, Procedure::Current);
    while let Some(game) = { event.open_games().next() } {
        assert!(event.round() < 5 || game.black.min(game.white) > 0);
        event.record(
            game.id,
            if game.black < game.white { GameResult::Black } else { GameResult::White },
        );
    }
    assert_eq!(
        event.stages[0].table.standings().iter().find(|row| row.seed == 0).unwrap().points,
        4 * POINT
    );
    assert!(event.stages[1].entrants.len() == 8 && !event.stages[1].entrants.contains(&0));
}

#[test]
fn simulated_chances_follow_the_ratings() {
    let plan = EventSettings::default().wcsc(2).unwrap();
    let model = Model {
        ratings: vec![(100.0, 0.0), (0.0, 0.0)],
        sente_advantage: 90.85,
        draw_rate: 0.0,
        draw_points: HALVES,
    };
    let title = |model: &Model| simulate(&plan, model, 1, 0..20_000)[0].passed[0] as f64 / 20_000.0;
    assert_close(title(&model), 0.75, 0.01);
    assert!(title(&Model { ratings: vec![(100.0, 400.0), (0.0, 0.0)], ..model.clone() }) < 0.70);

    let (plan, model) = (
        EventSettings::default().wcsc(40).unwrap(),
        Model { ratings: vec![(0.0, 50.0); 40], ..model },
    );
    let passed = simulate(&plan, &model, 1, 0..20)
        .iter()
        .map(|stage| stage.passed.iter().sum())
        .collect::<Vec<u64>>();
    assert_eq!(passed, [200, 160, 20]);
}

proptest! {
    #![proptest_config(crate::testing::seeded(150))]

    #[test]
    fn a_championship_resumes_in_mid_round_and_numbers_its_games_without_gaps(players in 2..45usize, stop in 0..300usize) {
        let plan = EventSettings::default().wcsc(players).unwrap();
        let (mut schedule, mut games) = (Swiss::new(&plan, HALVES, Procedure::Current), Vec::<Summary>::new());
        let total = schedule.progress().left;
        while schedule.ending().is_none() {
            let round: Vec<Job> = std::iter::from_fn(|| schedule.next_job()).collect();
            for job in round.iter().rev() {
                let result = draw_result(0.5, 0.1, &mut Random::new(job.games[0].id));
                games.push(Summary { result: Some(result), ..job.summary(job.games[0], None) });
                schedule.record(games.last().unwrap());
                if games.len() == stop {
                    games.sort_by_key(|game| game.id);
                    schedule = Swiss::new(&plan, HALVES, Procedure::Current);
                    games.iter().for_each(|game| schedule.record(game));
                    break;
                }
            }
        }
        games.sort_by_key(|game| game.id);
        prop_assert!(games.iter().map(|game| game.id).eq(1..=total));
    }
}
