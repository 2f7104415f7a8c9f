//! TD(λ) targets: each value is drawn towards those of the later searches in its game. They look
//! further than its own search did, and are far less noisy than the result.

use super::record::Record;
use crate::search::score::{chance_of, value_of};

/// Files leave tactical positions out, but seldom more than this many in a row.
const LONGEST_GAP: u16 = 24;

/// The plies from `record` to `next`, if that can be a later position of the same game.
pub fn gap(record: &Record, next: &Record) -> Option<i32> {
    let plies =
        next.ply.checked_sub(record.ply).filter(|plies| (1..=LONGEST_GAP).contains(plies))?;
    let result = if plies % 2 == 0 { next.result } else { -next.result };
    (result == record.result).then_some(plies.into())
}

/// `records` are in the order of their file. `weight` is the share of a target that comes from
/// the target one ply later.
pub fn apply(records: &mut [Record], weight: f32) {
    let mut later: Option<(Record, f32)> = None;
    for record in records.iter_mut().rev() {
        let own = chance_of(record.value.into());
        let (share, future) = match later.map(|(next, target)| (gap(record, &next), target)) {
            Some((Some(plies), target)) => {
                (weight.powi(plies), if plies % 2 == 0 { target } else { 1.0 - target })
            }
            Some((None, _)) => (weight, f32::from(record.result + 1) / 2.0),
            // Its game may go on beyond these records.
            None => (0.0, own),
        };
        let target = own + share * (future - own);
        later = Some((*record, target));
        record.value = value_of(target) as i16;
    }
}

#[test]
fn a_value_moves_towards_its_own_games_future() {
    let record = |ply, value, result| Record { position: [0; 32], value, best: 0, ply, result };
    let mut records = [record(8, 0, 1), record(9, 0, -1), record(11, 0, -1), record(3, 600, 1)];
    apply(&mut records, 0.5);
    let chances = records.map(|record| chance_of(record.value.into()));
    for (chance, expected) in chances.into_iter().zip([0.53125, 0.4375, 0.25, chance_of(600)]) {
        assert!((chance - expected).abs() < 1e-3, "{chances:?}");
    }
}
