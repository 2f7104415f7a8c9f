//! The `pack` of YaneuraOu's scripts. docs/data.md gives the layout.

use std::io::Read;

use anyhow::{Result, bail, ensure};
use rsshogi::board::{Position, hirate_position};
use tachiai_core::game::referee::MAX_PLIES;
use tachiai_core::game::{DeclarationRule, Reason};

use super::layout::{Label, is_legal, read_apery_move, read_hcp, read_result, result_code};
use super::stretch::{Stretch, array, push_move, word};

pub fn write(bytes: &mut Vec<u8>, stretch: &Stretch, rule: DeclarationRule) {
    bytes.push(0);
    bytes.extend(stretch.start);
    bytes.extend(stretch.move_number.to_le_bytes());
    for step in &stretch.steps {
        push_move(bytes, step.mv);
        bytes.extend(step.value.to_le_bytes());
    }
    // A move from a square to itself ends the game, and the square's number is the result.
    bytes.extend((u16::from(result_code(stretch.result)) * 0x81).to_le_bytes());
    bytes.push(match (stretch.reason, rule) {
        (Reason::Repetition, _) => 1,
        (Reason::PerpetualCheck, _) => 6,
        (Reason::Declaration, DeclarationRule::Try) => 13,
        (Reason::Declaration, DeclarationRule::Points24 | DeclarationRule::Handicap24) => 10,
        (Reason::Declaration, _) => 12,
        _ if stretch.result.winner().is_none() => 2,
        _ => 0,
    });
}

/// Reads one game, and visits its positions.
pub fn read(source: &mut impl Read, visit: &mut dyn FnMut(&Position, Label)) -> Result<()> {
    let mut position = match array(source)? {
        [0] => read_hcp(array(source)?, word(source)?)?,
        [1] => hirate_position(),
        [other] => bail!("it begins with the byte {other}, not 0 or 1"),
    };
    let mut steps = Vec::new();
    let result = loop {
        let mv = word(source)?;
        if mv >> 7 == mv & 0x7f {
            array::<1>(source)?;
            break read_result((mv & 0x7f) as u8)?;
        }
        steps.push((read_apery_move(mv), word(source)? as i16));
        ensure!(steps.len() <= MAX_PLIES as usize, "it has more than {MAX_PLIES} moves");
    };
    for (number, (mv, value)) in (1..).zip(steps) {
        ensure!(is_legal(&position, mv), "move {number} is illegal");
        visit(&position, Label { mv: Some(mv), value, result });
        position.apply_move(mv);
    }
    Ok(())
}
