use super::*;
use crate::game::{Effort, GameResult, Health, Trace};
use crate::random::mix;

/// The codes of the findings after 100 sound games, each of which `spoil` may change.
fn kinds(control: &str, spoil: impl Fn(&mut Summary)) -> Vec<Code> {
    let mut experiment = Experiment::imported(["a", "b"].map(str::to_owned));
    experiment.engines.iter_mut().for_each(|engine| engine.tc = control.parse().ok());
    let mut monitor = Monitor::default();
    for id in 1..=100 {
        let white = id as usize % 2;
        let mut game = Summary::bare(id, 1 - white, white, Some(GameResult::Draw));
        let health = Health {
            cpu_ms: Some(1950),
            cpu_wait_ms: Some(50),
            excused_ms: 20,
            ..Health::default()
        };
        // Speed varies by a factor of two from game to game.
        let nodes = 1_000_000 + mix(id) % 1_000_000;
        game.effort = [Effort { moves: 50, time_ms: 2000, nodes, health, ..Effort::default() }; 2];
        (game.pair, game.first_search) = (Some(id.div_ceil(2)), trace(9, id));
        spoil(&mut game);
        monitor.add(&game);
    }
    monitor.findings(&experiment, &experiment.names(), 1).iter().map(|found| found.code).collect()
}

fn trace(deepest: u16, search: u64) -> Trace {
    let mut trace = Trace::default();
    (1..=deepest).for_each(|depth| trace.add(depth, mix(search << 8 | u64::from(depth)) as u32));
    trace
}

fn spend(effort: &mut Effort, ran: u64, waited: u64) {
    (effort.health.cpu_ms, effort.health.cpu_wait_ms) = (Some(ran), Some(waited));
}

#[test]
fn a_sound_match_and_an_engine_that_sleeps_on_a_gpu_draw_no_warning() {
    assert_eq!(kinds("1+0.1", |_| {}), []);
    assert_eq!(kinds("1+0.1", |game| spend(&mut game.effort[game.black], 20, 30)), []);
}

#[test]
fn starvation_is_found_throughout_for_a_stretch_and_on_one_side() {
    let starve =
        |game: &mut Summary| game.effort.iter_mut().for_each(|effort| spend(effort, 1000, 1000));
    assert_eq!(kinds("1+0.1", starve), [Code::Starved]);
    assert_eq!(
        kinds("1+0.1", |game| if game.id <= 10 {
            starve(game)
        }),
        [Code::Starved]
    );
    assert_eq!(
        kinds("1+0.1", |game| spend(&mut game.effort[game.black], 1750, 250)),
        [Code::UnevenCpu]
    );
    assert_eq!(kinds("nodes=5", starve), []);
}

#[test]
fn a_machine_that_slows_down_is_found() {
    let slow = |game: &mut Summary| {
        game.effort.iter_mut().for_each(|effort| effort.nodes = effort.nodes * 6 / 10)
    };
    assert_eq!(
        kinds("1+0.1", |game| if game.id > 70 {
            slow(game)
        }),
        [Code::SpeedDrift]
    );
}

#[test]
fn searches_are_compared_at_a_depth_that_both_finished() {
    let same_search = |game: &mut Summary| {
        game.first_search = trace(9 + game.black as u16 * 2, game.pair.unwrap())
    };
    assert_eq!(kinds("1+0.1", same_search), [Code::SearchAlike]);
    assert_eq!(
        kinds("1+0.1", |game| if game.id > 20 {
            same_search(game)
        }),
        []
    );
    assert_eq!(kinds("nodes=5", same_search), [], "the games part later");
    let same_game = |game: &mut Summary| {
        (game.first_search, game.fingerprint) = (Trace::default(), 7);
        game.effort.iter_mut().for_each(|effort| effort.nodes = 250);
    };
    assert_eq!(kinds("nodes=5", same_game), [Code::SearchAlike]);
}

#[test]
fn searches_that_time_alone_parts_are_alike() {
    // In one pair of `every`, the two searches part `depths` before the end.
    let parted = |every: u64, depths: u16| {
        kinds("1+0.1", |game| {
            let pair = game.pair.unwrap();
            let search = |depth| {
                if pair % every == 0 && depth > 16 - depths { game.id + 1000 } else { pair }
            };
            let mut trace = Trace::default();
            (1..=16).for_each(|depth| {
                trace.add(depth, mix(search(depth) << 8 | u64::from(depth)) as u32)
            });
            game.first_search = trace;
        })
    };
    assert_eq!(parted(3, 4), [Code::SearchAlike]);
    assert_eq!([parted(1, 4), parted(3, 8)], [vec![], vec![]]);
}

#[test]
fn a_wait_after_the_move_is_not_starvation() {
    let found = |ran, waited| {
        kinds("1+0.1", |game| {
            for effort in &mut game.effort {
                spend(effort, ran, waited);
                effort.drop_waits_off_turn();
            }
        })
    };
    assert_eq!(found(1985, 720), []);
    assert_eq!([found(680, 1510), found(4000, 4000)], [[Code::Starved]; 2]);
}

#[test]
fn all_that_a_busy_machine_does_is_one_finding() {
    let found = kinds("1+0.1", |game| {
        for effort in &mut game.effort {
            spend(effort, 1000, 1000);
            effort.nodes /= 1 + game.id / 70;
            let health = &mut effort.health;
            (health.excused_ms, health.margin_moves, health.margin_ms) = (500, 5, 200);
        }
    });
    assert_eq!(found, [Code::Starved]);
}
